"""Dynamic Galileo trees. Exact values are derived by hand, from the order of exponential failures."""

import pickle
import random
import tracemalloc
import warnings
from math import erfc, exp, factorial, log, sqrt
from xml.dom import minidom

import numpy as np
import pytest
import sympy as sp
from checks import TRIALS, close, same
from random_trees import random_tree

import reliq as rq
from reliq.model.dynamic_trees import merging, state_space

R = sp.Rational


def tree(gates, **events):
    """A, B, C and D have the rates 1, 2, 3 and 4, and are cold."""
    laws = {name: f"lambda={n + 1} dorm=0" for n, name in enumerate("ABCD")} | events
    return f"toplevel T; {gates};\n" + "".join(f"{name} {law};\n" for name, law in laws.items())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gates", "chance"),
    [
        ("T pand A B", R(1, 3)),
        ("T pand A B C", R(1, 6) * R(2, 5)),
        ("T por A B C", R(1, 6)),
        ("T pand-incl X Y; X or A B; Y or A C", R(3, 6)),
        ("T pand<= X Y; X or A B; Y or A C", R(3, 6)),
        ("T pand< X Y; X or A B; Y or A C", R(2, 6)),
        ("T por<= X Y; X or A B; Y or A C", R(3, 6)),
        ("T por-excl X Y; X or A B; Y or A C", R(2, 6)),
        ("T pand A B; F fdep A B", R(1, 3)),
        ("T pand A B; F fdep C A", R(4, 6)),
        ("T pand A B; F pdep=1/4 C A", R(1, 6) + R(3, 6) * (R(1, 4) + R(3, 4) * R(1, 3))),
        ("T pand A B; S seq A B", 1),
        ("T or A; M mutex A B", R(1, 3)),
        ("T and A B; M mutex A B", 0),
        ("T or X; X and A B; S seq X B", 0),
        ("T pand X C; X vot2 A A B", R(1, 4)),
    ],
)
def test_the_chance_that_it_ever_fails(read, gates, chance):
    model = read(tree(gates))
    assert model.unreliability(sp.oo) == chance
    assert (model.mttf() == sp.oo) == (model.numeric().mean() == np.inf) == (chance < 1)
    close(model.numeric().cdf([1e3, np.inf]), float(chance))
    assert abs(np.mean(model.numeric().rvs(20_000, 1) < np.inf) - chance) < 0.015


@pytest.mark.parametrize(
    ("gates", "mean"),
    [
        ("T and A B; S seq A B", 1 + R(1, 2)),
        ("T or X Y; X csp A C; Y csp B C", R(1, 3) + R(1, 3) / 5 + R(2, 3) / 4),
        ("T and X Y; X csp A C; Y csp B C", R(1, 3) + R(1, 3) * R(19, 30) + R(2, 3) * R(13, 12)),
        ("T or X; X csp A C; Y csp B C", 1 + R(1, 3) / 3),
        ("T or X C; X csp A C", R(1, 3)),
        ("T csp A X; X and B C", 1 + R(19, 30)),
        ("T csp A X; X csp B C", 1 + R(1, 2) + R(1, 3)),
        ("T csp A B; F fdep C A B", R(1, 4) + R(1, 4) / 5),
        ("T csp A B; F fdep C B", R(1, 4) + R(3, 4) + R(1, 4) / 5),
        ("T and A B; F fdep A B; G fdep B A", R(1, 3)),
        ("T and A B F; F fdep C A B", R(1, 4) + R(1, 5) - R(1, 6)),
        ("T or A B; F pdep=0.5 C A B", (R(1, 3) + R(1, 6)) / 2),
    ],
)
def test_mean_lives(read, gates, mean):
    model = read(tree(gates))
    assert model.mttf() == mean
    close(model.numeric().mean(), float(mean))


def test_a_warm_subtree(read):
    model = read(tree("T wsp A X; X or B C", B="lambda=2 dorm=0.5", C="lambda=3 dorm=1/3"))
    assert model.mttf() == 1 + R(1, 3) / 5


def test_an_order_that_matters_is_refused_and_one_that_does_not_is_read(read):
    for gates in ["T pand A B; F fdep C A B", "T or X; X csp A C; Y csp B C; F fdep D A B"]:
        with pytest.raises(rq.ReadError, match="order of simultaneous failures.*'A' and 'B'"):
            read(tree(gates))
    with pytest.raises(rq.ReadError, match="order of simultaneous"):
        read(tree("T pand A B", A="prob=0.5", B="prob=0.5"))
    either = read(tree("T and X Y; X csp A C; Y csp B C; F fdep D A B"))
    left = [1 / R(rate + 4) + R(1, 3) - 1 / R(rate + 7) for rate in (2, 1)]
    assert either.mttf() == R(1, 7) + left[0] / 7 + 2 * left[1] / 7 + R(4, 7) / 3


