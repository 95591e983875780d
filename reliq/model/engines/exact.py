"""The exact answers of a model: closed forms where they exist, and honest integrals elsewhere.

``formulas`` builds R(t), and each quantity here follows from it. A moment takes the first of these that works:

1. the block's own rule, such as that the means of cold spares add;
2. a rational transform, if the model holds a Markov chain (``phase_type``);
3. term by term, if R is a sum of powers of t times exponentials (``closed_forms``);
4. the table of integrals (``means_by_rules``);
5. ``oo`` if it is known to diverge (``infinite_moments``), and otherwise an ``Integral`` (``integral_values``).

Other packages reach those modules through this one, so it imports some names only to offer them.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial, wraps
from typing import Any

import sympy as sp

from reliq.errors import ParameterError
from reliq.model.core.node import Node, Part
from reliq.model.core.tree import has_values as has_values
from reliq.model.core.tree import walk
from reliq.model.engines import formulas, phase_type
from reliq.model.engines.arguments import at_time as at_time
from reliq.model.engines.arguments import order_given as order_given
from reliq.model.engines.arguments import time_given as time_given
from reliq.model.engines.assumptions import facts_of as facts_of
from reliq.model.engines.assumptions import integration_of as integration_of
from reliq.model.engines.hazards import density_formula as density_formula
from reliq.model.engines.hazards import hazard_formula as hazard_formula
from reliq.model.engines.hazards import of_cumulative_hazard, over_reliability
from reliq.model.engines.infinite_moments import diverges
from reliq.model.engines.infinite_moments import finite_case as finite_case
from reliq.model.engines.infinite_moments import where_finite as where_finite
from reliq.model.engines.integral_values import moment_value, restricted_mean_value, tail_value
from reliq.model.engines.jumps import decided
from reliq.model.engines.means_by_rules import integral_beyond, with_series
from reliq.model.engines.means_by_rules import mean_by_rules as mean_by_rules
from reliq.model.engines.means_by_rules import residual_life_by_rules as residual_life_by_rules
from reliq.model.engines.means_by_rules import restricted_mean_by_rules as restricted_mean_by_rules
from reliq.numeric.lambdify.nodes import Integral
from reliq.symbolic.forms import neatest
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.by_rule import Integration
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.pieces import with_fewest_cases
from reliq.symbolic.symbols import name_of, t
from reliq.symbolic.tidy import (
    compact,
    fresh_symbols,
    name_integration_variables,
    names_in,
    power,
    size,
)
from reliq.symbolic.twins import twinned

_LARGEST_TO_SIMPLIFY = 300


def _unambiguous(expr: sp.Expr) -> sp.Expr:
    """Warns of a parameter that prints as a constant in the same formula does."""
    constants = expr.atoms(sp.NumberSymbol)
    for name, number in (("pi", sp.pi), ("e", sp.E)):
        if number in constants and name in names_in(expr):
            message = f"This formula has both a parameter {name} and the number. lambdify needs dummify=True."
            warnings.warn(message, stacklevel=4)
    return expr


def public(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    """Every quantity of a model leaves through here, to be tidied. The model is the function's first argument."""

    @wraps(function)
    def guarded(model: Node, *arguments: Any, **options: bool) -> sp.Expr:
        try:
            return _unambiguous(twinned(neatest(function(model, *arguments, **options), facts_of(model))))
        except RecursionError:  # sympy walks its formulas recursively
            raise TooManyTerms from None

    return guarded


def with_named_variables(expr: sp.Expr, model: Node) -> sp.Expr:
    """A formula as users get it: tidied, and with readable names for the variables of its sums and integrals."""
    if expr.has(sp.Piecewise):
        expr = with_fewest_cases(expr, formulas.order_of(model))
    return as_it_stands(neatest(expr, facts_of(model)), model)


def as_it_stands(expr: sp.Expr, model: Node) -> sp.Expr:
    """Names those variables but does not tidy, for a step of a derivation, whose form is what it has to show."""
    taken = map(name_of, model.free_symbols)
    return twinned(name_integration_variables(closed_forms.name_indices(expr, taken)))


def _at(formula: sp.Expr, time: sp.Expr, model: Node) -> sp.Expr:
    """A mission's durations are positive, which tells the phase of a time such as their sum."""
    value = at_time(formula, time)
    if time != t and any(node._has_phases for node in walk(model)):
        value = decided(value, model)
    return with_named_variables(value, model)


@public
def reliability(model: Node, at: Any = t) -> sp.Expr:
    time = time_given(at)
    if time in (0, sp.oo):
        return with_named_variables(formulas.end_value(model, time), model)
    return _at(formulas.explicit(model), time, model)


@public
def unreliability(model: Node, at: Any = t) -> sp.Expr:
    return 1 - reliability(model, at)


@public
def density(model: Node, at: Any = t) -> sp.Expr:
    return _at(density_formula(model), time_given(at), model)


