"""The sum of what the rules gave, in the shortest of a few equal forms."""

import sympy as sp

from reliq.symbolic.tidy import compact, merged_powers, pull_common, rewritten, size, with_signs_tidied

_LARGEST = 4000


def presented(area: sp.Expr) -> sp.Expr:
    if area.has(sp.Piecewise) and isinstance(folded := sp.piecewise_fold(area), sp.Piecewise):
        return sp.Piecewise(*[(presented(value), test) for value, test in folded.args])
    area = rewritten(area, _simpler_function)
    if size(area, _LARGEST) > _LARGEST:
        return area
    variants = [area, area.replace(sp.erfc, lambda x: 1 - sp.erf(x))] if area.has(sp.erfc) else [area]
    forms = [_by_function(variant) for variant in variants]
    # erfc keeps its digits where 1 - erf has none, so it gives way only to a clearly shorter form.
    return forms[-1] if size(forms[-1]) < 0.8 * size(forms[0]) else forms[0]


def _simpler_function(node: sp.Basic, args: list[sp.Expr]) -> sp.Expr | None:
    if isinstance(node, sp.gamma) and not args[0].is_Add and not sp.denom(args[0]).is_number:
        return sp.gamma(1 + args[0]) / args[0]
    if isinstance(node, sp.erf | sp.erfc | sp.expint):
        return node.func(*args[:-1], compact(args[-1]))
    if isinstance(node, sp.hyper):
        return sp.hyper(args[0], args[1], compact(args[2]))
    return None


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """Multiplied out wherever a sum holds a function. Sums of parameters alone stay as they are."""
    if expr.is_Add and _is_transcendental(expr):
        return [term for arg in expr.args for term in _terms(arg)]
    if expr.is_Mul:
        terms = [sp.S.One]
        for factor in expr.args:
            terms = [term * own for own in _terms(factor) for term in terms]
        return terms
    return [expr]


def _is_transcendental(expr: sp.Expr) -> bool:
    return expr.has(sp.Function, sp.Sum) or any(not x.exp.is_Rational for x in expr.atoms(sp.Pow))


def _by_function(expr: sp.Expr) -> sp.Expr:
    """Terms with the same functions in them are gathered, and each factor that is left is made compact."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for term in _terms(expr):
        factors = sp.Mul.make_args(merged_powers(term))
        exponent = sp.expand(
            sp.Add(*[x.args[0] for x in factors if isinstance(x, sp.exp)]) + sum(x is sp.E for x in factors),
            power_base=False,
            power_exp=False,
            log=False,
        )
        factors = tuple(x for x in factors if not isinstance(x, sp.exp) and x is not sp.E)
        functions = sp.Mul(sp.exp(compact(exponent)), *filter(_is_transcendental, factors))
        groups.setdefault(functions, []).append(sp.Mul(*[x for x in factors if not _is_transcendental(x)]))
    total = sp.Add(*[functions * _rational(sp.Add(*weights)) for functions, weights in _gammas_aligned(groups).items()])
    return (
        min(with_signs_tidied(pull_common(total)), compact(total), key=size) if len(groups) < 12 else pull_common(total)
    )


def _rational(expr: sp.Expr) -> sp.Expr:
    if expr.is_Add and size(expr, 600) <= 600 and expr.is_polynomial():
        expr = min(expr, sp.expand(expr), key=size)
    return compact(expr)


def _gammas_aligned(groups: dict[sp.Expr, list[sp.Expr]]) -> dict[sp.Expr, list[sp.Expr]]:
    """Gamma(k + 2) beside Gamma(k) as k (k + 1) Gamma(k)."""
    calls = {x for functions in groups for x in functions.atoms(sp.gamma)}
    lowest = {}
    for call in calls:
        gaps = [gap for other in calls if (gap := sp.expand_mul(call.args[0] - other.args[0])).is_Integer and gap <= 12]
        if gap := max(gaps):
            lowest[call] = call.args[0] - gap, gap
    aligned: dict[sp.Expr, list[sp.Expr]] = {}
    for functions, weights in groups.items():
        scale = sp.S.One
        for factor in sp.Mul.make_args(functions):
            call, count = factor.as_base_exp()
            if call in lowest:
                start, gap = lowest[call]
                functions *= (sp.gamma(start) / call) ** count
                scale *= sp.Mul(*[start + n for n in range(gap)]) ** count
        aligned.setdefault(functions, []).extend(scale * weight for weight in weights)
    return aligned
