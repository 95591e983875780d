"""The law of a standby group, stated once for formulas, floats and mpmath.

Follow the time at which each spare is called for. The spare may have died waiting, and then the
call passes to the next. Otherwise the changeover is tried, and if that fails, so does the group.
Every term is non-negative, so nothing is lost to cancellation when rates are nearly equal.

With one warm spare, a perfect switch and the dormant reliability D, that comes to

    R(t) = R1(t) + integral from 0 to t of f1(u) D(u) R2(t - u) du.

Where R1 jumps by m at the time u, the term m D(u) R2(t - u) is added from then on. A spare or a switch that dies at the
very time of the call is dead.

A *curve* is a function of time, and R, F and f are ``works``, ``fails`` and ``density``. The ``calculus`` does the
integrals, as formulas or as numbers. A curve or a weight that is None is zero, and its term is left out.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import sympy as sp

from reliq.arithmetic import Numbers
from reliq.model.core.curves import Curves
from reliq.numeric.quadrature.calculus import Calculus, Curve, Integrand
from reliq.numeric.tails import FAILS, WORKS, Tails


def remembered(calculus: Calculus, works: Curve, fails: Curve, density: Curve) -> Curves:
    return Curves(calculus.remembered(works), calculus.remembered(fails), calculus.remembered(density))


class AgedKernels(NamedTuple):
    """R, F and f after s in service from time u, each times the spare's chance of being alive at u."""

    works: Integrand
    fails: Integrand
    density: Integrand


@dataclass(frozen=True)
class Spare:
    unit: Curves
    dormant: Curves | None
    aged: AgedKernels | None = None
    """Set if it starts service with the age that it gained while waiting."""


def _total(*parts: Numbers) -> Numbers:
    present = [part for part in parts if part is not None]
    return reduce(add, present) if present else None


def _sum(*curves: Curve | None) -> Any:
    present = [curve for curve in curves if curve is not None]
    if len(present) < 2:
        return present[0] if present else None
    return lambda time: _total(*[curve(time) for curve in present])


def _times(curve: Curve | None, weight: Numbers) -> Curve | None:
    return None if curve is None or weight is None else lambda time: curve(time) * weight


def _after(curve: Curve, start: sp.Expr, calculus: Calculus) -> Curve:
    return curve if start == 0 else calculus.delayed(curve, start)


def _state_at(thing: Curves, time: sp.Expr) -> Tails:
    exactly_at: Any = thing.exactly_at
    return (thing.start or Tails(1, None)) if time == 0 else exactly_at(time)


def _product(mass: Numbers, weight: Numbers) -> Numbers:
    return None if weight is None else mass * weight


class _Event:
    """When something happens: its masses at single times, of which 0 may be one, and its density. None is zero."""

    def __init__(self, masses: Iterable[tuple[sp.Expr, Numbers]] = (), density: Curve | None = None) -> None:
        self.masses: dict[sp.Expr, Numbers] = {}
        self.density = density
        for time, mass in masses:
            if mass is not None:
                self.masses[time] = _total(self.masses.get(time), mass)

    def __add__(self, other: "_Event") -> "_Event":
        return _Event([*self.masses.items(), *other.masses.items()], _sum(self.density, other.density))

    def scaled(self, weight: Numbers) -> "_Event":
        masses = [(time, _product(mass, weight)) for time, mass in self.masses.items()]
        return _Event(masses, _times(self.density, weight))

    def delayed(self, delay: sp.Expr, calculus: Calculus) -> "_Event":
        masses = [(time + delay, mass) for time, mass in self.masses.items()]
        return _Event(masses, self.density and _after(self.density, delay, calculus))

    def given(self, thing: Curves | None, state: str) -> "_Event":
        """The event, with a switch or a waiting spare in that state at its time. A thing that is None always works."""
        if thing is None:
            return self if state == WORKS else _Event()
        masses = [(time, _product(mass, getattr(_state_at(thing, time), state))) for time, mass in self.masses.items()]
        density = self.density
        return _Event(masses, density and (lambda time: density(time) * getattr(thing, state)(time)))

    def then(self, kernel: Curve, calculus: Calculus) -> Any:
        """The kernel at the time since the event, averaged over when that was."""
        spread = self.density and calculus.convolution(self.density, kernel)
        return _sum(spread, *[_times(_after(kernel, time, calculus), mass) for time, mass in self.masses.items()])

    def then_jointly(self, kernel: Integrand, calculus: Calculus) -> Any:
        """The same for a kernel of both the time u of the event and the time s since."""

        def since(start: sp.Expr) -> Curve:
            u = calculus.instant(start) if start != 0 else 0
            return _after(lambda s: kernel(0 * s + u, s), start, calculus)

        density = self.density
        spread = density and calculus.integral(lambda u, s: density(u) * kernel(u, s))
        return _sum(spread, *[_times(since(time), mass) for time, mass in self.masses.items()])


def _failure_of(unit: Curves) -> _Event:
    return _Event([(sp.S.Zero, unit.start and unit.start.fails), *unit.jumps.items()], unit.density)


