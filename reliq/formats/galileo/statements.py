"""The statements of a Galileo file, as the definitions of its gates and events.

There are four kinds::

    toplevel "System";                  // the top event
    param d;                            // a symbol that values may use
    "System" wsp "Pump" "Spare";        // a gate: its name, a keyword and its inputs
    "Spare" lambda=0.5 dorm=d;          // a basic event: its name and its attributes
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from reliq.errors import suggestion
from reliq.formats.fault_tree import Place, check_size
from reliq.formats.galileo.tokens import EQUALS, WORD, Token, statements_in
from reliq.formats.galileo.values import value_in
from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import DEPENDENCY, EVENT, MUTEX, SEQ, SPARE, VOTE
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.gamma import Gamma
from reliq.model.lifetimes.lognormal import Lognormal
from reliq.model.lifetimes.weibull import Weibull


def _erlang(rate: sp.Expr, phases: sp.Expr = sp.S.One) -> Model:
    if rate == 0:
        return Fixed(unreliability=0)
    return Exponential(rate) if phases == 1 else Gamma(shape=phases, rate=rate)


_LAWS: dict[tuple[str, ...], Callable[..., Model]] = {
    ("prob",): lambda chance: Fixed(unreliability=chance),
    ("lambda",): _erlang,
    ("lambda", "phases"): _erlang,
    # As in Storm, a Weibull's rate= is its scale. The reader warns of that.
    ("rate", "shape"): lambda rate, shape: Weibull(shape=shape, scale=rate),
    ("mean", "stddev"): Lognormal,
}
"""By the attributes that state each, in alphabetical order."""
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "interval": 0}
"""Attributes that are read only at the value at which they change nothing."""
_ATTRIBUTES = list(dict.fromkeys([*(key for keys in _LAWS for key in keys), "dorm", "repair"]))

_VOTE = re.compile(r"and|or|(?P<k>[0-9]{1,6})of(?P<n>[0-9]{1,6})|vot(?P<at_least>[0-9]{1,6})")
_PRIORITY = re.compile(r"(?P<kind>pand|por)(?:-incl?|<=|(?P<exclusive>-ex|-excl|<))?")
_OTHER_KINDS = {"fdep": DEPENDENCY, "pdep": DEPENDENCY, "seq": SEQ, "mutex": MUTEX}
_OTHER_KINDS |= dict.fromkeys(["csp", "wsp", "hsp", "spare"], SPARE)
_OPERATORS = tuple("+-*/^")


class Definition(NamedTuple):
    """``kind`` and ``setting`` are those of an ``Element``.

    Any static gate is a VOTE, whose setting is how many inputs must fail. That of a priority gate is 1 if inputs that
    fail together count as out of order.
    """

    place: Place
    kind: str
    keyword: str = ""
    """As the file has it, in lower case."""
    inputs: tuple[str, ...] = ()
    setting: int = 0
    probability: sp.Expr = sp.S.One
    """That a dependency acts."""
    life: Model | None = None
    dorm: sp.Expr | None = None
    """An event's dormancy factor, if it is stated."""
    repair_rate: sp.Expr = sp.S.Zero


def definitions_in(text: str, source: str) -> tuple[dict[str, Definition], str | None]:
    """By name, and the name of the top event."""
    statements = list(statements_in(text, source))
    parameters = [statement[1].text for statement in statements if _declares_parameter(statement)]
    definitions: dict[str, Definition] = {}
    top = None
    for statement in statements:
        first, *rest = statement
        if first.kind == WORD and first.text.lower() == "toplevel":
            if top is not None or len(rest) != 1:
                first.place.fail("toplevel takes one name and a semicolon, once in a file.")
            top = rest[0].text
        elif not _declares_parameter(statement):
            if first.text in definitions:
                first.place.repeats(first.text, definitions[first.text].place)
            definitions[first.text] = _definition(first, rest, parameters)
            check_size(len(definitions), source)
    _check_inputs_exist(definitions)
    return definitions, top


def _declares_parameter(statement: list[Token]) -> bool:
    first, *rest = statement
    return first.kind == WORD and first.text == "param" and len(rest) == 1


def _definition(name: Token, rest: list[Token], parameters: Collection[str]) -> Definition:
    # Of the gates, only pdep=0.5 starts as an attribute does.
    if len(rest) > 1 and rest[1].kind == EQUALS and rest[0].text.lower() != "pdep":
        return _event(name, rest, parameters)
    if not rest or rest[0].kind != WORD:
        name.place.fail(f"{name.text[:40]!r} starts neither a gate nor a basic event.")
    return _gate(name, rest[0].text.lower(), rest[1:], parameters)


def _check_inputs_exist(definitions: Mapping[str, Definition]) -> None:
    for name, definition in definitions.items():
        for used in definition.inputs:
            if used not in definitions:
                definition.place.fail(f"{name!r} uses {used!r}, which is not defined. {suggestion(used, definitions)}")


# Basic events


def _event(name: Token, tokens: list[Token], parameters: Collection[str]) -> Definition:
    values = _attributes(name, tokens, parameters)
    law_keys = tuple(sorted(set(values) - {"dorm", "repair", *_NEUTRAL}))
    if law_keys not in _LAWS:
        laws = "; ".join(" and ".join(f"{key}=" for key in keys) for keys in _LAWS)
        name.place.fail(f"{name.text!r} needs just one of these: {laws}.")
    repair_rate = values.get("repair", sp.S.Zero)
    if "prob" in values and repair_rate != 0:
        name.place.fail(
            f"{name.text!r} has prob= and repair=. A fixed probability has no time at which to be repaired."
        )
    with name.place.building(name.text):
        life = _LAWS[law_keys](*(values[key] for key in law_keys)).named(name.text)
    return Definition(name.place, EVENT, life=life, dorm=values.get("dorm"), repair_rate=repair_rate)


