"""reliq beside RePyability, sympy.integrate and hand-written numpy, in one process.

    python benchmarks/peers.py            needs the bench extra

Each timing covers the whole job from building the model. Parameters differ in every run, and
reliq's caches of diagrams are emptied, so that no stored result answers.
"""

import math
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, count
from typing import Any

import mpmath
import numpy as np
import surpyval
import sympy as sp
from repyability import Network, NonRepairableRBD, StandbyModel
from scipy.optimize import brentq

import reliq as rq
from reliq.model.blocks import network

Job = Callable[[float], Any]
RUNS = count(1)
PAIRS = [(a, b) for a in range(3) for b in range(4) if a + b]
ALPHAS = (0.1, 0.5, 0.9)
MILLION, THOUSAND = np.linspace(1e-3, 2, 10**6), np.linspace(0.005, 5, 1000)


def weibull(scale: float, shape: float) -> Any:
    return surpyval.Weibull.from_params([scale, shape])


def exponential(rate: float) -> Any:
    return surpyval.Exponential.from_params([rate])


def branches(parts: list[Any]) -> Any:
    edges = [("s", 0), (0, 1), (1, "t"), ("s", 2), (2, 3), (3, 4), (4, "t")]
    return NonRepairableRBD(edges, dict(enumerate(parts)))


def rates(x: float, n: int) -> list[sp.Symbol]:
    return [sp.Symbol(f"a{round(x * 1e6)}_{k}", positive=True) for k in range(n)]


def symbolic(x: float, n: int = 6) -> sp.Expr:
    return rq.Parallel(*map(rq.Exponential, rates(x, n))).mttf()


def symbolic_peer(x: float) -> sp.Expr:
    reliability = 1 - sp.Mul(*[1 - sp.exp(-rate * rq.t) for rate in rates(x, 6)])
    return sp.integrate(reliability, (rq.t, 0, sp.oo))


def symbolic_error(x: float, formula: sp.Expr) -> float:
    values = dict(zip(rates(x, 6), map(sp.Integer, (2, 3, 5, 7, 11, 13)), strict=True))
    subsets = (chosen for k in range(1, 7) for chosen in combinations(values.values(), k))
    return abs(float(formula.xreplace(values) / sum((-1) ** (len(s) + 1) / sum(s) for s in subsets) - 1))


def by_hand(x: float) -> Any:
    r = np.exp(-((MILLION / x) ** 2.5))
    return 1 - (1 - r * r) * (1 - r * r * r)


def branches_error(x: float, values: Any) -> float:
    def right(at: float) -> Any:
        r = mpmath.exp(-((mpmath.mpf(at) / x) ** 2.5))
        return r**2 + r**3 - r**5

    return max(abs(float(values[n] / right(MILLION[n]) - 1)) for n in range(0, 10**6, 9973))


def cold_error(x: float, values: Any) -> float:
    def right(at: float) -> Any:
        # With u = z sin^2, the convolution of two Weibulls of shape 1/2 has a smooth integrand.
        root = mpmath.sqrt(mpmath.mpf(at) / x)
        spare = mpmath.quad(
            lambda a: root * mpmath.cos(a) * mpmath.exp(-root * (mpmath.sin(a) + mpmath.cos(a))), [0, mpmath.pi / 2]
        )
        return mpmath.exp(-root) + spare

    return max(abs(float(values[n] / right(THOUSAND[n]) - 1)) for n in range(0, 1000, 37))


def vote_rates(x: float, n: int = 100) -> list[float]:
    return [x * (0.1 + 0.2 * k / n) for k in range(n)]


def vote(x: float) -> Any:
    numbers = rq.KOutOfN(50, *map(rq.Exponential, vote_rates(x))).numeric()
    return numbers.sf(THOUSAND), numbers.mean()


def vote_peer(x: float) -> Any:
    edges = [edge for k in range(100) for edge in (("s", k), (k, "t"))]
    system = NonRepairableRBD(edges, dict(enumerate(map(exponential, vote_rates(x)))), k={"t": 50})
    return system.sf(THOUSAND), system.mean()


