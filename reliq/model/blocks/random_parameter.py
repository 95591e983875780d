"""A model with a symbol that is drawn once, and shared by all the parts that have it.

The children are the model and the law. Given the value, the model is an ordinary one, so each engine takes the mean of
the model's own answer. The symbol is bound: it is free in the first child, but not in the block.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array
from reliq.errors import ModelError, ParameterError, suggestion
from reliq.model.base import Model, require_model
from reliq.model.core import substitution, tree
from reliq.model.core.account import Account
from reliq.model.core.node import Breakpoints, Draws, Gate, Instants, Node, OwnLaw
from reliq.model.core.parameters import PROBABILITY
from reliq.model.engines import exact, formulas, solving
from reliq.model.engines.evaluation import Evaluator
from reliq.model.engines.formula_over_a_law import mean_of_power, mean_over
from reliq.model.engines.hazards import states_its_density
from reliq.model.engines.jumps import jump_times_of
from reliq.model.engines.over_a_law import mean_tails
from reliq.model.engines.rows import check_values
from reliq.model.lifetimes.lifetime import Lifetime
from reliq.numeric.tails import Tails
from reliq.report.document import Sketch
from reliq.symbolic.symbols import name_of

_TRIED_HAZARDS = np.array([1e-300, 1e-12, 1e-3, 0.1, 0.3, 0.7, 1.5, 3, 10, 30])
"""The law's quantiles at these cumulative hazards are tried against the parameter's range."""
_FAR_OUT = 1e30
"""A value this many times beyond the bulk of a law stands for an end of 0 or infinity."""


class _Options(NamedTuple):
    symbol: sp.Symbol


class RandomParameter(OwnLaw, Model):
    """Made by ``random_parameter``."""

    _option_fields = _Options
    _options: _Options
    _ties_its_parts = True
    _heavy_tail = True
    _is_slow_at_each_time = True

    @property
    def _drawn(self) -> sp.Symbol:
        return self._options.symbol

    @property
    def _given(self) -> Model:
        """The model, given the value."""
        return self._children[0]

    @property
    def _prior(self) -> Model:
        """The law of the value."""
        return self._children[1]

    def _owner(self) -> str:
        return "random_parameter"

    def _validate(self) -> None:
        symbol, law = self._drawn, self._prior
        if symbol in substitution.size_symbols(self._given):
            raise ModelError(f"random_parameter: {symbol} is a size. For a random size, use a Mixture of the systems.")
        periods = [node._period for node in tree.walk(self._given) if node._period is not None]
        if sp.Tuple(*jump_times_of(self._given), *periods).has(symbol):
            raise ModelError(
                f"random_parameter: {symbol} sets a fixed time, which cannot be drawn. Use its law as the lifetime."
            )
        if not law._is_symbolic and not law._is_proper:
            raise ParameterError(f"random_parameter: the law of {symbol} must give a positive, finite number.")
        if isinstance(law, Lifetime) and law._own_support() == (0, np.inf):
            for node in tree.walk(self._given):
                if any(value == symbol and domain is PROBABILITY for _, value, domain in node._constraints()):
                    raise self._out_of_range("It is a probability, and the law goes above 1.")
        if not self._is_symbolic and tree.has_values(self):
            self._check_values({})

    def _out_of_range(self, reason: str) -> ParameterError:
        return ParameterError(f"random_parameter: the law can give {self._drawn} a value outside its range. {reason}")

    @np.errstate(all="ignore")
    def _check_values(self, values: Mapping[str, Array]) -> None:
        own = solving.own_values(self, values)
        for row in range(max(map(np.size, own.values()), default=1)):
            others = solving.row_of(own, row)
            law = Evaluator(self._prior, others)
            tried = solving.times_at(law, _TRIED_HAZARDS, None).times
            end = min(solving.end_of_life(law, None) * (1 - 1e-12), tried[-1] * _FAR_OUT)
            tried = np.clip(np.append(tried, end), np.median(tried) / _FAR_OUT, end)
            try:
                check_values(self._given, {**others, name_of(self._drawn): tried})
            except ParameterError as error:
                raise self._out_of_range(str(error)) from None

    @property
    def _inner_parts(self) -> Sequence[Node]:
        inside = tree.walk(self._given, lambda node: node._children if isinstance(node, Gate) else ())
        return list(dict.fromkeys(node for node in inside if node.name and not isinstance(node, Gate)))

    def _breakpoints(self, below: list[Breakpoints]) -> Breakpoints:
        return below[0]  # those of the law are no times

    def _jump_times(self, below: list[list[sp.Expr]]) -> list[sp.Expr]:
        return below[0]

    def _proper(self) -> bool:
        return self._given._is_proper

    @cached_property
    def _formula(self) -> sp.Expr:
        return mean_over(formulas.explicit(self._given), self._drawn, self._prior)

    def _reliability(self) -> sp.Expr:
        return self._formula

    def _density(self) -> sp.Expr | None:
        if not states_its_density(self._given):
            return None
        return mean_over(exact.density_formula(self._given), self._drawn, self._prior)

    @property
    def _is_integrated(self) -> bool:
        return bool(self._formula.has(sp.Integral))

    @property
    def _is_costly(self) -> bool:
        return True

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        return mean_over(formulas.end_value(self._given, time), self._drawn, self._prior)

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        given = exact.moment(self._given, order)
        if given.has(sp.Integral, sp.Piecewise):
            return None
        mean = mean_of_power(given, self._drawn, self._prior)
        return None if mean is None or mean.has(sp.Integral) else mean

    def _numeric_moment(self, order: int, values: Mapping[str, Array], arithmetic: Arithmetic) -> Array | None:
        """By formula where there is one, since quadrature cannot tell a moment that is only just infinite."""
        own = solving.own_values(self, values)
        moments = []
        for row in range(max(map(np.size, own.values()), default=1)):
            moment = substitution.subs(self, solving.row_of(own, row))._moment(sp.Integer(order))
            if moment is None:
                return None
            moments.append(np.inf if moment == sp.oo else Evaluator(self, {}, arithmetic).number(moment))
        return arithmetic.number(np.array(moments).ravel())

    def _typical_time(self, values: Mapping[str, Array]) -> float:
        (median,) = solving.times_at(Evaluator(self._prior, values), np.array([np.log(2)]), None).times
        return solving.typical_time(self._given, {**values, name_of(self._drawn): median})

    def _tails(self, at: Instants) -> Tails:
        return mean_tails(self, name_of(self._drawn), at)

    def _draw(self, draws: Draws) -> Array:
        return draws.given(name_of(self._drawn), draws.draw(self._prior)).draw(self._given)

    def _call(self, children: list[str]) -> str:
        model, law = children
        return f"random_parameter({model}, {name_of(self._drawn)!r}, {law})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        return Sketch("series", detail=("one ", self._drawn, f" from {self._prior!r}"), children=(children[0],))

    def _account(self) -> Account:
        return Account(
            (" has one value of ", self._drawn, " for all its parts, so its reliability is the mean over that value:"),
            titles=("Given the value, the system", "The random parameter, read as a time to failure,"),
            mean_rule=lambda taken: ("the mean life for a given value is averaged over the law,", []),
        )


def random_parameter(model: Model, name: str | sp.Symbol, law: Model) -> Model:
    r"""Draw a symbol once from a law, and share its value among all the parts that have it.

    This describes a common environment, a frailty, or the uncertainty of a fitted rate. With G as the law,

    .. math:: R(t) = \int_0^\infty R(t \mid x) \, dG(x)

    A spare of a named part inside shares the value. A spare of the whole, as from ``Hot()``, draws its own. ``Reduce``
    changes the parts, and not the law.

    Parameters
    ----------
    model : Model
        The system, given the value.
    name : str or sympy.Symbol
        The symbol to draw. It is no longer free in the result, and takes no value.
    law : Model
        Any lifetime, read as the law of a positive number. It must stay within the range of the parameter.

    Returns
    -------
    Model
        The system, with the value unknown.

    Examples
    --------
    >>> import reliq as rq
    >>> pair = rq.Parallel(rq.Exponential("x"), rq.Exponential("x"))
    >>> rq.random_parameter(pair, "x", rq.Gamma(shape=3, rate=2)).mttf()
    3/2
    """
    require_model(model, "The model of random_parameter")
    require_model(law, "The law of random_parameter")
    (text,) = substitution.by_name({name: None})
    symbols = {name_of(symbol): symbol for symbol in model.free_symbols}
    if text not in symbols:
        raise ModelError(f"random_parameter: the model has no symbol {text!r}. {suggestion(text, symbols)}")
    symbol = symbols[text]
    if not symbol.is_Symbol:
        raise ModelError(f"random_parameter draws one plain symbol, but {text} is a member of a family.")
    model = substitution.replaced(model, {x: symbol for x in model.free_symbols - {symbol} if name_of(x) == text})
    # The law is no part of the system, so no improvement may find a name in it.
    return RandomParameter._assembled([model, tree.transform(law, lambda node: node.named(None))], (), (symbol,))
