"""Moments that are infinite, always or for some values of the parameters.

A Lomax life has the mean ``Piecewise((scale/(shape - 1), shape > 1), (oo, True))``. Arithmetic on such formulas would
nest the cases and meet oo - oo. So the finite cases are combined alone, and the condition is put round the result. A
moment is finite if a higher one is, so the condition of the highest serves for all.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from reliq.errors import ModelError
from reliq.model.core.node import Node
from reliq.model.core.tree import has_values, walk
from reliq.model.engines import formulas, solving
from reliq.model.engines.evaluation import Evaluator


def diverges(model: Node, order: sp.Expr) -> bool:
    """Whether the moment is known to be infinite, because some units never fail or the tail is too heavy."""
    if model._is_symbolic and not model._is_proper and has_values(model):
        # R(oo) is the share that never fails. A symbol in it might make it 0, unless that symbol is only inside exp().
        with suppress(ModelError):
            lasting = formulas.end_value(model, sp.oo)
            is_sure = not lasting.has(sp.Piecewise) and not lasting.replace(sp.exp, lambda _: sp.S.Half).free_symbols
            return lasting != 0 and is_sure
    if model._is_symbolic or not order.is_number or not has_values(model):
        return False
    if model._is_proper and not any(node._heavy_tail for node in walk(model)):
        return False
    with np.errstate(all="ignore"):
        return bool(solving.moment(Evaluator(model, {}), order, np.zeros(1, dtype=int))[0] == np.inf)


def _infinite_cases(formula: sp.Expr) -> list[sp.Piecewise]:
    return [x for x in formula.atoms(sp.Piecewise) if len(x.args) == 2 and x.args[1].expr == sp.oo]


def finite_case(formula: sp.Expr) -> sp.Expr:
    """A moment's formula for the parameters at which it is finite."""
    return formula.xreplace({x: x.args[0].expr for x in _infinite_cases(formula)})


def where_finite(moments: Sequence[sp.Expr], combine: Callable[[list[sp.Expr]], sp.Expr]) -> sp.Expr:
    """A function of moments in rising order, which is infinite where the last is."""
    last = moments[-1]
    if last == sp.oo:
        return last
    if isinstance(last, sp.Piecewise) and last.has(sp.oo) and len(last.args) > 2:
        return sp.Piecewise(*[(where_finite([*moments[:-1], value], combine), test) for value, test in last.args])
    cases = _infinite_cases(last)
    if not cases or last.has(sp.Integral) or any(_varies_in_a_sum(case, last) for case in cases):
        return combine(list(moments))
    is_finite = sp.And(*[case.args[0].cond for case in cases])
    return sp.Piecewise((combine(list(map(finite_case, moments))), is_finite), (sp.oo, True))


def _varies_in_a_sum(case: sp.Piecewise, formula: sp.Expr) -> bool:
    """Then it holds the index of that sum, and its condition cannot be taken outside."""
    return any(total.has(case) and case.has(*total.variables) for total in formula.atoms(sp.Sum))
