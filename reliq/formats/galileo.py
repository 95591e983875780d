"""Galileo fault trees (``.dft``): static gates, and hot, warm and cold spares."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import sympy as sp

from reliq.errors import ModelError, ReadError
from reliq.formats.fault_tree import Event, FaultTree, failing_at
from reliq.formats.numbers import not_a_number, number_in
from reliq.model.base import Model
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import Parallel
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/|\#[^\n]*)|["“](?P<name>[^"“”\n]*)["”]|(?P<sign>[;=])
    |(?P<word>(?:[^\s;="“”/]|/(?![/*]))+)""",
    re.DOTALL | re.VERBOSE,
)
_DORMANCY = {"csp": 0, "hsp": 1, "wsp": None, "spare": None}
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "repair": 0}
"""Attributes that are read only at the value at which they change nothing."""


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def _statements(text: str, tree: FaultTree) -> Iterator[list[_Token]]:
    position, line = 0, 1
    statement: list[_Token] = []
    while position < len(text):
        found = _TOKEN.match(text, position)
        if found is None or found.lastgroup is None:
            tree.fail(line, f"the {'comment' if text[position] == '/' else 'quotation mark'} here is never closed.")
        if found[0] == ";":
            yield from filter(None, [statement])
            statement = []
        elif found.lastgroup != "skip":
            statement.append(_Token(found.lastgroup, found[found.lastgroup], line))
        position, line = found.end(), line + found[0].count("\n")
    if statement:
        tree.fail(statement[0].line, "the last statement has no closing semicolon. Is the file complete?")


class _Reader:
    def __init__(self, source: str) -> None:
        self.tree = FaultTree(source)
        self._attributes: dict[str, dict[str, sp.Expr]] = {}
        self._spare_of: dict[str, str] = {}

    def leaf(self, name: _Token, rest: list[_Token]) -> None:
        values: dict[str, sp.Expr] = {}
        for start in range(0, len(rest), 3):
            key, *given = rest[start : start + 3]
            if len(given) < 2 or given[0].kind != "sign":
                self.tree.fail(key.line, f"{key.text!r} needs a value, as in lambda=0.5, or a semicolon before it.")
            word, value = key.text.lower(), number_in(given[1].text)
            if word not in ("lambda", "prob", "dorm") and (word not in _NEUTRAL or value != _NEUTRAL[word]):
                self.tree.fail(
                    key.line,
                    f"{name.text!r} has the attribute {key.text}, which reliq does not model. "
                    "It reads lambda, prob and dorm.",
                )
            if value is None:
                self.tree.fail(key.line, not_a_number(given[1].text))
            if word in values or value < 0 or (word == "prob" and value > 1):
                self.tree.fail(
                    key.line,
                    f"{word} of {name.text!r} is "
                    + ("given twice." if word in values else f"out of range: {given[1].text}."),
                )
            values[word] = value
        if ("lambda" in values) == ("prob" in values):
            self.tree.fail(name.line, f"{name.text!r} needs lambda= or prob=, and only one of them.")
        self._attributes[name.text] = values
        life = Exponential(values["lambda"]) if values.get("lambda") else Fixed(unreliability=values.get("prob", 0))
        self.tree.define(Event(name.text, name.line, (), lambda _: life))

    def gate(self, name: _Token, kind: _Token, rest: list[_Token]) -> None:
        word, inputs = kind.text.lower(), tuple(token.text for token in rest)
        vote = re.fullmatch(r"([0-9]{1,6})of([0-9]{1,6})|vot([0-9]{1,6})", word)
        if not vote and word not in ("and", "or", *_DORMANCY):
            self.tree.fail(
                kind.line,
                f"{name.text!r} is a {kind.text} gate, which reliq does not model. "
                "It reads and, or, KofN, csp, wsp and hsp.",
            )
        if not inputs or any(token.kind == "sign" for token in rest):
            self.tree.fail(name.line, f"the gate {name.text!r} needs a list of inputs, and then a semicolon.")
        if vote and vote[2] and int(vote[2]) != len(inputs):
            self.tree.fail(name.line, f"{name.text!r} is {word}, but has {len(inputs)} inputs.")
        if word in _DORMANCY:
            for unit in inputs:
                if unit in self._spare_of:
                    self.tree.fail(
                        name.line,
                        f"{unit!r} serves both {self._spare_of[unit]!r} and {name.text!r}. "
                        "reliq cannot treat a shared spare exactly.",
                    )
                self._spare_of[unit] = name.text
            build = partial(self._spares, word, inputs)
        else:
            build = partial(failing_at, int(vote[1] or vote[3]) if vote else len(inputs) if word == "and" else 1)
        self.tree.define(Event(name.text, name.line, inputs, build))

    def _leaves(self, name: str) -> list[str]:
        return [event.name for event in self.tree.ordered([name]) if not event.inputs]

    def _spares(self, word: str, names: tuple[str, ...], units: list[Model]) -> Model:
        dormant: list[Model | None] = []
        for name in names[1:]:
            rates = {
                leaf: self._attributes[leaf] for leaf in self._leaves(name) if self._attributes[leaf].get("lambda")
            }
            factors = {own.get("dorm", _DORMANCY[word]) for own in rates.values()} or {_DORMANCY[word] or 0}
            if None in factors:
                raise ModelError(f"its warm spare {name!r} has no dorm=, and tools differ on the default. State it.")
            if _DORMANCY[word] is not None and factors != {_DORMANCY[word]}:
                raise ModelError(
                    f"{word} means dorm={_DORMANCY[word]}, but its spare {name!r} says otherwise, and tools differ "
                    "on which wins. Change the gate to wsp, or take dorm= off."
                )
            if name not in self._attributes and word != "hsp" and factors != {0}:
                raise ModelError(
                    f"its spare {name!r} is a gate. reliq reads that for cold and hot spares, not warm ones."
                )
            rate = rates[name]["lambda"] * factors.pop() if name in rates else 0
            dormant.append(Exponential(rate) if rate else None)
        if word == "hsp" or len(units) == 1:
            return Parallel(*units)
        return Standby(*units, dormant=dormant if any(dormant) else None)


def read_galileo(text: str, source: str, top: str | None) -> Model:
    reader, declared = _Reader(source), None
    for first, *rest in _statements(text, reader.tree):
        if first.kind == "word" and first.text.lower() == "toplevel":
            if declared is not None or len(rest) != 1:
                reader.tree.fail(first.line, "toplevel takes one name and a semicolon, once in a file.")
            declared = rest[0].text
        elif len(rest) > 1 and rest[1].kind == "sign":
            reader.leaf(first, rest)
        elif rest and rest[0].kind == "word" and first.text != "param":
            reader.gate(first, rest[0], rest[1:])
        else:
            reader.tree.fail(first.line, f"{first.text[:40]!r} starts neither a gate nor a basic event.")
    if declared is None and top is None:
        raise ReadError(f'{source} has no line such as: toplevel "System";')
    return reader.tree.model(declared if top is None else top)
