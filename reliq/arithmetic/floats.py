"""Three arithmetics behind one face: float64, wide-range floats, and mpmath.

Numbers are arrays that support ``+ - * /`` and ``<``. A float result that cannot be trusted is NaN,
which tells the caller to work that point again in the wide arithmetic.
"""

import threading
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from reliq.arithmetic.wide import Wide, in_range
from reliq.errors import ParameterError

_ROOT_2PI = float(np.sqrt(2 * np.pi))
_CANCELLATION = 1e-2
GUARD_DIGITS = 12
_sympy_turn = threading.RLock()


def _special() -> Any:
    import scipy.special  # a third of a second, and most models never need it

    return scipy.special


class Floats:
    """float64. The lower-case methods are the functions that lambdified formulas call."""

    noise = 2e-14
    """The relative error of an evaluated probability, for judging what can be told apart."""
    epsilon = float(np.finfo(float).eps)
    digits: int | None = None
    pi, e = np.pi, np.e
    exp, log, sqrt, expm1, log1p, where = np.exp, np.log, np.sqrt, np.expm1, np.log1p, staticmethod(np.where)
    sin, cos, atan = np.sin, np.cos, np.arctan

    @staticmethod
    def number(x: Any) -> Any:
        return np.asarray(x, dtype=float)[()]

    @staticmethod
    def spread(x: Any, shape: tuple[int, ...]) -> Any:
        return np.full(shape, x, dtype=float)

    @staticmethod
    def ratio(p: int, q: int) -> Any:
        return np.float64(p) / np.float64(q) if abs(p.bit_length() - q.bit_length()) > 1000 else np.float64(p / q)

    @staticmethod
    def log1mexp(x: Any) -> Any:
        near = np.log(-np.expm1(-np.where(x < 1e-290, np.nan, x)))
        return np.where(x < 0.7, near, np.log1p(-np.exp(-x)))

    @staticmethod
    def gamma(x: Any) -> Any:
        return _special().gamma(x)

    @staticmethod
    def gamma_upper(shape: Any, x: Any) -> Any:
        return _special().gammaincc(shape, x)

    @staticmethod
    def gamma_lower(shape: Any, x: Any) -> Any:
        return _special().gammainc(shape, x)

    @staticmethod
    def gamma_density(shape: Any, x: Any) -> Any:
        return np.exp(_special().xlogy(shape - 1, x) - x - _special().gammaln(shape))

    @staticmethod
    def normal_upper(z: Any) -> Any:
        return _special().ndtr(-z)

    @staticmethod
    def erf(x: Any) -> Any:
        return _special().erf(x)

    @staticmethod
    def erfc(x: Any) -> Any:
        return _special().erfc(x)

    @staticmethod
    def normal_density(z: Any) -> Any:
        return np.exp(-z * z / 2) / _ROOT_2PI

    @staticmethod
    def checked_sum(*terms: Any) -> Any:
        total = reduce(add, terms)
        return np.where(abs(total) < _CANCELLATION * reduce(add, map(abs, terms)), np.nan, total)

    @staticmethod
    def checked_exponent(*terms: Any) -> Any:
        total = reduce(add, terms)
        return np.where(np.maximum(abs(total), 1) < _CANCELLATION * reduce(add, map(abs, terms)), np.nan, total)

    @staticmethod
    def checked_log1p(x: Any) -> Any:
        return np.log1p(np.where(x < _CANCELLATION - 1, np.nan, x))

    @staticmethod
    def cumulative_hazard(works: Any, fails: Any) -> Any:
        return np.where(fails < 0.5, -np.log1p(-fails), -np.log(np.where(works < 1e-290, np.nan, works)))


def _floats(x: Any) -> Any:
    return x.floats() if isinstance(x, Wide) else np.asarray(x, dtype=float)


def _linear_near_zero(function: Callable[[Any], Any], x: Any) -> Wide:
    value = _floats(x)
    return Wide.where(np.abs(value) < 1e-20, x, function(value))


