"""A model's R, F and f at arrays of times, in floats or in mpmath."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, WIDES, Arithmetic, Array, Numbers, Wide, in_range
from reliq.model.core.law import Law
from reliq.model.core.node import HazardTransform, Logic, Node, OwnLaw, Part
from reliq.model.core.tree import fold, operands_of, parts_of, walk
from reliq.numeric.any_formula import FLOAT_DIGITS, precisely
from reliq.numeric.compile import compiled, in_floats
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.tails import ALL, DENSITY, FAILS, WORKS, Tails, TailsLogic
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import name_of, unknowns

Step = tuple[Node, tuple[int, ...]]
_LEAST_FAMILY, _IN_CACHE = 6, 16_000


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
                steps.append((node, tuple(operands)))
            return known[key]

        fold(model, operands_of, add)
        model.__dict__["_plan"] = steps
    return model.__dict__["_plan"]


def is_costly(model: Node) -> bool:
    """Whether its numbers come from quadrature."""
    return any(isinstance(node, OwnLaw) and node._is_costly for node in walk(model))


class Evaluator:
    """``values`` maps names to one number, or to a flat array with one number a row.

    Every method takes flat times, which may be anchored, and, if there are several rows, the row of each time.
    With ``is_bound``, a standby group gives a cheap upper bound on its R.
    """

    def __init__(
        self, model: Node, values: Mapping[str, Numbers], arithmetic: Arithmetic = FLOATS, *, is_bound: bool = False
    ) -> None:
        self.model, self.values, self.arithmetic, self.is_bound = model, values, arithmetic, is_bound
        self.steps = plan(model)
        self._numbers: dict[sp.Expr, Numbers] = {}

    def number(self, value: sp.Expr, rows: Array | None = None) -> Numbers:
        if (number := self._numbers.get(value)) is None:
            number = self._numbers[value] = self._computed(value)
        return number[rows] if rows is not None and number.size > 1 else number

    def _computed(self, value: sp.Expr) -> Numbers:
        arithmetic = self.arithmetic
        if value.is_Rational and arithmetic is FLOATS:
            return np.float64(value.p / value.q)
        if value.is_number:
            return arithmetic.number(value)
        symbols = tuple(sorted(unknowns(value), key=name_of))
        given = [self.values[name_of(symbol)] for symbol in symbols]
        if value in symbols:
            return arithmetic.number(given[0])
        if arithmetic is FLOATS and in_floats(value.xreplace(dict.fromkeys(value.atoms(sp.Indexed), _ANY))):
            return FLOATS.number(compiled((value,), symbols, FLOATS)(*map(FLOATS.number, given))[0])
        return arithmetic.number(precisely(unroll(value), symbols, given, arithmetic.digits or FLOAT_DIGITS))

    @cached_property
    def _batch(self) -> int:
        """Points at a time: few enough that the working arrays stay in cache."""
        widest = max(node._width for node, _ in self.steps)
        return min(2 * _IN_CACHE, max(256, 4_000_000 // len(self.steps)), max(16, 120_000 // widest))

    @cached_property
    def _least_need(self) -> tuple[str, ...]:
        return (WORKS, FAILS) if any(isinstance(node, HazardTransform) for node, _ in self.steps) else ()

    @cached_property
    def _families(self) -> list[tuple[Law, list[int], list[Array]]]:
        """Where many parts with fixed parameters have one law: their steps, and each parameter as a column."""
        members: dict[int, list[tuple[int, Part]]] = {}
        for step, (node, _) in enumerate(self.steps if len(self.steps) > _LEAST_FAMILY else ()):
            if isinstance(node, Part) and node._is_by_formula and not node._is_symbolic:
                members.setdefault(id(node._law), []).append((step, node))
        return [
            (
                family[0][1]._law,
                [step for step, _ in family],
                list(np.array([[self._computed(x) for x in part._arguments] for _, part in family]).T[:, :, None]),
            )
            for family in members.values()
            if len(family) >= _LEAST_FAMILY
        ]

    def _by_family(self, logic: "_Logic") -> dict[int, Tails]:
        """One call for many parts, since a call costs more than a few hundred values do."""
        known, count = dict[int, Tails](), len(logic.time)
        for law, steps, columns in self._families:
            for first in range(0, len(steps), size := max(_IN_CACHE // count, 1)):
                some = steps[first : first + size]
                state = law.tails(logic.need, logic.clock, [x[first : first + size] for x in columns], FLOATS)
                shaped = (getattr(state, name) for name in ALL)
                rows = (repeat(None) if x is None else np.broadcast_to(x, (len(some), count)) for x in shaped)
                known.update(zip(some, map(Tails, *rows), strict=False))
        return known

    def _run(self, time: Array, need: Sequence[str], rows: Array | None, arithmetic: Arithmetic) -> Tails:
        working = ALL if DENSITY in need and len(self.steps) > 1 else (*need, *self._least_need)
        working = tuple(name for name in ALL if name in working)
        blank = (lambda: np.empty(time.shape)) if arithmetic is FLOATS else lambda: arithmetic.spread(0, time.shape)
        result = Tails(**{name: blank() for name in need})
        for start in range(0, len(time), self._batch):
            batch = slice(start, start + self._batch)
            logic = _Logic(self, time[batch], working, None if rows is None else rows[batch], arithmetic)
            known = self._by_family(logic) if arithmetic is FLOATS else {}
            states: list[Tails] = []
            for step, (node, operands) in enumerate(self.steps):
                states.append(known.get(step) or node._rule(logic, [states[n] for n in operands]))
            result[batch] = states[-1]
        return result

    def tails(self, time: Array, need: Sequence[str], rows: Array | None = None) -> Tails:
        result = self._run(time, need, rows, self.arithmetic)
        if self.arithmetic is FLOATS and (tuple(need) != (WORKS,) or np.isnan(result.works.min(initial=0))):
            # R is a sum of products of probabilities, so an underflow on the way cannot matter.
            doubtful = [np.isnan(result.works) if name == WORKS else ~in_range(getattr(result, name)) for name in need]
            again = np.flatnonzero(np.logical_or.reduce(doubtful))
            if len(again):
                result[again] = self._widely(time, need, rows, again).map(Wide.floats)
        return result

    def wide(self, time: Array, need: Sequence[str], rows: Array | None = None) -> Tails:
        """Like ``tails``, in numbers that do not underflow."""
        result = self._run(time, need, rows, self.arithmetic)
        if self.arithmetic is not FLOATS:
            return result
        again = np.flatnonzero(~np.logical_and.reduce([in_range(getattr(result, name)) for name in need]))
        if not len(again):
            return result.map(Wide)
        result = result.map(lambda x: Wide(x).spread(time.shape))
        result[again] = self._widely(time, need, rows, again)
        return result

    def _widely(self, time: Array, need: Sequence[str], rows: Array | None, points: Array) -> Tails:
        return self._run(time[points], need, None if rows is None else rows[points], WIDES)

    def cumulative_hazard(self, time: Array, rows: Array | None = None, *, near_one: bool = True) -> Array:
        """-ln R. If R is known not to be near 1, F need not be computed."""
        need = (WORKS, FAILS) if near_one else (WORKS,)
        state = self._run(time, need, rows, self.arithmetic)
        works = np.minimum(state.works, 1)
        hazard = self.arithmetic.cumulative_hazard(works, state.fails if near_one else 1 - works)
        again: Any = (
            np.flatnonzero(np.isnan(hazard + state.fails if near_one else hazard)) if hazard.dtype == float else []
        )
        if len(again):
            state = self._widely(time, (WORKS, FAILS) if near_one else need, rows, again)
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
    return node._varies_in_kind and not all(value.is_number for value in node._parameters[:-1])


_ANY = sp.Symbol("any")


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
        return node._tails(self)

    def on_hazard(self, node: HazardTransform, child: Tails) -> Tails:
        arithmetic, level = self.arithmetic, node._level
        hazard = arithmetic.cumulative_hazard(child.works, child.fails)
        outer = level._law.tails(self.need, hazard, [self.number(x) for x in level._arguments], arithmetic)
        if outer.density is not None:
            alive = 0 * child.works < child.works
            rate = child.density / arithmetic.where(alive, child.works, 1)
            outer.density = arithmetic.where(alive | (arithmetic is FLOATS), outer.density * rate, rate)
        return outer

    def one_of(self, weights: Sequence[sp.Expr], inputs: Sequence[Tails]) -> Tails:
        return self.mixed([self.number(weight) for weight in weights], inputs)