class _Service(NamedTuple):
    """Of a spare that has been switched in."""

    works: Curve
    fails: Curve
    failure: _Event


def _service(start: _Event, spare: Spare, calculus: Calculus) -> _Service:
    if spare.aged:
        works, fails, density = (start.then_jointly(kernel, calculus) for kernel in spare.aged)
        return _Service(works, fails, _Event(density=density))
    start, unit = start.given(spare.dormant, WORKS), spare.unit
    failure = _Event(density=start.then(unit.density, calculus))
    for length, mass in _failure_of(unit).masses.items():
        failure = start.scaled(mass).delayed(length, calculus) + failure
    return _Service(start.then(unit.works, calculus), start.then(unit.fails, calculus), failure)


def _outlived(start: _Event, switch: Curves, length: sp.Expr, calculus: Calculus) -> _Event:
    """The event, with a switch that is alive then and dies within that length of time."""
    between: Any = switch.between
    density, s = start.density, calculus.instant(length)
    masses = [
        (time, mass * (_state_at(switch, time).works - _state_at(switch, time + length).works))
        for time, mass in start.masses.items()
    ]
    return _Event(masses, density and (lambda u: density(u) * between(u, s)))


def _stranded(start: _Event, spare: Spare, switch: Curves, calculus: Calculus) -> _Event:
    """The spare fails, and the switch has died since it put that spare in."""
    between: Any = switch.between
    start = start if spare.aged else start.given(spare.dormant, WORKS)

    def ends(u: Numbers, s: Numbers) -> Numbers:
        return spare.aged.density(u, s) if spare.aged else spare.unit.density(s)

    def kernel(u: Numbers, s: Numbers) -> Numbers:
        return between(u, s) * ends(u, s)

    if switch.jumps and (density := start.density):
        spread = calculus.integral_across(between, lambda u, s: density(u) * ends(u, s))
        lost = _Event(density=_sum(spread, _Event(start.masses.items()).then_jointly(kernel, calculus)))
    else:
        lost = _Event(density=start.then_jointly(kernel, calculus))
    for length, mass in spare.unit.jumps.items():
        lost += _outlived(start, switch, length, calculus).scaled(mass).delayed(length, calculus)
    return lost


def standby_curves(
    calculus: Calculus,
    primary: Curves,
    spares: Sequence[Spare],
    switch: Curves | None,
    changeover: Tails,
    one: Callable[[Numbers], Numbers],
) -> Curves:
    """``changeover`` is the chance that one works and that it fails; ``switch`` ages from time 0.

    A switch that is alive at one changeover was alive at all before, so ``call`` leaves it out,
    and it is applied once, at the last. ``lost`` gathers the ways in which the group fails before its last spare
    has served. ``one`` is the curve that is always 1.
    """
    call = _failure_of(primary)
    lost = call.given(switch, FAILS)
    works = primary.works
    for number, spare in enumerate(spares, 1):
        switched = call if changeover.fails is None else call.scaled(changeover.works)
        lost += call.given(switch, WORKS).given(spare.dormant, WORKS).scaled(changeover.fails)
        service = _service(switched.given(switch, WORKS), spare, calculus)
        works = _sum(works, service.works)
        if number < len(spares):
            if switch is not None:
                lost += _stranded(switched, spare, switch, calculus)
            call = call.given(spare.dormant, FAILS) + _service(switched, spare, calculus).failure
            meaning = ("the time at which spare ", str(number + 1), " is called for")
            call = _Event(call.masses.items(), call.density and calculus.remembered(call.density, meaning))
    lost += call.given(switch, WORKS).given(spare.dormant, FAILS)
    if lost.density and switch is not None and len(spares) > 1:
        lost = _Event(lost.masses.items(), calculus.remembered(lost.density))
    fails = _sum(lost.then(one, calculus), service.fails)
    density = _sum(lost.density, service.failure.density)
    return remembered(calculus, works, fails, density)


def carried_age(calculus: Calculus, unit: Curves, dormant: Curves, switch: Curves | None) -> AgedKernels:
    """The kernels of a spare that starts at the age v at which R(v) is its dormant reliability."""
    time_at: Any = unit.time_at
    hazard: Any = dormant.cumulative_hazard
    between: Any = unit.between
    ages = calculus.remembered(lambda u: time_at(hazard(u)))

    def age(u: Numbers) -> Numbers:
        return calculus.as_time(ages(u))

    def works(u: Numbers, s: Numbers) -> Numbers:
        alive = unit.works(age(u) + s)
        return alive if switch is None else alive * switch.works(s)

    def fails(u: Numbers, s: Numbers) -> Numbers:
        v = age(u)
        return _total(between(v, s), switch and unit.works(v + s) * switch.fails(s))

    def density(u: Numbers, s: Numbers) -> Numbers:
        v = age(u) + s
        if switch is None:
            return unit.density(v)
        return unit.density(v) * switch.works(s) + unit.works(v) * switch.density(s)

    return AgedKernels(works, fails, density)
