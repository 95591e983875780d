"""The smallest chain of a process that never returns to a state, found in one pass from its ends.

Two states are merged if the time from each to the failure has one law. Laws are compared by their Laplace transforms.
The transform is 1 for the failed state, and for a state that leaves at the rates r_i to states with transforms L_i,

    L(s) = sum(r_i L_i(s)) / (s + sum(r_i)).

Each transform is worked out at one random point, modulo a large prime, so it is a single integer that serves as a key.
Unlike laws agree there with a chance below 1e-30 (Schwartz, 1980). States in which no time passes are left out.
"""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from reliq.errors import LimitError
from reliq.markov.chain import FAILED, Chain, Transition, explored
from reliq.model.core.tree import fold

MOST_MOVES = 400_000
_PRIME = 2**127 - 1


class Branching(Enum):
    """How a state is left."""

    RATES = auto()
    """After an exponential time."""
    CHANCES = auto()
    """At once, and at random."""
    CHOICE = auto()
    """At once, in a way that the model leaves open. All the ways must lead to the same law."""


class Move(NamedTuple):
    target: Hashable
    weight: sp.Expr = sp.S.One
    """A rate or a probability."""
    multiple: int = 1
    """How many like moves it stands for."""


class Step(NamedTuple):
    branching: Branching
    moves: Sequence[Move]


class OpenChoice(Exception):
    """The law of the life depends on the choice that is made in ``state``."""

    def __init__(self, state: Any) -> None:
        self.state = state


class _Future(NamedTuple):
    """One law of the time that is left."""

    transform: int
    states: dict[Hashable, sp.Expr]
    """The states of the chain that stand for it, with their probabilities."""


def too_many_moves() -> LimitError:
    return LimitError(
        f"A dynamic part of this tree needs a chain of over {MOST_MOVES:,} transitions, which is reliq's "
        "limit. Split it into parts that share no event, spare or trigger."
    )


def merged_chain(start: Hashable, step_from: Callable[[Any], Step]) -> Chain:
    """The chain from ``start`` to ``FAILED``. ``step_from`` is asked once for each other state."""
    merger = _Merger(step_from)
    first = fold(start, merger.targets, merger.future, key=lambda state: state)
    return explored(first.states, merger.transitions, lambda state: state != FAILED, until_down=True)


class _Merger:
    def __init__(self, step_from: Callable[[Any], Step]) -> None:
        self._step_from = step_from
        self._residue = cache(_residue)
        self._point = _residue(sp.Symbol("the point of the transform"))
        self._moves_seen = 0
        self._unfinished: dict[Hashable, Step] = {}
        self._futures: dict[int, _Future] = {}
        self._exits: dict[Hashable, list[tuple[Move, _Future]]] = {}
        """Of the states that the chain keeps: the first that was found with each future."""

    def targets(self, state: Hashable) -> list[Hashable]:
        step = Step(Branching.RATES, ()) if state == FAILED else self._step_from(state)
        self._unfinished[state] = step
        self._moves_seen += len(step.moves)
        if self._moves_seen > MOST_MOVES:
            raise too_many_moves()
        return [move.target for move in step.moves]

    def future(self, state: Hashable, following: list[_Future]) -> _Future:
        """From the futures of its targets."""
        step = self._unfinished.pop(state)
        if step.branching is Branching.CHOICE:
            if len({future.transform for future in following}) > 1:
                raise OpenChoice(state)
            return following[0]
        transform = 1 if state == FAILED else self._transform(step, following)
        if transform not in self._futures:
            exits = list(zip(step.moves, following, strict=True))
            if step.branching is Branching.RATES:
                self._exits[state] = exits
                self._futures[transform] = _Future(transform, {state: sp.S.One})
            else:
                self._futures[transform] = _Future(transform, _mixture(exits))
        return self._futures[transform]

    def _transform(self, step: Step, following: list[_Future]) -> int:
        weights = [move.multiple * self._residue(move.weight) for move in step.moves]
        transform = sum(weight * future.transform for weight, future in zip(weights, following, strict=True))
        if step.branching is Branching.RATES:
            transform *= pow(self._point + sum(weights), -1, _PRIME)
        return transform % _PRIME

    def transitions(self, state: Hashable) -> Iterator[Transition]:
        for move, future in self._exits[state]:
            for target, chance in future.states.items():
                rate = move.weight if chance is sp.S.One else move.weight * chance
                coefficient, formula = rate.as_coeff_Mul(rational=True)
                number = coefficient.p if coefficient.is_Integer else Fraction(coefficient.p, coefficient.q)
                yield target, move.multiple * number, formula


def _mixture(outcomes: list[tuple[Move, _Future]]) -> dict[Hashable, sp.Expr]:
    states: dict[Hashable, sp.Expr] = {}
    for move, future in outcomes:
        for state, chance in future.states.items():
            states[state] = states.get(state, 0) + move.weight * chance
    return states


def _residue(value: sp.Expr) -> int:
    """The value modulo the prime. A symbol, or anything else that is not rational, takes its hash as a random value."""
    if value.is_Rational:
        return value.p * pow(value.q, -1, _PRIME) % _PRIME
    if value.is_Add:
        return sum(map(_residue, value.args)) % _PRIME
    if value.is_Mul:
        return math.prod(map(_residue, value.args)) % _PRIME
    if value.is_Pow and value.exp.is_Integer:
        return pow(_residue(value.base), int(value.exp), _PRIME)
    return int.from_bytes(hashlib.sha256(sp.srepr(value).encode()).digest()) % _PRIME
