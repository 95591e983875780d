"""Standby groups: one unit in service, and spares that take over in turn.

``handover`` holds the integrals for the general case, and ``convolved`` does them. This module hands them the units'
curves, and adds the shortcuts for a cold group, whose life is a sum of lives: its moments and its transform follow from
the units' own, and gamma lives of one rate add up to a gamma life, even for a symbolic number of them.

A *curve* is R, F or f as a function of time, and a *calculus* is one way to integrate curves, as formulas or numbers. A
*dormant* life is that of a spare while it waits. A *breakpoint* is a time at which a density is not smooth.
"""

import inspect
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, Array, Precise
from reliq.errors import LimitError, ModelError
from reliq.model.base import Model
from reliq.model.blocks.convolved import Convolved, Handovers
from reliq.model.blocks.handover import Spare, carried_age, remembered, standby_curves
from reliq.model.blocks.like_spares import LikeSpares, like_spares
from reliq.model.blocks.pool import Pool
from reliq.model.blocks.repeat import Repeat, count_of
from reliq.model.blocks.spared import Spared
from reliq.model.blocks.structures import Series
from reliq.model.blocks.switch import Switch
from reliq.model.core import parameters
from reliq.model.core.account import Account, counted
from reliq.model.core.curves import Curves, Source
from reliq.model.core.node import Breakpoints, Draws, Instants, Part
from reliq.model.core.tree import indices_of, template_of
from reliq.model.engines import exact, formulas, transforms
from reliq.model.engines.jumps import jump_times_of
from reliq.model.engines.symbolic_curves import MOST_CONVOLVED
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.gamma import Gamma
from reliq.numeric.laws.hypoexponential import MOST_PHASES, sum_of_exponentials
from reliq.numeric.quadrature import laplace
from reliq.numeric.quadrature.calculus import Calculus, FloatCalculus
from reliq.numeric.tails import Tails, TailsLogic
from reliq.report.document import Text
from reliq.symbolic.integrals.by_rule import gamma_law
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import compact

MOST_SPARES = 100
_MOST_SUMS = 250
_MOST_JUMPS = 2000
_JUST_AFTER = 1 + 1e-14
"""A sum of fixed times may fall short of an equal one by rounding."""


class _Waiting(NamedTuple):
    spare: Model
    dormant: Model | None
    is_aged: bool
    """Whether the age that it gains while waiting matters in service."""


def _limit_jumps(count: int) -> None:
    if count > _MOST_JUMPS:
        raise LimitError(f"The fixed times in this standby have over {_MOST_JUMPS} sums. It can still be simulated.")


