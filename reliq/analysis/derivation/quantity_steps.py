"""The steps from a model's reliability to its density, hazard, moments and gain in mean life."""

from collections.abc import Callable
from functools import cache

import sympy as sp

from reliq.analysis.derivation.reliability_steps import conclude, recalled, reliability
from reliq.analysis.derivation.script import Named, Request, Script, Solution, marked, qualifier
from reliq.errors import ModelError
from reliq.model.base import Model
from reliq.model.engines import exact, formulas
from reliq.model.engines.exact import has_values
from reliq.model.engines.formulas import explicit
from reliq.model.inspection import account_of, mean_rule_of
from reliq.report.document import Text
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import Terms
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import fresh_symbols, size

_WORTH_SHOWING = 900


def _meaning(quantity: str, works: Named) -> Text:
    if words := qualifier(works.name):
        return quantity + words
    return (quantity, " that goes with ", works.at()) if works.name[1:] else quantity


def _named(
    script: Script, stem: str, works: Named, meaning: str, formula: Callable[[], sp.Expr], is_constant: bool = False
) -> Named:
    """A quantity that goes with a reliability, and carries its marks."""
    key = stem, works.name, works.meaning
    named = Named(script.claim(stem + works.name[1:], key), (), cache(formula), is_constant=is_constant)
    script.context.named[key] = named
    script.notation.append((named.at(), _meaning(meaning, works)))
    return named


def _known(script: Script, stem: str, works: Named) -> Named | None:
    return script.context.named.get((stem, works.name, works.meaning))


def _finish(script: Script, reason: Text, named: Named, definition: sp.Expr) -> Named:
    formula = named.meaning()
    if formula.has(sp.Integral) and size(formula, 60) > 60 or size(formula, _WORTH_SHOWING) > _WORTH_SHOWING:
        named.equation = script.state(reason, named.at(), definition)
    else:
        named.equation = conclude(script, reason, named.at(), [definition], formula)
    return named


def from_reliability(
    stem: str, meaning: str, reason: str, function: Callable[[sp.Expr], sp.Expr]
) -> Callable[[Script, Model, str], Named]:
    """The steps of a quantity that is a function of R(t) alone, and is called ``stem``."""

    def write(script: Script, model: Model, mark: str) -> Named:
        works = reliability(script, model, mark)
        named = _named(script, stem, works, meaning, lambda: function(works.meaning()))
        return _finish(script, reason, named, function(works.at()))

    return write


unreliability = from_reliability(
    "F", "unreliability", "The chance of having failed is the complement,", lambda r: 1 - r
)


def density(script: Script, model: Model, mark: str, again: bool = True) -> Named:
    held = {marked("f", mark)} - script.reserved  # so that no standby unit's density takes the name
    script.reserved |= held
    works = reliability(script, model, mark)
    script.reserved -= held
    if not again and (known := _known(script, "f", works)):
        return known
    named = _named(script, "f", works, "density of the lifetime", lambda: exact.density_formula(model))
    script.context.named["density", works.head] = named
    return _finish(
        script, ("Differentiating ", *recalled(works), " gives the density"), named, -sp.Derivative(works.at(), t)
    )


def hazard(script: Script, model: Model, mark: str) -> Named:
    f, works = density(script, model, mark, again=False), reliability(script, model, mark)
    named = _named(script, "h", works, "hazard rate", lambda: exact.hazard_formula(model))
    return _finish(script, "The hazard is the density among the survivors,", named, f.at() / works.at())


def _terms(model: Model) -> Terms | None:
    try:
        return formulas.terms_of(model)
    except (NoClosedForm, TooManyTerms):
        return None


def _lemma(terms: Terms, taken: set[str]) -> sp.Basic:
    """The one integral that covers every term."""
    a, b, c = (x for x, _ in zip(fresh_symbols("abcdg", taken), range(3), strict=False))
    b = b if any(kind.shape != 1 for kind, _ in terms.items) else sp.S.One
    c = c if any(kind.power != 0 or len(kind.rates) > 1 for kind, _ in terms.items) else sp.S.Zero
    area = sp.gamma(1 + 1 / b) / a ** (1 / b) if c == 0 else sp.gamma((c + 1) / b) / (b * a ** ((c + 1) / b))
    return sp.Eq(sp.Integral(t**c * sp.exp(-a * t**b), (t, 0, sp.oo)), area, evaluate=False)


