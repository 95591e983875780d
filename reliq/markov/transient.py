"""Where a chain is at given times, in numbers.

Uniformisation (Jensen 1953) lets the chain take *steps* at one constant pace, above all its rates, where a step may
leave it where it is. With P the matrix of one step, and n the mean number of steps by the time t,

    exp(Q t) = sum over k of exp(-n) n^k / k! P^k

No term is negative, so a small probability keeps its digits. There are three ways to use this, by the cost of each:

- A short time takes the sum itself, a step at a time.
- A small chain takes the sum for n = 1, and squares that matrix to double the time. Each square's rows are put back to
  a sum of 1, so that errors add up and do not double.
- A chain too large to square, at a long time, is either seen to have settled, or is left to ``long_times``.

A state is *moving* if it can be left, and otherwise *stopped*. The chance to be still moving, which is a reliability,
may fall past the range of floats, and so is kept with a logarithmic scale.

A *column* has a number for each state, such as 1 if it is up, and its answer is the sum of those times the states'
chances. Answers come as a ``Wide``, an array of floats that cannot underflow. ``weights`` are the transitions' rates.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from reliq.arithmetic import Array, Precise, Wide, balls
from reliq.errors import ConvergenceError, LimitError
from reliq.markov import poisson
from reliq.markov.long_times import Strides
from reliq.numeric import accuracy, deadline

_LARGEST_DENSE, _LARGEST_PRECISE = 1500, 300
"""The most states of a chain that is squared, in floats and with digits=."""
_LARGEST_SWINGING = 4000
"""The most states of a chain that is squared as a last resort, where ``long_times`` cannot follow it."""
_MOST_KEPT = 5_000_000
"""The entries that are kept for the next call."""
_MOST_WORK, _OVERHEAD, _MOST_SEEN = 2e9, 10_000, 1e8
"""Following a chain costs its transitions and the overhead at each step, and records each column there."""
_RESCALED_BELOW = 1e-30
_SETTLED = 1e-11
"""The relative error within which a chain is at its steady state."""
_LOG_UNSEEN, _LOG_UNDERFLOW = -40, -750
"""The logarithms of a share that cannot show in a float's digits, and of a number past the range of floats."""


class _Square(NamedTuple):
    """Over some time, the chances to go from each moving state to each moving one, and to each stopped one."""

    moving: Array
    stopped: Array
    log_scale: float
    """Of a factor on ``moving``."""

    def doubled(self) -> "_Square":
        moving, stopped, log_scale = self
        return _Square(moving @ moving, stopped + np.exp(log_scale) * moving @ stopped, 2 * log_scale).rescaled()

    def rescaled(self) -> "_Square":
        """With rows that sum to 1; or once next to nothing is moving, with the largest such chance as the scale."""
        moving, stopped, log_scale = self
        if log_scale == 0:
            totals = moving.sum(axis=1, keepdims=True) + stopped.sum(axis=1, keepdims=True)
            moving, stopped = moving / totals, stopped / totals
        top = moving.max()
        if top != 0 and (log_scale != 0 or top < _RESCALED_BELOW):
            return _Square(moving / top, stopped, log_scale + np.log(top))
        return _Square(moving, stopped, log_scale)


class _Settled(NamedTuple):
    """From this step on, the columns have these values."""

    step: int
    answers: Array


