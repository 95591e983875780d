"""Formulas for exponential units under proof tests: a unit's availability, and the average of a structure of them.

The common period of the tests is cut wherever a unit is tested or a fixed repair ends. On each *stretch* every unit's
availability is a sum of exponentials, and so is the structure function, which is integrated term by term.

A time is kept as a share of the period, so that the stretches can be put in order. A share that holds a symbol, such
as that of a repair time, is taken to be small: it falls after the test that it belongs to, and before the next.
A unit's *upkeep* has its life, its repair time and its tests.
"""

import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from reliq.model.core.node import Node, Upkeep
from reliq.model.core.parameters import shown
from reliq.model.core.substitution import sample_sizes
from reliq.model.core.tree import indices_of
from reliq.model.engines.in_floats import NoFormula
from reliq.model.engines.over_time import accumulated
from reliq.model.lifetimes.deterministic import Deterministic
from reliq.model.repair.tested_unit import constant_rate
from reliq.numeric.tails import Tails
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import substitute

_MOST_TESTS = 60


def rate_of(upkeep: Upkeep) -> sp.Expr:
    if (rate := constant_rate(upkeep.life)) is None:
        raise NoFormula
    return rate


def in_time(upkeep: Upkeep, which: str, *, before_the_test: bool = False) -> sp.Expr:
    """``before_the_test`` says which side counts at the very time of one."""
    if upkeep.repair is not None or len(upkeep.tests) > 1:
        raise NoFormula
    rate, ((every, first),) = rate_of(upkeep), upkeep.tests
    if before_the_test:
        since = sp.Piecewise((t, t <= first), (t - first - every * (sp.ceiling((t - first) / every) - 1), True))
    elif first in (0, every):
        since = t - every * sp.floor(t / every)
    else:
        since = sp.Piecewise((t, t < first), (t - first - every * sp.floor((t - first) / every), True))
    works = sp.exp(-rate * since)
    return getattr(Tails(works, 1 - works, rate * works), which)


def _rank(share: sp.Expr) -> tuple[sp.Expr, bool]:
    known, unknown = share.as_independent(*share.free_symbols, as_Add=True) if share.free_symbols else (share, 0)
    return known, unknown != 0


