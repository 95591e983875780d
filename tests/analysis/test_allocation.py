import csv
import math
import pickle
import random
import time
import warnings
from fractions import Fraction
from itertools import combinations_with_replacement, count, groupby, product
from pathlib import Path

import numpy as np
import pytest
from checks import TRIALS
from scipy.optimize import LinearConstraint, milp

import reliq as rq
from reliq import Option
from reliq.analysis.allocation import allocation, modules, problem
from reliq.model.dynamics import states


@pytest.fixture(scope="module")
def fyffe():
    """The benchmark of Fyffe, Hines and Lee (1968), with 1 to 8 parts of any types in each subsystem.

    fyffe.csv is that paper's input data, not a result: the reliability, cost and weight of each type of part. The paper
    is "System reliability allocation and a computational algorithm", IEEE Transactions on Reliability, R-17, 64-69.
    """
    rows = csv.DictReader((Path(__file__).parents[1] / "data" / "fyffe.csv").read_text().splitlines())
    options = {}
    for name, group in groupby(rows, lambda row: row["subsystem"]):
        types = [(rq.Fixed(float(x["reliability"])), int(x["cost"]), int(x["weight"])) for x in group]
        mixes = (zip(*mix, strict=True) for n in range(1, 9) for mix in combinations_with_replacement(types, n))
        options[name] = [Option(rq.Parallel(*parts), cost=sum(c), weight=sum(w)) for parts, c, w in mixes]
    return rq.Series(*[rq.Fixed(0).named(name) for name in options]), options


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "known"), [(191, 0.986811015873), (159, 0.954564813874)])
def test_fyffe(fyffe, weight, known):
    best = rq.allocate(*fyffe, budget={"cost": 130, "weight": weight})
    assert best.value == pytest.approx(known, rel=1e-12) and best.gap == 0
    assert best.uses["cost"] <= 130 and best.uses["weight"] <= weight
    assert best.model.numeric().sf(1) == pytest.approx(known, rel=1e-12)


@pytest.mark.slow
def test_fyffe_front_and_target_agree(fyffe):
    front = rq.allocate(*fyffe, budget={"cost": 130, "weight": 191}).front
    cheapest = rq.allocate(*fyffe, budget={"weight": 191}, target=0.95)
    first = np.argmax(front.values >= 0.95)
    assert (cheapest.uses["cost"], cheapest.value) == pytest.approx((front.axes[0].labels[first], front.values[first]))


def test_a_long_series_with_real_costs_against_a_linear_programme():
    rng = np.random.default_rng(1)
    fails, costs, weights = rng.uniform(0.01, 0.2, 40), rng.uniform(1, 5, (40, 1)), rng.uniform(1, 5, (40, 1))
    spares = np.arange(5)
    options = {
        str(n): [Option(rq.Hot(spares=k), cost=k * costs[n, 0], weight=k * weights[n, 0]) for k in range(1, 5)]
        for n in range(40)
    }
    system = rq.Series(*[rq.Fixed(unreliability=q).named(str(n)) for n, q in enumerate(fails)])
    limits = LinearConstraint([(costs * spares).ravel(), (weights * spares).ravel()], ub=[170, 160])
    one_each = LinearConstraint(np.kron(np.eye(40), np.ones(5)), 1, 1)
    hazards = -np.log1p(-(fails[:, None] ** (spares + 1))).ravel()
    solved = milp(1e4 * hazards, constraints=[limits, one_each], integrality=1, options={"mip_rel_gap": 0})
    best = rq.allocate(system, options, {"cost": 170, "weight": 160})
    assert best.gap == 0 and -math.log(best.value) == pytest.approx(hazards @ solved.x.round(), rel=1e-9)


