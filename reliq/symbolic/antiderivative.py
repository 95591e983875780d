"""Antiderivatives by a few quick rules. ``sympy.integrate`` knows more, but may never return."""

import sympy as sp

from reliq.symbolic import closed_forms
from reliq.symbolic.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.symbols import t
from reliq.symbolic.terms import expand
from reliq.symbolic.tidy import compact, size


def antiderivative(expr: sp.Expr) -> sp.Expr | None:
    """A function of t with this derivative, or None."""
    if size(expr, 300) > 300 or expr.has(sp.Piecewise, sp.Integral):
        return None
    for split in (sp.Add.make_args, lambda e: [e], _expanded, _partial_fractions):
        parts = [_of_product(term) for term in split(expr)]
        if parts and None not in parts:
            return sp.Add(*parts)
    return None


def _expanded(expr: sp.Expr) -> list[sp.Expr]:
    return list(sp.Add.make_args(sp.expand_mul(expr)))


def _partial_fractions(expr: sp.Expr) -> list[sp.Expr]:
    small = size(expr, 60) <= 60 and all(abs(p.exp) <= 6 for p in expr.atoms(sp.Pow) if p.exp.is_Integer)
    plain = all(node.is_Atom or node.is_Add or node.is_Mul or node.is_Pow for node in sp.preorder_traversal(expr))
    return list(sp.Add.make_args(sp.apart(expr, t))) if small and plain and expr.is_rational_function(t) else []


def _constant(expr: sp.Expr) -> sp.Expr | None:
    for form in (expr, compact(sp.powsimp(sp.expand_power_base(closed_forms.simple_powers(expr), force=True)))):
        if not form.has(t):
            return form
    return None


def _of_product(term: sp.Expr) -> sp.Expr | None:
    if not term.has(t):
        return term * t
    for factor in sp.Mul.make_args(term):
        if not factor.has(t):
            continue
        base, exponent = factor.as_base_exp()
        if not base.has(t):
            candidate = factor
        elif exponent.has(t):
            continue
        else:
            candidate = sp.log(base) if exponent == -1 else base ** (exponent + 1)
        slope = candidate.diff(t)
        multiple = None if slope == 0 else _constant(term / slope)
        if multiple is not None:
            return multiple * candidate
    try:
        terms = expand(term)
        decays = all(kind.rates != (0,) and not kind.rates[0].could_extract_minus_sign() for kind, _ in terms.items)
        polynomial = all(kind.shape == 1 and kind.power.is_Integer and kind.power >= 0 for kind, _ in terms.items)
        if decays or (polynomial and all(kind.rates != (0,) for kind, _ in terms.items)):
            return -closed_forms.tail_integral(terms)
    except (NoClosedForm, TooManyTerms):
        pass
    return None
