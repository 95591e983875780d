"""``derive`` and ``Derivation``."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import sympy as sp

from reliq.analysis.derivation import assumptions
from reliq.analysis.derivation.last_step import Outcome, put_in
from reliq.analysis.derivation.quantities import QUANTITIES, Quantity, quantity_of
from reliq.analysis.derivation.script import Context, Request, Script, Step
from reliq.analysis.derivation.standard_integrals import explain_functions
from reliq.analysis.designs import Design, built, levels, life_of, require_repairable
from reliq.analysis.factors.equivalence import Values, factor_for
from reliq.errors import ParameterError, ReliqError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.core import parameters, substitution
from reliq.model.core.tree import parts_of
from reliq.model.engines import exact
from reliq.model.engines.exact import has_values
from reliq.model.immutable import Immutable
from reliq.model.improve.rivals import rivals
from reliq.model.inspection import mark_of
from reliq.model.repair.system import FirstFailure, RepairableSystem
from reliq.report.display import Displayed
from reliq.report.document import Block, Notation
from reliq.symbolic.symbols import name_of, t
from reliq.symbolic.tidy import fresh_symbols, substitute
from reliq.symbolic.twins import twinned


def _mark(design: Design | None) -> str:
    steps = [] if design is None else design if isinstance(design, list | tuple) else [design]
    marks = {"D" if isinstance(step, Immutable) else mark_of(step) for step in steps}
    return "D" if len(marks) > 1 else marks.pop() if marks else ""


_CURVES = {**dict.fromkeys(["r", "R", "S", "Fbar"], "reliability"), "F": "unreliability", "f": "density", "h": "hazard"}


def _models(request: Request) -> list[Model]:
    if request.reduction is not None:
        return [request.model, request.problem.reduced]
    return [request.model, request.original] if quantity_of(request).needs else [request.model]


def _formula(request: Request, model: Model) -> sp.Expr | None:
    """The result alone, for the request's model or for another in its place."""
    direct = None if request.series else quantity_of(request).formula
    return direct(model, request.time) if direct else _written(replace(request, model=model), Context(), False)[1]


def _outcome(request: Request) -> Outcome:
    quantity, values = quantity_of(request), request.values
    point = {"at": request.time, "alpha": request.level, None: sp.S.One}[quantity.point]
    if quantity.criterion is not None:
        targets = {str(quantity.point): point} if quantity.point else {}
        standard = request.model if isinstance(request.original, FirstFailure) else request.design
        factor = factor_for(request.original, request.reduction, standard, targets, quantity.criterion, None, values)
        return Outcome(factor.value, None, None if factor._findings is None else factor.reason)
    original, model = (substitution.subs(x, values, strict=False) for x in (request.original, request.model))
    if (
        quantity.number
        and point.is_number
        and not model.free_symbols | (original.free_symbols if quantity.needs else set())
    ):
        return Outcome(quantity.number(model, point, original))
    return Outcome(None, quantity.formula(model, request.time) if values and quantity.formula else None)


def _written(request: Request, context: Context, numbers: bool = True) -> tuple[Script, sp.Expr | None, float | None]:
    quantity, script = quantity_of(request), Script(_models(request), context, request.letter, request.series)
    assumptions.introduce(script)
    left, result = quantity.steps(script, request)
    explain_functions(script)
    point = {request.variable: request.time, request.alpha: request.level}
    point = {symbol: value for symbol, value in point.items() if symbol != value}
    found = Outcome(None)
    if numbers and all(map(has_values, script.models)):
        found = _outcome(request)
        values = request.values | {symbol.name: x for symbol, x in point.items()}
        put_in(script, left.xreplace(point), result, values, found)
    if result is not None and point:
        result = _formula(request, request.model) if quantity.has_end_values else substitute(result, point)
    # A root's formula holds only where there is a root.
    if result is not None and result.is_number:
        if found.why_none:
            result = None
        elif quantity.point == "alpha" and found.value in (0, inf):
            result = sp.oo if found.value else sp.S.Zero
    return script, None if result is None else twinned(result), found.value


