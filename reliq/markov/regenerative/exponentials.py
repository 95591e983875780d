"""A period with one clock, in floats: the integrals of exp(Q x) R(x) dx, and of exp(Q x) dF(x).

Q holds the rates of what can happen while the clock runs. For a triangular Q these are divided differences of the law's
transform, which cancel when the rates are small. So they are found by quadrature, with exp(Q x) by uniformisation: the
chain takes *steps* at one pace, and exp(Q x) is a Poisson mixture of the powers of one step's matrix. No term is
negative, so a small chance keeps its digits.

Far out in a long tail there would be too many powers. So x is split into whole *spans* and a rest. The nodes of one
span share one sum of powers, and the whole spans come from squaring.
"""

import numpy as np

from reliq.arithmetic import Array
from reliq.errors import LimitError
from reliq.markov.regenerative.durations import Duration
from reliq.markov.regenerative.embedded import ByCause, Race, rates_among
from reliq.numeric import deadline
from reliq.numeric.quadrature.legendre import NODES, WEIGHTS

_SPAN = 128
"""The mean number of steps in one."""
_NEGLIGIBLE = 1e-150
"""A smaller chance is taken as 0, so that no product underflows, which is very slow."""
_MOST_ENTRIES = 8e7
_WORTH_DROPPING = 0.7


class InfiniteMean(Exception):
    """A period lasts for an infinite time on average."""


def occupancy(race: Race, duration: Duration) -> ByCause:
    rates, leaving = rates_among(race)
    edges = duration.table.edges
    pace = leaving.max() or 1 / edges[-1]
    edges = np.union1d(edges, _cuts(pace * edges[-1], len(leaving)) / pace)
    starts, widths = edges[:-1], np.diff(edges)
    times = np.append(starts[:, None] + widths[:, None] * NODES, list(duration.jumps))
    weights = duration.table.within(starts, widths) * (widths[:, None] * WEIGHTS)[:, :, None]
    at_jumps = np.reshape([(0, mass) for mass in duration.jumps.values()], (-1, 2))
    # A third sum has just the end of the table, for the tail beyond it.
    weights = np.pad(np.vstack([np.maximum(weights.reshape(-1, 2), 0), at_jumps]), (0, 1))
    weights[-1, -1] = 1
    step = np.pad(rates + np.diag(pace - leaving), (0, 1))
    step[:-1, -1], step[-1, -1] = race.ending, pace  # one more state takes all that ends
    sums = _weighted_sums(step / pace, np.append(times, edges[-1]) * pace, weights)
    stay, firing, at_the_end = sums[:, race.entries, :-1]
    (clock,) = race.clocks
    return {None: stay + tail_of(at_the_end, duration), clock: firing}


def tail_of(chances: Array, duration: Duration) -> Array:
    """The time that is spent past the end of the clock's table, in states that have these chances there."""
    if duration.beyond < np.inf:
        return chances * duration.beyond
    if np.any(chances > _NEGLIGIBLE):
        raise InfiniteMean
    return 0 * chances


def _cuts(last: float, size: int) -> Array:
    """In mean numbers of steps. The chance of k steps is a hump of the width sqrt(k), which no panel should span."""
    cuts, far = [1.0], 70 + 2 * size
    while cuts[-1] < last:
        cuts.append(cuts[-1] * min(2, 1 + 2.5 / np.sqrt(min(cuts[-1], far))))
    return np.array(cuts[:-1])


def _flushed(matrix: Array) -> Array:
    matrix[matrix < _NEGLIGIBLE] = 0
    return matrix


def _powers(step: Array, mean: float) -> Array:
    """As many as matter to any entry, with that mean number of steps."""
    from scipy.sparse import csr_array

    powers, weight = np.eye(len(step))[None].copy(), np.exp(-mean)
    total, sparse = weight * powers[0], csr_array(step) if len(step) > 50 else step
    while True:
        weight *= mean / len(powers)
        powers.resize((len(powers) + 1, *step.shape), refcheck=False)  # in place, for they may fill much of the memory
        powers[-1] = _flushed(sparse @ powers[-2])
        term = weight * powers[-1]
        total += term
        if len(powers) > mean and np.all(term <= 1e-18 * total + _NEGLIGIBLE):
            return powers
        if len(powers) * step.size > _MOST_ENTRIES:
            raise LimitError(
                f"This system has {len(step) - 1:,} states under one clock, too many. It can be simulated."
            )


def _poisson(means: Array, count: int) -> Array:
    ratios = np.hstack([np.exp(-means)[:, None], means[:, None] / np.arange(1, count)])
    return _flushed(ratios.cumprod(axis=1))


def _squares(span: Array, most: float) -> list[Array]:
    """Over 1, 2, 4 and more spans, until those are enough or the chain has settled."""
    squares = [span]
    while 2.0 ** len(squares) <= most:
        square = _flushed(squares[-1] @ squares[-1])
        square /= square.sum(axis=1, keepdims=True)  # or the errors would double too
        if np.all(abs(square - squares[-1]) <= 1e-15 * square):
            break
        squares.append(square)
    return squares


def _weighted_sums(step: Array, means: Array, weights: Array) -> Array:
    """For each column of weights, the sum of exp(Q x) over the nodes. ``means`` counts steps to each."""
    powers = _powers(step, min(means.max(), _SPAN))
    squares = _squares(np.tensordot(_poisson(np.array([_SPAN]), len(powers))[0], powers, 1), means.max() / _SPAN)
    spans, rests = np.divmod(means, _SPAN)
    is_settled = spans >= 2.0 ** len(squares)
    spans[is_settled], rests[is_settled] = 2.0 ** (len(squares) - 1), 0
    counts, groups = np.unique(spans, return_inverse=True)
    mixtures = np.zeros((len(counts), weights.shape[1], len(powers)))
    np.add.at(mixtures, groups, weights[:, :, None] * _poisson(rests, len(powers))[:, None, :])
    total = np.zeros((weights.shape[1], len(step), len(step)))
    # After some spans most states can no longer be occupied, and only the others are carried on.
    so_far, live = np.eye(len(step)), np.arange(len(step))
    for gap, mixture in zip(np.diff(counts, prepend=0), _flushed(mixtures), strict=True):
        deadline.check()
        for bit, square in enumerate(squares):
            if int(gap) >> bit & 1:
                so_far = _flushed(so_far @ square)
        if (is_live := so_far.any(axis=0)).mean() < _WORTH_DROPPING:
            kept = np.flatnonzero(is_live)
            powers = powers.reshape(len(powers), -1).take(kept[:, None] * len(live) + kept, axis=1)
            so_far, live = so_far[:, kept], live[kept]
            squares = [square[np.ix_(kept, kept)] for square in squares]
        total[:, :, live] += so_far @ _flushed(np.tensordot(mixture, powers, 1))
    return total
