"""A lower bound on the transitions of a tree's chain, so that one far past the limit is refused at once.

Take the inputs of a static gate that share nothing with the rest. Until the gate is settled, each goes its own way, so
the chain has a state for every combination of their statuses. If one has m statuses, then k interchangeable ones have
C(m + k - 1, k) combinations, and each status is in a share k / (m + k - 1) of those.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeGuard

from reliq.model.dynamic_trees.elements import reached
from reliq.model.dynamic_trees.merging import Branching, Step
from reliq.model.dynamic_trees.semantics import State, bits
from reliq.model.dynamic_trees.symmetry import Replica

_StepFrom = Callable[[State], Step]


def fewest_moves(start: State, step_from: _StepFrom, groups: Sequence[Sequence[Replica]], threshold: int) -> Fraction:
    """``groups`` has such inputs, with the interchangeable ones together. Fewer than ``threshold`` may fail."""
    states, moves_a_state, failures = 1, Fraction(0), 0
    for group in groups:
        failures += len(group)
        statuses, moves = _one_alone(start, step_from, group, may_fail=failures < threshold)
        states *= math.comb(statuses + len(group) - 1, len(group))
        moves_a_state += Fraction(moves * len(group), statuses + len(group) - 1)
    return states * moves_a_state


def _one_alone(start: State, step_from: _StepFrom, group: Sequence[Replica], *, may_fail: bool) -> tuple[int, int]:
    """How many statuses one replica can have while all else is new, and how many moves there are among them."""
    roots, outsides = bits(root for root, *_ in group), [~bits(replica) for replica in group]

    def counts(state: object) -> TypeGuard[State]:
        if not isinstance(state, State) or state.failsafe & roots or (state.failed & roots and not may_fail):
            return False
        changed = _differences(state, start)
        return any(not changed & outside for outside in outsides) and step_from(state).branching is Branching.RATES

    if not counts(start):
        return 1, 0

    @cache
    def following(state: State) -> list[State]:
        return [target for target, _, _ in step_from(state).moves if counts(target)]

    found = reached([start], following)
    return len(found), sum(len(following(state)) for state in found)


def _differences(one: State, other: State) -> int:
    """The elements whose statuses differ, as bits."""
    stages = bits(n for n, stage in enumerate(one.stages) if stage != other.stages[n])
    sets = one.failed ^ other.failed | one.failsafe ^ other.failsafe | one.active ^ other.active | one.due ^ other.due
    return stages | sets
