"""A lifetime from the user's own formula for its reliability, hazard or density."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.errors import ModelError, ReliqError, suggestion
from reliq.model import formula_checks
from reliq.model.base import Model
from reliq.model.convolved import Convolved
from reliq.model.handover import Curves, remembered
from reliq.model.law import Law, stand_ins
from reliq.model.lifetime import Lifetime
from reliq.model.parameters import POSITIVE, REAL, Constraint, readable, source
from reliq.model.solving import own_values, row_of
from reliq.model.substitution import family_of
from reliq.numeric.compile import in_floats
from reliq.numeric.convolution import Calculus
from reliq.numeric.tails import Tails
from reliq.numeric.user_formula import evaluate_formulas
from reliq.report.blocks import Inline
from reliq.symbolic.antiderivative import antiderivative
from reliq.symbolic.stable import complement, stabilised
from reliq.symbolic.symbols import indices_in, name_of, subscripted, t, unknowns
from reliq.symbolic.tidy import compact, merge_exponentials, substitute

_LETTERS = {"reliability": "R", "hazard": "h", "density": "f"}
_TRIALS = ((0.6, 0.3, 0.8, 0.45), (1.7, 0.4, 2.3, 1.2), (0.3, 2.2, 1.4, 0.7), (2.5, 1.5, 3.5, 2.0), (1, 1, 1, 1))


def _stable(formula: sp.Expr) -> sp.Expr:
    return stabilised(formula, t) if in_floats(formula) else formula


@lru_cache(maxsize=128)
def _reliability(kind: str, formula: sp.Expr) -> sp.Expr | None:
    """R(t) without integrals, if the quick rules find it."""
    if kind == "reliability":
        return formula
    primitive = antiderivative(formula)
    if primitive is None:
        return None
    area = primitive - substitute(primitive, {t: sp.S.Zero})
    if area.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or any(node.base == 0 for node in area.atoms(sp.Pow)):
        return None
    if kind == "density":
        return compact(merge_exponentials(1 - area))
    logs = [term for term in sp.Add.make_args(area) if len(term.atoms(sp.log)) == 1]
    powers = {term: (log.args[0], term / log) for term in logs for log in term.atoms(sp.log)}
    powers = {term: pair for term, pair in powers.items() if not pair[1].has(t, sp.log)}
    return sp.exp(sum(powers) - area) * sp.Mul(*[base**-exponent for base, exponent in powers.values()])


@lru_cache(maxsize=128)
def _custom_law(kind: str, formula: sp.Expr, count: int, sped: bool) -> Law:
    works: Any = _reliability(kind, formula)
    density = {"hazard": formula * works, "density": formula}.get(kind) or compact(-works.diff(t))
    hazard = formula if kind == "hazard" else -works.args[0].diff(t) if isinstance(works, sp.exp) else None
    law = Law(works, 1 - works, density, hazard)
    return law.sped_up(stand_ins(count + 1)[-1]) if sped else law


@lru_cache(maxsize=128)
def _stable_law(law: Law) -> Law:
    fails = complement(law.works, t) if in_floats(law.works) else law.fails
    return Law(_stable(law.works), fails, _stable(law.density))


class Custom(Lifetime):
    """Its options are the kind of formula, the formula over stand-ins, and the user's symbols."""

    _heavy_tail = True

    @property
    def _given_names(self) -> Sequence[str]:
        return [name_of(symbol) for symbol in self._options[2]]

    @property
    def _has_values(self) -> bool:
        return not self._options[1].has(AppliedUndef)

    def _values(self) -> tuple[sp.Expr, ...]:
        return self._parameters[:-1]

    def _owner(self) -> str:
        return f"from_{self._options[0]}" + ("" if self.name is None else f" {self.name!r}")

    def _written(self, values: Sequence[sp.Expr]) -> sp.Expr:
        return substitute(self._options[1], dict(zip(stand_ins(len(values)), values, strict=True)))

    @cached_property
    def _law(self) -> Law:
        return _custom_law(*self._options[:2], len(self._values()), self._speed != 1)

    def _tails(self, need: Sequence[str], time: Any, numbers: Sequence[Any], arithmetic: Any) -> Tails:
        formulas = tuple(getattr(_stable_law(self._law), name) for name in need)
        values = evaluate_formulas(formulas, (t, *stand_ins(len(numbers))), [time, *numbers], arithmetic, True)
        return Tails(**dict(zip(need, values, strict=True)))

    def _constraints(self) -> Iterable[Constraint]:
        for symbol, value in zip(self._options[2], self._values(), strict=True):
            yield name_of(symbol), value, POSITIVE if symbol.is_positive else REAL
        if self._speed != 1:
            yield "the factor", self._speed, POSITIVE

    def _examine(self, values: Sequence[sp.Expr]) -> tuple[bool, bool]:
        return formula_checks.examine(self._options[0], self._written(values))

    @cached_property
    def _usual_ends(self) -> tuple[bool, bool]:
        """Whether R(0) = 1, and whether R(oo) = 0. Symbols are tried at a few values."""
        if not self._has_values:
            return True, True
        symbols = sorted({symbol for value in self._values() for symbol in unknowns(value)}, key=name_of)
        findings, refusal = [], None
        for trial in _TRIALS if symbols else _TRIALS[:1]:
            point = {symbol: sp.Rational(str(trial[n % 4])) for n, symbol in enumerate(symbols)}
            try:
                findings.append(self._examine([substitute(value, point) for value in self._values()]))
            except ReliqError as error:
                where = ", ".join(f"{symbol} = {float(value):g}" for symbol, value in point.items())
                refusal = refusal or ModelError(
                    f"{error}" + (f" (Tried with {where}, and other values.)" if where else "")
                )
        if refusal and not findings:
            raise refusal
        return all(start for start, _ in findings), all(end for _, end in findings)

    def _proper(self) -> bool:
        return all(self._usual_ends)

    def _check_values(self, values: Mapping[str, Any]) -> None:
        values = own_values(self, values)
        count = max(map(np.size, values.values()), default=0)
        for row in np.unique(np.linspace(0, count - 1, min(count, 12)).astype(int)):
            self.subs(row_of(values, row))

    def _ends(self) -> tuple[sp.Expr, sp.Expr]:
        starts, ends = self._usual_ends
        if starts and ends:
            return sp.S.One, sp.S.Zero
        works = self._formula("works")
        if works is None:
            return sp.S.One, sp.exp(-sp.Integral(self._written(self._values()), (t, 0, sp.oo)))
        positive = {symbol: sp.Dummy(positive=True) for symbol in unknowns(works) - {t}}
        back = {dummy: symbol for symbol, dummy in positive.items()}
        start, end = (works.xreplace(positive).subs(t, time).xreplace(back) for time in (0, sp.oo))
        start, end = sp.S.One if starts else start, sp.S.Zero if ends else end
        if start.has(sp.nan, sp.zoo) or end.has(sp.nan, sp.zoo):
            raise ModelError(f"{self._owner()}: R at 0 or at infinity is only a limit. numeric() gives it.")
        return start, end

    def _corners(self, values: Mapping[str, Any]) -> Sequence[Any]:
        if not self._options[1].has(sp.Piecewise):
            return ()
        fixed: Any = self.subs(own_values(self, values))
        return [time / fixed._speed for time in formula_checks.corners(fixed._written(fixed._values()))]

    def _position(self, by: str) -> int | None:
        names = [(name_of(symbol), family_of(symbol)) for symbol in self._options[2]]
        return next((n for n, pair in enumerate(names) if by in pair), None)

    def _lengthens(self, by: str) -> bool | None:
        return False if by in ("time", "hazard") else None

    def _multiplied(self, by: str, factor: sp.Expr) -> Model:
        position = -1 if by == "time" else self._position(by)
        if position is None:
            known = ["hazard", "time", *self._given_names]
            raise ModelError(f"Reduce: {self._owner()} has no parameter {by!r}. {suggestion(by, known)}")
        values = list(self._parameters)
        values[position] *= factor
        return self._with(parameters=values)

    def _constructor(self) -> str:
        triples = zip(self._given_names, self._options[2], self._values(), strict=True)
        given = ", ".join(f"{name!r}: {source(value)}" for name, symbol, value in triples if value != symbol)
        return f"from_{self._options[0]}({source(self._written(self._options[2]))})" + (
            f".subs({{{given}}})" if given else ""
        )

    def _description(self) -> tuple[Inline, ...]:
        formula = self._written([readable(value) for value in self._values()])
        return (formula,) if isinstance(formula, AppliedUndef) else (f"{_LETTERS[self._options[0]]} = ", formula)


