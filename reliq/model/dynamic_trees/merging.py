"""The smallest chain of a process that never returns to a state, found in one pass from its ends.

Two states are merged if the time from each to the failure has one law. The test is the Laplace transform of that time
at a random point, modulo a large prime: unlike laws agree there with a chance below 1e-30 (Schwartz, 1980).
"""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from reliq.errors import LimitError
from reliq.markov.chain import FAILED, Chain, Transition, explored
from reliq.model.core.tree import fold

MOST_STEPS = 400_000
RATES, CHANCES, CHOICE = range(3)
_PRIME = 2**127 - 1


class Step(NamedTuple):
    """What follows a state: after a time, at random at once, or at once in a way that the model leaves open."""

    kind: int
    moves: Sequence[tuple[Hashable, int, sp.Expr]]


class OpenChoice(Exception):
    """The law of the life depends on the choice in the state that is its argument."""


class _Future(NamedTuple):
    transform: int
    states: dict[Hashable, sp.Expr]
    """The states of the chain that stand for it, with their probabilities."""


def _residue(value: sp.Expr) -> int:
    """A symbol, or anything else that is not rational, takes a random value."""
    if value.is_Rational:
        return value.p * pow(value.q, -1, _PRIME) % _PRIME
    if value.is_Add or value.is_Mul:
        return (sum if value.is_Add else math.prod)(map(_residue, value.args)) % _PRIME
    if value.is_Pow and value.exp.is_Integer:
        return pow(_residue(value.base), int(value.exp), _PRIME)
    return int.from_bytes(hashlib.sha256(sp.srepr(value).encode()).digest()) % _PRIME


def merged_chain(start: Hashable, step_from: Callable[[Any], Step]) -> Chain:
    residue, point = cache(_residue), _residue(sp.Symbol("the point of the transform"))
    steps: dict[Hashable, Step] = {}
    futures: dict[int, _Future] = {}
    kept: dict[Hashable, list[tuple[_Future, int, sp.Expr]]] = {}
    taken = 0

    def following(state: Hashable) -> list[Hashable]:
        nonlocal taken
        steps[state] = step = Step(RATES, ()) if state == FAILED else step_from(state)
        if (taken := taken + len(step.moves)) > MOST_STEPS:
            raise LimitError(
                f"A dynamic part of this tree needs a chain of over {MOST_STEPS:,} transitions, which is reliq's "
                "limit. Split it into parts that share no event, spare or trigger."
            )
        return [move[0] for move in step.moves]

    def future(state: Hashable, after: list[_Future]) -> _Future:
        kind, moves = steps.pop(state)
        if kind == CHOICE:
            if any(other.transform != after[0].transform for other in after):
                raise OpenChoice(state)
            return after[0]
        weights = [multiple * residue(value) for _, multiple, value in moves]
        transform = sum(weight * x.transform for weight, x in zip(weights, after, strict=True))
        transform *= pow(point + sum(weights), -1, _PRIME) if kind == RATES else 1
        transform = 1 if state == FAILED else transform % _PRIME
        if transform not in futures:
            own = [(x, multiple, value) for x, (_, multiple, value) in zip(after, moves, strict=True)]
            futures[transform] = _Future(transform, {state: sp.S.One} if kind == RATES else _mixed(own))
            kept[state] = own
        return futures[transform]

    def transitions(state: Hashable) -> Iterator[Transition]:
        for after, multiple, rate in kept[state]:
            for target, chance in after.states.items():
                number, formula = (rate if chance is sp.S.One else rate * chance).as_coeff_Mul(rational=True)
                yield target, multiple * (number.p if number.q == 1 else Fraction(number.p, number.q)), formula

    first = fold(start, following, future, key=lambda state: state)
    return explored(first.states, transitions, lambda state: state != FAILED, until_down=True)


def _mixed(outcomes: list[tuple[_Future, int, sp.Expr]]) -> dict[Hashable, sp.Expr]:
    states: dict[Hashable, sp.Expr] = {}
    for after, _, weight in outcomes:
        for state, chance in after.states.items():
            states[state] = states.get(state, 0) + weight * chance
    return states