def _attributes(name: Token, tokens: list[Token], parameters: Collection[str]) -> dict[str, sp.Expr]:
    values: dict[str, sp.Expr] = {}
    for key, text in _assignments(tokens):
        attribute = key.text.lower()
        is_neutral = attribute in _NEUTRAL and value_in(text, parameters, key.place) == _NEUTRAL[attribute]
        if attribute not in _ATTRIBUTES and not is_neutral:
            key.place.fail(
                f"{name.text!r} has the attribute {key.text}, which reliq does not model. "
                f"It reads {', '.join(_ATTRIBUTES)}."
            )
        if attribute in values:
            key.place.fail(f"{attribute} of {name.text!r} is given twice.")
        values[attribute] = value_in(text, parameters, key.place)
        if _is_out_of_range(attribute, values[attribute]):
            key.place.fail(f"{attribute} of {name.text!r} is out of range: {text}.")
    return values


def _assignments(tokens: list[Token]) -> Iterator[tuple[Token, str]]:
    """Each key with the text of its value, which runs up to the next key. A value has spaces only at its operators."""
    key_positions = [n - 1 for n, token in enumerate(tokens) if token.kind == EQUALS]
    for start, end in pairwise([*key_positions, len(tokens)]):
        key, pieces = tokens[start], [token.text for token in tokens[start + 2 : end]]
        complaint = "needs a value, as in lambda=0.5, or a semicolon before it."
        if not pieces:
            key.place.fail(f"{key.text!r} {complaint}")
        for left, right in pairwise(pieces):
            if not (left.endswith((*_OPERATORS, "(")) or right.startswith((*_OPERATORS, ")"))):
                key.place.fail(f"{right!r} {complaint}")
        yield key, " ".join(pieces)


def _is_out_of_range(attribute: str, value: sp.Expr) -> bool:
    """Surely so. A formula in parameters gets the benefit of the doubt, unless it is a count."""
    if attribute == "phases":
        return not (value.is_Integer and value > 0)
    if attribute in ("prob", "pdep"):
        return _is_negative(value) or _is_negative(1 - value)
    return attribute != "mean" and _is_negative(value)


def _is_negative(value: sp.Expr) -> bool:
    """sympy would deduce all that it knows of each new number, which takes longer than the rest of reading it."""
    return value.p < 0 if value.is_Rational else bool(value.is_negative)


# Gates


def _gate(name: Token, keyword: str, tokens: list[Token], parameters: Collection[str]) -> Definition:
    place, probability = name.place, sp.S.One
    if keyword == "pdep":
        probability = _pdep_probability(name, tokens, parameters)
        tokens = tokens[2:]
    inputs = tuple(token.text for token in tokens)
    vote, priority = _VOTE.fullmatch(keyword), _PRIORITY.fullmatch(keyword)
    if not (vote or priority or keyword in _OTHER_KINDS):
        known = ["and", "or", "KofN", "pand", "por", *_OTHER_KINDS]
        place.fail(f"{name.text!r} is a {keyword} gate, which reliq does not model. It reads {', '.join(known)}.")
    if not inputs or any(token.kind == EQUALS for token in tokens):
        place.fail(f"the gate {name.text!r} needs a list of inputs, and then a semicolon.")
    if vote:
        return Definition(place, VOTE, keyword, inputs, _threshold(name, vote, len(inputs)))
    if _OTHER_KINDS.get(keyword) == DEPENDENCY:
        if len(inputs) < 2:
            place.fail(f"{name.text!r} needs a trigger, and then the events that it fails.")
        return Definition(place, DEPENDENCY, keyword, inputs, probability=probability)
    if len(set(inputs)) < len(inputs):
        place.fail(f"{name.text!r} lists an input twice, and a {keyword} gate gives that no meaning.")
    if priority:
        return Definition(place, priority["kind"], keyword, inputs, 1 if priority["exclusive"] else 0)
    return Definition(place, _OTHER_KINDS[keyword], keyword, inputs)


def _pdep_probability(name: Token, tokens: list[Token], parameters: Collection[str]) -> sp.Expr:
    """From the two tokens after the keyword: an equals sign and a value."""
    if len(tokens) < 2 or tokens[0].kind != EQUALS:
        name.place.fail(f"{name.text!r} needs a probability, as in pdep=0.5.")
    probability = value_in(tokens[1].text, parameters, name.place)
    if _is_out_of_range("pdep", probability):
        name.place.fail(f"pdep of {name.text!r} is out of range: {probability}.")
    return probability


def _threshold(name: Token, vote: re.Match[str], count: int) -> int:
    """How many of the ``count`` inputs of a static gate must fail."""
    keyword = vote.group()
    if keyword == "and":
        return count
    if keyword == "or":
        return 1
    threshold = int(vote["k"] or vote["at_least"])
    if int(vote["n"] or count) != count or not 1 <= threshold <= count:
        name.place.fail(f"{name.text!r} is {keyword}, but has {count} inputs.")
    return threshold
