"""What one failure does to a dynamic tree, by the semantics of Junges and others (2016) as Storm has them.

A set of elements is the bits of an integer. An element that can no longer matter counts as failed, so that states
which differ only in such elements are one.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reliq.errors import ModelError
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    DEPENDENCY,
    EVENT,
    GATES,
    MUTEX,
    PAND,
    RESTRICTIONS,
    SPARE,
    VOTE,
    Element,
    below,
    reached,
    watchers_of,
)


class State(NamedTuple):
    failed: int
    """A dependency is among them once it has acted."""
    safe: int
    """The gates that can no longer fail."""
    active: int
    due: int
    """The events that fail at once, or as soon as a restriction lets them."""
    places: tuple[int, ...]
    """The phase of an event, and which of its inputs a spare gate uses."""


def bits(numbers: Iterable[int]) -> int:
    return sum(1 << number for number in set(numbers))


def placed(places: tuple[int, ...], number: int, place: int) -> tuple[int, ...]:
    return (*places[:number], place, *places[number + 1 :])


def _count(some: int, inputs: Sequence[int], mask: int) -> int:
    """An input that is listed twice counts twice."""
    return some.bit_count() if mask.bit_count() == len(inputs) else sum(some >> x & 1 for x in inputs)


def _have_failed(elements: Sequence[int], failed: int) -> bool:
    return all(failed >> x & 1 for x in elements)


def order_matters(what: str) -> ModelError:
    return ModelError(
        f"The result depends on the order of simultaneous failures, which the tree leaves open: {what}. "
        "Fix the order, for instance by making one the trigger of the next."
    )


class Rules:
    """Each element stands after its inputs."""

    def __init__(self, elements: Sequence[Element], top: int) -> None:
        self.elements, self.top = elements, top
        self._watchers = watchers_of(elements)
        self._inputs = [bits(element.watched) for element in elements]
        self._above = {
            number: sorted(reached([number], lambda n: self._watchers[n] * (elements[n].kind != DEPENDENCY))[1:])
            for number, element in enumerate(elements)
            if element.kind == EVENT
        }
        self._woken: dict[int, list[int]] = {}
        for number, element in enumerate(elements):
            self._woken.setdefault(element.wakes_with, []).append(number)
        self._from_the_top = [(1 << n, own) for n, own in enumerate(self._inputs) if own][::-1]
        self._influences = [(1 << n, own) for n in range(len(elements)) if (own := self._influence(n))]

    def _influence(self, number: int) -> int:
        """What an element can change, other than the gates above it."""
        element = self.elements[number]
        if element.kind == SPARE:
            return bits([*element.inputs, *(x for own in element.inputs for x in self._woken.get(own, ()))])
        return bits(below(self.elements, element.inputs) if element.kind in RESTRICTIONS else element.dependents)

    def start(self, places: tuple[int, ...]) -> State:
        return State(0, 0, self._waking(ALWAYS, 0, 0, places), 0, places)

    def _waking(self, claimed: int, failed: int, active: int, places: tuple[int, ...]) -> int:
        for number in self._woken.get(claimed, ()):
            if not (active | failed) >> number & 1:
                active |= 1 << number
                if self.elements[number].kind == SPARE:
                    active = self._waking(self.elements[number].inputs[places[number]], failed, active, places)
        return active

    def _next_spare(self, gate: int, failed: int, places: tuple[int, ...], before: State) -> int | None:
        elements = self.elements
        for place, spare in enumerate(elements[gate].inputs):
            if place <= places[gate] or failed >> spare & 1:
                continue
            rivals = (x for x in self._watchers[spare] if elements[x].kind == SPARE and not failed >> x & 1)
            if (user := next((x for x in rivals if elements[x].inputs[places[x]] == spare), None)) is None:
                return place
            if places[user] != before.places[user]:
                raise order_matters(f"{elements[user].name!r} and {elements[gate].name!r} call for one spare at once")
        return None

    def after_failure(self, before: State, event: int) -> State | None:
        """None if a restriction forbids it. Dependencies have yet to act."""
        failed, safe, active, due, places = before
        failed |= 1 << event
        for number in self._above[event]:
            bit, mask = 1 << number, self._inputs[number]
            fresh = (failed ^ before.failed) & mask
            if (failed | safe) & bit or not (fresh or (safe ^ before.safe) & mask):
                continue
            kind, _, inputs, setting, _ = self.elements[number]
            count = _count(failed & mask, inputs, mask)
            if kind == VOTE:
                failed |= bit * (count >= setting)
                safe |= bit * (len(inputs) - _count(safe & mask, inputs, mask) < setting)
            elif kind == SPARE and failed >> inputs[places[number]] & 1:
                if (place := self._next_spare(number, failed, places, before)) is None:
                    failed |= bit
                else:
                    places = placed(places, number, place)
                    active = self._waking(inputs[place], failed, active, places) if active & bit else active
            elif kind in RESTRICTIONS:
                # An event needs those before it to have failed already. For a gate, the same failure will do.
                earlier = inputs[: inputs.index(event)] if event in inputs else ()
                is_in_turn = _have_failed(inputs[:count], failed) and _have_failed(earlier, before.failed)
                if count > 1 if kind == MUTEX else not is_in_turn:
                    return None
            elif kind in GATES and kind != SPARE:
                needed = inputs if kind == PAND else inputs[:1]
                is_in_order = _have_failed(needed[:count], failed) and not (setting and fresh.bit_count() > 1)
                if not is_in_order or any(safe >> x & 1 for x in needed):
                    safe |= bit
                elif count >= len(needed):
                    failed |= bit
        return State(failed, safe, active, due, places)

    def pruned(self, state: State) -> State:
        """With all forgotten that can no longer change the top."""
        failed, safe, active, due, places = state
        needed, ended, more = 0, failed | safe, 1 << self.top
        while more:
            needed |= more
            for bit, inputs in self._from_the_top:
                if needed & bit and not ended & bit:
                    needed |= inputs
            alive, known = needed & ~failed, needed | failed
            more = sum([bit for bit, own in self._influences if own & alive and not known & bit])
        places = tuple([place if place and alive >> n & 1 else 0 for n, place in enumerate(places)])
        return State(~alive, safe & alive, active & alive, due & alive, places)
