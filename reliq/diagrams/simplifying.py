"""A formula's gates, rewritten so that the diagrams on the way to the whole stay small."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple


class Gate(NamedTuple):
    idle: bool | None
    """The value of an input that changes nothing: True for AND, False for OR, None for any other gate."""
    inputs: Sequence[int]
    """A variable n, or an earlier gate n as ~n."""
    known: dict[int, bool] = {}  # noqa: RUF012
    """The inputs that have one value wherever this gate matters."""


def _merged(gates: Sequence[Gate]) -> list[list[int]]:
    """The inputs of each gate, with those of a like gate that only it uses in place of that."""
    uses = Counter(x for gate in gates for x in gate.inputs)
    merged: list[list[int]] = []
    for gate in gates:
        merged.append([])
        for x in gate.inputs:
            if x < 0 and uses[x] == 1 and (len(merged[~x]) == 1 or gate.idle is gates[~x].idle is not None):
                merged[-1] += merged[~x]
            else:
                merged[-1].append(x)
    return merged


def simplified(count: int, gates: Sequence[Gate]) -> list[Gate]:
    """In their places. One that is no longer needed has no inputs.

    An input of an AND matters only while the others are true, so below it they are constants; and so for OR.
    """
    merged, found = _merged(gates), [Gate(None, ())] * len(gates)
    granted = {len(gates) - 1: (0, 0)}
    """For each gate, what is false and what is true along every way to it, as bits."""

    def bit(x: int) -> int:
        return 1 << (x if x >= 0 else count + ~x)

    for number in (n for n in reversed(range(len(gates))) if n in granted):
        idle, facts = gates[number].idle, list(granted[number])
        known = {x: value for x in merged[number] for value in (False, True) if facts[value] & bit(x)}
        is_decided = idle is not None and (not idle) in known.values()
        found[number] = Gate(idle, list(known) if is_decided else merged[number], known)
        unknown = set(found[number].inputs) - set(known)
        if idle is not None:
            facts[idle] |= sum(map(bit, unknown))
        for inner in (~x for x in unknown if x < 0):
            false, true = granted.get(inner, facts)
            granted[inner] = false & facts[False], true & facts[True]
    return found
