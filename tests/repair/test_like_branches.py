"""Chains that lump like branches, against chains that tell them apart and against counts made by hand."""

import pytest
from checks import close

import reliq as rq
from reliq.model.dynamics.chain_size import least_states
from reliq.model.dynamics.like_branches import like_branches

A, B, REPAIR = rq.Exponential(1), rq.Exponential(2), rq.Exponential(5)
TRAIN, POWER, SPARE = rq.Series(A, B), rq.Exponential(0.3).named("power"), rq.Exponential(3).named("spare")
ERLANG = rq.Gamma(shape=2, rate=7)


def train(unit):
    return rq.Series(unit, B)


def trains(*units, repair=REPAIR, **policy):
    return rq.Repairable(rq.Parallel(*map(train, units)), repair, **policy)


def named_trains(a, b):
    return rq.Parallel(rq.Series(a.named("a1"), B.named("b1")), rq.Series(B.named("b2"), b.named("a2")))


def proof_tested(a, b, repair):
    return rq.Repairable(named_trains(a, b), repair, crews=1).improve(rq.ProofTest("a1", "a2", every=0.5))


def joined(block, *branches, **policy):
    return rq.Repairable(block(*branches), REPAIR, **{"crews": 1, **policy})


LUMPED = {
    "two crews": lambda a, b: trains(a, b, crews=2),
    "phases of repair": lambda a, b: trains(a, b, repair=ERLANG, crews=2, halts=True),
    "a fixed repair": lambda a, b: trains(a, b, repair=rq.Deterministic(0.2), crews=1),
    "parts in another order": lambda a, b: rq.Repairable(named_trains(a, b), REPAIR, crews=1),
    "a shared part first": lambda a, b: joined(
        rq.Parallel, rq.Series(a, POWER), rq.Series(b, POWER), priority=["power"]
    ),
    "standby in each": lambda a, b: joined(rq.Series, rq.Standby(a, B), rq.Standby(b, B), halts=True),
    "spare trains": lambda a, b: joined(rq.Standby, train(a), train(b)),
    "renewed by tests": lambda a, b: proof_tested(a, b, {"b1": REPAIR, "b2": REPAIR}),
}
TOLD_APART = {
    "a branch first": lambda a, b: rq.Repairable(named_trains(a, b), REPAIR, 1, ["a1", "b1"]),
    "queued by tests": lambda a, b: proof_tested(a, b, REPAIR),
    "a shared spare": lambda a, b: joined(rq.Series, rq.Standby(a, SPARE), rq.Standby(b, SPARE)),
    "spares that wear": lambda a, b: joined(rq.Standby, rq.Series(a, ERLANG), rq.Series(b, ERLANG)),
    "another spare between": lambda a, b: joined(rq.Standby, train(a), SPARE, train(b)),
    "unlike weights": lambda a, b: joined(lambda *x: rq.KOutOfN(2, *x, weights=[1, 2]), train(a), train(b)),
}


@pytest.mark.parametrize("case", LUMPED)
def test_lumping_changes_no_result(case):
    """A rate of its own for each branch keeps them apart, although the values are equal."""
    lumped, apart = LUMPED[case](A, A), LUMPED[case](rq.Exponential("x"), rq.Exponential("y"))
    assert len(lumped._by_states.chain) < len(apart._by_states.chain)
    found, expected = (
        [x.unavailability(), x.failure_frequency(), x.busy_crews(), x.repair_frequency()]
        for x in (lumped.numeric(), apart.numeric({"x": 1, "y": 1}))
    )
    close(found, expected)


@pytest.mark.parametrize("case", TOLD_APART)
def test_branches_whose_order_matters_stay_apart(case):
    assert not like_branches(TOLD_APART[case](A, A)._plant())


def test_one_state_is_left_of_each_set_of_like_states():
    """Two trains have 65 queues. Exchanging the trains pairs them all off, but for the empty one."""
    assert len(trains(A, A, crews=1)._chain) == 1 + 64 // 2
    pair = rq.Parallel(TRAIN, TRAIN)
    nested = rq.Repairable(rq.Series(pair, pair), REPAIR, halts=True)
    # A pair is up in 4 ways and down in 5, and the series halts at its first pair that is down.
    up, down = 4 * 5 // 2, 4 * 5
    assert len(nested._chain) == up + down


def test_the_words_for_a_state_say_that_it_stands_for_others():
    chain = trains(A, A, crews=1)._first_chain
    assert list(map(chain.words, chain.states))[:2] == ["all work", "unit 1.1 in repair (or the same in like branches)"]
    assert list(chain.leaving[0].values()) == [2, 4]


def test_many_like_branches_are_solved_or_refused_at_once():
    system = rq.Repairable(rq.KOutOfN(29, *[TRAIN] * 30), REPAIR, crews=1, halts=True)
    plant = system._plant()
    assert 1 < least_states(plant, like_branches(plant), stops_when_down=True) < len(system._chain) < 20
    with pytest.raises(rq.LimitError, match="250,000 states"):
        rq.Repairable(rq.KOutOfN(10, *[TRAIN] * 20), REPAIR, crews=1, halts=True).numeric().availability()
