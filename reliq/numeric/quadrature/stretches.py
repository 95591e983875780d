"""An integral over time, cut into stretches that each have one end at which the integrand may be singular.

The integral is cut at its breakpoints, and each gap is halved. So a convolution over (0, t) with no breakpoints is two
stretches, one measured from u = 0 and one from u = t.

A stretch is integrated in its *depth*, the logarithm of its length over the distance from that end. A
power law at the end is then an exponential decay, and a change of scale is a shift. The depth has no end, so the panels
stop at a *reach*, past which the integrand is taken for that decay and integrated in closed form.

Many integrals are done at once, and each is a *row*. A *breakpoint* is a time at which the integrand is not smooth, and
a *scale* is one near which it has mass. A *panel* is an interval that one quadrature rule covers (see ``panels``). An
*anchored* time is a complex number that holds a breakpoint and the offset from it, so that a tiny offset is not rounded
away.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reliq.arithmetic import Array, Wide
from reliq.errors import DivergentIntegral
from reliq.numeric.quadrature.breakpoints import BreakpointGrid, rising_order, unanchored
from reliq.numeric.quadrature.panels import log_integrals, log_means, panels_between, unit_nodes

_DEPTHS = np.array([2.0, 11.0, 40.0, 80.0, 160.0, 320.0, 640.0, 1400.0])
"""Where the first panels are cut."""
_SMALLEST, _LARGEST = 1e-306, 1e307
"""The range of distances from an end that floats can follow."""
_DEEPEST_IN_FLOATS = 700
"""Past this, exp(depth) may leave the range of floats although the distance does not."""
_SMALL_REMAINDER = 30
"""How far the logarithm of the remainder must be below that of the integrand's peak."""
_UNSEEN, _LEAST_DRIFT = 36, 1e-12
"""The same for the remainder's error; and the least share of the remainder that this is taken to be."""


