"""Writing out sums, and evaluating formulas to a stated precision."""

from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest
import sympy as sp

from reliq.arithmetic import balls
from reliq.arithmetic.balls import SingularError, UndefinedError
from reliq.errors import ConvergenceError, LimitError, ParameterError
from reliq.numeric.precise.compiler import Budget
from reliq.numeric.precise.evaluate import evaluate
from reliq.numeric.precise.program import Program
from reliq.symbolic.functions.entry import FUNCTIONS
from reliq.symbolic.functions.inverses import invlaplace
from reliq.symbolic.functions.stable import Stable
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Held, Member, t

i, j, m, u, a, b = sp.symbols("i j m u a b")
p, n = sp.IndexedBase("p"), sp.IndexedBase("n")
Q = sp.Rational
STANDARD = [x.symbolic for x in FUNCTIONS.values() if not issubclass(x.symbolic, Stable)]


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


@pytest.mark.slow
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


def test_a_ball_encloses_its_powers():
    for ball, ends in [(flint.arb(0.96875, 0.25), (0.71875, 1.21875)), (flint.arb(0.125, 0.25), (0, 0.375))]:
        assert all(balls.power(ball, flint.arb(2)).contains(end**2) for end in ends)


@pytest.mark.parametrize("function", STANDARD, ids=lambda function: function.__name__)
def test_each_function_agrees_with_mpmath(function):
    x = Q(17, 10) if function in (sp.acosh, sp.acoth, sp.asec, sp.acsc) else Q(3, 10)
    if function is sp.hyper:
        return assert_digits(evaluate(function([1, 1], [2], -10 * a), {"a": x}), sp.log(4) / 3, 30)
    if function.__name__ == "invlaplace":
        return assert_digits(evaluate(function(a, 1, 0, 1, 0), {"a": x}), sp.sin(x), 30)
    if function.__name__ in ("gammainccinv", "betaincinv"):
        call, exact = (function(1, a), -sp.log(x)) if 2 in function.nargs else (function(2, 1, a), sp.sqrt(x))
        return assert_digits(evaluate(call, {"a": x}), exact, 30)
    count = 2 if function in (sp.Min, sp.Max) else min(function.nargs)
    first = {1: (), 2: (2 if function is sp.polygamma else Q(13, 10),), 4: (Q(3, 2), Q(7, 3), Q(1, 10))}[count]
    call = function(*first, a)
    oracles = {sp.erfcinv: sp.erfinv(1 - x), sp.Heaviside: 1}
    exact = sp.N(oracles.get(function, call.subs(a, x)), 50)
    assert abs(sp.Float(evaluate(call, {"a": x}), 50) - exact) <= 1e-30 * abs(exact)


@pytest.mark.slow
def test_threads_keep_their_digits_and_leave_the_precision_alone():
    integral = to_infinity(sp.exp(-(t**3)))
    with flint.ctx.workprec(17), ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda digits: (evaluate(integral, digits=digits), digits), [10, 60, 25, 90] * 3))
        assert (flint.ctx.prec, mpmath.mp.prec) == (17, 53)
    for value, digits in values:
        assert_digits(value, sp.gamma(Q(4, 3)), digits)


ROOT_PI = sp.sqrt(sp.pi)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("integral", "exact"),
    [
        (to_infinity(sp.exp(-t) * (1 + sp.exp(t - 10**8 * (t - Q(7, 2)) ** 2))), 1 + ROOT_PI / 10**4),
        (to_infinity(sp.exp(-t) * (1 + t * sp.exp(t - 10**8 * (t**2 - 5) ** 2))), 1 + ROOT_PI / 20000),
        (to_infinity(sp.exp(-t) * (1 + sp.exp(t - 10**8 * (sp.log(t) - 1) ** 2) / t)), 1 + ROOT_PI / 10**4),
        (
            to_infinity((1 + t) ** -2 + 1 / (1 + 10**16 * (t**2 - 6 * t + 9))),
            1 + (sp.pi / 2 + sp.atan(3 * 10**8)) / 10**8,
        ),
        (to_infinity((1 + t) ** -2 + 10**60 * sp.exp(-(10**60) * t)), 2),
        (to_infinity(sp.Piecewise((1, t**2 < 2), (0, True))), sp.sqrt(2)),
        (to_infinity(sp.exp(-t) + sp.Piecewise((t, (t**2 - 5) ** 2 < Q(1, 10**12)), (0, True))), 1 + Q(1, 10**6)),
        (sp.Integral(sp.floor(u**2), (u, 0, 2)), 5 - sp.sqrt(2) - sp.sqrt(3)),
        (sp.Integral(sp.exp(-sp.floor(u)), (u, 0, 20)), (1 - sp.exp(-20)) / (1 - sp.exp(-1))),
        (sp.Integral(1 / sp.sqrt(abs(u - 1)), (u, 0, 5)), 6),
        (sp.Integral(u / sp.sqrt(abs(u**2 - 2)), (u, 0, 2)), 2 * sp.sqrt(2)),
        (to_infinity(sp.exp(-t) * sp.sin(t) ** 2), Q(2, 5)),
    ],
    ids=range(12),
)
def test_spikes_steps_and_singularities(integral, exact):
    assert_digits(evaluate(integral, digits=20), exact, 20)


def test_a_narrow_window_between_steep_powers():
    window = sp.exp(-((t / Q(3501, 1000)) ** b)) - sp.exp(-((t / Q(7, 2)) ** b))
    value = evaluate(to_infinity(sp.exp(-t) + window), {"b": 10**6}, 15)
    assert_digits(value, 1 + sp.gamma(1 + Q(1, 10**6)) / 1000, 15)


def test_endless_steps_raise():
    with pytest.raises(ConvergenceError):
        evaluate(to_infinity(sp.exp(-sp.floor(t))), digits=15)


@pytest.mark.parametrize(("body", "is_estimated"), [(sp.exp(-(u**2)), False), (sp.sqrt(u), True)])
def test_an_analytic_integrand_is_enclosed(body, is_estimated):
    program = Program(sp.Integral(body, (u, 0, 3)), Budget())
    assert_digits(balls.to_mpf(program.run({}, 100)), sp.integrate(body, (u, 0, 3)), 28)
    assert program.is_estimated == is_estimated


def test_a_series_that_begins_with_zeros():
    k = sp.Symbol("k", integer=True)
    assert float(evaluate(sp.Sum(sp.binomial(k, 50) / 2**k, (k, 0, sp.oo)))) == pytest.approx(2, rel=1e-14)


def test_a_value_lost_in_noise_makes_no_peak():
    """Near 0 this inverse transform is known only to an absolute error. Dividing a transform by s integrates it."""
    x, top = sp.Symbol("x"), [sp.S(208000000) / 27, sp.S(13600000) / 9, sp.S(160000) / 3, 0, 0, 0, 0]
    bottom = [0, *(sp.S(n) / 27 for n in (1456000000, 496400000, 67880000, 4765000)), 6700, 130]
    cut_off = sp.Piecewise((invlaplace(x, *top, *bottom), x < sp.S(1) / 10), (0, True))
    area = evaluate(sp.Integral(cut_off, (x, 0, sp.oo)), digits=15)
    assert float(area) == pytest.approx(float(invlaplace(sp.S(1) / 10, *top, 0, 0, *bottom)), rel=1e-13)
