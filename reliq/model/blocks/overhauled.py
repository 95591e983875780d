"""A block that is made new at fixed intervals, as long as it works.

With r the reliability of the block left alone and T the interval, R(t) = r(T)^n r(t - nT) after n overhauls. The power
is taken as exp(-n H(T)), where H = -ln r, so a failure within one interval may be rarer than a rounding of 1.

The life starts afresh at T. So its moments and its transform follow from one *cycle*, which ends at the failure or at
T, and need no integral across the kinks that the overhauls make.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from math import comb
from typing import Any, Self

import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, Arithmetic, Array, Precise
from reliq.model.base import Model
from reliq.model.blocks.structures import Series
from reliq.model.core.account import Account
from reliq.model.core.node import Breakpoints, Draws, Instants, OwnLaw
from reliq.model.core.parameters import POSITIVE, Constraint, readable, source
from reliq.model.core.tree import has_values, walk
from reliq.model.engines import exact, formulas, solving, transforms
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.jumps import jump_times_of, onto_jumps, time_for_the_start
from reliq.model.engines.model_breakpoints import exact_time
from reliq.model.lifetimes.deterministic import Deterministic
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.tails import DENSITY, FAILS, WORKS, Tails
from reliq.report.document import Sketch
from reliq.symbolic.pieces import known_sign
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import substitute

_HIGHEST_ORDER = 30
_CYCLES_PLAYED = 100
_MOST_SNAPPED = 1e-6
"""A time is never moved on to an overhaul by more than this share of the interval."""


class Overhauled(OwnLaw, Model):
    """Made by ``Overhaul``. Its one parameter is the interval. Pickles hold the name of this class."""

    _needs_a_known_law = True
    _has_breakpoints = True

    @property
    def _life(self) -> Model:
        (life,) = self._children
        return life

    @property
    def _period(self) -> sp.Expr:
        (interval,) = self._parameters
        return interval

    def _owner(self) -> str:
        return "Overhaul"

    def _constraints(self) -> Iterable[Constraint]:
        yield "every", self._period, POSITIVE

    @cached_property
    def _hazard_of_a_cycle(self) -> float | None:
        if not self._period.is_number or self._life.free_symbols or not has_values(self._life):
            return None
        with np.errstate(all="ignore"):
            return float(Evaluator(self._life, {}).cumulative_hazard(np.array([float(self._period)]))[0])

    def _proper(self) -> bool:
        """A life that cannot fail within the interval goes on for ever."""
        if not self._life._is_proper:
            return False
        may_wait = any(x._has_breakpoints and x._period is None for x in walk(self._life))
        return not may_wait or bool(self._hazard_of_a_cycle)

    # Formulas

    @cached_property
    def _lasts(self) -> sp.Expr:
        """r(T)."""
        return exact.reliability(self._life, self._period)

    @cached_property
    def _starts(self) -> sp.Expr:
        """r(0)."""
        return formulas.end_value(self._life, sp.S.Zero)

    @property
    def _overhauls(self) -> sp.Expr:
        return sp.floor(t / self._period)

    def _in_this_cycle(self, formula: sp.Expr) -> sp.Expr:
        return substitute(formula, {t: t - self._period * self._overhauls})

    def _repeated(self, formula: sp.Expr) -> sp.Expr:
        if self._lasts == 0:  # it never reaches an overhaul
            return formula
        return self._lasts**self._overhauls * self._in_this_cycle(formula)

    def _reliability(self) -> sp.Expr:
        return sp.S.One if self._lasts == 1 else self._repeated(formulas.explicit(self._life))

    def _density(self) -> sp.Expr | None:
        return sp.S.Zero if self._lasts == 1 else self._repeated(exact.density_formula(self._life))

    def _hazard(self) -> sp.Expr | None:
        own = exact.hazard_formula(self._life)
        return own if self._lasts == 0 else self._in_this_cycle(own)

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        return self._starts if time == 0 else sp.Piecewise((1, sp.Eq(self._lasts, 1)), (0, True))

    @property
    def _cycle(self) -> Model:
        return Series(self._life, Deterministic(self._period))

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        if not order.is_Integer or not 0 < order <= _HIGHEST_ORDER:
            return None
        if self._lasts == 1:
            return sp.oo

        def of_cycle(k: int) -> sp.Expr:
            return exact.restricted_mean(self._life, self._period) if k == 1 else exact.moment(self._cycle, k)

        moment = _from_one_cycle(int(order), of_cycle, self._period, Tails(self._lasts, 1 - self._lasts))
        cases = self._lasts.args if isinstance(self._lasts, sp.Piecewise) else ()
        if any(value == 1 for value, _ in cases):  # for some values of the symbols it is sure to last the interval
            may_fail = sp.Ne(self._lasts, 1)
            return sp.Piecewise((moment, may_fail), (sp.oo, True))
        return moment

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        if self._lasts == 1:
            return sp.S.Zero
        goes_on = self._lasts * sp.exp(-s * self._period)
        return (transforms.laplace(self._cycle, s) - goes_on) / (1 - goes_on)

    # Kinks and jumps

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        """Those of the first cycle."""
        interval = exact_time(self._period)
        (own,) = below
        return [] if interval is None else [*(time for time in own if 0 < time < interval), interval]

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        """Those of the first cycle. A new block that may be failed from the start makes one at the overhaul."""
        (own,) = below
        early = [time for time in own if known_sign(time - self._period) != 1]
        return early if self._starts == 1 else [*early, self._period]

    @property
    def _hides_jumps(self) -> bool:
        return bool(jump_times_of(self)) and self._lasts != 0

    # Numbers

    def _cycle_at(self, at: Instants) -> tuple[Array, Array]:
        """The number of overhauls so far, and the time since the last, which is anchored if the time is."""
        interval, is_anchored = at.plain_number(self._period), np.iscomplexobj(at.time)
        time = at.time.real if is_anchored else at.time
        rounding = np.minimum(time * (4 * at.arithmetic.epsilon), interval * _MOST_SNAPPED)
        since = time % interval
        # 0.3 is three intervals of 0.1, although the floats say otherwise.
        is_due = (interval - since <= rounding) | (since <= rounding) & (time >= interval)
        since = np.where(is_due, 0 * since, since)
        count = (time - since) / interval
        if is_anchored:
            more, plain = np.divmod(since + at.time.imag, interval)
            count, since = count + more, np.where(more == 0, since + 1j * at.time.imag, plain)
        if not isinstance(at.arithmetic, Precise):
            count = np.minimum(np.rint(count), np.finfo(float).max)
        return count, onto_jumps(since, map(at.plain_number, jump_times_of(self._life)), rounding)

    def _tails(self, at: Instants) -> Tails:
        arithmetic, (count, since) = at.arithmetic, self._cycle_at(at)
        interval = at.plain_number(self._period) + 0 * count[: 1 if at.rows is None else None]
        whole = at.state_of(self._life, interval, (WORKS, FAILS))
        of_cycles = arithmetic.cumulative_hazard(whole.works, whole.fails) * arithmetic.number(count)
        past = arithmetic.where(count > 0, of_cycles, at.number(sp.S.Zero))
        reached, is_later = arithmetic.exp(-past), unanchored(since) > 0
        just_after = time_for_the_start(at, interval)
        now, state = at.state_of(self._life, np.where(is_later, since, just_after)), Tails()
        if WORKS in at.need:
            state.works = reached * arithmetic.where(is_later, now.works, at.number(self._starts))
        if FAILS in at.need:
            in_this_cycle = arithmetic.where(is_later, now.fails, at.number(1 - self._starts))
            state.fails = reached * in_this_cycle + abs(arithmetic.expm1(-past))
        if DENSITY in at.need:
            state.density = reached * now.density
        return state

    def _numeric_moment(self, order: int, values: Mapping[str, Array], arithmetic: Arithmetic) -> Array | None:
        if order < 1:
            return None
        evaluator = Evaluator(self._life, values, arithmetic)
        rows = np.arange(max(map(np.size, values.values()), default=1))
        interval = arithmetic.spread(evaluator.number(self._period, rows), rows.shape)
        whole = evaluator.tails(interval, (WORKS, FAILS), rows)
        never_fails = whole.fails == 0
        whole.fails = np.where(never_fails, 1, whole.fails)
        moments = _from_one_cycle(order, lambda k: solving.moment(evaluator, k, rows, interval), interval, whole)
        return np.where(never_fails, arithmetic.number([np.inf]), moments)

    def _draw(self, draws: Draws) -> Array:
        """Each cycle plays out a new block. A life that outlasts many has the number of its other cycles drawn."""
        interval = draws.number(self._period) + np.zeros(draws.count)
        lives, working = np.zeros(draws.count), np.arange(draws.count)
        for _ in range(_CYCLES_PLAYED):
            drawn = draws.among(working).draw(self._life)
            lives[working] += np.minimum(drawn, interval[working])
            working = working[drawn > interval[working] * (1 + 4 * FLOATS.epsilon)]
            if not len(working):
                return lives
        rest = draws.among(working)
        hazard = rest.hazard_at(self._life, interval[working])
        cycles = np.floor(rest.random.standard_exponential(rest.count) / hazard)
        last = rest.time_at(self._life, -np.log1p(rest.random.random(rest.count) * np.expm1(-hazard)))
        lives[working] += cycles * interval[working] + last
        return lives

    def _multiplied_within(self, by: str, factor: sp.Expr) -> Self:
        return self._with(parameters=[self._period / factor]) if by == "time" else self

    # How it is shown

    def _call(self, children: list[str]) -> str:
        return f"{children[0]}.improve(Overhaul(every={source(self._period)}))"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return Sketch("series", detail=("overhauled every ", readable(self._period)), children=tuple(children))

    def _account(self) -> Account:
        why = "the life starts afresh at each overhaul, so it is the mean time worked in one interval, divided by the "
        return Account(
            (" is made new at intervals of ", self._period, ", and must last through each of them:"),
            mark="O",
            meanings={"every": "interval between overhauls"},
            mean_rule=lambda taken: (why + "probability of failing in it,", []),
            transform_rule="The life starts afresh at each overhaul, so the intervals add up as a geometric series:",
            step=lambda works: works(self._period) ** self._overhauls * works(t - self._period * self._overhauls),
        )


def _from_one_cycle(order: int, of_cycle: Callable[[int], Any], interval: Any, whole: Tails) -> Any:
    """E[X^order], as a formula or a number. A life X that lasts the cycle is T + X', with X' a life like it.

    Expanding (T + X')^k gives each moment from the lower ones, in terms that are all positive.
    """
    moments: dict[int, Any] = {}
    for k in range(1, order + 1):
        mixed = sum(comb(k, j) * interval ** (k - j) * moment for j, moment in moments.items())
        moments[k] = (of_cycle(k) + whole.works * mixed) / whole.fails
    return moments[order]
