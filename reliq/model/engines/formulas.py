"""A model's reliability as a sympy formula.

``inner_form`` goes up the tree, and each node applies its rule in ``FormulaLogic``: a series multiplies its inputs, a
parallel block gives 1 - (1 - a)(1 - b), and a lifetime states its own R. A part that is repeated a symbolic number of
times is one ``Repeated`` input, which becomes a power, a ``Product`` or a ``Sum``.

The inner form keeps markers, ``Stated`` and ``Collected``, that integration and differentiation read. ``shown`` removes
them. ``Terms`` is a formula multiplied out into terms c t^p exp(-a t^b) and *chains*, which here are convolutions of
exponentials, and not Markov chains. In that form it can be integrated term by term.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import sympy as sp

from reliq.diagrams import diagram, polynomial
from reliq.errors import ModelError
from reliq.model.core.node import HazardTransform, IndexRange, Node, OwnLaw, Part
from reliq.model.core.substitution import sample_sizes
from reliq.model.core.tree import fold, operands_of, parts_of
from reliq.numeric.tails import DENSITY, WORKS
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import MOST_TERMS, Terms, Transparent, bounded, expand
from reliq.symbolic.pieces import Order, Piece, end_of_case, in_pieces
from reliq.symbolic.symbols import Cases, Member, Subset, staying, t
from reliq.symbolic.tidy import merge_exponentials, minus_log, power, rewritten, size

_LARGEST_FORMULA = 200_000
_MOST_FACTORS = 300
"""The derivative of a product of n factors has n^2 of them."""
StandIn = Callable[[Node], sp.Expr | None]


class Stated(Transparent):
    """A reliability, with the density that goes with it."""


class Collected(Transparent):
    """A sum of chains, to be shown as exponentials with their polynomials."""


@dataclass(frozen=True)
class Repeated:
    """The state of each of a symbolic number of parts."""

    body: sp.Expr
    over: IndexRange

    def product(self, factor: sp.Expr) -> sp.Expr:
        index, low, high, member = self.over  # member is 1 at an index that is included, and otherwise 0
        if index not in factor.free_symbols and member == 1:
            return sp.Mul(*[x**self.over.length for x in sp.Mul.make_args(factor)])
        if isinstance(factor, sp.exp):
            return sp.exp(-self.sum(-factor.args[0]))
        return sp.Product(staying(factor) ** member, (index, low, high))

    def sum(self, term: sp.Expr) -> sp.Expr:
        index, low, high, member = self.over
        return closed_forms.summation(member * term, index, low, high)


def for_each(child: Node, value: sp.Expr) -> sp.Expr | Repeated:
    """A value that goes with a child, or with each copy of a repeated one."""
    return Repeated(value, child._range) if child._range else value


def each(inputs: Sequence[sp.Expr | Repeated], function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The product of the function over all the parts."""
    return sp.Mul(*[x.product(function(x.body)) if isinstance(x, Repeated) else function(x) for x in inputs])


def weighted_sum(weights: Sequence[sp.Expr], inputs: Sequence[sp.Expr | Repeated]) -> sp.Expr:
    pairs = zip(weights, inputs, strict=True)
    return sp.Add(*[x.sum(w * x.body) if isinstance(x, Repeated) else w * x for w, x in pairs if w != 0])


def count_identical(inputs: Sequence[sp.Expr | Repeated]) -> tuple[sp.Expr, sp.Expr] | None:
    """The one state that all the parts have, and how many they are."""
    if any(isinstance(x, Repeated) and (x.over.member != 1 or x.over.symbol in x.body.free_symbols) for x in inputs):
        return None
    bodies = {x.body if isinstance(x, Repeated) else x for x in inputs}
    count = sum(x.over.length if isinstance(x, Repeated) else sp.S.One for x in inputs)
    return (bodies.pop(), count) if len(bodies) == 1 else None