class Standby(Spared, Convolved):
    r"""A unit with spares that wait, and take over one at a time as the unit in service fails.

    With one cold spare and a perfect switch, the two lives add:

    .. math:: R(t) = R_1(t) + \int_0^t f_1(u) \, R_2(t - u) \, du

    A spare that has died while waiting, or dies at the very time of the call, is passed over. A named spare may be in
    several groups, and serves whichever calls first.

    Parameters
    ----------
    primary : Model
        The unit that works first.
    *spares : Model
        The spares, in the order in which they are called.
    switch : Switch, optional
        How a changeover can fail. By default it never does.
    dormant : Model or list, optional
        The lifetime of a spare while it waits, which makes it warm. Give one for all, or a list with a lifetime or
        ``None`` for each spare. By default spares are cold, and do not age.
    carry_age : bool, default False
        By default a warm spare starts service as new. If true, it starts at the age at which its active lifetime has
        the reliability that it has left.
    over : tuple, optional
        A range such as ``("i", 1, "n")``, which repeats the spares, or a lone unit to make n in all.
    working : int or symbol, default 1
        With ``working=k``, the first k units are in service and all k are needed. The rest are their pool of spares.

    See Also
    --------
    Cold, Warm : Add such spares to the parts of an existing model.

    Notes
    -----
    Shared spares, and ``working`` above 1, are exact for laws made of exponential phases, such as the exponential and
    the Erlang. They can be simulated for any law.

    Examples
    --------
    >>> import reliq as rq
    >>> life = rq.Exponential(0.5)
    >>> rq.Standby(life, life, life).mttf(), rq.Standby(life, life, dormant=rq.Exponential(0.15)).mttf()
    (6, 46/13)
    """

    def __new__(cls, *units: Model, working: Any = 1, **settings: Any) -> Any:
        is_one = parameters.exact(working, "Standby: working") == 1
        return super().__new__(cls) if is_one else Pool(*units, working=working, **settings)

    __new__.__signature__ = inspect.signature(Spared.__init__)  # type: ignore[attr-defined]

    def _spares(self) -> list[_Waiting]:
        spares = self._units[1:]
        dormant: Sequence[Model | None] = self._dormant or [None]
        if len(dormant) == 1:
            dormant = [*dormant] * len(spares)
        is_aged = [self._options.carries_age and not (isinstance(x, Part) and x._is_memoryless) for x in spares]
        return [_Waiting(*fields) for fields in zip(spares, dormant, is_aged, strict=True)]

    def _in_service(self, spare: Model) -> Model:
        return spare if self._switch.in_service is None else Series(spare, self._switch.in_service)

    def _lives_in_service(self) -> list[Model]:
        """The first unit, and each spare with the switch that is in series with it."""
        first, *spares = self._units
        return [first, *map(self._in_service, spares)]

    def _validate(self) -> None:
        if not self._units:
            self._when_empty()
        if len(self._units) > MOST_SPARES + 1 and self._erlang is None:
            raise LimitError(
                f"Standby has {len(self._units) - 1} spares; the limit is {MOST_SPARES}, "
                "except for like exponential units that are cold and have a perfect switch."
            )
        ageing = [*self._units[1:], *filter(None, [self._switch.in_service])]
        if self._options.carries_age and not all(life._is_proper for life in ageing):
            raise ModelError("Standby: carry_age needs spares and switches that start working and fail in the end.")
        for spare, dormant, is_aged in self._spares() if self._options.carries_age else ():
            if is_aged and any(map(jump_times_of, filter(None, [spare, dormant, self._switch.in_service]))):
                raise ModelError(
                    "Standby: carry_age matches a spare's age to the reliability that it has left, so its life, "
                    "its dormant life and a switch in service must have no jumps."
                )

    @cached_property
    def _erlang(self) -> Gamma | None:
        """The law of a group of like exponential units that is too long to convolve."""
        if len(self._units) <= MOST_SPARES + 1 or self._dormant or self._switch != Switch():
            return None
        unit, *others = {unit.named(None) for unit in self._units}
        if others or not isinstance(unit, Exponential):
            return None
        return Gamma(shape=len(self._units), rate=unit._hazard())

    @cached_property
    def _like_warm(self) -> LikeSpares | None:
        """The formulas of a symbolic number of like exponential units, if they are warm."""
        is_general = any(isinstance(unit, Repeat) for unit in self._units)
        return like_spares(self) if is_general and self._dormant else None

    def _tails(self, at: Instants) -> Tails:
        return super()._tails(at) if self._erlang is None else self._erlang._tails(at)

    @cached_property
    def _ways_to_fail(self) -> list[tuple[float, list[float]]] | None:
        """Of a few cold exponential units, or of a warm pair: the chance of each way, and the rates of its phases."""
        lives = [*self._units, *filter(None, self._dormant)]
        if self._switch != Switch() or not all(isinstance(life, Exponential) for life in lives):
            return None
        rates = [float(exact.hazard_formula(life)) for life in lives]
        if len(lives) == len(self._units) <= MOST_PHASES:
            return [(1, rates)]
        if len(self._units) != 2:
            return None
        primary, spare, dormant = rates
        either = primary + dormant
        return [(primary / either, [either, spare]), (dormant / either, [either, primary])]

    def _without_integrals(self, time: Array, need: Sequence[str]) -> Tails | None:
        if self._ways_to_fail is None:
            return None
        states = [sum_of_exponentials(rates, time, need) for _, rates in self._ways_to_fail]
        return TailsLogic(FLOATS, len(time)).mixed([chance for chance, _ in self._ways_to_fail], states)

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        """A call comes at a single time only if every life before it has ended at one."""
        if not any(below):
            return []

        def lengths(life: Model, may_be_skipped: bool = False) -> list[sp.Expr]:
            at_once = [sp.S.Zero] if may_be_skipped or not life._is_proper else []
            return [*at_once, *jump_times_of(life)]

        first, *spares = self._lives_in_service()
        called, lost = lengths(first), []
        for spare in spares:
            if not self._waits_unharmed or self._switch.probability != 1:
                lost += called
            called = list(dict.fromkeys(a + b for a in called for b in lengths(spare, bool(self._dormant))))
            _limit_jumps(len(called))
        return [time for time in (*lost, *called) if time != 0]

    def _handovers(self, below: list[Breakpoints]) -> Handovers:
        """A unit's breakpoints recur after each breakpoint of the time at which it is called for.

        Sums of many are nearly smooth, so it is those that are left out if there are too many. Sums of jumps are not.
        """
        count = len(self._units)
        others = [breakpoint for breakpoints in below[count:] for breakpoint in breakpoints]
        integrated, called = list(others), [Fraction(0), *below[0], *others]
        for breakpoints in below[1:count]:
            own = [Fraction(0), *breakpoints, *(others if self._switch.in_service else ())]
            integrated += called + own
            sums = dict.fromkeys([*called, *own, *(a + b for a in called for b in own)])
            if any(map(jump_times_of, self._children)):
                _limit_jumps(len(sums))
                called = list(sums)
            else:
                called = list(sums)[: max(_MOST_SUMS, len(called) + len(own))]
        return Handovers(sorted(set(integrated) - {0}), sorted(set(called) - {0}))

    def _halved(self) -> "Standby | None":
        """With sure changeovers, lives add in any order. Halving nests log n integrals in place of n."""
        if len(self._units) < 4 or not self._waits_unharmed or self._switch.probability != 1:
            return None
        if self._switch.in_service is not None and self._switch.in_service._has_names:
            return None
        units = [unit.named(None) for unit in self._lives_in_service()]
        half = 2 ** math.floor(math.log2(len(units) - 1))  # so that like halves recur
        return Standby(*[Standby(*some) if len(some) > 1 else some[0] for some in (units[:half], units[half:])])

    def _curves(self, calculus: Calculus, source: Source) -> Curves:
        if self._erlang is not None:
            return source.curves(self._erlang)
        if isinstance(calculus, FloatCalculus) and (halved := self._halved()) is not None:
            return halved._curves(calculus, source)
        known: dict[Model, Curves] = {}

        def curves(model: Model) -> Curves:
            if model not in known:
                known[model] = source.curves(model)
            return known[model]

        def curves_if_any(model: Model | None) -> Curves | None:
            return None if model is None else curves(model)

        def spare(unit: Model, dormant: Model | None, is_aged: bool) -> Spare:
            if dormant is None or not is_aged:
                return Spare(curves(self._in_service(unit)), curves_if_any(dormant))
            kernels = carried_age(calculus, curves(unit), curves(dormant), curves_if_any(self._switch.in_service))
            return Spare(curves(unit), curves(dormant), kernels)

        primary, switch = curves(self._units[0]), self._switch
        if len(self._units) == 1:
            return remembered(calculus, primary.works, primary.fails, primary.density)
        spares = [spare(*settings) for settings in self._spares()]
        p = switch.probability
        changeover = Tails(source.number(p), None if p == 1 else source.number(1 - p))
        return standby_curves(
            calculus, primary, spares, curves_if_any(switch.waiting), changeover, lambda time: source.number(sp.S.One)
        )

    def _transformed(self, arithmetic: Precise, source: Source) -> Curves | None:
        """The curves of a cold group in mpmath, by inverting its Laplace transform."""
        if not self._waits_unharmed:
            return None
        units = self._lives_in_service()
        works, fails, density = laplace.cold_standby(units, type(source), self._switch.probability, arithmetic)
        return Curves(works, fails, density)

    def _general_formula(self) -> sp.Expr | None:
        """R(t) without convolving, if the units are too many for that or their number is symbolic."""
        if self._erlang is not None:
            count, rate = self._erlang._values()
            k, x = sp.Dummy(integer=True), rate * t
            return sp.Sum(sp.exp(-x) * x**k / sp.factorial(k), (k, 0, count - 1))
        if self._like_warm is not None:
            return self._like_warm.reliability()
        is_general = any(isinstance(unit, Repeat) for unit in self._units)
        if not is_general and len(self._children) <= MOST_CONVOLVED:
            return None
        formula = self._of_gammas()
        if formula is None and is_general:
            raise ModelError(
                "For a symbolic number of units, R(t) has a formula only for gamma or exponential units of one rate in "
                "cold standby, with a perfect switch; for like units, also with a switch probability. In warm standby "
                "the units must be like and exponential. Give the size a value with subs()."
            )
        return formula if is_general or self._terms is None else None

    def _of_gammas(self) -> sp.Expr | None:
        """The shapes of gamma lives of one rate add up."""
        if not self._waits_unharmed or self._switch.in_service:
            return None
        templates = [template_of(unit).named(None) for unit in self._units]
        laws = {unit: gamma_law(formulas.explicit(unit)) for unit in set(templates)}
        shapes = {unit: law.shape for unit, law in laws.items() if law is not None and law.power == 1}
        rates = {law.rate for law in laws.values() if law is not None}
        if len(shapes) < len(laws) or len(rates) > 1 or next(iter(rates)).has(*indices_of(self)):
            return None
        own = [formulas.for_each(unit, shapes[template]) for unit, template in zip(self._units, templates, strict=True)]
        p, x, k = self._switch.probability, rates.pop() * t, sp.Dummy(integer=True)

        def beyond(shape: sp.Expr) -> sp.Expr:
            return sp.uppergamma(shape, x, evaluate=False) / sp.gamma(shape)

        shape, count = formulas.count_identical(own) or (None, sp.nan)
        if shape == 1:
            return sp.exp(-x) * sp.Sum((p * x) ** k / sp.factorial(k), (k, 0, count - 1))
        if p == 1:
            return beyond(formulas.weighted_sum([1] * len(own), own))
        if shape is None:
            return None
        cut_short = (1 - p) * sp.Sum(p ** (k - 1) * beyond(k * shape), (k, 1, count - 1))
        return cut_short + p ** (count - 1) * beyond(count * shape)

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        """A cold group's life is a sum of lives, each reached only if the changeovers before it succeed."""
        if self._erlang is not None:
            return self._erlang._moment(order)
        if self._like_warm is not None:
            return self._like_warm.moment(order)
        if not self._waits_unharmed or not order.is_Integer:
            return None
        if any(isinstance(unit, Repeat) for unit in self._units):
            return self._general_mean() if order == 1 else None
        # From the last unit back. later[k] is the k-th moment of the time that the units after this one add.
        p, later = self._switch.probability, [sp.S.One] + [sp.S.Zero] * order
        for unit in reversed(self._lives_in_service()):
            own = [exact.moment(unit, k) for k in range(order + 1)]
            whole = [
                sp.Add(*[sp.binomial(n, k) * own[k] * later[n - k] for k in range(n + 1) if later[n - k] != 0])
                for n in range(order + 1)
            ]
            later = [sp.S.One, *[p * moment if p != 0 else p for moment in whole[1:]]]
        if whole[order].has(sp.Integral):
            return whole[order]
        total = compact(sp.expand_mul(whole[order], deep=False))
        return exact.where_finite([total], lambda finite: compact(finite[0])) if p.is_number else total

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        """The transform of a sum of lives is the product of theirs."""
        if self._like_warm is not None:
            return self._like_warm.laplace(s)
        if not self._waits_unharmed or self._general_formula() is not None:
            return None
        p, later = self._switch.probability, sp.S.One
        for unit in reversed(self._units[1:]):
            later = 1 - p + p * transforms.laplace(self._in_service(unit), s) * later
        return transforms.laplace(self._units[0], s) * later

    def _general_mean(self) -> sp.Expr | None:
        """For a symbolic number of units. One that has n before it is reached with the probability p^n."""
        p, before, total = self._switch.probability, sp.S.Zero, sp.S.Zero
        for unit in self._units:
            template = template_of(unit)
            if before == 0 and isinstance(unit, Repeat) and self._switch.in_service:
                return None
            mean = exact.moment(self._in_service(template) if before != 0 else template, 1)
            if isinstance(unit, Repeat):
                index, low, high, member = unit._range
                if member != 1 and p != 1:
                    return None
                total += formulas.Repeated(mean, unit._range).sum(p ** (before + index - low) * mean)
                before += high - low + 1
            else:
                total, before = total + p**before * mean, before + 1
        return compact(total)

    def _draw(self, draws: Draws) -> Array:
        """``now`` is when the unit in service fails. A spare that is dead by then is passed over."""
        if self._erlang is not None:
            return self._erlang._draw(draws)
        switch, random = self._switch, draws.random
        now = draws.draw(self._units[0])
        switch_dies = np.inf if switch.waiting is None else draws.draw(switch.waiting)
        failed = np.zeros(draws.count, dtype=bool)
        for spare, dormant, aged in self._spares():
            alive = ~failed & (now < np.inf)
            if dormant is not None:
                alive &= draws.draw(dormant) > now * _JUST_AFTER
            changes = (random.random(draws.count) < draws.number(switch.probability)) & (
                switch_dies > now * _JUST_AFTER
            )
            if aged and dormant is not None:
                worn = draws.hazard_at(dormant, np.where(alive, now, 0.0))
                more = random.standard_exponential(draws.count)
                service = draws.time_at(spare, worn + more) - draws.time_at(spare, worn)
            else:
                service = draws.draw(spare)
            if switch.in_service is not None:
                service = np.minimum(service, draws.draw(switch.in_service))
            now = np.where(alive & changes, now + service, now)
            failed |= alive & ~changes
        return now

    def _rule_in_words(self) -> tuple[Text, ...]:
        switch, spares = self._switch, count_of(self._units) - 1
        rule: list[Text] = [" has ", *counted(spares, "warm spare" if self._dormant else "cold spare"), "."]
        if self._dormant:
            start = "at the age that has the reliability it has left" if self._options.carries_age else "as new"
            rule.append(f" A spare can fail while it waits; if not, it starts {start}.")
        if switch.probability != 1:
            rule += [" A changeover succeeds with probability ", switch.probability, "."]
        if switch.waiting is not None:
            rule.append(" The switch ages from the start, and must be alive at a changeover.")
        if switch.in_service is not None:
            rule.append(" The switch starts at the changeover, and is in series with the spare.")
        if self._like_warm is not None:
            return (*rule, " It works while the number of spares used or lost is no more than it has:")
        taker = "the spare" if spares == 1 else "a spare"
        either = f" Either the first unit still works, or {taker} took over at an earlier time and still works:"
        is_gamma = any(isinstance(unit, Repeat) for unit in self._units) and self._of_gammas() is not None
        rule.append(" A sum of gamma lives of one rate is gamma, with their shapes added:" if is_gamma else either)
        return tuple(rule)

    def _account(self) -> Account:
        switch, units = self._switch, len(self._units)
        if self._dormant:
            mark = "W"
        elif switch == Switch():
            mark = "C"
        else:
            mark = "I"  # for an imperfect switch
        spares = ["The spare"] if units == 2 else [f"Spare {n}" for n in range(1, units)]
        reached = "" if switch.probability == 1 else ", each counted if every changeover before it succeeds"
        adds = f"life is the sum of the units' times in service{reached}, so their"
        like = self._like_warm
        return Account(
            self._rule_in_words(),
            mark=mark,
            roles=self._roles,
            titles=["The first unit", *spares],
            mean_rule=like.mean_rule if like else lambda taken: (f"the {adds} means add:", []),
            transform_rule=like.transform_rule if like else f"The {adds} transforms multiply:",
        )
