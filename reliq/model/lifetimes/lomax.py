"""The Lomax lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.functions.stable import expm1, log1p
from reliq.symbolic.symbols import t


class Lomax(Lifetime):
    """R(t) = (1 + t / scale)^-shape, the Pareto of the second kind. The MTTF is infinite for shape <= 1.

    Give ``scale``, or ``rate`` = 1 / scale.

    >>> Lomax(shape=3, scale=10).mttf(), Lomax(shape=1, scale=10).mttf()
    (5, oo)
    """

    _declared = (Parameter("shape", lengthens=False), Parameter("rate", lengthens=False, reciprocal="scale"))
    _time_parameter, _hazard_parameter = "rate", "shape"
    _heavy_tail = True

    def __init__(self, *, shape: Any, scale: Any = None, rate: Any = None) -> None:
        self._given(shape=shape, rate=rate, scale=scale)

    @staticmethod
    def _state(shape: sp.Expr, rate: sp.Expr) -> Law:
        return Law.from_hazard(shape * log1p(rate * t), shape * rate / (1 + rate * t), expm1(H / shape) / rate)
