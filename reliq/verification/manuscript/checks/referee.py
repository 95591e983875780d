"""Runs every check of a paper, and words its verdicts.

In a chain such as R(t) = a = b, the *head* is the name R(t), and a and b are its *forms*, numbered from 1.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from reliq.notation.chains import Side
from reliq.numeric.workers import run_pieces
from reliq.verification.manuscript.checks import likelihood
from reliq.verification.manuscript.checks.agreement import TOO_LONG, Check, not_checked
from reliq.verification.manuscript.checks.approximations import confirmed
from reliq.verification.manuscript.checks.arithmetic import calculated
from reliq.verification.manuscript.checks.background import Background
from reliq.verification.manuscript.checks.entries import Entry, failure
from reliq.verification.manuscript.checks.lifetime_checks import LifetimeChecks
from reliq.verification.manuscript.checks.lifetimes import Lifetime, lifetimes_in
from reliq.verification.manuscript.checks.properties import PropertyTrials, property_in
from reliq.verification.manuscript.checks.scope import decimal_of
from reliq.verification.manuscript.checks.solutions import solution_trials
from reliq.verification.manuscript.checks.steps import Step
from reliq.verification.manuscript.checks.table_checks import TableChecks
from reliq.verification.manuscript.checks.trials import Setting, decide
from reliq.verification.manuscript.checks.units import has_units, hours_in
from reliq.verification.manuscript.checks.watchdog import Overdue, within
from reliq.verification.manuscript.tables import PrintedTable

_PATIENCE = 6
"""How many times the limit for one comparison a statement, a lifetime or a table may take in all."""
_HOURS_IN_A_WEEK = 168
"""The longest unit of time that has one length."""
Subject = Entry | PrintedTable


class Found(NamedTuple):
    subject: Subject
    what: str
    """What was checked of it, such as "step 2" or "density"."""
    check: Check


Results = dict[Subject, list[tuple[str, Check]]]


def _worded(check: Check, what: str, otherwise: str = "") -> Check:
    """With a first sentence that says what it was set against. ``what`` is the subject, as in "The mean"."""
    if check.status == "refuted":
        return check.saying(f"{what} does not follow from {check.basis or otherwise}.")
    return check.saying(f"{what} follows from {check.basis}.") if check.holds and check.basis else check


def _is_worth_saying(check: Check) -> bool:
    return check.status != "undecided" or check.is_doubt


def _is_same_name(before: Side, after: Side) -> bool:
    """As in F(x) = F(x; a), which only adds an argument."""
    if re.fullmatch(re.escape(before.text.strip()) + r"\([\w\\,; ]+\)", after.text.strip()) and "^" in before.text:
        return True  # a label, which was read as a power
    first, second = before.readings[0], after.readings[0]
    return isinstance(first, AppliedUndef) and isinstance(second, AppliedUndef) and first.func == second.func


class Referee:
    def __init__(self, background: Background) -> None:
        self._background = background
        self._decided: set[Entry] = set()
        """The curves on which their own lifetime has said something."""
        self._lifetimes = list(lifetimes_in(background))
        self._companions = {x.entry: {y.entry for y in life.members} for life in self._lifetimes for x in life.members}
        """For each curve of a lifetime, all the curves of that lifetime."""

    def _setting(self, entry: Entry, printed: Side | None = None) -> Setting:
        setting = Setting(self._background.seconds, entry.is_rounded, data=self._background.data)
        if printed is None:
            return setting
        return replace(setting, numeral=printed.numeral, has_units=has_units(entry), is_rough=printed.sign == "approx")

    def _of_lifetime(self, lifetime: Lifetime) -> Iterator[Found]:
        for entry, role, check in LifetimeChecks(lifetime, self._background.ties, self._background.seconds).checks():
            if check.status == "refuted":
                self._background.refuted.add(entry)
            if _is_worth_saying(check):
                self._decided.add(entry)
            yield Found(entry, role, check)

    def _conversion(self, before: Side, after: Side) -> Check:
        """As in 2000 hours = 83.3 days. A month and a year have no one length, so they need only be near."""
        old, new = hours_in(before.unit), hours_in(after.unit)
        if old is None or new is None or before.numeral is None or after.numeral is None:
            return not_checked(f"reliq does not turn {before.unit} into {after.unit}.")
        printed, right = decimal_of(after.numeral), decimal_of(before.numeral) * old / new
        is_rough = after.sign == "approx" or max(old, new) > _HOURS_IN_A_WEEK
        return calculated(printed, right, after.numeral, (), has_units=False, is_rough=is_rough)

    def _step(self, entry: Entry, before: Side, after: Side, is_suspect: bool) -> Check:
        if before.numeral and not after.numeral:  # as in 0.9 = e^(-0.105)
            before, after = after._replace(sign=before.sign), before._replace(sign=after.sign)
        if before.unit and after.unit and before.unit != after.unit and before.numeral:
            return self._conversion(before, after)
        return decide(Step(self._background, entry, before, after, is_suspect).trials(), self._setting(entry, after))

    def _against_earlier(
        self, entry: Entry, run: list[Side], side: Side, is_suspect: bool
    ) -> tuple[Side, Check] | None:
        """A side against the last of ``run``, or against the one before that if the last says nothing."""
        earlier = [x for x in reversed(run[-2:]) if not (x.numeral and side.numeral and x.sign == "")]
        nearest = None
        for before in [x for x in earlier if not _is_same_name(x, side)]:
            check = self._step(entry, before, side, is_suspect)
            if check.status != "undecided":
                return before, check
            nearest = nearest or (before, check)
            if check.is_doubt or before.sign == "approx":
                break
        return nearest

    def _steps(self, entry: Entry) -> Iterator[Found]:
        """Each side against the one before. One that cannot be read or placed is passed over."""
        run: list[Side] = []  # the sides so far that are said to be equal
        is_suspect = False
        forms = {id(side): number for number, side in enumerate(entry.sides[len(entry.names) :], 1)}
        for side in entry.sides:
            if side.sign not in ("", "=", "approx") or (side.sign == "approx" and not side.readings):
                run = []
            if not side.readings or (side.readings[0] in (sp.pi, sp.E) and side is entry.sides[0]):  # a parameter, then
                continue
            outcome = self._against_earlier(entry, run, side, is_suspect)
            run.append(side)
            if outcome is None:
                continue
            before, check = outcome
            is_suspect = id(before) in forms and check.status == "undecided"
            if side.numeral and not _is_worth_saying(check) and len(entry.sides) > 2:
                continue  # as the "= 0" after a score, which poses an equation
            if id(before) in forms:
                number = forms[id(side)]
                what, otherwise = f"Form {number}", f"form {forms[id(before)]}"
                if len(entry.sides) == 2:
                    what, otherwise = "The right side", "the left"
                basis = f"{otherwise}, with {check.basis}" if check.basis else ""
                yield Found(entry, f"step {number - 1}", _worded(replace(check, basis=basis), what, otherwise))
            elif _is_worth_saying(check):
                yield Found(entry, "definition", _worded(check, "It", "its name"))

    def _of_head(self, entry: Entry) -> Iterator[Found]:
        """What the name at its head implies of it."""
        background, setting = self._background, self._setting(entry)
        if printed := likelihood.printed_in(entry):
            what = "log-likelihood" if printed.is_logarithm else "likelihood"
            yield Found(entry, what, _worded(decide(likelihood.trials(background, printed), setting), f"The {what}"))
        elif claimed := property_in(background, entry):
            settled = self._companions.get(entry, set()) & self._decided if entry in self._decided else set()
            trials = PropertyTrials(background, entry, claimed, settled)
            check = decide(trials.trials(), setting)
            what = "special case" if trials.is_special_case and entry in background.curves else claimed.role.name
            yield Found(entry, what, _worded(check, f"The {what}"))

    def _of_entry(self, entry: Entry) -> Iterator[Found]:
        """One error makes one finding, so the head of a chain that has a wrong step is not refuted too."""
        found = list(self._steps(entry))
        is_refuted = entry in self._background.refuted or any(x.check.status == "refuted" for x in found)
        is_confirmed = any(x.check.holds for x in found)
        for of_head in self._of_head(entry):
            check = of_head.check
            is_superfluous = is_refuted or (is_confirmed and check.status != "refuted")
            if check.holds or (check.reason and not is_superfluous):
                found = [x for x in found if x.what != "definition" or x.check.status == "refuted"] + [of_head]
        if all(x.check.status == "undecided" for x in found) and entry not in self._companions:
            check = decide(solution_trials(self._background, entry), self._setting(entry))
            if check.status != "undecided":
                found.append(Found(entry, "solution", _worded(check, "It")))
        # Last, so that it has no bearing on any other check.
        yield from (x._replace(check=confirmed(entry, x.what, x.check)) for x in found)

    def _of_table(self, table: PrintedTable) -> Iterator[Found]:
        for head, check in TableChecks(self._background, table).checks():
            yield Found(table, f"column {head}", check)

    def checks(self, tables: Sequence[PrintedTable], progress: bool | None) -> Results:
        """The lifetimes go first, since the rest rely on which of their curves are right."""
        jobs: list[tuple[Callable[[], Iterable[Found]], list[Subject], str]]
        jobs = [(partial(self._of_lifetime, x), [y.entry for y in x.members], "lifetime") for x in self._lifetimes]
        jobs += [(partial(self._of_entry, entry), [entry], "steps") for entry in self._background.entries]
        jobs += [(partial(self._of_table, table), [table], "columns") for table in tables]
        results: Results = defaultdict(list)
        run_job = partial(_outcomes, _PATIENCE * self._background.seconds)
        for found in run_pieces(run_job, jobs, None, progress, "Checks"):
            for subject, what, check in found:
                self._add(results[subject], what, check, subject in self._companions)
        for entry, reason in self._background.scope.failures.items():
            results[entry].append(("definition", not_checked(reason)))
        return results

    @staticmethod
    def _add(results: list[tuple[str, Check]], what: str, check: Check, is_in_lifetime: bool) -> None:
        """A curve may be checked both within its lifetime and against another law. Only what is new is kept."""
        if is_in_lifetime and results and not what.startswith("step"):
            role, first = results[0]
            if what in (role, "definition") and check.status != "refuted" and first.status != "undecided":
                return
            if what == role or not _is_worth_saying(first):
                if check.status == "undecided":
                    return
                del results[0]
        results.append((what, check))


def _outcomes(seconds: float, checks: Callable[[], Iterable[Found]], subjects: list[Subject], what: str) -> list[Found]:
    """If the checks fail on the way, that is listed for what they are about."""
    found: list[Found] = []
    try:
        with within(seconds):
            found.extend(checks())
    except Overdue:
        found += [Found(subject, what, not_checked(TOO_LONG)) for subject in subjects]
    except Exception as error:  # no formula may end the run
        found += [Found(subject, what, not_checked(failure(error))) for subject in subjects]
    return found
