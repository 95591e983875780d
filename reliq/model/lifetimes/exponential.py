"""The exponential lifetime."""

from typing import Any

import sympy as sp

from reliq.model.core.law import H, Law
from reliq.model.lifetimes.lifetime import Lifetime, Parameter
from reliq.symbolic.symbols import t


class Exponential(Lifetime):
    r"""The exponential lifetime, whose hazard is constant, so that a used part is as good as a new one.

    .. math:: R(t) = e^{-\lambda t}

    Parameters
    ----------
    rate : number or symbol, optional
        The failure rate λ > 0, in failures per unit of time. Give either this or ``mean``.
    mean : number or symbol, optional
        The mean time to failure, 1 / rate.

    See Also
    --------
    scipy.stats.expon : The same law, whose ``scale`` is the mean.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Exponential(mean=1000).reliability()
    exp(-t/1000)
    """

    _declared = (Parameter("rate", lengthens=False, reciprocal="mean"),)
    _time_parameter = _hazard_parameter = "rate"
    _is_memoryless = True

    def __init__(self, rate: Any = None, *, mean: Any = None) -> None:
        self._given(rate=rate, mean=mean)

    @staticmethod
    def _state(rate: sp.Expr) -> Law:
        """From the cumulative hazard, the hazard, and the time at which the cumulative hazard reaches H."""
        return Law.from_hazard(rate * t, rate, H / rate)

    def _hazard(self) -> sp.Expr:
        return sp.Mul(*self._arguments)
