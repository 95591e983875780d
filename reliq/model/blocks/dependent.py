"""Named parts of a structure whose lives are joined by a copula.

The block's one child is the structure, its parameters are the copulas' thetas, and its options say which parts each
joins. Since it finds them by name, ``Reduce`` changes a margin, and a spare, which has another name, is independent.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from reliq.arithmetic import FLOATS, Array, Numbers, Precise, Wide, balls
from reliq.diagrams.diagram import Diagram
from reliq.errors import ModelError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.blocks.structures import Series
from reliq.model.copulas import typed
from reliq.model.copulas.families import FAMILIES, domain_of
from reliq.model.copulas.joint import Joining, Joint
from reliq.model.core import names, parameters, sharing, tree
from reliq.model.core.account import Account
from reliq.model.core.node import Draws, Gate, Instants, Node, OwnLaw
from reliq.model.core.parameters import Constraint, readable, source
from reliq.model.core.substitution import size_symbols
from reliq.model.engines import formulas
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.hazards import density_from_parts
from reliq.numeric.tails import ALL, DENSITY, FAILS, WORKS, Tails
from reliq.report.document import Sketch, Text
from reliq.storage import Stored

JOINED = {"reliability": "reliabilities", "cdf": "distribution functions"}
_FLOAT_DIGITS = 17
_LEAST_EXPONENT = -1e15
"""Below it, a float no longer holds a binary exponent exactly."""


@dataclass(frozen=True, init=False, repr=False)
class Copula(Stored):
    r"""How the lives of some parts depend on each other, whatever their own laws. See ``dependent``.

    With ``joins="reliability"``,

    .. math:: P(T_1 > t_1, \dots, T_n > t_n) = C(R_1(t_1), \dots, R_n(t_n))

    With ``joins="cdf"``, the chance that all have failed is the copula of their distribution functions.

    Parameters
    ----------
    family : str or sympy expression
        ``"clayton"``, ``"gumbel"``, ``"frank"``, ``"joe"``, ``"amh"`` or ``"fgm"``. For two parts, it may be a formula
        in u, v and theta.
    theta : number or symbol
        The parameter. A formula with no theta needs none.
    joins : {"reliability", "cdf"}
        What the copula is applied to. Papers differ, so there is no default.

    References
    ----------
    - Nelsen, R. B. (2006). *An Introduction to Copulas*, 2nd edition. Springer.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Copula("clayton", 2, joins="cdf")
    Copula('clayton', 2, joins='cdf')
    """

    family: Any
    theta: sp.Expr
    joins: str

    def __init__(self, family: Any, theta: Any = None, *, joins: str) -> None:
        if not isinstance(joins, str) or joins not in JOINED:
            raise ModelError(f"Copula: joins must be 'reliability' or 'cdf', but it is {joins!r}.")
        is_named = isinstance(family, str) and family.lower() in FAMILIES
        family = family.lower() if is_named else typed.read(family)
        if not is_named and not family.has(typed.THETA) and theta is None:
            theta = 0
        theta = parameters.exact(theta, "Copula: theta")
        parameters.check("Copula", ("theta", theta, domain_of(family, 2, theta)))
        if not is_named and theta.is_number:
            typed.check(family, float(theta))
        self.__dict__.update(family=family, theta=theta, joins=joins)

    def __repr__(self) -> str:
        return f"Copula({str(self.family)!r}, {source(self.theta)}, joins={self.joins!r})"


def _title(group: Joining) -> str:
    return FAMILIES[group.family].title if group.family in FAMILIES else "given"


def _out_of_reach(part: str) -> ModelError:
    return ModelError(
        f"{part!r} is joined by a copula, so it cannot be inside a standby, a mixture, a shared load, a repair, a "
        "mission or another dependent block, and it can have no spare but a hot one. reliq cannot treat that "
        "dependence exactly. Name that whole block, and join it."
    )


def _as_balls(numbers: Numbers, at: Instants) -> list[arb]:
    if isinstance(at.arithmetic, Precise):
        spread = at.arithmetic.number(at.arithmetic.spread(numbers, at.time.shape))
        return [balls.from_mpf(x) if at.arithmetic.context.isfinite(x) else arb.nan() for x in spread]
    wide = Wide.of(numbers).spread(at.time.shape)
    return [
        (arb(mantissa) * arb(2) ** arb(binary) * arb(decay).exp()).mid() if decay > _LEAST_EXPONENT else arb(0)
        for mantissa, binary, decay in zip(wide.mantissa, wide.binary, wide.decay, strict=True)
    ]


def _from_balls(found: Sequence[arb], at: Instants) -> Numbers:
    if isinstance(at.arithmetic, Precise):
        context = at.arithmetic.context
        return np.array([balls.to_mpf(x, context.prec, context) if x.is_finite() else context.nan for x in found])
    if at.arithmetic is FLOATS:
        return np.array([float(x) for x in found])
    exponents = [int(balls.height(x)) if x > 0 else 0 for x in found]
    mantissas = [float(x * arb(2) ** -exponent) for x, exponent in zip(found, exponents, strict=True)]
    return Wide(mantissas, np.array(exponents, dtype=float))


class Dependent(OwnLaw, Model):
    """What ``dependent`` returns."""

    _ties_its_parts = True
    _is_slow_at_each_time = True

    @property
    def _structure(self) -> Model:
        (structure,) = self._children
        return structure

    @property
    def _groups(self) -> list[Joining]:
        return [Joining(*group) for group in self._options]  # type: ignore[misc]

    def _renamed_options(self, rename: Callable[[str], str]) -> Sequence[Hashable]:
        return [tuple(group._replace(parts=tuple(map(rename, group.parts)))) for group in self._groups]

    @cached_property
    def _pieces(self) -> tuple[tuple[Node, ...], Diagram]:
        """The joined parts and the independent modules, and the structure's rule over them."""
        return sharing.around(self._structure, {part for group in self._groups for part in group.parts})

    @cached_property
    def _joint(self) -> Joint:
        return Joint(*self._pieces, self._groups)

    @property
    def _inner_parts(self) -> Sequence[Node]:
        return [part.model for part in names.scan(self._structure).parts.values() if not isinstance(part.model, Gate)]

    def _constraints(self) -> Iterable[Constraint]:
        for group, theta in zip(self._groups, self._parameters, strict=True):
            label = f"theta of the {_title(group)} copula of {len(group.parts)} parts"
            yield label, theta, domain_of(group.family, len(group.parts), theta)

    def _validate(self) -> None:
        if sizes := size_symbols(self._structure):
            raise ModelError(f"dependent needs a structure of known size. Give {min(map(str, sizes))} a value.")
        pieces = self._pieces[0] if isinstance(self._structure, Gate) else ()
        joined = [part for group in self._groups for part in group.parts]
        for part in joined:
            if joined.count(part) > 1:
                raise ModelError(f"dependent: {part!r} is joined twice. A part can be in one copula only.")
            if part not in {piece.name for piece in pieces}:
                raise _out_of_reach(part)
        if any(x.name in joined and x._period is not None for x in pieces):
            raise ModelError("A part that is joined by a copula cannot be overhauled alone. Overhaul the whole.")
        if len(sharing.connected(pieces)) < len(pieces):
            raise ModelError("dependent: a joined block, or a standby group, shares a part with the rest of the model.")
        self._check_formulas(lambda theta: [theta] if theta.is_number else [])

    def _check_values(self, values: Mapping[str, Array]) -> None:
        self._check_formulas(lambda theta: np.unique(Evaluator(self, values).number(theta)))

    def _check_formulas(self, values_of: Callable[[sp.Expr], Iterable[Any]]) -> None:
        for group, theta in zip(self._groups, self._parameters, strict=True):
            if group.family not in FAMILIES:
                for value in values_of(theta):
                    typed.check(group.family, float(value))

    def _from_parts(self, now: Callable[[Node], sp.Expr]) -> sp.Expr:
        return self._joint.formula(self._parameters, [now(margin.life) for margin in self._joint.margins])

    def _reliability(self) -> sp.Expr:
        return self._from_parts(formulas.explicit)

    def _density(self) -> sp.Expr | None:
        return density_from_parts(self._from_parts, [margin.life for margin in self._joint.margins])

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        return self._from_parts(lambda life: formulas.end_value(life, time))

    def _tails(self, at: Instants) -> Tails:
        need = ALL if DENSITY in at.need else (WORKS, FAILS)
        bits = balls.bits_for(at.arithmetic.digits or _FLOAT_DIGITS)
        states = [at.state_of(margin.life, at.time, need) for margin in self._joint.margins]
        with balls.working_precision(2 * bits):
            margins = [state.map(lambda numbers: _as_balls(numbers, at)) for state in states]
            thetas = [_as_balls(at.number(theta), at) for theta in self._parameters]
            found = []
            for n in range(len(at.time)):
                now = [margin[n] for margin in margins]
                has_underflowed = at.arithmetic is FLOATS and any(0 < min(x.works, x.fails) < 1e-290 for x in now)
                if has_underflowed or not all(getattr(x, name).is_finite() for x in now for name in need):
                    found.append(Tails(arb.nan(), arb.nan(), arb.nan()))  # which has it done again in wide floats
                else:
                    found.append(self._joint.tails([theta[n] for theta in thetas], now, at.need, bits))
            return Tails(**{name: _from_balls([getattr(x, name) for x in found], at) for name in at.need})

    def _draw(self, draws: Draws) -> Array:
        hazards: dict[str | None, Array] = {}
        for group, theta in zip(self._groups, self._parameters, strict=True):
            us = _drawn(group, np.broadcast_to(draws.number(theta), draws.count), draws.random)
            hazards.update(zip(group.parts, -np.log1p(-us) if group.joins == "cdf" else -np.log(us), strict=True))
        pieces, rule = self._pieces
        lives = [draws.time_at(x, hazards[x.name]) if x.name in hazards else draws.draw(x) for x in pieces]
        return draws.decide(rule, lives)

    def _call(self, children: list[str]) -> str:
        (call,) = children
        for group, theta in zip(self._groups, self._parameters, strict=True):
            call = f"dependent({call}, {list(group.parts)}, {Copula(group.family, theta, joins=group.joins)!r})"
        return call

    def _sketch(self, children: list[Sketch]) -> Sketch:
        detail = "; ".join(f"{_title(group)} copula of {', '.join(group.parts)}" for group in self._groups)
        return Sketch("series", detail=detail, children=tuple(children))

    def _account(self) -> Account:
        rule: list[Text] = [" has dependent parts."]
        for group, theta in zip(self._groups, self._parameters, strict=True):
            joined = f" The {JOINED[group.joins]} of {', '.join(group.parts)} are joined by the {_title(group)} copula"
            if group.family in FAMILIES:
                rule += [f"{joined} with the parameter ", readable(theta), "."]
            else:
                rule += [f"{joined} ", group.family.xreplace({typed.THETA: theta}), "."]
        rule.append(" In the formula for independent parts, each product of these becomes their copula:")
        return Account(tuple(rule), meanings={label: "parameter of the copula" for label, *_ in self._constraints()})


