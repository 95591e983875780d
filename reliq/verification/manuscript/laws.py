"""Checks that the functions which a paper gives for one lifetime agree, and names the odd one out."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import combinations, product

import sympy as sp

from reliq.symbolic.symbols import t
from reliq.verification.manuscript.agreement import Check, best, compared, explained, not_checked
from reliq.verification.manuscript.conventions import Reading, under_any_convention
from reliq.verification.manuscript.entries import Entry, names_in
from reliq.verification.manuscript.roles import (
    CDF,
    CUMULATIVE,
    DENSITY,
    HAZARD,
    MOMENT,
    QUANTILE,
    SURVIVAL,
    VARIANCE,
    Lifetime,
    Member,
)
from reliq.verification.manuscript.sentences import clauses_for

Support = tuple[sp.Expr, sp.Expr]
_AS_CDF = {CDF: lambda x: x, SURVIVAL: lambda x: 1 - x, CUMULATIVE: lambda x: 1 - sp.exp(-x)}
_FROM_CDF = {CDF: lambda x: x, SURVIVAL: lambda x: 1 - x, CUMULATIVE: lambda x: -sp.log(1 - x)}
_BY_WEIGHT = [CDF, SURVIVAL, CUMULATIVE, DENSITY, HAZARD, QUANTILE]
_USUAL: list[Support] = [(sp.S.Zero, sp.oo), (-sp.oo, sp.oo), (sp.S.Zero, sp.S.One), (sp.S.One, sp.oo)]
_SAYS_DENSITY = re.compile(r"densit|pdf|p\.d\.f", re.IGNORECASE)
_SAYS_CDF = re.compile(r"cdf|c\.d\.f|distribution function|cumulative|reliability function|survival", re.IGNORECASE)


def _slope(formula: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    real = {x: sp.Dummy(real=True) for x in formula.free_symbols if x.is_Symbol and not formula.has(sp.Indexed)}
    slope = formula.xreplace(real).diff(real.get(variable, variable)).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    return slope.xreplace({dummy: x for x, dummy in real.items()})


def _integral(formula: sp.Expr, variable: sp.Symbol, support: Support) -> sp.Expr:
    own = sp.Dummy(real=True)
    return sp.Integral(formula.xreplace({variable: own}), (own, *support))


def _called(member: Member) -> str:
    numbers, line = member.entry.display.numbers, member.entry.display.origin.line
    return f"the {member.role} " + (f"({numbers[-1]})" if numbers else f"on line {line}")


class Law:
    def __init__(self, lifetime: Lifetime, ties: Sequence[sp.Eq], unread: set[str], seconds: float) -> None:
        """``unread`` has the names whose definitions cannot be read."""
        self._seconds, self._introduction = seconds, lifetime.introduction
        self._caveat = lifetime.caveat
        self._moments = [x for x in lifetime.members if x.role in (MOMENT, VARIANCE)]
        self._curves = sorted(set(lifetime.members) - set(self._moments), key=lambda x: _BY_WEIGHT.index(x.role))
        self._timed = [x for x in self._curves if x.role != QUANTILE]
        self._x = next((x.variable for x in self._timed), None) or t
        stated = (c.xreplace({x.variable: self._x}) for x in self._timed for c in x.entry.forms[0].conditions)
        self._conditions = list(dict.fromkeys([*stated, *(x for x in ties if not x.lhs.is_Symbol)]))
        self._of_parameters = [x for x in self._conditions if not x.has(self._x)]
        self._is_rounded = any(x.entry.is_rounded for x in lifetime.members)
        own = self._curves[0].parameters | {self._x.name}
        tied = (x.lhs for x in ties if x.lhs.is_Symbol and x.lhs.name in own and names_in(x.rhs) & own - {x.lhs.name})
        self._tied = next((x for x in (*map(str, tied), *sorted(unread & own)) if x != self._x.name), None)

    def _readings(self, member: Member) -> list[sp.Expr]:
        moved = {member.variable: self._x} if member in self._timed else {}
        return list(dict.fromkeys(form.formulas[-1].xreplace(moved) for form in member.entry.forms))

    def _compared(self, printed: sp.Expr, right: sp.Expr, conditions: Sequence[sp.Basic]) -> Check:
        check = compared(printed, right, conditions, self._seconds, is_rounded=self._is_rounded)
        is_doubtful = check.status == "refuted" and self._tied is not None
        return not_checked(f"It may rely on a definition of {self._tied} elsewhere.") if is_doubtful else check

    def _fairly(self, check: Callable[..., Check], *members: Member) -> Check:
        """``check`` takes a formula of each member. It is a finding only if no reading, and no prose, excuses it."""

        def read_so(read: Reading) -> Check:
            return best(check(*map(read, formulas)) for formulas in product(*map(self._readings, members)))

        found = under_any_convention(read_so, *(self._readings(x)[0] for x in members))
        excuse = next(filter(None, map(self._caveat, members)), "") if found.status == "refuted" else ""
        return not_checked(excuse) if excuse else found

    def _density(self, member: Member, formula: sp.Expr) -> sp.Expr:
        return formula if member.role == DENSITY else _slope(_AS_CDF[member.role](formula), self._x)

    def _relation(self, member: Member, own: sp.Expr, other: Member, its: sp.Expr) -> Check:
        """``other`` comes earlier by weight, so that ``own`` is compared with what follows from it."""
        x = self._x
        if member.role == QUANTILE:
            p = member.variable or t
            if other.role == HAZARD:
                return not_checked("A quantile is not compared with a hazard alone.")
            at_quantile = (its if other.role == DENSITY else _AS_CDF[other.role](its)).xreplace({x: own})
            sides = (at_quantile * _slope(own, p), sp.S.One) if other.role == DENSITY else (at_quantile, p)
            return self._compared(*sides, [*self._of_parameters, p < 1])
        if other.role == DENSITY:
            return self._compared(its, -_slope(its / own, x), self._conditions)
        cdf = _AS_CDF[other.role](its)
        right = _FROM_CDF[member.role](cdf) if member.role in _FROM_CDF else _slope(cdf, x)
        return self._compared(own, right / (1 - cdf) if member.role == HAZARD else right, self._conditions)

    @cached_property
    def _pairs(self) -> dict[tuple[Member, Member], Check]:
        def check(first: Member, second: Member) -> Check:
            return self._fairly(lambda its, own: self._relation(second, own, first, its), first, second)

        return {pair: check(*pair) for pair in combinations(self._curves, 2)}

    def _pair(self, first: Member, second: Member) -> Check:
        return self._pairs[(first, second) if (first, second) in self._pairs else (second, first)]

    @cached_property
    def _stated(self) -> Support | None:
        bounds = [x for x in self._conditions if isinstance(x, sp.Lt | sp.Le | sp.Gt | sp.Ge) and x.has(self._x)]
        lows, highs = {x.lts for x in bounds if x.gts == self._x}, {x.gts for x in bounds if x.lts == self._x}
        texts = [text for x in self._timed for text in (x.entry.display.text, *clauses_for(x.entry.display))]
        if (
            self._x == t
            and not lows
            and re.search(r"\bt\s*(>|≥|\\geq?)\s*0(?!\.?\d)|\b0\s*(<|≤|\\leq?)\s*t\b", " ".join(texts))
        ):
            lows = {sp.S.Zero}
        is_plain = len(lows) == 1 and len(highs) <= 1 and all(self._x in (x.lts, x.gts) for x in bounds)
        return (lows.pop(), next(iter(highs), sp.oo)) if is_plain else None

    def _mass(self, member: Member, support: Support, size: Callable[[sp.Expr], sp.Expr] = lambda x: x) -> Check:
        def check(formula: sp.Expr) -> Check:
            mass = _integral(size(self._density(member, formula)), self._x, support)
            return self._compared(mass, sp.S.One, self._of_parameters)

        return self._fairly(check, member)

    def _flaw(self, member: Member, support: Support) -> str:
        """What keeps a law of mass 1 from being one."""

        def starts_at_zero(formula: sp.Expr) -> Check:
            risen = _integral(self._density(member, formula), self._x, (support[0], self._x))
            return self._compared(_AS_CDF[member.role](formula), risen, self._conditions)

        if member.role != DENSITY and self._fairly(starts_at_zero, member).status == "refuted":
            return "The cdf rises by 1, but not from 0."
        density = self._density(member, self._readings(member)[0])
        positive = {x: sp.Dummy(positive=True) for x in density.free_symbols if x.is_Symbol}
        if density.xreplace(positive).is_positive:
            return ""
        # If it is negative somewhere, its absolute value has more mass.
        is_negative = self._mass(member, support, partial(sp.Abs, evaluate=False)).status == "refuted"
        return "For every value of the parameters tried, the density is negative somewhere." * is_negative

    def _is_whole(self, member: Member) -> tuple[Check, Support | None]:
        """Whether it has the mass 1: on the support that is stated, or else on a usual one."""
        checks = []
        for support in dict.fromkeys(filter(None, [self._stated, *_USUAL])):
            if (check := self._mass(member, support)).holds:
                if support == self._stated and (flaw := self._flaw(member, support)):
                    return Check("refuted", flaw), None
                whole = f"Its total probability from {support[0]} to {support[1]} is 1.".replace("oo", "∞")
                return Check(check.status, whole), support
            checks.append(check)
            if "too long" in check.reason:
                break
        if self._stated is None or checks[0].status != "refuted":
            return not_checked(checks[0].reason if self._stated else "Its support is not stated."), None
        formula = self._readings(member)[0]
        free = (x for x in formula.free_symbols - {self._x} if x.is_Symbol and not _slope(formula, x).has(x))
        if formula.has(sp.Indexed, sp.Piecewise) or next(free, None) is not None:
            return not_checked("Its mass depends on weights or constants, which may be meant to make it 1."), None
        return checks[0], None

    @cached_property
    def _wholeness(self) -> dict[Member, tuple[Check, Support | None]]:
        found: dict[Member, tuple[Check, Support | None]] = {}
        for member in (x for x in self._curves if x.role in (*_AS_CDF, DENSITY)):
            # What agrees with a whole law is whole, and needs no integral of its own.
            known = (its for other, its in found.items() if its[0].holds and self._pair(other, member).holds)
            found[member] = next(known, None) or self._is_whole(member)
        return found

    def _backing(self, member: Member) -> tuple[int, int, bool]:
        """How far its own mass, and then the others, speak for it."""
        allies = [member, *(x for x in self._curves if x != member and self._pair(member, x).holds)]
        masses = [self._wholeness[x][0].status for x in allies if x in self._wholeness]
        return -("refuted" in masses), len(allies), any(x != "undecided" for x in masses)

    def _verdict(self, member: Member) -> Check:
        others = sorted((x for x in self._curves if x != member), key=self._backing, reverse=True)
        rivals = [x for x in others if self._pair(member, x).status == "refuted"]
        allies = [x for x in others if self._pair(member, x).holds]
        if rivals and self._backing(rivals[0]) >= self._backing(member):
            is_odd = self._backing(rivals[0])[:2] > self._backing(member)[:2]
            if self._backing(rivals[0]) == self._backing(member) and (member, rivals[0]) in self._pairs:
                return not_checked(f"It disagrees with {_called(rivals[0])}, where the finding stands.")
            check = explained(self._from_rival(member, rivals[0]), self._seconds)
            blame = "It is the odd one out." if is_odd else "The rest cannot tell which is wrong."
            if QUANTILE in (member.role, rivals[0].role):
                blame += " The print here is the cdf, or its slope, at the quantile."
            elif (member, rivals[0]) in self._pairs and rivals[0].role not in _AS_CDF:
                blame += f" The print here is the {rivals[0].role}, set against what the {member.role} implies."
            said = f"The {member.role} does not agree with {' or '.join(map(_called, rivals))}. {blame}"
            return check.saying(said) if check.status == "refuted" else check
        own = self._wholeness[member][0] if member in self._wholeness else None
        says_so = (_SAYS_DENSITY if member.role == DENSITY else _SAYS_CDF).search(
            self._introduction + member.entry.display.before
        )
        if (
            own is not None
            and own.status == "refuted"
            and (not own.counterexample or not any((x, member) in self._pairs for x in allies))
        ):
            if not says_so:
                return not_checked(f"It is not clear that this is a {member.role}.")
            check = explained(own, self._seconds)
            return check.saying("Its total probability is not 1.") if check.counterexample else check
        mass = (own.reason,) if own is not None and own.holds else ()
        if allies:
            agreeing = f"It agrees with {' and '.join(map(_called, allies))}."
            return Check(self._pair(member, allies[0]).status, agreeing, mass)
        if undecided := [self._pair(member, x).reason for x in others if x not in rivals]:
            return Check("undecided", undecided[0], mass)
        if own is not None and (own.holds or not others):
            return own
        return not_checked("Nothing else that is given of this lifetime can confirm it.")

    def _from_rival(self, member: Member, rival: Member) -> Check:
        """Their comparison, turned round if need be so that it is the member that is shown as printed."""
        if (member, rival) in self._pairs and member.role in _AS_CDF and rival.role in _AS_CDF:
            return self._relation(member, self._readings(member)[0], rival, self._readings(rival)[0])
        return self._pair(member, rival)

    def _moment(self, member: Member) -> Check:
        sound = [(x, support) for x, (_, support) in self._wholeness.items() if support]
        if not sound or any(check.status == "refuted" and sound[0][0] in pair for pair, check in self._pairs.items()):
            return not_checked("It needs a density whose mass is known to be 1.")
        source, support = sound[0]
        conditions = [*self._of_parameters, *member.entry.forms[0].conditions]

        def right(formula: sp.Expr) -> sp.Expr:
            def raw(order: sp.Expr) -> sp.Expr:
                return _integral(self._x**order * self._density(source, formula), self._x, support)

            return raw(sp.S(2)) - raw(sp.S.One) ** 2 if member.role == VARIANCE else raw(member.order)

        check = self._fairly(lambda own, its: self._compared(own, right(its), conditions), member, source)
        check = explained(check, self._seconds)
        verb = "does not follow" if check.status == "refuted" else "follows"
        return (
            check if check.status == "undecided" else check.saying(f"The {member.role} {verb} from {_called(source)}.")
        )

    def checks(self) -> Iterator[tuple[Entry, str, Check]]:
        for member in (*self._curves, *self._moments):
            check = not_checked("reliq cannot differentiate or compare it.")
            with suppress(NotImplementedError, TypeError, ValueError):  # sympy's, on what it has no rule for
                check = self._moment(member) if member in self._moments else self._verdict(member)
            yield member.entry, member.role, check