def mttf(script: Script, model: Model, mark: str, again: bool = True) -> Named:
    mean, mean_rule = exact.moment(model, 1), mean_rule_of(model)
    try:
        explicit(model)
    except ModelError:  # a standby of symbolic size can have a mean where R(t) has no formula
        works = Named(marked(script.letter, mark), (), lambda: explicit(model))
        named = _named(script, "MTTF", works, "mean time to failure", lambda: mean, is_constant=True)
        why = mean_rule(script.reserved)[0] if mean_rule else ""
        named.equation = script.state(("In a cold standby ", why), named.at(), mean)
        return named
    works = reliability(script, model, mark)
    if not again and (known := _known(script, "MTTF", works)):
        return known
    named = _named(script, "MTTF", works, "mean time to failure", lambda: mean, is_constant=True)
    area = sp.Integral(works.at(), (t, 0, sp.oo))
    lead = ("The mean time to failure is the area under ", works.at())
    terms, otherwise = _terms(model), account_of(model).mean_otherwise
    if mean == sp.oo:
        named.equation = script.state((*lead, ", which is infinite:"), named.at(), area, mean)
    elif mean_rule is not None:
        why, sides = mean_rule(script.reserved)
        named.equation = script.state((*lead, ". Here, ", why), named.at(), area, *sides, mean)
        if mean.has(sp.harmonic):
            script.notation.append((sp.harmonic(sp.Symbol("n")), "harmonic number, the sum of the first n reciprocals"))
            script.say("Here ", sp.harmonic(sp.Symbol("n")), " is a harmonic number.")
    elif terms is not None and not mean.has(sp.Integral):
        named.equation = script.state(_termwise(script, works, terms), named.at(), area, mean)
    elif otherwise:
        named.equation = script.state((*lead, f", and so {otherwise}:"), named.at(), area, mean)
    else:
        named.equation = script.state((*lead, ":"), named.at(), area)
        if has_values(model):
            script.say("The integral is evaluated numerically.")
    if script.distinct_rates and not mean.has(sp.Integral):
        script.say("This holds whether or not the rates coincide.")
    return named


def _has_product_of_sums(formula: sp.Expr) -> bool:
    def is_sum(x: sp.Expr) -> bool:
        return (x.is_Add or isinstance(x, sp.Sum)) and x.has(sp.exp)

    powers = any(is_sum(x.base) for x in formula.atoms(sp.Pow))
    return powers or any(any(map(is_sum, x.args)) and sum(y.has(t) for y in x.args) > 1 for x in formula.atoms(sp.Mul))


def _termwise(script: Script, works: Named, terms: Terms) -> Text:
    """Multiplies R out, and says how its terms are integrated."""
    if _has_product_of_sums(works.meaning()) and not closed_forms.distinct_rates(terms):
        written = closed_forms.written(terms)
        if size(written, _WORTH_SHOWING) <= _WORTH_SHOWING:
            script.state(("Multiplied out, ", *recalled(works), " is"), works.at(), written)
    lemma = _lemma(terms, script.reserved)
    how = (", with ", lemma, ",") if script.is_new(lemma) else ()
    if len(terms.items) == 1 and not terms.items[0][0].limits:
        return ("The mean time to failure is the area under ", works.at(), *how[:2], ":")
    return ("The mean time to failure is the area under ", works.at(), ". Integrating term by term", *how, " gives")


def variance(script: Script, model: Model, mark: str) -> Named:
    mean, works = mttf(script, model, mark, again=False), reliability(script, model, mark)
    second = _named(
        script, "M", works, "second moment of the lifetime", lambda: exact.moment(model, 2), is_constant=True
    )
    _finish(script, "The second moment of the lifetime is", second, 2 * sp.Integral(t * works.at(), (t, 0, sp.oo)))
    named = _named(script, "Var", works, "variance of the lifetime", lambda: exact.variance(model), is_constant=True)
    if named.meaning() == sp.oo:
        named.equation = script.state("So the variance too is infinite:", named.at(), sp.oo)
        return named
    return _finish(script, "The variance follows:", named, second.at() - mean.at() ** 2)


def mean_residual_life(script: Script, model: Model, mark: str) -> Named:
    works, u = reliability(script, model, mark), sp.Dummy(positive=True)
    named = _named(script, "MRL", works, "mean residual life", lambda: exact.mean_residual_life(model))
    reason = ("The mean residual life is the area under the reliability beyond ", t, ", among the survivors:")
    return _finish(script, reason, named, sp.Integral(works.at(u), (u, t, sp.oo)) / works.at())


def gain(script: Script, request: Request) -> Solution:
    model, improved, mark = request.original, request.model, request.mark
    before, after = mttf(script, model, "", again=False), mttf(script, improved, mark, again=False)
    if before.meaning() == sp.oo:
        raise ModelError("The MTTF of this model is infinite, so nothing can add to it. Compare reliabilities.")
    difference = after.meaning() - before.meaning()
    if not difference.has(sp.Integral, sp.oo, sp.nan):
        forms = [closed_forms.tidy_sum(difference), closed_forms.gathered_sums(difference)]
        forms.append(closed_forms.tidy_sum(sp.expand_mul(difference)))
        difference = min(forms, key=size)
    named = Named(script.claim("G" + after.name[4:], ("gain", improved)), (), lambda: difference, is_constant=True)
    script.context.named["gain", improved] = named
    script.notation.append((named.at(), ("gain in mean life, ", after.at() - before.at())))
    _finish(script, "The gain in mean life is", named, after.at() - before.at())
    return named.at(), script.with_named_variables(difference)
