"""What a model's constraints let its formulas assume about its symbols.

A user's symbols carry no assumptions of their own. That a symbol is a probability, a count or a rate follows from where
it stands in the model, and is gathered here for the code that simplifies and integrates.
"""

from functools import lru_cache

import sympy as sp

from reliq.model.core import parameters, substitution
from reliq.model.core.node import Node
from reliq.model.core.tree import walk
from reliq.model.engines import formulas
from reliq.symbolic.forms import Facts
from reliq.symbolic.integrals.by_rule import Integration
from reliq.symbolic.symbols import unknowns


@lru_cache(maxsize=256)
def facts_of(*models: Node) -> Facts:
    """What is known of the models' symbols, for choosing how a formula is written.

    A symbol c counts as a chance if c or 1 - c is given as a probability, or if 1 - c stands in any parameter, as in
    the rate lambda (1 - c). The last is only a guess. It does no harm, since chances only choose among equal forms.
    """
    nodes = [node for model in models for node in walk(model) if node._is_symbolic]
    domains = [(value, domain) for node in nodes for _, value, domain in node._constraints()]
    unsigned = (parameters.POSITIVE, parameters.NON_NEGATIVE, parameters.PROBABILITY)
    typed_sums = {x for node in nodes for value in node._parameters for x in value.atoms(sp.Add) if x.free_symbols}
    probabilities = {value for value, domain in domains if domain is parameters.PROBABILITY}
    complements = {1 - x for x in probabilities | typed_sums}
    chances = {x for x in probabilities | complements if x.is_symbol}
    breakpoints_in_order = formulas.order_of(*models)
    return Facts(
        nonnegatives=frozenset(value for value, domain in domains if value.is_symbol and domain in unsigned),
        chances=frozenset(chances),
        groups=frozenset(typed_sums | {1 - x for x in chances}),  # these are kept whole, and not multiplied out
        positives=frozenset(later - earlier for earlier, later in breakpoints_in_order),
    )


def integration_of(*models: Node, is_finite: bool | None = None, series: bool = False) -> Integration:
    """The settings for one symbolic integration over the models' time.

    ``is_finite`` says that the integral is known to converge. By default it is, if every model surely fails in the end
    and no part has a heavy tail. ``series`` allows an infinite series as the answer.
    """
    nodes = [node for model in models for node in walk(model)]
    constraints = [constraint for node in nodes for constraint in node._constraints()]
    probabilities = [value for _, value, domain in constraints if domain is parameters.PROBABILITY]
    if is_finite is None:
        is_finite = all(x._is_proper for x in models) and not any(x._heavy_tail for x in nodes)
    return Integration(
        counts=substitution.sample_sizes(*models),
        may_vanish=frozenset(unknowns(sp.Tuple(*probabilities))),
        order=formulas.order_of(*models),
        series=series,
        is_finite=is_finite,
    )