def random_case(rng, kind):
    unit = 10.0 ** rng.choice([-6, 0, 0, 5])

    def life():
        mean = unit * rng.uniform(0.5, 3)
        if kind == "availability" or rng.random() < 0.5:
            return rq.Exponential(mean=mean)
        return rng.choice([rq.Weibull(shape=rng.choice([0.6, 2, 5]), scale=mean), rq.Lomax(shape=3, scale=mean)])

    a, b, c, d = (life().named(name) for name in "abcd")
    edges = zip(["su", "sv", "uv", "ut", "vt"], [a, b, life(), c, d], strict=True)
    shapes = [
        rq.Series(a, b, c, d),
        rq.Parallel(rq.Series(a, b).named("top"), rq.Series(c, d)),
        rq.Series(rq.Parallel(a, b).named("top"), c, life(), d),
        rq.Series(rq.KOutOfN(2, a, b, c), d),
        rq.Network([(*ends, part) for ends, part in edges], "s", "t"),
        rq.Parallel(rq.Series(a, b).named("top"), rq.Series(a, c), d),
        rq.Series(rq.Standby(a, b), rq.Parallel(c, d)),
    ]
    system = rng.choice(shapes)
    changes = [rq.Hot, lambda *x: rq.Reduce(*x, factor=0.4), lambda *x: rq.Reduce(*x, factor=1.5), rq.Cold]
    if kind == "availability":
        crews, halts = rng.choice([None, None, 1, 2]), rng.random() < 0.2
        system = rq.Repairable(system, rq.Exponential(mean=unit * rng.choice([1e-4, 0.3])), crews=crews, halts=halts)
        changes += [lambda *x: rq.FasterRepair(*x, factor=3)] * 2
    places = rng.sample(system.names, 3)
    # A spare of a subsystem can be refused, if that shares a part; and chains with crews grow fast.
    is_large = kind == "availability" and (system.halts or system.crews)
    lists = {
        place: rng.sample(changes[1:3] if place == "top" or is_large and n else changes, 2)
        for n, place in enumerate(places)
    }
    prices = {p: [(Fraction(rng.randint(0, 9), 10), rng.randint(-1, 4)) for _ in x] for p, x in lists.items()}
    at = unit * rng.choice([1e-5, 0.5, 2]) if kind == "reliability" else None
    return system, lists, prices, at


def every_design(system, lists, prices, at, required):
    """Its cost, its weight, and a loss that keeps its digits."""
    for picks in product(*[[0, 1] if place in required else [None, 0, 1] for place in lists]):
        taken = [(place, n) for place, n in zip(lists, picks, strict=True) if n is not None]
        numbers = system.improve([lists[place][n](place) for place, n in taken]).numeric()
        if isinstance(system, rq.Repairable):
            loss = -math.log1p(-numbers.unavailability())
        else:
            loss = 1 / numbers.mean() if at is None else -numbers.logsf(at)
        yield sum(prices[place][n][0] for place, n in taken), sum(prices[place][n][1] for place, n in taken), loss


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3 * TRIALS))
@pytest.mark.parametrize("kind", ["reliability", "MTTF", "availability"])
def test_small_cases_equal_enumeration(kind, seed, monkeypatch):
    rng = random.Random(f"{kind} {seed}")
    if seed % 2:  # so that the search branches where it would merge
        monkeypatch.setattr(problem, "_MOST_MERGED", 1)
        monkeypatch.setattr(problem, "_MOST_MERGED_FOR_A_FRONT", 1)
        monkeypatch.setattr(modules, "_MOST_BUILT", 1)
    system, lists, prices, at = random_case(rng, kind)
    options = {
        place: [Option(change(), cost=float(c), weight=w) for change, (c, w) in zip(x, prices[place], strict=True)]
        for place, x in lists.items()
    }
    money, weight = Fraction(rng.randint(3, 18), 10), rng.randint(2, 8)
    required = rng.sample(list(lists), seed % 3)
    for place in required:  # so that its first option is affordable
        (its_cost, its_weight), *_ = prices[place]
        money, weight = money + its_cost, weight + its_weight
    designs = [(cost, loss) for cost, w, loss in every_design(system, lists, prices, at, required) if w <= weight]
    to_value = (lambda loss: 1 / loss) if kind == "MTTF" else (lambda loss: math.exp(-loss))
    front, least_loss = [], math.inf
    for cost, loss in sorted(designs):
        if not front or loss < least_loss * (1 - 1e-10):
            front.append((cost, loss))
            least_loss = loss
    within = [(cost, loss) for cost, loss in front if cost <= money]

    best = rq.allocate(system, options, {"cost": float(money), "weight": weight}, at=at, required=required)
    best_cost, _ = within[-1]
    assert (best.uses["cost"], best.gap) == (float(best_cost), 0) and best.uses["weight"] <= weight
    assert best.front.axes[0].labels == tuple(float(cost) for cost, _ in within)
    assert [*best.front.values, best.value] == pytest.approx([to_value(x) for _, x in within + within[-1:]], rel=1e-10)
    cost, loss = rng.choice(front)
    if (target := to_value(loss * 1.000001)) < 1 - 1e-8 or kind == "MTTF":
        cheapest = rq.allocate(system, options, {"weight": weight}, target=target, at=at, required=required)
        assert cheapest.uses["cost"] == float(min(c for c, x in front if to_value(x) >= target)) and cheapest.gap == 0


