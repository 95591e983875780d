"""The Gompertz lifetime."""

from typing import Any

import sympy as sp

from reliq.model.law import H, Law
from reliq.model.lifetime import Lifetime, Parameter
from reliq.symbolic.stable import expm1, log1p
from reliq.symbolic.symbols import t


class Gompertz(Lifetime):
    """The hazard is rate exp(growth t), so R(t) = exp(-(rate / growth) (exp(growth t) - 1)).

    >>> Gompertz(rate="a", growth="b").hazard()
    a*exp(b*t)
    """

    _declared = (Parameter("rate", lengthens=False), Parameter("growth"))
    _hazard_parameter = "rate"

    def __init__(self, *, rate: Any, growth: Any) -> None:
        self._given(rate=rate, growth=growth)

    @staticmethod
    def _state(rate: sp.Expr, growth: sp.Expr) -> Law:
        cumulative = rate / growth * expm1(growth * t)
        return Law.from_hazard(cumulative, rate * sp.exp(growth * t), log1p(growth * H / rate) / growth)

    @staticmethod
    def _raw_moment(order: sp.Expr, rate: sp.Expr, growth: sp.Expr) -> sp.Expr | None:
        return sp.exp(rate / growth) * sp.uppergamma(0, rate / growth) / growth if order == 1 else None
