"""``read_open_psa``: the gates and events that the top gate reaches, as a model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import sympy as sp

from reliq.errors import ReadError
from reliq.formats.fault_tree import Place, check_top, failing_at, inputs_first
from reliq.formats.numbers import number_in
from reliq.formats.open_psa.cause_groups import causes_of
from reliq.formats.open_psa.definitions import (
    GROUP,
    REFERENCES,
    Definitions,
    Scope,
    attribute,
    inside,
    only,
    refuse,
    truth,
)
from reliq.formats.open_psa.expressions import Expressions
from reliq.formats.open_psa.operations import Repaired, lifetime_of
from reliq.formats.open_psa.xml_tree import ROOTS, Documents, Element
from reliq.model.base import Model
from reliq.model.blocks.structures import Series
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.repair.repairable import Repairable, starting_down

Build = Callable[[Iterator[Model]], Model]
"""From the models of the inputs, in their order."""
_CHANGING_THE_TREES = ("define-substitution", "define-alignment", "define-mission")


class _Reader:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions, self._value = definitions, Expressions(definitions).value
        self._life, self._causes = cache(lifetime_of), cache(self._causes_of)
        self._plans: dict[str, tuple[Place, list[str], Build]] = {}
        self._repaired: dict[str, Repaired] = {}

    def _formula(self, element: Element, scope: Scope, inputs: list[str]) -> Build:
        if element.tag in REFERENCES:
            inputs.append(self._definitions.resolved(element, scope))
            return next
        if element.tag == "constant":
            state = Fixed(int(not truth(element)))
            return lambda _: state
        if element.tag not in ("and", "or", "atleast"):
            refuse(element, "It reads the gates and, or and atleast.")
        parts = [self._formula(child, scope, inputs) for child in inside(element)]
        is_vote = element.tag == "atleast"
        count = number_in(attribute(element, "min")) if is_vote else 1 if element.tag == "or" else len(parts)
        if count not in range(1, len(parts) + 1):
            least = f", and min={element.attributes['min']}" if is_vote else ""
            element.place.fail(f"<{element.tag}> has {len(parts)} inputs{least}.")
        return lambda models: failing_at(int(count or 0), [part(models) for part in parts])

    def _causes_of(self, group: Element, scope: Scope) -> dict[str, list[Model]]:
        members = self._definitions.members[group]
        for member in members:
            self._definitions.definition(False, member)
        return causes_of(group, members, partial(self._value, scope=scope))

    def _build(self, name: str, inputs: list[str]) -> Build:
        kind, element, scope = self._definitions.definition(False, name)
        if kind == "gate":
            build = self._formula(formula := only(element), scope, inputs)
            return (lambda models: Series(*models)) if formula.tag in REFERENCES else build
        if element.tag == GROUP:
            return lambda _: Series(*self._causes(element, scope)[name])
        if kind == "basic-event":
            if not inside(element):
                element.place.fail(f"{name!r} needs one value, and has 0. If that is in another file, leave this out.")
            if isinstance(unreliability := self._value(only(element), scope), Repaired):
                self._repaired[name] = unreliability
            return lambda _: self._life(unreliability)
        if inside(element) and only(element).tag != "constant":
            refuse(only(element), "A house event holds a <constant>.")
        has_happened = bool(inside(element)) and truth(only(element))
        return lambda _: Fixed(int(not has_happened))

    def _planned(self, name: str) -> tuple[Place, Sequence[str]]:
        inputs: list[str] = []
        self._plans[name] = self._definitions.known[False, name].element.place, inputs, self._build(name, inputs)
        return self._plans[name][:2]

    def _check_others(self) -> None:
        """A substitution or a phase changes the result if it names what the top reaches."""
        for element, scope in (x for x in self._definitions.others if x[0].tag in _CHANGING_THE_TREES):
            for named in (x for x in element.descendants() if "name" in x.attributes and x.tag != "attribute"):
                name = named.attributes["name"]
                if named.tag == "set-parameter" or self._definitions.found(False, name, scope) in self._plans:
                    refuse(element, f"This one acts on {name!r}.")

    def model(self, top: str) -> Model | Repairable:
        models: dict[str, Model] = {}
        order = inputs_first([top], self._planned)
        self._check_others()
        for name in order:
            place, inputs, build = self._plans[name]
            with place.building(name):
                models[name] = build(map(models.__getitem__, inputs)).named(name)
        if not self._repaired:
            return models[top]
        with place.building(top):
            system = Repairable(models[top], {name: Exponential(x.repair_rate) for name, x in self._repaired.items()})
            return starting_down(
                system, {name: x.at_start for name, x in self._repaired.items() if x.at_start != sp.S.Zero}
            )


def _only_top(definitions: Definitions, source: str) -> str:
    for element, _ in definitions.others:
        if "event" in element.tag:
            refuse(element, "To read one of this model's fault trees, choose its gate with top= or --top.")
    gates = [name for (_, name), definition in definitions.known.items() if definition.kind == "gate"]
    if not gates:
        raise ReadError(f"{source} defines no gate. If it holds the data of a tree, read the files together.")
    used = {found for _, found in definitions.uses()}
    tops = [name for name in gates if name not in used] or gates[:1]
    if len(tops) > 1:
        listed = ", ".join(map(repr, tops[:6])) + ", ..." * (len(tops) > 6)
        raise ReadError(f"{source} has {len(tops)} top gates: {listed}. Choose one with top= or --top.")
    return tops[0]


def read_open_psa(texts: Mapping[str, str], top: str | None, encoding: str | None) -> Model | Repairable:
    """``texts`` has the text of each file, by its path."""
    definitions, documents, source = Definitions(), Documents(encoding), " with ".join(texts)
    for root in (documents.root_of(text, path) for path, text in texts.items()):
        if root.tag not in ROOTS:
            root.place.fail(f"the root element is <{root.tag}>, and that of Open-PSA is <opsa-mef>.")
        definitions.collect(root)
    if top is None:
        top = _only_top(definitions, source)
    top = definitions.found(False, str(top), ()) or top
    check_top(top, {name for is_parameter, name in definitions.known if not is_parameter}, source)
    return _Reader(definitions).model(top)
