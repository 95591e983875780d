"""A model's reliability as a sympy formula.

The inner form keeps markers that integration and differentiation read; ``shown`` removes them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp

from reliq.diagrams import diagram, polynomial
from reliq.errors import ModelError
from reliq.model.blocks.handover import Curves
from reliq.model.core.law import H
from reliq.model.core.substitution import size_symbols
from reliq.model.core.tree import fold, operands_of
from reliq.numeric.quadrature.calculus import Calculus, Curve, Integrand
from reliq.numeric.tails import Tails
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import MOST_TERMS, Terms, Transparent, expand
from reliq.symbolic.symbols import staying, t
from reliq.symbolic.tidy import merge_exponentials, minus_log, rewritten, size, substitute

if TYPE_CHECKING:
    from reliq.model.base import Model

_LARGEST_FORMULA = 200_000
StandIn = Callable[["Model"], sp.Expr | None]


class Stated(Transparent):
    """A reliability, with the density that goes with it."""


class Collected(Transparent):
    """A sum of chains, to be shown as exponentials with their polynomials."""


@dataclass(frozen=True)
class Repeated:
    """The state of each of a symbolic number of parts."""

    body: sp.Expr
    index: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    member: sp.Expr

    def product(self, factor: sp.Expr) -> sp.Expr:
        if self.index not in factor.free_symbols and self.member == 1:
            return sp.Mul(*[x ** (self.high - self.low + 1) for x in sp.Mul.make_args(factor)])
        if isinstance(factor, sp.exp):
            return sp.exp(-self.sum(-factor.args[0]))
        return sp.Product(staying(factor) ** self.member, (self.index, self.low, self.high))

    def sum(self, term: sp.Expr) -> sp.Expr:
        return closed_forms.summation(self.member * term, self.index, self.low, self.high)


def each(inputs: Sequence[Any], function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The product of the function over all the parts."""
    return sp.Mul(*[x.product(function(x.body)) if isinstance(x, Repeated) else function(x) for x in inputs])


def weighted_sum(weights: Sequence[sp.Expr], inputs: Sequence[Any]) -> sp.Expr:
    pairs = zip(weights, inputs, strict=True)
    return sp.Add(*[x.sum(w * x.body) if isinstance(x, Repeated) else w * x for w, x in pairs if w != 0])


def count_identical(inputs: Sequence[Any]) -> tuple[sp.Expr, sp.Expr] | None:
    """The one state that all the parts have, and how many they are."""
    if any(isinstance(x, Repeated) and (x.member != 1 or x.index in x.body.free_symbols) for x in inputs):
        return None
    bodies = {x.body if isinstance(x, Repeated) else x for x in inputs}
    count = sum(x.high - x.low + 1 if isinstance(x, Repeated) else sp.S.One for x in inputs)
    return (bodies.pop(), count) if len(bodies) == 1 else None


