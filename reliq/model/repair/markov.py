"""``Markov``: a repairable system given by its state diagram.

``subs`` changes only parameters, so the diagram is kept in two halves. Its parameters are the distinct formulas of its
rates, and then the probabilities at the start. Its children are the laws of its clocks. Its options are the arrows,
each of which points to one of those rates or laws.
"""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from math import inf
from typing import Any, NamedTuple, Self, cast

import sympy as sp

from reliq.arithmetic import Array, Numbers
from reliq.errors import ModelError, ParameterError, ReliqError, suggestion
from reliq.markov.chain import MOST_TRANSITIONS, Chain, Multiple, Transition, exact_multiple, explored, too_many_states
from reliq.markov.regenerative import process
from reliq.markov.regenerative.process import Cause, ClockedChain, Step
from reliq.model.base import Model
from reliq.model.core import parameters
from reliq.model.core.account import Account
from reliq.model.core.node import Draws, Part
from reliq.model.core.parameters import NON_NEGATIVE, POSITIVE, PROBABILITY, TOTAL, Constraint, source
from reliq.model.core.tree import walk
from reliq.model.dynamics.phases import NotPhaseType
from reliq.model.dynamics.picture import sketch_of
from reliq.model.engines import exact
from reliq.model.engines.in_floats import NoFormula, known_in_floats
from reliq.model.engines.jumps import jump_times_of
from reliq.model.engines.over_time import accumulated
from reliq.model.repair.diagram import DiagramRules, Link, simulated
from reliq.model.repair.first_failure import FirstFailure
from reliq.model.repair.matrix import is_a_matrix, is_hashable, transitions_of
from reliq.model.repair.numbers import ENDLESS_MISSION
from reliq.model.repair.solver import Solver
from reliq.model.repair.system import RepairableSystem
from reliq.model.repair.workload import AsFormulas, Way
from reliq.report.document import Sketch

_ADVICE = "For a matrix, use Markov.from_matrix."

_Arrow = tuple[Hashable, Hashable, Multiple | None, int]
"""(from, to, multiple, position): its rate is the multiple times the parameter at that position. If the multiple is
None, it has the clock of the child at that position. Pickles hold it."""


class _Diagram(NamedTuple):
    transitions: tuple[_Arrow, ...]
    start: tuple[Hashable, ...]
    """Their probabilities are the last parameters."""
    down: tuple[Hashable, ...]


