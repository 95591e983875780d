"""The base of models that are made by integrals over time, and their numerical curves.

A subclass states its R, F and f once, in ``_curves``, as convolutions of its children's. This module runs that in each
calculus. For a formula it tries exponential terms, then the table of integrals, and else leaves the integrals standing.
In floats each curve is tabulated once for each set of values, so that nested convolutions add to the cost and do not
multiply it. In mpmath they do multiply it, so a closed form or a Laplace transform is used where there is one.

A *calculus* is one way to do the integrals, and a *curve* is a function of time. ``Tails`` holds R, F and f as numbers.
A *breakpoint* is a time at which a density is not smooth, and at which integrals are therefore cut.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, WIDES, Arithmetic, Array, Numbers, Precise, Wide
from reliq.errors import ConvergenceError, LimitError, ModelError
from reliq.model.base import Model
from reliq.model.core.curves import ByIntegrals, Curves, Source
from reliq.model.core.node import Breakpoints, Instants, OwnLaw, Part
from reliq.model.core.substitution import subs
from reliq.model.engines import formulas, phase_type
from reliq.model.engines.jumps import jump_times_of, onto_jumps
from reliq.model.engines.model_breakpoints import NarrowPeak, breakpoints_of, breakpoints_with_peaks, unlisted_of
from reliq.model.engines.numeric_curves import NumericSource, narrow_peak, scales_of
from reliq.model.engines.solving import own_values, row_of
from reliq.model.engines.symbolic_curves import FormulaSource, IntegralCalculus, convolved_by_rule, convolved_terms
from reliq.numeric import accuracy
from reliq.numeric.any_formula import JUST_AFTER_ZERO, precisely
from reliq.numeric.laws.integrated import far_density
from reliq.numeric.quadrature.breakpoints import BreakpointGrid, unanchored
from reliq.numeric.quadrature.calculus import Curve, FloatCalculus, PreciseCalculus
from reliq.numeric.tails import DENSITY, WORKS, Tails, TailsLogic
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.presentation import presented
from reliq.symbolic.integrals.terms import Terms
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import substitute

_DEEPEST_IN_MPMATH = 2


class Handovers(NamedTuple):
    """The breakpoints of a block that adds up times."""

    integrated: Breakpoints
    """Those of the curves under its integrals."""
    own: Breakpoints
    """Those of its own life, which are sums of the others."""


class Convolved(ByIntegrals, Model):
    """States its curves once. Its formulas, and its numbers in every arithmetic, follow from them."""

    @property
    def _units(self) -> Sequence[Model]:
        """The children whose times in service add up to its life."""
        raise NotImplementedError

    def _handovers(self, below: list[Breakpoints]) -> Handovers:
        """From its children's breakpoints."""
        raise NotImplementedError

    def _general_formula(self) -> sp.Expr | None:
        """R(t), if the units are too many to convolve or their number is symbolic."""
        return None

    def _transformed(self, arithmetic: Precise, source: Source) -> Curves | None:
        """The curves in mpmath by some way other than nested integrals, if there is one."""
        return None

    def _without_integrals(self, time: Array, need: Sequence[str]) -> Tails | None:
        """R, F and f in plain floats, by a quicker way than its integrals, if it has one."""
        return None

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        return self._handovers(below).own if any(below) else []

    @property
    def _is_costly(self) -> bool:
        return True

    @property
    def _is_integrated(self) -> bool:
        return self._general_formula() is None and self._terms is None and convolved_by_rule(self.named(None)) is None

    @property
    def _terms(self) -> Terms | None:
        return convolved_terms(self.named(None))

    def _as_integrals(self) -> Curves:
        return self._curves(IntegralCalculus(), FormulaSource())

    def _reliability(self) -> sp.Expr:
        if (general := self._general_formula()) is not None:
            return general
        if (terms := self._terms) is not None:
            return formulas.Collected(closed_forms.folded(terms))
        by_rule = convolved_by_rule(self.named(None))
        if by_rule is None:
            return self._as_integrals().works(t)
        works, _ = by_rule
        return works

    def _without_roots(self) -> sp.Expr | None:
        return phase_type.convolved(self)

    def _density(self) -> sp.Expr | None:
        if self._general_formula() is not None or self._terms is not None:
            return None
        by_rule = convolved_by_rule(self.named(None))
        if by_rule is None:
            return self._as_integrals().density(t)
        works, _ = by_rule
        return presented(-formulas.derivative(works))

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        if time == 0:
            return self._as_integrals().works(sp.S.Zero)
        if self._terms is None:
            raise ModelError("R at infinity of this standby has no closed form. Use numeric().sf(inf).")
        # Only the terms that do not decay are left.
        return closed_forms.written(Terms((kind, weight) for kind, weight in self._terms.items if kind.rates == (0,)))

    def _tails(self, at: Instants) -> Tails:
        if at.is_bound:  # a cheap upper bound on R will do
            # If the units' times in service add up to t, one of them has lasted its share of t.
            states = [at.state_of(unit, at.time / len(self._units)) for unit in self._units]
            return TailsLogic(at.arithmetic, len(at.time)).any_of(states)
        values = own_values(self, at.values)
        # Each row, or set of the symbols' values, is a model of its own, with curves of its own.
        if at.rows is None or not any(np.ndim(value) for value in values.values()):
            return _tails(_concrete(self, row_of(values, 0)), at.time, at.need, at.arithmetic)
        result = Tails(**{name: at.arithmetic.spread(0, at.time.shape) for name in at.need})
        for row in np.unique(at.rows):
            points = np.flatnonzero(at.rows == row)
            result[points] = _tails(_concrete(self, row_of(values, row)), at.time[points], at.need, at.arithmetic)
        return result