class Wides:
    """The functions of ``Floats`` on ``Wide`` numbers."""

    pi, e = np.pi, np.e
    number, where = staticmethod(Wide.of), staticmethod(Wide.where)

    @staticmethod
    def ratio(p: int, q: int) -> Any:
        binary = p.bit_length() - q.bit_length()
        if abs(binary) < 300 or not p:
            return Floats.ratio(p, q)
        return Wide((p << max(-binary, 0)) / (q << max(binary, 0)), float(binary))

    @staticmethod
    def sin(x: Any) -> Wide:
        return _linear_near_zero(lambda v: np.sin(np.nan_to_num(v, nan=np.nan)), x)

    @staticmethod
    def cos(x: Any) -> Wide:
        return Wide(np.cos(np.nan_to_num(_floats(x), nan=np.nan)))

    @staticmethod
    def atan(x: Any) -> Wide:
        return _linear_near_zero(np.arctan, x)

    @staticmethod
    def spread(x: Any, shape: tuple[int, ...]) -> Wide:
        return Wide.of(x).spread(shape)

    @staticmethod
    def exp(x: Any) -> Wide:
        return Wide.exp(_floats(x))

    @staticmethod
    def log(x: Any) -> Wide:
        x = Wide.of(x)
        value = x.floats()
        return Wide(np.where(in_range(value) | (x.mantissa < 0), np.log(value), x.log()))

    @staticmethod
    def sqrt(x: Any) -> Wide:
        return Wide.of(x) ** 0.5

    @staticmethod
    def expm1(x: Any) -> Wide:
        return Wide.where(_floats(x) > 50, Wides.exp(x), _linear_near_zero(np.expm1, x))

    @staticmethod
    def log1p(x: Any) -> Wide:
        return Wide.where(_floats(x) > 1e20, Wides.log(x), _linear_near_zero(np.log1p, x))

    @staticmethod
    def log1mexp(x: Any) -> Wide:
        return Wide.where(_floats(x) < 0.7, Wides.log(-Wides.expm1(-x)), Wides.log1p(-Wides.exp(-x)))

    @staticmethod
    def gamma(x: Any) -> Wide:
        return Wide.exp(_special().gammaln(_floats(x))) * _special().gammasgn(_floats(x))

    @staticmethod
    def gamma_density(shape: Any, x: Any) -> Wide:
        density = Wide.of(x) ** (shape - 1) * Wides.exp(-x) / Wides.gamma(shape)
        return Wide.where(np.isinf(_floats(x)), 0.0, density)

    @staticmethod
    def gamma_upper(shape: Any, x: Any) -> Wide:
        k, z = _floats(shape), _floats(x)
        direct = _special().gammaincc(k, z)
        fraction = 0.0  # Legendre's continued fraction, which converges at once this far out
        for n in range(24, 0, -1):
            fraction = n * (k - n) / (z + 2 * n + 1 - k + fraction)
        distant = Wides.gamma_density(shape, x) * (z / (z + 1 - k + fraction))
        return Wide.where((direct > 1e-280) | np.isinf(z), direct, distant)

    @staticmethod
    def gamma_lower(shape: Any, x: Any) -> Wide:
        k, z = _floats(shape), _floats(x)
        direct = _special().gammainc(k, z)
        series = _special().hyp1f1(1.0, k + 1, np.minimum(z, k))
        return Wide.where((direct > 1e-280) & (z > 1e-280), direct, Wides.gamma_density(shape + 1, x) * series)

    @staticmethod
    def normal_density(z: Any) -> Wide:
        return Wide.exp(-(_floats(z) ** 2) / 2) / _ROOT_2PI

    @staticmethod
    def normal_upper(z: Any) -> Wide:
        value = _floats(z)
        mills_ratio = _special().erfcx(value / np.sqrt(2)) * _ROOT_2PI / 2
        return Wide.where(value < 30, _special().ndtr(-value), Wides.normal_density(z) * mills_ratio)

    @staticmethod
    def erf(x: Any) -> Wide:
        return _linear_near_zero(lambda v: _special().erf(v) * np.sqrt(np.pi) / 2, x) * (2 / np.sqrt(np.pi))

    @staticmethod
    def erfc(x: Any) -> Wide:
        value = _floats(x)
        return Wide.where(value < 20, _special().erfc(value), Wide.exp(-(value**2)) * _special().erfcx(value))

    @staticmethod
    def checked_sum(*terms: Any) -> Wide:
        wide = [Wide.of(term) for term in terms]
        total = reduce(add, wide)
        return Wide.where(abs(total) < _CANCELLATION * reduce(add, map(abs, wide)), np.nan, total)

    @staticmethod
    def checked_exponent(*terms: Any) -> Any:
        return Floats.checked_exponent(*map(_floats, terms))

    @staticmethod
    def checked_log1p(x: Any) -> Wide:
        return Wide.where(_floats(x) < _CANCELLATION - 1, np.nan, Wides.log1p(x))

    @staticmethod
    def cumulative_hazard(works: Wide, fails: Wide) -> Wide:
        return -Wide.where(fails < 0.5, Wides.log1p(-fails), Wides.log(works))


FLOATS: Any = Floats()
WIDES: Any = Wides()


