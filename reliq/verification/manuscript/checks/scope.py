"""What the paper has defined, as seen from one of its statements.

Any chain that starts with a name defines it, as u = x^2 and F(x) = 1 - e^(-u) do. One that ends in a number also gives
the name a *value*. Papers reuse their letters, so a name may have many definitions. The nearest is the likeliest, and
its ``Reach`` says how far it can be trusted.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.notation.chains import Numeral
from reliq.notation.terms import Decimal, exact
from reliq.symbolic.symbols import name_of
from reliq.verification.manuscript.checks.entries import TERMS, Entry, failure, functions_in, is_named
from reliq.verification.manuscript.checks.sentences import ends_sentence

_EXPLAINING = re.compile(r"\b(?:where|with|in which|here|où|avec|onde|em que|donde|wobei)\b", re.IGNORECASE)
_LONGEST_EXPLANATION = 500


class Reach(IntEnum):
    SENTENCE = 0
    """The statement's own sentence, with a "where" that follows it."""
    EPISODE = 1
    """Earlier in the same section, and in the same example or exercise."""
    SECTION = 2
    PAPER = 3


class Definition(NamedTuple):
    key: sp.Expr
    meaning: sp.Expr | None
    """None if it cannot be read. It then still hides the definitions before it."""
    entry: Entry
    is_value: bool = False
    is_alternative: bool = False
    """Whether it is an earlier side of its chain, or a second reading."""


def family(node: sp.Basic) -> str:
    """What definitions are filed under: p for p, p_i, p[k - 1] and p(t), and the class of a term such as E[X]."""
    if isinstance(node, TERMS):
        return type(node).__name__
    name = node.func.__name__ if isinstance(node, AppliedUndef) else name_of(node)
    return name.partition("_")[0] or name


def decimal_of(numeral: Numeral) -> sp.Expr:
    """As a decimal of the same precision, unless it is whole."""
    value, last_place = numeral
    if last_place == 1:
        return value
    return sp.sign(value) * Decimal(f"{abs(value) / last_place}e{round(math.log10(last_place))}")


def _keys(entry: Entry) -> Iterator[tuple[sp.Expr, sp.Lambda]]:
    """Each name that it defines, with the way from the chain's value to the name's. So ln L = a gives L = e^a."""
    x = sp.Dummy()
    for side in entry.names:
        yield from ((reading, sp.Lambda(x, x)) for reading in side.readings[:1])
    first = entry.sides[len(entry.names)].readings[:1] if len(entry.equals) > 1 else []
    for head in first:
        if isinstance(head, sp.log) and is_named(head.args[0]):
            yield head.args[0], sp.Lambda(x, sp.exp(x))
        elif head.is_Pow and head.exp == 2 and head.base.is_Symbol and head.base.name.startswith("sigma"):
            yield head.base, sp.Lambda(x, sp.sqrt(x))


def _definitions(entry: Entry) -> Iterator[Definition]:
    if len(entry.sides) == 2 and re.search(r"\\(?:to|rightarrow)(?![a-z])", entry.display.text):
        name, limit = entry.sides  # "as a → 1" sets a special case, as "for a = 1" does
        if limit.sign == "other" and limit.numeral and name.readings and name.readings[0].is_Symbol:
            yield Definition(name.readings[0], decimal_of(limit.numeral), entry, is_value=True)
    for key, solved in _keys(entry):
        sides = [x for x in entry.equals if not any(reading.has(key) for reading in x.readings)]
        numbers = [x.numeral for x in sides if x.numeral]
        if numbers:
            yield Definition(key, solved(decimal_of(numbers[-1])), entry, is_value=True)
        worked = [x for x in reversed(sides) if not x.numeral]
        worked.sort(key=lambda side: side is not entry.formula)
        meanings = [solved(reading) for side in worked for reading in side.readings]
        for n, meaning in enumerate(meanings):
            is_value = not exact(meaning).free_symbols and not functions_in(meaning)
            yield Definition(key, meaning, entry, is_value, is_alternative=n > 0 or (is_value and bool(numbers)))
        if not numbers and not meanings and entry.problem:
            yield Definition(key, None, entry)
    for setting in (x for x in entry.stated if isinstance(x, sp.Eq) and x.lhs.is_Symbol and x.rhs.is_number):
        yield Definition(setting.lhs, setting.rhs, entry, is_value=True)