def test_only_dynamic_modules_become_chains(read):
    """The Weibull parts have no phases, so they would be refused in a chain."""
    with pytest.warns(UserWarning, match="its scale"):
        model = read(tree("T or X G; G or Y W; X csp A C; Y csp B C; F fdep D W", W="shape=2 rate=3"))
    spares = exp(-3) * (1 + (1 - exp(-2)) / 2 + 2 * (1 - exp(-1)))
    close(model.numeric().sf(1), spares * exp(-4 - 1 / 9))


def test_laws(read):
    close(read(tree("T or A", A="mean=-1 stddev=2")).numeric().sf(3), erfc((log(3) + 1) / 2 / sqrt(2)) / 2)
    assert read(tree("T pand A B", A="lambda=1 phases=3")).unreliability(sp.oo) == R(1, 27)
    assert read(tree("T wsp A B", B="lambda=2 phases=2 dorm=1/2")).mttf() == 1 + R(1, 2) + R(1, 4) / 2
    ageing = read(tree("T pand A B", A="mean=0 stddev=1", B="mean=0 stddev=1"))
    assert abs(np.mean(ageing.numeric().rvs(20_000, 1) < np.inf) - 0.5) < 0.015
    with pytest.raises(rq.ModelError, match="not made of exponential phases"):
        ageing.numeric().sf(1)


def test_parameters(read):
    laws = {"A": "lambda=a", "B": "lambda=a", "C": "lambda = 2 * (a + b)/2 dorm=d"}
    model = read("param a; param b; param d;" + tree("T or X Y; X wsp A C; Y wsp B C", **laws))
    a, b, d = sp.symbols("a b d")
    first = 2 * a + d * (a + b)
    mean = 1 / first + 2 * a / first / (2 * a + b) + d * (a + b) / first / (2 * a)
    same(model.mttf(), mean)
    swept = model.numeric({"a": 1, "b": 2, "d": [0, 0.5]}).mean()
    close(swept, [float(mean.subs({a: 1, b: 2, d: x})) for x in (0, 0.5)])


def test_repair(read):
    laws = {"A": "lambda=1 repair=3", "B": "lambda=1 repair=3"}
    assert read(tree("T and A B", **laws)).unavailability() == R(1, 16)
    with pytest.warns(UserWarning, match="no dorm="):
        assert read(tree("T csp A B", **laws)).unavailability() == R(1, 18) / (1 + R(1, 3) + R(1, 18))
    for gates in ["T pand A B", "T or A; F fdep B A"]:
        with pytest.raises(rq.ReadError, match="with repair="):
            read(tree(gates, **laws))


def test_repaired_spares(read):
    warm = dict.fromkeys("ABC", "lambda=1 dorm=0.5 repair=2")
    assert read(tree("T wsp A B C", **warm)).unavailability() == R(1, 39)
    assert read(tree("T wsp A B C", **dict.fromkeys("ABC", "lambda=1 dorm=1 repair=2"))).unavailability() == R(1, 27)
    shared = read(tree("T or X Y; X csp A C; Y csp B C", **dict.fromkeys("ABC", "lambda=1 dorm=0 repair=2")))
    a, b, c = (rq.Exponential(1).named(name) for name in "ABC")
    by_hand = rq.Repairable(rq.Series(rq.Standby(a, c), rq.Standby(b, c)), rq.Exponential(2))
    assert shared.unavailability() == by_hand.unavailability()
    beside = read(tree("T and C P; P pand A B", C="lambda=1 repair=3"))
    assert beside.unavailability() == R(1, 4) * R(1, 3)
    with pytest.raises(rq.ModelError, match="dynamic gates, and no repair"):
        rq.Repairable(read(tree("T pand A B")), rq.Exponential(1))
    with pytest.raises(rq.ReadError, match="wait alike"):
        read(tree("T wsp A B", **warm | {"B": "lambda=2 dorm=0.5"}))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_hot_trains_may_share_an_event(read):
    assert read(tree("T hsp X Y; X or A C; Y or B C", **dict.fromkeys("ABC", "lambda=1"))).mttf() == R(2, 3)
    assert read(tree("T hsp A X; X csp B C", B="lambda=1 dorm=1", C="lambda=1")).mttf() == R(9, 4)


