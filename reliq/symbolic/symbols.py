"""The symbols and small sympy classes that formulas are made of.

``t`` is time in every formula. ``Member``, ``Subset`` and ``Universe`` write sums over sets of indices, as papers print
them. ``Held`` and ``Cases`` keep sympy from rewriting what must stay as it is. ``Stored`` lets a pickle load after its
class has moved.
"""

import math
from functools import lru_cache

import sympy as sp
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.printer import Printer

from reliq.storage import Stored
from reliq.symbolic.code import cases_code

t = sp.Symbol("t", positive=True)


_BOUND_NAMES = frozenset("ijklqsuvwyz")
"""Letters that ``Cases`` takes for the variables of sums and integrals, since it cannot see what encloses it."""


class Member(Stored, sp.Function):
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

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        index, group = map(printer._print, self.args)
        sign = r"\in" if self.inside else r"\notin"
        return rf"\mathbf{{1}}_{{\{{{index} {sign} {group}\}}}}" + (f"^{{{exp}}}" if exp else "")

    def _pythoncode(self, printer: CodePrinter) -> str:
        index, group = map(printer._print, self.args)
        return f"int({index} {'in' if self.inside else 'not in'} {group})"

    _numpycode = _mpmathcode = _pythoncode

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class NonMember(Member):
    """The indicator of the complement of ``A``."""

    inside = False


class Subset(Stored, sp.Function):
    """``Subset(m, size, low, high)``: the m-th set of that many indices from low to high, in the usual order."""

    @classmethod
    def eval(cls, *numbers: sp.Expr) -> sp.Set | None:
        if not all(x.is_Integer for x in numbers):
            return None
        m, size, low, high = map(int, numbers)
        members: list[int] = []
        before = m - 1
        for index in range(low, high + 1):
            with_it = math.comb(high - index, size - len(members) - 1) if len(members) < size else 0
            members, before = ([*members, index], before) if before < with_it else (members, before - with_it)
        return sp.FiniteSet(*members)

    def _latex(self, printer: Printer) -> str:
        return f"A_{{{printer._print(self.args[1])},{printer._print(self.args[0])}}}"

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class Universe(Stored, sp.Function):
    """The upper limit of a printed sum over ``A``: print does not say what ``A`` is a subset of."""

    is_integer = True


class Held(Stored, sp.UnevaluatedExpr):
    """An exact positive fraction that sympy leaves alone, for use as an exponent.

    sympy takes ``12**Rational(23456789, 10**7)`` apart into radicals, and never finishes.
    """

    is_commutative = True
    is_positive = True

    def doit(self, **hints: bool) -> "Held":
        return self

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0]._eval_evalf(prec)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


def subscripted(name: str, subscripts: int) -> sp.FunctionClass:
    """An undefined function whose first arguments are subscripts: r(i, j, t) is r_ij(t)."""
    return sp.Function(name, subscripts=subscripts) if subscripts else sp.Function(name)


def indices_in(name: str, letters: str) -> tuple[str, tuple[sp.Symbol, ...]]:
    """``lambda_ij`` or ``lambda_i,j`` as its stem and its indices, if they are among the letters."""
    stem, _, subscript = name.partition("_")
    subscript = subscript.strip("{}").replace(",", "")
    return (stem, tuple(map(sp.Symbol, subscript))) if subscript and set(subscript) <= set(letters) else (name, ())


def name_of(symbol: sp.Basic) -> str:
    """The name by which a symbol is matched: ``lam[1]`` and ``Symbol("lambda_1")`` share one."""
    return _name_of_entry(symbol) if isinstance(symbol, sp.Indexed) else str(symbol.name)


@lru_cache(maxsize=4096)
def _name_of_entry(entry: sp.Indexed) -> str:
    return f"{entry.base.label}_{','.join(map(str, entry.indices))}"


def unknowns(expr: sp.Basic) -> set[sp.Basic]:
    """The free symbols, with an indexed symbol counted once and not also by its base."""
    free = expr.free_symbols
    if expr.is_Atom and not isinstance(expr, sp.Indexed):
        return free
    bases = {indexed.base.label for indexed in expr.atoms(sp.Indexed)}
    return free - bases


class Cases(Stored, sp.Function):
    """``Cases(value, condition, value, condition, ...)``: a Piecewise whose conditions may hold bound variables.

    sympy lifts a Piecewise out of an inner sum or integral, where its variable means nothing. This
    stays in place, and turns into a Piecewise once no such variable is left.
    """

    @classmethod
    def eval(cls, *flat: sp.Basic) -> sp.Expr | None:
        is_open = any(
            symbol.is_Dummy or symbol.is_integer or symbol.name in _BOUND_NAMES
            for condition in flat[1::2]
            for symbol in condition.free_symbols
        )
        return None if is_open else sp.Piecewise(*zip(flat[::2], flat[1::2], strict=True))

    def piecewise(self) -> sp.Piecewise:
        return sp.Piecewise(*zip(self.args[::2], self.args[1::2], strict=True), evaluate=False)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.func(*[arg if n % 2 else arg.diff(symbol) for n, arg in enumerate(self.args)])

    def _eval_is_commutative(self) -> bool:
        return True

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        written = str(printer._print(self.piecewise()))
        return written if exp is None else rf"\left({written}\right)^{{{exp}}}"

    def _sympystr(self, printer: Printer) -> str:
        return str(printer._print(self.piecewise()))

    _pythoncode = _mpmathcode = _sympystr

    def _numpycode(self, printer: CodePrinter) -> str:
        return cases_code(printer, self.piecewise())


def staying(body: sp.Expr) -> sp.Expr:
    """The formula, made safe to put under a sum, a product or an integral."""
    if not body.has(sp.Piecewise):
        return body
    return body.replace(sp.Piecewise, lambda *pairs: Cases(*[item for pair in pairs for item in pair]))
