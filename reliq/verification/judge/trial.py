"""Testing a claim at many points, in arithmetic that bounds its own error."""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice, takewhile
from typing import Any

import sympy as sp

from reliq.errors import ConvergenceError, LimitError, ReliqError
from reliq.numeric import expression_balls as balls
from reliq.numeric.expression_balls import Ball, Imprecise, SingularError, UndefinedError
from reliq.numeric.expression_program import Budget, Program
from reliq.numeric.expressions import refine
from reliq.symbolic.tidy import name_integration_variables, size
from reliq.verification.judge.claim import Claim
from reliq.verification.judge.instances import EPSILON, Instance, instances, perturbed
from reliq.verification.judge.points import SIMPLE_ROUNDS, Point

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
    is_undefined: bool = False
    """It is 0/0, and has no limit that can be taken."""
    is_cut_short: bool = False
    is_exhaustive: bool = False
    """There are no symbols, so one point is all there is."""

    def supports(self, points: int) -> bool:
        """Whether the formulas were equal wherever tried, and that was enough to go by."""
        is_enough = self.is_exhaustive or self.agreed >= max(points, self.unsettled)
        return self.difference is None and is_enough and not self.is_cut_short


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
        return sp.Integral(integral.function.xreplace(own), *[(own[x], *ends) for x, *ends in integral.limits])

    def is_simple(x: sp.Basic) -> bool:
        return isinstance(x, sp.Integral) and len(x.limits) == 1 and len(x.limits[0]) == 3

    return name_integration_variables(expr.replace(is_simple, renamed))


class _Comparison:
    def __init__(self, instance: Instance, budget: Budget, bits: int, is_limit: bool) -> None:
        self.instance, self.bits, self.is_limit = instance, bits, is_limit
        printed, derived = _bound_alike(instance.printed), _bound_alike(instance.derived)
        self.printed, self.derived, self.gap = (Program(x, budget, bits) for x in (printed, derived, printed - derived))

    def at(self, point: Point) -> Difference | bool:
        """The difference; or whether the point could be tested."""
        values = point | {EPSILON.name: Fraction(1, 2 ** (self.bits + 120))}
        try:
            right = refine(self.derived, values, 24, 2000 if not self.derived.has_integrals else 0)
        except SingularError:
            return self._at_a_limit(point)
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

    def _at_a_limit(self, point: Point) -> Difference | bool:
        """The right formula is 0/0 here, as where two rates coincide. It is taken just beside the point."""
        step = Fraction(1, 2 ** (self.bits + 120))
        if self.is_limit or self.derived.has_integrals:
            return False
        try:
            near, nearer = (
                refine(
                    self.derived,
                    {name: x * (1 + n * k * step) for n, (name, x) in enumerate(point.items(), 1)},
                    self.bits + 20,
                )
                for k in (2, 1)
            )
            printed = refine(self.printed, point, self.bits + 20)
        except (UndefinedError, ConvergenceError):
            return False

        def gap(ball: Ball) -> Any:
            difference = balls.add([ball, balls.negate(nearer)], self.bits + 20)[0]
            return balls.to_mpf(difference) if balls.size(difference) > balls.size(nearer[0]) - self.bits else None

        if gap(near) is not None:  # a pole, and no limit
            return False
        return gap(printed) is None or Difference(
            self.instance, point, balls.to_mpf(printed[0]), balls.to_mpf(nearer[0]), gap(printed)
        )

    def _gap(self, values: Point, right: Ball) -> Ball | None:
        """Printed less derived, if that is surely not zero."""
        floor = (balls.size(right[0]) if right[0][1] else 0) - self.bits
        working = [self.bits + 10, self.bits + 70] if self.gap.has_integrals else [self.bits * k for k in (1, 3, 9, 40)]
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


def _bits_for(claim: Claim, has_integrals: bool, quick: bool) -> int:
    detail = finest_detail(claim.printed)
    if has_integrals:
        return _QUICK_BITS if quick else min(max(_BITS_IN_INTEGRALS, detail + 20), MOST_BITS)
    return min(max(2 * _QUICK_BITS if quick else _BITS, 2 * detail + _QUICK_BITS), MOST_BITS)


