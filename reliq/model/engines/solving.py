"""Times and moments of a model, found numerically. A *row* is one set of values for the model's symbols.

A quantile is the root of ln H(t) - ln H, sought in ln t, where H = -ln R is the cumulative hazard. On those axes a
Weibull life is a straight line and most others nearly so, in either tail and in any unit of time.

A moment is the integral of k t^(k-1) R(t). It is always found in floats first. For more digits, that result shows where
the mass lies and where floats are good enough, and it checks the mpmath result.

A *proper* model starts working and fails in the end. A *simple* one is a part, or a transform of one part's hazard.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, WIDES, Array, Numbers, Precise, in_range
from reliq.errors import ConvergenceError
from reliq.model.core.curves import ByIntegrals
from reliq.model.core.law import H, stand_ins
from reliq.model.core.node import HazardTransform, Node, OwnLaw, Part
from reliq.model.core.substitution import subs
from reliq.model.core.tree import is_simple, walk
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.jumps import jump_times_of
from reliq.model.engines.model_breakpoints import breakpoints_of, unlisted_of
from reliq.numeric import accuracy
from reliq.numeric.compile import compiled
from reliq.numeric.quadrature import moments
from reliq.numeric.roots import pinned, solve_increasing
from reliq.numeric.tails import FAILS, WORKS
from reliq.symbolic.symbols import name_of

_GRID = np.exp2(np.arange(-990.0, 1000, 4))
_NEAR, _FAR = 1e-300, 1e300
"""The range of times in floats."""
_LOG_FAR = 690
_LOG_FLOAT_ERROR = math.log(1e-10)
_LOG_10 = 2.303
_LOG_NEGLIGIBLE = -50
"""The logarithm of a share of a moment that floats cannot show."""
_MEDIAN = 0.7
"""The cumulative hazard there, roughly."""
_ROWS_AT_ONCE = 256
_MOST_CUTS = 8192
"""At the breakpoints of one overhauled block."""


class Times(NamedTuple):
    times: Array
    is_sure: Array
    """Whether each is pinned down to the tolerance."""


def row_of(values: Mapping[str, Numbers], row: int) -> dict[str, Numbers]:
    return {name: value[row] if np.ndim(value) else value for name, value in values.items()}


def _closed_inverse(evaluator: Evaluator, hazard: Array, rows: Array | None) -> Array | None:
    """The time at that cumulative hazard by the family's own formula, or None."""
    node = evaluator.model
    if not isinstance(node, Part) or not node._is_proper or node._has_breakpoints or node._law.time_at is None:
        return None
    symbols = (H, *stand_ins(len(node._arguments)))
    numbers = [hazard, *[evaluator.number(x, rows) for x in node._arguments]]
    time = compiled((node._law.time_at,), symbols, evaluator.arithmetic)(*numbers)[0]
    if evaluator.arithmetic is FLOATS and not (is_sure := in_range(time)).all():
        wide = compiled((node._law.time_at,), symbols, WIDES)(*map(WIDES.number, numbers))[0]
        time = np.where(is_sure, time, wide.floats())
    return np.where((hazard == 0) | (hazard == np.inf), hazard, time)  # where the formula may be 0/0


def rough_scale(node: Node, values: Mapping[str, Numbers]) -> float | None:
    """A time within a small factor of the median of a simple model; None if it does not age."""
    evaluator = Evaluator(node, values)
    life = node._life if isinstance(node, HazardTransform) else node
    if isinstance(life, Part) and life._survey is not None:
        return life._survey.middle / float(np.ravel(evaluator.number(life._speed))[0])
    time = _closed_inverse(evaluator, np.array([_MEDIAN]), None)
    if time is not None and 0 < time[0] < np.inf:
        return float(time[0])
    if (typical := node._typical_time(values)) is not None:
        return typical
    works = evaluator.tails(_GRID, (WORKS,)).works
    if not works[0] > works[-1]:
        return None
    return float(_GRID[np.argmax(works <= (works[0] + works[-1]) / 2)] / 4)


def distinct_lifetimes(model: Node, most: int) -> list[Node]:
    """The different simple lifetimes in a model, evenly thinned."""

    def is_whole(node: Node) -> bool:
        return node._has_a_chain or node._drawn is not None

    nodes = walk(model, lambda node: () if is_whole(node) else node._children)
    found = list({(x._make, x._children): x for x in nodes if is_simple(x) or is_whole(x)}.values())
    return found[:: math.ceil(len(found) / most)]


