"""Numbers that carry a bound on their own error, so that cancellation never goes unseen.

A ball is ``(middle, error)``: one of mpmath's raw floats, and the power of two that bounds its
error. Raw floats take their precision as an argument, so no context is shared.
"""

import math
import threading
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath
from mpmath import libmp
from mpmath.libmp import fone, fzero, mpf_add, mpf_mul

from reliq.errors import ConvergenceError, ReliqError

Raw = tuple[int, int, int, int]
Ball = tuple[Raw, Any]
EXACT = -math.inf
ZERO: Ball = (fzero, EXACT)
ONE: Ball = (fone, EXACT)
_LARGEST_EXPONENT_BITS = 240
_TAME = frozenset({"gamma", "uppergamma", "lowergamma", "erf", "erfc"})
_thread = threading.local()


class UndefinedError(ReliqError):
    """A formula has no real value at a point."""


class SingularError(UndefinedError):
    """A formula divides by zero at a point: 0/0, or a pole."""


class Imprecise(Exception):
    """The working precision is too low to go on."""


def size(x: Raw) -> Any:
    """The least power of two above ``abs(x)``."""
    return x[2] + x[3] if x[1] else EXACT


def height(x: Raw) -> float:
    return x[2] + math.log2(x[1]) if x[1] else EXACT


def right_bits(ball: Ball) -> Any:
    if ball[1] == EXACT:
        return math.inf
    return size(ball[0]) - ball[1] - 1


def to_mpf(x: Raw) -> Any:
    """An ordinary mpmath number that keeps all its digits, whatever the global precision is."""
    return mpmath.mp.make_mpf(x)


def from_fraction(value: Fraction, precision: int) -> Ball:
    top, bottom = value.numerator, value.denominator
    if bottom & (bottom - 1) == 0:
        return libmp.from_man_exp(top, 1 - bottom.bit_length()), EXACT
    middle = libmp.from_rational(top, bottom, precision, "n")
    return middle, size(middle) - precision


def negate(ball: Ball) -> Ball:
    return libmp.mpf_neg(ball[0]), ball[1]


def add(terms: Sequence[Ball], precision: int) -> Ball:
    total, error = terms[0]
    for x, x_error in terms[1:]:
        if x_error > error:
            error = x_error
        if x[1] and total[1]:
            largest = max(x[2] + x[3], total[2] + total[3])
            if largest - min(x[2], total[2]) >= precision and largest - precision >= error:
                error = largest + 1 - precision
        total = mpf_add(total, x, precision + 1, "n") if total[1] and x[1] else x if x[1] else total
    return total, error + len(terms).bit_length()


def multiply(left: Ball, right: Ball, precision: int) -> Ball:
    (x, x_error), (y, y_error) = left, right
    if not (x[1] and y[1]):
        return fzero, max(size(x), x_error) + max(size(y), y_error) + 2
    x_size, y_size = x[2] + x[3], y[2] + y[3]
    rounding = x_size + y_size - precision if x[3] + y[3] > precision else EXACT
    error = max(x_size + y_error, y_size + x_error, x_error + y_error, rounding)
    return mpf_mul(x, y, precision, "n"), error + 1


def whole_power(base: Ball, n: int, precision: int) -> Ball:
    x, error = base
    if n == 0:
        return ONE
    if base == ZERO:
        if n < 0:
            raise SingularError("The formula divides by zero.")
        return ZERO
    bits = right_bits(base) - n.bit_length()
    if bits < 2:
        if n < 0:
            raise Imprecise
        return fzero, (max(size(x), error) + 1) * n
    power = libmp.mpf_pow_int(x, n, precision, "n")
    if error == EXACT and (x[1] == 1 or 0 < n * x[3] <= precision):
        return power, EXACT
    return power, size(power) - min(bits, precision) + 1


def exp(ball: Ball, precision: int) -> Ball:
    x, error = ball
    if ball == ZERO:
        return ONE
    if error > -2 or size(x) > _LARGEST_EXPONENT_BITS:
        if x[0] and right_bits(ball) > 2 and size(x) > 2:
            return fzero, -(1 << min(size(x) - 1, _LARGEST_EXPONENT_BITS))
        if right_bits(ball) > 2 and size(x) > _LARGEST_EXPONENT_BITS:
            raise ConvergenceError("A value in the formula is too large to represent.")
        raise Imprecise
    value = libmp.mpf_exp(x, precision, "n")
    return value, value[2] + value[3] + max(error, -precision) + 1


