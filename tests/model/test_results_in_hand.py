"""Results under plain sympy, and jobs that must end in an answer or a clear error."""

import os
import pickle
import random
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp
from checks import TRIALS, close

import reliq as rq
from reliq import cli
from reliq.diagrams.diagram import from_automaton
from reliq.model.blocks.structures import Structure

t, Exp = rq.t, rq.Exponential
n, k, rate = sp.symbols("n k lambda")


def lambdified(formula, values, modules=None):
    return sp.lambdify([t if name == "t" else sp.Symbol(name) for name in values], formula, modules)(*values.values())


@pytest.mark.parametrize("modules", [None, "numpy", "scipy", "mpmath"])
def test_special_functions(modules):
    typed = 1 / (1 + 1 / sp.harmonic(n))  # sympy's cache must not hand this back
    mean = rq.Parallel(Exp(1), over=("i", 1, "n")).mttf()
    assert 1 / (1 + 1 / mean) == typed and hash(mean) == hash(sp.harmonic(n))
    close(lambdified(1 / (1 + 1 / mean), {"n": 3}, modules), 11 / 17)
    close(lambdified(rq.Gamma(shape=2.3, rate=1).hazard(), {"t": 1.3}, modules), 0.46125519219, 1e-10)
    close(lambdified(rq.Parallel(Exp(0.001), over=("i", 1, "n")).mttf(), {"n": 3}, modules), 11000 / 6)
    gompertz = rq.Gompertz(rate="a", growth="b").mttf()
    close(lambdified(gompertz, {"a": 0.5, "b": 1.0}, modules), mpmath.exp(0.5) * mpmath.e1(0.5))
    close(lambdified(rq.Weibull(shape="b", rate="gamma").mttf(), {"b": 0.5, "gamma": 4.0}, modules), 0.5)


@pytest.mark.parametrize("modules", [None, "mpmath"])
def test_general_mixture_with_a_cold_spare(modules):
    model = rq.Mixture(Exp("lambda_i"), "p_i", over=("i", 1, "m")).improve(rq.Cold())
    arguments = [t, sp.Symbol("m"), sp.IndexedBase("lambda"), sp.IndexedBase("p")]
    values = (1.0, 2, {1: 1.0, 2: 2.0}, {1: 0.5, 2: 0.5})
    close(sp.lambdify(arguments, model.mttf(), modules)(*values), 1.5)
    close(sp.lambdify(arguments, model.reliability(), modules)(*values), 1.5 * np.exp(-1) + 0.25 * np.exp(-2))


def test_general_vote():
    mean = rq.KOutOfN("k", rq.Weibull(shape="beta", rate="lambda"), over=("i", 1, "n")).mttf()
    assert mean.subs({n: 3, k: 2, rate: 2, sp.Symbol("beta"): 1}).doit() == sp.Rational(5, 12)
    close(mean.subs({n: 3, k: 2, rate: 2, sp.Symbol("beta"): 1}).evalf(), 5 / 12)
    close(lambdified(mean, {"n": 3, "k": 2, "lambda": 2, "beta": 1}), 5 / 12)
    close(lambdified(mean, {"n": 40, "k": 20, "lambda": 1, "beta": 1}), sum(1 / j for j in range(20, 41)))
    mean = rq.Parallel(rq.Weibull(shape="beta", rate="lambda"), over=("i", 1, "n")).mttf()
    close(lambdified(mean, {"n": 40, "lambda": 1.0, "beta": 1.0}), float(sp.harmonic(40)))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_convolutions_at_any_scale(unit):
    from scipy.stats import gamma

    life = rq.Gamma(shape=0.7, scale=unit)
    times = np.array([0, 0.1, 1, 8]) * unit
    for spares in (1, 2):
        formula = life.improve(rq.Cold(spares=spares)).reliability()
        close(sp.lambdify(t, formula)(times), gamma(0.7 * (spares + 1), scale=unit).sf(times), 1e-10)
        assert formula.doit() == formula == pickle.loads(pickle.dumps(formula))
    slope = life.improve(rq.Cold()).reliability().diff(t)
    close(sp.lambdify(t, slope)(unit), -gamma(1.4, scale=unit).pdf(unit), 1e-10)


