"""Fractiles and equivalence factors as formulas, where the equations can be solved."""

import sympy as sp

from reliq.errors import ReliqError
from reliq.model.base import Model
from reliq.numeric.precise.evaluate import evaluate
from reliq.symbolic.integrals.closed_forms import simple_powers
from reliq.symbolic.invert import solutions
from reliq.symbolic.symbols import name_of, t, unknowns
from reliq.symbolic.tidy import compact, substitute

_TRIALS = ((0.6, 0.3, 0.8, 0.45, 0.55), (0.2, 0.9, 0.35, 0.7, 0.15), (0.85, 0.1, 0.5, 0.25, 0.4))


def _solves(candidate: sp.Expr, expr: sp.Expr, target: sp.Expr, x: sp.Symbol, point: dict[str, sp.Expr]) -> bool:
    try:
        root = evaluate(candidate, point, digits=20)
        goal = evaluate(target, point, digits=20)
        return bool(root > 0 and abs(evaluate(expr, {**point, x.name: root}, digits=15) - goal) <= 1e-12 * abs(goal))
    except (ReliqError, ArithmeticError):
        return False


def solved(expr: sp.Expr, target: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """The positive root. Of several candidates, the one that is right wherever any is."""
    if expr.has(sp.Integral, sp.oo) or target.has(sp.Integral, sp.oo):
        return None
    candidates = [compact(simple_powers(candidate)) for candidate in solutions(expr, target, x)]
    symbols = sorted((unknowns(expr) | unknowns(target)) - {x}, key=name_of)
    if len(candidates) == 1 and symbols:
        return candidates[0]
    right = set()
    for trial in _TRIALS if symbols else _TRIALS[:1]:
        point = {name_of(symbol): sp.Rational(str(trial[n % 5])) for n, symbol in enumerate(symbols)}
        right |= {candidate for candidate in candidates if _solves(candidate, expr, target, x, point)}
    return right.pop() if len(right) == 1 else None


def closed_fractile(model: Model, alpha: sp.Expr) -> sp.Expr | None:
    return solved(model.reliability(), alpha, t)


def closed_at_time(reduced: Model, unknown: sp.Symbol, time: sp.Expr | None, level: sp.Expr) -> sp.Expr | None:
    if time is None:
        return None
    return solved(simple_powers(substitute(simple_powers(reduced.reliability()), {t: time})), level, unknown)
