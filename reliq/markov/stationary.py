"""The steady state of a chain in which every state leads to every other, in numbers.

States are taken out one at a time. What led to a state k is passed on to where k leads, so the rate from i to j grows
by q(i, k) q(k, j) / q(k), with q(k) the sum of k's rates to the states that are left. Those states keep the ratios of
their probabilities. The last is given the probability 1, and the others are filled in backwards: p(k) is the flow into
k over q(k). Nothing is subtracted (Grassmann, Taksar and Heyman 1985), so the smallest probability is as right as the
largest.

A small chain is one dense matrix. A large one is first thinned of states with few neighbours, and then taken out in the
groups of ``dissection``. A group with its neighbours is a *front*, and is one dense matrix. Only where a group would be
too large is the chain iterated. Weights, which are the rates of the transitions, have one row for each set of values.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliq.arithmetic import Array, Numbers
from reliq.errors import ConvergenceError, LimitError
from reliq.markov.dissection import dissected
from reliq.numeric import accuracy, deadline

if TYPE_CHECKING:  # scipy loads on first use
    from scipy.sparse import csr_array

SMALL = 150
"""The most states of a chain that is taken as one dense matrix."""
_PANEL = 64
"""So many states are taken out before the rest of a matrix is brought up to date, by one product."""
_MOST_ENTRIES = 5_000_000
_FEW_NEIGHBOURS = 6
_WIDE_FRONT, WIDEST_FRONT = 250, 3000
"""With a group of more states than the first, iteration is tried first. Past the second, there is no other way."""
_LONG_SEARCH = 1e7
"""The states that are searched for cuts before iteration is tried. The queues for one crew have no good ones."""
_TINY = 1e-200
"""A total rate below this may have lost terms to underflow."""
_NO_EXPONENT = -(10**9)
"""The exponent given to the number 0, so that it is never the largest."""
_MOST_SWEEPS, _MOST_PRECISE_STEPS = 600, 10_000_000
_SETTLED, _PROMISED, _USELESS = 1e-11, 1e-10, 1e-3
"""Errors of an iteration: one that makes elimination needless, one that needs no warning, and one that is refused."""


def stationary(size: int, sources: Array, targets: Array, weights: Array) -> Array:
    """The probability of each state, in each row of the weights. They are floats, or mpmath numbers."""
    if size == 1:
        return np.ones((len(weights), 1), dtype=weights.dtype)
    if weights.dtype == object:
        return np.array([_precisely(size, sources, targets, row) for row in weights])
    weights = weights / weights.max(axis=1, keepdims=True)
    found, is_sure = np.empty((len(weights), size)), np.zeros(len(weights), dtype=bool)
    if size <= SMALL:
        for rows in np.array_split(np.arange(len(weights)), 1 + len(weights) * size**2 // _MOST_ENTRIES):
            found[rows], is_sure[rows] = _dense(size, sources, targets, weights[rows])
    for row in np.flatnonzero(~is_sure):
        from scipy.sparse import csr_array

        found[row] = _sparse(csr_array((weights[row], (sources, targets)), (size, size)))
    return found


def _dense(size: int, sources: Array, targets: Array, weights: Array) -> tuple[Array, Array]:
    """The probabilities, and for each row whether it was safe from underflow."""
    rates = np.zeros((len(weights), size, size))
    np.add.at(rates.transpose(1, 2, 0), (sources, targets), weights.T)
    totals = _take_out(rates, kept=1)
    chances = _Scaled.ones(len(weights), size)
    chances.fill_in(rates[:, :, 1:], totals)
    return chances.normalised(), totals.min(axis=1) > _TINY


def _take_out(rates: Array, kept: int) -> Array:
    """All but the first states, from the last, a panel at a time. Returns the rate at which each was left.

    It works in place. For a state that is taken out, the row then has the chance to go on to each earlier state, and
    the column has the rate from each.
    """
    totals = np.ones(rates.shape[:2])
    for end in range(rates.shape[1], kept, -_PANEL):
        deadline.check()
        begin = max(end - _PANEL, kept)
        for k in range(end - 1, begin - 1, -1):
            row = rates[:, k : k + 1, :k]  # the diagonal is never read
            row += rates[:, k : k + 1, k + 1 : end] @ rates[:, k + 1 : end, :k]
            rates[:, :k, k : k + 1] += rates[:, :k, k + 1 : end] @ rates[:, k + 1 : end, k : k + 1]
            total = np.maximum(row.sum(axis=2, keepdims=True), 1e-300)
            totals[:, k] = total[:, 0, 0]
            row /= total
        rates[:, :begin, :begin] += rates[:, :begin, begin:end] @ rates[:, begin:end, :begin]
    return totals[:, kept:]


class _Scaled(NamedTuple):
    """Probabilities with exponents of their own: one may fall past the range of floats, and the next rise again."""

    mantissas: Array
    exponents: Array

    @classmethod
    def ones(cls, rows: int, size: int) -> "_Scaled":
        return cls(np.ones((rows, size)), np.zeros((rows, size), dtype=int))

    def fill_in(self, inflows: Array, totals: Array) -> None:
        """The states that were taken out, from those that were kept. ``inflows`` has the column of each."""
        mantissas, exponents = self
        _, size, taken = inflows.shape
        for n, k in enumerate(range(size - taken, size)):
            flows, powers = np.frexp(mantissas[:, :k] * inflows[:, :k, n])
            powers = np.where(flows > 0, powers + exponents[:, :k], _NO_EXPONENT)
            top = powers.max(axis=1)
            mantissas[:, k], shift = np.frexp(np.ldexp(flows, powers - top[:, None]).sum(axis=1) / totals[:, n])
            exponents[:, k] = top + shift

    def normalised(self) -> Array:
        found = np.ldexp(self.mantissas, self.exponents - self.exponents.max(axis=1, keepdims=True))
        return found / found.sum(axis=1, keepdims=True)


class _Thinning(NamedTuple):
    """Many states that were taken out at once, and what is needed to fill them in."""

    taken: Array
    kept: Array
    entering: "csr_array"
    """The rates from the kept to the taken."""
    totals: Array
    """The rate at which each of the taken is left."""

    def filled_in(self, chances: Array) -> Array:
        larger = np.empty(len(self.taken) + len(self.kept))
        larger[self.kept], larger[self.taken] = chances, chances @ self.entering / self.totals
        return larger / larger.sum()


def _sparse(whole: "csr_array") -> Array:
    rates, thinnings = _thinned(whole)
    groups = dissected(rates + rates.T, WIDEST_FRONT, _LONG_SEARCH)
    if groups is None:
        found, error = _by_sweeps(whole, _MOST_SWEEPS)
        if error < _SETTLED or (groups := dissected(rates + rates.T, WIDEST_FRONT)) is None:
            if error > _USELESS:
                raise ConvergenceError("This chain is too dense to eliminate, and too slow to settle by iteration.")
            if error > _PROMISED:
                accuracy.report(error, "the steady state", method="iteration")
            return found
    if (widest := max(map(len, groups))) > _WIDE_FRONT:
        # Elimination costs about the cube of the widest group, and a sweep from two starts twice the transitions.
        affordable = widest**3 // (2 * whole.nnz)
        found, error = _by_sweeps(whole, min(max(affordable, _MOST_SWEEPS // 10), _MOST_SWEEPS))
        if error < _SETTLED:
            return found
    found, is_sure = _by_fronts(rates, groups, last=0)
    if not is_sure:  # a rate out of a state underflows unless the likeliest state is the last to go
        found, is_sure = _by_fronts(rates, groups, last=int(found.argmax()))
    if not is_sure:
        raise ConvergenceError("Two groups of states reach each other too rarely for floats. Use digits=15.")
    for thinning in reversed(thinnings):
        found = thinning.filled_in(found)
    return found


def _thinned(rates: "csr_array") -> tuple["csr_array", list[_Thinning]]:
    """While it pays, takes out many states at once. No two of them are neighbours, so one product does it."""
    thinnings, random = [], np.random.default_rng(0)
    while (size := rates.shape[0]) > SMALL:
        deadline.check()
        totals = rates.sum(axis=1)
        is_taken = _far_apart((rates + rates.T).tocsr(), totals > _TINY, random)
        if is_taken.sum() < size / 8:
            break
        taken, kept = np.flatnonzero(is_taken), np.flatnonzero(~is_taken)
        entering, leaving = rates[kept][:, taken], rates[taken][:, kept].multiply(1 / totals[taken, None]).tocsr()
        rates = rates[kept][:, kept] + entering @ leaving
        is_on_diagonal = rates.indices == np.repeat(np.arange(len(kept)), np.diff(rates.indptr))
        rates.data[is_on_diagonal] = 0
        rates.eliminate_zeros()
        thinnings.append(_Thinning(taken, kept, entering, totals[taken]))
    return rates, thinnings


def _far_apart(links: "csr_array", is_allowed: Array, random: np.random.Generator) -> Array:
    """Marks states that have few neighbours, and none that is marked.

    In each round, a state is marked if it ranks below all its neighbours that are still free (Luby 1986). A few rounds
    find nearly all that more would.
    """
    degrees = np.diff(links.indptr)
    is_free = is_allowed & (degrees > 0) & (degrees <= _FEW_NEIGHBOURS)
    is_marked = np.zeros(len(degrees), dtype=bool)
    rank = degrees + random.random(len(degrees))
    for _ in range(3):
        own = np.where(is_free, rank, np.inf)
        lowest_neighbour = np.minimum.reduceat(np.append(own[links.indices], np.inf), links.indptr[:-1])
        is_marked |= own < lowest_neighbour
        is_free &= ~is_marked & (links @ is_marked == 0)
    return is_marked


class Front(NamedTuple):
    """A dense matrix from which one group has been taken out."""

    states: Array
    """The group's neighbours, which are kept, and then the group."""
    rates: Array
    """What ``_take_out`` has left, in a stack of one."""
    totals: Array
    """What it has returned."""

    @property
    def kept(self) -> int:
        return len(self.states) - self.totals.shape[1]


