"""A model's R, F and f at arrays of times, in floats or in mpmath.

The tree is first made a list of steps, with children before parents and like pieces only once. Each step then applies
its node's rule to the states of earlier steps, for a batch of times. A *state* is ``Tails``: R, F and f as ``works``,
``fails`` and ``density``, of which ``need`` names the ones wanted. R and F are carried separately, so that neither is 1
less the other and each keeps its digits where it is tiny.

Plain floats come first. Points whose result underflowed or is NaN are done again in wide floats, which have an exponent
of their own, so that only those points pay for it.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, WIDES, Arithmetic, Array, Numbers, Wide, in_range
from reliq.arithmetic.wide import all_in_range
from reliq.model.core.law import Law
from reliq.model.core.node import HazardTransform, Logic, Node, OwnLaw, Part
from reliq.model.core.tree import fold, operands_of, parts_of, walk
from reliq.numeric.any_formula import FLOAT_DIGITS, precisely
from reliq.numeric.compile import compiled, in_floats
from reliq.numeric.precise.evaluate import evaluate
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.tails import ALL, DENSITY, FAILS, WORKS, Tails, TailsLogic
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import name_of, unknowns

_LEAST_FAMILY, _LEAST_BATCH = 6, 16
_IN_CACHE = 16_000
"""An array of so many floats stays in the processor's cache."""
_ANY = sp.Symbol("any")


class Step(NamedTuple):
    node: Node
    operands: tuple[int, ...]
    """The numbers of the earlier steps whose states it takes."""


class _Family(NamedTuple):
    """Parts that have one law, and numbers for their parameters."""

    law: Law
    steps: list[int]
    columns: list[Array]
    """For each parameter, a column with one row a part."""


def plan(model: Node) -> list[Step]:
    """The distinct pieces of a model in an order in which to evaluate them. Like parts appear once."""
    if "_plan" not in model.__dict__:
        steps: list[Step] = []
        known: dict[Hashable, int] = {}

        def add(node: Node, operands: list[int]) -> int:
            inside = node._children if isinstance(node, OwnLaw) or node._shares else tuple(operands)
            key = node._make, inside
            if key not in known:
                known[key] = len(steps)
                steps.append(Step(node, tuple(operands)))
            return known[key]

        fold(model, operands_of, add)
        model.__dict__["_plan"] = steps
    return model.__dict__["_plan"]


@lru_cache(maxsize=2048)
def _looked_over(parameter: sp.Expr) -> tuple[tuple[sp.Basic, ...], bool]:
    """Its symbols, and whether floats can compute it. A search asks for it anew at each of its trials."""
    symbols = tuple(sorted(unknowns(parameter), key=name_of))
    return symbols, in_floats(parameter.xreplace(dict.fromkeys(parameter.atoms(sp.Indexed), _ANY)))


def is_costly(model: Node) -> bool:
    """Whether its numbers come from quadrature."""
    return any(isinstance(node, OwnLaw) and node._is_costly for node in walk(model))


