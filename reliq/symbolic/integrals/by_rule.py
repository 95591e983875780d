"""Definite integrals and convolutions in closed form, by a table of standard integrals.

An integrand is cut into pieces of time, and each piece is multiplied out into monomials. For each monomial, a power
x = t^c is taken as the variable, and the first of the ``RULES`` that matches gives the integral from each end of the
piece to infinity. The difference of the two is the area. So exp(-(t/eta)^k) becomes x^(1/k - 1) exp(-x/eta^k) / k, and
the gamma rule gives eta Gamma(1 + 1/k).

A single monomial may diverge where the sum does not, as in 1 - (1 - exp(-t))^a. The rules then give analytic
continuations, and ``convergence`` says for which parameters their sum is the true integral. Every step does a bounded
amount of work, and raises ``NoClosedForm`` where it cannot go on.

A *monomial* is a constant weight times a ``Shape``, which is a product of functions of t in a normal form. A ``Piece``
is a starting time and the formula that holds from then on. An ``Order`` lists pairs of symbolic times, the earlier
first. A *job* is an ``Integration``: what may be assumed, and a record of the rules used, which a derivation quotes.
"""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.symbolic.integrals.antiderivative import antiderivative, limit, moved
from reliq.symbolic.integrals.chains import NoClosedForm
from reliq.symbolic.integrals.closed_forms import simple_powers, summation
from reliq.symbolic.integrals.convergence import Convergence, convergence, falls_fast
from reliq.symbolic.integrals.monomials import (
    ONE,
    ZERO,
    GammaTail,
    Logarithm,
    Monomial,
    NormalTail,
    OnePlus,
    Shape,
    T,
    monomials_of,
    shape_of,
    sign,
)
from reliq.symbolic.integrals.presentation import presented
from reliq.symbolic.integrals.rules import RULES, Area, Integrand, Rule
from reliq.symbolic.pieces import Order, Piece, in_gaps, in_pieces, joined, sum_of_pieces
from reliq.symbolic.sizes import Counts, is_count
from reliq.symbolic.symbols import Cases, t
from reliq.symbolic.tidy import compact, positive_power, power, size, substitute

LATER = sp.Symbol("tau", positive=True)
"""The variable of an integral from t on, in the record of its substitutions."""
_FINITE = Convergence(sp.true, sp.false)
_MOST_PIECES, _LARGEST = 40, 3000


