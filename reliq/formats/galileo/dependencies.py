"""A dependency is only an OR gate, wherever nothing depends on the order of failures."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import DEPENDENCY, EVENT, VOTE, Element, below
from reliq.model.lifetimes.fixed import Fixed


def _static_dependencies(elements: list[Element]) -> list[int]:
    """Those whose dependents are under static gates alone, and do not lead back to the trigger."""
    dynamic = [n for n, element in enumerate(elements) if element.kind not in (EVENT, VOTE, DEPENDENCY)]
    ordered = set(below(elements, dynamic))
    static = {n for n, element in enumerate(elements) if element.dependents and ordered.isdisjoint(element.dependents)}
    while static:
        graph = TopologicalSorter({n: element.watched for n, element in enumerate(elements)})
        for number in static:
            for dependent in elements[number].dependents:
                graph.add(dependent, number)
        try:
            graph.prepare()
            break
        except CycleError as error:
            static -= set(error.args[1])
    return sorted(static)


def as_gates(elements: list[Element], values: dict[int, sp.Expr], lives: dict[int, Model]) -> None:
    """Changes the tree in place. A PDEP gets an event of its own name, which stands for its chance."""
    causes = defaultdict(list)
    for number in _static_dependencies(elements):
        element, chance = elements[number], values.pop(number)
        for dependent in dict.fromkeys(element.dependents):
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
