"""What a factor equates: the mean life, the chance of survival at one time, or the availability.

A factor is the multiplier, on a hazard say, at which the *reduced* model is as good as the *standard* design, or
reaches a given *level*. Each ``Criterion`` is one meaning of "as good". It gives the numbers for the search, the
equation in symbols, and the words for the answer.

Models are compared by a *quality* that rises with their life: ln MTTF, -ln(-ln R), or the logarithm of the odds of
being up. Each runs over the whole real line and keeps its digits near 0 and 1. It is also nearly linear in ln(factor),
so roots are found in few steps. An *amount* is the MTTF, the reliability or the availability itself.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array
from reliq.model.base import Model
from reliq.model.core.node import Node
from reliq.model.engines import inverse, solving
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.jumps import jump_times_of
from reliq.model.improve.reduction import Reduction
from reliq.model.inspection import is_proper
from reliq.model.repair.numbers import numbers_of
from reliq.report.math.plain import unicode_math
from reliq.storage import Stored

_QUALITY_OF_A_NINE = 2.3
"""About ln 10: what each further 9 in an availability adds to the logarithm of the odds."""
_NEARLY_ALWAYS_UP = 12
"""The quality of about five nines."""


def in_digits(value: Any, beside: Any = None, least: int = 4) -> str:
    """A few digits, or as many more as tell it from the number beside it."""
    for digits in range(least, 16):
        if beside is None or f"{float(value):.{digits}g}" != f"{float(beside):.{digits}g}":
            return f"{float(value):.{digits}g}"
    return f"{float(value):.{least}g}"


def in_units(number: str, unit: sp.Expr | None) -> str:
    """A time as a multiple of a symbolic unit, such as 1.5/λ."""
    if unit is None or number in ("0", "inf"):
        return number
    above, below = sp.fraction(unit)
    return f"{number}/{unicode_math(below)}" if above == 1 else f"{number} {unicode_math(unit)}"


class Match(NamedTuple):
    """Where one reduction meets its standard."""

    quality: float
    time: float
    unit: sp.Expr | None
    """Of time, if a scale has cancelled."""


class Balance(NamedTuple):
    """The equation that defines a factor, and what must be positive for it to define one."""

    reduced: sp.Expr
    target: sp.Expr
    positives: tuple[sp.Expr, ...] = ()


class Criterion(Stored, ABC):
    adjective: str
    noun: str
    is_timed: bool
    """Whether each comparison is made at a time."""
    cells_at_once: int
    """How many equations make one piece of work."""

    @abstractmethod
    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        """A model's in each row, where it is expected to be near the amount."""

    @abstractmethod
    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        """The quality that goes with each amount."""

    @abstractmethod
    def amount_at(self, quality: float) -> float:
        """The inverse of ``quality_of``."""

    def shown(self, quality: float, beside: float, unit: sp.Expr | None = None) -> str:
        """The amount, told apart from another. ``unit`` is that of time."""
        return in_digits(self.amount_at(quality), self.amount_at(beside))

    @abstractmethod
    def balance(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> Balance | None:
        """The factor's equation in symbols, or None if it needs a fractile that has no formula, or R jumps."""

    @abstractmethod
    def agreement(self, standard: str, level: str, time: str, found: Match | None) -> str:
        """Says that the reduction matches the standard."""

    @abstractmethod
    def out_of_reach(self, amount: float, time: float) -> str:
        """Says why a standard gives nothing to match."""


class MeanLife(Criterion):
    adjective, noun = "Mean", "an MTTF"
    is_timed = False
    cells_at_once = 128

    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        return evaluator.arithmetic.log(solving.moment(evaluator, 1, np.arange(len(amount))))

    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        return arithmetic.log(amount)

    def amount_at(self, quality: float) -> float:
        return np.exp(quality)

    def shown(self, quality: float, beside: float, unit: sp.Expr | None = None) -> str:
        return in_units(super().shown(quality, beside), unit)

    def balance(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> Balance | None:
        target = level if standard is None else standard.mttf()
        return Balance(reduction.reduced.mttf(), target, (target,))

    def agreement(self, standard: str, level: str, time: str, found: Match | None) -> str:
        mean = f" ({self.shown(found.quality, np.inf, found.unit)})" if found else ""
        return f"gives the same MTTF{mean} as {standard}"

    def out_of_reach(self, amount: float, time: float) -> str:
        return f"the MTTF is {'infinite' if amount else '0'}, which fixes no factor"


class Survival(Criterion):
    adjective, noun = "Survival", "a reliability"
    is_timed = True
    cells_at_once = 4096

    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        hazard = evaluator.cumulative_hazard(time, np.arange(len(amount)), near_one=bool((amount > 0.9).any()))
        return -evaluator.arithmetic.log(hazard)

    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        return -arithmetic.log(-arithmetic.log(amount))

    def amount_at(self, quality: float) -> float:
        return np.exp(-np.exp(-quality))

    def balance(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> Balance | None:
        if jump_times_of(reduction.reduced):  # a formula from one side of a jump does not hold on the other
            return None
        share: sp.Expr = standard.reliability(time) if standard is not None and time is not None else level
        positives: tuple[sp.Expr, ...] = (share, 1 - share)
        at_that_time = None if time is None else standard
        if standard is not None and time is None:
            time = inverse.time_at(standard, share)
            if time is not None and not is_proper(standard):
                positives = (standard.reliability(0) - share, share - standard.reliability(sp.oo))
        if time is None:
            return None
        sides = inverse.equation_for(reduction.unknown, inverse.Level(reduction.reduced, share), time, at_that_time)
        return Balance(*sides, positives)

    def agreement(self, standard: str, level: str, time: str, found: Match | None) -> str:
        if not level:
            both = f": both have reliability {self.amount_at(found.quality):.4g}" if found else ""
            return f"matches {standard} at t = {time}{both}"
        both = f": both reach it at t = {in_units(f'{found.time:.4g}', found.unit)}" if found else ""
        return f"matches {standard} at reliability {level}{both}"

    def out_of_reach(self, amount: float, time: float) -> str:
        if amount in (0, 1):
            return f"the reliability at t = {time:.4g} is {amount:g}, which fixes no factor"
        fate = "never falls to" if time else "is from the start no higher than"
        return f"the reliability {fate} {amount:g}, so there is no time at which to compare"


class Availability(Criterion):
    adjective, noun = "Availability", "an availability"
    is_timed = False
    cells_at_once = 256

    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        arithmetic = evaluator.arithmetic
        state = numbers_of(evaluator.model, evaluator.values, arithmetic, len(amount), time if self.is_timed else None)
        return arithmetic.log(state.works) - arithmetic.log(state.fails)

    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        return arithmetic.log(amount) - arithmetic.log1p(-amount)

    def amount_at(self, quality: float) -> float:
        return 1 / (1 + np.exp(-quality))

    def shown(self, quality: float, beside: float, unit: sp.Expr | None = None) -> str:
        """Near 1, by what is missing."""
        if _NEARLY_ALWAYS_UP < quality < np.inf:
            return f"1 - {in_digits(self.amount_at(-quality), self.amount_at(-beside))}"
        nines = int(max(min(quality, _NEARLY_ALWAYS_UP), 0) / _QUALITY_OF_A_NINE)
        return in_digits(self.amount_at(quality), self.amount_at(beside), least=4 + nines)

    def balance(
        self, reduction: Reduction, standard: Any, level: sp.Expr | None, time: sp.Expr | None
    ) -> Balance | None:
        target = 1 - level if standard is None else standard.unavailability(time)  # type: ignore[operator]
        return Balance(reduction.reduced.unavailability(time), target, (target, 1 - target))

    def agreement(self, standard: str, level: str, time: str, found: Match | None) -> str:
        amount = f" ({self.shown(found.quality, np.inf)})" if found else ""
        when = f" at t = {time}" if time else ""
        return f"gives the same availability{when}{amount} as {standard}"

    def out_of_reach(self, amount: float, time: float) -> str:
        return f"the availability is {amount:g}, which fixes no factor"


class PointAvailability(Availability):
    is_timed = True
    cells_at_once = 32


MEAN_LIFE, SURVIVAL, AVAILABILITY, POINT_AVAILABILITY = MeanLife(), Survival(), Availability(), PointAvailability()


def criterion_for(system: Node, *, is_timed: bool) -> Criterion:
    if isinstance(system, Model):
        return SURVIVAL if is_timed else MEAN_LIFE
    return POINT_AVAILABILITY if is_timed else AVAILABILITY
