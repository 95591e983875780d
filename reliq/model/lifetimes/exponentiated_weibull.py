"""The exponentiated Weibull lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class ExponentiatedWeibull(Lifetime):
    """F(t) = (1 - exp(-(rate t)^shape))^power. Give the rate, or ``scale`` = 1 / rate.

    >>> ExponentiatedWeibull(shape="beta", power="theta", rate=1).unreliability()
    (1 - exp(-t**beta))**theta
    """

    _declared = (
        Parameter("shape"),
        Parameter("power", lengthens=True),
        Parameter("rate", lengthens=False, reciprocal="scale"),
    )
    _time_parameter = "rate"

    def __init__(self, *, shape: Any, power: Any, scale: Any = None, rate: Any = None) -> None:
        self._given(shape=shape, power=power, rate=rate, scale=scale)

    @staticmethod
    def _state(shape: sp.Expr, power: sp.Expr, rate: sp.Expr) -> Law:
        hazard = shape * rate * (rate * t) ** (shape - 1)
        return Law.exponentiated((rate * t) ** shape, hazard, H ** (1 / shape) / rate, power)
