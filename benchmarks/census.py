"""A census of reliability integrals: reliq beside sympy.integrate, with every answer checked by mpmath.

    python benchmarks/census.py [seconds]         how long sympy may take for one; 0 leaves it out

Each integral has symbolic parameters, and is done in a process of its own. An answer counts if it holds no integral,
and is right if it agrees with quadrature at one set of values. sympy gets positive symbols and an expanded integrand.
"""

import gc
import multiprocessing
import signal
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import mpmath
import sympy as sp
from sympy import erfc, exp, gamma, log, sqrt, uppergamma

import reliq as rq
from reliq import t

a, b, c, s, x = sp.symbols("a b c s x", positive=True)
VALUES = {a: "3.3", b: "0.7", c: "1.6", s: "0.45", x: "0.35"}


class Law(NamedTuple):
    works: sp.Expr
    family: Callable[[], rq.Model] | None = None
    """Without one, reliq is given the formula."""
    end: sp.Expr = sp.oo


LAWS = {
    "exponential": Law(exp(-a * t), lambda: rq.Exponential(a)),
    "Weibull": Law(exp(-((b * t) ** c)), lambda: rq.Weibull(shape=c, rate=b)),
    "Rayleigh": Law(exp(-(t**2) / (2 * b**2)), lambda: rq.Rayleigh(scale=b)),
    "gamma": Law(uppergamma(c, b * t) / gamma(c), lambda: rq.Gamma(shape=c, rate=b)),
    "lognormal": Law(erfc((log(t) - c) / (b * sqrt(2))) / 2, lambda: rq.Lognormal(c, b)),
    "Lomax": Law((1 + t / b) ** -a, lambda: rq.Lomax(shape=a, scale=b)),
    "Burr XII": Law((1 + (t / b) ** c) ** -a, lambda: rq.BurrXII(c=c, k=a, scale=b)),
    "Burr X": Law(1 - (1 - exp(-b * t**2)) ** c, lambda: rq.BurrX(shape=c, rate=b)),
    "Gompertz": Law(exp(-b / c * (exp(c * t) - 1)), lambda: rq.Gompertz(rate=b, growth=c)),
    "Lindley": Law((1 + b * t / (1 + b)) * exp(-b * t), lambda: rq.Lindley(b)),
    "linear failure rate": Law(exp(-b * t - c * t**2 / 2), lambda: rq.LinearFailureRate(a=b, b=c)),
    "exponentiated exponential": Law(1 - (1 - exp(-b * t)) ** c, lambda: rq.ExponentiatedExponential(shape=c, rate=b)),
    "Makeham": Law(exp(-a * t - b / c * (exp(c * t) - 1))),
    "log-logistic": Law(1 / (1 + (t / b) ** a)),
    "Dagum": Law(1 - (1 + (b / t) ** a) ** -c),
    "inverse Weibull": Law(1 - exp(-((b / t) ** a))),
    "Nadarajah-Haghighi": Law(exp(1 - (1 + b * t) ** c)),
    "half-normal": Law(erfc(b * t)),
    "half-logistic": Law(2 / (1 + exp(b * t))),
    "Marshall-Olkin exponential": Law(c * exp(-b * t) / (1 + (c - 1) * exp(-b * t))),
    "gamma and exponential in series": Law(exp(-a * t) * uppergamma(c, b * t) / gamma(c)),
    "Kumaraswamy": Law((1 - t**c) ** a, end=sp.S.One),
    "power function": Law(1 - (t / b) ** c, end=b),
    "uniform": Law(1 - t / b, end=b),
}
STRUCTURES = {
    "one part": (lambda r: r, lambda part: part),
    "hot pair": (lambda r: 2 * r - r**2, lambda part: rq.Parallel(part, part)),
    "2 out of 3": (lambda r: 3 * r**2 - 2 * r**3, lambda part: rq.KOutOfN(2, part, part, part)),
}
# Each is the integral of R(t) times a weight, from a time on.
QUANTITIES = {
    "MTTF": (sp.S.One, 0, lambda model: model.mttf()),
    "second moment": (2 * t, 0, lambda model: model.moment(2)),
    "transform": (s * exp(-s * t), 0, lambda model: 1 - model.laplace(s)),
    "residual life": (sp.S.One, x, lambda model: model.mean_residual_life(x) * model.reliability(x)),
}
Case = tuple[str, str, str]