def test_an_integrand_in_pieces():
    uniform = rq.from_reliability(sp.Piecewise((1, t < 3000), ((5000 - t) / 2000, t < 5000), (0, True)))
    formula = uniform.improve(rq.Cold()).reliability()
    close(sp.lambdify(t, formula)(np.array([1000, 7000, 9000])), [1, 7 / 8, 1 / 8], 1e-10)
    close(sp.lambdify(t, formula.diff(t))(np.array([6500, 9000])), [-1 / 8000, -1 / 4000], 1e-10)
    close(sp.lambdify(t, uniform.improve(rq.Cold()).density().diff(t))(6500.0), 1 / 2000**2, 1e-10)


def test_a_derivative_past_a_singular_end():
    slope = rq.Gamma(shape="k", rate=1).improve(rq.Cold()).density().diff(t)
    close(lambdified(slope, {"k": 0.5, "t": 1.0}), -np.exp(-1), 1e-10)


def test_a_derivative_by_a_shape():
    slope = rq.Gamma(shape="k", rate=1).reliability().diff(k)
    expected = mpmath.diff(lambda shape: mpmath.gammainc(shape, 1.3, regularized=True), 2.3)
    close(lambdified(slope, {"k": 2.3, "t": 1.3}), expected, 1e-10)


def test_importance_factors_and_derivations():
    pair = rq.Series(Exp("lambda").named("a"), rq.Weibull(shape=2, scale=1e6).named("b"))
    share = mpmath.sqrt(mpmath.pi) / 2 * mpmath.exp(0.25) * mpmath.erfc(0.5)
    close(lambdified(rq.importance(pair, "barlow_proschan")["a"], {"lambda": 1e-6}), share)
    close(lambdified(rq.mref(Exp(1), rq.Reduce(), rq.Hot(spares="n")).expr, {"n": 2}), 6 / 11)
    derivation = rq.derive(Exp("lambda").improve(rq.Hot()), "mttf")
    means = [step.unfolded for step in derivation.steps if not step.left.has(t)]
    close([lambdified(mean, {"lambda": 1e-9}) for mean in (*means, derivation.result)], 1.5e9)


def test_products_sets_and_undefined_functions():
    model = rq.Series(Exp("lambda_i"), over=("i", 1, "n")).improve(rq.Hot(where=("i", "A")))
    function = sp.lambdify([t, n, sp.Symbol("A"), sp.IndexedBase("lambda")], model.reliability())
    close(function(1.0, 2, {1}, {1: 1, 2: 2}), 2 * np.exp(-3) - np.exp(-4))
    with pytest.raises(rq.ParameterError, match="counts from 0"):
        function(1.0, 2, {1}, [1, 2])
    mean = rq.from_reliability("r(t)").improve(rq.Hot()).mttf()
    close(lambdified(mean, {}, [{"r": lambda time: np.exp(-time / 1e6)}, "scipy"]), 1.5e6)
    with pytest.warns(UserWarning, match="dummify"):
        rq.Mixture([rq.Rayleigh(scale=1), Exp(1)], ["pi", 1 - sp.Symbol("pi")]).mttf()


def test_odd_input_gets_a_clear_error():
    for job in (
        lambda: Exp("a").subs({"a": {1, 2}}),
        lambda: Exp("a").subs({"a": sp.Interval(0, 1)}),
        lambda: Exp(sp.ImmutableMatrix([1])),
        lambda: Exp(1).reliability(sp.I),
        lambda: rq.Fixed(0).mean_residual_life(0),
        lambda: rq.Parallel(Exp(1), over=("i", 1, "n")).subs({"n": {1, 2}}),
        lambda: rq.Parallel(Exp(1), over=("i", 0.5, 2.5)),
        lambda: rq.Parallel(Exp(1), over=("i", 1, 2, {1})),
        lambda: rq.parallel_of_series({2: 1, 3: 1}, Exp(1)),
    ):
        with pytest.raises(rq.ReliqError):
            job()


