"""A model's law as numerical functions of time, and where an integral over them should look.

Standby groups and transforms integrate over these *curves*: R, F and f, called ``works``, ``fails`` and ``density``. In
place of plain floats they give *wide* ones, which have an exponent of their own, so that a far tail does not underflow.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from reliq.arithmetic.floats import FLOATS, WIDES
from reliq.arithmetic.protocol import Arithmetic, Numbers
from reliq.arithmetic.wide import Wide
from reliq.model.core.curves import Curves
from reliq.model.core.node import Node
from reliq.model.core.tree import walk
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.jumps import jumps_of
from reliq.model.engines.model_breakpoints import breakpoints_with_peaks, broad_peaks_of
from reliq.model.engines.solving import distinct_lifetimes, rough_scale, times_at
from reliq.numeric.quadrature.breakpoints import BreakpointGrid
from reliq.numeric.quadrature.calculus import Curve, FloatCalculus
from reliq.numeric.tails import DENSITY, FAILS, WORKS, Tails, drop

_QUARTILES = (0.3, 0.7, 1.4)
"""The cumulative hazard at the quartiles of any life, roughly."""
_NARROW = 20
"""A life is narrow if its median is this many times the distance between its outer quartiles."""


class NumericSource:
    """The curves of a model's children, in wide floats or in mpmath."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._results = WIDES if arithmetic is FLOATS else arithmetic

    def number(self, value: sp.Expr) -> Numbers:
        return self._results.number(self._arithmetic.number(value))

    @np.errstate(all="ignore")
    def curves(self, model: Node) -> Curves:
        evaluator = Evaluator(model, {}, self._arithmetic)
        state = evaluator.wide

        def curve(name: str) -> Curve:
            return lambda time: getattr(state(time, (name,)), name)

        def between(u: Numbers, s: Numbers) -> Numbers:
            return drop(state(u, (WORKS, FAILS)), state(u + s, (WORKS, FAILS)), self._results)

        def hazard(time: Numbers) -> Numbers:
            return evaluator.cumulative_hazard(np.ravel(time)).reshape(np.shape(time))

        def time_at(level: Numbers) -> Numbers:
            time = times_at(evaluator, np.ravel(level), None).times.reshape(np.shape(level))
            return Wide(time) if self._results is WIDES else time

        def exactly_at(time: sp.Expr) -> Tails:
            return state(self._arithmetic.spread(evaluator.number(time), (1,)), (WORKS, FAILS))

        jumps = {time: self.number(mass) for time, mass in jumps_of(model)}
        start = None if model._is_proper else state(self._arithmetic.spread(0, (1,)), (WORKS, FAILS))
        works, fails, density = curve(WORKS), curve(FAILS), curve(DENSITY)
        if self._arithmetic is FLOATS and any(node._is_slow_at_each_time for node in walk(model)):
            calculus = FloatCalculus(scales_of(model), BreakpointGrid(breakpoints_with_peaks(model, narrow_peak)))
            works, fails, density = map(calculus.remembered, (works, fails, density))
        return Curves(works, fails, density, start, between, hazard, time_at, jumps, exactly_at)


@lru_cache(maxsize=1024)
def narrow_peak(life: Node) -> tuple[float, float] | None:
    """The middle and the width of a lifetime that could fall between the nodes of a quadrature rule."""
    early, middle, late = times_at(Evaluator(life, {}), np.array(_QUARTILES), None).times
    return (middle, late - early) if 0 < middle < np.inf and late - early < middle / _NARROW else None


def scales_of(model: Node) -> list[float]:
    """Times near which its lifetimes have mass, about one for each factor of e."""
    lives = distinct_lifetimes(model, most=40)
    scales = [scale for node in lives if (scale := rough_scale(node, {}))] or [1.0]
    spaced = {round(np.log(scale)): scale for scale in sorted([*broad_peaks_of(model), *scales])}
    return list(spaced.values())
