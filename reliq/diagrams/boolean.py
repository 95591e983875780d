"""Decision diagrams of formulas in which a variable appears more than once, built by OxiDD.

The size of a diagram depends on the order of its variables, and no good order can be known beforehand. So ``build``
races several, gate by gate, and keeps the first to finish. It starts in a small manager, which is OxiDD's store of
nodes, and begins again in a larger one if that fills up. The result is copied out as a ``Diagram``.

A ``Formula`` is a generator that yields after each gate, which lets the race pause it. It combines the variables
through a *logic*: an object that does AND, OR and k out of n on one kind of value, which for ``BooleanLogic`` is
OxiDD's functions.
"""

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
_SMALL_CAPACITY, _SMALL_VARIABLES = 1 << 17, 2048
_LARGER_CAPACITIES = (1 << 20, 4 * diagram.MOST_NODES)
_BYTES_A_NODE, _SPARE_BYTES = 64, 32 << 20
_HANDICAPS = (1, 3, 6, 12)
"""What the nodes of each order in the race are multiplied by. The likeliest come first, and so get the most time."""
_EXPORTED_TRUE, _EXPORTED_FALSE = -1, -2
"""Stand in for the letters T and F of an export, so that it reads as a table of numbers."""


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
    def deepest_first(inputs: Sequence["BDDFunction"]) -> list["BDDFunction"]:
        # Joining from the bottom of the order up touches each node once.
        return sorted(inputs, key=lambda function: -(function.node_level() or 0))

    def all_of(self, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return reduce(and_, self.deepest_first(inputs))

    def any_of(self, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return reduce(or_, self.deepest_first(inputs))

    def at_least(self, k: sp.Expr, inputs: Sequence["BDDFunction"]) -> "BDDFunction":
        return self.decide(diagram.at_least(int(k), len(inputs)), self.deepest_first(inputs)[::-1])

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
            manager = BDDManager(capacity, capacity // 4, 1)  # nodes, entries in its cache, threads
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
    for capacity in _LARGER_CAPACITIES:
        yield _manager(capacity, variables)


Formula = Callable[[BooleanLogic, list["BDDFunction"]], Iterator["BDDFunction"]]
"""From the variables, the function of each gate in turn. The last is the whole."""


def build(formula: Formula, orders: Sequence[Sequence[int]]) -> diagram.Diagram:
    """Its diagram, with the variables in whichever of the orders is quickest to build."""
    for manager in _managers(len(orders[0])):
        if found := _first_to_finish(manager, formula, orders):
            return found
    if len(orders) > 1:  # together they fill the largest manager, but alone one may fit
        for order in orders:
            manager.gc()
            if found := _first_to_finish(manager, formula, [order]):
                return found
    raise diagram.too_large()


def _first_to_finish(
    manager: "BDDManager", formula: Formula, orders: Sequence[Sequence[int]]
) -> diagram.Diagram | None:
    """Builds it in every order, always going on with the one that has made the fewest nodes. None if none fits."""
    logic = BooleanLogic(manager)
    builds = [formula(logic, [manager.var(level) for level in np.argsort(order).tolist()]) for order in orders]
    work = dict.fromkeys(range(len(orders)), 0)  # of those that are still in the race
    latest: dict[int, BDDFunction] = {}
    while work:
        n = min(work, key=work.__getitem__)
        try:
            function = next(builds[n], None)
        except MemoryError:
            return None
        if function is not None:
            latest[n] = function
            if len(work) > 1:  # counting takes time
                work[n] += function.node_count() * _HANDICAPS[n]
        elif latest[n].node_count() <= diagram.MOST_NODES:
            return _laid_out(latest[n], orders[n], manager)
        else:
            del work[n]
    return None


def _laid_out(root: "BDDFunction", order: Sequence[int], manager: "BDDManager") -> diagram.Diagram:
    """Through OxiDD's export in the DDDMP format, which is ten times faster than asking for each node."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diagram")
        manager.export_dddmp(path, [root], ascii=True)
        head, body = path.read_text("ascii").removesuffix(".end\n").split(".nodes\n")
    header = {key: values for key, *values in map(str.split, head.splitlines())}
    variables = [order[int(level)] for level in header[".ids"]]
    (root_id,) = header[".rootids"]
    # A line has a node's id, its variable's place among those used (or T or F), and the ids of its children.
    body = body.replace("T", str(_EXPORTED_TRUE)).replace("F", str(_EXPORTED_FALSE))
    ids, places, highs, lows = np.fromstring(body, dtype=int, sep=" ").reshape(-1, 4).T
    tests = np.flatnonzero(places >= 0)
    bottom_up = tests[np.argsort(-places[tests], kind="stable")]
    node_of = np.full(len(ids) + 1, diagram.FALSE)
    node_of[ids[places == _EXPORTED_TRUE]] = diagram.TRUE
    node_of[ids[bottom_up]] = diagram.FIRST_NODE + np.arange(len(bottom_up))
    levels = []
    for lines in np.split(bottom_up, np.flatnonzero(np.diff(places[bottom_up])) + 1):
        if len(lines):  # a constant has none
            levels.append(diagram.Level(variables[places[lines[0]]], node_of[highs[lines]], node_of[lows[lines]]))
    return diagram.Diagram(levels, int(node_of[int(root_id)]))
