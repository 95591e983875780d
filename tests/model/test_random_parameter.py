"""A shared random parameter, against hand derivations, mpmath, enumeration and simulation."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import reliq as rq

UNIT = rq.Exponential("x")
PAIR = rq.Parallel(UNIT.named("p"), UNIT.named("q"))
GAMMA = rq.Gamma(shape=3, rate=2)
TWO_VALUES = rq.Mixture([rq.Deterministic(1), rq.Deterministic(3)], [0.25, 0.75])
SHARED = rq.random_parameter(PAIR, "x", GAMMA)
GENERAL = rq.random_parameter(PAIR, "x", rq.Gamma(shape="a", rate="b"))
DISCRETE = rq.random_parameter(PAIR, "x", TWO_VALUES)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def enumerated(model, time):
    return 0.25 * model.numeric({"x": 1}).sf(time) + 0.75 * model.numeric({"x": 3}).sf(time)


def test_closed_forms_with_their_condition():
    a, b = GENERAL.symbols["a"], GENERAL.symbols["b"]
    assert rq.random_parameter(UNIT, "x", rq.Gamma(shape="a", rate="b")).reliability() == (b / (b + rq.t)) ** a
    (mean, condition), otherwise = GENERAL.mttf().args
    assert sp.cancel(mean - 3 * b / (2 * (a - 1))) == 0 and condition == (a > 1) and otherwise == (sp.oo, True)
    assert SHARED.moment(3) == sp.oo
    assert list(GENERAL.numeric({"a": [0.5, 1, 3], "b": 2}).mean()) == [np.inf, np.inf, 1.5]


@pytest.mark.parametrize(("shape", "scale"), [(3, 1e9), (0.2, 1e-12)])
@pytest.mark.slow
def test_both_tails_at_any_scale(shape, scale):
    numbers = rq.random_parameter(UNIT, "x", rq.Gamma(shape=shape, rate=scale)).numeric()
    times = np.array([1e-40, 1e-3, 1, 1e4, 1e150])
    hazard = shape * np.log1p(times)
    assert numbers.logsf(times * scale) == close(-hazard)
    assert numbers.cdf(times * scale) == close(-np.expm1(-hazard))


def test_a_quantile():
    assert rq.random_parameter(UNIT, "x", rq.Exponential(2)).numeric().ppf(0.1) == close(2 / 9)


def test_digits():
    found = rq.random_parameter(UNIT, "x", rq.Exponential(2)).numeric(digits=20).sf(1)
    assert abs(3 * found - 2) < 1e-19


def test_an_integral_where_there_is_no_closed_form():
    model = rq.random_parameter(UNIT, "x", rq.Lognormal(mu=0, sigma=1))
    expected = float(mpmath.quad(lambda z: mpmath.npdf(z) * mpmath.exp(-mpmath.exp(z)), [-12, -3, 0, 2, 5]))
    assert float(model.reliability(1)) == close(expected)
    assert model.numeric().sf(1) == close(expected)
    assert model.mttf() == sp.exp(sp.S.Half)


def test_simulation_and_a_standby_of_the_whole():
    for model in (SHARED, DISCRETE.improve(rq.Cold())):
        numbers = model.numeric()
        assert np.mean(numbers.rvs(40_000, random_state=1) > 1) == pytest.approx(float(model.reliability(1)), abs=0.01)


def test_a_probability_needs_a_law_within_its_range():
    pair = rq.Parallel(rq.Fixed("x"), rq.Fixed("x"))
    assert rq.random_parameter(pair, "x", rq.from_scipy(stats.beta(2, 3))).reliability() == sp.Rational(3, 5)
    for law in (GAMMA, rq.Gamma(shape="a", rate=1), TWO_VALUES):
        with pytest.raises(rq.ParameterError, match="outside its range"):
            rq.random_parameter(pair, "x", law)
    with pytest.raises(rq.ParameterError, match="outside its range"):
        rq.random_parameter(pair, "x", rq.Deterministic("c")).numeric({"c": [0.5, 2]})


def test_the_symbol_is_bound():
    assert not SHARED.free_symbols
    for give in (SHARED.subs, SHARED.numeric):
        with pytest.raises(rq.ParameterError, match="random parameter"):
            give({"x": 1})
    with pytest.raises(rq.ModelError, match="also used outside"):
        rq.Series(SHARED, UNIT)
    with pytest.raises(rq.ModelError, match="also used outside"):
        GENERAL.subs({"a": "x"})
    assert pickle.loads(pickle.dumps(GENERAL)) == GENERAL


def test_improvements():
    for change in (rq.Hot("p"), rq.Cold("p"), rq.Reduce(factor=0.5), rq.Reduce(by="time", factor=0.5)):
        assert DISCRETE.improve(change).numeric().sf(1) == close(enumerated(PAIR.improve(change), 1))
    assert DISCRETE.improve(rq.Hot()).numeric().cdf(1) == close((1 - enumerated(PAIR, 1)) ** 2)
    assert rq.mref(SHARED, rq.Reduce(), rq.Hot("p")).value == close(9 / 11)


def test_an_atom_beside_a_density():
    law = rq.Series(rq.Exponential(1), rq.Deterministic(2))
    expected = (1 - np.exp(-4)) / 2 + np.exp(-4)
    model = rq.random_parameter(UNIT, "x", law)
    assert model.numeric().sf(1) == close(expected)
    assert float(model.reliability(1)) == close(expected)


def test_a_common_cause_inside():
    joined = rq.common_cause(DISCRETE, ["p", "q"], 0.1)
    assert joined.numeric().sf(1) == close(enumerated(rq.common_cause(PAIR, ["p", "q"], 0.1), 1))


@pytest.mark.slow
def test_allocation_and_ranking():
    options = {"p": [rq.Option(rq.Hot(), cost=1)], "q": [rq.Option(rq.Reduce(factor=0.5), cost=1)]}
    best = max(enumerated(PAIR.improve(x), 1) for x in (rq.Hot("p"), rq.Reduce("q", factor=0.5)))
    assert rq.allocate(DISCRETE, options, budget={"cost": 1}, at=1).value == close(best)
    assert {"p", "q"} <= set(str(rq.ranking(DISCRETE, rq.Hot())).split())


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: rq.importance(model, "birnbaum"),
        rq.minimal_cuts,
        rq.signature,
        lambda model: rq.Repairable(model, rq.Exponential(1)),
        lambda model: rq.Repairable(model).improve(rq.ProofTest(every=1)),
        lambda model: model.improve(rq.Overhaul(every=1)),
        lambda model: model.improve(rq.MinimalRepair()),
        lambda model: rq.LoadSharing(model, model, factors=[2]),
    ],
)
def test_what_needs_independence_refuses(ask):
    with pytest.raises(rq.ModelError, match="random parameter"):
        ask(SHARED)


@pytest.mark.slow
def test_a_derivation_and_the_usual_slips():
    derivation = rq.derive(GENERAL, "mttf")
    assert "independent" not in str(derivation)
    assert "mean of the random parameter" in str(rq.verify("3*b/(2*a)", derivation))
    assert "separately for each part" in str(rq.verify("1 - (1 - (2/(2 + t))^3)^2", rq.derive(SHARED)))


def test_a_size_or_a_fixed_time_cannot_be_drawn():
    with pytest.raises(rq.ModelError, match="n is a size"):
        rq.random_parameter(rq.Parallel(UNIT, over=("i", 1, "n")), "n", TWO_VALUES)
    with pytest.raises(rq.ModelError, match="d sets a fixed time"):
        rq.random_parameter(rq.Series(UNIT, rq.Deterministic("d")), "d", GAMMA)


def test_the_mean_of_a_standby_comes_from_those_of_its_units():
    """The mean life given x is 1/x, whose own mean is 1 under this gamma law, and infinite under an exponential."""
    for law, mean in [(GAMMA, 2), (rq.Exponential(1), np.inf)]:
        assert rq.Standby(rq.random_parameter(UNIT, "x", law), rq.Exponential(1)).numeric().mean() == close(mean)


@pytest.mark.slow
def test_a_moment_that_is_only_just_infinite_inside_a_structure():
    """R falls like 1/t. For the Weibull it is 1/(2 t^2), which is still so where (x t)^2 overflows for most x."""
    block = rq.random_parameter(UNIT, "x", rq.Exponential(1))
    assert rq.Parallel(block, rq.Exponential(1)).numeric().mean() == np.inf
    block = rq.random_parameter(rq.Weibull(shape=2, rate="x"), "x", rq.Gamma(shape=2, rate=1))
    assert block.numeric().logsf(1e299) == close(-np.log(2) - 2 * np.log(1e299))
