"""Picking some of a symbolic number of parts, by splitting their range in two."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from reliq.errors import ModelError
from reliq.model.base import Model
from reliq.model.blocks.repeat import Group, Repeat, membership
from reliq.model.core import tree
from reliq.symbolic.symbols import name_of

Range = tuple[sp.Expr, sp.Expr, sp.Expr]


def _split(model: Model, where: Any) -> tuple[str, Callable[[Repeat], list[tuple[Range, bool]]]]:
    """The index that the condition is on, and how it cuts a range into chosen and other parts."""
    indices = set(map(name_of, tree.indices_of(model)))
    if isinstance(where, tuple) and len(where) == 2 and str(where[0]) in indices:
        sets = ((f"in {where[1]}", True), (f"not in {where[1]}", False))
        return str(where[0]), lambda part: [
            ((part._range.low, part._range.high, membership(part._range.symbol, text)), chosen) for text, chosen in sets
        ]
    if isinstance(where, sp.Le | sp.Lt | sp.Ge | sp.Gt):
        for condition in (where, where.reversed):
            if condition.lhs.is_Symbol and condition.lhs.name in indices:
                first = isinstance(condition, sp.Le | sp.Lt)
                last = condition.rhs - int(isinstance(condition, sp.Lt | sp.Ge))
                return condition.lhs.name, lambda part: [
                    ((part._range.low, last, sp.S.One), first),  # noqa: B023
                    ((last + 1, part._range.high, sp.S.One), not first),  # noqa: B023
                ]
    if not indices:
        raise ModelError("where= picks among a symbolic number of parts, and this model has none. Use names.")
    index = sorted(indices)[0]
    raise ModelError(
        f"where must bound an index, as the sympy relation {index} <= k does, or name a set, as in ({index}, 'A'), "
        f"but it is {where!r}. The indices are {', '.join(sorted(indices))}."
    )


def selected(model: Model, where: Any, change: Callable[[Model], Model]) -> Model:
    """The model with ``change`` made to the repeated parts for which the condition holds."""
    index, split = _split(model, where)

    def pieces(part: Model) -> list[Model]:
        if not isinstance(part, Repeat) or name_of(part._range.symbol) != index:
            return [part]
        template = part._children[0]
        return [part._with([change(template) if chosen else template], span) for span, chosen in split(part)]

    def visit(node: Model) -> Model:
        over = [child._range for child in node._children if child._range and name_of(child._range.symbol) == index]
        if not over or not isinstance(node, Group):
            return node
        if len(over) > 1 or over[0].member != 1:
            raise ModelError(f"The range of {index} is already split. Write the ranges out, with a list for over=.")
        return node._spliced([pieces(child) for child in node._children])

    return tree.transform(model, visit)
