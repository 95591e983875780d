"""``Node``: a model as a tree of data, and what each kind of node promises the engines.

A block subclasses ``Model`` and one of the kinds here. A ``Gate`` works or not by which of its children work. An
``OwnLaw`` states its own lifetime; a ``Part`` is one with no children. A ``HazardTransform`` runs on the cumulative
hazard of its one child. The engines know these classes and nothing of ``Model``.

Throughout, R(t) is the probability that a node works at the time t, F = 1 - R, f = -R' is the density, and H = -ln R is
the cumulative hazard. In code the first three are ``works``, ``fails`` and ``density``. ``Tails`` holds the three as
numbers.

An *engine* computes formulas, numbers or simulated lives. A node's *state* is what the engine has for it: a formula for
R, ``Tails``, or times of failure. Each engine has a ``Logic`` that combines states, so a node writes its rule once.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array, Numbers
from reliq.diagrams.boolean import GateLogic, State
from reliq.diagrams.capacity import Capacities
from reliq.errors import ParameterError
from reliq.markov.chain import Chain
from reliq.model.core.account import Account
from reliq.model.core.law import Law, Survey
from reliq.model.core.parameters import Constraint, source
from reliq.numeric.tails import Tails
from reliq.report.document import Sketch
from reliq.symbolic.pieces import Order

Breakpoints = list[Fraction]
"""The times at which a density is not smooth, or has a narrow peak."""


class IndexRange(NamedTuple):
    """The indices from low to high at which ``member`` is 1."""

    symbol: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    member: sp.Expr

    @property
    def length(self) -> sp.Expr:
        return self.high - self.low + 1


class Spares(NamedTuple):
    """How the spares of a standby group wait. The middle three fields are those of its ``Switch``."""

    dormant: Sequence["Node | None"]
    """Each member's life while it waits. None if it is cold."""
    probability: sp.Expr
    waiting: "Node | None"
    in_service: "Node | None"
    carries_age: bool


class Arrangement(NamedTuple):
    """How a block depends on its members from moment to moment, which its Markov chain is built from."""

    members: Sequence["Node"]
    needed: sp.Expr | None
    """How many must work, or be in service. None if it goes by a gate's own rule."""
    spares: Spares | None = None
    factors: Sequence[sp.Expr] = ()
    """The multipliers on the survivors' hazards, after one failure, two, and so on."""
    capacities: Capacities | None = None
    """If the gate's own rule is a weighted vote."""


class Upkeep(NamedTuple):
    """How a unit fails and is repaired."""

    life: "Node"
    repair: "Node | None"
    """The law of the time that a repair takes. None if a test renews it at once."""
    rank: int
    """A lower rank has the first claim on a crew."""
    tests: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    """If it fails unseen: the interval of each series of proof tests, and the time of its first."""


class Logic(GateLogic[State], Protocol[State]):
    """How one engine combines independent states: formulas, arrays of R, F and f, or simulated times of failure."""

    def one_of(self, weights: Sequence[sp.Expr], inputs: Sequence[State]) -> State:
        """Input n with the probability ``weights[n]``."""

    def own_law(self, node: "OwnLaw") -> State: ...

    def on_hazard(self, node: "HazardTransform", child: State) -> State: ...

    def repeated(self, state: State, over: IndexRange) -> State:
        """The state of each of a symbolic number of parts. Only formulas have one."""
        raise ParameterError(f"{over.high} has no value, so no number can be computed.")


class Instants(Protocol):
    """The times at which the numerical engine asks a node for its state."""

    need: Sequence[str]
    """Which of R, F and f."""
    arithmetic: Arithmetic
    time: Array
    """Floats or mpmath numbers. An *anchored* time is complex: a breakpoint, and as its imaginary part an offset."""
    clock: Numbers
    """The same as numbers of the arithmetic."""
    values: Mapping[str, Array]
    rows: Array | None
    """For each time, which set of the symbols' values it goes with. None if there is only one set."""
    is_bound: bool
    """Whether a cheap upper bound on R will do."""

    def number(self, value: sp.Expr) -> Numbers:
        """A parameter at each time."""

    def plain_number(self, value: sp.Expr) -> Numbers:
        """The same as a number that combines with ``time``."""

    def state_of(self, child: "Node", time: Array, need: Sequence[str] = ()) -> Tails:
        """At other times, with the same need unless one is given."""


