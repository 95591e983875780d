"""Any formula in any arithmetic, right even where it is written in a way that cancels."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from reliq.numeric.arithmetic import FLOATS, WIDES, precise
from reliq.numeric.compile import compiled, in_floats
from reliq.numeric.escalation import settled
from reliq.numeric.interpolant import EARLIEST, LATEST, Interpolant
from reliq.numeric.wide import Wide

_in_floats = lru_cache(maxsize=256)(in_floats)
_JUST_AFTER_ZERO = "1e-2000"


def evaluate_formulas(
    formulas: tuple[sp.Expr, ...],
    symbols: tuple[sp.Basic, ...],
    numbers: Sequence[Any],
    arithmetic: Any,
    positive: bool = False,
) -> list[Any]:
    """One array a formula. The first of the numbers is an array of times.

    Floats give NaN where they are in doubt, and the wide arithmetic turns to mpmath there.
    ``positive`` says that the formulas are never negative.
    """
    return [_one(formula, symbols, numbers, arithmetic, positive) for formula in formulas]


def _one(
    formula: sp.Expr, symbols: tuple[sp.Basic, ...], numbers: Sequence[Any], arithmetic: Any, positive: bool
) -> Any:
    if arithmetic is not FLOATS and arithmetic is not WIDES:
        return arithmetic.number(_in_mpmath(formula, symbols, numbers, arithmetic.digits))
    plain = [Wide.of(x).floats() for x in numbers] if arithmetic is WIDES else numbers
    time = plain[0]
    value = compiled((formula,), symbols, arithmetic)(*numbers)[0] if _in_floats(formula) else np.nan
    if arithmetic is FLOATS:
        # This far out, a power of t can underflow without the result doing so.
        return np.where((time > 1e-25) & (time < 1e25), value, np.nan)
    value = WIDES.spread(value, time.shape)
    again = np.flatnonzero(np.isnan(value.mantissa))
    if len(again):
        if positive and all(np.size(x) == 1 for x in plain[1:]) and not formula.has(sp.Piecewise):
            inside = again[(time[again] > EARLIEST) & (time[again] < LATEST)]
            logarithm = _interpolated(formula, symbols, tuple(float(np.ravel(x)[0]) for x in plain[1:]))
            value[inside], again = Wide.exp(logarithm(time[inside])), np.setdiff1d(again, inside)
        exact = _in_mpmath(formula, symbols, [np.broadcast_to(x, time.shape)[again] for x in plain], 17)
        logs = FLOATS.number(precise(20).log(abs(exact)))
        signed = np.where(exact < 0, -1.0, 1.0)
        value[again] = Wide.where(abs(logs) < 600, FLOATS.number(exact), Wide.exp(logs) * signed)
    return value


@lru_cache(maxsize=256)
def _interpolated(formula: sp.Expr, symbols: tuple[sp.Basic, ...], parameters: tuple[float, ...]) -> Interpolant:
    """A convolution asks for a million points where a formula cancels. A few hundred in mpmath serve them all."""

    def logarithm(time: Any) -> Any:
        return FLOATS.number(precise(20).log(abs(_in_mpmath(formula, symbols, [time, *parameters], 17))))

    return Interpolant(logarithm, 1.0, [])


def _in_mpmath(formula: sp.Expr, symbols: tuple[sp.Basic, ...], numbers: Sequence[Any], digits: int) -> Any:
    def at(time: Any, *parameters: Any) -> Any:
        value = settled(formula, symbols, [time, *parameters], digits)
        if time == 0 and value != value:
            return settled(formula, symbols, [_JUST_AFTER_ZERO, *parameters], digits)
        return value

    return np.frompyfunc(at, len(numbers), 1)(*numbers)