def _handover_breakpoints(model: Convolved, peak: NarrowPeak | None = None) -> Handovers:
    """A child that is one smooth lifetime needs no breakpoint: even as a narrow spike, its logarithm shows where it is.

    Among other lifetimes a spike could be missed, so there ``peak`` makes it a breakpoint.
    """
    is_family = [isinstance(child, Part) and not child._has_breakpoints for child in model._children]
    pairs = zip(model._children, is_family, strict=True)
    return model._handovers([[] if alone else breakpoints_with_peaks(child, peak) for child, alone in pairs])


def _concrete(model: Model, values: Mapping[str, Numbers]) -> Any:
    return _substituted(model, tuple(values.items()))


@lru_cache(maxsize=2048)
def _substituted(model: Model, values: tuple[tuple[str, Numbers], ...]) -> Model:
    return subs(model, dict(values)).named(None)


def _tails(model: Convolved, time: Numbers, need: Sequence[str], arithmetic: Arithmetic) -> Tails:
    if arithmetic is FLOATS and (state := model._without_integrals(unanchored(time), need)) is not None:
        return state
    for unlisted in unlisted_of(model):
        if np.any(unanchored(time) > unlisted.start):
            raise LimitError(
                f"reliq follows the overhauls inside a standby only up to t = {unlisted.start:g}. "
                "Simulate it with numeric().rvs(), or overhaul the standby as a whole."
            )
    if isinstance(arithmetic, Precise):
        jumps = map(PreciseCalculus(arithmetic, ()).instant, jump_times_of(model))
        on_jumps = onto_jumps(time, jumps, time * (1000 * arithmetic.epsilon))
        # A density may be infinite beside a jump, so it needs the time as it is.
        times = {name: time if name == DENSITY else on_jumps for name in need}
        return Tails(**{name: getattr(_precise_curves(model, arithmetic), name)(times[name]) for name in need})
    time = onto_jumps(time, map(float, jump_times_of(model)), 4 * FLOATS.epsilon * time)
    curves: Any = _float_curves(model)
    logs = {name: getattr(curves, name).interpolant(time) for name in need}
    logs = {name: x if name == DENSITY else np.minimum(x, 0) for name, x in logs.items()}
    state = Tails(**logs).map(arithmetic.exp if arithmetic is FLOATS else Wide.exp)
    if arithmetic is WIDES and WORKS in need and DENSITY in need:
        state.density = far_density(curves.works, state, time)
    return state


@lru_cache(maxsize=1024)
def _float_curves(model: Convolved) -> Curves:
    breakpoints, sums = map(BreakpointGrid, _handover_breakpoints(model, narrow_peak))
    curves: Any = model._curves(FloatCalculus(scales_of(model), breakpoints, sums), NumericSource(FLOATS))
    if len(breakpoints):
        # R and F come from integrals of their own, so a peak that both miss shows in their sum.
        late = np.array([breakpoints.times[-1] * 1.1])
        works, fails = (np.exp(curve.interpolant.directly(late)[0]) for curve in (curves.works, curves.fails))
        if not (gap := abs(works + fails - 1)) < 1e-6:  # negated, so that NaN fails too
            raise ConvergenceError(f"In this standby, R + F comes to {works + fails:.12g}: some mass was missed.")
        if gap > 1e-10:
            accuracy.report(3 * gap, "a standby")
    return curves


def _depth(model: Model) -> int:
    """How deeply its integrals are nested."""
    below = max(map(_depth, model._children), default=0)
    if not isinstance(model, Convolved):
        return below + 1 if isinstance(model, OwnLaw) and model._is_integrated else below
    return 0 if model._terms else below + len(model._units) - 1


def _precise_curve(terms: Terms, arithmetic: Precise) -> Curve:
    formula = closed_forms.written(terms)
    starts_at_zero = substitute(formula, {t: sp.S.Zero}) == 0  # just after, it may cancel beyond any precision

    def at(time: Numbers) -> Numbers:
        values = arithmetic.spread(0, time.shape)
        is_needed = time != 0 if starts_at_zero else np.full(time.shape, True)
        if is_needed.any():
            after = [x or JUST_AFTER_ZERO for x in time[is_needed]]
            values[is_needed] = arithmetic.number(precisely(formula, (t,), [after], arithmetic.digits))
        return values

    return at


@lru_cache(maxsize=64)
def _precise_curves(model: Convolved, arithmetic: Precise) -> Curves:
    if (terms := model._terms) is not None:
        works, fails, density = (_precise_curve(x, arithmetic) for x in (terms, 1 - terms, -terms.derivative()))
        return Curves(works, fails, density)
    source, depth = NumericSource(arithmetic), _depth(model)
    has_plain_units = depth == len(model._units) - 1
    is_smooth = not breakpoints_of(model)  # a transform of a law with breakpoints does not invert
    if depth > 1 and has_plain_units and is_smooth and (curves := model._transformed(arithmetic, source)):
        return curves
    if depth > _DEEPEST_IN_MPMATH:
        raise LimitError(
            f"With digits=, this standby needs integrals nested {depth} deep, and the limit is "
            f"{_DEEPEST_IN_MPMATH}. Without digits= there is no such limit."
        )
    return model._curves(PreciseCalculus(arithmetic, _handover_breakpoints(model).integrated), source)
