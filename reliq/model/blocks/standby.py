"""Standby groups and their switches."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from reliq.arithmetic.floats import Precise
from reliq.errors import LimitError, ModelError
from reliq.model.base import Model, require_model
from reliq.model.blocks.convolved import Convolved
from reliq.model.blocks.handover import Curves, Spare, carried_age, remembered, standby_curves
from reliq.model.blocks.repeat import Group, Repeat
from reliq.model.blocks.structures import Series
from reliq.model.core import parameters
from reliq.model.core.parameters import PROBABILITY, Constraint, readable, source
from reliq.model.engines import exact, formulas
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.gamma import Gamma
from reliq.numeric.quadrature import laplace
from reliq.numeric.quadrature.calculus import Calculus, FloatCalculus
from reliq.numeric.tails import Tails
from reliq.report.document import Inline, Sketch
from reliq.symbolic.integrals.chains import NoClosedForm
from reliq.symbolic.integrals.terms import expand
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import compact

MOST_SPARES = 100


@dataclass(frozen=True, repr=False, kw_only=True)
class Switch:
    """How a changeover to a spare can fail. The three ways combine.

    - ``probability``: each changeover succeeds with this probability; if one fails, so does the group.
    - ``waiting``: the switch ages from time 0, and must be alive at each changeover (the textbooks' switch).
    - ``in_service``: a new switch starts with each spare, and is in series with it.

    >>> import reliq as rq
    >>> life = rq.Exponential("lambda")
    >>> rq.Standby(life, life, switch=Switch(waiting=rq.Exponential("beta"))).mttf()
    1/(beta + lambda) + 1/lambda
    """

    probability: Any = 1
    waiting: Model | None = None
    in_service: Model | None = None

    def __post_init__(self) -> None:
        probability = parameters.exact(self.probability, "Switch: probability")
        parameters.check("Switch", ("probability", probability, PROBABILITY))
        object.__setattr__(self, "probability", probability)
        for role in ("waiting", "in_service"):
            if getattr(self, role) is not None:
                require_model(getattr(self, role), f"Switch: {role}")

    def __repr__(self) -> str:
        given = [f"probability={source(self.probability)}"] * (self.probability != 1)
        lives = {"waiting": self.waiting, "in_service": self.in_service}
        return f"Switch({', '.join(given + [f'{role}={life!r}' for role, life in lives.items() if life])})"


def require_switch(switch: Any) -> Switch:
    if switch is not None and not isinstance(switch, Switch):
        raise ModelError(
            f"switch must be a Switch, but it is {switch!r}. Say how it fails: "
            "Switch(probability=p), Switch(waiting=life) or Switch(in_service=life)."
        )
    return switch or Switch()


class Standby(Group, Convolved):
    """One unit works at a time; when it fails, the next spare that is alive takes over.

    Spares are cold unless ``dormant`` gives their lifetime while waiting: one for all, or a list with
    one (or None) a spare. A warm spare starts service as new, or with ``carry_age=True`` at the age at
    which its active lifetime has the reliability that it has left. ``over=(i, 1, n)`` repeats the
    spares, or a lone unit to make n in all.

    >>> import reliq as rq
    >>> life = rq.Exponential(0.5)
    >>> Standby(life, life, life).mttf(), Standby(life, life, dormant=rq.Exponential(0.15)).mttf()
    (6, 46/13)
    """

    def __init__(
        self,
        primary: Model,
        *spares: Model,
        switch: Switch | None = None,
        dormant: Model | Sequence[Model | None] | None = None,
        carry_age: bool = False,
        over: Any = None,
    ) -> None:
        switch = require_switch(switch)
        if not spares and over is None and not isinstance(primary, list | tuple):
            raise ModelError("Standby needs a primary unit and at least one spare.")
        ranges = [None, *[over] * len(spares)] if spares and not isinstance(over, list) else over
        units = self._members([primary, *spares], ranges)
        if isinstance(dormant, list | tuple):
            if len(dormant) != len(spares) or over is not None:
                raise ModelError(f"Standby: dormant lists {len(dormant)} lifetimes for {len(spares)} spares.")
            resting = [Fixed(1) if life is None else life for life in dormant]
        else:
            resting = [] if dormant is None else [dormant]
        if carry_age and not resting:
            raise ModelError("Standby: carry_age is about ageing while waiting, so it needs dormant=.")
        switches = [life for life in (switch.waiting, switch.in_service) if life is not None]
        options = switch.waiting is not None, switch.in_service is not None, len(resting), bool(carry_age)
        children = [*units, *switches, *[require_model(life, "Standby: dormant") for life in resting]]
        self._fill(children, [switch.probability], options)

    @property
    def _units(self) -> Sequence[Model]:
        return self._children[: len(self._children) - sum(self._options[:3])]

    @cached_property
    def _switch(self) -> Switch:
        lives = iter(self._children[len(self._units) :])
        waiting, in_service = (next(lives) if present else None for present in self._options[:2])
        return Switch(probability=self._parameters[0], waiting=waiting, in_service=in_service)

    @property
    def _dormant(self) -> Sequence[Model]:
        return self._children[len(self._children) - self._options[2] :]

    @property
    def _waits_unharmed(self) -> bool:
        """Neither the spares nor the switch age before they are called on."""
        return not self._dormant and self._switch.waiting is None

    def _spares(self) -> list[tuple[Model, Model | None, bool]]:
        """Each spare, its dormant lifetime, and whether its age matters."""
        spares = self._units[1:]
        dormant: Sequence[Any] = self._dormant if len(self._dormant) > 1 else [*self._dormant, None][:1] * len(spares)
        return [(x, life, self._options[3] and not x._is_memoryless) for x, life in zip(spares, dormant, strict=True)]

    def _in_service(self, spare: Model) -> Model:
        return spare if self._switch.in_service is None else Series(spare, self._switch.in_service)

    def _constraints(self) -> Iterable[Constraint]:
        yield "the switch's probability", self._parameters[0], PROBABILITY

    def _validate(self) -> None:
        if not self._units:
            self._when_empty()
        if len(self._units) > MOST_SPARES + 1 and self._erlang is None:
            raise LimitError(
                f"Standby has {len(self._units) - 1} spares; the limit is {MOST_SPARES}, "
                "except for like exponential units that are cold and have a perfect switch."
            )
        ageing = [*self._units[1:], *filter(None, [self._switch.in_service])]
        if self._options[3] and not all(life._is_proper for life in ageing):
            raise ModelError("Standby: carry_age needs spares and switches that start working and fail in the end.")

    @cached_property
    def _erlang(self) -> Gamma | None:
        """The law of a group of like exponential units that is too long to convolve."""
        if len(self._units) <= MOST_SPARES + 1 or self._dormant or self._switch != Switch():
            return None
        unit, *others = {unit.named(None) for unit in self._units}
        if others or not isinstance(unit, Exponential):
            return None
        return Gamma(shape=len(self._units), rate=unit._hazard())

    def _rule(self, logic: Any, inputs: list[Any]) -> Any:
        if self._erlang is None or isinstance(logic, formulas.FormulaLogic):
            return super()._rule(logic, inputs)
        return logic.lifetime(self._erlang)

    def _proper(self) -> bool:
        return all(unit._is_proper for unit in self._units)

    def _nesting(self) -> int:
        return len(self._units) - 1

    def _halved(self) -> "Standby | None":
        """With sure changeovers, lives add in any order. Halving nests log n integrals in place of n."""
        if len(self._units) < 4 or not self._waits_unharmed or self._switch.probability != 1:
            return None
        if self._switch.in_service is not None and self._switch.in_service._has_names:
            return None
        units = [unit.named(None) for unit in (self._units[0], *map(self._in_service, self._units[1:]))]
        half = 1 << (len(units) - 1).bit_length() - 1
        return Standby(*[Standby(*some) if some[1:] else some[0] for some in (units[:half], units[half:])])

    def _curves(self, calculus: Calculus, source: Any) -> Curves:
        if self._erlang is not None:
            return source.curves(self._erlang)
        if isinstance(calculus, FloatCalculus) and (halved := self._halved()) is not None:
            return halved._curves(calculus, source)
        known: dict[Model | None, Any] = {None: None}

        def curves(model: Model | None) -> Any:
            if model not in known:
                known[model] = source.curves(model)
            return known[model]

        primary, switch = curves(self._units[0]), self._switch
        if len(self._units) == 1:
            return remembered(calculus, primary.works, primary.fails, primary.density)
        spares = [
            Spare(
                curves(unit),
                curves(dormant),
                carried_age(calculus, curves(unit), curves(dormant), curves(switch.in_service)),
            )
            if aged
            else Spare(curves(self._in_service(unit)), curves(dormant))
            for unit, dormant, aged in self._spares()
        ]
        p = switch.probability
        changeover = Tails(source.number(p), None if p == 1 else source.number(1 - p))
        return standby_curves(
            calculus, primary, spares, curves(switch.waiting), changeover, lambda time: source.number(sp.S.One)
        )

    def _transformed(self, arithmetic: Precise, source: Any) -> Curves | None:
        if not self._waits_unharmed:
            return None
        units = [self._units[0], *map(self._in_service, self._units[1:])]
        works, fails, density = laplace.cold_standby(units, type(source), self._switch.probability, arithmetic)
        return Curves(works, fails, density)

    def _general_formula(self) -> sp.Expr | None:
        if self._erlang is not None:
            count, rate = self._erlang._values()
            k, x = sp.Dummy(integer=True), rate * t
            return sp.Sum(sp.exp(-x) * x**k / sp.factorial(k), (k, 0, count - 1))
        if not any(isinstance(unit, Repeat) for unit in self._units):
            return None
        identical = formulas.count_identical([formulas.inner_form(unit) for unit in self._units])
        try:
            rate = identical and expand(identical[0]).constant_rate()
        except NoClosedForm:
            rate = None
        if not identical or rate is None or not self._waits_unharmed or self._switch.in_service:
            raise ModelError(
                "For a symbolic number of units, R(t) has a formula only for like exponential units in cold "
                "standby, with a perfect switch or a switch probability. Give the size a value with subs()."
            )
        k, x = sp.Dummy(integer=True), self._switch.probability * rate * t
        return sp.exp(-rate * t) * sp.Sum(x**k / sp.factorial(k), (k, 0, identical[1] - 1))

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        """A cold group's life is a sum of lives, each reached only if the changeovers before it succeed."""
        if self._erlang is not None:
            return self._erlang._moment(order)
        if not self._waits_unharmed or not order.is_Integer:
            return None
        if any(isinstance(unit, Repeat) for unit in self._units):
            return self._general_mean() if order == 1 else None
        p, later = self._switch.probability, [sp.S.One] + [sp.S.Zero] * order
        for unit in reversed([self._units[0], *map(self._in_service, self._units[1:])]):
            own = [exact.moment(unit, k) for k in range(order + 1)]
            whole = [
                sp.Add(*[sp.binomial(n, k) * own[k] * later[n - k] for k in range(n + 1) if later[n - k] != 0])
                for n in range(order + 1)
            ]
            later = [sp.S.One, *[p * moment if p != 0 else p for moment in whole[1:]]]
        return compact(sp.expand_mul(whole[order], deep=False)) if not whole[order].has(sp.Integral) else whole[order]

    def _general_mean(self) -> sp.Expr | None:
        p, before, total = self._switch.probability, sp.S.Zero, sp.S.Zero
        for unit in self._units:
            template = unit._children[0] if isinstance(unit, Repeat) else unit
            if before == 0 and isinstance(unit, Repeat) and self._switch.in_service:
                return None
            mean = exact.moment(self._in_service(template) if before != 0 else template, 1)
            if isinstance(unit, Repeat):
                index, low, high, member = unit._over
                if member != 1 and p != 1:
                    return None
                total += formulas.Repeated(mean, *unit._over).sum(p ** (before + index - low) * mean)
                before += high - low + 1
            else:
                total, before = total + p**before * mean, before + 1
        return compact(total)

    def _draw(self, simulation: Any) -> Any:
        switch, random = self._switch, simulation.random
        now = simulation.draw(self._units[0])
        switch_dies = np.inf if switch.waiting is None else simulation.draw(switch.waiting)
        failed = np.zeros(simulation.count, dtype=bool)
        for spare, dormant, aged in self._spares():
            alive = ~failed & (now < np.inf) & (True if dormant is None else simulation.draw(dormant) > now)
            changes = (random.random(simulation.count) < simulation.number(switch.probability)) & (switch_dies > now)
            if aged:
                worn = simulation.hazard_at(dormant, np.where(alive, now, 0.0))
                more = random.standard_exponential(simulation.count)
                service = simulation.time_at(spare, worn + more) - simulation.time_at(spare, worn)
            else:
                service = simulation.draw(spare)
            if switch.in_service is not None:
                service = np.minimum(service, simulation.draw(switch.in_service))
            now = np.where(alive & changes, now + service, now)
            failed |= alive & ~changes
        return now

    def _call(self, children: list[str]) -> str:
        arguments, dormant = children[: len(self._units)], children[len(children) - len(self._dormant) :]
        if self._switch != Switch():
            arguments.append(f"switch={self._switch!r}")
        if dormant:
            arguments.append(f"dormant={dormant[0] if len(dormant) == 1 else '[' + ', '.join(dormant) + ']'}")
        if len(self._units) == 1 and not isinstance(self._units[0], Repeat):
            arguments.append("over=('_', 1, 1)")
        return f"Standby({', '.join(arguments + ['carry_age=True'] * self._options[3] + self._over_call(self._units))})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        switch, count = self._switch, len(self._units)
        rule: list[Inline] = ["warm standby" if self._dormant else "cold standby"]
        if switch.probability != 1:
            rule += [", switch works with ", readable(switch.probability)]
        roles = ["switch waiting"] * self._options[0] + ["switch in service"] * self._options[1] + ["dormant"]
        for role, life in zip(roles, children[count:], strict=False):
            rule += [f", {role}"] + ([": ", *life.detail] if life.kind == "part" and len(self._dormant) < 2 else [])  # type: ignore[misc]
        spares = [_as_spare(child) for child in children[1:count]]
        return Sketch("standby", detail=tuple(rule), children=(children[0], *spares))


def _as_spare(sketch: Sketch) -> Sketch:
    if sketch.kind == "repeat":
        return replace(sketch, children=(_as_spare(sketch.children[0]),))
    return replace(sketch, style="spare")
