"""Adaptive Clenshaw-Curtis quadrature of many positive integrands at once, in logarithms."""

from collections.abc import Callable
from functools import cache

import numpy as np

from reliq.arithmetic import Array
from reliq.errors import ConvergenceError
from reliq.numeric import accuracy

_ORDER = 32
_TOLERANCE = 1e-13
_EPSILON = float(np.finfo(float).eps)
_MOST_PANELS = 600
_AT_ONCE = 400
"""Panels in one call. Larger arrays would each be fresh memory, which costs more than the arithmetic."""
_FAR_BELOW = 60.0


@cache
def chebyshev(order: int) -> tuple[Array, Array]:
    """Rising nodes on [-1, 1], and the matrix from values there to Chebyshev coefficients."""
    k = np.arange(order + 1)
    transform = np.cos(np.pi * (np.outer(k, order - k) % (2 * order)) / order) * 2 / order
    transform[:, [0, -1]] /= 2
    transform[[0, -1], :] /= 2
    return np.sin(np.pi * (2 * k - order) / (2 * order)), transform


@cache
def _functionals() -> Array:
    """Rows that give a panel's integral and its last three coefficients."""
    transform = chebyshev(_ORDER)[1]
    even = np.arange(0, _ORDER + 1, 2)
    return np.vstack([2 / (1 - even**2.0) @ transform[even], transform[-3:]])


def _hides_a_spike(logs: Array, nodes: Array) -> Array:
    """Whether the logarithm turns between two nodes so sharply that its top is unknown.

    Far in a tail the integrand is a spike that every node can miss, but its logarithm is still smooth.
    A parabola through the highest three nodes finds it.
    """
    panels, middle = np.arange(len(logs)), np.clip(logs.argmax(axis=1), 1, len(nodes) - 2)
    a, b, c = (nodes[middle + k] for k in (-1, 0, 1))
    fa, fb, fc = (logs[panels, middle + k] for k in (-1, 0, 1))
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bend = (right - left) / (c - a)
    top = (a + b) / 2 - left / (2 * bend)
    return (a < top) & (top < c) & (-bend * (c - a) ** 2 > 40 + 1000 * _EPSILON * np.abs(fb))


def _rule(values: Array, half: Array) -> tuple[Array, Array]:
    """Each panel's integral, and an estimate of its error."""
    # einsum, not BLAS: a row's digits must not depend on which rows share its batch.
    sums = np.einsum("pn,kn->pk", values, _functionals()) * half[:, None]
    return sums[:, 0], np.abs(sums[:, 1:]).max(axis=1)


def _halves(low: Array, high: Array, logs: Array) -> tuple[Array, Array]:
    """Of each panel, without the ends where the integrand only falls away and is already nothing beside its top."""
    if not len(low):
        return low, high
    matters, rises = logs > logs.max(axis=1, keepdims=True) - _FAR_BELOW, np.diff(logs, axis=1)
    first = np.minimum(matters[:, 1:].argmax(axis=1), np.logical_and.accumulate(rises > 0, axis=1).sum(axis=1))
    last = np.minimum(
        matters[:, -2::-1].argmax(axis=1), np.logical_and.accumulate(rises[:, ::-1] < 0, axis=1).sum(axis=1)
    )
    shares, width = unit_nodes(), high - low
    low, high = low + width * shares[first * ~matters[:, 0]], high - width * shares[last * ~matters[:, -1]]
    middle = (low + high) / 2
    return np.concatenate([low, middle]), np.concatenate([middle, high])


def unit_nodes() -> Array:
    """The rule's nodes, from 0 to 1."""
    return (chebyshev(_ORDER)[0] + 1) / 2


def log_means(logs: Array, tolerance: float = _TOLERANCE) -> Array:
    """ln of the mean of each panel, from the logarithms at its nodes; NaN where one panel is not enough."""
    top = logs.max(axis=1)
    level = np.where(top > -np.inf, top, 0)
    mean, error = _rule(np.exp(logs - level[:, None]), np.full(len(logs), 0.5))
    is_smooth = error <= (tolerance + 8 * _EPSILON * np.abs(level)) * mean
    return np.where(is_smooth & ~_hides_a_spike(logs, chebyshev(_ORDER)[0]), np.log(mean) + level, np.nan)


def log_integrals(
    log_integrand: Callable[[Array, Array], Array],
    parts: Array,
    low: Array,
    high: Array,
    known: Array,
    what: str,
    rows_of: Array | None = None,
) -> Array:
    """ln of (exp(known[row]) + the integrals of exp(log_integrand) over that row's panels).

    Each panel lies in a part of its row, ``rows_of[part]``; by default a row is one part.
    ``log_integrand(x, parts)`` gets one line of x a panel. The rule includes the panel's ends, so a
    narrow peak beside an end is seen from both sides.
    """
    nodes = chebyshev(_ORDER)[0]
    count = len(known)
    rows_of = np.arange(count) if rows_of is None else rows_of
    most_panels = _MOST_PANELS + np.bincount(rows_of[parts], minlength=count)
    peak = np.array(known, dtype=float)
    total, missed = np.isfinite(peak).astype(float), np.zeros(count)
    while len(parts):
        rows, middle, half = rows_of[parts], (low + high) / 2, (high - low) / 2
        batches = (slice(start, start + _AT_ONCE) for start in range(0, len(parts), _AT_ONCE))
        logs = np.concatenate([log_integrand(middle[n, None] + half[n, None] * nodes, parts[n]) for n in batches])
        tops = logs.max(axis=1)
        if not np.all(tops < np.inf):
            raise ConvergenceError(f"The integrand of {what} is undefined or infinite inside its range.")
        higher = peak.copy()
        np.maximum.at(higher, rows, tops)
        rescale = np.exp(np.where(higher > -np.inf, peak - higher, 0))
        total, missed, peak = total * rescale, missed * rescale, higher
        level = np.where(peak > -np.inf, peak, 0)
        values = np.exp(logs - level[rows, None])
        area, error = _rule(values, half)
        estimate = total + np.bincount(rows, area, count)
        rounding = _EPSILON * (np.abs(middle) + 32) * np.abs(np.diff(values, axis=1)).sum(axis=1)
        done = error <= ((_TOLERANCE + 8 * _EPSILON * np.abs(level)) * estimate)[rows] + rounding
        done &= ~_hides_a_spike(logs, nodes)
        crowded = (np.bincount(rows, minlength=count) > most_panels)[rows]
        # Coefficients that have not begun to fall stand for many more of their size.
        missed += np.bincount(rows, np.where(crowded & ~done, 8 * error, 0), count)
        done |= crowded
        total += np.bincount(rows, np.where(done, area, 0), count)
        parts, (low, high) = np.tile(parts[~done], 2), _halves(low[~done], high[~done], logs[~done])
    depth = np.abs(np.where(peak > -np.inf, peak, 0))
    excess = missed > (1e-11 + 800 * _EPSILON * depth) * total
    if excess.any():
        # Past the range of floats, a result is only ever seen as its logarithm.
        accuracy.report(float(np.max((missed / total / np.where(depth > 750, depth, 1))[excess])), what)
    return np.log(total) + peak


def panels_between(edges: Array) -> tuple[Array, Array, Array]:
    """(rows, low, high) from one line of edges a row; NaN edges are left out."""
    edges = np.sort(edges, axis=1)
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return rows, edges[rows, columns], edges[rows, columns + 1]
