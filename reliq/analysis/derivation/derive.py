"""``derive`` and ``Derivation``."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from reliq.analysis.derivation import assumptions, quantity_steps, root_steps
from reliq.analysis.derivation.last_step import Numbers, put_in
from reliq.analysis.derivation.reliability_steps import reliability
from reliq.analysis.derivation.script import Context, Script, Step
from reliq.analysis.designs import Design, built, levels
from reliq.analysis.factors.equivalence import Values, mref, sref
from reliq.analysis.factors.factor import Question
from reliq.errors import ParameterError, ReliqError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.blocks.standby import Switch
from reliq.model.core import parameters, substitution
from reliq.model.core.tree import walk
from reliq.model.engines import exact
from reliq.model.improve.improvements import Cold, Hot, MinimalRepair, Reduce, Warm
from reliq.model.improve.reduction import Reduction
from reliq.model.improve.rivals import rivals
from reliq.report.display import Displayed
from reliq.report.document import Block, Notation
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import substitute
from reliq.symbolic.twins import twinned

_OF_TIME = ("reliability", "unreliability", "density", "hazard", "mean_residual_life")
_ARGUMENTS = {
    **dict.fromkeys(_OF_TIME, ("improvement", "at")),
    **dict.fromkeys(("mttf", "variance", "gain"), ("improvement",)),
    "fractile": ("improvement", "alpha"),
    "sref": ("reduction", "standard", "alpha"),
    "mref": ("reduction", "standard"),
}


def _mark(design: Any) -> str:
    """The letters of this literature: R^H, R^C, R^I for an imperfect switch, and R_rho."""
    steps = [] if design is None else design if isinstance(design, list | tuple) else [design]
    letters = {Hot: "H", Cold: "C", Warm: "W", MinimalRepair: "M", Reduce: "_rho"}
    marks = {
        "I" if isinstance(x, Cold) and x.switch not in (None, Switch()) else letters.get(type(x), "D") for x in steps
    }
    return "D" if len(marks) > 1 else marks.pop() if marks else ""


@dataclass(frozen=True)
class _Request:
    original: Model
    model: Model
    """The improved model, or the standard."""
    quantity: str
    mark: str
    values: dict[str, Any]
    time: sp.Expr
    level: sp.Expr
    reduction: Any
    design: Any
    letter: str

    @property
    def alpha(self) -> sp.Symbol:
        """The level stays a symbol until the values go in."""
        return self.level if self.level.is_Symbol else sp.Symbol("alpha")

    @cached_property
    def question(self) -> Question:
        problem = Reduction(self.original, self.reduction, [self.model])
        return Question(problem, self.quantity == "mref", self.alpha, standard=self.model)

    @property
    def models(self) -> list[Model]:
        others = [self.question.reduction.reduced] if self.reduction is not None else []
        return [self.model, *others, *[self.original] * (self.quantity == "gain")]

    def formula(self, model: Model) -> sp.Expr | None:
        """The result alone, for this model or for another in its place."""
        if self.quantity in _OF_TIME:
            return getattr(model, self.quantity)(self.time)
        if self.quantity in ("mttf", "variance"):
            return getattr(model, self.quantity)()
        return _written(replace(self, model=model), Context(), numbers=False)[1]

    def numbers(self) -> Numbers:
        def given(model: Model) -> Model:
            return substitution.subs(model, self.values, strict=False)

        if self.reduction is not None:
            arguments = (self.original, self.reduction, self.design, *[self.level] * (self.quantity == "sref"))
            factor = (mref if self.quantity == "mref" else sref)(*arguments, values=self.values)
            return Numbers(factor.value, None, None if factor._findings is None else factor.reason)
        model = given(self.model)
        point = self.level if self.quantity == "fractile" else self.time if self.quantity in _OF_TIME else sp.S.One
        if model._is_symbolic or not point.is_number:
            return Numbers(
                None, self.formula(model) if self.values and self.quantity not in ("gain", "fractile") else None
            )
        if self.quantity == "gain":
            before = given(self.original).numeric().mean()
            if before == float("inf"):
                raise ParameterError("At these values the MTTF is infinite, so nothing can add to it.")
            return Numbers(model.numeric().mean() - before)
        if self.quantity == "mean_residual_life":
            return Numbers(float(self.formula(model)))  # type: ignore[arg-type]
        names = {
            "reliability": "sf",
            "unreliability": "cdf",
            "density": "pdf",
            "fractile": "isf",
            "mttf": "mean",
            "variance": "var",
        }
        method = getattr(model.numeric(), names.get(self.quantity, self.quantity))
        return Numbers(method() if self.quantity in ("mttf", "variance") else method(float(point)))


def _written(request: _Request, context: Context, numbers: bool = True) -> tuple[Script, sp.Expr | None, Any]:
    script, model, mark = Script(request.models, context, request.letter), request.model, request.mark
    assumptions.introduce(script)
    if request.reduction is not None:
        left, result = root_steps.factor(script, request.question, mark)
    elif request.quantity == "fractile":
        left, result = root_steps.fractile(script, model, mark, request.alpha)
    else:
        if request.quantity == "reliability":
            named = reliability(script, model, mark, again=True)
        elif request.quantity == "gain":
            named = quantity_steps.gain(script, request.original, model, mark)
        else:
            named = getattr(quantity_steps, request.quantity)(script, model, mark)
        left, result = named.at(), script.finished(named.meaning())
    point = {t: request.time, request.alpha: request.level}
    point = {symbol: value for symbol, value in point.items() if symbol != value}
    found, value = None, None
    if numbers and all(x._has_values for model in request.models for x in walk(model)):
        found = request.numbers()
        values = request.values | {symbol.name: x for symbol, x in point.items()}
        put_in(script, left.xreplace(point), result, values, found)
        value = found.value
    if result is not None and point:
        result = model.reliability(request.time) if request.quantity == "reliability" else substitute(result, point)
    # A root's formula holds only where there is a root.
    if found is not None and result is not None and result.is_number:
        if found.why_none:
            result = None
        elif request.quantity == "fractile" and value in (0, float("inf")):
            result = sp.oo if value else sp.S.Zero
    return script, None if result is None else twinned(result), value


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

    def __init__(self, request: _Request) -> None:
        self._request = request
        self._script, self.result, self.value = _written(request, Context())
        self.quantity: str = request.quantity
        self.steps: tuple[Step, ...] = tuple(self._script.steps)
        own = self._script.conditions + self._script.distinct_rates * (request.quantity in _OF_TIME)
        self.assumptions: tuple[sp.Basic, ...] = tuple(dict.fromkeys([*assumptions.relations(request.models), *own]))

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
            return replace(request, original=original, values={}).formula(model)

        return set(request.values), formula

    def _rivals(self) -> Iterator[tuple[str, sp.Expr]]:
        for description, model in rivals(self._request.model):
            try:
                formula = self._request.formula(model)
            except ReliqError:  # that design has no formula
                continue
            if formula is not None:
                yield description, formula

    def __reduce__(self) -> tuple[Any, ...]:
        return Derivation, (replace(self._request),)

    def __repr__(self) -> str:
        return f"<Derivation of the {self.quantity} in {len(self.steps)} steps>"


def derive(
    model: Model,
    quantity: str = "reliability",
    *,
    improvement: Design | None = None,
    reduction: Any = None,
    standard: Design | None = None,
    alpha: Any = None,
    at: Any = None,
    values: Values = None,
    mark: str | None = None,
    letter: str = "R",
) -> Derivation:
    """The steps from a model's parts to a quantity: general first, and then with ``values`` put in.

    ``quantity`` is "reliability", "unreliability", "density", "hazard" or "mean_residual_life", which
    take a time ``at``; "mttf" or "variance"; "gain", the MTTF that an ``improvement`` adds; "fractile"
    at a level ``alpha``; or "sref" or "mref" of a ``reduction`` against a ``standard``.

    An ``improvement`` is made first, and marks the result as papers do: R^H, R^C, R^W, R^M, R^I for an
    imperfect switch, R_rho. ``mark`` sets another superscript, or a subscript if it starts with "_",
    and ``letter`` replaces the R.

    >>> import reliq as rq
    >>> derivation = derive(rq.Exponential("lambda"), "mttf", improvement=rq.Hot(), values={"lambda": 0.5})
    >>> derivation.result, round(derivation.value, 9)
    (3/(2*lambda), 3.0)
    """
    require_model(model, "The model of derive")
    if not isinstance(quantity, str) or quantity.lower() not in _ARGUMENTS:
        raise ParameterError(f"derive knows no quantity {quantity!r}. {suggestion(str(quantity), _ARGUMENTS)}")
    quantity = quantity.lower()
    given = {"improvement": improvement, "reduction": reduction, "standard": standard, "alpha": alpha, "at": at}
    needed = {"gain": ["improvement"], "sref": ["reduction", "standard"], "mref": ["reduction", "standard"]}
    for name, value in given.items():
        if value is not None and name not in _ARGUMENTS[quantity]:
            raise ParameterError(f"derive: the {quantity} takes {', '.join(_ARGUMENTS[quantity])}, but not {name}.")
        if value is None and name in needed.get(quantity, ()):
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
    if quantity in needed and mark in ("", "_rho" if reduction is not None else ""):
        mark = "D"
    improved = model if design is None else built(model, design)
    named = substitution.by_name(values)
    request = _Request(
        model,
        improved,
        quantity,
        mark,
        named,
        t if at is None else exact.time_given(at),
        level,
        reduction,
        design,
        letter,
    )
    sized = [x for m in request.models for x in m.free_symbols | substitution.sized(m, named)[0].free_symbols]
    substitution.check_known(named, substitution.known_names(sized))
    return Derivation(request)
