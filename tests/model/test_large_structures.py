"""Structures large enough for their gates to be simplified, and the order of their parts to be chosen."""

import math
import random
from itertools import combinations

import numpy as np
import pytest
from checks import TRIALS

import reliq as rq


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10 * TRIALS))
def test_they_keep_their_function(seed):
    rng = random.Random(seed)
    works = {f"p{n}": np.random.default_rng([seed, n]).random(300) < 0.5 for n in range(60)}
    pieces = [(rq.Fixed(name).named(name), state) for name, state in works.items()]
    for n in range(70):
        chosen = {n % 60, len(pieces) - 1 - rng.randrange(6), len(pieces) - 1, rng.randrange(len(pieces))}
        models, states = zip(*(pieces[x] for x in sorted(chosen)), strict=True)
        k = rng.choice([1, 1, 2, len(models), len(models)])
        gate = rq.Parallel(*models) if k == 1 else rq.Series(*models) if k == len(models) else rq.KOutOfN(k, *models)
        pieces.append((gate.named(f"g{n}"), np.sum(states, axis=0) >= k))
    for system, expected in pieces[-3:]:
        values = {name: state.astype(float) for name, state in works.items() if name in system.names}
        assert len(values) > 40 and np.array_equal(system.numeric(values).sf(1), expected)


def trains(seed):
    """Three of five trains must work. Each is a series of its own parts and of some supports, which have several."""
    rng = random.Random(seed)
    supports = [[f"s{n}.{k}" for k in range(rng.randint(3, 6))] for n in range(6)]
    needs = [rng.sample(supports, 3) + [[f"t{n}.{k}" for k in range(5)]] for n in range(5)]
    return [[name for group in groups for name in group] for groups in needs]


def chance_of_three(paths, chances):
    """By inclusion and exclusion over the sets of trains."""
    return sum(
        (-1) ** (size - 3) * math.comb(size - 1, 2) * math.prod(chances[name] for name in set().union(*chosen))
        for size in (3, 4, 5)
        for chosen in combinations(paths, size)
    )


@pytest.mark.parametrize("seed", range(3))
def test_parts_that_always_stand_together(seed):
    paths = trains(seed)
    rates = {name: (n + 1) / 512 for n, name in enumerate(sorted(set().union(*paths)))}
    parts = {name: rq.Exponential(rate).named(name) for name, rate in rates.items()}
    system = rq.KOutOfN(3, *[rq.Series(*map(parts.get, path)) for path in paths])
    assert len(rates) >= 40 > len(system._operands)

    surviving = {name: math.exp(-rate) for name, rate in rates.items()}
    assert system.numeric().sf(1) == pytest.approx(chance_of_three(paths, surviving), rel=1e-12)
    available = {name: 1 / (1 + rate) for name, rate in rates.items()}
    repaired = rq.Repairable(system, rq.Exponential(1)).numeric()
    assert repaired.availability() == pytest.approx(chance_of_three(paths, available), rel=1e-12)
    name = paths[0][0]
    with_spare = surviving | {name: 1 - (1 - surviving[name]) ** 2}
    assert system.improve(rq.Hot(name)).numeric().sf(1) == pytest.approx(chance_of_three(paths, with_spare), rel=1e-12)
