"""Times of any law in a repaired system.

The expected values are textbook formulas, sums and integrals in mpmath, the Markov chain of an Erlang law, and
simulation.
"""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from checks import TRIALS
from scipy import stats

import reliq as rq

E, D = rq.Exponential, rq.Deterministic
UNIT, ANY = E("lambda"), rq.from_density("g(t)")
LAMBDA = UNIT.symbols["lambda"]


def close(found, expected, tolerance=1e-10):
    np.testing.assert_allclose(np.array(found, dtype=float), np.array(expected, dtype=float), rtol=tolerance)


def voting(k, n, rate, repair, **policy):
    return rq.Repairable(rq.KOutOfN(k, *[E(rate)] * n), repair, crews=1, **policy)


def as_general(shape, rate):
    """An Erlang law in which reliq sees no phases, since its shape is a symbol until the numbers are asked for."""
    return rq.Gamma(shape=f"k{shape}", rate=rate)


SHAPES = {"k2": 2, "k3": 3}


def with_shapes(system):
    return {name: value for name, value in SHAPES.items() if name in system.symbols}


def test_an_arbitrary_law_gives_the_textbook_formulas():
    g, m = ANY.laplace("lambda"), ANY.mttf()
    cold, hot = (rq.Repairable(UNIT.improve(spare), ANY, crews=1) for spare in (rq.Cold(), rq.Hot()))
    for found, expected in [
        (cold.first_failure().mttf(), 1 / LAMBDA + 1 / (LAMBDA * (1 - g))),
        (cold.availability(), 1 / (g + LAMBDA * m)),
        (cold.busy_crews(), LAMBDA * m / (g + LAMBDA * m)),
        (cold.repair_frequency(), LAMBDA / (g + LAMBDA * m)),
        (hot.first_failure().mttf(), 1 / LAMBDA + 1 / (2 * LAMBDA * (1 - g))),
        (hot.availability(), (2 - g) / (2 * LAMBDA * m + g)),
    ]:
        assert sp.cancel((found - expected).xreplace({g: sp.Symbol("g"), m: sp.Symbol("m")})) == 0


@pytest.mark.parametrize(
    ("system", "mttf", "unavailability"),
    [
        (voting(1, 2, 0.1, D(0.5)), 112.520832465, 0.00233902223827),
        (voting(4, 6, 0.001, D(24)), 32204.5416949, 0.000314754987152),
        (rq.Repairable(rq.Weibull(scale=10, shape=2).improve(rq.Cold()), D(4), crews=1), 68.8006999269, 0.022444012706),
        pytest.param(
            voting(2, 3, 0.01, rq.Lognormal(mu=1.5, sigma=0.8)), 350.903716019, 0.0187383949312, marks=pytest.mark.slow
        ),
    ],
)
def test_known_values(system, mttf, unavailability):
    numbers = system.numeric()
    close([numbers.first_failure().mean(), system.first_failure().mttf()], mttf)
    close([numbers.unavailability(), system.unavailability()], unavailability)


@pytest.mark.parametrize("hour", [1e-9, 1, 3.6e12])
def test_a_stiff_array_of_disks_in_any_unit_of_time(hour):
    disks = voting(17, 20, 5e-7 / hour, D(156 * hour)).first_failure()
    close(disks.numeric().mean() / hour, 2.17255244918e14, 1e-11)


@pytest.mark.slow
def test_a_stiff_array_in_time():
    life = voting(17, 20, 5e-7, D(156)).first_failure()
    numbers, mean = life.numeric(), 2.17255244918e14
    # Within one rebuild nothing is repaired, and in the long run the life is exponential.
    close(numbers.cdf([1e-3, 100, 156]), stats.binom.sf(3, 20, -np.expm1(-5e-7 * np.array([1e-3, 100, 156]))), 1e-8)
    close(numbers.sf([1e14, 1e16]), np.exp(-np.array([1e14, 1e16]) / mean), 1e-8)
    close([numbers.isf(0.5) / math.log(2), numbers.var() ** 0.5, life.numeric(digits=20).mean()], mean, 1e-9)