@dataclass
class Integration:
    """One job, and a record of how it was done."""

    counts: Counts = field(default_factory=dict)
    may_vanish: frozenset[sp.Basic] = frozenset()
    """The symbols that may be 0."""
    order: Order = ()
    series: bool = False
    """Whether an infinite series will do."""
    is_finite: bool = False
    """Whether the integral is known to converge."""
    is_over_the_density: bool = False
    """Whether the integrand holds f and not R."""
    used: dict[Rule, list[sp.Expr]] = field(default_factory=dict)
    """Each rule, with its substitutions."""
    is_incomplete: bool = False
    """Whether a standard integral was taken over a part of its range."""
    converges: Convergence = _FINITE
    _origin: sp.Expr = ZERO

    def whole(self, integrand: sp.Expr, otherwise: Callable[[], sp.Expr] | None = None) -> sp.Expr:
        """The integral over t > 0. ``otherwise`` gives it for parameters at which the rules cannot."""
        parts = _pieces(integrand, self.order)
        areas = [self._of_piece(formula, start, end) for (start, formula), end in zip(parts, _ends(parts), strict=True)]
        area = _with_one_error_function(presented(sp.Add(*areas)))
        return self.cases(area, otherwise or (lambda: sp.Integral(integrand, (t, 0, sp.oo))))

    def beyond(self, integrand: sp.Expr) -> list[Piece]:
        """The integral from t on, in the integrand's pieces. It holds where ``converges`` says."""
        parts, later, found, time = _pieces(integrand, self.order), ZERO, [], sp.Dummy(positive=True)
        for (start, formula), end in reversed(list(zip(parts, _ends(parts), strict=True))):
            # A piece is stated in the time since its start, and so its integral is found in that.
            area = self._between(moved(formula, start), time, _since(start, end), start)
            named = {t: LATER, time: t - start}
            self.used = {
                rule: [x if x.has(LATER) else x.xreplace(named) for x in changes] for rule, changes in self.used.items()
            }
            found.append((start, moved(presented(area + later).xreplace({time: t}), -start)))
            if start != 0:
                later += replace(self)._between(formula, start, end)  # by a copy, to keep it out of the record
        return found[::-1]

    def up_to(self, integrand: sp.Expr) -> list[Piece]:
        """The integral from 0 to t, in the integrand's pieces."""
        parts, earlier, found, time = _pieces(integrand, self.order), ZERO, [], sp.Dummy(positive=True)
        for (start, formula), end in zip(parts, _ends(parts), strict=True):
            area = self._between(moved(formula, start), ZERO, time, start)
            if _meets_a_pole(area):
                raise NoClosedForm
            found.append((start, moved(presented(earlier + area).xreplace({time: t}), -start)))
            if end != sp.oo:
                earlier += substitute(area, {time: end - start})
        return found

    def cases(self, value: sp.Expr, otherwise: Callable[[], sp.Expr]) -> sp.Expr:
        """A value that holds where the last integral to infinity converges."""
        termwise, diverges = self.converges
        if diverges is sp.true:
            return sp.oo
        if termwise is sp.false or _meets_a_pole(value):
            raise NoClosedForm
        if termwise is sp.true:
            return value
        is_all = set(sp.Or.make_args(diverges)) == {~test for test in sp.And.make_args(termwise)}
        if is_all:
            return sp.Piecewise((value, termwise), (sp.oo, True))
        return sp.Piecewise((value, termwise), (sp.oo, diverges), (otherwise(), True))

    def _of_piece(self, formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """A rule may need to know that the length of the piece is positive."""
        try:
            return self._between(formula, low, high)
        except NoClosedForm:
            if high == sp.oo or not self.order:
                raise
        piece, restored = in_gaps(sp.Tuple(formula, low, high), self.order)
        area = presented(self._between(*piece))
        self.used = {rule: list(map(restored, changes)) for rule, changes in self.used.items()}
        return restored(area)

    def _between(self, formula: sp.Expr, low: sp.Expr, high: sp.Expr, origin: sp.Expr = ZERO) -> sp.Expr:
        """``origin`` is the time from which the formula's t counts."""
        if formula == 0:
            return ZERO
        before, found = dict(self.used), None
        # First with no power multiplied out under a summation sign, and first in t itself, then in the time since low.
        wholes = [lambda _: False, partial(is_count, counts=self.counts)] if self.counts else [lambda _: False]
        for is_whole, start in itertools.product(wholes, dict.fromkeys((ZERO, low))):
            with suppress(NoClosedForm):
                self.used = dict(before)
                terms = monomials_of(moved(formula, start) if start != 0 else formula, is_whole)
                if high == sp.oo and not self.is_finite:
                    self.converges = convergence(terms, self.may_vanish)
                    if self.converges.diverges is sp.true:
                        return sp.oo
                self._origin = origin + start
                found = self._summed(terms, low - start, _since(start, high))
                break
        may_be_simpler = found is None or found.has(sp.hyper, sp.betainc, sp.nan, sp.zoo)
        if may_be_simpler and (elementary := self._elementary(formula, low, high)) is not None:
            self.used = before
            if high == sp.oo:
                self.converges = _FINITE
            return elementary
        if found is None:
            raise NoClosedForm
        return found

    def _elementary(self, formula: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
        """By an antiderivative that shows its own convergence."""
        if size(formula, 60) > 60 or any(
            not x.exp.is_Integer for x in formula.atoms(sp.Pow) if x.base.is_Add and x.base.has(t)
        ):
            return None
        primitive = antiderivative(formula, low)
        area = sp.nan if primitive is None else limit(primitive, high) - limit(primitive, low)
        is_sure = high != sp.oo or all(x.exp.is_number for x in formula.atoms(sp.Pow) if x.base.has(t))
        return None if not is_sure or area.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds) else area

    def _summed(self, terms: Sequence[Monomial], low: sp.Expr, high: sp.Expr) -> sp.Expr:
        areas = [Monomial(x.weight * self._of_shape(x.shape, low, high), limits=x.limits) for x in terms]
        sums = []
        for area, _, limits in _with_first_terms_in_their_sums(areas):
            for span in limits:
                area = summation(presented(area), *span)
            sums.append(area)
        return sp.Add(*sums)

    def _of_shape(self, shape: Shape, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        for factor, count in shape.factors:
            if isinstance(factor, Logarithm) and count.is_Integer and count > 0:
                return self._by_differentiation(shape, factor, count, low, high)
        powers = sorted(set(shape.inner_powers()), key=lambda c: (sign(c) != 1, c != 1, sp.default_sort_key(c)))
        for is_series in (False, True) if self.series else (False,):
            for c in (c for c in powers or [ONE] if sign(c)):
                if (area := self._in_powers_of(c, shape, low, high, is_series)) is not None:
                    return area
        if high != sp.oo and low == 0 and shape.exponent and falls_fast(shape):
            # A rule may know only the integral from 0, so the one from the far end is taken in the time since then.
            whole, later = self._of_shape(shape, low, sp.oo), monomials_of(moved(shape.formula(), high))
            self._origin += high
            beyond = self._summed(later, ZERO, sp.oo)
            self._origin -= high
            return whole - beyond
        raise NoClosedForm

    def _by_differentiation(
        self, shape: Shape, logarithm: Logarithm, count: sp.Integer, low: sp.Expr, high: sp.Expr
    ) -> sp.Expr:
        """ln w is the derivative of w^e by e, at 0."""
        e, base = sp.Dummy(positive=True), T if logarithm.of is None else shape_of(logarithm.of)
        area = self._of_shape(shape * shape_of(logarithm, -count) * base**e, low, high)
        if any(x.has(e) for x in area.atoms(sp.hyper, sp.betainc, sp.uppergamma, sp.expint, sp.besselk, sp.Sum)):
            raise NoClosedForm
        return substitute(area.diff(e, count), {e: ZERO})

    def _in_powers_of(self, c: sp.Expr, shape: Shape, low: sp.Expr, high: sp.Expr, is_series: bool) -> sp.Expr | None:
        """With x = t^c, by the first rule that serves at both ends."""
        own = shape if c == 1 else shape.in_powers_of(c)
        start, end = _end_in_powers(low, c), _end_in_powers(high, c)
        integrand = _laid_out(own, sp.expand_mul((shape.power + 1) / c), is_bounded=sp.oo not in (start, end))
        for rule in (rule for rule in RULES if rule.is_series == is_series):
            from_start, from_end = _beyond(start, integrand, rule), _beyond(end, integrand, rule)
            if from_start is None or from_end is None:
                continue
            substitution = (from_end if start == sp.oo else from_start).substitution
            self.used[rule] = [*self.used.get(rule, []), substitution.xreplace({t: power(t - self._origin, c)})]
            self.is_incomplete |= rule.standard is not None and not integrand.is_bounded and ZERO not in (start, end)
            return (from_start.value - from_end.value) / c
        return None


def _end_in_powers(end: sp.Expr, c: sp.Expr) -> sp.Expr:
    """end^c. A negative power swaps 0 and infinity."""
    if end not in (0, sp.oo):
        return positive_power(end, c)
    if sign(c) == 1:
        return end
    return sp.oo if end == 0 else ZERO


def _beyond(end: sp.Expr, integrand: Integrand, rule: Rule) -> Area | None:
    return Area(ZERO, t) if end == sp.oo else rule.apply(integrand._replace(low=end))


def _with_first_terms_in_their_sums(areas: list[Monomial]) -> list[Monomial]:
    """Each sum from 1 as one from 0, where the area that stands beside it is what its formula gives at 0."""
    for area in areas:
        for position, (index, low, high) in enumerate(area.limits):
            inner, outer = area.limits[:position], area.limits[position + 1 :]
            if low != 1 or _meets_a_pole(at_zero := substitute(area.weight, {index: ZERO})):
                continue
            for first in (x for x in areas if x.limits == inner + outer):
                if at_zero != 0 and compact(sp.powsimp(first.weight / at_zero)) == 1:
                    whole = area._replace(limits=(*inner, (index, ZERO, high), *outer))
                    others = [x for x in areas if x is not area and x is not first]
                    return _with_first_terms_in_their_sums([*others, whole])
    return areas


def _with_one_error_function(area: sp.Expr) -> sp.Expr:
    """A rule gives erfc(x), where the constant of a truncated normal density holds erf(x)."""
    both = {sp.erfc(*call.args): 1 - call for call in area.atoms(sp.erf) if area.has(sp.erfc(*call.args))}
    return presented(area.xreplace(both)) if both else area


def _since(start: sp.Expr, end: sp.Expr) -> sp.Expr:
    return end if end == sp.oo else end - start


def _meets_a_pole(value: sp.Expr) -> bool:
    summands = value.replace(lambda x: isinstance(x, sp.Sum), lambda x: x.function)
    return bool(summands.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I))


def _laid_out(shape: Shape, s: sp.Expr, is_bounded: bool) -> Integrand:
    binomials = {factor: by for factor, by in shape.factors if isinstance(factor, OnePlus)}
    others = [(factor, by) for factor, by in shape.factors if not isinstance(factor, OnePlus)]
    if any(by not in (1, 2) or isinstance(factor, Logarithm) for factor, by in others):
        raise NoClosedForm
    tails = sorted((factor for factor, by in others for _ in range(by)), key=str)
    gammas, normals = [x for x in tails if isinstance(x, GammaTail)], [x for x in tails if isinstance(x, NormalTail)]
    return Integrand(s, {inner: -c for inner, c in shape.exponent}, binomials, gammas, normals, ZERO, is_bounded)


def _pieces(formula: sp.Expr, order: Order = ()) -> list[Piece]:
    parts = None if formula.has(sp.Integral, Cases, AppliedUndef) else in_pieces(formula, order)
    if parts is None or len(parts) > _MOST_PIECES:
        raise NoClosedForm
    return parts


def _ends(parts: Sequence[Piece]) -> list[sp.Expr]:
    return [*(start for start, _ in parts[1:]), sp.oo]


def convolution(first: sp.Expr, second: sp.Expr, job: Integration) -> sp.Expr:
    """The integral of first(u) second(t - u) from 0 to t.

    A formula in pieces is a sum of steps, each of which adds what its piece has more than the one before.
    """
    both, restored = in_gaps(sp.Tuple(first, second), job.order)
    first_steps, second_steps = (_steps(_pieces(formula)) for formula in both)
    if len(first_steps) * len(second_steps) > _MOST_PIECES:
        raise NoClosedForm
    terms = [(a + b, moved(_convolved(f, g, job), -a - b)) for a, f in first_steps for b, g in second_steps]
    return restored(sum_of_pieces(terms, presented))


def _steps(parts: list[Piece]) -> list[Piece]:
    gains = [
        (start, formula - before) for (start, formula), (_, before) in zip(parts, [(0, ZERO), *parts], strict=False)
    ]
    return [(start, moved(gain, start)) for start, gain in gains if gain != 0]


def _has_a_tail(formula: sp.Expr) -> bool:
    return any(call.has(t) for call in formula.atoms(sp.uppergamma, sp.erfc))


def _convolved(first: sp.Expr, second: sp.Expr, job: Integration) -> sp.Expr:
    time = sp.Dummy(positive=True)
    for own, reflected in ((second, first), (first, second)):
        with suppress(NoClosedForm):
            terms = monomials_of(own * substitute(reflected, {t: time - t}))
            area = job._summed(terms, ZERO, time)
            if not _meets_a_pole(area):
                return presented(area.xreplace({time: t}))
    for density, works in ((first, second), (second, first)):
        if _has_a_tail(works) and not _has_a_tail(density) and not _has_a_tail(fall := presented(works.diff(t))):
            # The derivative of the convolution holds no incomplete gamma function.
            if (start := limit(works, ZERO)) is sp.nan or start.is_infinite:
                continue
            slope, terms = start * density + _convolved(density, fall, job), monomials_of(density)
            if len(terms) == 1 and (rate := terms[0].shape.rate) is not None:
                return presented((terms[0].weight * works - slope) / rate)
            return presented(job._between(slope, ZERO, time).xreplace({time: t}))
    raise NoClosedForm


class GammaLaw(NamedTuple):
    """R = Q(shape, rate t^power)."""

    shape: sp.Expr
    rate: sp.Expr
    power: sp.Expr


def gamma_law(works: sp.Expr) -> GammaLaw | None:
    """Known by its density, however R is written."""
    with suppress(NoClosedForm, ValueError):
        ((weight, shape, limits),) = monomials_of(-works.diff(t)) if size(works, 2000) <= 2000 else []
        ((inner, coefficient),) = shape.exponent
        if inner.is_power and sign(inner.power) == 1 and not shape.factors and not limits:
            law = GammaLaw(sp.expand_mul((shape.power + 1) / inner.power), -coefficient, inner.power)
            mass = weight * sp.gamma(law.shape) / (law.power * positive_power(law.rate, law.shape))
            return law if presented(simple_powers(mass)) == 1 else None
    return None


def in_one(formula: sp.Expr, order: Order) -> sp.Expr:
    """Tidied, and with all its cases in one list if their order is certain."""
    if size(formula, _LARGEST) > _LARGEST:
        raise NoClosedForm
    parts = in_pieces(formula, order) if formula.has(sp.Piecewise) else [(ZERO, formula)]
    return formula if parts is None else joined([(start, presented(piece)) for start, piece in parts])