class Precise:
    """Object arrays of mpmath numbers, in a private context that leaves ``mpmath.mp`` alone."""

    where = staticmethod(np.where)

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.context = context = mpmath.mp.clone()
        context.dps = digits
        self.epsilon = context.mpf(10) ** -digits
        self.noise = 1000 * self.epsilon
        self.exp, self.log, self.expm1, self.log1p = (
            np.frompyfunc(function, 1, 1) for function in (self._exp, context.ln, self._expm1, self._log1p)
        )
        self.functions: dict[str, Any] = {
            "ratio": lambda p, q: context.mpf(p) / q,
            "exp": self._exp,
            "expm1": self._expm1,
            "log1p": self._log1p,
            "checked_log1p": self._log1p,
            "checked_sum": lambda *terms: context.fsum(terms),
            "log1mexp": lambda x: context.ln(-self._expm1(-x)) if x < 1 else self._log1p(-self._exp(-x)),
            "gamma_upper": lambda k, x: context.gammainc(k, x, context.inf, regularized=True),
            "gamma_lower": self._gamma_lower,
            "gamma_density": lambda k, x: x ** (k - 1) * self._exp(-x) * context.rgamma(k),
            "normal_upper": lambda z: self._erfc(z / context.sqrt(2)) / 2,
            "erfc": self._erfc,
            "erf": lambda x: context.erf(x) if abs(x) < 1e50 else context.sign(x),
            "normal_density": lambda z: self._exp(-z * z / 2) / context.sqrt(2 * context.pi),
        }

    def _exp(self, x: Any) -> Any:
        # mpmath would set out to compute the exponent of exp(-exp(1e9)), digit by digit.
        if x and self.context.mag(x) > 1000:
            return self.context.zero if x < 0 else self.context.inf
        return self.context.exp(x)

    def _erfc(self, x: Any) -> Any:
        if abs(x) > 1e100:  # where mpmath overflows a float
            return self._exp(-x * x) / (x * self.context.sqrt(self.context.pi)) if x > 0 else self.context.mpf(2)
        return self.context.erfc(x)

    def _expm1(self, x: Any) -> Any:
        return self._exp(x) - 1 if abs(x) > 0.01 else self.context.expm1(x)

    def _log1p(self, x: Any) -> Any:
        return self.context.ln(1 + x) if abs(x) > 0.01 else self.context.log1p(x)

    def _gamma_lower(self, k: Any, x: Any) -> Any:
        if x > k + 1:
            return 1 - self.functions["gamma_upper"](k, x)
        return self.context.gammainc(k, 0, x, regularized=True) if x else self.context.zero

    def scalar(self, x: Any) -> Any:
        """A float counts as the decimal that was typed."""
        if isinstance(x, float | np.floating):
            return self.context.mpf(repr(float(x)))
        if isinstance(x, Fraction | sp.Rational):
            return self.context.mpf(int(x.numerator)) / int(x.denominator)
        if isinstance(x, sp.Expr):
            with _sympy_turn:  # sympy raises and restores mpmath's global precision
                return self.context.mpf(x.evalf(self.digits + 5)._to_mpmath(self.context.prec)._mpf_)
        return self.context.mpf(x._mpf_ if hasattr(x, "_mpf_") else int(x) if isinstance(x, np.integer) else x)

    def number(self, x: Any) -> Any:
        """Always an array: mpmath is slow to decline ``mpf * array``."""
        return np.frompyfunc(self.scalar, 1, 1)(np.array(x, dtype=object, ndmin=1))

    def spread(self, x: Any, shape: tuple[int, ...]) -> Any:
        return np.array(np.broadcast_to(x if isinstance(x, np.ndarray) else self.number(x), shape))

    def cumulative_hazard(self, works: Any, fails: Any) -> Any:
        one = np.frompyfunc(lambda r, q: -self._log1p(-q) if q < 0.5 else -self.context.ln(r), 2, 1)
        return one(works, fails)


@lru_cache(maxsize=256)
def _precise(digits: int, thread: int) -> Precise:
    return Precise(digits)


def precise(digits: int) -> Precise:
    """Each thread has its own, because mpmath's functions raise their context's precision while they work."""
    return _precise(digits, threading.get_ident())


def arithmetic_for(digits: int | None) -> Any:
    """The arithmetic in which to work towards a result of that many digits."""
    if digits is None:
        return FLOATS
    if isinstance(digits, bool) or not isinstance(digits, int | np.integer) or not 1 <= digits <= 1000:
        raise ParameterError(f"digits must be a whole number from 1 to 1000, or None, but it is {digits!r}.")
    return precise(max(int(digits), 10) + GUARD_DIGITS)


class Digits(mpmath.mpf):
    """An mpmath number that prints all the digits asked for, whatever the global precision."""

    shown: int

    def __new__(cls, parts: Any, shown: int) -> "Digits":
        number = object.__new__(cls)
        number._mpf_, number.shown = parts, shown
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits, (self._mpf_, self.shown)

    def __str__(self) -> str:
        return str(mpmath.libmp.to_str(self._mpf_, self.shown))

    def __repr__(self) -> str:
        return f"mpf('{self}')"


def delivered(values: Any, shape: tuple[int, ...], digits: int | None) -> Any:
    """Flat working numbers as the caller gets them: an array of the shape, or one number."""
    if digits is None:
        result = np.asarray(values, dtype=float).reshape(shape)
        return result if shape else float(result)
    working = arithmetic_for(digits)
    return np.frompyfunc(lambda x: Digits(working.scalar(x)._mpf_, digits), 1, 1)(values).reshape(shape)[()]
