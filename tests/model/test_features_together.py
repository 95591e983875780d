"""Seeded random models that mix all kinds of block. Each result agrees with a plain simulation, or is refused."""

import pickle
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from checks import TRIALS, close
from random_models import Batch, Drawer, random_plant

import reliq as rq

pytestmark = pytest.mark.slow
RUNS = 4000


def assert_near(value, sample):
    """Within five standard errors of the mean of a sample whose values are of the order of 1."""
    assert abs(value - np.mean(sample)) <= (5 * np.std(sample) + 5 / np.sqrt(len(sample))) / np.sqrt(len(sample))


def number_or_refusal(compute):
    """None if the system can only be simulated, which the error must then say."""
    try:
        return compute()
    except rq.ReliqError as error:
        assert "simulat" in str(error)
        return None


def with_values(thing, drawer):
    return thing.subs({name: value for name, value in drawer.values.items() if name in thing.symbols})


def drawn_life(seed):
    """The first of the seed's draws that reliq does not refuse to build."""
    drawer = Drawer(seed)
    while True:
        with suppress(rq.ModelError):
            return drawer, drawer.life(2)


@pytest.mark.parametrize("seed", range(5, 5 + 8 * TRIALS))
def test_a_life(seed):
    drawer, life = drawn_life(seed)
    model, batch, time = with_values(life.model, drawer), Batch(np.random.default_rng(seed), RUNS), drawer.unit
    assert pickle.loads(pickle.dumps(life.model)) == life.model
    lives, numbers = life.draw(batch), model.numeric()
    if (works := number_or_refusal(lambda: numbers.sf(float(time)))) is None:
        return
    assert_near(works, lives > 1)
    assert_near(works, numbers.rvs(400, seed) > float(time) * (1 + 1e-12))
    assert_near(numbers.restricted_mean(float(time)) / float(time), np.minimum(lives, 1))
    formula = model.reliability()
    assert rq.latex(formula) and not formula.has(sp.nan, sp.zoo)
    with np.errstate(all="ignore"):  # numpy computes the cases that it does not take
        found = [sp.lambdify(rq.t, formula)(np.float64(time)), float(rq.derive(model, at=time).result)]
    assert found == pytest.approx([works] * 2, rel=1e-7, abs=1e-12)
    if model.improve(rq.Reduce()) != model and (factor := rq.sref(model, rq.Reduce(), rq.Hot(), at=time).value):
        assert_near(1 - (1 - works) ** 2, life.draw(replace(batch, hazard=factor)) > 1)


@pytest.mark.parametrize("seed", range(4 * TRIALS))
def test_a_repairable_system(seed):
    drawer = Drawer(seed)
    plant = random_plant(drawer)
    system, time = with_values(plant.system, drawer), 2.2 * float(drawer.unit)
    assert pickle.loads(pickle.dumps(plant.system)) == plant.system
    histories, numbers = plant.outages(Batch(np.random.default_rng(seed), 1000), until=2.25), system.numeric()
    is_down = np.array([any(start <= 2.2 < end for start, end in outages) for outages in histories])
    assert_near(0, numbers.simulate(time, len(histories), seed).ravel() - (1 - is_down))
    if (down := number_or_refusal(lambda: numbers.unavailability(time))) is not None:
        assert_near(down, is_down)
        close(numbers.availability(time), 1 - down, 1e-7)
    if (lasts := number_or_refusal(lambda: numbers.first_failure().sf(time))) is not None:
        assert_near(lasts, [all(start > 2.2 for start, _ in outages) for outages in histories])
