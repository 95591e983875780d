"""Standby groups of exponential units, against the exponential of their generators in mpmath."""

import random

import mpmath
import numpy as np
import pytest
from checks import TRIALS, close

import reliq as rq


def by_generator(moves, time):
    """R, F and f of the chain with these rates from state to state. It starts in 0, and fails in the last."""
    size = max(target for _, target in moves) + 1
    with mpmath.workdps(120):
        generator = mpmath.zeros(size)
        for (source, target), rate in moves.items():
            generator[source, target] += mpmath.mpf(repr(rate))
            generator[source, source] -= mpmath.mpf(repr(rate))
        chances = mpmath.expm(generator * time)[0, :]
        return [float(x) for x in (sum(chances[: size - 1]), chances[size - 1], (chances * generator)[size - 1])]


def draw_rates(rng, count):
    """Equal, nearly equal, alike or far apart, in any unit of time."""
    unit = 10 ** rng.uniform(-9, 9)
    return [unit * rng.choice([1, 1 + 1e-9, rng.uniform(1, 3), 10 ** rng.uniform(0, 8)]) for _ in range(count)]


def check(model, moves, rates, rng):
    slowest, fastest = min(rates), max(rates)
    times = np.array([1e-12 / fastest, rng.uniform(1, 12) / rng.choice(rates), 1 / slowest, 500 / slowest])
    numbers = model.numeric()
    found = np.transpose([numbers.sf(times), numbers.cdf(times), numbers.pdf(times)])
    expected = np.array([by_generator(moves, time) for time in times])
    close(found[expected > 1e-290], expected[expected > 1e-290], 1e-12)


@pytest.mark.parametrize("seed", range(5 * TRIALS))
def test_cold_spares(seed):
    rng = random.Random(seed)
    rates = draw_rates(rng, 2 + seed % 5)
    check(rq.Standby(*map(rq.Exponential, rates)), {(n, n + 1): rate for n, rate in enumerate(rates)}, rates, rng)


@pytest.mark.parametrize("seed", range(3 * TRIALS))
def test_a_warm_spare(seed):
    rng = random.Random(seed)
    primary, spare, dormant = rates = draw_rates(rng, 3)
    pair = rq.Standby(rq.Exponential(primary), rq.Exponential(spare), dormant=rq.Exponential(dormant))
    check(pair, {(0, 1): primary, (0, 2): dormant, (1, 3): spare, (2, 3): primary}, rates, rng)


def test_the_ends_and_the_tails_past_floats():
    numbers = rq.Standby(*[rq.Exponential(2)] * 3).numeric()
    assert numbers.sf([0, 1e300, np.inf]).tolist() == [1, 0, 0]
    assert numbers.cdf([0, 1e300, np.inf]).tolist() == [0, 1, 1]
    assert numbers.pdf([0, 1e300, np.inf]).tolist() == [0, 0, 0]
    close(numbers.logsf(1000), -2000 + np.log(1 + 2000 + 2000**2 / 2))
    close(numbers.hazard(1000), 2 * (2000**2 / 2) / (1 + 2000 + 2000**2 / 2))