@pytest.mark.parametrize(
    "repair",
    [
        rq.Weibull(shape=0.3, scale=1),
        rq.Weibull(shape=40, scale=1),
        rq.Lognormal(mu=0, sigma=0.001),
        rq.Lognormal(mu=0, sigma=3),
        rq.Lomax(shape=1.05, scale=1),
        rq.Shifted(rq.Gamma(shape=0.4, rate=1), 2),
        rq.from_scipy(stats.uniform(1, 2)),
        rq.Series(rq.Weibull(shape=2, scale=1), D(1)),
        rq.Mixture([D(1), rq.Lognormal(mu=3, sigma=0.01)], [0.9, 0.1]),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_awkward_laws_against_their_transforms(repair):
    rates = np.array([1e-7, 0.3, 20])
    pair = rq.Repairable(UNIT.improve(rq.Cold()), repair, crews=1).numeric({"lambda": rates})
    # 1 - g is the rate times the mean of the earlier of a failure and the repair, which cancels nothing.
    missed = rates * rq.Series(UNIT, repair).numeric({"lambda": rates}).mean()
    close(pair.first_failure().mean(), (1 + 1 / missed) / rates, 3e-10)
    close(pair.availability(), 1 / (1 - missed + rates * repair.numeric().mean()), 3e-10)


def test_an_infinite_mean_repair_time():
    pair = rq.Repairable(E(1).improve(rq.Cold()), rq.Lomax(shape=0.5, scale=1), crews=1).numeric()
    close(pair.first_failure().mean(), 1 + 1 / mp.quad(lambda x: mp.exp(-x) / mp.sqrt(1 + x), [0, 1, mp.inf]))
    with pytest.raises(rq.ModelError, match="infinite mean"):
        pair.availability()


def random_system(seed, law):
    """The same draws for any ``law``, which makes a time from its number of phases and its rate."""
    random = np.random.default_rng(seed)

    def rate(most):
        return round(float(random.uniform(most / 10, most)), 2)

    lives = [rq.Gamma(shape=2, rate=rate(2)) if n == 0 and seed % 3 == 0 else E(rate(1)) for n in range(3)]
    a, b, c = (life.named(name) for life, name in zip(lives, "abc", strict=True))
    structure = [
        rq.KOutOfN(2, a, b, c),
        rq.Series(a, rq.Parallel(b, c)),
        rq.Parallel(a, rq.Series(b, c)),
        rq.Series(a, rq.Standby(b, c, switch=rq.Switch(probability=0.8), dormant=E(0.1))),
        rq.Parallel(a, b, c),
    ][seed % 5]
    repairs = {"a": law(2, rate(6)), "b": law(3, rate(8)), "c": E(rate(3)) if seed % 2 else law(2, rate(5))}
    priority = [None, None, ["b"], ["c", "a"]][seed % 4]
    return rq.Repairable(structure, repairs, crews=1, priority=priority, halts=bool(random.integers(2))), priority


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6 * TRIALS))
def test_an_erlang_repair_agrees_with_its_markov_chain(seed):
    general, priority = random_system(seed, as_general)
    found, expected = general.numeric(with_shapes(general)), general.subs(with_shapes(general)).numeric()
    assert general._is_clocked and not general.subs(with_shapes(general))._is_clocked
    for name in ("unavailability", "failure_frequency", "mean_down_time", "busy_crews", "repair_frequency"):
        close(getattr(found, name)(), getattr(expected, name)())
    close(list(found.probabilities().values()), list(expected.probabilities().values()))
    close(found.first_failure().mean(), expected.first_failure().mean())
    close(found.first_failure().var(), expected.first_failure().var())
    if priority is None:
        times = [1e-4, 0.7, 3, 40]
        close(found.first_failure().cdf(times), expected.first_failure().cdf(times), 1e-8)
        close(found.first_failure().hazard(times), expected.first_failure().hazard(times), 1e-7)
    if seed == 1:
        close(found.unavailability(times), expected.unavailability(times), 1e-8)
        close(found.expected_failures(times), expected.expected_failures(times), 1e-8)
        close(found.mean_unavailability(times), expected.mean_unavailability(times), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 7, 8])
def test_formulas_agree_with_the_markov_chain(seed):
    general, _ = random_system(seed, as_general)
    shapes = {general.symbols[name]: value for name, value in with_shapes(general).items()}
    erlang = general.subs(shapes)
    close(general.unavailability().subs(shapes), erlang.unavailability(), 1e-13)
    for quantity in (rq.Model.mttf, rq.Model.variance, lambda life: life.laplace(0.5)):
        close(quantity(general.first_failure()).subs(shapes), quantity(erlang.first_failure()), 1e-13)


def agrees_with_simulation(system, times, seed=0, runs=6000):
    numbers = system.numeric()
    up, lives = numbers.simulate(times, runs, seed).mean(axis=0), numbers.first_failure().rvs(runs, seed)
    np.testing.assert_allclose(numbers.availability(times), up, atol=2 / runs**0.5)
    np.testing.assert_allclose(
        numbers.first_failure().sf(times), np.mean(lives[:, None] > times, 0), atol=2 / runs**0.5
    )
    assert abs(numbers.first_failure().mean() - lives.mean()) < 4 * lives.std() / runs**0.5


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4, 5, 8])
def test_fixed_and_lognormal_repairs_agree_with_simulation(seed):
    def law(phases, rate):
        return D(phases / rate) if phases == 2 else rq.Lognormal(mu=round(math.log(phases / rate), 2), sigma=0.4)

    system, _ = random_system(seed, law)
    agrees_with_simulation(system, np.array([0.6, 2.0]), seed)