class FormulaLogic:
    """Combines reliabilities."""

    def __init__(self, with_density: bool = False) -> None:
        self._with_density = with_density
        self._lifetimes: dict[Any, sp.Expr] = {}

    def number(self, value: sp.Expr) -> sp.Expr:
        return value

    def lifetime(self, node: Any) -> sp.Expr:
        key = type(node), node._parameters, node._options
        if key not in self._lifetimes:
            works = node._formula("works")
            self._lifetimes[key] = Stated(works, node._formula("density")) if self._with_density else works
        return self._lifetimes[key]

    def convolved(self, node: Any) -> sp.Expr:
        if (general := node._general_formula()) is not None:
            return general
        if (terms := convolved_terms(node.named(None))) is not None:
            return Collected(closed_forms.folded(terms))
        curves = node._curves(IntegralCalculus(), FormulaSource())
        return Stated(curves.works(t), curves.density(t)) if self._with_density else curves.works(t)

    def clocked(self, node: Any, inner: sp.Expr) -> sp.Expr:
        if any(x.is_Integer and x > MOST_TERMS for x in node._arguments[:-1]):  # one term a repair
            raise TooManyTerms
        works = shown(inner)
        outer = _on_hazard(node, "works", works, sp.S.One)
        if not self._with_density:
            return outer
        hazard = node._children[0]._hazard() or shown(-derivative(inner)) / works
        return Stated(outer, _on_hazard(node, "density", works, hazard))

    def repeated(self, body: sp.Expr, *over: sp.Expr) -> Repeated:
        return Repeated(body, *over)

    def all_of(self, inputs: Sequence[Any]) -> sp.Expr:
        return each(inputs, lambda works: works)

    def any_of(self, inputs: Sequence[Any]) -> sp.Expr:
        return 1 - each(inputs, lambda works: 1 - works)

    def one_of(self, weights: Sequence[sp.Expr], inputs: Sequence[Any]) -> sp.Expr:
        return weighted_sum(weights, inputs)

    def at_least(self, k: sp.Expr, inputs: Sequence[Any]) -> sp.Expr:
        identical = count_identical(inputs)
        if identical is None:
            if not k.is_Integer or any(isinstance(x, Repeated) for x in inputs):
                raise ModelError("KOutOfN of unlike parts has no formula for symbolic k or n. Give them values.")
            return self.decide(diagram.at_least(int(k), len(inputs)), inputs)
        works, n = identical
        j = sp.Dummy(integer=True)
        term = sp.binomial(n, j) * works**j * (1 - works) ** (n - j)
        if k.is_Integer and n.is_Integer:
            return sp.Add(*[term.xreplace({j: sp.Integer(count)}) for count in range(k, n + 1)])
        return sp.Sum(term, (j, k, n))

    def decide(self, rule: diagram.Diagram, inputs: Sequence[sp.Expr]) -> sp.Expr:
        formula = polynomial.probability(rule, inputs)
        if size(formula, _LARGEST_FORMULA) > _LARGEST_FORMULA:
            raise TooManyTerms
        return formula