class Markov(RepairableSystem):
    r"""A repairable system given by its state diagram, as a Markov chain in continuous time.

    With Q the generator, the row p of the states' probabilities follows

    .. math:: p'(t) = p(t) \, Q

    It has the methods of a ``Repairable``, and some for its states. For a matrix of rates, use ``Markov.from_matrix``.

    A lifetime in place of a rate is a *clock*: the transition happens when that time has passed. An unnamed clock
    starts afresh whenever its state is entered. A named one is one physical thing, such as a repair that goes on while
    another unit fails. It keeps its age while the states that it passes through all have it, and starts afresh once it
    has run out. Results are exact if the clocks that run together always began together.

    Parameters
    ----------
    transitions : list of tuple
        Each arrow of the diagram, as ``(from, to, rate)``. A state is any number, text or tuple, and a rate is a
        number, a symbol or a lifetime. Only an arrow with a lifetime may lead from a state to itself.
    start : state or dict
        The state at time 0, or a dict from state to probability.
    down : list
        The states in which the system is failed.

    Examples
    --------
    >>> import reliq as rq
    >>> pair = rq.Markov([(2, 1, "2*lambda"), (1, 0, "lambda"), (1, 2, "mu"), (0, 1, "mu")], start=2, down=[0])
    >>> pair.first_failure().mttf()
    (3*lambda + mu)/(2*lambda**2)

    Here each repair takes exactly the time d.

    >>> repair = rq.Deterministic("d").named("repair")
    >>> pair = rq.Markov([(2, 1, "2*lambda"), (1, 0, "lambda"), (1, 2, repair), (0, 1, repair)], start=2, down=[0])
    >>> round(pair.numeric({"lambda": 0.1, "d": 0.5}).unavailability(), 8)
    0.00233902
    """

    _options: _Diagram
    _option_fields = _Diagram

    def __init__(self, transitions: Iterable[tuple[Hashable, Hashable, Any]], start: Any, down: Any) -> None:
        is_array = hasattr(transitions, "shape")
        entries = [] if hasattr(transitions, "tocoo") else parameters.in_order(transitions, "Markov: transitions")
        try:
            self._read(entries, start, down)
        except ReliqError:
            if is_a_matrix(transitions if is_array else entries):
                raise ModelError(f"Markov takes a list of (from, to, rate). {_ADVICE}") from None
            raise
        if len(entries) == 3 and is_a_matrix(entries):
            message = (
                f"Markov has read three transitions, (from, to, rate). They also form a matrix of rates. {_ADVICE}"
            )
            warnings.warn(message, stacklevel=2)

    @classmethod
    def from_matrix(cls, rates: Any, start: Any, down: Any, states: Sequence[Hashable] | None = None) -> Self:
        """Make the system from a generator, or from a matrix of rates.

        Parameters
        ----------
        rates : lists, or a matrix of numpy, scipy.sparse, sympy or pandas
            The entry in row i and column j is the rate from state i to state j. An entry on the diagonal is 0, or makes
            its row sum to 0.
        start : state or dict
            The state at time 0, or a dict from state to probability.
        down : list
            The states in which the system is failed.
        states : list, optional
            A name for each row. By default they are the labels of a pandas table, or else 0, 1, 2 and so on.

        Returns
        -------
        Markov
            The system.

        Examples
        --------
        >>> import reliq as rq
        >>> rq.Markov.from_matrix([[-2, 2, 0], [1, -2, 1], [0, 1, -1]], start=0, down=[2]).availability()
        3/5
        >>> rq.Markov.from_matrix([[0, "lambda"], ["mu", 0]], "up", ["down"], states=["up", "down"]).availability()
        mu/(lambda + mu)
        """
        system = cls.__new__(cls)
        system._read(transitions_of(rates, states), start, down)
        return system

    def _read(self, transitions: Sequence[Any], start: Any, down: Any) -> None:
        arrows, rates, laws = _arrows(transitions)
        states = _states_of(arrows)
        starts, downs = _starts_given(start), _downs(down, states)
        for state in [*starts, *downs]:
            if not is_hashable(state) or state not in states:
                hint = suggestion(str(state), map(str, states))
                raise ModelError(f"Markov: no transition has the state {state!r}. {hint}")
        chances = [parameters.exact(x, "Markov: a probability at the start") for x in starts.values()]
        failed = set(downs)
        diagram = _Diagram(arrows, tuple(starts), tuple(state for state in states if state in failed))
        self._fill(laws, [*rates, *chances], diagram)

    @property
    def _solver(self) -> Solver:
        return self._by_states

    @property
    def _start(self) -> dict[Hashable, sp.Expr]:
        return dict(zip(self._options.start, self._parameters[-len(self._options.start) :], strict=True))

    @property
    def _rates(self) -> tuple[sp.Expr, ...]:
        return self._parameters[: -len(self._options.start)]

    def _constraints(self) -> Iterable[Constraint]:
        yield from (("each rate", rate, NON_NEGATIVE) for rate in self._rates)
        yield from self._start_constraints()

    def _start_constraints(self) -> Iterable[Constraint]:
        yield from (("each probability at the start", chance, PROBABILITY) for chance in self._start.values())
        yield "the sum of the probabilities at the start", sp.Add(*self._start.values()), TOTAL

    def _step(self, arrow: _Arrow) -> Step:
        """An exponential law needs no clock."""
        _, target, multiple, position = arrow
        if multiple is not None:
            return Step(target, multiple, self._rates[position])
        law = self._children[position]
        if isinstance(law, Part) and law._is_memoryless:
            return Step(target, 1, exact.hazard_formula(law))
        return Step(target, 1, sp.S.One, fired=position)

    @cached_property
    def _rules(self) -> DiagramRules:
        links = (Link(source, self._step((source, *rest))) for source, *rest in self._options.transitions)  # type: ignore[arg-type]
        live = [link for link in links if link.step.multiple and link.step.formula is not sp.S.Zero]
        return DiagramRules(live, self._children, self._options.down)

    @cached_property
    def _is_clocked(self) -> bool:
        return bool(self._children) and any(link.step.fired is not None for link in self._rules.links)

    @property
    def _starts(self) -> dict[Hashable, sp.Expr]:
        return {state: chance for state, chance in self._start.items() if chance != 0}

    def _graph(self, *, until_down: bool) -> Chain:
        """Its chain. In place of a rate, the arrow of a clock has a name for it."""
        rules = self._rules
        names = [sp.Symbol(law.name or f"G_{n}") for n, law in enumerate(self._children, 1)]

        def transitions(state: Hashable) -> list[Transition]:
            steps = rules.steps(state)
            return [(x.target, x.multiple, x.formula if x.fired is None else names[x.fired]) for x in steps]

        return explored(self._starts, transitions, rules.is_up, until_down=until_down)

    def _explored(self, *, until_down: bool) -> Chain:
        if self._is_clocked:
            raise NotPhaseType("A Markov with clocks is not made of exponential phases.")
        return self._graph(until_down=until_down)

    def _clocked(self, *, until_down: bool) -> ClockedChain:
        return process.explored(self._starts, self._rules, until_down=until_down)

    def _simulated(self, draws: Draws, times: Array | None = None) -> Array | None:
        return simulated(self._rules, self._starts, draws, times) if self._is_clocked else None

    @property
    def _may_fail_at_fixed_times(self) -> bool:
        steps = (step for _, step in self._rules.links if not self._rules.is_up(step.target)) if self._children else ()
        return any(step.fired is not None and jump_times_of(self._children[step.fired]) for step in steps)

    def _fails_in_the_end(self) -> bool:
        """Of two bounded clocks, one may be sure to run out first."""
        graph = self._graph(until_down=True) if self._is_clocked else self._first_chain
        bounded = [law for law in self._children if any(node._has_breakpoints for node in walk(law))]
        has_plain_clocks = len(bounded) < 2 and all(law._is_proper for law in self._children)
        return has_plain_clocks and not graph.may_last and all(graph.is_up[list(graph.start)])

    def _outcomes(self) -> list[Hashable]:
        return list(_states_of(self._options.transitions))

    def _chances(self, way: Way) -> dict[Hashable, Numbers]:
        """The chain has only the states that can be reached."""
        reached = self._by_states.chain.states
        found = way.chances(self._by_states, tuple((n,) for n in range(len(reached))))
        return dict.fromkeys(self._outcomes(), 0 * found[0]) | dict(zip(reached, found, strict=True))

    def _frequency(self, source: Hashable, target: Hashable, way: Way) -> Numbers:
        if not any((first, second) == (source, target) for first, second, _, _ in self._options.transitions):
            raise ModelError(f"Markov: there is no transition from {source!r} to {target!r}.")
        reached, reward = list(self._by_states.chain.states), dict[Cause, sp.Expr]()
        for step in self._rules.steps(source) if source in reached else ():
            if step.target == target:
                cause = reached.index(source), step.fired
                reward[cause] = reward.get(cause, 0) + exact_multiple(step.multiple) * step.formula
        return way.rate(self._by_states, reward)

    def probabilities(self, at: Any = None) -> dict[Hashable, sp.Expr]:
        """The probability of each state, in the long run or at a time.

        Parameters
        ----------
        at : number or symbol, optional
            The time, which may be ``rq.t``. By default it is the long run, or steady state.

        Returns
        -------
        dict
            From each state to its probability, as a sympy formula.

        Examples
        --------
        >>> import reliq as rq
        >>> rq.Markov([("up", "down", "lambda"), ("down", "up", "mu")], "up", ["down"]).probabilities()
        {'up': mu/(lambda + mu), 'down': lambda/(lambda + mu)}
        """
        return self._probabilities(at)

    def time_in_states(self, until: Any) -> dict[Hashable, sp.Expr]:
        """The expected time in each state during a mission.

        Parameters
        ----------
        until : number or symbol
            The end of the mission, which starts at time 0. It is finite.

        Returns
        -------
        dict
            From each state to its time, as a sympy formula.

        Examples
        --------
        >>> import reliq as rq
        >>> rq.Markov([("up", "down", 1)], "up", ["down"]).time_in_states(2)
        {'up': 1 - exp(-2), 'down': exp(-2) + 1}
        """
        if (time := exact.time_given(until)) == sp.oo:
            raise ParameterError(ENDLESS_MISSION)
        try:
            found = {state: accumulated(x) for state, x in self._chances(AsFormulas(is_steady=False)).items()}
        except NoFormula:
            found = {state: known_in_floats(self, "T", "time_in_states", state) for state in self._outcomes()}
        return {state: exact.with_named_variables(exact.at_time(x, time), self) for state, x in found.items()}

    @exact.public
    def frequency(self, source: Hashable, target: Hashable) -> sp.Expr:
        """How often the system goes from one state to another, in the long run.

        Parameters
        ----------
        source, target : state
            The two ends of a transition.

        Returns
        -------
        sympy.Expr
            The mean number of those transitions in a unit of time, such as the visits of a repairer.

        Examples
        --------
        >>> import reliq as rq
        >>> rq.Markov([("up", "down", "lambda"), ("down", "up", "mu")], "up", ["down"]).frequency("down", "up")
        lambda*mu/(lambda + mu)
        """
        return exact.with_named_variables(self._frequency(source, target, AsFormulas()), self)

    def first_failure(self) -> Model:
        """The time until the system is first down, as a model with a reliability and an MTTF.

        Returns
        -------
        Model
            The lifetime. It has no parts, so ``Reduce`` takes it as a whole.

        Examples
        --------
        >>> import reliq as rq
        >>> rq.Markov([(2, 1, 2), (1, 0, 1), (1, 2, 5)], start=2, down=[0]).first_failure().mttf()
        4
        """
        return DiagramLife._assembled([self], (), ())

    def improve(self, *improvements: Any) -> "Markov":
        """The system with some of its rates or clocks multiplied. It has no parts, so spares are refused.

        Parameters
        ----------
        *improvements : Improvement or list of Improvement
            Each is a ``Reduce`` of a symbol, or a ``Reduce`` or a ``FasterRepair`` that names clocks or rates.

        Returns
        -------
        Markov
            The improved system. The original stays as it was.

        Examples
        --------
        >>> import reliq as rq
        >>> unit = rq.Markov([("up", "down", "lambda"), ("down", "up", "mu")], "up", ["down"])
        >>> unit.improve(rq.Reduce(by="lambda")).availability()
        mu/(lambda*rho + mu)
        """
        return cast(Markov, super().improve(*improvements))

    def _call(self, children: list[str]) -> str:
        def written(multiple: Multiple | None, position: int) -> str:
            return children[position] if multiple is None else source(exact_multiple(multiple) * self._rates[position])

        listed = ", ".join(
            f"({first!r}, {second!r}, {written(multiple, position)})"
            for first, second, multiple, position in self._options.transitions
        )
        chances = ", ".join(f"{state!r}: {source(chance)}" for state, chance in self._start.items())
        start = repr(self._options.start[0]) if len(self._start) == 1 else f"{{{chances}}}"
        return f"Markov([{listed}], start={start}, down={list(self._options.down)})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        graph = self._graph(until_down=False) if self._is_clocked else self._chain
        return sketch_of(graph, list(map(str, graph.states)))

    def _account(self) -> Account:
        assumed = [("rate of a transition", rate, POSITIVE) for rate in self._rates]
        return Account(("The system is given by its transitions.",), assumed=[*assumed, *self._start_constraints()])


