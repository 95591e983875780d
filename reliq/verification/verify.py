"""``verify``: one door to the verdicts on formulas, numbers and tables."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from reliq.analysis.derivation.derive import Derivation
from reliq.analysis.factor import Factor
from reliq.errors import ParameterError
from reliq.model.base import Model
from reliq.report.table import Table
from reliq.verification.judge.claim import as_formula
from reliq.verification.judge.formulas import judge_formula
from reliq.verification.printed import compare_table, compare_value
from reliq.verification.printed.figures import read_figure
from reliq.verification.verdict import Verdict


def _is_figure(printed: Any) -> bool:
    """A decimal as printed, or a mark for none."""
    return (
        printed is None
        or isinstance(printed, float)
        or (isinstance(printed, str) and read_figure(printed.strip(), ".", grouped=False) is not None)
    )


def verify(
    printed: Any, derived: Any, given: Any = (), *, where: Mapping[Any, Any] | None = None, seconds: float = 30
) -> Verdict:
    r"""Whether a printed formula is the derived one; and if not, where they differ and why.

    ``printed`` is text, as ``parse`` reads it, or sympy. ``derived`` is sympy, or a ``Derivation``,
    whose assumptions then count and whose rival designs are searched. Symbols match by name, and are
    positive unless an assumption says otherwise. ``given`` lists more assumptions, as sympy or text.
    ``where`` defines the paper's own names, as in ``{"X": "1 - exp(-lambda t^2)"}``. A test that takes
    longer than ``seconds`` ends as "undecided"; a diagnosis may take half as long again.

    >>> import reliq as rq
    >>> pair = rq.Exponential("lambda").improve(rq.Hot())
    >>> verify(r"2e^{-\lambda t} - e^{-2\lambda t}", pair.reliability()).status
    'proved'
    >>> verdict = verify(r"\frac{3}{\lambda}", pair.mttf())
    >>> verdict.status, verdict.notes
    ('refuted', ('It has a factor 2 too many.',))

    A ``Table`` goes to ``compare_table``. A float, or a printed decimal against a ``Factor`` or a
    ``Derivation`` that has a value, goes to ``compare_value``.

    >>> verify("0.667", rq.mref(rq.Exponential(1), rq.Reduce(), rq.Hot())).status
    'agrees'
    """
    if isinstance(derived, Table):
        return compare_table(printed, derived)
    if isinstance(derived, Factor) and derived._findings is not None and _is_figure(printed):
        return compare_value(printed, derived.value)
    if isinstance(derived, Derivation) and derived.value is not None and _is_figure(printed):
        return compare_value(printed, derived.value)
    is_measured = (
        derived is None or isinstance(derived, numbers.Real) and not isinstance(derived, numbers.Rational | sp.Basic)
    )
    if is_measured or (isinstance(derived, sp.Float) and _is_figure(printed)):
        return compare_value(printed, derived)
    if isinstance(derived, Model | str):
        hint = "reliability() or mttf() of it" if isinstance(derived, Model) else "parse(text)"
        raise ParameterError(
            f"verify takes the printed formula first and the derived one second. For that, give {hint}."
        )
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not seconds > 0:
        raise ParameterError(f"seconds must be a positive number, but it is {seconds!r}.")
    if not isinstance(where, Mapping | None):
        raise ParameterError(f"where is a dict from a name to its meaning, but it is {where!r}.")
    if isinstance(given, Mapping):
        given, where = (), {**given, **(where or {})}
    given = list(given) if isinstance(given, Iterable) and not isinstance(given, str | sp.Basic) else [given]
    formula = (
        derived.result if isinstance(derived, Derivation) else derived.expr if isinstance(derived, Factor) else derived
    )
    if formula is None:
        raise ParameterError(
            "This result has no closed form to compare with. Verify its defining equation, or its number."
        )
    formula = as_formula(formula, "The derived formula")
    if isinstance(derived, Derivation):
        return judge_formula(
            printed, formula, [*derived.assumptions, *given], where or {}, seconds, derived.quantity, derived._rivals
        )
    return judge_formula(printed, formula, given, where or {}, seconds)
