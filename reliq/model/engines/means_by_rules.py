"""Means over a lifetime in closed form, from the table of integrals in ``symbolic/integrals``.

If g(0) = 0, then E[g(T)] is the integral of g'(t) R(t), by parts. Where R holds a special function that no rule
integrates, the density is often elementary, so the integral of g(t) f(t) is tried next. Each result comes with its
*job*, the ``Integration`` that did the work and recorded the rules that it used, for a derivation to cite.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from reliq.model.core.node import Node, OwnLaw
from reliq.model.core.tree import walk
from reliq.model.engines import formulas
from reliq.model.engines.assumptions import integration_of
from reliq.model.engines.hazards import density_formula, piecewise_ratio
from reliq.model.engines.jumps import jump_times_of
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.by_rule import Integration
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.pieces import joined
from reliq.symbolic.symbols import staying, t
from reliq.symbolic.tidy import (
    merged_powers,
)


def mean_by_rules(
    model: Node, function: sp.Expr, otherwise: Callable[[], sp.Expr] | None = None, **options: bool
) -> tuple[sp.Expr, Integration] | None:
    """The mean of a function of the life that is 0 at 0, and how it was found: by parts, or over the density.

    The density serves only for a proper life, one that starts working and fails in the end, and has no jumps.
    """
    if any(isinstance(node, OwnLaw) and node._is_integrated for node in walk(model)):
        return None
    with suppress(TooManyTerms):
        works = formulas.explicit(model)
        with suppress(NoClosedForm):
            job = integration_of(model, **options)
            return job.whole(merged_powers(function.diff(t)) * works, otherwise), job
        has_a_density = model._is_proper and not jump_times_of(model)
        if has_a_density and works.has(sp.betainc_regularized, sp.erf, sp.erfc, sp.lowergamma, sp.uppergamma):
            with suppress(NoClosedForm):
                job = replace(integration_of(model, **options), is_over_the_density=True)
                return job.whole(function * density_formula(model), otherwise), job
    return None


def with_series(moment: sp.Expr) -> sp.Expr:
    """With series in place of the integrals over all time that a block's own rule has left."""
    found = {}
    for integral in (x for x in moment.atoms(sp.Integral) if x.limits == ((t, 0, sp.oo),)):
        with suppress(NoClosedForm):
            found[integral] = Integration(series=True).whole(integral.function)
    return closed_forms.name_indices(moment.xreplace(found)) if found else moment


def residual_life_by_rules(model: Node) -> tuple[sp.Expr, Integration] | None:
    """The mean residual life as a formula in t, and how it was found."""
    job = integration_of(model)
    with suppress(NoClosedForm, TooManyTerms):
        works = formulas.explicit(model)
        areas, parts = job.beyond(works), formulas.pieces_of(works, model) or []
        if job.converges.diverges is sp.true:
            return sp.oo, job
        ratio = piecewise_ratio([(start, area, own) for (start, area), (_, own) in zip(areas, parts, strict=True)])
        return job.cases(ratio, lambda: integral_beyond(works) / formulas.while_alive(works)), job
    return None


def restricted_mean_by_rules(model: Node) -> tuple[sp.Expr, Integration] | None:
    """The area under R up to t, and how it was found."""
    job = integration_of(model, is_finite=True)
    with suppress(NoClosedForm, TooManyTerms):
        return joined(job.up_to(formulas.explicit(model))), job
    return None


def integral_beyond(works: sp.Expr) -> sp.Expr:
    u = sp.Dummy(positive=True)
    return sp.Integral(staying(works.xreplace({t: u})), (u, t, sp.oo))
