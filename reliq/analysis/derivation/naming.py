"""Which blocks of a model are alike, what each is called, and what its reliability is named."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy as sp

from reliq.analysis.derivation import sentences
from reliq.analysis.derivation.script import Script, in_words, marked
from reliq.errors import LimitError
from reliq.model.base import Model
from reliq.model.blocks.hazard_transforms import Powered, Repaired
from reliq.model.blocks.repeat import Repeat
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import Parallel, count_of
from reliq.model.core import tree
from reliq.report.document import Text
from reliq.symbolic.symbols import name_of

MOST_BLOCKS = 300


def inputs_of(block: Model) -> Sequence[Model]:
    return block._children if isinstance(block, Standby) else block._operands


def template_of(block: Model) -> Model:
    return block._children[0] if isinstance(block, Repeat) else block


def standby_mark(group: Standby) -> str:
    """The letters of this literature: cold, warm, and cold behind an imperfect switch."""
    is_perfect = group._switch.probability == 1 and not any(group._options[:2])
    return "W" if group._dormant else "C" if is_perfect else "I"


class Outline:
    """A model's distinct blocks, from the parts up. Blocks that differ only in their names are one."""

    def __init__(self, script: Script, model: Model) -> None:
        self.script, self.model = script, model
        self.blocks: dict[int, Model] = {}
        self.places: dict[int, list[tuple[Model, Model | None, Any]]] = defaultdict(list)
        """Where each block stands: itself, its parent, and its number or index there."""
        self._keys: dict[int, int] = {}
        tree.fold(model, inputs_of, self._enter)
        self.places[self.key(model)].append((model, None, None))
        self._indices = sorted({x._index for x in tree.walk(model) if x._index is not None}, key=name_of)

    def _enter(self, block: Model, below: list[int]) -> int:
        known = self.script.context.keys
        shape = block.named(None) if block._shares else (type(block), block._parameters, block._options, *below)
        key = self._keys[id(block)] = known.setdefault(shape, len(known))
        self.blocks.setdefault(key, block)
        if len(self.blocks) > MOST_BLOCKS:
            raise LimitError(
                f"This model has more than {MOST_BLOCKS} different blocks, too many for a derivation. "
                "Derive a subsystem, or use model.numeric() for numbers."
            )
        for number, child in enumerate(() if isinstance(block, Repeat) else inputs_of(block), 1):
            place = child._index if isinstance(child, Repeat) else None if block._shares else number
            self.places[self.key(template_of(child))].append((template_of(child), block, place))
        return key

    def key(self, block: Model) -> int:
        return self._keys[id(block)]

    def indices(self, block: Model) -> tuple[sp.Symbol, ...]:
        return tuple(index for index in self._indices if index in block.free_symbols)

    def hot_spares(self, block: Model) -> sp.Expr | None:
        """Their number, if the block is one unit in parallel with a few copies of itself."""
        if not isinstance(block, Parallel) or block._shares or isinstance(block._children[0], Repeat):
            return None
        units = [template_of(child) for child in block._children]
        is_copied = len(units) > 1 and len(set(map(self.key, units))) == 1
        are_peers = all(unit.name for unit in units) or (len(units) > 2 and units[0]._is_structure)
        return count_of(block._children) - 1 if is_copied and not are_peers else None

    def mark(self, block: Model) -> str:
        """Not empty if the block is one unit, improved."""
        if isinstance(block, Standby):
            return standby_mark(block)
        if isinstance(block, Powered | Repaired):
            return "M" if isinstance(block, Repaired) else "_rho"
        return "H" * (self.hot_spares(block) is not None)

    def role(self, block: Model) -> str:
        """ "switch" or "dormant", for a lifetime that serves as nothing else."""
        roles = {
            "" if not isinstance(parent, Standby) or place <= len(parent._units)
            else "dormant" if place > len(parent._children) - len(parent._dormant)
            else "switch"
            for _, parent, place in self.places[self.key(block)]
            if not isinstance(place, sp.Basic) or not isinstance(parent, Standby)
        }  # fmt: skip
        return roles.pop() if len(roles) == 1 else ""

    def name(self, block: Model, top: str) -> str:
        """A free name for the block's reliability, given that of the whole model's."""
        fresh = partial(self.script.fresh, indexed=bool(self.indices(block)))
        if mark := self.mark(block):
            unit = self.script.context.named[self.key(template_of(block._children[0]))].name
            return fresh(marked(unit[0] if "^" in unit else unit, mark))
        if block._children and self.indices(block):
            return fresh(top)
        if block._children:
            is_original = self.mark(self.model) and self.key(block) == self.key(self.model._children[0])
            return fresh("R", "S") if is_original else fresh("R", numbered=True)
        if role := self.role(block):
            return fresh(f"r_{role[0]}")
        if _is_reduced(block):
            return fresh("r_rho")
        return fresh("r", numbered=sum(not _is_reduced(x) for x in self._lifetimes()) > 1)

    def subject(self, block: Model) -> tuple[Text, ...]:
        """How a sentence about the block begins."""
        if block is self.model:
            return ("The reduced part" if _is_reduced(block) else "The system" if block._children else "The part",)
        if role := self.role(block):
            return ({"switch": "The switch", "dormant": "A waiting spare"}[role],)
        places = self.places[self.key(block)]
        _, parent, place = places[0]
        is_one_part = self.mark(block) and not template_of(block._children[0])._children
        noun = "part" if is_one_part else sentences.noun_for(block, parent)
        is_only_lifetime = not block._children and len(self._lifetimes()) == 1
        names = list(dict.fromkeys(x.name for x, _, _ in places))
        noun = f"reduced {noun}" if _is_reduced(block) else noun
        if None not in names and (len(names) == 1 or not is_only_lifetime):
            return ("Each of ", *in_words(map(str, names))) if names[1:] else (f"{noun.capitalize()} {names[0]}",)
        if indices := self.indices(block):
            return (f"{noun.capitalize()} ", indices[0] if len(indices) == 1 else sp.Tuple(*indices))
        if is_only_lifetime or _is_reduced(block):
            return (f"Each {noun}",)
        if isinstance(parent, Standby) and len(places) == 1 and isinstance(place, int):
            return (
                "The first unit" if place == 1 else "The spare" if len(parent._units) == 2 else f"Spare {place - 1}",
            )
        if parent is self.model and self.mark(parent):
            return ("Each unit",)
        if len(places) == 1 and isinstance(place, int) and (parent is self.model or noun == "type"):
            return (f"{noun.capitalize()} {place}",)
        return (f"{'An improved' if self.mark(block) else 'One'} {noun}",)

    def _lifetimes(self) -> list[Model]:
        return [x for x in self.blocks.values() if not x._children and not self.role(x)]


def _is_reduced(block: Model) -> bool:
    return not block._children and any(name_of(x).startswith("rho") for x in block.free_symbols)
