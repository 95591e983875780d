"""The steady state of a chain in which every state leads to every other, in numbers.

Nothing is subtracted (Grassmann, Taksar and Heyman 1985), so the smallest probability is as right as the largest.
Weights have one row for each set of values.
"""

from typing import TYPE_CHECKING

import numpy as np

from reliq.arithmetic import Array, Numbers
from reliq.errors import ConvergenceError, LimitError
from reliq.numeric import accuracy

if TYPE_CHECKING:  # scipy loads on first use
    from scipy.sparse import csr_array

_SMALL, _LARGEST_DENSE, _MOST_ENTRIES, _PANEL = 150, 3000, 5_000_000, 64
_TINY = 1e-250
_MOST_SWEEPS, _MOST_PRECISE_STEPS = 600, 10_000_000


def stationary(size: int, sources: Array, targets: Array, weights: Array) -> Array:
    if size == 1:
        return np.ones((len(weights), 1), dtype=weights.dtype)
    if weights.dtype == object:
        return np.array([_precisely(size, sources, targets, row) for row in weights])
    weights = weights / weights.max(axis=1, keepdims=True)
    if size > _SMALL:
        from scipy.sparse import csr_array

        return np.array([_sparse(csr_array((row, (sources, targets)), (size, size))) for row in weights])
    found = []
    for rows in np.array_split(weights, 1 + len(weights) * size**2 // _MOST_ENTRIES):
        rates = np.zeros((len(rows), size, size))
        np.add.at(rates.transpose(1, 2, 0), (sources, targets), rows.T)
        found.append(_dense(rates))
    return np.concatenate(found)


def _dense(rates: Array) -> Array:
    """Takes the states out from the last, a panel at a time. The diagonal is never read."""
    count, size, _ = rates.shape
    totals = np.ones((count, size))
    for end in range(size, 1, -_PANEL):
        begin = max(end - _PANEL, 1)
        for k in range(end - 1, begin - 1, -1):
            rates[:, k : k + 1, :k] += rates[:, k : k + 1, k + 1 : end] @ rates[:, k + 1 : end, :k]
            rates[:, :k, k : k + 1] += rates[:, :k, k + 1 : end] @ rates[:, k + 1 : end, k : k + 1]
            totals[:, k] = np.maximum(rates[:, k, :k].sum(axis=1), 1e-300)
            rates[:, k, :k] /= totals[:, k, None]
        rates[:, :begin, :begin] += rates[:, :begin, begin:end] @ rates[:, begin:end, :begin]
    # A probability keeps its own exponent: it may fall past the range of floats, and rise again.
    mantissas, exponents = np.ones((count, size)), np.zeros((count, size), dtype=int)
    for k in range(1, size):
        if np.any((totals[:, k] < _TINY) & (rates[:, :k, k].max(axis=1) < _TINY / 1e-30)):
            raise ConvergenceError("Two groups of states reach each other too rarely for floats. Use digits=15.")
        flows, powers = np.frexp(mantissas[:, :k] * rates[:, :k, k])
        powers = np.where(flows > 0, powers + exponents[:, :k], -(10**9))
        top = powers.max(axis=1)
        mantissas[:, k], shift = np.frexp(np.ldexp(flows, powers - top[:, None]).sum(axis=1) / totals[:, k])
        exponents[:, k] = top + shift
    found = np.ldexp(mantissas, exponents - exponents.max(axis=1, keepdims=True))
    return found / found.sum(axis=1, keepdims=True)


def _sparse(rates: "csr_array") -> Array:
    """Takes out many states at once, no two of them neighbours, until the rest is small."""
    whole, steps, random = rates, [], np.random.default_rng(0)
    while (size := rates.shape[0]) > _SMALL and (size > _LARGEST_DENSE or rates.nnz < size**2 / 40):
        totals, links = rates.sum(axis=1), (rates + rates.T).tocsr()
        degrees = np.diff(links.indptr)
        is_free = (totals > _TINY) & (degrees > 0) & (degrees <= np.quantile(degrees, 0.7))
        rank, is_taken = degrees + 3 * random.random(size), np.zeros(size, dtype=bool)
        for _ in range(3):
            free = np.where(is_free, rank, np.inf)
            least = np.minimum.reduceat(np.append(free[links.indices], np.inf), links.indptr[:-1])
            is_taken |= free < least
            is_free &= ~is_taken & (links @ is_taken == 0)
        fill = np.sum(np.diff(rates.indptr)[is_taken] * np.bincount(rates.indices, minlength=size)[is_taken])
        if not is_taken.any() or rates.nnz + fill / 4 > _MOST_ENTRIES:
            break
        taken, kept = np.flatnonzero(is_taken), np.flatnonzero(~is_taken)
        staying = rates[kept]
        entering, leaving = staying[:, taken], rates[taken][:, kept].multiply(1 / totals[taken, None]).tocsr()
        rates = staying[:, kept] + entering @ leaving
        rates.data[rates.indices == np.repeat(np.arange(len(kept)), np.diff(rates.indptr))] = 0
        rates.eliminate_zeros()
        steps.append((taken, kept, entering, totals[taken]))
    if rates.shape[0] > _LARGEST_DENSE:
        return _by_sweeps(whole)
    found = _dense(rates.toarray()[None])[0]
    for taken, kept, entering, totals in reversed(steps):
        larger = np.empty(len(taken) + len(kept))
        larger[kept], larger[taken] = found, found @ entering / totals
        found = larger / larger.sum()
    return found


def _by_sweeps(rates: "csr_array") -> Array:
    """Gauss and Seidel's iteration, for a chain that fills in. Its error is estimated from its rate of convergence."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    into, totals = rates.T.tocsc(), rates.sum(axis=1)
    lower = sparse.diags_array(totals) - sparse.tril(into, -1)
    solve, upper = splu(lower.tocsc(), "NATURAL", diag_pivot_thresh=0).solve, sparse.triu(into, 1).tocsr()

    def settled(found: Array) -> tuple[Array, float]:
        change = error = np.inf
        for sweep in range(_MOST_SWEEPS):
            following = solve(upper @ found)
            following /= following.sum()
            following = (following + found) / 2 if sweep % 8 == 7 else following  # which stops any going round
            before, change = change, np.max(abs(following - found) / np.maximum(following, _TINY))
            error, found = change / max(1 - change / before, 1e-3) if change else 0, following
            if error < 1e-13 or change < 4e-15:
                break
        return found, error

    # A slow exchange between two groups of states looks like convergence, but not from two different starts.
    size = len(totals)
    (found, error), (other, _) = settled(np.ones(size) / size), settled(np.random.default_rng(0).random(size) / size)
    if (error := max(error, np.max(abs(found - other) / np.maximum(found, _TINY)))) > 1e-3:
        raise ConvergenceError("This chain is too dense to eliminate, and too slow to settle by iteration.")
    if error > 1e-10:
        accuracy.report(error, "the steady state")
    return found


def _precisely(size: int, sources: Array, targets: Array, weights: Array) -> Array:
    """The same elimination in mpmath, on the transitions that there are."""
    rows: list[dict[int, Numbers]] = [{} for _ in range(size)]
    before: list[set[int]] = [set() for _ in range(size)]
    for source, target, weight in zip(sources.tolist(), targets.tolist(), weights, strict=True):
        rows[source][target] = rows[source].get(target, 0) + weight
        before[target].add(source)
    inflows, work = [], 0
    for k in range(size - 1, 0, -1):
        total = sum(rows[k].values())
        inflows.append({source: rows[source].pop(k) / total for source in before[k] if source < k})
        if (work := work + len(inflows[-1]) * len(rows[k])) > _MOST_PRECISE_STEPS:
            raise LimitError("This chain is too large for digits=. Without it there is no such limit.")
        for source, share in inflows[-1].items():
            for target in rows[k].keys() - {source}:
                rows[source][target] = rows[source].get(target, 0) + share * rows[k][target]
                before[target].add(source)
    found = [weights[0] / weights[0]]
    for inflow in reversed(inflows):
        found.append(sum(found[source] * share for source, share in inflow.items()))
    return np.array(found) / np.array([sum(found)])
