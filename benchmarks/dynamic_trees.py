"""Dynamic fault trees beside Storm: agreement on random ones, and the time of a large one.

python benchmarks/dynamic_trees.py [trees]    needs the bench extra
"""

import sys
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import stormpy
from stormpy import dft

import reliq as rq

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_trees import random_tree

COMPUTER = """
    S@ or P@ M@ B@ HW@ SW@; P@ and Pa@ Pb@; Pa@ wsp Aa@ As@; Pb@ wsp Ab@ As@; B@ and B1@ B2@;
    M@ 3of5 M1@ M2@ M3@ M4@ M5@; F1@ fdep U1@ M1@ M2@; F2@ fdep U2@ M4@ M5@; U@ and U1@ U2@; F3@ fdep U@ M3@;
    Cut@ fdep Power Aa@ Ab@ As@;"""
RATES = {"Aa Ab As": 1e-4, "B1 B2": 1e-6, "HW U1 U2": 5e-5, "SW M1 M2 M3 M4 M5": 6e-5}


def computers(count: int) -> str:
    """Dugan's hypothetical example computer system (HECS), several times over. Half must work."""
    one = COMPUTER + "".join(f"{x}@ lambda={rate} dorm=0;" for names, rate in RATES.items() for x in names.split())
    top = f"toplevel T; Power lambda=1e-5; T vot{count // 2 + 1} {' '.join(f'S_{n}' for n in range(count))};"
    return top + "".join(one.replace("@", f"_{n}") for n in range(count))


def by_storm(path: Path) -> list[float]:
    """The least and the most that F(1) can be, over the orders of simultaneous failures."""
    tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
    every = dft.compute_relevant_events([], additional_relevant_names=["all"])
    bounds = stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Pmax=? [F<=1 "failed"]')
    return [dft.analyze_dft(tree, [bound], relevant_events=every)[0] for bound in bounds]


def verdict(path: Path) -> str:
    try:
        least, most = by_storm(path)
    except Exception:  # stormpy has no base class for its errors
        return "Storm has no answer"
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            found = rq.read(path).numeric().cdf(1)
    except rq.ReadError:
        return "the order matters to both" if most - least > 1e-7 else "refused by reliq alone"
    if max(abs(found - least), abs(found - most)) < 2e-6:
        return "agree"
    return "differ, with a warning" if doubts else "differ"


def main(trees: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, verdicts = Path(folder, "tree.dft"), Counter[str]()
        for seed in range(trees):
            path.write_text(random_tree(seed))
            verdicts[verdict(path)] += 1
        print(dict(verdicts))
        path.write_text(computers(8))
        start = time.perf_counter()
        mean = rq.read(path).numeric().mean()
        print(f"Eight computers on one power supply: MTTF {mean:.6g} in {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
