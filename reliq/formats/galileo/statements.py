"""The statements of a Galileo file, as the definitions of its gates and events."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from reliq.errors import suggestion
from reliq.formats.fault_tree import Place, check_size
from reliq.formats.galileo.values import value_in
from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import DEPENDENCY, EVENT, MUTEX, SEQ, SPARE, VOTE
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.gamma import Gamma
from reliq.model.lifetimes.lognormal import Lognormal
from reliq.model.lifetimes.weibull import Weibull

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*)|["“](?P<name>[^"“”\n]*)["”]|(?P<sign>[;=])
    |(?P<word>(?:(?i:pand|por)<=)|(?:[^\s;="“”/]|/(?![/*]))+)""",
    re.DOTALL | re.VERBOSE,
)
_KINDS = {"fdep": DEPENDENCY, "pdep": DEPENDENCY, "seq": SEQ, "mutex": MUTEX}
_KINDS |= dict.fromkeys(["csp", "wsp", "hsp", "spare"], SPARE)
_LAWS: dict[tuple[str, ...], Callable[..., Model]] = {
    ("prob",): lambda chance: Fixed(unreliability=chance),
    ("lambda",): lambda rate: Fixed(unreliability=0) if rate == 0 else Exponential(rate),
    ("lambda", "phases"): lambda rate, n: _LAWS["lambda",](rate) if n == 1 or rate == 0 else Gamma(shape=n, rate=rate),
    ("rate", "shape"): lambda rate, shape: Weibull(shape=shape, scale=rate),
    ("mean", "stddev"): Lognormal,
}
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "interval": 0}
"""Attributes that are read only at the value at which they change nothing."""
_ATTRIBUTES = list(dict.fromkeys([*(key for keys in _LAWS for key in keys), "dorm", "repair"]))


class Definition(NamedTuple):
    place: Place
    kind: str
    word: str = ""
    inputs: tuple[str, ...] = ()
    setting: int = 0
    value: sp.Expr | None = None
    """An event's dormancy factor if it is stated, or a dependency's probability."""
    life: Model | None = None
    repair: sp.Expr = sp.S.Zero


class _Token(NamedTuple):
    kind: str
    text: str
    place: Place


def _statements(text: str, source: str) -> Iterator[list[_Token]]:
    position, line = 0, 1
    statement: list[_Token] = []
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None or found.lastgroup is None:
            opened = "comment" if text[position] == "/" else "quotation mark"
            Place(source, line).fail(f"the {opened} here is never closed.")
        if found[0] == ";":
            yield from filter(None, [statement])
            statement = []
        elif found.lastgroup != "skip":
            statement.append(_Token(found.lastgroup, found[found.lastgroup], Place(source, line)))
        position, line = found.end(), line + found[0].count("\n")
    if statement:
        statement[0].place.fail("the last statement has no closing semicolon. Is the file complete?")


def _attributes(name: _Token, rest: list[_Token], parameters: Collection[str]) -> dict[str, sp.Expr]:
    values: dict[str, sp.Expr] = {}
    starts = [n - 1 for n, token in enumerate(rest) if token.kind == "sign"]
    for start, end in pairwise([*starts, len(rest)]):
        key, given = rest[start], [token.text for token in rest[start + 2 : end]]
        stray = [b for a, b in pairwise(given) if not (a.endswith(tuple("+-*/^(")) or b.startswith(tuple("+-*/^)")))]
        if stray or not given:
            key.place.fail(f"{[*stray, key.text][0]!r} needs a value, as in lambda=0.5, or a semicolon before it.")
        word, text = key.text.lower(), " ".join(given)
        if word not in _ATTRIBUTES and (
            word not in _NEUTRAL or value_in(text, parameters, key.place) != _NEUTRAL[word]
        ):
            key.place.fail(
                f"{name.text!r} has the attribute {key.text}, which reliq does not model. "
                f"It reads {', '.join(_ATTRIBUTES)}."
            )
        if word in values:
            key.place.fail(f"{word} of {name.text!r} is given twice.")
        value = values[word] = value_in(text, parameters, key.place)
        is_wrong = {"prob": (1 - value).is_negative, "phases": not (value.is_Integer and value > 0)}.get(word)
        if is_wrong or (value.is_negative and word != "mean"):
            key.place.fail(f"{word} of {name.text!r} is out of range: {text}.")
    return values