def pumps(count=2):
    return rq.Series(*[rq.Exponential(1 + n).named(f"pump {n}") for n in range(count)])


def test_the_mttf_of_a_long_series_by_hand():
    """Rates add, so the best is to halve the largest ones."""
    options = {name: [Option(rq.Reduce(factor=0.5), cost=1)] for name in pumps(30).names}
    best = rq.allocate(pumps(30), options, {"cost": 12})
    assert list(best.chosen) == [f"pump {n}" for n in range(18, 30)] and best.gap == 0
    assert best.value == pytest.approx(1 / (sum(range(1, 19)) + sum(range(19, 31)) / 2), rel=1e-10)


def test_a_target_that_is_met_exactly_and_sums_of_decimals():
    system = rq.Series(rq.Fixed(0.9).named("a"), rq.Fixed(0.8).named("b"))
    options = {"a": [Option(rq.Hot(), cost=0.1)], "b": [Option(rq.Hot(), cost=0.2), Option(rq.Fixed(1), cost=1e30)]}
    assert rq.allocate(system, options, {"cost": 0.3}).uses == {"cost": 0.3}
    assert rq.allocate(system, options, {"cost": 1}, target=0.9504).uses == {"cost": 0.3}
    assert rq.allocate(system, options, {"cost": 1}, target=0.72).chosen == {}
    with pytest.raises(rq.ParameterError, match="1e9 apart"):
        rq.allocate(system, options, target=0.9504)
    thirds = {name: [Option(rq.Hot(), cost=2 / 3)] for name in pumps(3).names}
    assert len(rq.allocate(pumps(3), thirds, 2).chosen) == 3


def test_designs_that_differ_past_the_digits_of_a_reliability():
    system = rq.Parallel(*[rq.Fixed(unreliability=1e-10).named(name) for name in "ab"])
    options = {"a": [Option(rq.Fixed(unreliability=q), cost=1) for q in (3e-11, 2e-11, 4e-11)]}
    best = rq.allocate(system, options, 1)
    assert best.chosen == {"a": options["a"][1]} and "1 - 2e-21" in str(best)


@pytest.mark.parametrize("position", range(6))
def test_a_narrow_lifetime_among_broad_ones(position):
    options = [Option(rq.Exponential(mean=96 + n), cost=50 + n) for n in range(5)]
    options.insert(position, Option(rq.Weibull(shape=20, scale=100 + position / 3), cost=2))
    mean = (100 + position / 3) * math.gamma(1.05)
    assert rq.allocate(rq.Exponential(1).named("a"), {"a": options}, target=mean * (1 - 1e-7)).uses == {"cost": 2}