def vote_error(x: float, result: Any) -> float:
    def right(at: Any) -> Any:
        chances = [mpmath.mpf(1)]
        for p in (mpmath.exp(-rate * at) for rate in vote_rates(x)):
            chances = [a * (1 - p) + b * p for a, b in zip([*chances, 0], [0, *chances], strict=True)]
        return mpmath.fsum(chances[50:])

    with mpmath.workdps(20):
        mean = mpmath.quad(right, [0, 2, 3, 4, 5, 7, 14], method="gauss-legendre", maxdegree=4)
    errors = [result[0][n] / right(mpmath.mpf(THOUSAND[n])) - 1 for n in (0, 500, 999)]
    return max(abs(float(error)) for error in (*errors, result[1] / mean - 1))


def grid_edges(n: int = 6) -> list[Any]:
    steps = ((a, b, a + down, b + 1 - down) for a in range(n) for b in range(n) for down in (0, 1))
    return [((a, b), (c, d)) for a, b, c, d in steps if c < n and d < n]


def grid(x: float, digits: int | None = None) -> Any:
    edges = [(u, v, rq.Exponential(rate)) for (u, v), rate in zip(grid_edges(), vote_rates(x, 60), strict=True)]
    numbers = rq.Network(edges, (0, 0), (5, 5)).numeric(digits=digits)
    return numbers.sf(THOUSAND[::333]) if digits else (numbers.sf(THOUSAND), numbers.mean())


def grid_peer(x: float) -> Any:
    parts = zip(grid_edges(), map(exponential, vote_rates(x, 60)), strict=True)
    system = Network({k: (u, v, part) for k, ((u, v), part) in enumerate(parts)}, (0, 0), (5, 5))
    return system.sf(THOUSAND), system.mean()


def grid_error(x: float, result: Any) -> float:
    return float(np.max(abs(result[0][::333] / grid(x, digits=20) - 1)))


def chosen(pair: tuple[int, int]) -> list[str]:
    return ["1.1", "1.2"][: pair[0]] + ["2.1", "2.2", "2.3"][: pair[1]]


def table(x: float) -> Any:
    system = rq.parallel_of_series([2, 3], rq.Weibull(shape=3 * x, rate=1))
    reductions = [rq.Reduce(*chosen(pair), by="time") for pair in PAIRS]
    return rq.equivalence_table(system, reductions, [rq.Cold(*chosen(pair)) for pair in PAIRS], ALPHAS).values


def table_peer(x: float) -> Any:
    life = weibull(1, 3 * x)
    cold = StandbyModel([life, life])

    def system(pair: tuple[int, int], better: Any) -> Any:
        return branches(
            [better if k < pair[0] else life for k in range(2)] + [better if k < pair[1] else life for k in range(3)]
        )

    def gap(model: Any, at: float, alpha: float) -> float:
        return float(np.ravel(model.sf(at))[0]) - alpha

    factors = np.full((11, 11, 3), np.nan)
    for column, duplicated in enumerate(PAIRS):
        standard = system(duplicated, cold)
        for level, alpha in enumerate(ALPHAS):
            at = brentq(lambda u, *args: gap(args[0], u, args[1]), 0.01, 5, args=(standard, alpha))
            for row, pair in enumerate(PAIRS):

                def miss(rho: float, pair: Any = pair, at: float = at, alpha: float = alpha) -> float:
                    return gap(system(pair, weibull(1 / rho, 3 * x)), at, alpha)

                if miss(1e-6) > 0:
                    factors[row, column, level] = brentq(miss, 1e-6, 1)
    return factors


def table_error(x: float, factors: Any) -> float:
    shape = mpmath.mpf(3 * x)

    def system(first: Any, second: Any) -> Any:
        return 1 - (1 - first) * (1 - second)

    def cold(at: Any) -> Any:
        spare = mpmath.quad(lambda u: shape * u ** (shape - 1) * mpmath.exp(-(u**shape) - (at - u) ** shape), [0, at])
        return mpmath.exp(-(at**shape)) + spare

    errors = []
    for level, alpha in enumerate(ALPHAS):  # all five parts reduced, against all five duplicated
        late = mpmath.findroot(lambda u, a=alpha: system(cold(u) ** 2, cold(u) ** 3) - a, (1.2, 2.1), solver="anderson")
        r = mpmath.findroot(lambda r, a=alpha: system(r**2, r**3) - a, (0.01, 0.99), solver="anderson")
        errors.append(abs(float(factors[-1, -1, level] * late / (-mpmath.log(r)) ** (1 / shape) - 1)))
    return max(errors)


