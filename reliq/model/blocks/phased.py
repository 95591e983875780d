"""A mission in phases, each of which has its own structure over the same parts.

By the transformation of Esary and Ziehms, a part is a series of independent *segments*, one for each phase. A segment
works if the part lasts through that phase, given that it reached it. The mission up to any phase is then one ordinary
structure over segments, and has a decision diagram.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array, Precise
from reliq.diagrams import boolean
from reliq.diagrams.boolean import GateLogic, State
from reliq.diagrams.diagram import Diagram
from reliq.errors import ModelError
from reliq.model.base import Model, require_model
from reliq.model.core import names, parameters, sharing
from reliq.model.core.account import Account
from reliq.model.core.node import Breakpoints, Draws, Gate, Instants, Logic, Node, OwnLaw
from reliq.model.core.parameters import POSITIVE, Constraint, readable, source
from reliq.model.core.substitution import size_symbols
from reliq.model.core.tree import fold
from reliq.model.engines import formulas
from reliq.model.engines.arguments import at_time
from reliq.model.engines.hazards import density_from_parts
from reliq.model.engines.jumps import decided, onto_jumps
from reliq.model.engines.model_breakpoints import exact_time
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.tails import ALL, DENSITY, FAILS, WORKS, Tails
from reliq.report.document import Sketch
from reliq.symbolic.integrals.chains import TooManyTerms
from reliq.symbolic.pieces import joined
from reliq.symbolic.tidy import substitute

_MOST_EXPANDED, _MOST_WRITTEN = 30, 400
"""In nodes: the largest diagram whose formula is multiplied out, and the largest that has a formula."""


class _Branch(NamedTuple):
    """The formula at a node of the diagram, and the number of the part that it tests."""

    works: sp.Expr
    part: int | None = None


def _is_opened(node: Node) -> bool:
    """Whether it is a structure over parts. Anything else is one part, however much is in it."""
    if not isinstance(node, Gate) or any(child._range for child in node._children):
        return False
    return any(child._has_names for child in node._children) and all(size.is_number for size in node._sizes)


def _segment(arithmetic: Arithmetic, start: Tails | None, end: Tails) -> Tails:
    """A part's state at the end, given that it works at the start. By its hazard, F keeps its digits."""
    if start is None:
        return end
    alive = 0 * start.works < start.works  # R > 0, in any arithmetic
    before, after = (arithmetic.cumulative_hazard(x.works, x.fails) for x in (start, end))
    gained = arithmetic.where(alive, abs(after - before), 0 * end.works)
    density = None if end.density is None else end.density / arithmetic.where(alive, start.works, 1)
    return Tails(arithmetic.exp(-gained), abs(arithmetic.expm1(-gained)), density)


