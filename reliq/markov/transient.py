"""Where a chain is at given times, in numbers.

Uniformisation writes exp(Q h) as a series with no negative term. Squaring then doubles the time, and each square's
rows are put back to a sum of 1, so that errors add up and do not double. A small probability keeps its digits.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import count

import numpy as np
from flint import arb, arb_mat

from reliq.arithmetic import Array, Precise, Wide, balls
from reliq.errors import LimitError

_LARGEST_DENSE, _LARGEST_PRECISE, _MOST_KEPT = 1500, 300, 5_000_000
_MOST_WORK, _OVERHEAD = 2e9, 10_000

Square = tuple[Array, Array, float]
"""The chances to be in a state that can be left and in one that cannot, and the logarithm of a factor on the first."""


def _rescaled(moving: Array, stopped: Array, scale: float) -> Square:
    if scale == 0:
        totals = moving.sum(axis=1, keepdims=True) + stopped.sum(axis=1, keepdims=True)
        moving, stopped = moving / totals, stopped / totals
    top = moving.max()
    return (moving / top, stopped, scale + np.log(top)) if top and (scale or top < 1e-30) else (moving, stopped, scale)


class Transient:
    """``columns`` has a weight for each state. An answer is their sum over the chances to be in each."""

    def __init__(self, sources: Array, targets: Array, weights: Array, start: Array, columns: Array) -> None:
        from scipy.sparse import csr_array, diags_array

        size = len(start)
        rates = csr_array((weights, (sources, targets)), (size, size))
        totals = rates.sum(axis=1)
        # A power of 2, so that a time splits into steps exactly; and large, so that staying put does not cancel.
        self._pace = 2.0 ** np.ceil(np.log2(1.25 * totals.max() or 1))
        self._step = (rates / self._pace + diags_array(1 - totals / self._pace)).T.tocsr()
        self._start, self._columns, self._is_moving = start, columns, totals > 0
        self._kept: dict[int, Square] = {}

    def _series(self, first: Array) -> Iterator[Array]:
        """The terms of exp(step) times ``first``, until no entry changes."""
        total, term, order = first.copy(), first, 0
        while np.any(term > 1e-18 * total):
            yield term
            order += 1
            term = self._step @ term / order
            total += term

    @cached_property
    def _first_terms(self) -> Array:
        return np.array(list(self._series(self._start)))

    def _squares(self) -> Iterator[Square]:
        """For 1, 2, 4, ... steps."""
        is_moving, square = self._is_moving, None
        for level in count():
            if level < len(self._kept):
                square = self._kept[level]
            elif square is None:
                whole = np.transpose(sum(self._series(np.eye(len(is_moving))[:, is_moving])))
                square = _rescaled(whole[:, is_moving], whole[:, ~is_moving], 0.0)
            else:
                moving, stopped, scale = square
                square = _rescaled(moving @ moving, stopped + np.exp(scale) * moving @ stopped, 2 * scale)
            if level * square[0].size < _MOST_KEPT:
                self._kept[level] = square
            yield square

    def at(self, time: Array) -> Wide:
        """A row for each time, and a column for each of the columns."""
        is_moving, size = self._is_moving, len(self._start)
        if not is_moving.any():
            return Wide(np.tile(self._start @ self._columns, (len(time), 1)))
        steps = np.minimum(time, 1e305 / max(self._pace, 1)) * self._pace
        work = steps.max() * (self._step.nnz + _OVERHEAD + 20 * len(time))
        if size > _LARGEST_DENSE or (work < size**2 * (size + len(time)) and steps.max() < 1e4):
            return self._step_by_step(steps)
        whole = np.floor(steps)
        chances = (steps - whole)[:, None] ** np.arange(len(self._first_terms)) @ self._first_terms
        chances /= chances.sum(axis=1, keepdims=True)
        moving, stopped, scale = chances[:, is_moving], chances[:, ~is_moving], np.zeros(len(time))
        for onward, stopping, factor in self._squares() if whole.any() else ():
            if (odd := np.flatnonzero(whole % 2)).size:
                stopped[odd] += np.exp(scale[odd, None]) * moving[odd] @ stopping
                moved = moving[odd] @ onward
                top = np.where(moved.max(axis=1) < 1e-30, np.maximum(moved.max(axis=1), 1e-300), 1)
                moving[odd], scale[odd] = moved / top[:, None], scale[odd] + factor + np.log(top)
            if not (whole := np.floor(whole / 2)).any():
                break
        found = Wide(moving @ self._columns[is_moving]) * Wide.exp(scale[:, None])
        found = (found + stopped @ self._columns[~is_moving]).spread((len(time), self._columns.shape[1]))
        if (early := np.flatnonzero(steps < 1e-3)).size:
            found[early] = self._step_by_step(steps[early])
        return found

    def _step_by_step(self, steps: Array) -> Wide:
        """The Poisson sum itself. It serves a large chain, and a time so short that its powers underflow."""
        from scipy.special import gammaln, logsumexp

        def log_weights(times: Array, terms: int) -> Array:
            logs = np.arange(terms) * np.maximum(np.log(times[:, None]), -1e300) - gammaln(np.arange(terms) + 1)
            return logs - logs.max(axis=1, keepdims=True)

        most, chances = steps.max(keepdims=True), self._start
        seen: list[Array] = []
        terms = int(most[0] + 9 * np.sqrt(most[0]) + 15)
        if terms * (self._step.nnz + _OVERHEAD) > _MOST_WORK:
            raise LimitError(
                f"A chain of over {_LARGEST_DENSE:,} states is followed one transition at a time, and this time is too "
                "long for that. Its steady state and its mean time to failure have no such limit."
            )
        while True:  # until the next term could not show, or is past the range of floats by as many as there are states
            while len(seen) < terms:
                seen.append(chances @ self._columns)
                chances = self._step @ chances
            logs = log_weights(most, terms)[0]
            is_settled = logs[-1] + np.log(self._columns.max(axis=0)) <= np.log(np.exp(logs) @ seen) - 40
            if is_settled.all() or (logs[-1] < -750 and terms > min(len(chances), 200)):
                break
            terms += 10 + terms // 8
        found, table = Wide(0.0).spread((len(steps), self._columns.shape[1])), np.array(seen)
        for batch in np.array_split(np.arange(len(steps)), 1 + len(steps) * table.size // 5_000_000):
            weights = np.exp(logs := log_weights(steps[batch], terms))
            totals = weights.sum(axis=1, keepdims=True)
            found[batch] = Wide(sums := weights @ table / totals)
            if (lost := (sums[:, table.any(axis=0)] < 1e-280).any(axis=1)).any():
                found[batch[lost]] = Wide.exp(logsumexp(logs[lost, :, None] + np.log(table), axis=1)) / totals[lost]
        return found


def precisely_at(
    sources: Array, targets: Array, weights: Array, start: Array, columns: Array, time: Array, arithmetic: Precise
) -> Array:
    """By Arb's matrix exponential, with as many bits as its enclosures need."""
    size = len(start)
    if size > _LARGEST_PRECISE:
        raise LimitError(f"With digits=, a function of time takes a chain of at most {_LARGEST_PRECISE} states.")

    def as_balls(numbers: Array) -> list[arb]:
        return [balls.from_mpf(x) for x in arithmetic.number(numbers).ravel()]

    def compute(when: arb, found: dict[int, arb_mat], column: int, bits: int) -> arb:
        with balls.working_precision(bits + 20):
            if bits not in found:
                generator = arb_mat(size, size)
                for source, target, weight in zip(sources.tolist(), targets.tolist(), as_balls(weights), strict=True):
                    generator[source, target] += weight * when
                    generator[source, source] -= weight * when
                found[bits] = arb_mat([as_balls(start)]) * generator.exp() * arb_mat(list(map(as_balls, columns)))
            return found[bits][0, column]

    def row(when: arb) -> list[arb]:
        found: dict[int, arb_mat] = {}
        bits = arithmetic.context.prec
        return [balls.to_mpf(balls.refined(partial(compute, when, found, n), bits)) for n in range(columns.shape[1])]

    return arithmetic.number([row(when) for when in as_balls(time)])
