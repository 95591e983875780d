"""What a factor equates: the mean life, or the chance of survival at one time.

Models are compared by a *quality* that rises with their life: ln MTTF, or -ln(-ln R). An *amount* is the MTTF or the
reliability itself.
"""

from abc import ABC, abstractmethod

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array
from reliq.model.base import Model
from reliq.model.engines import inverse, solving
from reliq.model.engines.evaluation import Evaluator
from reliq.model.improve.reduction import Reduction
from reliq.storage import Stored


class Criterion(Stored, ABC):
    adjective: str
    noun: str
    is_timed: bool
    """Whether each comparison is made at a time."""
    cells_at_once: int

    @abstractmethod
    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        """A model's in each row, where it is expected to be near the amount."""

    @abstractmethod
    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array: ...

    @abstractmethod
    def amount_at(self, quality: float) -> float: ...

    @abstractmethod
    def closed_form(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> sp.Expr | None: ...

    @abstractmethod
    def agreement(self, standard: str, level: str, time: str, found: tuple[float, float] | None) -> str:
        """Says that the reduction matches the standard. ``found`` is the quality and the time, if there is one."""

    @abstractmethod
    def out_of_reach(self, amount: float, time: float) -> str:
        """Says why a standard gives nothing to match."""


class MeanLife(Criterion):
    adjective, noun, is_timed, cells_at_once = "Mean", "an MTTF", False, 128

    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        return evaluator.arithmetic.log(solving.moment(evaluator, 1, np.arange(len(amount))))

    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        return arithmetic.log(amount)

    def amount_at(self, quality: float) -> float:
        return np.exp(quality)

    def closed_form(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> sp.Expr | None:
        target = level if standard is None else standard.mttf()
        return inverse.solved(reduction.reduced.mttf(), target, reduction.unknown)

    def agreement(self, standard: str, level: str, time: str, found: tuple[float, float] | None) -> str:
        mean = f" ({self.amount_at(found[0]):.4g})" if found else ""
        return f"gives the same MTTF{mean} as {standard}"

    def out_of_reach(self, amount: float, time: float) -> str:
        return f"the MTTF is {'infinite' if amount else '0'}, which fixes no factor"


class Survival(Criterion):
    adjective, noun, is_timed, cells_at_once = "Survival", "a reliability", True, 4096

    def quality(self, evaluator: Evaluator, time: Array, amount: Array) -> Array:
        hazard = evaluator.cumulative_hazard(time, np.arange(len(amount)), near_one=bool(np.any(amount > 0.9)))
        return -evaluator.arithmetic.log(hazard)

    def quality_of(self, amount: Array, arithmetic: Arithmetic) -> Array:
        return -arithmetic.log(-arithmetic.log(amount))

    def amount_at(self, quality: float) -> float:
        return np.exp(-np.exp(-quality))

    def closed_form(
        self, reduction: Reduction, standard: Model | None, level: sp.Expr | None, time: sp.Expr | None
    ) -> sp.Expr | None:
        if standard is not None and time is None:
            time = inverse.time_at(standard, level)
        elif standard is not None:
            level = standard.reliability(time)
        return inverse.factor_at(reduction.reduced, reduction.unknown, time, level)

    def agreement(self, standard: str, level: str, time: str, found: tuple[float, float] | None) -> str:
        if not level:
            both = f": both have reliability {self.amount_at(found[0]):.4g}" if found else ""
            return f"matches {standard} at t = {time}{both}"
        both = f": both reach it at t = {found[1]:.4g}" if found else ""
        return f"matches {standard} at reliability {level}{both}"

    def out_of_reach(self, amount: float, time: float) -> str:
        if amount in (0, 1):
            return f"the reliability at t = {time:.4g} is {amount:g}, which fixes no factor"
        fate = "never falls to" if time else "is from the start no higher than"
        return f"the reliability {fate} {amount:g}, so there is no time at which to compare"


MEAN_LIFE, SURVIVAL = MeanLife(), Survival()
