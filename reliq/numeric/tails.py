"""Reliability, unreliability and density carried together, so that none is found by subtraction.

If R is 1 - 1e-20, then 1 - R is 0 in floats. So F is carried beside R, and each has a rule of its own with no
negative term. For two parts in series these are R = R1 R2, F = F1 + R1 F2 and f = f1 R2 + R1 f2. Parts in parallel
follow by exchanging R and F. Any other structure is taken one part at a time, by whether that part works or not
(Shannon's decomposition).

``Tails`` holds the three as arrays: R in ``works``, F in ``fails`` and f in ``density``. ``TailsLogic`` has one method
for each way to combine parts, such as ``all_of`` for series and ``any_of`` for parallel. Its ``count`` is the length of
the arrays, and its ``arithmetic`` is their kind of number, such as floats or mpmath.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import iadd, imul, mul

import sympy as sp

from reliq.arithmetic import Arithmetic, Index, Numbers
from reliq.diagrams.diagram import FALSE, TRUE, Diagram, check_vote

WORKS, FAILS, DENSITY = "works", "fails", "density"
ALL = (WORKS, FAILS, DENSITY)


@dataclass(slots=True)
class Tails:
    """R, F and f at some times. What was not asked for is None."""

    works: Numbers = None
    fails: Numbers = None
    density: Numbers = None

    def map(self, function: Callable[[Numbers], Numbers]) -> "Tails":
        return Tails(*[None if x is None else function(x) for x in (self.works, self.fails, self.density)])

    def flipped(self) -> "Tails":
        """With working and failing exchanged."""
        return Tails(self.fails, self.works, self.density)

    def __getitem__(self, index: Index) -> "Tails":
        # Written out, for this is the inner loop of every large structure.
        works, fails, density = self.works, self.fails, self.density
        return Tails(
            None if works is None else works[index],
            None if fails is None else fails[index],
            None if density is None else density[index],
        )

    def __setitem__(self, index: Index, value: "Tails") -> None:
        if self.works is not None:
            self.works[index] = value.works
        if self.fails is not None:
            self.fails[index] = value.fails
        if self.density is not None:
            self.density[index] = value.density


def drop(earlier: Tails, later: Tails, arithmetic: Arithmetic) -> Numbers:
    """R(earlier) - R(later), from whichever tail loses fewer digits."""
    gap = arithmetic.where(earlier.works < later.fails, earlier.works - later.works, later.fails - earlier.fails)
    return arithmetic.where(gap < 0, 0 * gap, gap)


class TailsLogic:
    """Combines the ``Tails`` of independent parts, by sums of non-negative terms.

    1 - p does appear as a weight. That is harmless: it multiplies a probability that is no greater
    than the result, so its rounding error is small beside the result.
    """

    def __init__(self, arithmetic: Arithmetic, count: int) -> None:
        self.arithmetic, self._count = arithmetic, count

    def all_of(self, inputs: Sequence[Tails]) -> Tails:
        works, fails, density = inputs[0].works, inputs[0].fails, inputs[0].density
        for part in inputs[1:]:
            if density is not None:
                density = density * part.works + works * part.density
            if fails is not None:
                fails = fails + (1 - fails if works is None else works) * part.fails
            if works is not None:
                works = works * part.works
        return Tails(works, fails, density)

    def any_of(self, inputs: Sequence[Tails]) -> Tails:
        return self.all_of([part.flipped() for part in inputs]).flipped()

    def mixed(self, weights: Sequence[Numbers], inputs: Sequence[Tails]) -> Tails:
        total = sum(weights[1:], weights[0])
        mixed = Tails()
        for name in ALL:
            if getattr(inputs[0], name) is not None:
                terms = [getattr(part, name) * (w / total) for w, part in zip(weights, inputs, strict=True)]
                setattr(mixed, name, sum(terms[1:], terms[0]))
        return mixed

    def at_least(self, k: sp.Expr, inputs: Sequence[Tails]) -> Tails:
        """Row j of the table is for "at least j of the parts so far". It is ``decide`` with no diagram to build."""
        needed, count = int(k), len(inputs)
        check_vote(needed, count)
        if 2 * needed > count + 1:  # then failures are the fewer to count
            return self.at_least(count - needed + 1, [part.flipped() for part in inputs]).flipped()
        table = self._table(inputs[0], needed + 1, works=0, fails=slice(1, None))
        for seen, part in enumerate(inputs, 1):
            least, most = max(needed - count + seen, 1), min(seen, needed)
            rows = slice(least, most + 1)
            table[rows] = self._either(part, table[least - 1 : most], table[rows])
        return table[needed]

    def _table(self, like: Tails, rows: int, works: Index, fails: Index) -> Tails:
        """With those rows sure to work, and sure to fail."""
        table = like.map(lambda _: self.arithmetic.spread(0, (rows, self._count)))
        for values, sure in ((table.works, works), (table.fails, fails)):
            if values is not None:
                values[sure] = self.arithmetic.number(1)
        return table

    def _either(self, part: Tails, high: Tails, low: Tails, *, is_a_copy: bool = False) -> Tails:
        """``high`` if the part works, and ``low`` if not. It writes over ``low``, and ``high`` if that is a copy."""
        up = 1 - part.fails if part.works is None else part.works
        down = 1 - part.works if part.fails is None else part.fails
        # The whole also fails when this part does, if the part is what stands between ``high`` and ``low``.
        critical = None if part.density is None else drop(high, low, self.arithmetic) * part.density
        times = imul if is_a_copy else mul

        def weighed(one: Numbers, other: Numbers) -> Numbers:
            if one is None:
                return None
            if_up = times(one, up)  # first, since the two may overlap
            return iadd(imul(other, down), if_up)

        density = None if critical is None else weighed(high.density, low.density) + critical
        return Tails(weighed(high.works, low.works), weighed(high.fails, low.fails), density)

    def decide(self, rule: Diagram, inputs: Sequence[Tails]) -> Tails:
        """The structure that a decision diagram states, from its leaves up."""
        table = self._table(inputs[0], rule.slots, works=TRUE, fails=FALSE)
        return rule.sweep(table, lambda variable, high, low: self._either(inputs[variable], high, low, is_a_copy=True))
