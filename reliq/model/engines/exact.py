"""The exact answers of a model: closed forms where they exist, and honest integrals elsewhere."""

import warnings
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, precise
from reliq.errors import LimitError, ParameterError, ReliqError
from reliq.model.core import parameters, substitution
from reliq.model.core.node import Node
from reliq.model.core.tree import parts_of
from reliq.model.engines import formulas, solving
from reliq.model.engines.evaluation import Evaluator, is_costly
from reliq.numeric.lambdify.nodes import Integral
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.symbols import name_of, t
from reliq.symbolic.tidy import (
    compact,
    merge_exponentials,
    name_integration_variables,
    names_in,
    power,
    size,
    substitute,
)
from reliq.symbolic.twins import twinned

_FLOAT_BITS = 57
_COSTLY_BITS = 90
_HIGHEST_ORDER = 10_000


def has_values(model: Node) -> bool:
    """False if a lifetime in it stands for any."""
    return all(part._has_values for part in parts_of(model))


def _unambiguous(expr: sp.Expr) -> sp.Expr:
    constants = expr.atoms(sp.NumberSymbol)
    for name, number in (("pi", sp.pi), ("e", sp.E)):
        if number in constants and name in names_in(expr):
            message = f"This formula has both a parameter {name} and the number. lambdify needs dummify=True."
            warnings.warn(message, stacklevel=4)
    return expr


