"""The elements of a dynamic fault tree as a graph, and its independent modules."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

EVENT, VOTE, PAND, POR, SPARE, DEPENDENCY, SEQ, MUTEX = "event vote pand por spare dependency seq mutex".split()  # noqa: SIM905
PRIORITY_GATES, RESTRICTIONS = (PAND, POR), (SEQ, MUTEX)
GATES = (VOTE, *PRIORITY_GATES, SPARE)
ALWAYS = -1


class Element(NamedTuple):
    kind: str
    name: str | None
    inputs: tuple[int, ...] = ()
    """By their positions among the elements. Those of a dependency are its trigger and then its dependents."""
    setting: int = 0
    """Of a vote, the failures that fail it. Of a priority gate, 1 if a tie is out of order."""
    wakes_with: int = ALWAYS
    """It is dormant until an active spare gate claims that input."""

    @property
    def watched(self) -> tuple[int, ...]:
        """The inputs whose failure it reacts to."""
        return self.inputs[:1] if self.kind == DEPENDENCY else self.inputs

    @property
    def dependents(self) -> tuple[int, ...]:
        return self.inputs[1:] if self.kind == DEPENDENCY else ()


def reached(starts: Iterable[int], following: Callable[[int], Iterable[int]]) -> list[int]:
    """The starts and all that follows from them, nearest first."""
    found = list(seen := dict.fromkeys(starts))
    for number in found:
        fresh = dict.fromkeys(x for x in following(number) if x not in seen)
        seen |= fresh
        found += fresh
    return found


def below(elements: Sequence[Element], starts: Iterable[int]) -> list[int]:
    return reached(starts, lambda n: elements[n].watched)


def watchers_of(elements: Sequence[Element]) -> list[list[int]]:
    watchers: list[list[int]] = [[] for _ in elements]
    for number, element in enumerate(elements):
        for watched in element.watched:
            watchers[watched].append(number)
    return watchers


def forcers_of(elements: Sequence[Element]) -> list[list[int]]:
    """For each, the dependencies that can fail it."""
    forcers: list[list[int]] = [[] for _ in elements]
    for number, element in enumerate(elements):
        for dependent in element.dependents:
            forcers[dependent].append(number)
    return forcers


def restricted_in(elements: Sequence[Element]) -> list[int]:
    """The restrictions, and all that is under them."""
    return below(elements, [n for n, element in enumerate(elements) if element.kind in RESTRICTIONS])


def neighbours_of(elements: Sequence[Element]) -> list[list[int]]:
    neighbours = [list(element.inputs) for element in elements]
    for number, element in enumerate(elements):
        for own in element.inputs:
            neighbours[own].append(number)
    return neighbours


def modules_of(elements: Sequence[Element], top: int) -> dict[int, list[int]]:
    """Each gate that is the only link between its inputs and the top, with what it holds short of the next such gates.

    A dependency or a restriction links its inputs too, so the graph is taken as undirected, and these gates are among
    its articulation points (Hopcroft and Tarjan, 1973).
    """
    neighbours = neighbours_of(elements)
    date, earliest, parent = {top: 0}, {top: 0}, dict[int, int]()
    branches, path = defaultdict(list), [(top, iter(neighbours[top]))]
    while path:
        number, others = path[-1]
        if (other := next(others, None)) is None:
            path.pop()
            dates = [earliest[x] if parent.get(x) == number else date[x] for x in neighbours[number]]
            earliest[number] = min(dates, default=0)
        elif other not in date:
            date[other], parent[other] = len(date), number
            branches[number].append(other)
            path.append((other, iter(neighbours[other])))
    modules: dict[int, list[int]] = {top: []}
    owner = dict.fromkeys(branches[top], top)
    for number in list(date)[1:]:
        modules[owner.setdefault(number, owner.get(parent[number], top))].append(number)
        inputs = elements[number].inputs
        if elements[number].kind in GATES and all(date[x] > date[number] for x in inputs):
            dates = [date[x] for x in branches[number]]
            own = {branches[number][bisect(dates, date[x]) - 1] for x in inputs}
            if all(earliest[x] >= date[number] for x in own):
                modules[number] = []
                owner |= dict.fromkeys(own, number)
    return modules
