"""One long table and one simulation: here, on a process pool, and on a local Dask cluster.

python benchmarks/workers.py          needs the bench extra
"""

import multiprocessing
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import numpy as np
from dask.distributed import Client, LocalCluster

import reliq as rq


def job(executor: Executor | None, scale: float = 1) -> tuple[Any, Any]:
    system = rq.parallel_of_series([2, 3], rq.Weibull(shape="beta", scale=scale))
    reductions = [rq.Reduce(*system.names[:n], by="time") for n in range(1, 6)]
    designs = [rq.Hot(*system.names[:n]) for n in range(1, 6)]
    shapes = {"beta": np.linspace(1, 4, 384)}
    table = rq.equivalence_table(system, reductions, designs, values=shapes, executor=executor)
    lives = system.improve(designs[-1]).numeric({"beta": 2}).rvs(5_000_000, random_state=1, executor=executor)
    return table.values, lives


def timed(name: str, executor: Executor | None, expected: Any = None) -> Any:
    job(executor, 2)  # so that every worker has imported reliq; the scale differs, so nothing is cached
    start = time.perf_counter()
    results = job(executor)
    seconds = time.perf_counter() - start
    same = all(np.array_equal(a, b, equal_nan=True) for a, b in zip(results, expected or results, strict=True))
    print(f"| {name} | {seconds:.1f} | {'identical' if same else 'DIFFERENT'} |", flush=True)
    return results


if __name__ == "__main__":
    print("| executor | s | results |\n|---|--:|---|")
    alone = timed("none", None)
    for workers in (1, 2):
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
            timed(f"process pool of {workers}", pool, alone)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        timed("Dask, 2 local workers", client.get_executor(), alone)