class FormulaLogic:
    """Combines reliabilities."""

    def __init__(self, with_density: bool = False) -> None:
        self._with_density = with_density
        self._laws: dict[Hashable, sp.Expr] = {}

    def own_law(self, node: OwnLaw) -> sp.Expr:
        key = id(node) if node._children else node._make
        if key not in self._laws:
            works, density = node._reliability(), node._density() if self._with_density else None
            self._laws[key] = works if density is None else Stated(works, density)
        return self._laws[key]

    def on_hazard(self, node: HazardTransform, child: sp.Expr) -> sp.Expr:
        """The node fails when its child's cumulative hazard reaches a random level, whose law gives R."""
        level = node._level
        if any(x.is_Integer and x > MOST_TERMS for x in level._arguments[:-1]):  # a gamma's shape: one term a repair
            raise TooManyTerms
        works = shown(child)
        outer = _on_hazard(level, WORKS, works, sp.S.One)
        if not self._with_density:
            return outer
        hazard = node._life._hazard() or shown(-derivative(child)) / while_alive(works)
        return Stated(outer, _on_hazard(level, DENSITY, works, hazard))

    def repeated(self, state: sp.Expr, over: IndexRange) -> Repeated:
        return Repeated(state, over)

    def all_of(self, inputs: Sequence[sp.Expr | Repeated]) -> sp.Expr:
        return each(inputs, lambda works: works)

    def any_of(self, inputs: Sequence[sp.Expr | Repeated]) -> sp.Expr:
        return 1 - each(inputs, lambda works: 1 - works)

    def one_of(self, weights: Sequence[sp.Expr], inputs: Sequence[sp.Expr | Repeated]) -> sp.Expr:
        return weighted_sum(weights, inputs)

    def at_least(self, k: sp.Expr, inputs: Sequence[sp.Expr | Repeated]) -> sp.Expr:
        identical = count_identical(inputs)
        if identical is None:
            if len(inputs) == 1 and isinstance(inputs[0], Repeated) and inputs[0].over.member == 1:
                return _at_least_of_unlike(k, inputs[0])
            if not k.is_Integer or any(isinstance(x, Repeated) for x in inputs):
                raise ModelError(
                    "KOutOfN of unlike parts has a formula for symbolic k or n only over one range. Give them values."
                )
            return self.decide(diagram.at_least(int(k), len(inputs)), inputs)
        works, n = identical

        def exactly(count: sp.Expr) -> sp.Expr:
            return sp.binomial(n, count) * works**count * (1 - works) ** (n - count)

        if k.is_Integer and n.is_Integer:
            return sp.Add(*[exactly(sp.Integer(count)) for count in range(k, n + 1)])
        j = sp.Dummy(integer=True)
        return sp.Sum(exactly(j), (j, k, n))

    def decide(self, rule: diagram.Diagram, inputs: Sequence[sp.Expr]) -> sp.Expr:
        formula = polynomial.probability(rule, inputs)
        if size(formula, _LARGEST_FORMULA) > _LARGEST_FORMULA:
            raise TooManyTerms
        return formula


def _at_least_of_unlike(k: sp.Expr, parts: Repeated) -> sp.Expr:
    """By inclusion and exclusion, over the chances that all the parts of a subset work (Feller, volume 1, IV.5)."""
    index, low, high, _ = parts.over
    n, j, m = parts.over.length, sp.Dummy(integer=True), sp.Dummy(integer=True)
    subset = IndexRange(index, low, high, Member(index, Subset(m, j, low, high)))  # the m-th of those with j members
    all_work = Repeated(parts.body, subset).product(parts.body)
    return sp.Sum((-1) ** (j - k) * sp.binomial(j - 1, k - 1) * sp.Sum(all_work, (m, 1, sp.binomial(n, j))), (j, k, n))


