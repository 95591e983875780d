"""The part of a fault tree in which the order of failures matters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from reliq.arithmetic import Array
from reliq.markov.chain import Chain
from reliq.model.blocks.chained import BY_ITS_CHAIN, Chained
from reliq.model.core.account import Account
from reliq.model.core.node import Draws, Node
from reliq.model.core.parameters import NON_NEGATIVE, PROBABILITY, Constraint, readable, source
from reliq.model.dynamic_trees.elements import (
    ALWAYS,
    DEPENDENCY,
    EVENT,
    GATES,
    MUTEX,
    PAND,
    PRIORITY_GATES,
    RESTRICTIONS,
    SPARE,
    VOTE,
    Element,
    below,
)
from reliq.model.dynamic_trees.playing import played
from reliq.model.dynamic_trees.states import sensitive_events, tree_chain
from reliq.model.dynamics.phases import phases_of
from reliq.model.dynamics.states import chain_until_failure
from reliq.model.lifetimes.fixed import Fixed
from reliq.report.document import Sketch, Text, inlines


class _Layout(NamedTuple):
    elements: tuple[tuple[object, ...], ...]
    """The events first, and each of the others after its inputs."""
    top: int


class DynamicTree(Chained):
    """Made by ``read``. Its children are the events' lives, and its parameters are their dormancy factors and then the
    probabilities of its dependencies."""

    _options: _Layout
    _option_fields = _Layout

    @cached_property
    def _elements(self) -> list[Element]:
        return [Element._make(fields) for fields in self._options.elements]

    @cached_property
    def _values(self) -> dict[int, sp.Expr]:
        valued = [n for n, element in enumerate(self._elements) if element.kind in (EVENT, DEPENDENCY)]
        return dict(zip(valued, self._parameters, strict=True))

    @property
    def _inner_parts(self) -> Sequence[Node]:
        return self._children

    def _constraints(self) -> Iterable[Constraint]:
        for number, value in self._values.items():
            is_event = number < len(self._children)
            yield ("each dorm", value, NON_NEGATIVE) if is_event else ("each pdep", value, PROBABILITY)

    def _proper(self) -> bool:
        return super()._proper() and not any(x.kind in (*PRIORITY_GATES, *RESTRICTIONS) for x in self._elements)

    @property
    def _own_chain(self) -> Chain:
        lives = [phases_of(life.named(None), chain_until_failure) for life in self._children]
        return tree_chain(self._elements, self._options.top, lives, self._values)

    def _draw(self, draws: Draws) -> Array:
        return played(self._elements, self._options.top, self._children, self._values, draws)

    def _word(self, number: int) -> str:
        """As in a Galileo file."""
        kind, _, inputs, setting, _ = self._elements[number]
        if kind == VOTE:
            return "or" if setting == 1 else "and" if setting == len(inputs) else f"{setting}of{len(inputs)}"
        if kind == DEPENDENCY:
            return "fdep" if self._values[number] == 1 else f"pdep={source(self._values[number])}"
        return kind + "-excl" * setting

    def _label(self, number: int) -> str:
        name = self._children[number].name if number < len(self._children) else self._elements[number].name
        return name or f"gate {number + 1 - len(self._children)}"

    def _waits(self, event: int) -> bool:
        return self._elements[event].wakes_with != ALWAYS

    def _call(self, children: list[str]) -> str:
        gates = [
            " ".join([self._label(n), self._word(n), *map(self._label, element.inputs)])
            for n, element in enumerate(self._elements)
            if element.inputs
        ]
        events = [life + f" dorm={source(self._values[n])}" * self._waits(n) for n, life in enumerate(children)]
        return f"<dynamic tree: {'; '.join([*gates[::-1], *events])}>"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        elements, top = self._elements, self._options.top
        uses = Counter(n for element in elements if element.kind in GATES for n in element.inputs)
        drawn, sketches, aside = set(below(elements, [top])), list(children), []
        for number, element in enumerate(elements):
            if element.kind in GATES:
                sketches.append(self._gate_sketch(number, tuple(sketches[n] for n in element.inputs)))
            elif element.kind != EVENT:
                unseen = [n for n in element.inputs if n not in drawn]
                drawn.update(below(elements, [number]))
                sketches.append(Sketch("aside", element.name or "", self._rule_in_words(number)))
                aside.append(replace(sketches[-1], children=tuple(sketches[n] for n in unseen)))
            elif self._waits(number):
                dormancy = (", " * bool(children[number].detail), "dorm = ", readable(self._values[number]))
                sketches[number] = replace(children[number], detail=(*inlines(children[number].detail), *dormancy))
            if uses[number] > 1:
                sketches[number] = replace(sketches[number], style="shared")
        aside += [sketches[n] for n, x in enumerate(elements) if x.kind == SPARE and n not in drawn]
        whole = replace(sketches[top], label="")
        return Sketch("dynamic", children=(whole, *aside)) if aside else whole

    def _gate_sketch(self, number: int, inputs: tuple[Sketch, ...]) -> Sketch:
        kind, name, _, setting, _ = self._elements[number]
        if kind == SPARE:
            return Sketch("standby", name or "", "spare gate", inputs)
        if kind in PRIORITY_GATES:
            rule = "PAND: fails if all fail, in this order" if kind == PAND else "POR: fails if 1 is the first to fail"
            places = tuple(str(n + 1) for n in range(len(inputs)))
            return Sketch("parallel", name or "", rule + ", with no tie" * setting, inputs, places)
        if setting in (1, len(inputs)):
            return Sketch("series" if setting == 1 else "parallel", name or "", children=inputs)
        return Sketch("vote", name or "", f"{len(inputs) - setting + 1} of {len(inputs)}", inputs)

    def _rule_in_words(self, number: int) -> Text:
        element = self._elements[number]
        first, *others = map(self._label, element.inputs)
        if element.kind in RESTRICTIONS:
            rule = "MUTEX: at most one fails of" if element.kind == MUTEX else "SEQ: can fail only in the order"
            return f"{rule} {', '.join([first, *others])}"
        effect, chance = f"{first} fails {', '.join(others)}", self._values[number]
        return f"FDEP: {effect}" if chance == 1 else (f"PDEP: {effect}, with probability ", readable(chance))

    def _account(self) -> Account:
        return Account(
            (" is a dynamic fault tree. A state leaves out what cannot matter, and stands for all with its future.",),
            "block",
            transform_rule=BY_ITS_CHAIN,
            meanings={"each dorm": "dormancy factor", "each pdep": "probability that a dependency acts"},
        )


def dynamic_tree(
    elements: Sequence[Element], top: int, lives: Sequence[Node], values: Sequence[sp.Expr]
) -> DynamicTree:
    """Refuses at once a tree whose life depends on the order of simultaneous failures."""
    tree = DynamicTree._assembled(lives, values, (tuple(map(tuple, elements)), top))
    forced = {n for element in elements for n in element.dependents}
    forced |= {n for n, life in enumerate(lives) if isinstance(life, Fixed) and life.unreliability() != 0}
    spares = Counter(n for element in elements if element.kind == SPARE for n in element.inputs)
    may_race = max(spares.values(), default=0) > 1 and any(elements[n].inputs for n in spares)
    if may_race or len(forced & sensitive_events(elements)) > 1:
        _ = tree._chain
    return tree
