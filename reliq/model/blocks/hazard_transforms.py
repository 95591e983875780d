"""Models that run on another's cumulative hazard: a proportional hazard, and minimal repair."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar

import sympy as sp

from reliq.model.base import Model
from reliq.model.core.law import Law
from reliq.model.core.parameters import COUNT, POSITIVE, PROBABILITY, Constraint, readable, source
from reliq.model.engines import exact
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.gamma import Gamma
from reliq.model.lifetimes.lifetime import Lifetime, family_law
from reliq.report.document import Sketch, Text


class Clocked(Model):
    """Fails when the child's cumulative hazard reaches a level drawn from ``_family``."""

    _reads_both_tails = True
    _family: ClassVar[type[Lifetime]]

    @property
    def _arguments(self) -> tuple[sp.Expr, ...]:
        raise NotImplementedError

    @property
    def _law(self) -> Law:
        return family_law(self._family, len(self._arguments), False)

    def _rule(self, logic: Any, inputs: list[Any]) -> Any:
        return logic.clocked(self, inputs[0])

    @staticmethod
    def _marked(child: Sketch, mark: tuple[Text, ...]) -> Sketch:
        if child.kind != "part":
            return Sketch("series", detail=mark, children=(child,), style="improved")
        detail = child.detail if isinstance(child.detail, tuple) else (child.detail,)
        return replace(child, detail=(*detail, ", ", *mark), style="improved")


class Powered(Clocked):
    """R^factor."""

    _family = Exponential

    @property
    def _arguments(self) -> tuple[sp.Expr, ...]:
        return self._parameters

    def _owner(self) -> str:
        return "Reduce"

    def _constraints(self) -> Iterable[Constraint]:
        yield "the factor", self._parameters[0], POSITIVE

    def _hazard(self) -> sp.Expr | None:
        return self._parameters[0] * exact.hazard_formula(self._children[0])

    def _draw_hazard(self, simulation: Any) -> Any:
        return simulation.random.standard_exponential(simulation.count) / simulation.number(self._parameters[0])

    def _call(self, children: list[str]) -> str:
        return f"{children[0]}.improve(Reduce(factor={source(self._parameters[0])}))"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return self._marked(children[0], ("hazard × ", readable(self._parameters[0])))


def hazard_multiplied(life: Lifetime, factor: sp.Expr) -> Model:
    if life._hazard_parameter is None:
        return Powered._assembled([life.named(None)], [factor], (), life.name)
    return life._multiplied(life._hazard_parameter, factor)


class Share(Powered):
    """R^share: the part of a hazard that is, or is not, due to a common cause. A share of 0 never fails."""

    @classmethod
    def of(cls, model: Model, share: sp.Expr) -> Model:
        return cls._assembled([model], [share], ())

    @classmethod
    def _assembled(cls, children: Any, parameters: Any, options: Any, name: str | None = None) -> Model:
        (life,), (share,) = children, parameters
        if share == 0:
            return Fixed(1).named(name)
        if isinstance(life, Lifetime) and share.is_Rational and 0 < share <= 1:
            return hazard_multiplied(life, share).named(name or life.name)
        return super()._assembled(children, parameters, options, name)

    def _owner(self) -> str:
        return "Common cause"

    def _constraints(self) -> Iterable[Constraint]:
        yield "the share of the hazard", self._parameters[0], PROBABILITY

    def _call(self, children: list[str]) -> str:
        if not self._children[0]._children:
            return super()._call(children)
        return f"<the share {source(self._parameters[0])} of the hazard of {children[0]}>"


class Repaired(Clocked):
    """R (1 + H + ... + H^n / n!): each of n repairs puts the part back as it was just before it failed."""

    _family = Gamma

    @property
    def _arguments(self) -> tuple[sp.Expr, ...]:
        return self._parameters[0] + 1, sp.S.One

    def _owner(self) -> str:
        return "MinimalRepair"

    def _constraints(self) -> Iterable[Constraint]:
        yield "repairs", self._parameters[0], COUNT

    def _draw_hazard(self, simulation: Any) -> Any:
        return simulation.random.standard_gamma(simulation.number(self._arguments[0]), simulation.count)

    def _call(self, children: list[str]) -> str:
        return f"{children[0]}.improve(MinimalRepair(repairs={source(self._parameters[0])}))"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        repairs = self._parameters[0]
        return self._marked(children[0], ("1 minimal repair",) if repairs == 1 else (repairs, " minimal repairs"))
