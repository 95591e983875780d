"""Terms, antiderivatives, inversion and rewriting, each by itself against mpmath or differentiation."""

import mpmath as mp
import pytest
import sympy as sp
from checks import close, same, value

from reliq.symbolic import tidy
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.antiderivative import antiderivative
from reliq.symbolic.integrals.chains import NoClosedForm
from reliq.symbolic.integrals.terms import expand
from reliq.symbolic.invert import solutions
from reliq.symbolic.pieces import joined, pieces
from reliq.symbolic.stabilise import complement, plain
from reliq.symbolic.symbols import t

a, b, Q = *sp.symbols("a b"), sp.Rational
POINT = {"a": 0.7, "b": 1.9}


def as_function(formula):
    return sp.lambdify(t, formula.subs({a: 0.7, b: 1.9}), "mpmath")


@pytest.mark.parametrize(
    "formula", [(1 + a * t) * sp.exp(-b * t), 1 - (1 - sp.exp(-a * t**b)) ** 3, t**a * sp.exp(-2 * t**2)]
)
def test_integrals_of_terms(formula):
    function, terms, cuts = as_function(formula), expand(formula), [0, 1, 4, 60]
    close(value(closed_forms.integral(terms), POINT), mp.quad(function, cuts))
    close(value(closed_forms.moment(terms, Q(3, 2)), POINT), mp.quad(lambda x: 1.5 * x**0.5 * function(x), cuts))
    close(value(closed_forms.tail_integral(terms), POINT | {"t": 1}), mp.quad(function, cuts[1:]))


def test_a_convolution_integrates_whether_or_not_its_rates_coincide():
    both = expand(sp.exp(-a * t)).convolved(expand(t * sp.exp(-b * t)))
    assert closed_forms.integral(both) == 1 / (a * b**2)
    expected = mp.quad(lambda u: mp.exp(-0.7 * (2 - u)) * u * mp.exp(-1.9 * u), [0, 2])
    close(value(closed_forms.written(both), POINT | {"t": 2}), expected)


def test_what_is_no_sum_of_terms_is_declined():
    with pytest.raises(NoClosedForm):
        expand(sp.sin(t))


@pytest.mark.parametrize(
    "formula",
    [
        a * t**b,
        t * sp.exp(-a * t**2),
        1 / (t * (1 + t)),
        sp.exp(-t) * sp.sin(a * t),
        1 / (a + t**2),
        sp.exp(-((t - a) ** 2)),
    ],
)
def test_antiderivatives(formula):
    same(antiderivative(formula).diff(t), formula)


@pytest.mark.parametrize("formula", [sp.exp(-((a * t) ** b)), 2 * sp.exp(-t) - sp.exp(-2 * t), sp.erfc(sp.log(t)) / 2])
def test_one_candidate_is_the_root(formula):
    root = mp.findroot(lambda x: as_function(formula)(x) - 0.25, 1.5)
    candidates = [complex(x.subs({a: 0.7, b: 1.9})) for x in solutions(formula, Q(1, 4), t)]
    assert min(abs(x / root - 1) for x in candidates) < 1e-12


def test_a_formula_with_cases_is_cut_into_pieces():
    cut = pieces(sp.Max(0, 1 - t / a) + sp.Heaviside(t - 2 * a), [a, 2 * a])
    assert joined(cut) == sp.Piecewise((1 - t / a, t < a), (0, t < 2 * a), (1, True))


@pytest.mark.parametrize(
    "formula", [sp.exp(-a * t), (1 + t) ** -b, sp.erfc(t), 3 * sp.exp(-2 * t) - 2 * sp.exp(-3 * t)]
)
def test_a_stable_complement_is_the_complement(formula):
    same(plain(complement(formula, t)), 1 - formula)


def test_tidying():
    assert tidy.compact(1 / a - 1 / (a + b) - b / (a * (a + b))) == 0
    assert tidy.merge_exponentials(sp.exp(-a * t) * sp.exp(-b * t)) == sp.exp(-t * (a + b))
    close(value(tidy.substitute(12**a, {a: Q(23456789, 10**7)})), mp.mpf(12) ** 2.3456789)
