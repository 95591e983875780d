"""A lifetime from a scipy distribution."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from reliq.errors import LimitError, ModelError
from reliq.model.base import Model
from reliq.model.law import Law, stand_ins
from reliq.model.lifetime import Lifetime
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.gamma import Gamma
from reliq.model.lifetimes.lognormal import Lognormal
from reliq.model.lifetimes.lomax import Lomax
from reliq.model.lifetimes.rayleigh import Rayleigh
from reliq.model.lifetimes.weibull import Weibull
from reliq.model.parameters import exact
from reliq.numeric.arithmetic import FLOATS, WIDES
from reliq.numeric.tails import DENSITY, FAILS, WORKS, Tails
from reliq.numeric.wide import Wide
from reliq.report.blocks import Inline
from reliq.symbolic.symbols import t

_FAMILIES: dict[str, Callable[..., Model]] = {
    "expon": lambda scale: Exponential(mean=scale),
    "weibull_min": lambda scale, c: Weibull(shape=c, scale=scale),
    "gamma": lambda scale, a: Gamma(shape=a, scale=scale),
    "lognorm": lambda scale, s: Lognormal(sp.log(exact(scale, "scale")), s),
    "rayleigh": lambda scale: Rayleigh(scale=scale),
    "lomax": lambda scale, c: Lomax(shape=c, scale=scale),
}


def _settings(frozen: Any) -> dict[str, float]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: np.asarray(given[name]).item() for name in names}


class _Distribution:
    """One face for scipy's frozen distributions and its newer random variables."""

    def __init__(self, wrapped: Any) -> None:
        self.wrapped = wrapped
        self.text = repr(wrapped)
        self._key: Any = id(wrapped)
        if hasattr(wrapped, "dist"):
            settings = ", ".join(f"{name}={value!r}" for name, value in _settings(wrapped).items())
            self.text = f"{wrapped.dist.name}({settings})"
            if type(wrapped.dist).__name__ == f"{wrapped.dist.name}_gen":
                self._key = self.text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Distribution) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def function(self, name: str, prefix: str = "") -> Any:
        survival = "sf" if hasattr(self.wrapped, "sf") else "ccdf"
        return getattr(self.wrapped, prefix + {WORKS: survival, FAILS: "cdf", DENSITY: "pdf"}[name])


class ScipyLifetime(Lifetime):
    _heavy_tail = True
    _has_digits = False

    @property
    def _given_names(self) -> Sequence[str]:
        return ()

    @cached_property
    def _law(self) -> Law:
        """Named functions that know their own values."""
        distribution = self._options[0]
        label = distribution.text.split("(")[0]
        works, density = (
            implemented_function(f"{letter}_{label}", _on_floats(distribution.function(name)))(t)
            for letter, name in (("R", WORKS), ("f", DENSITY))
        )
        law = Law(works, 1 - works, density)
        return law if self._speed == 1 else law.sped_up(stand_ins(1)[0])

    def _tails(self, need: Sequence[str], time: Any, numbers: Sequence[Any], arithmetic: Any) -> Tails:
        if arithmetic is not FLOATS and arithmetic is not WIDES:
            raise LimitError(f"{self._options[0].text} works in floats only. For digits=, use from_reliability.")
        speed = numbers[0] if numbers else 1.0
        if arithmetic is FLOATS:
            state = Tails(**{name: self._options[0].function(name)(time * speed) for name in need})
        else:
            at = (time * speed).floats()
            state = Tails(**{name: Wide.exp(self._options[0].function(name, "log")(at)) for name in need})
        if state.density is not None:
            state.density = state.density * speed
        return state

    def _corners(self, values: Mapping[str, Any]) -> Sequence[Any]:
        speed = float(self._speed) if self._speed.is_number else 1.0
        return [float(edge) / speed for edge in self._options[0].wrapped.support() if 0 < edge < np.inf]

    def _constructor(self) -> str:
        return f"from_scipy({self._options[0].text})"

    def _description(self) -> tuple[Inline, ...]:
        return (self._options[0].text,)


def _on_floats(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda time: function(np.asarray(time, dtype=float))[()]


def from_scipy(dist: Any) -> Model:
    """The lifetime of a frozen continuous scipy distribution, or of one of its random variables.

    A family that reliq has (expon, weibull_min, gamma, lognorm, rayleigh, lomax, with loc 0) becomes
    reliq's own, with its formulas. Any other has scipy's accuracy, and no ``digits=``.

    >>> from scipy import stats
    >>> from_scipy(stats.weibull_min(2, scale=100))
    Weibull(shape=2, scale=100)
    >>> round(from_scipy(stats.uniform(5, 10)).numeric().mean(), 9)
    10.0
    """
    frozen = hasattr(dist, "dist") and hasattr(dist.dist, "pdf")
    if not (frozen or (hasattr(dist, "ccdf") and not any("Discrete" in k.__name__ for k in type(dist).__mro__))):
        raise ModelError(
            f"from_scipy takes a continuous distribution with its parameters, such as stats.fisk(3), not {dist!r}."
        )
    earliest = dist.support()[0]
    if np.ndim(earliest) or np.isnan(earliest):
        raise ModelError("from_scipy: the distribution's parameters must be single valid numbers.")
    distribution = _Distribution(dist)
    if earliest < 0:
        raise ModelError(f"from_scipy: {distribution.text} takes values below 0. Truncate it, as truncnorm does.")
    if frozen and distribution._key == distribution.text and dist.dist.name in _FAMILIES:
        settings = _settings(dist)
        if settings.pop("loc") == 0:
            return _FAMILIES[dist.dist.name](**settings)
    return ScipyLifetime._assembled((), [sp.S.One], [distribution])
