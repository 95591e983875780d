"""The queue of failed units, as part of the state of a chain."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from reliq.markov.chain import Multiple
from reliq.model.dynamics.phases import END, Phases

NOT_BEGUN = -2
Run = tuple[int, int, int]
"""The number of some like units, the phase of their repair, and how many they are."""
Queue = tuple[Run, ...]
"""In the order of service. An interrupted repair keeps its phase."""
Outcomes = list[tuple[Queue, sp.Expr]]
ONE = sp.S.One


def _joined(runs: Iterable[Run]) -> Queue:
    queue: list[Run] = []
    for run in runs:
        if queue and queue[-1][:2] == run[:2]:
            queue[-1] = (*run[:2], queue[-1][2] + run[2])
        elif run[2]:
            queue.append(run)
    return tuple(queue)


class Crews:
    def __init__(self, count: int | None, repairs: Mapping[int, Phases], ranks: Sequence[int]) -> None:
        self._count, self._repairs = count, repairs
        self._ranks = ranks if count is not None else [0] * len(ranks)
        self._interrupts = len({self._ranks[n] for n in repairs}) > 1
        self._first = {n: x.start[0][0] if len(x.start) == 1 else NOT_BEGUN for n, x in repairs.items()}
        # Then the order of a queue is never changed, and no repair begins with a draw.
        self._is_plain = (count == 1 or self._interrupts) and NOT_BEGUN not in self._first.values()

    def split(self, queue: Queue) -> tuple[Queue, Queue]:
        """Those that are being repaired, and those that wait."""
        free = self._count
        if free is not None:
            for n, (units, phase, count) in enumerate(queue):
                if count >= free:
                    rest = ((units, phase, count - free),) * (count > free)
                    return (*queue[:n], (units, phase, free)), rest + queue[n + 1 :]
                free -= count
        return queue, ()

    def _settled(self, queue: Queue) -> Outcomes:
        """With each free crew at work, and in one order where the order cannot matter."""
        if self._is_plain:
            return [(queue, ONE)]
        served, waiting = self.split(queue)
        for n, (units, phase, count) in enumerate(served):
            if phase == NOT_BEGUN:
                return [
                    (result, chance * later)
                    for first, chance in self._repairs[units].start
                    for begun in [((units, first, 1), (units, phase, count - 1))]
                    for result, later in self._settled(_joined([*served[:n], *begun, *served[n + 1 :], *waiting]))
                ]
        return [(_joined([*(served if self._interrupts else sorted(served)), *waiting]), ONE)]

    def with_failed(self, queue: Queue, units: int) -> Outcomes:
        place, rank, phase = len(queue), self._ranks[units], self._first[units]
        while place and self._ranks[queue[place - 1][0]] > rank:
            place -= 1
        if place and queue[place - 1][:2] == (units, phase):
            return self._settled((*queue[: place - 1], (units, phase, queue[place - 1][2] + 1), *queue[place:]))
        return self._settled((*queue[:place], (units, phase, 1), *queue[place:]))

    def progress(self, queue: Queue) -> Iterator[tuple[Outcomes, int | None, Multiple, sp.Expr]]:
        """Each step of a repair: the queue after it, the units of which one is now mended, and its rate."""
        served, waiting = self.split(queue)
        for n, (units, phase, count) in enumerate(served):
            moves = self._repairs[units].moves
            # The last to have come is the first to be interrupted, so then it matters which one moves on.
            places = [(x, 1) for x in range(count)] if self._interrupts and len(moves) > 1 else [(0, count)]
            for following, multiple, rate in moves[phase]:
                for ahead, alike in places:
                    own = (units, phase, ahead), (units, following, following != END), (units, phase, count - ahead - 1)
                    outcomes = self._settled(_joined([*served[:n], *own, *served[n + 1 :], *waiting]))
                    yield outcomes, units if following == END else None, alike * multiple, rate
