"""The parts of a system, and what its structure alone says of them.

A part is a named piece with no names inside it, or a block that is not a structure: a lifetime, a
mixture, a standby group. A part with no name is known by its position, such as "2.1".
"""

from collections.abc import Sequence
from itertools import product
from math import comb, prod

import sympy as sp

from reliq.diagrams.diagram import minimal_sets
from reliq.errors import LimitError, ModelError, suggestion
from reliq.model.base import Model
from reliq.model.blocks.named_parts import named_parts, structure_formula
from reliq.model.core import sharing

MOST_SETS = 100_000
_MOST_COUNTS = 100_000


def _minimal(model: Model, working: bool) -> tuple[tuple[str, ...], ...]:
    system, parts = named_parts(model)
    variables, diagram = sharing.over_parts(system, lambda node: node.name in parts)
    sets = sorted(minimal_sets(diagram, working, MOST_SETS), key=lambda found: (len(found), found))
    return tuple(tuple(str(variables[n].name) for n in found) for found in sets)


def minimal_paths(model: Model) -> tuple[tuple[str, ...], ...]:
    """The smallest sets of parts whose working keeps the system working, shortest first.

    >>> import reliq as rq
    >>> minimal_paths(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (('1.1', '2.1'), ('1.1', '2.2'))
    """
    return _minimal(model, True)


def minimal_cuts(model: Model) -> tuple[tuple[str, ...], ...]:
    """The smallest sets of parts whose failure fails the system, shortest first.

    They are read off a decision diagram, by the method of Rauzy (1993).

    >>> import reliq as rq
    >>> minimal_cuts(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (('1.1',), ('2.1', '2.2'))
    """
    return _minimal(model, False)


def survival_signature(model: Model, types: Sequence[Sequence[str]]) -> dict[tuple[int, ...], sp.Rational]:
    """For each count of working parts of each type, the fraction of such states in which the system works.

    ``types`` is a list of lists of names, with each part in exactly one. The last count runs fastest.

    The definition is that of Coolen and Coolen-Maturi (2012).

    >>> import reliq as rq
    >>> system = rq.series_of_parallel([1, 2], rq.Exponential(1))
    >>> survival_signature(system, [["1.1", "2.1"], ["2.2"]])[1, 1]
    1/2
    """
    system, parts = named_parts(model)
    if isinstance(types, str) or not all(isinstance(group, list | tuple | set) and group for group in types):
        raise ModelError(f"types must be a list of lists of names, such as [['a', 'b'], ['c']], not {types!r}.")
    listed = [name for group in types for name in group]
    for name in listed:
        if name not in parts:
            raise ModelError(f"survival_signature: the model has no part {name!r}. {suggestion(str(name), parts)}")
    for name in parts:
        if listed.count(name) != 1:
            raise ModelError(f"survival_signature: {name!r} must be in one type, but it is in {listed.count(name)}.")
    sizes = [len(group) for group in types]
    if prod(size + 1 for size in sizes) > _MOST_COUNTS:
        raise LimitError(f"This survival signature has over {_MOST_COUNTS:,} entries. Use fewer types.")
    chances = [sp.Dummy() for _ in types]
    formula = structure_formula(system, {name: x for x, group in zip(chances, types, strict=True) for name in group})
    counts = {powers: int(c) for powers, c in sp.ring(chances, sp.ZZ)[0](formula).items()}
    for axis, size in enumerate(sizes):  # from powers of x to x^l (1 - x)^(size - l)
        spread: dict[tuple[int, ...], int] = {}
        for powers, coefficient in counts.items():
            for working in range(powers[axis], size + 1):
                key = (*powers[:axis], working, *powers[axis + 1 :])
                spread[key] = spread.get(key, 0) + coefficient * comb(size - powers[axis], working - powers[axis])
        counts = spread
    states = product(*[range(size + 1) for size in sizes])
    return {state: sp.Rational(counts.get(state, 0), prod(map(comb, sizes, state))) for state in states}


def signature(model: Model) -> tuple[sp.Rational, ...]:
    """Samaniego's signature: entry i is the chance that the i-th failure of like parts fails the system.

    The definition is that of Samaniego (1985).

    >>> import reliq as rq
    >>> signature(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (1/3, 2/3, 0)
    """
    names = list(named_parts(model)[1])
    survives = survival_signature(model, [names])
    return tuple(survives[n,] - survives[n - 1,] for n in range(len(names), 0, -1))
