"""Putting values in place of a model's symbols.

Values go by name, so that a user's ``Symbol("n")`` finds the model's n whatever its assumptions. *Sizes*, the symbols
that decide how many parts there are, go in first. Giving n the value 2 writes out a repeated part, which turns
``lam[i]`` into ``lam[1]`` and ``lam[2]``, and only then can a list for the family ``lam`` be matched to them.
"""

from collections.abc import Container, Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from reliq.errors import ModelError, ParameterError, suggestion
from reliq.model.core.node import AnyNode, Node
from reliq.model.core.parameters import exact
from reliq.model.core.tree import indices_of, transform, walk
from reliq.symbolic.sizes import Counts
from reliq.symbolic.symbols import Member, name_of, unknowns
from reliq.symbolic.tidy import substitute

_SAMPLE_SIZE = 10


def symbols_of(model: Node) -> frozenset[sp.Basic]:
    if not model._is_symbolic:
        return frozenset()
    found = {symbol for node in walk(model) for value in node._parameters for symbol in unknowns(value)}
    return frozenset(x for x in found - indices_of(model) if name_of(x) not in model._drawn_names)


def drawn_names(model: Node) -> frozenset[str]:
    """Those of the random parameters in a new model. None of them may be free in it as well."""
    drawn = frozenset(name for child in model._children for name in child._drawn_names)
    if model._needs_a_known_law:
        raise ModelError(
            f"Repair, overhaul and shared load would lose the value drawn for the random parameter {min(drawn)}. "
            "Build the system first, and apply random_parameter to it, or to its first_failure()."
        )
    outside = model._children
    if model._drawn is not None:
        drawn, outside = drawn | {name_of(model._drawn)}, outside[1:]
    free = {x for child in outside for x in child.free_symbols} | set(unknowns(sp.Tuple(*model._parameters)))
    _check_not_drawn(free, drawn)
    return drawn


def _check_not_drawn(symbols: Iterable[sp.Basic], drawn: frozenset[str]) -> None:
    if clashes := drawn.intersection(map(name_of, symbols)):
        raise ModelError(
            f"{min(clashes)} is a random parameter, and is also used outside the model that it is drawn for. "
            "To share its value, apply random_parameter to the whole. Otherwise rename one."
        )


def size_symbols(model: Node) -> set[sp.Basic]:
    """The symbols that decide how many parts there are, and which."""
    if not model._is_symbolic:
        return set()
    return {symbol for node in walk(model) for value in node._sizes for symbol in unknowns(value)} - indices_of(model)


def sample_sizes(*models: Node) -> Counts:
    """A value for each size. Each is large beside an index, and the end of a range is well above its start."""
    sizes = {x: _SAMPLE_SIZE for model in models for x in size_symbols(model)}
    lengths = [node._range.length for model in models if sizes for node in walk(model) if node._range]
    for length in lengths * len(lengths):  # raising the end of one range may shorten another
        lack = _SAMPLE_SIZE - length.subs(sizes)
        for symbol in sizes:
            if lack.is_positive and length.coeff(symbol).is_positive:
                sizes[symbol] += int(lack)
    return {getattr(symbol, "base", symbol): size for symbol, size in sizes.items()}


def by_name(values: Mapping[Any, Any] | None) -> dict[str, Any]:
    if values is not None and not isinstance(values, Mapping):
        raise ParameterError(f"Values are given as a dict, such as {{'lambda': 0.1}}, not as {values!r}.")
    named = {}
    for key, value in (values or {}).items():
        if not isinstance(key, str | sp.Symbol | sp.Indexed | sp.IndexedBase):
            raise ParameterError(f"{key!r} is neither a symbol nor the name of one.")
        named[key.strip().lstrip("\\") if isinstance(key, str) else name_of(key)] = value
    return named


def family_of(symbol: sp.Basic) -> str:
    """ "lam" for ``lam[2]``. A plain symbol is its own family."""
    return str(symbol.base.label.name) if isinstance(symbol, sp.Indexed) else name_of(symbol)


