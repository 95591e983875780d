import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import reliq as rq

a, b, c = (rq.Exponential(1).named(name) for name in "abc")
PAIR = rq.Parallel(a, b)


def joined(model, family="clayton", theta=2, joins="reliability", parts="ab"):
    return rq.dependent(model, list(parts), rq.Copula(family, theta, joins=joins))


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def agrees_with_simulation(model):
    lives, times = model.numeric().rvs(20_000, random_state=1), np.array([0.2, 0.7, 1.6])
    return (lives[:, None] > times).mean(axis=0) == pytest.approx(model.numeric().sf(times), abs=0.012)


def test_known_means():
    assert joined(PAIR).numeric().mean() == close(1.2146018366)
    assert joined(PAIR, joins="cdf").numeric().mean() == close(1.32019816014)
    assert joined(rq.KOutOfN(2, a, b, c), parts="abc").numeric().mean() == close(1.00517277248)
    assert joined(PAIR, "fgm", "theta").mttf() == sp.Rational(3, 2) - sp.Symbol("theta") / 12


def test_gumbel_with_weibulls_has_a_closed_mean():
    parts = [rq.Weibull(shape=2, scale=scale).named(name) for name, scale in (("a", 1), ("b", 2))]
    mean = joined(rq.Series(*parts), "gumbel", 2).mttf()
    assert not mean.has(sp.Integral)
    assert float(mean) == close(np.sqrt(np.pi) / 2 / (17 / 16) ** 0.25)


@pytest.mark.parametrize("joins", ["reliability", "cdf"])
@pytest.mark.parametrize(
    ("family", "theta", "parts"),
    [
        *[(family, 3, "abc") for family in ("clayton", "gumbel", "frank", "joe")],
        ("clayton", -0.4, "abc"),
        ("amh", 0.8, "abc"),
        ("fgm", -1, "abc"),
        ("frank", -4, "ab"),
        ("amh", -1, "ab"),
        ("u*v + theta*u*(1-u)^2*v*(1-v)", 1, "ba"),
    ],
)
def test_formula_numbers_and_simulation_agree(family, theta, parts, joins):
    other = rq.Weibull(shape=2, scale=1).named("b")
    shared = rq.Parallel(rq.Series(a, other), rq.Series(a, c), rq.Series(other, rq.Exponential(2)))
    model = joined(shared, family, theta, joins, parts)
    assert agrees_with_simulation(model)
    assert model.numeric().sf(0.5) == close(float(model.reliability(0.5)))
    assert model.numeric().pdf(0.5) == close(float(model.density(0.5)))


def test_both_tails_keep_their_digits():
    with mpmath.workdps(400):
        early, late = mpmath.mpf("1e-60"), mpmath.mpf(300)
        fails = 1 - 2 * mpmath.exp(-early) + (2 * mpmath.exp(2 * early) - 1) ** -0.5
        works = 1 - (2 * (1 - mpmath.exp(-late)) ** -2 - 1) ** -0.5
    assert joined(PAIR).numeric().cdf(1e-60) == close(float(fails))
    assert joined(PAIR).numeric().pdf(1e-60) == close(2 * float(fails) / 1e-60)
    assert joined(PAIR, joins="cdf").numeric().sf(300) == close(float(works))
    assert joined(rq.Series(a, b), "gumbel").numeric().logsf(1e5) == close(-np.sqrt(2) * 1e5)
    assert float(joined(PAIR).numeric(digits=30).cdf(1e-60)) == close(float(fails))


def test_twenty_like_parts():
    parts = [rq.Exponential(1).named(f"p{n}") for n in range(20)]
    model = joined(rq.Parallel(*parts), joins="reliability", family="gumbel", parts=[f"p{n}" for n in range(20)])
    mean = sum((-1) ** (k + 1) * sp.binomial(20, k) / sp.sqrt(k) for k in range(1, 21))
    assert model.numeric().mean() == close(float(mean.evalf(30)))


def test_a_sweep_of_theta_passes_through_independence():
    swept = joined(PAIR, theta="theta").numeric({"theta": [0, 1e-14, 2]}).mean()
    assert list(swept) == close([1.5, 1.5, 1.2146018366])


def test_groups_and_margins_that_jump():
    timer, valve = rq.Deterministic(1).named("d"), rq.Fixed(0.7).named("e")
    model = joined(rq.KOutOfN(3, a, b, c, timer, valve), parts="aed")
    assert agrees_with_simulation(joined(model, "gumbel", 3, "cdf", "bc"))


def test_improvements():
    r, both = np.exp(-1), (2 * np.exp(2) - 1) ** -0.5
    assert joined(PAIR).improve(rq.Hot("a")).numeric().cdf(1) == close((1 - 2 * r + both) * (1 - r))
    assert joined(PAIR).improve(rq.Hot()).numeric().cdf(1) == close((1 - 2 * r + both) ** 2)
    reduced = joined(rq.Series(a, b)).improve(rq.Reduce("a", factor=0.5))
    assert reduced.numeric().sf(1) == close((np.e + np.e**2 - 1) ** -0.5)
    assert agrees_with_simulation(joined(PAIR, "fgm", 1).improve(rq.Cold()))
    assert agrees_with_simulation(rq.common_cause(joined(PAIR), ["a", "b"], 0.3))
    overhauled = joined(PAIR).named("pair").improve(rq.Overhaul("pair", every=1))
    assert overhauled.numeric().sf(2) == close((2 * r - both) ** 2)


