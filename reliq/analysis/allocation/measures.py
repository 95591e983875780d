"""What a design is measured by. Its *loss* is -ln of its reliability or availability, or 1 / MTTF; less is better."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from reliq.arithmetic import FLOATS, Array
from reliq.model.base import Model
from reliq.model.core.tree import fold
from reliq.model.engines.solving import typical_time
from reliq.model.inspection import pieces_of, state_over
from reliq.numeric.tails import Tails, TailsLogic

Sample = Callable[[Array], Array]
"""For some times, -ln R of the best that the options allow, and then of other designs."""
_LEAST_GAIN = 1e-300
_NEGLIGIBLE, _MOST_TIMES, _FARTHEST = 1e-8, 1024, 1e40


def hazard_of(state: Tails) -> Array:
    return np.where(state.fails < 0.5, -np.log1p(-state.fails), -np.log(state.works))


class Measure(ABC):
    noun: str
    is_exact = True
    """Whether ``bound`` gives the loss itself, from the right hazards."""
    times: Array

    @abstractmethod
    def hazards(self, pieces: Sequence[Any], times: Array) -> Array:
        """A row for each."""

    def bound(self, hazard: Array) -> Array:
        """For each row, a loss that is no more than the system's."""
        return hazard[:, 0]

    def loss(self, system: Any) -> float:
        return float(self.hazards([system], self.times)[0, 0])

    def loss_at(self, value: float) -> float:
        """Of the decimal that was typed, whose complement its float has lost."""
        return float(-Decimal(repr(value)).ln())

    def value_at(self, loss: Any) -> Any:
        return np.exp(-loss)

    def gain(self, loss: float, less: float) -> float:
        """In value, from one loss to another. It is never 0, which would pass for a proof."""
        return max(float(np.exp(-less) * -np.expm1(less - loss)), _LEAST_GAIN)

    def prepare(self, sample: Sample, system: Any) -> None:  # noqa: B027
        """Chooses its times."""


class Reliability(Measure):
    noun = "reliability"

    def __init__(self, time: float) -> None:
        self.times = np.array([time])

    def hazards(self, pieces: Sequence[Any], times: Array) -> Array:
        """A part that several pieces have is computed once."""
        logic, known = TailsLogic(FLOATS, len(times)), dict[Model, Tails]()

        def state(node: Any, inputs: list[Any]) -> Any:
            if node is pieces or inputs:
                return inputs if node is pieces else state_over(node, logic, inputs)
            if node not in known:
                numbers = node.numeric()
                known[node] = Tails(numbers.sf(times), numbers.cdf(times))
            return known[node]

        states = fold(pieces, lambda node: node if node is pieces else pieces_of(node), state)
        return hazard_of(Tails(np.array([x.works for x in states]), np.array([x.fails for x in states])))


class Availability(Measure):
    noun = "availability"

    def __init__(self, time: float) -> None:
        self.times = np.array([time])

    def hazards(self, pieces: Sequence[Any], times: Array) -> Array:
        def hazard(numbers: Any) -> Array:
            fails = numbers.unavailability(times)
            return hazard_of(Tails(1 - fails if fails.max() < 0.5 else numbers.availability(times), fails))

        return np.array([hazard(piece.numeric()) for piece in pieces])


class MeanLife(Reliability):
    """The trapezoid rule in ln t, with a margin for its error, screens the designs. Those that pass are integrated."""

    noun, is_exact = "MTTF", False

    def __init__(self) -> None:
        self.times, self._step, self._margin = np.ones(1), 1.0, 0.0

    def prepare(self, sample: Sample, system: Any) -> None:
        logs = np.log(typical_time(system, {})) + np.arange(-18.0, 4)
        heights = np.exp(logs - sample(np.exp(logs)))
        while (heights[:, -1] > _NEGLIGIBLE * heights.sum(axis=1)).any() and logs[-1] - logs[0] < np.log(_FARTHEST):
            more = logs[-1] + np.arange(1, 3 + len(logs) // 30 * 10)
            logs, heights = np.append(logs, more), np.hstack([heights, np.exp(more - sample(np.exp(more)))])
        step, error = 1.0, np.inf
        while error > 1e-5 and 2 * len(logs) <= _MOST_TIMES:
            middles = logs[:-1] + step / 2
            between = np.exp(middles - sample(np.exp(middles)))
            coarse, other = heights.sum(axis=1), between.sum(axis=1)
            is_seen = (coarse > 0) & (heights[:, -1] <= _NEGLIGIBLE * coarse)
            error = np.max(abs(other[is_seen] / coarse[is_seen] - 1), initial=0) + (step > 0.5)
            logs, heights, step = np.sort(np.append(logs, middles)), np.hstack([between, heights]), step / 2
        self.times, self._step, self._margin = np.exp(logs), step, 2 * error + 1e-5

    def bound(self, hazard: Array) -> Array:
        works = np.exp(-hazard)
        mean = (works @ self.times * self._step + self.times[0]) * (1 + self._margin)
        return np.where(works[:, -1] * self.times[-1] > 2 * _NEGLIGIBLE * mean, 0, 1 / mean)

    def loss(self, system: Any) -> float:
        return float(1 / np.float64(system.numeric().mean()))

    def loss_at(self, value: float) -> float:
        return 1 / value

    def value_at(self, loss: Any) -> Any:
        return 1 / np.asarray(loss, dtype=float)

    def gain(self, loss: float, less: float) -> float:
        return max(_LEAST_GAIN, float(self.value_at(less) - self.value_at(loss)))
