"""Compiles a sympy expression into closures over balls, to be run at any point and precision."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key
from typing import Any

import sympy as sp
from mpmath import libmp
from sympy.core.function import AppliedUndef

from reliq.errors import ConvergenceError, LimitError, ParameterError
from reliq.numeric import expression_balls as balls
from reliq.numeric.expression_balls import EXACT, Ball, Imprecise, Raw, SingularError, UndefinedError
from reliq.numeric.expression_exact import breakpoints, exact_value, is_exact
from reliq.numeric.expression_quadrature import Quadrature
from reliq.symbolic.symbols import Cases

Node = Callable[[], Ball]
Scope = tuple[tuple[sp.Symbol, sp.Expr], ...]
"""Each variable of integration, in terms of its distance from an end of its interval."""

_SAME_NAMES = (
    "gamma uppergamma lowergamma erf erfc erfi erfinv loggamma beta binomial factorial harmonic "
    "sin cos tan atan asin acos sinh cosh tanh expint zeta besseli besselk"
)
_SPECIAL = {name: name for name in _SAME_NAMES.split()} | {
    "Ei": "ei",
    "LambertW": "lambertw",
    "polygamma": "psi",
    "RisingFactorial": "rf",
    "FallingFactorial": "ff",
}
_CONSTANTS = {sp.pi: libmp.mpf_pi, sp.E: libmp.mpf_e, sp.EulerGamma: libmp.mpf_euler}
_SPECIAL_PRECISION = 1500
_SPECIAL_COST = 40


class Budget:
    """A limit on work, in steps of a few microseconds, and a limit on time behind it."""

    def __init__(self, steps: float = math.inf, seconds: float = math.inf) -> None:
        self.steps = steps
        self.deadline = time.monotonic() + seconds

    def spend(self, steps: float) -> None:
        self.steps -= steps
        if self.steps < 0:
            raise LimitError("The formula takes more work than the limit allows.")
        if time.monotonic() > self.deadline:
            raise LimitError("The formula takes longer to compute than the limit allows.")


@dataclass
class _Slot:
    depth: int
    value: Ball = balls.ZERO
    stamp: int = 0


class Program:
    """One expression, compiled once. It holds its running state, so threads must not share one."""

    def __init__(self, expr: sp.Expr, budget: Budget, wanted_bits: int = 0) -> None:
        self.budget = budget
        # mpmath's special functions cannot be interrupted, and take minutes at a very high precision.
        self.special_precision = _SPECIAL_PRECISION + wanted_bits
        self.values: Mapping[str, Fraction] = {}
        self.precision = self.bits = 0
        self.has_integrals = expr.has(sp.Integral)
        self._outermost = _Slot(0)
        self._slots: dict[sp.Basic, _Slot] = {}
        self._nodes: dict[tuple[sp.Basic, Scope], Node] = {}
        self._cost = _cost(expr)
        self._root = self._compile(expr, ())

    def run(self, values: Mapping[str, Fraction], bits: int) -> Ball:
        """The value, with integrals to ``bits`` bits and the rest to more. It may raise ``Imprecise``."""
        self.values, self.bits = values, bits
        self.precision = bits + 40
        self._outermost.stamp += 1
        self._spend(self._cost)
        return self._root()

    def _spend(self, cost: int) -> None:
        self.budget.spend(cost * (1 + (self.precision / 500) ** 1.7))

    def _compile(self, expr: sp.Expr, scope: Scope) -> Node:
        free = expr.free_symbols
        scope = tuple(entry for entry in scope if entry[0] in free)
        if scope and _is_linear(expr):
            # Done in symbols, t - u is exactly the distance from the upper end.
            return self._compile(expr.xreplace(dict(scope)), ())
        if expr in self._slots:
            slot = self._slots[expr]
            return lambda: slot.value
        if (expr, scope) not in self._nodes:
            used = free.union(*(place.free_symbols for _, place in scope))
            slots = [self._slots[x] for x in used if x in self._slots]
            deepest = max(slots, key=lambda slot: slot.depth, default=self._outermost)
            node = self._exact(expr) if not slots and is_exact(expr) else self._build(expr, scope)
            self._nodes[expr, scope] = self._remembered(node, deepest, expr.has(sp.Integral))
        return self._nodes[expr, scope]

    def _remembered(self, node: Node, slot: _Slot, has_integrals: bool) -> Node:
        stamp, precision, bits, ball = -1, 0, 0, balls.ZERO

        def recall() -> Ball:
            nonlocal stamp, precision, bits, ball
            if stamp != slot.stamp or precision < self.precision or (has_integrals and bits < self.bits):
                ball = node()
                stamp, precision, bits = slot.stamp, self.precision, self.bits
            return ball

        return recall

    def _exact(self, expr: sp.Expr) -> Node:
        return lambda: balls.from_fraction(exact_value(expr, self.values), self.precision)

    def _build(self, expr: sp.Expr, scope: Scope) -> Node:
        if isinstance(expr, sp.Integral):
            return self._integral(expr, scope)
        if isinstance(expr, sp.Piecewise | Cases):
            return self._piecewise(expr.piecewise() if isinstance(expr, Cases) else expr, scope)
        if expr in _CONSTANTS:
            return lambda: (_CONSTANTS[expr](self.precision), 3 - self.precision)
        if expr.is_Atom and not expr.is_Symbol:
            return _undefined(expr)
        if isinstance(expr, AppliedUndef | sp.Derivative | sp.Subs):
            raise ParameterError(f"The formula holds {expr}, which has no formula. For numbers, use model.numeric().")
        if isinstance(expr, sp.Sum | sp.Product):
            raise LimitError(f"Only sums and products of whole, finite size are computed, not {expr.limits}.")
        if expr.is_Add and len(expr.args) == 2 and expr.args[0] in (1, -1):
            one, other = expr.args
            if isinstance(-one * other, sp.exp):
                inner = self._compile((-one * other).args[0], scope)
                if one == 1:
                    return lambda: balls.negate(balls.expm1(inner(), self.precision))
                return lambda: balls.expm1(inner(), self.precision)
        if not all(isinstance(arg, sp.Expr) for arg in expr.args):
            raise LimitError(f"reliq cannot compute {type(expr).__name__} to a stated precision.")
        return self._operation(expr, [self._compile(arg, scope) for arg in expr.args])

    def _operation(self, expr: sp.Expr, parts: list[Node]) -> Node:
        name, first = type(expr).__name__, parts[0]
        if expr.is_Add:
            return lambda: balls.add([part() for part in parts], self.precision)
        if expr.is_Mul:
            return self._product(parts)
        if expr.is_Pow:
            return lambda: balls.power(first(), parts[1](), self.precision)
        if name in ("exp", "log", "expm1") and len(parts) == 1:
            function = getattr(balls, name)
            return lambda: function(first(), self.precision)
        if name == "log1p":
            return lambda: balls.log(balls.add([balls.ONE, first()], self.precision), self.precision)
        if isinstance(expr, sp.UnevaluatedExpr):
            return first
        if name == "Abs":
            return lambda: (libmp.mpf_abs((ball := first())[0]), ball[1])
        if name == "sign":
            return lambda: (libmp.from_int(balls.sign(first())), EXACT)
        if name == "Heaviside":
            return lambda: (balls.ZERO, parts[1](), balls.ONE)[balls.sign(first()) + 1]
        if name in ("Min", "Max"):
            return lambda: _extreme(min if name == "Min" else max, [part() for part in parts])
        if name in _SPECIAL and (name != "harmonic" or len(parts) == 1):
            return lambda: self._special(_SPECIAL[name], [part() for part in parts])
        raise LimitError(f"reliq cannot compute {name} to a stated precision.")

    def _product(self, parts: list[Node]) -> Node:
        first, *rest = parts

        def product() -> Ball:
            ball = first()
            for part in rest:
                ball = balls.multiply(ball, part(), self.precision)
            return ball

        return product

    def _special(self, name: str, arguments: list[Ball]) -> Ball:
        self._spend(_SPECIAL_COST)
        return balls.special(name, arguments, min(self.precision, self.special_precision))

    def _piecewise(self, expr: sp.Piecewise, scope: Scope) -> Node:
        branches = [(self._condition(test, scope), self._compile(value, scope)) for value, test in expr.args]

        def choose() -> Ball:
            for applies, value in branches:
                if applies():
                    return value()
            raise UndefinedError("None of the formula's cases applies.")

        return choose

    def _condition(self, test: sp.Basic, scope: Scope) -> Callable[[], bool]:
        if test in (sp.true, sp.false):
            return lambda: bool(test)
        if test.is_Relational:
            difference = test.lhs - test.rhs
            if difference.is_infinite:
                return lambda: bool(test.func(difference, 0))
            gap = self._compile(difference, scope)
            outcomes = {side: bool(test.func(side, 0)) for side in (-1, 0, 1)}
            return lambda: outcomes[balls.sign(gap())]
        if isinstance(test, sp.ITE):
            return self._condition(test.to_nnf(), scope)
        if not isinstance(test, sp.And | sp.Or | sp.Not):
            raise LimitError(f"reliq cannot decide the condition {test}.")
        parts = [self._condition(arg, scope) for arg in test.args]
        if isinstance(test, sp.Not):
            return lambda: not parts[0]()
        return lambda: (all if isinstance(test, sp.And) else any)(part() for part in parts)

    def _integral(self, expr: sp.Integral, scope: Scope) -> Node:
        *inner, limit = expr.limits
        if len(limit) != 3:
            raise ParameterError(f"The integral over {limit[0]} needs both its limits.")
        body = sp.Integral(expr.function, *inner) if inner else expr.function
        variable, low, high = limit
        kinks = breakpoints(body, variable) + ([sp.S.Zero] if low.is_infinite and high.is_infinite else [])
        low, high, *kinks = (x.xreplace(dict(scope)) for x in (low, high, *kinks))
        pieces: dict[tuple[sp.Expr, sp.Expr], list[Node]] = {}
        # Each term of a mixture has its own peak, which the others could hide.
        terms = [body] if scope or body.has(sp.Integral) else _positive_terms(body)

        def integral() -> Ball:
            direction = self._order(high, low)
            if direction == 0:
                return balls.ZERO
            start, end = (low, high) if direction > 0 else (high, low)
            inside = [x for x in kinks if self._order(x, start) > 0 and self._order(end, x) > 0]
            ends = [start, *sorted(inside, key=cmp_to_key(self._order)), end]
            parts = []
            for a, b in zip(ends, ends[1:], strict=False):
                if (a, b) not in pieces:
                    pieces[a, b] = [self._piece(term, variable, a, b, scope) for term in terms]
                parts += [piece() for piece in pieces[a, b]]
            total = balls.add(parts, self.precision)
            return total if direction > 0 else balls.negate(total)

        return integral

    def _order(self, a: sp.Expr, b: sp.Expr) -> int:
        if a == b:
            return 0
        if a in (sp.oo, -sp.oo) or b in (sp.oo, -sp.oo):
            return 1 if a == sp.oo or b == -sp.oo else -1
        return balls.sign(self._compile(a - b if b else a, ())())

    def _piece(self, body: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr, scope: Scope) -> Node:
        distance = sp.Dummy("distance", positive=True)
        slot = self._slots[distance] = _Slot(len(self._slots) + 1)
        outer = tuple(entry for entry in scope if entry[0] != variable)
        places = [end + side * distance for end, side in ((low, 1), (high, -1)) if end not in (sp.oo, -sp.oo)]
        sides = [self._compile(body, (*outer, (variable, place))) for place in places]
        length = self._compile(high - low, ()) if len(sides) == 2 else None
        cost = _cost(body) + 6
        is_nested = body.has(sp.Integral) or any(place.has(*self._slots) for _, place in scope)

        def piece() -> Ball:
            saved = self.precision, self.bits
            span = length() if length else balls.ONE
            if span == balls.ZERO:
                return span
            if balls.right_bits(span) < self.bits + 10:
                raise Imprecise

            def integrand(s: Raw, precision: int, bits: int) -> Ball:
                self.precision, self.bits = precision, bits
                self._spend(cost)
                place, slope = _place(s, span[0] if length else None, saved[1] + 60)
                slot.value, slot.stamp = (place, EXACT), slot.stamp + 1
                return balls.multiply(sides[0 if s[0] else -1](), (slope, EXACT), precision)

            try:
                return Quadrature(integrand, self.bits, 3000 + 8 * self.bits, is_nested).integrate()
            except SingularError as error:
                raise ConvergenceError("An integrand has no value inside its interval.") from error
            finally:
                self.precision, self.bits = saved

        return piece


def _place(s: Raw, length: Raw | None, precision: int) -> tuple[Raw, Raw]:
    """The distance from the nearer end and its derivative: exponential in s, or logistic if finite."""
    if length is None:
        place = libmp.mpf_exp(s, precision)
        return place, place
    odds = libmp.mpf_exp(s if s[0] else libmp.mpf_neg(s), precision)
    whole = libmp.mpf_add(libmp.fone, odds, precision)
    place = libmp.mpf_div(libmp.mpf_mul(length, odds), whole, precision)
    return place, libmp.mpf_div(place, whole, precision)


def _positive_terms(body: sp.Expr) -> list[sp.Expr]:
    sums = [factor for factor in sp.Mul.make_args(body) if factor.is_Add]
    if len(sums) != 1 or len(sums[0].args) > 12:
        return [body]
    factors = [factor for term in sums[0].args for factor in sp.Mul.make_args(term)]
    if not all(term.has(sp.exp) for term in sums[0].args) or any(map(_may_cancel, factors)):
        return [body]
    rest = sp.Mul(*(factor for factor in sp.Mul.make_args(body) if not factor.is_Add))
    return [rest * term for term in sums[0].args]


def _may_cancel(factor: sp.Expr) -> bool:
    return bool(factor.is_negative or factor.is_Add or (factor.is_Function and factor.func != sp.exp))


def _is_linear(expr: sp.Expr) -> bool:
    return all(term.is_Rational or term.as_coeff_Mul()[1].is_Symbol for term in sp.Add.make_args(expr))


def _cost(expr: sp.Basic) -> int:
    if isinstance(expr, sp.Integral | sp.Indexed) or not expr.args:
        return 0
    return (3 if expr.is_Pow or expr.is_Function else 1) + sum(map(_cost, expr.args))


def _extreme(pick: Any, candidates: list[Ball]) -> Ball:
    middle = pick((x for x, _ in candidates), key=cmp_to_key(libmp.mpf_cmp))
    return middle, max(error for _, error in candidates)


def _undefined(atom: sp.Expr) -> Node:
    def fail() -> Ball:
        if atom is sp.I:
            raise UndefinedError("The formula is not real.")
        raise SingularError(f"The formula has no finite value: it holds {atom}.")

    return fail
