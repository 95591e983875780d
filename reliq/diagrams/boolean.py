"""Decision diagrams of formulas in which a variable appears more than once, built by OxiDD."""

import mmap
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from operator import and_, or_
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
import sympy as sp

from reliq.diagrams import diagram
from reliq.errors import LimitError

if TYPE_CHECKING:  # OxiDD loads on first use
    from oxidd.bdd import BDDFunction, BDDManager

_STACK_SIZE = "OXIDD_STACK_SIZE"
_ENVIRONMENT = Lock()
_LEAST_STACK, _STACK_A_VARIABLE = 8 << 20, 1 << 10
_SMALL_CAPACITY, _SMALL_VARIABLES = 1 << 14, 2048
_BYTES_A_NODE, _SPARE_BYTES = 64, 32 << 20
_HANDICAPS = (2, 3, 8)
"""On the work of each order. The likeliest come first."""


State = TypeVar("State")


class GateLogic(Protocol[State]):
    """Combines the states of independent parts."""

    def all_of(self, inputs: Sequence[State]) -> State: ...

    def any_of(self, inputs: Sequence[State]) -> State: ...

    def at_least(self, k: sp.Expr, inputs: Sequence[State]) -> State: ...

    def decide(self, rule: diagram.Diagram, inputs: Sequence[State]) -> State:
        """Any other monotone rule."""


class BooleanLogic:
    """Combines the functions "this part works"."""

    def __init__(self, manager: "BDDManager") -> None:
        self._manager = manager

    def constant(self, value: bool) -> "BDDFunction":
        return self._manager.true() if value else self._manager.false()

    @staticmethod
    def _deepest_first(inputs: Sequence["BDDFunction"]) -> list["BDDFunction"]:
        # Joining from the bottom of the order up touches each node once.
        return sorted(inputs, key=lambda function: -(function.node_level() or 0))

    def smallest_first(self, inputs: Sequence["BDDFunction"]) -> list["BDDFunction"]:
        return sorted(self._deepest_first(inputs), key=lambda function: function.node_count())

    def all_of(self, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return reduce(and_, self._deepest_first(inputs))

    def any_of(self, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return reduce(or_, self._deepest_first(inputs))

    def at_least(self, k: sp.Expr, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return self.decide(diagram.at_least(int(k), len(inputs)), self._deepest_first(inputs)[::-1])

    def decide(self, rule: diagram.Diagram, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return rule.fold(self._manager.false(), self._manager.true(), lambda n, high, low: inputs[n].ite(high, low))


def _manager(capacity: int, variables: int) -> "BDDManager":
    """OxiDD aborts the process if it cannot have its memory, and by default asks for 1 GiB of stack."""
    from oxidd.bdd import BDDManager

    stack = _LEAST_STACK + _STACK_A_VARIABLE * variables
    try:
        mmap.mmap(-1, stack + _BYTES_A_NODE * capacity + _SPARE_BYTES).close()
    except OSError:
        raise LimitError("There is too little memory for this structure's decision diagram.") from None
    with _ENVIRONMENT:  # OxiDD has no other way to be told
        is_given = _STACK_SIZE in os.environ
        os.environ.setdefault(_STACK_SIZE, str(stack))
        try:
            manager = BDDManager(capacity, capacity // 4, 1)
        finally:
            if not is_given:
                del os.environ[_STACK_SIZE]
    manager.add_vars(variables)
    return manager


@cache
def _small_manager(process: int) -> "BDDManager":
    """One serves every small formula, since the threads of many outlive them and fill the address space.

    A forked process has lost those threads, so it makes its own.
    """
    return _manager(_SMALL_CAPACITY, _SMALL_VARIABLES)


def _managers(variables: int) -> Iterator["BDDManager"]:
    """Ever larger ones. A manager's memory is claimed at once, and most formulas are small."""
    if variables <= _SMALL_VARIABLES:
        manager = _small_manager(os.getpid())
        manager.gc()
        yield manager
    for capacity in (1 << 19, 4 * diagram.MOST_NODES):
        yield _manager(capacity, variables)


Formula = Callable[[BooleanLogic, list["BDDFunction"]], Iterator["BDDFunction"]]
"""From the variables, the function of each gate in turn. The last is the whole."""


def _first_to_finish(
    manager: "BDDManager", formula: Formula, orders: Sequence[Sequence[int]]
) -> tuple["BDDFunction", Sequence[int]] | None:
    """Builds it in every order, always going on with the one that has made the fewest nodes."""
    logic = BooleanLogic(manager)
    builds = [formula(logic, [manager.var(level) for level in np.argsort(order).tolist()]) for order in orders]
    work, latest = dict.fromkeys(range(len(orders)), 0), {}
    while work:
        n = min(work, key=work.__getitem__)
        try:
            latest[n] = next(builds[n])
            work[n] += latest[n].node_count() * _HANDICAPS[n] if len(work) > 1 else 0
            continue
        except StopIteration:
            if latest[n].node_count() <= diagram.MOST_NODES:
                return latest[n], orders[n]
        except MemoryError:
            return None
        del work[n]
    return None


def build(formula: Formula, orders: Sequence[Sequence[int]]) -> diagram.Diagram:
    """Its diagram, with the variables in whichever of the orders is quickest to build."""
    for manager in _managers(len(orders[0])):
        if found := _first_to_finish(manager, formula, orders):
            return _laid_out(*found, manager)
    for order in orders if len(orders) > 1 else ():  # alone, one may fit
        manager.gc()
        if found := _first_to_finish(manager, formula, [order]):
            return _laid_out(*found, manager)
    raise diagram.too_large()


def _laid_out(root: "BDDFunction", order: Sequence[int], manager: "BDDManager") -> diagram.Diagram:
    """Through OxiDD's export, which is ten times faster than asking for each node."""
    with tempfile.TemporaryDirectory() as folder:
        manager.export_dddmp(path := Path(folder, "diagram"), [root], ascii=True)
        head, nodes = path.read_text("ascii").removesuffix(".end\n").split(".nodes\n")
    fields = {key: list(map(int, rest)) for key, *rest in map(str.split, head.splitlines()) if key.endswith("ids")}
    # A row is a node's number, its variable's place among those used, and its two children.
    rows = np.fromstring(nodes.replace("T", "-1").replace("F", "-2"), dtype=int, sep=" ").reshape(-1, 4)
    ends, inner = rows[rows[:, 1] < 0], rows[rows[:, 1] >= 0]
    inner = inner[np.argsort(-inner[:, 1], kind="stable")]
    numbers = np.zeros(len(rows) + 1, dtype=int)
    numbers[ends[:, 0]] = np.where(ends[:, 1] == -1, diagram.TRUE, diagram.FALSE)
    numbers[inner[:, 0]] = 2 + np.arange(len(inner))
    tables = np.split(inner, np.flatnonzero(np.diff(inner[:, 1])) + 1) if len(inner) else []
    levels = [(order[fields[".ids"][x[0, 1]]], numbers[x[:, 2]], numbers[x[:, 3]]) for x in tables]
    return diagram.Diagram(levels, int(numbers[fields[".rootids"][0]]))
