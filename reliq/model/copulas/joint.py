"""The reliability of a structure whose parts are joined by copulas, as a formula and as numbers.

For independent parts, R is a polynomial in their reliabilities, and each product in it is the chance that those parts
all work. Under a copula that chance is the copula of them. If it joins distribution functions, the same is done with
the parts' F. Like parts of one group are one variable, so twenty of them give at most 21 terms.

The terms have both signs and cancel, so numbers are summed in Arb, with as many bits as it takes.
"""

from collections import Counter
from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from reliq.arithmetic import balls
from reliq.diagrams.diagram import Diagram
from reliq.errors import LimitError
from reliq.model.copulas import typed
from reliq.model.copulas.families import FAMILIES, Counted, Functions
from reliq.model.core.node import Node
from reliq.numeric.tails import DENSITY, Tails
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import minus_log

MOST_TERMS = 4096
_DEEPEST = 4000
"""A probability below 2 to the minus this is lost where it must be taken from 1."""
_FIRST_BITS = 192
_Polynomial = dict[tuple[int, ...], int]


class Joining(NamedTuple):
    """A group of parts, and their copula without its parameter."""

    parts: tuple[str, ...]
    family: Any
    """A name in ``FAMILIES``, or a formula."""
    joins: str


class Margin(NamedTuple):
    """A variable of the polynomial."""

    life: Node
    group: int | None
    """None if it is independent."""
    place: int | None
    """Its place in a typed formula, which need not be symmetric."""


def _positive_power(base: Any, exponent: Any) -> Any:
    if isinstance(base, arb):
        return arb(0) if base <= 0 else base**exponent
    return (sp.Max(base, 0) if exponent.is_number and exponent > 0 else base) ** exponent


_BALLS = Functions(arb.exp, arb.log, arb.expm1, arb.log1p, _positive_power)
_FORMULAS = Functions(sp.exp, sp.log, lambda x: sp.exp(x) - 1, lambda x: sp.log(1 + x), _positive_power)


def _gumbel_formula(theta: sp.Expr, us: Counted) -> sp.Expr:
    """With a power of t that all the hazards share taken out, so that Weibull parts give a Weibull term."""
    hazards = [(minus_log(u, None), k) for u, k in us]
    if len(hazards) == 1:
        ((hazard, k),) = hazards
        return sp.exp(-(k ** (1 / theta)) * hazard)
    split = [sp.expand_power_base(hazard, force=True).as_independent(t, as_Add=False) for hazard, _ in hazards]
    shared, *others = {in_time for _, in_time in split}
    if others or not shared.has(t) or shared.as_base_exp()[0] != t:
        return sp.exp(-(sum(k * hazard**theta for hazard, k in hazards) ** (1 / theta)))
    total = sum(k * rate**theta for (rate, _), (_, k) in zip(split, hazards, strict=True))
    return sp.exp(-(total ** (1 / theta)) * shared)


def _cases_with_a_zero(u: Any) -> Sequence[tuple[sp.Expr, sp.Basic]]:
    """Those of a margin's formula, if it is 0 in one of them. A copula's formula may have no value there."""
    if not isinstance(u, sp.Expr) or u.has(sp.Integral, sp.Sum, sp.Product):
        return ()
    folded = sp.piecewise_fold(u)
    return folded.args if isinstance(folded, sp.Piecewise) and any(x == 0 for x, _ in folded.args) else ()


def _copula(joining: Joining, theta: Any, arguments: Sequence[tuple[Margin, Any, int]], f: Functions) -> Any:
    """Of some of a group's parts: their margins, each with its u and the number that have it."""
    arguments = [(margin, u, k) for margin, u, k in arguments if not u == 1]  # noqa: SIM201 (a ball's != is stricter)
    us = [(u, k) for _, u, k in arguments]
    count, family = sum(k for _, k in us), FAMILIES.get(joining.family)
    is_fgm_in_part = joining.family == "fgm" and count < len(joining.parts)
    if count < 2 or is_fgm_in_part or any(u == 0 for u, _ in us) or (family and theta == family.independence):
        return prod(u**k for u, k in us)
    for n, (margin, u, k) in enumerate(arguments):
        if cases := _cases_with_a_zero(u):
            others = [*arguments[:n], *arguments[n + 1 :]]
            return sp.Piecewise(*[(_copula(joining, theta, [(margin, x, k), *others], f), test) for x, test in cases])
    if family is None:
        values = {typed.V if margin.place == 1 else typed.U: u for margin, u, _ in arguments} | {typed.THETA: theta}
        return typed.enclosed(joining.family, values) if f is _BALLS else joining.family.xreplace(values)
    if joining.family == "gumbel" and f is _FORMULAS:
        return _gumbel_formula(theta, us)
    return family.formula(f, theta, us)


