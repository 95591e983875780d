"""Testing a claim at many points, in arithmetic that bounds its own error."""

import math
import random
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy as sp

from reliq.errors import LimitError, ReliqError
from reliq.numeric import expression_balls as balls
from reliq.numeric.expression_balls import Ball, Imprecise, SingularError, UndefinedError
from reliq.numeric.expression_program import Budget, Program
from reliq.numeric.expressions import refine
from reliq.symbolic.tidy import name_integration_variables, size
from reliq.verification.judge.claim import Claim
from reliq.verification.judge.domain import EPSILON, Instance, Point, instances, perturbed

MOST_BITS = 12_000
_BITS, _BITS_IN_INTEGRALS, _QUICK_BITS, _LIMIT_BITS = 330, 125, 50, 200
_SEED = 20111


@dataclass
class Difference:
    instance: Instance
    point: Point
    printed: Any
    """None where the printed formula has no real value."""
    derived: Any
    gap: Any


@dataclass
class Trial:
    bits: int
    agreed: int = 0
    sizes_agreed: list[dict[str, Any]] = field(default_factory=list)
    difference: Difference | None = None
    obstacle: str | None = None
    """Why some point could not be tested."""
    unsettled: int = 0
    is_limit: bool = False
    """The printed formula is 0/0, and what was tested is its limit."""
    is_cut_short: bool = False


def finest_detail(expr: sp.Expr) -> int:
    """The bits that it takes to see the smallest constant in a formula."""
    bits = [max(abs(x.p), x.q).bit_length() for x in expr.atoms(sp.Rational)]
    bits += [1.5 * abs(x.args[0].as_coeff_Add()[0]) for x in expr.atoms(sp.exp)]
    powers = (x for x in expr.atoms(sp.Pow) if x.base.is_number and x.exp.as_coeff_Add()[0].is_Integer)
    bits += [2 * abs(x.exp.as_coeff_Add()[0]) for x in powers]
    return int(min(max(bits, default=0), 10 * MOST_BITS))


def _bound_alike(expr: sp.Expr) -> sp.Expr:
    """With one naming of the variables of integration, so that equal integrals cancel."""

    def renamed(integral: sp.Integral) -> sp.Expr:
        own = {x: sp.Dummy(positive=True) for x in integral.variables}
        return sp.Integral(
            integral.function.xreplace(own), *[(own[x], *ends) for x, *ends in integral.limits]
        )

    is_simple = lambda x: isinstance(x, sp.Integral) and len(x.limits) == 1 and len(x.limits[0]) == 3  # noqa: E731
    return name_integration_variables(expr.replace(is_simple, renamed))


class _Comparison:
    def __init__(self, instance: Instance, budget: Budget, bits: int, is_limit: bool) -> None:
        self.instance, self.bits, self.is_limit = instance, bits, is_limit
        printed, derived = _bound_alike(instance.printed), _bound_alike(instance.derived)
        self.is_infinite = derived == sp.oo
        self.printed, self.derived, self.gap = (
            Program(x, budget, bits) for x in (printed, derived, printed - derived)
        )

    def at(self, point: Point) -> Difference | bool:
        """The difference; or whether the point could be tested."""
        values = point | {EPSILON.name: Fraction(1, 2 ** (self.bits + 120))}
        try:
            right = refine(self.derived, values, 24, 2000 if not self.derived.has_integrals else 0)
        except UndefinedError:
            return False
        try:
            with suppress(Imprecise):
                self.printed.run(values, 24)
            gap = self._gap(values, right)
        except SingularError:
            return False
        except UndefinedError:
            return Difference(self.instance, point, None, balls.to_mpf(right[0]), None)
        if gap is None:
            return True
        shown = min(max(balls.size(right[0]) - balls.size(gap[0]), 0), 400) + 30 if right[0][1] else 30
        try:
            printed = balls.to_mpf(refine(self.printed, values, shown)[0])
        except ReliqError:  # zero, as far as can be told
            printed = balls.to_mpf(balls.ZERO[0])
        if self.is_limit and balls.size(gap[0]) > balls.size(right[0]) + 100:
            printed = None
        derived = balls.to_mpf(refine(self.derived, values, shown)[0])
        return Difference(self.instance, point, printed, derived, balls.to_mpf(gap[0]))

    def _gap(self, values: Point, right: Ball) -> Ball | None:
        """Printed less derived, if that is surely not zero."""
        floor = (balls.size(right[0]) if right[0][1] else 0) - self.bits
        working = (
            [self.bits + 10, self.bits + 70]
            if self.gap.has_integrals
            else [self.bits * k for k in (1, 3, 9, 40)]
        )
        for bits in [24] * self.gap.has_integrals + [x for x in working if x <= 2 * MOST_BITS]:
            try:
                gap = self.gap.run(values, bits)
            except Imprecise:
                continue
            is_small = max(balls.size(gap[0]), gap[1]) < floor
            if gap[0][1] and balls.right_bits(gap) > 12 and not (self.is_limit and is_small):
                return gap
            if is_small:
                return None
        raise LimitError("The two formulas cancel too deeply at some points to be told apart.")


