"""Sums of c t^p exp(-a t^b) and of chains, closed under sums, products and (for b = 1) convolution.

A term may stand under summation signs of symbolic size. Its indices are ``INDICES[0]``,
``INDICES[1]``, ..., from the outside in, so that like terms are recognised.

A *chain* is the convolution of exp(-a t), exp(-b t) and so on, named by its rates. A *term* is a pair of a ``Kind``,
which is the function of t, and its constant weight c. So 3 t exp(-2 t) has the weight 3 and the kind with power 1,
shape 1 and rates (2,). ``expand`` turns a sympy formula into ``Terms``.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from reliq.symbolic.integrals import chains
from reliq.symbolic.integrals.chains import Chain, NoClosedForm, Rates, TooManyTerms
from reliq.symbolic.sizes import Counts, is_count
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import positive_power

MOST_TERMS = 10_000
_MOST_PRODUCTS = 200_000
INDICES = tuple(sp.Dummy(f"index{n}", integer=True) for n in range(8))
Limits = tuple[tuple[sp.Expr, sp.Expr], ...]
ZERO, ONE = sp.S.Zero, sp.S.One


class Kind(NamedTuple):
    """t^power exp(-rate t^shape) if there is one rate, else the chain of the rates."""

    power: sp.Expr = ZERO
    shape: sp.Expr = ONE
    rates: Rates = (ZERO,)
    limits: Limits = ()

    def as_chain(self) -> tuple[Rates, sp.Expr]:
        """The rates of a chain, and the multiple of it that this is."""
        if self.shape != 1 or not (self.power.is_Integer and 0 <= self.power < 500):
            raise NoClosedForm
        return self.rates * (self.power + 1), sp.factorial(self.power)

    def replaced(self, symbols: dict[sp.Basic, sp.Basic]) -> "Kind":
        return Kind(
            self.power.xreplace(symbols),
            self.shape.xreplace(symbols),
            chains.ordered(tuple(rate.xreplace(symbols) for rate in self.rates)),
            tuple((low.xreplace(symbols), high.xreplace(symbols)) for low, high in self.limits),
        )


Term = tuple[Kind, sp.Expr]


def chain_terms(rates: Rates, weight: sp.Expr, limits: Limits) -> Iterator[Term]:
    for part, share in chains.separated(chains.ordered(rates), chains.in_fixed_ratio).items():
        if len(set(part)) == 1:
            extra = sp.Integer(len(part) - 1)
            yield Kind(extra, ONE, part[:1], limits), weight * share / sp.factorial(extra)
        else:
            yield Kind(ZERO, ONE, part, limits), weight * share


def _shifted(term: Term, by: int, more: dict[sp.Basic, sp.Basic] | None = None) -> Term:
    kind, weight = term
    if len(kind.limits) + by > len(INDICES):
        raise TooManyTerms
    symbols = {INDICES[n]: INDICES[n + by] for n in range(len(kind.limits))} | (more or {})
    return (kind.replaced(symbols), weight.xreplace(symbols)) if symbols and by else term


def _at_zero(term: Term, position: int) -> Term:
    """The term that one of its sums would have where its index is 0."""
    kind, weight = term
    symbols = {INDICES[n]: INDICES[n - 1] for n in range(position + 1, len(kind.limits))} | {INDICES[position]: ZERO}
    limits = kind.limits[:position] + kind.limits[position + 1 :]
    return kind._replace(limits=limits).replaced(symbols), weight.xreplace(symbols)


class Terms:
    def __init__(self, terms: Iterable[Term] = ()) -> None:
        weights: dict[Kind, list[sp.Expr]] = {}
        for kind, weight in terms:
            weights.setdefault(kind, []).append(weight)
            if len(weights) > MOST_TERMS:
                raise TooManyTerms
        sums = ((kind, sp.Add(*parts) if len(parts) > 1 else parts[0]) for kind, parts in weights.items())
        self.items: list[Term] = [(kind, weight) for kind, weight in sums if weight != 0]

    @staticmethod
    def constant(value: "Terms | sp.Expr") -> "Terms":
        return value if isinstance(value, Terms) else Terms([(Kind(), sp.S(value))])

    def __add__(self, other: "Terms | sp.Expr") -> "Terms":
        return Terms(self.items + Terms.constant(other).items)

    __radd__ = __add__

    def __neg__(self) -> "Terms":
        return Terms((kind, -weight) for kind, weight in self.items)

    def __rsub__(self, other: "Terms | sp.Expr") -> "Terms":
        return -self + other

    def _pairs(self, other: "Terms") -> Iterator[tuple[Kind, Kind, sp.Expr, Limits]]:
        if len(self.items) * len(other.items) > _MOST_PRODUCTS:
            raise TooManyTerms
        for left, weight in self.items:
            for term in other.items:
                right, other_weight = _shifted(term, len(left.limits))
                yield left, right, weight * other_weight, left.limits + right.limits

    def __mul__(self, other: "Terms | sp.Expr") -> "Terms":
        return Terms(term for pair in self._pairs(Terms.constant(other)) for term in _product(*pair))

    __rmul__ = __mul__

    def convolved(self, other: "Terms") -> "Terms":
        def terms() -> Iterator[Term]:
            for left, right, weight, limits in self._pairs(other):
                (first, a), (second, b) = left.as_chain(), right.as_chain()
                yield from chain_terms(first + second, weight * a * b, limits)

        return Terms(terms())

    def derivative(self) -> "Terms":
        def terms() -> Iterator[Term]:
            for kind, weight in self.items:
                rate = kind.rates[0]
                if len(kind.rates) > 1:
                    yield kind, -rate * weight
                    yield from chain_terms(kind.rates[1:], weight, kind.limits)
                else:
                    yield kind._replace(power=kind.power - 1), weight * kind.power
                    yield kind._replace(power=kind.power + kind.shape - 1), -weight * rate * kind.shape

        return Terms(term for term in terms() if term[1] != 0)

    def summed(self, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> "Terms":
        shifted = (_shifted(term, 1, {index: INDICES[0]}) for term in self.items)
        return Terms((kind._replace(limits=((low, high), *kind.limits)), weight) for kind, weight in shifted)

    def with_first_terms_in_their_sums(self) -> "Terms":
        """Each sum from 1 as one from 0, where its term at 0 stands beside it and is not a constant."""
        weights = dict(self.items)
        for kind in sorted((kind for kind in weights if kind.limits), key=lambda kind: len(kind.limits)):
            for position in reversed(range(len(kind.limits))):
                low, high = kind.limits[position]
                if low != 1 or len(kind.rates) > 1:
                    continue
                first, weight = _at_zero((kind, weights[kind]), position)
                if first.rates != (0,) and first in weights and sp.powsimp(weights[first] / weight) == 1:
                    limits = (*kind.limits[:position], (ZERO, high), *kind.limits[position + 1 :])
                    others = [term for term in self.items if term[0] not in (first, kind)]
                    return Terms(
                        [*others, (kind._replace(limits=limits), weights[kind])]
                    ).with_first_terms_in_their_sums()
        return self

    def _is_single(self) -> bool:
        """Whether this is one term, which is no chain and stands under no summation sign."""
        return len(self.items) == 1 and all(not kind.limits and len(kind.rates) == 1 for kind, _ in self.items)

    def single(self) -> Term:
        """The one plain term that this is."""
        if not self._is_single():
            raise NoClosedForm
        return self.items[0]

    def constant_rate(self) -> sp.Expr | None:
        """a, if this is exp(-a t)."""
        if len(self.items) == 1:
            kind, weight = self.items[0]
            if weight == 1 and kind == Kind(rates=kind.rates[:1]) and kind.rates[0] != 0:
                return kind.rates[0]
        return None

    def power(self, exponent: sp.Expr, whole: bool) -> "Terms":
        """``whole`` says that a symbolic exponent is a count, so that the binomial theorem holds."""
        if self._is_single():
            kind, weight = self.single()
            rate = sp.expand_mul(kind.rates[0] * exponent)
            raised = Kind(kind.power * exponent, kind.shape, (rate,))
            return Terms([(raised, weight**exponent if whole else positive_power(weight, exponent))])
        if exponent.is_Integer and exponent > 0:
            if len(self.items) == 2 and all(k == Kind(k.power, k.shape, k.rates[:1]) for k, _ in self.items):
                if exponent > MOST_TERMS:
                    raise TooManyTerms
                parts = (self._binomial_term(exponent, sp.Integer(k)) for k in range(exponent + 1))
                return Terms(term for part in parts for term in part.items)
            half = self.power(exponent // 2, True) if exponent > 1 else Terms.constant(1)
            return half * half * self if exponent % 2 else half * half
        if whole and len(self.items) == 2 and not exponent.is_number:
            k = sp.Dummy(integer=True)
            # The first term stands apart: it may be constant, and then it cannot be integrated like the rest.
            return self._binomial_term(exponent, ZERO) + self._binomial_term(exponent, k).summed(k, ONE, exponent)
        raise NoClosedForm

    def _binomial_term(self, n: sp.Expr, k: sp.Expr) -> "Terms":
        first, second = (Terms([term]) for term in sorted(self.items, key=lambda term: term[0] != Kind()))
        if not (first._is_single() and second._is_single()):
            raise NoClosedForm
        return first.power(n - k, True) * second.power(k, True) * sp.binomial(n, k)


def _product(left: Kind, right: Kind, weight: sp.Expr, limits: Limits) -> Iterator[Term]:
    if len(left.rates) == len(right.rates) == 1:
        a, b = left.rates[0], right.rates[0]
        if a != 0 and b != 0 and left.shape != right.shape:
            raise NoClosedForm
        rate = a + b
        shape = left.shape if a != 0 else right.shape
        yield Kind(left.power + right.power, ONE if rate == 0 else shape, (rate,), limits), weight
    else:
        (first, a), (second, b) = left.as_chain(), right.as_chain()
        for rates, paths in chains.product(first, second).items():
            yield from chain_terms(rates, weight * a * b * paths, limits)


class Transparent(sp.Function):
    """A marker round a formula, which is its first argument."""


def expand(expr: sp.Expr, sizes: Counts | None = None) -> Terms:
    """The formula as terms in t."""
    counts = dict(sizes or {})
    done: dict[sp.Expr, Terms] = {}

    def visit(node: sp.Expr) -> Terms:
        if node not in done:
            done[node] = convert(node)
        return done[node]

    def convert(node: sp.Expr) -> Terms:
        if isinstance(node, Transparent):
            return visit(node.args[0])
        if not node.has(t, Transparent):
            return Terms.constant(node)
        if node == t:
            return Terms([(Kind(power=ONE), ONE)])
        if node.is_Add:
            return Terms(term for arg in node.args for term in visit(arg).items)
        if node.is_Mul:
            factors = sorted(map(visit, node.args), key=lambda terms: len(terms.items))
            result = factors[0]
            for factor in factors[1:]:
                result *= factor
            return result
        if node.is_Pow and not node.exp.has(t):
            return visit(node.base).power(node.exp, node.exp.is_Integer or is_count(node.exp, counts))
        if isinstance(node, sp.exp):
            return _exponential(visit(node.args[0]))
        if isinstance(node, Chain) and node.args[0] == t:
            return Terms(chain_terms(node.args[1:], ONE, ()))
        if isinstance(node, sp.Sum | sp.Product):
            counts.update(dict.fromkeys(node.variables, 1))
            result = visit(node.function)
            for limit in node.limits:
                result = result.summed(*limit) if isinstance(node, sp.Sum) else _multiplied(result, *limit)
            return result
        raise NoClosedForm

    return visit(expr)


def bounded(terms: Terms) -> Terms:
    """Refuses terms that are infinite at 0, as those of (1 - exp(-t))/t are. They have no integrals one by one."""
    if any(kind.power.could_extract_minus_sign() for kind, _ in terms.items):
        raise NoClosedForm
    return terms


def _exponential(exponent: Terms) -> Terms:
    result = Terms.constant(1)
    for kind, weight in exponent.items:
        if kind.rates != (ZERO,) or kind.power.has(*INDICES) or kind.power.could_extract_minus_sign():
            raise NoClosedForm
        weight = -weight
        for index, (low, high) in reversed(list(zip(INDICES, kind.limits, strict=False))):
            own = sp.Dummy(integer=True)
            weight = sp.Sum(weight, (index, low, high)).xreplace({index: own})
        if kind.power == 0:
            result *= sp.exp(-weight)
        else:
            result *= Terms([(Kind(ZERO, kind.power, (sp.expand_mul(weight),)), ONE)])
    return result


def _multiplied(factor: Terms, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Terms:
    kind, weight = factor.single()
    if kind.power != 0 or kind.shape.has(index):
        raise NoClosedForm
    own = sp.Dummy(integer=True)
    rate = sp.Sum(kind.rates[0].xreplace({index: own}), (own, low, high)) if kind.rates[0] != 0 else ZERO
    weight = ONE if weight == 1 else sp.Product(weight.xreplace({index: own}), (own, low, high))
    return Terms([(kind._replace(rates=(rate,)), weight)])
