"""Finding the factor for each cell of a goal, or showing that none exists."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliq.analysis.factors.goals import Goal, Targets
from reliq.arithmetic import FLOATS, Arithmetic, Array, Numbers, as_result
from reliq.errors import ConvergenceError, ModelError, ParameterError
from reliq.model.base import Model
from reliq.model.engines.evaluation import is_costly
from reliq.model.engines.rows import check_values
from reliq.model.improve.reduction import Reduction
from reliq.numeric.escalation import FLOAT_TOLERANCE, with_enough_digits
from reliq.numeric.roots import bounded, pinned, refine, solve_increasing
from reliq.numeric.workers import run_pieces
from reliq.storage import Stored

_SCAN = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 9, 14, 21, 32, 48, 70)
_CERTAIN_DIGITS = 60


@dataclass
class Findings(Stored):
    """For each cell: the factor or NaN, and for NaN the quality nearest the target that can be had."""

    factor: Array
    nearest: Array
    at_factor: Array
    """Where that is: 0 or inf for a limit. NaN if the target itself is out of all reach."""
    target: Array
    time: Array


def _targets(goal: Goal) -> Targets:
    with np.errstate(all="ignore"):
        return goal.targets(FLOATS, FLOAT_TOLERANCE)


def search(
    reductions: list[Reduction], goal: Goal, digits: int | None, executor: Executor | None, progress: bool | None
) -> list[Findings]:
    """The pieces depend on the job alone, so the result does not depend on who computes them."""

    def pieces(cells: Array, models: Sequence[Model]) -> list[Array]:
        costly = digits or any(map(is_costly, models))
        size = 2 if digits else 32 if costly else goal.criterion.cells_at_once
        return [cells[start : start + size] for start in range(0, len(cells), size)]

    groups = [
        piece
        for position in np.unique(goal.standard)
        for piece in pieces(np.flatnonzero(goal.standard == position), goal.standards[position : position + 1])
    ]
    parts = run_pieces(_targets, [(goal[cells],) for cells in groups], executor, progress, "Standards")
    order = np.argsort(np.concatenate(groups))
    goal = replace(goal, known=Targets(*[np.concatenate(x)[order] for x in zip(*map(_fields, parts), strict=True)]))
    jobs = [
        (n, cells)
        for n, reduction in enumerate(reductions)
        for cells in pieces(np.arange(len(goal)), [reduction.reduced])
    ]
    found = run_pieces(
        _findings, [(reductions[n], goal[cells], digits) for n, cells in jobs], executor, progress, "Factors"
    )
    mine = ([part for (owner, _), part in zip(jobs, found, strict=True) if owner == n] for n in range(len(reductions)))
    return [Findings(*map(np.concatenate, zip(*map(_fields, parts), strict=True))) for parts in mine]


def _fields(record: Targets | Findings) -> list[Array]:
    return list(vars(record).values())


def _findings(reduction: Reduction, goal: Goal, digits: int | None) -> Findings:
    known: Any = goal.known
    factor, nearest, at_factor = np.full((3, len(goal)), np.nan)
    findings = Findings(factor, nearest, at_factor, known.quality, known.time)

    def solve(arithmetic: Arithmetic, cells: Array, tolerance: float) -> tuple[Array, Array]:
        part = _Search(reduction, goal[cells], arithmetic, tolerance)
        factors = part.run()
        findings.nearest[cells] = FLOATS.number(part.nearest + part.targets.quality)
        findings.at_factor[cells] = np.exp(FLOATS.number(part.nearest_at))
        return factors, part.sure

    with np.errstate(all="ignore"):
        factors = with_enough_digits(solve, len(goal), digits, "This factor")
    findings.factor = as_result(factors, factors.shape, digits)
    return findings


class _Search:
    """Works in x = ln(factor), on the gap between the reduced model's quality and the target."""

    def __init__(self, reduction: Reduction, goal: Goal, arithmetic: Arithmetic, tolerance: float) -> None:
        self.reduction, self.goal, self.arithmetic, self.tolerance = reduction, goal, arithmetic, tolerance
        self.targets = goal.targets(arithmetic, tolerance)
        self.sure = self.targets.sure.copy()
        self.roots, self.nearest, self.nearest_at = (arithmetic.spread(np.nan, (len(goal),)) for _ in range(3))

    def _gap(self, model: Model, cells: Array, more: dict[str, Numbers]) -> Array:
        quality = self.goal[cells].quality(model, self.targets.time[cells], self.arithmetic, more)
        return quality - self.targets.quality[cells]

    def gap(self, x: Array, cells: Array) -> Array:
        return self._gap(self.reduction.reduced, cells, {self.reduction.unknown.name: self.arithmetic.exp(x)})

    def run(self) -> Array:
        targets, arithmetic = self.targets, self.arithmetic
        timely = not self.goal.seeks_time or ((targets.time > 0) & (targets.time < np.inf))
        cells = np.flatnonzero((abs(targets.quality) < np.inf) & timely)
        if len(cells):
            start = bounded(self.gap, arithmetic.spread(0, cells.shape), cells, "a factor")
            self.roots[cells[start == 0]] = arithmetic.number(0)
            open_ = np.flatnonzero(start != 0)
            for longest in (True, False):
                open_ = open_[~self._towards_limit(cells[open_], start[open_], longest)]
            if len(open_):
                self._scan(cells[open_], start[open_])
        found = np.flatnonzero(self.roots == self.roots)
        self.sure[found] &= pinned(self.gap, self.roots[found], found, self.tolerance, arithmetic.noise)
        return arithmetic.exp(self.roots)

    def _towards_limit(self, cells: Array, start: Array, longest: bool) -> Array:
        """Settle the cells that this limit decides, and say which they are."""
        settled = np.zeros(len(cells), dtype=bool)
        which = np.flatnonzero((start < 0) == longest)
        limit = self.reduction.limit(longest) if len(which) else None
        if limit is None:
            return settled
        cells, arithmetic = cells[which], self.arithmetic
        beyond = self._gap(limit, cells, {}) * (1 if longest else -1)
        exists = beyond > arithmetic.noise
        if (arithmetic.digits or 0) < _CERTAIN_DIGITS:
            self.sure[cells[abs(beyond) <= arithmetic.noise]] = False
        self.nearest[cells] = beyond * (1 if longest else -1)
        self.nearest_at[cells] = arithmetic.number(np.inf if longest == self.reduction.lengthens else -np.inf)
        sign, solved = 1 if self.reduction.lengthens else -1, cells[exists]
        if len(solved):
            roots = self._roots(solved, start[which][exists], sign)
            if np.any(abs(roots) == np.inf):
                raise ConvergenceError("A factor exists, but it is outside 1e-304 to 1e304.")
            self.roots[solved] = roots
        settled[which] = exists | self.reduction.is_monotone
        return settled

    def _roots(self, cells: Array, at_one: Array, sign: int) -> Array:
        """Where roots are known to exist. mpmath starts from those in floats, which cost next to nothing."""
        arithmetic = self.arithmetic
        begin, step = arithmetic.spread(0, cells.shape), 0.5
        known: Array | None = at_one * sign
        if arithmetic is not FLOATS:
            with suppress(ConvergenceError):
                in_floats = _Search(self.reduction, self.goal, FLOATS, FLOAT_TOLERANCE)
                if np.isfinite(rough := in_floats._roots(cells, FLOATS.number(at_one), sign)).all():
                    begin, step, known = arithmetic.number(rough), 1e-11, None
        return solve_increasing(lambda x, n: self.gap(x, cells[n]) * sign, begin, arithmetic, "a factor", step, known)

    def _scan(self, cells: Array, start: Array) -> None:
        """Outwards from a factor of 1, on both sides, where the gap need not be monotone."""
        arithmetic = self.arithmetic
        path = {0.0: start}
        last, open_ = {1: 0.0, -1: 0.0}, np.arange(len(cells))
        for x in (side * distance for distance in _SCAN for side in (-1, 1)):
            side = 1 if x > 0 else -1
            if side not in last or not len(open_):
                continue
            path[x] = arithmetic.spread(np.nan, cells.shape)
            try:
                values = {**self.goal[cells[open_]].values, self.reduction.unknown.name: np.exp(x)}
                check_values(self.reduction.reduced, values)
                path[x][open_] = bounded(self.gap, arithmetic.spread(x, open_.shape), cells[open_], "a factor")
            except (ConvergenceError, ModelError, ParameterError):  # past the edge of what the parameter can be
                del path[x], last[side]
                continue
            crossed = open_[(path[x][open_] < 0) != (start[open_] < 0)]
            self._between(cells[crossed], (last[side], path[last[side]][crossed]), (x, path[x][crossed]))
            last[side], open_ = x, np.setdiff1d(open_, crossed)
        xs = np.array(sorted(path))
        for n in open_:
            distance = [abs(path[x][n]) for x in xs]
            best = int(np.argmin(distance))
            self._look_closer(cells[n : n + 1], xs[max(best - 1, 0)], xs[min(best + 1, len(xs) - 1)], start[n : n + 1])

    def _between(self, cells: Array, one: tuple[Numbers, Numbers], other: tuple[Numbers, Numbers]) -> None:
        if len(cells):
            ends = [(self.arithmetic.spread(x, cells.shape), gap) for x, gap in (one, other)]
            self.roots[cells] = refine(self.gap, cells, ends[0], ends[1], self.arithmetic, "a factor")

    def _look_closer(self, cell: Array, low: float, high: float, start: Array) -> None:
        """The gap may touch zero between two points of the scan, so close in on its extreme."""
        for _ in range(7):
            xs = np.linspace(low, high, 7)
            gaps = bounded(self.gap, self.arithmetic.number(xs), np.repeat(cell, len(xs)), "a factor")
            crossed = np.flatnonzero((gaps < 0) != (start[0] < 0))
            if len(crossed):
                n = crossed[np.argmin(abs(xs[crossed]))]
                return self._between(cell, (0.0, start), (xs[n], gaps[n : n + 1]))
            best = int(np.argmin(abs(gaps)))
            low, high = xs[max(best - 1, 0)], xs[min(best + 1, len(xs) - 1)]
        if not abs(self.nearest[cell[0]]) <= abs(gaps[best]) * (1 + 1e-9):
            self.nearest[cell], self.nearest_at[cell] = gaps[best], self.arithmetic.number(xs[best])
