"""Missions in phases, against enumeration of the phase in which each part fails."""

import pickle
from itertools import product

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from checks import close

import reliq as rq
from reliq.model.scale import cancelling_scale

A, B, C = rq.Exponential(0.3).named("a"), rq.Weibull(shape=2, scale=3).named("b"), rq.Exponential(0.2).named("c")
MISSION = rq.Phased((rq.Parallel(A, B), 1), (rq.KOutOfN(2, A, B, C), 0.5), (rq.Series(C, rq.Parallel(A, B)), 2))
LAWS = {"a": lambda x: mp.exp(-3 * x / 10), "b": lambda x: mp.exp(-(x**2) / 9), "c": lambda x: mp.exp(-x / 5)}
RULES = [lambda a, b, c: a or b, lambda a, b, c: a + b + c >= 2, lambda a, b, c: c and (a or b)]
X, Y = (rq.Exponential("lambda").named(name) for name in "xy")
PAIR = rq.Phased((rq.Series(X, Y), "u"), (rq.Parallel(X, Y), "v"))


def enumerated(time, **laws):
    ends = [mp.mpf(end) for end in (1, 1.5) if end <= time] + [mp.mpf(time)]
    lasts = [[1, *map(law, ends), 0] for law in (LAWS | laws).values()]
    return sum(
        mp.fprod(own[n] - own[n + 1] for own, n in zip(lasts, failures, strict=True))
        for failures in product(range(len(ends) + 1), repeat=3)
        if all(RULES[phase](*[n > phase for n in failures]) for phase in range(len(ends)))
    )


@pytest.mark.parametrize("time", [1e-9, 0.5, 1, 1.2, 1.5, 3.5, 60])
def test_formula_floats_and_digits(time):
    with mp.workdps(60):
        works = enumerated(time)
        fails, density = 1 - works, (works - enumerated(mp.mpf(time) + mp.mpf(1e-25))) * 1e25
    numbers = MISSION.numeric()
    found = [MISSION.reliability(time), numbers.sf(time), numbers.cdf(time), numbers.pdf(time)]
    assert list(map(float, found)) == pytest.approx(list(map(float, [works, works, fails, density])), rel=1e-11, abs=0)
    assert float(MISSION.numeric(digits=30).sf(time)) == pytest.approx(float(works), rel=1e-14, abs=0)


def test_mean_quantile_and_simulation():
    mean = float(mp.quad(enumerated, [0, 1, 1.5, 10, 150], method="gauss-legendre", maxdegree=4))
    assert MISSION.numeric().mean() == pytest.approx(mean, rel=1e-8)
    in_the_jump = 1 - float(enumerated(1.5) + enumerated(1.5 - 1e-9)) / 2
    assert MISSION.numeric().ppf(in_the_jump) == pytest.approx(1.5)
    lives = MISSION.numeric().rvs(40_000, random_state=1)
    assert np.mean(lives > 1.5) == pytest.approx(float(enumerated(1.5)), abs=0.01)


def test_symbolic_durations():
    rate, u, v = (PAIR.symbols[name] for name in ("lambda", "u", "v"))
    expected = sp.exp(-2 * rate * u) * (2 * sp.exp(-rate * v) - sp.exp(-2 * rate * v))
    assert sp.expand(PAIR.reliability(u + v) - expected) == 0
    assert sp.simplify(PAIR.mttf() - (1 + 2 * sp.exp(-2 * rate * u)) / (2 * rate)) == 0


def test_sweep():
    first = np.array([0.5, 1, 4])
    assert PAIR.numeric({"lambda": 1, "u": first, "v": 1}).mean() == pytest.approx(0.5 + np.exp(-2 * first))


def test_verify_names_the_product():
    rate, u, v = (PAIR.symbols[name] for name in ("lambda", "u", "v"))
    mission = rq.Phased((rq.Parallel(X, Y), u), (rq.Series(X, Y), v))
    printed = (2 * sp.exp(-rate * u) - sp.exp(-2 * rate * u)) * sp.exp(-2 * rate * v)
    assert "multiplied" in str(rq.verify(printed, rq.derive(mission, "reliability", at=u + v)))


@pytest.mark.parametrize(
    ("change", "law"),
    [
        (rq.Hot("a"), lambda x: 1 - (1 - LAWS["a"](x)) ** 2),
        (rq.Cold("a"), lambda x: (1 + 3 * x / 10) * LAWS["a"](x)),
        (rq.Reduce("a", by="time", factor=0.5), lambda x: LAWS["a"](x / 2)),
        (rq.Overhaul("a", every=0.7), LAWS["a"]),
    ],
)
def test_an_improvement_holds_in_every_phase(change, law):
    assert MISSION.improve(change).numeric().sf(3) == pytest.approx(float(enumerated(3, a=law)))


def test_reducing_time_keeps_the_durations():
    slower = {name: lambda x, law=law: law(x / 2) for name, law in LAWS.items()}
    reduced = MISSION.improve(rq.Reduce(by="time", factor=0.5))
    assert reduced.numeric().sf(2) == pytest.approx(float(enumerated(2, **slower)))


