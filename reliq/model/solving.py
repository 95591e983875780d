"""Times and moments of a model, found numerically. Each works on the given rows of the values."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from reliq.errors import ConvergenceError
from reliq.model.evaluation import Evaluator
from reliq.model.law import H, stand_ins
from reliq.model.tree import walk
from reliq.numeric import moments
from reliq.numeric.arithmetic import FLOATS, WIDES
from reliq.numeric.compile import compiled
from reliq.numeric.roots import pinned, solve_increasing
from reliq.numeric.tails import WORKS
from reliq.symbolic.symbols import name_of

if TYPE_CHECKING:
    from reliq.model.base import Model

_GRID = np.exp2(np.arange(-990.0, 1000, 4))
_FAR = 1e300


def row_of(values: Mapping[str, Any], row: int) -> dict[str, Any]:
    return {name: value[row] if np.ndim(value) else value for name, value in values.items()}


def _closed_inverse(evaluator: Evaluator, hazard: Any, rows: Any) -> Any:
    """The time at that cumulative hazard by the family's own formula, or None."""
    node: Any = evaluator.model
    if node._children or node._is_convolved or node._law.time_at is None:
        return None
    symbols = (H, *stand_ins(len(node._arguments)))
    numbers = [hazard, *[evaluator.number(x, rows) for x in node._arguments]]
    time = compiled((node._law.time_at,), symbols, evaluator.arithmetic)(*numbers)[0]
    if evaluator.arithmetic is FLOATS and np.isnan(time).any():
        return compiled((node._law.time_at,), symbols, WIDES)(*map(WIDES.number, numbers))[0].floats()
    return time


def rough_scale(node: Any, values: Mapping[str, Any]) -> float | None:
    """A time within a small factor of the median of a simple model; None if it does not age."""
    evaluator = Evaluator(node, values)
    if node._is_convolved:
        return float(node._rough_scale(values))
    time = _closed_inverse(evaluator, np.array([0.7]), None)
    if time is not None and 0 < time[0] < np.inf:
        return float(time[0])
    works = evaluator.tails(_GRID, (WORKS,)).works
    if not works[0] > works[-1]:
        return None
    return float(_GRID[np.argmax(works <= (works[0] + works[-1]) / 2)] / 4)


