"""A dependency is only an OR gate, wherever nothing depends on the order of failures."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import DEPENDENCY, EVENT, SPARE, VOTE, Element, below, reached, watchers_of
from reliq.model.lifetimes.fixed import Fixed


def _targets(elements: list[Element]) -> dict[int, list[int]]:
    """For each dependency that can be a gate, what it fails: events under static gates alone, and whole spare groups.

    A group will do if all its events are dependents, and nothing outside looks into it.
    """
    dynamic = [x for element in elements if element.kind not in (EVENT, VOTE, DEPENDENCY) for x in element.inputs]
    ordered, watchers = set(below(elements, dynamic)), watchers_of(elements)

    def is_whole(gate: int, dependents: set[int]) -> bool:
        inside = set(below(elements, [gate]))
        fails = all(x in dependents or elements[x].kind in (VOTE, SPARE) for x in inside)
        return fails and all(inside.issuperset(watchers[x]) for x in inside - {gate})

    def target(event: int, dependents: set[int]) -> int | None:
        above = reached([event], watchers.__getitem__) if event in ordered else [event]
        return next((x for x in above if x not in ordered and is_whole(x, dependents)), None)

    found = {n: {target(x, set(e.dependents)) for x in e.dependents} for n, e in enumerate(elements) if e.dependents}
    targets = {n: sorted(x for x in own if x is not None) for n, own in found.items() if None not in own}
    while targets:
        graph = TopologicalSorter({n: element.watched for n, element in enumerate(elements)})
        for number, own in targets.items():
            for failed in own:
                graph.add(failed, number)
        try:
            graph.prepare()
            break
        except CycleError as error:  # a dependent leads back to its trigger
            targets = {n: own for n, own in targets.items() if n not in error.args[1]}
    return targets


def as_gates(elements: list[Element], top: int, values: dict[int, sp.Expr], lives: dict[int, Model]) -> int:
    """Changes the tree in place, and returns its top. A PDEP gets an event of its own name, for its chance."""
    causes = defaultdict(list)
    for number, targets in _targets(elements).items():
        element, chance = elements[number], values.pop(number)
        for dependent in targets:
            causes[dependent].append(element.inputs[0] if chance == 1 else number)
        elements[number] = Element(VOTE, None)
        if chance != 1:
            lives[len(elements)], values[len(elements)] = Fixed(unreliability=chance).named(element.name), sp.S.One
            elements[number] = Element(VOTE, None, (element.inputs[0], len(elements)), 2)
            elements.append(Element(EVENT, element.name))
    either = {event: len(elements) + n for n, event in enumerate(causes)}
    for number, element in enumerate(elements):
        watched = (either.get(x, x) for x in element.watched)
        elements[number] = element._replace(inputs=(*watched, *element.dependents))
    for event, own in causes.items():
        inputs = event, *(either.get(x, x) for x in own)
        elements.append(Element(VOTE, None, inputs, 1, elements[event].wakes_with))
    return either.get(top, top)
