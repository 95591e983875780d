"""A printed formula and the right one, over the same symbols, with what may be assumed of those."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.errors import ParameterError, ReadError
from reliq.model.parameters import exact
from reliq.symbolic.symbols import Member, Universe, indices_in, name_of, subscripted, t, unknowns
from reliq.symbolic.tidy import rewritten, substitute
from reliq.verification.formula import parse, parse_condition, parse_sides, split_conditions

_FACTS = {
    "positive": lambda x: x > 0,
    "nonnegative": lambda x: x >= 0,
    "negative": lambda x: x < 0,
    "nonpositive": lambda x: x <= 0,
    "integer": lambda x: sp.Contains(x, sp.Integers),
    "real": lambda x: sp.Contains(x, sp.Reals),
}


@dataclass(frozen=True)
class Claim:
    printed: sp.Expr
    derived: sp.Expr
    assumptions: tuple[sp.Basic, ...] = ()


def plain(expr: sp.Basic) -> Any:
    """With symbols that carry no assumptions, so that equal names are equal symbols."""
    names = {x: t if x.name == "t" else sp.Symbol(x.name) for x in expr.atoms(sp.Symbol) if not x.is_Dummy}
    bases = {x: sp.IndexedBase(x.label.name) for x in expr.atoms(sp.IndexedBase)}
    return expr.xreplace(names | bases)


def declared(exprs: Iterable[sp.Basic]) -> list[sp.Basic]:
    """What the symbols' own sympy assumptions say, as relations."""
    facts = []
    for symbol in sorted({x for expr in exprs for x in unknowns(expr)} - {t}, key=name_of):
        stated = [name for name in _FACTS if getattr(symbol, f"is_{name}")]
        kept = [name for name in stated if name == "integer" or name == stated[0]]
        facts += [_FACTS[name](plain(symbol)) for name in kept]
    return facts


