"""The exponential lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class Exponential(Lifetime):
    """R(t) = exp(-rate t): a constant hazard. Give the rate, or ``mean`` = 1 / rate.

    >>> Exponential(mean=1000).reliability()
    exp(-t/1000)
    """

    _declared = (Parameter("rate", lengthens=False, reciprocal="mean"),)
    _time_parameter = _hazard_parameter = "rate"
    _is_memoryless = True

    def __init__(self, rate: Any = None, *, mean: Any = None) -> None:
        self._given(rate=rate, mean=mean)

    @staticmethod
    def _state(rate: sp.Expr) -> Law:
        return Law.from_hazard(rate * t, rate, H / rate)
