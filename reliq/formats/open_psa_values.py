"""The expressions of an Open-PSA file, as exact numbers or as formulas in the mission time."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import sympy as sp

from reliq.errors import ModelError
from reliq.model.base import Model
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.weibull import Weibull
from reliq.model.user_laws.typed_lifetime import typed_lifetime
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import power, size

_DIGITS = 40


class Ageing(sp.Function):
    """``Ageing(rate, shape, age)`` is the Weibull unreliability at that age."""

    def written(self) -> sp.Expr:
        rate, shape, age = self.args
        failed = 1 - sp.exp(-power(rate * age, shape))
        return failed if age.is_nonnegative else sp.Piecewise((0, age <= 0), (failed, True))


def _ageing(rate: sp.Expr, shape: sp.Expr, age: sp.Expr) -> sp.Expr:
    if not (rate.is_nonnegative and shape.is_positive and rate.is_number and shape.is_number):
        raise ModelError("a rate must be a number that is not negative, and a scale or a shape a positive one.")
    if rate == 0 or age.is_nonpositive:
        return sp.S.Zero
    if age.has(t):
        return Ageing(rate, shape, age)
    hazard = _bounded(_raised(rate * age, shape))
    return sp.S.One if hazard > 1000 else _rounded(-sp.expand(sp.exp(-hazard, evaluate=False) - 1, deep=False), 1000)


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base.is_number and exponent.is_number and base != 0 and abs(float(exponent * sp.log(abs(base)))) > 2000:
        raise ModelError("this power is too large or too small.")
    return power(base, exponent) if base.has(t) or abs(exponent) < 1000 else sp.Float(base, _DIGITS + 20) ** exponent


def _rounded(value: sp.Expr, most_digits: int = 200) -> sp.Expr:
    number = value.evalf(_DIGITS, maxn=most_digits)
    if not number.is_Float and number != 0:
        raise ModelError("this is not a real number.")
    return sp.Rational(str(number))


def _bounded(value: sp.Expr) -> sp.Expr:
    """Arithmetic stays exact until a number is long or irrational, and then keeps 40 digits."""
    if value.has(t):
        if size(value, 300) > 300:
            raise ModelError("this formula in the mission time is too long.")
        return value
    if not value.is_Rational or max(abs(value.p), value.q).bit_length() > 4000:
        value = _rounded(value)
    if value != 0 and not sp.Rational(1, 10**1000) < abs(value) < 10**1000:
        raise ModelError("this number is too large or too small.")
    return value


def _lognormal_mean(first: sp.Expr, second: sp.Expr, level: sp.Expr | None = None) -> sp.Expr:
    """Three arguments are the mean, an error factor and its level; two are mu and sigma."""
    return first if level is not None else _raised(sp.E, first + second**2 / 2)


_ANY = range(1, 10**6)
OPERATIONS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "pi": ([0], lambda: sp.pi),
    "neg": ([1], operator.neg),
    "add": (_ANY, sp.Add),
    "sub": (_ANY, lambda first, *rest: first - sp.Add(*rest)),
    "mul": (_ANY, lambda *factors: reduce(lambda a, b: _bounded(a * b), factors)),
    "div": (_ANY, lambda *factors: reduce(lambda a, b: _bounded(a / b), factors)),
    "mod": ([2], operator.mod),
    "abs": ([1], abs),
    "exp": ([1], lambda x: _raised(sp.E, x) if x.is_number else sp.exp(x)),
    "log": ([1], sp.log),
    "log10": ([1], lambda x: sp.log(x) / sp.log(10)),
    "pow": ([2], _raised),
    "sqrt": ([1], lambda x: x**sp.S.Half if x.has(t) else sp.Float(x, _DIGITS + 5) ** 0.5),
    "ceil": ([1], sp.ceiling),
    "floor": ([1], sp.floor),
    "min": (_ANY, sp.Min),
    "max": (_ANY, sp.Max),
    "mean": (_ANY, lambda *terms: sp.Add(*terms) / len(terms)),
    "exponential": ([2], lambda rate, time: _ageing(rate, sp.S.One, time)),
    "Weibull": ([4], lambda scale, shape, shift, time: _ageing(1 / scale, shape, time - shift)),
    "uniform-deviate": ([2], lambda low, high: (low + high) / 2),
    "normal-deviate": ([2], lambda mean, deviation: mean),
    "lognormal-deviate": ([2, 3], _lognormal_mean),
    "gamma-deviate": ([2], operator.mul),
    "beta-deviate": ([2], lambda a, b: a / (a + b)),
}


def applied(operation: str, arguments: list[sp.Expr]) -> sp.Expr:
    counts, function = OPERATIONS[operation]
    if len(arguments) not in counts:
        wanted = "one or more" if counts is _ANY else " or ".join(map(str, counts))
        raise ModelError(f"it takes {wanted} arguments, and has {len(arguments)}.")
    try:
        return _bounded(function(*arguments))
    except (ZeroDivisionError, TypeError):
        raise ModelError("it has no value for these arguments.") from None


def lifetime_of(unreliability: sp.Expr) -> Model:
    if not unreliability.has(t):
        return Fixed(unreliability=unreliability)
    if isinstance(unreliability, Ageing) and (speed := unreliability.args[2] / t).is_positive and speed.is_number:
        rate, shape, _ = unreliability.args
        return Exponential(rate * speed) if shape == 1 else Weibull(shape=shape, scale=1 / (rate * speed))
    return typed_lifetime("reliability", 1 - unreliability.replace(lambda x: isinstance(x, Ageing), Ageing.written))