@public
def hazard(model: Node, at: Any = t) -> sp.Expr:
    return _at(hazard_formula(model), time_given(at), model)


@public
def cumulative_hazard(model: Node, at: Any = t) -> sp.Expr:
    time = time_given(at)
    if time in (0, sp.oo):
        works = reliability(model, time)
        return sp.oo if works == 0 else -sp.log(works)
    formula = at_time(of_cumulative_hazard(model, lambda hazard: hazard, sp.oo), time)
    return with_named_variables(formula, model)


def is_known_by_its_density(model: Node) -> bool:
    """Whether it is a lifetime whose density has a formula, while its R is only an integral."""
    density = model._density() if isinstance(model, Part) and model._is_integrated else None
    return density is not None and not density.has(sp.Integral)


def moment_integral(model: Node, order: sp.Expr) -> sp.Expr:
    """E[T^order] as an ``Integral`` that can compute its own value."""
    if is_known_by_its_density(model):
        integrand = power(t, order) * density(model)  # one integral, in place of two that are nested
    else:
        integrand = order * power(t, order - 1) * reliability(model)
    return Integral(integrand, (t, 0, sp.oo)).known_from(partial(moment_value, model, order))


@lru_cache(maxsize=256)
def moment_by_rules(model: Node, order: sp.Expr, series: bool = False) -> tuple[sp.Expr, Integration] | None:
    """E[T^order] from the table of integrals, and the record of how it was found."""
    found = mean_by_rules(model, power(t, order), partial(moment_integral, model, order), series=series)
    if found is None:
        return None
    formula, job = found
    return with_named_variables(formula, model), job


@public
def moment(model: Node, k: Any, series: bool = False) -> sp.Expr:
    order = order_given(k)
    if order == 0:
        return sp.S.One
    own = model._moment(order)
    # A rule may multiply an infinite moment by a weight that can be zero.
    if own is not None and not any(sp.oo in x.args for x in own.atoms(sp.Mul)):
        return closed_forms.name_indices(with_series(own) if series else own)
    if (rational := phase_type.moment(model, order)) is not None:
        return with_named_variables(rational, model)
    try:
        return with_named_variables(closed_forms.moment(formulas.terms_of(model), order), model)
    except TooManyTerms:
        if model._is_symbolic:
            raise
    except NoClosedForm:
        if (found := moment_by_rules(model, order, series)) is not None:
            return found[0]
    return sp.oo if diverges(model, order) else moment_integral(model, order)


def _variance_from(moments: list[sp.Expr]) -> sp.Expr:
    """In the shortest of a few forms."""
    mean, second = moments
    difference = second - mean**2
    if difference.has(sp.Integral, sp.Sum, sp.Piecewise):
        return difference
    if size(difference, _LARGEST_TO_SIMPLIFY) > _LARGEST_TO_SIMPLIFY:
        return difference
    if isinstance(mean, sp.exp) and isinstance(second, sp.exp):  # as for a lognormal
        return compact(mean**2 * (sp.exp(sp.expand(second.exp - 2 * mean.exp)) - 1))
    forms = [difference, sp.expand(difference, power_base=False, power_exp=False)]
    return min(map(compact, forms), key=size)


@public
def variance(model: Node, series: bool = False) -> sp.Expr:
    second = moment(model, 2, series)
    return second if second == sp.oo else where_finite([moment(model, 1, series), second], _variance_from)


@public
def mean_residual_life(model: Node, at: Any = t) -> sp.Expr:
    time = time_given(at)
    if time == 0:
        if (works := reliability(model, 0)) == 0:
            raise ParameterError("This model is failed from the start, so it has no residual life.")
        return moment(model, 1) / works
    try:
        tail = closed_forms.tail_integral(formulas.terms_of(model))
    except NoClosedForm:
        if (found := residual_life_by_rules(model)) is not None:
            return with_named_variables(at_time(found[0], time), model)
        if time.is_number and not diverges(model, sp.S.One):
            tail = Integral(reliability(model), (t, time, sp.oo)).known_from(partial(tail_value, model, time))
            return tail / reliability(model, time)
        tail = sp.oo if diverges(model, sp.S.One) else integral_beyond(formulas.explicit(model))
    return tail if tail == sp.oo else with_named_variables(at_time(over_reliability(tail, model), time), model)


@public
def restricted_mean(model: Node, until: Any) -> sp.Expr:
    end = time_given(until)
    if end == 0:
        return sp.S.Zero
    if end == sp.oo:
        return moment(model, 1)
    if (found := restricted_mean_by_rules(model)) is not None:
        with suppress(ParameterError):  # the formula may be only a limit where a life ends
            return with_named_variables(at_time(found[0], end), model)
    works = reliability(model)
    u = next(fresh_symbols("uvwxy", names_in(works) | names_in(end))) if end.has(t) else t
    return Integral(works.xreplace({t: u}), (u, 0, end)).known_from(partial(restricted_mean_value, model, end))
