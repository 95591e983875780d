"""Time and peak memory as each job grows tenfold.

    python benchmarks/growth.py [NAME ...]

Time is that of a first run after a small warm-up. Memory is tracemalloc's peak in a second run, with
other parameters.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np

import reliq as rq
from reliq.diagrams import diagram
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


JOBS: dict[str, tuple[Callable[[int, float], Any], int]] = {
    "times": (times, 10**6),
    "n/2 out of n": (lambda n, x: everything(rq.KOutOfN(n // 2, *parts(n, x))), 100),
    "parts in series": (lambda n, x: everything(rq.Series(*parts(n, x)), TIMES / n), 1000),
    "bridges in a chain": (bridges, 20),
    "Weibull spares": (lambda n, x: everything(rq.Weibull(shape=1.5, scale=x / n).improve(rq.Cold(spares=n))), 1),
    "levels of nesting": (nested, 500),
    "shapes in a sweep": (sweep, 1000),
}


def measured(job: Callable[[int, float], Any], n: int) -> str:
    def run(x: float) -> None:
        diagram.at_least.cache_clear()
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
