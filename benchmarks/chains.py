"""Markov chains beside sympy's DomainMatrix, Storm and RePyability, and the time that large ones take.

    python benchmarks/chains.py           needs the bench extra

Each timing covers the whole job from its rates. Symbols and numbers differ in every run, so no stored result answers.
"""

import multiprocessing
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import count, product
from pathlib import Path
from typing import Any

import numpy as np
import stormpy
import surpyval
import sympy as sp
from repyability import RepairableRBD
from sympy.polys.matrices import DomainMatrix

import reliq as rq

RUNS, STORM_SECONDS = count(1), 120
TIMES = np.linspace(0.01, 50, 1000)
Moves = list[tuple[tuple[int, int], tuple[int, int], sp.Expr]]


def two_banks(run: int) -> Moves:
    """Two banks of four units in series, each with a crew: 16 working states in 4 symbols."""
    rates, moves = sp.symbols(f"a{run} b{run} c{run} d{run}"), []
    for i, j in product(range(4), repeat=2):
        moves += [((i, j), (i + 1, j), (4 - i) * rates[0]), ((i, j), (i, j + 1), (4 - j) * rates[1])]
        moves += [((i, j), (i - 1, j), rates[2])] * (i > 0) + [((i, j), (i, j - 1), rates[3])] * (j > 0)
    return moves


def mean_by_reliq(run: int) -> sp.Expr:
    moves = two_banks(run)
    return rq.Markov(moves, (0, 0), {to for _, to, _ in moves if 4 in to}).first_failure().mttf()


def mean_by_sympy(run: int) -> sp.Expr:
    matrix = sp.zeros(16)
    for (i, j), to, rate in two_banks(run):
        matrix[4 * i + j, 4 * i + j] += rate
        if 4 not in to:
            matrix[4 * i + j, 4 * to[0] + to[1]] -= rate
    left, right = DomainMatrix.from_Matrix(matrix).unify(DomainMatrix.from_Matrix(sp.ones(16, 1)))
    top, bottom = left.solve_den(right)
    return left.domain.to_sympy(top[0, 0].element) / left.domain.to_sympy(bottom)


def mean_by_storm(run: int) -> sp.Expr:
    moves = two_banks(run)
    lines = ["ctmc", *(f"const double {x}{run};" for x in "abcd"), "module banks i : [0..4]; j : [0..4];"]
    lines += [f"<> i={i} & j={j} -> {rate} : (i'={k}) & (j'={m});" for (i, j), (k, m), rate in moves]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "banks.sm")).write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path))
    wanted = stormpy.parse_properties("T=? [F i=4 | j=4]", program)
    chain = stormpy.build_model[stormpy.RationalFunction](program, wanted)
    return stormpy.model_checking(chain, wanted[0]).at(chain.initial_states[0])


def at_a_point(formula: Any) -> float:
    if isinstance(formula, sp.Expr):
        return float(formula.subs({x: "abcd".index(x.name[0]) + 1 for x in formula.free_symbols}))
    point = {x: stormpy.RationalFunctionCoefficient("abcd".index(x.name[0]) + 1) for x in formula.gather_variables()}
    return float(formula.evaluate(point))


def branch_rates(run: int) -> list[tuple[float, float]]:
    return [(0.01 * (n + 1) + run * 1e-6, 0.5 + 0.1 * n) for n in range(5)]


def availability_by_reliq(run: int, crews: int | None) -> Any:
    parts = [rq.Exponential(rate).named(f"p{n}") for n, (rate, _) in enumerate(branch_rates(run))]
    repair = {f"p{n}": rq.Exponential(rate) for n, (_, rate) in enumerate(branch_rates(run))}
    system = rq.Repairable(rq.Parallel(rq.Series(*parts[:2]), rq.Series(*parts[2:])), repair, crews)
    return system.numeric().availability(TIMES)


def availability_by_peer(run: int, crews: int | None) -> Any:
    laws = ([surpyval.Exponential.from_params([rate]) for rate in pair] for pair in branch_rates(run))
    parts = {n: {"reliability": life, "repairability": repair} for n, (life, repair) in enumerate(laws)}
    edges = [("s", 0), (0, 1), (1, "t"), ("s", 2), (2, 3), (3, 4), (4, "t")]
    return RepairableRBD(edges, parts, repair_crews=crews).point_availability(TIMES)


def line(size: int) -> float:
    moves = [move for n in range(size - 1) for move in ((n, n + 1, 1), (n + 1, n, 1.0001))]
    return rq.Markov(moves, 0, [size - 1]).numeric().unavailability()


def grid(size: int) -> float:
    side = round(size**0.5)
    ups = [((i, j), (i + a, j + b)) for i, j in np.ndindex(side, side) for a, b in ((0, 1), (1, 0))]
    moves = [move for first, to in ups if side not in to for move in ((first, to, 0.9), (to, first, 1))]
    return rq.Markov(moves, (0, 0), [(side - 1, side - 1)]).numeric().unavailability()


def banks(size: int) -> float:
    count = round(size**0.5) - 1
    both = [rq.KOutOfN(count - 15, *[rq.Exponential(n / 1000)] * count).named(f"bank {n}") for n in (1, 2)]
    return rq.Repairable(rq.Series(*both), rq.Exponential(1), 2, ["bank 1", "bank 2"]).numeric().unavailability()


def timed(job: Callable[[int], Any], runs: int) -> tuple[float, Any]:
    """The median time, and the result of the run numbered 0."""
    times = []
    for run in [*(next(RUNS) for _ in range(runs - 1)), 0]:
        start, result = time.perf_counter(), job(run)
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def compare(work: str, name: str, peer: Callable[[int], Any], ours: Callable[[int], Any], runs: int) -> None:
    (theirs, expected), (mine, found) = timed(peer, runs), timed(ours, 7)
    gap = np.max(abs(found - expected)) if np.ndim(found) else abs(at_a_point(found) / at_a_point(expected) - 1)
    print(
        f"| {work} | {name} | {1000 * theirs:.0f} | {1000 * mine:.1f} | {theirs / mine:.1f} | {gap:.0e} |", flush=True
    )


def main() -> None:
    print("| work | peer | peer, ms | reliq, ms | times faster | they differ by |\n|---|---|--:|--:|--:|--:|")
    work = "symbolic MTTF, 16 working states in 4 symbols"
    compare(work, "sympy's `DomainMatrix`", mean_by_sympy, mean_by_reliq, 1)
    storm = multiprocessing.Process(target=compare, args=("the same", "Storm", mean_by_storm, mean_by_reliq, 1))
    storm.start()
    storm.join(STORM_SECONDS)
    if storm.is_alive():
        storm.kill()
        print(f"| the same | Storm | over {1000 * STORM_SECONDS} | | | |")
    for work, crews in (("A at 1,000 times, 5 parts with a crew each", None), ("the same with one crew", 1)):
        jobs = [partial(job, crews=crews) for job in (availability_by_peer, availability_by_reliq)]
        compare(work, "RePyability", *jobs, 7)
    print("\n| steady state of | 10,000 states, s | 100,000 states, s |\n|---|--:|--:|")
    for job in (line, grid, banks):
        seconds = (timed(lambda _, job=job, size=size: job(size), 1)[0] for size in (10_000, 100_000))
        print(f"| {job.__name__} | {' | '.join(f'{x:.1f}' for x in seconds)} |", flush=True)


if __name__ == "__main__":
    main()
