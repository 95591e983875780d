import pickle
from math import exp, expm1, inf

import numpy as np
import pytest
import sympy as sp

import reliq as rq
from reliq.errors import AccuracyWarning, LimitError, ModelError

PAIR = rq.Parallel(rq.Exponential(0.001), rq.Exponential(0.001))
OVERHAULED = PAIR.improve(rq.Overhaul(every=100))


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def test_a_hot_pair_in_formulas_floats_and_mpmath():
    for mean in (OVERHAULED.mttf(), OVERHAULED.numeric().mean(), OVERHAULED.numeric(digits=25).mean()):
        assert float(mean) == close(11008.3319448)
    for works in (OVERHAULED.reliability(250), OVERHAULED.numeric().sf(250), OVERHAULED.numeric(digits=25).sf(250)):
        assert float(works) == close(0.979634491768)
    assert pickle.loads(pickle.dumps(OVERHAULED)) == OVERHAULED


def test_an_exponential_life_is_unchanged():
    life = rq.Exponential(2).improve(rq.Overhaul(every=0.3))
    assert float(life.moment(3)) == close(6 / 8)
    assert float(life.laplace(1)) == close(2 / 3)
    assert life.numeric().var() == close(1 / 4)
    assert life.numeric().logsf(1e6) == close(-2e6)
    assert life.numeric().cdf(1e-200) == close(2e-200)


def test_rare_failures_keep_their_digits():
    life = rq.Weibull(shape=3, scale=1e5).improve(rq.Overhaul(every=1)).numeric()
    assert life.mean() == close(1e15)
    assert life.cdf(10.5) == close(10.125e-15)
    assert life.isf(exp(-2)) == close(2e15)


def test_simulation_agrees():
    assert OVERHAULED.numeric().rvs(4000, 1).mean() == close(11008, rel=0.06)


def test_a_failure_comes_before_an_overhaul_at_the_same_time():
    for length, mean in ((5, 5), (6, inf)):
        life = rq.Deterministic(length).improve(rq.Overhaul(every=5))
        assert [float(life.mttf()), life.numeric().mean(), life.numeric().rvs(random_state=1)] == close([mean] * 3)


def test_each_new_block_may_be_failed_from_the_start():
    life = rq.Fixed(0.9).improve(rq.Overhaul(every=0.1))
    assert life.reliability(0.3) == sp.Rational(9, 10) ** 4
    assert life.numeric().sf([0, 0.3]) == close(np.array([0.9, 0.9**4]))


def mean_in_series(every, rate):
    worked = -2 * expm1(-(0.001 + rate) * every) / (0.001 + rate) + expm1(-(0.002 + rate) * every) / (0.002 + rate)
    return worked / (-expm1(-rate * every) + expm1(-0.001 * every) ** 2 * exp(-rate * every))


def test_a_mean_across_the_kinks_is_right_or_warns():
    system = rq.Series(PAIR.improve(rq.Overhaul(every="T")), rq.Exponential(1e-7))
    assert system.numeric({"T": 100}).mean() == close(mean_in_series(100, 1e-7))
    with pytest.warns(AccuracyWarning):
        assert system.numeric({"T": 10}).mean() == close(mean_in_series(10, 1e-7), rel=1e-5)
    with pytest.raises(LimitError, match="overhauls inside a standby"):
        rq.Standby(OVERHAULED, PAIR).numeric().sf(9000)


def test_a_second_overhaul_replaces_the_interval():
    assert PAIR.improve(rq.Overhaul(every=7), rq.Overhaul(every=100)) == OVERHAULED


def test_under_repair_it_is_one_unit():
    repair = rq.Exponential(0.1)
    assert rq.Repairable(OVERHAULED, repair).numeric().unavailability() == close(10 / 11018.3319448)
    with pytest.raises(ModelError, match="repaired or tested"):
        rq.Repairable(PAIR, repair).improve(rq.Overhaul(every=100))


def test_the_residual_life_of_a_block_that_ends():
    """At an overhaul it is the mean life, which is the area 3/4 of one interval over the chance 1/2 of failing."""
    block = rq.from_cdf("t/2", support=(0, 2)).improve(rq.Overhaul(every=1))
    assert float(block.mean_residual_life(1)) == pytest.approx(1.5, rel=1e-9)


def test_a_mean_is_infinite_only_for_the_values_at_which_no_interval_can_fail():
    block = rq.Deterministic("d").improve(rq.Overhaul(every=1))
    assert [block.mttf().subs(block.symbols["d"], d) for d in (sp.S.Half, 2)] == [sp.S.Half, sp.oo]
    late = rq.Shifted(rq.Exponential(1), 1).improve(rq.Overhaul(every="T"))
    assert rq.Parallel(late, rq.Exponential(1)).mttf() != sp.oo
