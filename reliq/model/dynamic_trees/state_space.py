"""The states of one module of a dynamic fault tree, and the steps between them.

Each event is a run of exponential phases. Time passes in a state only once nothing is left to happen at once, which is
dealt with in this order:

1. An event that is due fails, if its place among simultaneous failures cannot matter.
2. Chance decides the first phase of an event, or whether a PDEP acts.
3. One of the other events that are due fails. The tree does not say which, so each is tried, and all must agree.

Every state is first brought to a canonical form, without what cannot matter and with its symmetries sorted.

An event is *due* if it must fail at once, as when a dependency (an FDEP, or by chance a PDEP) has been triggered. A
*restriction* is a SEQ or a MUTEX, which can forbid a failure. An event's *stage* is its phase. The sets in a ``State``
are integers, so ``state.failed >> n & 1`` asks whether element n has failed.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import sympy as sp

from reliq.markov.chain import FAILED, Chain, exact_multiple
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    EVENT,
    PRIORITY_GATES,
    RESTRICTIONS,
    SPARE,
    Element,
    dependencies_of,
    is_self_contained,
    numbers_of,
    reached,
    watchers_of,
)
from reliq.model.dynamic_trees.least_size import fewest_moves
from reliq.model.dynamic_trees.merging import (
    MOST_MOVES,
    Branching,
    Move,
    OpenChoice,
    Step,
    merged_chain,
    too_many_moves,
)
from reliq.model.dynamic_trees.semantics import Semantics, State, bits, order_matters, with_stage
from reliq.model.dynamic_trees.symmetry import Replica, Symmetries
from reliq.model.dynamics.phases import END, Phases

_ONE = sp.S.One
_UNDRAWN = -2
"""The stage of an event whose first phase chance has yet to decide."""
_MOST_NAMES_SHOWN = 6

_PhaseRates = tuple[tuple[tuple[int, sp.Expr], ...], ...]
"""From each phase, the next ones and their rates."""


class Life(NamedTuple):
    phases: Phases
    words: Callable[[int], str] | None = None
    """What each phase is, if the event stands for an inner module."""


class _Ageing(NamedTuple):
    dormant: _PhaseRates
    active: _PhaseRates


class _Dependency(NamedTuple):
    """All but the chance are sets of elements, as bits."""

    itself: int
    trigger: int
    dependents: int
    chance: sp.Expr


def order_sensitive_events(elements: Sequence[Element]) -> set[int]:
    """Those for which it may matter whether they fail just before another event, or just after."""
    watchers = watchers_of(elements)
    sharing_gates = [gate for gate in numbers_of(elements, SPARE) if not is_self_contained(elements, watchers, gate)]
    order_sensitive = numbers_of(elements, *PRIORITY_GATES, *RESTRICTIONS) + sharing_gates
    dependencies = dependencies_of(elements)
    causes = reached(order_sensitive, lambda n: [*elements[n].watched, *dependencies[n]])
    return {number for number in causes if elements[number].kind == EVENT}


class StateSpace:
    """``values`` has the dormancy factor of each event, and the probability of each dependency."""

    def __init__(
        self, elements: Sequence[Element], top: int, lives: Mapping[int, Life], values: Mapping[int, sp.Expr]
    ) -> None:
        self._elements, self._top, self._lives = elements, top, lives
        self._semantics = Semantics(elements, top)
        self._ageing: dict[int, _Ageing] = {}
        for event, life in lives.items():
            dormancy = _ONE if elements[event].wakes_with == ALWAYS else values[event]
            self._ageing[event] = _Ageing(dormant=_at_pace(life.phases, dormancy), active=_at_pace(life.phases, _ONE))
        self._dependencies = [
            _Dependency(1 << number, 1 << element.trigger, bits(element.dependents), values[number])
            for number, element in enumerate(elements)
            if element.dependents
        ]
        self._order_sensitive = bits(order_sensitive_events(elements))
        laws = {event: (self._ageing[event], *life.phases.start) for event, life in lives.items()}
        self._symmetries = Symmetries(elements, laws)
        self._representative = cache(self._symmetries.representative)

    def chain(self) -> Chain:
        start = self._semantics.start(tuple(map(self._first_stage, range(len(self._elements)))))
        first = self._canonical(start)
        try:
            steps = self._steps_if_not_too_many(first) if isinstance(first, State) else {}
            chain = merged_chain(first, lambda state: steps.pop(state, None) or self._step(state))
        except OpenChoice as choice:
            due = [repr(self._elements[event].name) for event in self._lives if choice.state.due >> event & 1]
            raise order_matters(f"{' and '.join(due[:_MOST_NAMES_SHOWN])} fail at one instant") from None
        return replace(chain, words=self._in_words)

    def _steps_if_not_too_many(self, first: State) -> dict[State, Step]:
        """Refuses a chain that is sure to be too large. Returns the steps that it took to find out."""
        steps: dict[State, Step] = {}

        def step_from(state: State) -> Step:
            if state not in steps:
                steps[state] = self._step(state)
            return steps[state]

        for gate, groups in self._symmetries.by_gate.items():
            apart = [group for group in groups if self._shares_no_input(group[0])]
            if fewest_moves(first, step_from, apart, self._elements[gate].threshold) > MOST_MOVES:
                raise too_many_moves()
        return steps

    def _shares_no_input(self, replica: Replica) -> bool:
        return {x for number in replica for x in self._elements[number].inputs} <= set(replica)

    def _first_stage(self, number: int) -> int:
        if number not in self._lives:
            return 0
        first_phases = [phase for phase, _ in self._lives[number].phases.start]
        is_certain = len(first_phases) == 1 and END not in first_phases
        return first_phases[0] if is_certain else _UNDRAWN

    def _canonical(self, state: State) -> State | str:
        """The one state that stands for all that differ in what cannot matter, or by a symmetry. FDEPs act here."""
        if state.failed >> self._top & 1:
            return FAILED
        for itself, trigger, dependents, chance in self._dependencies:
            if state.failed & trigger and not state.failed & itself and chance is _ONE:
                state = state._replace(failed=state.failed | itself, due=state.due | dependents)
        return self._representative(self._semantics.pruned(state))

    def _step(self, state: State) -> Step:
        working = [event for event in self._lives if not state.failed >> event & 1]
        multiplicities = self._symmetries.multiplicities(state, working)
        events = list(multiplicities)
        due = [event for event in events if state.due >> event & 1]
        for event in due:
            if not self._order_sensitive >> event & 1:
                return Step(Branching.CHOICE, self._failures_at_once(state, [event]))
        if outcomes := self._next_draw(state, events):
            moves = [Move(self._canonical(after), chance) for after, chance in outcomes if chance != 0]
            return Step(Branching.CHANCES, moves)
        if choices := self._failures_at_once(state, due):
            return Step(Branching.CHOICE, choices)
        return Step(Branching.RATES, list(self._timed_moves(state, multiplicities)))

    def _failures_at_once(self, state: State, events: Sequence[int]) -> list[Move]:
        """One for each of the events that the restrictions let fail."""
        following = [self._semantics.after_failure(state, event) for event in events]
        return [Move(self._canonical(after)) for after in following if after is not None]

    def _next_draw(self, state: State, events: Sequence[int]) -> list[tuple[State, sp.Expr]]:
        """The outcomes of the next thing that chance decides at once, with their probabilities."""
        for event in events:
            if state.stages[event] == _UNDRAWN:
                return [(_starting_in(state, event, phase), p) for phase, p in self._lives[event].phases.start]
        for itself, trigger, dependents, chance in self._dependencies:
            if state.failed & trigger and not state.failed & itself:
                spent = state._replace(failed=state.failed | itself)
                return [(spent._replace(due=state.due | dependents), chance), (spent, 1 - chance)]
        return []

    def _timed_moves(self, state: State, multiplicities: Mapping[int, int]) -> Iterator[Move]:
        for event, multiple in multiplicities.items():
            if state.due >> event & 1:
                continue
            ageing = self._ageing[event]
            rates = ageing.active if state.active >> event & 1 else ageing.dormant
            exits = rates[state.stages[event]]
            if not exits:
                continue
            failure = self._semantics.after_failure(state, event)
            if failure is None:  # an event does not age while a restriction forbids its failure
                continue
            for phase, rate in exits:
                after = failure if phase == END else state._replace(stages=with_stage(state.stages, event, phase))
                yield Move(self._canonical(after), rate, multiple)

    def _in_words(self, state: State | str) -> str:
        if isinstance(state, str):
            return "it has failed"
        working = [number for number in range(len(self._elements)) if not state.failed >> number & 1]
        if not any(number in self._lives for number in working):
            return "it can no longer fail"
        phrases = []
        for number in working:
            element, stage = self._elements[number], state.stages[number]
            if number in self._lives:
                phrases.append(self._event_in_words(state, number))
            elif element.kind == SPARE and stage > 0:
                phrases.append(f"{element.name} uses {self._elements[element.inputs[stage]].name}")
        return "; ".join(phrases)

    def _event_in_words(self, state: State, event: int) -> str:
        life, phase = self._lives[event], state.stages[event]
        if life.words is not None:
            return life.words(phase)
        phrase = f"{self._elements[event].name} {'working' if state.active >> event & 1 else 'dormant'}"
        if len(life.phases.moves) > 1 and phase not in (END, _UNDRAWN):
            phrase += f" (phase {phase + 1})"
        return phrase


def _starting_in(state: State, event: int, phase: int) -> State:
    """An event that starts at the end of its life is due."""
    due = state.due | 1 << event if phase == END else state.due
    return state._replace(stages=with_stage(state.stages, event, phase), due=due)


def _at_pace(phases: Phases, pace: sp.Expr) -> _PhaseRates:
    return tuple(
        tuple((phase, exact_multiple(multiple) * rate * pace) for phase, multiple, rate in moves if pace != 0)
        for moves in phases.moves
    )
