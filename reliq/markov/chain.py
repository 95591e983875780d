"""``Chain``: states, and the rates of the transitions between them.

A chain may have a million transitions, but few distinct formulas: 3 lambda and 2 lambda are both multiples of lambda.
So each transition is kept as a plain number and the position of a formula, and a formula is evaluated only once.

``explored`` builds a chain from a rule for its transitions. Here a state is the number of two units that have failed:

>>> lam = sp.Symbol("lambda")
>>> pair = explored({0: sp.S.One}, lambda n: [(n + 1, 2 - n, lam)] if n < 2 else [], is_up=lambda n: n < 2)
>>> pair.leaving
[{1: 2*lambda}, {2: lambda}, {}]
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Array
from reliq.errors import LimitError
from reliq.numeric import deadline

MOST_STATES, MOST_TRANSITIONS = 250_000, 1_500_000
FAILED = "failed"
"""The one state in which a chain ends, if it is stopped at the first failure."""
_ABSORBED = object()
"""Stands for FAILED during a search, since a user's own state may have that name."""

Multiple = int | float | Fraction
"""A float is the decimal that was typed."""
Transition = tuple[Hashable, Multiple, sp.Expr]
"""The next state, and the rate as a plain number times a formula. Many transitions share one formula."""


def too_many_states() -> LimitError:
    return LimitError(
        f"This system needs a chain of over {MOST_STATES:,} states or {MOST_TRANSITIONS:,} transitions, which is "
        "reliq's limit. Give each part a crew of its own, or give the crews a priority, or simulate it."
    )


def exact_multiple(multiple: Multiple) -> sp.Rational:
    return sp.Rational(Fraction(repr(multiple)) if isinstance(multiple, float) else multiple)


@dataclass(frozen=True, eq=False)
class Chain:
    """Transition n leads from ``sources[n]`` to ``targets[n]``, at ``multiples[n]`` times ``rates[kinds[n]]``."""

    states: Sequence[Hashable]
    """Everything else refers to a state by its position in these."""
    is_up: Array
    start: Mapping[int, sp.Expr]
    """The probability of each state in which it may be at time 0."""
    sources: Array
    targets: Array
    multiples: Sequence[Multiple]
    kinds: Array
    rates: Sequence[sp.Expr]
    words: Callable[[Any], str] = str
    """What a state is, for a reader."""

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def leaving(self) -> list[dict[int, sp.Expr]]:
        """For each state, the exact rate to each of the next."""
        rows: list[dict[int, sp.Expr]] = [{} for _ in self.states]
        for source, target, multiple, kind in zip(
            self.sources.tolist(), self.targets.tolist(), self.multiples, self.kinds.tolist(), strict=True
        ):
            rows[source][target] = rows[source].get(target, 0) + exact_multiple(multiple) * self.rates[kind]
        return rows

    @cached_property
    def classes(self) -> "Classes":
        return classes_of(len(self), self.sources, self.targets, list(self.start))

    @property
    def may_last(self) -> bool:
        """Whether it can be up in the long run."""
        return any(self.is_up[members].any() for members in self.classes.closed)


class Classes(NamedTuple):
    """The states that can be reached, by their fate."""

    transient: Array
    """Those that are left for good in the end."""
    closed: list[Array]
    """The sets that are never left, and within which each state leads to each other."""
    has_cycles: bool
    """Whether any state can be returned to."""

    def settled(self, is_up: Array) -> Array:
        """For each state, whether the system stays up for good, or down, because its closed class is all the one."""
        found = np.zeros(len(is_up), dtype=bool)
        for members in self.closed:
            found[members] = is_up[members].all() or not is_up[members].any()
        return found


def classes_of(size: int, sources: Array, targets: Array, starts: Sequence[int]) -> Classes:
    """A closed class is a strongly connected component that no transition leaves."""
    from scipy.sparse import csgraph, csr_array  # a third of a second, and most models never need it

    root = size  # one more state, which leads to each start
    rows, columns = np.append(sources, [root] * len(starts)), np.append(targets, starts)
    graph = csr_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), (size + 1, size + 1))
    reached = np.sort(csgraph.breadth_first_order(graph, root, return_predecessors=False)[1:])
    _, component = csgraph.connected_components(graph, connection="strong")
    leaves_component = component[sources] != component[targets]
    is_transient = np.isin(component[reached], component[sources[leaves_component]])
    recurrent = reached[~is_transient]
    recurrent = recurrent[np.argsort(component[recurrent], kind="stable")]
    closed = np.split(recurrent, np.flatnonzero(np.diff(component[recurrent])) + 1)
    return Classes(reached[is_transient], closed, has_cycles=len(np.unique(component[reached])) < len(reached))


def explored(
    start: Mapping[Any, sp.Expr],
    transitions: Callable[[Any], Iterable[Transition]],
    is_up: Callable[[Any], bool],
    *,
    until_down: bool = False,
) -> Chain:
    """All that can be reached, nearest first. With ``until_down``, every down state is FAILED, and is never left."""
    states: list[Hashable] = []
    numbers: dict[Hashable, int] = {}

    def enter(state: Hashable) -> int:
        """The number of a state that has none yet."""
        if until_down and not is_up(state):
            if _ABSORBED in numbers:
                return numbers[_ABSORBED]
            state = _ABSORBED
        if len(states) >= MOST_STATES:
            raise too_many_states()
        numbers[state] = len(states)
        states.append(state)
        return len(states) - 1

    first: dict[int, sp.Expr] = {}
    for state, chance in start.items():
        number = enter(state)
        first[number] = first.get(number, 0) + chance
    sources, targets, multiples, formulas = [], [], [], []
    for source, state in enumerate(states):  # which grows meanwhile, and so is the queue of the search
        deadline.check()
        if state is _ABSORBED:
            continue
        for following, multiple, rate in transitions(state):
            target = numbers.get(following)
            if target != source:
                sources.append(source)
                targets.append(enter(following) if target is None else target)
                multiples.append(multiple)
                formulas.append(rate)
        if len(sources) > MOST_TRANSITIONS:
            raise too_many_states()
    kinds, rates = _numbered(formulas)
    return Chain(
        states=[FAILED if state is _ABSORBED else state for state in states],
        is_up=np.array([state is not _ABSORBED and is_up(state) for state in states]),
        start=first,
        sources=np.array(sources, dtype=int),
        targets=np.array(targets, dtype=int),
        multiples=multiples,
        kinds=kinds,
        rates=rates,
    )


def _numbered(formulas: list[sp.Expr]) -> tuple[Array, list[sp.Expr]]:
    """The position of each among the distinct ones, and those. sympy is slow to hash, so each object is hashed once."""
    distinct: dict[sp.Expr, int] = {}
    objects = dict(zip(map(id, formulas), formulas, strict=True))
    numbers = {key: distinct.setdefault(formula, len(distinct)) for key, formula in objects.items()}
    return np.array([numbers[id(formula)] for formula in formulas], dtype=int), list(distinct)
