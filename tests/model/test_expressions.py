"""Writing out sums, and evaluating formulas to a stated precision."""

import mpmath
import pytest
import sympy as sp

from reliq.errors import ConvergenceError, LimitError, ParameterError
from reliq.numeric.expressions import SingularError, UndefinedError, evaluate
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Held, Member, t

i, j, m, u, a, b = sp.symbols("i j m u a b")
p, n = sp.IndexedBase("p"), sp.IndexedBase("n")
Q = sp.Rational


def assert_digits(value, exact, digits):
    assert abs(sp.Float(value, digits + 20) / sp.N(exact, digits + 20) - 1) < sp.Float(10) ** -digits


def to_infinity(body):
    return sp.Integral(body, (t, 0, sp.oo))


def cold_pair(life):
    return life + sp.Integral(-life.diff(t).subs(t, u) * life.subs(t, t - u), (u, 0, t))


def test_unroll_follows_inner_limits_and_empty_ranges():
    assert unroll(sp.Sum(p[j], (j, i + 1, 2), (i, 0, 4))) == p[1] + 2 * p[2]
    assert unroll(sp.Product(p[i], (i, 3, 1))) == 1
    assert unroll(sp.Sum(p[i] * sp.Sum(p[i], (i, 1, 2)), (i, 1, 1))) == p[1] * (p[1] + p[2])
    assert unroll(sp.Sum(Member(i, sp.FiniteSet(2)) * p[i], (i, 1, 3))) == p[2]


def test_unroll_leaves_the_rest():
    assert unroll(sp.Sum(p[i] * j, (j, 1, 2), (i, 1, m))) == sp.Sum(3 * p[i], (i, 1, m))
    assert unroll(sp.Sum(sp.Integral(u**i, (u, 0, t)), (i, 2, 2))) == sp.Integral(u**2, (u, 0, t))
    with pytest.raises(LimitError):
        unroll(sp.Sum(p[i], (i, 1, 10**9)))


def test_sizes_and_subscripts_by_name():
    formula = sp.Sum(sp.Product(p[i], (j, 1, n[i])), (i, 1, m))
    assert_digits(evaluate(formula, {"m": 2, "n_1": 1, "n_2": 2, "p_1": 0.1, "p_2": 0.3}), Q(19, 100), 30)


@pytest.mark.parametrize(
    "formula",
    [
        1 - (1 - sp.exp(-1000 * a)) ** 2,
        1 + sp.exp(2000 * a) * (1 - sp.sqrt(1 - sp.exp(-2000 * a))),
        sp.uppergamma(a, 50) / sp.gamma(a) + sp.erfc(9 * a) * sp.lowergamma(a, a),
        sp.harmonic(30 * a) * sp.binomial(7, a) * sp.pi * 12 ** (a * Held(Q(3, 7))),
    ],
)
def test_digits_are_right(formula):
    exact = sp.N(formula.replace(Held, lambda x: x).subs(a, Q(7, 10)), 70, maxn=2000)
    assert_digits(evaluate(formula, {"a": 0.7}, 50), exact, 50)
    assert mpmath.mp.prec == 53


@pytest.mark.parametrize("scale", [Q(1, 10**9), 1, 10**5, 10**9])
@pytest.mark.parametrize("shape", [Q(3, 10), 1, 8])
def test_weibull_mean_at_any_scale(scale, shape):
    value = evaluate(to_infinity(sp.exp(-((t / a) ** b))), {"a": scale, "b": shape})
    assert_digits(value, scale * sp.gamma(1 + 1 / Q(shape)), 30)


@pytest.mark.parametrize(
    ("integral", "exact"),
    [
        (to_infinity((1 + t) ** Q(-101, 100)), 100),
        (to_infinity(1 - (1 - (1 + t) ** -2) ** 2), Q(5, 3)),
        (to_infinity(sp.exp(1 - sp.exp(t)) * sp.exp(t)), 1),
        (to_infinity(10**9 * sp.exp(-(10**9) * t) - sp.exp(-((t / 10**9) ** 8)).diff(t)), 2),
        (to_infinity(sp.exp(-t) + sp.exp(-((sp.log(t) - 9) ** 2) * 10**4) / t), 1 + sp.sqrt(sp.pi) / 100),
        (to_infinity(sp.Piecewise((1, t < 3), (sp.exp(3 - t), True))), 4),
        (to_infinity(sp.erfc(sp.log(t) / sp.sqrt(2)) / 2), sp.exp(Q(1, 2))),
        (to_infinity(sp.uppergamma(Q(5, 2), t)), sp.gamma(Q(7, 2))),
        (to_infinity(sp.exp(-t) * (t - 2)), -1),
        (sp.Integral(u ** Q(-9, 10) * (Q(1, 3) - u) ** Q(-1, 10), (u, 0, Q(1, 3))), sp.pi / sp.sin(sp.pi / 10)),
        (sp.Integral(sp.exp(-(u**2)), (u, sp.oo, -sp.oo)), -sp.sqrt(sp.pi)),
        (sp.Integral(sp.exp(-u), (u, 0, 10**12)), 1),
    ],
)
def test_hard_integrals(integral, exact):
    assert_digits(evaluate(integral, digits=20), exact, 20)


@pytest.mark.parametrize(("shape", "scale"), [(Q(1, 2), Q(1, 10**6)), (3, 10**5)])
def test_mean_of_a_convolution(shape, scale):
    value = evaluate(to_infinity(cold_pair(sp.exp(-((t / a) ** b)))), {"a": scale, "b": shape}, 15)
    assert_digits(value, 2 * scale * sp.gamma(1 + 1 / Q(shape)), 15)


@pytest.mark.parametrize(
    "integral",
    [
        to_infinity(1 / (1 + t)),
        to_infinity(sp.exp(-t) / t),
        to_infinity(sp.exp(-t) + Q(1, 10**60)),
        to_infinity(sp.exp(t)),
        to_infinity(1 / ((2 + t) * sp.log(2 + t))),
        sp.Integral(1 / (u - 1), (u, 0, 2)),
    ],
)
def test_divergent_integrals_raise(integral):
    with pytest.raises(ConvergenceError):
        evaluate(integral, digits=15)


def test_each_failure_has_its_error():
    pair = (sp.exp(-a) - sp.exp(-b)) / (b - a)
    with pytest.raises(SingularError):
        evaluate(pair, {"a": 0.09, "b": 0.09})
    with pytest.raises(UndefinedError, match="not real"):
        evaluate(sp.sqrt(a - 1), {"a": 0.5})
    with pytest.raises(ParameterError, match="value for b"):
        evaluate(pair, {"a": 1})
    with pytest.raises(ParameterError, match="finite"):
        evaluate(a, {"a": float("nan")})
    with pytest.raises(LimitError):
        evaluate(to_infinity(cold_pair(sp.exp(-(t**3)))), digits=200, seconds=0.05)
    guarded = sp.Piecewise((sp.exp(-a), sp.Eq(a, b)), (pair, True))
    assert_digits(evaluate(guarded, {"a": 0.09, "b": 0.09}), sp.exp(Q(-9, 100)), 30)
    assert evaluate(1 - sp.exp(-a * t), {"a": 0.1, "t": 0}) == 0
