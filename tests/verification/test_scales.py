"""Verdicts away from the scale of 1, and what they say that they rest on."""

import random

import pytest
import sympy as sp
from checks import TRIALS
from scipy import stats
from sympy.utilities.lambdify import implemented_function

import reliq as rq
from reliq import t

Q, u = sp.Rational, sp.Symbol("u", positive=True)
LOMAX = rq.Lomax(shape="a", scale="lambda")


def cold_pair(life):
    return life.improve(rq.Cold()).reliability()


@pytest.mark.slow
def test_a_formula_in_hours_is_tried_where_it_changes():
    pair = cold_pair(rq.Weibull(shape=8, scale=50000))
    verdict = rq.verify("(1 + (t/50000)^8) exp(-(t/50000)^8)", pair)
    assert verdict.status == "refuted" and "minimal repair" in verdict.notes[0] and "estimated" not in verdict.notes[0]
    assert rq.verify("1", cold_pair(rq.Lognormal(10, 0.5))).status == "refuted"


@pytest.mark.parametrize("end", ["1000", "10^{12}", "10^{30}"])
def test_a_parameter_is_tried_at_the_scale_of_the_constants(end):
    assert rq.verify(rf"\int_0^{{{end}}} e^{{-\lambda t}} dt", rq.Exponential("lambda").mttf()).status == "refuted"


@pytest.mark.slow
def test_a_spike_is_seen():
    spiked = r"\int_0^\infty e^{-t} (1 + 1000 e^{-10^8 (t - 3.5)^2}) dt"
    exact = 1 + sp.sqrt(sp.pi) / 10 * sp.exp(-Q(7, 2) + Q(1, 4 * 10**8))
    verdict = rq.verify(spiked, exact)
    assert verdict.status == "agrees" and "estimated" in verdict.notes[0]
    assert rq.verify(spiked, sp.S.One).status == "refuted"


def test_scipy_distributions_are_specific_functions():
    fisk = rq.from_scipy(stats.fisk(3)).reliability()
    assert rq.verify("1/(1 + t^3)", fisk).holds and rq.verify("1/(1 + t^4)", fisk).status == "refuted"
    first, second = (rq.from_scipy(stats.weibull_min(*x)).reliability() for x in [(2, 50, 100), (3, 10, 200)])
    assert rq.verify(first, second).status == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize("unit", [Q(1, 10**9), 1, 10**9])
def test_a_function_known_in_floats_is_judged_by_its_values(unit):
    life = implemented_function("R_part", stats.fisk(3, scale=float(unit)).sf)(t)
    verdict = rq.verify(1 / (1 + (t / unit) ** 3), life)
    assert verdict.status == "agrees" and "floats only" in verdict.notes[-1]
    assert rq.verify(1 / (1 + (t / unit) ** 2), life).status == "refuted"
    assert rq.verify("R_part(t)", life).status == "proved"


def test_the_condition_under_which_a_print_holds():
    verdict = rq.verify("lambda/(a - 1)", LOMAX.mttf())
    assert verdict.holds and "holds for a > 1" in verdict.notes[0]
    assert rq.verify("lambda/(a - 1)", LOMAX.mttf(), given="a < 1").status == "refuted"
    a, scale = sp.symbols("a lambda")
    assert rq.verify(sp.Piecewise((scale / (a - 1), a > 2), (sp.oo, True)), LOMAX.mttf()).status == "refuted"


@pytest.mark.parametrize("printed", ["exp(abs(mu) + sigma^2/2)", "exp(sqrt(mu^2) + sigma^2/2)"])
def test_a_sign_that_was_taken_for_granted(printed):
    life = rq.Lognormal("mu", "sigma")
    (note,) = rq.verify(printed, life.mttf()).notes
    assert "mu is taken to be positive" in note and "Derivation knows better" in note
    assert rq.verify(printed, rq.derive(life, "mttf")).status == "refuted"


def test_no_false_diagnosis():
    life = rq.Weibull(shape=4, scale=1e5)
    verdict = rq.verify(life.improve(rq.Hot()).reliability(), cold_pair(life))
    assert verdict.status == "refuted" and "hot spares" in verdict.notes[0] and "reciprocal" not in str(verdict)