class Draws(GateLogic[Array], Protocol):
    """One batch of a simulation."""

    random: np.random.Generator
    count: int

    def number(self, value: sp.Expr) -> Array: ...

    def among(self, draws: Array) -> "Draws":
        """Only those of the batch."""

    def given(self, name: str, values: Array) -> "Draws":
        """With a value of one more symbol for each draw."""

    def draw(self, model: "Node") -> Array:
        """The lifetimes of independent copies."""

    def hazard_at(self, model: "Node", time: Array) -> Array: ...

    def time_at(self, model: "Node", hazard: Array) -> Array:
        """The inverse of the cumulative hazard."""


class Node:
    """Children, parameters, options and a name, none of which ever changes.

    Every kind states ``_rule``, ``_call`` and ``_sketch``. The other methods have defaults that are safe.
    """

    name: str | None
    _children: tuple["Node", ...]
    _parameters: tuple[sp.Expr, ...]
    """What ``subs`` may change."""
    _options: tuple[Hashable, ...]
    """What it may not."""
    _option_fields: ClassVar[type | None] = None
    """A named tuple for the options."""

    # Found when it is built
    _hash: int
    _has_names: bool
    _drawn_names: frozenset[str] = frozenset()
    """Those of the random parameters in it."""
    _is_symbolic: bool
    _is_proper: bool
    """Known to start working and to fail in the end."""
    _shares: bool
    """A part is in more than one child."""

    _has_breakpoints: ClassVar[bool] = False
    """Whether it may add breakpoints or jumps to those of its children."""
    _own_names: ClassVar[tuple[str, ...]] = ()
    """The parameters of a block that ``Reduce`` can name."""
    _has_a_chain: ClassVar[bool] = False
    """Whether its life is the time until a Markov chain first fails."""
    _ties_its_parts: ClassVar[bool] = False
    """Whether what happens to one of its parts bears on another, or a failed one can come back."""
    _has_phases: ClassVar[bool] = False
    """Whether its children take turns in time. They may then share parts, although it is no gate."""
    _heavy_tail: ClassVar[bool] = False
    """Its moments may be infinite, even if those of its children are not."""
    _is_slow_at_each_time: ClassVar[bool] = False
    """Whether its numbers cost so much that an integral over them should read an interpolant."""
    _needs_a_known_law: ClassVar[bool] = False
    """Whether it renews its children or acts on their hazards, and so would lose a value that is drawn in one."""
    _is_one_law: ClassVar[bool] = False
    """Whether ``Reduce`` changes it as a whole, and not the lives in it."""
    _label_depth: ClassVar[float] = 0
    """How many levels of names below are labels and not physical things."""

    @classmethod
    def _assembled(
        cls, children: Sequence["Node"], parameters: Sequence[sp.Expr], options: Sequence[Hashable], name: str | None
    ) -> Self:
        raise NotImplementedError

    @property
    def free_symbols(self) -> frozenset[sp.Basic]:
        raise NotImplementedError

    def named(self, name: str | None) -> "Node":
        raise NotImplementedError

    def _with(self, children: Iterable["Node"] | None = None, parameters: Iterable[sp.Expr] | None = None) -> Self:
        """With other children or parameters."""
        children = self._children if children is None else tuple(children)
        parameters = self._parameters if parameters is None else tuple(parameters)
        if parameters == self._parameters and list(map(id, children)) == list(map(id, self._children)):
            return self
        return self._assembled(children, parameters, self._options, self.name)

    @property
    def _make(self) -> Hashable:
        """What two nodes have in common if they differ only in their names and children."""
        return type(self), self._parameters, self._options

    def _renamed_options(self, rename: Callable[[str], str]) -> Sequence[Hashable]:
        """Its options, in a copy whose parts have other names."""
        return self._options

    def _owner(self) -> str:
        """What an error calls it."""
        kind = type(self).__name__
        return kind if self.name is None else f"{kind} {self.name!r}"

    # What it must satisfy

    def _constraints(self) -> Iterable[Constraint]:
        return ()

    def _validate(self) -> None:
        """Raises if it is put together wrongly."""

    def _check_values(self, values: Mapping[str, Array]) -> None:
        """Raises if the values break a rule that the constraints cannot state."""

    def _proper(self) -> bool:
        return all(child._is_proper for child in self._children)

    # How it behaves

    @property
    def _operands(self) -> Sequence["Node"]:
        """The independent models whose states at one time decide this one's."""
        return self._children

    def _rule(self, logic: Logic[State], inputs: list[State]) -> State:
        """Its state from those of its operands, in any logic."""
        raise NotImplementedError

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        """E[T^order], if it has a rule of its own."""
        return None

    def _numeric_moment(self, order: int, values: Mapping[str, Array], arithmetic: Arithmetic) -> Array | None:
        """The same as one number, or one for each row of the values."""
        return None

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        """E[exp(-s T)], if it has a rule of its own."""
        return None

    def _typical_time(self, values: Mapping[str, Array]) -> float | None:
        """One near its median, if it knows a cheaper way to that than a look at R over all time."""
        return None

    def _renewal_function(self) -> sp.Expr | None:
        """M(t), if it has a rule of its own."""
        return None

    def _multiplied_within(self, by: str, factor: sp.Expr) -> Self:
        """A block with its own parameters changed, once ``Reduce`` has changed the lifetimes in it."""
        return self

    def _hazard(self) -> sp.Expr | None:
        """h(t), if it has a rule of its own."""
        return None

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        """From those of its children."""
        return sorted({time for own in below for time in own})

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        """The times after 0 at which R may jump, from those of its children. Each must be a breakpoint too."""
        return [time for own in below for time in own]

    @property
    def _period(self) -> sp.Expr | None:
        """The time after which its breakpoints come again, without end. It then lists those of one cycle."""
        return None

    @property
    def _hazard_of_a_cycle(self) -> float | None:
        """What H gains in that time, if all has values."""
        return None

    @property
    def _hides_jumps(self) -> bool:
        """Whether its R may have jumps that its formula does not show."""
        return False

    @property
    def _width(self) -> int:
        """How many arrays its rule holds at once."""
        return 1

    @property
    def _sizes(self) -> Sequence[sp.Expr]:
        """The parameters that decide how many parts there are."""
        return ()

    @property
    def _range(self) -> IndexRange | None:
        """Of a part that is repeated a symbolic number of times."""
        return None

    @property
    def _drawn(self) -> sp.Symbol | None:
        """The symbol of its first child that it draws at random, from the law that is its second."""
        return None

    # How it enters a chain

    @property
    def _arrangement(self) -> Arrangement | None:
        """None for one unit."""
        return None

    @property
    def _inner_parts(self) -> Sequence["Node"]:
        """Named parts that can be ranked, although they are not independent."""
        return ()

    @property
    def _spare_units(self) -> Sequence["Node"]:
        return ()

    @property
    def _upkeep(self) -> Upkeep | None:
        """Of a unit that is repaired."""
        return None

    @property
    def _down_at_start(self) -> sp.Expr:
        """The chance that such a unit starts under repair."""
        return sp.S.Zero

    @property
    def _mixed(self) -> Sequence[sp.Expr] | None:
        """If it is one of its children, drawn at random: their probabilities."""
        return None

    @property
    def _own_chain(self) -> Chain | None:
        """Up to its first failure, if that does not follow from its arrangement."""
        return None

    # How it is shown

    def _call(self, children: list[str]) -> str:
        """Its repr, from those of its children."""
        return f"{type(self).__name__}({', '.join([*children, *map(source, self._parameters)])})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        raise NotImplementedError

    def _account(self) -> Account:
        return Account((" has, by its own rule,",))


