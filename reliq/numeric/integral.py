"""An unevaluated integral whose numerical value can be trusted."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from reliq.numeric.expressions import evaluate
from reliq.symbolic.symbols import unknowns
from reliq.symbolic.tidy import rewritten

Source = Callable[[tuple[tuple[sp.Basic, sp.Basic], ...], int], Any]
"""From the substitutions made so far and a precision in bits, the integral's value or None."""


class Integral(sp.Integral):
    """sympy's own quadrature silently misses a lifetime that is far from 1 in scale."""

    _source: Source | None = None
    _substitutions: tuple[tuple[sp.Basic, sp.Basic], ...] = ()

    def known_from(self, source: Source | None, substitutions: tuple[Any, ...] = ()) -> "Integral":
        self._source, self._substitutions = source, substitutions
        return self

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Any:
        result = super()._eval_subs(old, new)
        if isinstance(result, Integral) and old in unknowns(self):
            return result.known_from(self._source, (*self._substitutions, (old, new)))
        return self if result == self else result

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        value = self._source(self._substitutions, prec) if self._source else None
        if value is None:
            value = evaluate(self, digits=max(int(prec * 0.30103) - 4, 15))
        return sp.oo if value == float("inf") else sp.Float(sp.Float._new(value._mpf_, prec), precision=prec)


def trusted(expr: sp.Expr) -> sp.Expr:
    """The formula with reliq's Integral in place of sympy's."""
    return rewritten(expr, lambda node, args: Integral(*args) if type(node) is sp.Integral else None)
