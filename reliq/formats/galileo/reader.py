"""``read_galileo``: from the definitions to the elements that can change the top, and on to a model."""

from collections.abc import Mapping, Sequence

from reliq.errors import ReadError
from reliq.formats.fault_tree import check_top, inputs_first
from reliq.formats.galileo.dependencies import as_gates
from reliq.formats.galileo.dormancy import DEFAULT_DORM, Dormancy, with_hot_gates_static
from reliq.formats.galileo.splitting import Splitter
from reliq.formats.galileo.statements import Definition, definitions_in
from reliq.model.base import Model
from reliq.model.dynamic_trees.elements import (
    DEPENDENCY,
    EVENT,
    GATES,
    RESTRICTIONS,
    SPARE,
    VOTE,
    Element,
    below,
    reached,
    restricted_in,
    watchers_of,
)
from reliq.model.lifetimes.exponential import Exponential
from reliq.model.lifetimes.fixed import Fixed
from reliq.model.lifetimes.weibull import Weibull
from reliq.model.repair.repairable import Repairable


def _with_true_inputs(definitions: Mapping[str, Definition], name: str) -> Definition:
    """A dependency or a restriction never fails. Files list one among a gate's inputs only to hang it in the tree."""
    own = definitions[name]
    kept = tuple(x for x in own.inputs if definitions[x].kind in (EVENT, *GATES))
    if own.kind == DEPENDENCY:
        for stray in (x for x in own.inputs[1:] if definitions[x].kind != EVENT):
            own.place.fail(f"{name!r} fails {stray!r}, which is no basic event. Only those can be dependents.")
    if kept == own.inputs:
        return own
    setting = len(kept) if own.word == "and" else own.setting
    if own.kind not in GATES or len(kept) < max(setting, 1):
        stray = next(x for x in own.inputs if x not in kept)
        own.place.fail(f"{name!r} needs the failure of {stray!r}, but a {definitions[stray].word} never fails.")
    return own._replace(inputs=kept, setting=setting)


def _numbered(definitions: Mapping[str, Definition]) -> list[Element]:
    numbers = {name: number for number, name in enumerate(definitions)}
    return [
        Element(x.kind, name, tuple(map(numbers.__getitem__, x.inputs)), x.setting) for name, x in definitions.items()
    ]


def _relevant(definitions: Mapping[str, Definition], top: str) -> dict[str, Definition]:
    """What is under the top, and whatever can force, forbid or wake a failure in that, or take a spare from it."""
    elements, root = _numbered(definitions), list(definitions).index(top)
    under, acting_on = set(below(elements, [root])), [list[int]() for _ in elements]
    for number, element in enumerate(elements):
        is_aside = element.kind in RESTRICTIONS or (element.kind == SPARE and number not in under)
        affected = below(elements, [number]) if is_aside else element.dependents
        for own in () if element.kind == SPARE and root in affected else affected:
            acting_on[own].append(number)
    kept = set(reached([root], lambda n: [*elements[n].watched, *acting_on[n]]))
    names = {elements[n].name for n in kept}
    return {
        name: x._replace(inputs=tuple(filter(names.__contains__, x.inputs)))
        for name, x in definitions.items()
        if name in names
    }


def _check_laws(definitions: Mapping[str, Definition], elements: list[Element]) -> None:
    for name in (str(elements[n].name) for n in restricted_in(elements)):
        if not isinstance(definitions[name].life, Exponential | Fixed | None):
            definitions[name].place.fail(
                f"{name!r} ages and is under a seq or a mutex, and tools differ on whether it ages while held."
            )
    for name, own in definitions.items():
        if isinstance(own.life, Weibull):
            own.place.warn(f"As in Storm, rate= of the Weibull event {name!r} is its scale: R = exp(-(t/rate)^shape).")
            return


def _repaired(definitions: Sequence[Definition], elements: list[Element]) -> set[int]:
    """The repaired events, and the spare gates over them."""
    events, watchers = [n for n, own in enumerate(definitions) if own.repair != 0], watchers_of(elements)
    above = set(reached(events, watchers.__getitem__))
    above |= {n for n, element in enumerate(elements) if not above.isdisjoint(element.dependents)}
    for number in (n for n in sorted(above) if elements[n].kind not in (EVENT, VOTE)):
        own, units = definitions[number], [definitions[n] for n in elements[number].inputs]
        if own.kind != SPARE or not _wait_alike(units, own.word):
            rule = "spare gates only over events that all wait alike" if own.kind == SPARE else f"no {own.word} gate"
            own.place.fail(f"{elements[number].name!r}: with repair= below it, reliq reads {rule}.")
    return {n for n in above if elements[n].kind != VOTE}


def _wait_alike(units: Sequence[Definition], word: str) -> bool:
    """A repaired primary waits as a spare, and a ``Standby`` gives it the dormant life of the others."""
    factors = {DEFAULT_DORM.get(word) if unit.value is None else unit.value for unit in units}
    lives = {unit.life and unit.life.named(None) for unit in units}
    are_equal = len(lives) == 1 and isinstance(next(iter(lives)), Exponential)
    return len(factors) == 1 and None not in factors and None not in lives and (factors <= {0, 1} or are_equal)


def _model(definitions: Mapping[str, Definition], top: str) -> Model:
    listed, root = list(definitions.values()), list(definitions).index(top)
    elements = with_hot_gates_static(_numbered(definitions), listed)
    _check_laws(definitions, elements)
    repaired, dormancy = _repaired(listed, elements), Dormancy(elements, listed, root)
    lives = {n: own.life for n, own in enumerate(listed) if own.life is not None}
    values = {n: dormancy.factor(n) for n in lives} | {n: x.value for n, x in enumerate(listed) if x.kind == DEPENDENCY}
    elements = [element._replace(wakes_with=dormancy.wakes_with(n)) for n, element in enumerate(elements)]
    root = as_gates(elements, root, values, lives)
    if root in lives and len(elements) > 1:
        elements, root = [*elements, Element(VOTE, None, (root,), 1)], len(elements)
    hot = {n for n, own in enumerate(listed) if own.word == "hsp"}
    places = {None: definitions[top].place} | {name: own.place for name, own in definitions.items()}
    return Splitter(elements, root, values, lives, hot=hot, repaired=repaired).model(places)


def read_galileo(text: str, source: str, top: str | None) -> Model | Repairable:
    definitions, declared = definitions_in(text, source)
    if (top := declared if top is None else top) is None:
        raise ReadError(f'{source} has no line such as: toplevel "System";')
    check_top(top, definitions, source)
    inputs_first(definitions, lambda name: (definitions[name].place, definitions[name].inputs))
    place = definitions[top].place
    if definitions[top].kind not in (EVENT, *GATES):
        place.fail(f"the top event {top!r} is a {definitions[top].word}, which never fails.")
    definitions = _relevant({name: _with_true_inputs(definitions, name) for name in definitions}, top)
    model = _model(definitions, top)
    with place.building(top):
        repairs = {name: Exponential(own.repair) for name, own in definitions.items() if own.repair != 0}
        return Repairable(model, repairs) if repairs else model
