"""The corners of a model: the times at which its density is not smooth, or has a narrow peak."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy as sp

from reliq.model.core.substitution import subs
from reliq.model.core.tree import children_of, fold, walk
from reliq.numeric.precise.evaluate import evaluate
from reliq.numeric.precise.rational import as_fraction
from reliq.numeric.quadrature.calculus import CORNER_DIGITS

if TYPE_CHECKING:
    from reliq.model.base import Model

Peak = Callable[["Model"], tuple[float, float] | None]
"""The middle and the width of a lifetime, if it is narrow."""
_MOST_SUMS = 250


def _speed(life: Any) -> Fraction:
    speed: sp.Expr = life._speed
    return as_fraction(speed if speed.is_Rational else evaluate(speed, digits=CORNER_DIGITS))


def _own_corners(life: Any) -> list[Fraction]:
    corners = life._landmarks()[0]
    return [corner / _speed(life) for corner in corners] if corners and life._speed.is_number else []


def peaks_of(model: "Model") -> list[float]:
    """Where the lifetimes in a model have broad peaks."""
    lives: Iterable[Any] = (node for node in walk(model) if not node._children)
    return [peak / float(_speed(life)) for life in lives for peak in life._landmarks()[1]]


def _handovers(group: Any, below: list[list[Fraction]]) -> tuple[list[Fraction], list[Fraction]]:
    """The corners of what a standby group integrates, and of the group itself.

    A unit's corners recur after each corner of the time at which it is called for. Sums of many
    corners are nearly smooth, so it is those that are left out if there are too many.
    """
    count = len(group._units)
    others = [corner for corners in below[count:] for corner in corners]
    integrated, called = list(others), [Fraction(0), *below[0], *others]
    for corners in below[1:count]:
        own = [Fraction(0), *corners, *(others if group._switch.in_service else ())]
        integrated += called + own
        sums = dict.fromkeys([*called, *own, *(a + b for a in called for b in own)])
        called = list(sums)[: max(_MOST_SUMS, len(called) + len(own))]
    return sorted(set(integrated) - {0}), sorted(set(called) - {0})


def _corners(model: "Model", peak: Peak | None) -> list[Fraction]:
    def combine(node: Any, below: list[list[Fraction]]) -> list[Fraction]:
        if node._is_convolved:
            return _handovers(node, below)[1] if any(below) else []
        corners = sorted({corner for own in below for corner in own}) if below else _own_corners(node)
        is_simple = not node._children or (node._reads_both_tails and not node._children[0]._children)
        if peak and is_simple and (narrow := peak(node)):
            middle, width = narrow
            corners += [Fraction(middle)] * all(abs(float(corner) - middle) > 2 * width for corner in corners)
        return corners

    return fold(model, children_of, combine)


def corners_of(model: "Model", values: Mapping[str, Any] | None = None) -> list[Fraction]:
    """As far as they are known without the values that are not given."""
    if not any(getattr(node, "_has_corners", False) for node in walk(model)):
        return []
    return _corners(subs(model, values, strict=False) if values else model, None)


def handover_corners(group: Any, peak: Peak | None = None) -> tuple[list[Fraction], list[Fraction]]:
    """For a standby group: the corners of what it integrates, and its own.

    A narrow lifetime that is a unit by itself is one spike, which a rule finds by its logarithm. Among other
    lifetimes it could be missed, so there ``peak`` makes it a corner.
    """
    below = [_corners(child, peak if child._children or child._has_corners else None) for child in group._children]
    return _handovers(group, below)