def test_a_rare_but_very_long_life():
    rare = rq.Mixture([rq.Exponential(1), rq.Exponential(mean=1e14)], [1 - Fraction(1, 10**11), Fraction(1, 10**11)])
    options = {"a": [Option(rq.Cold(), cost=1), Option(rare, cost=1)]}
    assert rq.allocate(rq.Exponential(1).named("a"), options, 1).value == pytest.approx(1001, rel=1e-9)


def test_an_infinite_mttf():
    options = {"a": [Option(rq.Hot(), cost=1), Option(rq.Lomax(shape=0.9, scale=1e-3), cost=2)]}
    assert rq.allocate(rq.Exponential(1).named("a"), options, 2).value == math.inf


def test_two_options_that_bring_one_part_share_it():
    spare = rq.Fixed(0.5).named("spare")
    system = rq.Series(rq.Fixed(0.5).named("a"), rq.Fixed(0.5).named("b"))
    options = {name: [Option(rq.Parallel(rq.Fixed(0.5), spare), cost=1)] for name in "ab"}
    assert rq.allocate(system, options, 2).value == pytest.approx(0.5 + 0.5 * 0.25)


def test_a_model_is_repaired_as_its_place_was():
    plant = rq.Repairable(pumps(), {"pump 0": rq.Exponential(9), "pump 1": rq.Exponential(4)}, 1, ["pump 1"])
    options = {"pump 1": [Option([rq.Exponential(0.5), rq.FasterRepair(factor=2)], cost=1)]}
    better = rq.Series(rq.Exponential(1).named("pump 0"), rq.Exponential(0.5).named("pump 1"))
    right = rq.Repairable(better, {"pump 0": rq.Exponential(9), "pump 1": rq.Exponential(8)}, 1, ["pump 1"])
    assert rq.allocate(plant, options, 1, at=0.3).value == pytest.approx(right.numeric().availability(0.3), rel=1e-10)


@pytest.mark.parametrize("aim", [{"budget": 14}, {"target": 0.75}])
def test_a_search_that_is_cut_short_gives_a_true_gap(aim, monkeypatch):
    monkeypatch.setattr(problem, "_MOST_MERGED", 1)
    parts = [rq.Fixed(0.5 + n / 100).named(str(n)) for n in range(14)]
    options = {str(n): [Option(rq.Hot(spares=k), cost=k * (1 + n % 3)) for k in (1, 2)] for n in range(14)}
    proven = rq.allocate(rq.KOutOfN(9, *parts), options, **aim)
    with pytest.warns(rq.AccuracyWarning, match="cut short"):
        hasty = rq.allocate(rq.KOutOfN(9, *parts), options, seconds=1e-9, **aim)
    short = proven.value - hasty.value if "budget" in aim else hasty.uses["cost"] - proven.uses["cost"]
    assert proven.gap == 0 and 0 <= short <= hasty.gap and "cut short" in str(hasty)


def test_how_it_is_shown_and_stored():
    system = rq.Series(rq.Exponential(1).named("a_1 & <b>"), rq.Exponential(2).named("c"))
    options = {"a_1 & <b>": [Option(rq.Cold(), cost=2)], "c": [Option(rq.Reduce(factor=0.5), cost=1, kg=3)]}
    best = pickle.loads(stored := pickle.dumps(rq.allocate(system, options, {"cost": 3})))
    said = " ".join(str(best).split())
    assert said.startswith("The best design within cost 3 has an MTTF of 0.75, and uses cost 3 and kg 3.")
    assert "multiplying the hazard of c by 0.5" in said and b"reliq." not in stored
    assert r"\begin{tikzpicture}" in rq.latex(best) and r"a\_1 \&" in rq.latex(best)
    assert "image/svg" in best._repr_html_() and "<b>" not in best._repr_html_()
    steps, chosen = rq.plot.front(best).lines
    assert steps.get_xydata().ravel() == pytest.approx([0, 1 / 3, 1, 1 / 2, 3, 3 / 4]) and chosen.get_xdata() == [3]