class Integrated(Convolved, Custom):
    """A hazard or a density with no antiderivative that reliq can find."""

    def _stated(self) -> sp.Expr:
        return self._speed * self._written(self._values()).xreplace({t: self._speed * t})

    def _formula(self, which: str) -> Any:
        return self._stated() if which == self._options[0] else None

    def _rough_scale(self, values: Mapping[str, Any]) -> float:
        fixed: Any = self.subs(own_values(self, values))
        return formula_checks.scale(self._options[0], fixed._stated())

    def _draw(self, simulation: Any) -> Any:
        return simulation.lifetime(self)

    def _curves(self, calculus: Calculus, source: Any) -> Curves:
        given = source.formula(self._stated())
        area = calculus.integral(lambda u, _: given(u))
        if self._options[0] == "density":
            return remembered(calculus, calculus.beyond(given), area, given)
        exp, expm1 = calculus.arithmetic.exp, calculus.arithmetic.expm1
        curves = (lambda x: exp(-area(x)), lambda x: -expm1(-area(x)), lambda x: given(x) * exp(-area(x)))
        return remembered(calculus, *curves)


def _with_indices(call: AppliedUndef) -> sp.Expr:
    """r_ij(t) is another function for each i and j."""
    stem, indices = indices_in(call.func.__name__, "ijkl")
    return subscripted(stem, len(indices))(*indices, *call.args) if indices else call


def custom(kind: str, formula: sp.Expr) -> Model:
    """The lifetime with that formula in t for its reliability, hazard or density."""
    if formula.has(sp.Max, sp.Min, sp.Heaviside):
        formula = sp.piecewise_fold(formula.rewrite(sp.Piecewise))
    if formula.has(sp.Integral):
        raise ModelError(
            f"from_{kind}: the formula holds an integral. Give its integrand to from_hazard or from_density."
        )
    formula = formula.replace(lambda x: isinstance(x, AppliedUndef), _with_indices)
    symbols = tuple(sorted(unknowns(formula) - {t}, key=name_of))
    if symbols and not formula.has(t) and kind != "hazard":
        raise ModelError(f"from_{kind}: {formula} does not depend on t. Write time as t, or use Fixed.")
    template = formula.xreplace(dict(zip(symbols, stand_ins(len(symbols)), strict=True)))
    family = Integrated if _reliability(kind, template) is None else Custom
    return family._assembled((), (*symbols, sp.S.One), (kind, template, symbols))