class DiagramLife(FirstFailure):
    """The first failure of a ``Markov``. To ``Reduce`` it is one lifetime with no parameters.

    Reducing it by time multiplies every rate of the diagram and the speed of every clock, those of repair too.
    """

    _is_one_law, _hazard_parameter = True, None

    def _position(self, by: str) -> None:
        return None

    def _lengthens(self, by: str) -> bool:
        return False


def _arrows(transitions: Sequence[Any]) -> tuple[tuple[_Arrow, ...], list[sp.Expr], list[Model]]:
    """The user's transitions, checked; the distinct formulas of their rates; and the law of each clock."""
    laws: list[Model] = []
    positions: dict[sp.Expr, int] = {}
    exactly = cache(lambda rate: parameters.exact(rate, "Markov: a rate"))
    arrows: list[_Arrow] = []
    for entry in transitions:
        if not (isinstance(entry, tuple | list) and len(entry) == 3 and all(map(is_hashable, entry))):
            raise ModelError(f"Markov: a transition is (from, to, rate), but one is {entry!r}.")
        first, second, rate = entry
        if isinstance(rate, Model):
            if rate.name is None or rate not in laws:
                laws.append(rate)
            position = len(laws) - 1 if rate.name is None else laws.index(rate)
            if any((source, multiple, own) == (first, None, position) for source, _, multiple, own in arrows):
                raise ModelError(f"Markov: the clock {rate.name!r} is on two transitions from {first!r}. It needs one.")
            arrows.append((first, second, None, position))
            continue
        if first == second:
            raise ModelError(f"Markov: a transition leads from {first!r} to itself. Leave it out.")
        multiple, formula = _split(exactly(rate) if isinstance(rate, str) else rate)
        # Negated, so that NaN is refused too.
        if not 0 <= multiple < inf:
            raise ParameterError(f"Markov: the rate from {first!r} to {second!r} is {rate}. It must be 0 or more.")
        arrows.append((first, second, multiple, positions.setdefault(exactly(formula), len(positions))))
    if len(arrows) > MOST_TRANSITIONS:
        raise too_many_states()
    return tuple(arrows), list(positions), laws


