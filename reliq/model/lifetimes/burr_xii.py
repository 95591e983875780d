"""The Burr type XII lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.functions.stable import expm1, log1p
from reliq.symbolic.symbols import t


class BurrXII(Lifetime):
    """R(t) = (1 + (t / scale)^c)^-k. The MTTF is infinite for c k <= 1.

    Give ``scale``, or ``rate`` = 1 / scale.

    >>> BurrXII(c=2, k=1).mttf()
    pi/2
    """

    _declared = (
        Parameter("c"),
        Parameter("k", lengthens=False),
        Parameter("rate", lengthens=False, reciprocal="scale"),
    )
    _time_parameter, _hazard_parameter = "rate", "k"
    _heavy_tail = True

    def __init__(self, *, c: Any, k: Any, scale: Any = None, rate: Any = None) -> None:
        self._given(c=c, k=k, rate=rate, scale=1 if scale is None and rate is None else scale)

    @staticmethod
    def _state(c: sp.Expr, k: sp.Expr, rate: sp.Expr) -> Law:
        x = (rate * t) ** c
        hazard = c * k * rate * (rate * t) ** (c - 1) / (1 + x)
        return Law.from_hazard(k * log1p(x), hazard, expm1(H / k) ** (1 / c) / rate)
