"""Moments of a lifetime from its reliability function: k times the integral of t^(k-1) R(t)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reliq.errors import ConvergenceError
from reliq.numeric.arithmetic import Precise
from reliq.numeric.panels import log_integrals
from reliq.numeric.roots import Rows
from reliq.numeric.tanh_sinh import unit_integral

_STRIDE = float(np.log(16))
_EDGE = 690.0
_NEGLIGIBLE = 36.0


def _scan(log_reliability: Rows, count: int, scale: float, order: float) -> tuple[Any, Any]:
    """ln t on a grid, and ln R there, out to where nothing beyond can matter or floats end."""
    rows = np.arange(count)

    def at(x: Any) -> Any:
        return log_reliability(np.tile(np.exp(x), count), np.repeat(rows, len(x))).reshape(count, len(x))

    x = np.log(scale) + _STRIDE * np.arange(-10, 3)
    logs = at(x)
    while (logs[:, -1] > -_EDGE).any() and x[-1] + _STRIDE < _EDGE:
        # Once R falls fast, a long stride would land where a convolution is costly and R is nothing.
        is_plunging = np.all((logs[:, -1] < -_EDGE) | (logs[:, -1] < 3 * logs[:, -2] - 5))
        more = x[-1] + _STRIDE * np.arange(1, 2 if is_plunging else len(x) // 3)
        more = more[more < _EDGE]
        x, logs = np.concatenate([x, more]), np.hstack([logs, at(more)])
    while ((logs + order * x).max(axis=1) < order * x[0] + _NEGLIGIBLE).any() and x[0] - _STRIDE > -_EDGE:
        more = x[0] - _STRIDE * np.arange(len(x) // 2, 0, -1)
        more = more[more > -_EDGE]
        x, logs = np.concatenate([more, x]), np.hstack([at(more), logs])
    return x, logs


def _tail(x: Any, logs: Any, order: float) -> tuple[Any, Any]:
    """For each row, the last grid point to integrate to, and ln of the power-law tail past it."""
    rows = np.arange(len(logs))
    heights = logs + order * x
    last = np.maximum((logs > -_EDGE).sum(axis=1) - 1, 2)
    nearer, near, end = (heights[rows, last - back] for back in (2, 1, 0))
    decay, earlier = (near - end) / _STRIDE, (nearer - near) / _STRIDE
    power_law = np.abs(decay - earlier) <= 1e-11
    # A power times a logarithm is as heavy as a power, but its remainder has no formula here.
    nearly = (np.abs(decay - earlier) <= 1e-3) & (decay + order > 1e-3) & (logs[rows, last] < -_EDGE / 2)
    is_open = ~power_law & ((last == len(x) - 1) | nearly) & (end > heights.max(axis=1) - 25)
    if np.any(is_open & (decay > 0)):
        raise ConvergenceError("The tail of this lifetime is too heavy to integrate, or to call infinite.")
    heavy = (power_law | is_open | (last == len(x) - 1)) & (logs[rows, last] < np.inf) & (end > -np.inf)
    # A support that ends, or a cliff, after a flat stretch is no power law.
    heavy &= (last == len(x) - 1) | (logs[rows, last] < -_EDGE / 2)
    tail = np.where(decay > 1e-11, end + np.log(order / decay), np.inf)
    return np.where(heavy, last, np.minimum(last + 1, len(x) - 1)), np.where(heavy, tail, -np.inf)


def float_moments(log_reliability: Rows, count: int, scale: float, order: float) -> Any:
    """The moment of each row; inf where it diverges."""
    x, logs = _scan(log_reliability, count, scale, order)
    last, tail = _tail(x, logs, order)
    # R never rises, so its two ends bound a stretch. Only stretches that this leaves open are integrated.
    spans = order * x[1:] + np.log(-np.expm1(-order * _STRIDE))
    doubt = logs[:, :-1] + np.log(-np.expm1(np.minimum(logs[:, 1:] - logs[:, :-1], 0))) + spans
    counted = (np.arange(len(spans)) < last[:, None]) & (tail < np.inf)[:, None]
    open_ = counted & (doubt > (logs + order * x).max(axis=1, keepdims=True) - _NEGLIGIBLE)
    closed = np.where(counted & ~open_, logs[:, 1:] + spans, -np.inf)
    finite_tail = np.where(tail < np.inf, tail, -np.inf)
    known = np.logaddexp.reduce(np.column_stack([logs[:, 0] + order * x[0], closed, finite_tail]), axis=1)

    def log_integrand(points: Any, rows: Any) -> Any:
        values = log_reliability(np.exp(points).ravel(), np.repeat(rows, points.shape[1]))
        return values.reshape(points.shape) + order * points + np.log(order)

    rows, columns = np.nonzero(open_)
    result = log_integrals(log_integrand, rows, x[columns], x[columns + 1], known, "a moment")
    return np.where(tail < np.inf, np.exp(result), np.inf)


def humps(log_reliability: Rows, scale: float, order: float) -> list[float]:
    """The times near which one lifetime's moment gathers its mass."""
    x, logs = _scan(log_reliability, 1, scale, order)
    fine = np.arange(x[0], x[min((logs[0] > -_EDGE).sum(), len(x) - 1)], _STRIDE / 16)
    heights = log_reliability(np.exp(fine), np.zeros(len(fine), dtype=int)) + order * fine
    tops = (heights[1:-1] > heights[:-2] + 1e-9) & (heights[1:-1] >= heights[2:])
    return [float(time) for time in np.exp(fine[1:-1][tops])][:20] or [scale]


def precise_moment(reliability: Callable[[Any], Any], cuts: list[float], order: Any, arithmetic: Precise) -> Any:
    """The moment in mpmath, integrated piece by piece between the cuts."""
    edges = sorted({arithmetic.scalar(cut) for cut in cuts})

    def weighted(time: Any) -> Any:
        """The integrand against ln t."""
        return reliability(time) * time**order * order

    total = unit_integral(lambda x, _: weighted(x * edges[0]) / x, arithmetic, "a moment")
    for low, high in zip(edges, edges[1:], strict=False):
        span = arithmetic.context.ln(high / low)

        def piece(x: Any, _: Any, low: Any = low, span: Any = span) -> Any:
            return weighted(arithmetic.exp(x * span) * low) * span

        total += unit_integral(piece, arithmetic, "a moment", total)
    return total + unit_integral(lambda x, _: weighted(1 / x * edges[-1]) / x, arithmetic, "a moment", total)
