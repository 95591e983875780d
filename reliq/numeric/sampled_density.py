"""A density that can only be sampled, as scipy's can: surveyed, and continued where floats fail it."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from reliq.errors import ConvergenceError
from reliq.numeric import landmarks
from reliq.numeric.corners import Corners, unanchored
from reliq.numeric.panels import log_means, unit_nodes
from reliq.numeric.wide import Wide

_UNDERFLOW = -650.0
_NEAREST = 2.0**-48


class NoisyError(ConvergenceError):
    """A function is too rough to be integrated to full precision."""


class Continued:
    """A logarithm that goes on as a power law beyond the times at which it can be trusted.

    Inside scipy a power of t overflows, or a tail underflows, long before a heavy tail has stopped mattering.
    """

    def __init__(self, logarithm: Callable[[Any], Any], grid: Any, floor: float = _UNDERFLOW, fit: float = 1e-9) -> None:
        """It is trusted above ``floor``. ``fit`` is how nearly its slope must be constant there."""
        self._logarithm, self._ends = logarithm, []
        logs = logarithm(grid)
        trusted = np.flatnonzero((logs > floor) & (logs < -_UNDERFLOW))
        if not len(trusted):
            raise ConvergenceError("It has no value at any time that reliq tried.")
        peak = trusted[np.argmax(logs[trusted] + np.log(grid[trusted]))]
        for end, side in ((trusted[0], -1), (trusted[-1], 1)):
            times = grid[end] * (grid[peak] / grid[end]) ** np.array([0, 0.1, 0.2])
            heights = logarithm(times)
            slopes = np.diff(heights) / np.diff(np.log(times))
            is_power = abs(np.log(grid[end] / grid[peak])) > 5 and np.ptp(slopes) <= fit * (1 + abs(slopes[0]))
            self._ends.append((side, grid[end], heights[0], slopes[0] if is_power else None))

    def __call__(self, time: Any) -> Any:
        logs = np.array(self._logarithm(time), dtype=float)
        for side, edge, height, slope in self._ends:
            beyond = side * (time - edge) > 0
            if slope is None:
                logs[beyond & ~(logs < np.inf)] = -np.inf
            else:
                logs[beyond] = height + slope * (np.log(time[beyond]) - np.log(edge))
        return logs


class SampledDensity:
    """``logarithm(x)`` is ln f at the time ``origin`` + x, which is 0 outside the ``support`` in x.

    ``hints`` are places near which it has mass.
    """

    def __init__(
        self, logarithm: Callable[[Any], Any], origin: float, support: tuple[float, float], hints: Sequence[float]
    ) -> None:
        def inside(x: Any) -> Any:
            logs, points = np.full(len(x), -np.inf), (x > support[0]) & (x < support[1])
            logs[points] = logarithm(x[points])
            return logs

        self._origin, edges = origin, [x for x in support if 0 < x < np.inf]
        grid = landmarks.around([*edges, *hints])
        self._logarithm = Continued(inside, grid)
        peaks = [x for _, x in landmarks.extremes(lambda x: [self._logarithm(x) + np.log(x)], grid)]
        self._edges = Corners([*edges, *_breaks(self._logarithm, landmarks.around([*edges, *hints, *peaks]), edges)])
        corners = [Fraction(origin) + Fraction(x) for x in self._edges.times if origin + x]
        self._corners = Corners(corners)
        self._first = len(self._corners) - len(self._edges)
        self.landmarks = landmarks.sifted(lambda time: self(time).log(), corners, [Fraction(origin + x) for x in peaks])

    def __call__(self, time: Any) -> Wide:
        """At times that may be anchored."""
        side, distance = self._corners.locate(np.ravel(time))
        side = side - 2 * self._first
        logs, started = np.full(len(side), -np.inf), side >= 0
        logs[started] = self._beside(side[started], distance[started])
        if np.isnan(logs).any():
            where = unanchored(np.ravel(time))[np.isnan(logs)][0]
            raise ConvergenceError(f"scipy gives NaN for the density at t = {where:g}.")
        return Wide.exp(logs.reshape(np.shape(time)))

    def _beside(self, side: Any, distance: Any) -> Any:
        """A float cannot lie at any distance from an edge. The local power law makes up the difference."""
        edge, sign = self._edges.of(side), np.where(side % 2, -1, 1)
        x = edge + sign * np.maximum(distance, np.maximum(edge * _NEAREST, 1e-307))
        logs = self._logarithm(x)
        if len(near := np.flatnonzero(distance < edge / 1000)):
            probes = edge[near] * (1 + sign[near] * np.array([[_NEAREST], [2.0**-40]]))
            heights, gaps = self._logarithm(probes.ravel()).reshape(2, -1), abs(probes - edge[near])
            power = np.nan_to_num((heights[1] - heights[0]) / np.log(gaps[1] / gaps[0]), posinf=0, neginf=0)
            power = np.where(abs(power) > 1e-6, power, 0)
            logs[near] += power * np.log(np.maximum(distance[near], 1e-307) / abs(x[near] - edge[near]))
        return logs


def _breaks(logarithm: Callable[[Any], Any], grid: Any, known: Sequence[float]) -> list[float]:
    """The kinks and steps of a density: where halving a panel never makes it smooth."""
    weights = logarithm(grid) + np.log(grid)
    matters = weights > np.nanmax(weights) - 40
    matters = matters[1:] | matters[:-1]
    low, high, found = grid[:-1][matters], grid[1:][matters], []
    for edge in known:
        apart = np.minimum(abs(low - edge), abs(high - edge)) > edge / 1000
        low, high = low[apart], high[apart]
    while len(low):
        if len(low) > 10 * landmarks.MOST_CORNERS:
            raise NoisyError("Its density is noisy.")
        times = low[:, None] + (high - low)[:, None] * unit_nodes()
        rough = np.isnan(log_means(logarithm(times.ravel()).reshape(times.shape), 2e-12))
        narrow = high - low < 1e-5 * low
        found += [_sharpest(logarithm, a, b) for a, b in zip(low[rough & narrow], high[rough & narrow], strict=True)]
        if len(found) > 2 * landmarks.MOST_CORNERS:
            raise NoisyError("Its density is noisy.")
        low, high = low[rough & ~narrow], high[rough & ~narrow]
        # The halves overlap, so that no kink hides at the end of one.
        low, high = np.append(low, low + 0.49 * (high - low)), np.append(low + 0.51 * (high - low), high)
    found.sort()
    return [x for x, before in zip(found, [0, *found], strict=False) if x - before > 1e-9 * x]


def _sharpest(logarithm: Callable[[Any], Any], low: float, high: float) -> float:
    """Where the second difference is largest, as a short decimal if one lies that near."""
    low, high = low - (high - low) / 4, high + (high - low) / 4
    while high - low > 3e-15 * low:
        times = np.linspace(low, high, 17)
        logs = logarithm(times)
        values = np.exp(np.minimum(logs - logs[logs < np.inf].max(), 50))
        best = int(np.argmax(abs(np.diff(values, 2)))) + 1
        low, high = times[max(best - 2, 0)], times[min(best + 2, 16)]
    short = float(f"{low:.11g}")
    return short if abs(short - low) < 1e-13 * low else (low + high) / 2
