"""One state for all those that differ only in the order of like branches.

Such states have the same future, so a chain needs only one of them, and loses nothing (it is *strongly lumpable*,
Kemeny and Snell 1960). The one that is kept has its like branches sorted by their *conditions*, with the branch that
is first in the queue for repair in front. A condition is all that a state says about one branch. Inner branches are
sorted before outer ones, so that equal conditions look equal.

A state has a *tally* of each unit by its *place* and phase, where a place may be the number of a standby group.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from reliq.markov.chain import Transition
from reliq.model.dynamics.events import Events, Running, State, Tally
from reliq.model.dynamics.layout import WAITING
from reliq.model.dynamics.like_branches import Branch, LikeSets
from reliq.model.dynamics.state_words import in_words

_Turns = dict[int, list[tuple[int, int, int]]]
"""For units in the queue: the turn, the phase and the count of each of their runs."""


class _Condition(NamedTuple):
    """Of a branch. It holds no number that a like branch would not have."""

    is_clear_of_the_queue: bool
    queued: list[tuple[tuple[int, int, int], int]]
    """Each of its runs, with the position of their units in the branch."""
    waits: list[bool]
    """For each of its blocks, whether it is out of service."""
    alive: list[Tally]


class Lumping:
    """With no ``sets`` of like branches, it changes nothing."""

    def __init__(self, events: Events, sets: LikeSets) -> None:
        self._events, self._sets = events, sets
        self.first_like = list(range(len(events.plant.units)))
        """For each of the plant's units, the one that does its job in the first of the like branches."""
        for first, *others in sets:
            for other in others:
                for own, like in zip(other.units, first.units, strict=True):
                    self.first_like[own] = self.first_like[like]

    def lumped(self, state: State) -> State:
        """The state that stands for it."""
        for branches in self._sets:
            conditions = self._conditions(state, branches)
            order = sorted(range(len(branches)), key=conditions.__getitem__)
            if moves := [(branches[old], branches[new]) for new, old in enumerate(order) if old != new]:
                state = self._moved(state, moves)
        return state

    def _conditions(self, state: State, branches: Sequence[Branch]) -> list[_Condition]:
        turns: _Turns = {}
        for turn, (units, phase, count) in self._events.crews.turns(state.queue):
            turns.setdefault(units, []).append((turn, phase, count))
        return [_condition(state, turns, branch) for branch in branches]

    def _moved(self, state: State, moves: list[tuple[Branch, Branch]]) -> State:
        """With the second branch of each pair in the condition that the first was in."""
        units = {a: b for old, new in moves for a, b in zip(old.units, new.units, strict=True)}
        blocks = {a: b for old, new in moves for a, b in zip(old.blocks, new.blocks, strict=True)}
        alive, places = list(state.alive), list(state.places)
        for old, new in units.items():
            alive[new] = tuple([((blocks.get(place, place), phase), n) for (place, phase), n in state.alive[old]])
        for old, new in blocks.items():
            places[new] = blocks.get(state.places[old], state.places[old])
        return State(tuple(alive), tuple(places), self._events.crews.renumbered(state.queue, units))

    def _copies(self, state: State) -> list[int]:
        """For each of the units, how many it answers for. Of like branches in one condition, the first does for all."""
        copies = [1] * len(state.alive)
        for branches in self._sets:
            conditions = self._conditions(state, branches)
            for _, run in groupby(range(len(branches)), conditions.__getitem__):
                first, *others = (branches[n] for n in run)
                for units in first.units:
                    copies[units] *= 1 + len(others)
                for units in (x for other in others for x in other.units):
                    copies[units] = 0
        return copies

    def running(self, state: State) -> Iterator[tuple[Running, int]]:
        """The clocks that run, each with the number of like ones that it answers for."""
        copies = self._copies(state)
        return ((x, count) for x in self._events.running(state) if (count := copies[x.clock.units.number]))

    def transitions(self, state: State) -> Iterator[Transition]:
        for running, copies in self.running(state):
            for after, multiple, rate in self._events.transitions_by(state, running):
                yield self.lumped(after), copies * multiple, rate

    def in_words(self, state: State) -> str:
        words = in_words(self._events, state)
        return f"{words} (or the same in like branches)" if self._stands_for_others(state) else words

    def _stands_for_others(self, state: State) -> bool:
        sets = (self._conditions(state, branches) for branches in self._sets if isinstance(state, State))
        return any(other != first for first, *others in sets for other in others)


def _condition(state: State, turns: _Turns, branch: Branch) -> _Condition:
    """Nothing in a branch can serve more than one group, so its place says only whether it waits."""
    queued = sorted([(run, n) for n, units in enumerate(branch.units) for run in turns.get(units, ())])
    waits = [state.places[block] == WAITING for block in branch.blocks]
    return _Condition(not queued, queued, waits, [_without_groups(state.alive[units]) for units in branch.units])


@lru_cache(maxsize=4096)
def _without_groups(tally: Tally) -> Tally:
    return tuple(((place == WAITING, phase), count) for (place, phase), count in tally)
