"""Reliabilities that jump after time 0, against hand values and simulation, and the areas under R."""

import pickle
from math import erf, exp, inf, pi, sqrt

import numpy as np
import pytest
import sympy as sp

import reliq as rq
from reliq import Deterministic, Exponential, Mixture, Series, Standby, Switch
from reliq.model.engines.jumps import jumps_of
from reliq.model.engines.model_breakpoints import breakpoints_of

WEAR = rq.Weibull(shape=2, scale=1)
CUT = Series(Exponential(1), Deterministic(0.7))
MIXED = Mixture([Deterministic(0.1), Exponential(2)], [0.4, 0.6])
MODELS = {
    "fixed pair": Standby(Deterministic(0.1), Deterministic(0.7)),
    "cold": Standby(CUT, MIXED),
    "tie with a dormant life": Standby(Deterministic(0.1), Deterministic(0.7), WEAR, dormant=Deterministic(0.8)),
    "switch lives": Standby(WEAR, WEAR, switch=Switch(in_service=Deterministic(0.3), waiting=Deterministic(0.7))),
    "stranded": Standby(MIXED, MIXED, MIXED, switch=Switch(waiting=Exponential(1))),
    "switch cut off": Standby(MIXED, MIXED, MIXED, switch=Switch(waiting=Deterministic(0.7))),
    "carried age": Standby(CUT, WEAR, dormant=Exponential(1), carry_age=True),
    "shifted": rq.Shifted(Mixture([Deterministic(0.7), rq.Fixed(0)], [0.5, 0.5]), 0.1),
    "aged": Series(WEAR, Deterministic(0.8)).aged(0.1),
    "minimal repair": MIXED.improve(rq.MinimalRepair()),
    "load": rq.LoadSharing(CUT, CUT, factors=[2]),
    "vote": rq.KOutOfN(2, CUT, MIXED, WEAR).improve(rq.Reduce(factor=0.5)),
}


def close(value):
    return pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_numbers_and_jumps_agree_with_simulation(name):
    model = MODELS[name]
    numbers, times = model.numeric(), [0.1, 0.3, 0.7, 0.8, 1.1]
    lives = numbers.rvs(40_000, random_state=1)
    assert numbers.sf(times) == pytest.approx([np.mean(lives > time + 1e-12) for time in times], abs=0.01)
    assert numbers.mean() == pytest.approx(lives.mean(), rel=0.02)
    for time, mass in jumps_of(model):
        assert float(time) in map(float, breakpoints_of(model))
        assert float(mass) == pytest.approx(np.mean(abs(lives - float(time)) < 1e-12), abs=0.01)


def test_a_fixed_life():
    life, (a, s) = Deterministic("a"), sp.symbols("a s")
    assert (life.mttf(), life.variance(), life.laplace("s"), life.quantile("p")) == (a, 0, sp.exp(-a * s), a)
    assert life.numeric({"a": [1, 2, 3]}).sf(2).tolist() == [0, 0, 1]
    assert Deterministic(0.3).numeric().var() == 0
    assert life.improve(rq.Reduce(by="time", factor=2)).mttf() == a / 2
    assert pickle.loads(pickle.dumps(life)) == life
    with pytest.raises(rq.ParameterError, match=r"Fixed\(0\)"):
        Deterministic(0)


def test_masses():
    a = sp.Symbol("a")
    assert jumps_of(WEAR) == []
    assert jumps_of(Series(Exponential(1), Deterministic("a"))) == [(a, sp.exp(-a))]
    assert jumps_of(Series(Deterministic(2), Deterministic(1))) == [(1, 1)]
    ((_, left),) = jumps_of(Series(Exponential(1), Deterministic("a")).aged(1))
    assert left.subs(a, 3) == sp.exp(-2)
    pair = jumps_of(rq.Parallel(Deterministic("a"), Deterministic(2)))
    assert [[mass.subs(a, value) for _, mass in pair] for value in (1, 2, 3)] == [[0, 1], [1, 0], [1, 0]]


def test_a_cut_off():
    ends = np.array([1e-9, 1, 3])
    assert Series(Exponential(1), Deterministic("a")).numeric({"a": ends}).mean() == close(-np.expm1(-ends))
    assert CUT.numeric().isf([0.3, 0]).tolist() == [0.7, 0.7]
    assert abs(CUT.numeric(digits=25).mean() - (1 - sp.exp(sp.Rational(-7, 10))).n(30)) < 1e-24
    assert Mixture([Deterministic(2), rq.Fixed(1)], [0.5, 0.5]).quantile(0.5) == 2