class Transient:
    """``columns`` has a weight for each state, and may be sparse. An answer is their sum over the states' chances.

    ``long_run`` gives the probability of each state in the end.
    """

    def __init__(
        self,
        sources: Array,
        targets: Array,
        weights: Array,
        start: Array,
        columns: Array,
        long_run: Callable[[], Array],
    ) -> None:
        from scipy.sparse import csr_array, issparse

        size, each = len(start), np.arange(len(start))
        totals = np.bincount(sources, weights, size)
        self._pace = 1.25 * totals.max() or 1.0  # so far above the rates that staying put does not cancel
        chances = np.append(weights / self._pace, 1 - totals / self._pace)
        self._step = csr_array((chances, (np.append(targets, each), np.append(sources, each))), (size, size))
        """Times the chances at one step, it gives those at the next."""
        self._start, self._columns, self._is_moving = start, columns, totals > 0
        self._transitions, self._long_run = (weights / self._pace, (sources, targets)), long_run
        self._kept: dict[int, _Square] = {}
        self._followed: tuple[list[Array], Array] = [], start
        """The columns at each step so far, and the chances at the next."""
        self._heights = np.ravel(columns.max(axis=0).toarray() if issparse(columns) else columns.max(axis=0))
        """The largest weight in each column."""
        self._most_steps = int(min(_MOST_WORK / (self._step.nnz + _OVERHEAD), _MOST_SEEN / columns.shape[1]))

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
        """The series from the start, which gives any fraction of a step."""
        return np.array(list(self._series(self._start)))

    def _squares(self) -> Iterator[_Square]:
        """For 1, 2, 4, ... steps."""
        is_moving, square = self._is_moving, None
        for level in count():
            deadline.check()
            if level < len(self._kept):
                square = self._kept[level]
            elif square is None:
                whole = np.transpose(sum(self._series(np.eye(len(is_moving))[:, is_moving])))
                square = _Square(whole[:, is_moving], whole[:, ~is_moving], 0.0).rescaled()
            else:
                square = square.doubled()
            if level * square.moving.size < _MOST_KEPT:
                self._kept[level] = square
            yield square

    def at(self, time: Array) -> Wide:
        """A row for each time, and a column for each of the columns."""
        if not self._is_moving.any():
            return self._as_at_the_start(len(time))
        steps = np.minimum(time, 1e305 / max(self._pace, 1)) * self._pace  # the mean number by each time
        size = len(self._start)
        if size > _LARGEST_DENSE:
            return self._of_a_large_chain(steps)
        cost_of_steps = steps.max() * (self._step.nnz + _OVERHEAD + 20 * len(time))
        cost_of_a_square = size**2 * (size + len(time))
        is_short = cost_of_steps < cost_of_a_square and steps.max() < 1e4
        return self._step_by_step(steps) if is_short else self._by_squares(steps)

    def _as_at_the_start(self, times: int) -> Wide:
        return Wide(np.tile(self._start @ self._columns, (times, 1)))

    def _blank(self, times: int) -> Wide:
        return Wide(0.0).spread((times, self._columns.shape[1]))

    def _of_a_large_chain(self, steps: Array) -> Wide:
        found, is_open = self._blank(len(steps)), np.ones(len(steps), dtype=bool)
        if steps.max() > self._most_steps // 10 and self._settled is not None:
            # Past this mean number of steps, the chance of too few to have settled is too small to count.
            is_open = steps < 2 * self._settled.step + 500
            found[~is_open] = Wide(self._settled.answers)
        is_long = steps > self._most_steps
        for points, method in ((is_open & ~is_long, self._step_by_step), (is_open & is_long, self._much_later)):
            if points.any():
                found[points] = method(steps[points])
        return found

    @cached_property
    def _strides(self) -> Strides:
        from scipy.sparse import csr_array

        return Strides(csr_array(self._transitions, self._step.shape), self._start, self._columns)

    @cached_property
    def _settled(self) -> _Settled | None:
        """The columns in the long run, if the chain is soon seen to get there.

        The *excess* is the total by which the states' chances miss the steady state, beyond a relative 1e-11 in each.
        No later step can raise it, for the steady state stays as it is, and the excess is only moved about. So the
        chain has settled once the excess is nothing beside any answer.
        """
        if not self._is_moving.all():  # the logarithm of what is still moving may be asked for
            return None
        try:
            with accuracy.collected() as errors:
                chances, end = self._start, self._long_run()
        except ConvergenceError:
            return None
        if errors:
            return None
        answers = end @ self._columns
        patience = self._most_steps // (20 if self._strides.is_possible else 2)
        for step in range(patience):
            if step % 32 == 0:
                deadline.check()
                excess = np.maximum(abs(chances / chances.sum() - end) - _SETTLED * end, 0).sum()
                if np.all(excess * self._heights <= _SETTLED * answers + 1e-300):
                    return _Settled(step, answers)
            chances = self._step @ chances
        return None

    def _much_later(self, steps: Array) -> Wide:
        """In long strides, or where those cannot be trusted, by squares after all."""
        if not self._start[self._is_moving].any():
            return self._as_at_the_start(len(steps))
        found, is_open = self._blank(len(steps)), np.ones(len(steps), dtype=bool)
        if self._strides.is_possible:
            for n in np.argsort(steps):
                if (columns := self._strides.at(steps[n])) is not None:
                    found[n], is_open[n] = columns, False
        if not is_open.any():
            return found
        if len(self._start) <= _LARGEST_SWINGING:
            found[is_open] = self._by_squares(steps[is_open])
            return found
        why = "its probabilities swing to and fro" if self._strides.is_possible else "it is too dense to eliminate"
        raise LimitError(
            f"This chain of {len(self._start):,} states can be followed only up to t = "
            f"{self._most_steps / self._pace:.3g}, for it has not settled by then, and {why}. "
            "Its steady state and its mean time to failure have no such limit."
        )

    def _by_squares(self, steps: Array) -> Wide:
        """The fraction of a step comes from the series, and then each binary digit of the whole steps from a square."""
        is_moving, whole = self._is_moving, np.floor(steps)
        chances: Array = (steps - whole)[:, None] ** np.arange(len(self._first_terms)) @ self._first_terms
        chances /= chances.sum(axis=1, keepdims=True)
        moving, stopped, log_scale = chances[:, is_moving], chances[:, ~is_moving], np.zeros(len(steps))
        squares = self._squares()
        while whole.any():
            square, odd = next(squares), np.flatnonzero(whole % 2)
            if odd.size:
                stopped[odd] += np.exp(log_scale[odd, None]) * moving[odd] @ square.stopped
                moved = moving[odd] @ square.moving
                top = moved.max(axis=1)
                scale = np.where(top < _RESCALED_BELOW, np.maximum(top, 1e-300), 1)
                moving[odd] = moved / scale[:, None]
                log_scale[odd] = log_scale[odd] + square.log_scale + np.log(scale)
            whole = np.floor(whole / 2)
        found = Wide(moving @ self._columns[is_moving]) * Wide.exp(log_scale[:, None])
        found = (found + stopped @ self._columns[~is_moving]).spread((len(steps), self._columns.shape[1]))
        if (early := np.flatnonzero(steps < 1e-3)).size:  # the powers of so short a time may underflow
            found[early] = self._step_by_step(steps[early])
        return found

    def _step_by_step(self, steps: Array) -> Wide:
        """The Poisson sum itself."""
        return poisson.sums(steps, self._columns_by_step(steps.max(keepdims=True)))

    def _columns_by_step(self, longest: Array) -> Array:
        """A row for each step that can matter, for a mean number of steps that is the one entry of ``longest``."""
        seen, chances = self._followed
        seen = list(seen)
        terms = int(longest[0] + 9 * np.sqrt(longest[0]) + 15)  # nine standard deviations
        while True:
            while len(seen) < terms:
                deadline.check()
                seen.append(chances @ self._columns)
                chances = self._step @ chances
            (logs,), table = poisson.log_weights(longest, terms), np.array(seen[:terms])
            cannot_show = logs[-1] + np.log(self._heights) <= np.log(np.exp(logs) @ table) + _LOG_UNSEEN
            # A column that is still 0 may be so for good. It is given the steps to reach any state, within reason.
            is_hopeless = logs[-1] < _LOG_UNDERFLOW and terms > min(len(chances), 200)
            if cannot_show.all() or is_hopeless:
                break
            terms += 10 + terms // 8
        if table.size < _MOST_KEPT:
            self._followed = seen, chances
        return table


def precisely_at(
    sources: Array, targets: Array, weights: Array, start: Array, columns: Array, time: Array, arithmetic: Precise
) -> Array:
    """As ``Transient.at``, in mpmath numbers: by Arb's matrix exponential, with as many bits as its balls need."""
    size = len(start)
    if size > _LARGEST_PRECISE:
        raise LimitError(f"With digits=, a function of time takes a chain of at most {_LARGEST_PRECISE} states.")

    def as_balls(numbers: Array) -> list[arb]:
        return [balls.from_mpf(x) for x in arithmetic.number(numbers).ravel()]

    def compute(when: arb, found: dict[int, arb_mat], column: int, bits: int) -> arb:
        """``found`` keeps all the columns for each number of bits."""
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