def test_a_symbolic_dormancy_may_be_nothing(read):
    close(read("param d;" + tree("T wsp A B", B="lambda=1 dorm=d")).numeric({"d": [0, 1]}).mean(), [2, 1.5])


@pytest.mark.parametrize(
    ("gate", "spare", "mean", "warning"),
    [
        ("csp", "", R(3, 2), "reliq takes dorm=0.*Storm takes 1"),
        ("hsp", "", R(7, 6), "reliq takes dorm=1.*DFTCalc 0"),
        ("csp", "dorm=1", R(7, 6), "dorm= counts"),
        ("hsp", "dorm=0", R(3, 2), "dorm= counts"),
    ],
)
def test_where_tools_differ_it_warns(read, gate, spare, mean, warning):
    with pytest.warns(UserWarning, match=f"line 3.*{warning}"):
        assert read(tree(f"T {gate} A B", B=f"lambda=2 {spare}")).mttf() == mean


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("outer", "inner", "mean"), [("hsp", "csp", R(4, 3)), ("csp", "hsp", 1 + R(19, 30))])
@pytest.mark.parametrize("chained", ["", "; F fdep Z B"])
def test_a_gate_with_no_dorm_keeps_its_meaning_in_another(read, outer, inner, mean, chained):
    laws = {"B": "lambda=2", "C": "lambda=3", "Z": "lambda=0"}
    assert read(tree(f"T {outer} A X; X {inner} B C{chained}", **laws)).mttf() == mean


def test_a_gate_that_its_own_input_would_have_to_wake(read):
    with pytest.warns(UserWarning, match="never active"):
        assert read(tree("T or A; F fdep G A; G or B X; X wsp B C")).mttf() == 1


def test_a_spare_that_may_become_failsafe_warns(read):
    with pytest.warns(UserWarning, match="Storm may drop it"):
        assert read(tree("T csp A X; X pand B C")).unreliability(sp.oo) == R(2, 5)


def test_arithmetic_in_a_value(read):
    assert read(tree("T or A", A="lambda=-(1 - 3)^3/10^-1")).mttf() == R(1, 80)


def test_every_gate_is_printed_and_drawn(read):
    model = read(tree("T por< X Y Z; X or A B; Y and B C; Z 2of3 A C D"))
    assert all(gate in repr(model) for gate in ["T por-excl X Y Z", "X or A B", "Y and B C", "Z 2of3 A C D"])
    assert all(words in model._repr_svg_() for words in ["POR", "tie", "2 of 3"])


@pytest.mark.slow
def test_parts_are_reduced_and_ranked(read):
    model = read(tree("T or X Y D; X csp A C; Y csp B C"))

    def mean(a=1, b=2, c=3, d=4):
        return (1 + a / (b + c + d) + b / (a + c + d)) / (a + b + d)

    close(model.improve(rq.Reduce("C", factor=0.5)).mttf(), mean(c=1.5))
    close(mean(d=4 * float(rq.mref(model, rq.Reduce("D"), rq.Reduce("C", factor=0.5)))), mean(c=1.5), 1e-10)
    table = rq.ranking(model, rq.Reduce(factor=0.5))
    expected = {"D": mean(d=2), "B": mean(b=1), "C": mean(c=1.5), "A": mean(a=0.5)}
    assert table.axes[0].labels == tuple(expected)
    close(table.values[:, [0, 2]], [[x, 0.5] for x in expected.values()], 1e-9)


def test_it_is_shown_stored_and_derived(read):
    model = read(tree("T and P X; P pand A B; X wsp C D; F pdep=0.5 E A; S seq C E", E="lambda=5"))
    picture = minidom.parseString(model._repr_svg_()).toxml()
    assert all(word in picture for word in ["PAND", "spare gate", "PDEP: E fails A", "SEQ", "dorm"])
    assert "P pand A B" in repr(model) and pickle.loads(pickle.dumps(model)) == model
    assert b"dynamic_tree" not in pickle.dumps(model)
    assert "A working; B working" in str(rq.derive(read(tree("T pand A B")), "reliability"))


