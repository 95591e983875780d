"""Every standard integral against mpmath's quadrature, with symbols and with numbers, across its conditions."""

import random

import mpmath as mp
import pytest
import sympy as sp
from checks import TRIALS, value
from sympy import erfc, exp, log, uppergamma

from reliq.symbolic.integrals.by_rule import Integration
from reliq.symbolic.integrals.closed_forms import name_indices
from reliq.symbolic.integrals.rules import RULES
from reliq.symbolic.symbols import t

a, b, c, k, s = sp.symbols("a b c k s")
VALUES = [sp.Rational(x) for x in ("1/3", "1/2", "7/10", "1", "13/10", "3/2", "2", "27/10", "3")]


def until(end, formula):
    return sp.Piecewise((formula, t < end), (0, True))


def after(start, formula):
    return sp.Piecewise((0, t < start), (formula, True))


def normal_tail(centre, spread):
    return erfc((log(t) - centre) / spread)


# For each rule: integrands, and with those that may diverge the margin by which they converge.
INTEGRANDS = {
    "_power": [until(b, t**a), (after(b, t**-a), a - 1)],
    "_gamma": [t**s * exp(-b * t**c), after(a, t**s * exp(-b * t)), (t**s * (1 - exp(-((b / t) ** a))), a - s - 1)],
    "_beta_of_the_second_kind": [
        (t ** (s - 1) / (1 + (t / b) ** c) ** a, a * c - s),
        (after(k, (1 + b * t) ** -a), a - 1),
        (1 - (1 + t**-a) ** -c, a - 1),
    ],
    "_beta_of_the_first_kind": [until(b, t**s * (1 - (t / b) ** c) ** a), until(1, t**s * (2 - t) ** a)],
    "_exponentiated_power": [(t * (1 - (1 - (1 + b * t) ** -a) ** c), a - 2)],
    "_gaussian": [exp(-a * t - b * t**2), t**3 * exp(a * t - b * t**2), after(k, exp(-a * t - b * t**2))],
    "_parabolic_cylinder": [t ** (s / 7) * exp(-a * t - b * t**2)],
    "_bessel": [t**s * exp(-a * t - b / t)],
    "_exponential_of_a_power": [t * exp(-a * (1 + b * t) ** c), exp(-s * t) / (1 + b * t) ** a],
    "_rising_double_exponential": [exp(-s * t - a * exp(b * t)), exp(s * t - a * exp(b * t))],
    "_integro_exponential": [t * exp(-a * exp(b * t)), t**2 * exp(-a * exp(b * t))],
    "_damped_falling_double_exponential": [exp(-s * t + a * exp(-b * t))],
    "_falling_double_exponential": [1 - exp(-a * exp(-b * t))],
    "_harmonic": [1 - (1 - exp(-b * t)) ** a, t**2 * (1 - (1 - exp(-b * t)) ** a)],
    "_beta_in_an_exponential": [exp(-s * t) * (1 - exp(-b * t)) ** a, t * exp(-s * t) * (1 - exp(-b * t)) ** a],
    "_hypergeometric_in_an_exponential": [
        exp(-s * t) / (1 + c * exp(-b * t)) ** a,
        t / (exp(b * t) + c) ** 2,
        t**2 / (exp(b * t) + c),
        after(k, 1 - (1 - exp(-b * t)) ** a),
    ],
    "_rational": [t / ((1 + t) ** 2 * (1 + 3 * t) * (2 + t))],
    "_two_binomials": [(t ** (s - 1) / ((1 + b * t) ** a * (1 + t / 5) ** c), a + c - s)],
    "_incomplete_gamma": [t**s * uppergamma(k, b * t**c), after(a, uppergamma(k, b * t))],
    "_damped_incomplete_gamma": [
        t**s * exp(-a * t) * uppergamma(k, b * t),
        after(c, exp(-a * t) * uppergamma(k, b * t)),
        until(c, exp(a * t / 11) * uppergamma(k, b * t)),
    ],
    "_two_incomplete_gammas": [
        t**s * uppergamma(k, b * t) * uppergamma(c, a * t),
        after(a, uppergamma(k / 7, b * t) ** 2),
        exp(-s * t) * uppergamma(k, b * t) * uppergamma(c, a * t),
    ],
    "_lognormal": [t**s * normal_tail(a, b) * normal_tail(-c, k), after(c, normal_tail(a, b))],
    "_growing_exponential": [
        until(b, t**s * exp(a * t)),
        until(b, (1 + c * t) ** s * exp(a * t)),
        until(b, exp(a * t) / (1 + c * t) ** 3),
    ],
    "_kummer": [until(b, t**s * (1 - t / b) ** c * exp(-a * t))],
    "_binomial_series": [t ** (s / 7) * (1 - (1 - exp(-b * t**c)) ** a)],
    "_exponential_series": [exp(-a * t - b * t ** (c / 5)), exp(-a * t - b * t ** (2 + c)), exp(-t - t**c)],
}


