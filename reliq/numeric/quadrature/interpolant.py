"""A costly positive function of time, interpolated to full precision where it is asked for.

Without it, each spare of a standby would multiply the cost of the convolution by some hundreds. Time is cut into
*cells*, and in each, ln f is sampled at 25 Chebyshev points. If the last Chebyshev coefficients are down to the
rounding of the samples, the cell is ready; if not, it is split. A ready cell is read by the barycentric formula
(Berrut and Trefethen, "Barycentric Lagrange interpolation", 2004).

A *breakpoint* is a time at which f is not smooth, and time 0 counts as one. A time is located by its distance from the
nearest breakpoint and by its *side*, which is 2n just after breakpoint n and 2n - 1 just before it. A side's *reach* is
how far it extends. ``scales`` are times near which f changes, and they place the first cells.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from threading import RLock

import numpy as np

from reliq.arithmetic import Array
from reliq.numeric import accuracy
from reliq.numeric.quadrature.breakpoints import LATEST, BreakpointGrid, unanchored
from reliq.numeric.quadrature.panels import chebyshev

EARLIEST = 1e-280
_ORDER = 24
_NARROWEST = 2e-3
"""The width, in the logarithm of the distance, below which a cell is not split again."""
_BATCH = 2048
_EPSILON = float(np.finfo(float).eps)
_OCTAVES = [*(-(2.0 ** np.arange(4, 12))), -7, -2, *range(0, 24, 2), *(24 * 1.5 ** np.arange(12))]
"""The first edges of the cells, in octaves from the largest scale."""
_UNTRIED, _READY, _ROUGH = 0, 1, 2
_CELL = np.dtype(
    [
        # A cell holds the distances from low to high, on that side of a breakpoint. The cells are kept in this order.
        ("side", int),
        ("low", float),
        ("high", float),
        # Added to a distance before its logarithm is taken. It is 0 unless the cell touches its breakpoint.
        ("shift", float),
        ("state", int),
        # The relative error that was reported while the cell was sampled, to be reported whenever it is read.
        ("doubt", float),
        # ln f at the centre, and the nodes' offsets from that, which interpolate with less rounding.
        ("centre", float),
        ("offsets", float, _ORDER + 1),
    ]
)


class Interpolant:
    """Piecewise Chebyshev interpolation of ln f against the logarithm of the distance from a breakpoint.

    That makes a power law at a breakpoint a straight line. The cell that touches a breakpoint is first tried
    with its distances shifted, which is enough where f has only a kink or a step.

    Cells are fitted, or split, only when a time falls in them. The cell that serves a time
    depends on nothing else, so results do not depend on earlier calls. Where no cell fits (at a
    zero of f, or a breakpoint that is not listed), f itself is called.
    """

    def __init__(
        self, logarithm: Callable[[Array], Array], scales: Sequence[float], breakpoints: BreakpointGrid
    ) -> None:
        self._logarithm, self._breakpoints = logarithm, breakpoints
        self._scales, self._lock = scales, RLock()

    @cached_property
    def _cells(self) -> Array:
        """At first none is tried. They are not made before they are needed, for most jobs ask only some curves."""
        breakpoints, sides = self._breakpoints, []
        marks = sorted({*max(self._scales) * np.exp2(_OCTAVES), *self._scales})
        for side, reach in enumerate(breakpoints.reaches):
            near = min(breakpoints.of(side), reach)
            inner = (mark for mark in marks if 1.5 * max(near, EARLIEST) < mark < reach / 1.5)
            edges = sorted({EARLIEST, max(near, EARLIEST), *inner, reach})
            cells = np.zeros(len(edges) - 1, _CELL)
            cells["side"], cells["low"], cells["high"], cells["shift"][0] = side, edges[:-1], edges[1:], near
            sides.append(cells)
        return np.concatenate(sides, dtype=_CELL)

    def __call__(self, time: Array) -> Array:
        side, distance = self._breakpoints.locate(np.ravel(time))
        logs = self._read(side, distance, slope=False)
        if (early := distance < EARLIEST).any():  # by then every lifetime follows a power law
            power = self._read(side[early], distance[early], slope=True)
            logs[early] += np.where(abs(power) > 1e-9, power * np.log(distance[early] / EARLIEST), 0)
        return logs.reshape(np.shape(time))

    def directly(self, time: Array) -> Array:
        """ln f itself, for a time or two that are not worth a cell."""
        return self._direct(*self._breakpoints.locate(time), slope=False)

    def slope(self, time: Array) -> Array:
        """d ln f / dt."""
        side, distance = self._breakpoints.locate(time)
        return self._read(side, distance, slope=True) / np.where(side % 2, -distance, distance)

    def _fitted_cells(self, side: Array, distance: Array) -> tuple[Array, Array, Array]:
        """All the cells, the number of each time's own, and that one's state, once none of those is untried."""
        with self._lock:
            while True:
                cells = self._cells
                # An edge is in the cell below, or each nested integral would fit one more cell above.
                if len(self._breakpoints):  # numpy orders complex numbers by their real parts first
                    chosen = (cells["side"] + 1j * cells["high"]).searchsorted(side + 1j * distance)
                else:
                    chosen = cells["high"][:-1].searchsorted(distance)
                state = cells["state"][chosen]
                is_untried = state == _UNTRIED
                if not is_untried.any():
                    return cells, chosen, state
                self._fit(np.unique(chosen[is_untried]))

    def _read(self, side: Array, distance: Array, slope: bool) -> Array:
        """ln f, or its derivative by the logarithm of the distance."""
        reach = self._breakpoints.reaches[side] if len(self._breakpoints) else LATEST
        distance = np.minimum(np.maximum(distance, EARLIEST), reach)
        cells, chosen, state = self._fitted_cells(side, distance)
        if cells["doubt"].any() and (error := cells["doubt"][chosen].max(initial=0)):
            accuracy.report(error, "an integral over time")
        widths, table, result = _widths(cells), cells["offsets"], cells["centre"][chosen]
        low, shift = cells["low"][chosen], cells["shift"][chosen]
        position = 2 * np.log((distance + shift) / (low + shift)) / widths[chosen] - 1
        if slope:
            table, result = _derivatives(table) * (2 / widths[:, None]), np.zeros(len(chosen))
        for start in range(0, len(distance), _BATCH):
            batch = slice(start, start + _BATCH)
            result[batch] += _barycentric(table.take(chosen[batch], axis=0), position[batch])
        if slope:
            result *= distance / (distance + shift)
        rough = state == _ROUGH
        if rough.any():
            result[rough] = self._direct(side[rough], distance[rough], slope)
        return result

    def _direct(self, side: Array, distance: Array, slope: bool) -> Array:
        if not slope:
            return self._logarithm(self._breakpoints.time_at(side, distance))
        step = 1e-5
        after, before = (self._direct(side, distance * np.exp(x), slope=False) for x in (step, -step))
        return (after - before) / (2 * step)

    def _fit(self, chosen: Array) -> None:
        """Samples those cells. Each becomes ready, or rough if it is too narrow to split, or two untried ones."""
        nodes, cells = chebyshev(_ORDER).nodes, self._cells[chosen]
        widths, low, shift = _widths(cells), cells["low"][:, None], cells["shift"][:, None]
        distances = low + (low + shift) * np.expm1(widths[:, None] * (nodes + 1) / 2)
        distances[:, -1] = cells["high"]
        times = self._breakpoints.time_at(cells["side"][:, None], distances)
        with accuracy.collected() as errors:
            logs = self._logarithm(times.ravel()).reshape(times.shape)
        cells["doubt"] = max(errors, default=0)
        fits = _is_resolved(cells, times, logs)
        cells["centre"][fits] = logs[fits, _ORDER // 2]
        cells["offsets"][fits] = np.where(logs[fits] > -np.inf, logs[fits] - cells["centre"][fits, None], 0)
        cells["state"] = np.where(fits, _READY, np.where(widths < _NARROWEST, _ROUGH, _UNTRIED))
        cells["doubt"][~fits] = 0
        renewed = self._cells.copy()  # another thread may be reading the old ones
        renewed[chosen] = cells
        if len(split := chosen[cells["state"] == _UNTRIED]):
            renewed[split], outer = self._split(renewed[split])
            renewed = np.insert(renewed, split + 1, outer)
        self._cells = renewed

    def _split(self, cells: Array) -> tuple[Array, Array]:
        """In the middle; or, at a breakpoint, twice as deep towards it as the last time."""
        inner, outer, at_breakpoint = cells.copy(), cells.copy(), cells["shift"] > 0
        first = np.minimum(self._breakpoints.of(cells["side"]), self._breakpoints.reaches[cells["side"]])
        deeper = cells["high"] * np.minimum(cells["high"] / first, 1 / 4)
        is_deepest = deeper < EARLIEST**0.5
        middle = np.where(at_breakpoint & ~is_deepest, deeper, np.sqrt(cells["low"]) * np.sqrt(cells["high"]))
        inner["high"] = outer["low"] = middle
        inner["shift"], outer["shift"] = np.where(at_breakpoint & ~is_deepest, middle, 0), 0
        return inner, outer


def _widths(cells: Array) -> Array:
    return np.log((cells["high"] + cells["shift"]) / (cells["low"] + cells["shift"]))


def _is_resolved(cells: Array, times: Array, logs: Array) -> Array:
    """Whether each cell's last Chebyshev coefficients are no larger than the noise in its samples of ln f.

    That noise is the rounding of ln f, and the rounding of the time multiplied by the slope of ln f.
    """
    nodes, transform = chebyshev(_ORDER)
    coefficients = np.abs(np.einsum("cn,kn->ck", logs - logs[:, :1], transform[-10:]))
    tail = coefficients[:, -3:].max(axis=1)
    steepness = np.abs(np.diff(logs, axis=1) / np.diff(nodes)).min(axis=1) * 2 / _widths(cells)
    # Down to a sixteenth of the way from its breakpoint, a time is rounded like any float.
    steepness *= np.clip(unanchored(times[:, -1]) / cells["high"], 1, 16)
    height = np.abs(logs).min(axis=1)
    # At the breakpoint itself a time is exact, and a narrow peak is flat, however steep its sides are.
    steepness = np.where(cells["shift"] > 0, np.minimum(steepness, 50 * (1 + height)), steepness)
    noise = 2e-14 + 2 * _EPSILON * (height + 2 * steepness)
    # Coefficients that have stopped falling are the noise of nested integrals, which splitting leaves as it is.
    is_noise = 8 * tail >= coefficients[:, :4].max(axis=1)
    fits = tail <= np.where(is_noise, 8 * noise + cells["doubt"], noise)
    is_zero = (logs == -np.inf).all(axis=1)
    return (fits & np.isfinite(logs).all(axis=1)) | is_zero


def _weights() -> Array:
    """Of the barycentric formula at Chebyshev points."""
    weights = (-1.0) ** np.arange(_ORDER + 1) * 2.0**-200  # any multiple serves, and this one cannot overflow
    weights[[0, -1]] /= 2
    return weights


_WEIGHTS = _weights()


def _barycentric(values: Array, position: Array) -> Array:
    gaps = position[:, None] - chebyshev(_ORDER).nodes
    gaps[gaps == 0] = 1e-40  # at a node, that node's value outweighs all the others
    shares = np.divide(_WEIGHTS, gaps, out=gaps)
    return np.einsum("pn,pn->p", shares, values) / np.einsum("pn->p", shares)


def _derivatives(values: Array) -> Array:
    """The slope of each cell's polynomial at its nodes, by the differentiation matrix."""
    nodes = chebyshev(_ORDER).nodes
    matrix = _WEIGHTS / _WEIGHTS[:, None] / (nodes[:, None] - nodes + np.eye(_ORDER + 1))
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return np.einsum("cn,kn->ck", values, matrix)
