"""The states of a plant whose laws are made of exponential phases, and what its clocks do to them.

A ``State`` holds all that the future depends on, with the phase of every clock. ``Events.running`` says which clocks
run in a state, and ``Events.transitions`` where their moves lead.

One event can set off others that take no time: a failure calls a spare, the changeover may fail, and the spare may be
dead on arrival and call the next. Those are followed to their end at once. So an event has several *outcomes*, each
with a probability, and no state is ever left in zero time.

The queue has no say in what an event does to the units. So that ``Change`` is worked out once for all the states that
differ only in their queue, and the units that it *reports* as failed join each queue afterwards.

A *clock* is a life or a repair time of one of the plant's ``Units``, which is a unit or a *lump* of like ones. A unit's
*place* is the number of the standby group that it serves, or WAITING, or ON_ITS_OWN. A *run* is some like neighbours in
the queue for repair. A unit is *dead on arrival* if its life starts in the phase END.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import sympy as sp

from reliq.diagrams.diagram import Diagram
from reliq.errors import ModelError
from reliq.markov.chain import Multiple
from reliq.model.core.node import Node
from reliq.model.dynamics.crews import ONE, Crews, Queue
from reliq.model.dynamics.layout import ON_ITS_OWN, WAITING, Block, is_a_group
from reliq.model.dynamics.phases import END, Phases
from reliq.model.dynamics.plant import Activity, Clock, Plant

Tally = tuple[tuple[tuple[int, int], int], ...]
"""The live units of one lump, as sorted entries ((place, phase), count). Those that wait come first."""
Tallies = tuple[Tally, ...]
"""One for each of the plant's units."""
Places = tuple[int, ...]
"""One for each of its blocks."""


class State(NamedTuple):
    alive: Tallies
    places: Places
    queue: Queue


class Change(NamedTuple):
    """What an event leaves of the units and blocks, and which units it sends to the queue, in their order."""

    alive: Tallies
    places: Places
    reported: tuple[int, ...] = ()


class Running(NamedTuple):
    """Some copies of a clock that run in a state, all in one phase."""

    clock: Clock
    where: int
    """The place of their units; or for a repair, the position of their run in the queue."""
    phase: int
    copies: int
    pace: sp.Expr
    """What a shared load multiplies their rates by."""


Outcomes = list[tuple[Change, sp.Expr]]
"""What an event may lead to, with the probability of each."""
_Effect = tuple[Change, Multiple, sp.Expr]
_Transition = tuple[State, Multiple, sp.Expr]
"""Each ends with its rate, as a plain number times a formula."""
_MOST_KEPT = 4096
_COLD = Phases([(0, ONE)], [[]])
"""The life of a cold spare: one phase, which is never left."""


@lru_cache(maxsize=100_000)
def _changed(tally: Tally, place: int, phase: int, by: int) -> Tally:
    counts = dict(tally)
    counts[place, phase] = counts.get((place, phase), 0) + by
    return tuple(sorted((key, count) for key, count in counts.items() if count))


def _changed_at(alive: Tallies, units: int, place: int, phase: int, by: int) -> Tallies:
    changed = list(alive)
    changed[units] = _changed(alive[units], place, phase, by)
    return tuple(changed)


def with_units(change: Change, units: int, place: int, phase: int, by: int) -> Change:
    """With so many more of those units alive at that place, in that phase."""
    alive, places, reported = change
    return Change(_changed_at(alive, units, place, phase, by), places, reported)


def count_alive(tally: Tally) -> int:
    return sum([count for _, count in tally])


def _with_block_at(change: Change, block: int, place: int) -> Change:
    return change._replace(places=(*change.places[:block], place, *change.places[block + 1 :]))


def _reported(change: Change, units: int) -> Outcomes:
    return [(change._replace(reported=(*change.reported, units)), ONE)]