def quadrature(integrand, low=0, high=sp.oo):
    """In ln t, since the scales and the tails vary."""
    function = sp.lambdify(t, integrand, "mpmath")

    def in_logs(y):
        with mp.workdps(20 + int(12 * max(y, 0))):  # a heavy tail is 1 less something near 1
            return mp.re(function(mp.exp(y)) * mp.exp(y))

    low, high = (mp.log(float(x) if x == sp.oo else x) if x else -mp.inf for x in (low, high))
    cuts = [max(low, -120), *(y for y in (-30, -8, -2, 0) if low < y < high)]
    while cuts[-1] < high and (cuts[-1] < 1 or abs(in_logs(cuts[-1])) > 1e-14):
        cuts.append(min(high, max(cuts[-1], 0) * 1.4 + 0.7))
    return mp.quad(in_logs, cuts, maxdegree=5)


def true_area(integrand):
    if not isinstance(integrand, sp.Piecewise):
        return quadrature(integrand)
    (first, test), (second, _) = integrand.args
    return quadrature(second, low=test.gts) if first == 0 else quadrature(first, high=test.gts)


def test_every_rule_has_integrands():
    assert set(INTEGRANDS) == {rule.apply.__name__ for rule in RULES}


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.apply.__name__)
def test_a_rule_agrees_with_quadrature(rule):
    draw = random.Random(rule.apply.__name__)
    for entry in INTEGRANDS[rule.apply.__name__]:
        integrand, margin = entry if isinstance(entry, tuple) else (entry, sp.S.One)
        job = Integration(series=rule.is_series)
        general = name_indices(job.whole(integrand))
        assert rule in job.used, integrand
        points = [{x: draw.choice(VALUES) for x in (a, b, c, k, s)} for _ in range(200)]
        for point in [x for x in points if margin.subs(x) <= 0][:3]:
            assert general.subs(point) == Integration().whole(integrand.subs(point)) == sp.oo
        for point in [x for x in points if margin.subs(x) >= 0.5][: 2 * TRIALS]:
            special, named = integrand.subs(point), {str(x): y for x, y in point.items()}
            truth = true_area(special)
            assert abs(value(general, named, 14) / truth - 1) < 1e-10, (integrand, point)
            found = name_indices(Integration(series=rule.is_series).whole(special))
            assert abs(value(found, {}, 14) / truth - 1) < 1e-10, (integrand, point)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [x for x in RULES if x.standard is not None], ids=lambda rule: rule.apply.__name__)
def test_the_standard_integral_that_is_cited_holds(rule):
    draw = random.Random(1)
    points = ({x: draw.choice(VALUES) + sp.Rational(1, 7) for x in rule.standard.free_symbols} for _ in range(99))
    point = next(x for x in points if rule.condition.subs({y: z + int(y.name == "s") for y, z in x.items()}))
    integral, closed = (side.subs(point) for side in rule.standard.args)
    ((u, low, high),) = integral.limits
    sides = [integral.function.subs(u, sign * t) for sign in ((1, -1) if low == -sp.oo else (1,))]
    truth = sum(quadrature(side, max(low, 0), high) for side in sides)
    assert abs(value(closed, {}, 12) / truth - 1) < 1e-8
