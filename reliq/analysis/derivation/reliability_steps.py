"""The steps from a model's parts to its reliability."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy as sp

from reliq.analysis.derivation import sentences
from reliq.analysis.derivation.naming import Outline, inputs_of, template_of
from reliq.analysis.derivation.script import Named, Script, in_words, marked
from reliq.errors import ReliqError
from reliq.model.base import Model
from reliq.model.blocks.handover import Curves
from reliq.model.blocks.mixture import Mixture
from reliq.model.blocks.repeat import Repeat
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import Parallel, Series
from reliq.model.core.substitution import replaced
from reliq.model.engines import exact, formulas
from reliq.numeric.precise.rational import linear_root
from reliq.numeric.quadrature.calculus import Curve
from reliq.report.document import Equation, Ref, Text, inlines
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.symbols import name_of, t, unknowns
from reliq.symbolic.tidy import size

_SHORT, _READABLE = 45, 2500


def explicit(block: Model) -> sp.Expr:
    return formulas.shown(formulas.inner_form(block))


def _repeated_piece(formula: sp.Expr) -> sp.Expr | None:
    """The piece whose folding saves most, if any saves much."""
    if formula.has(sp.Integral) or size(formula, 40) < 40:
        return None
    pieces = Counter(x for x in sp.preorder_traversal(formula) if x.is_Add and x.has(t) and size(x, 30) >= 7)
    indices = {index for x in formula.atoms(sp.Sum, sp.Product) for index in x.variables}
    savings = {x: (n - 1) * size(x) for x, n in pieces.items() if n > 1 and not x.has(*indices)}
    return max(sorted(savings, key=sp.default_sort_key), key=savings.__getitem__, default=None)


def conclude(script: Script, reason: Text, left: sp.Expr, sides: list[sp.Expr], formula: sp.Expr) -> Equation:
    """States the sides and then the formula in full, with X for a piece that it repeats."""
    piece, known = _repeated_piece(formula), script.context.named
    if piece is None:
        return script.state(reason, left, *sides, formula)
    if piece in known:
        return script.state(reason, left, *sides, formula.xreplace({piece: known[piece].at()}))
    named = known[piece] = Named(script.fresh("X", "Y", "Z"), (), partial(sp.S, piece), is_constant=True)
    equation = script.state(reason, left, *sides, formula.xreplace({piece: named.at()}), stop=",")
    named.equation = script.state("where", named.at(), piece)
    script.notation.append((named.at(), ("short for ", piece)))
    return equation


class _NamedCalculus(formulas.IntegralCalculus):
    """Gives a name to the density of the time at which each later spare is called for."""

    def __init__(self, writer: "_Writer", group: Standby) -> None:
        self._writer, self._group = writer, group
        self._calls = 0
        self.later: list[tuple[Named, sp.Expr]] = []

    def remembered(self, curve: Curve) -> Curve:
        self._calls += 1
        if self._calls > len(self._group._units) - 2 or self._group._options[3]:
            return curve
        script, formula, number = self._writer.script, curve(t), self._calls + 1
        known, indices = dict(script.context.named), self._writer.outline.indices(self._group)
        name = script.fresh("g", numbered=True, indexed=bool(indices))
        named = script.context.named[self._group, number] = Named(
            name, indices, partial(script.unfolded, formula, known)
        )
        self.later.append((named, formula))
        return named.at


class _Writer(formulas.FormulaSource):
    def __init__(self, script: Script, model: Model) -> None:
        self.script, self.outline = script, Outline(script, model)
        self._densities: list[tuple[Named, Named]] = []

    def named(self, block: Model) -> Named:
        return self.script.context.named[self.outline.key(block)]

    def _define(self, block: Model, name: str) -> Named:
        named = Named(name, self.outline.indices(block), cache(partial(explicit, block)))
        self.script.context.named[self.outline.key(block)] = named
        subject = inlines(self.outline.subject(block))
        of = ("reliability of ", str(subject[0])[:1].lower() + str(subject[0])[1:], *subject[1:])
        self.script.notation.append(
            (
                named.at(),
                (
                    *of,
                    sentences.QUALIFIERS.get(self.outline.mark(block))
                    or (sentences.qualifier(name) if block._children else None)
                    or "",
                ),
            )
        )
        return named

    def write(self, name: str) -> Named:
        outline, known = self.outline, self.script.context.named
        self.script.new_paragraph()
        name = self.script.claim(name, outline.key(outline.model))
        self.script.reserved.add(name)
        for key in [key for key, x in known.items() if x.name in ("r_rho", name) and key not in outline.blocks]:
            del known[key]  # the name passes to the model at hand
        fresh = [x for key, x in outline.blocks.items() if key not in known and x is not outline.model]
        self._lifetimes([x for x in fresh if not x._children])
        for block in (x for x in fresh if x._children and not isinstance(x, Repeat)):
            if block._is_structure and len(block._children) == 1 and not isinstance(block._children[0], Repeat):
                known[outline.key(block)] = self.named(block._children[0])
            else:
                self._block(block, outline.name(block, name))
        self.script.reserved.discard(name)
        if outline.model._children:
            return self._block(outline.model, name)
        self._lifetimes([outline.model], name)
        return self.named(outline.model)

    def _lifetimes(self, lives: list[Model], name: str | None = None) -> None:
        items = []
        for life in lives:
            formula = explicit(life)
            if isinstance(formula, sp.core.function.AppliedUndef) and name is None and formula.args[-1] == t:
                own = formula.func.__name__
                self.script.context.named[self.outline.key(life)] = Named(
                    own, formula.args[:-1], partial(sp.S, formula)
                )
                self.script.notation.append((formula, "reliability of a part of any lifetime"))
                self.script.say(*self.outline.subject(life), " has reliability ", formula, ".")
                continue
            named = self._define(life, name or self.outline.name(life, ""))
            reason = (*self.outline.subject(life), f" has {sentences.lifetime_words(life)}")
            items.append((reason, named, formula))
        if len(items) > 2:
            self.script.state_each("The parts are these.", [(why, x.at(), formula) for why, x, formula in items])
            return
        for reason, named, formula in items:
            named.equation = self.script.state((*reason, ":"), named.at(), formula)

    def _state_of(self, block: Model) -> Any:
        if isinstance(block, Repeat):
            return formulas.Repeated(self.named(block._children[0]).at(), *block._over)
        return self.named(block).at()

    def _block(self, block: Model, name: str) -> Named:
        calculus, self._densities = None, []
        if isinstance(block, Standby) and not any(isinstance(x, Repeat) for x in block._units):
            calculus = _NamedCalculus(self, block)
            sides = [block._curves(calculus, self).works(t)]
        elif isinstance(block, Standby):
            sides = []
        else:
            sides = [block._rule(formulas.FormulaLogic(), [self._state_of(x) for x in inputs_of(block)])]
        is_top, named = block is self.outline.model, self._define(block, name)
        if is_top and not isinstance(block, Standby):
            sides.append(formulas.inner_form(block, stand_in=lambda x: self._as_unit(x, block)))
        self._note_sizes(block)
        reason = (*self.outline.subject(block), *sentences.rule(block, self.outline.hot_spares(block)))
        if calculus is not None:
            self._standby(block, named, reason, sides[0], calculus)  # type: ignore[arg-type]
        elif sides and not self._is_worth_writing_out(block):
            named.equation = self.script.state(reason, named.at(), *sides)
        elif is_top:
            named.equation = conclude(self.script, reason, named.at(), sides, named.meaning())
        else:
            named.equation = self.script.state(reason, named.at(), *sides, named.meaning())
        return named

    def _is_worth_writing_out(self, block: Model) -> bool:
        is_top = block is self.outline.model
        if not is_top and not self.outline.mark(block):
            return False
        formula, longest = self.named(block).meaning(), _READABLE if is_top else _SHORT
        if formula.has(sp.Integral) or size(formula, longest) > longest:
            return False
        # With X for what is r(t) already, it would only repeat the line before.
        lives = [self.named(x).meaning() for x in self.outline.blocks.values() if not x._children]
        return _repeated_piece(formula) not in lives

    def _as_unit(self, block: Model, top: Model) -> sp.Expr | None:
        """The name of a part, an improved part or a mixture, below which the system's formula does not go."""
        if block is top or isinstance(block, Repeat):
            return None
        is_unit = (
            not block._children or isinstance(block, Mixture) or self.outline.mark(block) or self.outline.mark(top)
        )
        return self.named(block).at() if is_unit else None

    def _note_sizes(self, block: Model) -> None:
        repeats = [child for child in block._children if isinstance(child, Repeat)]
        for repeat in repeats:
            high, unit = repeat._parameters[1], template_of(repeat)
            way = " in series" if isinstance(block, Series) else " in parallel" if isinstance(block, Parallel) else ""
            meaning: Text = f"number of {sentences.members_of(block)}{way}"
            if high != repeats[-1]._parameters[1]:
                meaning = ("number of ", sentences.members_of(block), " with reliability ", self.named(unit).at())
            self.script.notation += [(high, meaning)] * (high.is_Symbol or high.is_Indexed)

    def curves(self, model: Any) -> Curves:
        """A standby's unit under its name. A spare in series with its switch has none of its own."""
        known = self.script.context.named
        is_named = id(model) in self.outline._keys
        parts = [model] if is_named else model._children

        def works(time: sp.Expr) -> sp.Expr:
            return formulas.end_value(model, 0) if time == 0 else sp.Mul(*[self.named(x).at(time) for x in parts])

        def density(part: Model, time: sp.Expr) -> sp.Expr:
            own = self.named(part)
            if ("density", own.head) not in known:
                name = self.script.fresh("f" + own.name[1:], indexed=bool(own.indices))
                known["density", own.head] = Named(name, own.indices, cache(partial(exact.density_formula, part)))
                self._densities.append((known["density", own.head], own))
            others = [self.named(x).at(time) for x in parts if x is not part]
            return sp.Mul(known["density", own.head].at(time), *others)

        return replace(
            super().curves(model),
            works=works,
            fails=lambda time: 1 - works(time),
            density=lambda time: sp.Add(*[density(part, time) for part in parts]),
        )

    def _standby(self, group: Standby, named: Named, reason: Text, folded: sp.Expr, calculus: _NamedCalculus) -> None:
        script = self.script
        later = [x for x, _ in calculus.later]
        densities = [
            (f, own)
            for f, own in self._densities
            if any(x.has(f.head) for x in (folded, *(y for _, y in calculus.later)))
        ]
        for _, own in (pair for pair in self._densities if pair not in densities):
            del script.context.named["density", own.head]
        named.equation = script.state(reason, named.at(), folded, stop="," if later or densities else ".")
        for number, (call, formula) in enumerate(calculus.later, 2):
            what = ("the time at which spare ", str(number), " is called for")
            lead: Text = ("where " if number == 2 else "and ", *what, " has the density")
            script.state(lead, call.at(), formula, stop="," if densities or call is not later[-1] else ".")
            script.notation.append((call.at(), ("density of ", *what)))
        for number, (f, own) in enumerate(densities, 1):
            lead = ("and the" if later or number > 1 else "where the", " density that goes with ", own.at(), " is")
            slope = sp.Derivative(own.at(), t)
            sides = [-slope] + [f.meaning()] * (size(f.meaning(), 80) <= 80 and f.meaning() != -slope)
            f.equation = script.state(lead, f.at(), *sides, stop="." if number == len(densities) else ",")
            script.notation.append((f.at(), ("density that goes with ", own.at())))
        terms = formulas.convolved_terms(group.named(None))
        if terms is not None:
            named.equation = script.state(
                "The integrals are of exponentials, and give"
                if folded.count(sp.Integral) > 1
                else "The integral is of exponentials, and gives",
                named.at(),
                named.meaning(),
            )
            _coinciding(script, group, named, closed_forms.distinct_rates(terms))
        elif all(x._has_values for x in self.outline.blocks.values()):
            script.say("This convolution is evaluated numerically.")


