"""The base of models that are made by integrals over time, and their numerical curves."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from reliq.arithmetic.floats import FLOATS, WIDES, Precise
from reliq.arithmetic.wide import Wide
from reliq.errors import ConvergenceError, LimitError
from reliq.model.base import Model
from reliq.model.blocks.handover import Curves
from reliq.model.core.substitution import subs
from reliq.model.engines import formulas
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.model_breakpoints import corners_of, handover_corners, peaks_of
from reliq.model.engines.solving import distinct_lifetimes, own_values, rough_scale, row_of, times_at
from reliq.numeric import accuracy
from reliq.numeric.any_formula import JUST_AFTER_ZERO, precisely
from reliq.numeric.laws.integrated import far_density
from reliq.numeric.quadrature.breakpoints import Corners
from reliq.numeric.quadrature.calculus import Calculus, Curve, FloatCalculus, PreciseCalculus
from reliq.numeric.tails import ALL, DENSITY, FAILS, WORKS, Tails, drop
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.symbols import t

_DEEPEST_IN_MPMATH = 2


class Convolved(Model):
    _is_convolved = True

    @property
    def _operands(self) -> Sequence[Model]:
        return ()

    def _rule(self, logic: Any, inputs: list[Any]) -> Any:
        return logic.convolved(self)

    @property
    def _units(self) -> Sequence[Model]:
        """The children whose times in service add up to its life."""
        raise NotImplementedError

    def _curves(self, calculus: Calculus, source: Any) -> Curves:
        """R, F and f in the calculus, from the curves of the children that ``source`` gives."""
        raise NotImplementedError

    def _general_formula(self) -> sp.Expr | None:
        """R(t), if the number of units is symbolic."""
        return None

    def _nesting(self) -> int:
        """How deep its own integrals nest."""
        return 1

    def _transformed(self, arithmetic: Precise, source: Any) -> Curves | None:
        """The curves in mpmath by some way other than nested integrals, if there is one."""
        return None

    def _numeric_tails(
        self, values: Mapping[str, Any], time: Any, need: Sequence[str], rows: Any, arithmetic: Any
    ) -> Tails:
        values = own_values(self, values)
        if rows is None or not any(np.ndim(value) for value in values.values()):
            return _tails(_concrete(self, row_of(values, 0)), time, need, arithmetic)
        result = Tails(**{name: arithmetic.spread(0, time.shape) for name in need})
        for row in np.unique(rows):
            points = np.flatnonzero(rows == row)
            result[points] = _tails(_concrete(self, row_of(values, row)), time[points], need, arithmetic)
        return result


def _concrete(model: Model, values: Mapping[str, Any]) -> Any:
    return _substituted(model, tuple(values.items()))


@lru_cache(maxsize=2048)
def _substituted(model: Model, values: tuple[tuple[str, Any], ...]) -> Model:
    return subs(model, dict(values)).named(None)


def _tails(model: Convolved, time: Any, need: Sequence[str], arithmetic: Any) -> Tails:
    if isinstance(arithmetic, Precise):
        return Tails(**{name: getattr(_precise_curves(model, arithmetic), name)(time) for name in need})
    curves: Any = _float_curves(model)
    logs = {name: getattr(curves, name).interpolant(time) for name in need}
    logs = {name: x if name == DENSITY else np.minimum(x, 0) for name, x in logs.items()}
    state = Tails(**logs).map(arithmetic.exp if arithmetic is FLOATS else Wide.exp)
    if arithmetic is WIDES and WORKS in need and DENSITY in need:
        state.density = far_density(curves.works, state, time)
    return state


class NumericSource:
    """The curves of a model's children, in wide floats or in mpmath."""

    def __init__(self, arithmetic: Any) -> None:
        self._arithmetic = arithmetic
        self._results = WIDES if arithmetic is FLOATS else arithmetic

    def number(self, value: sp.Expr) -> Any:
        return self._results.number(self._arithmetic.number(value))

    def curves(self, model: Model) -> Curves:
        evaluator = Evaluator(model, {}, self._arithmetic)

        def state(time: Any, need: Sequence[str]) -> Tails:
            return evaluator.wide(np.ravel(time), need).map(lambda x: x.reshape(np.shape(time)))

        def curve(name: str) -> Curve:
            return lambda time: getattr(state(time, (name,)), name)

        def between(u: Any, s: Any) -> Any:
            return drop(state(u, (WORKS, FAILS)), state(u + s, (WORKS, FAILS)), self._results)

        def hazard(time: Any) -> Any:
            return evaluator.cumulative_hazard(np.ravel(time)).reshape(np.shape(time))

        def time_at(level: Any) -> Any:
            time = times_at(evaluator, np.ravel(level), None)[0].reshape(np.shape(level))
            return Wide(time) if self._results is WIDES else time

        start = None if model._is_proper else state(self._arithmetic.spread(0, (1,)), (WORKS, FAILS))
        return Curves(curve(WORKS), curve(FAILS), curve(DENSITY), start, between, hazard, time_at)


