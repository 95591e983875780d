"""Checks the time, or the order of a moment, that a user asks for, and puts such a time into a formula."""

from typing import Any

import sympy as sp

from reliq.errors import LimitError, ParameterError
from reliq.model.core import parameters
from reliq.symbolic.pieces import known_sign
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import power, rewritten, substitute

_HIGHEST_ORDER = 10_000


def time_given(at: Any) -> sp.Expr:
    time = parameters.exact(at, "The time", timed=True)
    if time is sp.nan or time.is_extended_negative or time.is_extended_real is False:
        raise ParameterError(f"The time must be 0 or more, but it is {parameters.shown(time)}.")
    return time


def at_time(formula: sp.Expr, time: sp.Expr) -> sp.Expr:
    value = formula if time == t else substitute(formula, {t: time})
    if value is sp.nan and isinstance(formula, sp.Piecewise) and formula.args[-1].cond.subs(t, time) is sp.false:
        raise ParameterError(f"All have failed by t = {time}, so this quantity has no value there.")
    if value.has(sp.nan, sp.zoo):
        if time == t:
            raise ParameterError(
                "reliq has no formula for this at all times. Give values to the model, or use numeric()."
            )
        value = _just_after(formula, time)
        if value.has(sp.nan, sp.zoo, sp.AccumBounds, -sp.oo) or (value.has(sp.oo) and not formula.has(sp.oo)):
            raise ParameterError(f"This formula is only a limit at t = {time}. numeric() gives that limit.")
    return value


def _just_after(formula: sp.Expr, time: sp.Expr) -> sp.Expr:
    """Its limit from the right, where a life that starts at that time takes a logarithm or a power of its age."""

    def rule(node: sp.Expr, args: list[sp.Expr]) -> sp.Expr | None:
        if node == t:
            return time
        if isinstance(node, sp.log) and args[0] == 0:
            return -sp.oo
        if node.is_Pow and args[0] == 0:
            return _power_of_zero(node)
        infinite = [x for x in args if x in (sp.oo, -sp.oo)]
        # sympy would not take the other terms to be finite.
        if len(infinite) == 1 and node.is_Add and sp.nan not in args:
            return infinite[0]
        if len(infinite) == 1 and node.is_Mul:
            return infinite[0] * (known_sign(sp.Mul(*[x for x in args if x not in infinite])) or sp.nan)
        return power(*args) if node.is_Pow else None

    return rewritten(formula, rule)


def _power_of_zero(node: sp.Pow) -> sp.Expr:
    """Its limit, as time leaves a point at which the base is 0."""
    if (sign := known_sign(node.exp)) != -1:
        return sp.S.Zero if sign == 1 else sp.nan
    slope = node.base.replace(sp.floor, lambda _: sp.Dummy()).diff(t)
    return sp.oo * (known_sign(slope) or sp.nan) if node.exp.is_odd else sp.oo


def order_given(k: Any) -> sp.Expr:
    order = parameters.exact(k, "The order of a moment")
    if order.is_number and order.is_finite and abs(order) > _HIGHEST_ORDER:
        raise LimitError(f"The order of a moment is at most {_HIGHEST_ORDER:,}, but it is {parameters.shown(order)}.")
    if order != 0:
        parameters.check("moment", ("k", order, parameters.POSITIVE))
    return order
