"""Rational functions in FLINT, which is far quicker at them than sympy."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx


class Ratio(NamedTuple):
    top: fmpz_mpoly
    bottom: fmpz_mpoly

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def cancelled(self) -> "Ratio":
        common = self.top.gcd(self.bottom)
        return Ratio(self.top / common, self.bottom / common)

    def plus(self, other: "Ratio") -> "Ratio":
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        left, right = self.bottom / common, other.bottom / common
        return Ratio(self.top * right + other.top * left, left * other.bottom)

    def times(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def over(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom, self.bottom * other.top)


class Polynomials:
    """In whatever the formulas are made of by sums, products and whole powers up to ``highest``."""

    def __init__(self, formulas: Iterable[sp.Expr], highest: int = 1000) -> None:
        self._highest = highest
        self.variables = list(dict.fromkeys(x for formula in formulas for x in self._variables_in(formula)))
        self._context = fmpz_mpoly_ctx.get(("x", max(len(self.variables), 1)), "lex")
        self.one = self._context.constant(1)
        self._known = {x: Ratio(gen, self.one) for x, gen in zip(self.variables, self._context.gens(), strict=False)}

    def _operands(self, node: sp.Expr) -> tuple[sp.Expr, ...]:
        is_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= self._highest
        return node.args if node.is_Add or node.is_Mul else (node.base,) if is_power else ()

    def _variables_in(self, formula: sp.Expr) -> Iterable[sp.Expr]:
        seen, waiting = set(), [formula]
        while waiting:
            if not (node := waiting.pop()).is_Rational and node not in seen:
                seen.add(node)
                waiting += reversed(operands := self._operands(node))
                yield from () if operands else (node,)

    def ratio(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return Ratio(self.one * node.p, self.one * node.q)
        if node not in self._known:
            result, *rest = map(self.ratio, self._operands(node))
            for other in rest:
                result = result.plus(other) if node.is_Add else result.times(other)
            if node.is_Pow:
                top, bottom = result if node.exp > 0 else reversed(result)
                result = Ratio(top ** int(abs(node.exp)), bottom ** int(abs(node.exp)))
            self._known[node] = result
        return self._known[node]

    def by_first(self, polynomial: fmpz_mpoly) -> list[Ratio]:
        """Its coefficients as a polynomial in the first variable, from the constant up."""
        terms: list[dict[tuple[int, ...], fmpz]] = [{} for _ in range(max(polynomial.degrees()[0], 0) + 1)]
        for (first, *others), coefficient in polynomial.terms():
            terms[first][0, *others] = coefficient
        return [Ratio(self._context.from_dict(own), self.one) for own in terms]

    def expanded(self, polynomial: fmpz_mpoly) -> sp.Expr:
        def term(powers: tuple[int, ...], coefficient: fmpz) -> sp.Expr:
            return sp.Mul(int(coefficient), *[x ** int(n) for x, n in zip(self.variables, powers, strict=False) if n])

        return sp.Add(*[term(*pair) for pair in polynomial.terms()])

    def factors(self, polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
        """Its content, and its factors with their powers. python-flint overflows on those of an integer polynomial."""
        content, found = fmpq_mpoly(polynomial).factor()
        return int(content), [(self._context.from_dict({k: c.p for k, c in x.terms()}), int(n)) for x, n in found]

    def factored(self, ratio: Ratio) -> sp.Expr:
        if ratio.bottom.is_zero():
            return sp.nan if ratio.top.is_zero() else sp.zoo
        (top, above), (bottom, below) = map(self.factors, ratio.cancelled())
        factors = [self.expanded(x) ** (side * n) for side, own in ((1, above), (-1, below)) for x, n in own]
        return sp.Mul(sp.Rational(top, bottom), *factors)
