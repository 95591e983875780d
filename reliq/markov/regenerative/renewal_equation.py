"""Functions of time of a clocked chain, from its Markov renewal equation, in floats.

Let V_i(t) be a chance, or an expected count, at the time t after a regeneration in state i. Either the first period is
still going on, which gives E_i(t), or it ended at an age x in some state j, with the chance dK_ij(x):

    V_i(t) = E_i(t) + sum over j of the integral from 0 to t of dK_ij(x) V_j(t - x)

A clock with a fixed time D puts a *kink* into V at D, 2D and so on, which defeats the inversion of a Laplace transform.
So the equation is solved in time, with V a polynomial on each panel. Panels end at the kinks, and are made as wide as
the accuracy allows. The equation is met at a panel's start and at its Radau points, which is stable even where a panel
spans very many periods (Brunner, 2004).

V has a *column* for each of some sets of states that share out all of them, and a last one that counts a reward. The
solution goes only as far as it is asked, or until it has *settled* into a constant or an exponential decay.
"""

import heapq
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from reliq.arithmetic import Array
from reliq.errors import LimitError, ModelError
from reliq.markov.regenerative.ageing import MOST_MEMBERS, Ageing, solved
from reliq.markov.regenerative.embedded import Embedding
from reliq.markov.regenerative.kernel import FLOOR, Beginnings, Kernel, kernel_of
from reliq.markov.regenerative.numbers import Timed
from reliq.markov.regenerative.process import ClockedChain, NotRegenerative, Reward, time_in
from reliq.numeric import accuracy, deadline
from reliq.numeric.quadrature.legendre import NODES, SIZE, Panels, basis

_RADAU = np.sort(legendre.legroots([0] * (SIZE - 2) + [-1, 1]).real)  # from numpy 2.5, real roots come as complex
_POINTS = np.array([0, *(_RADAU[:-1] + 1) / 2, 1])
_FIT = np.linalg.inv(basis(_POINTS))
_SIDES = np.array([1, *[0] * (SIZE - 2), -1])
"""The ends of a panel are limits from within it."""
_SAME_TIME, _NARROWEST = 2e-13, 1e-12
"""As shares of the time. Sums of the same fixed times may differ by their rounding."""
_TOLERANCE, _SETTLED, _PROMISED = 1e-10, 3e-10, 1e-8
_HOPELESS = 1e-5
"""An error at which the rounding has taken over."""
_ROUNDING = 1e-14
"""Of the points of a panel, as a share of the time. In a very narrow one it makes V look rough."""
_UNRESOLVED = 100 * FLOOR
_FIRST_PANEL = 64
"""In first panels of the kernel."""
_GENERATIONS = 8
"""So many periods after V or its slope last jumped, a kink is too smooth to need an edge."""
_MOST_PANELS = 6000


class Values(NamedTuple):
    """With a row for each time."""

    logs: Array
    """The logarithms of the chances, which may be past the range of floats."""
    counts: Array
    log_rate: Array
    """Of the count's slope, which leaves out its jumps. For a first failure it is over R, and so is the hazard."""


def require_no_pauses(chain: ClockedChain) -> None:
    if any(chain.levels):
        raise NotRegenerative(
            "In this system a time that is not made of exponential phases can be paused, and go on later. Its steady "
            "state and the moments of its first failure are exact, but a function of time can only be simulated."
        )


