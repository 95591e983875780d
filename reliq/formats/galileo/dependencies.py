"""Replaces dependencies by OR gates, wherever nothing depends on the order of failures.

``F fdep C A`` says that A has failed if C has. So whatever watches A can watch ``A or C``, and the tree needs no chain.
For a PDEP that is ``A or (C and X)``, with a new event X that has happened with the PDEP's probability.

This fails under a dynamic gate, to which it matters that A fails just after C. The exception is a group of spares
that the dependency fails as a whole: there the OR is put above the group.

If a dependent leads back to its trigger, the gates form a loop. A small loop keeps its dependencies, and so is a chain
that shows the tree as it was written. A large one would need too many states, and is unrolled: see ``loops``.

Elements go by their numbers. One *watches* the inputs whose failure it reacts to, so a dependency watches only its
trigger. ``values`` has each event's dormancy factor and each dependency's probability, and ``lives`` each event's law.
"""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from reliq.formats.galileo.loops import loops_in, unroll_loops
from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import (
    EVENT,
    PRIORITY_GATES,
    RESTRICTIONS,
    SPARE,
    VOTE,
    Element,
    and_gate,
    below,
    is_self_contained,
    numbers_of,
    or_gate,
    reached,
    watchers_of,
)
from reliq.model.lifetimes.fixed import Fixed

_Targets = dict[int, list[int]]
"""For each dependency that can be replaced, the elements above which an OR goes."""
_REMOVED = Element(VOTE, None)
"""Keeps the place, so that no number changes. It is linked to nothing."""
_FEW_EVENTS, _MOST_COPIES = 16, 10_000


def replace_dependencies(elements: list[Element], top: int, values: dict[int, sp.Expr], lives: dict[int, Model]) -> int:
    """Changes the tree in place, and returns its top. The new event of a PDEP takes the PDEP's name."""
    replaceable = _targets(elements)
    if not replaceable:
        return top
    causes = defaultdict(list)
    for number, targets in _without_kept_loops(elements, replaceable).items():
        dependency, chance = elements[number], values.pop(number)
        if chance == 1:
            cause = dependency.trigger
            elements[number] = _REMOVED
        else:
            cause, new_event = number, len(elements)
            elements.append(Element(EVENT, dependency.name))
            lives[new_event] = Fixed(unreliability=chance).named(dependency.name)
            values[new_event] = sp.S.One
            elements[number] = and_gate([dependency.trigger, new_event])
        for target in targets:
            causes[target].append(cause)
    first_or = len(elements)
    top = _insert_or_gates(elements, top, causes)
    unroll_loops(elements, range(first_or, len(elements)))
    return top


def _insert_or_gates(elements: list[Element], top: int, causes: dict[int, list[int]]) -> int:
    """Puts an OR of each target and its causes between the target and its watchers. Returns the top."""
    gate_above = {target: len(elements) + n for n, target in enumerate(causes)}

    def redirected(numbers: Sequence[int]) -> list[int]:
        return [gate_above.get(number, number) for number in numbers]

    for number, element in enumerate(elements):
        elements[number] = element._replace(inputs=(*redirected(element.watched), *element.dependents))
    for target, own_causes in causes.items():
        elements.append(or_gate([target, *redirected(own_causes)], elements[target].wakes_with))
    return gate_above.get(top, top)


def _targets(elements: Sequence[Element]) -> _Targets:
    watchers = watchers_of(elements)
    dynamic_gates = numbers_of(elements, *PRIORITY_GATES, SPARE, *RESTRICTIONS)
    under_dynamic = set(below(elements, [x for gate in dynamic_gates for x in elements[gate].inputs]))

    def fails_as_a_whole(number: int, dependents: set[int]) -> bool:
        must_fail = all(x in dependents or elements[x].kind in (VOTE, SPARE) for x in below(elements, [number]))
        return must_fail and is_self_contained(elements, watchers, number)

    def target_for(event: int, dependents: set[int]) -> int | None:
        """The event itself, or the nearest gate over it, that is under static gates alone."""
        for number in reached([event], watchers.__getitem__):
            if number not in under_dynamic and fails_as_a_whole(number, dependents):
                return number
        return None

    targets: _Targets = {}
    for number, element in enumerate(elements):
        dependents = set(element.dependents)
        found = {target_for(event, dependents) for event in dependents}
        if found and None not in found:
            targets[number] = sorted(x for x in found if x is not None)
    return targets


def _without_kept_loops(elements: Sequence[Element], targets: _Targets) -> _Targets:
    """Without the dependencies of the loops that are too small to need unrolling, or too large for it."""
    inputs = {number: list(element.watched) for number, element in enumerate(elements)}
    for dependency, own_targets in targets.items():
        for target in own_targets:
            inputs[target].append(dependency)
    kept: set[int] = set()
    for loop in loops_in(inputs):
        dependencies = set(loop) & set(targets)
        events = [n for n in reached(loop, inputs.__getitem__) if elements[n].kind == EVENT]
        if len(events) <= _FEW_EVENTS or len(dependencies) * len(loop) > _MOST_COPIES:
            kept |= dependencies
    return {dependency: own for dependency, own in targets.items() if dependency not in kept}
