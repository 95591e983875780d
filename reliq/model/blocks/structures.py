"""Blocks that work or not by which of their parts work."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from reliq.diagrams import diagram
from reliq.errors import ModelError
from reliq.model.base import Model, require_model
from reliq.model.blocks.repeat import Group, Repeat, check_copies
from reliq.model.core import names, parameters, sharing
from reliq.model.core.parameters import COUNT, Constraint, source
from reliq.model.engines import exact, formulas
from reliq.model.lifetimes.fixed import Fixed
from reliq.report.document import Sketch
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import MOST_TERMS, expand


class Structure(Group):
    """A subclass states its rule once, in ``_gate``, over inputs that it may take to be independent."""

    _is_structure = True

    @staticmethod
    def _gate(logic: Any, inputs: Sequence[Any], *settings: Any) -> Any:
        raise NotImplementedError

    @cached_property
    def _modules(self) -> tuple[tuple[Model, ...], diagram.Diagram]:
        return sharing.over_modules(self)

    @property
    def _operands(self) -> Sequence[Model]:
        return self._modules[0] if self._shares else self._children

    @property
    def _width(self) -> int:
        return self._modules[1].slots if self._shares else self._gate_width()

    def _gate_width(self) -> int:
        return 1

    def _rule(self, logic: Any, inputs: list[Any]) -> Any:
        if self._shares:
            return logic.decide(self._modules[1], inputs)
        return self._gate(logic, inputs, *self._settings)

    def _fill(self, *arguments: Any, **keywords: Any) -> None:
        super()._fill(*arguments, **keywords)
        if self._shares and any(isinstance(child, Repeat) for child in self._children):
            raise ModelError(f"{self._owner()} cannot both share a part and have a symbolic size. Nest it in another.")

    def _call(self, children: list[str]) -> str:
        return f"{type(self).__name__}({', '.join(children + self._over_call(self._children))})"

    def _spacings(self, order: sp.Expr, k: sp.Expr) -> sp.Expr | None:
        """Like exponential parts: with j of them working, the next failure takes a time of rate j lambda."""
        templates = {
            (child._children[0] if isinstance(child, Repeat) else child).named(None) for child in self._children
        }
        if self._shares or order not in (1, 2) or len(templates) > 1:
            return None
        identical = formulas.count_identical([formulas.inner_form(child) for child in self._children])
        try:
            rate = identical and expand(identical[0]).constant_rate()
        except (NoClosedForm, TooManyTerms):
            return None
        if not identical or rate is None:
            return None
        if identical[1].is_Integer and identical[1] > MOST_TERMS:
            raise TooManyTerms
        mean = _reciprocals(k, identical[1], 1)
        return mean / rate if order == 1 else (_reciprocals(k, identical[1], 2) + mean**2) / rate**2


def _reciprocals(first: sp.Expr, last: sp.Expr, power: int) -> sp.Expr:
    """The sum of 1 / j^power. sympy's harmonic numbers take seconds at a few thousand."""
    if first.is_Integer and last.is_Integer:
        return sp.Rational(sum(Fraction(1, j**power) for j in range(first, last + 1)))
    return sp.harmonic(last, power) - sp.harmonic(first - 1, power)


class Series(Structure):
    """Works while all its parts work. ``over=(i, 1, n)`` repeats the part, as in sympy's ``Sum``.

    >>> import reliq as rq
    >>> Series(rq.Exponential("a"), rq.Exponential("b")).mttf()
    1/(a + b)
    """

    def __init__(self, *parts: Model, over: Any = None) -> None:
        self._fill(self._members(parts, over), (), ())

    @staticmethod
    def _gate(logic: Any, inputs: Sequence[Any], *settings: Any) -> Any:
        return logic.all_of(inputs)

    def _when_empty(self) -> list[Model]:
        return [Fixed(1)]

    def _hazard(self) -> sp.Expr | None:
        if self._shares:
            return None
        hazards = [
            formulas.Repeated(exact.hazard_formula(part._children[0]), *part._over)
            if isinstance(part, Repeat)
            else exact.hazard_formula(part)
            for part in self._children
        ]
        return formulas.weighted_sum([1] * len(hazards), hazards)

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return Sketch("series", children=tuple(children))


