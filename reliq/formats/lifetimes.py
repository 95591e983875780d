"""Lifetimes from a formula, given as sympy or as text."""

from typing import Any

from reliq.model.base import Model
from reliq.model.custom import custom
from reliq.model.parameters import exact
from reliq.verification.formula import parse


def _lifetime(kind: str, expr: Any) -> Model:
    return custom(kind, exact(parse(expr) if isinstance(expr, str) else expr, f"The {kind}", timed=True))


def from_reliability(expr: Any) -> Model:
    """The lifetime with this R(t). Every symbol but t is a parameter.

    R(0) < 1 is a mass at time zero, and R(oo) > 0 a fraction that never fails. A formula that rises,
    jumps or leaves [0, 1] is refused. An undefined function, such as r(t), stands for any lifetime.

    >>> from_reliability("(1 + a t) exp(-a t)").mttf()
    2/a
    """
    return _lifetime("reliability", expr)


def from_hazard(expr: Any) -> Model:
    """The lifetime with this hazard h(t) >= 0, so that R is exp(-(the integral of h from 0 to t)).

    >>> from_hazard("a + 3 t^2").reliability()
    exp(-a*t - t**3)
    """
    return _lifetime("hazard", expr)


def from_density(expr: Any) -> Model:
    """The lifetime with this density f(t) >= 0, which must integrate to 1 over t > 0.

    >>> from_density("2 t exp(-t^2)").reliability()
    exp(-t**2)
    """
    return _lifetime("density", expr)
