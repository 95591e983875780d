"""A plant as a regenerative process, where some of its laws are not made of exponential phases.

The clocks with such laws are *general*. ``Events`` already knows what every clock does, so each general law is handed
to it as phases that stand for no time. Phase 0 means that the clock has not begun. It is moved on from there as soon as
it runs, to the phase 1, or one higher for each clock that is paused then. So after any event, the phases tell which
clocks are new, and which began together.

A ``Plant`` is a model's units with their clocks. A ``State`` has a tally of the live ones, and the queue for repair.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from reliq.markov.regenerative.process import AT_THE_START, Arrival, ClockedChain, Reward, Step, explored, overlap
from reliq.model.core.node import Node
from reliq.model.dynamics.events import Events, Running, State, count_alive
from reliq.model.dynamics.like_branches import like_branches
from reliq.model.dynamics.lumping import Lumping
from reliq.model.dynamics.phases import END, Move, Phases, phases_if_any
from reliq.model.dynamics.plant import Activity, Clock, Plant
from reliq.model.dynamics.state_words import clock_in_words
from reliq.model.dynamics.states import chain_until_failure, start_of

_NOT_BEGUN = 0


class PlantRules:
    """The ``Rules`` of a plant. They serve for one without general clocks too."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        deepest = len({units.rank for units in plant.units}) + 2
        general = Phases([(_NOT_BEGUN, sp.S.One)], [[], *[[Move(END, 1, sp.S.One)]] * deepest], is_general=True)

        def phases_of(law: Node) -> Phases:
            return phases_if_any(law, chain_until_failure) or general

        self._events = Events(plant, phases_of)
        clocks = [clock for clock in plant.clocks if self._events.phases[clock].is_general]
        # A repair that ends just as a life does is in time.
        clocks.sort(key=lambda clock: clock.activity is not Activity.IN_REPAIR)
        # Lives that end at one fixed time do so in the model's order, which tells their branches apart.
        has_only_repairs = all(clock.activity is Activity.IN_REPAIR for clock in clocks)
        self._lumping = Lumping(self._events, like_branches(plant) if has_only_repairs else [])
        alike: dict[tuple[Activity, int], list[Clock]] = {}
        for clock in clocks:
            alike.setdefault((clock.activity, self._lumping.first_like[clock.units.number]), []).append(clock)
        self._numbers = {clock: number for number, copies in enumerate(alike.values()) for clock in copies}
        """Clocks that do one job in like branches are copies of one clock."""
        self.laws = [first.law for first, *_ in alike.values()]
        self.clock_words = [
            clock_in_words(plant, first) + (" or the same in a like branch" if others else "")
            for first, *others in alike.values()
        ]

    def chain(self, *, until_down: bool) -> ClockedChain:
        chain = explored(start_of(self._events, self._lumping), self, until_down=until_down)
        return replace(chain, words=self._lumping.in_words)

    def is_up(self, state: State) -> bool:
        return self._events.is_up(state)

    def steps(self, state: State) -> Iterator[Step]:
        for running, copies in self._lumping.running(state):
            for after, multiple, rate in self._events.transitions_by(state, running):
                yield Step(after, copies * multiple, rate, self._numbers.get(running.clock))

    # Which clocks have which age

    def _general(self, state: State) -> list[Running]:
        return [running for running in self._events.running(state) if running.clock in self._numbers]

    def _begun(self, state: State) -> Counter[tuple[Clock, int]]:
        """The general clocks that have begun, whether they run or not, each with its phase."""
        plant, begun = self._plant, Counter[tuple[Clock, int]]()
        for units, tally in enumerate(state.alive):
            for (place, phase), count in tally:
                if (clock := plant.failure_clock(units, place)) in self._numbers and phase > _NOT_BEGUN:
                    begun[clock, phase] += count
        for units, phase, count in state.queue:
            if plant.repairs[units] in self._numbers and phase > _NOT_BEGUN:
                begun[plant.repairs[units], phase] += count
        return begun

    def _running(self, state: State) -> Counter[tuple[Clock, int]]:
        running = Counter[tuple[Clock, int]]()
        for each in self._general(state):
            running[each.clock, each.phase] += each.copies
        return running

    def arrival(self, state: State, source: State, fired: int | None) -> Arrival:
        running = self._running(state)
        paused = self._begun(state) - running
        new = [clock for clock, phase in running.elements() if phase == _NOT_BEGUN]
        old = [(clock, phase) for clock, phase in running.elements() if phase != _NOT_BEGUN]
        if new and old:
            raise self._overlap(new[0], next(clock for clock, _ in old))
        if source is not AT_THE_START:
            self._check_pauses(
                source, [clock for clock, _ in paused], sorted(phase for _, phase in paused.elements()), old
            )
        level = paused.total()
        while starting := [each for each in self._general(state) if each.phase == _NOT_BEGUN]:
            state = self._events.with_phase(state, starting[0], level + 1)
        numbers = tuple(sorted(self._numbers[clock] for clock, _ in running.elements()))
        return Arrival(self._lumping.lumped(state), numbers, () if new else numbers, level)

    def _check_pauses(
        self, source: State, paused: list[Clock], levels: list[int], going_on: list[tuple[Clock, int]]
    ) -> None:
        """Only a clock that runs alone can be paused, and the last to be paused must be the first to go on."""
        before = self._running(source)
        were_paused = self._begun(source) - before
        is_a_stack = levels == list(range(1, len(levels) + 1)) and all(x == len(levels) + 1 for _, x in going_on)
        may_pause = len(levels) <= were_paused.total() or before.total() == 1
        resumes = were_paused.total() - len(levels) <= (1 if going_on else 0)
        if not (is_a_stack and may_pause and resumes):
            first, *others = [*(clock for clock, _ in before.elements()), *paused, *(clock for clock, _ in were_paused)]
            raise self._overlap(first, next(iter(others), first))

    def _overlap(self, later: Clock, earlier: Clock) -> Exception:
        first, second = (f"{clock_in_words(self._plant, x)} ({x.law!r})" for x in (later, earlier))
        return overlap(first, "that of another" if later is earlier else second)

    # What the crews have to do

    def failed_units(self, state: State) -> int:
        real = (units for units in self._plant.units if not units.is_auxiliary)
        return sum(units.count - count_alive(state.alive[units.number]) for units in real)

    def _repairs(self, state: State) -> list[Running]:
        return [x for x in self._events.running(state) if x.clock.activity is Activity.IN_REPAIR]

    def busy_crews(self, states: list[State]) -> Reward:
        return {(n, None): sp.Integer(sum(x.copies for x in self._repairs(state))) for n, state in enumerate(states)}

    def finished_repairs(self, states: list[State]) -> Reward:
        reward: dict[tuple[int, int | None], sp.Expr] = {}
        for n, state in enumerate(states):
            for clock, _, phase, copies, _ in self._repairs(state):
                cause = n, self._numbers.get(clock)
                reward[cause] = reward.get(cause, 0) + copies * self._events.phases[clock].ending_rate(phase)
        return reward
