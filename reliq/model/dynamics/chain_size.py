"""A lower bound on the size of a plant's chain, so that a hopeless one is refused before it is built.

Two things are counted, each of which alone needs a state of its own: the combinations of numbers of failed units, and
the orders in which failed units can queue. Five different units in parallel have 2^5 = 32 of the first, and with one
crew 326 of the second.

A *plant* is a model laid out as blocks and units. A *lump* is some like units that are not told apart, so n of them
give n + 1 combinations. A *vote* is a block that needs so many of its inputs, and a *rank* is a priority for repair.
States that differ only in the order of ``like`` branches count as one.
"""

import math
import statistics
from itertools import product
from typing import NamedTuple

from reliq.model.dynamics.layout import Block, Member
from reliq.model.dynamics.like_branches import LikeSets
from reliq.model.dynamics.plant import Plant

_MOST_PRODUCTS = 10**6
_MOST_QUEUED = 30
"""No more lumps, or units of a lump, are counted than this. The bound stays a bound, and stays cheap."""


class _Combinations(NamedTuple):
    """How many leave a block up, and how many bring it down."""

    up: int
    down: int


def least_states(plant: Plant, like: LikeSets, *, stops_when_down: bool) -> int:
    """If nothing fails once the system is down, only the up states are sure to be reached."""
    combinations = _combinations(plant, like)
    if stops_when_down:
        return max(combinations.up, _queues(plant, like, longest=_fewest_fatal(plant) - 1))
    return max(combinations.up + combinations.down, _queues(plant, like))


def _is_a_vote(block: Block) -> bool:
    return not block.is_standby and block.needed > 0


def _combinations(plant: Plant, like: LikeSets) -> _Combinations:
    """Only votes among independent inputs are counted. Anything else is taken to have one state."""
    one_state = _Combinations(up=1, down=0)
    if plant.has_shared_parts:
        return one_state
    found: dict[Block, _Combinations] = {}
    copies = {branch.block: 0 for _, *others in like for branch in others}
    copies |= {first.block: 1 + len(others) for first, *others in like}
    for block in plant.inside_out:
        if not _is_a_vote(block):
            found[block] = one_state
            continue
        ways = [1]  # by the number of inputs that are down
        for member in block.inputs:
            if isinstance(member, Block):
                ways = _convolved(ways, _of_like_branches(found[member], copies.get(member.number, 1)))
            else:
                ways = _convolved(ways, [1] * (member.count + 1))
        fewest_fatal = len(ways) - block.needed
        found[block] = _Combinations(up=sum(ways[:fewest_fatal]), down=sum(ways[fewest_fatal:]))
    return found[plant.top]


def _of_like_branches(each: _Combinations, count: int) -> list[int]:
    """By the number that are down."""

    def multisets(kinds: int, size: int) -> int:
        return math.comb(kinds + size - 1, size) if size else 1

    return [multisets(each.up, count - down) * multisets(each.down, down) for down in range(count + 1)]


def _convolved(first: list[int], second: list[int]) -> list[int]:
    if len(first) * len(second) > _MOST_PRODUCTS:  # the bound is then large enough already
        return [*first, *[1] * (len(second) - 1)] if len(first) > len(second) else [sum(first) * x for x in second]
    sums = [0] * (len(first) + len(second) - 1)
    for i, x in enumerate(first):
        for j, y in enumerate(second):
            sums[i + j] += x * y
    return sums


def _fewest_fatal(plant: Plant) -> int:
    """No fewer failures than this bring it down from its start."""
    if plant.has_shared_parts or not all(x.life._is_proper and x.down_at_start == 0 for x in plant.units):
        return 1
    fewest: dict[Member, int] = {}
    for block in plant.inside_out:
        inputs = sorted(fewest.get(member, 1) for member in block.inputs for _ in range(member.count))
        fewest[block] = sum(inputs[: len(inputs) - block.needed + 1]) if _is_a_vote(block) else 1
    return fewest[plant.top]


def _queues(plant: Plant, like: LikeSets, longest: int | None = None) -> int:
    """Those that the units of the commonest rank can form, without any that stand by."""
    if plant.crews is None:
        return 1
    free = [x for x in plant.units if x.repair is not None and not x.groups and not x.within]
    rank = statistics.mode([x.rank for x in free] or [0])
    queues, counted, bound = [1], set(), 1  # the queues go by their length
    for units in [x for x in free if x.rank == rank][:_MOST_QUEUED]:
        count = min(units.count, _MOST_QUEUED)
        longer = [0] * (len(queues) + count)
        for (length, ways), added in product(enumerate(queues), range(count + 1)):
            longer[length + added] += ways * math.comb(length + added, added)
        queues = longer if longest is None else longer[: longest + 1]
        counted.add(units.number)
        # The order of those in repair does not count, nor that of the like branches which they are in.
        distinct = sum(ways // math.factorial(min(plant.crews, length)) for length, ways in enumerate(queues))
        orders = math.prod(math.factorial(sum(not counted.isdisjoint(x.units) for x in alike)) for alike in like)
        bound = max(bound, distinct // orders)
    return bound
