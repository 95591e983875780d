"""Seeded random systems, against enumeration of their states, mpmath and simulation."""

import random
from fractions import Fraction
from itertools import permutations, product
from math import factorial, prod

import numpy as np
import pytest
import sympy as sp
from checks import TRIALS, agrees_with_simulation, close
from random_models import structure

import reliq as rq


class Enumerated:
    def __init__(self, seed, life):
        rng = random.Random(seed)
        self.numbers = {name: Fraction(rng.randint(1, 9), 10) for name in "abcde"}
        self.model, works = structure(rng, {name: life(x).named(name) for name, x in self.numbers.items()}, 2)
        self.names = sorted(self.model.names)
        states = (dict(zip(self.names, ups, strict=True)) for ups in product([True, False], repeat=len(self.names)))
        self.table = {frozenset(x for x in state if state[x]): works(state) for state in states}

    def chance(self, event, **given):
        p = self.numbers | given
        return sum(prod(p[x] if x in up else 1 - p[x] for x in self.names) for up in self.table if event(up))

    def failure(self, **given):
        return self.chance(lambda up: not self.table[up], **given)


@pytest.mark.parametrize("seed", range(40))
def test_structures_against_enumeration(seed):
    system = Enumerated(seed, rq.Fixed)
    model, everything = system.model, frozenset(system.names)
    assert model.unreliability() == system.failure()
    close([model.numeric().cdf(1), model.numeric().sf(1)], [system.failure(), 1 - system.failure()])
    paths = {up for up, works in system.table.items() if works and not any(system.table[up - {x}] for x in up)}
    cuts = {
        everything - up
        for up, works in system.table.items()
        if not works and all(system.table[up | {x}] for x in everything - up)
    }
    assert set(map(frozenset, rq.minimal_paths(model))) == paths
    assert set(map(frozenset, rq.minimal_cuts(model))) == cuts
    parts = {name: rq.Fixed(x).named(name) for name, x in system.numbers.items()}
    assert rq.from_paths([[parts[x] for x in path] for path in paths]).unreliability() == system.failure()
    assert rq.from_cuts([[parts[x] for x in cut] for cut in cuts]).unreliability() == system.failure()


@pytest.mark.parametrize("seed", range(15))
def test_importance_against_its_definitions(seed):
    system = Enumerated(seed, rq.Fixed)
    failed, cuts = system.failure(), list(map(set, rq.minimal_cuts(system.model)))
    halves = dict.fromkeys(system.names, Fraction(1, 2))
    found = {
        x: rq.importance(system.model, x)
        for x in ("birnbaum", "criticality", "raw", "rrw", "fussell_vesely", "structural")
    }
    for name in system.names:
        down, up = system.failure(**{name: 0}), system.failure(**{name: 1})
        in_a_cut = system.chance(lambda state, name=name: any(name in cut and not cut & state for cut in cuts))
        assert {measure: values[name] for measure, values in found.items()} == {
            "birnbaum": down - up,
            "criticality": (down - up) * (1 - system.numbers[name]) / failed,
            "raw": down / failed,
            "rrw": failed / up if up else sp.oo,
            "fussell_vesely": in_a_cut / failed,
            "structural": system.failure(**halves | {name: 0}) - system.failure(**halves | {name: 1}),
        }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_orders_of_failure(seed):
    """Exponential parts fail in a given order with a chance that is a product of shares of the rates."""
    system = Enumerated(seed, rq.Exponential)
    rate, count = system.numbers, len(system.names)
    mean, blame, signature = 0, dict.fromkeys(system.names, 0), [Fraction(0)] * count
    for order in permutations(system.names):
        totals = [sum(rate[x] for x in order[n:]) for n in range(count)]
        chance = prod(rate[x] / total for x, total in zip(order, totals, strict=True))
        last = next(n for n in range(count) if not system.table[frozenset(order[n + 1 :])])
        mean += chance * sum(1 / total for total in totals[: last + 1])
        blame[order[last]] += chance
        signature[last] += Fraction(1, factorial(count))
    assert system.model.mttf() == mean
    close(system.model.numeric().mean(), mean)
    assert rq.importance(system.model, "barlow_proschan") == blame
    assert list(rq.signature(system.model)) == signature