def in_order(shares: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The distinct ones. It raises ``NoFormula`` if their order is not known."""
    distinct = sorted(set(shares), key=_rank)
    if any(_rank(a) == _rank(b) for a, b in pairwise(distinct)):
        raise NoFormula
    if any(share.free_symbols and (share - _rank(share)[0]).could_extract_minus_sign() for share in distinct):
        raise NoFormula
    return distinct


def _wrapped(share: sp.Expr) -> sp.Expr:
    known, _ = _rank(share := sp.expand(share))
    return share - sp.floor(known)


def common_period(intervals: Sequence[sp.Expr]) -> sp.Expr | None:
    """None unless their ratios are those of whole numbers."""
    ratios = [sp.cancel(interval / intervals[0]) for interval in intervals]
    return intervals[0] * sp.lcm(ratios) if all(ratio.is_Rational for ratio in ratios) else None


def _tests(upkeep: Upkeep, period: sp.Expr) -> list[sp.Expr]:
    shares = []
    for every, first in upkeep.tests:
        count = sp.cancel(period / every)
        if not count.is_Integer or count > _MOST_TESTS:
            raise NoFormula
        shares += [_wrapped(sp.cancel(first / period) + n / count) for n in range(count)]
    return in_order(shares)


class _Piece(NamedTuple):
    start: sp.Expr
    """As a share of the period."""
    works: sp.Expr
    """With t counted from that start."""


def _pieces(upkeep: Upkeep, period: sp.Expr) -> list[_Piece]:
    """A unit's availability in the long run, from its first test of the period to the same in the next."""
    rate, repair, tests = rate_of(upkeep), upkeep.repair, _tests(upkeep, period)
    if_up = sp.exp(-rate * t)
    if repair is None:
        return [_Piece(test, if_up) for test in tests]
    gaps = [sp.expand((later - test) * period) for test, later in pairwise([*tests, tests[0] + 1])]
    if isinstance(repair, Deterministic):
        if any((gap - repair._time).is_negative for gap in gaps):
            raise NoFormula
        if_down = sp.exp(-rate * (t - repair._time))
    elif (speed := constant_rate(repair)) is None:
        raise NoFormula
    else:
        if_down = rate * t * if_up if speed == rate else speed * (if_up - sp.exp(-speed * t)) / (speed - rate)
    pieces = []
    for test, up in zip(tests, _up_at_tests(if_up, if_down, gaps), strict=True):
        works = up * if_up + (1 - up) * if_down
        if isinstance(repair, Deterministic):
            ready = _Piece(sp.expand(test + repair._time / period), works.xreplace({t: t + repair._time}))
            pieces += [_Piece(test, up * if_up), ready]
        else:
            pieces.append(_Piece(test, works))
    return pieces


def _up_at_tests(if_up: sp.Expr, if_down: sp.Expr, gaps: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The chance that each finds the unit up. It is linear in that of the test before, and comes round to itself."""
    if len(set(gaps)) == 1 and len(gaps) > 1:
        return _up_at_tests(if_up, if_down, gaps[:1]) * len(gaps)
    first = sp.Dummy()
    chances = [first]
    for gap in gaps:
        stays, returns = (x.xreplace({t: gap}) for x in (if_up, if_down))
        chances.append(returns + chances[-1] * (stays - returns))
    again = chances.pop()
    solution = again.xreplace({first: 0}) / (1 - again.diff(first))
    return [chance.xreplace({first: solution}) for chance in chances]


def _at(pieces: Sequence[_Piece], share: sp.Expr, period: sp.Expr) -> sp.Expr:
    """With t counted from that share of the period."""
    if _rank(share) < _rank(pieces[0].start):
        share += 1
    start, works = [piece for piece in pieces if _rank(piece.start) <= _rank(share)][-1]
    return works.xreplace({t: t + sp.expand((share - start) * period)})


def _in_step(units: Mapping[sp.Symbol, Upkeep]) -> list[dict[sp.Symbol, Upkeep]]:
    groups: dict[sp.Expr, dict[sp.Symbol, Upkeep]] = {}
    for symbol, upkeep in units.items():
        (every, _), *_ = upkeep.tests
        other = next((x for x in groups if common_period([x, every]) is not None), every)
        groups.setdefault(other, {})[symbol] = upkeep
    first, *others = groups
    if unrelated := [x for x in others if sp.cancel(x / first).free_symbols]:
        warnings.warn(
            f"This formula holds only if the test intervals {shown(first)} and {shown(unrelated[0])} have no common "
            "period. If they have one, write one as a multiple of the other, or put the values into the system.",
            stacklevel=2,
        )
    return list(groups.values())


class Stretch(NamedTuple):
    length: sp.Expr
    works: dict[sp.Symbol, sp.Expr]
    """Each unit's availability, with t counted from the start of the stretch."""


def stretches_of(units: Mapping[sp.Symbol, Upkeep]) -> tuple[sp.Expr, list[Stretch]]:
    """The common period of their tests, and its stretches in order."""
    period = common_period([every for upkeep in units.values() for every, _ in upkeep.tests])
    if period is None:
        raise NoFormula
    pieces = {symbol: _pieces(upkeep, period) for symbol, upkeep in units.items()}
    cuts = in_order([_wrapped(piece.start) for own in pieces.values() for piece in own])
    return period, [
        Stretch(sp.expand((stop - start) * period), {x: _at(own, start, period) for x, own in pieces.items()})
        for start, stop in pairwise([*cuts, cuts[0] + 1])
    ]


def averaged(formula: sp.Expr, units: Mapping[sp.Symbol, Upkeep], whole: Node) -> sp.Expr:
    """Over all time. Each of the symbols stands in the formula for the availability of such a unit."""
    if any(
        index in node.free_symbols
        for index in indices_of(whole)
        for x in units.values()
        for node in (x.life, sp.Tuple(*x.tests))
    ):
        raise NoFormula
    for group in _in_step(units):
        period, stretches = stretches_of(group)
        areas = [
            substitute(accumulated(formula.xreplace(works), sample_sizes(whole)), {t: length})
            for length, works in stretches
        ]
        formula = sp.Add(*areas) / period
    return formula
