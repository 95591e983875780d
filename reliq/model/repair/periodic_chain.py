"""A tested plant whose units depend on one another, as a regenerative process.

Shared crews, standby and halting tie tested units together, and so does the first failure. The state then also says
which test comes next, and the wait for it is a clock of fixed length. It is the only clock, so every law must be made
of exponential phases. The last test of a common period leads back to the first.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from reliq.errors import LimitError, ModelError
from reliq.markov.regenerative.process import AT_THE_START, Arrival, ClockedChain, Reward, Step, explored, overlap
from reliq.model.dynamics.clocked import PlantRules
from reliq.model.dynamics.events import State
from reliq.model.dynamics.plant import Plant
from reliq.model.dynamics.states import start_of
from reliq.model.lifetimes.deterministic import Deterministic
from reliq.model.repair.periodic_formulas import common_period

_MOST_ROUNDS = 400


class Waiting(NamedTuple):
    state: State
    round: int
    """The number of the next."""


class _Round(NamedTuple):
    """The tests that come at one time."""

    wait: sp.Expr
    units: list[int]


def _rounds(plant: Plant) -> tuple[list[_Round], int]:
    """From time 0 until they repeat, and the number of the one that follows the last."""
    tests = [(units.number, *test) for units in plant.units for test in units.tests]
    period = common_period([every for _, every, _ in tests])
    shares = [(n, *(sp.cancel(x / (period or 1)) for x in times)) for n, *times in tests]
    if period is None or not all(first.is_number for _, _, first in shares):
        raise ModelError(
            "These tested parts depend on one another, so their tests need a common period, with each first test at a "
            "known share of it. Give symbols their values with subs(), or simulate the system."
        )
    # From the time after which every schedule is under way, there is one more period.
    settled = max(sp.S.Zero, *(first - every for _, every, first in shares))
    if sum((settled + 1) / every for _, every, _ in shares) > _MOST_ROUNDS * len(shares):
        raise LimitError(
            "These tested parts depend on one another, and their tests take too long to repeat. Simulate it."
        )
    due: dict[sp.Expr, set[int]] = {}
    for number, every, first in shares:
        for time in (first + n * every for n in range(sp.floor((settled + 1 - first) / every) + 1)):
            due.setdefault(time, set()).add(number)
    times = sorted(due.keys() - {0})
    again = next(time for time in times if time > settled)
    waits = [later - time for time, later in pairwise([0, *times, again + 1])]
    rounds = [_Round(wait * period, sorted(due[time])) for wait, time in zip(waits, [*times, again], strict=True)]
    position = times.index(again)
    if rounds[-1] == rounds[position]:
        return rounds[:-1], position
    return rounds, position + 1


class TestedRules(PlantRules):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._general_words = [f"{words} ({law!r})" for words, law in zip(self.clock_words, self.laws, strict=True)]
        self._rounds, self._after_the_last = _rounds(plant)
        self._waits = list(dict.fromkeys(x.wait for x in self._rounds))
        self.laws = [Deterministic(wait) for wait in self._waits]
        self.clock_words = ["the wait for the next test"] * len(self.laws)

    def chain(self, *, until_down: bool) -> ClockedChain:
        if self._general_words:
            raise overlap(self._general_words[0], "the wait for a proof test")
        start = {Waiting(state, 0): chance for state, chance in start_of(self._events, self._lumping).items()}
        return replace(explored(start, self, until_down=until_down), words=self._in_words)

    def _in_words(self, waiting: Any) -> str:
        if not isinstance(waiting, Waiting):
            return self._lumping.in_words(waiting)
        which = f"; round {waiting.round + 1} of the tests is next" if len(self._rounds) > 1 else ""
        return self._lumping.in_words(waiting.state) + which

    def _clock(self, waiting: Waiting) -> int:
        return self._waits.index(self._rounds[waiting.round].wait)

    def is_up(self, state: Any) -> bool:
        return super().is_up(state.state)

    def steps(self, state: Any) -> Iterator[Step]:
        for step in super().steps(state.state):
            yield step._replace(target=Waiting(step.target, state.round))
        following = state.round + 1 if state.round + 1 < len(self._rounds) else self._after_the_last
        for after, chance in self._events.tested(state.state, self._rounds[state.round].units):
            yield Step(Waiting(after, following), 1, chance, self._clock(state))

    def arrival(self, state: Any, source: Any, fired: int | None) -> Arrival:
        running = (self._clock(state),)
        lumped = Waiting(self._lumping.lumped(state.state), state.round)
        return Arrival(lumped, running, running if fired is None and source is not AT_THE_START else ())

    def failed_units(self, state: Any) -> int:
        return super().failed_units(state.state)

    def busy_crews(self, states: list[Any]) -> Reward:
        return super().busy_crews([x.state for x in states])

    def finished_repairs(self, states: list[Any]) -> Reward:
        """A unit that a test renews at once counts too."""
        reward = dict(super().finished_repairs([x.state for x in states]))
        for n, waiting in enumerate(states):
            at_once = (x for x in self._rounds[waiting.round].units if x not in self._plant.repairs)
            reward[n, self._clock(waiting)] = sp.Integer(sum(self._events.unseen(waiting.state, x) for x in at_once))
        return reward
