"""Subsystems of a plant that can change places without any effect on what happens next.

In ``Parallel(Series(a, b), Series(a, b))`` it does not matter which of the two *branches* has lost its a. Like units
are lumped by counting them. Like branches cannot just be counted, for the queue for repair must still say which failed
units are in one branch. So they keep their own numbers, and ``lumping`` picks one order for them in each state.

A *plant* is a model laid out as blocks and ``Units``, which are its *members*. A *vote* is a block that needs so many
of its inputs. Members of one *kind* have the same laws, ranks and structure, whatever their names.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import groupby
from typing import NamedTuple

from reliq.model.dynamics.layout import Block, Member, Units, is_memoryless
from reliq.model.dynamics.plant import Plant


class Branch(NamedTuple):
    """The numbers of its members, in the same order for all like branches."""

    units: tuple[int, ...]
    blocks: tuple[int, ...]

    @property
    def block(self) -> int:
        """The one that it is."""
        return self.blocks[0]


LikeSets = list[list[Branch]]
"""Each set of two or more like branches that are inputs of one block. A set comes after those inside its branches."""


def like_branches(plant: Plant) -> LikeSets:
    if all(sum(isinstance(x, Block) for x in block.inputs) < 2 for block in plant.blocks):
        return []
    kinds = _Kinds(plant)
    sets = (alike for block in plant.inside_out for alike in kinds.exchangeable_in(block))
    return [list(map(kinds.branch, alike)) for alike in sets if len(alike) > 1]


class _Kinds:
    """Numbers the kinds. A member is a kind of its own if it is shared, or if its place in the model can matter."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        uses = Counter(member for block in plant.blocks for member in block.inputs)
        self._shared = {member for member, count in uses.items() if count > 1}
        self._kinds: dict[Member, int] = {}
        numbers: dict[Hashable, int] = {}
        for member in (*plant.units, *plant.inside_out):
            self._kinds[member] = numbers.setdefault(self._description(member), len(numbers))

    def _description(self, member: Member) -> Hashable:
        if member in self._shared:
            return member
        if isinstance(member, Units):
            if self._takes_its_turn(member):
                return member
            laws = member.life, member.dormant, member.repair
            return member.count, laws, member.rank, member.tests, member.is_auxiliary, member.is_dormancy
        assert isinstance(member, Block)
        if member.is_standby and not self._shared.isdisjoint(member.inputs):  # groups get a spare in their order
            return member
        rule = member.needed, member.gate and member.gate._make, member.capacities, member.changeover
        return rule, tuple(member.factors), tuple(self._kinds[x] for x in self._members(member))

    def _takes_its_turn(self, units: Units) -> bool:
        """Whether several such can be found failed at one instant, and are then dealt with in the model's order.

        A test sends them to the crews in that order. A spare subsystem that is called may have several dead on arrival.
        """
        is_queued_by_tests = bool(units.tests) and units.repair is not None and self._plant.crews is not None
        is_proper = units.life._is_proper and (units.dormant is None or units.dormant._is_proper)
        return is_queued_by_tests or (bool(units.within) and not is_proper)

    def _members(self, block: Block) -> list[Member]:
        """Its inputs, by their kinds if their order does not matter, and its switch."""
        if block.gate is None and not block.is_standby:
            return sorted(block.inputs, key=self._kinds.__getitem__)
        return block.inputs if block.switch is None else [*block.inputs, self._plant.units[block.switch]]

    def _inside(self, member: Member) -> Iterator[Member]:
        """Itself and all below it, apart from what is shared."""
        if member not in self._shared:
            yield member
            for inner in self._members(member) if isinstance(member, Block) else ():
                yield from self._inside(inner)

    def branch(self, block: Block) -> Branch:
        members = list(self._inside(block))
        return Branch(*(tuple(x.number for x in members if isinstance(x, sort)) for sort in (Units, Block)))

    def exchangeable_in(self, block: Block) -> list[list[Block]]:
        """Its inputs that are blocks, in sets within which it treats them alike."""
        if block.is_standby:  # spares are called in order, so only neighbours will do
            neighbours = (list(run) for _, run in groupby(block.inputs, self._kinds.__getitem__))
            return [[x for x in run if isinstance(x, Block) and self._is_as_new_if_up(x)] for run in neighbours]
        if block.gate is not None and block.capacities is None:
            return []
        weights = [1] * len(block.inputs) if block.capacities is None else block.capacities.weights
        sets: dict[Hashable, list[Block]] = {}
        for member, weight in zip(block.inputs, weights, strict=True):
            if isinstance(member, Block) and member not in self._shared:
                sets.setdefault((self._kinds[member], weight), []).append(member)
        return list(sets.values())

    def _is_as_new_if_up(self, member: Member) -> bool:
        """Whether it is a series of exponential units. Then it does not matter which such spare is called."""
        if isinstance(member, Units):
            return is_memoryless(member.life)
        assert isinstance(member, Block)
        is_series = not member.is_standby and member.needed == sum(x.count for x in member.inputs)
        return is_series and member not in self._shared and all(map(self._is_as_new_if_up, member.inputs))