def test_a_spare_after_a_fixed_life():
    model = Standby(Deterministic(0.7), WEAR, switch=Switch(probability=0.9))
    for works in (model.reliability, model.numeric().sf, model.numeric(digits=20).sf):
        assert [float(works(time)) for time in (0.5, 0.7, 1.7)] == close([1, 0.9, 0.9 / exp(1)])
    with pytest.raises(rq.ModelError, match="no jumps"):
        Standby(WEAR, CUT, dormant=Exponential(1), carry_age=True)


def test_ties_and_shares():
    assert rq.stress_strength(Deterministic(1), Deterministic(1)) == 0
    assert float(rq.stress_strength(CUT, CUT)) == close((1 - exp(-1.4)) / 2)
    shares = rq.importance(Series(Exponential(1), Deterministic(1)), "barlow_proschan")
    assert list(map(float, shares.values())) == close([1 - exp(-1), exp(-1)])
    with pytest.raises(rq.ModelError, match="same fixed time"):
        rq.importance(rq.Parallel(CUT.named("a"), Deterministic(0.7)), "barlow_proschan")


def test_a_jump_past_the_target_is_no_root():
    slower = rq.Reduce(by="time")
    assert rq.required_factor(CUT, slower, reliability=0.6, at=1).value == close(-np.log(0.6))
    missed = rq.required_factor(CUT, slower, reliability=0.3, at=1)
    assert missed.value is None
    assert "jumps past" in missed.reason


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_restricted_mean_at_any_scale(scale):
    shares = [0, 1e-20, 0.3, 2, 1e20, inf]
    found = rq.Weibull(shape=2, scale=scale).numeric().restricted_mean(np.multiply(shares, scale))
    assert found == close([scale * sqrt(pi) / 2 * erf(share) for share in shares])


def test_restricted_mean_and_cumulative_hazard():
    assert rq.Lomax(shape=1, scale=1).restricted_mean(2) == sp.log(3)
    assert [float(CUT.restricted_mean(end)) for end in (0.5, 2)] == close([1 - exp(-0.5), 1 - exp(-0.7)])
    assert [CUT.cumulative_hazard(time) for time in (0, 0.5, 0.7)] == [0, sp.S.Half, sp.oo]
    assert WEAR.numeric().cumulative_hazard([0, 1e-100, 1e3, inf]) == close([0, 1e-200, 1e6, inf])
    assert rq.derive(CUT, "restricted_mean", at=2).value == close(1 - exp(-0.7))
    assert rq.derive(WEAR, "cumulative_hazard").result == rq.t**2


def test_allocation_tells_close_cut_offs_apart():
    plant = Series(Exponential(1).named("pump"), Deterministic(1).named("seal"))
    options = {"seal": [rq.Option(rq.Reduce(by="time", factor=x), cost=1) for x in (0.5, 0.499, 0.501)]}
    assert rq.allocate(plant, options, budget=1).value == close(1 - exp(-1 / 0.499))


@pytest.mark.parametrize("life", [rq.Lognormal("mu", "sigma"), rq.from_cdf("exp(-1/t)"), rq.from_cdf("exp(-t^(-k))")])
def test_a_life_works_at_the_time_when_it_starts(life):
    assert Standby(Deterministic("d"), life).reliability("d") == rq.Shifted(life, 1).reliability(1) == 1
    assert life.improve(rq.Overhaul(every=2)).reliability(2).equals(life.reliability(2))


def test_lambdify_takes_the_limit_where_a_lognormal_life_starts():
    pair = rq.Parallel(rq.Lognormal(1, 0.5), Exponential(1))
    assert sp.lambdify(rq.t, pair.reliability())(np.zeros(1)) == [1]


def test_digits_where_a_life_starts_that_is_slow_to_fail():
    """F is of the order of t^2 there, and is computed as 1 less terms near 1."""
    pair = Standby(Exponential(1), Exponential(2))
    works = 2 * exp(-1) - exp(-2)
    assert float(pair.improve(rq.Overhaul(every=1)).numeric(digits=20).cdf(1)) == pytest.approx(1 - works)
    assert rq.Shifted(pair, 1).numeric(digits=20).cdf(0.5) == 0
    lasting = Standby(rq.Fixed(0.5), rq.Weibull(shape=2, scale=1))
    assert float(Standby(Exponential(1), lasting).numeric(digits=20).sf(1)) == pytest.approx(
        Standby(Exponential(1), lasting).numeric().sf(1)
    )
