"""``read_galileo``: from the definitions to the elements that can change the top, and on to a model."""

from collections.abc import Mapping

from reliq.errors import ReadError
from reliq.formats.fault_tree import check_top, inputs_first
from reliq.formats.galileo.dependencies import as_gates
from reliq.formats.galileo.dormancy import Dormancy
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
    restricted = below(elements, [n for n, element in enumerate(elements) if element.kind in RESTRICTIONS])
    for name in (str(elements[n].name) for n in restricted):
        if not isinstance(definitions[name].life, Exponential | Fixed | None):
            definitions[name].place.fail(
                f"{name!r} ages and is under a seq or a mutex, and tools differ on whether it ages while held."
            )
    for name, own in definitions.items():
        if isinstance(own.life, Weibull):
            own.place.warn(f"As in Storm, rate= of the Weibull event {name!r} is its scale: R = exp(-(t/rate)^shape).")
            return


def _check_repairs(definitions: Mapping[str, Definition]) -> None:
    """A repaired primary waits as a spare, so the group is a ``Standby`` only if all its units wait alike."""
    for name, own in definitions.items():
        units = [definitions[x] for x in own.inputs]
        default = {"csp": 0, "hsp": 1}.get(own.word)
        waits = {(x.kind, default if x.value is None else x.value) for x in units}
        is_plain = len(waits) == 1 and all(x.kind == EVENT for x in units)
        is_plain = is_plain and (waits == {(EVENT, default)} or len({x.life.named(None) for x in units if x.life}) == 1)
        if own.kind not in (EVENT, VOTE, SPARE) or (own.kind == SPARE and not is_plain):
            rule = "spare gates only over events that all wait alike" if own.kind == SPARE else f"no {own.word} gate"
            own.place.fail(
                f"{name!r}: with repair= in the tree, reliq reads {rule}. Tools differ on what a repair does."
            )


def read_galileo(text: str, source: str, top: str | None) -> Model | Repairable:
    definitions, declared = definitions_in(text, source)
    if (top := declared if top is None else top) is None:
        raise ReadError(f'{source} has no line such as: toplevel "System";')
    check_top(top, definitions, source)
    inputs_first(definitions, lambda name: (definitions[name].place, definitions[name].inputs))
    if (place := definitions[top].place) and definitions[top].kind not in (EVENT, *GATES):
        place.fail(f"the top event {top!r} is a {definitions[top].word}, which never fails.")
    definitions = _relevant({name: _with_true_inputs(definitions, name) for name in definitions}, top)
    elements, listed, root = _numbered(definitions), list(definitions.values()), list(definitions).index(top)
    _check_laws(definitions, elements)
    if repairs := {name: Exponential(x.repair) for name, x in definitions.items() if x.repair != 0}:
        _check_repairs(definitions)
    dormancy = Dormancy(elements, listed, root)
    lives = {n: x.life for n, x in enumerate(listed) if x.life is not None}
    values = {
        n: dormancy.factor(n) if n in lives else x.value
        for n, x in enumerate(listed)
        if n in lives or x.kind == DEPENDENCY
    }
    elements = [element._replace(wakes_with=dormancy.wakes_with(n)) for n, element in enumerate(elements)]
    root = as_gates(elements, root, values, lives)
    if root in lives and len(elements) > 1:
        elements, root = [*elements, Element(VOTE, None, (root,), 1)], len(elements)
    hot = {n for n, x in enumerate(listed) if x.word == "hsp"}
    model = Splitter(elements, root, values, lives, hot).model(
        {None: place} | {k: x.place for k, x in definitions.items()}
    )
    with place.building(top):
        return Repairable(model, repairs) if repairs else model
