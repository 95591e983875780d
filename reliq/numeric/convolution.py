"""Convolution integrals of positive functions of time, in wide floats and in mpmath."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliq.errors import ConvergenceError
from reliq.numeric.arithmetic import WIDES, Precise
from reliq.numeric.interpolant import Interpolant
from reliq.numeric.panels import log_integrals, panels_between
from reliq.numeric.tanh_sinh import unit_integral
from reliq.numeric.wide import Wide

Curve = Callable[[Any], Any]
Integrand = Callable[[Any, Any], Any]
"""A function of u and of t - u, each given to full precision."""

_DEPTHS = np.array([4.0, 14.0, 40.0, 80.0, 160.0, 320.0, 640.0, 1400.0])
_SMALLEST = 1e-306
_BATCH = 256


class Calculus:
    """What a model needs in order to state its curves once, for every kind of number."""

    arithmetic: Any

    def integral(self, integrand: Integrand) -> Curve:
        """t -> the integral over 0 < u < t."""
        raise NotImplementedError

    def convolution(self, left: Curve, right: Curve) -> Curve:
        return self.integral(lambda u, rest: left(u) * right(rest))

    def beyond(self, curve: Curve) -> Curve:
        """t -> the integral from t to infinity."""

        def folded(u: Any, rest: Any) -> Any:
            stretch = (u + rest) / u
            return curve(np.minimum((u + rest) * stretch, 1e305)) * stretch * stretch

        return self.integral(folded)

    def remembered(self, curve: Curve) -> Curve:
        """The same curve, made cheap to call again."""
        return curve

    def as_time(self, value: Any) -> Any:
        """A curve's value as something that a curve accepts."""
        return value


class Remembered:
    def __init__(self, interpolant: Interpolant) -> None:
        self.interpolant = interpolant

    def __call__(self, time: Any) -> Wide:
        return Wide.exp(self.interpolant(time))


class FloatCalculus(Calculus):
    """Curves take float times and return ``Wide`` numbers.

    ``scales`` are times near which the integrands have mass, and ``corners`` times at which they
    are not smooth or have a narrow peak.
    """

    arithmetic = WIDES

    def __init__(self, scales: Sequence[float], corners: Sequence[float]) -> None:
        self._scales, self._corners = np.array(scales), np.array(corners)

    def as_time(self, value: Wide) -> Any:
        return value.floats()

    def remembered(self, curve: Curve) -> Remembered:
        def logarithm(time: Any) -> Any:
            return np.array(np.broadcast_to(curve(time).log(), time.shape))

        return Remembered(Interpolant(logarithm, float(self._scales.max()), list(self._corners)))

    def integral(self, integrand: Integrand) -> Curve:
        def curve(time: Any) -> Wide:
            flat = np.ravel(time)
            logs = np.full(len(flat), -np.inf)
            started = np.flatnonzero(flat > 4 * _SMALLEST)
            for first in range(0, len(started), _BATCH):
                batch = started[first : first + _BATCH]
                logs[batch] = self._log_integral(integrand, flat[batch])
            return Wide.exp(logs.reshape(np.shape(time)))

        return curve

    def _log_integral(self, integrand: Integrand, time: Any) -> Any:
        """In z, with u = (t/2) e^z below the middle and t - u = (t/2) e^-z above it."""

        def log_integrand(z: Any, rows: Any) -> Any:
            whole = time[rows, None]
            depth = np.abs(z)
            short = whole / 2 * np.exp(-depth)
            if depth.max() > 700:
                short = np.where(depth > 700, np.exp(np.log(whole / 2) - depth), short)
            long = whole - short
            early = z < 0
            return integrand(np.where(early, short, long), np.where(early, long, short)).log_of_product(short)

        half = time[:, None] / 2
        floor = np.log(half) - np.log(_SMALLEST)
        scales = np.log(half) - np.log(self._scales)
        corners = np.log(half / np.where(self._corners < half, self._corners, 2 * half - self._corners))
        marks = np.hstack([np.where(scales > 4, scales, np.nan), corners])
        edges, beyond = [np.zeros_like(half)], np.full(len(time), -np.inf)
        for side in (-1, 1):
            reach, rest = _reach(log_integrand, side, np.maximum(scales.max(axis=1), 0), floor[:, 0])
            depths = np.hstack([np.broadcast_to(_DEPTHS, (len(time), len(_DEPTHS))), marks])
            edges += [side * np.where(depths < reach[:, None], depths, np.nan), side * reach[:, None]]
            beyond = np.logaddexp(beyond, rest)
        return log_integrals(log_integrand, *panels_between(np.hstack(edges)), beyond, "a convolution")


def _reach(log_integrand: Callable[[Any, Any], Any], side: int, least: Any, floor: Any) -> tuple[Any, Any]:
    """How far out in z the integrand matters, and ln of the power-law remainder past that."""
    reach, rest = np.zeros(len(least)), np.full(len(least), -np.inf)
    rows, peak = np.arange(len(least)), np.full(len(least), -np.inf)
    for depth in _DEPTHS[_DEPTHS >= 40]:
        reach[rows] = end = np.minimum(least[rows] + depth, floor[rows])
        probes = np.column_stack([0 * end, np.minimum(least[rows], end), end * 0.9, end])
        logs = log_integrand(side * probes, rows)
        peak[rows] = np.maximum(peak[rows], logs.max(axis=1))
        decay = (logs[:, 2] - logs[:, 3]) / (0.1 * end)
        rest[rows] = np.where(decay > 0, logs[:, 3] - np.log(decay), -np.inf)
        # The remainder is nearly exact, so it need not be negligible, only small.
        small = (logs[:, 3] == -np.inf) | ((decay >= 0) & (rest[rows] <= peak[rows] - 30))
        stuck = end >= floor[rows]
        if np.any(stuck & ~small & (decay <= 0)):
            raise ConvergenceError("An integral over time diverges at one of its ends.")
        rows = rows[~(small | stuck)]
        if not len(rows):
            break
    return reach, rest


class PreciseCalculus(Calculus):
    """Curves take and return arrays of mpmath numbers. Each nesting multiplies the cost."""

    def __init__(self, arithmetic: Precise, corners: Sequence[float]) -> None:
        self.arithmetic = arithmetic
        self._corners = [arithmetic.scalar(corner) for corner in corners]

    def integral(self, integrand: Integrand) -> Curve:
        def at(time: Any) -> Any:
            inner = [corner for corner in self._corners if corner < time]
            cuts = sorted({0 * time, time / 2, time, *inner, *[time - corner for corner in inner]})
            total = 0 * time
            for low, high in zip(cuts, cuts[1:], strict=False):

                def piece(x: Any, rest: Any, low: Any = low, high: Any = high) -> Any:
                    width = high - low
                    return integrand(x * width + low, rest * width + (time - high)) * width

                total += unit_integral(piece, self.arithmetic, "a convolution", total)
            return total

        return np.frompyfunc(at, 1, 1)