def _drawn(group: Joining, theta: Array, random: np.random.Generator) -> Array:
    """One row of u for each part."""
    if group.family not in FAMILIES:
        return typed.draw(group.family, random, theta)
    if group.family == "amh" and (theta < 0).any():  # which has no frailty
        return typed.draw(typed.U * typed.V / (1 - typed.THETA * (1 - typed.U) * (1 - typed.V)), random, theta)
    family, size = FAMILIES[group.family], len(group.parts)
    is_independent = theta == family.independence
    joined = family.draw(random, np.where(is_independent, theta + 0.5, theta), size)
    return np.where(is_independent, random.random(joined.shape), joined)


def with_originals_apart(model: Model, duplicated: set[str], taken: set[str], *, is_hot: bool) -> Model:
    """A duplicated part hands its name to the block round it. So a joined one first gets a name of its own."""

    def apart(block: Model) -> Model:
        if not isinstance(block, Dependent):
            return block
        own = {part: f"{part} (original)" for group in block._groups for part in group.parts if part in duplicated}
        if own and not is_hot:
            raise _out_of_reach(min(own))
        if clashes := taken.intersection(own.values()):
            raise ModelError(f"The name {min(clashes)!r} is needed for a joined part that gets a spare. Rename it.")
        structure = tree.transform(
            block._structure, lambda x: Series(x.named(own[x.name])).named(x.name) if x.name in own else x
        )
        groups = block._renamed_options(lambda part: own.get(part, part))
        return block._assembled([structure], block._parameters, groups, block.name)

    return tree.transform(model, apart) if any(isinstance(x, Dependent) for x in tree.walk(model)) else model