def lifetime(rng, unit, exponential=False):
    scale, shape = unit * rng.choice([0.5, 1, 2, 3]), rng.choice([0.3, 0.7, 1.5, 3, 10])
    return rng.choice(
        [
            rq.Exponential(mean=scale),
            rq.Mixture([rq.Exponential(mean=scale), rq.Exponential(mean=3 * unit)], [0.25, 0.75]),
        ]
        if exponential
        else [
            rq.Weibull(shape=shape, scale=scale),
            rq.Gamma(shape=shape, scale=scale),
            rq.Lognormal(mu=round(np.log(scale), 2), sigma=0.5),
            rq.BurrX(shape=shape, rate=scale**-2),
            rq.Mixture([rq.Exponential(mean=scale / 1e4), rq.Weibull(shape=2, scale=scale)], [0.1, 0.9]),
        ]
    )


def standby(rng, unit, most, exponential=False):
    def life(slower=1):
        return lifetime(rng, unit * slower, exponential)

    def perhaps(x):
        return x if rng.random() < 0.4 else None

    switch = rq.Switch(probability=rng.choice([1, 0.9]), waiting=perhaps(life(4)), in_service=perhaps(life(4)))
    spares = [life() for _ in range(rng.randint(1, most))]
    dormant = perhaps([perhaps(life(3)) for _ in spares]) or perhaps(life(3))
    aged = bool(dormant) and not exponential and not isinstance(dormant, list) and rng.random() < 0.5
    return rq.Standby(life(), *spares, switch=switch, dormant=dormant, carry_age=aged)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8 * TRIALS))
def test_standby_against_simulation(seed):
    rng = random.Random(seed)
    unit = 10.0 ** rng.choice([-9, 0, 9])
    group = standby(rng, unit, 2)
    agrees_with_simulation(rq.KOutOfN(2, group, group, lifetime(rng, 2 * unit)) if seed % 2 else group, 20_000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_exponential_standby_in_closed_form(seed):
    group = standby(random.Random(seed), 1, 2, exponential=True)
    numbers, times = group.numeric(), [sp.Rational(1, 1000), 2, 60]
    assert not sp.Tuple(group.reliability(), group.variance()).has(sp.Integral)
    close(numbers.sf(times), [group.reliability(x).evalf(30) for x in times])
    close(numbers.cdf(times), [group.unreliability(x).evalf(30) for x in times])
    close(numbers.hazard(times), [group.hazard(x).evalf(30) for x in times], 1e-11)
    close([numbers.mean(), numbers.var()], [group.mttf(), group.variance()], 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14))
def test_floats_against_mpmath(seed):
    rng = random.Random(100 + seed)
    unit = 10.0 ** rng.choice([-9, -3, 0, 4, 9])
    parts = {name: lifetime(rng, unit).named(name) for name in "abc"}
    if seed % 2:
        parts["d"] = rq.Standby(lifetime(rng, unit), lifetime(rng, unit)).named("d")
    model = structure(rng, parts, 2)[0]
    floats, precise = model.numeric(), model.numeric(digits=18)
    times = np.concatenate([floats.ppf([1e-30, 0.4]), floats.isf([1e-30])])
    # mpmath reads a float as the decimal that was typed, so both get short decimals.
    times = [float(f"{time:.3g}") for time in times]
    close(floats.sf(times), precise.sf(times))
    close(floats.cdf(times), precise.cdf(times))
    if seed % 4 == 0:
        close([floats.mean(), floats.isf(0.999)], [precise.mean(), precise.isf(0.999)], 1e-10)


def test_common_cause_against_its_shock_model():
    a, b, c = (rq.Exponential("lambda").named(name) for name in "abc")
    model = rq.common_cause(rq.KOutOfN(2, a, b, c), ["a", "b", "c"], "beta")
    own, shock = rq.Exponential(1.5), rq.Exponential(0.5)
    assert model.subs({"lambda": 2, "beta": 0.25}).mttf() == rq.Series(rq.KOutOfN(2, own, own, own), shock).mttf()
    assert model.subs({"lambda": 2, "beta": 0}).mttf() == sp.Rational(5, 12)
    pair = rq.Weibull(shape=2, scale=1).improve(rq.Hot(common_cause=0.25))
    close(pair.numeric().sf(1), 2 * np.exp(-1) - np.exp(-1.75))
    agrees_with_simulation(pair)
