"""A lifetime from a scipy distribution.

``from_scipy`` takes the first of three ways that works:

1. A distribution that ``scipy_families`` knows becomes a lifetime with formulas.
2. ``_ByDensity`` integrates scipy's density, and so gets both tails to full relative precision.
3. ``_AsGiven`` trusts scipy's own tails, with a warning.

The *tails* are R and F, which travel with the density f as ``Tails``. Either of the last two ways is the law's
*survey*: it computes those, and knows the support and the *landmarks*, which are the times of kinks, poles and peaks.
The lifetime's one parameter is its *speed*, which multiplies time.
"""

import hashlib
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, Array, Numbers, Precise, Wide
from reliq.errors import AccuracyWarning, ConvergenceError, LimitError, ModelError
from reliq.model.base import Model
from reliq.model.core.account import Account
from reliq.model.core.law import Law, stand_ins
from reliq.model.core.node import Instants
from reliq.model.core.parameters import exact
from reliq.model.lifetimes.lifetime import Lifetime
from reliq.model.user_laws.scipy_families import with_formulas
from reliq.numeric import accuracy
from reliq.numeric.laws import landmarks
from reliq.numeric.laws.integrated import Integrated
from reliq.numeric.laws.sampled_density import Continued, SampledDensity
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.tails import ALL, DENSITY, WORKS, Tails
from reliq.report.document import Inline
from reliq.storage import Stored
from reliq.symbolic.symbols import t

_SLOW = ("studentized_range", "kstwo", "ksone", "irwinhall", "levy_stable")
"""scipy takes a millisecond or more for each value of their densities."""
_TRUSTED = 1e-7
"""How far scipy's own survival function is believed, since it may be 1 less the other tail."""


def _settings(frozen: Any) -> dict[str, float]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: np.asarray(given[name]).item() for name in names}


class Distribution(Stored):
    """One face for scipy's frozen distributions and its newer random variables."""

    def __init__(self, wrapped: Any) -> None:
        self.wrapped = wrapped
        self.text = repr(wrapped)
        self._key: Any = id(wrapped)
        if hasattr(wrapped, "dist"):
            settings = ", ".join(f"{name}={value!r}" for name, value in _settings(wrapped).items())
            self.text = f"{wrapped.dist.name}({settings})"
            kind = type(wrapped.dist)
            if kind.__module__.startswith("scipy.stats.") and kind.__name__.endswith("_gen"):
                self._key = self.text

    def __setstate__(self, state: dict[str, object]) -> None:
        Distribution.__init__(self, state["wrapped"])  # an id means nothing in another process

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of scipy's own frozen distributions, which its text identifies."""
        return isinstance(self._key, str)

    def standard(self) -> tuple[Any, float, float]:
        """The law without its loc and scale, and those two. Close to loc, a float rounds away its distance from it."""
        if not hasattr(self.wrapped, "dist") or self.wrapped.dist.a < 0 or _settings(self.wrapped)["loc"] < 0:
            return self.wrapped, 0.0, 1.0
        *shapes, loc, scale = _settings(self.wrapped).values()
        return self.wrapped.dist(*shapes), loc, scale


def _support(law: Any) -> tuple[float, float]:
    first, last = law.support()
    return float(first), float(last)


def _quietly(function: Callable[[Array], Array], x: Numbers) -> Array:
    """reliq asks far outside the usual range, and checks what comes back."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            return np.asarray(function(x), dtype=float)
        except ArithmeticError:
            if np.size(x) == 1:
                return np.full(np.shape(x), np.nan)
            return np.concatenate([_quietly(function, half) for half in np.array_split(x, 2)])


class _ByDensity:
    """scipy's tails are often 1 less the other, or a coarse quadrature. Its densities are formulas."""

    def __init__(self, distribution: Distribution) -> None:
        law, loc, scale = distribution.standard()
        self.support = _support(distribution.wrapped)
        # A narrow law may underflow on the whole of any grid.
        hints = [] if np.isfinite(_quietly(law.logpdf, landmarks.GRID[::4])).sum() > 2 else [float(law.median())]
        density = SampledDensity(partial(_quietly, law.logpdf), law.support(), hints, loc, scale)
        self.landmarks, grid = density.landmarks, density.landmarks.grid()
        self.underflows = density.underflows
        self._tables = Integrated(density, self.landmarks, (grid, density(grid).log()))
        with accuracy.collected() as errors:
            mass = self._tables.mass
        if errors or not abs(mass - 1) < 1e-10:  # negated, so that NaN fails too
            raise ConvergenceError(f"Its density integrates to {mass:.12g}.")
        self._tables.normalise()
        self.middle, self.scales, self.tails = self._tables.middle, self._tables.scales, self._tables.tails


