"""The jumps of a model: the times after 0 at which it fails with a probability of their own.

R is right-continuous, so at a jump it has already fallen. The density leaves the jumps out, and whatever integrates a
density must add a term for each. A node states when it may jump, in ``_jump_times``, and the *mass* of each jump is the
fall of its formula for R there.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Array, Numbers
from reliq.errors import ModelError
from reliq.model.core.node import Instants, Node
from reliq.model.core.parameters import NON_NEGATIVE
from reliq.model.core.tree import children_of, fold, indices_of, walk
from reliq.model.engines import formulas
from reliq.model.engines.arguments import at_time
from reliq.numeric.tails import DENSITY
from reliq.symbolic.pieces import just_before, known_sign


class Jump(NamedTuple):
    time: sp.Expr
    mass: sp.Expr
    """The probability of failing at just that time."""


def jump_times_of(model: Node) -> list[sp.Expr]:
    """The times at which it may jump. They need no formula for R, and some may turn out to have no mass."""
    if "_times_of_jumps" not in model.__dict__:
        times: list[sp.Expr] = []
        if any(node._has_breakpoints for node in walk(model)):
            times = fold(model, children_of, lambda node, below: list(dict.fromkeys(node._jump_times(below))))
        model.__dict__["_times_of_jumps"] = sorted(times) if all(x.is_number for x in times) else times
    return model.__dict__["_times_of_jumps"]


def time_sign(gap: sp.Expr, model: Node) -> int | None:
    """The sign of a difference of the model's times, unless it depends on the symbols. A delay or an age may be 0."""
    if gap.is_number:
        return known_sign(gap)
    constraints = (constraint for node in walk(model) for constraint in node._constraints())
    may_vanish = {
        x: sp.S.Zero for _, value, domain in constraints if domain is NON_NEGATIVE for x in value.free_symbols
    }
    sign = known_sign(gap)
    return sign if sign == known_sign(gap.xreplace(may_vanish)) else None


def decided(formula: sp.Expr, model: Node) -> sp.Expr:
    """Without the tests whose answer is certain, such as a < a."""
    tests = [] if formula.has(sp.Integral, sp.Sum) else formula.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)
    signs = {test: time_sign(test.lhs - test.rhs, model) for test in tests}
    return formula.xreplace({test: test.func(sign, 0) for test, sign in signs.items() if sign is not None})


def jumps_of(model: Node) -> list[Jump]:
    """The jumps of F after time 0, in order of time if those are numbers.

    The masses hold for all values of the symbols. Where two symbolic times coincide, the first has the whole mass.
    """
    times = jump_times_of(model)
    if not times:
        return []
    if sp.Tuple(*times).has(*indices_of(model)):
        raise ModelError("This model has a symbolic number of jumps. Give its size a value with subs().")
    if any(node._hides_jumps for node in walk(model)):
        raise ModelError(
            "This failure can come at fixed times, whose probabilities reliq does not list. So it cannot "
            "be added to another time, or set against one, except by simulation."
        )
    works = formulas.explicit(model)
    before, jumps = just_before(works), list[Jump]()
    for time in times:
        mass = decided(at_time(before, time), model) - decided(at_time(works, time), model)
        void = [sp.Eq(time, other.time) for other in jumps if not time_sign(time - other.time, model)]
        if time_sign(time, model) != 1:  # an age may have passed it
            void.append(time <= 0)
        mass = sp.Piecewise((0, sp.Or(*void)), (mass, True))
        if mass != 0:
            jumps.append(Jump(time, mass))
    return jumps


def onto_jumps(time: Array, jump_times: Iterable[Numbers], rounding: Numbers) -> Array:
    """A time that misses a jump only by rounding, as 0.3 - 0.1 misses 0.2, is put on it. An offset is kept."""
    if np.iscomplexobj(time):
        return onto_jumps(time.real, jump_times, np.real(rounding)) + 1j * time.imag
    for jump in jump_times:
        time = np.where(abs(time - jump) < rounding, jump, time)
    return time


def time_for_the_start(at: Instants, ordinary: Numbers) -> Numbers:
    """At which to ask a life that has not yet aged. Only its density is of use there, as a limit.

    R and F are known at the start. With digits they would cancel so near it, so an ``ordinary`` time stands in.
    """
    if not at.arithmetic.digits:
        return 1e-300
    return at.arithmetic.number("1e-3000") + (0 if DENSITY in at.need else ordinary)
