"""A lifetime that begins after a delay.

Formulas are those of the child at t - delay, joined to a first piece in which nothing fails. For numbers, ``_tails``
asks the child for its R, F and f (``works``, ``fails`` and ``density``) at the time since the delay. The delay is a
*breakpoint*, a time at which the density is not smooth and integrals are cut.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp

from reliq.arithmetic.multiprecision import Precise
from reliq.arithmetic.protocol import Array
from reliq.model.base import Model, require_model
from reliq.model.core import parameters
from reliq.model.core.account import Account
from reliq.model.core.node import Breakpoints, Draws, Instants, OwnLaw
from reliq.model.core.parameters import NON_NEGATIVE, POSITIVE, Constraint, readable
from reliq.model.engines import exact, formulas, transforms
from reliq.model.engines.jumps import jump_times_of, onto_jumps, time_for_the_start
from reliq.model.engines.model_breakpoints import exact_time
from reliq.numeric.quadrature.breakpoints import unanchored
from reliq.numeric.quadrature.calculus import BREAKPOINT_DIGITS
from reliq.numeric.tails import DENSITY, FAILS, WORKS, Tails
from reliq.report.document import Sketch
from reliq.symbolic.pieces import joined
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import substitute

_ROUNDING = 8 * float(np.finfo(float).eps)
_HIGHEST_ORDER = 30


class Shifted(OwnLaw, Model):
    r"""A lifetime that starts after a delay, before which nothing fails.

    .. math:: R(t) = r(t - \delta) \quad \text{for } t \ge \delta

    Before the delay, R is 1. With a Weibull this is the three-parameter law. ``Reduce(by="time")`` gives R(ρt), and so
    divides the delay too. ``Reduce(by="delay")`` multiplies the delay alone. If the life can be failed from the start,
    R jumps at the delay, which must then be positive.

    Parameters
    ----------
    life : Model
        The lifetime that follows the delay, whose reliability is r.
    delay : number or symbol
        The time δ without failures, also called the location or the threshold.

    Examples
    --------
    >>> import reliq as rq
    >>> life = rq.Shifted(rq.Weibull(shape="beta", scale="eta"), "delta")
    >>> life.reliability()
    Piecewise((1, delta > t), (exp(-((-delta + t)/eta)**beta), True))
    >>> life.mttf()
    delta + eta*gamma(1 + 1/beta)
    """

    _has_breakpoints = True
    _own_names = ("delay",)

    def __init__(self, life: Model, delay: Any) -> None:
        self._fill([require_model(life, "Shifted: life")], [parameters.exact(delay, "Shifted: delay")], ())

    @property
    def _life(self) -> Model:
        (life,) = self._children
        return life

    @property
    def _delay(self) -> sp.Expr:
        (delay,) = self._parameters
        return delay

    def _constraints(self) -> Iterable[Constraint]:
        yield "the delay", self._delay, NON_NEGATIVE if self._at_the_delay == 1 else POSITIVE

    @cached_property
    def _at_the_delay(self) -> sp.Expr:
        """R there. It is below 1 if the life can be failed from the start."""
        return formulas.end_value(self._life, sp.S.Zero)

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        (own,) = below
        first = [] if self._at_the_delay == 1 else [self._delay]
        return [*first, *(time + self._delay for time in own)]

    def _delayed(self, before: sp.Expr, formula: sp.Expr) -> sp.Expr:
        parts = formulas.pieces_of(formula, self) if formula.has(sp.Piecewise) else None
        later = [(start + self._delay, substitute(own, {t: t - self._delay})) for start, own in parts or [(0, formula)]]
        return joined([(sp.S.Zero, before), *later])

    def _reliability(self) -> sp.Expr:
        return self._delayed(sp.S.One, formulas.explicit(self._life))

    def _density(self) -> sp.Expr | None:
        return self._delayed(sp.S.Zero, exact.density_formula(self._life))

    def _hazard(self) -> sp.Expr | None:
        return self._delayed(sp.S.Zero, exact.hazard_formula(self._life))

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        """(delay + T)^k, by the binomial theorem."""
        if not order.is_Integer or order > _HIGHEST_ORDER:
            return None
        own = [exact.moment(self._life, k) for k in range(order + 1)]
        return exact.where_finite(
            own, lambda m: sp.Add(*[sp.binomial(order, k) * self._delay ** (order - k) * x for k, x in enumerate(m)])
        )

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        return sp.exp(-s * self._delay) * transforms.laplace(self._life, s)

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        return sp.S.One if time == 0 else formulas.end_value(self._life, time)

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        delay = exact_time(self._delay)
        (own,) = below
        return [] if delay is None else [time + delay for time in (Fraction(0), *own) if time + delay]

    def _since_the_delay(self, at: Instants) -> Array:
        """t - delay, with all its digits even just after the delay, where a density may be infinite."""
        delay = at.plain_number(self._delay)
        if isinstance(at.arithmetic, Precise) and (whole := exact_time(self._delay)) is not None:
            return at.time - at.arithmetic.context.fdiv(whole.numerator, whole.denominator, dps=2 * BREAKPOINT_DIGITS)
        if not np.iscomplexobj(at.time):
            return at.time - delay
        # An anchored time is a breakpoint, as its real part, and a distance from that, as its imaginary part.
        anchor = at.time.real - delay
        return np.where(abs(anchor) <= _ROUNDING * delay, 0, anchor) + 1j * at.time.imag

    def _tails(self, at: Instants) -> Tails:
        since = self._since_the_delay(at)
        if not isinstance(at.arithmetic, Precise):
            since = onto_jumps(since, map(at.plain_number, jump_times_of(self._life)), _ROUNDING / 2 * at.time)
        has_begun, is_later = unanchored(since) >= 0, unanchored(since) > 0
        just_after = time_for_the_start(at, at.plain_number(self._delay))
        state = at.state_of(self._life, np.where(is_later, since, just_after))
        before = Tails(*map(at.number, (sp.S.One, sp.S.Zero, sp.S.Zero)))
        if self._at_the_delay != 1:
            rounding = 1000 * at.arithmetic.epsilon * at.time if isinstance(at.arithmetic, Precise) else 0
            has_jumped = unanchored(since) >= -rounding
            before.works = at.arithmetic.where(has_jumped, at.number(self._at_the_delay), before.works)
            before.fails = at.arithmetic.where(has_jumped, at.number(1 - self._at_the_delay), before.fails)
        chosen = {WORKS: is_later, FAILS: is_later, DENSITY: has_begun}
        return Tails(**{x: at.arithmetic.where(chosen[x], getattr(state, x), getattr(before, x)) for x in at.need})

    def _draw(self, draws: Draws) -> Array:
        return draws.draw(self._life) + draws.number(self._delay)

    def _multiplied_within(self, by: str, factor: sp.Expr) -> Self:
        if by == "time":
            return self._with(parameters=[self._delay * (1 / factor)])
        return self._with(parameters=[self._delay * factor]) if by == "delay" else self

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return Sketch("series", detail=("from ", readable(self._delay)), children=tuple(children))

    def _account(self) -> Account:
        return Account(
            (" fails no earlier than ", self._delay, ", and its life counts from then:"),
            meanings={"the delay": "time before which nothing fails"},
            mean_rule=lambda taken: ("the delay adds to the mean life,", []),
            transform_rule="The delay multiplies the transform by an exponential:",
            step=lambda works: sp.Piecewise((1, t < self._delay), (works(t - self._delay), True)),
        )