class Derivation(Displayed):
    """A worked derivation, made by ``derive``. It typesets in Jupyter, and exports as LaTeX or Markdown.

    - ``steps``: each equality, as a ``Step``.
    - ``result``: the formula in the model's symbols; None for a fractile or a factor with no closed form.
    - ``value``: the number, once every symbol has a value; otherwise None.
    - ``assumptions``: sympy relations under which the result holds. ``verify`` tests within them.

    >>> import reliq as rq
    >>> derivation = derive(rq.Standby(rq.Exponential("a"), rq.Exponential("b")))
    >>> derivation.assumptions
    (a > 0, b > 0, Ne(a, b))
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        self._script, self.result, self.value = _written(request, Context())
        self.quantity: str = request.quantity
        self.steps: tuple[Step, ...] = tuple(self._script.steps)
        own = self._script.conditions + self._script.distinct_rates * (quantity_of(request).point == "at")
        self.assumptions: tuple[sp.Basic, ...] = tuple(
            dict.fromkeys([*assumptions.relations(self._script.models), *own])
        )

    def _blocks(self) -> list[Block]:
        return self._script.blocks

    def _continuing(self, said: dict[Any, Any]) -> Iterator[Block]:
        """The same for a reader who has seen the derivations before it."""
        script = _written(self._request, said.setdefault(Context, Context()))[0]
        yield Notation(tuple(script.notation))
        yield from script.blocks

    def _with_values(self) -> tuple[set[str], Callable[[], sp.Expr | None]]:
        """The names that have values, and the result with those put in."""
        request = self._request

        def formula() -> sp.Expr | None:
            original, model = (
                substitution.subs(x, request.values, strict=False) for x in (request.original, request.model)
            )
            return _formula(replace(request, original=original, values={}), model)

        return set(request.values), formula

    def _meanings(self, letter: str) -> dict[str, sp.Expr]:
        """What a print may mean by r(t), f(t) and the like, by whose it is: a part's, if they are all alike."""
        model = self._request.model
        if letter not in _CURVES or not isinstance(model, Model):
            return {}
        parts = {part.named(None) for part in parts_of(model)}
        owners = {"a part": parts.pop()} if len(parts) == 1 else {}
        # What is being derived cannot stand for itself.
        if letter != "r" and model.named(None) not in owners.values() and _CURVES[letter] != self.quantity:
            owners = {"the system": model} | owners if letter == "R" else owners | {"the system": model}
        return {whose: getattr(owner, _CURVES[letter])() for whose, owner in owners.items()}

    def _rivals(self) -> Iterator[tuple[str, sp.Expr]]:
        for description, model in rivals(self._request.model):
            try:
                formula = _formula(self._request, model)
            except ReliqError:  # that design has no formula
                continue
            if formula is not None:
                yield description, formula

    def __getstate__(self) -> Request:
        return replace(self._request)

    __setstate__ = __init__

    def __repr__(self) -> str:
        return f"<Derivation of the {self.quantity} in {len(self.steps)} steps>"


def _variable(quantity: Quantity, at: Any, model: Immutable) -> tuple[sp.Symbol, sp.Expr]:
    """The symbol that the steps are written in, and its value."""
    if quantity.variable is None:
        return t, t if at is None else exact.time_given(at)
    letter, checked = quantity.variable
    symbol = next(fresh_symbols(letter + "qz", map(name_of, model.free_symbols)))
    value = symbol if at is None else checked(at)
    return value if value.is_Symbol and value != t else symbol, value