def _states_of(arrows: Iterable[_Arrow]) -> dict[Hashable, None]:
    """In the order in which they first appear."""
    return dict.fromkeys(state for first, second, _, _ in arrows for state in (first, second))


def _starts_given(start: Any) -> Mapping[Any, Any]:
    if isinstance(start, Mapping):
        return start
    # What cannot be a state is kept as text, for the error that says so.
    return {start if is_hashable(start) else repr(start): 1}


def _downs(down: Any, states: Mapping[Hashable, None]) -> list[Any]:
    """One state may be given alone, even if it is a text or a tuple."""
    is_one = not isinstance(down, Iterable) or isinstance(down, str) or (isinstance(down, tuple) and down in states)
    return [down] if is_one else list(down)


def _split(rate: Any) -> tuple[Multiple, Any]:
    """As a plain number times a formula. A large diagram has many numbers, and few formulas."""
    if isinstance(rate, int | float) and not isinstance(rate, bool):
        return (rate if isinstance(rate, int) else float(rate)), sp.S.One
    if isinstance(rate, sp.Expr):
        number, formula = rate.as_coeff_Mul()
        if number.is_Rational and (number.p >= 0 or formula == 1):
            return number.p if number.q == 1 else Fraction(number.p, number.q), formula
    return 1, rate
