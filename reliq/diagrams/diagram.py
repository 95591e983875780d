"""Decision diagrams of monotone Boolean functions, laid out for evaluation on arrays."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from reliq.arithmetic import Array, Numbers
from reliq.errors import LimitError, ModelError

MOST_NODES = 2_000_000
FALSE, TRUE = 0, 1

Level = tuple[int, Array, Array]
"""A variable, and for each node that tests it the node reached if it is true, and if false."""
Value = TypeVar("Value")
Table = TypeVar("Table", bound=Numbers)


def too_large() -> LimitError:
    return LimitError(
        f"This structure needs a decision diagram of over {MOST_NODES:,} nodes, which is reliq's limit. "
        "Split it into independent subsystems, or merge parts in series."
    )


class Diagram:
    """Levels from the bottom up. Nodes are numbered in that order, after FALSE and TRUE.

    Evaluation keeps a node's value in a slot only until its last parent has read it, so memory
    follows the diagram's width and not its size.
    """

    def __init__(self, levels: Sequence[Level], root: int) -> None:
        self.size = 2 + sum(len(high) for _, high, _ in levels)
        last_read = np.full(self.size, -1)
        for depth, (_, high, low) in enumerate(levels):
            last_read[high] = last_read[low] = depth
        last_read[[FALSE, TRUE, root]] = len(levels)
        by_release = np.argsort(last_read, kind="stable")
        bounds = np.searchsorted(last_read[by_release], np.arange(len(levels) + 1))
        slot = np.arange(self.size)
        free, first, self.slots = slot[:0], 2, 2
        self._steps = []
        for depth, (variable, high, low) in enumerate(levels):
            free = np.concatenate([slot[by_release[bounds[depth] : bounds[depth + 1]]], free])
            fresh = np.arange(self.slots, self.slots + max(len(high) - len(free), 0))
            self.slots += len(fresh)
            taken, free = np.concatenate([free[: len(high)], fresh]), free[len(high) :]
            slot[first : first + len(high)] = taken
            first += len(high)
            self._steps.append((variable, taken, slot[high], slot[low]))
        self._root = int(slot[root])

    def sweep(self, table: Table, step: Callable[[int, Table, Table], Table]) -> Table:
        """The root's value. ``table`` has ``slots`` rows, with the values of FALSE and TRUE in place."""
        for variable, taken, high, low in self._steps:
            table[taken] = step(variable, table[high], table[low])
        return table[self._root]

    def fold(self, false: Value, true: Value, step: Callable[[int, Value, Value], Value]) -> Value:
        """Like ``sweep``, for values that are Python objects, one node at a time."""
        table = [false, true] + [false] * self.slots
        for variable, taken, high, low in self._steps:
            values = [step(variable, table[a], table[b]) for a, b in zip(high, low, strict=True)]
            for slot, value in zip(taken, values, strict=True):
                table[slot] = value
        return table[self._root]


def from_layers(layers: Sequence[Level], *, is_monotone: bool = False) -> Diagram:
    """Reduce layers given from the top down, in which 2 + n means state n of the next layer."""
    levels: list[Level] = []
    below, count = np.array([FALSE, TRUE]), 2
    for variable, high, low in reversed(layers):
        high, low = below[high], below[low]
        tests = high != low
        pairs, which = np.unique(high[tests] * (count + 1) + low[tests], return_inverse=True)
        if len(pairs):
            levels.append((variable, pairs // (count + 1), pairs % (count + 1)))
        high[tests] = count + which
        below, count = np.concatenate([[FALSE, TRUE], high]), count + len(pairs)
    if not is_monotone:
        _check_monotone(levels)
    return Diagram(levels, int(below[2]))


def _check_monotone(levels: Sequence[Level]) -> None:
    """At every node, what holds with its variable false must hold with it true."""
    nodes = [(-1, FALSE, FALSE), (-1, TRUE, TRUE)]
    nodes += [
        (depth, int(a), int(b)) for depth, (_, high, low) in enumerate(levels) for a, b in zip(high, low, strict=True)
    ]
    implied: set[tuple[int, int]] = set()
    for own_depth, high, low in nodes[2:]:
        waiting = [(low, high)]
        while waiting:
            pair = weaker, stronger = waiting.pop()
            if weaker in (FALSE, stronger) or stronger == TRUE or pair in implied:
                continue
            if weaker == TRUE or stronger == FALSE:
                raise ModelError(
                    f"This structure's rule is not monotone: the failure of part {levels[own_depth][0] + 1} can make "
                    "it work again. Its chance of working is then no reliability."
                )
            implied.add(pair)
            if len(implied) > 2 * MOST_NODES:
                raise too_large()
            top = max(nodes[weaker][0], nodes[stronger][0])
            waiting += zip(*(nodes[n][1:] if nodes[n][0] == top else (n, n) for n in pair), strict=True)


def check_vote(k: int, n: int) -> None:
    if k * (n - k + 1) > MOST_NODES:
        raise too_large()


@lru_cache(maxsize=16)
def at_least(k: int, n: int) -> Diagram:
    """True if at least k of n variables are."""
    check_vote(k, n)
    layers = []
    for variable in range(n):
        left = n - variable - 1
        fewest = max(k - variable - 1, 1)
        needed = np.arange(max(k - variable, 1), min(k, left + 1) + 1)
        high = np.where(needed == 1, TRUE, needed - 1 - fewest + 2)
        layers.append((variable, high, np.where(needed > left, FALSE, needed - fewest + 2)))
    return from_layers(layers, is_monotone=True)


def from_automaton(
    n: int, start: Hashable, step: Callable[[Any, int, bool], Hashable], *, is_monotone: bool = False
) -> Diagram:
    """``step(state, variable, value)`` gives the next state, or the verdict as True or False.

    A rule that is not monotone is refused. ``is_monotone`` spares the check for one that is known to be.
    """
    layers, states, size = [], [start], 0
    for variable in range(n):
        following: dict[Hashable, int] = {}
        targets = [
            int(after) if isinstance(after, bool) else following.setdefault(after, len(following) + 2)
            for value in (True, False)
            for after in (step(state, variable, value) for state in states)
        ]
        layers.append((variable, *np.array(targets, dtype=int).reshape(2, -1)))
        states, size = list(following), size + len(following)
        if size > MOST_NODES:
            raise too_large()
    if states:
        raise ModelError(f"This structure's rule ends in the state {states[0]!r}, and not in True or False.")
    return from_layers(layers, is_monotone=is_monotone)


def minimal_sets(diagram: Diagram, value: bool, most: int) -> list[list[int]]:
    """The minimal sets of variables that, by all taking the value, give the function that value."""

    def step(variable: int, high: frozenset[int], low: frozenset[int]) -> frozenset[int]:
        using, without = (high, low) if value else (low, high)
        found = without | {mask | 1 << variable for mask in using - without}
        if len(found) > most:
            raise LimitError(f"This structure has over {most:,} minimal sets, which is reliq's limit.")
        return found

    never, always = frozenset[int](), frozenset([0])
    masks = diagram.fold(*((never, always) if value else (always, never)), step)
    return [[n for n in range(mask.bit_length()) if mask >> n & 1] for mask in masks]