def refuse_copulas(model: Node, advice: str) -> None:
    if any(isinstance(node, Dependent) for node in tree.walk(model)):
        raise ModelError(f"This needs independent parts, but some are joined by a copula. {advice}")


def dependent(model: Model, parts: Sequence[str], copula: Copula) -> Model:
    """Join the lives of named parts by a copula. Each part keeps its own law, which is called its margin.

    ``Reduce`` acts on a margin, and a duplicate is independent. For a further group of parts, call it again.

    Parameters
    ----------
    model : Model
        The system.
    parts : list of str
        The names of two or more parts. In a typed copula, the first is u and the second is v.
    copula : Copula
        How they depend on each other.

    Returns
    -------
    Model
        The system with those parts joined.

    Examples
    --------
    >>> import reliq as rq
    >>> a, b = (rq.Exponential(1).named(name) for name in "ab")
    >>> rq.dependent(rq.Parallel(a, b), ["a", "b"], rq.Copula("fgm", 1, joins="reliability")).mttf()
    17/12
    """
    known = names.scan(require_model(model, "The model of dependent")).parts
    listed = parameters.in_order(parts, "dependent: parts")
    if len(listed) < 2 or not all(isinstance(part, str) for part in listed):
        raise ModelError(f"dependent takes a list of two or more names, but got {parts!r}.")
    for part in listed:
        if part not in known:
            raise ModelError(f"dependent: the model has no part {part!r}. {suggestion(part, known)}")
    if not isinstance(copula, Copula):
        raise ModelError(f"dependent takes a Copula, such as Copula('clayton', 2, joins='cdf'), but got {copula!r}.")
    if copula.family not in FAMILIES and len(listed) != 2:
        raise ModelError(f"A formula in u and v joins two parts, but dependent got {len(listed)}.")
    group = (tuple(listed), copula.family, copula.joins)
    if isinstance(model, Dependent):
        thetas = [*model._parameters, copula.theta]
        return Dependent._assembled(model._children, thetas, [*model._options, group], model.name)
    return Dependent._assembled([model.named(None)], [copula.theta], [group], model.name)
