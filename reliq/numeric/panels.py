"""Adaptive Clenshaw-Curtis quadrature of many positive integrands at once, in logarithms."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from reliq.errors import AccuracyWarning, ConvergenceError

_ORDER = 32
_TOLERANCE = 1e-13
_EPSILON = float(np.finfo(float).eps)
_MOST_PANELS = 600


@cache
def chebyshev(order: int) -> tuple[Any, Any]:
    """Rising nodes on [-1, 1], and the matrix from values there to Chebyshev coefficients."""
    k = np.arange(order + 1)
    transform = np.cos(np.pi * (np.outer(k, order - k) % (2 * order)) / order) * 2 / order
    transform[:, [0, -1]] /= 2
    transform[[0, -1], :] /= 2
    return np.sin(np.pi * (2 * k - order) / (2 * order)), transform


@cache
def _functionals() -> Any:
    """Rows that give a panel's integral and its last three coefficients."""
    transform = chebyshev(_ORDER)[1]
    even = np.arange(0, _ORDER + 1, 2)
    return np.vstack([2 / (1 - even**2.0) @ transform[even], transform[-3:]])


def _hides_a_spike(logs: Any, nodes: Any) -> Any:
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


def log_integrals(
    log_integrand: Callable[[Any, Any], Any], rows: Any, low: Any, high: Any, known: Any, what: str
) -> Any:
    """ln of (exp(known[row]) + the integrals of exp(log_integrand) over that row's panels).

    ``log_integrand(x, rows)`` gets one line of x a panel. The rule includes the panel's ends, so a
    narrow peak beside an end is seen from both sides.
    """
    nodes = chebyshev(_ORDER)[0]
    count = len(known)
    peak = np.array(known, dtype=float)
    total, missed = np.isfinite(peak).astype(float), np.zeros(count)
    while len(rows):
        middle, half = (low + high) / 2, (high - low) / 2
        logs = log_integrand(middle[:, None] + half[:, None] * nodes, rows)
        tops = logs.max(axis=1)
        if not np.all(tops < np.inf):
            raise ConvergenceError(f"The integrand of {what} is undefined or infinite inside its range.")
        higher = peak.copy()
        np.maximum.at(higher, rows, tops)
        rescale = np.exp(np.where(higher > -np.inf, peak - higher, 0))
        total, missed, peak = total * rescale, missed * rescale, higher
        level = np.where(peak > -np.inf, peak, 0)
        values = np.exp(logs - level[rows, None])
        # einsum, not BLAS: a row's digits must not depend on which rows share its batch.
        sums = np.einsum("pn,kn->pk", values, _functionals()) * half[:, None]
        area, error = sums[:, 0], np.abs(sums[:, 1:]).max(axis=1)
        estimate = total + np.bincount(rows, area, count)
        rounding = _EPSILON * (np.abs(middle) + 32) * np.abs(np.diff(values, axis=1)).sum(axis=1)
        settled = error <= ((_TOLERANCE + 8 * _EPSILON * np.abs(level)) * estimate)[rows] + rounding
        settled &= ~_hides_a_spike(logs, nodes)
        crowded = (np.bincount(rows, minlength=count) > _MOST_PANELS)[rows]
        missed += np.bincount(rows, np.where(crowded & ~settled, error, 0), count)
        settled |= crowded
        total += np.bincount(rows, np.where(settled, area, 0), count)
        rows, low, middle, high = (v[~settled] for v in (rows, low, middle, high))
        rows, low, high = np.tile(rows, 2), np.concatenate([low, middle]), np.concatenate([middle, high])
    excess = missed > (1e-12 + 100 * _EPSILON * np.abs(np.where(peak > -np.inf, peak, 0))) * total
    if excess.any():
        worst = np.max(missed[excess] / total[excess])
        warnings.warn(f"The quadrature for {what} reached only {worst:.0e}.", AccuracyWarning, stacklevel=2)
    return np.log(total) + peak


def panels_between(edges: Any) -> tuple[Any, Any, Any]:
    """(rows, low, high) from one line of edges a row; NaN edges are left out."""
    edges = np.sort(edges, axis=1)
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return rows, edges[rows, columns], edges[rows, columns + 1]
