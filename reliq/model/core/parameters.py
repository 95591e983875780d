"""Parameters: what users may give, the domains they must lie in, and how they print.

Every parameter is stored as an exact sympy expression, so the float 0.1 becomes 1/10, and is printed as 0.1 again.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.str import StrPrinter

from reliq.errors import ModelError, ParameterError
from reliq.model.core.parameter_text import from_text
from reliq.symbolic.symbols import Member, t, unknowns
from reliq.symbolic.tidy import substitute
from reliq.symbolic.twins import twinned

_FLOAT_BITS = 53


@dataclass(frozen=True)
class Domain:
    description: str
    contains: Callable[[Any], Any]
    """Works on an array of floats, and on one exact number."""
    conditions: Callable[[sp.Expr], list[sp.Basic]]
    """The relations that state it for a symbol."""


POSITIVE = Domain("positive and finite", lambda x: (x > 0) & (x < np.inf), lambda x: [x > 0])
NON_NEGATIVE = Domain("0 or more, and finite", lambda x: (x >= 0) & (x < np.inf), lambda x: [x >= 0])
REAL = Domain("a finite number", lambda x: abs(x) < np.inf, lambda x: [sp.Contains(x, sp.Reals)])
PROBABILITY = Domain("between 0 and 1", lambda x: (x >= 0) & (x <= 1), lambda x: [x >= 0, x <= 1])
COUNT = Domain("a whole number, 0 or more", lambda x: (x >= 0) & (x % 1 == 0), lambda x: [x >= 0])
TOTAL = Domain("1", lambda x: abs(x - 1) <= 1e-12, lambda x: [sp.Eq(x, 1)])

Constraint = tuple[str, sp.Expr, Domain]
"""What a value is called, the value, and where it must lie."""


def exact(value: Any, what: str, *, timed: bool = False) -> sp.Expr:
    """A user's number, name, formula as text or expression, as sympy. A float is the decimal that was typed."""
    if isinstance(value, sp.Rational):
        return value
    if isinstance(value, float | np.floating | Decimal):
        return _from_float(value)
    if isinstance(value, int | np.integer | Fraction) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, str):
        value = from_text(value, what)
    if isinstance(value, sp.Expr) and not isinstance(value, sp.IndexedBase | sp.MatrixExpr):
        clocks = {symbol: t for symbol in unknowns(value) if symbol.is_Symbol and symbol.name == "t"}
        if clocks and not timed:
            raise ParameterError(f"{what} is {value}, but t is reserved for time. Use another name.")
        return substitute(value, clocks | {number: _typed(number) for number in value.atoms(sp.Float)})
    if hasattr(value, "_mpf_"):  # an mpmath number, which is taken at its exact binary value
        *_, bits = value._mpf_
        return sp.Rational(sp.Float._new(value._mpf_, max(bits, _FLOAT_BITS)))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return exact(value.item(), what)
    hint = ""
    if isinstance(value, list | tuple | np.ndarray):
        hint = " For many values, use a symbol and pass them to numeric()."
    raise ParameterError(f"{what} must be a number, a name or a sympy expression, but it is {value!r}.{hint}")


def in_order(items: Any, what: str) -> list[Any]:
    """One item, or several whose order matters. A dict would give its keys, and a set has no order."""
    if isinstance(items, Mapping | Set | sp.Set):
        raise ModelError(f"{what} must be a list, in order, but it is the {type(items).__name__} {items!r}.")
    is_single = isinstance(items, str | bytes | sp.Expr) or getattr(items, "ndim", None) == 0
    return list(items) if isinstance(items, Iterable) and not is_single else [items]


def _from_float(value: float | np.floating | Decimal) -> sp.Expr:
    if value != value:  # NaN
        return sp.nan
    if not math.isfinite(value):
        return sp.oo if value > 0 else -sp.oo
    return sp.Rational(*Decimal(str(value)).as_integer_ratio())


def _typed(number: sp.Float) -> sp.Rational:
    """The decimal that it prints as."""
    text = repr(float(number)) if number._prec <= _FLOAT_BITS else str(number)
    return sp.Rational(*Decimal(text).as_integer_ratio())


def check(owner: str, constraint: Constraint) -> None:
    """Refuse a value that is known to be outside its domain."""
    label, value, domain = constraint
    if value.is_Rational:
        valid = domain.contains(value.p if value.q == 1 else Fraction(value.p, value.q))
    elif value.is_number:
        valid = value.is_extended_real and domain.contains(float(value))
    else:
        valid = domain is REAL or not (value.is_negative or _is_minus_a_symbol(value))
    if not valid:
        raise outside(owner, label, domain, shown(value))


def _is_minus_a_symbol(value: sp.Expr) -> bool:
    return bool(value.is_Mul and len(value.args) == 2 and value.args[0] == -1 and value.args[1].is_Symbol)


def outside(owner: str, label: str, domain: Domain, value: str) -> ParameterError:
    hint = ""
    if domain in (PROBABILITY, TOTAL) and re.fullmatch(r"[\d.]+", value) and 2 < float(value) <= 100:
        hint = " If it is a percentage, divide by 100."
    elif domain is TOTAL:
        hint = " Divide each by the sum, or correct them."
    return ParameterError(f"{owner}: {label} must be {domain.description}, but it is {value}.{hint}")


def _decimal(value: sp.Expr) -> str | None:
    """The float that means exactly this number, if there is one."""
    if value.is_Integer:
        return str(twinned(value))
    if value.is_Rational and max(value.p.bit_length(), value.q.bit_length()) < 1000:
        text = repr(value.p / value.q)
        if Fraction(text) == Fraction(value.p, value.q):
            return text
    return None


def shown(value: sp.Expr) -> str:
    """A parameter as it reads in a message."""
    return _decimal(value) or {sp.oo: "inf", -sp.oo: "-inf"}.get(value) or str(twinned(value))


class _Source(StrPrinter):
    """Writes a formula as the Python that builds it, with each symbol's assumptions."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return "t" if symbol == t else str(sp.srepr(symbol))

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(sp.srepr(number))

    def _print(self, item: Any, **options: Any) -> str:
        if not isinstance(item, sp.Indexed):  # which would otherwise print itself
            return str(super()._print(item, **options))
        flags = "".join(f", {key}={flag}" for key, flag in item.base.label._assumptions_orig.items())
        return f"IndexedBase({item.base.label.name!r}{flags})[{', '.join(map(self._print, item.indices))}]"

    def _print_Function(self, call: sp.Function) -> str:
        if isinstance(call, sp.core.function.AppliedUndef):
            settings = "".join(f", {key}={value!r}" for key, value in call.func._kwargs.items())
            return f"Function({call.func.__name__!r}{settings})({', '.join(map(self._print, call.args))})"
        return str(super()._print_Function(call))

    def _print_Held(self, held: sp.Expr) -> str:
        return str(self._print(held.args[0]))


def source(value: sp.Expr) -> str:
    """A parameter as it is typed in a call."""
    if isinstance(value, sp.Symbol) and value == sp.Symbol(value.name):
        return repr(value.name)
    if isinstance(value, Member):
        return repr(("in " if value.inside else "not in ") + str(value.args[1]))
    return _decimal(value) or str(_Source().doprint(value))


def readable(value: sp.Expr) -> sp.Expr:
    """A parameter for display: typed decimals as decimals."""
    decimals = {number: _decimal(number) for number in value.atoms(sp.Rational) if number.q > 1}
    return value.xreplace({number: sp.Float(text) for number, text in decimals.items() if text})
