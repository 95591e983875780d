"""Which events of a Galileo tree wait as spares, what wakes them, and how fast they age until then."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice

import sympy as sp

from reliq.formats.galileo.statements import Definition
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    EVENT,
    GATES,
    PRIORITY_GATES,
    SPARE,
    VOTE,
    Element,
    below,
    reached,
    watchers_of,
)
from reliq.model.lifetimes.fixed import Fixed

DEFAULT_DORM = {"csp": sp.S.Zero, "hsp": sp.S.One}


def _no_factor(word: str) -> str:
    reading = f"reliq takes dorm={DEFAULT_DORM[word]}; whatever the gate, Storm takes 1 and DFTCalc 0."
    return f"is a spare of a {word} gate, and has no dorm=. {reading}"


def _may_be_hot(elements: Sequence[Element], definitions: Sequence[Definition], spares: Sequence[int]) -> bool:
    inside = (definitions[n] for n in below(elements, spares))
    return all(own.value in (None, 1) for own in inside if own.kind == EVENT and not isinstance(own.life, Fixed))


def with_hot_gates_static(elements: Sequence[Element], definitions: Sequence[Definition]) -> list[Element]:
    """An hsp gate with no rival for its inputs is an AND. As one, its inputs may share events."""
    watchers, gates = watchers_of(elements), [n for n, element in enumerate(elements) if element.kind == SPARE]
    uses = Counter(x for gate in gates for x in elements[gate].inputs)
    changed = list(elements)
    for gate in (n for n in gates if definitions[n].word == "hsp"):
        inputs, inside = elements[gate].inputs, set(below(elements, [gate]))
        shared = [n for n in inside - {gate} if len(watchers[n]) > 1]
        # Within a dormant spare, it must not become a link to what is outside that.
        heads = [n for n in reached([gate], watchers.__getitem__) if n in uses] if shared else []
        is_apart = not heads or set(below(elements, heads[:1])).issuperset(x for n in shared for x in watchers[n])
        if shared and is_apart and all(uses[x] == 1 for x in inputs) and _may_be_hot(elements, definitions, inputs[1:]):
            changed[gate] = elements[gate]._replace(kind=VOTE, setting=len(inputs))
            unstated = (n for n in below(elements, inputs[1:]) if definitions[n].life and definitions[n].value is None)
            for event in islice(unstated, 1):
                definitions[event].place.warn(f"{elements[event].name!r} {_no_factor('hsp')}")
    return changed


class Dormancy:
    """A spare module is an input of a spare gate with all that the other gates join to it, above or below. One that
    holds the top is active from the start, and so is whatever is in none."""

    def __init__(self, elements: Sequence[Element], definitions: Sequence[Definition], top: int) -> None:
        self._elements, self._definitions = elements, definitions
        self._doubted: set[str] = set()
        self._watchers = watchers_of(elements)
        self._gates_of = [[x for x in own if elements[x].kind == SPARE] for own in self._watchers]
        self._module: dict[int, int] = dict.fromkeys(self._joined(top), ALWAYS)
        for head in (n for n, gates in enumerate(self._gates_of) if gates):
            self._check_spare(head)
            if head not in self._module:
                self._module |= dict.fromkeys(self._joined(head), head)
            elif self._module[head] != ALWAYS:
                both = f"{elements[self._module[head]].name!r} and {elements[head].name!r}"
                definitions[head].place.fail(f"{both} are inputs of spare gates, and overlap. Link them by an fdep.")

    def _joined(self, start: int) -> list[int]:
        def joins(number: int) -> bool:
            return self._elements[number].kind in GATES and self._elements[number].kind != SPARE

        return reached([start], lambda n: [*self._elements[n].inputs * joins(n), *filter(joins, self._watchers[n])])

    def _is_primary(self, head: int) -> bool:
        return any(self._elements[gate].inputs[0] == head for gate in self._gates_of[head])

    def _check_spare(self, head: int) -> None:
        inside = below(self._elements, [head])
        if not self._is_primary(head) and any(self._elements[n].kind in PRIORITY_GATES for n in inside):
            reading = "If it can no longer fail, it keeps its gate working for ever; Storm may drop it."
            self._doubt(head, "priority", f"is a spare with a priority gate in it. {reading}")
        if len(self._gates_of[head]) > 1 and self._is_primary(head):
            gates = " and ".join(repr(self._elements[gate].name) for gate in self._gates_of[head][:2])
            self._definitions[self._gates_of[head][1]].place.fail(
                f"{self._elements[head].name!r} serves both {gates}, but is a primary. Only a spare can be shared."
            )

    def _is_hot(self, head: int) -> bool:
        """Then it runs whenever its gate does."""
        words = {self._definitions[gate].word for gate in self._gates_of[head]}
        return words == {"hsp"} and _may_be_hot(self._elements, self._definitions, [head])

    def wakes_with(self, number: int) -> int:
        """The spare whose call wakes it."""
        head, passed = self._module.get(number, ALWAYS), []
        while head != ALWAYS and (self._is_primary(head) or self._is_hot(head)):
            if head in passed:
                gate, name = self._gates_of[head][0], self._elements[head].name
                self._doubt(gate, "loop", f"is in the spare module of its own input {name!r}, so it is never active.")
                break
            passed.append(head)
            outer = {self._module.get(gate, ALWAYS) for gate in self._gates_of[head]}
            if len(outer) > 1:
                break
            head = outer.pop()
        return head

    def _doubt(self, number: int, kind: str, message: str) -> None:
        """Once for each kind."""
        if kind not in self._doubted:
            self._doubted.add(kind)
            self._definitions[number].place.warn(f"{self._elements[number].name!r} {message}")

    def factor(self, event: int) -> sp.Expr:
        """What multiplies its rate while it is dormant."""
        stated, head = self._definitions[event].value, self.wakes_with(event)
        if isinstance(self._definitions[event].life, Fixed):
            return sp.Integer(head == ALWAYS)
        own = self._module.get(event, ALWAYS) if head == ALWAYS else head
        gates = [] if own == ALWAYS or self._is_primary(own) else self._gates_of[own]
        words = sorted({self._definitions[gate].word for gate in gates})
        if stated is not None:
            for word in (word for word in words if DEFAULT_DORM.get(word, stated) != stated):
                self._doubt(event, "both", f"has dorm={stated} under a {word} gate. As in Storm, dorm= counts.")
            return sp.S.One if head == ALWAYS else stated
        if words in (["csp"], ["hsp"]):
            self._doubt(event, words[0], _no_factor(words[0]))
            return DEFAULT_DORM[words[0]]
        if head != ALWAYS:
            self._definitions[gates[0] if gates else event].place.fail(
                f"the spare {self._elements[event].name!r} has no dorm=, and tools differ on the default. State it."
            )
        return sp.S.One
