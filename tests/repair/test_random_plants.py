"""Seeded random systems against a chain that tells every unit apart, and against simulation."""

import random
from dataclasses import dataclass, field

import numpy as np
import pytest
from checks import TRIALS, close
from scipy.linalg import expm

import reliq as rq


@dataclass
class Group:
    kind: str
    units: list
    needed: int
    dormant: float = 0
    switch: float = 1
    factors: list = field(default_factory=list)


def drawn(seed):
    """Groups of numbered units under one vote. Few rates, so that many units are alike."""
    draw, groups, count = random.Random(seed), [], 0
    while count < 4:
        size, kind = draw.randint(1, 3), draw.choice(["vote", "standby", "standby", "load"])
        group = Group(kind if size > 1 else "vote", list(range(count, count + size)), draw.randint(1, max(size - 1, 1)))
        group.dormant, group.switch = draw.choice([0, 0.2]), draw.choice([1, 0.75])
        group.factors = [1.5, 4][: size - 1]
        groups, count = [*groups, group], count + size
    pools = [x for x in groups if x.kind == "standby"]
    if len(pools) > 1:
        pools[1].units.append(pools[0].units[-1])
        pools[1].dormant = pools[0].dormant
    crews = draw.choice([None, 1, 1, 2])
    order = draw.sample(range(count), draw.randint(0, 2)) if crews else []
    rates, repairs = ([draw.choice(own) for _ in range(count)] for own in ([1, 1, 0.5], [2, 2, 2, 3]))
    return groups, draw.randint(1, len(groups)), rates, repairs, crews, order, draw.random() < 0.3


def as_reliq(groups, needed, rates, repairs, crews, order, halts, law=rq.Exponential):
    def block(group):
        units = [(rq.Exponential if group.kind == "load" else law)(rates[n]).named(f"u{n}") for n in group.units]
        if group.kind == "standby":
            dormant, switch = rq.Exponential(group.dormant) if group.dormant else None, group.switch
            return rq.Standby(*units, working=group.needed, dormant=dormant, switch=rq.Switch(probability=switch))
        if group.kind == "load":
            return rq.LoadSharing(*units, working=group.needed, factors=group.factors)
        return rq.KOutOfN(group.needed, *units)

    model = rq.Series(*map(block, groups)) if needed == len(groups) else rq.KOutOfN(needed, *map(block, groups))
    return rq.Repairable(
        model, {f"u{n}": law(x) for n, x in enumerate(repairs)}, crews, [f"u{n}" for n in order], halts
    )


def brute_force(groups, needed, rates, repairs, crews, order, halts):
    """A state is the failed units in their order of failing, and the pairs (group, unit) in service."""

    def served(state, g):
        return [n for group, n in state[1] if group == g]

    def is_up(state):
        counts = [
            len(served(state, g) if x.kind == "standby" else set(x.units) - set(state[0])) for g, x in enumerate(groups)
        ]
        return sum(count >= x.needed for count, x in zip(counts, groups, strict=True)) >= needed

    def moves(state):
        failed, service = state
        for n in () if halts and not is_up(state) else set(range(len(rates))) - set(failed):
            own, rate = next(x for x in groups if n in x.units), rates[n]
            down = len(set(own.units) & set(failed))
            rate *= own.factors[down - 1] if own.kind == "load" and down else 1
            after, place = (*failed, n) if crews else tuple(sorted((*failed, n))), [g for g, m in service if m == n]
            left = frozenset(x for x in service if x[1] != n)
            if not place:
                yield (after, left), own.dormant if own.kind == "standby" else rate
                continue
            group = groups[place[0]]
            free = [m for m in group.units if m not in after and all(m != x for _, x in left)]
            yield (after, left), rate * (1 - group.switch if free else 1)
            if free:
                yield (after, left | {(place[0], free[0])}), rate * group.switch
        for n in sorted(failed, key=lambda n: order.index(n) if n in order else 99)[:crews]:
            short = [
                g
                for g, x in enumerate(groups)
                if x.kind == "standby" and n in x.units and len(served(state, g)) < x.needed
            ]
            yield (tuple(m for m in failed if m != n), service | {(g, n) for g in short[:1]}), repairs[n]

    first = frozenset((g, n) for g, x in enumerate(groups) if x.kind == "standby" for n in x.units[: x.needed])
    states, numbers, flows = [((), first)], {((), first): 0}, []
    for state in states:
        for after, rate in (move for move in moves(state) if move[1]):
            if numbers.setdefault(after, len(states)) == len(states):
                states.append(after)
            flows.append((numbers[state], numbers[after], rate))
        if len(states) > 700:
            return None
    generator = np.zeros((len(states), len(states)))
    for source, target, rate in flows:
        generator[source, target] += rate
    return generator - np.diag(generator.sum(axis=1)), np.array(list(map(is_up, states)))