class Evaluator:
    """``values`` maps names to one number, or to a flat array with one number for each *row* of a sweep.

    Every method takes flat times and, if there are several rows, the row of each time. A time may be *anchored*: a
    complex number that holds a breakpoint of the density and, as its imaginary part, an offset from it.
    With ``is_bound``, a standby group gives a cheap upper bound on its R.
    """

    def __init__(
        self, model: Node, values: Mapping[str, Numbers], arithmetic: Arithmetic = FLOATS, *, is_bound: bool = False
    ) -> None:
        self.model, self.values, self.arithmetic, self.is_bound = model, values, arithmetic, is_bound
        self.steps = plan(model)
        self._numbers: dict[sp.Expr, Numbers] = {}

    def number(self, value: sp.Expr, rows: Array | None = None) -> Numbers:
        """A parameter's value: one number, or one for each of these rows."""
        if (number := self._numbers.get(value)) is None:
            number = self._numbers[value] = self._computed(value)
        return number[rows] if rows is not None and number.size > 1 else number

    def _computed(self, value: sp.Expr) -> Numbers:
        arithmetic = self.arithmetic
        if value.is_Rational and arithmetic is FLOATS:
            return np.float64(value.p / value.q)
        if isinstance(value, sp.Symbol | sp.Indexed):
            return arithmetic.number(self.values[name_of(value)])
        if value.is_number:
            # sympy would work through a part that is repeated, at each place where it stands.
            if arithmetic.digits and value.count(sp.Integral) > len(value.atoms(sp.Integral)):
                return arithmetic.number(evaluate(value, digits=arithmetic.digits))
            return arithmetic.number(value)
        symbols, suits_floats = _looked_over(value)
        given = [self.values[name_of(symbol)] for symbol in symbols]
        if arithmetic is FLOATS and suits_floats:
            return FLOATS.number(compiled((value,), symbols, FLOATS)(*map(FLOATS.number, given))[0])
        return arithmetic.number(precisely(unroll(value), symbols, given, arithmetic.digits or FLOAT_DIGITS))

    @cached_property
    def _batch(self) -> int:
        """Points at a time: few enough that the working arrays stay in cache."""
        widest = max(node._width for node, _ in self.steps)
        return min(2 * _IN_CACHE, max(256, 4_000_000 // len(self.steps)), max(_LEAST_BATCH, 120_000 // widest))

    @cached_property
    def _least_need(self) -> tuple[str, ...]:
        """A transform of the hazard needs both tails of its child, whatever is asked."""
        return (WORKS, FAILS) if any(isinstance(node, HazardTransform) for node, _ in self.steps) else ()

    @cached_property
    def _families(self) -> list[_Family]:
        if len(self.steps) <= _LEAST_FAMILY:
            return []
        by_law: dict[int, dict[int, Part]] = {}
        for step, (node, _) in enumerate(self.steps):
            if isinstance(node, Part) and node._is_by_formula and not node._is_symbolic:
                by_law.setdefault(id(node._law), {})[step] = node
        return [self._family(parts) for parts in by_law.values() if len(parts) >= _LEAST_FAMILY]

    def _family(self, parts: Mapping[int, Part]) -> _Family:
        table = np.array([[self._computed(x) for x in part._arguments] for part in parts.values()])
        return _Family(next(iter(parts.values()))._law, list(parts), list(table.T[:, :, None]))

    def _by_family(self, logic: "_Logic") -> dict[int, Tails]:
        """One call for many parts, since a call costs more than a few hundred values do."""
        known, count = dict[int, Tails](), len(logic.time)
        for law, steps, columns in self._families:
            size = max(_IN_CACHE // count, 1)
            for first in range(0, len(steps), size):
                some = steps[first : first + size]
                state = law.tails(logic.need, logic.clock, [x[first : first + size] for x in columns], FLOATS)
                shaped = (getattr(state, name) for name in ALL)
                rows = (repeat(None) if x is None else np.broadcast_to(x, (len(some), count)) for x in shaped)
                known.update(zip(some, map(Tails, *rows), strict=False))
        return known

    def _run(self, time: Array, need: Sequence[str], rows: Array | None, arithmetic: Arithmetic) -> Tails:
        # The density of a gate needs R and F of its inputs.
        wanted = ALL if DENSITY in need and len(self.steps) > 1 else (*need, *self._least_need)
        working = tuple(name for name in ALL if name in wanted)
        if arithmetic is FLOATS:
            result = Tails(**{name: np.empty(time.shape) for name in need})
        else:
            result = Tails(**{name: arithmetic.spread(0, time.shape) for name in need})
        size = self._batch if len(time) > _LEAST_BATCH else _LEAST_BATCH
        for start in range(0, len(time), size):
            batch = slice(start, start + size)
            logic = _Logic(self, time[batch], working, None if rows is None else rows[batch], arithmetic)
            known = self._by_family(logic) if arithmetic is FLOATS and self._families else {}
            states: list[Tails] = []
            for step, (node, operands) in enumerate(self.steps):
                states.append(known.get(step) or node._rule(logic, [states[n] for n in operands]))
            result[batch] = states[-1]
        return result

    def tails(self, time: Array, need: Sequence[str], rows: Array | None = None) -> Tails:
        """Those of R, F and f that ``need`` names."""
        result = self._run(time, need, rows, self.arithmetic)
        if self.arithmetic is FLOATS and (tuple(need) != (WORKS,) or np.isnan(result.works.min(initial=0))):
            # R is a sum of products of probabilities, so an underflow on the way cannot matter.
            doubtful = [np.isnan(result.works) if name == WORKS else ~in_range(getattr(result, name)) for name in need]
            again = np.flatnonzero(np.logical_or.reduce(doubtful))
            if len(again):
                result[again] = self._widely(time, need, rows, again).map(Wide.floats)
        return result

    def wide(self, time: Array, need: Sequence[str], rows: Array | None = None) -> Tails:
        """Like ``tails``, in numbers that do not underflow, and for times of any shape."""
        shape, time = np.shape(time), np.ravel(time)
        result = self._run(time, need, rows, self.arithmetic)
        if self.arithmetic is not FLOATS:
            return result.map(lambda x: x.reshape(shape))
        if all(all_in_range(getattr(result, name)) for name in need):
            return result.map(lambda x: Wide(x.reshape(shape)))
        again = np.flatnonzero(~np.logical_and.reduce([in_range(getattr(result, name)) for name in need]))
        result = result.map(lambda x: Wide(x).spread(time.shape))
        result[again] = self._widely(time, need, rows, again)
        return result.map(lambda x: x.reshape(shape))

    def _widely(self, time: Array, need: Sequence[str], rows: Array | None, points: Array) -> Tails:
        return self._run(time[points], need, None if rows is None else rows[points], WIDES)

    def cumulative_hazard(self, time: Array, rows: Array | None = None, *, near_one: bool = True) -> Array:
        """-ln R. If R is known not to be near 1, F need not be computed."""
        need = (WORKS, FAILS) if near_one else (WORKS,)
        state = self._run(time, need, rows, self.arithmetic)
        if self.arithmetic is FLOATS and not near_one and all_in_range(state.works):
            return abs(np.log(np.minimum(state.works, 1)))
        works = np.minimum(state.works, 1)
        hazard = self.arithmetic.cumulative_hazard(works, state.fails if near_one else 1 - works)
        if hazard.dtype != float:
            return abs(hazard)
        again = np.flatnonzero(np.isnan(hazard + state.fails if near_one else hazard))
        if len(again):
            state = self._widely(time, need, rows, again)
            hazard[again] = WIDES.cumulative_hazard(state.works, state.fails if near_one else 1 - state.works).floats()
        return abs(hazard)

    def at_the_end(self, quantity: Callable[["Evaluator", Any, Any], Any], count: int, rows: Array | None) -> Array:
        """``quantity(evaluator, time, rows)`` in the limit of a long time."""
        far = self.arithmetic.spread(1e300, (count,))
        bound = Evaluator(self.model, self.values, self.arithmetic, is_bound=True)
        # A convolution that far out is costly, and needless where its bound shows that all have failed.
        is_over = self.arithmetic is FLOATS and not bound.tails(far, (WORKS,), rows).works.any()
        return quantity(bound if is_over else self, far, rows)

    @cached_property
    def is_proper(self) -> bool:
        """Whether every row is known to start working and to fail in the end."""
        model = self.model
        return model._is_proper and not (model._is_symbolic and any(map(_may_vary, parts_of(model))))


def _may_vary(node: Part) -> bool:
    return node._varies_in_kind and not all(value.is_number for value in node._own_parameters)


class _Logic(TailsLogic, Logic[Tails]):
    """One batch of times. It is also the ``Instants`` that a node with its own law is asked about."""

    def __init__(
        self, evaluator: Evaluator, time: Array, need: Sequence[str], rows: Array | None, arithmetic: Arithmetic
    ) -> None:
        super().__init__(arithmetic, len(time))
        self._evaluator, self.values, self.is_bound = evaluator, evaluator.values, evaluator.is_bound
        self.time, self.need, self.rows = time, need, rows
        self.clock = Wide(unanchored(time)) if arithmetic is WIDES else unanchored(time)

    def number(self, value: sp.Expr) -> Numbers:
        number = self.plain_number(value)
        return Wide(number) if self.arithmetic is WIDES else number

    def plain_number(self, value: sp.Expr) -> Numbers:
        return self._evaluator.number(value, self.rows)

    def state_of(self, child: Node, time: Array, need: Sequence[str] = ()) -> Tails:
        evaluator = Evaluator(child, self.values, self._evaluator.arithmetic, is_bound=self.is_bound)
        return evaluator._run(time, need or self.need, self.rows, self.arithmetic)

    def own_law(self, node: OwnLaw) -> Tails:
        """In a sweep, a block that is the same in every row is computed once for each time."""
        if self.rows is None or not node._children or any(np.ndim(self.values[name_of(x)]) for x in node.free_symbols):
            return node._tails(self)
        times, places = np.unique(self.time, return_inverse=True)
        state = node._tails(_Logic(self._evaluator, times, self.need, None, self.arithmetic))
        return state.map(lambda numbers: self.arithmetic.spread(numbers, times.shape)[places])

    def on_hazard(self, node: HazardTransform, child: Tails) -> Tails:
        """R is the level's reliability at the child's cumulative hazard, and f follows by the chain rule."""
        arithmetic, level = self.arithmetic, node._level
        hazard = arithmetic.cumulative_hazard(child.works, child.fails)
        outer = level._law.tails(self.need, hazard, [self.number(x) for x in level._arguments], arithmetic)
        if outer.density is not None:
            alive = 0 * child.works < child.works  # R > 0, in any arithmetic
            rate = child.density / arithmetic.where(alive, child.works, 1)
            outer.density = arithmetic.where(alive | (arithmetic is FLOATS), outer.density * rate, rate)
        return outer

    def one_of(self, weights: Sequence[sp.Expr], inputs: Sequence[Tails]) -> Tails:
        return self.mixed([self.number(weight) for weight in weights], inputs)
