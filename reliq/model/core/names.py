"""Names: one name is one physical thing, and sharing it must be something reliq treats exactly.

A *gate* is a block, such as a series, that works or not by which of its children work. A part may be used twice under
gates, as in ``Parallel(Series(a, b), Series(a, c))``. A part inside a standby, a mixture or a repair may not, unless
that whole block is named and shared, or the part is a spare of two standby groups.

Two kinds of name are only labels, and say nothing of sharing: a type in a mixture, and a name
inside a part that is repeated a symbolic number of times.

Each new model is checked by ``register``, which merges its children's tables of names. The smaller tables go into the
largest, and a large table is handed up and not copied, so that building a deep model takes nearly linear time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, cast

from reliq.errors import ModelError
from reliq.model.core.node import AnyNode, Gate, IndexRange, Node
from reliq.model.core.tree import fold, template_of, walk

_OPEN = None
"""The container of a part that has only gates above it, and so may be shared."""
_UNCLAIMED = ""
"""The container of a part in a standby, a mixture or a repair that has no name round it yet."""
_WORTH_HANDING_UP = 600


class NamedPart(NamedTuple):
    model: Node
    container: str | None


@dataclass
class Names:
    """For each physical name, its model and its container.

    A part inside a standby, a mixture or a repair has the nearest name round that block as its container:
    it may appear again only as a piece of that same named thing.
    """

    parts: dict[str, NamedPart] = field(default_factory=dict)
    labels: set[str] = field(default_factory=set)
    unclaimed: bool = False
    """Whether the container of some part is ``_UNCLAIMED``."""
    repeated: set[str] = field(default_factory=set)
    """The labels that become the stems of physical names once the sizes are known."""
    spares: dict[str, str] = field(default_factory=dict)
    """Each named spare that another standby group may share, and each name inside one, with the name of that spare."""

    def __len__(self) -> int:
        return len(self.parts) + len(self.labels)

    def physical(self) -> set[str]:
        """The names that a copy must change."""
        return self.repeated | set(self.parts)

    def everything(self) -> set[str]:
        return self.labels | set(self.parts)

    def copy(self) -> "Names":
        return Names(dict(self.parts), set(self.labels), self.unclaimed, set(self.repeated), dict(self.spares))

    def absorb(self, other: "Names") -> None:
        self.parts |= other.parts
        self.labels |= other.labels
        self.repeated |= other.repeated
        self.spares |= other.spares
        self.unclaimed |= other.unclaimed


def scan(model: Node) -> Names:
    """The names in a model, its own included.

    Each node is visited with the nearest physical name above it, its container, and the number of levels from it down
    whose names are labels. That is 1 for a type in a mixture, and infinite inside a repeated part.
    """
    names, seen, mixture_types = Names(), set(), set()
    waiting: list[tuple[Node, str, str | None, float]] = [(model, _UNCLAIMED, _OPEN, 0)]
    while waiting:
        node, nearest, container, label_levels = waiting.pop()
        if not node._has_names or (id(node), label_levels) in seen:
            continue
        seen.add((id(node), label_levels))
        if node.name is not None and label_levels:
            names.labels.add(node.name)
            if label_levels == inf and id(node) not in mixture_types:
                names.repeated.add(node.name)
        elif node.name is not None:
            names.parts.setdefault(node.name, NamedPart(node, container))
            names.unclaimed |= container == _UNCLAIMED
            nearest = node.name
        if container is _OPEN and not isinstance(node, Gate):
            container = nearest
            for spare in node._spare_units:
                if spare.name is not None and not label_levels:
                    names.spares |= {inner.name: spare.name for inner in walk(spare) if inner.name}
        if node._label_depth == 1:
            mixture_types |= {id(template_of(part)) for part in node._children}
        levels_below = max(label_levels - 1, node._label_depth)
        waiting += [(child, nearest, container, levels_below) for child in reversed(node._children)]
    return names


def _table(model: Node) -> Names:
    """Its own table, which must not be changed."""
    fields = model.__dict__
    if "_names" not in fields:  # it has been handed up already, so it is in demand, and now stays
        fields.update(_names=scan(model), _keeps_names=isinstance(model, Gate))
    return fields["_names"]


def _take(model: Node) -> Names:
    """A table to build on. A large one is handed up, not copied, so that deep nesting stays linear."""
    fields, names = model.__dict__, _table(model)
    if len(names) >= _WORTH_HANDING_UP and not fields.get("_keeps_names"):
        return fields.pop("_names")
    return names.copy()


def hand_on(model: Node, renamed: Node) -> bool:
    """Gives an unnamed structure's table to the same structure with a name, to save checking it all again."""
    names = model.__dict__.get("_names")
    if names is None or model.name is not None or names.unclaimed:
        return False
    if renamed.name in names.parts or renamed.name in names.labels:
        return False
    names = renamed.__dict__["_names"] = _take(model)
    names.parts[renamed.name or ""] = NamedPart(renamed, _OPEN)
    return True


