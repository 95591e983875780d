"""Coherent fault trees in the Open-PSA Model Exchange Format."""

from collections.abc import Callable, Iterator
from typing import NoReturn

import sympy as sp

from reliq.errors import ModelError, suggestion
from reliq.formats.fault_tree import Event, FaultTree, failing_at
from reliq.formats.numbers import not_a_number, number_in
from reliq.formats.open_psa_values import OPERATIONS, applied, lifetime_of
from reliq.formats.xml_tree import Element, parse_xml
from reliq.model.base import Model
from reliq.model.blocks.structures import Series
from reliq.model.lifetimes.fixed import Fixed
from reliq.symbolic.symbols import t

Scope = tuple[str, ...]
Build = Callable[[Iterator[Model]], Model]
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_NOTES = ("label", "attributes")
_ATTRIBUTES = {
    **dict.fromkeys(["opsa-mef", "define-fault-tree", *_EVENTS], ("name",)),
    **dict.fromkeys(["define-component", *(f"define-{kind}" for kind in _EVENTS)], ("name", "role")),
    **dict.fromkeys(["constant", "float", "int", "bool"], ("value",)),
    "define-parameter": ("name", "role", "unit"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "event": ("name", "type"),
    "atleast": ("min",),
}
_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
_LONGEST_CHAIN = 150


class _Reader:
    def __init__(self, source: str) -> None:
        self.tree = FaultTree(source)
        self._definitions: dict[tuple[bool, str], tuple[Element, Scope]] = {}
        """By whether it is a parameter, and by name; a private name has its containers before it."""
        self._paths: dict[tuple[bool, str], str] = {}
        self._values: dict[str, sp.Expr | None] = {}

    def _refuse(self, element: Element, known: str) -> NoReturn:
        self.tree.fail(element.line, f"reliq does not model <{element.tag}>. {known}")

    def _inside(self, element: Element) -> list[Element]:
        """The children that carry meaning, once the element's own attributes are known to be understood."""
        for key in (x for x in element.attributes if x not in _ATTRIBUTES.get(element.tag, ())):
            self.tree.fail(element.line, f"<{element.tag}> has the attribute {key}, which reliq does not read.")
        if element.attributes.get("unit", "float") not in _UNITS:
            self.tree.fail(
                element.line, f"reliq converts no units, so it refuses {element.attributes['unit']!r}. Use hours."
            )
        if element.text:
            self.tree.fail(element.line, f"<{element.tag}> holds the stray text {element.text[:30]!r}.")
        return [child for child in element.children if child.tag not in _NOTES]

    def _get(self, element: Element, key: str) -> str:
        if not element.attributes.get(key):
            self.tree.fail(element.line, f"<{element.tag}> needs {key}=.")
        return element.attributes[key]

    def _only(self, definition: Element) -> Element:
        inside = self._inside(definition)
        if len(inside) != 1:
            what = "formula" if definition.tag == "define-gate" else "value"
            self.tree.fail(
                definition.line, f"{self._get(definition, 'name')!r} needs one {what}, and has {len(inside)}."
            )
        return inside[0]

    def collect(self, container: Element, scope: Scope = (), role: str = "public") -> None:
        for element in self._inside(container):
            own_role = element.attributes.get("role", role)
            if element.tag in _CONTAINERS:
                name = () if element.tag == "model-data" else (self._get(element, "name"),)
                self.collect(element, scope + name, own_role)
            elif element.tag.startswith("define-") and element.tag[7:] in (*_EVENTS, "parameter"):
                is_parameter, path = (element.tag == "define-parameter", ".".join((*scope, self._get(element, "name"))))
                key = is_parameter, path if own_role == "private" else self._get(element, "name")
                if key in self._definitions:
                    self.tree.fail(
                        element.line, f"{key[1]!r} is already defined on line {self._definitions[key][0].line}."
                    )
                self._definitions[key], self._paths[is_parameter, path] = (element, scope), key[1]
            else:
                self._refuse(element, "It reads fault trees, with their gates, events and parameters.")

    def _resolved(self, reference: Element, scope: Scope) -> str:
        is_parameter, name = reference.tag == "parameter", self._get(reference, "name")
        if self._inside(reference):
            self.tree.fail(reference.line, f"a reference to {name!r} can hold nothing.")
        paths = ((is_parameter, ".".join((*scope[:depth], name))) for depth in range(len(scope), -1, -1))
        found = next((self._paths[path] for path in paths if path in self._paths), name)
        if (is_parameter, found) not in self._definitions:
            known = [x for kind, x in self._definitions if kind == is_parameter]
            self.tree.fail(reference.line, f"the {reference.tag} {name!r} is not defined. {suggestion(name, known)}")
        kind, wanted = (
            self._definitions[is_parameter, found][0].tag[7:],
            reference.attributes.get("type", reference.tag),
        )
        if wanted not in (kind, "event"):
            self.tree.fail(reference.line, f"{name!r} is used as a {wanted}, but is defined as a {kind}.")
        return found

    def _truth(self, element: Element) -> bool:
        word = self._get(element, "value").lower()
        if word not in ("true", "false", "1", "0") or self._inside(element):
            self.tree.fail(element.line, f"<{element.tag}> must be true or false, not {word!r}.")
        return word in ("true", "1")

    def _formula(self, element: Element, scope: Scope, inputs: list[str]) -> Build:
        if element.tag in (*_EVENTS, "event"):
            inputs.append(self._resolved(element, scope))
            return next
        if element.tag == "constant":
            state = Fixed(int(not self._truth(element)))
            return lambda _: state
        if element.tag not in ("and", "or", "atleast"):
            self._refuse(element, "It reads the gates and, or and atleast.")
        parts = [self._formula(child, scope, inputs) for child in self._inside(element)]
        count = (
            {"or": 1, "and": len(parts)}.get(element.tag)
            if element.tag != "atleast"
            else number_in(self._get(element, "min"))
        )
        if count not in range(1, len(parts) + 1):
            self.tree.fail(
                element.line,
                f"<{element.tag}> has {len(parts)} inputs"
                + f", and min={element.attributes.get('min')}" * (element.tag == "atleast")
                + ".",
            )
        return lambda models: failing_at(int(count or 0), [part(models) for part in parts])

    def _value(self, element: Element, scope: Scope, depth: int = 0) -> sp.Expr:
        if depth > _LONGEST_CHAIN:
            self.tree.fail(element.line, f"expressions and parameters nest more than {_LONGEST_CHAIN} deep, the limit.")
        if element.tag == "parameter":
            return self._parameter(self._resolved(element, scope), depth + 1)
        if element.tag not in (*OPERATIONS, "float", "int", "bool", "system-mission-time"):
            self._refuse(
                element,
                "It reads constant, exponential and Weibull events, arithmetic, and every deviate but the histogram.",
            )
        inside = self._inside(element)
        if element.tag in OPERATIONS:
            arguments = [self._value(child, scope, depth + 1) for child in inside]
            try:
                return applied(element.tag, arguments)
            except ModelError as error:
                self.tree.fail(element.line, f"<{element.tag}>: {error}")
        if inside:
            self.tree.fail(element.line, f"<{element.tag}> can hold nothing.")
        if element.tag in ("system-mission-time", "bool"):
            return sp.Integer(self._truth(element)) if element.tag == "bool" else t
        number = number_in(self._get(element, "value"))
        return self.tree.fail(element.line, not_a_number(element.attributes["value"])) if number is None else number

    def _parameter(self, name: str, depth: int) -> sp.Expr:
        definition, scope = self._definitions[True, name]
        if name not in self._values:
            self._values[name] = None
            self._values[name] = self._value(self._only(definition), scope, depth)
        value = self._values[name]
        return (
            self.tree.fail(definition.line, f"the parameter {name!r} is defined in a cycle.")
            if value is None
            else value
        )

    def _event(self, name: str, definition: Element, scope: Scope) -> Event:
        if definition.tag == "define-gate":
            inputs: list[str] = []
            formula = self._only(definition)
            build = self._formula(formula, scope, inputs)
            is_alias = formula.tag in (*_EVENTS, "event")
            return Event(
                name,
                definition.line,
                tuple(inputs),
                lambda models: Series(*models) if is_alias else build(iter(models)),
            )
        if definition.tag == "define-basic-event":
            unreliability = self._value(self._only(definition), scope)
            return Event(name, definition.line, (), lambda _: lifetime_of(unreliability))
        if self._inside(definition) and self._only(definition).tag != "constant":
            self._refuse(self._only(definition), "A house event holds a <constant>.")
        has_happened = bool(self._inside(definition)) and self._truth(self._only(definition))
        return Event(name, definition.line, (), lambda _: Fixed(int(not has_happened)))

    def define(self) -> None:
        for (is_parameter, name), (definition, scope) in self._definitions.items():
            if is_parameter:
                self._parameter(name, 0)
            else:
                self.tree.define(self._event(name, definition, scope))


def read_open_psa(text: str, source: str, top: str | None) -> Model:
    reader, root = _Reader(source), parse_xml(text, source)
    if root.tag not in ("opsa-mef", "open-psa"):
        reader.tree.fail(root.line, f"the root element is <{root.tag}>, and that of Open-PSA is <opsa-mef>.")
    reader.collect(root)
    reader.define()
    return reader.tree.model(top)
