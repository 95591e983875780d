"""Orders of the variables of a formula. The size of its diagram depends on little else.

A diagram must remember the state of each gate that has met some of its variables and not all, so it stays small if
few gates are open at once. One way is to close next whichever gate is nearest to it, which suits redundant trains that
share their supports. Another is a depth-first walk of the gates, and walks differ in which input they take next. No
one order is best on all trees (Bouissou, Bruyère and Rauzy, 1997).
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from reliq.diagrams.simplifying import Gate, Input, gate_of, input_for, is_gate

_WIDE = 50
"""While a gate has more inputs left than this, half are taken at a time, since ranking them after each is quadratic."""
_LARGEST_TABLE = 20_000_000
"""Closing gates needs a table of gates by variables, and is left out if that would have more entries."""


def orders_of(count: int, gates: Sequence[Gate]) -> list[list[int]]:
    """Up to four orders of ``count`` variables, the likeliest first. The last is the order as given.

    Each gate comes after its inputs, and the last is the whole. Its ``known`` inputs are constants, and are not walked.
    """
    given = list(range(count))
    inputs_of = [[x for x in gate.inputs if x not in gate.known] for gate in gates]
    uses = Counter(x for inputs in inputs_of for x in inputs)
    variables_under = _variables_under(count, inputs_of)

    def fewest_new_variables(x: Input, met: int) -> tuple[int, int]:
        return (variables_under[x] & ~met).bit_count(), -uses[x]

    def gates_first(x: Input, met: int) -> tuple[int, int]:
        return not is_gate(x), -uses[x]

    found = [_walk(inputs_of, fewest_new_variables), _walk(inputs_of, gates_first), given]
    if count * len(gates) <= _LARGEST_TABLE:
        found.insert(0, _closing_gates(count, inputs_of, uses))
    orders = []
    for those_that_matter in found:
        order = list(dict.fromkeys([*those_that_matter, *given]))
        if order not in orders:
            orders.append(order)
    return orders


def _variables_under(count: int, inputs_of: Sequence[Sequence[Input]]) -> dict[Input, int]:
    """For each variable and each gate, as bits."""
    under = {variable: 1 << variable for variable in range(count)}
    for gate, inputs in enumerate(inputs_of):
        variables = 0
        for x in inputs:
            variables |= under[x]
        under[input_for(gate)] = variables
    return under


def _closing_gates(count: int, inputs_of: Sequence[Sequence[Input]], uses: Counter[Input]) -> list[int]:
    """Next come the variables that an open gate still lacks: the gate that lacks fewest, and of those the largest."""
    is_under = np.zeros((len(inputs_of), count), dtype=bool)
    for gate, inputs in enumerate(inputs_of):
        is_under[gate] = is_under[[gate_of(x) for x in inputs if is_gate(x)]].any(axis=0)
        is_under[gate, [x for x in inputs if not is_gate(x)]] = True
    sizes = is_under.sum(axis=1)
    largest_first = np.argsort(-sizes, kind="stable")
    is_under, sizes = is_under[largest_first], sizes[largest_first]
    order, lacking, is_new = [], sizes.copy(), np.ones(count, dtype=bool)
    while lacking.any():
        untouched_last = np.where(lacking == sizes, lacking + count, lacking)
        nearest = np.where(lacking > 0, untouched_last, np.inf).argmin()
        added = np.flatnonzero(is_under[nearest] & is_new)
        order += sorted(added.tolist(), key=lambda variable: -uses[variable])
        is_new[added] = False
        lacking -= is_under[:, added].sum(axis=1)
    return order


def _walk(inputs_of: Sequence[Sequence[Input]], rank: Callable[[Input, int], tuple[int, int]]) -> list[int]:
    """Depth first, and next the input of least ``rank``, which is also told the variables met so far, as bits."""
    order, met, entered = [], 0, set()

    def best_first(gate: int) -> Iterator[Input]:
        waiting = list(inputs_of[gate])
        while waiting:
            waiting.sort(key=lambda x: rank(x, met))  # anew each time, as more variables are met
            taken = len(waiting) // 2 if len(waiting) > _WIDE else 1
            yield from waiting[:taken]
            del waiting[:taken]

    path = [best_first(len(inputs_of) - 1)]
    while path:
        x = next(path[-1], None)
        if x is None:
            path.pop()
        elif x not in entered:
            entered.add(x)
            if is_gate(x):
                path.append(best_first(gate_of(x)))
            else:
                order.append(x)
                met |= 1 << x
    return order