def test_like_inputs_are_counted(read):
    """Thirty gates that share three cold spares: the first three failures take one each."""
    gates = "".join(f"G{n} csp P{n} S0 S1 S2; P{n} lambda=1;" for n in range(30))
    spares = {f"S{n}": "lambda=1 dorm=0" for n in range(3)}
    model = read(tree(gates + "T and " + " ".join(f"G{n}" for n in range(30)), **spares))
    assert model.mttf() == R(3, 30) + sp.harmonic(30)
    many = {f"E{n}": "lambda=1" for n in range(60)}
    assert read(tree("T pand X A; X and " + " ".join(many), **many)).unreliability(sp.oo) == R(1, 61)


def test_a_chain_of_hundreds_of_states(read):
    events = {f"E{n}": f"lambda={n + 1}" for n in range(8)}
    model = read(
        tree(
            "T csp A X; F fdep Z A E0; X and " + " ".join(events),
            Z="lambda=0",
            **{k: v + " dorm=0" for k, v in events.items()},
        )
    )
    spare = rq.Parallel(*[rq.Exponential(n + 1) for n in range(8)])
    close([model.numeric().mean(), model.numeric().var()], [1 + spare.mttf(), 1 + spare.variance()])
    close(model.numeric().cdf(1e-12), factorial(8) * 1e-12**9 / 9, 1e-9)


def looped_tree(seed):
    """Eighteen events under static gates, whose failures fail events under other gates, and their own."""
    rng = random.Random(seed)
    gates = {f"G{n}": (rng.choice([1, 1, 2]), [f"E{3 * n + k}" for k in range(3)]) for n in range(6)}
    gates["T"] = 5, list(gates)
    dependencies = [(f"G{n}", f"E{(3 * n + 3) % 18}") for n in range(6)]
    dependencies += [(f"{rng.choice('GE')}{rng.randrange(6)}", f"E{rng.randrange(6, 18)}") for _ in range(4)]
    return gates, dependencies


@pytest.mark.parametrize("seed", range(4 * TRIALS))
def test_a_large_loop_of_dependencies_needs_no_chain(read, seed):
    """So its events may have any law. Each of the 2^18 sets of own failures is followed until nothing more fails."""
    gates, dependencies = looped_tree(seed)
    text = "toplevel T;" + "".join(f"{name} vot{k} {' '.join(inputs)};" for name, (k, inputs) in gates.items())
    text += "".join(f"F{n} fdep {trigger} {dependent};" for n, (trigger, dependent) in enumerate(dependencies))
    text += "".join(f"E{n} mean={1 + n / 10} stddev=1;" for n in range(18))

    failed = {f"E{n}": np.arange(2**18) >> n & 1 == 1 for n in range(18)}
    chances = [erfc((1 + n / 10) / sqrt(2)) / 2 for n in range(18)]
    weights = np.prod([np.where(own, q, 1 - q) for own, q in zip(failed.values(), chances, strict=True)], axis=0)
    for _ in range(len(dependencies) + 1):
        for name, (k, inputs) in gates.items():
            failed[name] = sum(failed[x].view(np.int8) for x in inputs) >= k
        for trigger, dependent in dependencies:
            failed[dependent] = failed[dependent] | failed[trigger]
    close(read(text).numeric().cdf(1), weights[failed["T"]].sum())


def test_a_large_loop_of_dependencies_that_act_by_chance(read):
    """Three trains in a ring, of which each may fail the next. A train works if none reaches it from up the ring."""
    text = "toplevel G0;"
    for n in range(3):
        text += f"G{n} or {' '.join(f'E{n}{k}' for k in range(6))}; P{n} pdep=0.5 G{n} E{(n + 1) % 3}0;"
        text += "".join(f"E{n}{k} lambda=1/6;" for k in range(6))
    model, own = read(text), exp(-1)
    close(model.numeric().sf(1), own * (1 - (1 - own * (1 - (1 - own) / 2)) / 2))
    assert {"E10 or its causes (pass 1)", "P0 acts (pass 1)"} <= set(model.names)


def test_a_chain_that_is_sure_to_be_too_large_is_not_explored(read, monkeypatch):
    """Five like groups, each of four gates with a spare, on four supplies that they all share; and forty events."""
    text = "toplevel T; T or V0 V1 V2 V3 V4;"
    for group in range(5):
        text += f"V{group} 3of4 {' '.join(f'G{group}{n}' for n in range(4))}; S{group} lambda=1 dorm=0;"
        text += "".join(f"G{group}{n} csp P{group}{n} S{group}; P{group}{n} lambda=1 dorm=0;" for n in range(4))
    for n in range(4):
        text += f"F{n} fdep N{n} {' '.join(f'P{group}{n}' for group in range(5))}; N{n} lambda=1;"
    monkeypatch.delattr(state_space, "merged_chain")
    with pytest.raises(rq.LimitError, match="over 400,000 transitions"):
        read(text)
    events = {f"E{n}": f"lambda={n + 1}" for n in range(40)}
    with pytest.raises(rq.LimitError, match="over 400,000 transitions"):
        read(tree("T pand X A; X and " + " ".join(events), **events)).numeric().sf(1)