def typical_time(model: Node, values: Mapping[str, Numbers]) -> float:
    """Where to begin looking."""
    first = row_of(values, 0)
    scales = [scale for node in distinct_lifetimes(model, most=4) if (scale := rough_scale(node, first))]
    return float(np.exp(np.mean(np.log(scales)))) if scales else 1.0


def _jumps_in(evaluator: Evaluator, rows: Array | None, count: int) -> Iterator[tuple[Array, Array]]:
    """For each jump that the model may have: a time just before it, and its own time, in each row."""
    arithmetic = evaluator.arithmetic
    for jump in jump_times_of(evaluator.model):
        time: Array = arithmetic.spread(evaluator.number(jump, rows), (count,))
        time = np.where(time > 0, time, arithmetic.spread(_NEAR, (count,)))  # an age may have passed it
        yield time * (1 - 10_000 * arithmetic.epsilon), time


def _jump_over(evaluator: Evaluator, hazard: Array, rows: Array | None) -> Array:
    """The time of the jump that takes -ln R to ``hazard`` or past it; inf where none does."""
    arithmetic = evaluator.arithmetic
    found, level = arithmetic.spread(np.inf, hazard.shape), hazard * (1 - arithmetic.noise)
    distinct, places = (None, np.zeros(len(hazard), int)) if rows is None else np.unique(rows, return_inverse=True)
    for earlier, time in _jumps_in(evaluator, distinct, 1 if distinct is None else len(distinct)):
        before, after = (evaluator.cumulative_hazard(x, distinct)[places] for x in (earlier, time))
        found = np.where((before < level) & (level <= after), np.minimum(found, time[places]), found)
    return found


def is_certain(evaluator: Evaluator, rows: Array) -> Array:
    """Whether the life has one fixed length, in each row."""
    found = np.zeros(len(rows), dtype=bool)
    for earlier, time in _jumps_in(evaluator, rows, len(rows)):
        has_failed = evaluator.cumulative_hazard(time, rows) == np.inf
        found |= has_failed & (evaluator.tails(earlier, (FAILS,), rows).fails == 0)
    return found


def times_at(evaluator: Evaluator, hazard: Array, rows: Array | None, tolerance: float | None = None) -> Times:
    """The first time at which -ln R reaches ``hazard``."""
    arithmetic, model = evaluator.arithmetic, evaluator.model
    sure = np.ones(len(hazard), dtype=bool)
    closed = _closed_inverse(evaluator, hazard, rows)
    if closed is not None:
        return Times(closed, sure)
    least: Numbers = 0
    most: Numbers = np.inf
    if not evaluator.is_proper:
        least = evaluator.cumulative_hazard(arithmetic.spread(0, hazard.shape), rows)
        most = evaluator.at_the_end(Evaluator.cumulative_hazard, len(hazard), rows)
    # A level that is reached from the start has the time 0, and one that never is has inf. The rest are open.
    times = arithmetic.number(np.where(hazard <= least * (1 + 4 * arithmetic.epsilon), 0.0, np.inf))
    if len(hazard) and jump_times_of(model):
        times = np.minimum(times, _jump_over(evaluator, hazard, rows))
    open_ = np.flatnonzero((times == np.inf) & (hazard < most * (1 - 4 * arithmetic.epsilon)))
    if not len(open_):
        return Times(times, sure)
    target, near_one = arithmetic.log(hazard[open_]), bool(np.any(hazard[open_] < 0.1))
    chosen = None if rows is None else rows[open_]

    def gap(x: Array, which: Array) -> Array:
        at = None if chosen is None else chosen[which]
        return arithmetic.log(evaluator.cumulative_hazard(arithmetic.exp(x), at, near_one=near_one)) - target[which]

    if arithmetic is FLOATS:
        start, step = np.full(len(open_), np.log(typical_time(model, evaluator.values))), 0.5
    else:
        rough = times_at(Evaluator(model, evaluator.values), FLOATS.number(hazard[open_]), chosen).times
        start, step = arithmetic.number(np.clip(np.log(rough), -_LOG_FAR, _LOG_FAR)), 1e-11
    roots = solve_increasing(gap, start, arithmetic, "a fractile", step)
    times[open_] = arithmetic.exp(roots)
    if tolerance is not None:
        finite = np.flatnonzero(abs(roots) < np.inf)
        if len(finite) < len(roots) and evaluator.is_proper:
            raise ConvergenceError("A fractile of this model is outside 1e-304 to 1e304. Change the unit of time.")
        sure[open_[finite]] = pinned(gap, roots[finite], finite, tolerance, arithmetic.noise)
    return Times(times, sure)


