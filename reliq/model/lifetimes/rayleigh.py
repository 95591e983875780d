"""The Rayleigh lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class Rayleigh(Lifetime):
    """R(t) = exp(-t^2 / (2 scale^2)), with scipy's scale (often written sigma).

    For R(t) = exp(-(rate t)^2), use ``Weibull(shape=2, rate=...)``.

    >>> Rayleigh(scale="sigma").hazard()
    t/sigma**2
    """

    _declared = (Parameter("scale", lengthens=True),)

    def __init__(self, *, scale: Any) -> None:
        self._given(scale=scale)

    @staticmethod
    def _state(scale: sp.Expr) -> Law:
        return Law.from_hazard((t / scale) ** 2 / 2, t / scale**2, scale * sp.sqrt(2 * H))