def expm1(ball: Ball, precision: int) -> Ball:
    x, error = ball
    if size(x) > -2 or error > -2:
        return add([exp(ball, precision), negate(ONE)], precision)
    if size(x) < -precision:
        return x, max(error, 2 * size(x)) + 1
    value = libmp.mpf_sub(libmp.mpf_exp(x, precision - size(x) + 4, "n"), fone, precision, "n")
    return value, max(error, size(value) - precision) + 2


def log(ball: Ball, precision: int) -> Ball:
    if ball == ZERO:
        raise SingularError("The formula takes the logarithm of zero.")
    bits = right_bits(ball)
    if bits < 2:
        raise Imprecise
    if ball[0][0]:
        raise UndefinedError("The formula is not real: it takes a root or logarithm of a negative number.")
    value = libmp.mpf_log(ball[0], precision, "n")
    return value, max(-bits, size(value) - precision) + 1


def power(base: Ball, exponent: Ball, precision: int) -> Ball:
    y, y_error = exponent
    if y_error == EXACT and y[2] >= 0 and size(y) < 64:
        return whole_power(base, int(libmp.to_int(y)), precision)
    if right_bits(base) < 2 or base == ZERO:
        if right_bits(exponent) < 2 or (y[0] and base != ZERO):
            raise Imprecise
        if y[0]:
            raise SingularError("The formula divides by zero.")
        bound = max(size(base[0]), base[1]) + 1
        if bound > 0:
            raise Imprecise
        return ZERO if base == ZERO else (fzero, math.ceil(bound * min(libmp.to_float(y), 1e9) * 0.75))
    return exp(multiply(log(base, precision), exponent, precision), precision)


def sign(ball: Ball) -> int:
    if right_bits(ball) < 1:
        raise Imprecise
    return 0 if ball == ZERO else -1 if ball[0][0] else 1


def special(name: str, arguments: Sequence[Ball], precision: int) -> Ball:
    """A function of mpmath's, by name."""
    bits = min(map(right_bits, arguments))
    sizes = [size(x) for x, _ in arguments if x[1]]
    if bits < 8 and max(error for _, error in arguments) > -8:
        raise Imprecise
    is_far_tail = name in ("uppergamma", "erfc") and not arguments[-1][0][0] and size(arguments[-1][0]) > 40
    if is_far_tail and all(size(x) < 20 for x, _ in arguments[:-1]):
        return fzero, -(1 << min(size(arguments[-1][0]) - 2, _LARGEST_EXPONENT_BITS))
    if max(sizes, default=0) > _LARGEST_EXPONENT_BITS:
        raise ConvergenceError(f"An argument of {name} is too large.")
    value = _call(name, [x for x, _ in arguments], precision + 10)
    if bits == math.inf and any(ball == ZERO for ball in arguments) and value in (fzero, fone):
        return value, EXACT
    if name in _TAME and bits >= 8 and (name.startswith("erf") or not any(x[0] for x, _ in arguments)):
        # Their condition numbers grow no faster than the square of the argument.
        lost = 2 * max(0, *sizes, 0) + max(map(abs, sizes), default=0).bit_length() + 3
        if bits - lost < 2:
            raise Imprecise
        return value, size(value) - min(bits - lost, precision)
    error = size(value) - precision
    for k, (x, x_error) in enumerate(arguments):
        if x_error != EXACT:
            moved = [y for y, _ in arguments]
            moved[k] = mpf_add(x, libmp.from_man_exp(1, int(x_error)), precision + 20)
            error = max(error, size(libmp.mpf_sub(_call(name, moved, precision + 10), value, 20)) + 2)
    return value, error


def _call(name: str, arguments: Sequence[Raw], precision: int) -> Raw:
    if not hasattr(_thread, "context"):
        _thread.context = mpmath.MPContext()
    context = _thread.context
    context.prec = precision
    values = [context.make_mpf(x) for x in arguments]
    try:
        if name == "uppergamma":
            value = context.gammainc(values[0], values[1])
        elif name == "lowergamma":
            value = context.gammainc(values[0], 0, values[1]) if values[1] else context.zero
        else:
            value = getattr(context, name)(*values)
    except (ValueError, ZeroDivisionError) as error:
        if isinstance(error, ZeroDivisionError) or "pole" in str(error):
            raise SingularError(f"The formula is at a pole of {name}.") from error
        raise ConvergenceError(f"The function {name} did not converge.") from error
    except (libmp.NoConvergence, OverflowError, RecursionError) as error:
        raise ConvergenceError(f"The function {name} did not converge.") from error
    if context.im(value):
        raise UndefinedError(f"The formula is not real: {name} has a complex value.")
    if not context.isfinite(value):
        raise SingularError(f"The formula is at a pole of {name}.")
    return context.mpf(context.re(value))._mpf_
