"""A lifetime as exponential phases that follow one another."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from reliq.errors import LimitError, ModelError
from reliq.markov.chain import Chain, Multiple
from reliq.model.core.node import Node, Part
from reliq.model.engines import exact, formulas
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import Kind
from reliq.symbolic.tidy import compact

END = -1


class NotPhaseType(Exception):
    """Marks the cause of the error for a law that has no phases."""


class Phases(NamedTuple):
    start: Sequence[tuple[int, sp.Expr]]
    moves: Sequence[Sequence[tuple[int, Multiple, sp.Expr]]]
    """From each phase: the next or END, and the rate as a number times a formula."""


def phases_of(life: Node, chain_of: Callable[[Node], Chain]) -> Phases:
    """``chain_of`` gives the chain of a block, up to its first failure."""
    if isinstance(life, Part) and life._is_memoryless:
        return Phases([(0, sp.S.One)], [[(END, 1, exact.hazard_formula(life))]])
    if life._mixed is not None:
        return _mixture(life._mixed, [phases_of(kind, chain_of) for kind in life._children])
    if life._arrangement is not None or life._has_a_chain:
        return phases_of_chain(chain_of(life))
    try:
        return _of_terms(life)
    except TooManyTerms:
        raise LimitError(f"{life!r} has too many phases for a chain. It can be simulated.") from None
    except NoClosedForm:
        raise ModelError(
            f"{life!r} is not made of exponential phases, so a system in which it is repaired, or depends on others, "
            "has no exact chain. Exponential, Erlang and Lindley laws and their mixtures are; reduce them by='time'. "
            "Give an Erlang shape with subs(). "
            "Any law can be simulated, and a part with a crew of its own has an exact steady state."
        ) from NotPhaseType()


def _mixture(weights: Sequence[sp.Expr], kinds: Sequence[Phases]) -> Phases:
    start: list[tuple[int, sp.Expr]] = []
    moves: list[list[tuple[int, Multiple, sp.Expr]]] = []
    for weight, kind in zip(weights, kinds, strict=True):
        first = len(moves)
        start += [(END if n == END else n + first, weight * chance) for n, chance in kind.start if weight != 0]
        moves += [[(END if n == END else n + first, *rate) for n, *rate in own] for own in kind.moves]  # type: ignore[misc]
    return Phases(start, moves)


def phases_of_chain(chain: Chain) -> Phases:
    def phase(state: int) -> int:
        return state if chain.is_up[state] else END

    moves = [[(phase(state), 1, rate) for state, rate in row.items()] for row in chain.leaving]
    return Phases([(phase(state), chance) for state, chance in chain.start.items()], moves)


def _of_terms(life: Node) -> Phases:
    """Each term of the density is a path of phases. Paths that end alike share their phases."""
    works = formulas.terms_of(life)
    paths = {}
    for kind, weight in (-works.derivative()).items:
        rates, multiple = kind.as_chain()
        paths[rates] = compact(weight * multiple / sp.Mul(*rates))
    paths[()] = 1 - formulas.end_value(life, sp.S.Zero)
    paths[(sp.S.Zero,)] = sp.Add(*[weight for kind, weight in works.items if kind == Kind()])
    paths = {rates: chance for rates, chance in paths.items() if chance != 0}
    if any(chance.could_extract_minus_sign() and not chance.is_Add for chance in paths.values()):
        raise NoClosedForm
    numbers = {rest: n for n, rest in enumerate(dict.fromkeys(x[n:] for x in paths for n in range(len(x))))}
    moves = [[(numbers.get(rest[1:], END), 1, rest[0])] * (rest[0] != 0) for rest in numbers]
    return Phases([(numbers.get(rates, END), chance) for rates, chance in paths.items()], moves)
