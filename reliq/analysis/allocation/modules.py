"""A system as a tree of gates over independent modules, each with its candidates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliq.analysis.allocation.candidates import Candidates, affordable, unbeaten
from reliq.analysis.allocation.measures import Measure, hazard_of
from reliq.analysis.allocation.option import Catalogue
from reliq.analysis.allocation.resources import Resources
from reliq.arithmetic import FLOATS, Array
from reliq.errors import ReliqError
from reliq.model.base import Model
from reliq.model.blocks.structures import Parallel, Series
from reliq.model.core.tree import fold, walk
from reliq.model.inspection import gate_of, names_inside, pieces_of, shares_parts, state_over, width_of
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.repair.crews import gains_from_crews, with_a_crew_each
from reliq.numeric.tails import Tails, TailsLogic

_MOST_BUILT = 500
"""Designs of a module with several places that are computed beforehand."""
_AT_ONCE, _SAMPLES = 400_000, 24
_IN_SERIES = Series(Fixed(1))


@dataclass(frozen=True, eq=False)
class Branch:
    gate: Any
    inputs: Sequence["Branch | Candidates"]

    def over(self, hazards: Sequence[Array]) -> Array:
        """Its -ln R from that of each input."""
        if isinstance(self.gate, Series) and self.is_associative:
            return sum(hazards[1:], hazards[0])
        arrays = np.broadcast_arrays(*hazards)
        flat, batch, found = [x.ravel() for x in arrays], max(_AT_ONCE // (width_of(self.gate) + len(arrays)), 64), []
        for start in range(0, max(arrays[0].size, 1), batch):
            states = [Tails(np.exp(-(x := row[start : start + batch])), -np.expm1(-x)) for row in flat]
            found.append(hazard_of(state_over(self.gate, TailsLogic(FLOATS, len(x)), states)))
        return np.concatenate(found).reshape(arrays[0].shape)

    @property
    def is_associative(self) -> bool:
        """Whether its inputs can be taken in groups."""
        return isinstance(self.gate, Series | Parallel) and not shares_parts(self.gate)


Tree = Branch | Candidates


def inputs_of(tree: Tree) -> Sequence[Tree]:
    return tree.inputs if isinstance(tree, Branch) else ()


def leaves_of(tree: Tree) -> list[Candidates]:
    return [x for x in walk(tree, inputs_of) if isinstance(x, Candidates)]  # type: ignore[arg-type]


def hazard_with(tree: Tree, hazard_of_leaf: Callable[[Any], Array]) -> Array:
    return fold(tree, inputs_of, lambda x, below: x.over(below) if isinstance(x, Branch) else hazard_of_leaf(x))


def merged(tree: Tree, limits: Array, most: int) -> Tree:
    """Dynamic programming (Kettelle, 1962): a gate becomes one module with its unbeaten designs, while they are few."""

    def joined(branch: Branch, inputs: Sequence[Any]) -> Candidates | None:
        if not all(isinstance(x, Candidates) for x in inputs):
            return None
        if (ways := affordable([x.uses for x in inputs], limits, most // inputs[0].hazard.shape[1])) is None:
            return None
        rows, uses = ways
        hazard = branch.over([x.hazard[row] for x, row in zip(inputs, rows.T, strict=True)])
        kept = unbeaten(uses, hazard)
        picks = np.hstack([x.picks[row] for x, row in zip(inputs, rows[kept].T, strict=True)])
        return Candidates(sum((x.places for x in inputs), ()), picks, uses[kept], hazard[kept])

    def simplified(node: Tree, inputs: list[Tree]) -> Tree:
        if not isinstance(node, Branch):
            return node
        if not node.is_associative:
            return whole if (whole := joined(node, inputs)) is not None else Branch(node.gate, inputs)
        groups = inputs[:1]
        for other in inputs[1:]:
            pair = joined(node, [groups[-1], other])
            groups[-1:] = [groups[-1], other] if pair is None else [pair]
        return Branch(node.gate, groups) if groups[1:] else groups[0]

    return fold(tree, inputs_of, simplified)


class Modules:
    """``tree`` gives the system's -ln R from its modules'. Unless ``is_exact``, that is only a lower bound."""

    def __init__(self, system: Any, catalogue: Catalogue, resources: Resources, measure: Measure) -> None:
        self._catalogue, self._resources, self._measure = catalogue, resources, measure
        self._designs: dict[Candidates, list[Any]] = {}
        free = with_a_crew_each(system)
        self.is_exact = free is system
        tree = self._split(free) if self._are_apart(system) else self._unknown(list(catalogue.options))
        if free is not system and not all(gains_from_crews(x) for row in self._designs.values() for x in row):
            tree = self._unknown(list(catalogue.options))
        measure.prepare(lambda times: self._sample(tree, times), system)
        self.tree = fold(tree, inputs_of, self._filled)

    def _filled(self, node: Tree, inputs: list[Tree]) -> Tree:
        if isinstance(node, Branch):
            return Branch(node.gate, inputs)
        leaf = replace(node, hazard=self._hazards(node, self._measure.times))
        return leaf[unbeaten(leaf.uses, leaf.hazard)] if self.is_exact else leaf

    def _are_apart(self, system: Any) -> bool:
        """False if an option reaches past its place, or shares a part with what is outside it."""
        seen = set(system.names)
        for place, piece in {x.name: x for x in walk(system) if x.name and x.name in self._catalogue.options}.items():
            own = names_inside(piece)
            brought = {name for model in self._catalogue.models(place) for name in names_inside(model)} - set(own)
            if brought & seen or self._catalogue.named_by(place) - brought - {place, *own}:
                return False
            seen |= brought
        return True

    def _split(self, system: Any) -> Tree:
        Visit = tuple[Any, list[str]]

        def below(visit: Visit) -> list[Visit]:
            piece, places = visit
            if not places or gate_of(piece).name in places:
                return []
            wanted = set(places)
            visits = [(x, [name for name in x.names if name in wanted]) for x in pieces_of(piece)]
            return visits if sorted(name for _, own in visits for name in own) == sorted(places) else []

        def built(visit: Visit, inputs: list[Tree]) -> Tree:
            return Branch(gate_of(visit[0]), inputs) if inputs else self._module(*visit)

        return fold((system, list(self._catalogue.options)), below, built)

    def _module(self, piece: Any, places: list[str]) -> Tree:
        uses = [self._resources.uses[place] for place in places]
        ways = affordable(uses, self._resources.limits, max([_MOST_BUILT, *map(len, uses)]))
        if ways is None or not len(ways[0]):
            return self._unknown(places)
        leaf = Candidates(tuple(places), *ways, np.empty(0))
        self._designs[leaf] = [self._built(piece, dict(zip(places, x, strict=True))) for x in leaf.picks.tolist()]
        return leaf

    def _built(self, piece: Any, picks: Mapping[str, int]) -> Any:
        if len(picks) == 1 and isinstance(piece, Model) and (pick := picks.get(piece.name or "")):
            change = self._catalogue.options[piece.name or ""][pick - 1].change
            if isinstance(change, Model):  # thousands of these are usual, and need no copy
                return change
        with self._catalogue.blaming(picks):
            return self._catalogue.built(piece, picks)

    def _unknown(self, places: list[str]) -> Tree:
        """A module that is taken never to fail, so that each of its designs has to be computed in the whole system."""
        self.is_exact = False
        uses = [self._resources.uses[place] for place in places]
        leaves = [
            Candidates((p,), np.arange(len(x))[:, None], x, np.empty(0)) for p, x in zip(places, uses, strict=True)
        ]
        return Branch(_IN_SERIES, leaves)

    def _hazards(self, leaf: Candidates, times: Array) -> Array:
        designs = self._designs.get(leaf)
        try:
            return self._measure.hazards(designs, times) if designs else np.zeros((len(leaf), len(times)))
        except ReliqError:
            for design, picks in zip(designs or (), leaf.picks.tolist(), strict=True):
                with self._catalogue.blaming(dict(zip(leaf.places, picks, strict=True))):
                    self._measure.hazards([design], times)
            raise

    def _sample(self, tree: Tree, times: Array) -> Array:
        random, count = np.random.default_rng(0), max(_SAMPLES, *map(len, leaves_of(tree)))

        def some(leaf: Candidates) -> Array:
            hazard = self._hazards(leaf, times)
            return np.vstack([hazard.min(axis=0), hazard.max(axis=0), hazard[random.permutation(count) % len(leaf)]])

        return hazard_with(tree, some)
