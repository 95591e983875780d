"""Sums of the rows of a table, weighted by Poisson probabilities, for many means at once.

At the share x of some larger mean, the k-th probability is in proportion to x^k times the k-th at that mean. So among
means that are near one another, a sum is one polynomial in x, over another that is the total of the weights. No term
is negative. A sum that underflows is done again in logarithms.
"""

import math

import numpy as np

from reliq.arithmetic import Array, Wide

_SPAN = 128
"""Means are near one another if they are no further apart. The totals of their weights differ by at most exp(128)."""
_MOST_ENTRIES = 5_000_000
_LEAST_TRUSTED = 1e-280


def log_weights(means: Array, terms: int) -> Array:
    """For each mean, the logarithms of the first Poisson probabilities, over the largest of them."""
    from scipy.special import gammaln

    logs = np.arange(terms) * np.maximum(np.log(means[:, None]), -1e300) - gammaln(np.arange(terms) + 1)
    return logs - logs.max(axis=1, keepdims=True)


def sums(means: Array, table: Array) -> Wide:
    """A row for each mean, and a column for each of the table's."""
    with_ones = np.column_stack([table, np.ones(len(table))])
    values, spans = np.empty((len(means), with_ones.shape[1])), means // _SPAN
    for span in np.unique(spans):
        near = np.flatnonzero(spans == span)
        largest = np.maximum(means[near].max(keepdims=True), 1)
        values[near] = _polynomials(np.exp(log_weights(largest, len(table))).T * with_ones, means[near] / largest)
    weighted, totals = values[:, :-1], values[:, -1:]
    found = Wide(weighted / totals).spread(weighted.shape)
    underflows = np.flatnonzero((weighted[:, table.any(axis=0)] < _LEAST_TRUSTED).any(axis=1))
    for batch in _batches(underflows, table.size):
        found[batch] = _in_logarithms(means[batch], table)
    return found


def _batches(items: Array, entries_each: int) -> list[Array]:
    size = max(_MOST_ENTRIES // entries_each, 1)
    return [items[start : start + size] for start in range(0, len(items), size)]


def _polynomials(coefficients: Array, x: Array) -> Array:
    """A row for each x, and a column for each column of coefficients, which are in rising order.

    Cut into blocks of n terms, n^2 terms need only 2n powers (Paterson and Stockmeyer 1973).
    """
    terms, columns = coefficients.shape
    size = math.isqrt(terms) + 1
    blocks = np.vstack([coefficients, np.zeros((size**2 - terms, columns))]).reshape(size, size * columns)
    values = []
    for some in _batches(x, size * columns):
        within, between = (some[:, None] ** (stride * np.arange(size, dtype=float)) for stride in (1, size))
        values.append(np.einsum("xp,xpc->xc", within, (between @ blocks).reshape(len(some), size, columns)))
    return np.concatenate(values)


def _in_logarithms(means: Array, table: Array) -> Wide:
    from scipy.special import logsumexp

    logs = log_weights(means, len(table))
    return Wide.exp(logsumexp(logs[:, :, None] + np.log(table), axis=1)) / np.exp(logs).sum(axis=1, keepdims=True)
