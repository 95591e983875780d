"""When a crew for each part can only help, so that it bounds what fewer crews achieve."""

from typing import Any

from reliq.model.blocks.spared import Spared
from reliq.model.core import tree
from reliq.model.core.node import Gate, Node
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.repair.mended import Mended
from reliq.model.repair.repairable import Repairable


def with_a_crew_each(system: Any) -> Any:
    is_limited = isinstance(system, Repairable) and system.crews is not None and not system.halts
    return system._with(parameters=()) if is_limited else system


def gains_from_crews(system: Node) -> bool:
    """So it does if each module's count of failed units is a birth-death process, which waiting only raises.

    Otherwise a wait can help: it may stagger the failures of two units that wear out.
    """

    def is_plain(node: Node) -> bool:
        if isinstance(node, Spared):
            units, spares = {unit.named(None) for unit in node._units}, node._arrangement.spares
            are_alike = len(units) == 1 and isinstance(units.pop(), Mended)
            return are_alike and spares is not None and spares.probability == 1 and len(set(spares.dormant)) == 1
        if isinstance(node, Mended):
            return all(isinstance(law, Exponential) for law in node._children)
        return isinstance(node, Exponential | Fixed) or (isinstance(node, Gate) and not node._shares_spares)

    return all(map(is_plain, tree.walk(system._children[0])))
