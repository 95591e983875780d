"""Which part matters most, by the classical importance measures, and which to improve, by trying each.

Every measure comes from the structure function, taken at the parts' *states*: their reliabilities, or their
availabilities under repair. It is linear in each state, so Birnbaum's measure is its slope in that one.

``ranking`` improves one part at a time. Beside the gain it gives the *factor*: the multiplier, by default on that
part's hazard, that would gain as much. A *scale* is a symbol that only sets the unit of time, and so needs no value.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from reliq.analysis.dependent_importance import under_copulas
from reliq.analysis.designs import own_values, require_system
from reliq.analysis.factors.criteria import criterion_for
from reliq.analysis.factors.equivalence import Values
from reliq.analysis.factors.goals import Goal
from reliq.analysis.factors.search import search
from reliq.analysis.parts import minimal_cuts
from reliq.errors import ModelError, NoExactMethod, ParameterError, suggestion
from reliq.model.base import Model
from reliq.model.blocks.builders import from_cuts
from reliq.model.blocks.dependent import Dependent
from reliq.model.blocks.named_parts import named_parts, structure_formula
from reliq.model.core import parameters, tree
from reliq.model.core.substitution import by_name
from reliq.model.engines import exact, formulas
from reliq.model.engines.jumps import jumps_of, time_sign
from reliq.model.improve.improvements import Improvement
from reliq.model.improve.reduce import Reduce
from reliq.model.improve.reduction import Reduction
from reliq.model.improve.symbols import diagram_places
from reliq.model.inspection import (
    independent_parts,
    is_tested,
    joined_structure,
    multiplied_names,
    shares_spares,
    upkeep_of,
    varied,
    with_named_parts,
)
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.repair.markov import Markov
from reliq.model.repair.repairable import Repairable, alone
from reliq.model.repair.system import RepairableSystem
from reliq.model.repair.tested_unit import constant_rate
from reliq.model.scale import Scale, cancelling_scale
from reliq.numeric.workers import run_pieces
from reliq.report.math.plain import unicode_math
from reliq.report.table import Axis, Table
from reliq.symbolic.integrals import closed_forms
from reliq.symbolic.integrals.chains import NoClosedForm, TooManyTerms
from reliq.symbolic.integrals.terms import bounded, expand
from reliq.symbolic.symbols import name_of, t
from reliq.symbolic.tidy import compact, merge_exponentials

MEASURES = ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw", "barlow_proschan", "structural")


def _birnbaum(system: Model, states: dict[str, sp.Expr], name: str) -> sp.Expr:
    if all(state.is_Rational for state in states.values()):
        working, failed = (structure_formula(system, states | {name: state}) for state in (sp.S.One, sp.S.Zero))
        return working - failed
    # The other states hide behind symbols, so that only a polynomial is tidied.
    x = sp.Dummy()
    hidden = {state: sp.Dummy() for state in states.values() if not state.is_Rational}
    formula = structure_formula(system, {key: hidden.get(state, state) for key, state in states.items()} | {name: x})
    return compact(formula.diff(x)).xreplace({symbol: state for state, symbol in hidden.items()})


def _barlow_proschan(system: Model, parts: dict[str, Model]) -> dict[str, sp.Expr]:
    for name, part in parts.items():
        if formulas.end_value(part, 0) != 1:
            raise ModelError(
                f"barlow_proschan needs parts that fail one at a time, but {name!r} can be failed from the start."
            )
    jumps = {name: jumps_of(part) for name, part in parts.items()}
    for one, other in combinations([name for name in parts if jumps[name]], 2):
        if not all(time_sign(a.time - b.time, system) for a, b in product(jumps[one], jumps[other])):
            raise ModelError(
                f"barlow_proschan needs parts that fail one at a time, but {one!r} and {other!r} "
                "may fail at the same fixed time."
            )
    states = {name: formulas.inner_form(part) for name, part in parts.items()}

    def at_jumps(name: str) -> sp.Expr:
        return sp.Add(*[mass * importance(system, "birnbaum", time)[name] for time, mass in jumps[name]])

    def share(name: str) -> sp.Expr:
        critical = _birnbaum(system, states, name)
        try:
            return closed_forms.integral(-bounded(expand(states[name])).derivative() * bounded(expand(critical)))
        except (NoClosedForm, TooManyTerms):
            integrand = merge_exponentials(parts[name].density() * formulas.shown(critical))
            return integrand if integrand == 0 else sp.Integral(integrand, (t, 0, sp.oo))

    return {name: share(name) + at_jumps(name) for name in parts}


def importance(model: Model | RepairableSystem, measure: str, at: Any = None) -> dict[str, sp.Expr]:
    r"""How much each part matters to the failure of a system, by one of seven measures.

    Let F be the system's unreliability and F_i that of part i. Let F(i failed) and F(i working) be the system's
    unreliability when the state of that part is known. A part is *critical* when the system works with it and fails
    without it.

    "birnbaum"
        The chance that the part is critical:

        .. math:: B_i = F(i \text{ failed}) - F(i \text{ working})
    "criticality"
        The chance that it is failed and critical, given that the system is failed: :math:`B_i F_i / F`.
    "fussell_vesely"
        The chance that a minimal cut set which holds it is failed, given that the system is. This is the exact
        definition; many programs use the name for the criticality.
    "raw"
        The risk achievement worth, :math:`F(i \text{ failed}) / F`.
    "rrw"
        The risk reduction worth, :math:`F / F(i \text{ working})`. It is ``oo`` for a part in every cut set.
    "barlow_proschan"
        The chance that its failure is what fails the system, over all time. With the part's density f_i, that is

        .. math:: \int_0^\infty B_i(t)\,f_i(t)\,dt

        Each jump of the part's reliability adds its size times B_i at that time.
    "structural"
        The fraction of the other parts' states in which it is critical.

    Parameters
    ----------
    model : Model or Repairable
        The system. A repairable one needs a crew for each part and must not halt, so that its parts are independent. F
        is then the unavailability, and "barlow_proschan" is the part's share of the system's failures. Under proof
        tests, each chance is averaged over time before any ratio is taken.
    measure : str
        One of the seven names above.
    at : float, str or sympy expression, optional
        The time. By default it is the symbol t, or for a repairable system the steady state. Leave it out for the last
        two measures, which do not depend on a time.

    Returns
    -------
    dict
        A sympy expression for each part, by name. A standby group or a mixture is one part, and a part with no name is
        listed by its position, such as "2.1".

    See Also
    --------
    ranking : The parts by what a given improvement of each gains.

    References
    ----------
    - Birnbaum, Z. W. (1969). On the importance of different components in a multicomponent system. In *Multivariate
      Analysis II*, Academic Press, 581-592.
    - Fussell, J. B. (1975). How to hand-calculate system reliability and safety characteristics. *IEEE Transactions on
      Reliability*, R-24, 169-174.
    - Barlow, R. E. and Proschan, F. (1975). Importance of system components and fault tree events. *Stochastic
      Processes and their Applications*, 3, 153-173.
    - Vesely, W. E., Davis, T. C., Denning, R. S. and Saltos, N. (1983). *Measures of Risk Importance and Their
      Applications*. NUREG/CR-3385, U.S. Nuclear Regulatory Commission.

    Examples
    --------
    >>> import reliq as rq
    >>> pair = rq.Series(rq.Exponential("a").named("pump"), rq.Exponential("b").named("valve"))
    >>> rq.importance(pair, "birnbaum")
    {'pump': exp(-b*t), 'valve': exp(-a*t)}
    >>> rq.importance(pair, "barlow_proschan")["pump"]
    a/(a + b)
    """
    if measure not in MEASURES:
        raise ParameterError(f"There is no importance measure {measure!r}. {suggestion(str(measure), MEASURES)}")
    if isinstance(model, RepairableSystem):
        return {name: exact.with_named_variables(x, model) for name, x in _under_repair(model, measure, at).items()}
    if isinstance(model, Dependent) and measure == "structural":
        return importance(joined_structure(model), measure)
    if isinstance(model, Dependent):
        values = under_copulas(model, measure, t if at is None else parameters.exact(at, "The time", timed=True))
        return {name: exact.with_named_variables(merge_exponentials(value), model) for name, value in values.items()}
    system, parts = named_parts(model)
    if measure == "barlow_proschan":
        values = _barlow_proschan(system, parts)
    else:
        at = t if at is None else at
        states = {name: sp.S.Half if measure == "structural" else part.reliability(at) for name, part in parts.items()}
        values = _from_states(system, parts, states, measure)
    return {name: exact.with_named_variables(merge_exponentials(value), model) for name, value in values.items()}


def _under_repair(repairable: RepairableSystem, measure: str, at: Any) -> dict[str, sp.Expr]:
    if measure == "structural":
        return importance(with_named_parts(repairable)[0].model, measure)
    system, apart = independent_parts(repairable)
    if (at is None or at in (np.inf, sp.oo)) and sum(map(is_tested, apart.values())) > 1:
        return _over_tests(system, apart, measure)
    if measure == "barlow_proschan":
        if at is not None:
            raise ParameterError("barlow_proschan is a share of the failures in the steady state, so it takes no at=.")
        states, total = {name: x.availability() for name, x in apart.items()}, repairable.failure_frequency()
        if total == 0:
            raise ModelError("In the long run this system stays up or stays down, so it has no failures to share out.")
        return {
            name: compact(_birnbaum(system, states, name) * x.failure_frequency() / total) for name, x in apart.items()
        }
    states = {name: part.availability(at) for name, part in apart.items()}
    return {name: compact(x) for name, x in _from_states(system, named_parts(system)[1], states, measure).items()}


def _over_tests(system: Model, apart: dict[str, Repairable], measure: str) -> dict[str, sp.Expr]:
    """Tests keep the parts in step, so the whole system is averaged, with one part held up or down."""
    if any(map(shares_spares, tree.walk(system))):
        raise ModelError("This needs independent parts, but some standby groups share a spare. Use ranking().")
    parts, failed = named_parts(system)[1], alone(system).unavailability()
    if failed == 0 and measure != "birnbaum":
        raise ParameterError(f"{measure} is relative to the chance of failure, which is 0 here.")
    cuts = minimal_cuts(system) if measure == "fussell_vesely" else ()

    def failed_if(name: str, *, works: bool) -> sp.Expr:
        held = Fixed(int(works)).named(name)
        return alone(tree.transform(system, lambda node: held if node.name == name else node)).unavailability()

    def failures_by(name: str) -> sp.Expr:
        part = apart[name]
        if not is_tested(part):
            return part.failure_frequency() * (failed_if(name, works=False) - failed_if(name, works=True))
        if (upkeep := upkeep_of(part)) is None or (rate := constant_rate(upkeep.life)) is None:
            raise ModelError(f"barlow_proschan needs each tested part to be one exponential unit, but {name!r} is not.")
        return rate * (failed_if(name, works=False) - failed)

    def value(name: str) -> sp.Expr:
        if measure == "birnbaum":
            return failed_if(name, works=False) - failed_if(name, works=True)
        if measure == "barlow_proschan":
            return failures_by(name) / alone(system).failure_frequency()
        if measure == "fussell_vesely":
            own = [[parts[member] for member in cut] for cut in cuts if name in cut]
            return alone(from_cuts(own)).unavailability() / failed if own else sp.S.Zero
        if measure == "raw":
            return failed_if(name, works=False) / failed
        failed_if_perfect = failed_if(name, works=True)
        if measure == "criticality":
            return 1 - failed_if_perfect / failed
        return sp.oo if failed_if_perfect == 0 else failed / failed_if_perfect

    return {name: value(name) for name in parts}


def _from_states(
    system: Model, parts: dict[str, Model], states: dict[str, sp.Expr], measure: str
) -> dict[str, sp.Expr]:
    if measure in ("birnbaum", "structural"):
        return {name: _birnbaum(system, states, name) for name in parts}
    failed = 1 - structure_formula(system, states)
    if failed == 0:
        raise ParameterError(f"{measure} is relative to the chance of failure, which is 0 here. Take a later time.")
    cuts = minimal_cuts(system) if measure == "fussell_vesely" else ()

    def value(name: str) -> sp.Expr:
        if measure == "criticality":
            return _birnbaum(system, states, name) * (1 - states[name]) / failed
        if measure == "fussell_vesely":
            own = [[parts[member] for member in cut] for cut in cuts if name in cut]
            return (1 - structure_formula(from_cuts(own), states)) / failed if own else sp.S.Zero
        if measure == "raw":
            return (1 - structure_formula(system, states | {name: sp.S.Zero})) / failed
        failed_if_perfect = 1 - structure_formula(system, states | {name: sp.S.One})
        return sp.oo if failed_if_perfect == 0 else failed / failed_if_perfect

    return {name: value(name) for name in parts}


def _aimed_at(improvement: Any, name: str) -> Any:
    if not isinstance(improvement, Improvement) or improvement.names or improvement.where is not None:
        raise ModelError(f"ranking tries an improvement on each part, so give one with no names, not {improvement!r}.")
    return varied(improvement, names=(name,))


def _common_scale(system: Any, names: Iterable[str], improvement: Improvement, reduction: Reduce) -> Scale | None:
    """The scale that cancels from the factor of every part."""
    if not system.free_symbols:
        return None
    designs = [system, *(system.improve(_aimed_at(improvement, name)) for name in names)]
    reduced = [system.improve(_aimed_at(reduction, name)) for name in names]
    unknown = {x for model in reduced for x in model.free_symbols} - {x for one in designs for x in one.free_symbols}
    return cancelling_scale([*designs, *reduced], set(map(name_of, unknown)))


class _Row(NamedTuple):
    """Of a ranking: what the system has with one part improved."""

    result: float
    gain: float
    factor: float


def _result_and_gain(before: Any, after: Any, at: Any, is_repairable: bool) -> tuple[float, float]:
    """From the numeric forms of the two systems. A gain near 1 is taken between the complements, to keep its digits."""
    if at is None and not is_repairable:
        mean = after.mean()
        return mean, mean - before.mean()

    def up(numbers: Any) -> float:
        return numbers.availability(at) if is_repairable else numbers.sf(at)

    def down(numbers: Any) -> float:
        return numbers.unavailability(at) if is_repairable else numbers.cdf(at)

    result = up(after)
    return result, result - up(before) if result < 0.5 else down(before) - down(after)


def _row(system: Any, name: str, improvement: Improvement, reduction: Reduce, at: Any, values: dict[str, Any]) -> _Row:
    improved = system.improve(_aimed_at(improvement, name))
    before, after = system.numeric(values), improved.numeric(own_values(improved, values))
    result, gain = _result_and_gain(before, after, at, isinstance(system, RepairableSystem))
    aimed = _aimed_at(reduction, name)
    if system.improve(aimed) == system:
        return _Row(result, gain, np.nan)
    # One equation, with the improved system as the one to match. That supplies the target, so the amount is a filler.
    criterion, time = criterion_for(system, is_timed=at is not None), None if at is None else np.array([at])
    goal = Goal(criterion, values, (improved,), standard=np.zeros(1, dtype=int), amount=np.ones(1), time=time)
    try:
        (findings,) = search([Reduction(system, aimed)], goal, digits=None, executor=None, progress=False)
    except NoExactMethod:
        raise ModelError(
            f"ranking needs a factor for {name!r}, but {reduction!r} leaves it with no exact chain. "
            "Give the reduction Reduce(by='time')."
        ) from None
    return _Row(result, gain, findings.factor[0])


def _places(model: Any, values: dict[str, Any], changes: list[Any]) -> tuple[Any, list[str], dict[str, float]]:
    """The system with its values, the names to try, and the values of the symbols that are kept to be multiplied."""
    model.subs(values)  # which checks them
    rates = diagram_places(model) if isinstance(model, Markov) else []
    multiplied = multiplied_names(changes).union(rates)
    kept = {name: x for name, x in values.items() if name in multiplied and not np.ndim(x)}
    system = model.subs({name: x for name, x in values.items() if name not in kept})
    if isinstance(model, Markov) and not rates:
        raise ModelError("This Markov has no parts to rank. Write its rates as symbols, or name its clocks.")
    system, places = (system, rates) if rates else with_named_parts(system)
    return system, places, {name: float(parameters.exact(x, f"The value of {name}")) for name, x in kept.items()}


def ranking(
    model: Model | RepairableSystem,
    improvement: Improvement,
    reduction: Reduce | None = None,
    *,
    at: float | None = None,
    values: Values = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Table:
    """A table of the parts, best first, by what the system gains if that part alone is improved.

    The gain is in MTTF, or in the reliability at a time. For a repairable system it is in availability.

    Parameters
    ----------
    model : Model, Repairable or Markov
        The system. A ``Markov`` has a row for each symbol that is a rate, and for each named clock.
    improvement : Improvement
        What to try on each part in turn, such as ``Cold()``. It must name no parts.
    reduction : Reduce, optional
        The reduction whose factor is in the last column. It must name no parts. The default is ``Reduce()``, which
        multiplies the hazard. For a ``Markov`` it is ``Reduce(by="time")``, which multiplies a rate or a clock's speed.
    at : float, optional
        The time at which to compare. By default the gain is in MTTF, or in the availability of the steady state.
    values : dict, optional
        One number for each remaining symbol, by name. Without ``at``, one symbol that only sets the unit of time needs
        no value. The MTTF and the gain are then in that unit, and their headings say so.
    executor : concurrent.futures.Executor, optional
        A pool of workers to share out the work, which does not change the result. By default there is none.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds in a terminal or a notebook.

    Returns
    -------
    Table
        A row for each part, with three columns: the improved system's MTTF, reliability or availability; the gain; and
        the factor at which a reduction of the same part gains as much, or NaN if there is none.

    See Also
    --------
    allocate : The best set of improvements within a budget.

    Examples
    --------
    >>> import reliq as rq
    >>> plant = rq.Series(rq.Exponential(1).named("valve"), rq.Exponential(3).named("pump"))
    >>> table = rq.ranking(plant, rq.Cold())
    >>> table.axes[0].labels, table.values[0].round(4)
    (('pump', 'valve'), array([0.4375, 0.1875, 0.4286]))
    """
    reduction = reduction or Reduce(by="time" if isinstance(model, Markov) else "hazard")
    system, parts, kept = _places(require_system(model), by_name(values), [improvement, reduction])
    is_repairable = isinstance(system, RepairableSystem)
    if at is not None and np.ndim(at):
        raise ParameterError(f"ranking takes one time, but at is {at!r}.")
    scale = _common_scale(system, parts, improvement, reduction) if at is None and not kept else None
    remaining = kept if scale is None else scale.values
    if at is None and not is_repairable and system.numeric(remaining).mean() == np.inf:
        raise ModelError("The MTTF of this model is infinite, so nothing can add to it. Give a mission time, at=.")
    pieces = [(system, name, improvement, reduction, at, remaining) for name in parts]
    rows = run_pieces(_row, pieces, executor, progress, "Parts")
    # Rounded, so that parts that gain alike stay in their own order.
    order = np.argsort([-float(f"{row.gain:.9e}") for row in rows], kind="stable")
    of_a_model = "MTTF" if at is None else "reliability"
    quantity = "availability" if is_repairable else of_a_model
    unit = "" if scale is None or is_repairable else f" in units of {unicode_math(scale.unit)}"
    columns = (quantity + unit, "gain" + unit, "factor")
    axes = [Axis("part", tuple(list(parts)[n] for n in order)), Axis("quantity", columns)]
    measured = quantity if at is None else f"{quantity} at t = {at:g}"
    caption = f"The system's {measured} after {improvement!r} on one part, and the factor that gains as much."
    return Table(np.array(rows)[order], axes, quantity="", caption=caption, columns=1)
