"""Moments of a lifetime from its reliability function: k times the integral of t^(k-1) R(t).

The work is done in x = ln t, where the integrand is k exp(k x) R and the unit of time is only a shift. Throughout,
``logs`` is ln R, ``order`` is k and ``heights`` is ln R + k x. Many lifetimes are done at once, such as one model with
several sets of parameter values, and each is a *row*. ``scale`` is a typical lifetime, where the search begins.

1. ``_scan`` samples R in long strides, out to where the integrand is negligible on both sides.
2. R never rises, so the two ends of a stride bound its integral. Only where that leaves doubt is it integrated.
3. A tail that still matters where floats end is fitted by ``_tail``, as a power of t times a power of ln t. That gives
   the rest in closed form, or shows that the moment is infinite.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import mpmath
import numpy as np

from reliq.arithmetic import Array, Precise, precise
from reliq.errors import ConvergenceError
from reliq.numeric import accuracy
from reliq.numeric.quadrature.panels import log_integrals, panels_between
from reliq.numeric.quadrature.tanh_sinh import unit_integral

_STRIDE = float(np.log(16))
_EDGE = 690.0
"""ln 1e300, near which floats end."""
_NEGLIGIBLE = 36.0
"""A term whose logarithm is this far below another's is less than one rounding of it."""
_SLOPE_NOISE = 4e-15
"""The rounding in a slope of ln R against ln t."""
_HEIGHT_NOISE = 1e-11
"""A level integrand may vary by this much in its logarithm, which makes no peak."""
_MOST_PEAKS = 20


class LogReliability(Protocol):
    def __call__(self, time: Array, rows: Array, /, past_floats: bool = False) -> Array:
        """ln R of each row at its time. It may be -inf where R underflows, unless ``past_floats`` is set."""


def _on_grid(log_reliability: LogReliability, rows: Array, x: Array, past_floats: bool = False) -> Array:
    return log_reliability(np.tile(np.exp(x), len(rows)), np.repeat(rows, len(x)), past_floats).reshape(-1, len(x))


