"""A Galileo tree as a model: static gates and plain standby groups wherever they serve, and chains for the rest.

A chain grows exponentially with its events, and takes only laws made of exponential phases, so as little as possible
goes into one. From the top down, each gate becomes the first of these that is exact:

1. A series, parallel or k-out-of-n block, if it is static and nothing dynamic ties its inputs together.
2. A ``Standby`` or a ``Parallel``, if it is a spare gate over independent units.
3. A static block in which only the inputs that are tied together share a ``DynamicTree``.
4. One ``DynamicTree``.

So ``T or X Y D; X csp A C; Y csp B C`` is D in series with a chain for "X or Y", because those two share the spare C.

Elements go by their numbers. A *vote* is a static gate. A *module* is a gate that is the only link between its inputs
and the top. Its *members* are what it holds, but for the insides of the modules among them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from graphlib import TopologicalSorter
from typing import NamedTuple

import sympy as sp

from reliq.errors import ModelError
from reliq.formats.fault_tree import Place, failing_at
from reliq.model.base import Model
from reliq.model.blocks.dynamic_tree import dynamic_tree
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import Parallel
from reliq.model.core.tree import fold
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    EVENT,
    SPARE,
    VOTE,
    Element,
    and_gate,
    neighbours_of,
    or_gate,
    reached,
)
from reliq.model.dynamic_trees.modules import modules_of
from reliq.model.improve.reduce import Reduce
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed

_NEW_GATE = -2
"""The number of a gate that is not in the file, but joins some inputs of one that is."""


class _Plan(NamedTuple):
    """How to make the model of an element, from the models of these inputs."""

    inputs: Sequence[int]
    build: Callable[[list[Model]], Model]


class Splitter:
    """``values`` has the dormancy factors and the dependencies' probabilities. ``hot`` is the hsp gates, and
    ``repaired`` is the repaired events with the spare gates over them, which a ``Repairable`` must see."""

    def __init__(
        self,
        elements: list[Element],
        top: int,
        values: Mapping[int, sp.Expr],
        lives: Mapping[int, Model],
        *,
        hot: set[int],
        repaired: set[int],
    ) -> None:
        self._elements, self._top, self._values, self._lives = elements, top, values, lives
        self._hot, self._repaired = hot, repaired
        self._modules, self._neighbours = modules_of(elements, top), neighbours_of(elements)

    def model(self, places: Mapping[str | None, Place]) -> Model:
        """``places`` says where each name is defined. Its entry for None serves the gates that were added."""
        plans: dict[int, _Plan] = {}

        def locating_errors(number: int) -> AbstractContextManager[None]:
            name = self._elements[number].name
            return places.get(name, places[None]).building(name or "top")

        def planned_inputs(number: int) -> Sequence[int]:
            with locating_errors(number):
                plans[number] = self._plan(number)
            return plans[number].inputs

        def built(number: int, inputs: list[Model]) -> Model:
            name = self._elements[number].name
            with locating_errors(number):
                model = plans[number].build(inputs)
                return model if name is None else model.named(name)

        return fold(self._top, planned_inputs, built, key=lambda n: n)

    def _plan(self, number: int) -> _Plan:
        element, members = self._elements[number], self._modules.get(number, [])
        if element.kind == EVENT:
            return _Plan((), lambda _: self._lives[number])
        if element.kind == VOTE and not self._needs_chain(members):
            return _Plan(element.inputs, partial(failing_at, element.threshold))
        plan = None
        if element.kind == SPARE:
            plan = self._as_standby(number)
        elif element.kind == VOTE:
            plan = self._with_chains_as_inputs(number)
        return plan or _Plan((), lambda _: self._as_chain(number, element, members))

    def _with_insides(self, numbers: Iterable[int]) -> list[int]:
        """These, and all that the modules among them hold."""
        return reached(numbers, lambda n: self._modules.get(n, ()))

    def _needs_chain(self, members: Iterable[int]) -> bool:
        """Whether something dynamic ties them. An inner module, or a repaired spare gate, is a block of its own."""
        loose = (n for n in members if n not in self._modules and n not in self._repaired)
        return any(self._elements[n].kind not in (EVENT, VOTE) for n in loose)

    # Spare gates

    def _as_standby(self, gate: int) -> _Plan | None:
        """If its inputs are independent, and the spares are all hot, or each is cold or one exponential event."""
        element = self._elements[gate]
        if gate not in self._repaired and not self._has_independent_inputs(gate):
            return None
        is_plain = all(self._is_plain(spare, gate) for spare in element.spares)
        if all(self._is_hot(spare, gate) for spare in element.spares) and not self._shares_an_input(gate):
            # Either block would do. A wsp gate stays a Standby if it can, since that is what its author wrote.
            stays_standby = is_plain and element.spares and gate not in self._hot and gate not in self._repaired
            if not stays_standby:
                return _Plan(element.inputs, lambda units: Parallel(*units))
        if not is_plain:
            return None
        dormant = [self._dormant_life(spare) for spare in element.spares]
        return _Plan(
            element.inputs, lambda units: Standby(*units, dormant=dormant if len(set(dormant)) > 1 else dormant[0])
        )

    def _has_independent_inputs(self, gate: int) -> bool:
        inputs = self._elements[gate].inputs
        is_linked_elsewhere = any(set(self._neighbours[x]) - {gate, *self._modules.get(x, ())} for x in inputs)
        return not is_linked_elsewhere and set(self._modules[gate]) == set(inputs)

    def _shares_an_input(self, gate: int) -> bool:
        linked = {n for x in self._elements[gate].inputs for n in self._neighbours[x]} - {gate}
        return any(self._elements[n].kind == SPARE for n in linked)

    def _dormancy_factors(self, spare: int) -> set[sp.Expr]:
        """Of the events in it that age."""
        events = (n for n in self._with_insides([spare]) if n in self._lives)
        return {self._values[n] for n in events if not isinstance(self._lives[n], Fixed)}

    def _is_cold(self, spare: int) -> bool:
        return self._dormancy_factors(spare) <= {0}

    def _is_hot(self, spare: int, gate: int) -> bool:
        wakes_with_gate = self._elements[spare].wakes_with == self._elements[gate].wakes_with
        return wakes_with_gate or self._dormancy_factors(spare) <= {1}

    def _is_plain(self, spare: int, gate: int) -> bool:
        """Whether a ``Standby`` can hold it. A symbolic factor may be 0, which is no factor for a dormant life."""
        if self._is_cold(spare):
            return True
        is_exponential = isinstance(self._lives.get(spare), Exponential)
        return is_exponential and (gate in self._repaired or self._values[spare].is_number)

    def _dormant_life(self, spare: int) -> Model | None:
        if self._is_cold(spare):
            return None
        return self._lives[spare].named(None).improve(Reduce(factor=self._values[spare]))

    # Static gates over dynamic parts

    def _with_chains_as_inputs(self, number: int) -> _Plan | None:
        """A static gate, with a chain for each group of its inputs that dynamic elements tie together."""
        gate, members = self._elements[number], set(self._modules[number])
        watchers = set(self._neighbours[number]) - set(gate.inputs)
        if not members.isdisjoint(watchers):  # its own failure acts on what is in it
            return None
        static_inputs: list[int] = []
        chains: list[Model] = []
        waiting = list(gate.inputs)
        while waiting:
            component = self._component(waiting[0], members)
            group = [x for x in waiting if x in component]
            waiting = [x for x in waiting if x not in component]
            if not self._needs_chain(component):
                static_inputs += group
            elif len(group) > 1 and not (gate.is_or or gate.is_and):  # a vote counts each of them
                return None
            elif opened := {x for x in group if self._can_open(x, gate)}:
                members -= opened
                for x in group:
                    waiting += self._elements[x].inputs if x in opened else [x]
            else:
                chains.append(self._group_as_chain(gate, group, component))
        if len(chains) == 1 and not static_inputs:
            return _Plan((), lambda _: chains[0])
        threshold = len(static_inputs) + len(chains) if gate.is_and else gate.threshold
        return _Plan(static_inputs, lambda models: failing_at(threshold, chains + models))

    def _component(self, start: int, members: set[int]) -> set[int]:
        """All that is connected to the start through the members."""
        return set(reached([start], lambda n: (x for x in self._neighbours[n] if x in members)))

    def _can_open(self, number: int, outer: Element) -> bool:
        """An OR under an OR, or an AND under an AND, is opened so that its independent inputs stay out of the chain."""
        inner = self._elements[number]
        has_one_watcher = len(self._neighbours[number]) == len(inner.inputs) + 1
        is_same_gate = (inner.is_or and outer.is_or) or (inner.is_and and outer.is_and)
        return is_same_gate and has_one_watcher and number not in self._modules

    def _group_as_chain(self, gate: Element, group: list[int], members: Iterable[int]) -> Model:
        """It is named after its inputs, as in "X or Y", unless that would be the name of an event."""
        root, word = (or_gate(group), "or") if gate.is_or else (and_gate(group), "and")
        chain = self._as_chain(_NEW_GATE, root, members)
        names = [self._elements[n].name for n in group]
        is_one_event = len(group) == 1 and group[0] in self._lives
        return chain.named(None if None in names or is_one_event else f" {word} ".join(map(str, names)))

    # Chains

    def _as_chain(self, number: int, root: Element, members: Iterable[int]) -> Model:
        """A ``DynamicTree``. Its elements are numbered anew: the events first, and each gate after its inputs."""
        chosen = {n: self._elements[n] for n in self._with_insides(members)} | {number: root}
        for n, element in chosen.items():
            if n in self._repaired:
                raise ModelError(
                    f"{element.name!r} is repaired, but is tied to dynamic gates, whose chain has no repair."
                )
        order = list(TopologicalSorter({n: chosen[n].inputs for n in sorted(chosen)}).static_order())
        order.sort(key=lambda n: chosen[n].kind != EVENT)
        renumbered = {old: new for new, old in enumerate(order)}
        claimed_here = {x for element in chosen.values() if element.kind == SPARE for x in element.inputs}
        elements = []
        for element in map(chosen.__getitem__, order):
            inputs = tuple(renumbered[x] for x in element.inputs)
            # What a gate further up wakes is active here: that gate's Standby starts this tree's clock.
            wakes_with = renumbered[element.wakes_with] if element.wakes_with in claimed_here else ALWAYS
            elements.append(element._replace(inputs=inputs, wakes_with=wakes_with))
        lives = [self._lives[n] for n in order if n in self._lives]
        values = [self._values[n] for n in order if n in self._values]
        return dynamic_tree(elements, renumbered[number], lives, values)
