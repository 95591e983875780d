"""Integrals, sums and products whose numerical values can be trusted.

A *twin* is a subclass of a sympy node that has the same name and prints alike (see ``symbolic/twins.py``). ``twinned``
puts twins into a formula, and ``_is_needed`` says which products and sums get one. Under ``evalf`` or ``lambdify``,
each twin here hands itself to reliq as a whole, where sympy would round its parts one by one or use a quadrature that
knows nothing of the scale. An ``Integral`` that came from a model also remembers that model as its *source*, and the
substitutions made since, so that the model can compute it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.codeprinter import CodePrinter

from reliq.arithmetic.balls import digits_in
from reliq.numeric.lambdify import runtime
from reliq.numeric.precise.evaluate import evaluate
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Cases, Member, unknowns
from reliq.symbolic.twins import TWINS, Twin, twinned

Substitutions = tuple[tuple[sp.Basic, sp.Basic], ...]
Source = Callable[[Substitutions, int], mpmath.mpf | None]
"""From the substitutions made so far and a precision in bits, the integral's value or None."""
_FLOAT_BITS = 90
_PAST_FLOAT_DIGITS = 28
_SPARE_DIGITS = 12
_MOST_CANCELLATION = 1000
_TAILS = (sp.erfc, sp.expint, sp.uppergamma)
_TOO_HARD_TO_SUM = (sp.Sum, sp.Product, sp.Integral, sp.binomial, sp.Indexed, Cases, Member)
_NOT_AS_ONE = (sp.Integral, sp.Piecewise, Cases, AppliedUndef, sp.Indexed, sp.meijerg, sp.Derivative, sp.Dummy, sp.I)


class _Computed(Twin):
    """Lambdified as a call to reliq, with the node's symbols as arguments."""

    def _numpycode(self, printer: CodePrinter) -> str:
        return runtime.code(printer, self, in_mpmath=False)

    def _mpmathcode(self, printer: CodePrinter) -> str:
        is_for_reliq = type(printer).__module__.startswith("reliq.")  # which works in contexts of its own
        if is_for_reliq or self.has(AppliedUndef):
            return self._as_original(printer)
        return runtime.code(printer, self, in_mpmath=True)


class _Repeated(_Computed):
    """sympy sums an inner range before it knows its size, and gets NaN, or never ends."""

    def _written_out(self) -> sp.Expr:
        ends = {x for node in self.atoms(sp.Sum, sp.Product) for span in node.limits for x in span.atoms(sp.Float)}
        return unroll(self.xreplace({end: sp.Integer(int(end)) for end in ends if end - int(end) == 0}))

    def doit(self, **hints: bool) -> sp.Expr:
        written = self._written_out()
        if written != self:
            return twinned(written.doit(**hints))
        if self.function.has(*_TOO_HARD_TO_SUM) or self.has(sp.oo):
            return self
        return twinned(self._original(*self.args).doit(**hints))

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        written = self._written_out()
        if written == self and self.has(sp.oo) and not self.free_symbols:
            return _to_precision(self, prec)
        return None if written == self else twinned(written).evalf(digits_in(prec) + 2, maxn=5000)


class Sum(_Repeated, sp.Sum):
    pass


class Product(_Repeated, sp.Product):
    pass


class hyper(_Computed, sp.hyper):
    """sympy has no code for it in scipy."""


class _AsOne(_Computed):
    """Its parts must not be rounded one by one."""

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        if not (isinstance(new, sp.Float) and old.is_Symbol):
            return super()._eval_subs(old, new)
        exact = self._subs(old, sp.Rational(str(new)))
        return exact if exact.free_symbols else exact.evalf(max(digits_in(new._prec), 15))


class Mul(_AsOne, sp.Mul):
    """A function that underflows, times one that overflows."""

    @staticmethod
    def _is_needed(node: sp.Basic, formula: sp.Expr) -> bool:
        heads = [type(x.base if x.is_Pow else x).__name__ for x in node.args if x.free_symbols]
        is_scaled = "exp" in heads and any(x.has(*_TAILS) and not x.is_Pow for x in node.args)
        return (is_scaled or heads.count("gamma") > 1) and not node.has(*_NOT_AS_ONE)

    def __new__(cls, *factors: sp.Expr, **options: bool) -> sp.Expr:
        total = sp.Mul(*factors, **options)
        return cls._from_args(total.args) if total.is_Mul and cls._is_needed(total, total) else total