def _scan(log_reliability: LogReliability, count: int, scale: float, order: float) -> tuple[Array, Array]:
    """ln t on a grid, and ln R there, out to where R underflows or floats end."""
    rows = np.arange(count)
    x = np.log(scale) + _STRIDE * np.arange(-10, 3)
    logs = _on_grid(log_reliability, rows, x)
    while (logs[:, -1] > -_EDGE).any() and x[-1] + _STRIDE < _EDGE:
        # Once R falls fast, a long stride would land where it is costly, and nothing.
        is_plunging = np.all((logs[:, -1] < -_EDGE) | (logs[:, -1] < 3 * logs[:, -2] - 5))
        more = x[-1] + _STRIDE * np.arange(1, 2 if is_plunging else len(x) // 3)
        more = more[more < _EDGE]
        x, logs = np.concatenate([x, more]), np.hstack([logs, _on_grid(log_reliability, rows, more)])
    # Before the first point the integral is at most t^k, which must be negligible too.
    while ((logs + order * x).max(axis=1) < order * x[0] + _NEGLIGIBLE).any() and x[0] - _STRIDE > -_EDGE:
        more = x[0] - _STRIDE * np.arange(len(x) // 2, 0, -1)
        more = more[more > -_EDGE]
        x, logs = np.concatenate([more, x]), np.hstack([_on_grid(log_reliability, rows, more), logs])
    return x, logs


def _is_heavy(x: Array, logs: Array, order: float) -> Array:
    """Whether a row's tail may still matter where its scan ends."""
    rows, heights = np.arange(len(logs)), logs + order * x
    last = np.maximum((logs > -_EDGE).sum(axis=1) - 1, 1)  # the last point before R underflows
    bound = np.maximum(logs[:, -1], -_EDGE) + order * x[np.minimum(last + 1, len(x) - 1)]
    is_slow = (logs[rows, last] < -_EDGE / 2) | (last == len(x) - 1)
    is_level = heights[rows, last] > heights[rows, last - 1] - _STRIDE / 10
    return (heights.max(axis=1) > -np.inf) & ((bound > heights.max(axis=1) - _NEGLIGIBLE) | (is_slow & is_level))


def _tail(x: Array, logs: Array, order: float) -> float:
    """ln of the integral past the last point, which is at the end of floats, from the tail's exponent.

    With R near t^-a (ln t)^-b, the integrand against x = ln t decays at the rate a - order + b / x.
    Three spans give a and b, and show whether R is of that kind.
    """
    heights = logs + order * x
    if heights[-1] == -np.inf:
        return -np.inf
    top = x[heights.argmax()] if heights[-1] < heights.max() - _HEIGHT_NOISE else 0
    stride = max((x > max(top, 0)).sum() // 5, 1)
    points = len(x) - 1 - stride * np.arange(4)
    spans = -np.diff(x[points])
    decays = np.diff(logs[points]) / spans - order
    weights = -np.diff(np.log(x[points])) / spans
    is_power = np.ptp(decays[:2]) <= _SLOPE_NOISE * 10 * (1 + order)
    if is_power and decays[0] <= _SLOPE_NOISE * 10 * order:  # R falls no faster than t^-order
        return np.inf
    b, earlier_b = (0, 0) if is_power else np.diff(decays) / np.diff(weights)
    decay, decay_error = decays[0] - b * weights[0], 3 * abs(b - earlier_b) * weights[0] + _SLOPE_NOISE * order
    is_regular = abs(b - earlier_b) <= 0.05 * abs(b)
    # With no decay, only the power of ln t is left, and its integral is finite only for b > 1.
    if is_regular and not is_power and (decay < -decay_error or (decay <= decay_error + 1e-12 and b < 0.9)):
        return np.inf
    if is_regular and decay > decay_error:
        area, other = (_remainder(c, power, x[-1]) for c, power in ((decay, b), (decay - decay_error, earlier_b)))
        error = abs(other / area - 1)
    elif decays[0] > 0 and not is_regular:
        area, error = 1 / decays[0], 100.0
    else:
        area, error = 1.0, np.inf
    tail = heights[-1] + np.log(order * area)
    # As a share of the whole moment.
    error *= np.exp(tail - np.logaddexp(tail, heights.max()))
    if not error < (0.01 if is_regular else 1e-10):
        raise ConvergenceError(
            "This moment gathers its mass beyond t = 1e300, and its tail is no power of t. "
            "reliq can neither integrate it nor call it infinite."
        )
    if error > 1e-10:
        accuracy.report(error, "a moment that is nearly infinite")
    return float(tail)


def _remainder(decay: float, power: float, start: float) -> float:
    """The integral of exp(-decay (x - start)) (x / start)^-power from the start on."""
    context = precise(20).context
    return float(start * context.exp(decay * start) * context.expint(float(power), decay * start))


def _cut_off(
    log_reliability: LogReliability, ends: Array, time: Array, rows: Array, past_floats: bool = False
) -> Array:
    logs, early = np.full(len(time), -np.inf), np.flatnonzero(time < ends[rows])
    if len(early):
        logs[early] = log_reliability(time[early], rows[early], past_floats)
    return logs


def float_moments(
    log_reliability: LogReliability,
    count: int,
    scale: float,
    order: float,
    breakpoints: Sequence[float] = (),
    ends: Array | None = None,
) -> Array:
    """The moment of each row; inf where it diverges. R is not smooth at the ``breakpoints``.

    With ``ends``, each row's life is cut off at its own time.
    """
    if ends is not None:
        x, logs = _scan(partial(_cut_off, log_reliability, ends), count, scale, order)
        if np.any(logs[:, -1] > -_EDGE):
            raise ConvergenceError("This life goes on beyond t = 1e298. Change the unit of time.")
        no_tail = np.full(count, -np.inf)
        return _integrated(log_reliability, np.arange(count), x, logs, no_tail, order, breakpoints, np.log(ends))
    x, logs = _scan(log_reliability, count, scale, order)
    moments, is_heavy = np.empty(count), _is_heavy(x, logs, order)
    if len(rows := np.flatnonzero(~is_heavy)):
        moments[rows] = _integrated(
            log_reliability, rows, x, logs[rows], np.full(len(rows), -np.inf), order, breakpoints
        )
    if len(rows := np.flatnonzero(is_heavy)):
        x = x[0] + _STRIDE * np.arange((_EDGE - x[0]) // _STRIDE + 1)
        logs = _on_grid(log_reliability, rows, x, past_floats=True)
        tails = np.array([_tail(x, line, order) for line in logs])
        moments[rows], finite = np.inf, tails < np.inf
        if finite.any():

            def far_reliability(time: Array, rows: Array, past_floats: bool = True) -> Array:
                return log_reliability(time, rows, True)

            moments[rows[finite]] = _integrated(
                far_reliability, rows[finite], x, logs[finite], tails[finite], order, breakpoints
            )
    return moments


def _integrated(
    log_reliability: LogReliability,
    rows: Array,
    x: Array,
    logs: Array,
    tail: Array,
    order: float,
    breakpoints: Sequence[float],
    log_ends: Array | None = None,
) -> Array:
    """The moments of those rows, from their scan and from ln of what lies past it."""
    # R never rises, so its two ends bound a stretch. Only stretches that this leaves open are integrated.
    spans = order * x[1:] + np.log(-np.expm1(-order * _STRIDE))
    doubts = logs[:, :-1] + np.log(-np.expm1(np.minimum(logs[:, 1:] - logs[:, :-1], 0))) + spans
    is_open = doubts > (logs + order * x).max(axis=1, keepdims=True) - _NEGLIGIBLE
    closed = np.where(is_open, -np.inf, logs[:, 1:] + spans)
    known = np.logaddexp.reduce(np.column_stack([logs[:, 0] + order * x[0], closed, tail]), axis=1)

    def log_integrand(points: Array, which: Array) -> Array:
        values = log_reliability(np.exp(points).ravel(), np.repeat(rows[which], points.shape[1]))
        return values.reshape(points.shape) + order * points + np.log(order)

    which, columns = np.nonzero(is_open)
    low, high = x[columns], x[columns + 1]
    if log_ends is not None:
        high = np.clip(log_ends[which], low, high)
    if len(breakpoints):
        cuts = np.clip(np.log(breakpoints), low[:, None], high[:, None])
        stretches, low, high = panels_between(np.column_stack([low, cuts, high]))
        which = which[stretches]
    result = log_integrals(log_integrand, which, low, high, known, "a moment")
    if np.any(result > np.log(np.finfo(float).max)):
        raise ConvergenceError("This moment is finite, but too large for a float. Change the unit of time.")
    return np.exp(result)


def broad_peaks(log_reliability: LogReliability, scale: float, order: float) -> list[float]:
    """The times near which one lifetime's moment gathers its mass."""
    x, logs = _scan(log_reliability, 1, scale, order)
    fine = np.arange(x[0], x[min((logs[0] > -_EDGE).sum(), len(x) - 1)], _STRIDE / 16)
    heights = log_reliability(np.exp(fine), np.zeros(len(fine), dtype=int)) + order * fine
    tops = (heights[1:-1] > heights[:-2] + 1e-9) & (heights[1:-1] >= heights[2:])
    return [float(time) for time in np.exp(fine[1:-1][tops])][:_MOST_PEAKS] or [scale]


def precise_moment(
    reliability: Callable[[Array], Array],
    cuts: list[float],
    order: mpmath.mpf,
    arithmetic: Precise,
    breadth: float | None,
) -> mpmath.mpf:
    """The moment in mpmath, integrated piece by piece between the cuts.

    A smooth R with one peak is taken whole. ``breadth`` is then the range of ln t over which it falls away.
    """
    edges = sorted({arithmetic.scalar(cut) for cut in cuts})

    def weighted(time: Array) -> Array:
        """The integrand against ln t."""
        return reliability(time) * time**order * order

    if breadth is not None:
        power = arithmetic.scalar(min(max(breadth / 1.5, 0.02), 1.0))
        return unit_integral(
            lambda x, rest: weighted((x / rest) ** power * edges[0]) / (x * rest) * power, arithmetic, "a moment"
        )
    total = unit_integral(lambda x, _: weighted(x * edges[0]) / x, arithmetic, "a moment")
    for low, high in zip(edges, edges[1:], strict=False):
        span = arithmetic.context.ln(high / low)

        def piece(x: Array, _: Array, low: mpmath.mpf = low, span: mpmath.mpf = span) -> Array:
            return weighted(arithmetic.exp(x * span) * low) * span

        total += unit_integral(piece, arithmetic, "a moment", total)
    return total + unit_integral(lambda x, _: weighted(1 / x * edges[-1]) / x, arithmetic, "a moment", total)
