"""Moments and transforms of models that hold a Markov chain which can return to a state, as one with repairs can.

The R(t) of such a chain needs the roots of a polynomial, but its transform is rational in the rates. So is that of any
structure, mixture or standby of such chains and other lives made of exponential phases. So R(t) is built with
placeholders: ``Inverse`` for the function that has a given Laplace transform, ``Slope`` for a derivative, and
``Convolution``. ``Transform`` then works from that formula without finding a root.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from reliq.errors import LimitError
from reliq.model.core.curves import ByIntegrals, Curves
from reliq.model.core.node import Node, OwnLaw
from reliq.model.core.substitution import sample_sizes, size_symbols
from reliq.model.core.tree import walk
from reliq.model.engines import formulas
from reliq.model.engines.symbolic_curves import MOST_CONVOLVED, FormulaSource, TermsCalculus, start_of
from reliq.numeric.quadrature.calculus import Curve
from reliq.symbolic.integrals.chains import NoClosedForm
from reliq.symbolic.integrals.rational_transforms import Convolution, Inverse, Slope, Transform
from reliq.symbolic.symbols import t

_HIGHEST_ORDER = 100


class _Logic(formulas.FormulaLogic):
    def own_law(self, node: OwnLaw) -> sp.Expr:
        if (works := node._without_roots()) is not None:
            return works
        if node._is_integrated:
            raise NoClosedForm
        return super().own_law(node)


class _Calculus(TermsCalculus):
    def convolution(self, left: Curve, right: Curve) -> Curve:
        return lambda time: Convolution(left(time), right(time))


class _Source(FormulaSource):
    def curves(self, model: Node) -> Curves:
        works = without_roots(model)
        return Curves(lambda _: works, lambda _: 1 - works, lambda _: -Slope(works), start_of(model))


def _holds_a_chain(*models: Node) -> bool:
    return any(node._has_a_chain for model in models for node in walk(model))


def without_roots(model: Node) -> sp.Expr:
    """R(t), in which each chain that can return to a state is the ``Inverse`` of its transform."""
    return formulas.inner_form(model, _Logic())


def convolved(block: ByIntegrals) -> sp.Expr | None:
    """The same for a block that integrates over time. None if it holds no such chain."""
    if not _holds_a_chain(block) or len(block._children) > MOST_CONVOLVED or size_symbols(block):
        return None
    works = block._curves(_Calculus(), _Source()).works(t)
    return works if works.has(Inverse) else None


def _found(
    models: tuple[Node, ...], function: Callable[..., sp.Expr], result: Callable[[Transform], sp.Expr]
) -> sp.Expr | None:
    """From the transform of a function of the models' R. None if that has no roots to avoid, or is out of reach."""
    if not _holds_a_chain(*models):
        return None
    try:
        formula = function(*map(without_roots, models))
        return result(Transform(formula, sample_sizes(*models))) if formula.has(Inverse) else None
    except (NoClosedForm, LimitError):
        return None


@lru_cache(maxsize=256)
def moment(model: Node, order: sp.Expr) -> sp.Expr | None:
    """E[T^order], for a whole order."""
    if not order.is_Integer or order > _HIGHEST_ORDER:
        return None
    return _found((model,), lambda works: order * works, lambda transform: transform.area(int(order) - 1))


@lru_cache(maxsize=256)
def laplace(model: Node, s: sp.Expr) -> sp.Expr | None:
    """E[exp(-s T)]."""
    later = _found((model,), lambda works: -Slope(works), lambda transform: transform.at(s))
    return None if later is None else 1 - formulas.end_value(model, sp.S.Zero) + later


@lru_cache(maxsize=256)
def outlasting(strength: Node, stress: Node) -> sp.Expr | None:
    """P(0 < stress < strength)."""
    return _found((strength, stress), lambda holds, exceeds: -holds * Slope(exceeds), Transform.area)