def lookup(symbol: sp.Basic, values: Mapping[str, Any]) -> Any:
    """The value given for a symbol, or None. A list for ``lam`` gives ``lam[1]``, ``lam[2]``, ..."""
    if name_of(symbol) in values or family_of(symbol) not in values:
        return values.get(name_of(symbol))
    value = values[family_of(symbol)]
    if isinstance(value, sp.IndexedBase):
        return value[symbol.indices]
    for index in symbol.indices:
        if not isinstance(value, list | tuple | np.ndarray):
            break  # one value for the whole family
        if not index.is_Integer:
            return None
        if not 1 <= index <= len(value):
            raise ParameterError(f"{family_of(symbol)} has {len(value)} values, but {symbol} is needed.")
        value = value[int(index) - 1]
    return value


def replaced(model: AnyNode, mapping: Mapping[sp.Basic, sp.Basic]) -> AnyNode:
    if model._drawn_names:
        mapping = {old: new for old, new in mapping.items() if old in model.free_symbols}
        _check_not_drawn(unknowns(sp.Tuple(*mapping.values())), model._drawn_names)
    sets = [symbol for symbol, value in mapping.items() if isinstance(value, sp.Set)]

    def change(node: AnyNode) -> Node:
        if not node._is_symbolic:
            return node
        for symbol in sets:
            if any(value.has(symbol) and not isinstance(value, Member) for value in node._parameters):
                raise ParameterError(f"{name_of(symbol)} stands for a number, but its value is a set.")
        return node._with(parameters=[substitute(value, mapping) for value in node._parameters])

    return transform(model, change) if mapping else model


def exact_values(symbols: Iterable[sp.Basic], values: Mapping[str, Any]) -> dict[sp.Basic, sp.Basic]:
    mapping = {}
    for symbol in symbols:
        value = lookup(symbol, values)
        if isinstance(value, set | frozenset | sp.FiniteSet) or value is sp.S.EmptySet:
            mapping[symbol] = sp.FiniteSet(*[exact(member, f"A member of {symbol}") for member in value])
        elif value is not None:
            mapping[symbol] = exact(value, f"The value of {name_of(symbol)}")
    return mapping


def check_single(model: Node, name: str, value: Any) -> None:
    """A list is neither a size nor a set."""
    is_sequence = isinstance(value, list | tuple | range | np.ndarray)
    if is_sequence and sp.Symbol(name) in _plain_sizes(model) and np.ndim(value):
        raise ParameterError(
            f"{name} is a size, so it cannot be swept: make one call for each value. "
            "A set of indices is written as one: {1, 2}."
        )


def _plain_sizes(model: Node) -> set[sp.Symbol]:
    return {sp.Symbol(x.name) for x in size_symbols(model) if x.is_Symbol}


def sized(model: AnyNode, values: Mapping[str, Any]) -> tuple[AnyNode, set[str]]:
    """The model with its sizes put in, outermost first, and the names that this used."""
    used: set[sp.Basic] = set()
    for name, value in values.items():
        check_single(model, name, value)
    while mapping := exact_values(size_symbols(model) - used, values):
        used |= set(mapping) | {symbol for value in mapping.values() for symbol in unknowns(value)}
        model = replaced(model, mapping)
    return model, known_names(used)


def known_names(symbols: Iterable[sp.Basic]) -> set[str]:
    return {name(symbol) for symbol in symbols for name in (name_of, family_of)}


def check_known(values: Mapping[str, Any], known: set[str], drawn: Container[str] = ()) -> None:
    for name in values:
        if name not in known and name in drawn:
            raise ParameterError(f"{name} is a random parameter, which is drawn from its law and takes no value.")
        if name not in known:
            raise ParameterError(f"The model has no symbol {name!r}. {suggestion(name, known)}")


def subs(model: AnyNode, values: Mapping[Any, Any], *, strict: bool = True) -> AnyNode:
    """Unless it is ``strict``, a name that the model lacks is ignored."""
    named = by_name(values)
    known = known_names(symbols_of(model))
    model, used = sized(model, named)
    symbols = symbols_of(model)
    if strict:
        check_known(named, known | used | known_names(symbols), model._drawn_names)
    remaining = [symbol for symbol in symbols if name_of(symbol) not in used]
    for symbol in remaining:
        if family_of(symbol) in named and lookup(symbol, named) is None:
            sizes = ", ".join(sorted(map(name_of, size_symbols(model))))
            hint = f" Give the size ({sizes}) in the same call." if sizes else ""
            raise ParameterError(f"No value can be found for {symbol}.{hint}")
    return replaced(model, exact_values(remaining, named))