def test_one_unit_with_a_fixed_repair_time_at_its_kinks():
    """It is up after k repairs if exactly k failures came in the time t - k D."""
    times = np.array([0, 1e-12, 1.5, 2, 2 + 1e-9, 3, 4, 6, 20.5, 100])
    expected = [sum(stats.poisson.pmf(k, 0.7 * (x - 2 * k)) for k in range(int(x // 2) + 1)) for x in times]
    close(rq.Repairable(E(0.7), D(2)).numeric().availability(times), expected, 1e-10)


def test_a_pair_with_a_fixed_repair_time_at_its_kinks():
    """A cold pair works if its failures, which are a Poisson process, are over D apart."""
    times = np.array([0.3, 0.5, 0.75, 1, 1.5, 7, 30, 200])

    def works(x):
        gaps = (mp.mpf(x - max(k - 1, 0) * 0.5) ** k / mp.factorial(k) for k in range(int(x / 0.5) + 2))
        return mp.exp(-x) * mp.fsum(gaps)

    life = rq.Repairable(E(1).improve(rq.Cold()), D(0.5), crews=1).first_failure()
    close(life.numeric().sf(times), [works(x) for x in times.tolist()], 1e-8)
    close(life.reliability(1), works(1), 1e-10)


@pytest.mark.slow
def test_fixed_lives_jump():
    unit = rq.Repairable(D(0.7), D(0.1)).numeric()
    np.testing.assert_allclose(unit.availability([0.69, 0.7, 0.8, 1.5, 7.9, 8]), [1, 0, 1, 0, 0, 1], atol=1e-12)
    close([unit.expected_failures(2.3), unit.mean_availability(1.55)], [3, 1.4 / 1.55])
    both = rq.Repairable(rq.Series(D(1).named("a"), D(1), E(0.5)), {"a": D(0.5)})
    close([both.numeric().expected_failures(1.2), both.expected_failures(1.2)], 1)


def test_a_repair_that_ends_just_as_the_life_does_is_in_time():
    pair = rq.Repairable(D(5).improve(rq.Cold()), D(5), crews=1).numeric()
    assert pair.availability() == 1 and pair.first_failure().mean() == np.inf and pair.simulate([12], 3).all()
    close(rq.Repairable(D(5).improve(rq.Cold()), D(8), crews=1).availability(), 5 / 8)


@pytest.mark.slow
def test_independent_parts_with_any_laws():
    unit = rq.Repairable(rq.Gamma(shape=2.5, rate=1), rq.Gamma(shape=0.5, rate=1))
    close(unit.availability(2), 0.85893850414)
    close(unit.improve(rq.Hot()).numeric().unavailability(2), (1 - 0.85893850414) ** 2, 1e-9)


@pytest.mark.slow
def test_a_cold_pair_of_two_laws():
    life, repair = stats.weibull_min(1.5, scale=3), stats.lognorm(0.6)
    pair = rq.Repairable(rq.from_scipy(life).improve(rq.Cold()), rq.from_scipy(repair), crews=1)
    late = mp.quad(lambda x: life.pdf(float(x)) * repair.sf(float(x)), [0, 1, 3, 30])
    longer = mp.quad(lambda x: 1 - life.cdf(float(x)) * repair.cdf(float(x)), [0, 1, 3, 10, 100])
    close(pair.numeric().first_failure().mean(), life.mean() * (1 + 1 / late))
    close([pair.numeric().availability(), pair.availability()], life.mean() / longer)
    agrees_with_simulation(pair, np.array([2.0, 9.0]))


def diagram(repair, failure="lambda"):
    return rq.Markov([(2, 1, f"2*{failure}"), (1, 0, failure), (1, 2, repair), (0, 1, repair)], start=2, down=[0])


def test_a_named_clock_goes_on_and_an_unnamed_one_starts_again():
    named, unnamed = diagram(D("d").named("repair")), diagram(D("d"))
    assert named.availability() == rq.Repairable(UNIT.improve(rq.Hot()), D("d"), crews=1).availability()
    # A semi-Markov process: for each visit to state 1, there are g visits to 2 and 1 - g to 0.
    g = math.exp(-0.05)
    times = {2: g / 0.2, 1: (1 - g) / 0.1, 0: (1 - g) * 0.5}
    values = {"lambda": 0.1, "d": 0.5}
    close(list(unnamed.numeric(values).probabilities().values()), np.array(list(times.values())) / sum(times.values()))
    close([unnamed.subs(values).frequency(1, 2), unnamed.numeric(values).frequency(1, 2)], g / sum(times.values()))
    assert (
        pickle.loads(pickle.dumps(named))
        == named
        == eval(repr(named), {"Markov": rq.Markov, "Deterministic": D, "Symbol": sp.Symbol})
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "transitions",
    [
        # An inspection comes round while a fault appears and clears by itself.
        lambda a, b: [(0, 1, 0.7), (1, 0, 0.4), (1, 2, 0.9), (0, 0, a), (1, 0, a), (2, 0, a)],
        # Two clocks begin together, beside rates, and one can be called off.
        lambda a, b: [(0, 1, 1), (1, 3, a), (1, 4, b), (1, 3, 0.3), (3, 0, b), (3, 2, 0.5), (4, 2, a), (2, 0, 2)],
    ],
    ids=["a cycle", "two clocks"],
)
def test_diagrams_with_several_kinds_of_event(transitions):
    system = rq.Markov(transitions(rq.Weibull(shape=2, scale=1).named("a"), D(0.8).named("b")), start=0, down=[2])
    agrees_with_simulation(system, np.array([0.5, 1.7, 6]))
    close(system.unavailability(), system.numeric().unavailability())
    close(system.first_failure().mttf(), system.numeric().first_failure().mean())
    close(system.numeric().unavailability(200), system.numeric().unavailability(), 1e-8)
    close(sum(system.numeric().time_in_states(3).values()), 3)


def test_the_error_names_the_clocks_that_overlap():
    pumps = rq.Parallel(rq.Weibull(shape=2, scale=9).named("pump"), E(1).named("fan"))
    system = rq.Repairable(pumps, {"pump": E(1), "fan": D(2)}, crews=1)
    with pytest.raises(rq.ModelError, match=r"repair of fan \(Deterministic.* while the life of pump .*simulated"):
        system.numeric().availability()
    assert system.numeric().simulate([1], runs=5).shape == (5, 1)
    with pytest.raises(rq.ModelError, match="two transitions"):
        rq.Markov([(0, 1, D(1).named("a")), (0, 2, D(1).named("a"))], 0, [1])


def test_a_function_of_time_without_a_formula_still_has_values():
    formula = rq.Repairable(UNIT, D(2)).availability(rq.t)
    close(sp.lambdify([LAMBDA, rq.t], formula)(np.array([0.1, 0.2]), 1.5), np.exp([-0.15, -0.3]))
    close(formula.subs({LAMBDA: 1, rq.t: 1}), math.exp(-1))
    with pytest.raises(rq.ModelError, match="arbitrary law"):
        rq.Repairable(UNIT, ANY).availability(rq.t)


def test_renewal_functions():
    times = np.array([0, 1e-3, 1, 50, 1e9])
    close(rq.Gamma(shape=2, rate=1).numeric().renewal_function(times), times / 2 + np.expm1(-2 * times) / 4)
    same = LAMBDA * rq.t / 2 - sp.Rational(1, 4) + sp.exp(-2 * LAMBDA * rq.t) / 4
    assert sp.expand(rq.Gamma(shape=2, rate="lambda").renewal_function() - same) == 0
    close(D(0.1).numeric().renewal_function([0.05, 0.1, 0.3]), [0, 1, 3])
    uniform = rq.from_scipy(stats.uniform(0, 1)).numeric()
    close(
        uniform.renewal_function([1, 1.5, 2]), [math.e - 1, math.e**1.5 - 1 - math.e**0.5 / 2, math.e**2 - math.e - 1]
    )
    # A dead one costs a failure, and each working one is followed by 1/4 dead ones on average.
    close(rq.Mixture([E(2), rq.Fixed(0)], [0.8, 0.2]).numeric().renewal_function([0, 3]), [0.25, 0.25 + 6 * 1.25])


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "delay"), [(0.3, 0), (7.5, 0), (0.5, 1), (60, 0)])
def test_renewal_functions_against_sums_of_gamma_laws(shape, delay):
    life = rq.Gamma(shape=shape, rate=1)
    times = (shape + delay) * np.array([1e-3, 1, 2.0001, 3 if delay else 30])
    counts = np.arange(1, 400)[:, None]
    expected = stats.gamma.cdf(times - counts * delay, counts * shape).sum(axis=0)
    found = (rq.Shifted(life, delay) if delay else life).numeric().renewal_function(times)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-25)
