"""Nested dissection: an order in which to take out a sparse chain's states, so that few transitions are added.

Taking a state out joins all its neighbours to one another. But if a *separator* cuts the chain in two, and is taken out
last, nothing ever joins the two parts. Each part is then cut in the same way (George 1973). A separator is found as one
level of a breadth-first search from a far state, since a transition can only join neighbouring levels.
"""

from typing import TYPE_CHECKING

import numpy as np

from reliq.arithmetic import Array
from reliq.numeric import deadline

if TYPE_CHECKING:  # scipy loads on first use
    from scipy.sparse import csr_array

_LEAF = 200
"""So few states are not worth cutting."""


def dissected(links: "csr_array", widest: int, most_work: float = np.inf) -> list[Array] | None:
    """Groups of states, each after the two parts that it separates. None if one would be wider than ``widest``.

    It is None too once ``most_work`` states have been searched, which happens where each cut takes off only a few.
    """
    from scipy.sparse import csgraph

    groups, waiting = [], [np.arange(links.shape[0])]
    while waiting:
        deadline.check()
        states = waiting.pop()
        if len(states) <= _LEAF:
            if len(states):
                groups.append(states)
            continue
        if (most_work := most_work - len(states)) < 0:
            return None
        graph = links[states][:, states]
        count, labels = csgraph.connected_components(graph, directed=False)
        if count > 1:
            waiting += [states[labels < count // 2], states[labels >= count // 2]]
            continue
        far = csgraph.breadth_first_order(graph, 0, return_predecessors=False)[-1]
        levels = csgraph.dijkstra(graph, unweighted=True, indices=far).astype(int)
        sizes = np.bincount(levels)
        before, after = sizes.cumsum() - sizes, len(states) - sizes.cumsum()
        # The narrowest level for the size of the smaller part that it cuts off, which may be empty.
        cut = np.argmin(sizes / np.maximum(np.minimum(before, after), 0.5))
        if sizes[cut] > widest:
            return None
        groups.append(states[levels == cut])
        waiting += [states[levels < cut], states[levels > cut]]
    return groups[::-1]