def distinct_lifetimes(model: "Model", most: int) -> list["Model"]:
    """The different simple lifetimes in a model, evenly thinned."""
    simple = (
        node
        for node in walk(model)
        if not node._children or (node._reads_both_tails and not node._children[0]._children)
    )
    found = list({(type(node), node._parameters, node._options, node._children): node for node in simple}.values())
    return found[:: -(-len(found) // most)]


def typical_time(model: "Model", values: Mapping[str, Any]) -> float:
    """Where to begin looking."""
    first = row_of(values, 0)
    scales = [scale for node in distinct_lifetimes(model, 4) if (scale := rough_scale(node, first))]
    return float(np.exp(np.mean(np.log(scales)))) if scales else 1.0


def times_at(evaluator: Evaluator, hazard: Any, rows: Any, tolerance: Any = None) -> tuple[Any, Any]:
    """The first time at which -ln R reaches ``hazard``, and whether each is pinned down to the tolerance."""
    arithmetic, model = evaluator.arithmetic, evaluator.model
    sure = np.ones(len(hazard), dtype=bool)
    closed = _closed_inverse(evaluator, hazard, rows)
    if closed is not None:
        return closed, sure
    least, most = 0, np.inf
    if not model._is_proper:
        least, most = (evaluator.cumulative_hazard(arithmetic.spread(x, hazard.shape), rows) for x in (0, _FAR))
    times = arithmetic.number(np.where(hazard <= least * (1 + 4 * arithmetic.epsilon), 0.0, np.inf))
    open_ = np.flatnonzero((times > 0) & (hazard < most * (1 - 4 * arithmetic.epsilon)))
    if not len(open_):
        return times, sure
    target, near_one = arithmetic.log(hazard[open_]), bool(np.any(hazard[open_] < 0.1))
    chosen = None if rows is None else rows[open_]

    def gap(x: Any, which: Any) -> Any:
        at = None if chosen is None else chosen[which]
        return arithmetic.log(evaluator.cumulative_hazard(arithmetic.exp(x), at, near_one=near_one)) - target[which]

    if arithmetic is FLOATS:
        start, step = np.full(len(open_), np.log(typical_time(model, evaluator.values))), 0.5
    else:
        rough = times_at(Evaluator(model, evaluator.values), FLOATS.number(hazard[open_]), chosen)[0]
        start, step = arithmetic.number(np.clip(np.log(rough), -690, 690)), 1e-11
    roots = solve_increasing(gap, start, arithmetic, "a fractile", step)
    times[open_] = arithmetic.exp(roots)
    if tolerance is not None:
        finite = np.flatnonzero(abs(roots) < np.inf)
        if len(finite) < len(roots) and model._is_proper:
            raise ConvergenceError("A fractile of this model is outside 1e-304 to 1e304. Change the unit of time.")
        sure[open_[finite]] = pinned(gap, roots[finite], finite, tolerance, arithmetic.noise)
    return times, sure


def _log_reliability(evaluator: Evaluator, rows: Any) -> Any:
    return lambda time, which: np.log(evaluator.tails(time, (WORKS,), rows[which]).works)


def moment(evaluator: Evaluator, order: Any, rows: Any) -> Any:
    """E[T^order] of each row, by quadrature."""
    model, arithmetic = evaluator.model, evaluator.arithmetic
    floats = evaluator if arithmetic is FLOATS else Evaluator(model, evaluator.values)
    scale = typical_time(model, evaluator.values)
    batches = [rows[start : start + 256] for start in range(0, len(rows), 256)]
    rough = np.concatenate(
        [moments.float_moments(_log_reliability(floats, b), len(b), scale, float(order)) for b in batches]
    )
    if arithmetic is FLOATS:
        return rough
    results = arithmetic.number(rough)
    for n in np.flatnonzero((rough > 0) & (rough < np.inf)):
        row = rows[n : n + 1]
        cuts = moments.humps(_log_reliability(floats, row), scale, float(order))
        cuts += [
            corner
            for node in distinct_lifetimes(model, 20)
            for corner in node._corners(row_of(evaluator.values, row[0]))
        ]

        negligible = np.log(rough[n]) - 2.303 * arithmetic.digits - 25

        def reliability(time: Any, row: Any = row, negligible: float = negligible) -> Any:
            """Floats say where the far tail cannot matter, and mpmath is spared it."""
            near = np.clip(FLOATS.number(time), 1e-300, _FAR)
            weight = float(order) * np.log(near) - floats.cumulative_hazard(near, np.repeat(row, len(near)))
            matters, works = (weight > negligible) | (near < scale), arithmetic.spread(0, time.shape)
            if matters.any():
                works[matters] = evaluator.tails(time[matters], (WORKS,), np.repeat(row, matters.sum())).works
            return works

        results[n] = moments.precise_moment(reliability, cuts, arithmetic.scalar(order), arithmetic)
        if abs(results[n] / rough[n] - 1) > 1e-8:
            raise ConvergenceError("The float and the mpmath quadratures of a moment disagree.")
    return results


def area_beyond(evaluator: Evaluator, start: float) -> float:
    """The integral of R from a time on, in floats."""
    (past,) = evaluator.cumulative_hazard(np.array([start]))

    def log_survival(time: Any, _: Any) -> Any:
        return past - evaluator.cumulative_hazard(start + time)

    if past == np.inf:
        return 0.0
    return float(np.exp(-past) * moments.float_moments(log_survival, 1, typical_time(evaluator.model, {}), 1.0)[0])


def own_values(node: "Model", values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in sorted(map(name_of, node.free_symbols))}
