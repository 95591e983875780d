"""Galileo trees from files beside Storm, which uses its modules and its symmetry reduction.

    python benchmarks/public_dynamic_trees.py FOLDER    needs the bench extra, and trees such as those of dft-examples

Each tool is timed in a process of its own, from the path to F(1), with reliq's stored results dropped. A time is CPU
time, and the median of three runs. A tool may take 5 s a run. Trees with repair or parameters are left out.
"""

import multiprocessing
import re
import statistics
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import stormpy
import sympy as sp
from stormpy import dft

import reliq as rq

RUNS, MOST_SECONDS = 3, 5
STORES = (
    "reliq.markov",
    "reliq.model.blocks",
    "reliq.model.core.sharing",
    "reliq.model.dynamics",
    "reliq.model.engines",
)


class Run(NamedTuple):
    seconds: float
    reading: float
    """The seconds of those that went before the analysis."""
    chance: float


def by_reliq(path: Path) -> Run:
    sp.core.cache.clear_cache()
    for module in [module for name, module in sys.modules.items() if name.startswith(STORES)]:
        for function in vars(module).values():
            if hasattr(function, "cache_clear") and function.__module__ == module.__name__:
                function.cache_clear()
    start = time.process_time()
    model = rq.read(path)
    reading = time.process_time() - start
    chance = model.numeric().cdf(1)
    return Run(time.process_time() - start, reading, chance)


def by_storm(path: Path) -> Run:
    environment = dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    failed = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    start = time.process_time()
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    reading = time.process_time() - start
    (chance,) = dft.analyze_dft(tree, failed, environment=environment)
    return Run(time.process_time() - start, reading, chance)


def median_run(tool: Callable[[Path], Run], path: Path) -> Run | None:
    """None if the tool refuses the tree."""
    warnings.simplefilter("ignore")
    try:
        return sorted(tool(path) for _ in range(RUNS))[RUNS // 2]
    except Exception:  # stormpy has no base class for its errors
        return None


def runs_of(tool: Callable[[Path], Run], paths: list[Path]) -> dict[Path, Run]:
    runs, pool = {}, multiprocessing.Pool(1)
    for path in paths:
        try:
            if run := pool.apply_async(median_run, (tool, path)).get(RUNS * MOST_SECONDS):
                runs[path] = run
        except multiprocessing.TimeoutError:
            pool.terminate()
            pool = multiprocessing.Pool(1)
    pool.terminate()
    return runs


def main(folder: str) -> None:
    paths = [x for x in sorted(Path(folder).rglob("*.dft")) if not re.search(r"repair=|param ", x.read_text())]
    ours, theirs = runs_of(by_reliq, paths), runs_of(by_storm, paths)
    print(f"Of {len(paths)} trees, reliq solves {len(ours)} and Storm {len(theirs)}.")
    print("Only reliq:", *[path.stem for path in ours if path not in theirs])
    print("Only Storm:", *[path.stem for path in theirs if path not in ours])
    both = [path for path in ours if path in theirs]
    print("They differ on:", *[x.stem for x in both if abs(ours[x].chance - theirs[x].chance) > 1e-5 * ours[x].chance])
    families = defaultdict(list)
    for path in both:
        families[path.parent.name].append(path)
    print("| trees | count | Storm, ms | reliq, ms | times faster | without reading |\n|---|--:|--:|--:|--:|--:|")
    for name, own in {**families, "all": both}.items():
        times = [1000 * statistics.median(runs[x].seconds for x in own) for runs in (theirs, ours)]
        whole = statistics.median(theirs[x].seconds / ours[x].seconds for x in own)
        solving = statistics.median(
            (theirs[x].seconds - theirs[x].reading) / (ours[x].seconds - ours[x].reading) for x in own
        )
        print(f"| {name} | {len(own)} | {times[0]:.0f} | {times[1]:.0f} | {whole:.2f} | {solving:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1])