def test_aged():
    assert MISSION.aged(1.2).numeric().sf(1) == pytest.approx(float(enumerated(2.2) / enumerated(1.2)))


def test_common_cause():
    mission = rq.common_cause(PAIR, ["x", "y"], 0.5).subs({"lambda": 1, "u": 1, "v": 1})
    assert mission.numeric().sf(2) == pytest.approx(np.exp(-1.5) * (2 * np.exp(-1) - np.exp(-1.5)))


def test_a_mission_as_a_unit_in_standby():
    mission = rq.Phased((rq.Parallel(X, Y), 1), (rq.Series(X, Y), 1)).subs({"lambda": 1})
    numbers = rq.Standby(mission, rq.Exponential(1)).numeric()
    assert np.mean(numbers.rvs(40_000, random_state=1) > 2) == pytest.approx(numbers.sf(2), abs=0.01)


def test_it_is_one_part_of_a_structure():
    system = rq.Series(MISSION.named("mission"), rq.Exponential(1).named("d"))
    assert rq.minimal_cuts(system) == (("mission",), ("d",))


def test_it_is_stored_and_shown():
    assert pickle.loads(pickle.dumps(MISSION)) == MISSION
    assert "phase 2" in MISSION._repr_svg_()
    assert "phases are not independent" in " ".join(str(rq.derive(PAIR)).split())


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: rq.Phased((rq.Exponential(1), 1)), "no name"),
        (lambda: rq.Phased((A, 1), (rq.Exponential(1).named("a"), 1)), "two different"),
        (lambda: rq.Phased((A, 0)), "positive"),
        (lambda: rq.Phased((rq.KOutOfN("k", A, B), 1)), "Give k a value"),
        (lambda: rq.Phased(A, 1), "pairs"),
        (lambda: rq.Phased((rq.Standby(A, B).named("group"), 1), (A, 1)), "second time"),
        (lambda: rq.Series(MISSION, A), "second time"),
        (lambda: rq.Repairable(MISSION, repair=rq.Exponential(1)), "mission"),
        (lambda: rq.Repairable(MISSION).improve(rq.ProofTest(every=1)), "mission"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(rq.ReliqError, match=cause):
        build()


def test_factor():
    mission = PAIR.subs({"lambda": 1, "u": 1, "v": 1})
    rate = float(rq.mref(mission, rq.Reduce(by="time"), rq.Hot("x")))
    assert mission.improve(rq.Hot("x")).numeric().mean() == pytest.approx((1 + 2 * np.exp(-2 * rate)) / (2 * rate))


def test_a_failure_at_the_change_counts_against_both_phases():
    mission = rq.Phased((rq.Deterministic(1).named("d"), 1), (A, 1))
    assert float(mission.reliability(1.5)) == mission.numeric().sf(1.5) == 0
    assert set(mission.numeric().rvs(5, random_state=1)) == {1}


def test_allocation():
    options = {name: [rq.Option(rq.Hot(), cost=1)] for name in "abc"}
    best = max(enumerated(3, **{name: lambda x, law=law: 1 - (1 - law(x)) ** 2}) for name, law in LAWS.items())
    assert rq.allocate(MISSION, options, budget=1, at=3).model.numeric().sf(3) == pytest.approx(float(best))


def test_a_rate_cancels_only_if_the_durations_go_with_it():
    assert cancelling_scale([PAIR.subs({"u": 1, "v": 1})], []) is None
    assert cancelling_scale([PAIR.subs({"u": "1/lambda", "v": "2/lambda"})], []).unit == 1 / PAIR.symbols["lambda"]


def test_its_importance_and_signature_are_those_of_one_part():
    system = rq.Parallel(MISSION.named("mission"), rq.Exponential(1).named("d"))
    found = rq.importance(system, "birnbaum", 2)
    close([found["mission"], found["d"]], [1 - mp.exp(-2), 1 - enumerated(2)])
    assert list(rq.signature(system)) == [0, 1]
    assert list(rq.signature(MISSION)) == [1]


def test_ranking_tries_each_part():
    table = rq.ranking(MISSION, rq.Hot(), at=2)
    doubled = {name: enumerated(2, **{name: lambda x, law=law: 1 - (1 - law(x)) ** 2}) for name, law in LAWS.items()}
    assert list(table.axes[0].labels) == sorted(doubled, key=doubled.get, reverse=True)
    for name, (result, _, factor) in zip(table.axes[0].labels, table.values, strict=True):
        reduced = enumerated(2, **{name: lambda x, law=LAWS[name], factor=factor: law(x) ** factor})
        close([result, reduced], doubled[name], 1e-9)


def test_a_phase_may_be_a_vote_with_weights_that_are_not_whole():
    mission = rq.Phased((rq.KOutOfN(2.5, A, B, C, weights=[2, 0.5, 0.5]), 1), (rq.Series(C), 1))
    close(mission.numeric().sf(2), LAWS["a"](mp.mpf(1)) * LAWS["c"](mp.mpf(2)))
