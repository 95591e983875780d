"""``ClockedChain``: states, between which some transitions have rates, and others happen when a clock runs out.

A *clock* is a time of any law, and is said to *fire* when it runs out. The clocks that run in a state all began
together. The moment at which they began is a *regeneration*: the state then is all that the future depends on. The
time from one regeneration to the next is a *period*, and the time since it began is the *age*. A state without a clock
regenerates whenever it is entered.

A hot pair with one crew has one clock, the repair:

    both work --2 lambda--> one in repair --lambda--> one in repair, one waiting
                            ^ regenerates             the repair goes on, so this does not

A lone clock may be *paused*, as a repair is when its crew is called away, and later go on from its age. Meanwhile the
process is one *level* deeper, and has periods of its own.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy as sp

from reliq.arithmetic import Array
from reliq.errors import LimitError, NoExactMethod
from reliq.markov.chain import FAILED, Multiple, exact_multiple
from reliq.numeric import deadline

MOST_STATES = 2500
_FEW_MEMBERS = 24
"""So many states are solved as quickly together as apart."""
AT_THE_START = object()
"""In place of the state before."""
_ABSORBED = object()
"""Stands for FAILED during a search, since a user's own state may have that name."""

Clocks = tuple[int, ...]
"""Their numbers in rising order, with a number repeated for each copy. Of two that tie, the lower fires first."""
Cause = tuple[int, int | None]
"""A state, and a clock that fires in it; or None, for the passing of time there."""
Reward = Mapping[Cause, sp.Expr]
"""What is earned at each firing, and in each unit of time."""


class NotRegenerative(NoExactMethod):
    """The process has clocks of different ages, so it can only be simulated."""


def overlap(later: str, earlier: str) -> NotRegenerative:
    return NotRegenerative(
        f"In this system {later} can begin while {earlier} is under way, and neither is made of exponential phases. "
        "reliq is exact only if one such time runs at once, or all that run began together. "
        "It can be simulated: use numeric().simulate(times), or rvs of the first failure."
    )


class Arc(NamedTuple):
    source: int
    target: int
    weight: sp.Expr
    """Its rate; or if a clock fires, the copies of that clock times the chance that it leads here."""
    fired: int | None
    kept: Clocks
    """Those that run in the target with the age that they have. If there are none, the target regenerates."""


class Step(NamedTuple):
    """An arc as a search finds it. Its weight is ``multiple`` times ``formula``."""

    target: Any
    multiple: Multiple
    formula: sp.Expr
    fired: int | None = None


class Period(NamedTuple):
    """The states of one level that share clocks, and the arcs out of them."""

    members: list[int]
    entries: list[int]
    """The members in which it may begin."""
    arcs: list[Arc]


@dataclass(frozen=True, eq=False)
class ClockedChain:
    states: Sequence[Hashable]
    """Everything else refers to a state by its position in these."""
    is_up: Array
    start: Mapping[int, sp.Expr]
    running: Sequence[Clocks]
    levels: Sequence[int]
    """For each state, how many clocks are paused."""
    arcs: Sequence[Arc]
    laws: Sequence[Any]
    """That of each clock. Nothing here looks inside one."""
    clock_words: Sequence[str] = ()
    """What each clock is, for a reader, such as "the repair of pump"."""
    words: Callable[[Any], str] = str
    """What a state is."""

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def regenerating(self) -> list[int]:
        """The states that can be entered with no clock running on."""
        return sorted({*self.start, *(arc.target for arc in self.arcs if not arc.kept)})

    @cached_property
    def periods(self) -> list[Period]:
        """The states without a clock form one at each level, and come first."""
        clock_sets: list[tuple[int, set[int]]] = []
        for level, running in dict.fromkeys(zip(self.levels, self.running, strict=True)):
            linked = [x for x in clock_sets if x[0] == level and x[1] & set(running)]
            joined = set(running).union(*(clocks for _, clocks in linked))
            clock_sets = [*(x for x in clock_sets if x not in linked), (level, joined)]
        periods = []
        for level, clocks in sorted(clock_sets, key=lambda x: bool(x[1])):
            is_member = [
                own == level and (bool(clocks & set(running)) if clocks else not running)
                for own, running in zip(self.levels, self.running, strict=True)
            ]
            members, arcs = np.flatnonzero(is_member).tolist(), [x for x in self.arcs if is_member[x.source]]
            period = Period(members, [state for state in self.regenerating if is_member[state]], arcs)
            # A pause may end in another state than it began in, and so links states that no arc does.
            is_worth_splitting = clocks and len(members) > _FEW_MEMBERS and not any(self.levels)
            periods += _split(period) if is_worth_splitting else [period]
        return periods

    def dropped(self, arc: Arc) -> Clocks:
        """The clocks that an arc stops before they have run out."""
        return tuple(
            sorted(
                (
                    Counter(self.running[arc.source])
                    - Counter(arc.kept if arc.fired is None else (arc.fired, *arc.kept))
                ).elements()
            )
        )

    def flow(self, is_counted: Callable[[Arc], bool]) -> Reward:
        """The reward that counts those arcs."""
        reward: dict[Cause, sp.Expr] = {}
        for arc in filter(is_counted, self.arcs):
            reward[arc.source, arc.fired] = reward.get((arc.source, arc.fired), 0) + arc.weight
        return reward

    @cached_property
    def failures(self) -> Reward:
        return self.flow(lambda arc: self.is_up[arc.source] and not self.is_up[arc.target])

    def with_a_counter(self, rate: sp.Expr, most: int) -> "ClockedChain":
        """Beside a Poisson process that only counts, up to ``most``. Each count has a copy of the states."""
        size, copies = len(self), most + 1
        arcs = [
            arc._replace(source=arc.source + size * count, target=arc.target + size * count)
            for count in range(copies)
            for arc in self.arcs
        ]
        moving = sorted({arc.source for arc in self.arcs})
        for count in range(most):
            arcs += [Arc(n + size * count, n + size * (count + 1), rate, None, self.running[n]) for n in moving]
        return replace(
            self,
            states=[(state, count) for count in range(copies) for state in self.states],
            is_up=np.tile(self.is_up, copies),
            running=[*self.running] * copies,
            levels=[*self.levels] * copies,
            arcs=arcs,
        )