@lru_cache(maxsize=1024)
def _float_curves(model: Convolved) -> Curves:
    lives = distinct_lifetimes(model, 40)
    scales = [scale for node in lives if (scale := rough_scale(node, {}))] or [1.0]
    spaced = {round(np.log(scale)): scale for scale in sorted([*peaks_of(model), *scales])}
    corners, sums = map(Corners, handover_corners(model, _narrow_peak))
    curves: Any = model._curves(FloatCalculus(list(spaced.values()), corners, sums), NumericSource(FLOATS))
    if len(corners):
        # R and F come from integrals of their own, so a peak that both miss shows in their sum.
        late = np.array([corners.times[-1] * 1.1])
        works, fails = (np.exp(curve.interpolant.directly(late)[0]) for curve in (curves.works, curves.fails))
        if not (gap := abs(works + fails - 1)) < 1e-6:
            raise ConvergenceError(f"In this standby, R + F comes to {works + fails:.12g}: some mass was missed.")
        if gap > 1e-10:
            accuracy.report(3 * gap, "a standby")
    return curves


@lru_cache(maxsize=1024)
def _narrow_peak(life: Model) -> tuple[float, float] | None:
    """The middle and the width of a lifetime that could fall between the nodes of a rule."""
    early, middle, late = times_at(Evaluator(life, {}), np.array([0.3, 0.7, 1.4]), None)[0]
    return (middle, late - early) if 0 < middle < np.inf and late - early < middle / 20 else None


def _depth(model: Model) -> int:
    below = max(map(_depth, model._children), default=0)
    if not isinstance(model, Convolved):
        return below + getattr(model, "_is_integrated", False)
    return 0 if formulas.convolved_terms(model.named(None)) else below + model._nesting()


@lru_cache(maxsize=64)
def _precise_curves(model: Convolved, arithmetic: Precise) -> Curves:
    terms = formulas.convolved_terms(model)
    if terms is not None:
        written = map(closed_forms.written, (terms, 1 - terms, -terms.derivative()))

        def curve(formula: sp.Expr) -> Curve:
            def at(time: Any) -> Any:
                after = [x or JUST_AFTER_ZERO for x in time.ravel()]
                return arithmetic.number(precisely(formula, (t,), [after], arithmetic.digits)).reshape(time.shape)

            return at

        return Curves(**dict(zip(ALL, map(curve, written), strict=True)))  # type: ignore[arg-type]
    source, depth = NumericSource(arithmetic), _depth(model)
    is_smooth = not corners_of(model)  # a transform of a law with corners does not invert
    if depth > 1 and depth == model._nesting() and is_smooth and (curves := model._transformed(arithmetic, source)):
        return curves
    if depth > _DEEPEST_IN_MPMATH:
        raise LimitError(
            f"With digits=, this standby needs integrals nested {depth} deep, and the limit is "
            f"{_DEEPEST_IN_MPMATH}. Without digits= there is no such limit."
        )
    return model._curves(PreciseCalculus(arithmetic, handover_corners(model)[0]), source)