class Parallel(Structure):
    """Works while any of its parts works. ``over=(i, 1, n)`` repeats the part, as in sympy's ``Sum``.

    >>> import reliq as rq
    >>> Parallel(rq.Exponential("lambda"), over=("i", 1, "n")).mttf()
    harmonic(n)/lambda
    """

    def __init__(self, *parts: Model, over: Any = None) -> None:
        self._fill(self._members(parts, over), (), ())

    @staticmethod
    def _gate(logic: Any, inputs: Sequence[Any], *settings: Any) -> Any:
        return logic.any_of(inputs)

    def _when_empty(self) -> list[Model]:
        return [Fixed(0)]

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        return self._spacings(order, sp.S.One)

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return Sketch("parallel", children=tuple(children))


def count_of(parts: Sequence[Model]) -> sp.Expr:
    spans = (part._parameters[1] - part._parameters[0] + 1 for part in parts if isinstance(part, Repeat))
    return sp.Add(sum(not isinstance(part, Repeat) for part in parts), *spans)


class _Voting(Structure):
    @property
    def _sizes(self) -> Sequence[sp.Expr]:
        return self._parameters

    def _constraints(self) -> Iterable[Constraint]:
        yield "k", self._parameters[0], COUNT

    def _validate(self) -> None:
        k, n = self._parameters[0], count_of(self._children)
        if k == 0 or (k.is_number and n.is_number and k > n):
            raise ModelError(f"{self._owner()}: k must be from 1 to the number of parts, {n}, but it is {k}.")


class KOutOfN(_Voting):
    """Works while at least k of its parts **work** (k-out-of-n:G).

    A gate that fails when k of n inputs fail is ``KOutOfN(n - k + 1, ...)``.

    >>> import reliq as rq
    >>> KOutOfN(2, *[rq.Exponential("lambda")] * 3).mttf()
    5/(6*lambda)
    """

    def __init__(self, k: Any, *parts: Model, over: Any = None) -> None:
        self._fill(self._members(parts, over), [parameters.exact(k, "KOutOfN: k")], ())

    @staticmethod
    def _gate(logic: Any, inputs: Sequence[Any], *settings: Any) -> Any:
        return logic.at_least(settings[0], inputs)

    def _gate_width(self) -> int:
        k = self._parameters[0]
        return int(min(k, len(self._children) - k + 1)) if k.is_Integer else 1

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        return self._spacings(order, self._parameters[0])

    def _call(self, children: list[str]) -> str:
        return super()._call([source(self._parameters[0]), *children])

    def _sketch(self, children: list[Sketch]) -> Sketch:
        k, n = (x if not x.is_Integer else str(x) for x in (self._parameters[0], count_of(self._children)))
        return Sketch("vote", detail=(k, " of ", n), children=tuple(children))


class ConsecutiveKOutOfN(_Voting):
    """Parts in a line, or a ring. Kind "F" fails once k neighbours have all failed; "G" works while k all work.

    >>> import reliq as rq
    >>> ConsecutiveKOutOfN(2, *[rq.Fixed(0.9)] * 3).reliability()
    981/1000
    """

    def __init__(self, k: int, *parts: Model, kind: str = "F", circular: bool = False) -> None:
        if kind not in ("F", "G"):
            raise ModelError(f"ConsecutiveKOutOfN: kind must be 'F' (k fail) or 'G' (k work), but it is {kind!r}.")
        self._fill(self._members(parts), [parameters.exact(k, "ConsecutiveKOutOfN: k")], (kind, bool(circular)))

    @staticmethod
    def _gate(logic: Any, inputs: Sequence[Any], *settings: Any) -> Any:
        k, kind, circular = settings
        if not k.is_Integer:
            raise ModelError(f"ConsecutiveKOutOfN has no formula for a symbolic k. Give {k} a value.")
        return logic.decide(_runs(int(k), len(inputs), kind == "G", circular), inputs)

    def _gate_width(self) -> int:
        k = self._parameters[0]
        return int(k ** (1 + self._options[1])) if k.is_Integer else 1

    def _call(self, children: list[str]) -> str:
        kind, circular = self._options
        return super()._call([source(self._parameters[0]), *children, f"kind={kind!r}", *["circular=True"] * circular])

    def _sketch(self, children: list[Sketch]) -> Sketch:
        kind, circular = self._options
        rule = f"{self._parameters[0]} adjacent {'work' if kind == 'G' else 'fail'}" + " (ring)" * circular
        return Sketch("vote", detail=rule, children=tuple(children))


