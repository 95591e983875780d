"""R, F and f of a sum of exponential times, in floats, for any rates: far apart, close or equal.

The textbook formula divides by the differences of the rates, and cancels. Here all comes from one quantity. Let a life
pass through phases with the rates r_0 <= ... <= r_m, the fastest first. Its *weight* is the chance that it is in the
slowest phase at time t, divided by exp(-r_0 t). That is a divided difference of the exponential function, so it follows
from the weights of fewer phases where the rates lie far apart, and from a series of positive terms where they do not.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from reliq.arithmetic import Array
from reliq.numeric.tails import DENSITY, FAILS, WORKS, Tails

MOST_PHASES = 6
"""Each phase can double the rounding error."""
_LONG = 2000
"""After so many means of the slowest phase, R and f are 0 in floats."""


def sum_of_exponentials(rates: Sequence[float], time: Array, need: Sequence[str]) -> Tails:
    """Those that ``need`` names. Where a step leaves the range of floats, a value is 0 or NaN."""
    phases = tuple(sorted(rates))
    time = np.minimum(time, np.divide(_LONG, phases[0]))

    @cache
    def weight(some: tuple[float, ...]) -> Array:
        if len(some) == 1:
            return np.ones(time.shape)
        slowest, second, fastest = some[0], some[1], some[-1]
        is_close = (fastest - slowest) * time <= 2 * (len(some) - 1)
        if is_close.all():
            return _by_series(some, time)
        without_slowest = second * np.exp((slowest - second) * time) * weight(some[1:])
        found = (fastest * weight(some[:-1]) - without_slowest) / (fastest - slowest)
        found[is_close] = _by_series(some, time[is_close])
        return found

    def in_slowest(some: tuple[float, ...]) -> Array:
        half = np.exp(-some[0] / 2 * time)  # the whole could underflow where the product does not
        return half * weight(some) * half

    state = Tails()
    if WORKS in need:
        state.works = np.minimum(sum(in_slowest(phases[n:]) for n in range(len(phases))), 1)
    if FAILS in need:
        state.fails = np.minimum(weight((0, *phases)), 1)  # failure is one more phase, which is never left
    if DENSITY in need:
        state.density = phases[0] * in_slowest(phases)
    weight.cache_clear()  # it refers to itself, so its arrays would outlive the call
    return state


def _by_series(rates: Sequence[float], time: Array) -> Array:
    """The weight, as a series in x = (r_m - r_0) t that keeps every digit up to x = 2m.

    The coefficient of x^k is the sum of all products of k of the gaps (r_m - r_i) / (r_m - r_0), over (k + m)!.
    """
    if not time.size:
        return time
    m, fastest, spread = len(rates) - 1, rates[-1], rates[-1] - rates[0]
    sums = [1.0] + [0.0] * (16 + 7 * m if spread else 0)
    for gap in [(fastest - rate) / spread for rate in rates if rate < fastest]:
        for k in range(1, len(sums)):
            sums[k] += gap * sums[k - 1]
    coefficients = [total / math.factorial(k + m) for k, total in enumerate(sums)]
    x = spread * time
    return math.prod(rate * time for rate in rates[1:]) * np.exp(-x) * np.polyval(coefficients[::-1], x)
