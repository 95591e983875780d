"""The decision diagram of "the source reaches the target", built edge by edge.

A state says which of the frontier's vertices reach which, as one bit mask a vertex. That serves
directed and undirected networks alike, and a whole layer of states is advanced at once.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from reliq.arithmetic import Array
from reliq.diagrams import diagram

Edge = tuple[Hashable, Hashable]
_SOURCE, _TARGET = 1, 2
_WIDEST_LAYER = 200_000


def connectivity(edges: Sequence[Edge], source: Hashable, target: Hashable, directed: bool) -> diagram.Diagram:
    """Variable n is true if edge n works."""
    orders = _edge_orders(edges, source, target)
    order = min(orders, key=lambda order: sum(3.0 ** min(w, 99) for w in _widths(edges, order, source, target)))
    width = max(_widths(edges, order, source, target)) + 4
    if width > 62:
        raise diagram.too_large()
    remaining = Counter(vertex for n in order for vertex in edges[n])
    slots = {source: 0, target: 1}
    states = np.array([[_SOURCE, _TARGET] + [0] * (width - 2)], dtype=np.int16 if width < 16 else np.int64)
    layers, size = [], 0
    for n in order:
        for vertex in edges[n]:
            if vertex not in slots:
                slots[vertex] = slot = min(set(range(width)) - set(slots.values()))
                states[:, slot] = 1 << slot
        u, v = (slots[vertex] for vertex in edges[n])
        joined = _with_arc(states, u, v)
        both = np.concatenate([joined if directed else _with_arc(joined, v, u), states])
        remaining.subtract(edges[n])
        for vertex in set(edges[n]) - {source, target}:
            if not remaining[vertex]:
                slot = slots.pop(vertex)
                both[:, slot] = 0
                both &= ~(1 << slot)
        active = sum(1 << slot for vertex, slot in slots.items() if remaining[vertex])
        states, targets = _classified(both, active)
        layers.append((n, *targets.reshape(2, -1)))
        size += len(states)
        if size > diagram.MOST_NODES or len(states) > _WIDEST_LAYER:
            raise diagram.too_large()
        if not len(states):
            break
    return diagram.from_layers(layers, is_monotone=True)


def _with_arc(states: Array, u: int, v: int) -> Array:
    return states | (states >> u & 1) * states[:, v : v + 1]


def _classified(states: Array, active: int) -> tuple[Array, Array]:
    """The distinct undecided states, and where each given state leads."""
    slots = np.arange(states.shape[1], dtype=states.dtype)
    reached = states[:, :1]
    reaching = (states & _TARGET) != 0
    arrived = reaching[:, 0]
    hopeful = ((reached[:, 0] & active) != 0) & (reaching & (active >> slots & 1 == 1)).any(axis=1)
    undecided = hopeful & ~arrived
    # Of a vertex that the source reaches, or that reaches the target, nothing else matters.
    states = np.where(reaching, _TARGET, states & ~reached).astype(states.dtype)
    states[:, :1] = reached
    feeding = (reaching << slots).sum(axis=1, keepdims=True).astype(states.dtype)
    states[:, 1:] |= (reached >> slots[1:] & 1) << slots[1:]
    states |= (feeding >> slots & 1) << slots
    states = np.ascontiguousarray(states[undecided])
    packed = states.view(np.dtype((np.void, states.itemsize * states.shape[1]))).ravel()
    _, first, which = np.unique(packed, return_index=True, return_inverse=True)
    targets = arrived.astype(int)
    targets[undecided] = which + 2
    return states[first], targets


def _widths(edges: Sequence[Edge], order: Sequence[int], *terminals: Hashable) -> list[int]:
    remaining = Counter(vertex for n in order for vertex in edges[n])
    frontier: set[Hashable] = set()
    widths = []
    for n in order:
        remaining.subtract(edges[n])
        frontier = {vertex for vertex in frontier.union(edges[n]) if remaining[vertex]}.difference(terminals)
        widths.append(len(frontier))
    return widths


def _edge_orders(edges: Sequence[Edge], source: Hashable, target: Hashable) -> list[list[int]]:
    """Breadth first suits meshes and depth first suits parallel routes. Both leave out unreachable edges."""
    neighbours = defaultdict(list)
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    orders = []
    for end in (0, -1):
        rank: dict[Hashable, int] = {}
        waiting = [source]
        while waiting:
            vertex = waiting.pop(end)
            if vertex not in rank:
                rank[vertex] = len(rank)
                waiting += neighbours[vertex]
        reachable = [n for n, edge in enumerate(edges) if edge[0] in rank]
        for key in (sorted, lambda ranks: sorted(ranks, reverse=True)):
            orders.append(sorted(reachable, key=lambda n: key([rank[vertex] for vertex in edges[n]])))  # noqa: B023
        rank[target] = -1
        orders.append(sorted(reachable, key=lambda n: max(rank[vertex] for vertex in edges[n])))  # noqa: B023
    return orders
