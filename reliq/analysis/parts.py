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
from reliq.model.blocks.dependent import refuse_copulas
from reliq.model.blocks.named_parts import named_parts, structure_formula, without_copulas
from reliq.model.core import sharing

MOST_SETS = 100_000
_MOST_COUNTS = 100_000


def _minimal(model: Model, working: bool) -> tuple[tuple[str, ...], ...]:
    system, parts = named_parts(without_copulas(model))
    variables, diagram = sharing.over_parts(system, lambda node: node.name in parts)
    sets = sorted(minimal_sets(diagram, working, MOST_SETS), key=lambda found: (len(found), found))
    return tuple(tuple(str(variables[n].name) for n in found) for found in sets)


def minimal_paths(model: Model) -> tuple[tuple[str, ...], ...]:
    """The minimal path sets: the sets of parts that keep the system working, with no part to spare.

    A part is a lifetime, a mixture, a standby group, or a named piece with no names inside it. A part with no name is
    known by its position, such as "2.1".

    Parameters
    ----------
    model : Model
        The system. Only its structure matters.

    Returns
    -------
    tuple of tuple of str
        The names in each set, with the shortest sets first.

    Raises
    ------
    LimitError
        If there are more than 100,000 sets.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.minimal_paths(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (('1.1', '2.1'), ('1.1', '2.2'))
    """
    return _minimal(model, working=True)


def minimal_cuts(model: Model) -> tuple[tuple[str, ...], ...]:
    """The minimal cut sets: the sets of parts whose failure fails the system, with no part to spare.

    A part is a lifetime, a mixture, a standby group, or a named piece with no names inside it. A part with no name is
    known by its position, such as "2.1".

    Parameters
    ----------
    model : Model
        The system. Only its structure matters.

    Returns
    -------
    tuple of tuple of str
        The names in each set, with the shortest sets first. A set of one part is a single point of failure.

    Raises
    ------
    LimitError
        If there are more than 100,000 sets.

    Notes
    -----
    The sets are read off a decision diagram, by the method of Rauzy (1993).

    References
    ----------
    - Rauzy, A. (1993). New algorithms for fault trees analysis. *Reliability Engineering & System Safety*, 40, 203-211.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.minimal_cuts(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (('1.1',), ('2.1', '2.2'))
    """
    return _minimal(model, working=False)


def _by_number_working(terms: dict[tuple[int, ...], int], axis: int, size: int) -> dict[tuple[int, ...], int]:
    """A polynomial in powers of one type's reliability x, rewritten in the terms x^l (1 - x)^(size - l).

    Each x^k is multiplied by (x + (1 - x))^(size - k) and expanded. The new coefficients count the working states in
    which l parts of that type work.
    """
    spread: dict[tuple[int, ...], int] = {}
    for powers, coefficient in terms.items():
        for working in range(powers[axis], size + 1):
            key = (*powers[:axis], working, *powers[axis + 1 :])
            spread[key] = spread.get(key, 0) + coefficient * comb(size - powers[axis], working - powers[axis])
    return spread


def survival_signature(model: Model, types: Sequence[Sequence[str]]) -> dict[tuple[int, ...], sp.Rational]:
    r"""The chance that a system works, given how many parts of each type work.

    With m_k parts of type k, of which l_k work, it is the fraction of those states in which the system works:

    .. math:: \Phi(l_1, \dots, l_K) = \frac{\text{working states}}{\prod_k \binom{m_k}{l_k}}

    It depends on the structure alone, and extends ``signature`` to parts of several types.

    Parameters
    ----------
    model : Model
        The system. A part with no name is known by its position, such as "2.1".
    types : list of list of str
        The names of the parts of each type. Each part must be in exactly one list.

    Returns
    -------
    dict
        A sympy rational for each tuple of counts (l_1, ..., l_K). The last count runs fastest.

    Raises
    ------
    LimitError
        If there are more than 100,000 tuples of counts.

    References
    ----------
    - Coolen, F. P. A. and Coolen-Maturi, T. (2012). Generalizing the signature to systems with multiple types of
      components. In *Complex Systems and Dependability*, Springer, 115-130.

    Examples
    --------
    >>> import reliq as rq
    >>> system = rq.series_of_parallel([1, 2], rq.Exponential(1))
    >>> rq.survival_signature(system, [["1.1", "2.1"], ["2.2"]])[1, 1]
    1/2
    """
    system, parts = named_parts(model)
    refuse_copulas(system, "A signature of joined parts would not give their reliability.")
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
    ring, *_ = sp.ring(chances, sp.ZZ)
    counts = {powers: int(coefficient) for powers, coefficient in ring(formula).items()}
    for axis, size in enumerate(sizes):
        counts = _by_number_working(counts, axis, size)
    states = product(*[range(size + 1) for size in sizes])
    return {state: sp.Rational(counts.get(state, 0), prod(map(comb, sizes, state))) for state in states}


def signature(model: Model) -> tuple[sp.Rational, ...]:
    """Samaniego's signature: the chance that the first, second or a later failure of a part fails the system.

    .. math:: s_i = P(T = X_{i:n})

    Here T is the life of the system and :math:`X_{i:n}` is the time of the i-th failure among its n parts. The parts
    are taken to be independent and alike, so the signature depends on the structure alone.

    Parameters
    ----------
    model : Model
        The system. The lifetimes of its parts are not used.

    Returns
    -------
    tuple of sympy.Rational
        The chances s_1 to s_n.

    See Also
    --------
    survival_signature : The same idea for parts of several types.

    References
    ----------
    - Samaniego, F. J. (1985). On closure of the IFR class under formation of coherent systems. *IEEE Transactions on
      Reliability*, R-34, 69-72.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.signature(rq.series_of_parallel([1, 2], rq.Exponential(1)))
    (1/3, 2/3, 0)
    """
    _, parts = named_parts(model)
    names = list(parts)
    survives = survival_signature(model, [names])
    return tuple(survives[n,] - survives[n - 1,] for n in range(len(names), 0, -1))