def test_a_factor_needs_no_scale():
    parts = [rq.Exponential("lambda").named(name) for name in "ab"]
    factor = rq.mref(joined(rq.Series(*parts), "gumbel"), rq.Reduce("a", "b"), rq.Hot())
    assert float(factor) == close(2 / 3)
    assert float(rq.sref(joined(rq.Series(a, b), "gumbel"), rq.Reduce("a"), rq.Hot("a"), alpha=0.5)) == close(
        mpmath.findroot(_gap_in_the_median, 0.3), rel=1e-8
    )


def _gap_in_the_median(factor):
    time = mpmath.log(2) / mpmath.sqrt(1 + factor**2)
    r = mpmath.exp(-time)
    return r**2 + (1 - r) * r ** mpmath.sqrt(2) - 0.5


def test_allocation_is_the_best_of_all_designs():
    model = joined(rq.Series(PAIR, c), "fgm", 1, parts="ac")
    options = {name: [rq.Option(rq.Hot(), cost=1)] for name in "abc"}
    means = [float(model.improve(rq.Hot(*pair)).mttf()) for pair in ("ab", "ac", "bc")]
    assert rq.allocate(model, options, {"cost": 2}).value == close(max(means), rel=1e-8)


def test_ranking():
    model = joined(rq.Series(a, b), "fgm", 1)
    assert f"{float(model.improve(rq.Hot('a')).mttf()):.4f}" in str(rq.ranking(model, rq.Hot()))


def test_importance():
    r, both = np.exp(-1), (2 * np.exp(2) - 1) ** -0.5

    def of(model, measure):
        return float(rq.importance(joined(model), measure, 1)["a"])

    assert of(rq.Series(a, b), "birnbaum") == close((both / r) ** 3)
    assert of(rq.Series(a, b), "rrw") == close((1 - both) / (1 - both / r))
    assert of(rq.Series(a, b), "fussell_vesely") == close((1 - r) / (1 - both))
    assert of(rq.Series(a, b), "criticality") == close((both / r) ** 3 * (1 - r) / (1 - both))
    assert of(PAIR, "criticality") == close((1 - (both / r) ** 3) * (1 - r) / (1 - 2 * r + both))
    assert rq.importance(joined(rq.Series(PAIR, c)), "structural") == {
        "a": sp.S(1) / 4,
        "b": sp.S(1) / 4,
        "c": sp.S(3) / 4,
    }
    assert of(PAIR, "raw") == close(1 / (1 - r))
    assert float(rq.importance(joined(PAIR, "fgm", 1), "barlow_proschan")["a"]) == close(0.5)
    assert rq.minimal_cuts(joined(PAIR)) == (("a", "b"),)


def test_verify_names_the_slip():
    derivation = rq.derive(joined(PAIR))
    assert "independently" not in str(derivation)
    assert "1 - (1 - r(t))^2" not in str(derivation)
    assert "no copula" in str(rq.verify("2e^{-t} - e^{-2t}", derivation))
    assert "joins the distribution" in str(rq.verify(joined(PAIR, joins="cdf").reliability(), derivation))


def test_it_is_stored_and_printed():
    model = joined(PAIR, "u*v*(1 + theta*(1-u)*(1-v))", 0.5)
    assert pickle.loads(pickle.dumps(model)) == model == eval(repr(model), {x: getattr(rq, x) for x in rq.__all__})


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: joined(PAIR, "gumbel", 0.5), "1 or more"),
        (lambda: joined(rq.Series(a, b, c), theta=-0.6, parts="abc"), "-1/2 or more"),
        (lambda: joined(PAIR, "u*v^2"), "no copula"),
        (lambda: joined(PAIR, "u*v*(1 + theta*(1-u)*(1-v))", "x").numeric({"x": 2}).sf(1), "negative probability"),
        (lambda: joined(PAIR, "claytn"), "clayton"),
        (lambda: joined(joined(PAIR)), "twice"),
        (lambda: joined(rq.Standby(a, b)), "inside a standby"),
        (lambda: joined(PAIR).improve(rq.Cold("a")), "'a' is joined by a copula, so it cannot be inside a standby"),
        (lambda: joined(PAIR).improve(rq.Overhaul("a", every=1)), "copula"),
        (lambda: rq.Series(joined(PAIR), a), "second time"),
        (lambda: rq.signature(joined(PAIR)), "copula"),
        (lambda: rq.survival_signature(joined(PAIR), [["a", "b"]]), "copula"),
        (
            lambda: joined(rq.LoadSharing(a, b, factors=[2])),
            "joined by a copula, so it cannot be inside .* a shared load",
        ),
        (lambda: rq.importance(rq.Series(joined(PAIR), c), "birnbaum"), "copula"),
        (lambda: rq.Repairable(joined(PAIR), repair=rq.Exponential(1)), "copula"),
        (lambda: rq.Repairable(joined(PAIR)).improve(rq.ProofTest(every=1)), "copula"),
        (lambda: rq.Repairable(joined(PAIR)).improve(rq.ProofTest("a", every=1)), "copula"),
        (lambda: rq.Repairable(joined(PAIR), repair={"a": rq.Exponential(1)}), "copula"),
    ],
)
def test_refusals(attempt, words):
    with pytest.raises(rq.ReliqError, match=words):
        attempt()


@pytest.mark.parametrize(("family", "joins"), [("gumbel", "cdf"), ("gumbel", "reliability"), ("clayton", "cdf")])
def test_a_formula_holds_where_a_margin_is_0(family, joins):
    """A part that is sure to work, or to be failed, is independent of any other."""
    model = joined(rq.Parallel(rq.Deterministic(1).named("a"), b), family, joins=joins)
    assert model.reliability(0.5) == 1 and model.reliability(2) == sp.exp(-2)
    assert sp.lambdify(rq.t, model.reliability())(2.0) == close(np.exp(-2))
    assert model.mttf() == 1 + sp.exp(-1)