def while_alive(works: sp.Expr) -> sp.Expr:
    """A reliability without the cases in which a factor of it is 0."""
    if isinstance(works, sp.Piecewise):
        return sp.Piecewise(*[(while_alive(value), test) for value, test in works.args if value != 0])
    if works.is_Pow:
        return power(while_alive(works.base), works.exp)
    return sp.Mul(*map(while_alive, works.args)) if works.is_Mul else works


def _on_hazard(level: Part, which: str, works: sp.Expr, factor: sp.Expr, start: sp.Expr | None = sp.S.Zero) -> sp.Expr:
    """The level's law at the cumulative hazard of ``works``, times a factor; 0 where that life has ended.

    ``start`` is the time from which ``works`` holds, if that is known.
    """
    folded = works if works.has(sp.Integral, sp.Sum, sp.Product) else sp.piecewise_fold(works)
    if isinstance(folded, sp.Piecewise):
        cases = []
        for value, test in folded.args:
            end = end_of_case(test)
            own_start = start if end is not None or test is sp.true else None
            cases.append((_on_hazard(level, which, value, factor, own_start), test))
            start = None if start is None else end
        return sp.Piecewise(*cases)
    if works == 0:
        return sp.S.Zero
    return level._law.formula(which, level._arguments, minus_log(works, start)) * factor


def inner_form(model: Node, logic: FormulaLogic | None = None, stand_in: StandIn = lambda _: None) -> sp.Expr:
    """``stand_in`` may give a formula to use in place of an independent piece of the model."""
    logic = logic or FormulaLogic()

    def combine(node: Node, inputs: list[sp.Expr | Repeated]) -> sp.Expr:
        given = stand_in(node)
        return node._rule(logic, inputs) if given is None else given

    return fold(model, lambda node: operands_of(node) if stand_in(node) is None else (), combine)


def shown(expr: sp.Expr) -> sp.Expr:
    def rule(node: sp.Expr, args: list[sp.Expr]) -> sp.Expr:
        if isinstance(node, Collected):
            return closed_forms.written(expand(node.args[0]))
        return args[0] if isinstance(node, Stated) else None

    return merge_exponentials(rewritten(expr, rule))


def explicit(model: Node) -> sp.Expr:
    """R(t), before its bound variables are named."""
    return shown(inner_form(model))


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
        if len(expr.args) > _MOST_FACTORS:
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
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*[(derivative(value), test) for value, test in expr.args])
    return expr.diff(t)


def terms_of(model: Node) -> Terms:
    """The reliability as terms; raises NoClosedForm if it is not of that kind."""
    return bounded(expand(inner_form(model, _TermsLogic()), sample_sizes(model)))


class _TermsLogic(FormulaLogic):
    def own_law(self, node: OwnLaw) -> sp.Expr:
        if node._is_integrated:
            raise NoClosedForm
        return super().own_law(node)


def end_value(model: Node, time: sp.Expr) -> sp.Expr:
    """R at time 0 or at infinity. A *proper* model is known to start working and to fail in the end."""
    return sp.Integer(time == 0) if model._is_proper else inner_form(model, _EndLogic(time))


class _EndLogic(FormulaLogic):
    def __init__(self, time: sp.Expr) -> None:
        super().__init__()
        self._time = time

    def own_law(self, node: OwnLaw) -> sp.Expr:
        return sp.Integer(self._time == 0) if node._is_proper else node._end_value(self._time)

    def on_hazard(self, node: HazardTransform, child: sp.Expr) -> sp.Expr:
        return child if child in (0, 1) else super().on_hazard(node, child)


def order_of(*models: Node) -> Order:
    """What the models' lifetimes assume about the order of the symbolic times at which their formulas change."""
    return tuple(dict.fromkeys(pair for model in models for part in parts_of(model) for pair in part._order))


def pieces_of(formula: sp.Expr, model: Node) -> list[Piece] | None:
    """A formula of the model, for each stretch of time."""
    return None if formula.has(sp.Integral, Cases) else in_pieces(formula, order_of(model))
