"""Proof tests. The expected values are integrals in mpmath, Markov chains stepped by scipy, and simulation."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from checks import TRIALS
from scipy.linalg import expm

import reliq as rq

E, Proof = rq.Exponential, rq.ProofTest
A, B, C = (E(1e-5).named(name) for name in "abc")
YEARLY = Proof(every=8760)


def close(found, expected, tolerance=1e-10):
    np.testing.assert_allclose(np.array(found, dtype=float), np.array(expected, dtype=float), rtol=tolerance)


def under(model, *tests, **policy):
    return rq.Repairable(model, **policy).improve(*tests)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (under(A, YEARLY), 0.0425485655782),
        (under(A, YEARLY, repair=E(mean=8)), 0.0426187378375),
        (under(rq.Parallel(A, B), YEARLY), 0.00239652525994),
        (under(rq.Parallel(A, B), YEARLY, Proof("b", every=8760, first=4380)), 0.00151733612844),
        (under(rq.common_cause(rq.Parallel(A, B), ["a", "b"], 0.1), YEARLY), 0.00630828335303),
        (under(rq.common_cause(rq.Parallel(A, B), ["a", "b"], 0.1), Proof("a", "b", every=8760)), 0.00630828335303),
        (under(A, YEARLY, rq.Hot(common_cause=0.1)), 0.00630828335303),
        (under(rq.KOutOfN(2, A, B, C), YEARLY), 0.00688674108016),
        (under(rq.Series(E(7e-6).named("a"), E(3e-6)), YEARLY, Proof("a", every=2190)), 0.0205440734081),
        (under(rq.Weibull(scale=20000, shape=2), YEARLY), 0.198149352822),
    ],
)
def test_known_averages(system, expected):
    close([system.numeric().unavailability(), system.unavailability()], expected)
    assert pickle.loads(pickle.dumps(system)) == system


def test_the_formula_of_one_part():
    valve = under(E("lambda"), Proof(every="tau"))
    x = valve.symbols["lambda"] * valve.symbols["tau"]
    assert sp.simplify(valve.unavailability() - 1 + (1 - sp.exp(-x)) / x) == 0
    close(valve.subs({"lambda": 1, "tau": 2}).unavailability(5), -np.expm1(-1))
    assert str(valve.numeric({"lambda": 1, "tau": 1}, digits=25).availability()) == str(sp.N(1 - sp.exp(-1), 25))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_tiny_average_keeps_its_digits(count):
    x = 10 ** (-20 / count)
    with mp.workdps(60):
        expected = mp.quad(lambda u: (-mp.expm1(-x * u) / x) ** count, [0, 1]) * mp.mpf(x) ** count
    system = under(rq.Parallel(*[E(x / 1e6)] * count), Proof(every=1e6))
    close([system.numeric().unavailability(), system.unavailability()], expected)


def test_intervals_with_no_common_period():
    def pair_average(interval):
        return under(rq.Parallel(A, B), Proof(every=interval)).numeric().unavailability()

    def four(interval):
        second = rq.Parallel(E(1e-5), E(1e-5)).named("second")
        return under(rq.Parallel(A, B, second), YEARLY, Proof("second", every=interval))

    root = 5000 * sp.sqrt(2)
    expected = pair_average(8760) * pair_average(root)
    close([four(root).unavailability(), four(root).numeric().unavailability()], expected)
    close(four(float(root)).numeric().unavailability(), expected)
    with pytest.warns(UserWarning, match="no common period"):
        four("T").unavailability()
    # In the ratio m : n, two sawteeth have the mean product 1/4 + 1/(12 m n).
    slow = under(rq.Parallel(E(1e-20).named("a"), E(1e-20)), Proof(every=101), Proof("a", every=67))
    close(slow.numeric().unavailability(), 1e-40 * 101 * 67 * (1 / 4 + 1 / (12 * 101 * 67)))


def test_staggered_tests_halve_the_wait_of_a_common_cause():
    pair = rq.common_cause(rq.Parallel(A, B), ["a", "b"], 1e-1)
    system = under(pair, Proof("a", every=8760), Proof("b", every=8760, first=4380))

    def down(u):
        return 1 - mp.exp(-1e-6 * u) * (1 - mp.expm1(-9e-6 * u) * mp.expm1(-9e-6 * (u + 4380)))

    close([system.unavailability(), system.numeric().unavailability()], mp.quad(down, [0, 4380]) / 4380)


def test_a_shared_crew_against_its_chain_stepped_by_hand():
    """The states are the numbers failed unseen and in the queue, of two like units."""
    states = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)]
    rates, test = np.zeros((7, 7)), np.zeros((7, 7))
    for n, (unseen, queued) in enumerate(states):
        if unseen + queued < 2:
            rates[n, states.index((unseen + 1, queued))] = 0.3 * (2 - unseen - queued)
        if queued:
            rates[n, states.index((unseen, queued - 1))] = 1.5
        rates[n, n], test[n, states.index((0, unseen + queued))] = -rates[n].sum(), 1
        rates[n, 6] = unseen + queued == 2  # the last column gathers the time down
    step = expm(2 * rates)
    settled = np.linalg.matrix_power(step @ test, 200)[0]
    system = under(E(0.3).improve(rq.Hot()), Proof(every=2), repair=E(1.5), crews=1).numeric()
    close(system.unavailability(), (settled @ step)[6] / 2)
    close(
        system.unavailability(4.5), (np.linalg.matrix_power(step @ test, 2) @ expm(0.5 * rates))[0] @ rates[:, 6], 1e-8
    )


def test_the_first_failure_of_a_tested_pair():
    life = under(E(0.001).improve(rq.Hot()), Proof(every=100)).first_failure()
    close([life.mttf(), life.numeric().mean()], 11008.3319448)
    close(life.numeric().sf(250), 0.979634491768)


@pytest.mark.parametrize("repair", [None, E(3), rq.Deterministic(0.3)], ids=str)
@pytest.mark.slow
def test_the_sums_for_an_ageing_part_agree_with_the_closed_form(repair):
    """A Weibull of a symbolic shape is not known to be exponential."""
    schedule, times = Proof(every=1, first=0.4), [0.2, 0.4, 1.55, 7.9]
    for rate in (1e-9, 0.7):
        ageing = under(rq.Weibull(shape="k", rate=rate), schedule, repair=repair).numeric({"k": 1})
        plain = under(E(rate), schedule, repair=repair)
        for name in ("unavailability", "failure_frequency", "mean_down_time"):
            close([getattr(ageing, name)(), getattr(plain, name)()], getattr(plain.numeric(), name)(), 1e-9)
        np.testing.assert_allclose(ageing.unavailability(times), plain.numeric().unavailability(times), 1e-9, 1e-200)
        close(ageing.mean_unavailability(3.3), plain.numeric().mean_unavailability(3.3), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "scale"), [(0.4, 3), (3.5, 1e5), (30, 7.3)])
def test_an_ageing_part_by_renewal_reward(shape, scale):
    """Each cycle has one life, and lasts until the next test."""
    tests = np.exp(-((np.arange(3_000_000) / scale) ** shape)).sum()
    found = under(rq.Weibull(shape=shape, scale=scale), Proof(every=1)).numeric()
    close([found.availability(), found.failure_frequency()], [scale * mp.gamma(1 + 1 / shape) / tests, 1 / tests])


def random_system(seed):
    random = np.random.default_rng(seed)
    is_apart = seed % 2 == 0
    laws = [E(0.3), E(0.5), rq.Weibull(shape=2, scale=2) if is_apart else rq.Gamma(shape=2, rate=1)]
    a, b, c = (law.named(name) for law, name in zip(laws, "abc", strict=True))
    shapes = [rq.KOutOfN(2, a, b, c), rq.Parallel(a, rq.Series(b, c)), rq.Series(c, rq.Standby(a, b, dormant=E(0.2)))]
    model = shapes[seed // 2 % (2 if is_apart else 3)]
    repair = {"a": E(2), "c": rq.Lognormal(mu=-1, sigma=0.5) if is_apart else E(1)}
    tests = [Proof(name, every=int(random.choice([1, 2])), first=float(random.choice([0.5, 1, 2.5]))) for name in "bc"]
    policy = {} if is_apart else {"crews": 1, "halts": bool(random.integers(2))}
    return under(model, *tests, *([Proof("a", every=2)] if random.random() < 0.6 else []), repair=repair, **policy)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3 * TRIALS))
def test_random_systems_against_simulation(seed):
    numbers, times = random_system(seed).numeric(), np.array([0.9, 2.6])
    up = numbers.simulate([*times, *(20 + (np.arange(40) + 0.5) / 20)], 4000, seed)
    np.testing.assert_allclose(numbers.availability(times), up[:, :2].mean(axis=0), atol=0.03)
    means = up[:, 2:].mean(axis=1)
    assert abs(numbers.availability() - means.mean()) < 4 * means.std() / 4000**0.5


def test_what_is_refused():
    with pytest.raises(rq.ModelError, match=r"Repairable\(model\)"):
        A.improve(YEARLY)
    with pytest.raises(rq.ParameterError, match="every"):
        Proof(every=0)
    with pytest.raises(rq.ModelError, match="no part 'x'"):
        under(A, Proof("x", every=1))
    with pytest.raises(rq.ModelError, match=r"life of .*Weibull.*proof test.*simulated"):
        under(rq.Weibull(shape=2, scale=1).improve(rq.Cold()), YEARLY).numeric().availability()


def test_the_waits_for_many_tests_are_solved_one_by_one(monkeypatch):
    def pair():
        parts = rq.Parallel(rq.Exponential(0.1).named("a"), rq.Exponential(0.2).named("b"))
        tests = rq.ProofTest("a", every=1), rq.ProofTest("b", every=3)
        return rq.Repairable(parts, rq.Exponential(5), crews=1).improve(tests)

    apart = pair()
    assert [len(period.members) for period in apart._by_states.chain.periods] == [10, 10, 10]
    monkeypatch.setattr("reliq.markov.regenerative.process._FEW_MEMBERS", 30)
    close(apart.numeric().unavailability(), pair().numeric().unavailability())
