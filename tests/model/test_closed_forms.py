"""Closed forms of whole models, new laws, quantiles, transforms and stress against strength."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from checks import agrees_with_simulation, close, same, value
from scipy import stats

import reliq as rq
from reliq import t

a, b, c, k, p, s = sp.symbols("a b c k p s")
EXPONENTIAL, RAYLEIGH, LOMAX = rq.Exponential(a), rq.Rayleigh(scale=b), rq.Lomax(shape=a, scale=b)


def closed(formula):
    assert not formula.has(sp.Integral)
    return formula


@pytest.mark.slow
@pytest.mark.parametrize(
    ("life", "values", "mean"),
    [
        (LOMAX, {"a": 3, "b": 2}, 1.6),
        (rq.BurrXII(c=c, k=k, scale=1), {"c": 2, "k": 1.5}, 1.41095137745),
        (rq.LinearFailureRate(a=a, b=b), {"a": 0.5, "b": 2}, 0.927221476831),
        (rq.Gompertz(rate=a, growth=b), {"a": 0.5, "b": 1}, 1.24947390264),
        (rq.ExponentiatedExponential(shape=a, scale=1), {"a": 1.3}, 1.71287850229),
        (rq.Lognormal(a, b), {"a": 0, "b": 0.5}, 1.44626727463),
        (rq.Gamma(shape=k, rate=1), {"k": 1.5}, 2.13661977237),
    ],
)
def test_the_mean_of_a_hot_pair(life, values, mean):
    typed = rq.from_reliability(life.reliability())
    for pair in (life.improve(rq.Hot()), typed.improve(rq.Hot())):
        general = pickle.loads(pickle.dumps(closed(pair.mttf())))
        symbols = sorted(general.free_symbols, key=str)
        numbers = [values[str(x)] for x in symbols]
        found = [general.subs(values), closed(pair.subs(values).mttf()), sp.lambdify(symbols, general)(*numbers)]
        close(found, mean, 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_closed_form_keeps_its_digits_at_any_scale(unit):
    for life in (rq.LinearFailureRate(a=a / unit, b=b / unit**2), rq.Gompertz(rate=a / unit, growth=b / unit)):
        system = rq.KOutOfN(2, life, life, life)
        for formula, number in [(system.mttf(), rq.Numeric.mean), (system.variance(), rq.Numeric.var)]:
            for values in ({a: 400.0, b: 0.5}, {a: 1e-6, b: 2}):
                found = [formula.subs(values), sp.lambdify([a, b], closed(formula))(values[a], values[b])]
                close(found, number(system.numeric(values)), 1e-9)


def test_a_moment_is_infinite_outside_its_condition():
    pair = LOMAX.improve(rq.Hot())
    assert [pair.mttf().subs({a: x, b: 1}) for x in (sp.S.Half, 1, 2)] == [sp.oo, sp.oo, sp.Rational(5, 3)]
    assert rq.Series(LOMAX, LOMAX).mttf().subs({a: 1, b: 1}) == 1
    assert pair.variance().subs(a, 2) == pair.mean_residual_life().subs(a, 1) == sp.oo
    assert rq.Gompertz(rate=a, growth=-b).improve(rq.Hot()).mttf() == sp.oo


UNIFORM = rq.from_density(1 / (b - a), support=(a, b))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (RAYLEIGH, RAYLEIGH),
        (RAYLEIGH, EXPONENTIAL),
        (rq.Gamma(shape=k, rate=b), rq.Gamma(shape=c, rate=b)),
        (rq.Gamma(shape=k, rate=b), EXPONENTIAL),
        (EXPONENTIAL, rq.Gamma(shape=k, rate=b)),
        (rq.Gompertz(rate=c, growth=b), EXPONENTIAL),
        (rq.Lomax(shape=3, scale=b), EXPONENTIAL),
        (UNIFORM, UNIFORM),
        (rq.Shifted(EXPONENTIAL, b), rq.Exponential(c)),
    ],
    ids=str,
)
def test_standby_in_closed_form(first, second):
    values = {a: 0.4, b: 1.3, c: 0.7, k: 2.5}
    group = rq.Standby(first, second, switch=rq.Switch(probability=0.9))
    one, other = (sp.lambdify(t, x.subs(values), "mpmath") for x in (first.reliability(), second.reliability()))
    density = sp.lambdify(t, first.density().subs(values), "mpmath")
    for time in (0.3, 1.1, 2.2):
        cuts = sorted({0, time, *(x for x in (0.4, 1.3, time - 0.4, time - 1.3) if 0 < x < time)})
        truth = one(time) + 0.9 * mp.quad(lambda u, time=time: density(u) * other(time - u), cuts)
        close(closed(group.reliability()).subs(values).subs(t, time), truth, 1e-12)


def test_a_constant_erfc_does_not_prolong_the_search():
    assert rq.Standby(rq.Lognormal(1.5, 0.75).aged(0.25), rq.Exponential(1)).reliability().has(sp.Integral)


def test_published_values():
    close(closed(rq.Rayleigh(scale=1).improve(rq.Cold()).reliability(2)), 0.684817772501, 1e-11)
    same(rq.mref(LOMAX, rq.Reduce(), rq.Cold()).expr, (a + 1) / (2 * a))
    close(rq.Lindley(1).quantile(0.5), 1.1461932206, 1e-10)
    close(closed(rq.BurrX(shape=1.5, rate=1).mttf(series=True)), 1.03941546178, 1e-11)
    close(closed(rq.stress_strength(rq.Weibull(shape=2, scale=1), rq.Exponential(1))), 0.54564136077, 1e-10)
    close(rq.Weibull(shape=2, scale=10).aged(5).reliability(2), 0.7866278611, 1e-10)


def test_results_are_compact():
    assert str(RAYLEIGH.quantile(1 - a)) == "sqrt(2)*b*sqrt(-log(a))"
    assert "b**(-2)" not in str(RAYLEIGH.mean_residual_life())
    assert str(LOMAX.mean_residual_life().args[0].expr) == "(b + t)/(a - 1)"
    assert str(rq.Lognormal(a, b).variance()) == "(exp(b**2) - 1)*exp(2*a + b**2)"


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        rq.ExponentiatedWeibull(shape=c, power=a, rate=b),
        rq.BurrX(shape=a, rate=b).improve(rq.Hot()),
        rq.ModifiedWeibull(a=a, b=b, shape=c),
        rq.Parallel(rq.Weibull(shape=c, rate=a), rq.Weibull(shape=1.5, rate=b)),
    ],
    ids=str,
)
def test_series_converge_to_the_moment(model):
    assert model.mttf().has(sp.Integral)
    for point in ({a: 0.6, b: 1.2, c: 0.5}, {a: 2.3, b: 0.8, c: 3}):
        values = {str(x): point[x] for x in model.free_symbols}
        works = sp.lambdify(t, model.subs(values).reliability(), "mpmath")
        truth = mp.quad(lambda x, works=works: 1.5 * x**0.5 * works(x), [0, 1, 4, 30, 300, 3000])
        close([value(closed(model.moment(1.5, series=True)), values, 12)], truth, 1e-9)
        close(closed(model.subs(values).moment(1.5, series=True)), truth, 1e-9)


def test_a_series_has_no_pole_at_its_first_term():
    """Gamma(i/3 + 1) is 1 at i = 0, where (i/3) Gamma(i/3) has no value."""
    pair = rq.Parallel(rq.Weibull(shape=0.5, rate=0.6), rq.Weibull(shape=1.5, rate=1.2))
    (series,) = pair.moment(1.5, series=True).atoms(sp.Sum)
    assert series.function.subs(series.variables[0], 0) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "law"),
    [
        (rq.Gamma(shape=k, scale=b), stats.gamma(2.5, scale=1.3)),
        (rq.Exponential(mean=b).improve(rq.Cold(spares=2)), stats.gamma(3, scale=1.3)),
        (rq.Lognormal(a, c), stats.lognorm(0.7, scale=np.exp(0.4))),
        (rq.BurrXII(c=c, k=k, scale=b), stats.burr12(0.7, 2.5, scale=1.3)),
        (rq.Gompertz(rate=a, growth=1), stats.gompertz(0.4)),
        (rq.Shifted(rq.Weibull(shape=k, scale=b), a), stats.weibull_min(2.5, 0.4, 1.3)),
        (UNIFORM, stats.uniform(0.4, 0.9)),
        (rq.from_cdf("F(x) = exp(-(b/x)^k)"), stats.invweibull(2.5, scale=1.3)),
        (rq.from_generator("G^k", rq.Weibull(shape=c, scale=b)), stats.exponweib(2.5, 0.7, scale=1.3)),
        (rq.from_generator("I_G(k, c)", rq.from_cdf("t", support=(0, 1))), stats.beta(2.5, 0.7)),
    ],
)
def test_quantiles_against_scipy(model, law):
    values, shares = {a: 0.4, b: 1.3, c: 0.7, k: 2.5}, np.array([1e-3, 0.5, 0.99])
    formula = model.quantile(p).subs({x: sp.Rational(str(y)) for x, y in values.items()})
    close([formula.subs(p, x) for x in shares], law.ppf(shares), 1e-10)
    close(sp.lambdify(p, formula)(shares), law.ppf(shares), 1e-10)
    close(
        model.numeric({x: y for x, y in values.items() if x in model.free_symbols}).ppf(shares), law.ppf(shares), 1e-10
    )


def test_the_ends_of_a_quantile_and_where_it_has_no_formula():
    assert (EXPONENTIAL.quantile(0), EXPONENTIAL.quantile(1), UNIFORM.quantile(1)) == (0, sp.oo, b)
    assert rq.Gompertz(rate=1, growth=-1).quantile(0.9) == sp.oo
    assert rq.Series(EXPONENTIAL, rq.Fixed(0.5)).quantile(0.25) == 0
    with pytest.raises(rq.ModelError, match="fractile"):
        rq.ModifiedWeibull(a=a, b=b, shape=c).quantile(p)
    with pytest.raises(rq.ParameterError, match="between 0 and 1"):
        EXPONENTIAL.quantile(2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generator", "cdf"),
    [
        ("G^a", lambda g: g**0.4),
        ("G/(G + a*(1 - G))", lambda g: g / (g + 0.4 * (1 - g))),
        ("(1 + a)*G - a*G^2", lambda g: 1.4 * g - 0.4 * g**2),
        ("1 - (1 - G^a)^b", lambda g: 1 - (1 - g**0.4) ** 1.3),
        ("I_G(a, b)", lambda g: mp.betainc(0.4, 1.3, 0, g, regularized=True)),
    ],
)
def test_generators_in_both_tails(generator, cdf):
    life = rq.from_generator(generator, rq.Weibull(shape=2, scale=1))
    life, times = life.subs({x: {a: 0.4, b: 1.3}[x] for x in life.free_symbols}), [1e-12, 0.7, 9]
    with mp.workdps(120):
        fails = [cdf(1 - mp.exp(-(mp.mpf(time) ** 2))) for time in times]
        works = [1 - x / cdf(mp.mpf(1)) for x in fails]
    close(life.numeric().cdf(times), fails, 1e-11)
    close(life.numeric().sf(times[:2]), works[:2], 1e-11)
    close(life.improve(rq.Reduce(factor=2)).numeric().sf(0.7), works[1] ** 2, 1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        rq.Lomax(shape=2.5, scale=2),
        rq.Weibull(shape=0.7, scale=3),
        rq.Gompertz(rate=1, growth=-1),
        rq.Series(rq.Fixed(0.5), rq.Gamma(shape=1.5, rate=2)),
        rq.Standby(rq.Rayleigh(scale=1), rq.Exponential(2), switch=rq.Switch(probability=0.5)),
        rq.Shifted(rq.Lindley(1), 1),
    ],
    ids=str,
)
def test_transform_and_strength_against_quadrature(model):
    numbers, cuts = model.numeric(), [0, 1e-3, 1, 4, 20, 90]
    truth = mp.quad(lambda x: 0.5 * mp.exp(-0.5 * x) * numbers.cdf(float(x)), cuts)
    close([model.laplace(0.5), model.laplace(s).subs(s, 0.5)], truth, 1e-10)
    close(rq.stress_strength(rq.Exponential(0.5), model), truth, 1e-10)
    close(rq.stress_strength(model, rq.Exponential(0.5)), 1 - truth, 1e-10)


def test_aged_and_shifted_models():
    weibull = rq.Weibull(shape=3, scale=1)
    close(weibull.aged(30).numeric().cdf(1e-15), 2.7e-12, 1e-10)
    close(weibull.aged(30).numeric().sf(1e-3), mp.exp(-(2.7 + 9e-5 + 1e-9)), 1e-10)
    same(EXPONENTIAL.aged(b).reliability(), sp.exp(-a * t))
    late = rq.Shifted(rq.Weibull(shape=0.5, scale=1), 3)
    close(
        [late.numeric().mean(), late.improve(rq.Cold()).numeric().mean(), late.improve(rq.Hot()).mttf()],
        [5, 10, 6.5],
        1e-10,
    )
    agrees_with_simulation(rq.Standby(late, weibull.aged(0.5)))
    with pytest.raises(rq.ParameterError, match="does not survive"):
        UNIFORM.subs({a: 1, b: 2}).aged(3)


def test_a_factor_at_a_time():
    factor = rq.sref(rq.Weibull(shape=2, rate=a), rq.Reduce(), rq.Hot(), at=b)
    works = sp.exp(-((a * b) ** 2))
    same(factor.expr, sp.log(works * (2 - works)) / sp.log(works))
    close(rq.sref(rq.Exponential(1), rq.Reduce(), rq.Cold(), at=[1, 3]).value, 1 - np.log([2, 4]) / [1, 3], 1e-10)
    with pytest.raises(rq.ParameterError, match="either"):
        rq.sref(EXPONENTIAL, rq.Reduce(), rq.Hot(), 0.5, at=1)


def test_general_forms_against_their_instances():
    rates = [0.5, 1, 2, 3.5]
    vote = rq.KOutOfN(k, rq.Exponential("lambda_i"), over=("i", 1, "n"))
    point = {"k": 2, "n": 4, "t": 0.3} | {f"lambda_{i}": x for i, x in enumerate(rates, 1)}
    alive = np.exp(-0.3 * np.array(rates))
    close(value(vote.reliability(), point), 1 - np.prod(1 - alive) * (1 + np.sum(alive / (1 - alive))))
    close(value(closed(vote.mttf()), point), rq.KOutOfN(2, *map(rq.Exponential, rates)).mttf())
    spares = rq.Standby(rq.Gamma(shape=k, rate=a), over=("i", 1, "n"), switch=rq.Switch(probability=p))
    tails = stats.gamma([1.5, 3, 4.5], scale=0.5).sf(2)
    close(value(spares.reliability(), {"k": 1.5, "a": 2, "n": 3, "p": 0.8, "t": 2}), tails @ [0.2, 0.16, 0.64])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "quantity", "options", "words", "number"),
    [
        (LOMAX.improve(rq.Hot()), "mttf", {"values": {a: 3, b: 2}}, "u = t/b", 1.6),
        (LOMAX, "mean_residual_life", {"values": {a: 3, b: 2}, "at": 1}, "DLMF 5.12.3", 1.5),
        (rq.BurrX(shape=1.5, rate=1), "mttf", {"series": True}, "binomial series", 1.03941546178),
        (rq.Lindley(1), "quantile", {"at": 0.5}, "Lambert", 1.1461932206),
        (rq.Gamma(shape=1.5, rate=1), "laplace", {"at": 3}, "DLMF 5.2.1", 0.125),
        (rq.Weibull(shape=2, scale=1), "stress_strength", {"stress": rq.Exponential(1)}, "DLMF 7.7.3", 0.54564136077),
        (rq.Weibull(shape=2, scale=10).aged(5), "reliability", {"at": 2}, "r(5 + t)/r(5)", 0.7866278611),
        (rq.Exponential(1), "sref", {"at": 1, "reduction": rq.Reduce(), "standard": rq.Cold()}, "", 1 - np.log(2)),
    ],
)
def test_derivations(model, quantity, options, words, number):
    derivation = pickle.loads(pickle.dumps(rq.derive(model, quantity, **options)))
    assert words in " ".join(str(derivation).split()) and r"\begin" in rq.latex(derivation)
    close([derivation.value, closed(derivation.result).subs(options.get("values", {}))], number, 1e-10)


def test_verify_judges_the_new_quantities():
    assert rq.verify(r"\frac{b (3a - 1)}{(a - 1)(2a - 1)}", rq.derive(LOMAX.improve(rq.Hot()), "mttf"), given=a > 1)
    assert rq.verify(r"b ((1 - p)^{-1/a} - 1)", rq.derive(LOMAX, "quantile"))
    assert not rq.verify(r"b (p^{-1/a} - 1)", rq.derive(LOMAX, "quantile"))
    assert rq.verify(r"a / (a + s)", rq.derive(EXPONENTIAL, "laplace"))


@pytest.mark.slow
def test_floats_in_an_integral_that_stays_one():
    mean = rq.from_generator("I_G(a,b)", rq.Weibull(shape=2, scale=1)).mttf()
    expected = mp.quad(lambda x: mp.betainc(0.5, 2, 0, mp.exp(-x * x), regularized=True), [0, 1, 3, 12])
    close(sp.N(mean.subs({x: {"a": 2, "b": 0.5}[x.name] for x in mean.free_symbols})), expected, 1e-10)


def test_a_bounded_law_at_a_symbolic_age():
    close(value(rq.from_cdf("t/2", support=(0, 2)).aged("x").reliability(), {"x": 0.5, "t": 1}), 1 / 3)
    close(value(rq.from_cdf("t/b", support=(0, "b")).aged(1).reliability(), {"b": 4, "t": 1}), 2 / 3)


def test_terms_that_diverge_at_0_are_not_integrated_one_by_one():
    """The first is Frullani's integral, and the second has the antiderivative 2 (exp(-t) - 1)/t."""
    close(rq.from_reliability("(1 - exp(-t)) exp(-t)/t").mttf(), np.log(2))
    close(rq.from_reliability("2 (1 - (1 + t) exp(-t))/t^2").mttf(), 2)


def test_a_formula_without_a_closed_form_can_be_pickled():
    for formula in (rq.from_scipy(stats.rice(1)).reliability(), rq.Weibull(shape=2, scale=1).renewal_function()):
        loaded = pickle.loads(pickle.dumps(formula))
        assert loaded == formula and float(loaded.subs(t, 1)) == float(formula.subs(t, 1))


def test_a_mean_where_the_logarithms_of_two_parts_overflow_together():
    part = rq.Weibull(shape=2, rate=2)
    numbers = rq.Parallel(rq.KOutOfN(2, part, part, part), rq.Fixed(0.5)).numeric()
    assert numbers.mean() == np.inf and numbers.logsf(5e153) == np.log(0.5)
