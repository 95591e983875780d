"""Integrates over the whole line a function that decays at both ends, wherever its mass lies.

The caller maps its interval onto the line by a logarithm, so that a change of scale is a shift
and a power law is an exponential decay. A scan finds the peaks. The trapezoidal rule then runs
in v, with s = centre + width sinh(v), and converges double-exponentially (Takahasi and Mori, 1974).

Sizes are *heights*, which are logarithms to base 2. ``mass`` is the height of the integral as the scan sees it, and a
``floor`` is the height of an error that does not matter. Each point is computed only to the bits that its term adds to
the sum, so the tails are cheap.

The rule's error is estimated from successive halvings of the step. It is no bound.

Values are *balls*, Arb's midpoints with radii. ``error_height`` is the height of a radius, and adding ``noise(h)``
widens a ball by 2^h. The integrand raises ``Imprecise`` when it needs a higher working precision.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from flint import arb

from reliq.arithmetic import balls
from reliq.arithmetic.balls import Imprecise, error_height, top_height
from reliq.errors import ConvergenceError

Integrand = Callable[[arb, int, int], arb]
"""Takes the point, the working precision, and the bits wanted of any integral inside."""

GRID_SHIFT = 0.0625
"""A grid on the line is off centre, so that a pole in the middle of an interval cannot cancel by symmetry."""
_FINE_SCAN = (*range(1, 31), 33, 36, 40, 44, 50, 60, 90)
_COARSE_SCAN = (1.5, 3, 5, 8, 11, 15, 19, 24, 31, 45, 70)
_FAR_STEP, _FARTHEST_SCAN = 20, 7000
_UNSEEN = -math.inf
"""The height of a value that cannot be told from zero."""
_SCAN_BITS = 6
_GUARD_BITS = 50
_FARTHEST = 2.0**19
"""An integrand that has not decayed this far along the line is taken to diverge."""
_RESOLVED_DROP = 5
"""A peak is resolved once its neighbours on both sides are less than this far below it."""
_MOST_CLIMBS = 90
_HALVINGS = 11
_MOST_STEPS = 40_000
_DIVERGES = "An integral diverges, or decays too slowly to compute."
_NO_VALUE = "An integrand could not be computed where it matters."


class _Peak(NamedTuple):
    place: float
    breadth: float


@dataclass
class Quadrature:
    integrand: Integrand
    bits: int
    nested: bool
    """Nested integrals multiply their costs, so they scan coarsely and extrapolate their error."""
    decades: float
    """How much further than usual the scan must reach."""

    @property
    def most_precision(self) -> int:
        return 3000 + 8 * self.bits

    def integrate(self) -> arb:
        heights, noise = self._scan()
        if not heights:
            return balls.noise(noise + 8)
        peaks = self._peaks(heights)
        if not peaks:
            raise ConvergenceError(_NO_VALUE)
        first, last = peaks[0].place, peaks[-1].place
        centre = (first + last) / 2
        width = max((last - first) / 2, min(peak.breadth for peak in peaks))
        # The first step in v is a power of two that is fine enough for every peak.
        step = min(peak.breadth / math.hypot(width, peak.place - centre) for peak in peaks)
        step = 2.0 ** math.floor(math.log2(step / 1.5))
        mass = math.floor(max(heights[peak.place] + math.log2(peak.breadth) for peak in peaks))
        visible = [s for s in heights if heights[s] > mass - self.bits]
        reach = [math.asinh((s - centre) / width) for s in (min(*visible, first), max(*visible, last))]
        return self._trapezoid(centre, width, step, reach, mass)

    def _sample(self, s: arb, bits: int, floor: float) -> arb:
        """The integrand to ``bits`` bits, or to an error below 2^floor if that comes first."""
        precision = max(self.bits, 30) + _GUARD_BITS
        inner_bits = bits + 4
        while True:
            try:
                ball = self.integrand(s, precision, inner_bits)
                if error_height(ball) <= floor or balls.right_bits(ball) >= bits or precision >= self.most_precision:
                    return ball
                missing = min(error_height(ball) - floor, bits - balls.right_bits(ball))
                inner_bits += int(min(missing, inner_bits)) + 2
            except Imprecise:
                if precision >= self.most_precision:
                    raise
            precision = min(2 * precision, self.most_precision)

    def _look(self, s: float, floor: float) -> arb | None:
        try:
            return self._sample(arb(s), _SCAN_BITS, floor)
        except (Imprecise, ConvergenceError):
            return None  # Far from the mass this is harmless, and near it the rule itself will fail.

    def _scan(self) -> tuple[dict[float, float], float]:
        """log2 of the integrand on a grid, and its largest error. Empty if it all looks like zero."""
        further = range(_FAR_STEP, min(int(self.decades * math.log(10)), _FARTHEST_SCAN), _FAR_STEP)
        offsets = _COARSE_SCAN if self.nested else (*_FINE_SCAN, *(_FINE_SCAN[-1] + s for s in further))
        grid = [GRID_SHIFT + side * offset for offset in offsets for side in (-1, 1)] + [GRID_SHIFT]
        found = {s: self._look(s, math.inf) for s in grid}
        top = max(map(_known_height, found.values()))
        for s in sorted(grid, key=abs):  # a second look, with more precision, where cancellation may hide a value
            ball = found[s]
            floor = top - self.bits - 8 if top > _UNSEEN else -self.most_precision / 4
            if ball is not None and _known_height(ball) == _UNSEEN and error_height(ball) > floor:
                found[s] = self._look(s, floor)
                top = max(top, _known_height(found[s]))
        if top == _UNSEEN and all(ball is not None for ball in found.values()):
            noise = max(error_height(ball) for ball in found.values() if ball is not None)
            # An exact zero at every point tried is no proof of a zero between them.
            if noise > _UNSEEN or self.nested or self._vanishes():
                return {}, noise
        if top == _UNSEEN:
            raise ConvergenceError(_NO_VALUE)
        heights = {s: _known_height(ball) for s, ball in found.items()}
        for side in (-1, 1):
            inner, outer = (GRID_SHIFT + side * offset for offset in offsets[-2:])
            self._follow_until_falling(heights, inner, outer)
        return heights, _UNSEEN

    def _follow_until_falling(self, heights: dict[float, float], inner: float, outer: float) -> None:
        """Adds points past the last two of the grid, each twice as far out, while the integrand does not fall."""
        while heights[outer] > _UNSEEN and heights[outer] >= heights[inner] - 1e-3:
            inner, outer = outer, 2 * outer
            ball = self._look(outer, heights[inner] - 20) if abs(outer) < _FARTHEST else None
            if ball is None or error_height(ball) > max(heights[inner], _known_height(ball)):
                raise ConvergenceError(_DIVERGES)
            heights[outer] = _known_height(ball)

    def _vanishes(self) -> bool:
        looks = (self._look(k / 16, math.inf) for k in range(-100, 100))
        return all(ball is not None and ball.is_zero() for ball in looks)

    def _peaks(self, heights: dict[float, float]) -> list[_Peak]:
        """The place and breadth of each peak that matters. Adds the points it tries to ``heights``."""
        grid = sorted(heights)
        peaks = [
            self._climb(heights, left, middle, right)
            for left, middle, right in zip(grid, grid[1:], grid[2:], strict=False)
            if heights[left] < heights[middle] >= heights[right]
        ]
        if not peaks:
            raise ConvergenceError(_DIVERGES)
        top = max(heights.values())
        return [peak for peak in peaks if heights[peak.place] > top - self.bits - 8]

    def _climb(self, heights: dict[float, float], left: float, middle: float, right: float) -> _Peak:
        """Halves the steep side of a peak until neither is steep. ``middle`` is always the highest of the three."""
        for _ in range(_MOST_CLIMBS):
            is_steep_left = heights[middle] - heights[left] >= _RESOLVED_DROP
            is_steep_right = heights[middle] - heights[right] >= _RESOLVED_DROP
            if not (is_steep_left or is_steep_right):
                return _Peak(middle, min(middle - left, right - middle, 2.0))
            is_left = is_steep_left and (not is_steep_right or middle - left > right - middle)
            s = (middle + (left if is_left else right)) / 2
            if abs(s - middle) < 1e-13:
                break
            heights[s] = _known_height(self._look(s, heights[middle] - 10))
            if heights[s] > heights[middle]:
                left, middle, right = (left, s, middle) if is_left else (middle, s, right)
            else:
                left, right = (s, right) if is_left else (left, s)
        if _UNSEEN in (heights[left], heights[right]) and heights[middle] < max(heights.values()) - self.bits - 8:
            return _Peak(middle, right - left)  # no peak, but a negligible slope beside a value that is lost in noise
        if self.nested and heights[middle] < -(2**40):
            raise Imprecise
        raise ConvergenceError("An integrand has a pole or a jump inside its interval.")

    def _trapezoid(self, centre: float, width: float, step: float, reach: list[float], mass: int) -> arb:
        """The rule, over at least the ``reach`` in v, and on for as long as its terms matter."""
        floor = mass - self.bits - 6
        sizes: dict[float, float] = {}

        def term(v: float, expected: float) -> arb:
            """To the bits that a term of the expected height needs. Its own height goes into ``sizes``."""
            sinh, cosh = arb(v).sinh_cosh()
            s, slope = (centre + width * sinh).mid(), width * cosh
            allowed = floor - balls.height(slope)
            bits = int(min(max(expected - floor, _SCAN_BITS), self.bits + 6))
            ball = self._sample(s, bits, allowed)
            if error_height(ball) > allowed and bits < self.bits + 6:
                ball = self._sample(s, self.bits + 6, allowed)
            sizes[v] = top_height(ball) + floor - allowed
            return ball * slope

        first, last = reach
        if (last - first) / step > _MOST_STEPS:
            raise ConvergenceError("An integrand has peaks too narrow and too far apart.")
        terms = {0.0: term(0.0, math.inf)}
        for side, end in zip((-1, 1), reach, strict=True):
            v = 0.0
            while side * v < side * end or sizes[v] > floor:
                if width * math.sinh(abs(v)) > _FARTHEST:
                    raise ConvergenceError(_DIVERGES)
                terms[v + side * step] = term(v + side * step, sizes[v] + 2)
                v += side * step
        total, agreed = step * sum(terms.values(), balls.ZERO), 0.0
        for halving in range(_HALVINGS):
            step /= 2
            for left, right in pairwise(sorted(terms)):
                larger = max(sizes[left], sizes[right])
                if larger > floor and right - left < 3 * step:
                    terms[left + step] = term(left + step, larger + 2)
            previous, total = total, step * sum(terms.values(), balls.ZERO)
            change = balls.height(total - previous)
            before, agreed = agreed, mass - change
            # Where the agreed bits are seen to double, the next halving would only confirm this one.
            doubles = self.nested and halving > 0 and agreed > 1.6 * before > 0
            if agreed >= self.bits or (doubles and 1.5 * agreed >= self.bits) or change <= error_height(total):
                return total + balls.noise(mass - self.bits)
            if len(terms) > _MOST_STEPS:
                break
        raise ConvergenceError("An integral did not converge: its integrand is not smooth, or it diverges.")


def _known_height(ball: arb | None) -> float:
    return balls.height(ball) if ball is not None and balls.right_bits(ball) >= 3 else _UNSEEN
