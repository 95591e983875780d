"""The Lindley lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.functions.stable import expm1, gamma_lower
from reliq.symbolic.symbols import t


class Lindley(Lifetime):
    """f(t) = rate^2 (1 + t) exp(-rate t) / (1 + rate). The law depends on the unit of time.

    >>> Lindley(1).mttf()
    3/2
    """

    _declared = (Parameter("rate", lengthens=False),)

    def __init__(self, rate: Any) -> None:
        self._given(rate=rate)

    @staticmethod
    def _state(rate: sp.Expr) -> Law:
        x = rate * t
        return Law(
            works=(1 + x / (1 + rate)) * sp.exp(-x),
            fails=(gamma_lower(2, x) - rate * expm1(-x)) / (1 + rate),
            density=rate**2 * (1 + t) * sp.exp(-x) / (1 + rate),
            hazard=rate**2 * (1 + t) / (1 + rate + x),
        )