class _Runner:
    def __init__(self, claim: Claim, budget: Budget, quick: bool) -> None:
        self.claim, self.budget, self.quick = claim, budget, quick
        self.has_integrals = claim.printed.has(sp.Integral) or claim.derived.has(sp.Integral)
        self.trial = Trial(_bits_for(claim, self.has_integrals, quick))
        self.rng = random.Random(_SEED)

    def run(self) -> None:
        trial, largest = self.trial, 3 - self.has_integrals if self.quick else 12 if self.has_integrals else 60
        for number, instance in enumerate(instances(self.claim, self.rng, largest)):
            self.budget.spend(0)
            before = trial.agreed
            if _is_undefined(instance.derived):
                continue
            if _is_undefined(instance.printed):
                return self._take_limit()
            if instance.printed.is_infinite or instance.derived.is_infinite:
                self._compare_infinite(instance)
            else:
                self._compare(instance, number)
            if trial.difference is not None:
                break
            trial.sizes_agreed += [instance.sizes] * bool(trial.agreed > before and instance.sizes)

    def _take_limit(self) -> None:
        near = perturbed(self.claim.printed)
        if self.trial.is_limit or near == self.claim.printed:
            self.trial.is_undefined = True
            raise LimitError("The printed formula divides by zero whatever its symbols are.")
        self.claim = replace(self.claim, printed=near)
        self.trial = Trial(min(self.trial.bits, _LIMIT_BITS), is_limit=True)
        self.run()

    def _points(self, instance: Instance, number: int) -> Iterator[Point]:
        """Each instance starts with the simple points, and then takes up the times where the last left off."""
        is_brief = self.quick or size(instance.printed, 3000) > 3000 or (self.has_integrals and bool(instance.sizes))
        more = 1 if is_brief else 5 if self.has_integrals else 4 if instance.sizes else 42
        start = SIMPLE_ROUNDS + 4 * number
        domain = instance.domain(self.rng, self.quick or self.has_integrals)
        rounds = [*range(SIMPLE_ROUNDS), *range(start, start + more)] if instance.symbols else [0]
        yield from takewhile(lambda point: point is not None, map(domain.point, rounds))  # type: ignore[misc]
        if not is_brief and number < 4:
            most = 8 if self.has_integrals else 20 if instance.sizes else 80
            yield from islice(domain.edges(instance.printed, instance.derived), most)

    def _compare(self, instance: Instance, number: int) -> None:
        trial = self.trial
        comparison = _Comparison(instance, self.budget, trial.bits, trial.is_limit)
        for point in self._points(instance, number):
            try:
                outcome = comparison.at(point)
            except ReliqError as error:
                self.budget.spend(0)
                trial.obstacle, trial.unsettled = str(error), trial.unsettled + 1
                continue
            if isinstance(outcome, Difference):
                trial.difference = outcome
                return
            trial.agreed += outcome
            trial.is_exhaustive = outcome and not (instance.symbols or instance.sizes)

    def _compare_infinite(self, instance: Instance) -> None:
        """If only one is infinite, any point at which the other has a value shows the difference."""
        if instance.printed == instance.derived:
            self.trial.agreed, self.trial.is_exhaustive = self.trial.agreed + 1, not instance.sizes
            return
        for point in islice(self._points(instance, 0), SIMPLE_ROUNDS):
            with suppress(ReliqError):
                printed, derived = (
                    math.inf if x.is_infinite else balls.to_mpf(refine(Program(x, self.budget), point, 30)[0])
                    for x in (instance.printed, instance.derived)
                )
                self.trial.difference = Difference(instance, point, printed, derived, math.inf)
                return


def run_trial(claim: Claim, budget: Budget, *, quick: bool = False) -> Trial:
    """``quick`` is for the searches of a diagnosis: small sizes, few points, fewer digits."""
    runner = _Runner(claim, budget, quick)
    try:
        runner.run()
        if finest_detail(claim.printed) + 20 > MOST_BITS:
            raise LimitError("The printed formula holds a constant too small to be tested.")
    except LimitError as error:
        runner.trial.obstacle, runner.trial.is_cut_short = str(error), True
    return runner.trial
