"""Symmetry reduction: inputs of one static gate that can be swapped without changing anything.

In ``T and A B C`` with three like events, it matters how many have failed, and not which. Such inputs are *replicas*.
A replica is an input with all under it that nothing else *watches*, that is, reacts to the failure of. Two are
interchangeable if they have the same gates and laws, and the same ties to the rest of the tree: the very same shared
spares, and the very same dependencies.

The statuses of interchangeable replicas are kept sorted, so that one state stands for all its permutations. Of the
replicas with one status, only the first is made to fail, at a rate multiplied by their count.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import groupby

from reliq.model.dynamic_trees.elements import VOTE, Element, dependencies_of, watchers_of
from reliq.model.dynamic_trees.semantics import State

Replica = list[int]
"""Its elements, in an order that is the same for all the replicas of a group."""
_Status = list[tuple[int, ...]]
"""For each element of a replica, its part of each field of a ``State``. In a set, bit n stands for element n."""


class Symmetries:
    """``laws`` has a key for each event, which is equal for events that fail alike."""

    def __init__(self, elements: Sequence[Element], laws: Mapping[int, Hashable]) -> None:
        self._elements, self._laws = elements, laws
        self._watchers, self._dependencies = watchers_of(elements), dependencies_of(elements)
        self.by_gate = {n: self._groups_under(gate) for n, gate in enumerate(elements) if gate.kind == VOTE}
        """For each static gate, its replicas, with the interchangeable ones together."""
        self.groups = [group for groups in self.by_gate.values() for group in groups if len(group) > 1]
        """Of interchangeable replicas. Inner groups come first, so they are sorted before what holds them."""

    def _groups_under(self, gate: Element) -> list[list[Replica]]:
        by_shape = defaultdict(list)
        for root in gate.inputs:
            if len(self._watchers[root]) == 1:
                replica = self._replica(root)
                by_shape[self._shape(replica)].append(replica)
        return list(by_shape.values())

    def _replica(self, root: int) -> Replica:
        members = [root]
        for number in members:  # the list grows as it is read
            inputs = dict.fromkeys(self._elements[number].inputs)
            members += [x for x in inputs if x not in members and set(self._watchers[x]) <= set(members)]
        return members

    def _shape(self, replica: Replica) -> Hashable:
        """Equal for interchangeable replicas. A member is known by its position, and all else by its own number."""
        positions = {number: position for position, number in enumerate(replica)}
        shape = []
        for number in replica:
            element = self._elements[number]
            links = tuple(positions.get(x, ("shared", x)) for x in (element.wakes_with, *element.inputs))
            shape.append((element.kind, element.setting, links, self._laws.get(number), *self._dependencies[number]))
        return tuple(shape)

    def representative(self, state: State) -> State:
        """The one state that stands for all the permutations of this one."""
        for group in self.groups:
            statuses = [_status(state, replica) for replica in group]
            for replica, old, new in zip(group, statuses, sorted(statuses, reverse=True), strict=True):
                if old != new:
                    state = _with_status(state, replica, new)
        return state

    def multiplicities(self, state: State, events: Iterable[int]) -> dict[int, int]:
        """How many of the events each stands for, in a representative state. Those that it stands for are left out."""
        counts = dict.fromkeys(events, 1)
        for group in self.groups:
            for _, alike in groupby(group, lambda replica: _status(state, replica)):
                first, *others = alike
                for number in first:
                    if number in counts:
                        counts[number] *= 1 + len(others)
                for replica in others:
                    for number in replica:
                        counts.pop(number, None)
        return counts


def _status(state: State, replica: Replica) -> _Status:
    failed, failsafe, active, due, stages = state
    return [(failed >> n & 1, failsafe >> n & 1, active >> n & 1, due >> n & 1, stages[n]) for n in replica]


def _with_status(state: State, replica: Replica, status: _Status) -> State:
    failed, failsafe, active, due, _ = state
    stages = list(state.stages)
    for number, (is_failed, is_failsafe, is_active, is_due, stage) in zip(replica, status, strict=True):
        others = ~(1 << number)
        failed = failed & others | is_failed << number
        failsafe = failsafe & others | is_failsafe << number
        active = active & others | is_active << number
        due = due & others | is_due << number
        stages[number] = stage
    return State(failed, failsafe, active, due, tuple(stages))
