"""Integrals over time of positive functions, in wide floats and in mpmath."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Protocol

import numpy as np

from reliq.arithmetic import Numbers, Precise, Wide
from reliq.errors import ConvergenceError
from reliq.numeric.quadrature.breakpoints import BreakpointGrid, unanchored
from reliq.numeric.quadrature.interpolant import Interpolant
from reliq.numeric.quadrature.stretches import Stretches, convolution_stretches, log_integral, range_stretches
from reliq.numeric.quadrature.tanh_sinh import unit_integral

Curve = Callable[[Numbers], Numbers]
Integrand = Callable[[Numbers, Numbers], Numbers]
"""A function of u and of t - u, each given to full precision."""

_BATCH, _OVER_TIME = 256, "an integral over time"
BREAKPOINT_DIGITS = 400
"""A breakpoint is known to this many digits, so that a time can lie 1e-300 from it."""


class Calculus(Protocol):
    """What a model needs in order to state its curves once, for every kind of number."""

    def integral(self, integrand: Integrand) -> Curve:
        """t -> the integral over 0 < u < t."""
        raise NotImplementedError

    def convolution(self, left: Curve, right: Curve) -> Curve:
        return self.integral(lambda u, rest: left(u) * right(rest))

    def remembered(self, curve: Curve, meaning: Sequence[str] = ()) -> Curve:
        """The same curve, made cheap to call again. A derivation names a density that has a ``meaning``."""
        return curve

    def as_time(self, value: Numbers) -> Numbers:
        """A curve's value as something that a curve accepts."""
        return value


class Remembered:
    def __init__(self, interpolant: Interpolant) -> None:
        self.interpolant = interpolant

    def __call__(self, time: Numbers) -> Wide:
        return Wide.exp(self.interpolant(time))


class FloatCalculus(Calculus):
    """Curves take float times, which may be anchored, and return ``Wide`` numbers.

    ``scales`` are times near which the integrands have mass, and ``breakpoints`` times at which they
    are not smooth or have a narrow peak. ``sums`` are the breakpoints of the results, if they have more.
    """

    def __init__(
        self, scales: Sequence[float], breakpoints: BreakpointGrid, sums: BreakpointGrid | None = None
    ) -> None:
        self._scales, self._breakpoints, self._sums = np.array(scales), breakpoints, sums or breakpoints

    def as_time(self, value: Wide) -> Numbers:
        return value.floats()

    def remembered(self, curve: Curve, meaning: Sequence[str] = ()) -> Remembered:
        def logarithm(time: Numbers) -> Numbers:
            return np.array(np.broadcast_to(curve(time).log(), time.shape))

        return Remembered(Interpolant(logarithm, list(self._scales), self._sums))

    def integral(self, integrand: Integrand) -> Curve:
        return self._over(convolution_stretches, integrand)

    def up_to(self, curve: Curve) -> Curve:
        """t -> the integral from 0 to t."""
        return self._over(partial(range_stretches, later=False), lambda u, _: curve(u))

    def beyond(self, curve: Curve) -> Curve:
        """t -> the integral from t to infinity."""
        return self._over(partial(range_stretches, later=True), lambda u, _: curve(u))

    def _over(self, cut: Callable[[Numbers, BreakpointGrid], Stretches], integrand: Integrand) -> Curve:
        size = max(_BATCH // (1 + len(self._breakpoints)), 8)

        def curve(time: Numbers) -> Wide:
            flat = np.ravel(time)
            # A time that is anchored at a sum of breakpoints keeps that anchor in the integral.
            flat = self._sums.time_at(*self._sums.locate(flat)) if len(self._sums) else unanchored(flat)
            batches = (flat[first : first + size] for first in range(0, len(flat), size))
            logs = [log_integral(integrand, cut(x, self._breakpoints), len(x), self._scales) for x in batches]
            return Wide.exp(np.concatenate([[], *logs]).reshape(np.shape(time)))

        return curve


class PreciseCalculus(Calculus):
    """Curves take and return arrays of mpmath numbers. Each nesting multiplies the cost.

    Beside a breakpoint a time has more digits than the arithmetic, so that its distance from it has them all.
    """

    def __init__(self, arithmetic: Precise, breakpoints: Sequence[Fraction]) -> None:
        self.arithmetic = arithmetic
        context, digits = arithmetic.context, arithmetic.digits + BREAKPOINT_DIGITS
        self.times = np.frompyfunc(lambda x: context.fdiv(x.numerator, x.denominator, dps=digits), 1, 1)
        self._breakpoints = [self.times(breakpoint) for breakpoint in breakpoints]
        self._add = np.frompyfunc(lambda a, b: context.fadd(a, b, dps=digits), 2, 1) if breakpoints else np.add

    def _minus(self, a: Numbers, b: Numbers) -> Numbers:
        return self._add(a, self.arithmetic.context.fneg(b, exact=True))

    def _between(self, integrand: Integrand, cuts: Sequence[tuple[Numbers, Numbers]]) -> Numbers:
        """Over the pieces between cuts, each of which is u and t - u."""
        total = self.arithmetic.context.zero
        for (low, low_rest), (high, high_rest) in zip(cuts, cuts[1:], strict=False):
            width = self._minus(high, low)

            def piece(
                x: Numbers, rest: Numbers, ends: Numbers = (low, low_rest, high, high_rest), width: Numbers = width
            ) -> Numbers:
                early, step = x < rest, np.where(x < rest, x, -rest) * width
                u, remaining = (np.where(early, ends[n], ends[n + 2]) for n in (0, 1))
                return integrand(self._add(u, step), self._add(remaining, -step)) * width

            if width > max(low, low_rest) * self.arithmetic.context.mpf(10) ** (10 - BREAKPOINT_DIGITS):
                total += unit_integral(piece, self.arithmetic, _OVER_TIME, total)
        return total

    def integral(self, integrand: Integrand) -> Curve:
        def at(time: Numbers) -> Numbers:
            if time > 0 and not self._breakpoints:
                # One piece is half the work of two, unless the integrand is a spike in the middle.
                with suppress(ConvergenceError):
                    return time * unit_integral(
                        lambda x, rest: integrand(x * time, rest * time),
                        self.arithmetic,
                        _OVER_TIME,
                        deepest=self.arithmetic.digits.bit_length(),
                    )
            inner = [0 * time, time / 2, *[breakpoint for breakpoint in self._breakpoints if breakpoint < time]]
            cuts = [(u, self._minus(time, u)) for u in inner]
            return self._between(integrand, sorted(cuts + [cut[::-1] for cut in cuts]))

        return np.frompyfunc(at, 1, 1)

    def up_to(self, curve: Curve) -> Curve:
        return self.integral(lambda u, _: curve(u))

    def beyond(self, curve: Curve) -> Curve:
        def at(time: Numbers) -> Numbers:
            cuts = [time, *[breakpoint for breakpoint in self._breakpoints if breakpoint > time]]
            far = 2 * cuts[-1]
            total = self._between(lambda u, _: curve(u), [(u, u) for u in (*cuts, far)])
            tail = unit_integral(lambda x, _: curve(1 / x * far) / (x * x) * far, self.arithmetic, "a tail", total)
            return total + tail

        return np.frompyfunc(at, 1, 1)
