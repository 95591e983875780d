"""``Model``: everything that has a lifetime."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol, Self

import sympy as sp

from reliq.errors import ModelError
from reliq.model.core import names, substitution, tree
from reliq.model.core.node import Gate, Node
from reliq.model.core.parameters import check
from reliq.model.core.parameters import exact as exact_number
from reliq.model.engines import exact, inverse, transforms
from reliq.model.engines.distribution import Numeric
from reliq.model.engines.residual_life import ResidualLife
from reliq.report.display import Displayed
from reliq.report.document import Block, Figure, Sketch
from reliq.storage import restore
from reliq.symbolic.symbols import t


class Change(Protocol):
    """An ``Improvement``, as far as a model knows one."""

    def _apply(self, model: "Model") -> "Model": ...


class Model(Node, Displayed):
    """Anything with a lifetime T: a part, a mixture, a structure or a standby group.

    A model is immutable, hashable and picklable, and can be used inside any other. Its methods
    return sympy; ``numeric()`` returns numbers.

    >>> import reliq as rq
    >>> pair = rq.Parallel(rq.Exponential("lambda"), rq.Exponential("lambda"))
    >>> pair.mttf()
    3/(2*lambda)
    >>> round(pair.numeric({"lambda": 0.5}).sf(1.0), 4)
    0.8452
    """

    _children: tuple["Model", ...]

    def _fill(
        self,
        children: Iterable[Node],
        parameters: Iterable[sp.Expr],
        options: Iterable[Hashable],
        name: str | None = None,
    ) -> None:
        """Every constructor ends here."""
        fields = self.__dict__
        fields.update(_children=tuple(children), _parameters=tuple(parameters), name=name)
        fields["_options"] = self._option_fields(*options) if self._option_fields else tuple(options)
        fields["_hash"] = self._hashed()
        fields["_has_names"] = name is not None or any(child._has_names for child in self._children)
        fields["_is_symbolic"] = any(child._is_symbolic for child in self._children) or not all(
            value.is_Rational or value.is_number for value in self._parameters
        )
        for constraint in self._constraints():
            check(self._owner(), constraint)
        self._validate()
        fields["_is_proper"] = self._proper()
        fields["_shares"] = self._has_names and names.register(self)

    @classmethod
    def _assembled(
        cls,
        children: Sequence[Node],
        parameters: Sequence[sp.Expr],
        options: Sequence[Hashable],
        name: str | None = None,
    ) -> Self:
        model = object.__new__(cls)
        model._fill(children, parameters, options, name)
        return model

    def _hashed(self) -> int:
        return hash((self._make, self.name, *[child._hash for child in self._children]))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. subs(), named() and improve() return new ones.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and tree.same(self, other)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, ("unflattened", tree.flattened(self))

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        def call(node: Node, children: list[str]) -> str:
            return node._call(children) + ("" if node.name is None else f".named({node.name!r})")

        return tree.fold(self, tree.children_of, call)

    __str__ = __repr__

    def _diagram(self) -> Sketch:
        gates = (node for node in tree.walk(self) if isinstance(node, Gate))
        uses = Counter(child.name for gate in gates for child in gate._children)

        def draw(node: Node, children: list[Sketch]) -> Sketch:
            sketch = node._sketch(children)
            if node.name is None:
                return sketch
            if sketch.label:
                sketch = Sketch("series", children=(sketch,))
            return replace(sketch, label=node.name, style="shared" if uses[node.name] > 1 else sketch.style)

        return tree.fold(self, tree.children_of, draw)

    def _blocks(self) -> Iterator[Block]:
        yield Figure(self._diagram())

    def _repr_svg_(self) -> str:
        from reliq.report.drawing import svg

        return svg.draw(self._diagram())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        call = repr(self)
        printer.text(call if len(call) <= 2000 else f"{call[:2000]} ... ({len(call):,} characters)")

    # The public interface

    def named(self, name: str | None) -> "Model":
        """This model as one physical thing: wherever it is used again, it is shared.

        An unnamed model used twice is two independent copies. ``None`` takes the name off.

        >>> import reliq as rq
        >>> pump = rq.Exponential(1).named("pump")
        >>> rq.Parallel(pump, pump).mttf()
        1
        """
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise ModelError(f"A name must be text that is not empty, but it is {name!r}.")
        if isinstance(self, Gate) and name is not None:
            other = object.__new__(type(self))
            kept = ("_children", "_parameters", "_options", "_is_symbolic", "_is_proper", "_shares")
            other.__dict__.update({key: self.__dict__[key] for key in kept}, name=name, _has_names=True)
            other.__dict__["_hash"] = other._hashed()
            if names.hand_on(self, other):
                return other
        return self if name == self.name else self._assembled(self._children, self._parameters, self._options, name)

    @property
    def names(self) -> tuple[str, ...]:
        """The names in the model, in the order in which they first appear.

        >>> import reliq as rq
        >>> rq.parallel_of_series([1, 2], rq.Exponential(1)).names
        ('1.1', '2.1', '2.2')
        """
        return tuple(dict.fromkeys(node.name for node in tree.walk(self) if node.name is not None))

    @cached_property
    def free_symbols(self) -> frozenset[sp.Basic]:
        """The symbols that have no value yet.

        >>> import reliq as rq
        >>> set(rq.Weibull(shape="beta", scale=10).free_symbols)
        {beta}
        """
        return substitution.symbols_of(self)

    def subs(self, values: Mapping[Any, Any]) -> "Model":
        """The model with values in place of symbols, which are given as themselves or by name.

        A list gives an indexed family its values, from 1, and a Python set gives a set its members.

        >>> import reliq as rq
        >>> rq.Weibull(shape="beta", rate="lambda").subs({"beta": 3, "lambda": 0.5})
        Weibull(shape=3, rate=0.5)
        """
        return substitution.subs(self, values)

    def improve(self, *improvements: Change | Sequence[Change]) -> "Model":
        """The model after the improvements, applied in order.

        >>> import reliq as rq
        >>> rq.Exponential("lambda").improve(rq.Cold()).mttf()
        2/lambda
        """
        model: Model = self
        for given in improvements:
            for improvement in given if isinstance(given, list | tuple) else [given]:
                if isinstance(improvement, type) or not hasattr(improvement, "_apply"):
                    raise ModelError(f"{improvement!r} is not an improvement, such as Hot('pump') or Reduce().")
                model = improvement._apply(model)
        return model

    def reliability(self, at: Any = t) -> sp.Expr:
        """R(t) = P(T > t).

        A formula with symbolic rates in its denominators holds where they differ. Substitute into
        the model, not into the formula, for rates that coincide.

        ``at`` is a time or a formula for one; by default the symbol t.

        >>> import reliq as rq
        >>> rq.Standby(rq.Exponential("a"), rq.Exponential("a")).reliability()
        (a*t + 1)*exp(-a*t)
        """
        return exact.reliability(self, at)

    def unreliability(self, at: Any = t) -> sp.Expr:
        """F(t) = P(T <= t).

        ``at`` is a time or a formula for one; by default the symbol t.

        >>> import reliq as rq
        >>> rq.Exponential(2).unreliability()
        1 - exp(-2*t)
        """
        return 1 - exact.reliability(self, at)

    def density(self, at: Any = t) -> sp.Expr:
        """f(t) = -R'(t). Mass at time zero is not part of it.

        ``at`` is a time or a formula for one; by default the symbol t.

        >>> import reliq as rq
        >>> rq.Exponential(2).density()
        2*exp(-2*t)
        """
        return exact.density(self, at)

    def hazard(self, at: Any = t) -> sp.Expr:
        """h(t) = f(t) / R(t).

        ``at`` is a time or a formula for one; by default the symbol t.

        >>> import reliq as rq
        >>> rq.Series(rq.Exponential("a"), rq.Weibull(shape=2, rate=1)).hazard()
        a + 2*t
        """
        return exact.hazard(self, at)

    def mttf(self, *, series: bool = False) -> sp.Expr:
        """The mean time to failure, the integral of R(t): a closed form, else an ``Integral``.

        ``float`` of either is right. A model that may never fail has MTTF ``oo``. With ``series``, a
        convergent infinite ``Sum`` takes the place of the ``Integral`` where reliq knows one.

        >>> import reliq as rq
        >>> rq.Weibull(shape="beta", rate="lambda").mttf()
        gamma(1 + 1/beta)/lambda
        """
        return exact.moment(self, 1, series=bool(series))

    def moment(self, k: Any, *, series: bool = False) -> sp.Expr:
        """E[T^k], about zero, for any order k > 0. ``series`` is as in ``mttf``.

        >>> import reliq as rq
        >>> rq.Exponential("lambda").moment(3)
        6/lambda**3
        """
        return exact.moment(self, k, series=bool(series))

    def variance(self) -> sp.Expr:
        """E[T^2] - E[T]^2.

        >>> import reliq as rq
        >>> rq.Gamma(shape="k", rate="lambda").variance()
        k/lambda**2
        """
        return exact.variance(self)

    def mean_residual_life(self, at: Any = t) -> sp.Expr:
        """E[T - t | T > t].

        ``at`` is a time or a formula for one; by default the symbol t.

        >>> import reliq as rq
        >>> rq.Exponential("lambda").mean_residual_life()
        1/lambda
        """
        return exact.mean_residual_life(self, at)

    def quantile(self, p: Any) -> sp.Expr:
        """The time by which the share ``p`` has **failed**, as a formula. ``fractile`` counts those that survive.

        If the equation does not invert, this raises a ``ModelError``; ``fractile`` always gives the number.

        >>> import reliq as rq
        >>> rq.Weibull(shape="beta", scale="eta").quantile("p")
        eta*(-log(1 - p))**(1/beta)
        """
        return inverse.quantile(self, p)

    def laplace(self, s: Any) -> sp.Expr:
        """E[exp(-s T)], the Laplace transform of the life's law at ``s`` >= 0: a closed form, else an ``Integral``.

        >>> import reliq as rq
        >>> rq.Exponential("lambda").improve(rq.Cold()).laplace("s")
        lambda**2/(lambda + s)**2
        """
        return transforms.laplace(self, s)

    def aged(self, age: Any) -> "Model":
        """The model of the life that is left, given survival to ``age``: R(age + t) / R(age).

        A spare of it is a copy of the same age. ``Reduce(by="time")`` gives R(rho t), and so divides the age.

        >>> import reliq as rq
        >>> rq.Weibull(shape=2, scale=10).aged(5).hazard()
        t/50 + 1/10
        """
        return Aged._assembled([self], [exact_number(age, "aged: the age")], ())

    def numeric(self, values: Mapping[Any, Any] | None = None, digits: int | None = None) -> Numeric:
        """The model as numbers, under scipy.stats' names: in float64, or to ``digits`` in mpmath.

        ``values`` gives the remaining symbols, and may hold arrays, which broadcast with times.

        ``digits`` asks for mpmath numbers with that many right digits, in place of floats.

        >>> import reliq as rq
        >>> rq.Exponential("lambda").numeric({"lambda": [1, 2, 4]}).mean()
        array([1.  , 0.5 , 0.25])
        """
        return Numeric(self, values, digits)


class Aged(ResidualLife, Model):
    """Made by ``Model.aged``."""


def require_model(value: Any, what: str) -> Model:
    if not isinstance(value, Model):
        hint = " Unpack a list with *." if isinstance(value, list | tuple) else ""
        raise ModelError(f"{what} must be a model, such as Exponential(0.1), but it is {value!r}.{hint}")
    return value
