"""The lognormal lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import Law
from reliq.model.core.parameters import REAL
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.functions.stable import normal_density, normal_upper
from reliq.symbolic.symbols import t


class Lognormal(Lifetime):
    """ln T is normal, with mean ``mu`` and standard deviation ``sigma``.

    >>> Lognormal(mu="mu", sigma="sigma").mttf()
    exp(mu + sigma**2/2)
    """

    _declared = (Parameter("mu", REAL), Parameter("sigma"))

    def __init__(self, mu: Any, sigma: Any) -> None:
        self._given(mu=mu, sigma=sigma)

    @staticmethod
    def _state(mu: sp.Expr, sigma: sp.Expr) -> Law:
        z = (sp.log(t) - mu) / sigma
        return Law(normal_upper(z), normal_upper(-z), normal_density(z) / (sigma * t))