def precise_factor(x: float) -> Any:
    system = rq.parallel_of_series([2, 3], rq.Weibull(shape=3, rate=x))
    return rq.mref(system, rq.Reduce("1.1", "1.2"), rq.Cold("2.1", "2.2"), digits=30)


def narrow_spares(x: float) -> Any:
    numbers = rq.Weibull(shape=10, scale=x).improve(rq.Cold(spares=10)).numeric()
    return numbers.sf(3 * THOUSAND), numbers.mean()


@dataclass
class Case:
    work: str
    ours: Job
    peer_name: str
    peer: Job
    error: Callable[[float, Any], float]
    runs: int = 15


def weibull_branches(x: float) -> Any:
    return rq.parallel_of_series([2, 3], rq.Weibull(shape=2.5, scale=x)).numeric().sf(MILLION)


CASES = [
    Case("symbolic MTTF, 6 in parallel", symbolic, "sympy.integrate", symbolic_peer, symbolic_error, 3),
    Case(
        "R at 1e6 times",
        weibull_branches,
        "RePyability",
        lambda x: branches([weibull(x, 2.5)] * 5).sf(MILLION),
        branches_error,
    ),
    Case("R at 1e6 times", weibull_branches, "numpy by hand", by_hand, branches_error),
    Case(
        "cold pair, 1,000 times",
        lambda x: rq.Weibull(shape=0.5, scale=x).improve(rq.Cold()).numeric().sf(THOUSAND),
        "RePyability",
        lambda x: StandbyModel([weibull(x, 0.5)] * 2).sf(THOUSAND),
        cold_error,
    ),
    Case("50 out of 100", vote, "RePyability", vote_peer, vote_error),
    Case("6x6 grid", grid, "RePyability", grid_peer, grid_error),
    Case("363-cell table", table, "RePyability, brentq", table_peer, table_error, 5),
]


def timed(job: Job) -> tuple[float, float, Any]:
    x = 1 + next(RUNS) / 4096
    network._connectivity.cache_clear()
    start = time.perf_counter()
    result = job(x)
    return time.perf_counter() - start, x, result


def start_up(*arguments: str) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(7))


def main() -> None:
    mpmath.mp.dps = 30
    warnings.simplefilter("ignore")
    print(
        "| work | peer | peer, ms | reliq, ms | times faster | peer's error | reliq's error |"
        "\n|---|---|--:|--:|--:|--:|--:|"
    )
    for case in (case for case in CASES if all(word in case.work for word in sys.argv[1:])):
        runs = [(timed(case.peer), timed(case.ours)) for _ in range(case.runs + 1)][1:]
        peer, ours = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
        errors = " | ".join(f"{case.error(*runs[-1][side][1:]):.0e}".replace("0e+00", "0") for side in (0, 1))
        ratio = f"{peer / ours:.{max(0, 2 - int(math.log10(max(peer / ours, 1))) - (peer / ours < 10))}f}"
        print(
            f"| {case.work} | {case.peer_name} | {1000 * peer:.0f} | {1000 * ours:.1f} | {ratio} | {errors} |",
            flush=True,
        )
    if not sys.argv[1:]:
        print(f"\nsymbolic MTTF, 12 in parallel: {timed(lambda x: symbolic(x, 12))[0]:.2f} s")
        print(f"an MREF against a convolution, to 30 digits: {timed(precise_factor)[0]:.1f} s")
        print(f"ten Weibull spares of shape 10, R at 1,000 times and MTTF: {timed(narrow_spares)[0]:.1f} s")
        print(f"import sympy, numpy: {start_up('-c', 'import sympy, numpy'):.2f} s")
        print(f"import reliq, and its first name: {start_up('-c', 'import reliq; reliq.Weibull'):.2f} s")
        print(f"reliq --help: {start_up('-m', 'reliq', '--help'):.2f} s")


if __name__ == "__main__":
    main()
