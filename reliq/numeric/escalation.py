"""More working digits wherever the usual number does not settle an answer."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from reliq.errors import AccuracyWarning, LimitError
from reliq.numeric.arithmetic import arithmetic_for, precise
from reliq.numeric.compile import compiled

FLOAT_TOLERANCE = 1e-10
_MOST_ESCALATED = 2000
_MOST_DIGITS = 5000


def certified(solve: Callable[[Any, Any, Any], tuple[Any, Any]], count: int, digits: int | None, what: str) -> Any:
    """``solve(arithmetic, rows, tolerance)`` gives results, and which of them it can vouch for."""
    first = arithmetic = arithmetic_for(digits)
    tolerance = FLOAT_TOLERANCE if digits is None else first.context.mpf(10) ** -(digits + 1)
    rows = np.arange(count)
    results, sure = solve(arithmetic, rows, tolerance)
    rows = rows[~sure]
    for _ in range(3):
        if not 0 < len(rows) <= _MOST_ESCALATED:
            break
        arithmetic = precise(2 * (arithmetic.digits or 15))
        try:
            better, sure = solve(arithmetic, rows, arithmetic.scalar(tolerance))
        except LimitError:  # this model has no arbitrary-precision path
            break
        results[rows] = first.number(better)
        rows = rows[~sure]
    if len(rows):
        warnings.warn(
            f"{what} is so ill-conditioned that {len(rows)} of its {count} values may miss a relative "
            f"error of {float(tolerance):.0e}.",
            AccuracyWarning,
            stacklevel=4,
        )
    return results


def settled(formula: sp.Expr, symbols: tuple[sp.Basic, ...], point: Sequence[Any], digits: int) -> Any:
    """A formula at one point, with the precision raised until cancellation no longer changes it."""
    working, previous = digits + 10, None
    while True:
        arithmetic = precise(working)
        value = compiled((formula,), symbols, arithmetic)(*[arithmetic.scalar(x) for x in point])[0]
        if previous is not None and value and abs(value - previous) <= abs(value) * 10 * precise(digits).epsilon:
            return value
        if working > _MOST_DIGITS or arithmetic.context.isinf(value):
            return value if not value or not arithmetic.context.isfinite(value) else arithmetic.context.zero
        previous = arithmetic.scalar(value)
        working = working + 10 if working == digits + 10 else 2 * working
