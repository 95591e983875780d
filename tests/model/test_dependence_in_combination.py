"""Copulas, random parameters, missions and weighted votes, where they meet. The values are derived by hand."""

import mpmath as mp
import pytest
import sympy as sp
from checks import close
from scipy import stats

import reliq as rq

A, B, C = (rq.Exponential(rate).named(name) for rate, name in enumerate("abc", 1))
P, Q = (rq.Exponential("x").named(name) for name in "pq")
CLAYTON, RATE = rq.Copula("clayton", 2, joins="reliability"), rq.Gamma(shape=3, rate=2)


def clayton(u, v):
    return (u**-2 + v**-2 - 1) ** -0.5


def mean_over_the_rate(given):
    return mp.quad(lambda x: given(x) * 4 * x**2 * mp.exp(-2 * x), [0, 1, 5, 40])


def mission(first, second):
    return rq.Phased((rq.Series(first, second), 0.3), (rq.Parallel(first, second), 1))


def test_a_copula_in_a_weighted_vote_and_in_a_line():
    a, b, c = (mp.exp(-rate / 2) for rate in (1, 2, 3))
    vote = rq.dependent(rq.KOutOfN(3, A, B, C, weights=[2, 1, 1]), ["a", "b"], CLAYTON)
    line = rq.dependent(rq.ConsecutiveKOutOfN(2, A, B, C), ["a", "b"], CLAYTON)
    close(vote.numeric().sf(0.5), a * c + clayton(a, b) * (1 - c))
    close(line.numeric().sf(0.5), b + (a - clayton(a, b)) * c)


def test_a_random_parameter_of_a_mission():
    right = mean_over_the_rate(lambda x: 2 * mp.exp(-1.3 * x) - mp.exp(-2 * x))
    close(rq.random_parameter(mission(P, Q), "x", RATE).numeric().sf(1), right, 1e-10)


def test_a_random_parameter_of_joined_parts():
    pair = rq.dependent(rq.Parallel(P, Q), ["p", "q"], CLAYTON)
    right = mean_over_the_rate(lambda x: 2 * mp.exp(-x) - clayton(mp.exp(-x), mp.exp(-x)))
    close(rq.random_parameter(pair, "x", RATE).numeric().sf(1), right, 1e-10)


def test_a_copula_reaches_into_no_mission_or_other_dependent_block():
    with pytest.raises(rq.ModelError, match="a mission or another dependent block"):
        rq.dependent(mission(A, B), ["a", "b"], CLAYTON)
    with pytest.raises(rq.ModelError, match="a mission or another dependent block"):
        rq.dependent(rq.random_parameter(rq.Parallel(P, Q), "x", RATE), ["p", "q"], CLAYTON)


def test_a_joined_part_is_not_used_outside_its_block():
    with pytest.raises(rq.ModelError, match="used a second time"):
        rq.Series(rq.dependent(rq.Parallel(A, B), ["a", "b"], CLAYTON), rq.Parallel(B, C))


def test_the_density_where_a_part_has_no_formula():
    """Its R is a named function, which has no derivative. The density is set against a central difference."""
    odd = rq.from_scipy(stats.rice(1)).named("odd")
    joined = rq.dependent(rq.Parallel(odd, A), ["odd", "a"], CLAYTON)
    for model in (joined, mission(odd, A)):
        early, late = model.numeric().sf([1 - 1e-5, 1 + 1e-5])
        close(model.density(1), (early - late) / 2e-5, 1e-8)


def test_joined_parts_as_a_spare():
    pair = rq.dependent(rq.Series(A, B), ["a", "b"], CLAYTON)
    right = mp.exp(-1) + mp.quad(lambda u: mp.exp(u - 1) * clayton(mp.exp(-u), mp.exp(-2 * u)), [0, 1])
    close(rq.Standby(rq.Exponential(1), pair).numeric().sf(1), right, 1e-10)


def test_a_block_that_is_named_in_two_places_gets_one_spare():
    block = rq.Series(A, B)
    assert rq.Series(block.named("x"), block.named("x")).improve(rq.Hot("x")).mttf() == sp.Rational(1, 2)


def test_the_density_of_a_reduced_life_that_ends():
    life = rq.from_cdf("t/2", support=(0, 2)).improve(rq.Reduce(factor=3))
    assert [life.density().subs(rq.t, time) for time in (1, 3)] == [sp.Rational(3, 8), 0]


def test_a_load_on_like_parts_that_may_last():
    """With the factor 2, the group lasts until the parts' hazard H reaches a sum of two exponentials of rate 2."""
    part = rq.Mixture([rq.Weibull(shape=2, scale=1), rq.Fixed(1)], [0.5, 0.5])
    group = rq.LoadSharing(part, part, factors=[2])
    close([group.reliability(sp.oo), group.numeric().sf(30)], (1 + 2 * mp.log(2)) / 4)