def _is_undefined(expr: sp.Expr) -> bool:
    return bool(expr.has(sp.nan, sp.zoo))


def test(claim: Claim, budget: Budget, *, quick: bool = False) -> Trial:
    """``quick`` is for the searches of a diagnosis: small sizes, few points, fewer digits."""
    has_integrals = claim.printed.has(sp.Integral) or claim.derived.has(sp.Integral)
    detail = finest_detail(claim.printed)
    usual = max(_BITS_IN_INTEGRALS, detail + 20) if has_integrals else max(_BITS, 2 * detail + 100)
    trial = Trial(
        min(usual, MOST_BITS)
        if not quick
        else _QUICK_BITS
        if has_integrals
        else max(100, min(usual, MOST_BITS) - 200)
    )
    if detail + 20 > MOST_BITS:
        trial.obstacle, trial.is_cut_short = (
            "The printed formula holds a constant too small to be tested.",
            True,
        )
    try:
        _run(claim, budget, trial, quick, has_integrals)
    except LimitError as error:
        trial.obstacle, trial.is_cut_short = (
            str(error),
            True,
        )
    return trial


def _run(claim: Claim, budget: Budget, trial: Trial, quick: bool, has_integrals: bool) -> None:
    rng = random.Random(_SEED)
    for number, instance in enumerate(instances(claim, rng, 3 if quick else 4 if has_integrals else 60)):
        budget.spend(0)
        if _is_undefined(instance.derived):
            continue
        if _is_undefined(instance.printed):
            if trial.is_limit or perturbed(claim.printed) == claim.printed:
                trial.obstacle, trial.is_cut_short = (
                    "The printed formula divides by zero whatever its symbols are.",
                    True,
                )
                return
            trial.is_limit, trial.bits, trial.agreed, trial.sizes_agreed = (
                True,
                min(trial.bits, _LIMIT_BITS),
                0,
                [],
            )
            return _run(replace(claim, printed=perturbed(claim.printed)), budget, trial, quick, has_integrals)
        if instance.printed.is_infinite or instance.derived.is_infinite:
            trial.agreed += 10 * (instance.printed == instance.derived)
            if instance.printed != instance.derived:
                trial.difference = _infinite(instance, rng, budget)
                return
            continue
        comparison, before = _Comparison(instance, budget, trial.bits, trial.is_limit), trial.agreed
        wanted = (
            4
            if quick or (instance.sizes and has_integrals)
            else 8
            if has_integrals
            else 7
            if instance.sizes
            else 45
        )
        wanted = 4 if size(instance.printed, 3000) > 3000 else wanted
        for point in instance.points(rng, wanted, quick or has_integrals, start=3 + 4 * number):
            try:
                outcome = comparison.at(point)
            except ReliqError as error:
                budget.spend(0)
                trial.obstacle, trial.unsettled = str(error), trial.unsettled + 1
                continue
            if isinstance(outcome, Difference):
                trial.difference = outcome
                return
            trial.agreed += outcome * (1 if instance.symbols or instance.sizes else 10)
        if trial.agreed > before and instance.sizes:
            trial.sizes_agreed.append(instance.sizes)
    return None


def _infinite(instance: Instance, rng: random.Random, budget: Budget) -> Difference | None:
    """One formula is infinite, so any point at which the other has a value shows the difference."""
    for point in instance.points(rng, 4, True):
        with suppress(ReliqError):
            printed, derived = (
                math.inf if x.is_infinite else balls.to_mpf(refine(Program(x, budget), point, 30)[0])
                for x in (instance.printed, instance.derived)
            )
            return Difference(instance, point, printed, derived, math.inf)
    return None
