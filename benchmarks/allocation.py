"""``allocate`` beside RePyability on the benchmark of Fyffe, Hines and Lee (1968), and on ten times as many subsystems.

    python benchmarks/allocation.py       needs the bench extra

The limit on weight differs in every run, over the benchmark's own range.
"""

import csv
import statistics
import time
from collections.abc import Callable
from itertools import combinations_with_replacement, groupby, pairwise
from pathlib import Path
from typing import Any

import surpyval
from repyability import ComponentOption, NonRepairableRBD

import reliq as rq

ROWS = csv.DictReader((Path(__file__).parents[1] / "tests" / "data" / "fyffe.csv").read_text().splitlines())
TYPES = {
    name: [(float(x["reliability"]), int(x["cost"]), int(x["weight"])) for x in group]
    for name, group in groupby(ROWS, lambda row: row["subsystem"])
}


def listed(copies: int = 1) -> tuple[rq.Model, dict[str, list[rq.Option]]]:
    options = {}
    for name, types in TYPES.items():
        for copy in range(copies):
            parts = [(rq.Fixed(round(chance - copy / 1000, 3)), cost, weight) for chance, cost, weight in types]
            mixes = (zip(*mix, strict=True) for n in range(1, 9) for mix in combinations_with_replacement(parts, n))
            options[f"{name}.{copy}"] = [rq.Option(rq.Parallel(*x), cost=sum(c), weight=sum(w)) for x, c, w in mixes]
    return rq.Series(*[rq.Fixed(0).named(name) for name in options]), options


def peer(weight: int) -> float:
    system = NonRepairableRBD(
        list(pairwise(["s", *TYPES, "t"])), dict.fromkeys(TYPES, surpyval.Exponential.from_params([1]))
    )
    costs = {
        name: [ComponentOption(n, chance, {"cost": c, "weight": w}) for n, (chance, c, w) in enumerate(types)]
        for name, types in TYPES.items()
    }
    return system.allocate_redundancy(costs, budget={"cost": 130, "weight": weight}, t=1, max_units=8).reliability


def timed(job: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = job(*arguments)
    return time.perf_counter() - start, result


def main() -> None:
    runs = []
    for weight in (175, *range(159, 192, 4)):
        (its_time, its_value), (listing, problem) = timed(peer, weight), timed(listed)
        search, best = timed(rq.allocate, *problem, {"cost": 130, "weight": weight})
        runs.append((its_time, listing, search, abs(best.value - its_value) + best.gap))
    its_time, listing, search = (statistics.median(run[n] for run in runs[1:]) for n in range(3))
    print(f"RePyability {its_time:.2f} s; allocate {search:.2f} s, {its_time / search:.1f} times faster")
    print(f"listing the options {listing:.2f} s; with that, {its_time / (search + listing):.1f} times faster")
    print(f"optima differ by at most {max(run[3] for run in runs):.0e}; the front {timed(lambda: best.front)[0]:.2f} s")
    search, best = timed(rq.allocate, *listed(10), {"cost": 1300, "weight": 1910})
    print(f"140 subsystems: {search:.1f} s, with a gap of {best.gap}")


if __name__ == "__main__":
    main()
