"""The chain of a dynamic tree. Each independent module is solved first, and is one event to the gate above it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import groupby
from typing import NamedTuple

import sympy as sp

from reliq.errors import ModelError
from reliq.markov.chain import FAILED, Chain, exact_multiple
from reliq.model.core.tree import fold
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    DEPENDENCY,
    EVENT,
    PRIORITY_GATES,
    RESTRICTIONS,
    SPARE,
    Element,
    below,
    forcers_of,
    modules_of,
    reached,
    restricted_in,
    watchers_of,
)
from reliq.model.dynamic_trees.merging import CHANCES, CHOICE, RATES, OpenChoice, Step, merged_chain
from reliq.model.dynamic_trees.rules import Rules, State, bits, order_matters, placed
from reliq.model.dynamic_trees.twins import twins_of
from reliq.model.dynamics.phases import END, Phases, phases_of_chain

_ONE = sp.S.One
_UNDRAWN = -2
"""The place of an event whose first phase is random."""


class _Life(NamedTuple):
    phases: Phases
    words: Callable[[int], str] | None = None
    """What each phase is, if the event is a module."""


def sensitive_events(elements: Sequence[Element]) -> set[int]:
    """Those for which it may matter whether they fail just before another event, or just after."""
    watchers = watchers_of(elements)

    def is_shared(gate: int) -> bool:
        inside = set(below(elements, [gate]))
        return any(not inside.issuperset(watchers[x]) for x in inside - {gate})

    dynamic = [
        number
        for number, element in enumerate(elements)
        if element.kind in (*PRIORITY_GATES, *RESTRICTIONS) or (element.kind == SPARE and is_shared(number))
    ]
    forcers = forcers_of(elements)
    causes = reached(dynamic, lambda n: [*elements[n].watched, *forcers[n]])
    return {number for number in causes if elements[number].kind == EVENT}


class _Machine:
    """``values`` has the dormancy factor of each event, and the probability of each dependency."""

    def __init__(
        self, elements: Sequence[Element], top: int, lives: Mapping[int, _Life], values: Mapping[int, sp.Expr]
    ) -> None:
        self._elements, self._rules, self._lives = elements, Rules(elements, top), lives
        self._moves = {
            n: [_paced(life.phases, values[n] if elements[n].wakes_with != ALWAYS else _ONE), _paced(life.phases, _ONE)]
            for n, life in lives.items()
        }
        self._dependencies = [
            (1 << n, 1 << x.inputs[0], bits(x.dependents), values[n]) for n, x in enumerate(elements) if x.dependents
        ]
        self._sensitive = bits(sensitive_events(elements))
        self._twins = twins_of(elements, {n: (*self._moves[n], *life.phases.start) for n, life in lives.items()})
        self._sorted = cache(self._with_twins_sorted)

    @staticmethod
    def _of_twin(state: State, own: list[int]) -> list[tuple[int, ...]]:
        failed, safe, active, due, places = state
        return [(failed >> n & 1, safe >> n & 1, active >> n & 1, due >> n & 1, places[n]) for n in own]

    def _standard(self, state: State) -> State | str:
        """The one state that stands for all that differ in what cannot matter, or by a symmetry."""
        if state.failed >> self._rules.top & 1:
            return FAILED
        for bit, trigger, dependents, chance in self._dependencies:
            if state.failed & trigger and not state.failed & bit and chance is _ONE:
                state = state._replace(failed=state.failed | bit, due=state.due | dependents)
        return self._sorted(self._rules.pruned(state))

    def _with_twins_sorted(self, state: State) -> State:
        for twins in self._twins:
            found = [self._of_twin(state, own) for own in twins]
            for own, old, new in zip(twins, found, sorted(found, reverse=True), strict=True):
                for n, (*flags, place) in zip(own, new, strict=True) if old != new else ():
                    masks = (mask & ~(1 << n) | flag << n for mask, flag in zip(state[:4], flags, strict=True))
                    state = State._make([*masks, placed(state.places, n, place)])
        return state

    def _counts(self, state: State) -> dict[int, int]:
        """How many events each working one stands for. Of twins in one state, the first stands for all."""
        counts = {n: 1 for n in self._lives if not state.failed >> n & 1}
        for twins in self._twins:
            for _, alike in groupby(twins, lambda own: self._of_twin(state, own)):
                first, *others = alike
                counts |= {n: counts[n] * (1 + len(others)) for n in first if n in counts}
                for n in (n for own in others for n in own):
                    counts.pop(n, None)
        return counts

    def _forced(self, state: State, events: Sequence[int]) -> list[State]:
        after = (self._rules.after_failure(state, n) for n in events if state.due >> n & 1)
        return [x for x in after if x is not None]

    def _outcomes(self, state: State, events: Sequence[int]) -> list[tuple[State, sp.Expr]]:
        """Of the next thing that chance decides at once."""
        for n in (n for n in events if state.places[n] == _UNDRAWN):
            return [
                (state._replace(places=placed(state.places, n, phase), due=state.due | (phase == END) << n), chance)
                for phase, chance in self._lives[n].phases.start
            ]
        for bit, trigger, dependents, chance in self._dependencies:
            if state.failed & trigger and not state.failed & bit:
                spent = state._replace(failed=state.failed | bit)
                return [(spent._replace(due=state.due | dependents), chance), (spent, 1 - chance)]
        return []

    def _step(self, state: State) -> Step:
        counts = self._counts(state)
        events = list(counts)
        if plain := [n for n in events if (state.due & ~self._sensitive) >> n & 1]:
            return Step(CHOICE, [(self._standard(x), 1, _ONE) for x in self._forced(state, plain[:1])])
        if outcomes := self._outcomes(state, events):
            return Step(CHANCES, [(self._standard(x), 1, chance) for x, chance in outcomes if chance != 0])
        if state.due and (choices := self._forced(state, events)):
            return Step(CHOICE, [(self._standard(x), 1, _ONE) for x in choices])
        return Step(RATES, list(self._timed(state, counts)))

    def _timed(self, state: State, counts: dict[int, int]) -> Iterator[tuple[State | str, int, sp.Expr]]:
        for n, count in counts.items():
            moves = () if state.due >> n & 1 else self._moves[n][state.active >> n & 1][state.places[n]]
            # An event does not age while a restriction forbids its failure.
            if moves and (failed := self._rules.after_failure(state, n)) is not None:
                for phase, rate in moves:
                    after = failed if phase == END else state._replace(places=placed(state.places, n, phase))
                    yield self._standard(after), count, rate

    def chain(self) -> Chain:
        starts = {n: life.phases.start for n, life in self._lives.items()}
        sure = {n: own[0][0] for n, own in starts.items() if len(own) == 1 and own[0][0] != END}
        places = tuple(sure.get(n, _UNDRAWN if n in starts else 0) for n in range(len(self._elements)))
        try:
            chain = merged_chain(self._standard(self._rules.start(places)), self._step)
        except OpenChoice as choice:
            due = [repr(self._elements[n].name) for n in self._lives if choice.args[0].due >> n & 1]
            raise order_matters(f"{' and '.join(due[:6])} fail at one instant") from None
        return replace(chain, words=self._in_words)

    def _in_words(self, state: State | str) -> str:
        if isinstance(state, str):
            return "it has failed"
        said, ages = [], False
        for n, element in enumerate(self._elements):
            place, life = state.places[n], self._lives.get(n)
            if state.failed >> n & 1 or (life is None and element.kind != SPARE):
                continue
            if life is None:
                said += [f"{element.name} uses {self._elements[element.inputs[place]].name}"] * (place > 0)
            elif life.words is not None:
                said.append(life.words(place))
            else:
                phase = f" (phase {place + 1})" * (len(life.phases.moves) > 1 and place >= 0)
                said.append(f"{element.name} {'working' if state.active >> n & 1 else 'dormant'}{phase}")
            ages |= life is not None
        return "; ".join(said) if ages else "it can no longer fail"


def _paced(phases: Phases, pace: sp.Expr) -> tuple[tuple[tuple[int, sp.Expr], ...], ...]:
    """From each phase, the next ones and their rates."""
    return tuple(
        tuple((phase, exact_multiple(multiple) * rate * pace) for phase, multiple, rate in moves if pace != 0)
        for moves in phases.moves
    )


def _one_way(phases: Phases, name: str | None) -> _Life:
    try:
        TopologicalSorter({n: [move[0] for move in own] for n, own in enumerate(phases.moves)}).prepare()
    except CycleError:
        raise ModelError(f"{name!r} has repairs in it, and a dynamic gate is exact only without them.") from None
    return _Life(phases)


def tree_chain(elements: Sequence[Element], top: int, lives: Sequence[Phases], values: Mapping[int, sp.Expr]) -> Chain:
    """The events come first among the elements, and ``lives`` has the law of each."""
    modules = modules_of(elements, top)
    restricted = set(restricted_in(elements))
    apart = {n for n in modules if n != top and elements[n].wakes_with == ALWAYS and n not in restricted}

    def members(root: int) -> list[int]:
        return sorted(reached([root], lambda n: () if n in apart and n != root else modules.get(n, ())))

    def solved(root: int, inner: list[Chain]) -> Chain:
        numbers = members(root)
        own = {n: _one_way(lives[n], elements[n].name) for n in numbers if n < len(lives)}
        for n, chain in zip(inside(root), inner, strict=True):
            own[n] = _Life(phases_of_chain(chain), lambda phase, chain=chain: chain.words(chain.states[phase]))  # type: ignore[misc]
        new = {old: position for position, old in enumerate(numbers)} | {ALWAYS: ALWAYS}
        local = [
            Element(EVENT, x.name, wakes_with=new[x.wakes_with])
            if n in own
            else x._replace(inputs=tuple(new[i] for i in x.inputs), wakes_with=new[x.wakes_with])
            for n, x in zip(numbers, map(elements.__getitem__, numbers), strict=True)
        ]
        given = {new[n]: values.get(n, _ONE) for n in numbers if n in own or elements[n].kind == DEPENDENCY}
        return _Machine(local, new[root], {new[n]: own[n] for n in sorted(own)}, given).chain()

    def inside(root: int) -> list[int]:
        return [n for n in members(root) if n in apart and n != root]

    return fold(top, inside, solved, key=lambda n: n)
