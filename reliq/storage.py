"""Pickles that name no module of reliq, so that the inside can change and they still load.

A ``Stored`` object is pickled as a call of ``reliq.restore`` with the name of its kind. A public kind is looked up in
``reliq``, and a private one in the table below. To move a class, change its line there. Its name and its fields must
stay, or be migrated.
"""

import copyreg
from importlib import import_module
from typing import Any, SupportsIndex

_PRIVATE_KINDS = {
    "errors": "DivergentIntegral NoExactMethod",
    "markov.regenerative.process": "NotRegenerative",
    "symbolic.symbols": "Held Member NonMember Universe Cases Subset",
    "symbolic.functions.inverses": "gammainccinv betaincinv invlaplace",
    "arithmetic.multiprecision": "Digits",
    "numeric.lambdify.nodes": "Integral twin_of",
    "report.document": "Code Ref Heading Paragraph Bullets Equation Cell Grid Notation Sketch Figure Picture",
    "report.table": "Axis",
    "model.base": "Aged",
    "model.core.tree": "unflattened",
    "model.dynamics.phases": "NotPhaseType TooManyPhases",
    "model.engines.in_floats": "ModelNumbers",
    "model.engines.rows": "Rows",
    "model.user_laws.typed_lifetime": "TypedLifetime",
    "model.user_laws.scipy_lifetime": "ScipyLifetime Distribution ScipyCurve",
    "model.blocks.hazard_transforms": "ProportionalHazard HazardShare MinimallyRepaired",
    "model.blocks.dependent": "Dependent",
    "model.blocks.overhauled": "Overhauled",
    "model.blocks.random_parameter": "RandomParameter",
    "model.blocks.repeat": "Repeat",
    "model.blocks.pool": "Pool",
    "model.blocks.weighted": "WeightedVote",
    "model.blocks.chained": "SharingSpares",
    "model.repair.repaired_unit": "Mended Tested TestedJustAfter",
    "model.repair.first_failure": "FirstFailure",
    "model.repair.markov": "DiagramLife",
    "model.blocks.dynamic_tree": "DynamicTree",
    "model.repair.numbers": "NumericSystem",
    "model.improve.reduction": "Reduction",
    "analysis.allocation.option": "Catalogue",
    "analysis.allocation.problem": "Brief",
    "analysis.factors.criteria": "MeanLife Survival Availability PointAvailability",
    "analysis.factors.goals": "Goal Targets",
    "analysis.factors.search": "Findings",
    "analysis.factors.factor": "Question",
    "analysis.derivation.script": "Request",
    "verification.judge.judgement": "FormulaVerdict",
    "verification.orders.checks": "OrderVerdict",
    "verification.printed.cells": "TableVerdict JudgedCell",
    "verification.printed.claims": "ClaimVerdict",
    "verification.printed.values": "ValueVerdict",
    "verification.manuscript.checks.agreement": "Check",
    "verification.manuscript.paper": "ManuscriptAudit",
    "verification.audit": "Unreadable",
    "study": "_judged",
}
"""Where each stored kind that is no public name lives now."""
_HOMES = {kind: f"reliq.{module}" for module, kinds in _PRIVATE_KINDS.items() for kind in kinds.split()}


def stored_kind(name: str) -> Any:
    return getattr(import_module(_HOMES.get(name, "reliq")), name)


def stored_name(kind: type) -> str | type:
    """A class from outside reliq stays as it is."""
    return kind.__name__ if kind.__module__.startswith("reliq.") else kind


def restore(kind: str, *arguments: Any) -> Any:
    """Rebuilds a stored object while a pickle loads.

    This is the one name by which a pickle refers to reliq, so that pickles still load when the inside of reliq changes.
    ``pickle.loads`` calls it, and programs need not.

    Parameters
    ----------
    kind : str
        The name of what was stored.
    *arguments : object
        What it is rebuilt from.

    Returns
    -------
    object
        The object, to which pickle then gives any further state.

    Examples
    --------
    >>> import pickle, reliq as rq
    >>> pickle.loads(pickle.dumps(rq.Exponential(0.5)))
    Exponential(rate=0.5)
    """
    found = stored_kind(kind)
    return copyreg.__newobj__(found, *arguments) if isinstance(found, type) else found(*arguments)  # type: ignore[attr-defined]


restore.__module__ = "reliq"


class Stored:
    """A base of whatever can end up in a user's pickle."""

    __slots__ = ()

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        usual, name = super().__reduce_ex__(2), stored_name(type(self))
        if isinstance(usual, str) or usual[0] is restore or not isinstance(name, str):
            return usual
        rebuild, arguments, *state = usual
        if rebuild is not type(self):
            arguments = arguments[1:]  # copyreg's own rebuilders take the class first
        return restore, (name, *arguments), *state
