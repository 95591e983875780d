"""A costly positive function of time, interpolated to full precision where it is asked for."""

from collections.abc import Callable, Sequence
from threading import RLock
from typing import Any

import numpy as np

from reliq.numeric.panels import chebyshev

EARLIEST, LATEST = 1e-280, 1e305
_ORDER = 24
_NARROWEST = 2e-3
_BATCH = 2048
_EPSILON = float(np.finfo(float).eps)
_OCTAVES = [*(-(2.0 ** np.arange(1, 11.5, 0.75))), *range(0, 24, 2), *(24 * 1.5 ** np.arange(12))]
_UNTRIED, _READY, _ROUGH = 0, 1, 2


class Interpolant:
    """Piecewise Chebyshev interpolation of ln f against ln t.

    Cells are fitted, or halved, only when a time falls in them. The cell that serves a time
    depends on nothing else, so results do not depend on earlier calls. Where no cell fits (at a
    corner or a zero of f), f itself is called.
    """

    def __init__(self, logarithm: Callable[[Any], Any], scale: float, corners: Sequence[float]) -> None:
        self._logarithm = logarithm
        edges = np.concatenate([scale * np.exp2(_OCTAVES), corners])
        self._edges = np.unique(np.clip([EARLIEST, *edges, LATEST], EARLIEST, LATEST))
        self._state = np.full(len(self._edges) - 1, _UNTRIED)
        # Each cell keeps ln f at its centre and the nodes' offsets from that, which interpolate with less rounding.
        self._centres = np.zeros(len(self._state))
        self._offsets = np.zeros((len(self._state), _ORDER + 1))
        self._lock = RLock()

    def __call__(self, time: Any) -> Any:
        flat = np.minimum(time, LATEST).ravel()
        logs = self._read(np.maximum(flat, EARLIEST), slope=False)
        early = flat < EARLIEST
        if early.any():  # by then every lifetime follows a power law
            slope = self.slope(np.array([EARLIEST]))[0]
            logs[early] += slope * np.log(flat[early] / EARLIEST) if abs(slope) > 1e-9 else 0
        return logs.reshape(np.shape(time))

    def slope(self, time: Any) -> Any:
        """d ln f / d ln t."""
        return self._read(np.clip(time, EARLIEST, LATEST), slope=True)

    def _read(self, time: Any, slope: bool) -> Any:
        with self._lock:
            while True:
                # An edge is in the cell below, or each nested integral would fit one more cell above.
                cells = self._edges[1:-1].searchsorted(time)
                state = self._state[cells]
                if state.all():
                    break
                self._fit(np.unique(cells[state == _UNTRIED]))
            edges, centres, table = self._edges, self._centres, self._offsets
        widths = np.log(edges[1:] / edges[:-1])
        if slope:
            table, centres = _derivatives(table) * (2 / widths[:, None]), np.zeros(len(table))
        position = 2 * np.log(time / edges[cells]) / widths[cells] - 1
        result = centres[cells]
        for start in range(0, len(time), _BATCH):
            batch = slice(start, start + _BATCH)
            result[batch] += _barycentric(table[cells[batch]], position[batch])
        rough = state == _ROUGH
        if rough.any():
            result[rough] = self._direct(time[rough], slope)
        return result

    def _direct(self, time: Any, slope: bool) -> Any:
        if not slope:
            return self._logarithm(time)
        step = 1e-5
        return (self._logarithm(time * np.exp(step)) - self._logarithm(time * np.exp(-step))) / (2 * step)

    def _fit(self, cells: Any) -> None:
        nodes, transform = chebyshev(_ORDER)
        left = self._edges[cells]
        widths = np.log(self._edges[cells + 1] / left)
        times = left[:, None] * np.exp(widths[:, None] * (nodes + 1) / 2)
        times[:, -1] = self._edges[cells + 1]
        logs = self._logarithm(times.ravel()).reshape(times.shape)
        coefficients = np.abs(np.einsum("cn,kn->ck", logs - logs[:, :1], transform[-10:]))
        tail = coefficients[:, -3:].max(axis=1)
        steepness = np.abs(np.diff(logs, axis=1) / np.diff(nodes)).min(axis=1) * 2 / widths
        noise = 2e-14 + 2 * _EPSILON * (np.abs(logs).min(axis=1) + 2 * steepness)
        # Coefficients that have stopped falling are the noise of nested integrals, which halving leaves as it is.
        fits = tail <= noise * np.where(8 * tail >= coefficients[:, :4].max(axis=1), 8, 1)
        fits = (fits & np.isfinite(logs).all(axis=1)) | (logs == -np.inf).all(axis=1)
        state, centres, offsets = self._state.copy(), self._centres.copy(), self._offsets.copy()
        centres[cells[fits]] = logs[fits, _ORDER // 2]
        offsets[cells[fits]] = np.nan_to_num(logs[fits] - centres[cells[fits], None])
        state[cells] = np.where(fits, _READY, np.where(widths < _NARROWEST, _ROUGH, _UNTRIED))
        halved = state[cells] == _UNTRIED
        self._edges = np.insert(self._edges, cells[halved] + 1, (left * np.exp(widths / 2))[halved])
        self._state = np.insert(state, cells[halved] + 1, _UNTRIED)
        self._centres = np.insert(centres, cells[halved] + 1, 0.0)
        self._offsets = np.insert(offsets, cells[halved] + 1, 0.0, axis=0)


def _weights() -> Any:
    weights = (-1.0) ** np.arange(_ORDER + 1)
    weights[[0, -1]] /= 2
    return weights


_WEIGHTS = _weights()


def _barycentric(values: Any, position: Any) -> Any:
    gaps = position[:, None] - chebyshev(_ORDER)[0]
    gaps[gaps == 0] = 1e-40
    shares = np.divide(_WEIGHTS, gaps, out=gaps)
    return np.einsum("pn,pn->p", shares, values) / np.einsum("pn->p", shares)


def _derivatives(values: Any) -> Any:
    nodes = chebyshev(_ORDER)[0]
    matrix = _WEIGHTS / _WEIGHTS[:, None] / (nodes[:, None] - nodes + np.eye(_ORDER + 1))
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return np.einsum("cn,kn->ck", values, matrix)