def _split(period: Period) -> list[Period]:
    """Into parts between which no clock runs on, such as the waits for one test after another."""
    from scipy.sparse import coo_array, csgraph

    size, links = max(period.members) + 1, [(arc.source, arc.target) for arc in period.arcs if arc.kept]
    graph = coo_array((np.ones(len(links)), np.array(links, dtype=np.int32).reshape(-1, 2).T), (size, size))
    _, part_of = csgraph.connected_components(graph, directed=False)
    parts = {part_of[state]: Period([], [], []) for state in period.members}
    for state in period.members:
        parts[part_of[state]].members.append(state)
    for state in period.entries:
        parts[part_of[state]].entries.append(state)
    for arc in period.arcs:
        parts[part_of[arc.source]].arcs.append(arc)
    return list(parts.values())


def time_in(states: Iterable[int]) -> Reward:
    return {(int(state), None): sp.S.One for state in states}


def without(clocks: Clocks, clock: int) -> Clocks:
    """Less one copy of it."""
    position = clocks.index(clock)
    return clocks[:position] + clocks[position + 1 :]


class Arrival(NamedTuple):
    """A state once the clocks that begin in it have begun."""

    state: Hashable
    running: Clocks
    kept: Clocks
    level: int = 0


class Rules(Protocol):
    """A system's states and clocks, for a search."""

    @property
    def laws(self) -> Sequence[Any]: ...

    @property
    def clock_words(self) -> Sequence[str]: ...

    def is_up(self, state: Any) -> bool: ...

    def steps(self, state: Any) -> Iterable[Step]: ...

    def arrival(self, state: Any, source: Any, fired: int | None) -> Arrival:
        """It raises ``overlap`` where clocks come to have different ages."""


def explored(start: Mapping[Any, sp.Expr], rules: Rules, *, until_down: bool = False) -> ClockedChain:
    """All that can be reached, nearest first. With ``until_down``, every down state is FAILED, and is never left."""
    found: list[Arrival] = []
    numbers: dict[Hashable, int] = {}

    def enter(state: Hashable, source: Hashable = AT_THE_START, fired: int | None = None) -> tuple[int, Clocks]:
        is_over = until_down and not rules.is_up(state)
        arrival = Arrival(_ABSORBED, (), ()) if is_over else rules.arrival(state, source, fired)
        if numbers.setdefault(arrival.state, len(found)) == len(found):
            found.append(arrival)
        if len(found) > MOST_STATES:
            raise LimitError(
                f"With times that are not made of exponential phases, reliq solves up to {MOST_STATES:,} states, and "
                "this system has more. It can be simulated."
            )
        return numbers[arrival.state], arrival.kept

    first: dict[int, sp.Expr] = {}
    for state, chance in start.items():
        number, _ = enter(state)
        first[number] = first.get(number, 0) + chance
    arcs = []
    for source, (state, *_) in enumerate(found):  # which grows meanwhile, and so is the queue of the search
        deadline.check()
        for step in rules.steps(state) if state is not _ABSORBED else ():
            target, kept = enter(step.target, state, step.fired)
            arcs.append(Arc(source, target, exact_multiple(step.multiple) * step.formula, step.fired, kept))
    return ClockedChain(
        states=[FAILED if x.state is _ABSORBED else x.state for x in found],
        is_up=np.array([x.state is not _ABSORBED and rules.is_up(x.state) for x in found]),
        start=first,
        running=[x.running for x in found],
        levels=[x.level for x in found],
        arcs=arcs,
        laws=rules.laws,
        clock_words=rules.clock_words,
    )
