"""The symbols and small sympy classes that formulas are made of."""

from typing import Any

import sympy as sp

t = sp.Symbol("t", positive=True)


class Member(sp.Function):
    """1 if index ``i`` is in the set ``A``, else 0. ``A`` is a symbol until a FiniteSet replaces it.

    A sum over a set is ``Sum(Member(i, A) * term, (i, 1, m))``, and a product has
    ``term ** Member(i, A)``.
    """

    is_integer = True
    is_nonnegative = True
    inside = True

    @classmethod
    def eval(cls, index: sp.Expr, group: sp.Basic) -> sp.Expr | None:
        if index.is_Integer and (group is sp.S.EmptySet or isinstance(group, sp.FiniteSet)):
            return sp.Integer((index in group.args) == cls.inside)
        return None


class NonMember(Member):
    """The indicator of the complement of ``A``."""

    inside = False


class Universe(sp.Function):
    """The upper limit of a printed sum over ``A``: print does not say what ``A`` is a subset of."""

    is_integer = True


class Held(sp.UnevaluatedExpr):
    """An exact positive fraction that sympy leaves alone, for use as an exponent.

    sympy takes ``12**Rational(23456789, 10**7)`` apart into radicals, and never finishes.
    """

    is_commutative = True
    is_positive = True

    def doit(self, **hints: Any) -> "Held":
        return self

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0]._eval_evalf(prec)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


def subscripted(name: str, subscripts: int) -> Any:
    """An undefined function whose first arguments are subscripts: r(i, j, t) is r_ij(t)."""
    return sp.Function(name, subscripts=subscripts) if subscripts else sp.Function(name)


def name_of(symbol: sp.Basic) -> str:
    """The name by which a symbol is matched: ``lam[1]`` and ``Symbol("lambda_1")`` share one."""
    if isinstance(symbol, sp.Indexed):
        return f"{symbol.base.label}_{','.join(map(str, symbol.indices))}"
    return str(symbol.name)


def unknowns(expr: sp.Basic) -> set[sp.Basic]:
    """The free symbols, with an indexed symbol counted once and not also by its base."""
    free = expr.free_symbols
    bases = {indexed.base.label for indexed in expr.atoms(sp.Indexed)}
    return free - bases