def _public(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    """Every quantity of a model leaves through here."""

    @wraps(function)
    def guarded(*arguments: Any) -> sp.Expr:
        try:
            return _unambiguous(twinned(function(*arguments)))
        except RecursionError:  # sympy walks its formulas recursively
            raise TooManyTerms from None

    return guarded


def with_named_variables(expr: sp.Expr, model: Node) -> sp.Expr:
    """A formula as users get it."""
    taken = map(name_of, model.free_symbols)
    return twinned(name_integration_variables(closed_forms.name_indices(expr, taken)))


def time_given(at: Any) -> sp.Expr:
    time = parameters.exact(at, "The time", timed=True)
    if time is sp.nan or time.is_extended_negative or time.is_extended_real is False:
        raise ParameterError(f"The time must be 0 or more, but it is {parameters.shown(time)}.")
    return time


def at_time(formula: sp.Expr, time: sp.Expr) -> sp.Expr:
    value = formula if time == t else substitute(formula, {t: time})
    if value.has(sp.nan, sp.zoo):
        raise ParameterError(f"This formula is only a limit at t = {time}. numeric() gives that limit.")
    return value


@_public
def reliability(model: Node, at: Any = t) -> sp.Expr:
    time = time_given(at)
    if time in (0, sp.oo):
        return with_named_variables(formulas.end_value(model, time), model)
    return with_named_variables(at_time(formulas.explicit(model), time), model)


def density_formula(model: Node) -> sp.Expr:
    inner = formulas.inner_form(model, formulas.FormulaLogic(with_density=True))
    return compact(formulas.shown(-formulas.derivative(inner)))


@_public
def density(model: Node, at: Any = t) -> sp.Expr:
    return with_named_variables(at_time(density_formula(model), time_given(at)), model)


def _ratio(top: sp.Expr, model: Node) -> sp.Expr:
    return merge_exponentials(compact(top) / compact(formulas.explicit(model)))


def hazard_formula(model: Node) -> sp.Expr:
    stated = model._hazard()
    return _ratio(density_formula(model), model) if stated is None else stated


@_public
def hazard(model: Node, at: Any = t) -> sp.Expr:
    return with_named_variables(at_time(hazard_formula(model), time_given(at)), model)


def order_given(k: Any) -> sp.Expr:
    order = parameters.exact(k, "The order of a moment")
    if order.is_number and order.is_finite and abs(order) > _HIGHEST_ORDER:
        raise LimitError(f"The order of a moment is at most {_HIGHEST_ORDER:,}, but it is {parameters.shown(order)}.")
    if order != 0:
        parameters.check("moment", ("k", order, parameters.POSITIVE))
    return order


def _moment_value(
    model: Node, order: sp.Expr, substitutions: tuple[tuple[sp.Basic, sp.Basic], ...], bits: int
) -> mpmath.mpf | None:
    for old, new in substitutions:
        model, order = substitution.replaced(model, {old: new}), order.subs(old, new)
    if model._is_symbolic or not order.is_number or not has_values(model):
        return None
    evaluator = Evaluator(model, {})
    try:
        with np.errstate(all="ignore"):
            # Within a formula, sympy asks for a few spare bits. They are not worth a convolution in mpmath.
            if bits > (_COSTLY_BITS if is_costly(model) else _FLOAT_BITS) and all(
                part._has_digits for part in parts_of(model)
            ):
                evaluator = Evaluator(model, {}, precise(int(bits * 0.30103) + 6))
            value = solving.moment(evaluator, order, np.zeros(1, dtype=int))[0]
    except ReliqError as error:
        # sympy's evalf would swallow a ValueError, and leave no word of the cause.
        raise ArithmeticError(str(error)) from error
    return precise(20).context.mpf(value) if evaluator.arithmetic is FLOATS else value


def moment_integral(model: Node, order: sp.Expr) -> sp.Expr:
    integrand = order * power(t, order - 1) * reliability(model)
    return Integral(integrand, (t, 0, sp.oo)).known_from(partial(_moment_value, model, order))


def _tail_value(
    model: Node, start: sp.Expr, substitutions: tuple[tuple[sp.Basic, sp.Basic], ...], bits: int
) -> mpmath.mpf | None:
    """In floats, where the formula itself would nest integrals or has no value."""
    for old, new in substitutions:
        model, start = substitution.replaced(model, {old: new}), start.subs(old, new)
    if model._is_symbolic or not start.is_number:
        return None
    evaluator = Evaluator(model, {})
    if bits > _COSTLY_BITS or not (is_costly(model) or not all(part._has_digits for part in parts_of(model))):
        return None
    with np.errstate(all="ignore"):
        return precise(20).context.mpf(solving.area_beyond(evaluator, float(start)))


def _diverges(model: Node, order: sp.Expr) -> bool:
    if (
        model._is_symbolic
        or not order.is_number
        or not has_values(model)
        or (model._is_proper and not any(part._heavy_tail for part in parts_of(model)))
    ):
        return False
    with np.errstate(all="ignore"):
        return bool(solving.moment(Evaluator(model, {}), order, np.zeros(1, dtype=int))[0] == np.inf)


@_public
def moment(model: Node, k: Any) -> sp.Expr:
    order = order_given(k)
    if order == 0:
        return sp.S.One
    by_rule = model._moment(order)
    # A rule may multiply an infinite moment by a weight that can be zero.
    if by_rule is not None and not any(sp.oo in x.args for x in by_rule.atoms(sp.Mul)):
        return closed_forms.name_indices(by_rule)
    try:
        return with_named_variables(closed_forms.moment(formulas.terms_of(model), order), model)
    except TooManyTerms:
        if model._is_symbolic:
            raise
    except NoClosedForm:
        pass
    return sp.oo if _diverges(model, order) else moment_integral(model, order)


def _where_finite(formula: sp.Expr) -> tuple[sp.Expr, sp.Basic] | None:
    """The value and the condition of a moment that is infinite for some parameters."""
    if formula.has(sp.Integral, sp.Sum) or not any(x.has(sp.oo) for x in formula.atoms(sp.Piecewise)):
        return None
    cases = [x for x in formula.atoms(sp.Piecewise) if len(x.args) == 2 and x.args[1].expr == sp.oo]
    return formula.xreplace({x: x.args[0].expr for x in cases}), sp.And(*[x.args[0].cond for x in cases])


@_public
def variance(model: Node) -> sp.Expr:
    second = moment(model, 2)
    if second == sp.oo:
        return second
    mean = moment(model, 1)
    if (finite := _where_finite(second)) is not None:  # there the first moment is finite too
        return sp.Piecewise((compact(finite[0] - (_where_finite(mean) or [mean])[0] ** 2), finite[1]), (sp.oo, True))
    difference = second - mean**2
    if difference.has(sp.Integral, sp.Sum, sp.Piecewise) or size(difference, 300) > 300:
        return difference
    return min(compact(difference), compact(sp.expand(difference, power_base=False, power_exp=False)), key=size)


@_public
def mean_residual_life(model: Node, at: Any = t) -> sp.Expr:
    time = time_given(at)
    if time == 0:
        if (works := reliability(model, 0)) == 0:
            raise ParameterError("This model is failed from the start, so it has no residual life.")
        return moment(model, 1) / works
    try:
        tail = closed_forms.tail_integral(formulas.terms_of(model))
    except NoClosedForm:
        if time.is_number and not _diverges(model, sp.S.One):
            tail = Integral(reliability(model), (t, time, sp.oo)).known_from(partial(_tail_value, model, time))
            return tail / reliability(model, time)
        u = sp.Dummy(positive=True)
        works = formulas.explicit(model)
        tail = sp.oo if _diverges(model, sp.S.One) else sp.Integral(works.xreplace({t: u}), (u, t, sp.oo))
    return tail if tail == sp.oo else with_named_variables(at_time(_ratio(tail, model), time), model)
