"""Any formula at arrays of points, right even where it is written in a way that cancels."""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import mpmath
import numpy as np
import sympy as sp

from reliq.arithmetic import FLOATS, WIDES, Array, Numbers, Wide, precise
from reliq.arithmetic.balls import Imprecise, UndefinedError, right_bits, to_mpf, top_height
from reliq.errors import ConvergenceError
from reliq.numeric.compile import compiled, in_floats
from reliq.numeric.precise.compiler import Budget
from reliq.numeric.precise.evaluate import refine
from reliq.numeric.precise.program import Program
from reliq.numeric.precise.rational import as_fraction
from reliq.symbolic.stabilise import complement, regularised, stabilised
from reliq.symbolic.symbols import name_of, t
from reliq.symbolic.tidy import merge_exponentials

FLOAT_DIGITS = 17
JUST_AFTER_ZERO = Fraction(1, 10**3000)
"""Stands for the limit from the right, at which a formula is often 0/0."""
_UNDERFLOW = -(2.0**100)
"""log2 of a bound below which a number is 0 for every purpose, as exp(-1/t) is near t = 0."""
_in_floats = lru_cache(maxsize=1024)(in_floats)


@lru_cache(maxsize=512)
def _program(formula: sp.Expr, thread: int) -> Program:
    return Program(formula, Budget())


def precisely(
    formula: sp.Expr, symbols: Sequence[sp.Basic], numbers: Sequence[Numbers], digits: int, spare_bits: int = 0
) -> Numbers:
    """mpmath numbers with that many right digits, and NaN where the formula has no real value.

    Where more than ``spare_bits`` cancel, the value is NaN too; without them that is an error.
    """
    program, names = _program(formula, threading.get_ident()), list(map(name_of, symbols))
    bits = math.ceil(digits * math.log2(10)) + 3

    def at(*point: Numbers) -> mpmath.mpf:
        try:
            values = dict(zip(names, map(as_fraction, point), strict=True))
            with suppress(Imprecise):
                if right_bits(ball := program.run(values, bits + 6)) >= bits:
                    return to_mpf(ball)
                if top_height(ball) < _UNDERFLOW:
                    return mpmath.mpf(0)
            return to_mpf(refine(program, values, bits, spare_bits))
        except UndefinedError:
            return mpmath.nan
        except ConvergenceError:
            if spare_bits:
                return mpmath.nan
            raise

    return np.frompyfunc(at, len(numbers), 1)(*[np.asarray(x, dtype=object) for x in numbers])


def widened(numbers: Numbers) -> Wide:
    """An array of mpmath numbers as wide floats."""
    logs = FLOATS.number(precise(20).log(abs(numbers)))
    ordinary = FLOATS.number(np.where(abs(logs) < 600, numbers, 0))
    return Wide.where(abs(logs) < 600, ordinary, Wide.exp(logs) * np.where(numbers < 0, -1.0, 1.0))


@lru_cache(maxsize=1024)
def stable(formula: sp.Expr, *, complemented: bool = False) -> sp.Expr:
    """The formula, or 1 less it, as floats should compute it."""
    formula = regularised(merge_exponentials(formula))
    return (complement if complemented else stabilised)(formula, t) if _in_floats(formula) else formula


def roughly(formula: sp.Expr, symbols: Sequence[sp.Basic], numbers: Sequence[Numbers]) -> Wide:
    """A stable formula at arrays of floats, with NaN wherever those are in doubt. The first array is of times."""
    shape = np.shape(numbers[0])
    if not _in_floats(formula):
        return WIDES.spread(np.nan, shape)
    with suppress(ArithmeticError), np.errstate(over="raise", under="raise"):
        # Plain floats are several times faster, and serve unless something inside the formula leaves their range.
        (value,) = compiled((formula,), tuple(symbols), FLOATS)(*numbers)
        if np.all(value != 0) or not formula.args:
            return WIDES.spread(value, shape)
    return WIDES.spread(compiled((formula,), tuple(symbols), WIDES)(*map(Wide, numbers))[0], shape)


def widely(formula: sp.Expr, time: Array, spare_bits: int = 0) -> Wide:
    """A formula in t alone. Arb computes it where floats are in doubt."""
    value = roughly(stable(formula), (t,), [time])
    doubtful = np.isnan(value.mantissa)
    if doubtful.any():
        value[doubtful] = widened(precisely(formula, (t,), [time[doubtful]], FLOAT_DIGITS, spare_bits))
    return value
