"""Improvements, and those that add spares or repairs.

An improvement rebuilds the model with each named piece replaced: ``Hot("a")`` puts a ``Parallel`` of a and a copy where
a was. The new block takes the name, so a shared part stays shared, and a later improvement can name it again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, ClassVar, TypeVar

import sympy as sp

from reliq.errors import LimitError, ModelError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.blocks.dependent import with_originals_apart
from reliq.model.blocks.hazard_transforms import HazardShare, MinimallyRepaired
from reliq.model.blocks.repeat import check_copies
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import Parallel, Series
from reliq.model.blocks.switch import Switch, require_switch
from reliq.model.core import names, parameters, tree
from reliq.model.core.parameters import COUNT, PROBABILITY, check, source
from reliq.model.improve.selection import selected
from reliq.model.improve.symbols import diagrams_in
from reliq.report.document import Inline
from reliq.report.math.plain import unicode_text
from reliq.storage import Stored
from reliq.symbolic.symbols import name_of
from reliq.symbolic.tidy import fresh_symbols

_MOST_NAMED_SPARES = 1000


@dataclass(frozen=True, init=False, repr=False)
class Improvement(Stored):
    """A change to named pieces of a model, or to the whole of it.

    This is the base of ``Hot``, ``Cold``, ``Warm``, ``MinimalRepair``, ``Reduce`` and ``FasterRepair``. Apply one with
    ``Model.improve``, or give it to an analysis such as ``sref``.

    Attributes
    ----------
    names : tuple of str
        The pieces that it changes. Each is a part, a subsystem or a type in a mixture. With no names, it applies to the
        whole model.
    where : sympy relation, tuple or None
        In a model of symbolic size, which of the repeated parts it changes. The relation ``j <= k[i]`` picks the first
        ``k[i]`` of them, and ``("i", "A")`` picks those in a set A.

    Examples
    --------
    >>> import reliq as rq
    >>> isinstance(rq.Hot("pump"), rq.Improvement)
    True
    """

    names: tuple[str, ...]
    where: Any = None
    _suits_a_diagram: ClassVar[bool] = False
    """Whether it can change a place of a ``Markov``."""

    def _set(self, names: Sequence[Any], **settings: Any) -> None:
        kind = type(self).__name__
        for name in names:
            if not isinstance(name, str):
                hint = "Unpack a list with *." if isinstance(name, list | tuple | set) else f"Write {kind}('name')."
                raise ModelError(f"{kind} takes the names of parts, but got {name!r}. {hint}")
        if len(set(names)) < len(names):
            raise ModelError(f"{kind} lists a name twice: {list(names)}.")
        for key, value in {"names": tuple(names), **settings}.items():
            object.__setattr__(self, key, value)

    def _number(self, value: Any, label: str, domain: parameters.Domain) -> sp.Expr:
        number = parameters.exact(value, f"{type(self).__name__}: {label}")
        check(type(self).__name__, (label, number, domain))
        return number

    def _arguments(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        settings = [field for field in fields(self) if field.name != "names"]
        settings.sort(key=lambda field: field.name == "where")  # which comes last in a call
        return {x.name: getattr(self, x.name) for x in settings if getattr(self, x.name) != x.default}

    def __repr__(self) -> str:
        settings = (
            f"{key}={source(v) if isinstance(v, sp.Basic) else repr(v)}" for key, v in self._arguments().items()
        )
        return f"{type(self).__name__}({', '.join([*map(repr, self.names), *settings])})"

    def _apply(self, model: Model) -> Model:
        known = names.scan(model).everything()
        if not self._suits_a_diagram and any(x is model or set(x.names) & set(self.names) for x in diagrams_in(model)):
            raise ModelError("A Markov has no parts to improve. Reduce a rate or a clock of it, or use a Repairable.")
        for name in self.names:
            if name not in known and name not in (places := known | self._rates_in(model)):
                hint = (
                    suggestion(name, places) if places else "Nothing in it has a name: use .named(), or give no names."
                )
                raise ModelError(f"{type(self).__name__}: the model has no part {name!r}. {hint}")
        if self.where is None:
            return self._change(model, known)
        return selected(model, self.where, lambda part: self._change(part, known))

    def _apply_to_units(self, model: Model) -> Model:
        """To the model inside a ``Repairable``."""
        return self._apply(model)

    def _rates_in(self, model: Model) -> set[str]:
        """The named rates of a ``Markov`` that it may name, beside the pieces of the model."""
        return set()

    def _change(self, model: Model, taken: set[str]) -> Model:
        """``taken`` holds the names in use, and gains those of any spares."""
        raise NotImplementedError

    def _phrase(self) -> str:
        """What it is, in words that can follow "the same as"."""
        raise NotImplementedError

    def _phrase_for(self, model: Any) -> str:
        """The same, where the model is known."""
        return self._phrase()

    def _mark(self) -> str:
        """The letter that papers put on R for it."""
        return "D"

    @property
    def _choice(self) -> tuple[Inline, ...]:
        """``where``, as pieces of text and formula."""
        if isinstance(self.where, tuple):
            index, members = (sp.Symbol(str(x)) for x in self.where)
            return (index, " in ", members)
        return () if self.where is None else (self.where,)

    def _targets(self, whole: str) -> str:
        """What it changes, in words. ``whole`` is what to say if that is everything."""
        if self.where is not None:
            return f"the parts with {unicode_text(self._choice)}"
        if not self.names:
            return whole
        *others, last = self.names if len(self.names) <= 8 else [*self.names[:6], f"{len(self.names) - 6} more"]
        listed = f"{', '.join(others)} and {last}" if others else last
        if listed[0].isalpha():
            return listed
        return f"parts {listed}" if others else f"part {listed}"  # a name such as 1.2 would read as a number


AnyImprovement = TypeVar("AnyImprovement", bound=Improvement)


class _Duplication(Improvement):
    """Puts a block that is built round each named piece in its place. A subclass builds it in ``_replacement``."""

    spares: sp.Expr

    def _change(self, model: Model, taken: set[str]) -> Model:
        @cache  # a shared block gets one spare, even if each use of it is an object of its own
        def improved(node: Model) -> Model:
            return self._replacement(node.named(None), taken).named(node.name)

        if not self.names:
            return improved(model)
        chosen = set(self.names)
        model = with_originals_apart(model, chosen, taken, is_hot=isinstance(self, Hot))
        return tree.transform(model, lambda node: improved(node) if node.name in chosen else node)

    def _replacement(self, unit: Model, taken: set[str]) -> Model:
        raise NotImplementedError

    def _with_spares(self, build: Callable[..., Model], unit: Model, taken: set[str], **settings: Any) -> Model:
        """The unit and independent copies of it, in which each name gains a prime."""
        if self.spares.is_Integer:
            # Copies with names differ by their primes, so each is built; the others are one object.
            check_copies(self.spares, repr(self))
            if unit._has_names and self.spares > _MOST_NAMED_SPARES:
                raise LimitError(f"{self!r}: a unit with named parts can have at most {_MOST_NAMED_SPARES:,} spares.")
            copies = [_copy(unit, taken) for _ in range(self.spares)] if unit._has_names else [unit] * int(self.spares)
            return build(unit, *copies, **settings) if copies else unit
        used = set(map(name_of, tree.indices_of(unit)))
        index = next(fresh_symbols("sq", used | set(map(name_of, unit.free_symbols | self.spares.free_symbols))))
        return build(unit, _copy(unit, taken), over=[None, (index, 1, self.spares)], **settings)

    def _spares_phrase(self, kind: str, switch: Switch | None = None) -> str:
        count = f"a {kind} spare" if self.spares == 1 else f"{self.spares} {kind} spares"
        each = "each of " if len(self.names) > 1 or self.where is not None else ""
        behind = " behind an imperfect switch" if switch not in (None, Switch()) else ""
        return f"{count} for {each}{self._targets('the system')}{behind}"


def _copy(unit: Model, taken: set[str]) -> Model:
    inside, primes = names.scan(unit).physical(), "'"
    while any(name + primes in taken for name in inside):
        primes += "'"
    taken.update(name + primes for name in inside)
    return names.renamed(unit, lambda name: name + primes)


@dataclass(frozen=True, init=False, repr=False)
class Hot(_Duplication):
    """Add active spares, which run in parallel with a part and age as it does.

    With n spares and no common cause, the reliability r becomes

    .. math:: R(t) = 1 - (1 - r(t))^{n+1}

    Parameters
    ----------
    *names : str
        The parts or subsystems to improve, each on its own. With no names, it is the whole model.
    spares : int or symbol, default 1
        The number of spares for each. A spare is an independent copy.
    common_cause : number or symbol, default 0
        The beta factor: the share of the hazard, from 0 to 1, that fails the piece and its spares together.
    where : sympy relation or tuple, optional
        Picks among a symbolic number of parts: see ``Improvement``.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Exponential("lambda").improve(rq.Hot(spares=2)).mttf()
    11/(6*lambda)
    """

    spares: sp.Expr = 1
    common_cause: sp.Expr = 0

    def __init__(self, *names: str, spares: Any = 1, common_cause: Any = 0, where: Any = None) -> None:
        share = self._number(common_cause, "common_cause", PROBABILITY)
        self._set(names, spares=self._number(spares, "spares", COUNT), common_cause=share, where=where)

    def _replacement(self, unit: Model, taken: set[str]) -> Model:
        if self.common_cause == 0:
            return self._with_spares(Parallel, unit, taken)
        shock = HazardShare.of(_copy(unit, taken), self.common_cause)
        return Series(self._with_spares(Parallel, HazardShare.of(unit, 1 - self.common_cause), taken), shock)

    def _mark(self) -> str:
        return "H"

    def _phrase(self) -> str:
        return self._spares_phrase("hot") + (" with a common cause" if self.common_cause != 0 else "")


@dataclass(frozen=True, init=False, repr=False)
class Cold(_Duplication):
    r"""Add cold spares, which do not age until they are switched in.

    With one spare and a perfect switch, a part with the reliability r and the density f gets

    .. math:: R(t) = r(t) + \int_0^t f(u) \, r(t - u) \, du

    Parameters
    ----------
    *names : str
        The parts or subsystems to improve, each on its own. With no names, it is the whole model.
    spares : int or symbol, default 1
        The number of spares for each. A spare is an independent copy.
    switch : Switch, optional
        How a changeover can fail. By default it never does.
    where : sympy relation or tuple, optional
        Picks among a symbolic number of parts: see ``Improvement``.

    See Also
    --------
    Standby : Spares that differ from the unit that they replace.
    MinimalRepair : The formula r (1 - ln r), which some papers give for cold standby.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Exponential("lambda").improve(rq.Cold(switch=rq.Switch(probability="p"))).mttf()
    (p + 1)/lambda
    """

    spares: sp.Expr = 1
    switch: Switch | None = None

    def __init__(self, *names: str, spares: Any = 1, switch: Switch | None = None, where: Any = None) -> None:
        require_switch(switch)
        self._set(names, spares=self._number(spares, "spares", COUNT), switch=switch, where=where)

    def _replacement(self, unit: Model, taken: set[str]) -> Model:
        return self._with_spares(Standby, unit, taken, switch=self.switch)

    def _mark(self) -> str:
        return "C" if self.switch in (None, Switch()) else "I"

    def _phrase(self) -> str:
        return self._spares_phrase("cold", self.switch)


@dataclass(frozen=True, init=False, repr=False)
class Warm(_Duplication):
    r"""Add warm spares, which can fail while they wait.

    With one spare that starts service as new, and a perfect switch, a part with the reliability r and the density f
    gets

    .. math:: R(t) = r(t) + \int_0^t f(u) \, r_d(u) \, r(t - u) \, du

    Parameters
    ----------
    *names : str
        The parts or subsystems to improve, each on its own. With no names, it is the whole model.
    dormant : Model
        The lifetime of a spare while it waits, whose reliability is :math:`r_d`.
    spares : int or symbol, default 1
        The number of spares for each. A spare is an independent copy.
    switch : Switch, optional
        How a changeover can fail. By default it never does.
    carry_age : bool, default False
        By default a warm spare starts service as new. If true, it starts at the age at which its active lifetime has
        the reliability that it has left.
    where : sympy relation or tuple, optional
        Picks among a symbolic number of parts: see ``Improvement``.

    See Also
    --------
    Standby : Spares that differ from the unit that they replace.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Exponential("lambda").improve(rq.Warm(dormant=rq.Exponential("mu"))).mttf()
    1/(lambda + mu) + 1/lambda
    """

    dormant: Model | None = None
    spares: sp.Expr = 1
    switch: Switch | None = None
    carry_age: bool = False

    def __init__(
        self,
        *names: str,
        dormant: Model,
        spares: Any = 1,
        switch: Switch | None = None,
        carry_age: bool = False,
        where: Any = None,
    ) -> None:
        require_switch(switch)
        dormant, count = require_model(dormant, "Warm: dormant"), self._number(spares, "spares", COUNT)
        self._set(names, dormant=dormant, spares=count, switch=switch, carry_age=bool(carry_age), where=where)

    def _replacement(self, unit: Model, taken: set[str]) -> Model:
        return self._with_spares(
            Standby, unit, taken, switch=self.switch, dormant=self.dormant, carry_age=self.carry_age
        )

    def _mark(self) -> str:
        return "W"

    def _phrase(self) -> str:
        return self._spares_phrase("warm", self.switch)


@dataclass(frozen=True, init=False, repr=False)
class MinimalRepair(_Duplication):
    r"""Allow instant repairs that leave a part at the age that it had, as bad as old.

    With up to n repairs, the reliability r becomes

    .. math:: R(t) = r(t) \sum_{j=0}^{n} \frac{(-\ln r(t))^j}{j!}

    This equals cold standby only for an exponential lifetime, because a spare starts as new.

    Parameters
    ----------
    *names : str
        The parts or subsystems to improve, each on its own. With no names, it is the whole model.
    repairs : int or symbol, default 1
        The number of times n that each can be mended.
    where : sympy relation or tuple, optional
        Picks among a symbolic number of parts: see ``Improvement``.

    References
    ----------
    - Barlow, R. and Hunter, L. (1960). Optimum preventive maintenance policies. *Operations Research* 8, 90-100.

    Examples
    --------
    >>> import reliq as rq
    >>> rq.Weibull(shape=2, rate=1).improve(rq.MinimalRepair()).reliability()
    (t**2 + 1)*exp(-t**2)
    """

    repairs: sp.Expr = 1

    def __init__(self, *names: str, repairs: Any = 1, where: Any = None) -> None:
        self._set(names, repairs=self._number(repairs, "repairs", COUNT), where=where)

    def _replacement(self, unit: Model, taken: set[str]) -> Model:
        return MinimallyRepaired._assembled([unit], [self.repairs], ())

    def _mark(self) -> str:
        return "M"

    def _phrase(self) -> str:
        count = "a minimal repair" if self.repairs == 1 else f"{self.repairs} minimal repairs"
        each = "each of " if len(self.names) > 1 else ""
        return f"{count} of {each}{self._targets('the system')}"