@pytest.mark.parametrize(("kind", "needed", "crews"), [("vote", 2, 1), ("vote", 1, 2), ("standby", 1, 1)])
def test_like_branches_against_a_chain_of_every_unit(kind, needed, crews):
    groups = [Group(kind, [0, 1], needed, dormant=0.2), Group(kind, [2, 3], needed, dormant=0.2)]
    plant = groups, 1, [1, 0.5] * 2, [2, 3] * 2, crews, [], False
    system, (generator, up) = as_reliq(*plant), brute_force(*plant)
    assert len(system._chain) < 0.6 * len(up)
    close(system.numeric().unavailability(0.7), expm(0.7 * generator)[0, ~up].sum(), 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(4 * TRIALS))
def test_against_a_chain_of_every_unit(batch):
    plants = [drawn(seed) for seed in range(12 * batch, 12 * batch + 12)]
    cases = [(plant, found) for plant in plants if (found := brute_force(*plant))]
    assert len(cases) > 2
    for plant, (generator, up) in cases:
        system = as_reliq(*plant)
        numbers, first = system.numeric(), system.first_failure().numeric()
        steady = np.linalg.solve(np.vstack([generator.T[1:], np.ones(len(up))]), np.eye(len(up))[-1])
        frequency, inside = steady[up] @ generator[np.ix_(up, ~up)].sum(axis=1), generator[np.ix_(up, up)]
        means = np.linalg.solve(-inside, np.ones(up.sum()))
        variance = 2 * np.linalg.solve(-inside, means)[0] - means[0] ** 2
        found = numbers.unavailability(), numbers.failure_frequency(), numbers.unavailability(0.7)
        close(found, [steady[~up].sum(), frequency, expm(0.7 * generator)[0, ~up].sum()], 1e-9)
        close([first.mean(), first.var(), first.sf(0.7)], [means[0], variance, expm(0.7 * inside)[0].sum()], 1e-9)
        if len(up) < 60:
            found = system.unavailability(), system.failure_frequency(), system.first_failure().mttf()
            close(found, [steady[~up].sum(), frequency, means[0]], 1e-9)


def phased(rate):
    if rate == 2:
        return rq.Mixture([rq.Exponential(1), rq.Exponential(8)], [0.4, 0.6])
    return rq.Gamma(shape=2, rate=2 * rate) if rate != 1 else rq.Exponential(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6 * TRIALS))
def test_phases_against_simulation(seed):
    plant = next(x for n in range(99) if len((x := drawn(1000 * seed + n))[2]) == 4)
    system, runs = as_reliq(*plant, law=phased), 20_000
    chances, seen = (
        system.numeric().availability([0.6, 3]),
        system.numeric().simulate([0.6, 3], runs, seed).mean(axis=0),
    )
    assert np.all(abs(seen - chances) < 4.5 * np.sqrt(chances * (1 - chances) / runs) + 1 / runs)
    for life in (system.model.numeric(), system.first_failure().numeric()):
        if life.mean() < 30:
            assert abs(life.rvs(3000, seed).mean() - life.mean()) < 4.5 * np.sqrt(life.var() / 3000)
