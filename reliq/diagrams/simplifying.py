"""A formula's gates, rewritten so that the diagrams on the way to the whole stay small.

A formula is a list of gates, each after its inputs, and the last is the whole. Two rewritings keep its function:

- A gate that is used once, by a gate of its own kind, is merged into that: ``a and (b and c)`` is ``a and b and c``.
- An input of an AND matters only while the others are true, so below it they are constants; and so for OR. In
  ``a and (a or b)``, the inner a is true, and then b does not matter.

After that, variables that always stand side by side can be taken as one: ``(a or b or c) and (a or b or d)`` has a and
b only as ``a or b``.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

Input = int
"""The number of a variable, or a negative number that stands for a gate."""


def input_for(gate: int) -> Input:
    return -1 - gate


def is_gate(x: Input) -> bool:
    return x < 0


def gate_of(x: Input) -> int:
    return -1 - x


class Gate(NamedTuple):
    idle: bool | None
    """The value of an input that changes nothing: True for AND, False for OR, None for any other gate."""
    inputs: Sequence[Input]
    known: dict[Input, bool] = {}  # noqa: RUF012
    """The inputs that have one value wherever this gate matters."""


class _Facts(NamedTuple):
    """The inputs that are known to be false, and those known to be true, as bits."""

    false: int = 0
    true: int = 0

    def common_with(self, other: "_Facts") -> "_Facts":
        return _Facts(self.false & other.false, self.true & other.true)

    def adding(self, bits: int, value: bool) -> "_Facts":
        return _Facts(self.false, self.true | bits) if value else _Facts(self.false | bits, self.true)


def simplified(count: int, gates: Sequence[Gate]) -> list[Gate]:
    """The gates over ``count`` variables, in their places. One that is no longer needed has no inputs."""

    def bit(x: Input) -> int:
        return 1 << (count + gate_of(x) if is_gate(x) else x)

    merged = _merged_inputs(gates)
    result = [Gate(None, ())] * len(gates)
    # From the top down, with what holds along every path to each gate.
    facts_at = {len(gates) - 1: _Facts()}
    for number in reversed(range(len(gates))):
        if number not in facts_at:
            continue
        idle, facts = gates[number].idle, facts_at[number]
        any_known = facts.false | facts.true
        known = {x: bool(facts.true & bit(x)) for x in merged[number] if any_known & bit(x)}
        is_decided = idle is not None and any(value != idle for value in known.values())
        inputs = list(known) if is_decided else merged[number]
        result[number] = Gate(idle, inputs, known)
        unknown = set(inputs) - set(known)
        if idle is not None:
            facts = facts.adding(sum(map(bit, unknown)), idle)
        for inner in map(gate_of, filter(is_gate, unknown)):
            facts_at[inner] = facts.common_with(facts_at.get(inner, facts))
    return result


def _merged_inputs(gates: Sequence[Gate]) -> list[list[Input]]:
    """The inputs of each gate, with those of a like gate that only it uses in place of that."""
    uses = Counter(x for gate in gates for x in gate.inputs)
    merged: list[list[Input]] = []

    def merges_into(outer: Gate, inner: int) -> bool:
        is_same_kind = outer.idle is not None and outer.idle == gates[inner].idle
        return is_same_kind or len(merged[inner]) == 1

    for gate in gates:
        inputs = []
        for x in gate.inputs:
            if is_gate(x) and uses[x] == 1 and merges_into(gate, gate_of(x)):
                inputs += merged[gate_of(x)]
            else:
                inputs.append(x)
        merged.append(inputs)
    return merged


class Bundle(NamedTuple):
    """Variables that are inputs of the very same gates, which are all ANDs or all ORs. Any other variable is alone."""

    variables: list[int]
    gate: int | None = None
    """One of those gates, whose rule joins them."""


def bundled(count: int, gates: Sequence[Gate]) -> tuple[list[Bundle], list[Gate]]:
    """The bundles, and the same gates with the bundles as their variables."""
    users: list[list[int]] = [[] for _ in range(count)]
    for number, gate in enumerate(gates):
        for x in gate.inputs:
            if not is_gate(x) and x not in gate.known:
                users[x].append(number)
    by_users: dict[Hashable, Bundle] = {}
    for variable, its_users in enumerate(users):
        kinds = {gates[number].idle for number in its_users}
        if kinds in ({True}, {False}):
            by_users.setdefault(tuple(its_users), Bundle([], its_users[0])).variables.append(variable)
        else:
            by_users[variable] = Bundle([variable])
    bundles = list(by_users.values())
    bundle_of = {variable: number for number, bundle in enumerate(bundles) for variable in bundle.variables}

    def over_bundles(gate: Gate) -> Gate:
        inputs = [bundle_of.get(x, x) for x in gate.inputs]
        known = {bundle_of.get(x, x): value for x, value in gate.known.items()}
        return Gate(gate.idle, inputs if gate.idle is None else list(dict.fromkeys(inputs)), known)

    return bundles, list(map(over_bundles, gates))
