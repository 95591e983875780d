"""A model with one unknown factor in it, and what becomes of it as that factor goes to 0 or to infinity.

An equivalence factor makes the *reduced* model, whose parts are improved by that factor, as good as the *standard*, a
design such as the same model with a spare. This module tells the search what it can know beforehand. If the model
improves steadily with the factor, there is at most one root. If the standard lies beyond the limit, in which the
reduced parts never fail or fail at once, there is none.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, lru_cache
from math import inf
from typing import Any

import sympy as sp

from reliq.errors import ModelError, ParameterError
from reliq.model.base import Aged, Model
from reliq.model.blocks.convolved import Convolved
from reliq.model.blocks.hazard_transforms import ProportionalHazard, hazard_multiplied
from reliq.model.blocks.standby import Standby
from reliq.model.core.node import Gate, Node, OwnLaw
from reliq.model.core.substitution import exact_values, replaced, subs
from reliq.model.core.tree import is_simple, parts_of, walk
from reliq.model.improve.improvements import Improvement
from reliq.model.improve.reduce import RHO, Reduce
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.lifetime import Lifetime
from reliq.model.lifetimes.weibull import Weibull
from reliq.model.repair.first_failure import FirstFailure
from reliq.model.repair.repairable import Repairable
from reliq.model.repair.repaired_unit import Tested
from reliq.model.repair.system import RepairableSystem
from reliq.model.repair.tested_unit import constant_rate
from reliq.storage import Stored
from reliq.symbolic.symbols import name_of, unknowns
from reliq.symbolic.tidy import substitute

_EXTREME = sp.Integer(10) ** 250
"""A factor this far from 1 stands for its limit."""
_EXTREME_IN_A_CHAIN = sp.Integer(10) ** 40
"""The same in a Markov chain, where products of several rates must stay within floats."""
_REPAIR = "the speed of repair"
"""Stands for what ``FasterRepair`` multiplies. It is never shown, but pickles hold it."""


class _NoLimit(Exception):
    """The limit of a lifetime is not one that is known in advance."""


class Reduction(Stored):
    """``reduced`` is the model after the improvements in ``steps``, with the symbol ``unknown`` in it.

    That symbol's name is used neither by the model nor by the other models in ``taken``.
    """

    def __init__(self, model: Any, reduction: Any, taken: Sequence[Node] = ()) -> None:
        self.model = model
        steps = list(reduction) if isinstance(reduction, list | tuple) else [reduction]
        reductions = [step for step in steps if isinstance(step, Reduce)]
        if not reductions or not all(isinstance(step, Improvement) for step in steps):
            raise ModelError(
                f"The reduction must be a Reduce or a FasterRepair, or a list with one, but it is {reduction!r}. "
                "The order is (model, reduction, standard)."
            )
        used = {name_of(symbol) for other in (model, *taken) for symbol in other.free_symbols}
        used |= {name for other in (model, *taken) for name in other._drawn_names}
        self.unknown = _unknown([factor for step in reductions for factor in step._factors], used)
        self.steps = [step._solving_for(self.unknown) if isinstance(step, Reduce) else step for step in steps]
        self.reduced = model.improve(self.steps)
        self._values: dict[str, Any] = {}
        self._limits: dict[bool, Model | None] = {}
        if self.unknown not in self.reduced.free_symbols:
            raise ModelError(f"{reduction!r} changes nothing in this model, so no factor can be found.")

    def given(self, values: dict[str, Any]) -> "Reduction":
        """With values put in. Sizes go in last, since ``where`` picks from the general form."""
        other = copy(self)
        other.reduced, other._values, other._limits = subs(self.reduced, values, strict=False), values, {}
        return other

    @property
    def solved_steps(self) -> list[Reduce]:
        return [s for s in self.steps if isinstance(s, Reduce) and any(f.has(self.unknown) for f in s._factors)]

    @property
    def multipliers(self) -> list[sp.Expr]:
        """The distinct factors that hold the unknown, such as rho itself, or 1/k."""
        return list(dict.fromkeys(f for step in self.solved_steps for f in step._factors if f.has(self.unknown)))

    @cached_property
    def _affected(self) -> list[tuple[Any, str, sp.Expr]]:
        """Each lifetime that the unknown changes, what of it is multiplied, and by what. None is for anything else."""
        found: list[tuple[Any, str, sp.Expr]] = []
        model = self.model
        for step in self.steps:
            if isinstance(step, Reduce):

                def note(life: Lifetime, factor: sp.Expr, auxiliary: bool, step: Reduce = step) -> Model:
                    changed = step._reduced(life, factor, auxiliary)
                    if factor.has(self.unknown) and changed != life:
                        found.append((life, _REPAIR if step._is_of_repair else step.by, factor))
                    return life if step is self.steps[-1] else changed  # the last model is not needed

                if step in self.solved_steps and step._has_unknown_effect(model):
                    found.append((None, step.by, self.unknown))
                model = step._changing(model, note)
            else:
                model = model.improve(step)
        return found

    @cached_property
    def lengthens(self) -> bool | None:
        """Whether a larger factor makes every affected part live longer, or every one shorter; else None."""
        effects: set[bool | None] = set()
        for life, by, factor in self._affected:
            if life is None or factor != self.unknown:
                return None
            effects.add(True if by == _REPAIR else life._lengthens(by))
        return effects.pop() if len(effects) == 1 else None

    @cached_property
    def is_monotone(self) -> bool:
        """Whether the model is known to get steadily better, or steadily worse, as the factor grows."""
        # A better unit puts off a changeover, and a switch or spare that ages while waiting can die meanwhile.
        waiting = (node for node in walk(self.reduced) if isinstance(node, Standby) and not node._waits_unharmed)
        risky = any(self.unknown in unit.free_symbols for node in waiting for unit in (*node._units, *node._dormant))
        # Given that a system has survived, better parts can make a worse state of it the likelier one.
        risky |= any(
            isinstance(x, Aged) and self.unknown in x.free_symbols and not is_simple(x._life)
            for x in walk(self.reduced)
        )
        # A tested part that lasts longer, or is back sooner, may fail just after a test instead of just before it.
        risky |= any(x._upkeep.repair is not None or constant_rate(x._upkeep.life) is None for x in self._tested)
        # A shorter interval can put an overhaul just before the time that matters, or renew a part that was run in.
        risky |= any(x._period is not None and self.unknown in x._period.free_symbols for x in walk(self.reduced))
        return self.lengthens is not None and not risky and not self._has_dependence

    @property
    def _tested(self) -> list[Tested]:
        """The tested units that the factor changes."""
        return [x for x in walk(self.reduced) if isinstance(x, Tested) and self.unknown in x.free_symbols]

    @property
    def moves_tests(self) -> bool:
        """Whether the factor changes when some part is tested."""
        return any(time.has(self.unknown) for unit in self._tested for time in unit._parameters)

    @cached_property
    def is_monotone_in_time(self) -> bool:
        """The same, at each time. Unless it is memoryless, a part that lasts longer may be under repair just then."""
        swings = isinstance(self.model, Repairable) and not all(x._is_memoryless for x in parts_of(self.reduced))
        return self.is_monotone and not swings

    @cached_property
    def _has_dependence(self) -> bool:
        """Whether parts interact, so that one that lasts longer can take a crew or a spare at a worse moment."""
        return any(
            x._has_a_chain
            or (isinstance(x, Gate) and x._shares_spares)
            or (isinstance(x, Repairable) and not x._is_separate)
            for x in walk(self.reduced)
        )

    def limit(self, longest: bool) -> Model | None:
        """The model when the affected parts are as good, or as bad, as this reduction can make them."""
        if longest not in self._limits:
            limit = self._limit(longest)
            self._limits[longest] = subs(limit, self._values, strict=False) if limit and self._values else limit
        return self._limits[longest]

    def _limit(self, longest: bool) -> Model | None:
        if self.lengthens is None or (self._tested and not self.is_monotone):
            return None
        if self._has_dependence or isinstance(self.model, Repairable):
            extreme = _EXTREME_IN_A_CHAIN if longest == self.lengthens else 1 / _EXTREME_IN_A_CHAIN
            return replaced(self.reduced, {self.unknown: extreme})
        model = self.model
        try:
            for step in self.steps:
                model = self._at_its_limit(step, model, longest) if isinstance(step, Reduce) else model.improve(step)
        except (_NoLimit, ModelError, ParameterError):  # a spare that never ages cannot carry an age, for one
            return None
        # A lifetime that has shrunk to one instant has no density to convolve.
        convolved = (x for node in walk(model) if isinstance(node, Convolved) for x in walk(node))
        return None if any(map(_is_extreme, convolved)) else model

    def _at_its_limit(self, step: Reduce, model: Model, longest: bool) -> Model:
        def change(life: Lifetime, factor: sp.Expr, auxiliary: bool) -> Model:
            changed = step._reduced(life, factor, auxiliary)
            if factor != self.unknown or changed == life:
                return changed
            return _limiting(life, step.by, longest)

        # A delay or an age no longer matters once the lives behind it are endless, or nothing.
        return replaced(step._changing(model, change), {self.unknown: sp.S.One})

    @cached_property
    def hazard_power(self) -> sp.Expr | None:
        """The power of the factor by which every affected hazard is multiplied, if there is one."""
        if self.reduced._drawn_names or any(
            isinstance(x, OwnLaw) and x._children and self.unknown in unknowns(sp.Tuple(*x._parameters))
            for x in walk(self.reduced)
        ):
            return None
        powers = set()
        for life, by, factor in self._affected:
            if life is None or factor != self.unknown or by == _REPAIR:
                return None
            if by in ("hazard", life._hazard_parameter):
                powers.add(sp.S.One)
            elif isinstance(life, Weibull | Exponential) and by != "shape":
                shape = life._values()[0] if isinstance(life, Weibull) else sp.S.One
                powers.add(shape if by in ("time", "rate") else -shape)
            else:
                return None
        mapping = exact_values({x for power in powers for x in unknowns(power)}, self._values)
        powers = {substitute(power, mapping) for power in powers}
        return powers.pop() if len(powers) == 1 and not next(iter(powers)).has(sp.Indexed) else None

    def phrase(self) -> str:
        return " and ".join(step._phrase_for(self.model) for step in self.solved_steps)


@lru_cache(maxsize=256)
def has_clocks(model: Node) -> bool:
    """Whether any of its numbers come from a regenerative process."""

    def below(node: Node) -> Sequence[Node]:
        return () if isinstance(node, FirstFailure) and node._is_unrepaired else node._children

    return any(isinstance(node, RepairableSystem) and node._is_clocked for node in walk(model, below))


def _is_extreme(node: Node) -> bool:
    return isinstance(node, ProportionalHazard) and node._factor in (_EXTREME, 1 / _EXTREME)


def _limiting(life: Lifetime, by: str, longest: bool) -> Model:
    """What one lifetime tends to as the factor makes it as long, or as short, as it can be."""
    if by != "time" and (support := life._own_support()) != (0, inf):
        # Outside its support a hazard is 0 or infinite, whatever multiplies it.
        if support is None:
            raise _NoLimit
        first, last = support
        if (last if longest else first) not in (0, inf) or first == inf:
            return hazard_multiplied(life, 1 / _EXTREME if longest else _EXTREME)
    return Fixed(_limiting_reliability(life, by, longest)).named(life.name)


def _limiting_reliability(life: Lifetime, by: str, longest: bool) -> sp.Expr:
    if life._is_proper:  # it starts working and fails in the end
        return sp.Integer(longest)
    start, end = life._end_value(sp.S.Zero), life._end_value(sp.oo)
    if by == "time":
        return start if longest else end
    if isinstance(life, Fixed) and start in (0, 1):
        return start
    return sp.Integer(longest)


def _unknown(factors: list[sp.Expr | None], used: set[str]) -> sp.Symbol:
    """The factor to solve for: a new symbol if a factor is left out, or else the one that no model uses."""
    symbols = {symbol for factor in factors if factor is not None for symbol in unknowns(factor)}
    if None in factors:
        name = RHO.name
        while name in used | set(map(name_of, symbols)):
            name += "'"
        return sp.Symbol(name)
    new = sorted((symbol for symbol in symbols if name_of(symbol) not in used), key=name_of)
    if len(new) == 1 and new[0].is_Symbol:
        return new[0]
    if new:
        raise ModelError(
            f"The reduction has the factors {', '.join(map(name_of, new))}, and one equation gives only one. "
            "Fix some, and leave as None those that share the factor to solve for."
        )
    raise ModelError("Every factor of the reduction is fixed. Leave out the one to solve for, or give it as None.")