def split_call(call: AppliedUndef) -> tuple[str, tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """The name, the subscripts and the arguments, with r_ij(t) and r(i, j, t) alike."""
    name, count = call.func.__name__, getattr(call.func, "_kwargs", {}).get("subscripts", 0)
    if count:
        return name, call.args[:count], call.args[count:]
    lower, mark, upper = name.partition("^")
    stem, _, subscript = lower.partition("_")
    first, _, rest = subscript.partition(",") if not indices_in(lower, "ijkl")[1] else (subscript, "", "")
    indices = indices_in(f"{stem}_{first}", "ijkl")[1] or (
        tuple(map(sp.Integer, subscript.split(","))) if subscript.replace(",", "").isdigit() else ()
    )
    if not indices:
        return name, (), call.args
    return (stem + (f"_{rest}" if rest and not indices[0].is_Integer else "") + mark + upper, indices, call.args)


def _uniform_calls(expr: sp.Expr) -> sp.Expr:
    def uniform(call: AppliedUndef) -> sp.Expr:
        name, indices, arguments = split_call(call)
        return subscripted(name, len(indices))(*indices, *arguments)

    return expr.replace(lambda x: isinstance(x, AppliedUndef), uniform)


def as_formula(value: Any, what: str) -> sp.Expr:
    if isinstance(value, sp.Eq) and (value.lhs.is_Symbol or isinstance(value.lhs, AppliedUndef)):
        value = value.rhs
    return exact(value, what, timed=True)


@dataclass
class Reading:
    """Reads text in the light of the names that the right formula and ``where`` have."""

    symbols: set[str]
    functions: set[str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def around(cls, exprs: Iterable[sp.Basic]) -> "Reading":
        reading = cls(set(), set())
        for expr in exprs:
            reading.learn(expr)
        return reading

    def learn(self, expr: sp.Basic) -> None:
        self.symbols |= {x.base.label.name if x.is_Indexed else x.name for x in unknowns(expr)}
        self.functions |= {call.func.__name__ for call in expr.atoms(AppliedUndef)}

    @property
    def _hints(self) -> dict[str, Any]:
        return {"symbols": sorted(self.symbols), "functions": sorted(self.functions - self.symbols)}

    def formula(self, value: Any, what: str) -> sp.Expr:
        return parse(value, **self._hints) if isinstance(value, str) else as_formula(value, what)

    def name(self, key: Any) -> sp.Expr:
        """A key of ``where``: a symbol, or a call such as r(t)."""
        if isinstance(key, str) and key.isidentifier():
            return t if key == "t" else sp.Symbol(key)
        name = plain(parse(key) if isinstance(key, str) else as_formula(key, "A key of where"))
        if not isinstance(name, sp.Symbol | sp.Indexed | AppliedUndef):
            raise ParameterError(f"where defines names, such as 'X' or 'r(t)', but one key is {key!r}.")
        return name

    def conditions(self, value: Any) -> list[sp.Basic]:
        if isinstance(value, str):
            value = parse_condition(value, **self._hints)
        if not isinstance(value, sp.logic.boolalg.Boolean | bool) or isinstance(value, sp.Symbol):
            raise ParameterError(f"given takes conditions, such as 'rho < 1' or Eq(p + q, 1), but one is {value!r}.")
        if value in (False, sp.false):
            raise ParameterError("One of the given conditions is never true. Write an equation as Eq(a, b).")
        return [] if value in (True, sp.true) else list(sp.And.make_args(value))

    def printed(self, value: Any) -> tuple[list[sp.Expr], list[sp.Basic]]:
        """The sides that are formulas, and the conditions printed after them."""
        if not isinstance(value, str):
            return [as_formula(value, "The printed formula")], []
        text, conditions = split_conditions(value, **self._hints)
        stated = self.conditions(conditions) if conditions else []
        try:
            return [parse(text, **self._hints)], stated
        except ReadError:
            sides = parse_sides(text, **self._hints)
        formulas = [x for x in sides if not isinstance(x, sp.Symbol | AppliedUndef)] or sides[-1:]
        names = [str(x) for x in sides[1:] if x not in formulas]
        self.notes += [f"The side {name} is read as a name for the value." for name in names]
        return formulas, stated


def defined(expr: sp.Basic, definitions: Mapping[sp.Expr, sp.Expr]) -> Any:
    """With each defined name replaced, also within the definitions of others."""
    symbols = {name_of(key): value for key, value in definitions.items() if not isinstance(key, AppliedUndef)}
    calls = {
        (split_call(key)[0], len(key.args)): (key, value)
        for key, value in definitions.items()
        if isinstance(key, AppliedUndef)
    }
    recursive = any(key in value.free_symbols or value.has(key) for key, value in definitions.items())

    def rule(node: Any, args: list[Any]) -> Any:
        if isinstance(node, sp.Integral) and any(name_of(x) in symbols for x in node.variables):
            own = {x: sp.Dummy(x.name, positive=True) for x in node.variables}
            limits = [(own[x], *ends) for x, *ends in node.limits]
            return defined(sp.Integral(node.function.xreplace(own), *limits), definitions)
        if isinstance(node, sp.Indexed):
            value = symbols.get(name_of(node), symbols.get(node.base.label.name))
            return node.base[tuple(args[1:])] if value is None else value
        if isinstance(node, sp.Symbol) and not node.is_Dummy:
            return symbols.get(node.name)
        if isinstance(node, AppliedUndef) and (node.func.__name__, len(args)) in calls:
            key, value = calls[node.func.__name__, len(args)]
            arguments = dict(zip(key.args, args, strict=True))
            # Only subs knows how to move a derivative to another point.
            return (
                value.subs(arguments, simultaneous=True) if value.has(sp.Derivative) else substitute(value, arguments)
            )
        if isinstance(node, sp.IndexedBase):
            return node
        return None

    for _ in range(1 if recursive else len(definitions)):
        expr, before = rewritten(expr, rule), expr
        if expr == before:
            break
    return expr


def matched(expr: sp.Basic, derived: sp.Basic) -> Any:
    """In the derived formula's terms: n_i as its n[i], and a sum over a set with that set's range."""
    indexed = {sp.Symbol(name_of(x)): x for x in derived.atoms(sp.Indexed)}
    ranges = {
        Universe(member.args[1]): limit[2]
        for total in derived.atoms(sp.Sum, sp.Product)
        for limit in total.limits
        for member in total.atoms(Member)
        if member.args[0] == limit[0] and not limit[2].has(Universe)
    }
    expr = expr.xreplace(indexed | ranges)
    return expr.xreplace({x: sp.Symbol(f"size of {x.args[0]}") for x in expr.atoms(Universe)})


def normalised(expr: sp.Basic) -> Any:
    return _uniform_calls(plain(expr))