@pytest.mark.slow
def test_a_chain_that_grows_past_the_limit_is_refused_in_little_memory(read, monkeypatch):
    """With a fortieth of the limit, it may take a fortieth of a gigabyte."""
    events = {f"E{n}": f"lambda={n + 1}" for n in range(40)}
    model = read(tree(f"T pand X Y; X and {' '.join(events)}; Y and A {' '.join(events)}", **events))
    monkeypatch.setattr(merging, "MOST_MOVES", merging.MOST_MOVES // 40)
    tracemalloc.start()
    try:
        with pytest.raises(rq.LimitError, match="A dynamic part of this tree"):
            model.numeric().sf(1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 1e9 / 40


@pytest.mark.slow
@pytest.mark.parametrize("batch", range(2 * TRIALS))
def test_random_trees_against_simulation(read, batch):
    runs, answered = 6000, 0
    for seed in range(40 * batch, 40 * batch + 40):
        try:
            with warnings.catch_warnings(category=UserWarning, action="ignore"):
                numbers = read(random_tree(seed)).numeric()
        except rq.ReadError as error:
            assert "order of simultaneous failures" in str(error)
            continue
        times, answered = np.array([0.4, 1.5, 50]), answered + 1
        chances, seen = numbers.cdf(times), (numbers.rvs(runs, seed)[:, None] <= times).mean(axis=0)
        assert np.all(abs(seen - chances) < 5 * np.sqrt(chances * abs(1 - chances) / runs) + 2 / runs), seed
    assert answered > 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree("T inhibit A B"), "'T' is a inhibit gate"),
        (tree("T or A; F pdep A B"), "needs a probability"),
        (tree("T or A; F pdep=2 A B"), "out of range"),
        (tree("T or X; X or A; F fdep B X"), "'X', which is no basic event"),
        (tree("T fdep A B"), "never fails"),
        (tree("T or F; F fdep A B"), "needs the failure of 'F'"),
        (tree("T pand A A"), "twice"),
        (tree("T or X Y; X csp A B; Y csp A C"), "'A' serves both"),
        (tree("T csp A X Y; X or B C; Y or C D"), "overlap"),
        (tree("T and A B; S seq A B", B="lambda=1 phases=2"), "'B' ages"),
        (tree("T or A", A="lambda=x"), "param x;"),
        (tree("T or A", A="lambda=1/0"), "divides by 0"),
        (tree("T or A", A="lambda=9^9^9"), "not a number"),
        (tree("T or A", A="lambda=(1).real"), "not a number"),
        (tree("T or A", A="lambda=1,5"), "with a point"),
        (tree("T or A", A="lambda=1 000"), "'000' needs a value"),
        (tree("T or A", A="lambda=1 phases=1.5"), "out of range"),
        (tree("T or A", A="lambda=1 prob=0.5"), "just one of these"),
        (tree("T or A", A="lambda=1 cov=0.9"), "attribute cov"),
        ("param t;" + tree("T or A", A="lambda=t"), "reserved for time"),
        (tree("T pand X A; X or T B"), "cycle: T -> X -> T"),
        (tree("T or P X; P pand A B; X and B C", C="lambda=1 repair=1"), "'C' is repaired, but is tied"),
        (tree("T or A; F fdep B"), "needs a trigger"),
        (tree("T or"), "needs a list of inputs"),
        (tree("T or A; toplevel A"), "once in a file"),
        (tree("T or A; X"), "neither a gate nor a basic event"),
        (tree('T or "A'), "quotation mark here is never closed"),
        (tree("T or A", A="lambda=1 lambda=2"), "given twice"),
        (tree("T or A", A="lambda="), "'lambda' needs a value"),
        (tree("T or A", A="prob=0.1 repair=1"), "prob= and repair="),
    ],
    ids=lambda x: x[11:40],
)
def test_refusals(read, text, message):
    with pytest.raises(rq.ReadError, match=f"line \\d.*{message}"):
        read(text)
