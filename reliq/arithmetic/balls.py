"""Arb's balls: a midpoint and a radius that surely enclose a real number, so that no cancellation goes unseen.

Every operation widens the radius by all the error that it makes (Johansson, "Arb: efficient arbitrary-precision
midpoint-radius interval arithmetic", 2017). So a narrow result is right, and a wide one is computed again with more
bits, which ``refined`` does. Sizes can lie far outside the range of floats, so they are compared by their *height*,
which is log2 of the size.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

import mpmath
from flint import arb, ctx, fmpq
from mpmath import libmp

from reliq.errors import ConvergenceError, ReliqError

ZERO, ONE = arb(0), arb(1)
CANCELLED_BITS = 16_000
"""How many bits may cancel in a formula before its value counts as one that cannot be told from zero."""
_LARGEST_EXPONENT = 2**240
_HUGE, _MINUS_HUGE = arb(_LARGEST_EXPONENT), arb(-_LARGEST_EXPONENT)
_UNDERFLOW = arb(0, (1, -_LARGEST_EXPONENT))
"""Encloses exp(x) for every x below ``_MINUS_HUGE``."""
_precision_lock = threading.RLock()


class UndefinedError(ReliqError):
    """A formula has no real value at a point."""


class SingularError(UndefinedError):
    """A formula divides by zero at a point: 0/0, or a pole."""


class Imprecise(Exception):
    """The working precision is too low to go on."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """flint has one precision for the whole process, so threads take turns, and each puts back what it found."""
    with _precision_lock, ctx.workprec(bits):
        yield


def _log2(exact: arb) -> float:
    mantissa, exponent = exact.man_exp()
    if not mantissa:
        return -math.inf
    return max(min(int(exponent), 2 * _LARGEST_EXPONENT), -2 * _LARGEST_EXPONENT) + math.log2(abs(int(mantissa)))


def height(ball: arb) -> float:
    """log2 of the size of the midpoint."""
    return _log2(ball.mid())


def error_height(ball: arb) -> float:
    """log2 of the radius."""
    return _log2(ball.rad())


def top_height(ball: arb) -> float:
    """log2 of the largest size that the number may have, to within 1."""
    return max(height(ball), error_height(ball))


def right_bits(ball: arb) -> float:
    return math.inf if ball.is_exact() else max(ball.rel_accuracy_bits(), 0)


def noise(log2_radius: float) -> arb:
    """A ball about zero."""
    return ZERO if log2_radius == -math.inf else arb(0, (1, math.ceil(log2_radius)))


def bits_for(digits: int) -> int:
    """The right bits that make so many right digits, with a digit to spare."""
    return math.ceil(digits * math.log2(10)) + 3


def from_fraction(value: Fraction | fmpq) -> arb:
    return arb(value.numerator) if value.denominator == 1 else arb(fmpq(value.numerator, value.denominator))


def from_mpf(value: mpmath.mpf) -> arb:
    is_negative, mantissa, exponent, _ = value._mpf_
    return arb((-int(mantissa) if is_negative else int(mantissa), int(exponent)))


def refined(compute: Callable[[int], arb], bits: int, spare_bits: int = CANCELLED_BITS) -> arb:
    """``compute(working bits)``, with more of them until ``bits`` are right. ``spare_bits`` may cancel."""
    working, most = bits + 6, bits + spare_bits
    while True:
        try:
            right = right_bits(ball := compute(working))
        except Imprecise:
            right = 0
        if right >= bits:
            return ball
        if working >= most:
            raise ConvergenceError(
                f"The formula's terms cancel to more than {digits_in(spare_bits)} digits, "
                "so that it, or a divisor in it, cannot be told from zero."
            )
        # A ball with some right bits shows how many more it takes. One with none shows nothing.
        wanted = working + bits - int(right) + 8 if right > 2 else 2 * working
        working = min(most, wanted)


def to_mpf(ball: arb, bits: int = 0, context: mpmath.MPContext = mpmath.mp) -> mpmath.mpf:
    """The midpoint, with all its digits or with ``bits``, whatever mpmath's global precision is."""
    mantissa, exponent = ball.mid().man_exp()
    return context.make_mpf(libmp.from_man_exp(int(mantissa), int(exponent), bits, "n"))


def digits_in(bits: float) -> int:
    """The whole decimal digits that so many bits hold."""
    return int(bits * math.log10(2))


def sign(ball: arb) -> int:
    """It raises ``Imprecise`` if the ball holds numbers of more than one sign."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    if ball.is_zero():
        return 0
    raise Imprecise


def exp(x: arb) -> arb:
    if x > _HUGE:
        raise ConvergenceError("A value in the formula is too large to represent.")
    return _UNDERFLOW if x < _MINUS_HUGE else x.exp()


def log(x: arb) -> arb:
    _require_positive(x)
    return x.log()


def _require_positive(x: arb) -> None:
    side = sign(x)
    if side == 0:
        raise SingularError("The formula takes the logarithm of zero.")
    if side < 0:
        raise UndefinedError("The formula is not real: it takes a root or logarithm of a negative number.")


def power(base: arb, exponent: arb) -> arb:
    """The real power, which a negative base has only for a whole exponent."""
    if base > 0:
        return base**exponent
    if exponent.is_zero():
        return ONE
    if base.is_zero():
        if sign(exponent) < 0:
            raise SingularError("The formula divides by zero.")
        return ZERO
    if base < 0:
        if exponent.is_integer():
            size = (-base) ** exponent
            return size if (exponent / 2).is_integer() else -size
        if exponent.contains_integer():
            raise Imprecise
        _require_positive(base)
    if not (exponent > 0 and base.is_finite()):
        raise Imprecise
    # Arb gives up on a base that may be zero, though the power is then small.
    return arb(0, (base.abs_upper() ** exponent).abs_upper())