AnyNode = TypeVar("AnyNode", bound=Node)


class Gate(Node):
    """States its rule once, in ``_gate``, over inputs that it may take to be independent."""

    _idle_input: ClassVar[bool | None] = None
    """If it is an AND or an OR: whether an input that changes nothing works. Such a gate can be split or merged."""

    @staticmethod
    def _gate(logic: GateLogic[State], inputs: Sequence[State], *settings: Any) -> State:
        """The settings are its parameters and then its options."""
        raise NotImplementedError

    @property
    def _settings(self) -> tuple[Hashable, ...]:
        return (*self._parameters, *self._options)

    @property
    def _needed(self) -> sp.Expr | None:
        """How many inputs must work, if it does not matter which."""
        return None

    @cached_property
    def _arrangement(self) -> Arrangement:
        return Arrangement(self._children, self._needed)

    @property
    def _shares_spares(self) -> bool:
        """Then its children's states at one time do not decide its own, and its operands take their place."""
        return False


class OwnLaw(Node):
    """Its state does not follow from its children's at the same time, so it answers each engine itself."""

    @property
    def _operands(self) -> Sequence[Node]:
        return ()

    def _rule(self, logic: Logic[State], inputs: list[State]) -> State:
        return logic.own_law(self)

    def _reliability(self) -> sp.Expr:
        raise NotImplementedError

    def _without_roots(self) -> sp.Expr | None:
        """R(t) in terms of rational transforms, if it holds a chain that can return to a state."""
        return None

    def _density(self) -> sp.Expr | None:
        """f(t), if there is a better way to it than differentiating R."""
        return None

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        """R at time 0 or at infinity. It is asked only if the node is not proper."""
        raise NotImplementedError

    def _tails(self, at: Instants) -> Tails:
        raise NotImplementedError

    def _draw(self, draws: Draws) -> Array:
        """Simulated lifetimes. A block should play out its children's, so that simulation checks its formulas."""
        return draws.time_at(self, draws.random.standard_exponential(draws.count))

    @property
    def _is_integrated(self) -> bool:
        """Whether its formula for R holds integrals."""
        return False

    @property
    def _is_costly(self) -> bool:
        """Whether its numbers come from quadrature."""
        return self._is_integrated


