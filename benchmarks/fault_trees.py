"""Static fault trees beside scram.

    python benchmarks/fault_trees.py FOLDER    needs scram, and Open-PSA files such as the Aralia trees

reliq is timed from the path to the probability, with its stored diagrams dropped. scram is timed as a process, with
its cut sets limited to order 1, which is the least work that gives its exact probability. Only the large trees get a
row: those of the series edf and elf, and any other that takes scram over a fifth of a second.
"""

import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import reliq as rq
from reliq.model.core import sharing

RUNS = 3


def by_reliq(path: Path) -> float:
    sharing._diagram.cache_clear()
    return float(rq.read(path).numeric().cdf(8760))


def by_scram(path: Path) -> float:
    command = ["scram", "--bdd", "--probability", "true", "--limit-order", "1", str(path)]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report)[0])


def timed(job: Callable[[], float]) -> tuple[float, float]:
    runs = [(time.perf_counter(), job(), time.perf_counter()) for _ in range(RUNS)]
    return statistics.median(end - start for start, _, end in runs), runs[0][1]


def main(folder: str) -> None:
    print("| tree | scram, ms | reliq, ms | times faster |\n|---|--:|--:|--:|")
    ratios: dict[str, list[float]] = {"large": [], "other": []}
    for path in sorted(Path(folder).glob("*.xml")):
        try:
            ours, found = timed(partial(by_reliq, path))
        except (rq.ReadError, rq.LimitError) as error:
            print(f"{path.stem} is refused: {error}", file=sys.stderr)
            continue
        theirs, expected = timed(partial(by_scram, path))
        assert abs(found / expected - 1) < 1e-5, (path, found, expected)
        is_large = path.stem.startswith(("edf", "elf")) or theirs > 0.2
        ratios["large" if is_large else "other"].append(theirs / ours)
        if is_large:
            print(f"| {path.stem} | {1000 * theirs:.0f} | {1000 * ours:.0f} | {theirs / ours:.2f} |", flush=True)
    for kind, own in ratios.items():
        if own:
            print(f"{len(own)} {kind} trees: geometric mean {statistics.geometric_mean(own):.2f}, worst {min(own):.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