def _times(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Most factors are 1, and sympy is slow to multiply even by that."""
    if b is ONE:
        return a
    return b if a is ONE else a * b


def _then(outcomes: Outcomes, step: Callable[[Change, int], Outcomes], subject: int) -> Outcomes:
    """Each outcome, followed by a step that has outcomes of its own."""
    return [(after, _times(chance, later)) for change, chance in outcomes for after, later in step(change, subject)]


class _Truths:
    """A gate's logic on True and False."""

    all_of, any_of = staticmethod(all), staticmethod(any)

    @staticmethod
    def at_least(k: sp.Expr, inputs: Sequence[bool]) -> bool:
        return sum(inputs) >= int(k)

    @staticmethod
    def decide(rule: Diagram, inputs: Sequence[bool]) -> bool:
        return rule.fold(False, True, lambda n, high, low: high if inputs[n] else low)


class Events:
    """Units and blocks are given by their numbers in the plant. ``phases_of`` gives the phases of a law."""

    def __init__(self, plant: Plant, phases_of: Callable[[Node], Phases]) -> None:
        self.plant = plant
        phases_of = cache(phases_of)
        self.phases = {clock: phases_of(clock.law) for clock in plant.clocks}
        repairs = {units: self.phases[clock] for units, clock in plant.repairs.items()}
        self.crews = Crews(plant.crews, repairs, [units.rank for units in plant.units])
        self._working = lru_cache(_MOST_KEPT)(self._blocks_that_work)
        kept = lru_cache(_MOST_KEPT if self.crews.has_many_orders else 0)
        self._effects_of_lives, self._effects_of_a_repair = kept(self._all_effects), kept(self._repair_effects)
        self._may_be_dead = sorted({clock.units.number for clock, law in self.phases.items() if law.may_start_ended})
        """The units that can be dead on arrival. Such a one stays in the phase END until it would begin to age."""
        for clock in plant.lives:
            if clock.load is not None and (self.phases[clock].has_several or len(self.phases[clock].start) > 1):
                raise ModelError(
                    "LoadSharing is exact for exponential parts, or like ones without repair, "
                    f"but not for {clock.law!r}. It can be simulated."
                )

    def life_at(self, units: int, place: int) -> Phases:
        clock = self.plant.failure_clock(units, place)
        return _COLD if clock is None else self.phases[clock]

    # What a state means

    def is_up(self, state: State) -> bool:
        return self._working(state.alive, state.places)[self.plant.top.number]

    def _works(self, change: Change, block: int) -> bool:
        return self._working(change.alive, change.places)[block]

    def _blocks_that_work(self, alive: Tallies, places: Places) -> list[bool]:
        works = [False] * len(places)
        for block in self.plant.inside_out:
            if block.is_standby:
                works[block.number] = not _is_short(block, alive, places)
                continue
            counts = [works[x.number] if isinstance(x, Block) else count_alive(alive[x.number]) for x in block.inputs]
            if block.gate is None:
                works[block.number] = sum(counts) >= block.needed
            elif block.capacities is not None:
                demand, weights = block.capacities
                works[block.number] = sum(n * weight for n, weight in zip(counts, weights, strict=True)) >= demand
            else:
                works[block.number] = block.gate._gate(_Truths(), list(map(bool, counts)), *block.gate._settings)
        return works

    # When a clock runs

    def running(self, state: State) -> Iterator[Running]:
        yield from self._lives_running(state.alive, state.places)
        in_repair, _ = self.crews.split(state.queue)
        for position, (units, phase, count) in enumerate(in_repair):
            yield Running(self.plant.repairs[units], position, phase, count, ONE)

    def _lives_running(self, alive: Tallies, places: Places) -> Iterator[Running]:
        plant = self.plant
        if plant.halts and not self._working(alive, places)[plant.top.number]:
            return
        for units, tally in enumerate(alive):
            if not tally or (pace := self._pace(alive, places, plant.lives[units])) is None:
                continue
            for (place, phase), count in tally:
                if (clock := plant.failure_clock(units, place)) is not None:
                    yield Running(clock, place, phase, count, pace)

    def _pace(self, alive: Tallies, places: Places, clock: Clock) -> sp.Expr | None:
        """What multiplies its rates. None if the blocks round it have paused it."""
        if clock.in_service and any(places[block] == WAITING for block in clock.in_service):
            return None
        if clock.on_standby and any(places[block] != WAITING for block in clock.on_standby):
            return None
        if clock.load is None:
            return ONE
        block = self.plant.blocks[clock.load]
        failed = sum(units.count - count_alive(alive[units.number]) for units in block.inputs)
        return block.factors[min(failed, len(block.factors)) - 1] if failed else ONE

    # Where it leads

    def transitions(self, state: State) -> list[_Transition]:
        alive, places, queue = state
        found = self._with_queue(self._effects_of_lives(alive, places), queue)
        in_repair, _ = self.crews.split(queue)
        for position in range(len(in_repair)):
            found += self._by_repair(state, position)
        return found

    def transitions_by(self, state: State, running: Running) -> list[_Transition]:
        if running.clock.activity is Activity.IN_REPAIR:
            return self._by_repair(state, running.where)
        return self._with_queue(self._effects_of(Change(state.alive, state.places), [running]), state.queue)

    def _by_repair(self, state: State, position: int) -> list[_Transition]:
        """Of the run at that position in the queue. Its units may differ, by their turn."""
        alive, places, queue = state
        units, phase, _ = queue[position]
        found = []
        for following, effects in self._effects_of_a_repair(alive, places, units, phase):
            for copies, queues in self.crews.after_move(queue, position, following):
                for after, chance in queues:
                    found += self._with_queue(effects, after, copies, chance)
        return found

    def _with_queue(
        self, effects: list[_Effect], queue: Queue, copies: int = 1, chance: sp.Expr = ONE
    ) -> list[_Transition]:
        """The effects, of so many copies of their clock, where the queue is this one with that chance."""
        found: list[_Transition] = []
        for (alive, places, reported), multiple, rate in effects:
            for after, own in self.crews.with_reported(queue, reported):
                weighted = rate if chance is own is ONE else rate * chance * own
                found.append((State(alive, places, after), copies * multiple, weighted))
        return found

    def states_after(self, outcomes: Outcomes, queue: Queue) -> list[tuple[State, sp.Expr]]:
        """Once the dead on arrival have failed too, and all who are reported have joined that queue."""
        effects: list[_Effect] = [(change, 1, chance) for change, chance in self._without_dead(outcomes)]
        return [(state, chance) for state, _, chance in self._with_queue(effects, queue)]

    def with_phase(self, state: State, running: Running, phase: int) -> State:
        """With one copy moved to a phase that does not end it."""
        if running.clock.activity is Activity.IN_REPAIR:
            (_, ((queue, _),)), *_ = self.crews.after_move(state.queue, running.where, phase)
            return state._replace(queue=queue)
        ((change, _),) = self._life_moved(Change(state.alive, state.places), running, phase)
        return state._replace(alive=change.alive)

    def unseen(self, state: State, units: int) -> int:
        """How many are failed, and not in the queue."""
        queued = sum(count for own, _, count in state.queue if own == units)
        return self.plant.units[units].count - count_alive(state.alive[units]) - queued

    def tested(self, state: State, numbers: Sequence[int]) -> list[tuple[State, sp.Expr]]:
        """Those of these units that have failed unseen join the queue, or are renewed if they have no repair."""
        outcomes = [(Change(state.alive, state.places), ONE)]
        for units in numbers:
            for _ in range(self.unseen(state, units)):
                outcomes = _then(outcomes, _reported if units in self.plant.repairs else self._repaired, units)
        return self.states_after(outcomes, state.queue)

    # What it does to the units, whatever the queue

    def _all_effects(self, alive: Tallies, places: Places) -> list[_Effect]:
        """Of the lives that run."""
        return self._effects_of(Change(alive, places), self._lives_running(alive, places))

    def _effects_of(self, start: Change, lives: Iterable[Running]) -> list[_Effect]:
        return [
            (change, life.copies * multiple, _times(_times(rate, life.pace), chance))
            for life in lives
            for following, multiple, rate in self.phases[life.clock].moves[life.phase]
            for change, chance in self._without_dead(self._life_moved(start, life, following))
        ]

    def _life_moved(self, change: Change, life: Running, following: int) -> Outcomes:
        """One copy moves to that phase."""
        units, place = life.clock.units.number, life.where
        if following == END:
            return self.failed(change, units, place, life.phase)
        return [(with_units(with_units(change, units, place, life.phase, -1), units, place, following, 1), ONE)]

    def _repair_effects(
        self, alive: Tallies, places: Places, units: int, phase: int
    ) -> list[tuple[int, list[_Effect]]]:
        """Each phase that may follow, with the effects of that move."""
        start, found = Change(alive, places), []
        for following, multiple, rate in self.phases[self.plant.repairs[units]].moves[phase]:
            outcomes = self._without_dead(self._repaired(start, units)) if following == END else [(start, ONE)]
            found.append((following, [(change, multiple, _times(rate, chance)) for change, chance in outcomes]))
        return found

    def with_new_unit(self, change: Change, units: int, place: int) -> Outcomes:
        starts = self.life_at(units, place).start
        return [(with_units(change, units, place, phase, 1), chance) for phase, chance in starts]

    def failed(self, change: Change, units: int, place: int, phase: int) -> Outcomes:
        """One unit fails. It is reported, and it and each subsystem that it brings down call a spare."""
        alive = _changed_at(change.alive, units, place, phase, -1)
        is_reported = units in self.plant.repairs and not self.plant.units[units].tests
        outcomes = [(Change(alive, change.places, (*change.reported, units) if is_reported else change.reported), ONE)]
        if is_a_group(place):
            outcomes = _then(outcomes, self._spare_called, place)
        for block in self.plant.units[units].within:
            outcomes = _then(outcomes, self._replaced_if_down, block)
        return outcomes

    def _replaced_if_down(self, change: Change, block: int) -> Outcomes:
        if change.places[block] == WAITING or self._works(change, block):
            return [(change, ONE)]
        return self._spare_called(_with_block_at(change, block, WAITING), change.places[block])

    def _spare_called(self, change: Change, group: int) -> Outcomes:
        """A place has just been left empty. The first spare that is fit takes it, if the changeover succeeds."""
        block = self.plant.blocks[group]
        has_lost_switch = block.switch is not None and not change.alive[block.switch]
        taken_over = [] if has_lost_switch else self._first_spare_serving(change, block)
        if not taken_over or block.changeover == 0:
            return [(change, ONE)]
        if block.changeover is ONE or block.changeover is None:
            return taken_over
        succeeds = [(after, _times(chance, block.changeover)) for after, chance in taken_over]
        return [*succeeds, (change, 1 - block.changeover)]

    def _first_spare_serving(self, change: Change, group: Block) -> Outcomes:
        """Empty if no spare is fit."""
        for member in group.inputs:
            number = member.number
            if isinstance(member, Block):
                if change.places[number] == WAITING and self._works(change, number):
                    return [(_with_block_at(change, number, group.number), ONE)]
                continue
            for (place, phase), _ in change.alive[number]:
                if place == WAITING:
                    return self.with_new_unit(with_units(change, number, place, phase, -1), number, group.number)
        return []

    def _repaired(self, change: Change, units: int) -> Outcomes:
        """The unit, and each subsystem that it brings back, fills an empty place. That needs no changeover."""
        own = self.plant.units[units]
        place = self._empty_place(change, own.groups) if own.groups else ON_ITS_OWN
        outcomes = self.with_new_unit(change, units, place)
        for block in own.within:
            if not self._works(change, block):
                outcomes = _then(outcomes, self._placed_if_up, block)
        return outcomes

    def _placed_if_up(self, change: Change, block: int) -> Outcomes:
        if self._works(change, block):
            change = _with_block_at(change, block, self._empty_place(change, self.plant.blocks[block].groups))
        return [(change, ONE)]

    def _empty_place(self, change: Change, groups: list[int]) -> int:
        """The first of the groups that is short of members, or else WAITING."""
        short = (group for group in groups if _is_short(self.plant.blocks[group], change.alive, change.places))
        return next(short, WAITING)

    def _without_dead(self, outcomes: Outcomes) -> Outcomes:
        """After the failure of each unit that is dead on arrival. It may call a spare, which may be so too."""
        if not self._may_be_dead:
            return outcomes
        settled, waiting = [], outcomes[::-1]
        while waiting:
            change, chance = waiting.pop()
            if (dead := self._first_dead(change)) is None:
                settled.append((change, chance))
            else:
                units, place = dead
                waiting += [(after, _times(chance, later)) for after, later in self.failed(change, units, place, END)]
        return settled

    def _first_dead(self, change: Change) -> tuple[int, int] | None:
        """The number and the place of a unit that is dead on arrival, and whose clock is not paused."""
        for units in self._may_be_dead:
            if self._pace(change.alive, change.places, self.plant.lives[units]) is not None:
                for (place, phase), _ in change.alive[units]:
                    if phase == END:
                        return units, place
        return None


def _is_short(group: Block, alive: Tallies, places: Places) -> bool:
    """Whether a standby group has fewer members in service than it needs."""
    serving = 0
    for member in group.inputs:
        if not isinstance(member, Block):
            serving += sum(count for (place, _), count in alive[member.number] if place == group.number)
        elif places[member.number] == group.number:
            serving += 1
    return serving < group.needed
