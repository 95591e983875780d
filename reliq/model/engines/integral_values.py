"""The numbers behind the ``Integral`` that stands for a moment or a residual life with no closed form.

Such an integral remembers its model. When sympy wants its value, a function here gets the substitutions made since and
the bits wanted, and asks the numerical engine, which knows the model's scales and breakpoints. None leaves the integral
to general quadrature.
"""

import mpmath
import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, precise
from reliq.arithmetic.balls import digits_in
from reliq.errors import ReliqError
from reliq.model.core import substitution
from reliq.model.core.node import Node
from reliq.model.core.tree import has_values, parts_of, walk
from reliq.model.engines import solving
from reliq.model.engines.evaluation import Evaluator, is_costly
from reliq.numeric.lambdify.nodes import Substitutions

_FLOAT_BITS = 57
"""What sympy asks for when it wants a float."""
_COSTLY_BITS = 90
"""Up to this many, floats serve for a model whose numbers come from quadrature."""


def _has_digits(model: Node) -> bool:
    return all(part._has_digits for part in parts_of(model))


def moment_value(
    model: Node, order: sp.Expr, substitutions: Substitutions, bits: int, end: sp.Expr | None = None
) -> mpmath.mpf | None:
    """E[T^order], of a life that is cut off at ``end`` if that is given."""
    for old, new in substitutions:
        new = new.xreplace({number: sp.Rational(number) for number in new.atoms(sp.Float)})
        model, order = substitution.replaced(model, {old: new}), order.subs(old, new)
    if model._is_symbolic or not order.is_number or not has_values(model):
        return None
    evaluator = Evaluator(model, {})
    try:
        with np.errstate(all="ignore"):
            # Within a formula, sympy asks for a few spare bits. They are not worth a convolution in mpmath.
            float_bits = _COSTLY_BITS if is_costly(model) else _FLOAT_BITS
            if bits > float_bits and _has_digits(model):
                evaluator = Evaluator(model, {}, precise(digits_in(bits) + 6))
            ends = None if end is None else evaluator.arithmetic.spread(evaluator.number(end), (1,))
            value = solving.moment(evaluator, order, np.zeros(1, dtype=int), ends)[0]
    except ReliqError as error:
        # sympy's evalf would swallow a ValueError, and leave no word of the cause.
        raise ArithmeticError(str(error)) from error
    return precise(20).context.mpf(value) if evaluator.arithmetic is FLOATS else value


def tail_value(model: Node, start: sp.Expr, substitutions: Substitutions, bits: int) -> mpmath.mpf | None:
    """The area under R from ``start`` on, in floats, where the formula would nest integrals or has no value."""
    for old, new in substitutions:
        model, start = substitution.replaced(model, {old: new}), start.subs(old, new)
    if model._is_symbolic or not start.is_number:
        return None
    evaluator = Evaluator(model, {})
    has_endless_kinks = any(node._period is not None for node in walk(model))
    if bits > _COSTLY_BITS or (_has_digits(model) and not is_costly(model) and not has_endless_kinks):
        return None
    with np.errstate(all="ignore"):
        return precise(20).context.mpf(solving.area_beyond(evaluator, float(start)))


def restricted_mean_value(model: Node, end: sp.Expr, substitutions: Substitutions, bits: int) -> mpmath.mpf | None:
    """The area under R up to ``end``."""
    for old, new in substitutions:
        new = new.xreplace({number: sp.Rational(number) for number in new.atoms(sp.Float)})
        model, end = substitution.replaced(model, {old: new}), end.subs(old, new)
    if not (end.is_number and end.is_positive):
        return None
    return moment_value(model, sp.S.One, (), bits, end)
