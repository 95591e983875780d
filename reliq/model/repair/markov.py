"""``Markov``: a repairable system given by its state diagram."""

from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from math import inf
from typing import Any, NamedTuple, cast

import sympy as sp

from reliq.arithmetic import FLOATS, Arithmetic, Array, Numbers
from reliq.errors import ModelError, ParameterError, suggestion
from reliq.markov import exact as chains
from reliq.markov.chain import MOST_TRANSITIONS, Chain, Multiple, Transition, exact_multiple, explored, too_many_states
from reliq.model.base import Model
from reliq.model.blocks.chained import rated
from reliq.model.core import parameters
from reliq.model.core.account import Account
from reliq.model.core.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, TOTAL, Constraint, source
from reliq.model.dynamics.picture import sketch_of
from reliq.model.engines import exact
from reliq.model.repair.system import FirstFailure, RepairableSystem, chance_in_time
from reliq.report.document import Sketch


class _Diagram(NamedTuple):
    transitions: tuple[tuple[Hashable, Hashable, Multiple, int], ...]
    """From, to, and the rate as a number times the parameter at that position."""
    start: tuple[Hashable, ...]
    """Their probabilities are the last parameters."""
    down: tuple[Hashable, ...]


class Markov(RepairableSystem):
    """The state diagram of a paper: ``transitions`` are (from, to, rate), and a state is any number, text or tuple.

    ``start`` is the first state, or a dict from state to probability. ``down`` lists the states in which the system
    is failed. It has the methods of a ``Repairable``, and ``probabilities``.

    >>> import sympy as sp
    >>> lam, mu = sp.symbols("lambda mu")
    >>> pair = Markov([(2, 1, 2 * lam), (1, 0, lam), (1, 2, mu), (0, 1, mu)], start=2, down=[0])
    >>> pair.first_failure().mttf()
    (3*lambda + mu)/(2*lambda**2)
    """

    _options: _Diagram
    _option_fields = _Diagram

    def __init__(self, transitions: Iterable[tuple[Hashable, Hashable, Any]], start: Any, down: Any) -> None:
        formulas: dict[sp.Expr, int] = {}
        exactly, listed = cache(lambda rate: parameters.exact(rate, "Markov: a rate")), []
        for entry in parameters.in_order(transitions, "Markov: transitions"):
            if not (isinstance(entry, tuple | list) and len(entry) == 3 and all(map(_is_hashable, entry))):
                raise ModelError(f"Markov: a transition is (from, to, rate), but one is {entry!r}.")
            first, second, rate = entry
            if first == second:
                raise ModelError(f"Markov: a transition leads from {first!r} to itself. Leave it out.")
            multiple, formula = _split(rate)
            if not 0 <= multiple < inf:
                raise ParameterError(f"Markov: the rate from {first!r} to {second!r} is {rate}. It must be 0 or more.")
            listed.append((first, second, multiple, formulas.setdefault(exactly(formula), len(formulas))))
        if len(listed) > MOST_TRANSITIONS:
            raise too_many_states()
        states = dict.fromkeys(state for entry in listed for state in entry[:2])
        starts = start if isinstance(start, Mapping) else {start: 1} if _is_hashable(start) else {repr(start): 1}
        is_one = not isinstance(down, Iterable) or isinstance(down, str) or (isinstance(down, tuple) and down in states)
        downs = [down] if is_one else list(down)
        for state in (x for x in [*starts, *downs] if not _is_hashable(x) or x not in states):
            raise ModelError(
                f"Markov: no transition has the state {state!r}. {suggestion(str(state), map(str, states))}"
            )
        chances = [parameters.exact(x, "Markov: a probability at the start") for x in starts.values()]
        in_order = tuple(state for failed in [set(downs)] for state in states if state in failed)
        self._fill((), [*formulas, *chances], (tuple(listed), tuple(starts), in_order))

    @property
    def _start(self) -> dict[Hashable, sp.Expr]:
        return dict(zip(self._options.start, self._parameters[-len(self._options.start) :], strict=True))

    @property
    def _rates(self) -> tuple[sp.Expr, ...]:
        return self._parameters[: -len(self._options.start)]

    def _constraints(self) -> Iterable[Constraint]:
        yield from (("each rate", rate, NON_NEGATIVE) for rate in self._rates)
        yield from (("each probability at the start", chance, PROBABILITY) for chance in self._start.values())
        yield "the sum of the probabilities at the start", sp.Add(*self._start.values()), TOTAL

    def _explored(self, *, until_down: bool) -> Chain:
        leaving: dict[Hashable, list[Transition]] = {}
        rates, down = [None if rate == 0 else rate for rate in self._rates], set(self._options.down)
        for first, second, multiple, position in self._options.transitions:
            if multiple and rates[position] is not None:
                leaving.setdefault(first, []).append((second, multiple, rates[position]))
        start = {state: chance for state, chance in self._start.items() if chance != 0}
        return explored(start, lambda x: leaving.get(x, ()), lambda x: x not in down, until_down=until_down)

    def _fails_in_the_end(self) -> bool:
        return not self._first_chain.may_last and all(self._first_chain.is_up[list(self._first_chain.start)])

    def _for_each_state(self, found: Iterable[Any], zero: Any) -> dict[Hashable, Any]:
        states = dict.fromkeys((state for entry in self._options.transitions for state in entry[:2]), zero)
        return states | dict(zip(self._chain.states, found, strict=True))

    def probabilities(self, at: Any = None) -> dict[Hashable, sp.Expr]:
        """The probability of each state: in the long run, or ``at`` a time.

        >>> Markov([("up", "down", "lambda"), ("down", "up", "mu")], "up", ["down"]).probabilities()
        {'up': mu/(lambda + mu), 'down': lambda/(lambda + mu)}
        """
        chain, time = self._chain, sp.oo if at is None else exact.time_given(at)
        timed = (exact.at_time(chance_in_time(chain, [n]), time) for n in range(len(chain)))
        found = chains.steady_probabilities(chain) if time == sp.oo else timed
        return self._for_each_state((exact.with_named_variables(x, self) for x in found), sp.S.Zero)

    def _by_state(
        self, values: Mapping[str, Numbers], arithmetic: Arithmetic, rows: Array, time: Array | None = None
    ) -> dict[Hashable, Array]:
        chain = rated(self._chain, self, values, arithmetic)
        if time is None:
            found = (found := chain.long_run())[rows if len(found) > 1 else 0 * rows]
        else:
            found = chain.at(time, rows, by_state=True)
            found = found.floats() if arithmetic is FLOATS else found
        return self._for_each_state(found.T, 0 * found[:, 0])

    def first_failure(self) -> Model:
        """The time until it is first down, as a ``Model``. It has no parts, so ``Reduce`` takes it as one lifetime.

        >>> Markov([(2, 1, 2), (1, 0, 1), (1, 2, 5)], start=2, down=[0]).first_failure().mttf()
        4
        """
        return DiagramLife._assembled([self], (), ())

    def improve(self, *improvements: Any) -> "Markov":
        """A diagram has no parts to improve. Change its rates with ``subs``."""
        if any(improvements):
            raise ModelError("A Markov has no parts to improve. Change its rates with subs(), or use a Repairable.")
        return self

    def _call(self, children: list[str]) -> str:
        listed = ", ".join(
            f"({first!r}, {second!r}, {source(exact_multiple(multiple) * self._rates[position])})"
            for first, second, multiple, position in self._options.transitions
        )
        chances = ", ".join(f"{state!r}: {source(chance)}" for state, chance in self._start.items())
        start = repr(self._options.start[0]) if len(self._start) == 1 else f"{{{chances}}}"
        return f"Markov([{listed}], start={start}, down={list(self._options.down)})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return sketch_of(self._chain, list(map(str, self._chain.states)))

    def _account(self) -> Account:
        chances = [entry for entry in self._constraints() if entry[2] is not NON_NEGATIVE]
        assumed = [("rate of a transition", rate, POSITIVE) for rate in self._rates]
        return Account(("The system is given by its transitions.",), assumed=[*assumed, *chances])


class DiagramLife(FirstFailure):
    """It answers ``Reduce`` as a ``Lifetime`` with no parameters does."""

    _is_one_law, _hazard_parameter = True, None

    def _position(self, by: str) -> None:
        return None

    def _lengthens(self, by: str) -> bool:
        return False

    def _multiplied(self, by: str, factor: sp.Expr) -> Model:
        if by != "time":
            raise ModelError(f"Reduce: the first failure of a Markov has no parameter {by!r}. Use 'hazard' or 'time'.")
        diagram = cast(Markov, self._system)
        rates = [rate * factor for rate in diagram._rates]
        return self._with(children=[diagram._with(parameters=[*rates, *diagram._start.values()])])


def _is_hashable(value: Any) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _split(rate: Any) -> tuple[Multiple, Any]:
    """As a plain number times a formula. A large diagram has many numbers, and few formulas."""
    if isinstance(rate, int | float) and not isinstance(rate, bool):
        return (rate if isinstance(rate, int) else float(rate)), sp.S.One
    if isinstance(rate, sp.Expr):
        number, formula = rate.as_coeff_Mul()
        if number.is_Rational and (number.p >= 0 or formula == 1):
            return number.p if number.q == 1 else Fraction(number.p, number.q), formula
    return 1, rate
