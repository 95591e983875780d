"""The symmetries of a dynamic tree: inputs of one static gate that can be swapped without changing anything."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from reliq.model.dynamic_trees.elements import VOTE, Element, forcers_of, watchers_of

Twins = list[list[int]]
"""For each of some like inputs, the elements that only it watches, in one order."""


def twins_of(elements: Sequence[Element], laws: Mapping[int, Hashable]) -> list[Twins]:
    """Inner ones first. ``laws`` is equal for events that fail alike."""
    watchers, forcers = watchers_of(elements), forcers_of(elements)

    def private(root: int) -> dict[int, int]:
        own = [root]
        for number in own:
            own += [x for x in dict.fromkeys(elements[number].inputs) if x not in own and set(watchers[x]) <= set(own)]
        return {number: position for position, number in enumerate(own)}

    def shape(own: dict[int, int]) -> Hashable:
        def renamed(numbers: Sequence[int]) -> tuple[Hashable, ...]:
            return tuple(own.get(x, ("shared", x)) for x in numbers)

        return tuple(
            (x.kind, x.setting, renamed([x.wakes_with, *x.inputs]), laws.get(n), *forcers[n])
            for n, x in zip(own, map(elements.__getitem__, own), strict=True)
        )

    found = []
    for gate in (element for element in elements if element.kind == VOTE):
        alike = defaultdict(list)
        for own in (private(x) for x in gate.inputs if len(watchers[x]) == 1):
            alike[shape(own)].append(list(own))
        found += [twins for twins in alike.values() if len(twins) > 1]
    return found
