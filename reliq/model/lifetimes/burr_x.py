"""The Burr type X lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class BurrX(Lifetime):
    """F(t) = (1 - exp(-rate t^2))^shape, also called the generalised Rayleigh.

    Some authors write exp(-(a t)^2); their a is sqrt(rate).

    >>> BurrX(shape="theta", rate="lambda").unreliability()
    (1 - exp(-lambda*t**2))**theta
    """

    _declared = (Parameter("shape", lengthens=True), Parameter("rate", lengthens=False))

    def __init__(self, *, shape: Any, rate: Any) -> None:
        self._given(shape=shape, rate=rate)

    @staticmethod
    def _state(shape: sp.Expr, rate: sp.Expr) -> Law:
        return Law.exponentiated(rate * t**2, 2 * rate * t, sp.sqrt(H / rate), shape)