SPARE = {"pump 0": [Option(rq.Cold(), cost=2)]}
SAVING = {"skid": Option(rq.Exponential(0.1), cost=10), "pump 0": Option(rq.Exponential(2), cost=-4)}
EMPTY_SLOT = rq.Repairable(rq.Series(rq.Fixed(0).named("slot"), pumps()), rq.Exponential(9))


def test_a_target_that_looks_like_a_reliability():
    with pytest.warns(UserWarning, match="give at="):
        assert rq.allocate(rq.Exponential(0.01).named("pump 0"), SPARE, target=0.99).chosen == {}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: rq.allocate(pumps(), SPARE, target=1),
            r"reaches 1\. The best has an MTTF of 0\.4444.*cost 2",
        ),
        (lambda: rq.allocate(pumps(), SPARE, 1, target=0.4), r"within cost 1 reaches 0\.4.* 0\.3333"),
        (lambda: rq.allocate(pumps(), SPARE), "needs a budget"),
        (lambda: rq.allocate(pumps(), SPARE, -1), "No design was found within"),
        (lambda: rq.allocate(pumps(), SPARE, {"cots": 1}), "Did you mean 'cost'"),
        (lambda: rq.allocate(pumps(), SPARE, {"cost": "9"}), "finite number"),
        (lambda: rq.allocate(pumps(), SPARE, target=99, at=1), "For 99%"),
        (lambda: rq.allocate(pumps(), SPARE, 1, at=[1, 2]), "at must be a finite number"),
        (lambda: rq.allocate(pumps(), {"pump": SPARE["pump 0"]}, 1), "no part 'pump'"),
        (lambda: rq.allocate(pumps(), {"pump 0": [rq.Hot()]}, 1), "list of Option"),
        (lambda: rq.allocate(rq.Exponential("a").named("pump 0"), SPARE, 1), "a has no value"),
        (lambda: rq.allocate(pumps(), {"pump 0": Option(rq.FasterRepair(factor=2), cost=1)}, 1), "pump 0.*Repairable"),
        (lambda: rq.allocate(pumps(), SPARE, 1, at=2000), "too little to compare"),
        (lambda: rq.allocate(pumps(), {**SPARE, "pump 1": Option(rq.Hot(), cots=9)}, 1), "Did you mean 'cost'"),
        (lambda: rq.allocate(pumps(), {"pump 0": Option(rq.Exponential("b"), cost=1)}, 1), "With.*pump 0.*no value"),
        (lambda: rq.allocate(rq.Fixed(0.9).named("a"), {"a": Option(pumps(), cost=1)}, target=0.99), "infinite"),
        (lambda: rq.allocate(pumps().named("skid"), SAVING, 6), "saving on 'pump 0'"),
        (lambda: rq.allocate(EMPTY_SLOT, {"slot": Option(rq.Exponential(1), cost=1)}, 1), "never be repaired"),
        (lambda: Option(rq.Reduce(), cost=1), "needs a factor"),
        (lambda: Option(rq.Hot, cost=1), "takes an improvement"),
        (lambda: Option(rq.Hot(), cost=math.nan), "cost must be a finite number"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rq.ReliqError, match=message):
        call()


def test_places_that_must_be_filled():
    system = rq.Parallel(rq.Fixed(0).named("a"), rq.Fixed(0).named("b"))
    options = {
        "a": [Option(rq.Fixed(0.6), cost=1), Option(rq.Fixed(0.9), cost=2)],
        "b": [Option(rq.Fixed(0.5), cost=1)],
    }
    assert rq.allocate(system, options, 2).value == pytest.approx(0.9)
    assert rq.allocate(system, options, 2, required=["a", "b"]).value == pytest.approx(0.8)
    assert rq.allocate(system, options, target=0.85, required="b").uses == {"cost": 3}
    with pytest.raises(rq.ParameterError, match="required places need at least cost 2"):
        rq.allocate(system, options, 1, required=["a", "b"])
    with pytest.raises(rq.ModelError, match="'bb' is required.*Did you mean 'b'"):
        rq.allocate(system, options, 2, required=["bb"])


