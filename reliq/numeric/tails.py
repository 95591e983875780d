"""Reliability, unreliability and density carried together, so that none is found by subtraction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from reliq.arithmetic import Arithmetic, Index, Numbers
from reliq.diagrams.diagram import FALSE, TRUE, Diagram, at_least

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
        return Tails(self.fails, self.works, self.density)

    def __getitem__(self, index: Index) -> "Tails":
        return self.map(lambda x: x[index])

    def __setitem__(self, index: Index, value: "Tails") -> None:
        for name in ALL:
            if getattr(self, name) is not None:
                getattr(self, name)[index] = getattr(value, name)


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
        return self.decide(at_least(int(k), len(inputs)), inputs)

    def decide(self, rule: Diagram, inputs: Sequence[Tails]) -> Tails:
        table = inputs[0].map(lambda _: self.arithmetic.spread(0, (rule.slots, self._count)))
        one = self.arithmetic.number(1)
        if table.works is not None:
            table.works[TRUE] = one
        if table.fails is not None:
            table.fails[FALSE] = one

        def step(variable: int, high: Tails, low: Tails) -> Tails:
            part = inputs[variable]
            up = 1 - part.fails if part.works is None else part.works
            down = 1 - part.works if part.fails is None else part.fails
            critical = None if part.density is None else drop(high, low, self.arithmetic) * part.density
            for name in ALL:
                if getattr(high, name) is not None:
                    # In place: these are fresh copies, and large.
                    value, other = getattr(high, name), getattr(low, name)
                    value *= up
                    other *= down
                    value += other
                    setattr(high, name, value + critical if name == DENSITY else value)
            return high

        return rule.sweep(table, step)
