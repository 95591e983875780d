"""The last step of a derivation: the values put in, and the number."""

from typing import Any, NamedTuple

import sympy as sp

from reliq.analysis.derivation.script import Script, in_words
from reliq.errors import ReliqError
from reliq.model import substitution
from reliq.model.parameters import readable
from reliq.numeric.expressions import evaluate
from reliq.report.blocks import Text
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Held, name_of, unknowns
from reliq.symbolic.tidy import size

_DIGITS, _LONGEST = 6, 160


class Numbers(NamedTuple):
    value: Any
    formula: sp.Expr | None = None
    """The result with the values in it, where it is still no number."""
    why_none: str | None = None


def listed_values(values: dict[str, Any]) -> tuple[Text, ...]:
    def shown(value: Any) -> sp.Basic:
        if isinstance(value, set | frozenset | sp.Set):
            return sp.FiniteSet(*value)
        return (
            sp.Tuple(*map(shown, value))
            if hasattr(value, "__len__") and not isinstance(value, str)
            else readable(substitution.exact(value, "A value"))
        )

    return in_words([sp.Eq(sp.Symbol(name), shown(value), evaluate=False) for name, value in values.items()], 12)


def _unevaluated(formula: sp.Expr, values: dict[str, Any]) -> sp.Expr | None:
    """The formula with each number standing where its symbol stood."""
    if formula.has(sp.Integral) or size(formula, _LONGEST) > _LONGEST:
        return None
    try:
        for _ in range(3):  # sizes, then the sizes within them
            limits = [end for x in formula.atoms(sp.Sum, sp.Product) for limit in x.limits for end in limit[1:]]
            sizes = substitution.exact_values(
                {x for end in limits for x in unknowns(end)}
                | {x for x in unknowns(formula) if isinstance(values.get(name_of(x)), set | frozenset)},
                values,
            )
            formula = unroll(formula.xreplace(sizes), terms=60)
        numbers = substitution.exact_values(unknowns(formula), values)
        evaluate(formula, {name_of(x): number for x, number in numbers.items()}, digits=10, seconds=2)
    except ReliqError:  # too long to show, or 0/0 at these values
        return None
    held = {x: Held(number) if number.is_positive else number for x, number in numbers.items()}
    return formula.xreplace(held) if held and size(formula, _LONGEST) <= _LONGEST else None


def put_in(script: Script, left: sp.Expr, result: sp.Expr | None, values: dict[str, Any], found: Numbers) -> None:
    lead = ("With ", *listed_values(values), ",") if values else ("Numerically,",)
    if found.why_none:
        script.say(*lead if values else ("Here",), f" no factor exists. {found.why_none}")
    elif found.formula is not None:
        script.state(lead, left, found.formula)
    elif found.value is not None and abs(found.value) < float("inf"):
        is_stated = script.steps and script.steps[-1].left == left
        if is_stated and result is not None and result.is_Integer:
            return
        written = (
            None
            if result is None
            else _unevaluated(result, values)
            if values
            else None
            if is_stated or size(result, 60) > 60
            else result
        )
        script.state(lead, left, *filter(None, [written]), sp.Float(float(found.value), _DIGITS))