@pytest.mark.slow
def test_numbers_too_long_to_print():
    rates = [random.Random(seed).random() for seed in range(10)]
    model = rq.Parallel(*map(Exp, rates))
    mean = model.mttf()
    assert mean.is_Rational and mean == sp.Rational(mean.p, mean.q)
    for text in (str(mean), repr(mean), sp.latex(mean), rq.latex(mean)):
        close(float(text.replace(r"\,", "")), model.numeric().mean())
    derivation = rq.derive(model, "mttf")
    assert str(derivation) and rq.latex(derivation) and repr(derivation.steps)


@pytest.mark.parametrize("weights", [{0: 0.3, 1: 0.7}, {0.3, 0.7}])
def test_weights_need_an_order(weights):
    with pytest.raises(rq.ModelError, match="must be a list"):
        rq.Mixture([Exp(1), Exp(2)], weights)


@pytest.mark.slow
def test_a_long_number_within_a_formula():
    mean = Exp("a").improve(rq.Hot(spares=9990)).mttf()
    assert "9.78670567584025257" in str(mean) and len(str(mean)) < 30
    close(lambdified(mean, {"a": 2.0}), mpmath.harmonic(9991) / 2)


def test_huge_counts_end_at_once():
    for job in (
        lambda: Exp(1).improve(rq.Hot(spares=10**7)),
        lambda: Exp(1).improve(rq.Cold(spares=10**7)),
        lambda: Exp(1).improve(rq.MinimalRepair(repairs=10**7)).reliability(),
        lambda: rq.parallel_of_series([10**7], Exp(1)),
        lambda: Exp(1).moment(10**7),
    ):
        with pytest.raises(rq.LimitError):
            job()


@pytest.mark.parametrize("count", [120, 10_000])
def test_long_cold_standby_is_erlang(count):
    model = rq.Standby(*[Exp(2)] * count)
    expected = mpmath.gammainc(count, count, regularized=True)
    assert (model.mttf(), model.variance()) == (count // 2, count // 4)
    close([model.numeric().sf(count / 2), sp.lambdify(t, model.reliability())(count / 2)], [expected] * 2, 1e-10)
    close(model.numeric().mean(), count / 2, 1e-10)
    (step,) = [step for step in rq.derive(model).steps if str(step.left) == "R(t)"]
    close(sp.lambdify(t, step.unfolded)(count / 2), expected, 1e-10)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_a_diagram_under_an_address_limit():
    program = """
import os, resource
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
import reliq as rq
parts = [rq.Fixed(0.9999).named(f"p{n}") for n in range(5000)]
assert abs(rq.from_paths([parts, parts[:-1]]).numeric().sf(1) / 0.9999**4999 - 1) < 1e-10
for size in range(2, 150):
    assert rq.from_paths([parts[:size], parts[: size - 1]]).numeric().sf(1) < 1
assert "OXIDD_STACK_SIZE" not in os.environ
"""
    subprocess.run([sys.executable, "-c", program], check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})


def test_an_internal_error_is_no_failed_claim(monkeypatch, capsys):
    monkeypatch.setattr(cli, "_verify", lambda arguments: 1 / 0)
    assert cli.main(["verify", "study.py"]) == 3 and "internal error" in capsys.readouterr().err


@pytest.mark.parametrize("table", range(256))
def test_only_monotone_rules_are_taken(table):
    class Rule(Structure):
        def __init__(self, *parts):
            self._fill(self._members(parts), (), ())

        @staticmethod
        def _gate(logic, inputs):
            def step(state, position, works):
                state |= works << position
                return bool(table >> state & 1) if position == 2 else state

            return logic.decide(from_automaton(3, 0, step), inputs)

    model = Rule(*[rq.Fixed(0.5)] * 3)
    if all(table >> state & 1 <= table >> (state | bit) & 1 for state in range(8) for bit in (1, 2, 4)):
        assert model.reliability() == sp.Rational(table.bit_count(), 8)
    else:
        with pytest.raises(rq.ModelError, match="not monotone"):
            model.reliability()


