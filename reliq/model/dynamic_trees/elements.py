"""The elements of a dynamic fault tree, and walks over the graph that they form.

A tree is a list of elements, and an element's number is its position in that list. The kinds are:

EVENT       A basic event: a part that fails by its own law.
VOTE        A static gate, which fails once enough of its inputs have. OR and AND are its two extremes.
PAND        Priority AND, which fails if all its inputs fail, from left to right.
POR         Priority OR, which fails if its first input fails before any other.
SPARE       Uses its first input, the primary, and then claims the next free spare. It fails when none is left.
DEPENDENCY  An FDEP or a PDEP: when its trigger fails, so do its dependents.
SEQ, MUTEX  Restrictions: their inputs can fail only from left to right, or only one of them can.

Dependencies and restrictions never fail, so they are the input of nothing.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

EVENT, VOTE, PAND, POR, SPARE = "event", "vote", "pand", "por", "spare"
DEPENDENCY, SEQ, MUTEX = "dependency", "seq", "mutex"
PRIORITY_GATES = (PAND, POR)
RESTRICTIONS = (SEQ, MUTEX)
GATES = (VOTE, *PRIORITY_GATES, SPARE)
ALWAYS = -1
"""The ``wakes_with`` of an element that is active from the start."""

_Item = TypeVar("_Item", bound=Hashable)


class Element(NamedTuple):
    """Pickles hold these fields, in this order."""

    kind: str
    name: str | None
    inputs: tuple[int, ...] = ()
    """Their numbers. Those of a dependency are its trigger and then its dependents."""
    setting: int = 0
    """The ``threshold`` of a vote. Of a priority gate, 1 if it ``is_exclusive``."""
    wakes_with: int = ALWAYS
    """It is dormant until an active spare gate claims the input with this number."""

    @property
    def threshold(self) -> int:
        """How many inputs of a vote must fail for it to fail."""
        return self.setting

    @property
    def is_or(self) -> bool:
        return self.kind == VOTE and self.threshold == 1

    @property
    def is_and(self) -> bool:
        """A vote with one input counts as an OR."""
        return self.kind == VOTE and self.threshold == len(self.inputs) > 1

    @property
    def is_exclusive(self) -> bool:
        """Whether this is a priority gate for which inputs that fail together are out of order."""
        return self.kind in PRIORITY_GATES and self.setting == 1

    @property
    def primary(self) -> int:
        return self.inputs[0]

    @property
    def spares(self) -> tuple[int, ...]:
        return self.inputs[1:]

    @property
    def trigger(self) -> int:
        return self.inputs[0]

    @property
    def dependents(self) -> tuple[int, ...]:
        return self.inputs[1:] if self.kind == DEPENDENCY else ()

    @property
    def watched(self) -> tuple[int, ...]:
        """The inputs whose failure it reacts to: all but the dependents."""
        return self.inputs[:1] if self.kind == DEPENDENCY else self.inputs


def or_gate(inputs: Sequence[int], wakes_with: int = ALWAYS) -> Element:
    return Element(VOTE, None, tuple(inputs), 1, wakes_with)


def and_gate(inputs: Sequence[int]) -> Element:
    return Element(VOTE, None, tuple(inputs), len(inputs))


def numbers_of(elements: Sequence[Element], *kinds: str) -> list[int]:
    return [number for number, element in enumerate(elements) if element.kind in kinds]


def reached(starts: Iterable[_Item], following: Callable[[_Item], Iterable[_Item]]) -> list[_Item]:
    """The starts and all that follows from them, breadth first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for item in found:  # the list grows as it is read
        for other in following(item):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def below(elements: Sequence[Element], starts: Iterable[int]) -> list[int]:
    """The starts, what they watch, and so on down to the events."""
    return reached(starts, lambda number: elements[number].watched)


def restricted_in(elements: Sequence[Element]) -> list[int]:
    """The restrictions, and all that is under them."""
    return below(elements, numbers_of(elements, *RESTRICTIONS))


def watchers_of(elements: Sequence[Element]) -> list[list[int]]:
    """For each element, those that react to its failure."""
    watchers: list[list[int]] = [[] for _ in elements]
    for number, element in enumerate(elements):
        for watched in element.watched:
            watchers[watched].append(number)
    return watchers


def dependencies_of(elements: Sequence[Element]) -> list[list[int]]:
    """For each element, the dependencies that can fail it."""
    dependencies: list[list[int]] = [[] for _ in elements]
    for number, element in enumerate(elements):
        for dependent in element.dependents:
            dependencies[dependent].append(number)
    return dependencies


def neighbours_of(elements: Sequence[Element]) -> list[list[int]]:
    """For each element, its inputs and then those of which it is an input."""
    neighbours = [list(element.inputs) for element in elements]
    for number, element in enumerate(elements):
        for child in element.inputs:
            neighbours[child].append(number)
    return neighbours


def is_self_contained(elements: Sequence[Element], watchers: Sequence[Sequence[int]], gate: int) -> bool:
    """Whether nothing outside the gate watches anything under it."""
    inside = set(below(elements, [gate]))
    return all(inside.issuperset(watchers[number]) for number in inside - {gate})
