"""The Weibull lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class Weibull(Lifetime):
    """R(t) = exp(-(rate t)^shape). Give the rate, or ``scale`` = 1 / rate.

    Some authors write exp(-a t^shape); their a is rate^shape.

    >>> Weibull(shape="beta", scale="eta").reliability()
    exp(-(t/eta)**beta)
    """

    _declared = (Parameter("shape"), Parameter("rate", lengthens=False, reciprocal="scale"))
    _time_parameter = "rate"

    def __init__(self, *, shape: Any, scale: Any = None, rate: Any = None) -> None:
        self._given(shape=shape, rate=rate, scale=scale)

    @staticmethod
    def _state(shape: sp.Expr, rate: sp.Expr) -> Law:
        hazard = shape * rate * (rate * t) ** (shape - 1)
        return Law.from_hazard((rate * t) ** shape, hazard, H ** (1 / shape) / rate)