def _event(name: _Token, rest: list[_Token], parameters: Collection[str]) -> Definition:
    values = _attributes(name, rest, parameters)
    keys = tuple(sorted(set(values) - {"dorm", "repair", *_NEUTRAL}))
    if keys not in _LAWS:
        laws = "; ".join(" and ".join(f"{key}=" for key in keys) for keys in _LAWS)
        name.place.fail(f"{name.text!r} needs just one of these: {laws}.")
    if "prob" in values and values.get("repair", 0) != 0:
        name.place.fail(
            f"{name.text!r} has prob= and repair=. A fixed probability has no time at which to be repaired."
        )
    with name.place.building(name.text):
        life = _LAWS[keys](*map(values.get, keys)).named(name.text)
    return Definition(name.place, EVENT, value=values.get("dorm"), life=life, repair=values.get("repair", sp.S.Zero))


def _gate(name: _Token, word: str, rest: list[_Token], parameters: Collection[str]) -> Definition:
    place, value = name.place, sp.S.One
    if word == "pdep":
        if len(rest) < 2 or rest[0].kind != "sign":
            place.fail(f"{name.text!r} needs a probability, as in pdep=0.5.")
        value, rest = value_in(rest[1].text, parameters, place), rest[2:]
        if value.is_negative or (1 - value).is_negative:
            place.fail(f"pdep of {name.text!r} is out of range: {value}.")
    inputs = tuple(token.text for token in rest)
    vote = re.fullmatch(r"([0-9]{1,6})of([0-9]{1,6})|vot([0-9]{1,6})|and|or", word)
    priority = re.fullmatch(r"(pand|por)(?:-incl?|<=|(-ex|-excl|<))?", word)
    if not (vote or priority or word in _KINDS):
        known = ["and", "or", "KofN", "pand", "por", *_KINDS]
        place.fail(f"{name.text!r} is a {word} gate, which reliq does not model. It reads {', '.join(known)}.")
    if not inputs or any(token.kind == "sign" for token in rest):
        place.fail(f"the gate {name.text!r} needs a list of inputs, and then a semicolon.")
    if vote:
        count = {"and": len(inputs), "or": 1}.get(word) or int(vote[1] or vote[3])
        if int(vote[2] or len(inputs)) != len(inputs) or not 1 <= count <= len(inputs):
            place.fail(f"{name.text!r} is {word}, but has {len(inputs)} inputs.")
        return Definition(place, VOTE, word, inputs, count)
    if len(set(inputs)) < len(inputs) and _KINDS.get(word) != DEPENDENCY:
        place.fail(f"{name.text!r} lists an input twice, and a {word} gate gives that no meaning.")
    if priority:
        return Definition(place, priority[1], word, inputs, int(bool(priority[2])))
    if _KINDS[word] == DEPENDENCY and len(inputs) < 2:
        place.fail(f"{name.text!r} needs a trigger, and then the events that it fails.")
    return Definition(place, _KINDS[word], word, inputs, value=value)


def definitions_in(text: str, source: str) -> tuple[dict[str, Definition], str | None]:
    """By name, and the name of the top event."""
    definitions: dict[str, Definition] = {}
    statements, top = list(_statements(text, source)), None
    parameters = [own[1].text for own in statements if own[0][:2] == ("word", "param") and len(own) == 2]
    for first, *rest in statements:
        if first.kind == "word" and first.text.lower() == "toplevel":
            if top is not None or len(rest) != 1:
                first.place.fail("toplevel takes one name and a semicolon, once in a file.")
            top = rest[0].text
        elif first[:2] == ("word", "param") and len(rest) == 1:
            continue
        elif first.text in definitions:
            first.place.repeats(first.text, definitions[first.text].place)
        elif len(rest) > 1 and rest[1].kind == "sign" and rest[0].text.lower() != "pdep":
            definitions[first.text] = _event(first, rest, parameters)
        elif rest and rest[0].kind == "word":
            definitions[first.text] = _gate(first, rest[0].text.lower(), rest[1:], parameters)
        else:
            first.place.fail(f"{first.text[:40]!r} starts neither a gate nor a basic event.")
        check_size(len(definitions), source)
    for name, definition in definitions.items():
        for missing in (x for x in definition.inputs if x not in definitions):
            definition.place.fail(
                f"{name!r} uses {missing!r}, which is not defined. {suggestion(missing, definitions)}"
            )
    return definitions, top