def end_of_life(evaluator: Evaluator, row: int | None) -> Numbers:
    """The first time at which R is 0, or inf if there is none. A life can end only at one of its breakpoints."""
    arithmetic, rows = evaluator.arithmetic, None if row is None else np.array([row])
    floats = Evaluator(evaluator.model, evaluator.values)
    for time in sorted(breakpoints_of(evaluator.model, row_of(evaluator.values, row or 0))):
        just_after = np.array([float(time) * (1 + 1e-12)])
        if time > 0 and floats.cumulative_hazard(just_after, rows)[0] == np.inf:
            return arithmetic.ratio(time.numerator, time.denominator)
    return arithmetic.number([np.inf])[0]


def _log_reliability(evaluator: Evaluator, rows: Array, time: Array, which: Array, past_floats: bool = False) -> Array:
    """ln R. With ``past_floats`` it is also found where R itself underflows."""
    if past_floats:
        return -evaluator.cumulative_hazard(time, rows[which], near_one=False)
    return np.log(evaluator.tails(time, (WORKS,), rows[which]).works)


def _moment_curve(evaluator: Evaluator, rows: Array, scale: float, order: float) -> moments.LogReliability:
    """ln R. Where a cheap bound shows that a convolution adds nothing to the moment, the bound stands in."""
    exact = partial(_log_reliability, evaluator, rows)
    if not any(node._children and isinstance(node, OwnLaw) for node, _ in evaluator.steps):
        return exact
    bound = partial(_log_reliability, Evaluator(evaluator.model, evaluator.values, is_bound=True), rows)
    # t^k R(t) is below the moment at any t, so a few early times tell what is negligible beside it.
    early, each = scale / 16.0 ** np.arange(3), np.arange(len(rows))
    heights = exact(np.tile(early, len(rows)), np.repeat(each, 3)).reshape(-1, 3) + order * np.log(early)
    negligible = heights.max(axis=1) + _LOG_NEGLIGIBLE

    def curve(time: Array, which: Array, past_floats: bool = False) -> Array:
        logs = bound(time, which, past_floats)
        matters = np.flatnonzero(logs + order * np.log(time) > negligible[which])
        logs[matters] = exact(time[matters], which[matters], past_floats)
        return logs

    return curve


def _report_ripples(model: Node, start: float, end: float) -> None:
    """Quadrature can misjudge its error across kinks at which it does not cut, so their whole effect is reported."""
    for unlisted in (x for x in unlisted_of(model, _MOST_CUTS) if x.start < end):
        share = 1.0
        if not model.free_symbols:
            before, at = Evaluator(model, {}).cumulative_hazard(np.array([start, max(start, unlisted.start)], float))
            share = np.exp(before - at)
        if (error := unlisted.ripple * share) > math.exp(_LOG_FLOAT_ERROR):
            accuracy.report(error, "a mean over so many overhauls")


def moment(evaluator: Evaluator, order: sp.Expr, rows: Array, ends: Array | None = None) -> Array:
    """E[T^order] of each row, by quadrature. With ``ends``, each row's life is cut off at its own finite time."""
    model, arithmetic = evaluator.model, evaluator.arithmetic
    is_whole = order == int(order)
    if (
        ends is None
        and is_whole
        and (own := model._numeric_moment(int(order), evaluator.values, arithmetic)) is not None
    ):
        return own[rows if len(own) > 1 else 0 * rows]
    is_nested = arithmetic is not FLOATS or bool(model._drawn_names)
    if ends is None and is_nested and model._children and isinstance(model, ByIntegrals):
        # Moments of the units, one integral each, instead of an integral of nested integrals.
        by_rule = [subs(model, row_of(own_values(model, evaluator.values), row))._moment(sp.S(order)) for row in rows]
        if None not in by_rule:
            return arithmetic.number(by_rule)
    floats = evaluator if arithmetic is FLOATS else Evaluator(model, evaluator.values)
    scale = typical_time(model, evaluator.values)
    # Quadrature can overlook a jump, so where one moves with the values, each row is cut at its own breakpoints.
    jumps_move = any(not time.is_number for time in jump_times_of(model))
    jumps_move |= any(node._period is not None and node._is_symbolic for node in walk(model))
    size = 1 if jumps_move else _ROWS_AT_ONCE

    def in_floats(batch: slice) -> Array:
        own = row_of(evaluator.values, rows[batch][0]) if jumps_move else None
        breakpoints = [float(breakpoint) for breakpoint in breakpoints_of(model, own, _MOST_CUTS)]
        start = scale if own is None else typical_time(model, own)
        limits = None if ends is None else FLOATS.number(ends[batch])
        start = start if limits is None else min(start, limits.min())
        _report_ripples(subs(model, own, strict=False) if own else model, 0, np.inf if limits is None else limits.max())
        curve = _moment_curve(floats, rows[batch], start, float(order))
        return moments.float_moments(curve, len(rows[batch]), start, float(order), breakpoints, limits)

    rough = np.concatenate([in_floats(slice(first, first + size)) for first in range(0, len(rows), size)])
    if not isinstance(arithmetic, Precise):
        return rough
    results = arithmetic.number(rough)
    for n in np.flatnonzero((rough > 0) & (rough < np.inf)):
        end = np.inf if ends is None else ends[n]
        results[n] = _precise_moment(evaluator, floats, arithmetic, order, rows[n : n + 1], scale, rough[n], end)
        if abs(results[n] / rough[n] - 1) > 1e-8:
            raise ConvergenceError("The float and the mpmath quadratures of a moment disagree.")
    return results