def random_life(draw, unit):
    scale, a, b = unit * draw.choice([0.5, 1, 2]), draw.choice([0.6, 1.37, 2, 3.5]), draw.choice([1.5, 2.5])
    return draw.choice(
        [
            Exp(mean=scale),
            rq.Weibull(shape=a, scale=scale),
            rq.Gamma(shape=a, scale=scale),
            rq.Lognormal(mu=round(np.log(scale), 1), sigma=a / 3),
            rq.Rayleigh(scale=scale),
            rq.BurrX(shape=a, rate=scale**-2),
            rq.BurrXII(c=b, k=2.5, scale=scale),
            rq.ExponentiatedExponential(shape=a, scale=scale),
            rq.ExponentiatedWeibull(shape=a, power=b, scale=scale),
            rq.ModifiedWeibull(a=1 / scale, b=scale**-b, shape=b),
            rq.LinearFailureRate(a=1 / scale, b=scale**-2),
            rq.Gompertz(rate=1 / scale, growth=a / scale),
            rq.Lomax(shape=b + 2, scale=scale),
            rq.Lindley(1 / scale),
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10 * TRIALS))
def test_lambdified_results_equal_numeric(seed):
    draw = random.Random(seed)
    unit = 10.0 ** draw.choice([-9, -3, 0, 4, 9])
    life, other, over = random_life(draw, unit), random_life(draw, unit), ("i", 1, "n")
    model = draw.choice(
        [
            life,
            rq.Series(life, other),
            rq.Parallel(life, other),
            rq.Mixture([life, other], [0.25, 0.75]),
            rq.Standby(life, other),
            life.improve(rq.Warm(dormant=Exp(0.5 / unit))),
            life.improve(rq.Cold(switch=rq.Switch(probability="p"))),
            life.improve(rq.MinimalRepair()),
            life.improve(rq.Reduce(by="time", factor="rho'")),
            rq.Parallel(life, over=over),
            rq.KOutOfN("k", life, over=over),
        ]
    )
    given = {"n": 3, "k": 2, "p": 0.9, "rho'": 0.6}
    values = {symbol.name: given[symbol.name] for symbol in model.free_symbols}
    numbers = model.numeric(values)
    times = numbers.isf([0.8, 0.5, 0.1])
    for formula, expected in [
        (model.reliability(), numbers.sf(times)),
        (model.density(), numbers.pdf(times)),
        (model.hazard(), numbers.hazard(times)),
        (model.mttf(), numbers.mean()),
        (model.variance(), numbers.var()),
    ]:
        close(lambdified(formula, values | {"t": times}), expected, 1e-8)


@pytest.mark.parametrize("quantity", ["reliability", "mttf"])
def test_values_given_at_once(quantity):
    pair = rq.Weibull(shape="a", rate="b").improve(rq.Cold())
    formula = getattr(rq.Series(pair, rq.Exponential(1)), quantity)()
    a, b = sp.symbols("a b")
    swapped = formula.subs({a: b, b: a}, simultaneous=True).subs({a: 3, b: 1, t: 2}, simultaneous=True)
    # With shape 1 and rate 3, the pair is an Erlang law.
    close(sp.N(swapped), 7 * np.exp(-8) if quantity == "reliability" else 7 / 16, 1e-10)


def test_a_huge_exponential_beside_a_tiny_erfc():
    units = rq.Parallel(rq.Exponential(1e-6), rq.Exponential(1e-6))
    pair = rq.Repairable(units, rq.Exponential(0.125), crews=1).first_failure()
    close(sp.N(rq.Series(pair, rq.Weibull(scale=62501500000, shape=2)).mttf()), 34103403512.4, 1e-11)


@pytest.mark.slow
def test_a_variance_whose_moments_cancel():
    mass = (sp.erf(115 / sp.sqrt(2)) - sp.erf(100 / sp.sqrt(2))) / 2
    life = rq.from_density(sp.exp(-(t**2) / 2) / sp.sqrt(2 * sp.pi) / mass, support=(100, 115))
    with mpmath.workdps(40):
        mean = mpmath.npdf(100) / mpmath.ncdf(-100)  # what lies past 115 is exp(-1600) of the whole
        expected = 1 + 100 * mean - mean**2
    close([float(life.variance()), life.numeric().var()], [expected] * 2, 1e-11)