class Add(_AsOne, sp.Add):
    """Binomial sums, special functions or moments, side by side. They can cancel, so they are done as one."""

    @staticmethod
    def _is_needed(node: sp.Basic, formula: sp.Expr) -> bool:
        terms = (sp.Mul.make_args(term) for term in node.args)
        sums = sum(any(isinstance(x, sp.Sum) and x.has(sp.binomial) for x in factors) for factors in terms)
        return (
            sums > 1
            or _is_of_moments(node)
            or (node.has(*_TAILS, sp.hyper, sp.betainc, sp.Ei) and not node.has(*_NOT_AS_ONE))
        )

    def __new__(cls, *terms: sp.Expr, **options: bool) -> sp.Expr:
        total = sp.Add(*terms, **options)
        return cls._from_args(total.args) if total.is_Add and cls._is_needed(total, total) else total

    def _eval_evalf(self, prec: int) -> sp.Expr:
        if self.free_symbols or self.has(sp.Sum):
            return sp.Add(*self.args).evalf(digits_in(prec) + 2, maxn=5000)
        return _sum_of_moments(self.args, prec) if _is_of_moments(self) else _to_precision(self, prec)

    def _numpycode(self, printer: CodePrinter) -> str:
        return self._as_original(printer) if _is_of_moments(self) else super()._numpycode(printer)

    def _mpmathcode(self, printer: CodePrinter) -> str:
        return self._as_original(printer) if _is_of_moments(self) else super()._mpmathcode(printer)


def _is_of_moments(total: sp.Basic) -> bool:
    """Whether several of its terms hold integrals that a model computes, as those of a variance do."""
    return sum(any(x._source for x in term.atoms(Integral)) for term in total.args) > 1


def _sum_of_moments(terms: Sequence[sp.Expr], prec: int) -> sp.Expr:
    """sympy would take a model's floats for as many digits as it asked, and so miss that they cancel."""
    digits = digits_in(prec) + 1
    values = [term.evalf(15 if prec <= _FLOAT_BITS else digits) for term in terms]
    total = sp.Add(*values)
    if not total.is_finite or abs(total) * _MOST_CANCELLATION > sum(map(abs, values)):
        return total
    lost = int(math.log10(sum(map(abs, values)) / abs(total))) if total else 15
    return sp.Add(*[term.evalf(max(digits + lost, _PAST_FLOAT_DIGITS)) for term in terms])


def _to_precision(number: sp.Expr, prec: int) -> sp.Float:
    value = evaluate(number, digits=digits_in(prec) + 2)
    return sp.Float(sp.Float._new(value._mpf_, prec), precision=prec)


class Integral(_Computed, sp.Integral):
    """The quadratures of sympy and scipy silently miss a lifetime that is far from 1 in scale."""

    _source: Source | None = None
    _substitutions: Substitutions = ()

    @property
    def _holds_more_than_its_arguments(self) -> bool:
        return self._source is not None

    def known_from(self, source: Source | None, substitutions: Substitutions = ()) -> "Integral":
        self._source, self._substitutions = source, substitutions
        return self

    def from_source(self, values: Substitutions, bits: int) -> mpmath.mpf | None:
        """The value by the model that the integral came from, or None."""
        return self._source((*self._substitutions, *values), bits) if self._source else None

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr:
        result = super()._eval_subs(old, new)
        if isinstance(result, Integral) and old in unknowns(self):
            return result.known_from(self._source, (*self._substitutions, (old, new)))
        return self if result == self else result

    def _xreplace(self, rule: Mapping[sp.Basic, sp.Basic]) -> tuple[sp.Basic, bool]:
        """lambdify renames a symbol such as lambda in this way, and ``subs(simultaneous=True)`` gives values."""
        result, changed = super()._xreplace(rule)
        if changed and self._source and isinstance(result, Integral) and not result._source:
            given = {old: rule[old] for old in unknowns(self) if old in rule}
            if result == super()._xreplace(given)[0]:
                result.known_from(self._source, (*self._substitutions, *_one_by_one(given)))
        return result, changed

    def doit(self, **hints: bool) -> sp.Expr:
        """reliq has tried its rules already, and ``sympy.integrate`` can run for minutes or be wrong."""
        written = unroll(self)
        return self if written == self else twinned(written)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """Leibniz's rule, with what sympy leaves out: a jump may move, and an end may be singular."""
        *_, (variable, low, high) = self.limits
        tests = [test for test in self.function.atoms(sp.Rel) if test.has(variable)]
        slope = super()._eval_derivative(symbol)
        if any(test.has(symbol) for test in tests):
            moved = _moving_jumps(self, tests, symbol) if len(self.limits) == 1 else None
            return None if slope is None or moved is None or _is_singular(slope + moved) else slope + moved
        if slope is None or not _is_singular(slope) or high == sp.oo:
            return slope
        if tests or low != 0 or len(self.limits) > 1:
            return None
        # With the variable as a share of the upper limit, neither end moves.
        stretched = (variable * self.function).diff(variable) * high.diff(symbol) / high
        return Integral(twinned(self.function.diff(symbol) + stretched), *self.limits)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value = self.from_source((), prec)
        # Nested integrals take minutes in mpmath, and sympy asks for a few spare bits that are not worth them.
        if value is None and prec <= _FLOAT_BITS and self.function.has(sp.Integral):
            return sp.Float(runtime.Lambdified(self, in_mpmath=False)(), precision=prec)
        if value is None:
            value = _value_of(self, max(digits_in(prec) - 4, 15))
        return sp.oo if value == float("inf") else sp.Float(sp.Float._new(value._mpf_, prec), precision=prec)


