"""Time and peak memory as each job grows tenfold.

    python benchmarks/growth.py [NAME ...]

Time is that of a first run after a small warm-up. Memory is tracemalloc's peak in a second run, with
other parameters.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import reliq as rq
from reliq.model.blocks import network

TIMES = np.linspace(0.005, 5, 1000)


def everything(model: rq.Model, times: Any = TIMES) -> Any:
    numbers = model.numeric()
    return numbers.sf(times), numbers.mean()


def parts(n: int, x: float) -> list[rq.Model]:
    return [rq.Exponential(x * (0.1 + 0.2 * k / n)) for k in range(n)]


def times(n: int, x: float) -> Any:
    return rq.parallel_of_series([2, 3], rq.Weibull(shape=2.5, scale=x)).numeric().sf(np.linspace(1e-3, 2, n))


def bridges(n: int, x: float) -> Any:
    lives = iter(parts(5 * n, x))
    links = [((k, "s"), (k, "a")) for k in range(n)] + [((k, "s"), (k, "b")) for k in range(n)]
    links += [((k, "a"), (k, "b")) for k in range(n)] + [((k, side), (k + 1, "s")) for k in range(n) for side in "ab"]
    return everything(rq.Network([(u, v, next(lives)) for u, v in links], (0, "s"), (n, "s")))


def nested(n: int, x: float) -> Any:
    model, *others = parts(n, x)
    for k, part in enumerate(others):
        model = (rq.Series, rq.Parallel)[k % 2](model, part)
    return everything(model)


def sweep(n: int, x: float) -> Any:
    system = rq.parallel_of_series([2, 3], rq.Weibull(shape="beta", rate=x))
    return rq.sref(system, rq.Reduce("1.1", "1.2"), rq.Hot("2.1"), 0.9, values={"beta": np.linspace(0.5, 5, n)})


def manuscript(n: int, x: float) -> Any:
    """Of n displays: a cdf, a density, a hazard and a mean in two steps, for each of n/4 lifetimes."""
    law = r"""\section{A law} For $x > 0$, its cdf, its density, its hazard and its mean are
    \[ F(x) = 1 - e^{-C a x^2} \] \[ f(x) = 2 C a x e^{-C a x^2} \] \[ h(x) = 2 C a x \]
    \[ E(X) = \int_0^\infty e^{-C a x^2} dx = \frac{1}{2} \sqrt{\frac{\pi}{C a}} \]"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "paper.tex")
        path.write_text("".join(law.replace("C", rf"\sqrt{{{round(1000 * x) + k}}}") for k in range(n // 4 or 1)))
        assert all(rq.Manuscript(path).verify().verdicts.values())


def allocation(n: int, x: float) -> Any:
    """For the MTTF of n parts in series, with a budget for two thirds of a spare each."""
    system = rq.Series(*[part.named(str(k)) for k, part in enumerate(parts(n, x))])
    changes = [rq.Reduce(factor=0.5), rq.Hot(), rq.Hot(spares=2)]
    options = {str(k): [rq.Option(x, cost=(1 + k % 3) * m) for m, x in enumerate(changes, 1)] for k in range(n)}
    assert rq.allocate(system, options, {"cost": 8 * n // 3}).gap == 0


def one_crew(n: int, x: float) -> Any:
    """Of n states, which are the numbers of failed units. The repair is lognormal."""
    units = [rq.Exponential(0.1 * x / n)] * (n - 1)
    return rq.Repairable(rq.KOutOfN(max(n - 4, 1), *units), rq.Lognormal(mu=0, sigma=0.8), crews=1).numeric()


def own_crews(n: int, x: float) -> Any:
    lives = (rq.Weibull(shape=1.5, scale=x * (20 + k)) for k in range(n))
    return rq.Repairable(rq.Series(*lives), rq.Lognormal(mu=0, sigma=0.8)).numeric().availability(10 * TIMES)


def pairs(n: int, x: float) -> rq.Model:
    """n unlike parts, named from 0, in a series of parallel pairs."""
    named = [part.named(str(k)) for k, part in enumerate(parts(n, x))]
    return rq.Series(*map(rq.Parallel, named[::2], named[1::2]))


def tested_parts(n: int, x: float) -> Any:
    """Each is tested at one of three intervals."""
    tests = [rq.ProofTest(*map(str, range(k, n, 3)), every=2**k) for k in range(min(n, 3))]
    return rq.Repairable(pairs(n, x / 100), rq.Exponential(50)).improve(tests).numeric().unavailability()


def tests_in_a_period(n: int, x: float, crews: int | None = None) -> Any:
    """Of a pair, one is tested n times as often as the other."""
    tests = rq.ProofTest("0", every=1), rq.ProofTest("1", every=n)
    return rq.Repairable(pairs(2, x / 100), rq.Exponential(50), crews).improve(tests).numeric().unavailability()


CLAYTON = rq.Copula("clayton", 2, joins="reliability")


def one_copula(n: int, x: float) -> rq.Model:
    """n like parts in parallel."""
    names = list(map(str, range(n)))
    return rq.dependent(rq.Parallel(*map(rq.Exponential(x).named, names)), names, CLAYTON)


def joined_pairs(n: int, x: float) -> Any:
    """In series, each pair under a copula of its own."""
    lives = [part.named(str(k)) for k, part in enumerate(parts(2 * n, x))]
    both = map(rq.Parallel, lives[::2], lives[1::2])
    return everything(rq.Series(*[rq.dependent(pair, pair.names, CLAYTON) for pair in both]), TIMES / n)


JOBS: dict[str, tuple[Callable[[int, float], Any], int]] = {
    "times": (times, 10**6),
    "n/2 out of n": (lambda n, x: everything(rq.KOutOfN(n // 2, *parts(n, x))), 100),
    "parts in series": (lambda n, x: everything(rq.Series(*parts(n, x)), TIMES / n), 1000),
    "bridges in a chain": (bridges, 20),
    "Weibull spares": (lambda n, x: everything(rq.Weibull(shape=1.5, scale=x / n).improve(rq.Cold(spares=n))), 1),
    "levels of nesting": (nested, 500),
    "shapes in a sweep": (sweep, 1000),
    "general repair: states, in the long run": (lambda n, x: one_crew(n, x).unavailability(), 40),
    "general repair: states, at 1,000 times": (lambda n, x: one_crew(n, x).availability(10 * TIMES), 4),
    "general repair: times": (lambda n, x: one_crew(4, x).availability(np.linspace(0.05, 50, n)), 10**4),
    "general repair: parts with a crew each": (own_crews, 1),
    "proof tests: parts": (tested_parts, 30),
    "proof tests: tests in a period": (tests_in_a_period, 100),
    "proof tests: the same with one crew": (lambda n, x: tests_in_a_period(n, x, crews=1), 10),
    "copulas: times": (lambda n, x: one_copula(3, x).numeric().sf(np.linspace(0.005, 5, n)), 1000),
    "copulas: like parts in one": (lambda n, x: everything(one_copula(n, x)), 5),
    "copulas: joined pairs": (joined_pairs, 3),
    "displays in a manuscript": (manuscript, 8),
    "places in an allocation": (allocation, 10),
}


def measured(job: Callable[[int, float], Any], n: int) -> str:
    def run(x: float) -> None:
        network._connectivity.cache_clear()
        job(n, x)

    start = time.perf_counter()
    run(1.1)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    run(1.2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{n:,} | {seconds:.2f} | {peak / 1e6:.0f}"


if __name__ == "__main__":
    print("| job | size | s | MB | size | s | MB |\n|---|--:|--:|--:|--:|--:|--:|")
    for name, (job, size) in JOBS.items():
        if all(word in name for word in sys.argv[1:]):
            job(2, 1.0)
            print(f"| {name} | {measured(job, size)} | {measured(job, 10 * size)} |", flush=True)