class _AsGiven:
    """scipy's own R, F and f, for a density that cannot be integrated to full precision."""

    def __init__(self, distribution: Distribution) -> None:
        law, self._text = distribution.wrapped, distribution.text
        self.support = _support(law)
        self.middle = float(_quietly(lambda _: law.median(), 0))
        if not self.support[0] < self.middle < self.support[1]:
            raise ModelError(f"from_scipy: {self._text} has no median within its support.")
        self.scales, self.underflows = [self.middle], False
        self.landmarks = landmarks.Landmarks(tuple(Fraction(x) for x in self.support if 0 < x < np.inf), ())
        survival = law.sf if hasattr(law, "sf") else law.ccdf
        self._logarithms: dict[str, Callable[[Array], Array]] = {
            name: lambda time, function=function: np.log(np.maximum(_quietly(function, time), 0))  # type: ignore[misc]
            for name, function in zip(ALL, (survival, law.cdf, law.pdf), strict=True)
        }
        self._continue_the_tail()

    def _continue_the_tail(self) -> None:
        """Checks that R falls from 1 to 0, and extends it as a power of t past where it can be trusted."""
        grid = self.middle * np.logspace(-4, 30, 69)
        works = np.exp(self._logarithms[WORKS](grid))
        usual = works[: np.argmax(works < _TRUSTED) or len(works)]
        falls = np.all(np.diff(usual) < _TRUSTED) and usual[0] < 1 + _TRUSTED
        if not (falls and works[len(usual) - 1 :].min() < 0.01):
            raise ModelError(f"from_scipy: the survival function of {self._text} does not fall from 1 to 0.")
        self._logarithms[WORKS] = Continued(self._logarithms[WORKS], grid[: len(usual) + 1], np.log(_TRUSTED), 0.01)

    def tails(self, need: Sequence[str], time: Array) -> Tails:
        logs = {name: self._logarithms[name](unanchored(time)) for name in need}
        for values in logs.values():
            if np.isnan(values).any():
                raise ConvergenceError(
                    f"scipy gives NaN for {self._text} at t = {unanchored(time)[np.isnan(values)][0]:g}."
                )
        return Tails(**logs).map(Wide.exp)


@lru_cache(maxsize=128)
@np.errstate(all="ignore")
def _surveyed(distribution: Distribution) -> _ByDensity | _AsGiven:
    if not distribution.text.startswith(_SLOW):
        with suppress(ConvergenceError, LimitError):
            return _ByDensity(distribution)
    return _AsGiven(distribution)


class _Wrapped(NamedTuple):
    distribution: Distribution


class ScipyLifetime(Lifetime):
    _options: _Wrapped
    _option_fields = _Wrapped
    _heavy_tail = _has_breakpoints = True
    _has_digits = False

    @property
    def _given_names(self) -> Sequence[str]:
        return ()

    @cached_property
    def _survey(self) -> _ByDensity | _AsGiven:
        return _surveyed(self._options.distribution)

    @cached_property
    def _law(self) -> Law:
        """Named functions that know their own values. The name ends in a digest, so that unlike laws differ."""
        distribution = self._options.distribution
        values = _values(distribution, WORKS, self._survey.middle * np.array([0.1, 0.5, 0.999, 1.001, 2, 10]))
        identity = distribution.text if distribution.is_built_in else " ".join(f"{value:.12g}" for value in values)
        stem = re.sub(r"\W", "", distribution.text.split("(")[0], flags=re.ASCII)[:24]
        label = f"{stem}_{hashlib.sha256(identity.encode()).hexdigest()[:6]}"
        works, density = (
            sp.Function(f"{letter}_{label}", _imp_=ScipyCurve(distribution, name))(t)
            for letter, name in (("R", WORKS), ("f", DENSITY))
        )
        law = Law(works, 1 - works, density)
        return law if self._speed == 1 else law.sped_up(stand_ins(1)[0])

    def _tails(self, at: Instants) -> Tails:
        if isinstance(at.arithmetic, Precise):
            raise LimitError(f"{self._options.distribution.text} works in floats only. For digits=, use from_density.")
        speed = at.plain_number(self._speed)
        state = self._survey.tails(tuple(at.need), at.time * speed)
        if state.density is not None:
            state.density = state.density * speed
        return state.map(Wide.floats) if at.arithmetic is FLOATS else state

    def _account(self) -> Account:
        return Account((f" has the lifetime {self._options.distribution.text}",))

    def _constructor(self) -> str:
        return f"from_scipy({self._options.distribution.text})"

    def _description(self) -> tuple[Inline, ...]:
        return (self._options.distribution.text,)


