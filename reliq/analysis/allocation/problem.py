"""The three questions that the search answers: the best within a budget, the cheapest to a target, and the front."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from reliq.analysis.allocation.bounds import Bounds, stages_of
from reliq.analysis.allocation.measures import Availability, MeanLife, Measure, Reliability
from reliq.analysis.allocation.modules import Modules, leaves_of, merged
from reliq.analysis.allocation.option import Catalogue
from reliq.analysis.allocation.resources import Resources
from reliq.analysis.allocation.search import Design, Found, Search
from reliq.errors import ParameterError
from reliq.model.base import Model
from reliq.storage import Stored

_MOST_MERGED, _MOST_MERGED_FOR_A_FRONT = 100_000, 1_000_000


@dataclass(frozen=True, eq=False)
class Brief(Stored):
    """What was asked. ``time`` is None for the MTTF, and infinite for the steady state."""

    system: Any
    catalogue: Catalogue
    budget: Mapping[str, float]
    target: float | None
    time: float | None
    is_timed: bool
    price: str
    seconds: float

    @property
    def when(self) -> str:
        return f" at t = {self.time:.12g}" if self.is_timed else ""

    def measure(self) -> Measure:
        if self.time is None:
            return MeanLife()
        return Reliability(self.time) if isinstance(self.system, Model) else Availability(self.time)


class Problem:
    def __init__(self, brief: Brief, *, for_front: bool = False) -> None:
        system, catalogue = brief.system, brief.catalogue
        self.measure = measure = brief.measure()
        self.resources = resources = Resources(catalogue, brief.budget, brief.price)
        self._limits = limits = resources.limits
        if not all((uses <= limits).all(axis=1).any() for uses in resources.uses.values()):
            raise over_budget(brief)
        modules = Modules(system, catalogue, resources, measure)
        stages = stages_of(modules.tree)
        if modules.is_exact and for_front and measure.is_exact:
            stages = stages_of(merged(modules.tree, limits, _MOST_MERGED_FOR_A_FRONT))
        elif modules.is_exact:
            stages = [merged(stage, limits, _MOST_MERGED) for stage in stages]
        if not all(len(leaf) for stage in stages for leaf in leaves_of(stage)):
            raise over_budget(brief)

        @cache
        def computed(picks: tuple[tuple[str, int], ...]) -> float:
            with catalogue.blaming(dict(picks)):
                return measure.loss(catalogue.built(system, dict(picks)))

        loss = None if modules.is_exact and measure.is_exact else lambda picks: computed(tuple(picks.items()))
        self._search = Search(Bounds(stages, limits, measure), loss, modules.is_exact, time.monotonic() + brief.seconds)

    def best(self, price: int | None = None, most_loss: float = np.inf, *, takes_any: bool = False) -> Found:
        limits = self._limits if price is None else np.minimum(np.append(price, self._limits[1:]), self._limits)
        return self._search.best(limits, most_loss, takes_any=takes_any)

    def cheapest(self, most_loss: float, best: Design) -> tuple[Design, int]:
        """From a design that is good enough, by bisection. It also gives how much less another might yet cost."""
        slack, ruled_out, is_halving = self.resources.price_slack, -1, True
        while (cheaper := best.price - slack - 1) > ruled_out:
            # Every other trial is just below the best, and ends the search if it fails.
            price = (ruled_out + 1 + cheaper) // 2 if is_halving else cheaper
            found, is_halving = self.best(price, most_loss, takes_any=True), not is_halving
            if found.best is not None and time.monotonic() < self._search.deadline:
                best = found.best
            elif found.best is None and found.bound is None:
                ruled_out = price
            else:
                best = found.best or best
                return best, max(best.price - ruled_out - 1, 0)
        return self.best(best.price + slack, best.loss).best or best, 0

    def front(self, dearest: int) -> Iterator[Found]:
        """From the dearest down: each is the best that costs less than the one before."""
        while dearest >= 0 and (found := self.best(dearest)).best is not None:
            yield found
            dearest = found.best.price - self.resources.price_slack - 1


def over_budget(brief: Brief) -> ParameterError:
    return ParameterError(f"No design was found within the budget {dict(brief.budget)}. To change nothing uses 0.")