class Part(OwnLaw):
    """A lifetime with no children. Its last parameter is its speed, which multiplies time."""

    _is_one_law = True
    _is_memoryless: ClassVar[bool] = False
    _varies_in_kind: ClassVar[bool] = False
    """Its parameters' values decide whether it starts working and fails in the end."""
    _has_digits: ClassVar[bool] = True
    """It can be computed in mpmath."""

    @property
    def _is_by_formula(self) -> bool:
        """Whether its numbers are just those of its ``_law``."""
        return False

    @property
    def _law(self) -> Law:
        raise NotImplementedError

    @property
    def _arguments(self) -> tuple[sp.Expr, ...]:
        """The values of the law's stand-ins."""
        raise NotImplementedError

    @property
    def _speed(self) -> sp.Expr:
        *_, speed = self._parameters
        return speed

    @property
    def _own_parameters(self) -> tuple[sp.Expr, ...]:
        """All but the speed."""
        return self._parameters[:-1]

    @property
    def _has_values(self) -> bool:
        """False for a lifetime that stands for any, because its formula holds an undefined function such as r(t)."""
        return True

    @property
    def _order(self) -> Order:
        """What it takes for granted about the symbolic times at which its formula changes."""
        return ()

    @property
    def _survey(self) -> Survey | None:
        """What was found out about a law that reliq did not know beforehand, at a speed of 1."""
        return None


class HazardTransform(Node):
    """Fails when its one child's cumulative hazard reaches a random level."""

    @property
    def _life(self) -> Node:
        (life,) = self._children
        return life

    @property
    def _level(self) -> Part:
        """The law of that level."""
        raise NotImplementedError

    def _draw_level(self, draws: Draws) -> Array:
        raise NotImplementedError

    def _rule(self, logic: Logic[State], inputs: list[State]) -> State:
        return logic.on_hazard(self, inputs[0])
