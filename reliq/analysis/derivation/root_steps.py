"""The defining equations of fractiles and equivalence factors, and their solutions."""

from typing import Any

import sympy as sp

from reliq.analysis.derivation import quantity_steps
from reliq.analysis.derivation.reliability_steps import recalled, reliability
from reliq.analysis.derivation.script import Named, Script
from reliq.analysis.factors import closed_factors
from reliq.analysis.factors.factor import Question
from reliq.model.base import Model
from reliq.model.engines import exact
from reliq.report.document import Text
from reliq.symbolic.symbols import Cases, t
from reliq.symbolic.tidy import size, substitute

Solution = tuple[sp.Symbol, sp.Expr | None]
"""The unknown, and its closed form if it has one."""


def _at_level(script: Script, reason: Text, works: Named, time: sp.Expr, level: sp.Expr) -> None:
    formula = works.meaning()
    is_short = size(formula, 75) <= 75 and not formula.has(sp.Integral, Cases)
    script.state(reason, works.at(time), *[substitute(formula, {t: time})] * is_short, level)


def fractile(script: Script, model: Model, mark: str, level: sp.Expr) -> Solution:
    works = reliability(script, model, mark)
    time = sp.Symbol("t_alpha" + works.name[1:] * works.name[1:].startswith("^"), positive=True)
    script.conditions += [level > 0, level < 1]
    script.notation.append((level, "a level of reliability, between 0 and 1"))
    script.notation.append((time, ("time at which ", works.at(), " falls to ", level)))
    known = ("fractile", works.name, works.meaning, level)
    closed = closed_factors.closed_fractile(model, level)
    if known in script.context.named:
        script.say("The time ", time, " is the root of ", *recalled(script.context.named[known]), ".")
        return time, closed
    _at_level(
        script,
        ("The fractile ", time, " is the time at which ", *recalled(works), " falls to ", level, ":"),
        works,
        time,
        level,
    )
    script.context.named[known] = Named(f"root of {known}", (), lambda: time, script.blocks[-1], is_constant=True)  # type: ignore[arg-type]
    if not model._is_proper:
        start, end = (exact.reliability(model, x) for x in (0, sp.oo))
        script.conditions += [level < start, level > end]
        script.say(
            "The reliability runs from ",
            start,
            " to ",
            end,
            ". Above that range the fractile is 0, and below it infinite.",
        )
    if closed is not None:
        script.state("Solving for it gives" if model._is_proper else "Within it,", time, closed)
    elif script.is_new("numerical root"):
        script.say("The reliability falls steadily, so there is one root. It is found numerically.")
    return time, closed


def factor(script: Script, question: Question, mark: str) -> Solution:
    reduced, unknown = question.reduction.reduced, question.reduction.unknown
    closed = question.closed_form()
    standard: Any = question.standard
    if question.is_mean:
        target = quantity_steps.mttf(script, standard, mark, again=False).at()
        mean = quantity_steps.mttf(script, reduced, "_rho", again=False)
        script.new_paragraph()
        script.state(("The mean equivalence factor is the ", unknown, " at which the means agree,"), mean.at(), target)
        sides = [closed_factors.solved(mean.meaning(), target, unknown)]
    else:
        time, _ = fractile(script, standard, mark, question.level)
        works, sides = reliability(script, reduced, "_rho"), []
        lead = ("The survival equivalence factor is the ", unknown, " at which ", *recalled(works))
        script.new_paragraph()
        _at_level(script, (*lead, " falls to ", question.level, " at the same time:"), works, time, question.level)
    if solutions := [x for x in (*sides, closed) if x is not None]:
        script.state("Solving for it gives", unknown, *solutions)
        if solutions[-1].free_symbols and script.is_new("existence"):
            script.say("A factor exists where this is real and positive.")
    elif script.is_new(("numerical factor", question.is_mean)):
        script.say("It is found numerically. No factor exists where the reduction falls short even in the limit.")
    return unknown, closed