def test_a_slow_start_is_not_called_a_wrong_one():
    life = rq.Weibull(shape=0.02, scale=1)
    assert "starts at" not in str(rq.verify("exp(-t^0.01)", rq.derive(life)))


def test_a_print_that_cannot_be_told_from_zero_is_not_called_zero():
    verdict = rq.verify(sp.sin(t) ** 2 + sp.cos(t) ** 2 - 1, sp.exp(-t))
    assert verdict.status == "refuted" and verdict.counterexample["printed"] is None and "at most" in str(verdict)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"1\mathrm{e}{-10}", Q(1, 10**10)),
        (r"1.5\text{e-10}", Q(15, 10**11)),
        ("2.5x10^-6", Q(25, 10**7)),
        ("2.5 x 10⁻⁶", Q(25, 10**7)),
        ("exp(-2e-2t)", sp.exp(-t / 50)),
        ("1e-3 + 2e-5t", Q(1, 1000) + t / 50000),
        ("2e - 1", 2 * sp.E - 1),
    ],
)
def test_scientific_notation_is_read_as_meant(text, value):
    assert rq.parse(text) == value


@pytest.mark.parametrize(
    "text", ["5.0e - 5", "5e -5", r"1\mathrm{e}-10", "3e-2t - 2e-3t", "2e-t - e-2t", "2e-2t", "2.5×10−6", "x + 2x10^3"]
)
def test_an_unclear_number_is_refused(text):
    with pytest.raises(rq.ReadError):
        rq.parse(text)


def textbook_cases(rng, unit):
    """A right formula by hand, its mutants, and reliq's formula, for one law with time in ``unit``."""
    scale, shape = Q(rng.randint(5, 40), 10) * unit, rng.randint(2, 6)
    x, rate = t / scale, sp.Symbol("lambda")
    weibull, works = rq.Weibull(shape=shape, scale=scale), sp.exp(-(x**shape))
    delayed = sp.Piecewise((1, t < 2 * scale), (Q(999, 1000), True))
    kind = rng.randrange(6)
    if kind == 0:
        hot = weibull.improve(rq.Hot()).reliability()
        return 2 * works - works**2, [works * (1 + x**shape), hot * delayed, sp.S.One], hot
    if kind == 1:
        right = sp.exp(-(x**2) / 2) + sp.sqrt(sp.pi) * x / 2 * sp.exp(-(x**2) / 4) * sp.erf(x / 2)
        mutants = [right.subs(sp.erf(x / 2), 1), (1 + x**2 / 2) * sp.exp(-(x**2) / 2), sp.S.One]
        return right, mutants, cold_pair(rq.Rayleigh(scale=scale))
    if kind == 2:
        whole, cut = (sp.Integral(sp.exp(-rate * u - u / scale), (u, 0, end)) for end in (sp.oo, 30 * scale))
        return whole, [cut, 1 / rate], rq.Series(rq.Exponential("lambda"), rq.Exponential(mean=scale)).mttf()
    if kind == 3:
        right = sp.exp(-shape * sp.log(1 + x))
        return right, [sp.exp(-shape * x), right * delayed], rq.Lomax(shape=shape, scale=scale).reliability()
    if kind == 4:
        right = (1 - sp.erf(shape * sp.log(x) / sp.sqrt(2))) / 2
        life = rq.Lognormal(sp.log(scale), Q(1, shape))
        return right, [1 - right, (1 - sp.erf(shape * sp.log(x))) / 2, sp.S.One], life.reliability()
    right = sp.exp(-rate * t) + rate * sp.Integral(sp.exp(-rate * u - (t - u) / scale), (u, 0, t))
    mutants = [(1 + rate * t) * sp.exp(-rate * t), right.subs(t, t * Q(1001, 1000))]
    return right, mutants, rq.Standby(rq.Exponential("lambda"), rq.Exponential(mean=scale)).reliability()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8 * TRIALS))
def test_verdicts_do_not_depend_on_the_unit_of_time(seed):
    rng = random.Random(seed)
    for unit in (1, Q(10) ** rng.randint(-9, 9) * rng.choice([1, 1, Q(1, 6), Q(9, 25)])):
        right, mutants, derived = textbook_cases(random.Random(seed), unit)
        assert rq.verify(right, derived).holds, (right, unit)
        mutant = mutants[seed % len(mutants)]
        assert rq.verify(mutant, derived).status == "refuted", (mutant, unit)