def _precise_moment(
    evaluator: Evaluator,
    floats: Evaluator,
    arithmetic: Precise,
    order: sp.Expr,
    row: Array,
    scale: float,
    rough: float,
    end: Numbers,
) -> Numbers:
    """Of one row, whose moment in floats is ``rough``. The life is cut off at ``end``."""
    broad_peaks = moments.broad_peaks(_moment_curve(floats, row, scale, float(order)), scale, float(order))
    cuts: list[Any] = [*broad_peaks, *breakpoints_of(evaluator.model, row_of(evaluator.values, row[0]))]
    if end < np.inf:
        cuts = [*(cut for cut in cuts if float(cut) < float(end)), end]
    jumps = [float(time[0]) for _, time in _jumps_in(floats, row, 1)]
    negligible = np.log(rough) - _LOG_10 * arithmetic.digits - 3

    def reliability(time: Array) -> Array:
        """Floats serve where all that they could get wrong is negligible, and mpmath is spared those times."""
        clipped = np.clip(FLOATS.number(time), _NEAR, _FAR)
        hazard = floats.cumulative_hazard(clipped, np.repeat(row, len(clipped)))
        # The logarithm of the error in t^k R, where R = exp(-H) and H has the relative error of floats
        doubt = float(order) * np.log(clipped) - hazard + np.log(np.minimum(hazard, 1e10)) + _LOG_FLOAT_ERROR
        is_too_early = (clipped == _NEAR) & (hazard > 0)
        is_too_late = (clipped == _FAR) & (doubt - _LOG_FLOAT_ERROR > negligible)
        matters = (doubt > negligible) | is_too_early | is_too_late
        for jump in jumps:  # floats cannot tell which side of it a time is on
            matters |= abs(clipped - jump) < 1e-9 * jump
        is_within = time < end
        matters &= is_within
        works = arithmetic.exp(-arithmetic.number(np.where((clipped < _FAR) & is_within, hazard, np.inf)))
        if matters.any():
            works[matters] = evaluator.tails(time[matters], (WORKS,), np.repeat(row, matters.sum())).works
        return works

    breadth = None  # for a smooth R with one peak, the range of ln t over which it falls away
    if len(cuts) == 1 and end == np.inf and evaluator.is_proper:
        early, late = times_at(floats, np.array([1.0, 4.0]), np.repeat(row, 2)).times
        breadth = float(np.log(late / early))
    return moments.precise_moment(reliability, cuts, arithmetic.scalar(order), arithmetic, breadth)


def area_beyond(evaluator: Evaluator, start: float) -> float:
    """The integral of R from a time on, in floats."""
    (past,) = evaluator.cumulative_hazard(np.array([start]))

    def log_survival(time: Array, _: Array, past_floats: bool = False) -> Array:
        return past - evaluator.cumulative_hazard(start + time)

    if past == np.inf:
        return 0.0
    scale = typical_time(evaluator.model, {})
    breakpoints = [float(x) - start for x in breakpoints_of(evaluator.model, most=_MOST_CUTS) if float(x) > start]
    _report_ripples(evaluator.model, start, np.inf)
    (residual_life,) = moments.float_moments(log_survival, 1, scale, 1.0, breakpoints)
    return float(np.exp(-past) * residual_life)


def own_values(node: Node, values: Mapping[str, Numbers]) -> dict[str, Numbers]:
    return {name: values[name] for name in sorted(map(name_of, node.free_symbols))}
