"""Parts that share a load.

With exponential parts the group is a Markov chain. Like parts that age all have one cumulative hazard H(t), and on that
clock each is exponential with the rate 1. So R(t) is the reliability of the same group of such parts, at the time H(t).
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.arithmetic import Arithmetic, Array, Numbers, as_floats
from reliq.errors import ModelError
from reliq.model.base import Model, require_model
from reliq.model.blocks.chained import BY_ITS_CHAIN, Chained, tails_of
from reliq.model.core import parameters
from reliq.model.core.account import Account, count_text
from reliq.model.core.node import Arrangement, Draws, Instants
from reliq.model.core.parameters import POSITIVE, Constraint, readable, source
from reliq.model.engines import formulas, hazards
from reliq.model.engines.jumps import jump_times_of
from reliq.model.lifetimes.exponential import Exponential
from reliq.numeric.tails import ALL, FAILS, Tails
from reliq.report.document import Sketch
from reliq.symbolic.symbols import t
from reliq.symbolic.tidy import merge_exponentials, minus_log, substitute


class _Needs(NamedTuple):
    working: int


class LoadSharing(Chained):
    """A group of parts that share a load, so that each failure changes the hazard of the survivors.

    Results are exact if the parts are exponential, or all of one law. Other groups can only be simulated.

    Parameters
    ----------
    *parts : Model
        The parts, each with the lifetime that it has while all of them work.
    factors : list of number or symbol
        After j failures, a survivor's original hazard is multiplied by ``factors[j - 1]``. Give one for each failure
        that the group survives. The list may go on for later failures, which matter only under repair. If it does not,
        the last factor stays.
    working : int, default 1
        The number of parts that must work.

    References
    ----------
    - Freund, J. E. (1961). A bivariate extension of the exponential distribution. *Journal of the American Statistical
      Association* 56, 971-977.

    Examples
    --------
    >>> import reliq as rq
    >>> pump = rq.Exponential("lambda")
    >>> rq.LoadSharing(pump, pump, factors=["a"]).mttf()
    (a + 2)/(2*a*lambda)
    """

    _needs_a_known_law = True
    _options: _Needs
    _option_fields = _Needs

    def __init__(self, *parts: Model, factors: Any, working: int = 1) -> None:
        members = [require_model(part, "Each part of LoadSharing") for part in parts]
        listed = [parameters.exact(x, "LoadSharing: a factor") for x in parameters.in_order(factors, "factors")]
        needed = parameters.exact(working, "LoadSharing: working")
        if not needed.is_Integer or not 0 < needed < len(parts):
            raise ModelError(f"LoadSharing: working must be from 1 to {len(parts) - 1}, but it is {working!r}.")
        if not len(parts) - needed <= len(listed) < len(parts):
            raise ModelError(
                f"LoadSharing: {len(parts)} parts of which {needed} must work need {len(parts) - needed} factors, "
                f"one for each failure that they survive, but there are {len(listed)}."
            )
        self._fill(members, listed, [int(needed)])

    @cached_property
    def _arrangement(self) -> Arrangement:
        return Arrangement(self._children, sp.S(self._options.working), factors=self._parameters)

    def _constraints(self) -> Iterable[Constraint]:
        yield from (("each factor", factor, POSITIVE) for factor in self._factors)

    @property
    def _factors(self) -> tuple[sp.Expr, ...]:
        return self._parameters

    @property
    def _like_part(self) -> Model:
        """If the parts are alike, the first stands for all."""
        first, *_ = self._children
        return first

    @cached_property
    def _on_hazard(self) -> "LoadSharing | None":
        """For like parts that age: the same group, with their cumulative hazard as its clock."""
        life, *others = {part.named(None) for part in self._children}
        if others or isinstance(life, Exponential) or formulas.end_value(life, sp.S.Zero) != 1:
            return None
        return self._with(children=[Exponential(1)] * len(self._children))

    @property
    def _has_a_chain(self) -> bool:  # type: ignore[override]
        return self._on_hazard is None

    def _reliability(self) -> sp.Expr:
        if self._on_hazard is None:
            return super()._reliability()
        if jump_times_of(self._like_part):
            group = formulas.explicit(self._on_hazard)
            return hazards.of_cumulative_hazard(self._like_part, lambda h: substitute(group, {t: h}), sp.S.Zero)
        hazard = minus_log(formulas.explicit(self._like_part))
        return merge_exponentials(substitute(formulas.explicit(self._on_hazard), {t: hazard}))

    def _end_value(self, time: sp.Expr) -> sp.Expr:
        if self._on_hazard is None:
            return super()._end_value(time)
        works = formulas.end_value(self._like_part, time)
        return works if works in (0, 1) else substitute(formulas.explicit(self._on_hazard), {t: -sp.log(works)})

    def _without_roots(self) -> sp.Expr | None:
        return super()._without_roots() if self._on_hazard is None else None

    def _moment(self, order: sp.Expr) -> sp.Expr | None:
        return super()._moment(order) if self._on_hazard is None else None

    def _laplace(self, s: sp.Expr) -> sp.Expr | None:
        return super()._laplace(s) if self._on_hazard is None else None

    def _numeric_moment(self, order: int, values: Mapping[str, Numbers], arithmetic: Arithmetic) -> Array | None:
        return super()._numeric_moment(order, values, arithmetic) if self._on_hazard is None else None

    def _tails(self, at: Instants) -> Tails:
        """R, F and f as numbers. On the clock H(t), the chain's density is multiplied by the part's hazard H'(t)."""
        if self._on_hazard is None:
            return super()._tails(at)
        arithmetic, part = at.arithmetic, at.state_of(self._like_part, at.time, ALL)
        hazard = arithmetic.cumulative_hazard(part.works, part.fails)
        clock = hazard if arithmetic.digits else as_floats(hazard)
        is_known = clock == clock  # not NaN
        is_over = clock == np.inf
        state = tails_of(self._on_hazard._chain, self, at, np.where(is_known & ~is_over, clock, 0))
        for name in at.need:
            setattr(state, name, arithmetic.where(is_over, at.number(sp.S(int(name == FAILS))), getattr(state, name)))
        if state.density is not None:
            alive = 0 * part.works < part.works  # R > 0, in any arithmetic
            state.density = state.density * part.density / arithmetic.where(alive, part.works, 1)
        return state.map(lambda x: arithmetic.where(is_known, x, np.nan))

    def _draw(self, draws: Draws) -> Array:
        """A jump is taken as a very steep fall, within which the parts still fail one at a time."""
        if self._on_hazard is None or not jump_times_of(self._like_part):
            return super()._draw(draws)
        return draws.time_at(self._like_part, draws.draw(self._on_hazard))

    def _call(self, children: list[str]) -> str:
        arguments = [*children, f"factors=[{', '.join(map(source, self._factors))}]"]
        if self._options.working != 1:
            arguments.append(f"working={self._options.working}")
        return f"LoadSharing({', '.join(arguments)})"

    def _sketch(self, children: list[Sketch]) -> Sketch:
        factors = [piece for factor in self._factors for piece in (", ", readable(factor))][1:]
        rule = f"{self._options.working} of {len(children)} must work, hazards × "
        return Sketch("parallel", detail=(rule, *factors), children=tuple(children))

    def _account(self) -> Account:
        needed = count_text(sp.S(self._options.working))
        clock = " The parts are alike, so their cumulative hazard takes the place of time:" if self._on_hazard else ""
        rule = (" shares a load, and needs ", needed, " of its parts. Each failure changes the survivors' hazards.")
        meanings = {"each factor": "factor on the survivors' hazard"}
        return Account((*rule, clock), transform_rule=BY_ITS_CHAIN, meanings=meanings)
