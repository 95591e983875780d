"""The gamma lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.functions.stable import gamma_density, gamma_lower, gamma_upper
from reliq.symbolic.symbols import t


class Gamma(Lifetime):
    """f(t) = rate (rate t)^(shape - 1) exp(-rate t) / Gamma(shape). Give the rate, or ``scale`` = 1 / rate.

    >>> Gamma(shape=2, rate="lambda").reliability()
    (lambda*t + 1)*exp(-lambda*t)
    """

    _declared = (Parameter("shape", lengthens=True), Parameter("rate", lengthens=False, reciprocal="scale"))
    _time_parameter = "rate"

    def __init__(self, *, shape: Any, rate: Any = None, scale: Any = None) -> None:
        self._given(shape=shape, rate=rate, scale=scale)

    @staticmethod
    def _state(shape: sp.Expr, rate: sp.Expr) -> Law:
        x = rate * t
        return Law(gamma_upper(shape, x), gamma_lower(shape, x), rate * gamma_density(shape, x))

    @staticmethod
    def _raw_moment(order: sp.Expr, shape: sp.Expr, rate: sp.Expr) -> sp.Expr:
        rising = sp.rf(shape, order) if order.is_Integer else sp.gamma(shape + order) / sp.gamma(shape)
        return rising / rate**order