def test_designs_that_are_too_large_are_named_and_passed_over(monkeypatch):
    monkeypatch.setattr(states, "MOST_STATES", 40)
    plant = rq.Repairable(pumps(3), rq.Exponential(50), crews=1)
    options = {name: [Option(rq.Hot(), cost=1)] for name in plant.names}
    computed = {name: plant.improve(rq.Hot(name)).numeric().availability() for name in plant.names}
    with pytest.warns(rq.AccuracyWarning, match="too large to compute: a hot spare for pump 1, a hot spare for pump 2"):
        best = rq.allocate(plant, options, 2)
    assert best.value == pytest.approx(max(computed.values())) and "too large to compute" in str(best)
    with pytest.raises(rq.LimitError, match="No design that could be computed"):
        rq.allocate(plant, options, target=0.97)
    assert rq.allocate(plant, options, target=0.92).gap == 0
    monkeypatch.undo()
    assert best.value < plant.improve(rq.Hot("pump 1", "pump 2")).numeric().availability() <= best.value + best.gap


def test_an_option_that_is_too_large_for_its_module():
    skid = rq.Series(rq.Exponential(1).named("pump")).named("skid")
    options = {"skid": [Option(rq.Hot(spares=2000), cost=2), Option(rq.Hot(), cost=1)]}
    with pytest.warns(rq.AccuracyWarning, match="too large to compute: 2000 hot spares"):
        best = rq.allocate(skid, options, 2, at=1)
    assert best.value == pytest.approx(1 - (1 - math.exp(-1)) ** 2) and best.value + best.gap == pytest.approx(1)
    assert rq.allocate(skid, options, target=0.5, at=1).gap == 0


@pytest.mark.slow
@pytest.mark.parametrize("aim", [{"budget": 5}, {"target": 0.95}, {"budget": 5, "at": 0.5}, {"target": 0.9, "at": 0.5}])
def test_time_may_run_out_at_any_point(aim, monkeypatch):
    """On a clock that ticks once at each look, so that each stage of the work is cut short in turn."""
    monkeypatch.setattr(problem, "_MOST_MERGED", 1)
    parts = [rq.Exponential(1 + n / 10).named(str(n)) for n in range(5)]
    options = {str(n): [Option(rq.Hot(spares=k), cost=k * (1 + n % 2)) for k in (1, 2)] for n in range(5)}
    proven = rq.allocate(rq.KOutOfN(3, *parts), options, **aim)
    for seconds in (3, 60, 130, 170, 300):
        clock = count()
        for module, name in ((time, "monotonic"), (allocation, "monotonic")):
            monkeypatch.setattr(module, name, clock.__next__)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            hasty = rq.allocate(rq.KOutOfN(3, *parts), options, seconds=seconds, **aim)
        numbers = hasty.model.numeric()
        assert hasty.value == pytest.approx(numbers.sf(0.5) if "at" in aim else numbers.mean())
        short = proven.value - hasty.value if "budget" in aim else hasty.uses["cost"] - proven.uses["cost"]
        assert -1e-12 <= short <= hasty.gap + 1e-12 and len(caught) == bool(hasty.gap)
        assert hasty.uses["cost"] <= aim.get("budget", math.inf) and hasty.value >= aim.get("target", 0)


def test_a_front_that_is_cut_short_warns():
    with pytest.warns(rq.AccuracyWarning, match="Allow more seconds"):
        best = rq.allocate(pumps(), SPARE, 2, seconds=1e-9)
    with pytest.warns(rq.AccuracyWarning, match="better designs may exist"):
        assert best.front.values[-1] == best.value