def fronts(rates: "csr_array", groups: list[Array], last: int) -> Iterator[Front]:
    """Takes out every state but ``last``, a group at a time, by the multifrontal method (Duff and Reid 1983).

    Each group goes in a dense matrix with its neighbours. The rates that this adds among the neighbours are handed on
    to the group of the first of them to go. A transition of the chain enters with the first of its two ends.
    """
    groups = [group[group != last] for group in groups if np.any(group != last)]
    size, edges = rates.shape[0], rates.tocoo()
    turn = np.full(size, len(groups))  # for each state, the number of its group
    turn[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    owners = np.minimum(turn[edges.row], turn[edges.col])
    order = np.argsort(owners, kind="stable")
    edges_by_group = np.split(order, owners[order].searchsorted(np.arange(1, len(groups))))
    handed: dict[int, list[tuple[Array, Array]]] = {}
    place = np.zeros(size, dtype=int)  # in the present matrix
    for number, (group, own) in enumerate(zip(groups, edges_by_group, strict=True)):
        sources, targets, updates = edges.row[own], edges.col[own], handed.pop(number, [])
        border = np.setdiff1d(np.concatenate([sources, targets, [last], *(among for among, _ in updates)]), group)
        states, kept = np.concatenate([border, group]), len(border)
        place[states] = np.arange(len(states))
        matrix = np.zeros((1, len(states), len(states)))
        matrix[0, place[sources], place[targets]] = edges.data[own]
        for among, update in updates:
            matrix[0][np.ix_(place[among], place[among])] += update
        totals = _take_out(matrix, kept)
        handed.setdefault(turn[border].min(), []).append((border, matrix[0, :kept, :kept].copy()))
        yield Front(states, matrix, totals)


def _by_fronts(rates: "csr_array", groups: list[Array], last: int) -> tuple[Array, bool]:
    """The probabilities, and whether they were safe from underflow."""
    taken = [(x.states, x.rates[:, :, x.kept :].copy(), x.totals) for x in fronts(rates, groups, last)]
    chances = _Scaled.ones(1, rates.shape[0])
    for states, inflows, totals in reversed(taken):
        own = _Scaled(chances.mantissas[:, states], chances.exponents[:, states])
        own.fill_in(inflows, totals)
        chances.mantissas[:, states], chances.exponents[:, states] = own
    return chances.normalised()[0], all(totals.min() > _TINY for _, _, totals in taken)


def _by_sweeps(rates: "csr_array", most: int) -> tuple[Array, float]:
    """Gauss and Seidel's iteration, for a chain that fills in; and its error, as its convergence suggests."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    into, totals = rates.T.tocsc(), rates.sum(axis=1)
    lower = sparse.diags_array(totals) - sparse.tril(into, -1)
    solve, upper = splu(lower.tocsc(), "NATURAL", diag_pivot_thresh=0).solve, sparse.triu(into, 1).tocsr()

    def settled(found: Array) -> tuple[Array, float]:
        change = error = np.inf
        for sweep in range(most):
            deadline.check()
            following = solve(upper @ found)
            following /= following.sum()
            if sweep % 8 == 7:  # an average now and then stops any going round
                following = (following + found) / 2
            before, change = change, np.max(abs(following - found) / np.maximum(following, _TINY))
            # The changes to come are taken as a geometric series.
            error = change / max(1 - change / before, 1e-3) if change else 0
            found = following
            if error < 1e-13 or change < 4e-15:
                break
        return found, error

    # A slow exchange between two groups of states looks like convergence, but not from two different starts.
    size = len(totals)
    found, error = settled(np.ones(size) / size)
    other, _ = settled(np.random.default_rng(0).random(size) / size)
    return found, max(error, np.max(abs(found - other) / np.maximum(found, _TINY)))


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
        work += len(inflows[-1]) * len(rows[k])
        if work > _MOST_PRECISE_STEPS:
            raise LimitError("This chain is too large for digits=. Without it there is no such limit.")
        for source, share in inflows[-1].items():
            for target in rows[k].keys() - {source}:
                rows[source][target] = rows[source].get(target, 0) + share * rows[k][target]
                before[target].add(source)
    found = [weights[0] / weights[0]]  # 1, at their precision
    for inflow in reversed(inflows):
        found.append(sum(found[source] * share for source, share in inflow.items()))
    return np.array(found) / np.array([sum(found)])