def derive(
    model: Model | RepairableSystem,
    quantity: str | None = None,
    *,
    improvement: Design | None = None,
    reduction: Any = None,
    standard: Design | None = None,
    alpha: Any = None,
    at: Any = None,
    values: Values = None,
    mark: str | None = None,
    letter: str = "R",
    stress: Model | None = None,
    series: bool = False,
) -> Derivation:
    """The steps from a model's parts to a quantity: general first, and then with ``values`` put in.

    ``quantity`` is "reliability", the default, "unreliability", "density", "hazard" or "mean_residual_life", which
    take a time ``at``; "mttf" or "variance"; "gain", the MTTF that an ``improvement`` adds; "fractile"
    at a level ``alpha``; "quantile" or "laplace", ``at`` a value of p or s; "stress_strength" of the model
    against a ``stress``; or "sref" (at ``alpha`` or ``at`` a time) or "mref" of a ``reduction`` against a
    ``standard``. With ``series``, a moment that has no finite form is an infinite series where reliq knows one.

    A repairable system has "availability", its default, and "unavailability", steady or ``at`` a time;
    "failure_frequency", "mean_up_time" and "mean_down_time"; and "aref". The others are of its first failure.

    An ``improvement`` is made first, and marks the result as papers do: R^H, R^C, R^W, R^M, R^I for an
    imperfect switch, R_rho. ``mark`` sets another superscript, or a subscript if it starts with "_",
    and ``letter`` replaces the R.

    >>> import reliq as rq
    >>> derivation = derive(rq.Exponential("lambda"), "mttf", improvement=rq.Hot(), values={"lambda": 0.5})
    >>> derivation.result, round(derivation.value, 9)
    (3/(2*lambda), 3.0)
    """
    is_repairable = isinstance(model, RepairableSystem)
    if not is_repairable:
        require_model(model, "The model of derive")
    quantity = ("availability" if is_repairable else "reliability") if quantity is None else quantity
    if not isinstance(quantity, str) or quantity.lower() not in QUANTITIES:
        raise ParameterError(f"derive knows no quantity {quantity!r}. {suggestion(str(quantity), QUANTITIES)}")
    quantity = quantity.lower()
    given = {"improvement": improvement, "reduction": reduction, "standard": standard, "alpha": alpha, "at": at}
    entry = QUANTITIES[quantity]
    if entry.timed and alpha is not None and at is not None:
        raise ParameterError(f"derive: the {quantity} takes alpha or at, but not both.")
    for name, value in {**given, "stress": stress}.items():
        if value is not None and name not in entry.takes:
            raise ParameterError(f"derive: the {quantity} takes {', '.join(entry.takes)}, but not {name}.")
        if value is None and name in entry.needs:
            raise ParameterError(f"derive: the {quantity} needs {name}=.")
    if mark is not None and not (isinstance(mark, str) and mark.lstrip("_").replace(",", "").isalnum() or mark == ""):
        raise ParameterError(f"derive: a mark is letters or digits, such as 'H' or '_A', but it is {mark!r}.")
    if not (isinstance(letter, str) and len(letter) == 1 and letter.isalpha()):
        raise ParameterError(f"derive: letter is one letter, such as 'r', but it is {letter!r}.")
    design = improvement if standard is None else standard
    level = parameters.exact("alpha" if alpha is None else alpha, "alpha")
    if level.is_number:
        levels(level)
    mark = _mark(design) if mark is None else mark
    if entry.needs and design is not None and mark in ("", "_rho" if reduction is not None else ""):
        mark = "D"
    improved = model if design is None else built(model, design)
    if entry.is_of_repair:
        require_repairable(model, f"For the {quantity}, the system")
    elif is_repairable:
        model, improved = life_of(model), life_of(improved)
    named = substitution.by_name(values)
    variable, time = _variable(entry, at, improved)
    original = model if stress is None else require_model(stress, "The stress")
    request = Request(original, improved, quantity, mark, named, time, level, reduction, design, letter)
    request = replace(request, variable=variable, is_timed=at is not None, series=bool(series))
    sized = [x for m in _models(request) for x in m.free_symbols | substitution.sized(m, named)[0].free_symbols]
    substitution.check_known(named, substitution.known_names(sized))
    return Derivation(request)
