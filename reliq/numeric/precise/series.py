"""The sum of an infinite series. Its error is estimated, and is no bound.

Terms that fall fast are added up. Slow ones go through Levin's u transform (1973), which would also give a value to
a series that diverges, so it is used only where the terms are seen to fall fast enough.
"""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

from flint import arb

from reliq.arithmetic import balls
from reliq.errors import ConvergenceError

_FIRST_COUNT, _MOST_ACCELERATED, _MOST_TERMS = 48, 768, 50_000


class DivergentSeries(ConvergenceError):
    """Its terms are seen not to fall fast enough."""


def _diverges(terms: list[arb]) -> bool:
    """From the ratios of neighbouring terms at three places, if they settle as those of products of powers do."""
    places = [len(terms) // 4, len(terms) // 2, len(terms) - 2]
    if any(terms[n + k].contains(0) for n in places for k in (0, 1)):
        return False
    ratios = [terms[n + 1] / terms[n] for n in places]
    # Raabe's number: a term falls as n to this power.
    first, second, third = (float(n * (1 / abs(ratio) - 1)) for n, ratio in zip(places, ratios, strict=True))
    if not all(ratio > 0 for ratio in ratios) and not all(ratio < 0 for ratio in ratios):
        return False
    if abs(ratios[0]) > 1 and abs(ratios[1]) >= abs(ratios[0]) and abs(ratios[2]) >= abs(ratios[1]):
        return True
    sizes = [float(abs(ratio)) for ratio in ratios]
    is_settling = abs(sizes[2] - sizes[1]) <= 0.53 * abs(sizes[1] - sizes[0]) + 1e-12
    if is_settling and 2 * sizes[2] - sizes[1] > 1.02:
        return True
    is_a_power = abs(third - second) <= 0.53 * abs(second - first) + 1e-9 and abs(third - second) < 0.02
    return is_a_power and 2 * third - second <= (1 if ratios[2] > 0 else 0) + 1e-4


def infinite_sum(terms: Callable[[int, int], list[arb]], bits: int) -> arb:
    """``terms(count, extra bits)`` gives the first terms, and leaves the working precision that much higher."""
    count = _FIRST_COUNT
    while count <= _MOST_TERMS:
        may_accelerate = count <= _MOST_ACCELERATED
        found = terms(count, 4 * count * may_accelerate)
        sums, late = list(accumulate(found)), found[count // 2 :]
        if all(term.is_zero() for term in late):
            return sums[-1]
        if not any(term.contains(0) for term in late):
            ratios = [float(after / before) for before, after in pairwise(late[-6:])]
            ratio = max(map(abs, ratios))
            rest = balls.top_height(late[-1]) - math.log2(1 - ratio) + 2 if ratio < 1 - 8 / count else math.inf
            if rest < max(balls.height(sums[-1]) - bits, balls.error_height(sums[-1])):
                return sums[-1] + balls.noise(rest)
            # Raabe's test, for terms of one sign.
            falls = ratio < 1 if max(ratios) < 0 else min(ratios) > 0 and count * (1 - ratio) > 1 + 2 / count
            if falls and may_accelerate:
                value, check = (_levin(found, sums, first, count) for first in (count // 4, count // 3))
                estimate = (
                    value + balls.noise(balls.top_height(value - check) + 1) if (value - check).is_finite() else None
                )
                if estimate is not None and balls.right_bits(estimate) >= bits:
                    return estimate
        if count >= _MOST_ACCELERATED // 2 and _diverges(found):
            raise DivergentSeries("A series diverges.")
        count *= 2
    raise ConvergenceError("A series diverges, or converges too slowly to sum.")


def _levin(terms: list[arb], sums: list[arb], first: int, end: int) -> arb:
    order = end - 1 - first
    if any(term.contains(0) for term in terms[first:end]):
        return arb.nan()
    weights = [
        (-1) ** k * math.comb(order, k) * arb(first + k + 1) ** (order - 2) / terms[first + k] for k in range(order + 1)
    ]
    return sum((w * s for w, s in zip(weights, sums[first:], strict=False)), balls.ZERO) / sum(weights, balls.ZERO)