@lru_cache(maxsize=256)
def _known_values(integral: Integral) -> dict[int, mpmath.mpf]:
    """A table by the number of digits, which its user fills."""
    return {}


def _value_of(integral: Integral, digits: int) -> mpmath.mpf:
    """sympy asks for an integral at each place where it stands, and for a few more digits at each depth."""
    known = _known_values(integral)
    if max(known, default=0) < digits:
        digits += _SPARE_DIGITS if known and not integral.has(AppliedUndef) else 0
        known[digits] = evaluate(integral, digits=digits)
    return known[max(known)]


def _one_by_one(values: Mapping[sp.Basic, sp.Basic]) -> Substitutions:
    """Substitutions that act at once, as a sequence. A value that holds a replaced symbol waits behind a dummy."""
    waiting = {old: sp.Dummy() for old, new in values.items() if sp.sympify(new).has(*values)}
    first = [(old, waiting.get(old, sp.sympify(new))) for old, new in values.items()]
    return (*first, *[(dummy, values[old]) for old, dummy in waiting.items()])


def twin_of(original: type, *arguments: sp.Basic) -> sp.Basic:
    """Rebuilds one from a pickle. It stands here, where every twin has been defined."""
    return TWINS[original](*arguments)


def _is_singular(expr: sp.Expr) -> bool:
    """Whether it is infinite or undefined, or may be, as 0^(shape - 1)."""
    powers_of_zero = (x.exp for x in expr.atoms(sp.Pow) if x.base == 0)
    return bool(expr.has(sp.nan, sp.zoo)) or any(exponent.is_Add for exponent in powers_of_zero)


def _moving_jumps(integral: Integral, tests: list[sp.Rel], symbol: sp.Symbol) -> sp.Expr | None:
    """What the integrand's jumps add to the derivative. None unless each test is linear in the variable."""
    ((variable, low, high),) = integral.limits
    # For each place of a jump, whether each test holds just before it and just after it.
    sides: dict[sp.Expr, dict[sp.Rel, list[sp.Basic]]] = {}
    for test in (x for x in tests if x.free_symbols <= integral.function.free_symbols):
        gap = test.lhs - test.rhs
        if not (slope := gap.diff(variable)).is_number or slope == 0:
            return None
        place = sp.expand(variable - gap / slope)
        sides.setdefault(place, {})[test] = [test.func(side * slope, 0) for side in (-1, 1)]
    total = sp.S.Zero
    for place, truths in sides.items():
        before, after = (integral.function.xreplace({x: both[n] for x, both in truths.items()}) for n in (0, 1))
        gain = place.diff(symbol) * (before.subs(variable, place) - after.subs(variable, place))
        total += Cases(gain, sp.And(low < place, place < high), sp.S.Zero, sp.true)
    return twinned(total)