@np.errstate(all="ignore")
def _values(distribution: Distribution, name: str, time: Array) -> Array:
    time = np.asarray(time, dtype=float)
    values = getattr(_surveyed(distribution).tails((name,), np.maximum(time.ravel(), 0)), name).floats()
    return np.where(time < 0, float(name == WORKS), values.reshape(time.shape))[()]


@dataclass(frozen=True)
class ScipyCurve(Stored):
    """Computes R or f in a formula. sympy tells implemented functions apart by it, and pickles it with them."""

    distribution: Distribution
    name: str

    def __call__(self, time: Array) -> Array:
        return _values(self.distribution, self.name, time)


def from_scipy(dist: Any) -> Model:
    """Make a lifetime from a continuous distribution of scipy.stats.

    Parameters
    ----------
    dist : scipy.stats distribution
        A frozen distribution, such as ``stats.fisk(3)``, or one of scipy's random variables. It must take no values
        below 0, and its parameters must be single numbers.

    Returns
    -------
    Model
        The lifetime. It has formulas if the distribution is one of reliq's families, or has a simple form.

    Notes
    -----
    Any other distribution is computed from scipy's density alone, in floats, and appears in formulas as a function with
    a name of its own. If that density is noisy, or its integral is not 1, scipy's own tails are used, with an
    ``AccuracyWarning``.

    Examples
    --------
    >>> from scipy import stats
    >>> import reliq as rq
    >>> rq.from_scipy(stats.weibull_min(2, scale=100))
    Weibull(shape=2, scale=100)
    >>> rq.from_scipy(stats.uniform(5, 10)).reliability()
    Piecewise((1, t < 5), (3/2 - t/10, t < 15), (0, True))
    >>> round(rq.from_scipy(stats.ncx2(3, 2)).numeric().mean(), 9)
    5.0
    """
    frozen = hasattr(dist, "dist") and hasattr(dist.dist, "pdf")
    is_variable = hasattr(dist, "ccdf") and not any("Discrete" in kind.__name__ for kind in type(dist).__mro__)
    if not (frozen or is_variable):
        raise ModelError(
            f"from_scipy takes a continuous distribution with its parameters, such as stats.fisk(3), not {dist!r}."
        )
    earliest = dist.support()[0]
    if np.ndim(earliest) or np.isnan(earliest):
        raise ModelError("from_scipy: the distribution's parameters must be single valid numbers.")
    distribution = Distribution(dist)
    if earliest < 0:
        raise ModelError(f"from_scipy: {distribution.text} takes values below 0. Truncate it, as truncnorm does.")
    if frozen and distribution.is_built_in:
        settings = {name: exact(value, f"from_scipy: {name}") for name, value in _settings(dist).items()}
        if (life := with_formulas(dist.dist.name, settings)) is not None:
            return life
    if isinstance(_surveyed(distribution), _AsGiven):
        warnings.warn(
            f"from_scipy: reliq cannot check {distribution.text} by integrating its density. Results are only as "
            "accurate as its own sf and cdf, and a tail below 1e-7 that follows a power of t is continued as one.",
            AccuracyWarning,
            stacklevel=2,
        )
    return ScipyLifetime._assembled((), [sp.S.One], [distribution])
