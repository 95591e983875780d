"""The Markov chain of a plant: the states in which it may start, and all that its events lead to from there.

A ``Plant`` is a model's units with the rules by which they fail and are repaired. Each of its ``Units`` is one unit, or
a *lump* of like ones. A state has a *tally* for each: how many are alive at each *place* (serving a standby group,
waiting as a spare, or on their own), in each exponential *phase* of their life.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import sympy as sp

from reliq.markov.chain import MOST_STATES, Chain, explored, too_many_states
from reliq.model.core.node import Node
from reliq.model.dynamics.chain_size import least_states
from reliq.model.dynamics.events import Change, Events, State, with_units
from reliq.model.dynamics.layout import ON_ITS_OWN, WAITING, Units
from reliq.model.dynamics.like_branches import like_branches
from reliq.model.dynamics.lumping import Lumping
from reliq.model.dynamics.phases import phases_of
from reliq.model.dynamics.plant import Plant

_Start = dict[Change, sp.Expr]
"""The probability of each way for the units to be at time 0."""
_Key = TypeVar("_Key", Change, State)
_COST_OF_A_START = 50
"""Each has a formula for its probability, and so counts against the limit as this many ordinary states."""


def chain_of(plant: Plant, *, until_down: bool) -> Chain:
    """With ``until_down``, it stops at the first failure of the system."""
    events = Events(plant, partial(phases_of, chain_of=chain_until_failure))
    branches = like_branches(plant)
    if least_states(plant, branches, stops_when_down=until_down or plant.halts) > MOST_STATES:
        raise too_many_states()
    lumping = Lumping(events, branches)
    transitions = lumping.transitions if branches else events.transitions
    chain = explored(start_of(events, lumping), transitions, events.is_up, until_down=until_down)
    return replace(chain, words=lumping.in_words)


@lru_cache(maxsize=16)
def chain_until_failure(model: Node) -> Chain:
    return model._own_chain or chain_of(Plant(model), until_down=True)


def start_of(events: Events, lumping: Lumping) -> dict[State, sp.Expr]:
    """Every unit is put in its place as new. Then those fail that start under repair, or are dead on arrival."""
    plant = events.plant
    empty = Change(alive=((),) * len(plant.units), places=tuple(x.first_place for x in plant.blocks))
    start = {empty: sp.S.One}
    for units in plant.units:
        for place, count in _first_places(units).items():
            start = _with_new_units(events, start, units.number, place, count)
    for units in plant.units:
        if units.down_at_start != 0:
            start = _with_one_down(events, start, units)
    outcomes = events.states_after(list(start.items()), queue=())
    return _merged([(lumping.lumped(state), chance) for state, chance in outcomes])


def _first_places(units: Units) -> dict[int, int]:
    """How many start at each place."""
    if not units.groups:
        return {ON_ITS_OWN: units.count}
    return {units.groups[0]: units.serving, WAITING: units.count - units.serving}


def _with_new_units(events: Events, start: _Start, units: int, place: int, count: int) -> _Start:
    (phase, _), *other_phases = events.life_at(units, place).start
    if not other_phases:
        return {with_units(change, units, place, phase, count): chance for change, chance in start.items()}
    for _ in range(count):
        outcomes = []
        for change, chance in start.items():
            outcomes += [(after, chance * own) for after, own in events.with_new_unit(change, units, place)]
        start = _within_limit(_merged(outcomes))
    return start


def _with_one_down(events: Events, start: _Start, units: Units) -> _Start:
    """Such a unit is never lumped, so its tally has one entry."""
    down = units.down_at_start
    outcomes = [] if down == 1 else [(change, chance * (1 - down)) for change, chance in start.items()]
    for change, chance in start.items():
        (((place, phase), _),) = change.alive[units.number]
        outcomes += [(after, chance * down * own) for after, own in events.failed(change, units.number, place, phase)]
    return _within_limit(_merged(outcomes))


def _merged(outcomes: list[tuple[_Key, sp.Expr]]) -> dict[_Key, sp.Expr]:
    start: dict[_Key, sp.Expr] = {}
    for outcome, chance in outcomes:
        start[outcome] = start.get(outcome, 0) + chance
    return start


def _within_limit(start: _Start) -> _Start:
    if len(start) * _COST_OF_A_START > MOST_STATES:
        raise too_many_states()
    return start
