"""A lifetime as exponential phases that follow one another: a phase-type distribution (Neuts 1981).

The life starts in a phase that is drawn at random, moves between phases at constant rates, and is over when it moves
to END. Since no phase has a memory, a system of such lives is a Markov chain, once its state holds each life's phase.

    Erlang(2, rate r)                  0 --r--> 1 --r--> END
    a mixture of the rates a and b     0 --a--> END,  1 --b--> END,  and the start is 0 or 1
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from reliq.errors import LimitError, NoExactMethod
from reliq.markov.chain import Chain, Multiple, exact_multiple
from reliq.model.core.node import Node, Part
from reliq.model.engines import exact, formulas
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import Kind
from reliq.symbolic.tidy import compact

END = -1
"""In place of a phase: the life is over. One that starts there is dead on arrival."""

_Path = tuple[sp.Expr, ...]
"""The rates of some phases that are passed through in turn."""
_DEAD_ON_ARRIVAL: _Path = ()
_NEVER_ENDING: _Path = (sp.S.Zero,)


class NotPhaseType(NoExactMethod):
    """A law is not made of exponential phases."""


class TooManyPhases(LimitError):
    """A law has more of them than a chain can hold."""


class Move(NamedTuple):
    """To the following phase, or to END, at ``multiple`` times ``rate``."""

    following: int
    multiple: Multiple
    rate: sp.Expr


class Phases(NamedTuple):
    start: Sequence[tuple[int, sp.Expr]]
    """Each phase in which it may start, with its probability."""
    moves: Sequence[Sequence[Move]]
    """Those out of each phase."""
    is_general: bool = False
    """Whether they only stand in for a law that has none; see ``clocked``."""

    def ending_rate(self, phase: int) -> sp.Expr:
        return sp.Add(*[exact_multiple(x.multiple) * x.rate for x in self.moves[phase] if x.following == END])

    @property
    def has_several(self) -> bool:
        return len(self.moves) > 1

    @property
    def may_start_ended(self) -> bool:
        return any(phase == END for phase, _ in self.start)


def phases_of(life: Node, chain_of: Callable[[Node], Chain]) -> Phases:
    """``chain_of`` gives the chain of a block, up to its first failure."""
    if isinstance(life, Part) and life._is_memoryless:
        return Phases([(0, sp.S.One)], [[Move(END, 1, exact.hazard_formula(life))]])
    if life._mixed is not None:  # the weights of a mixture
        return _mixture(life._mixed, [phases_of(kind, chain_of) for kind in life._children])
    if life._arrangement is not None or life._has_a_chain:
        return phases_of_chain(chain_of(life))
    try:
        return _of_paths(_paths_of(life))
    except TooManyTerms:
        raise TooManyPhases(f"{life!r} has too many phases for a chain. It can be simulated.") from None
    except NoClosedForm:
        raise NotPhaseType(
            f"{life!r} is not made of exponential phases, so a system in which it depends on others "
            "has no exact chain. Exponential, Erlang and Lindley laws and their mixtures are; reduce them by='time'. "
            "Give an Erlang shape with subs(). Any law can be simulated."
        ) from None


def phases_if_any(life: Node, chain_of: Callable[[Node], Chain]) -> Phases | None:
    try:
        return phases_of(life, chain_of)
    except (NotPhaseType, TooManyPhases):
        return None


def _mixture(weights: Sequence[sp.Expr], kinds: Sequence[Phases]) -> Phases:
    """The phases of the kinds side by side, numbered on from one kind to the next."""

    def shifted(phase: int, by: int) -> int:
        return END if phase == END else phase + by

    start: list[tuple[int, sp.Expr]] = []
    moves: list[list[Move]] = []
    for weight, kind in zip(weights, kinds, strict=True):
        first = len(moves)
        if weight != 0:
            start += [(shifted(phase, first), weight * chance) for phase, chance in kind.start]
        for leaving in kind.moves:
            moves.append([move._replace(following=shifted(move.following, first)) for move in leaving])
    return Phases(start, moves)


def phases_of_chain(chain: Chain) -> Phases:
    """The time until the chain is first down. Its up states are the phases."""

    def phase(state: int) -> int:
        return state if chain.is_up[state] else END

    moves = [[Move(phase(state), 1, rate) for state, rate in row.items()] for row in chain.leaving]
    return Phases([(phase(state), chance) for state, chance in chain.start.items()], moves)


def _paths_of(life: Node) -> dict[_Path, sp.Expr]:
    """The law as a mixture of paths, with their probabilities.

    A term t^k exp(-r t) of the density is a path of k + 1 phases of rate r, and its integral is the path's probability.
    """
    reliability = formulas.terms_of(life)
    paths = {}
    for kind, weight in (-reliability.derivative()).items:
        rates, multiple = kind.as_chain()
        paths[rates] = compact(weight * multiple / sp.Mul(*rates))
    paths[_DEAD_ON_ARRIVAL] = 1 - formulas.end_value(life, sp.S.Zero)
    # The plain Kind() is that of a constant term, which is what is left of R in the end.
    paths[_NEVER_ENDING] = sp.Add(*[weight for kind, weight in reliability.items if kind == Kind()])
    paths = {rates: chance for rates, chance in paths.items() if chance != 0}
    if any(chance.could_extract_minus_sign() and not chance.is_Add for chance in paths.values()):
        raise NoClosedForm  # a negative weight is no probability
    return paths


def _of_paths(paths: dict[_Path, sp.Expr]) -> Phases:
    """A phase is what is left of a path, so paths that end alike share their phases."""
    remainders = dict.fromkeys(path[passed:] for path in paths for passed in range(len(path)))
    phase_of = {remainder: phase for phase, remainder in enumerate(remainders)}
    moves = []
    for rate, *later in remainders:
        moves.append([] if rate == 0 else [Move(phase_of.get(tuple(later), END), 1, rate)])
    return Phases([(phase_of.get(path, END), chance) for path, chance in paths.items()], moves)
