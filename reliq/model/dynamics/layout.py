"""A model laid out flat, as a list of the units that fail and a list of the blocks that depend on them.

A model is a tree, in which a shared part stands several times. Here each physical thing stands once, and has a number,
so that a state can be a tuple. Like units in one block are *lumped*: they are counted, and not told apart, which turns
the 2^n states of n like units into n + 1. ``like_branches`` finds the subsystems that need not be told apart either.

    Series(Standby(a, a, a), b)      blocks: 0, the series, and 1, the standby group
                                     units:  0, three of a, of which one serves block 1; and 1, one of b

A node of the model says how it depends on its members by its ``Arrangement``, here called its *plan*. A single unit has
none. A repaired unit has an *upkeep*: its life, the law of its repair time, and its rank in the queue for a crew.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import sympy as sp

from reliq.diagrams.capacity import Capacities
from reliq.errors import ModelError
from reliq.model.core.node import Arrangement, Gate, Node, Part, Spares, Upkeep

WAITING, ON_ITS_OWN = -1, -2
"""A member's *place* is the number of the standby group that it serves, or else one of these: it is out of service,
or it belongs to no standby group."""


def is_a_group(place: int) -> bool:
    return place >= 0


@dataclass(eq=False, kw_only=True)
class Member:
    """What can be an input of a block."""

    number: int
    """Its position among the units, or among the blocks."""
    label: str
    count: int = 1
    groups: list[int] = field(default_factory=list)
    """The standby groups that it can serve, in the order in which they get it."""
    serving: int = 0
    """How many start in service, in the first of those."""

    @property
    def first_place(self) -> int:
        """Where it is at time 0, if it is a single thing."""
        if not self.groups:
            return ON_ITS_OWN
        return self.groups[0] if self.serving else WAITING


@dataclass(eq=False, kw_only=True)
class Units(Member):
    """One unit, or several like ones that are lumped."""

    life: Node
    dormant: Node | None = None
    """Its life while it waits as a spare. A cold spare has none."""
    repair: Node | None = None
    rank: int = 0
    """A lower rank has the first claim on a crew."""
    tests: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    """If it fails unseen: the interval of each series of proof tests, and the time of its first."""
    down_at_start: sp.Expr = sp.S.Zero
    within: tuple[int, ...] = ()
    """The blocks round it that are members of a standby group, from the inside out."""
    is_auxiliary: bool = False
    """Whether it is a switch or a dormant life, which do not count among the failed units."""
    is_dormancy: bool = False
    """Whether it is no physical unit, but stands for the dormant life of the first of those blocks."""
    load: int | None = None
    """The block whose load it shares."""


@dataclass(eq=False, kw_only=True)
class Block(Member):
    """A vote among its inputs, a gate with a rule of its own, or a standby group."""

    needed: int = 0
    """How many inputs must work, or in a standby group be in service."""
    inputs: list[Member] = field(default_factory=list)
    gate: Gate | None = None
    """Its rule, if that is no count."""
    capacities: Capacities | None = None
    """If that rule is a weighted vote: its demand, and the weight of each input, or of each unit in a lump."""
    changeover: sp.Expr | None = None
    """Of a standby group: the probability that a spare takes over when it is called."""
    switch: int | None = None
    """The unit that must be alive for a changeover."""
    factors: Sequence[sp.Expr] = ()
    """On the hazards of inputs that share a load: after one failure, two, and so on."""

    @property
    def is_standby(self) -> bool:
        return self.changeover is not None


class Layout:
    """Block 0 is the whole. Without ``lumps``, each unit stands alone."""

    def __init__(self, model: Node, *, lumps: bool) -> None:
        self.units: list[Units] = []
        self.blocks: list[Block] = []
        self._lumps = lumps
        self._uses = _uses_of_names(model)
        self._named: dict[str, Member] = {}
        self._dormant_lives: dict[str, Node | None] = {}
        self.top = self._add_block(model, model._arrangement or Arrangement([model], sp.S.One), "", ())
        self.inside_out = _inside_out(self.top)
        """The blocks, each after those that it depends on."""
        self.has_shared_parts = any(count > 1 for count in self._uses.values())

    def _add_block(self, node: Node, plan: Arrangement, label: str, within: tuple[int, ...]) -> Block:
        block = Block(number=len(self.blocks), label=label, factors=plan.factors, capacities=plan.capacities)
        self.blocks.append(block)
        if plan.needed is not None:
            block.needed = int(plan.needed)
        elif isinstance(node, Gate):
            block.gate = node
        if plan.spares is not None:
            block.changeover = plan.spares.probability
            if plan.spares.waiting is not None:
                block.switch = self._add_auxiliary(plan.spares.waiting, f"{label} switch".strip(), within).number
        self._add_inputs(block, plan, within)
        return block

    def _add_inputs(self, block: Block, plan: Arrangement, within: tuple[int, ...]) -> None:
        spares = plan.spares
        lumps: dict[Hashable, Units] = {}
        weights = []
        for position, child in enumerate(plan.members):
            label = child.name or _numbered_label(block.label, position, len(plan.members))
            weight = 1 if plan.capacities is None else plan.capacities.weights[position]
            dormant = None if spares is None else _dormant_life(spares, position, child)
            starts_serving = spares is not None and position < block.needed
            switch = None if spares is None or starts_serving else spares.in_service
            if child.name in self._named:
                member = self._used_again(child.name, spares, dormant)
            elif spares is not None and (child._arrangement or switch):
                member = self._add_spare_block(child, label, within, dormant, switch)
            elif child._arrangement and not plan.factors:
                member = self._add_block(child, child._arrangement, label, within)
            else:
                units = self._units_of(child, label, within, dormant, block.number if plan.factors else None)
                if self._may_lump(units, child.name, block):
                    kind = units.life, units.repair, units.rank, units.tests, dormant, weight
                    if kind in lumps and _keeps_order(lumps[kind], block):
                        _add_to_lump(lumps[kind], label, starts_serving)
                        continue
                    lumps[kind] = units
                self.units.append(units)
                member = units
            if child.name is not None:
                self._named[child.name], self._dormant_lives[child.name] = member, dormant
            block.inputs.append(member)
            weights.append(weight)
            if spares is not None:
                member.groups.append(block.number)
            if starts_serving:
                member.serving += 1
        if plan.capacities is not None:
            block.capacities = plan.capacities._replace(weights=tuple(weights))

    def _may_lump(self, units: Units, name: str | None, block: Block) -> bool:
        """Whether nothing depends on which of several such units has failed."""
        is_shared = name is not None and self._uses[name] > 1
        is_counted = block.gate is None or block.capacities is not None
        is_told_apart = not is_counted or is_shared or units.down_at_start != 0
        return self._lumps and not is_told_apart and is_memoryless(units.dormant)

    def _used_again(self, name: str, spares: Spares | None, dormant: Node | None) -> Member:
        if spares is not None and (spares.in_service or dormant != self._dormant_lives[name]):
            raise ModelError(f"The shared spare {name!r} needs one dormant life, and no switch in service with it.")
        return self._named[name]

    def _add_spare_block(
        self, node: Node, label: str, within: tuple[int, ...], dormant: Node | None, switch: Node | None
    ) -> Block:
        """A subsystem that a standby group takes in and out of service, in series with what else can fail it."""
        block = Block(number=len(self.blocks), label=label)
        self.blocks.append(block)
        within = (block.number, *within)
        if node._arrangement:
            block.inputs.append(self._add_block(node, node._arrangement, label, within))
        else:
            self.units.append(self._units_of(node, label, within))
            block.inputs.append(self.units[-1])
        if switch is not None:
            block.inputs.append(self._add_auxiliary(switch, f"{label} switch", within))
        if dormant is not None:
            block.inputs.append(self._add_auxiliary(dormant, f"{label} dormant", within, is_dormancy=True))
        block.needed = len(block.inputs)
        return block

    def _add_auxiliary(self, life: Node, label: str, within: tuple[int, ...], *, is_dormancy: bool = False) -> Units:
        """The life of a switch, or the dormant life of a subsystem, as one more unit."""
        units = Units(number=len(self.units), label=label, life=life, within=within, is_dormancy=is_dormancy)
        units.is_auxiliary = True
        self.units.append(units)
        return units

    def _units_of(
        self, node: Node, label: str, within: tuple[int, ...], dormant: Node | None = None, load: int | None = None
    ) -> Units:
        """With the next number. It is not added yet, for it may join a lump."""
        life, repair, rank, tests = node._upkeep or Upkeep(node.named(None), None, 0)
        return Units(
            number=len(self.units),
            label=label,
            life=life,
            dormant=dormant,
            repair=repair,
            rank=rank,
            tests=tests,
            down_at_start=node._down_at_start,
            within=within,
            load=load,
        )


def _numbered_label(outer: str, position: int, count: int) -> str:
    """For what has no name, such as "2.1" for the first member of the second block."""
    if count == 1:
        return outer or "1"
    return f"{outer}.{position + 1}".lstrip(".")


def _keeps_order(lump: Units, block: Block) -> bool:
    """Whether the next input may join the lump. Where the order of the inputs matters, only neighbours may.

    Spares are called in that order. Units queue in it if one test finds them, or if they are failed from the start,
    and only a *proper* life is known to start working.
    """
    is_ordered = block.is_standby or (lump.repair is not None and (bool(lump.tests) or not lump.life._is_proper))
    return not is_ordered or lump is block.inputs[-1]


def _add_to_lump(lump: Units, label: str, starts_serving: bool) -> None:
    first_label, _, _ = lump.label.partition(" to ")
    lump.label = f"{first_label} to {label}"
    lump.count += 1
    if starts_serving:
        lump.serving += 1


def _inside_out(top: Block) -> list[Block]:
    order: dict[Block, None] = {}

    def visit(block: Block) -> None:
        for member in block.inputs:
            if isinstance(member, Block) and member not in order:
                visit(member)
        order[block] = None

    visit(top)
    return list(order)


def _uses_of_names(model: Node) -> Counter[str]:
    """What is inside a shared subsystem counts once."""
    uses: Counter[str] = Counter()
    waiting = [model]
    while waiting:
        plan = waiting.pop()._arrangement
        for child in plan.members if plan else ():
            if child.name is not None:
                uses[child.name] += 1
            if child.name is None or uses[child.name] == 1:
                waiting.append(child)
    return uses


def is_memoryless(life: Node | None) -> bool:
    return life is None or (isinstance(life, Part) and life._is_memoryless)


def _dormant_life(spares: Spares, position: int, unit: Node) -> Node | None:
    dormant = spares.dormant[position]
    life = unit._upkeep.life if unit._upkeep else unit
    if dormant is not None and spares.carries_age and not is_memoryless(life):
        raise ModelError("With repair, working= or a shared spare, carry_age is exact only for exponential spares.")
    return dormant