@lru_cache(maxsize=16)
def _runs(k: int, n: int, of_working: bool, circular: bool) -> diagram.Diagram:
    """A state is the length of the opening run, once that has ended, and of the present one."""

    def step(state: tuple[int | None, int], position: int, works: bool) -> Any:
        opening, run = state
        if works == of_working:
            run += 1
        else:
            opening, run = (run if circular else 0) if opening is None else opening, 0
        if run >= k or position == n - 1:
            return (run + (position == n - 1) * (opening or 0) >= k) == of_working
        return opening, run

    return diagram.from_automaton(n, (None, 0), step, is_monotone=True)


def _grid(sizes: Sequence[int], life: Model, what: str) -> list[list[Model]]:
    require_model(life, f"The life of {what}")
    if isinstance(sizes, str | bytes) or not isinstance(sizes, Iterable):
        raise ModelError(f"{what}: sizes must be a list such as [2, 3], but it is {sizes!r}.")
    counts = [parameters.exact(size, f"{what}: a size") for size in parameters.in_order(sizes, f"{what}: sizes")]
    if not counts or not all(count.is_Integer and count > 0 for count in counts):
        raise ModelError(f"{what}: sizes must be whole numbers, 1 or more, but they are {counts}.")
    check_copies(sum(counts), what)
    life = life.named(None)

    def part(name: str) -> Model:
        return names.renamed(life, lambda inner: f"{name}.{inner}").named(name)

    return [[part(f"{i}.{j}") for j in range(1, count + 1)] for i, count in enumerate(counts, 1)]


def parallel_of_series(sizes: Sequence[int], life: Model) -> Model:
    """Branches in parallel; branch i is ``sizes[i - 1]`` independent parts in series, named "i.j" from 1.

    >>> import reliq as rq
    >>> parallel_of_series([2, 3], rq.Exponential(1)).mttf()
    19/30
    """
    return Parallel(*[Series(*branch) for branch in _grid(sizes, life, "parallel_of_series")])


def series_of_parallel(sizes: Sequence[int], life: Model) -> Model:
    """Stages in series; stage i is ``sizes[i - 1]`` independent parts in parallel, named "i.j" from 1.

    >>> import reliq as rq
    >>> series_of_parallel([1, 2], rq.Exponential(1)).mttf()
    2/3
    """
    return Series(*[Parallel(*stage) for stage in _grid(sizes, life, "series_of_parallel")])


def _sets(sets: Any, what: str) -> list[list[Model]]:
    if isinstance(sets, Model) or not isinstance(sets, Iterable):
        raise ModelError(f"{what} takes a list of lists of parts, but got {sets!r}.")
    listed = list(sets)
    if not listed or not all(isinstance(group, list | tuple | set | frozenset) and group for group in listed):
        raise ModelError(f"{what} takes a list of lists of parts, and none may be empty.")
    return [list(group) if isinstance(group, list | tuple) else sorted(group, key=repr) for group in listed]


def from_paths(paths: Sequence[Sequence[Model]]) -> Model:
    """Works while every part of some path works. Name a part that lies on several paths.

    >>> import reliq as rq
    >>> a, b, c = (rq.Fixed(0.9).named(name) for name in "abc")
    >>> from_paths([[a, b], [a, c]]).reliability()
    891/1000
    """
    return Parallel(*[Series(*path) for path in _sets(paths, "from_paths")])


def from_cuts(cuts: Sequence[Sequence[Model]]) -> Model:
    """Fails once every part of some cut has failed. Name a part that lies in several cuts.

    >>> import reliq as rq
    >>> a, b, c = (rq.Fixed(0.9).named(name) for name in "abc")
    >>> from_cuts([[a], [b, c]]).unreliability()
    109/1000
    """
    return Series(*[Parallel(*cut) for cut in _sets(cuts, "from_cuts")])
