"""Walking a model without recursion, so that depth is no limit."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from reliq.model.base import Model

Node = TypeVar("Node")
Result = TypeVar("Result")


def fold(
    root: Node,
    below: Callable[[Node], Sequence[Node]],
    combine: Callable[[Node, list[Result]], Result],
    key: Callable[[Node], Hashable] = id,
) -> Result:
    """``combine(node, results below it)``, from the leaves up, once a key."""
    results: dict[Hashable, tuple[Node, Result]] = {}  # holding the node keeps its id its own
    waiting: list[tuple[Node, Sequence[Node] | None]] = [(root, None)]
    while waiting:
        node, children = waiting.pop()
        if key(node) in results:
            continue
        if children is None:
            children = below(node)
            if children:
                waiting.append((node, children))
                waiting += [(child, None) for child in reversed(children)]
                continue
        results[key(node)] = node, combine(node, [results[key(child)][1] for child in children])
    return results[key(root)][1]


def children_of(model: "Model") -> Sequence["Model"]:
    return model._children


def operands_of(model: "Model") -> Sequence["Model"]:
    return model._operands


def walk(model: "Model", below: Callable[["Model"], Sequence["Model"]] = children_of) -> Iterator["Model"]:
    """Each node once, parents first, left to right."""
    seen, waiting = set(), [model]
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            waiting += reversed(below(node))


def transform(model: "Model", change: Callable[["Model"], "Model"]) -> "Model":
    """Rebuild from the leaves up, passing each rebuilt node through ``change``."""
    return fold(model, children_of, lambda node, children: change(node._with(children=children)))


def same(first: "Model", second: "Model") -> bool:
    seen, waiting = set(), [(first, second)]
    while waiting:
        a, b = waiting.pop()
        if a is not b and (id(a), id(b)) not in seen:
            if a._hash != b._hash or a._own() != b._own() or len(a._children) != len(b._children):
                return False
            seen.add((id(a), id(b)))
            waiting += zip(a._children, b._children, strict=True)
    return True


def flattened(model: "Model") -> list[tuple[Any, ...]]:
    """The nodes as a list in which children are earlier positions."""
    rows: list[tuple[Any, ...]] = []

    def add(node: "Model", children: list[int]) -> int:
        rows.append((*node._own(), children))
        return len(rows) - 1

    fold(model, children_of, add)
    return rows


def unflattened(rows: list[tuple[Any, ...]]) -> "Model":
    nodes: list[Model] = []
    for kind, name, parameters, options, children in rows:
        nodes.append(kind._assembled([nodes[n] for n in children], parameters, options, name))
    return nodes[-1]
