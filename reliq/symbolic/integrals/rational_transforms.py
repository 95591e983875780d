"""Functions of time that are known by their Laplace transforms, which are rational.

Such functions are closed under sums, derivatives, convolutions and products, and none of those needs a pole itself.
The poles of a product are the sums of a pole of each factor. The power sums of these follow from those of the
factors' poles, and give the denominator by Newton's identities (Bostan, Flajolet, Salvy and Schost, 2006).
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce

import sympy as sp
from flint import fmpz_mpoly

from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import Transparent, expand
from reliq.symbolic.polynomials import Polynomials, Ratio
from reliq.symbolic.sizes import Counts
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import size, with_signs_tidied

S = sp.Dummy("s", positive=True)
"""The variable of a transform."""

_LARGEST_FORMULA, _HIGHEST_DEGREE = 50_000, 100
_MOST_TERMS, _MOST_BITS = 3000, 10_000
_MOST_WORK, _OVERHEAD = 30_000_000, 400
_SHORT_SUM, _SHORT_FRACTION = 12, 300


class Inverse(sp.Function):
    """``Inverse(t, transform)``: the function of t with that transform in ``S``."""


class Convolution(sp.Function):
    """Of two functions of t."""


class Slope(sp.Function):
    """The derivative of a function of t, for t > 0."""


_OPERATIONS = (Inverse, Convolution, Slope)


def _by_transforms(formula: sp.Expr, counts: Counts | None) -> sp.Expr:
    """The formula with each sum of exponentials in it as an ``Inverse``."""
    done: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Expr) -> sp.Expr:
        if node not in done:
            done[node] = converted(node)
        return done[node]

    def converted(node: sp.Expr) -> sp.Expr:
        if isinstance(node, Inverse) or not node.has(t, Transparent, *_OPERATIONS):
            return node
        if not node.has(*_OPERATIONS):
            return Inverse(t, of_exponentials(node))
        if node.is_Add or node.is_Mul:
            plain, others = node.as_independent(*_OPERATIONS, as_Add=node.is_Add)
            return node.func(visit(plain), *map(visit, node.func.make_args(others)))
        if isinstance(node, _OPERATIONS) or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
            return node.func(*map(visit, node.args))
        raise NoClosedForm

    def of_exponentials(node: sp.Expr) -> sp.Expr:
        fractions = []
        for kind, weight in expand(node, counts).items:
            if kind.limits:
                raise NoClosedForm
            rates, multiple = kind.as_chain()
            fractions.append(weight * multiple / sp.Mul(*[S + rate for rate in rates]))
        return sp.Add(*fractions)

    if size(formula, _LARGEST_FORMULA) > _LARGEST_FORMULA:
        raise TooManyTerms
    return visit(formula)


class Transform:
    """That of a formula in exponentials, ``Inverse``, ``Convolution`` and ``Slope``, as a sum of proper fractions.

    ``counts`` are the symbols that stand for whole numbers. It raises ``NoClosedForm`` for any other formula, and
    ``TooManyTerms`` once the work passes a fixed bound.
    """

    def __init__(self, formula: sp.Expr, counts: Counts | None = None) -> None:
        formula = _by_transforms(formula, counts)
        self._polynomials = Polynomials([S, *_coefficients_in(formula)])
        self._zero, self._one, self._s = map(self._polynomials.ratio, (sp.S.Zero, sp.S.One, S))
        self._work = 0
        self._done: dict[sp.Expr, list[Ratio]] = {}
        self._fractions = self._of(formula)

    def at(self, s: sp.Expr) -> sp.Expr:
        """The integral of exp(-s t) times the function."""
        written = self._written(self._fractions)
        return written.replace(lambda x: x.is_Add and x.is_polynomial(S), lambda x: sp.collect(x, S)).xreplace({S: s})

    def area(self, power: int = 0) -> sp.Expr:
        """The integral of t^power times the function, from a Taylor coefficient at 0."""
        factor, areas = self._number((-1) ** power * math.factorial(power)), []
        for fraction in self._fractions:
            top, bottom = map(self._polynomials.by_first, fraction)
            if bottom[0].top.is_zero():  # a share that lasts for ever
                raise NoClosedForm
            areas.append(self._quotient(top, bottom, power + 1)[-1].times(factor))
        return self._written(areas)

    def _written(self, ratios: Sequence[Ratio]) -> sp.Expr:
        """As a sum or over one denominator, whichever is shorter."""
        if sum(len(x.top) + len(x.bottom) for x in ratios) > _MOST_TERMS:
            raise TooManyTerms
        forms = [ratios]
        with suppress(TooManyTerms):
            if 1 < len(ratios) <= _SHORT_SUM:
                forms.append([reduce(_plus_while_short, ratios)])
        shortest = min((sp.Add(*map(self._formula, form)) for form in forms), key=size)
        if any(x.p.bit_length() + x.q.bit_length() > _MOST_BITS for x in shortest.atoms(sp.Rational)):
            raise TooManyTerms
        return shortest

    def _formula(self, ratio: Ratio) -> sp.Expr:
        return with_signs_tidied(self._polynomials.factored(ratio))

    # The transform of each operation

    def _of(self, node: sp.Expr) -> list[Ratio]:
        if node not in self._done:
            self._done[node] = self._gathered(self._fractions_of(node))
        return self._done[node]

    def _fractions_of(self, node: sp.Expr) -> Iterable[Ratio]:
        if not node.has(*_OPERATIONS):
            return [self._polynomials.ratio(node).over(self._s)]
        if isinstance(node, Inverse):
            return map(self._polynomials.ratio, sp.Add.make_args(node.args[1]))
        if isinstance(node, Slope):
            return map(self._slope, self._of(node.args[0]))
        if isinstance(node, Convolution):
            left, right = map(self._of, node.args)
            return [self._times(a, b) for a in left for b in right]
        if node.is_Add:
            return [fraction for term in node.args for fraction in self._of(term)]
        if node.is_Pow and node.exp > _HIGHEST_DEGREE:
            raise TooManyTerms
        first, *others = (node.base, node.base ** (node.exp - 1)) if node.is_Pow else node.args
        return [self._product(a, b) for a in self._of(first) for b in self._of(sp.Mul(*others))]

    def _gathered(self, fractions: Iterable[Ratio]) -> list[Ratio]:
        """One fraction for each set of poles."""
        by_poles: dict[str, Ratio] = {}
        for fraction in map(Ratio.cancelled, fractions):
            poles = str(self._poles(fraction))
            by_poles[poles] = by_poles[poles].plus(fraction).cancelled() if poles in by_poles else fraction
        return [fraction for fraction in by_poles.values() if not fraction.top.is_zero()]

    def _poles(self, fraction: Ratio) -> fmpz_mpoly:
        """Its denominator, without the factors that do not hold ``S``."""
        content = reduce(fmpz_mpoly.gcd, (x.top for x in self._polynomials.by_first(fraction.bottom)))
        poles = fraction.bottom / content
        return poles if poles.leading_coefficient() > 0 else -poles

    def _slope(self, fraction: Ratio) -> Ratio:
        (start,) = self._derivatives(fraction, 1)
        return fraction.times(self._s).plus(-start)

    def _product(self, left: Ratio, right: Ratio) -> Ratio:
        """The transform of the product of two functions."""
        for constant, other in ((left, right), (right, left)):
            if self._poles(constant) == self._s.top:
                return self._times(constant.times(self._s), other)
        degree = int(left.bottom.degrees()[0] * right.bottom.degrees()[0])
        if degree > _HIGHEST_DEGREE:
            raise TooManyTerms
        # p'/p is the transform of the sum of exp(root t), whose derivatives at 0 are the power sums of the roots.
        first, second = (Ratio(p.derivative(0), p) for p in map(self._poles, (left, right)))
        sums = self._leibniz(first, second, degree + 1)
        bottom = [self._one]
        for n in range(1, degree + 1):
            bottom.append(self._dot(sums[n:0:-1], bottom).over(self._number(-n)).cancelled())
        derivatives = self._leibniz(left, right, degree)
        top = [self._dot(derivatives[n::-1], bottom) for n in range(degree)]
        return self._polynomial(top).over(self._polynomial(bottom))

    def _leibniz(self, left: Ratio, right: Ratio, count: int) -> list[Ratio]:
        """The first derivatives at t = 0 of the product of two functions."""
        first, second = self._derivatives(left, count), self._derivatives(right, count)
        return [
            self._dot([first[k].times(self._number(math.comb(n, k))) for k in range(n + 1)], second[n::-1])
            for n in range(count)
        ]

    def _derivatives(self, fraction: Ratio, count: int) -> list[Ratio]:
        """Those at t = 0, which are the coefficients of the transform in powers of 1/s."""
        top, bottom = map(self._polynomials.by_first, fraction)
        top += [self._zero] * (len(bottom) - 1 - len(top))
        return self._quotient(top[::-1], bottom[::-1], count)

    # Arithmetic, with its work counted

    def _quotient(self, top: Sequence[Ratio], bottom: Sequence[Ratio], count: int) -> list[Ratio]:
        """The first coefficients of the quotient of two power series."""
        series: list[Ratio] = []
        for n in range(count):
            own = top[n] if n < len(top) else self._zero
            series.append(own.plus(-self._dot(bottom[1:], series[::-1])).over(bottom[0]).cancelled())
        return series

    def _polynomial(self, coefficients: Sequence[Ratio]) -> Ratio:
        """In ``S``, from the highest power down."""
        return reduce(lambda total, x: total.times(self._s).plus(x), coefficients)

    def _dot(self, left: Sequence[Ratio], right: Sequence[Ratio]) -> Ratio:
        """Over the length of the shorter."""
        return reduce(Ratio.plus, map(self._times, left, right), self._zero).cancelled()

    def _times(self, left: Ratio, right: Ratio) -> Ratio:
        first, second = (len(x.top) + len(x.bottom) for x in (left, right))
        self._work += first * second + _OVERHEAD
        if self._work > _MOST_WORK or first + second > 2 * _MOST_TERMS:
            raise TooManyTerms
        return left.times(right)

    def _number(self, value: int) -> Ratio:
        return Ratio(self._one.top * value, self._one.bottom)


def _plus_while_short(left: Ratio, right: Ratio) -> Ratio:
    if max(map(len, (*left, *right))) <= _SHORT_FRACTION:
        total = left.plus(right).cancelled()
        if max(map(len, total)) <= _SHORT_FRACTION:
            return total
    raise TooManyTerms


def _coefficients_in(formula: sp.Expr) -> list[sp.Expr]:
    """Its transforms, and its parts that do not depend on time."""
    found, seen, waiting = [], set(), [formula]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if isinstance(node, Inverse):
                found.append(node.args[1])
            elif node.has(*_OPERATIONS):
                waiting += node.args
            else:
                found.append(node)
    return found
