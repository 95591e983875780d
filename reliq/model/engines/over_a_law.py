"""The mean of a model's R, F or f over the law of one of its symbols, in numbers.

The law's own cumulative hazard H is exponential, so the mean of g is the integral of g(x(H)) exp(-H), where x(H) is a
quantile. That needs no density, so atoms, narrow laws and any scale are alike. The range of H is cut at the law's
breakpoints, and each stretch is mapped to a whole line of z, on which H is about exp(z) beyond the stretch's start.

There the trapezoid rule converges geometrically. Its step is halved only beside the nodes that matter, so it follows
the mass into the law's tails. All terms are positive, so small results are as right as large ones.
"""

from collections.abc import Hashable, Mapping
from functools import lru_cache
from math import isclose, log
from typing import NamedTuple

import numpy as np

from reliq.arithmetic import FLOATS, WIDES, Arithmetic, Array, Numbers, Wide
from reliq.model.core.node import Instants, Node
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.jumps import jump_times_of
from reliq.model.engines.model_breakpoints import breakpoints_of
from reliq.model.engines.solving import own_values, row_of, times_at
from reliq.numeric import accuracy
from reliq.numeric.tails import FAILS, Tails

_FIRST_STEP = 4.0
_FIRST_NODES = np.arange(-160, 12)
"""In first steps. They reach from H = 1e-278 to 1e19."""
_LEAST_HALVINGS, _MOST_HALVINGS = 3, 40
_MOST_NODES = 20_000
"""For one time."""
_TIMES_AT_ONCE = 256
_WIDER, _WIDEST_STEP = 16, 1e7
"""Where the mass lies below the first nodes, the first step is made so many times wider."""
_NEAR, _FAR = 1e-320, 1e305
_SMALL = 1e-290
_BISECTIONS = 64


class _Stretch(NamedTuple):
    """Of the law's cumulative hazard."""

    start: Numbers
    end: Numbers
    atom: Numbers = None
    """The one value that the law takes all along it, if there is one."""


def _stretches(law: Evaluator) -> list[_Stretch]:
    arithmetic = law.arithmetic
    atoms = [float(np.ravel(law.number(value))[0]) for value in jump_times_of(law.model)]
    stretches, start = [], arithmetic.number([0.0])[0]
    for point in sorted(x for x in breakpoints_of(law.model, law.values) if x > 0):
        value = arithmetic.spread(arithmetic.ratio(point.numerator, point.denominator), (1,))
        (at,) = law.cumulative_hazard(value)
        if any(isclose(atom, point, rel_tol=1e-14) for atom in atoms):
            (before,) = law.cumulative_hazard(value * (1 - 10_000 * arithmetic.epsilon))
            stretches += [_Stretch(start, before), _Stretch(before, at, value[0])]
        else:
            stretches.append(_Stretch(start, at))
        start = at
    return [x for x in (*stretches, _Stretch(start, np.inf)) if x.start < x.end]


def _far_below(law: Evaluator, log_chance: Array) -> Array:
    """Quantiles so low that floats may not hold their probabilities, by bisection on the logarithms."""
    low, high = np.full(len(log_chance), log(_NEAR)), np.full(len(log_chance), log(_FAR))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_below = law.wide(np.exp(middle), (FAILS,)).fails.log() < log_chance
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.exp(high)


def _quantiles(law: Evaluator, hazard: Array, z: Array) -> Array:
    arithmetic = law.arithmetic
    if arithmetic is not FLOATS:
        return np.maximum(times_at(law, hazard, None).times, arithmetic.number(_NEAR))
    drawn, is_held = np.zeros(len(z)), hazard > _SMALL
    drawn[is_held] = times_at(law, hazard[is_held], None).times
    is_lost = (drawn < _SMALL) & (hazard < FLOATS.epsilon)  # where ln F is z
    if is_lost.any():
        drawn[is_lost] = _far_below(law, z[is_lost])
    return np.clip(drawn, _NEAR, _FAR)


@lru_cache(maxsize=32)
def _known_quantiles(law: Node, values: Hashable, stretch: _Stretch, arithmetic: Arithmetic) -> dict[float, Numbers]:
    """A table by z, which its users fill. Each quantile may be a root, and the same nodes serve every time."""
    return {}


