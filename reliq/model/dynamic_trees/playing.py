"""A dynamic tree played out failure by failure, with any laws. It shares no logic with the chain."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Array
from reliq.model.core.node import Draws, Node
from reliq.model.dynamic_trees.elements import (
    MUTEX,
    PAND,
    POR,
    SEQ,
    SPARE,
    VOTE,
    Element,
    restricted_in,
)

_NEVER = np.iinfo(np.int32).max


class _Runs(NamedTuple):
    """A row for each element, and a column for each run."""

    turns: Array
    """At which failure of the run it failed."""
    uses: Array
    """The input that a spare gate uses."""


def _after(runs: _Runs, elements: Sequence[Element], failing: Array, turn: int) -> tuple[_Runs, Array]:
    """Once the event ``failing`` of each run has failed, and whether the restrictions allow that."""
    turns, uses, is_allowed = runs.turns.copy(), runs.uses.copy(), np.ones(len(failing), dtype=bool)
    columns, gates = np.arange(len(failing)), [n for n, x in enumerate(elements) if x.kind == SPARE]
    for number, (kind, _, inputs, setting, _) in enumerate(elements):
        own, fails = turns[list(inputs)], failing == number
        if kind == VOTE:
            fails = (own < _NEVER).sum(axis=0) >= setting
        elif kind in (PAND, POR):
            gaps = np.diff(own, axis=0) if kind == PAND else own[1:] - own[0]
            fails = (gaps >= setting).all(axis=0) & (own[-1 if kind == PAND else 0] < _NEVER)
        elif kind == SPARE:
            fails = turns[uses[number], columns] < _NEVER
            for spare in inputs[1:]:
                takes = fails & (turns[spare] == _NEVER) & (uses[gates] != spare).all(axis=0)
                uses[number, takes], fails = spare, fails & ~takes
        elif kind == SEQ:
            is_allowed &= (np.diff(own, axis=0) >= np.equal.outer(inputs[1:], failing)).all(axis=0)
        elif kind == MUTEX:
            is_allowed &= (own < _NEVER).sum(axis=0) <= 1
        turns[number, fails & (turns[number] == _NEVER)] = turn
    return _Runs(turns, uses), is_allowed


def played(
    elements: Sequence[Element], top: int, lives: Sequence[Node], values: Mapping[int, sp.Expr], draws: Draws
) -> Array:
    """For each run, the time of the top event."""
    count, events, columns = draws.count, len(lives), np.arange(draws.count)
    left = np.array([draws.draw(life) for life in lives], dtype=float)
    dormancy = np.array([draws.number(values[n]) + np.zeros(count) for n in range(events)])
    acts = {n: draws.random.random(count) < draws.number(values[n]) for n, x in enumerate(elements) if x.dependents}
    primaries = [[element.inputs[0] if element.kind == SPARE else 0] for element in elements]
    runs = _Runs(np.full((len(elements), count), _NEVER), np.repeat(primaries, count, axis=1))
    restricted = restricted_in(elements)
    gates = [n for n, x in enumerate(elements) if x.kind == SPARE]
    is_claimed = np.zeros((len(elements) + 1, count), dtype=bool)
    is_claimed[-1] = True  # the row of ALWAYS
    now, ends = np.zeros(count), np.full(count, np.inf)
    for turn in range(events):
        for gate in gates[::-1] * len(gates):
            is_claimed[runs.uses[gate], columns] |= is_claimed[elements[gate].wakes_with]
        for number, does_act in acts.items():
            left[np.ix_(elements[number].dependents, does_act & (runs.turns[elements[number].inputs[0]] < _NEVER))] = 0
        can_fail = runs.turns[:events] == _NEVER
        for number in (n for n in restricted if n < events):
            can_fail[number] &= _after(runs, elements, np.full(count, number), turn)[1]
        pace = np.where(is_claimed[[x.wakes_with for x in elements[:events]]], 1, dormancy) * can_fail
        with np.errstate(divide="ignore", invalid="ignore"):
            waits = np.where(can_fail, np.where(left == 0, 0, left / pace), np.inf)
        first, wait = waits.argmin(axis=0), waits.min(axis=0)
        goes_on = wait < np.inf
        left, now = np.maximum(left - pace * np.where(goes_on, wait, 0), 0), now + wait
        runs = _after(runs, elements, np.where(goes_on, first, -1), turn)[0]
        ends = np.where(runs.turns[top] == turn, now, ends)
    return ends