class Renewal:
    """``sets`` share out the states. If the chain ``stops`` at its first failure, they are those up and those down."""

    def __init__(self, timed: Timed, sets: Sequence[Sequence[int]], counted: Reward, *, stops: bool = False) -> None:
        chain = timed.chain
        require_no_pauses(chain)
        if len(chain.regenerating) > MOST_MEMBERS:
            raise LimitError(
                f"This system regenerates in {len(chain.regenerating):,} states, and the limit for a function of time "
                f"is {MOST_MEMBERS}. It can be simulated."
            )
        self._timed, self._stops, self._rewards = timed, stops, [*map(time_in, sets), counted]
        columns = np.zeros((len(chain), len(sets) + 1))
        for column, states in enumerate(sets):
            columns[list(states), column] = 1
        embedding = Embedding(chain, [counted], timed)
        self._kernels: list[Kernel] = []
        kinks, early = set[float](), []
        for period in chain.periods:
            race, outputs = embedding.race_of(period)
            ageing = Ageing(race, timed.durations, FLOOR)
            self._kernels.append(kernel_of(ageing, outputs, columns[period.members], chain.regenerating))
            kinks.update(ageing.kinks)
            early += [ageing.early] if ageing.is_left.any() else []
        self._order = np.argsort([state for period in chain.periods for state in period.entries])
        self._delays, self._earliest = sorted(kinks), _FIRST_PANEL * min(early, default=1.0)
        self._start = np.array([timed.number(chain.start[x]) if x in chain.start else 0 for x in chain.regenerating])
        self._table = Panels(np.zeros(1), np.zeros((0, SIZE, len(self._start), len(sets) + 1)))
        self._beginnings = Beginnings()
        self._kinks = [(delay, 1) for delay in self._delays]
        """A heap of those ahead, each with its generation."""
        self._generation: int | None = None
        """That of the kink at which the table ends, if it ends at one."""
        self._width, self._error, self._next_test = self._earliest, 0.0, 0.0
        self._decay: float | None = None
        """Once it has settled: the constant hazard of the first failure, or 0 if the chances stay as they are."""

    @property
    def _end(self) -> float:
        return float(self._table.edges[-1])

    # One panel after another

    def _solved_to(self, stop: float) -> Array:
        """V at the points of the next panel."""
        times = self._end + (stop - self._end) * _POINTS
        nudges = _SIDES * _SAME_TIME * times
        parts = [kernel.applied(self._table, self._beginnings, stop, times, nudges) for kernel in self._kernels]
        known, weights = (np.concatenate(x, axis=1)[:, self._order] for x in zip(*parts, strict=True))
        size = known.shape[0] * known.shape[1]
        # By state and then by point, so that a state's own equations are its pivots.
        matrix = np.eye(size) - (weights @ _FIT).transpose(1, 0, 2, 3).reshape(size, size)
        values = solved(matrix, known.transpose(1, 0, 2).reshape(size, -1))
        return values.reshape(-1, SIZE, known.shape[2]).transpose(1, 0, 2)

    @property
    def _next_kink(self) -> float:
        time, _ = self._kinks[0] if self._kinks else (np.inf, 0)
        return time

    def _advance(self) -> None:
        deadline.check()
        if len(self._table.edges) > _MOST_PANELS or self._error > _HOPELESS:
            raise LimitError(f"This system does not settle, and reliq cannot follow it past t = {self._end:.4g}.")
        start, kink = self._end, self._next_kink
        narrowest = max(_NARROWEST * start, self._earliest)
        self._width = max(self._width, narrowest)
        while True:
            stop = kink if start + 1.1 * self._width >= kink else start + self._width
            values = self._solved_to(stop)
            roughness = abs(np.tensordot(_FIT[-2:], values, 1)).max(axis=0)
            rounding = _ROUNDING * stop / (stop - start) * np.ptp(values, axis=0)
            excess = np.max(roughness / (_TOLERANCE * values.max(axis=0) + rounding + _UNRESOLVED))
            if excess <= 1 or self._width <= narrowest:
                break
            self._width = max((stop - start) / (2 if excess < 1e3 else 4), narrowest)
        # The chances add up to 1, and what they lack measures the rounding, which grows with the number of periods.
        total = values[:, :, :-1].sum(axis=2, keepdims=True)
        self._error += abs(total - 1).max() * (1 - start / stop) if start > 4 * self._earliest else 0
        values[:, :, :-1] /= total
        coefficients = np.concatenate([self._table.coefficients, np.tensordot(_FIT, values, 1)[None]])
        self._table = Panels(np.append(self._table.edges, stop), coefficients)
        self._width = min(self._width * self._growth(excess), 3 * stop)
        self._pass_on_kink(start)
        self._generation = None
        while self._next_kink <= stop * (1 + _SAME_TIME):
            _, generation = heapq.heappop(self._kinks)
            self._generation = min(generation, self._generation or generation)

    @staticmethod
    def _growth(excess: float) -> float:
        """The roughness grows about as the 14th power of the width, until it is lost in the rounding."""
        return 3.0 if excess < 1e-3 else float(np.clip(0.9 * excess ** (-1 / 14), 1.2, 2))

    def _pass_on_kink(self, time: float) -> None:
        """A kink comes again after each fixed time."""
        if self._generation is None:
            return
        both, sides = np.full(2, time), np.array([-1, 1]) * _SAME_TIME * time
        values, slopes = self._table.at(both, sides), self._table.at(both, sides, slope=True)
        jump = abs(np.diff(values, axis=0)) + 1e-3 * abs(np.diff(slopes, axis=0)) * self._delays[0]
        generation = 1 if np.any(jump > 10 * _TOLERANCE * values.max(axis=0) + FLOOR) else self._generation + 1
        if generation <= _GENERATIONS:
            for delay in self._delays:
                heapq.heappush(self._kinks, (time + delay, generation))

    def _reach(self, time: float) -> None:
        while self._decay is None and self._end <= max(time * (1 + _SAME_TIME), 16 * self._earliest):
            self._advance()
            if self._end >= self._next_test:
                self._decay, self._next_test = self._settled_decay(), 1.3 * self._end
        if self._error > _PROMISED:
            accuracy.report(self._error, "this function of time", method="renewal equation")

    # The long run

    @cached_property
    def _long_run(self) -> Array | None:
        with suppress(ModelError):
            return self._timed.long_run(self._rewards).total
        return None

    @cached_property
    def _mean(self) -> float | None:
        return self._timed.moment(1)

    def _from_start(self, times: Array, *, slope: bool = False) -> Array:
        return np.tensordot(self._table.at(times, _SAME_TIME * times, slope=slope), self._start, (1, 0))

    def _settled_decay(self) -> float | None:
        """Whatever looks settled over the later half of the table is held against an exact value too."""
        times = self._end * np.array([*(1 + NODES) / 2, 1])
        values = np.maximum(self._from_start(times), 0)
        chances, counts = values[:, :-1], values[:, -1]
        if self._stops and chances[-1, 0] < _UNRESOLVED:
            earlier, later = np.log(np.maximum(chances[[0, -1], 0], 1e-300))
            return float(max(earlier - later, 1) / (times[-1] - times[0]))
        if np.all(np.ptp(chances, axis=0) <= _SETTLED * chances[-1] + FLOOR) and self._long_run is not None:
            *limits, rate = self._long_run
            lag = counts[-1] - counts - rate * (times[-1] - times)
            is_at_limit = np.all(abs(chances[-1] - limits) <= 3 * _SETTLED * chances[-1] + FLOOR / _TOLERANCE)
            if is_at_limit and np.all(abs(lag) <= (_SETTLED + 10 * self._error) * counts[-1]):
                return 0.0
        return self._constant_hazard(times, chances) if self._stops else None

    def _constant_hazard(self, times: Array, chances: Array) -> float | None:
        works, fails = chances.T
        hazards = np.where(fails < 0.5, -np.log1p(-np.minimum(fails, 0.5)), -np.log(works))
        rate = (hazards[-1] - hazards[0]) / (times[-1] - times[0])
        if not rate > 0 or np.any(abs(hazards[-1] - hazards - rate * (times[-1] - times)) > 1e-10 * rate * times[-1]):
            return None
        area = np.diff(self._table.edges) @ self._table.coefficients[:, 0, :, 0] @ self._start
        if self._mean is None or not abs(area + works[-1] / rate - self._mean) <= 3 * _SETTLED * self._mean:
            return None
        # While most of the life is still to come, the exact mean gives the rate more digits.
        return float(works[-1] / (self._mean - area) if area < self._mean / 2 else rate)

    # Answers

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def at(self, times: Array) -> Values:
        self._reach(times.max())
        early = 4 * self._earliest
        inside = np.clip(times, early, self._end)
        values, slopes = np.maximum(self._from_start(inside), 0), self._from_start(inside, slope=True)
        rates = slopes[:, -1]
        if self._stops:  # from whichever tail has the digits
            rates = np.where(values[:, 0] < 0.5, -slopes[:, 0], rates)
        logs, log_rates = np.log(values), np.log(np.maximum(rates, 0))
        if (is_early := times < early).any():
            logs[is_early], log_rates[is_early] = self._as_powers(times[is_early], early)
        if self._stops:
            log_rates = np.where(logs[:, 0] > -np.inf, log_rates - logs[:, 0], -np.inf)
        found = Values(logs[:, :-1], np.exp(logs[:, -1]), log_rates)
        return self._continued(found, times - self._end) if self._decay is not None else found

    def _as_powers(self, times: Array, early: float) -> tuple[Array, Array]:
        """So early, each column has left its value at 0 by a power of the time."""
        start, first, second = np.maximum(self._from_start(np.array([0, early, 2 * early])), 0)
        start[start <= 1e-6 * first] = 0  # it is 0 but for the rounding
        change = first - start
        powers = np.clip(np.nan_to_num(np.log2((second - start) / change), nan=1), 1e-3, 1e3)
        powers = np.where(abs(powers - powers.round()) < 1e-3, powers.round(), powers)
        log_times = np.log(times / early)[:, None]
        from_zero = np.log(first) + powers * log_times
        logs = np.where(start > 0, np.log(start + change * np.exp(powers * log_times)), from_zero)
        if change[-1] <= 0:
            return logs, np.full(len(times), -np.inf)
        growth = (powers[-1] - 1) * log_times[:, 0] if powers[-1] != 1 else np.zeros(len(times))
        return logs, np.log(change[-1] * powers[-1] / early) + growth

    def _continued(self, at_end: Values, later: Array) -> Values:
        """Past the end of the table, by so much."""
        logs, count, log_rate = at_end
        past = later >= 0
        if self._decay:
            works, fails = np.exp(logs[past].T)
            logs[past, 0] -= self._decay * later[past]
            count[past] -= works * np.expm1(-self._decay * later[past])
            logs[past, 1] = np.log(fails - works * np.expm1(-self._decay * later[past]))
            log_rate[past] = np.log(self._decay)
        else:
            *_, rate = self._long_run  # type: ignore[misc]
            count[past], log_rate[past] = count[past] + rate * later[past], np.log(rate)
        return Values(logs, count, log_rate)

    def edges(self, until: float) -> Array:
        """The times between which every answer is smooth."""
        self._reach(until)
        return self._table.edges[1:]

    def jumps(self, until: float) -> dict[float, float]:
        """Those of the count, at the times up to that one."""
        edges = self.edges(until)[:-1]
        edges = edges[(edges <= until * (1 + _SAME_TIME)) & (edges >= min(self._delays, default=np.inf))]
        before, after = (self._table.at(edges, side * _SAME_TIME * edges)[:, :, -1] @ self._start for side in (-1, 1))
        is_jump = after - before > _TOLERANCE * after
        return dict(zip(edges[is_jump].tolist(), (after - before)[is_jump].tolist(), strict=True))
