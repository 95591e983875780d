"""Stress against strength."""

import sympy as sp

from reliq.model.base import Model, require_model
from reliq.model.engines import transforms


def stress_strength(strength: Model, stress: Model) -> sp.Expr:
    """P(stress < strength), for two independent quantities that each have the law of a model's life.

    ``strength`` and ``stress`` are the two models. The result is a closed form, else an ``Integral``; ``float`` of
    either is right. See Kotz, Lumelskii and Pensky (2003).

    >>> import reliq as rq
    >>> stress_strength(rq.Exponential("a"), rq.Exponential("b"))
    b/(a + b)
    """
    return transforms.stress_strength(require_model(strength, "The strength"), require_model(stress, "The stress"))