class Outcome(NamedTuple):
    verdict: str
    """"right", "wrong" or "none"."""
    seconds: float


def integral_of(case: Case) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    law, (structure, _), (weight, start, _) = LAWS[case[0]], STRUCTURES[case[1]], QUANTITIES[case[2]]
    return sp.expand_mul(weight * structure(law.works)), (t, sp.S(start), law.end)


def at_the_values(formula: sp.Expr) -> sp.Expr:
    return formula.subs({symbol: sp.Rational(value) for symbol, value in VALUES.items()})


def is_right(case: Case, answer: sp.Expr) -> bool:
    integrand, (_, start, end) = (at_the_values(sp.sympify(part)) for part in integral_of(case))
    function, cuts = sp.lambdify(t, integrand, "mpmath"), [mpmath.mpf(start)]
    with mpmath.workdps(50):  # a heavy tail is 1 less something near 1
        while cuts[-1] < end and (cuts[-1] < 1 or cuts[-1] * function(cuts[-1]) > 1e-13):
            cuts.append(mpmath.mpf(min(end, max(1, 6 * cuts[-1]))))
        truth = mpmath.quad(function, cuts, maxdegree=4)
    return abs(complex(sp.N(answer, 20)) / float(truth) - 1) < 1e-9


def by_reliq(case: Case) -> Callable[[], sp.Expr]:
    law = LAWS[case[0]]
    part = law.family() if law.family else rq.from_reliability(law.works, support=(0, law.end))
    part.reliability()  # sympy too is handed R(t)
    return lambda: QUANTITIES[case[2]][2](STRUCTURES[case[1]][1](part))


def by_sympy(case: Case) -> Callable[[], sp.Expr]:
    integral = integral_of(case)
    return lambda: sp.integrate(*integral)


def _expire(*_: object) -> None:
    raise KeyboardInterrupt  # which sympy does not catch


def attempt(prepare: Callable[[Case], Callable[[], sp.Expr]], case: Case, limit: int) -> Outcome:
    job, answer = prepare(case), None
    signal.signal(signal.SIGALRM, _expire)
    signal.alarm(limit)
    start = time.process_time()
    with suppress(KeyboardInterrupt, Exception):
        answer = job()
    seconds = time.process_time() - start
    signal.alarm(60)
    try:
        if answer is None or (answer := at_the_values(answer)).has(sp.Integral):
            return Outcome("none", seconds)
        return Outcome("right" if is_right(case, answer) else "wrong", seconds)
    except (KeyboardInterrupt, Exception):  # an answer that has no value
        return Outcome("wrong", seconds)


def census(prepare: Callable[[Case], Callable[[], sp.Expr]], limit: int) -> dict[Case, Outcome]:
    cases = list(product(LAWS, STRUCTURES, QUANTITIES))
    prepare(("Lomax", "one part", "MTTF"))()  # so that neither is timed while it imports
    sp.core.cache.clear_cache()
    gc.freeze()  # or each process would spend its first moments copying memory
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        outcomes = pool.starmap(attempt, [(prepare, case, limit) for case in cases], chunksize=1)
    return dict(zip(cases, outcomes, strict=True))


def main(limit: int) -> None:
    ours = census(by_reliq, 60)
    theirs = census(by_sympy, limit) if limit else dict.fromkeys(ours, Outcome("none", 0))
    print("| law | reliq | sympy | sympy wrong |\n|---|--:|--:|--:|")
    for law in [*LAWS, None]:
        mine, other = (
            Counter(x.verdict for case, x in found.items() if law in (case[0], None)) for found in (ours, theirs)
        )
        print(f"| {law or f'all {len(ours)}'} | {mine['right']} | {other['right']} | {other['wrong']} |")
    both = [case for case in ours if ours[case].verdict == theirs[case].verdict == "right"]
    if both:
        print(f"Median speed-up: {statistics.median(theirs[x].seconds / ours[x].seconds for x in both):.0f}")
    print(f"Longest to find that there is none: {max(x.seconds for x in ours.values() if x.verdict == 'none'):.2f} s")
    print(f"Longest to find one: {max(x.seconds for x in ours.values() if x.verdict == 'right'):.2f} s")
    print("reliq is wrong on:", [case for case in ours if ours[case].verdict == "wrong"])
    print("Only sympy solves:", [case for case in ours if theirs[case].verdict == "right" and case not in both])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