class _Mean:
    """For one set of values of the other symbols."""

    def __init__(
        self, model: Node, name: str, law: Node, values: Mapping[str, Numbers], arithmetic: Arithmetic
    ) -> None:
        self._model, self._name, self._values, self._arithmetic = model, name, values, arithmetic
        self._law = Evaluator(law, values, arithmetic)
        self._law_values = tuple(own_values(law, values).items())
        self._digits = arithmetic.digits or 13

    def of(self, which: str, time: Array) -> Numbers:
        first, *others = (
            self._over(stretch, which, time) if stretch.atom is None else self._at_an_atom(stretch, which, time)
            for stretch in _stretches(self._law)
        )
        return sum(others, first)

    def _at_an_atom(self, stretch: _Stretch, which: str, time: Array) -> Numbers:
        arithmetic = self._arithmetic
        given = Evaluator(self._model, {**self._values, self._name: stretch.atom}, arithmetic)
        start, end = arithmetic.number([stretch.start]), arithmetic.number([stretch.end])
        mass = -arithmetic.exp(-start) * arithmetic.expm1(start - end)
        return getattr(given.wide(time, (which,)), which) * mass

    def _terms(self, stretch: _Stretch, which: str, time: Array, z: Array, arithmetic: Arithmetic) -> Numbers:
        """The integrand at pairs of a time and a node."""
        nodes, rows = np.unique(z, return_inverse=True)
        start, end = arithmetic.number([stretch.start, stretch.end])
        growth = arithmetic.exp(arithmetic.number(nodes))
        slowing = 1 + growth / (end - start)
        hazard = start + growth / slowing
        known = _known_quantiles(self._law.model, self._law_values, stretch, arithmetic)
        is_new = np.array([node not in known for node in nodes.tolist()])
        if is_new.any():
            law = Evaluator(self._law.model, self._values, arithmetic)
            known.update(zip(nodes[is_new].tolist(), _quantiles(law, hazard[is_new], nodes[is_new]), strict=True))
        drawn = np.array([known[node] for node in nodes.tolist()])
        given = Evaluator(self._model, {**self._values, self._name: drawn}, arithmetic)
        exp = Wide.exp if arithmetic is FLOATS else arithmetic.exp
        weights = exp(arithmetic.number(nodes) - hazard) / slowing / slowing
        return getattr(given.wide(time, (which,), rows), which) * weights[rows]

    def _over(self, stretch: _Stretch, which: str, time: Array, step: float = _FIRST_STEP) -> Numbers:
        """Node n, of the time ``owners[n]``, is at z = ``nodes[n]`` times the step."""
        arithmetic, count = self._arithmetic, len(time)
        owners, nodes = np.repeat(np.arange(count), len(_FIRST_NODES)), np.tile(_FIRST_NODES, count)
        result = (WIDES if arithmetic is FLOATS else arithmetic).spread(0, (count,))
        for halvings in range(_MOST_HALVINGS + 1):
            # Floats are enough to find where the mass lies.
            working = FLOATS if halvings < _LEAST_HALVINGS - 1 else arithmetic
            times = time if working is arithmetic else FLOATS.number(time)
            terms = self._terms(stretch, which, times[owners], nodes * step, working)
            logs = terms.log() if working is FLOATS else FLOATS.number(arithmetic.log(terms))
            logs = np.where(np.isnan(logs), -np.inf, logs)
            open_, firsts, sizes = np.unique(owners, return_index=True, return_counts=True)
            peaks = np.repeat(np.maximum.reduceat(logs, firsts), sizes)
            matters = (logs >= peaks - log(10) * (self._digits + 5)) & np.isfinite(peaks)
            # Where even the lowest node gives nothing, as when a hazard overflows, there may be mass below it too.
            is_lower = matters[firsts] | (np.isneginf(peaks[firsts]) & (stretch.start == 0))
            if halvings == 0 and step < _WIDEST_STEP and is_lower.any():
                result[is_lower] = self._over(stretch, which, time[is_lower], step * _WIDER)
                matters &= ~is_lower[owners]
            if working is arithmetic and halvings > 0:
                total, earlier = _sums(terms, logs, peaks, firsts) * step, result[open_]
                result[open_] = total
                change = abs(earlier / total - 1)
                change = change.floats() if arithmetic is FLOATS else FLOATS.number(change)
                # A logarithm as large as the peak's has no more digits than this.
                tolerance = np.maximum(10.0**-self._digits, 100 * float(arithmetic.epsilon) * abs(peaks[firsts]))
                is_open = (change > tolerance) | (halvings < _LEAST_HALVINGS)
                is_stuck = is_open & ((sizes > _MOST_NODES) | (halvings == _MOST_HALVINGS))
                if is_stuck.any():
                    accuracy.report(change[is_stuck].max(), "a mean over a random parameter")
                matters &= np.repeat(is_open & ~is_stuck, sizes)
            if not matters.any():
                break
            step /= 2
            owners, nodes = _refined(owners[matters], nodes[matters])
        return result


def _sums(terms: Numbers, logs: Array, peaks: Array, firsts: Array) -> Numbers:
    """Of each run of terms."""
    if not isinstance(terms, Wide):
        return np.add.reduceat(terms, firsts)
    shares = np.where(logs == peaks, 1.0, np.exp(logs - peaks))
    return Wide.exp(peaks[firsts]) * np.add.reduceat(shares, firsts)


def _refined(owners: Array, nodes: Array) -> tuple[Array, Array]:
    """These nodes at half the step, each with its neighbours, in order and once each."""
    owners, nodes = np.repeat(owners, 3), (2 * nodes[:, None] + np.arange(-1, 2)).ravel()
    is_new = np.append(True, (np.diff(nodes) != 0) | (np.diff(owners) != 0))
    return owners[is_new], nodes[is_new]


@np.errstate(all="ignore")
def mean_tails(block: Node, name: str, at: Instants) -> Tails:
    """Of a block whose children are a model, and the law of its symbol of that name."""
    model, law = block._children
    arithmetic = FLOATS if at.arithmetic is WIDES else at.arithmetic
    rows = np.zeros(len(at.time), int) if at.rows is None else at.rows
    result = Tails(**{which: at.arithmetic.spread(0, at.time.shape) for which in at.need})
    for row in np.unique(rows):
        mean = _Mean(model, name, law, row_of(own_values(block, at.values), row), arithmetic)
        places = np.flatnonzero(rows == row)
        for first in range(0, len(places), _TIMES_AT_ONCE):
            some = places[first : first + _TIMES_AT_ONCE]
            for which in at.need:
                found = mean.of(which, at.time[some])
                getattr(result, which)[some] = found.floats() if at.arithmetic is FLOATS else found
    return result
