"""Writes out sums and products of known size.

``Cases`` is a Piecewise that sympy does not lift out of a sum, and ``staying`` turns each Piecewise into one.
"""

from collections.abc import Hashable, Mapping
from functools import cache

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits

from reliq.errors import LimitError
from reliq.symbolic.symbols import Cases, name_of, staying, unknowns

MAX_TERMS = 100_000
Counts = Mapping[sp.Basic, int]
"""The symbols that stand for whole numbers, each with a value at which no range is empty. n stands for each n[i]."""


def is_count(exponent: sp.Expr, counts: Counts) -> bool:
    """Whether it is whole and not negative, so that the binomial theorem gives a finite sum. n - m is; m - n is not."""
    families = {x: getattr(x, "base", x) for x in unknowns(exponent)}
    sample = {
        x: sp.Integer(counts.get(family, 1)) for x, family in families.items() if family in counts or x.is_integer
    }
    value = exponent.xreplace(sample)
    return bool(value.is_Integer and value >= 0)


def unroll(expr: sp.Expr, sizes: Mapping[str, int | sp.Basic] | None = None, *, terms: int = MAX_TERMS) -> sp.Expr:
    """Writes out every Sum and Product whose limits are whole numbers, and evaluates nothing else.

    Inner limits may depend on outer indices. An empty range gives 0 or 1, never sympy's reversed
    sum. ``sizes`` gives values by name, such as ``{"m": 2, "n_1": 3}``. More than ``terms`` terms
    in all raise a ``LimitError``.

    >>> i, j, p = sp.Symbol("i"), sp.Symbol("j"), sp.IndexedBase("p")
    >>> unroll(sp.Sum(sp.Product(p[j], (j, 1, i)), (i, 0, 2)))
    p[1]*p[2] + p[1] + 1
    """
    return _Unroller(sizes or {}, terms).visit(expr, {})


class _Unroller:
    def __init__(self, sizes: Mapping[str, int | sp.Basic], terms: int) -> None:
        self.sizes = {name: sp.sympify(value, strict=True) for name, value in sizes.items()}
        self.limit = self.terms_left = terms
        self._symbols_in = cache(lambda expr: tuple(expr.atoms(sp.Symbol)))
        self._written: dict[Hashable, tuple[sp.Basic, sp.Basic]] = {}
        """By the id of a part and the values of its indices. Holding the part keeps its id its own."""

    def visit(self, expr: sp.Basic, indices: dict[sp.Basic, sp.Basic]) -> sp.Basic:
        """A part that has only some of the indices recurs, and is written out once."""
        if expr.is_Symbol:
            return indices[expr] if expr in indices else self.sizes.get(name_of(expr), expr)
        if not indices or not expr.args:
            return self._written_out(expr, indices)
        key, terms_before = (id(expr), *map(indices.get, self._symbols_in(expr))), self.terms_left
        _, written = self._written.get(key) or (expr, self._written_out(expr, indices))
        if self.terms_left == terms_before:  # or its terms must count again
            self._written[key] = expr, written
        return written

    def _written_out(self, expr: sp.Basic, indices: dict[sp.Basic, sp.Basic]) -> sp.Basic:
        if isinstance(expr, sp.Indexed):
            entry = expr.base[tuple(self.visit(index, indices) for index in expr.indices)]
            return self.sizes.get(name_of(entry), entry)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._repeat(expr, list(expr.limits), indices)
        if isinstance(expr, sp.Piecewise | Cases):
            return self._choose(expr, indices)
        if isinstance(expr, ExprWithLimits):
            indices = indices | {x: x for x in expr.variables if x not in expr.free_symbols}
        args = tuple(self.visit(arg, indices) for arg in expr.args)
        return expr if args == expr.args else expr.func(*args)

    def _repeat(self, expr: sp.Expr, limits: list[sp.Tuple], indices: dict[sp.Basic, sp.Basic]) -> sp.Expr:
        if not limits:
            return self.visit(expr.function, indices)
        *inner, (index, *ends) = limits
        low, high = (self.visit(end, indices) for end in ends)
        if not (low.is_Integer and high.is_Integer):
            return expr.func(self._repeat(expr, inner, indices | {index: index}), (index, low, high))
        self.terms_left -= max(int(high - low) + 1, 0)
        if self.terms_left < 0:
            raise LimitError(f"Written out, the sums and products have more than {self.limit:,} terms.")
        parts = [self._repeat(expr, inner, indices | {index: sp.Integer(k)}) for k in range(low, high + 1)]
        return sp.Add(*parts) if isinstance(expr, sp.Sum) else sp.Mul(*parts)

    def _choose(self, expr: sp.Piecewise, indices: dict[sp.Basic, sp.Basic]) -> sp.Expr:
        """Leaves out the branches that are not taken, since they may be 0/0."""
        branches = []
        for value, condition in (expr.piecewise() if isinstance(expr, Cases) else expr).args:
            condition = self.visit(condition, indices)
            if condition is not sp.false:
                branches.append((self.visit(value, indices), condition))
            if condition is sp.true:
                break
        return staying(sp.Piecewise(*branches)) if branches else sp.nan
