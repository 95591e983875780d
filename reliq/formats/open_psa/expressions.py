"""The values in an Open-PSA model, with their parameters put in and their units converted."""

import sympy as sp

from reliq.errors import ModelError
from reliq.formats.numbers import not_a_number, number_in
from reliq.formats.open_psa.definitions import Definitions, Scope, attribute, inside, only, refuse, truth
from reliq.formats.open_psa.operations import OPERATIONS, applied
from reliq.formats.open_psa.xml_tree import Element
from reliq.symbolic.symbols import t

_UNITS = {"hours": (1, 1), "years": (8760, 1), "hours-1": (1, -1), "years-1": (8760, -1), "fit": (10**9, -1)}
"""Each is a power of a clock's unit, which is given in hours."""
_PLAIN_UNITS = ("float", "int", "bool", "demands")
_LEAVES = ("float", "int", "bool", "system-mission-time")
_LONGEST_CHAIN = 150


def _unit(element: Element) -> tuple[int, int] | None:
    unit = element.attributes.get("unit", "float")
    if unit not in (*_UNITS, *_PLAIN_UNITS):
        element.place.fail(f"{unit!r} is no unit of the format. Those are {', '.join([*_UNITS, *_PLAIN_UNITS])}.")
    return _UNITS.get(unit)


class Expressions:
    """An expression is worked out on one clock, so that its bare numbers agree with its parameters: that of the unit
    which it declares, or else in hours."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._values: dict[tuple[str, int], sp.Expr | None] = {}
        self._clocks: dict[str, int | None] = {}

    def value(self, element: Element, scope: Scope) -> sp.Expr:
        return self._value(element, scope, self._clock(element, scope) or 1, 0)

    def _clock(self, element: Element, scope: Scope, depth: int = 0) -> int | None:
        """That of the mission time in it, or in its parameters, if one is declared."""
        if element.tag == "system-mission-time":
            return (unit := _unit(element)) and unit[0]
        if element.tag == "parameter" and depth <= _LONGEST_CHAIN:
            if (name := self._definitions.resolved(element, scope)) not in self._clocks:
                self._clocks[name] = None
                _, definition, home = self._definitions.definition(True, name)
                self._clocks[name] = self._clock(definition, home, depth + 1)
            return self._clocks[name]
        return next(filter(None, (self._clock(x, scope, depth + 1) for x in element.children)), None)

    def _value(self, element: Element, scope: Scope, clock: int, depth: int) -> sp.Expr:
        place = element.place
        if depth > _LONGEST_CHAIN:
            place.fail(f"expressions and parameters nest more than {_LONGEST_CHAIN} deep, the limit.")
        if element.tag == "parameter":
            return self._parameter(element, scope, clock, depth + 1)
        if element.tag not in OPERATIONS and element.tag not in _LEAVES:
            known = "constant, exponential, Weibull and GLM events, arithmetic, and every deviate but the histogram"
            refuse(element, f"It reads {known}.")
        children = inside(element)
        if element.tag in OPERATIONS:
            arguments = [self._value(child, scope, clock, depth + 1) for child in children]
            try:
                return applied(element.tag, arguments)
            except ModelError as error:
                place.fail(f"<{element.tag}>: {error}")
        if children:
            place.fail(f"<{element.tag}> can hold nothing.")
        if element.tag == "bool":
            return sp.Integer(truth(element))
        if element.tag == "system-mission-time":
            if _unit(element) not in (None, (clock, 1)):
                place.fail(f"the mission time cannot be in {element.attributes['unit']} here: the units do not agree.")
            return t / clock
        number = number_in(attribute(element, "value"))
        return place.fail(not_a_number(element.attributes["value"])) if number is None else number

    def _parameter(self, reference: Element, scope: Scope, clock: int, depth: int) -> sp.Expr:
        name = self._definitions.resolved(reference, scope)
        _, definition, home = self._definitions.definition(True, name)
        declared, used = definition.attributes.get("unit"), reference.attributes.get("unit")
        own_clock, power = _unit(definition) or (clock, 0)
        is_harmless = declared is None and (_unit(reference) or (1, 0))[0] == 1
        if used not in (None, declared) and not is_harmless:
            reference.place.fail(
                f"the parameter {name!r} is used in {used}, but is declared in {declared or 'no unit'}."
            )
        if (key := (name, own_clock)) not in self._values:
            self._values[key] = None
            self._values[key] = self._value(only(definition), home, own_clock, depth)
        if (value := self._values[key]) is None:
            definition.place.fail(f"the parameter {name!r} is defined in a cycle.")
        return value * sp.Rational(own_clock, clock) ** power
