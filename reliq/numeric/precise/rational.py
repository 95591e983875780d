"""The parts of an expression that need no rounding. They decide poles and coincidences exactly."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import sympy as sp
from flint import fmpq
from mpmath import libmp

from reliq.arithmetic.balls import SingularError
from reliq.errors import LimitError, ParameterError, suggestion
from reliq.symbolic.symbols import name_of

_LARGEST_POWER = 64
_MOST_BITS = 200_000


def as_fraction(value: Any, name: str = "a number") -> Fraction:
    """A number exactly. A float means the shortest decimal that gives it: 0.09 is 9/100."""
    try:
        if isinstance(value, sp.UnevaluatedExpr):
            value = value.args[0]
        if isinstance(value, numbers.Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if isinstance(value, sp.Float):
            return Fraction(repr(float(value)) if value._prec == 53 and float(value) else str(value))
        if hasattr(value, "_mpf_") and not isinstance(value, sp.Basic) and value - value == 0:
            return Fraction(*map(int, libmp.to_rational(value._mpf_)))
        if isinstance(value, Decimal):
            return Fraction(value)
        if isinstance(value, numbers.Real):
            return Fraction(repr(float(value)))
    except (ValueError, OverflowError):
        pass
    raise ParameterError(f"The value of {name} must be a finite real number, but it is {value!r}.")


@lru_cache(maxsize=4096)
def is_exact(expr: sp.Basic) -> bool:
    """Whether its value is a fraction wherever its symbols are."""
    if expr.is_Rational or expr.is_Float or expr.is_symbol:
        return True
    if expr.is_Pow:
        return expr.exp.is_Integer and abs(expr.exp) <= _LARGEST_POWER and is_exact(expr.base)
    kinds = sp.Add | sp.Mul | sp.UnevaluatedExpr | sp.floor | sp.ceiling | sp.Mod | sp.KroneckerDelta
    return isinstance(expr, kinds) and all(map(is_exact, expr.args))


def exact_value(expr: sp.Basic, values: Mapping[str, Fraction]) -> fmpq:
    """In FLINT's fractions, which are many times quicker than Python's."""
    if expr.is_Rational:
        return fmpq(expr.p, expr.q)
    if not expr.args or expr.is_symbol:
        value = _value_of(name_of(expr), values) if expr.is_symbol else as_fraction(expr)
        return fmpq(value.numerator, value.denominator)
    parts = [exact_value(arg, values) for arg in expr.args]
    if expr.is_Add:
        return sum(parts[1:], parts[0])
    if expr.is_Pow:
        base, exponent = parts[0], int(expr.exp)
        if base == 0 and exponent < 0:
            raise SingularError(f"The formula divides by zero: {expr.base} is 0.")
        if (base.p.bit_length() + base.q.bit_length()) * abs(exponent) > _MOST_BITS:
            raise LimitError("A number in the formula has too many digits.")
        return base**exponent
    if isinstance(expr, sp.floor | sp.ceiling):
        return fmpq(parts[0].floor() if isinstance(expr, sp.floor) else parts[0].ceil())
    if isinstance(expr, sp.Mod):
        dividend, divisor = parts
        if divisor == 0:
            raise SingularError(f"The formula divides by zero: {expr.args[1]} is 0.")
        return dividend - divisor * (dividend / divisor).floor()
    if isinstance(expr, sp.KroneckerDelta):
        return fmpq(int(parts[0] == parts[1]))
    return reduce(mul, parts)


def _value_of(name: str, values: Mapping[str, Fraction]) -> Fraction:
    if name not in values:
        hint = f" {suggestion(name, values)}" if values else ""
        raise ParameterError(f"The symbol {name} has no value.{hint}")
    return values[name]