class Joint:
    """A structure over ``pieces``, which are independent but for the groups."""

    def __init__(self, pieces: Sequence[Node], rule: Diagram, groups: Sequence[Joining]) -> None:
        self.groups = groups
        own = [self._margin(piece) for piece in pieces]
        self.margins = list(dict.fromkeys(own))
        variables = list(map(self.margins.index, own))

        def step(piece: int, high: _Polynomial, low: _Polynomial) -> _Polynomial:
            """x high + (1 - x) low, where x is R; or the other way round, where it is F."""
            n = variables[piece]
            if self._is_of_failure(own[piece]):
                high, low = low, high
            terms = Counter(low)
            for powers in high.keys() | low.keys():
                terms[(*powers[:n], powers[n] + 1, *powers[n + 1 :])] += high.get(powers, 0) - low.get(powers, 0)
            kept = {powers: coefficient for powers, coefficient in terms.items() if coefficient}
            if len(kept) > MOST_TERMS:
                raise LimitError(
                    f"Under its copulas this structure has over {MOST_TERMS:,} terms, which is reliq's limit. Join "
                    "fewer unlike parts, or put the independent ones in a block of their own."
                )
            return kept

        self.terms: _Polynomial = rule.fold({}, {(0,) * len(self.margins): 1}, step)

    def _margin(self, piece: Node) -> Margin:
        for number, group in enumerate(self.groups):
            if piece.name is not None and piece.name in group.parts:
                place = None if group.family in FAMILIES else group.parts.index(piece.name)
                return Margin(piece.named(None), number, place)
        return Margin(piece.named(None), None, None)

    def _is_of_failure(self, margin: Margin) -> bool:
        return margin.group is not None and self.groups[margin.group].joins == "cdf"

    def _terms_at(self, thetas: Sequence[Any], us: Sequence[Any], f: Functions) -> list[Any]:
        values = []
        for powers, coefficient in self.terms.items():
            present = [(margin, u, k) for margin, u, k in zip(self.margins, us, powers, strict=True) if k]
            value = coefficient * prod(u**k for margin, u, k in present if margin.group is None)
            for number, (group, theta) in enumerate(zip(self.groups, thetas, strict=True)):
                value *= _copula(group, theta, [(x, u, k) for x, u, k in present if x.group == number], f)
            values.append(value)
        return values

    def formula(self, thetas: Sequence[sp.Expr], reliabilities: Sequence[sp.Expr]) -> sp.Expr:
        us = [1 - r if self._is_of_failure(x) else r for x, r in zip(self.margins, reliabilities, strict=True)]
        return sp.Add(*self._terms_at(thetas, us, _FORMULAS))

    def tails(self, thetas: Sequence[arb], states: Sequence[Tails], need: Sequence[str], bits: int) -> Tails:
        """At one time, from the margins' exact balls. The smaller of a margin's R and F is taken as it is."""
        lesser = [min(state.works, state.fails) for state in states]
        depths = [-balls.height(x) for x in lesser if x > 0]
        working = _FIRST_BITS + 2 * bits + int(max((depth for depth in depths if depth < _DEEPEST), default=0))
        while True:
            with balls.working_precision(working):
                found, least = self._enclosed(thetas, states, need, bits)
            unsure = [
                x for x in need if balls.right_bits(getattr(found, x)) < bits or not getattr(found, x).is_finite()
            ]
            if not unsure or working > 2 * (_DEEPEST + bits):
                break
            working *= 3
        for name in need:
            if abs(getattr(found, name)) < least or (name in unsure and getattr(found, name).is_finite()):
                setattr(found, name, arb(0))
        return found

    def _enclosed(
        self, thetas: Sequence[arb], states: Sequence[Tails], need: Sequence[str], bits: int
    ) -> tuple[Tails, arb]:
        """Also gives the least result that can be trusted.

        The density is a difference quotient, over a time so short that no margin changes within the bits wanted.
        """
        us, slopes, pace, least, lost = [], [], arb(0), arb(0), arb(2) ** -_DEEPEST
        for margin, state in zip(self.margins, states, strict=True):
            is_of_failure = self._is_of_failure(margin)
            u, rest = (state.fails, state.works) if is_of_failure else (state.works, state.fails)
            lesser, density = min(u, rest), state.density if DENSITY in need and state.works > 0 else arb(0)
            if 0 < rest < lost:
                rest, density, least = arb(0), arb(0), lost * 2**bits
            us.append(u if u < rest else 1 - rest)
            slopes.append(density if is_of_failure else -density)
            if not density.is_zero():
                pace = pace.max(density / (lesser if lesser > 0 else lost)).mid()
        works = sum(self._terms_at(thetas, us, _BALLS), arb(0))
        found = Tails(works, 1 - works, arb(0))
        if not pace.is_zero():
            step = (arb(2) ** -(bits + 10) / pace).mid()
            later = [u + step * slope for u, slope in zip(us, slopes, strict=True)]
            found.density = (works - sum(self._terms_at(thetas, later, _BALLS))) / step
        return found, least