@dataclass(frozen=True)
class Stretches:
    """Each field has one entry a stretch."""

    row: Array
    """The integral that each belongs to."""
    u: Array
    rest: Array
    """u and t - u at the end."""
    step: Array
    """What u gains for each unit of distance from the end: 1 or -1, times i if times are anchored."""
    length: Array
    outward: Array
    """True for a stretch that runs from ``length`` out to infinity."""

    def __getitem__(self, chosen: Array) -> "Stretches":
        return Stretches(*[field[chosen] for field in vars(self).values()])

    def __add__(self, other: "Stretches") -> "Stretches":
        return Stretches(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


def _halves(u: Array, rest: Array) -> Stretches:
    """The two halves of each gap between neighbouring cuts, which are given in rising order."""
    gaps = unanchored(np.diff(u, axis=1))
    row, column = np.nonzero(gaps > 4 * _SMALLEST)
    unit = 1j if np.iscomplexobj(u) else 1.0
    rows, ends = np.tile(row, 2), np.concatenate([column, column + 1])
    step, length = np.repeat([unit, -unit], len(row)), np.tile(gaps[row, column] / 2, 2)
    return Stretches(rows, u[rows, ends], rest[rows, ends], step, length, np.zeros(len(step), dtype=bool))


def convolution_stretches(time: Array, breakpoints: BreakpointGrid) -> Stretches:
    """From 0 to t, cut where u or t - u is a breakpoint."""
    if not np.iscomplexobj(time):
        u = np.column_stack([0 * time, time])
        return _halves(u, u[:, ::-1])
    remaining = breakpoints.before(time)
    passed = unanchored(remaining) >= 0
    own, other = np.where(passed, breakpoints.times + 0j, np.nan), np.where(passed, remaining, np.nan)
    u, rest = np.hstack([own, other]), np.hstack([other, own])
    order = rising_order(u)
    return _halves(np.take_along_axis(u, order, axis=1), np.take_along_axis(rest, order, axis=1))


def range_stretches(time: Array, breakpoints: BreakpointGrid, *, later: bool) -> Stretches:
    """From 0 to t, or from t to infinity, cut at the breakpoints."""
    passed = unanchored(time[:, None] - breakpoints.times) > 0
    far = 2 * np.maximum(unanchored(time), breakpoints.times[-1])
    inside = np.where(~passed if later else passed, breakpoints.times, np.nan)
    u = np.column_stack([inside, time, far if later else np.nan * far])
    u = np.take_along_axis(u, rising_order(u), axis=1)
    stretches = _halves(u, u)
    if not later:
        return stretches
    origin, unit = np.zeros_like(time), 1j if np.iscomplexobj(time) else 1.0
    return stretches + Stretches(np.arange(len(time)), origin, origin, origin + unit, far, np.ones(len(far), bool))


def log_integral(integrand: Callable[[Array, Array], Wide], stretches: Stretches, count: int, scales: Array) -> Array:
    """ln of each of ``count`` integrals of ``integrand(u, t - u)``."""
    known = np.full(count, -np.inf)
    if not len(stretches.row):
        return known

    def values(chosen: Stretches, distance: Array) -> Wide:
        moved = chosen.step[:, None] * distance
        return integrand(chosen.u[:, None] + moved, chosen.rest[:, None] - moved)

    # Most ends but time 0 are smooth from one side, and one plain panel then serves next to them.
    # The stretch then reaches only to that panel. A panel that proves rough becomes a stretch of its own.
    position = np.minimum(unanchored(stretches.u), unanchored(stretches.rest))
    near = np.minimum(position, stretches.length)
    reach = np.full(len(near), np.nan)  # NaN until it is known
    if len(tried := np.flatnonzero(near > _SMALLEST)):
        beside = replace(stretches[tried], length=near[tried])
        distance = np.maximum(beside.length[:, None] * unit_nodes(), _SMALLEST)
        areas = log_means(values(beside, distance).log_of_product(beside.length[:, None] + 0 * distance))
        rough = np.isnan(areas)
        np.logaddexp.at(known, beside.row[~rough], areas[~rough])
        reach[tried] = np.log(stretches.length[tried]) - np.log(near[tried])
        stretches, position = stretches + beside[rough], np.append(position, position[tried[rough]])
        reach = np.append(reach, np.full(rough.sum(), np.nan))

    def log_integrand(depth: Array, parts: Array) -> Array:
        chosen = stretches[parts]
        exponent = np.where(chosen.outward[:, None], depth, -depth) if chosen.outward.any() else -depth
        distance = chosen.length[:, None] * np.exp(exponent)
        if depth.max() > _DEEPEST_IN_FLOATS:
            distance = np.where(depth > _DEEPEST_IN_FLOATS, np.exp(np.log(chosen.length[:, None]) + exponent), distance)
        return values(chosen, distance).log_of_product(distance)

    sign, log_length = np.where(stretches.outward, -1, 1), np.log(stretches.length)
    # The depth at which each stretch passes each of the scales, and that at which floats end.
    marks = sign[:, None] * (log_length[:, None] - np.log(abs(scales - position[:, None]) + position[:, None] / 50))
    floor = sign * (log_length - np.log(np.where(stretches.outward, _LARGEST, _SMALLEST)))
    if len(endless := np.flatnonzero(np.isnan(reach))):
        reach[endless], rest = _reach(log_integrand, endless, np.maximum(marks.max(axis=1), 0)[endless], floor[endless])
        np.logaddexp.at(known, stretches.row[endless], rest)
    depths = np.hstack([np.where(reach[:, None] > 1.2 * _DEPTHS, _DEPTHS, np.nan), np.where(marks > 4, marks, np.nan)])
    edges = np.column_stack([0 * reach, np.where(depths < reach[:, None], depths, np.nan), reach])
    return log_integrals(log_integrand, *panels_between(edges), known, "an integral over time", stretches.row)


def _reach(
    log_integrand: Callable[[Array, Array], Array], parts: Array, least: Array, floor: Array
) -> tuple[Array, Array]:
    """How deep the integrand matters, between ``least`` and ``floor``, and ln of the power-law remainder past that."""
    reach, rest = np.zeros(len(least)), np.full(len(least), -np.inf)
    rows, peak = np.arange(len(least)), np.full(len(least), -np.inf)
    for depth in _DEPTHS[_DEPTHS >= 40]:
        reach[rows] = end = np.minimum(least[rows] + depth, floor[rows])
        probes = np.column_stack([0 * end, np.minimum(least[rows], end), end * 0.8, end * 0.9, end])
        logs = log_integrand(probes, parts[rows])
        earlier, before_end, at_end = logs[:, -3:].T
        peak[rows] = np.maximum(peak[rows], logs.max(axis=1))
        decay = (before_end - at_end) / (0.1 * end)
        rest[rows] = np.where(decay > 0, at_end - np.log(decay), -np.inf)
        # The remainder is nearly exact, so it need not be negligible, only small.
        small = (at_end == -np.inf) | ((decay >= 0) & (rest[rows] <= peak[rows] - _SMALL_REMAINDER))
        # It may be larger if the decay is seen to be steady. Its error is about the share by which that changes.
        drift = abs((earlier - before_end) / (before_end - at_end) - 1) + _LEAST_DRIFT
        small |= (decay > 0) & (rest[rows] + np.log(drift) <= peak[rows] - _UNSEEN)
        stuck = end >= floor[rows]
        # A logarithm this large has no digits left to show a decay.
        if np.any(stuck & ~small & (decay <= 1e-9) & (end > 10) & (at_end > -1e9)):
            raise DivergentIntegral("An integral over time diverges at one of its ends.")
        rows = rows[~(small | stuck)]
        if not len(rows):
            break
    return reach, rest
