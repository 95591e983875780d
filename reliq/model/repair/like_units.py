"""Formulas for any number of like units: the chain of the number that are failed goes only up and down by one."""

from typing import NamedTuple

import sympy as sp

from reliq.errors import ModelError
from reliq.model.blocks.repeat import count_of
from reliq.model.core.node import Node
from reliq.model.core.tree import indices_of, template_of
from reliq.model.lifetimes.exponential import Exponential
from reliq.numeric.tails import Tails


class LikeUnits(NamedTuple):
    count: sp.Expr  # type: ignore[assignment]
    needed: sp.Expr
    rate: sp.Expr
    dormant: sp.Expr
    """The rate of a unit that is not needed."""
    repair: sp.Expr
    crews: sp.Expr | None
    halts: bool

    def failing(self, failed: sp.Expr) -> sp.Expr:
        """The rate of the next failure, while the system is up."""
        if self.dormant == self.rate:
            return (self.count - failed) * self.rate
        return self.needed * self.rate + (self.count - self.needed - failed) * self.dormant

    def mending(self, failed: sp.Expr) -> sp.Expr:
        return self.repair * (failed if self.crews is None else 1 if self.crews == 1 else sp.Min(failed, self.crews))

    def weight(self, failed: sp.Expr, *, may_be_down: bool = True) -> sp.Expr:
        """The steady probability of that many failed, over that of none."""
        i, n, k = sp.Dummy(integer=True), self.count, self.needed
        if self.dormant == self.rate:
            failures = sp.factorial(n) / sp.factorial(n - failed)
        elif may_be_down and k != 1 and not self.halts:
            spares = sp.Max(n - k - i, 0) * self.dormant / self.rate
            failures = sp.Product(sp.Min(k, n - i) + spares, (i, 0, failed - 1))
        else:
            failures = k**failed if self.dormant == 0 else sp.Product(self.failing(i) / self.rate, (i, 0, failed - 1))
        if self.crews in (None, 1):
            repairs = sp.factorial(failed) if self.crews is None else sp.S.One
        else:
            repairs = sp.Product(sp.Min(i, self.crews), (i, 1, failed))
        return failures / repairs * (self.rate / self.repair) ** failed

    def steady(self) -> Tails:
        j, spares = sp.Dummy(integer=True), self.count - self.needed
        most = spares + 1 if self.halts else self.count
        total = sp.Sum(self.weight(j), (j, 0, most))
        down = self.weight(most) if most == spares + 1 else sp.Sum(self.weight(j), (j, spares + 1, most))
        works = 1 - down / total if most == spares + 1 else sp.Sum(self.weight(j), (j, 0, spares)) / total
        return Tails(works, down / total, self.weight(spares, may_be_down=False) * self.needed * self.rate / total)

    def mean_life(self) -> sp.Expr:
        """The sum of the mean times from first having j failed to first having one more."""
        i, j = sp.Dummy(integer=True), sp.Dummy(integer=True)
        before = sp.Sum(self.weight(i, may_be_down=False), (i, 0, j))
        return sp.Sum(before / (self.failing(j) * self.weight(j, may_be_down=False)), (j, 0, self.count - self.needed))


def like_units(block: Node, crews: sp.Expr | None, halts: bool) -> LikeUnits:
    plan = block._arrangement
    if plan is not None and plan.needed is not None and not plan.factors:
        upkeep, *others = {template_of(member)._upkeep for member in plan.members}
        dormant = set(plan.spares.dormant) if plan.spares else {upkeep and upkeep[0]}
        laws = [*(upkeep or [None])[:2], *filter(None, dormant)]
        is_plain = not others and len(dormant) == 1 and not (plan.spares and plan.spares.probability != 1)
        if is_plain and all(isinstance(law, Exponential) for law in laws):
            rate, repair, *resting = (law._hazard() for law in laws)  # type: ignore[union-attr]
            if not sp.Tuple(rate, repair, *resting).has(*indices_of(block)):
                return LikeUnits(count_of(plan.members), plan.needed, rate, sp.Add(*resting), repair, crews, halts)
    raise ModelError(
        "For a symbolic size, this has a formula only for like exponential units in one block, with a perfect switch. "
        "Give the sizes values with subs()."
    )
