"""The density and the hazard of a model as formulas, and other ratios to its reliability.

The hazard is f / R, and the mean residual life is an area over R. Where a life has a last possible time, R is 0 from
then on and the ratio has no value, so its ``Piecewise`` simply has no case there.
"""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.model.core.node import Node
from reliq.model.engines import formulas
from reliq.symbolic.integrals.presentation import presented
from reliq.symbolic.pieces import joined
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import (
    compact,
    merge_exponentials,
    minus_log,
    size,
    substitute,
)


def density_formula(model: Node) -> sp.Expr:
    inner = formulas.inner_form(model, formulas.FormulaLogic(with_density=True))
    return compact(formulas.shown(-formulas.derivative(inner)))


def states_its_density(model: Node) -> bool:
    """Whether its R holds an integral or a named function, whose derivative would be no formula for the density."""
    return bool(formulas.explicit(model).has(sp.Integral, AppliedUndef))


def density_from_parts(works: Callable[[Callable[[Node], sp.Expr]], sp.Expr], parts: Sequence[Node]) -> sp.Expr | None:
    """By the chain rule, where ``works`` makes R from each part's own. None if R can be differentiated as it is."""
    if not any(map(states_its_density, parts)):
        return None
    states = {part: sp.Dummy(positive=True) for part in parts}
    whole = works(states.__getitem__)
    density = sp.Add(*[whole.diff(x) * density_formula(part) for part, x in states.items()])
    return substitute(density, {x: formulas.explicit(part) for part, x in states.items()})


def hazard_formula(model: Node) -> sp.Expr:
    stated = model._hazard()
    return over_reliability(density_formula(model), model) if stated is None else stated


def of_cumulative_hazard(model: Node, function: Callable[[sp.Expr], sp.Expr], at_the_end: sp.Expr) -> sp.Expr:
    """A function of -ln R, case by case. It is ``at_the_end`` once all have failed."""

    def of(works: sp.Expr, start: sp.Expr | None) -> sp.Expr:
        if isinstance(works, sp.Piecewise):
            return sp.Piecewise(*[(of(value, None), test) for value, test in works.args])
        return at_the_end if works == 0 else merge_exponentials(function(minus_log(works, start)))

    works = formulas.explicit(model)
    if not works.has(sp.Piecewise):
        return of(works, sp.S.Zero)
    if (parts := formulas.pieces_of(works, model)) is not None:
        return joined([(start, of(own, start)) for start, own in parts])
    return of(works if works.has(sp.Integral, sp.Sum, sp.Product) else sp.piecewise_fold(works), None)


def over_reliability(top: sp.Expr, model: Node) -> sp.Expr:
    """top / R. Once all have failed there is no such ratio, and so no case for it."""
    works = formulas.explicit(model)
    if not works.has(sp.Piecewise):
        return merge_exponentials(compact(top) / compact(works))
    both = sp.Function("ratio")(top, works)  # as one formula, so that they are cut at the same times
    parts = formulas.pieces_of(both, model)
    if parts is None:
        return merge_exponentials(top / formulas.while_alive(works))
    return piecewise_ratio([(start, *pair.args) for start, pair in parts])


def piecewise_ratio(parts: Sequence[tuple[sp.Expr, sp.Expr, sp.Expr]]) -> sp.Expr:
    """From the start, the numerator and R of each stretch of time. It has no case where R is 0."""
    ends = [t < start for start, _, _ in parts[1:]] + [sp.true]
    cases = [(_quotient(top, works), end) for (_, top, works), end in zip(parts, ends, strict=True) if works != 0]
    return sp.Piecewise(*cases)


def _quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    quotient = merge_exponentials(top / compact(bottom))
    return min(quotient, presented(quotient), key=size)
