"""A plant's clocks, and the chains that are built from them, against diagrams and counts that are made by hand."""

import math

import numpy as np
import pytest
import sympy as sp
from checks import close
from scipy.linalg import expm

import reliq as rq
from reliq.model.dynamics.chain_size import least_states
from reliq.model.dynamics.crews import Crews
from reliq.model.dynamics.phases import END, Move, Phases, phases_of
from reliq.model.dynamics.plant import Activity, Plant
from reliq.model.dynamics.states import chain_until_failure

UNIT, REPAIR, ERLANG = rq.Exponential(1), rq.Exponential(10), rq.Gamma(shape=2, rate=3)


def arrows(chain):
    """By the states in words."""
    words = [chain.words(state) for state in chain.states]
    return {(words[n], words[to]): rate for n, row in enumerate(chain.leaving) for to, rate in row.items()}


def different(count):
    return [rq.Exponential(n + 1) for n in range(count)]


def test_like_units_are_lumped_and_share_their_clocks():
    dormant = rq.Exponential(0.5)
    system = rq.Repairable(rq.Standby(UNIT, UNIT, UNIT, dormant=dormant), REPAIR)
    assert [(clock.activity, clock.law, clock.units.count) for clock in system._plant().clocks] == [
        (Activity.WORKING, UNIT, 3),
        (Activity.DORMANT, dormant, 3),
        (Activity.IN_REPAIR, REPAIR, 3),
    ]
    assert len(system._plant(lumps=False).clocks) == 9


def test_a_spare_subsystem_ages_in_service_and_its_dormant_life_on_standby():
    plant = Plant(rq.Standby(UNIT, rq.Parallel(UNIT, UNIT), dormant=rq.Exponential(0.5)))
    _, spare = plant.top.inputs
    conditions = [(clock.in_service, clock.on_standby) for clock in plant.lives]
    assert conditions == [((), ()), ((spare.number,), ()), ((), (spare.number,))]


def test_a_cold_pair_whose_changeover_may_fail():
    pair = rq.Standby(UNIT.named("a"), rq.Exponential(2).named("b"), switch=rq.Switch(probability=0.75))
    new, changed, failed = "a in service; b on standby", "a in repair; b in service", "the system has failed"
    swapped, back = "a on standby; b in service", "b in repair; a in service"
    assert arrows(rq.Repairable(pair, REPAIR)._first_chain) == {
        (new, changed): sp.Rational(3, 4),
        (new, failed): sp.Rational(1, 4),
        (changed, failed): 2,
        (changed, swapped): 10,
        (swapped, back): sp.Rational(3, 2),
        (swapped, failed): sp.Rational(1, 2),
        (back, failed): 1,
        (back, new): 10,
    }


@pytest.mark.parametrize(
    ("policy", "failures", "repairs"),
    [
        ({}, [4, 3, 2, 1], [10, 20, 30, 40]),
        ({"crews": 2}, [4, 3, 2, 1], [10, 20, 20, 20]),
        ({"crews": 1, "halts": True}, [4, 3], [10, 10]),
    ],
    ids=str,
)
def test_like_units_are_a_birth_death_chain(policy, failures, repairs):
    rows = rq.Repairable(rq.KOutOfN(3, *[UNIT] * 4), REPAIR, **policy)._chain.leaving
    assert [row[n + 1] for n, row in enumerate(rows[:-1])] == failures
    assert [row[n] for n, row in enumerate(rows[1:])] == repairs


def test_a_shared_load_raises_the_survivors_rates():
    chain = chain_until_failure(rq.LoadSharing(*different(2), factors=[5]))
    assert sorted(arrows(chain).values()) == [1, 2, 5, 10]


def test_a_spare_that_is_dead_on_arrival_calls_the_next_at_once():
    dud = rq.Mixture([rq.Exponential(2), rq.Fixed(0)], [0.75, 0.25])
    chain = rq.Repairable(rq.Standby(UNIT, dud, rq.Exponential(3)), {})._first_chain
    assert sorted(chain.leaving[0].values()) == [sp.Rational(1, 4), sp.Rational(3, 4)]


@pytest.mark.parametrize(
    ("policy", "states"),
    [
        ({"crews": 1}, sum(math.perm(4, k) for k in range(5))),
        ({"crews": 2}, 1 + 4 + (12 + 24 + 24) // 2),
        ({"crews": 1, "priority": list("abcd")}, 2**4),
    ],
    ids=str,
)
def test_each_queue_is_one_state_and_the_bound_finds_them_all(policy, states):
    parts = [part.named(name) for part, name in zip(different(4), "abcd", strict=True)]
    system = rq.Repairable(rq.Parallel(*parts), REPAIR, **policy)
    assert len(system._chain) == least_states(system._plant(), [], stops_when_down=False) == states


def test_a_hopeless_chain_is_refused_before_it_is_built():
    with pytest.raises(rq.LimitError, match="250,000 states"):
        rq.Repairable(rq.Parallel(*different(30)), REPAIR, crews=1).numeric().availability()


def test_an_interrupted_repair_keeps_its_phase():
    two_phases = Phases([(0, sp.S.One)], [[Move(1, 1, sp.S.One)], [Move(END, 1, sp.S.One)]])
    urgent, other = 0, 1
    crews = Crews(1, {urgent: two_phases, other: two_phases}, ranks=[0, 1])
    [(queue, _)] = crews.with_failed(((other, 1, 1),), urgent)
    assert crews.split(queue) == (((urgent, 0, 1),), ((other, 1, 1),))
    assert crews.after_move(queue, 0, END) == [(1, [(((other, 1, 1),), 1)])]


@pytest.mark.parametrize(
    ("life", "count", "reliability"),
    [
        (ERLANG, 2, 4 * math.exp(-3)),
        (rq.Lindley(2), 2, (1 + 2 / 3) * math.exp(-2)),
        (rq.Mixture([ERLANG, UNIT, rq.Fixed(0)], [0.5, 0.25, 0.25]), None, 2 * math.exp(-3) + math.exp(-1) / 4),
        (rq.Parallel(UNIT, UNIT), None, 1 - (1 - math.exp(-1)) ** 2),
    ],
    ids=["Erlang", "Lindley", "mixture", "block"],
)
def test_phases_have_the_reliability_of_their_law(life, count, reliability):
    phases = phases_of(life, chain_until_failure)
    generator = np.zeros((len(phases.moves), len(phases.moves)))
    for phase, moves in enumerate(phases.moves):
        for move in moves:
            generator[phase, phase] -= float(move.multiple * move.rate)
            if move.following != END:
                generator[phase, move.following] += float(move.multiple * move.rate)
    survives = expm(generator).sum(axis=1)
    close(sum(float(chance) * survives[phase] for phase, chance in phases.start if phase != END), reliability)
    assert count in (None, len(phases.moves))


def test_a_law_without_phases_is_refused():
    with pytest.raises(rq.ModelError, match="not made of exponential phases"):
        phases_of(rq.Weibull(shape=2, scale=1), chain_until_failure)


def test_one_of_several_like_units_in_a_later_phase_of_repair_is_counted_in_words():
    chain = rq.Repairable(rq.Parallel(UNIT, UNIT), ERLANG, crews=1)._chain
    assert "1 unit in repair (phase 2)" in map(chain.words, chain.states)
