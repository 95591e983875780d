"""Weighted votes, against enumeration of the parts' states."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import reliq as rq
from reliq.model.improve.rivals import rivals

E = rq.Exponential


def enumerated(k, weights, chances):
    return sum(
        math.prod(p if works else 1 - p for p, works in zip(chances, state, strict=True))
        for state in itertools.product([False, True], repeat=len(weights))
        if sum(itertools.compress(weights, state)) >= k
    )


def three(k=5):
    return rq.KOutOfN(k, E(1).named("a"), E(2).named("b"), E(3).named("c"), weights=[2, 6, 4])


@pytest.mark.parametrize("seed", range(10))
def test_against_enumeration(seed):
    draw = random.Random(seed)
    weights = [Fraction(draw.randint(n == 0, 6), draw.choice([1, 3, 10])) for n in range(draw.randint(1, 6))]
    k = sum(weights) * Fraction(draw.randint(1, 6), 6)
    chances = [Fraction(draw.randint(1, 9), 10) for _ in weights]
    vote, expected = rq.KOutOfN(k, *map(rq.Fixed, chances), weights=weights), enumerated(k, weights, chances)
    assert vote.reliability() == expected
    assert vote.numeric().sf(1) == pytest.approx(float(expected), rel=1e-12)


def test_sums_are_exact():
    a, b = rq.Fixed("a"), rq.Fixed("b")
    assert rq.KOutOfN(0.8, a, b, weights=[0.1, 0.7]).reliability() == a.reliability() * b.reliability()
    assert rq.KOutOfN(10**30 + 1, a, b, weights=[10**30, 1]).reliability() == a.reliability() * b.reliability()


def test_a_hundred_parts():
    supply = np.ones(1)
    for weight in range(1, 101):
        supply = np.convolve(supply, [0.5, *[0] * (weight - 1), 0.5])
    vote = rq.KOutOfN(3000, *[E(1)] * 100, weights=range(1, 101))
    assert vote.numeric().sf(math.log(2)) == pytest.approx(supply[3000:].sum(), rel=1e-11)


def test_it_is_the_structure_of_its_paths():
    a, b, c = three()._children
    paths = rq.Parallel(b, rq.Series(a, c))
    assert three().mttf() == paths.mttf()
    assert rq.Series(three(), a).mttf() == rq.Series(paths, a).mttf()
    assert rq.KOutOfN(5, a, b, c, a, weights=[1, 6, 4, 1]).mttf() == rq.Parallel(b, rq.Series(a, c)).mttf()
    assert rq.signature(three()) == rq.signature(paths)
    assert rq.survival_signature(three(), [["a", "b"], ["c"]]) == rq.survival_signature(paths, [["a", "b"], ["c"]])
    assert set(map(frozenset, rq.minimal_cuts(three()))) == {frozenset("ab"), frozenset("bc")}
    assert three("D").subs({"D": 4.5}).mttf() == paths.mttf()


def test_shared_crews_tell_like_units_apart_by_weight():
    weights, rate = [1, 2, 1, 2, 3], Fraction(1, 3)
    plant = rq.Repairable(rq.KOutOfN(5, *[E(rate)] * 5, weights=weights), E(1), crews=1)
    # Like units fail in a random order, so all the sets of as many failed ones are as likely.
    states = {x: math.factorial(5 - sum(x)) * rate ** (5 - sum(x)) for x in itertools.product([0, 1], repeat=5)}
    up = sum(chance for x, chance in states.items() if np.dot(x, weights) >= 5)
    assert plant.availability() == up / sum(states.values())
    assert [units.count for units in plant._plant(lumps=True).units] == [2, 2, 1]


def test_proof_tests_with_a_shared_crew():
    a, b, c = three()._children
    cuts = rq.Series(rq.Parallel(a, b), rq.Parallel(b, c))  # in the same order, which is that of the queue
    weighted, plain = (rq.Repairable(x, E(5), crews=1).improve(rq.ProofTest(every=0.1)) for x in (three(), cuts))
    assert weighted.numeric().availability() == pytest.approx(plain.numeric().availability(), rel=1e-10)


def test_it_keeps_its_weights():
    assert (
        pickle.loads(pickle.dumps(three()))
        == three()
        == eval(repr(three()), {name: getattr(rq, name) for name in rq.__all__})
    )
    assert "weights 2, 6, 4" in str(rq.derive(three(), "mttf"))
    assert dict(rivals(three()))["k counting the failed parts"] == three(8)
    assert "a pool in cold standby in place of hot spares" not in dict(rivals(three()))


@pytest.mark.parametrize(
    ("k", "weights", "message"),
    [
        (1, [1], "one weight for each"),
        (1, [2, -1], "weight 2 must be 0 or more"),
        (1, [1, math.nan], "weight 2"),
        (1, [1, sp.pi], "decimals or fractions"),
        (1, {1, 2}, "must be a list"),
        (0, [1, 2], "k must be positive"),
        (4, [1, 2], "add to only 3"),
        (1, [1, "w"], "Give w a value"),
    ],
)
def test_bad_weights(k, weights, message):
    with pytest.raises(rq.ReliqError, match=message):
        rq.KOutOfN(k, E(1), E(2), weights=weights).reliability()