class Phased(OwnLaw, Model):
    r"""A mission in phases, which fails as soon as the structure of the present phase is failed.

    With :math:`L_i` the life of the structure of phase i, and :math:`T_i` the time at which that phase ends,

    .. math:: R(t) = P(L_1 > T_1, \dots, L_{j-1} > T_{j-1}, L_j > t) \quad \text{for } T_{j-1} \le t < T_j

    One name is one part, which ages from time 0 through every phase, needed or not. So R is not the product of the
    phases' reliabilities, and it jumps where a new phase needs a part that may have failed. The last phase goes on.

    Parameters
    ----------
    *phases : tuple
        Each is ``(model, duration)``, with a positive number or a symbol as its duration. Every part must have a name,
        or be inside a block that has one.

    References
    ----------
    - Esary, J. D. and Ziehms, H. (1975). Reliability analysis of phased missions. In *Reliability and Fault Tree
      Analysis*, SIAM.

    Examples
    --------
    >>> import reliq as rq
    >>> a, b = (rq.Exponential("lambda").named(name) for name in "ab")
    >>> rq.Phased((rq.Parallel(a, b), "u"), (rq.Series(a, b), "v")).reliability("u + v")
    exp(-2*lambda*(u + v))
    """

    _has_breakpoints = True
    _has_phases = True

    def __init__(self, *phases: tuple[Model, Any]) -> None:
        if not phases or not all(isinstance(phase, tuple | list) and len(phase) == 2 for phase in phases):
            raise ModelError("Phased takes one or more pairs, as in Phased((climb, 0.5), (cruise, 8)).")
        models = [require_model(model, "Phased: the first of each pair") for model, _ in phases]
        self._fill(models, [parameters.exact(duration, "Phased: a duration") for _, duration in phases], ())

    def _constraints(self) -> Iterable[Constraint]:
        for duration in self._parameters:
            yield "each duration", duration, POSITIVE

    def _validate(self) -> None:
        waiting = list(self._children)
        while waiting:
            if (node := waiting.pop()).name is None:
                if isinstance(node, Gate) and (sizes := size_symbols(node)) and not _is_opened(node):
                    raise ModelError(
                        f"Phased needs structures of known size. Give {min(map(str, sizes))} a value, or name the "
                        "block that has it, which makes that block one part."
                    )
                if not _is_opened(node):
                    raise ModelError(
                        f"Phased: {node!r} has no name, so it is not clear whether other phases have the same one. "
                        "Name it with named(). Parts with one name are one part."
                    )
                waiting += node._children
        names.register(self)  # its complaint of one name with two lifetimes is the plainer one
        seen: set[str] = set()
        for part in self._parts.values():
            inside = set(names.scan(part).parts)
            if twice := seen & inside:
                raise ModelError(f"Phased: {min(twice)!r} is in two blocks that must be independent. Rename one.")
            seen |= inside

    # Its structure

    @cached_property
    def _graph(self) -> tuple[list[Node], list[list[int]]]:
        return sharing.graph(self, _is_opened)

    @cached_property
    def _parts(self) -> dict[int, Node]:
        """By their numbers in the graph. Neighbours in a structure stay together, which keeps the diagram small."""
        things, inputs = self._graph
        return {n: things[n] for n, leaving in sharing.depth_first(inputs) if leaving and not inputs[n]}

    @property
    def _inner_parts(self) -> Sequence[Node]:
        return list(self._parts.values())

    @cached_property
    def _starts(self) -> list[sp.Expr]:
        return list(accumulate(self._parameters[:-1], initial=sp.S.Zero))

    def _structure(self, phase: int, logic: GateLogic[State], states: Sequence[State]) -> State:
        """The state of one phase's structure, from those of the parts."""
        things, inputs = self._graph
        given = dict(zip(self._parts, states, strict=True))

        def combine(number: int, below: list[State]) -> State:
            gate = cast(Gate, things[number])
            return given[number] if number in given else gate._gate(logic, below, *gate._settings)

        return fold(inputs[0][phase], inputs.__getitem__, combine, key=int)

    @cached_property
    def _rules(self) -> dict[int, Diagram]:
        return {}

    def _rule_until(self, last: int) -> Diagram:
        """The diagram of the phases up to this one. Its variables are the segments of each part in turn."""
        count = last + 1

        def formula(logic: boolean.BooleanLogic, segments: list[Any]) -> Iterator[Any]:
            mission = logic.constant(True)
            for phase in range(count):
                lasts = [logic.all_of(segments[first : first + phase + 1]) for first in range(0, len(segments), count)]
                mission = logic.all_of([mission, self._structure(phase, logic, lasts)])
                yield mission

        if last not in self._rules:
            self._rules[last] = boolean.build(formula, [list(range(len(self._parts) * count))])
        return self._rules[last]

    # Formulas

    def _within(self, phase: int, now: Callable[[Node], sp.Expr]) -> sp.Expr:
        """R in a phase, given the parts' reliabilities at that time.

        A path meets a part's segments in order from the first, so it finds the phase in which the part fails. The
        chance of that is a difference of two reliabilities, and no segment's ratio of them is needed.
        """
        rule, parts, ends = self._rule_until(phase), self._inner_parts, self._starts[1 : phase + 1]
        if rule.size > _MOST_WRITTEN:
            raise TooManyTerms
        stand_in = cache(lambda works: sp.Dummy())
        meanings = {}

        @cache
        def lasts(part: int, through: int) -> sp.Expr:
            if through < 0:
                return sp.S.One
            life = parts[part]
            works = now(life) if through == phase else decided(at_time(formulas.explicit(life), ends[through]), self)
            meanings[stand_in(works)] = works
            return stand_in(works)

        def step(variable: int, high: _Branch, low: _Branch) -> _Branch:
            part, segment = divmod(variable, phase + 1)
            survives = high.works if high.part == part else lasts(part, segment) * high.works
            return _Branch(survives + (lasts(part, segment - 1) - lasts(part, segment)) * low.works, part)

        works = rule.fold(_Branch(sp.S.Zero), _Branch(sp.S.One), step).works
        return substitute(sp.expand(works) if rule.size <= _MOST_EXPANDED else works, meanings)

    def _from_parts(self, now: Callable[[Node], sp.Expr]) -> sp.Expr:
        return joined([(start, self._within(phase, now)) for phase, start in enumerate(self._starts)])

    def _reliability(self) -> sp.Expr:
        return self._from_parts(formulas.explicit)

    def _density(self) -> sp.Expr | None:
        return density_from_parts(self._from_parts, self._inner_parts)

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        return self._within(0 if time == 0 else len(self._children) - 1, lambda part: formulas.end_value(part, time))

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        changes: list[Fraction] = [time for time in map(exact_time, self._starts[1:]) if time is not None]
        return super()._breakpoints([*below, changes])

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        return [*self._starts[1:], *super()._jump_times(below)]

    # Numbers

    def _tails(self, at: Instants) -> Tails:
        arithmetic, parts = at.arithmetic, self._inner_parts
        plain = unanchored(at.time)
        starts = [at.plain_number(start) + np.zeros(1, dtype=int) for start in self._starts]
        if at.rows is not None:
            starts = [np.broadcast_to(start, plain.shape) for start in starts]
        rounding = 1000 if isinstance(arithmetic, Precise) else 4
        present = np.zeros(plain.shape, dtype=int)
        for start in starts[1:]:
            present += unanchored(onto_jumps(at.time, [start], start * (rounding * arithmetic.epsilon)) - start) >= 0
        need = [name for name in ALL if name in (WORKS, FAILS, *at.need)]
        carried = ALL if DENSITY in at.need else at.need
        lives = [part.named(None) for part in parts]
        now = {life: at.state_of(life, at.time, need) for life in dict.fromkeys(lives)}
        reached: dict[Node, Tails | None] = dict.fromkeys(now)
        past: dict[Node, list[Tails]] = {life: [] for life in now}
        result = Tails(**dict.fromkeys(at.need, at.number(sp.S.Zero)))
        for phase in range(present.max(initial=0) + 1):
            for life in now if phase else ():
                end = at.state_of(life, starts[phase], (WORKS, FAILS))
                past[life].append(_segment(arithmetic, reached[life], end))
                past[life][-1].density, reached[life] = 0 * end.works, end
            if (is_now := present == phase).any():
                segments = {life: [*past[life], _segment(arithmetic, reached[life], now[life])] for life in now}
                inputs = [Tails(**{name: getattr(x, name) for name in carried}) for y in lives for x in segments[y]]
                state = cast(Logic[Tails], at).decide(self._rule_until(phase), inputs)
                for name in at.need:
                    setattr(result, name, arithmetic.where(is_now, getattr(state, name), getattr(result, name)))
        return result

    def _draw(self, draws: Draws) -> Array:
        lives = [draws.draw(part) for part in self._inner_parts]
        starts = [draws.number(start) for start in self._starts]
        mission = np.full(draws.count, np.inf)
        for phase, (start, end) in enumerate(zip(starts, [*starts[1:], np.inf], strict=True)):
            life = self._structure(phase, draws, lives)
            mission = np.minimum(mission, np.where(life <= end, np.maximum(life, start), np.inf))
        return mission

    # How it is shown

    def _call(self, children: list[str]) -> str:
        pairs = zip(children, self._parameters, strict=True)
        return f"Phased({', '.join(f'({model}, {source(duration)})' for model, duration in pairs)})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        phases = [
            Sketch("series", f"phase {number}", ("for ", readable(duration)), (child,))
            for number, (child, duration) in enumerate(zip(children, self._parameters, strict=True), 1)
        ]
        return Sketch("series", children=tuple(phases))

    def _account(self) -> Account:
        rule = (
            " is a mission, in which each of these structures in turn must work to the end of its phase. The parts age "
            "throughout, so the phases are not independent. Conditioning on the phase in which each part fails gives"
        )
        return Account((rule,), meanings={"each duration": "duration of a phase"})
