"""Decision diagrams of formulas in which a variable appears more than once, built by OxiDD."""

import mmap
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, reduce
from operator import and_, or_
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

    @staticmethod
    def _deepest_first(inputs: Sequence["BDDFunction"]) -> list["BDDFunction"]:
        # Joining from the bottom of the order up touches each node once.
        return sorted(inputs, key=lambda function: -(function.node_level() or 0))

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


def build(count: int, formula: Callable[[BooleanLogic, list["BDDFunction"]], "BDDFunction"]) -> diagram.Diagram:
    """The diagram of ``formula(logic, variables)``, with the variables in their given order."""
    for manager in _managers(count):
        try:
            root = formula(BooleanLogic(manager), [manager.var(n) for n in range(count)])
        except MemoryError:
            continue
        if root.node_count() <= diagram.MOST_NODES:
            return _laid_out(root, manager)
    raise diagram.too_large()


def _laid_out(root: "BDDFunction", manager: "BDDManager") -> diagram.Diagram:
    found = {manager.false(): diagram.FALSE, manager.true(): diagram.TRUE}
    waiting = [] if root in found else [root]
    top = found.setdefault(root, 2)
    by_variable = defaultdict(list)
    while waiting:
        node = waiting.pop()
        row = [found[node]]
        for child in node.cofactors() or ():
            number = found.get(child)
            if number is None:
                number = found[child] = len(found)
                waiting.append(child)
            row.append(number)
        by_variable[node.node_var() or 0].append(row)
    tables = [(variable, np.array(by_variable[variable])) for variable in sorted(by_variable, reverse=True)]
    numbers = np.argsort(np.concatenate([[0, 1], *[table[:, 0] for _, table in tables]]))
    levels = [(variable, numbers[table[:, 1]], numbers[table[:, 2]]) for variable, table in tables]
    return diagram.Diagram(levels, int(numbers[top]))
