"""The queue of failed units, as part of the state of a chain.

The queue is in the order of service: by rank, and within a rank by the time of failure. With c crews its first c units
are in repair. So a failure of higher priority interrupts a repair just by entering ahead of it, and the interrupted
repair keeps its phase.

Equal situations must give equal queues, or the chain would hold one state many times. So like neighbours are joined
into a run, and those in repair are sorted unless one of them can be interrupted.

Here ``units`` is the number of a unit, or of a set of like ones. A repair time is made of exponential *phases*, and is
over at END.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from reliq.model.dynamics.phases import END, Phases

NOT_BEGUN = -2
"""The phase of a repair whose first phase is drawn only when a crew takes it up."""
Run = tuple[int, int, int]
"""(units, phase, count): so many of those units, with their repair in that phase. A large chain makes millions of
these, and a plain tuple is several times faster to make than a named one."""
Queue = tuple[Run, ...]
Outcomes = list[tuple[Queue, sp.Expr]]
"""The queues that may follow, with the probability of each."""
ONE = sp.S.One


def _joined(runs: Iterable[Run]) -> Queue:
    """With like neighbours as one run, and without empty runs."""
    queue: list[Run] = []
    last_units = last_phase = None
    for run in runs:
        units, phase, count = run
        if units == last_units and phase == last_phase:
            _, _, ahead = queue.pop()
            queue.append((units, phase, ahead + count))
        elif count:
            queue.append(run)
            last_units, last_phase = units, phase
    return tuple(queue)


def _first_phase(repair: Phases) -> int:
    (phase, _), *others = repair.start
    return NOT_BEGUN if others else phase


class Crews:
    """``count`` is None for a crew each. ``repairs`` and ``ranks`` go by the number of the units."""

    def __init__(self, count: int | None, repairs: Mapping[int, Phases], ranks: Sequence[int]) -> None:
        self._count, self._repairs = count, repairs
        self._ranks = ranks if count is not None else [0] * len(ranks)
        self._interrupts = len({self._ranks[units] for units in repairs}) > 1
        self._first_phases = {units: _first_phase(repair) for units, repair in repairs.items()}
        self.has_many_orders = count is not None and len({ranks[units] for units in repairs}) < len(repairs)
        """Whether the same failed units can queue in more than one order."""
        keeps_order = count == 1 or self._interrupts
        self._is_always_settled = keeps_order and NOT_BEGUN not in self._first_phases.values()

    def split(self, queue: Queue) -> tuple[Queue, Queue]:
        """Those that are being repaired, and those that wait."""
        free = self._count
        if free is None:
            return queue, ()
        for position, (units, phase, count) in enumerate(queue):
            if count == free:
                return queue[: position + 1], queue[position + 1 :]
            if count > free:
                return (*queue[:position], (units, phase, free)), ((units, phase, count - free), *queue[position + 1 :])
            free -= count
        return queue, ()

    def turns(self, queue: Queue) -> list[tuple[int, Run]]:
        """Each run with its turn. Those in repair have one turn, unless they can be interrupted."""
        if self._interrupts:
            return list(enumerate(queue))
        served, waiting = self.split(queue)
        return [*[(0, run) for run in served], *enumerate(waiting, 1)]

    def renumbered(self, queue: Queue, numbers: Mapping[int, int]) -> Queue:
        """With some units in the places of others."""
        runs = tuple([(numbers.get(units, units), phase, count) for units, phase, count in queue])
        ((settled, _),) = self._settled(runs)
        return settled

    def _settled(self, queue: Queue) -> Outcomes:
        """With a first phase for each repair that a crew has just taken up, and sorted where order cannot matter."""
        if self._is_always_settled:
            return [(queue, ONE)]
        served, waiting = self.split(queue)
        for position, (units, phase, count) in enumerate(served):
            if phase == NOT_BEGUN:
                outcomes = []
                for first, chance in self._repairs[units].start:
                    begun = (units, first, 1), (units, NOT_BEGUN, count - 1)
                    changed = _joined([*served[:position], *begun, *served[position + 1 :], *waiting])
                    outcomes += [(result, chance * later) for result, later in self._settled(changed)]
                return outcomes
        in_order = served if self._interrupts else sorted(served)
        return [(_joined([*in_order, *waiting]), ONE)]

    def with_failed(self, queue: Queue, units: int) -> Outcomes:
        """One of those units enters, behind all of its own rank or a better one."""
        rank, phase = self._ranks[units], self._first_phases[units]
        position = len(queue)
        for other, other_phase, count in reversed(queue):
            if other == units and other_phase == phase:
                return self._settled((*queue[: position - 1], (units, phase, count + 1), *queue[position:]))
            if self._ranks[other] <= rank:
                break
            position -= 1
        return self._settled((*queue[:position], (units, phase, 1), *queue[position:]))

    def with_reported(self, queue: Queue, reported: Sequence[int]) -> Outcomes:
        """These failed units enter in turn."""
        if not reported:
            return [(queue, ONE)]
        if len(reported) == 1:
            return self.with_failed(queue, reported[0])
        *earlier, last = reported
        outcomes = self.with_reported(queue, earlier)
        return [(after, chance * own) for before, chance in outcomes for after, own in self.with_failed(before, last)]

    def after_move(self, queue: Queue, position: int, following: int) -> list[tuple[int, Outcomes]]:
        """One repair of the served run at that position goes on to a phase, or at END leaves the queue.

        Returns each distinct result, with the number of the run's units whose move would give it.
        """
        units, phase, count = queue[position]
        if position == 0 and following == END and (count == 1 or self._count == 1):  # by far the commonest case
            return [(1, self._settled(queue[1:] if count == 1 else ((units, phase, count - 1), *queue[1:])))]
        served, waiting = self.split(queue)
        units, phase, count = served[position]
        moved = (units, following, 0 if following == END else 1)

        def with_ahead(ahead: int) -> Outcomes:
            own = (units, phase, ahead), moved, (units, phase, count - ahead - 1)
            return self._settled(_joined([*served[:position], *own, *served[position + 1 :], *waiting]))

        # The last to have come is the first to be interrupted, so then it matters which one moves on.
        if self._interrupts and self._repairs[units].has_several:
            return [(1, with_ahead(ahead)) for ahead in range(count)]
        return [(count, with_ahead(0))]