def _on_hazard(node: Any, which: str, works: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The node's law at the cumulative hazard of ``works``, times a factor; 0 where that life has ended."""
    folded = works if works.has(sp.Integral, sp.Sum, sp.Product) else sp.piecewise_fold(works)
    if isinstance(folded, sp.Piecewise):
        return sp.Piecewise(*[(_on_hazard(node, which, value, factor), test) for value, test in folded.args])
    return sp.S.Zero if works == 0 else node._law.formula(which, node._arguments, minus_log(works)) * factor


def inner_form(model: "Model", logic: FormulaLogic | None = None, stand_in: StandIn = lambda _: None) -> Any:
    """``stand_in`` may give a formula to use in place of an independent piece of the model."""
    logic = logic or FormulaLogic()

    def combine(node: "Model", inputs: list[Any]) -> Any:
        given = stand_in(node)
        return node._rule(logic, inputs) if given is None else given

    return fold(model, lambda node: operands_of(node) if stand_in(node) is None else (), combine)


def shown(expr: sp.Expr) -> sp.Expr:
    def rule(node: Any, args: list[Any]) -> Any:
        if isinstance(node, Collected):
            return closed_forms.written(expand(node.args[0]))
        return args[0] if isinstance(node, Stated) else None

    return merge_exponentials(rewritten(expr, rule))


def derivative(expr: sp.Expr) -> sp.Expr:
    """d/dt of an inner form."""
    if not expr.has(t):
        return sp.S.Zero
    if isinstance(expr, Stated):
        return -expr.args[1]
    if isinstance(expr, Collected):
        return -Collected(closed_forms.folded(-expand(expr).derivative()))
    if expr.is_Add:
        return sp.Add(*map(derivative, expr.args))
    if expr.is_Mul:
        if len(expr.args) > 300:
            raise TooManyTerms
        factors = expr.args
        return sp.Add(*[sp.Mul(*factors[:n], derivative(x), *factors[n + 1 :]) for n, x in enumerate(factors)])
    if expr.is_Pow and not expr.exp.has(t):
        return sp.Mul(expr.exp, expr.base ** (expr.exp - 1), derivative(expr.base))
    if isinstance(expr, sp.Sum):
        slope = derivative(expr.function)
        sign = -1 if slope.is_Add or slope.could_extract_minus_sign() else 1
        return sign * sp.Sum(sign * slope, *expr.limits)
    if isinstance(expr, sp.Product):
        base, exponent = expr.function.as_base_exp() if expr.function.is_Pow else (expr.function, 1)
        return expr * sp.Sum(exponent * derivative(base) / base, *expr.limits)
    return expr.diff(t)


def terms_of(model: "Model") -> Terms:
    """The reliability as terms; raises NoClosedForm if it is not of that kind."""
    return expand(inner_form(model, _TermsLogic()), size_symbols(model))


class _TermsLogic(FormulaLogic):
    def convolved(self, node: Any) -> sp.Expr:
        if node._general_formula() is None and convolved_terms(node.named(None)) is None:
            raise NoClosedForm
        return super().convolved(node)


@lru_cache(maxsize=256)
def convolved_terms(node: Any) -> Terms | None:
    try:
        return Terms.constant(node._curves(_TermsCalculus(), _TermsSource()).works(t))
    except NoClosedForm:
        return None


def end_value(model: "Model", end: int) -> sp.Expr:
    """R(0) for end 0, and R(oo) for end 1."""
    return sp.Integer(1 - end) if model._is_proper else inner_form(model, _EndLogic(end))


class _EndLogic(FormulaLogic):
    def __init__(self, end: int) -> None:
        super().__init__()
        self._end = end

    def lifetime(self, node: Any) -> sp.Expr:
        return node._ends()[self._end]

    def clocked(self, node: Any, inner: sp.Expr) -> sp.Expr:
        return inner if inner in (0, 1) else super().clocked(node, inner)

    def convolved(self, node: Any) -> sp.Expr:
        if node._is_proper:
            return sp.Integer(1 - self._end)
        if self._end == 0:
            return node._curves(IntegralCalculus(), FormulaSource()).works(sp.S.Zero)
        terms = convolved_terms(node.named(None))
        if terms is None:
            raise ModelError("R at infinity of this standby has no closed form. Use numeric().sf(inf).")
        return closed_forms.written(Terms(term for term in terms.items if term[0].rates == (0,)))


def _start(model: "Model") -> Tails | None:
    works = end_value(model, 0)
    return None if works == 1 else Tails(works, 1 - works)


class IntegralCalculus(Calculus):
    def integral(self, integrand: Integrand) -> Curve:
        def curve(time: sp.Expr) -> sp.Expr:
            u = sp.Dummy(positive=True)
            body = sp.S.Zero if time == 0 else integrand(u, time - u)
            return body if body == 0 else sp.Integral(staying(body), (u, 0, time))

        return curve


class FormulaSource:
    """The curves of a standby's units, as formulas."""

    def number(self, value: sp.Expr) -> sp.Expr:
        return value

    def curves(self, model: Any) -> Curves:
        inner = inner_form(model, FormulaLogic(with_density=True))
        return self._from(model, shown(inner), shown(-derivative(inner)))

    def _from(self, model: Any, reliability: sp.Expr, density: sp.Expr) -> Curves:
        def works(time: sp.Expr) -> sp.Expr:
            return end_value(model, 0) if time == 0 else substitute(reliability, {t: time})

        def time_at(hazard: sp.Expr) -> sp.Expr:
            inverse = None if model._children else model._formula("time_at")
            if inverse is None:
                return sp.Function("age")(hazard)
            return closed_forms.simple_powers(substitute(inverse, {H: hazard}))

        return Curves(
            works,
            lambda time: 1 - works(time),
            lambda time: substitute(density, {t: time}),
            _start(model),
            lambda u, s: works(u) - works(u + s),
            lambda time: minus_log(works(time)),
            time_at,
        )


class _TermsCalculus(Calculus):
    """A curve is its Terms, whatever time it is asked about."""

    def integral(self, integrand: Integrand) -> Curve:
        def curve(time: Any) -> Terms:
            raise NoClosedForm

        return curve

    def convolution(self, left: Curve, right: Curve) -> Curve:
        return lambda time: left(time).convolved(right(time))

    def remembered(self, curve: Curve) -> Curve:
        return lru_cache(maxsize=1)(curve)


class _TermsSource(FormulaSource):
    def curves(self, model: Any) -> Curves:
        works = terms_of(model)
        fails, density = 1 - works, -works.derivative()
        return Curves(lambda _: works, lambda _: fails, lambda _: density, _start(model))
