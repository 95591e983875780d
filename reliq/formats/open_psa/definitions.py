"""What an Open-PSA model defines, and which definition a name refers to. Nothing is judged until it is used."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from reliq.errors import suggestion
from reliq.formats.open_psa.xml_tree import ROOTS, Element

Scope = tuple[str, ...]
EVENTS = ("gate", "basic-event", "house-event")
REFERENCES = (*EVENTS, "event")
GROUP = "define-CCF-group"
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_BESIDE_THE_TREES = re.compile(
    r"define-(event-tree|initiating-event(-group)?|consequence(-group)?|rule|extern-\w+|substitution|alignment|mission)"
)
_NOTES = ("label", "attributes")
_ATTRIBUTES = {
    **dict.fromkeys([*ROOTS, "define-fault-tree", *EVENTS], ("name",)),
    **dict.fromkeys(["define-component", *(f"define-{kind}" for kind in EVENTS)], ("name", "role")),
    **dict.fromkeys(["constant", "float", "int", "bool"], ("value",)),
    GROUP: ("name", "role", "model"),
    "define-parameter": ("name", "role", "unit"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "event": ("name", "type"),
    "atleast": ("min",),
    "factor": ("level",),
}


def refuse(element: Element, known: str) -> NoReturn:
    element.place.fail(f"reliq does not model <{element.tag}>. {known}")


def inside(element: Element) -> list[Element]:
    """The children that carry meaning, once the element's own attributes are known to be understood."""
    for key in element.attributes:
        if key not in _ATTRIBUTES.get(element.tag, ()):
            element.place.fail(f"<{element.tag}> has the attribute {key}, which reliq does not read.")
    if element.text:
        element.place.fail(f"<{element.tag}> holds the stray text {element.text[:30]!r}.")
    return [child for child in element.children if child.tag not in _NOTES]


def attribute(element: Element, key: str) -> str:
    return element.attributes.get(key) or element.place.fail(f"<{element.tag}> needs {key}=.")


def only(element: Element) -> Element:
    if len(children := inside(element)) != 1:
        name, what = element.attributes.get("name"), "formula" if element.tag == "define-gate" else "value"
        element.place.fail(f"{repr(name) if name else f'<{element.tag}>'} needs one {what}, and has {len(children)}.")
    return children[0]


def truth(element: Element) -> bool:
    word = attribute(element, "value").lower()
    if word not in ("true", "false", "1", "0") or inside(element):
        element.place.fail(f"<{element.tag}> must be true or false, not {word!r}.")
    return word in ("true", "1")


class Definition(NamedTuple):
    kind: str
    element: Element
    """For a member of a common-cause group, the group."""
    scope: Scope


class Definitions:
    """A key is whether it is a parameter, and its name. A private name has its containers before it."""

    def __init__(self) -> None:
        self.known: dict[tuple[bool, str], Definition] = {}
        self.members: dict[Element, list[str]] = {}
        self.others: list[tuple[Element, Scope]] = []
        """Event trees, substitutions and the like."""
        self._paths: dict[tuple[bool, str], str] = {}
        self._repeats: dict[tuple[bool, str], Element] = {}

    def _define(self, named: Element, definition: Definition, role: str) -> str:
        is_parameter, name = definition.kind == "parameter", attribute(named, "name")
        path = ".".join((*definition.scope, name))
        key = is_parameter, path if role == "private" else name
        if self.known.setdefault(key, definition) is not definition:
            self._repeats.setdefault(key, named)
        self._paths[is_parameter, path] = key[1]
        return key[1]

    def collect(self, container: Element, scope: Scope = (), role: str = "public") -> None:
        for element in inside(container):
            own_role, kind = element.attributes.get("role", role), element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                self.collect(element, scope if kind == "model-data" else (*scope, attribute(element, "name")), own_role)
            elif element.tag == GROUP:
                members = [x for child in element.children if child.tag == "members" for x in child.children]
                self.members[element] = [
                    self._define(x, Definition(EVENTS[1], element, scope), own_role) for x in members
                ]
            elif kind != element.tag and kind in (*EVENTS, "parameter"):
                self._define(element, Definition(kind, element, scope), own_role)
            elif _BESIDE_THE_TREES.fullmatch(element.tag):
                self.others.append((element, scope))
            else:
                refuse(element, "It reads fault trees, with their gates, events, parameters and common-cause groups.")

    def found(self, is_parameter: bool, name: str, scope: Scope) -> str | None:
        """In its own container, or else among the public names, or else in the containers round it."""
        for depth in (len(scope), 0, *range(len(scope) - 1, 0, -1)):
            if depth == 0 and (is_parameter, name) in self.known:
                return name
            if (path := (is_parameter, ".".join((*scope[:depth], name)))) in self._paths:
                return self._paths[path]
        return None

    def definition(self, is_parameter: bool, name: str) -> Definition:
        if repeat := self._repeats.get((is_parameter, name)):
            repeat.place.repeats(name, self.known[is_parameter, name].element.place)
        return self.known[is_parameter, name]

    def resolved(self, reference: Element, scope: Scope) -> str:
        is_parameter, name = reference.tag == "parameter", attribute(reference, "name")
        if inside(reference):
            reference.place.fail(f"a reference to {name!r} can hold nothing.")
        if (found := self.found(is_parameter, name, scope)) is None:
            reference.place.fail(f"the {reference.tag} {name!r} is not defined. {self._hint(is_parameter, name)}")
        kind, wanted = self.definition(is_parameter, found).kind, reference.attributes.get("type", reference.tag)
        if wanted not in (kind, "event"):
            reference.place.fail(f"{name!r} is used as a {wanted}, but is defined as a {kind}.")
        return found

    def _hint(self, is_parameter: bool, name: str) -> str:
        """A slip of the pen is likely only if nothing else is missing, and it is not just another number."""
        missing = {used for used, found in self.uses() if found is None}
        stem = re.sub(r"\d", "", name)
        others = [x for kind, x in self.known if kind == is_parameter and re.sub(r"\d", "", x) != stem]
        guess = suggestion(name, others) if len(missing) <= 1 else ""
        elsewhere = "If its data is in another file, read the files together."
        return f"{guess} {elsewhere}" if guess.startswith("Did") else elsewhere

    def uses(self) -> Iterator[tuple[str, str | None]]:
        """Each name that a gate uses, and what it refers to if anything."""
        for kind, element, scope in self.known.values():
            for reference in element.descendants() if kind == "gate" else ():
                if reference.tag in REFERENCES:
                    yield (name := reference.attributes.get("name", "")), self.found(False, name, scope)
