"""Whether a formula in t alone is the reliability, hazard or density of a lifetime."""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from reliq.errors import ConvergenceError, ModelError
from reliq.numeric.arithmetic import WIDES
from reliq.numeric.compile import in_floats
from reliq.numeric.convolution import FloatCalculus
from reliq.numeric.escalation import settled
from reliq.numeric.user_formula import evaluate_formulas
from reliq.numeric.wide import Wide
from reliq.symbolic.invert import solutions
from reliq.symbolic.stable import stabilised
from reliq.symbolic.symbols import t

_TIMES = np.logspace(-14, 14, 28 * 12 + 1)


def _at(formula: sp.Expr, times: Any) -> Wide:
    stable = stabilised(formula, t) if in_floats(formula) else formula
    return evaluate_formulas((stable,), (t,), [Wide(np.ravel(times))], WIDES)[0].reshape(np.shape(times))


def corners(formula: sp.Expr) -> list[sp.Expr]:
    """The times at which a piecewise formula changes piece."""
    found = [
        x for test in formula.atoms(sp.core.relational.Relational) for x in solutions(test.lhs - test.rhs, sp.S.Zero, t)
    ]
    return sorted({time for time in found if time.is_number and time.is_positive})


def _times(formula: sp.Expr) -> Any:
    edges = [float(time) for time in corners(formula)]
    between = [(a + b) / 2 for a, b in zip(edges, edges[1:], strict=False)]
    return np.unique([*_TIMES, *between, *[edge * (1 + side) for edge in edges for side in (-1e-9, 1e-9)]])


@np.errstate(all="ignore")
def scale(kind: str, formula: sp.Expr) -> float:
    """Roughly where the lifetime of a hazard or a density lies."""
    times = _times(formula)
    mass = (_at(formula, times) * times).log()
    return float(times[np.argmax(mass > -1 if kind == "hazard" and (mass > -1).any() else mass)])


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def examine(kind: str, formula: sp.Expr) -> tuple[bool, bool]:
    """Refuse a formula that is no lifetime. Otherwise, say whether R(0) = 1 and whether R(oo) = 0."""
    times = _times(formula)
    values = _at(formula, times)

    def refuse(wrong: Any, fault: str) -> None:
        if wrong.any():
            n = int(np.argmin(np.where(wrong, np.abs(np.log(times)), np.inf)))
            shown = f", where it is {values[n].floats():.6g}" if not np.isnan(values.mantissa[n]) else ""
            raise ModelError(f"from_{kind}: {formula} is no {kind}: it {fault} at t = {times[n]:.4g}{shown}.")

    refuse(np.isnan(values.mantissa), "is undefined or not real")
    refuse(values.mantissa < 0, "is negative")
    if kind == "reliability":
        refuse(values.floats() > 1 + 1e-12, "exceeds 1")
        refuse(_at(formula.diff(t), times).mantissa > 0, "rises")
        jumps = (np.diff(times) < 3e-9 * times[1:]) & (np.abs(np.diff(values.floats())) > 1e-3)
        refuse(np.append(jumps, False), "jumps (reliq allows a mass only at time 0)")
        start, end = (settled(formula, (t,), [time], 20) for time in ("1e-3000", "1e3000"))
        return bool(abs(start - 1) < 1e-18), bool(end < 1e-18)
    calculus = FloatCalculus([middle := scale(kind, formula)], [float(time) for time in corners(formula)])
    try:
        area = calculus.integral(lambda u, _: _at(formula, u))(np.array([middle]))
        if kind == "density":
            area += calculus.beyond(lambda u: _at(formula, u))(np.array([middle]))
    except ConvergenceError:
        raise ModelError(f"from_{kind}: {formula} is no {kind}: its integral diverges.") from None
    if kind == "hazard":
        return True, bool(settled(formula * t, (t,), ["1e300"], 10) > 1e-3)
    if abs(area.floats()[0] - 1) > 1e-10:
        raise ModelError(
            f"from_density: {formula} is no density: it integrates to {area.floats()[0]:.12g}, not 1. "
            "For a fraction that never fails, use a Mixture with Fixed(reliability=1)."
        )
    return True, True
