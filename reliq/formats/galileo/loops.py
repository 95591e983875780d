"""Unrolls the loops that dependencies make among static gates.

Say that A fails with B, and B fails with A. As gates that is ``A' = A or B'`` and ``B' = B or A'``, which is circular.
What has failed is the least solution, since nothing fails without a first cause. It is reached by going round the loop:
the first pass takes B' to be working, and each later one takes B' from the pass before.

The causes at which a loop is cut are *delayed*. Until nothing changes, each pass adds a failed one. So one pass for
each of them is enough, and the tree's own gates make a last one.
"""

from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from reliq.model.dynamic_trees.elements import Element, reached

_Graph = Mapping[int, Sequence[int]]
"""The inputs of each element."""


def loops_in(graph: _Graph) -> list[list[int]]:
    """The largest sets in which each element leads to every other."""
    loops, left = [], dict(graph)
    while cycle := _a_cycle(left):
        under = reached(cycle, lambda n: left.get(n, ()))
        users: dict[int, list[int]] = {n: [] for n in under}
        for number in under:
            for x in left.get(number, ()):
                users[x].append(number)
        loops.append(sorted(reached(cycle, users.__getitem__)))
        for number in loops[-1]:
            del left[number]
    return loops


def _a_cycle(graph: _Graph) -> list[int]:
    """Each is an input of the next, and the last is the first again. It is empty if there is none."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        _, cycle = error.args
        return cycle
    return []


def unroll_loops(elements: list[Element], or_gates: Collection[int]) -> None:
    """Changes the tree in place. Every cycle enters one of ``or_gates`` by a cause: any input but its first."""
    for loop in loops_in({number: element.watched for number, element in enumerate(elements)}):
        gates = {number: elements[number] for number in loop}
        delayed = _delayed_causes(gates, or_gates)
        pass_before: dict[int, int] = {}
        for count in range(1, len(set().union(*delayed.values())) + 1):
            this_pass = {number: len(elements) + n for n, number in enumerate(loop)}
            for number, gate in gates.items():
                name = f"{_label(gate, elements)} (pass {count})"
                elements.append(_rewired(gate, delayed[number], this_pass, pass_before)._replace(name=name))
            pass_before = this_pass
        for number, gate in gates.items():
            elements[number] = _rewired(gate, delayed[number], {}, pass_before)


def _label(gate: Element, elements: Sequence[Element]) -> str:
    """A copy needs a name, so that all its uses are one thing. The gates that stand for dependencies have none."""
    if gate.name is not None:
        return gate.name
    if gate.is_or:
        return f"{elements[gate.inputs[0]].name} or its causes"
    return f"{elements[gate.inputs[1]].name} acts"  # a PDEP is an AND of its trigger and an event with its name


def _delayed_causes(gates: Mapping[int, Element], or_gates: Collection[int]) -> dict[int, set[int]]:
    """For each gate of a loop, the causes to cut, so that no cycle is left."""
    delayed: dict[int, set[int]] = {number: set() for number in gates}
    while cycle := _a_cycle({n: [x for x in gate.inputs if x not in delayed[n]] for n, gate in gates.items()}):
        cause, number = next((x, n) for x, n in pairwise(cycle) if n in or_gates and x != gates[n].inputs[0])
        delayed[number].add(cause)
    return delayed


def _rewired(gate: Element, delayed: set[int], this_pass: Mapping[int, int], pass_before: Mapping[int, int]) -> Element:
    """The gate over the copies of its inputs. The first pass has none before it, and leaves the delayed causes out."""
    inputs = [this_pass.get(x, x) for x in gate.inputs if x not in delayed]
    if pass_before:
        inputs += [pass_before[x] for x in sorted(delayed)]
    return gate._replace(inputs=tuple(inputs))
