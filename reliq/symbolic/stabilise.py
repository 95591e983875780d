"""Rewriting a formula so that floats keep its digits, and back into the form that a paper would print."""

import sympy as sp

from reliq.symbolic.functions import FUNCTIONS, entry_of
from reliq.symbolic.functions.stable import (
    Stable,
    beta_share,
    checked_exponent,
    checked_log1p,
    checked_sum,
    exp_or_power,
    expm1,
    gamma_lower,
    gamma_upper,
    log1mexp,
)
from reliq.symbolic.tidy import rewritten


def plain(expr: sp.Expr) -> sp.Expr:
    """The textbook form, with exp(a ln x) written as a power."""

    def rule(node: sp.Basic, args: list[sp.Expr]) -> sp.Expr | None:
        if isinstance(node, Stable):
            return node.textbook(*args)
        return exp_or_power(args[0]) if isinstance(node, sp.exp) else None

    return rewritten(expr, rule)


def regularised(expr: sp.Expr) -> sp.Expr:
    """With the incomplete gamma functions of a positive shape as floats compute them."""

    def rule(node: sp.Basic, args: list[sp.Expr]) -> sp.Expr | None:
        if not isinstance(node, sp.uppergamma | sp.lowergamma) or args[0].is_nonpositive:
            return None
        return (gamma_upper if isinstance(node, sp.uppergamma) else gamma_lower)(*args) * sp.gamma(args[0])

    return rewritten(expr, rule)


def stabilised(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The same function, rewritten to avoid cancellation where possible and to flag it elsewhere."""
    if not expr.has(variable) or expr.is_Atom:
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*[(stabilised(value, variable), test) for value, test in expr.args])
    if expr.is_Add:
        constant, varying = expr.as_independent(variable, as_Add=True)
        if constant != 0 and not varying.is_Add:
            weight, shape = varying.as_independent(variable, as_Add=False)
            if shape == variable:  # a + b t cancels no more than the rounding of t itself
                return expr
            if sp.expand(constant + weight) == 0:
                return constant * complement(shape, variable)
        terms = [stabilised(term, variable) for term in expr.args]
        if waves := sorted(expr.atoms(sp.sin, sp.cos), key=sp.default_sort_key):
            # At the later zeros of a wave, the rounding of its phase loses as much as the sum does.
            is_early = sp.Lt(waves[0].args[0] ** 2, 1, evaluate=False)
            return sp.Piecewise((checked_sum(*terms), is_early), (sp.Add(*terms), True), evaluate=False)
        return checked_sum(*terms)
    if isinstance(expr, sp.log):
        return _logarithm(expr.args[0], variable)
    if isinstance(expr, sp.betainc_regularized) and expr.args[2] == 0:
        a, b, _, x = expr.args
        return beta_share(a, b, stabilised(x, variable), complement(x, variable))
    if isinstance(expr, sp.exp) and expr.args[0].is_Add and not expr.args[0].is_polynomial(variable):
        return sp.exp(checked_exponent(*[stabilised(term, variable) for term in expr.args[0].args]))
    return expr.func(*[stabilised(arg, variable) for arg in expr.args])


def complement(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """A stabilised 1 - expr."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*[(complement(value, variable), test) for value, test in expr.args])
    if (entry := entry_of(expr)) and entry.complement:
        return FUNCTIONS[entry.complement].symbolic(*[stabilised(arg, variable) for arg in expr.args])
    if isinstance(expr, sp.betainc_regularized) and expr.args[2] == 0:
        a, b, _, x = expr.args
        return beta_share(b, a, complement(x, variable), stabilised(x, variable))
    if not expr.has(variable) or expr == variable:
        return 1 - expr
    if expr.is_Add:
        constant, varying = expr.as_independent(variable, as_Add=True)
        if constant == 1:
            return stabilised(-varying, variable)
        pairs = [term.as_independent(variable, as_Add=False) for term in sp.Add.make_args(varying)]
        if sp.expand(constant + sum(weight for weight, _ in pairs) - 1) == 0:
            return checked_sum(*[weight * complement(shape, variable) for weight, shape in pairs])
    elif expr.has(variable) and (expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp)):
        return -expm1(_logarithm(expr, variable))
    return checked_sum(1, -stabilised(expr, variable))


def _logarithm(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    if not expr.has(variable) or expr.is_Atom:
        return sp.log(expr, evaluate=expr.is_Atom)  # sympy can take minutes to ask whether a product of roots is 0
    if isinstance(expr, sp.exp):
        return stabilised(expr.args[0], variable)
    if expr.is_Pow:
        return stabilised(expr.exp, variable) * _logarithm(expr.base, variable)
    if expr.is_Mul:
        return checked_sum(*[_logarithm(factor, variable) for factor in expr.args])
    constant, varying = expr.as_independent(variable, as_Add=True)
    if constant == 1 and isinstance(-varying, sp.exp):
        return log1mexp(stabilised(-(-varying).args[0], variable))
    if constant == 1:
        return checked_log1p(stabilised(varying, variable))
    return checked_log1p(checked_sum(stabilised(expr, variable), -1))
