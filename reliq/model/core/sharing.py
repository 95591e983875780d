"""A structure whose branches share parts, as one decision diagram over independent modules.

In ``Parallel(Series(a, b), Series(a, c))`` the branches are not independent, so their reliabilities cannot simply be
combined. A binary decision diagram conditions on each variable once, and is exact however often a variable is used.

The tree is first made a graph, in which a name is one vertex. A module is a vertex whose descendants are reached only
through it. It is independent of the rest, so it becomes one variable, and the diagram covers only what is entangled.
Modules are found in linear time by the method of Dutuit and Rauzy (1996), "A linear-time algorithm to find modules of
fault trees", IEEE Transactions on Reliability 45.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from reliq.diagrams import boolean, simplifying
from reliq.diagrams.diagram import Diagram
from reliq.diagrams.ordering import orders_of
from reliq.model.core import names
from reliq.model.core.node import Gate, Node

_ROOT = 0
_MANY_VARIABLES = 40
"""With fewer, the order stays as given, so that a formula is written out as its author would."""


class _Use(NamedTuple):
    """One gate of a structure, with no reference to its parts, so that like structures share a diagram."""

    kind: type[Gate]
    settings: tuple[Hashable, ...]
    inputs: tuple[int, ...]
    """The number of a variable, or the ``input_for`` an earlier gate."""


def graph(root: Node, opens: Callable[[Node], bool]) -> tuple[list[Node], list[list[int]]]:
    """The vertices, here called things, and the numbers of each one's children.

    An unnamed node is a new thing at each use. Below the root, only a node that ``opens`` has its children listed.
    """
    things, inputs = [root], []
    by_name: dict[str, int] = {}
    for thing in things:  # which grows on the way
        numbers = []
        for child in thing._children if thing is root or opens(thing) else ():
            number = len(things) if child.name is None else by_name.setdefault(child.name, len(things))
            if number == len(things):
                things.append(child)
            numbers.append(number)
        inputs.append(numbers)
    return things, inputs


def depth_first(inputs: Sequence[Sequence[int]]) -> list[tuple[int, bool]]:
    """Every arrival at a thing (False), and the leaving of each (True)."""
    events, entered, waiting = [], set(), [(_ROOT, False)]
    while waiting:
        number, leaving = waiting.pop()
        events.append((number, leaving))
        if not leaving and number not in entered:
            entered.add(number)
            waiting += [(number, True), *[(child, False) for child in reversed(inputs[number])]]
    return events


def _modules(inputs: list[list[int]]) -> set[int]:
    """The things whose descendants are all visited after the first arrival at them, and before they are left."""
    events = depth_first(inputs)
    first: dict[int, int] = {}
    for date, (number, _) in enumerate(events):
        first.setdefault(number, date)
    last = {number: date for date, (number, _) in enumerate(events)}
    modules = set()
    # The first and the last visit to a thing or to any of its descendants
    earliest: dict[int, int] = {}
    latest: dict[int, int] = {}
    for date, (number, leaving) in enumerate(events):
        if leaving:
            earliest_below = min((earliest[child] for child in inputs[number]), default=date)
            latest_below = max((latest[child] for child in inputs[number]), default=0)
            if first[number] < earliest_below and latest_below < date:
                modules.add(number)
            earliest[number] = min(first[number], earliest_below)
            latest[number] = max(last[number], latest_below)
    return modules


def _over(things: list[Node], inputs: list[list[int]], *, may_bundle: bool = False) -> tuple[tuple[Node, ...], Diagram]:
    """The leaves of the graph, and the diagram of its root over them.

    With ``may_bundle``, leaves that always stand side by side in a large structure are one new block.
    """
    position: dict[int, int] = {}
    leaves: list[Node] = []
    blocks: list[Gate] = []
    gates: list[_Use] = []
    for number, leaving in depth_first(inputs):
        thing = things[number]
        if leaving and inputs[number] and isinstance(thing, Gate):
            position[number] = simplifying.input_for(len(gates))
            blocks.append(thing)
            gates.append(_Use(type(thing), thing._settings, tuple(position[child] for child in inputs[number])))
        elif leaving:
            position[number] = len(leaves)
            leaves.append(thing)

    def joined(bundle: simplifying.Bundle) -> Node:
        members = [leaves[n] for n in bundle.variables]
        if bundle.gate is None or len(members) == 1:
            return members[0]
        return blocks[bundle.gate]._assembled(members, (), (), None)

    bundles, rule = _diagram(len(leaves), tuple(gates), may_bundle)
    return tuple(leaves if bundles is None else map(joined, bundles)), rule


@lru_cache(maxsize=16)
def _diagram(count: int, gates: tuple[_Use, ...], may_bundle: bool) -> tuple[list[simplifying.Bundle] | None, Diagram]:
    """The bundles that are its variables, or None if those are the ``count`` leaves themselves."""
    plain = [simplifying.Gate(use.kind._idle_input, use.inputs) for use in gates]
    bundles, orders = None, [list(range(count))]
    if count >= _MANY_VARIABLES:
        plain = simplifying.simplified(count, plain)
        if may_bundle:
            bundles, plain = simplifying.bundled(count, plain)
        orders = orders_of(count if bundles is None else len(bundles), plain)

    def steps(logic: boolean.BooleanLogic, kind: type[Gate], settings: Any, inputs: list[Any]) -> Iterable[Any]:
        """A wide AND or OR goes two at a time, so that a bad order is left behind early."""
        if kind._idle_input is None:
            return [kind._gate(logic, inputs, *settings)]
        return accumulate(logic.deepest_first(inputs), lambda *pair: kind._gate(logic, pair, *settings))

    def formula(logic: boolean.BooleanLogic, variables: list[Any]) -> Iterator[Any]:
        """Yields after each step, so that ``build`` can race several orders of the variables."""
        results = dict(enumerate(variables))
        for number, ((kind, settings, _), (_, inputs, known)) in enumerate(zip(gates, plain, strict=True)):
            own = [logic.constant(known[x]) if x in known else results[x] for x in inputs]
            for function in steps(logic, kind, settings, own) if own else ():
                results[simplifying.input_for(number)] = function
                yield function

    return bundles, boolean.build(formula, orders)


def over_modules(root: Node) -> tuple[tuple[Node, ...], Diagram] | None:
    """The largest independent pieces of a structure, and its rule over them. None if it shares out a spare."""
    things, inputs = graph(root, lambda x: x._has_names and (isinstance(x, Gate) or bool(x._spare_units)))
    for number in _modules(inputs) - {_ROOT}:
        inputs[number] = []
    if any(inputs[number] and not isinstance(things[number], Gate) for number, _ in depth_first(inputs)):
        return None
    return _over(things, inputs, may_bundle=True)


def around(root: Node, kept: set[str]) -> tuple[tuple[Node, ...], Diagram]:
    """The parts with these names and the largest modules that hold none of them, and the structure's rule over both."""
    things, inputs = graph(root, lambda x: x._has_names and isinstance(x, Gate) and x.name not in kept)
    for number in _modules(inputs) - {_ROOT}:
        if inputs[number] and kept.isdisjoint(names.scan(things[number]).parts):
            inputs[number] = []
    return _over(things, inputs)


def connected(children: Sequence[Node]) -> list[list[Node]]:
    """In groups that have no part in common."""
    groups: list[tuple[set[str], list[Node]]] = []
    for child in children:
        own, members = set(names.scan(child).parts), [child]
        touching = [(parts, others) for parts, others in groups if parts & own]
        for parts, others in touching:
            groups.remove((parts, others))
            own, members = own | parts, others + members
        groups.append((own, members))
    return [members for _, members in groups]


def over_parts(root: Node, is_part: Callable[[Node], bool]) -> tuple[tuple[Node, ...], Diagram]:
    """The parts of a structure, and its rule over them."""
    return _over(*graph(root, lambda thing: not is_part(thing)))
