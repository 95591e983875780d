"""Orders of the variables of a formula, from walks of its gates. The size of its diagram depends on little else."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from reliq.diagrams.simplifying import Gate

_WIDE = 50


def _walk(gates: Sequence[Sequence[int]], rank: Callable[[int, int], tuple[int, int]]) -> list[int]:
    """Depth first, and next the input of least ``rank``, which is also told the variables met so far, as bits."""
    order, met, entered = [], 0, set()

    def inputs_of(gate: int) -> Iterator[int]:
        waiting = list(gates[gate])
        while waiting:
            waiting.sort(key=lambda x: rank(x, met))
            taken = len(waiting) // 2 if len(waiting) > _WIDE else 1
            yield from waiting[:taken]
            del waiting[:taken]

    path = [inputs_of(-1)]
    while path:
        if (x := next(path[-1], None)) is None:
            path.pop()
        elif x not in entered:
            entered.add(x)
            if x < 0:
                path.append(inputs_of(~x))
            else:
                order.append(x)
                met |= 1 << x
    return order


def orders_of(count: int, gates: Sequence[Gate]) -> list[list[int]]:
    """Some that are worth trying. No one is best on all trees (Bouissou, Bruyère and Rauzy, 1997).

    The last is the order as given.
    """
    given, merged = list(range(count)), [[x for x in gate.inputs if x not in gate.known] for gate in gates]
    uses, under = Counter(x for inputs in merged for x in inputs), {n: 1 << n for n in given}
    for number, inputs in enumerate(merged):
        under[~number] = 0
        for x in inputs:
            under[~number] |= under[x]
    fewest_new = _walk(merged, lambda x, met: ((under[x] & ~met).bit_count(), -uses[x]))
    gates_first = _walk(merged, lambda x, met: (x >= 0, -uses[x]))
    orders = (tuple(dict.fromkeys([*order, *given])) for order in (fewest_new, gates_first, given))
    return list(map(list, dict.fromkeys(orders)))
