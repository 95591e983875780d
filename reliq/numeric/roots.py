"""Roots of many increasing functions at once, in floats or in mpmath.

A search first walks from its start, in growing steps, until the function changes sign. Chandrupatla's method (1997)
then narrows that bracket, by inverse quadratic interpolation where its three points make that safe, and by bisection
where they do not. The root is inside the bracket throughout. A *row* is one of the functions, known by its index, and
it leaves the arrays as soon as it is done.

The unknown is as a rule the logarithm of a time or a factor, so an absolute error in it is a relative error in that.
scipy's solvers take floats only, and its elementwise one costs milliseconds a call.
"""

from collections.abc import Callable

import numpy as np

from reliq.arithmetic import Arithmetic, Array
from reliq.errors import ConvergenceError

Rows = Callable[[Array, Array], Array]
"""``f(x, rows)``: for each entry, the function of that row at that x."""

LOG_RANGE = 700.0
"""The largest size of an unknown whose exponential a float still holds."""
_HUGE = 1e6
_USUAL_STEP, _OVERSHOOT = 0.5, 1.5


def solve_increasing(
    function: Rows,
    start: Array,
    arithmetic: Arithmetic,
    what: str,
    step: float = _USUAL_STEP,
    at_start: Array | None = None,
) -> Array:
    """The root of each row, searched from ``start``; -inf or inf if it lies past ``LOG_RANGE``."""
    near = start.copy()
    near_value = bounded(function, near, np.arange(len(start)), what) if at_start is None else at_start.copy()
    far, far_value = near.copy(), near_value.copy()
    direction = np.where(near_value < 0, 1, -1)
    rows = np.flatnonzero(near_value != 0)
    stride: Array | float = step
    while len(rows):
        near[rows], near_value[rows] = far[rows], far_value[rows]
        # Adding 0 * x keeps a clipped value in the arithmetic of x.
        far[rows] = np.minimum(np.maximum(far[rows] + direction[rows] * stride, -LOG_RANGE), LOG_RANGE) + 0 * far[rows]
        far_value[rows] = bounded(function, far[rows], rows, what)
        rows = rows[(far_value[rows] * direction[rows] < 0) & (abs(far[rows]) < LOG_RANGE)]
        step *= 2 if step >= _USUAL_STEP else 100  # A tiny step trusted the start, and that trust is soon given up.
        if len(rows):
            stride = _stride(abs(far - near)[rows], abs(near_value[rows]), abs(far_value[rows]), step)
    roots = arithmetic.number(direction * np.inf)
    inside = np.flatnonzero(far_value * direction >= 0)
    roots[inside] = refine(
        function, inside, (near[inside], near_value[inside]), (far[inside], far_value[inside]), arithmetic, what
    )
    return roots


def _stride(last: Array, gap_before: Array, gap: Array, step: float) -> Array:
    """The step, or less if the secant shows the root to be nearer. Far past a root, a model may be costly."""
    is_nearing = gap < gap_before
    by_secant = last * gap / np.where(is_nearing, gap_before - gap, 1)
    return np.where(is_nearing, np.minimum(np.maximum(_OVERSHOOT * by_secant, step / 4), step), step)


def bounded(function: Rows, x: Array, rows: Array, what: str) -> Array:
    """The function with infinities made finite, so that interpolation stays defined."""
    values = function(x, rows)
    if (values != values).any():  # NaN, in floats and in mpmath alike
        raise ConvergenceError(f"The search for {what} met a point where the model has no value.")
    return np.maximum(np.minimum(values, _HUGE), -_HUGE) + 0 * x


def refine(
    function: Rows,
    rows: Array,
    one_end: tuple[Array, Array],
    other_end: tuple[Array, Array],
    arithmetic: Arithmetic,
    what: str,
) -> Array:
    """Chandrupatla's method on brackets given as (x, value).

    The root lies between a, which is the newest point, and b. The point c is the one that last left the bracket.
    """
    (a, fa), (b, fb) = one_end, other_end
    roots = a.copy()
    unsolved = np.arange(len(rows))
    c, fc = a, fa
    for iteration in range(200 + 4 * (arithmetic.digits or 0)):
        miss_a, miss_b, width = abs(fa), abs(fb), b - a
        best = np.where(miss_a < miss_b, a, b)
        tolerance = (abs(best) + 1) * (2 * arithmetic.epsilon)
        done = (abs(width) <= 2 * tolerance) | (np.minimum(miss_a, miss_b) <= arithmetic.epsilon)
        if done.any():
            roots[unsolved[done]] = best[done]
            left = np.flatnonzero(~done)
            a, b, c, fa, fb, fc = (v[left] for v in (a, b, c, fa, fb, fc))
            tolerance, unsolved, width = tolerance[left], unsolved[left], width[left]
        if not len(unsolved):
            return roots
        share = _inverse_quadratic(a, b, c, fa, fb, fc) if iteration else np.clip(fa / (fa - fb), 0.02, 0.98)
        # An interpolation is off by about its step times the distances of the other two points.
        step = abs(share * width)
        done = (step * abs(width * (c - a)) * 1000 < tolerance) & (step < tolerance**0.7) & (abs(share) < 1e-3)
        if done.any():
            roots[unsolved[done]] = (a + share * width)[done]
            if done.all():
                return roots
            kept = (v[~done] for v in (a, b, c, fa, fb, fc, tolerance, unsolved, share, width))
            a, b, c, fa, fb, fc, tolerance, unsolved, share, width = kept
        least = tolerance / abs(width)  # The next point keeps this share away from both ends.
        x = a + np.minimum(np.maximum(share, least), 1 - least) * width
        fx = bounded(function, x, rows[unsolved], what)
        same = (fx < 0) == (fa < 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
    raise ConvergenceError(f"The search for {what} did not converge. Try digits=30, or check the parameters.")


def _inverse_quadratic(a: Array, b: Array, c: Array, fa: Array, fb: Array, fc: Array) -> Array:
    """The share of the way from a to b at which to look next: a half where the fit is unsafe."""
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    safe = (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi)
    gap = np.where(safe, fc - fa, 1)
    share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / gap * fb / (fc - fb)
    return np.where(safe, share, 0.5)


def pinned(function: Rows, roots: Array, rows: Array, tolerance: float, noise: float) -> Array:
    """Whether the function clears its own noise, with opposite signs, within the tolerance of each root."""
    if not len(rows):
        return np.zeros(0, dtype=bool)
    values = function(np.concatenate([roots - tolerance, roots + tolerance]), np.concatenate([rows, rows]))
    below, above = values[: len(rows)], values[len(rows) :]
    return ((below < 0) != (above < 0)) & (abs(above - below) > 2 * noise)
