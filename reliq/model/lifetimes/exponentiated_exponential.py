"""The exponentiated exponential lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class ExponentiatedExponential(Lifetime):
    """F(t) = (1 - exp(-rate t))^shape, also called the generalised exponential.

    Give ``rate``, or ``scale`` = 1 / rate.

    >>> ExponentiatedExponential(shape="theta", rate="lambda").mttf()
    harmonic(theta)/lambda
    """

    _declared = (Parameter("shape", lengthens=True), Parameter("rate", lengthens=False, reciprocal="scale"))
    _time_parameter = "rate"

    def __init__(self, *, shape: Any, rate: Any = None, scale: Any = None) -> None:
        self._given(shape=shape, rate=rate, scale=scale)

    @staticmethod
    def _state(shape: sp.Expr, rate: sp.Expr) -> Law:
        return Law.exponentiated(rate * t, rate, H / rate, shape)