def register(model: Node) -> bool:
    """Check the names of a new model, and say whether its children share a part."""
    named = [child for child in model._children if child._has_names]
    if not model._label_depth:
        _check_repeats(named)
    named.sort(key=lambda child: len(_table(child)))
    tables = [_table(child) for child in named[:-1]]
    names = _take(named[-1]) if named else Names()
    shares = False
    for table in tables:
        shares |= _merge(model, names, table)
    if model.name is not None:
        if model.name in names.parts or model.name in names.labels:
            raise ModelError(f"The name {model.name!r} is on a model and on a part inside it. Rename one.")
        names.parts[model.name] = NamedPart(model, _OPEN)
    if (isinstance(model, Gate) or not model._children) and not (names.unclaimed and model.name):
        model.__dict__["_names"] = names
    return shares and isinstance(model, Gate)


def _may_share(parent: Node) -> bool:
    return isinstance(parent, Gate) or parent._has_phases


def _merge(parent: Node, names: Names, other: Names) -> bool:
    """Adds one child's table to that of its siblings, and says whether they have a part in common."""
    is_gate, shares = _may_share(parent), False
    if names.labels and not parent._label_depth and (clashes := names.labels & other.parts.keys()):
        raise _label_clash(min(clashes))
    for name, second in other.parts.items():
        first = names.parts.get(name)
        if first is None:
            continue
        shares = True
        if is_gate and first.model is second.model and first.container is second.container is _OPEN:
            continue  # nearly all sharing is of this kind, which needs no comparing of models
        is_spare = name in other.spares and other.spares[name] == names.spares.get(name)
        _check_sharing(parent, name, first, second, is_spare)
    names.absorb(other)
    for name in other.labels:
        if name in names.parts and not parent._label_depth:
            raise _label_clash(name)
    return shares


def _check_repeats(children: list[Node]) -> None:
    """Two ranges may have one name only if it is one range cut in two. Otherwise their parts would coincide."""
    last: dict[str, Node] = {}
    for child in children:
        for name in _table(child).repeated:
            if name in last and _holder(child, name) is not None and _holder(child, name) == _holder(last[name], name):
                continue
            if name in last and not (_follows(child._range, last[name]._range)):
                raise ModelError(
                    f"{name!r} names the parts of two ranges of symbolic size. reliq has no general formula for parts "
                    "that they share. For independent parts, rename one; to share a whole block, name the block."
                )
            last[name] = child


def _follows(later: IndexRange | None, earlier: IndexRange | None) -> bool:
    """Whether one range is the rest of the other."""
    if later is None or earlier is None or later.symbol != earlier.symbol:
        return False
    if later.member == earlier.member == 1:
        return bool(later.low == earlier.high + 1)
    return bool(later.member != earlier.member and later.member.args == earlier.member.args)


def _holder(model: Node, label: str) -> str | None:
    """The name of the innermost physical block round a repeated part."""
    sizes = {}
    for name, part in scan(model).parts.items():
        inside = scan(part.model)
        if label in inside.repeated:
            sizes[name] = len(inside)
    return min(sizes, key=lambda name: (sizes[name], name), default=None)


def _check_sharing(parent: Node, name: str, first: NamedPart, second: NamedPart, is_spare: bool) -> None:
    if first.model != second.model:
        raise ModelError(
            f"The name {name!r} is on two different models: {_brief(first.model)} and {_brief(second.model)}. "
            "One name is one physical thing; rename one of them."
        )
    if parent._label_depth:
        return  # only one type of a mixture is ever there
    if not _may_share(parent) or not (is_spare or first.container == second.container != _UNCLAIMED):
        raise ModelError(
            f"{name!r} is inside a standby, a mixture or a repair, or in a mission or a dependent block, and is used a "
            "second time. reliq cannot treat that dependence exactly. For an independent copy, give it another "
            "name or none; to share a whole block, name the block. Only a spare can be in two standby groups."
        )


def _label_clash(name: str) -> ModelError:
    return ModelError(
        f"{name!r} names a type in a mixture or a repeated part, and also a part outside it. "
        "reliq cannot treat that dependence exactly; rename one of them."
    )


def _brief(model: Node) -> str:
    text = repr(model.named(None))
    return text if len(text) <= 80 else text[:77] + "..."


def renamed(model: AnyNode, rename: Callable[[str], str]) -> AnyNode:
    """The model with its physical names changed, and so an independent copy of it."""
    chosen = scan(model).physical()

    def rebuild(node: Node, children: list[Node]) -> Node:
        name = rename(node.name) if node.name in chosen and node.name is not None else node.name
        options = node._renamed_options(lambda part: rename(part) if part in chosen else part)
        if name == node.name and options is node._options:
            return node._with(children=children or None)
        return node._assembled(children or node._children, node._parameters, options, name)

    def below(node: Node) -> Sequence[Node]:
        return node._children if node._has_names else ()

    root: Node = model
    return cast(AnyNode, fold(root, below, rebuild)) if chosen else model
