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
            falls = ratio < 1 if max(ratios) < 0 else min(ratios) > 0 and count * (1 - ratio) > 1
            if falls and may_accelerate:
                value, check = (_levin(found, sums, first, count) for first in (count // 4, count // 3))
                if balls.right_bits(estimate := value + balls.noise(balls.top_height(value - check) + 1)) >= bits:
                    return estimate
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