class Scope:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self._by_family: dict[str, list[Definition]] = defaultdict(list)
        self.failures: dict[Entry, str] = {}
        """Why an entry defines nothing, if reading its definitions failed."""
        for entry in entries:
            try:
                found = list(_definitions(entry))
            except Exception as error:  # no formula may end the run
                self.failures[entry] = failure(error)
                continue
            for definition in found:
                self._by_family[family(definition.key)].append(definition)
        self.sentence_of = cache(self._sentence_of)
        self.definitions = cache(self._nearest_first)

    def _sentence_of(self, entry: Entry) -> range:
        """The positions of the entries in its sentence. Those after it count from a "where", or in its own display."""
        entries, start, stop = self.entries, entry.position, entry.position + 1
        if not entry.sides:  # a table's place
            return range(0)
        while start > 0 and not ends_sentence(entries[start - 1].display.text, entries[start].gap):
            if entries[start - 1].episode != entry.episode:
                break
            start -= 1
        is_explaining = False
        for other in entries[stop:]:
            if other.display is not entry.display:
                opens = not is_explaining and _EXPLAINING.search(other.gap[:_LONGEST_EXPLANATION])
                if other.episode != entry.episode or ends_sentence("", other.gap):
                    break
                if not (opens or is_explaining):
                    break
                is_explaining = True
            stop += 1
        return range(start, stop)

    def reach(self, other: Entry, entry: Entry) -> Reach:
        if other.position in self.sentence_of(entry):
            return Reach.SENTENCE
        if other.display.section != entry.display.section:
            return Reach.PAPER
        return Reach.EPISODE if other.episode == entry.episode and other.position < entry.position else Reach.SECTION

    def _nearest_first(self, name: str, entry: Entry) -> list[tuple[Definition, Reach]]:
        """Those of one family. A later one counts only within the section, and an entry does not define itself."""

        def order(found: tuple[Definition, Reach]) -> tuple[bool, bool, int]:
            definition, reach = found
            distance = entry.position - definition.entry.position
            explains = distance <= 0 and reach == Reach.SENTENCE
            return not explains, distance < 0, abs(distance)

        own_keys = {key for key, _ in _keys(entry)}
        found = [(x, self.reach(x.entry, entry)) for x in self._by_family.get(name, ())]
        found = [(x, reach) for x, reach in found if reach < Reach.PAPER or x.entry.position < entry.position]
        return sorted(((x, reach) for x, reach in found if x.entry is not entry or x.key not in own_keys), key=order)

    def definitions_of(self, name: sp.Expr, entry: Entry) -> list[tuple[Definition, Reach]]:
        """Those by a formula, and of just that name."""
        found = self.definitions(family(name), entry) if is_named(name) else []
        return [
            (x, reach)
            for x, reach in found
            if not x.is_value and (x.key == name or x.key.args and x.key.func == name.func)
        ]

    def prose_between(self, first: Entry, second: Entry) -> str:
        low, high = sorted((first.position, second.position))
        return " # ".join(entry.gap for entry in self.entries[low + 1 : high + 1])

    def sums_to_one(self) -> list[sp.Eq]:
        """The equations such as p + q = 1. A formula may rely on one wherever it stands."""
        found = []
        for entry in self.entries:
            found += [x for x in entry.stated if isinstance(x, sp.Eq) and not x.lhs.is_Symbol]
            if len(entry.sides) == 2 and all(x.readings for x in entry.sides) and entry.sides[1].sign == "=":
                found.append(sp.Eq(*(exact(x.readings[0]) for x in entry.sides), evaluate=False))
        plain = (x for x in found if x.rhs == 1 and isinstance(x.lhs, sp.Add | sp.Sum) and x.lhs.free_symbols)
        return list(dict.fromkeys(x for x in plain if not functions_in(x) and not x.has(sp.Integral, sp.oo, sp.Pow)))
