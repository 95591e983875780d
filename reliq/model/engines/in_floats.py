"""A quantity that has no formula, as a sympy function that knows its own values.

It is what sympy calls an *implemented* function, as the reliability of a scipy lifetime is. ``float``, ``N`` and
``lambdify`` work on it. Its arguments are the model's symbols and then the time, and its name ends in a digest of the
model, so that those of unlike models differ.
"""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import sympy as sp

from reliq.arithmetic import Array
from reliq.errors import ModelError
from reliq.model.core.node import Node
from reliq.model.core.tree import has_values
from reliq.storage import Stored
from reliq.symbolic.symbols import name_of, t


class NoFormula(Exception):
    """The quantity has numbers, so ``known_in_floats`` can stand for it."""


def _symbols(model: Node) -> list[sp.Basic]:
    return sorted(model.free_symbols, key=name_of)


@dataclass(frozen=True)
class ModelNumbers(Stored):
    """Computes such a function. sympy tells implemented functions apart by it, and pickles it with them."""

    model: Any
    method: str
    key: tuple[Hashable, ...]

    def __call__(self, *arguments: Any) -> Array:
        *values, time = (np.asarray(x, dtype=float) for x in arguments)
        names = map(name_of, _symbols(self.model))
        compute = getattr(self.model.numeric(dict(zip(names, values, strict=True))), self.method)
        found = compute() if np.all(time == np.inf) and not signature(compute).parameters else compute(time)
        return found[self.key[0]] if self.key else found


def is_known_in_floats(call: sp.Basic) -> bool:
    return isinstance(getattr(call.func, "_imp_", None), ModelNumbers)


def known_in_floats(model: Node, letter: str, method: str, *key: Hashable) -> sp.Expr:
    """``method`` is that of the model's ``numeric()``. If it gives a dict, ``key`` picks from that."""
    if not has_values(model):
        raise ModelError(
            "This function of time has no formula for an arbitrary law. Give the law, and reliq computes its numbers."
        )
    digest = hashlib.sha256(repr((model, method, key)).encode()).hexdigest()[:6]
    return sp.Function(f"{letter}_{digest}", _imp_=ModelNumbers(model, method, key))(*_symbols(model), t)
