"""A lower bound on the transitions of a tree's chain, so that one far past the limit is refused at once.

Take the inputs of a static gate that share nothing with the rest. While none of them is settled, each goes its own way,
so the chain has a state for every combination of their statuses. If one has m statuses, then k interchangeable ones
have C(m + k - 1, k) combinations, and each status is among those of a share k / (m + k - 1) of them.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from reliq.model.dynamic_trees.merging import Branching, Step
from reliq.model.dynamic_trees.semantics import State, bits
from reliq.model.dynamic_trees.symmetry import Replica


def fewest_moves(start: State, step_from: Callable[[State], Step], groups: Sequence[Sequence[Replica]]) -> Fraction:
    """``groups`` has such inputs of one gate, with the interchangeable ones together."""
    states, moves_a_state = 1, Fraction(0)
    for group in groups:
        statuses, moves = _one_alone(start, step_from, group)
        states *= math.comb(statuses + len(group) - 1, len(group))
        moves_a_state += Fraction(moves * len(group), statuses + len(group) - 1)
    return states * moves_a_state


def _one_alone(start: State, step_from: Callable[[State], Step], group: Sequence[Replica]) -> tuple[int, int]:
    """How many statuses one replica can have while it is unsettled and all else is new, and the moves among them."""
    roots, outsides = bits(root for root, *_ in group), [~bits(replica) for replica in group]

    def counts(state: object) -> bool:
        if not isinstance(state, State) or (state.failed | state.failsafe) & roots:
            return False
        changed = _differences(state, start)
        return any(not changed & outside for outside in outsides) and step_from(state).branching is Branching.RATES

    found, seen, moves = [start] if counts(start) else [], {start}, 0
    for state in found:  # the list grows as it is read
        for move in step_from(state).moves:
            if counts(move.target):
                moves += 1
                if move.target not in seen:
                    seen.add(move.target)
                    found.append(move.target)
    return len(seen), moves


def _differences(one: State, other: State) -> int:
    """The elements whose statuses differ, as bits."""
    stages = bits(n for n, stage in enumerate(one.stages) if stage != other.stages[n])
    sets = one.failed ^ other.failed | one.failsafe ^ other.failsafe | one.active ^ other.active | one.due ^ other.due
    return stages | sets