def _where_equal(group: Standby, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """R(t) of the group with the two rates made equal."""
    # A rate that is one symbol gives way to the other; and of two such, the later in the alphabet.
    for symbol in sorted(unknowns(a - b), key=lambda x: (x in (a, b), name_of(x)), reverse=True):
        if (root := linear_root(a - b, symbol)) is not None:
            with suppress(ReliqError):
                return explicit(replaced(group, {symbol: root}))
    return None


def _coinciding(script: Script, group: Standby, named: Named, pairs: list[tuple[sp.Expr, sp.Expr]]) -> None:
    """Where the closed form divides by zero, and what holds there."""
    if not pairs:
        return
    script.distinct_rates += [sp.Ne(a, b) for a, b in pairs]
    script.say("This needs ", *in_words([sp.Ne(a, b, evaluate=False) for a, b in pairs], 10), ".")
    for a, b in pairs if len(pairs) <= 3 else pairs[:1]:
        if (there := _where_equal(group, a, b)) is not None:
            script.aside(("Where ", sp.Eq(a, b, evaluate=False), " it has the limit"), named.at(), there)
    if len(pairs) > 3:
        script.say("The other cases are limits in the same way.")


def reliability(script: Script, model: Model, mark: str = "", *, again: bool = False) -> Named:
    """Derives R(t), unless the reader has it. With ``again``, a known result is still stated."""
    writer = _Writer(script, model)
    known = script.context.named.get(writer.outline.key(model))
    if known is not None and known.equation is not None and known.name == marked(script.letter, mark) and not again:
        return known
    return writer.write(marked(script.letter, mark))


def recalled(named: Named) -> tuple[Text, ...]:
    return (named.at(),) if named.equation is None else (Ref(named.equation),)
