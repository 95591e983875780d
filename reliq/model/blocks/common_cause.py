"""Beta-factor common cause for a group of like parts."""

from collections.abc import Sequence
from typing import Any

from reliq.errors import ModelError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.blocks.hazard_transforms import HazardShare
from reliq.model.blocks.structures import Series
from reliq.model.core import names, parameters, tree


def common_cause(model: Model, parts: Sequence[str], beta: Any, *, name: str | None = None) -> Model:
    """The model in which a share ``beta`` of the hazard of each listed part fails them all at once.

    Each part becomes its own share R^(1 - beta), which keeps the name, in series with one shared cause
    R^beta, called ``name`` or "common cause of a, b". A part's own reliability is unchanged. The parts
    must have one lifetime. For a small fixed probability Q, the cause has about beta Q.

    This is the beta-factor model of Fleming (1975).

    >>> import reliq as rq
    >>> a, b = (rq.Exponential("lambda").named(name) for name in "ab")
    >>> common_cause(rq.Parallel(a, b), ["a", "b"], 0.1).mttf()
    28/(19*lambda)
    """
    known = names.scan(require_model(model, "The model of common_cause")).parts
    if isinstance(parts, str) or len(set(parts)) < 2:
        raise ModelError(f"common_cause takes a list of two or more names, but got {parts!r}.")
    for part in parts:
        if part not in known:
            raise ModelError(f"common_cause: the model has no part {part!r}. {suggestion(str(part), known)}")
    share = parameters.exact(beta, "common_cause: beta")
    parameters.check("common_cause", ("beta", share, parameters.PROBABILITY))
    lives = {known[part][0].named(None) for part in parts}
    life = lives.pop()
    if lives or names.scan(life).parts:
        raise ModelError(
            f"common_cause: {', '.join(parts)} must have one lifetime, with no named parts inside. For unlike "
            "parts, put one named shock in series with each of them."
        )
    cause = HazardShare.of(life, share).named(name or f"common cause of {', '.join(parts)}")
    own = HazardShare.of(life, 1 - share)
    return tree.transform(model, lambda node: Series(own.named(node.name), cause) if node.name in parts else node)
