"""The rule of each kind of block, in a short sentence that leads to its formula."""

import sympy as sp

from reliq.analysis.derivation.assumptions import family_name
from reliq.model.base import Model
from reliq.model.blocks.hazard_transforms import Powered, Repaired, Share
from reliq.model.blocks.mixture import Mixture
from reliq.model.blocks.network import Network
from reliq.model.blocks.repeat import Repeat
from reliq.model.blocks.standby import Standby
from reliq.model.blocks.structures import ConsecutiveKOutOfN, KOutOfN, Parallel, Series, count_of
from reliq.model.user_laws.scipy_lifetime import ScipyLifetime
from reliq.model.user_laws.typed_lifetime import Custom
from reliq.report.document import Text

QUALIFIERS = {
    "H": " under hot duplication",
    "C": " under cold standby",
    "W": " under warm standby",
    "I": " under cold standby with an imperfect switch",
    "M": " under minimal repair",
    "_rho": " after the reduction",
}
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def qualifier(name: str) -> str | None:
    """What the mark on a name such as R^H means."""
    return QUALIFIERS.get(name[1:].removeprefix("^"))


def count_text(count: sp.Expr) -> Text:
    return _NUMBERS[count] if count.is_Integer and count < 10 else count


def counted(count: sp.Expr, noun: str) -> tuple[Text, ...]:
    return (count_text(count), f" {noun}{'s' * (count != 1)}")


def lifetime_words(life: Model) -> str:
    if isinstance(life, Custom):
        return "a lifetime of any law" if not life._has_values else f"the given {life._options[0]}"
    if isinstance(life, ScipyLifetime):
        return f"the lifetime {life._options[0].text}"
    name = family_name(life)
    return "a fixed reliability" if name == "fixed" else f"{'an' if name[0] in 'aeiou' else 'a'} {name} lifetime"


def noun_for(block: Model, parent: Model | None) -> str:
    if not block._is_structure:
        return "type" if isinstance(parent, Mixture) else "part"
    if isinstance(parent, Parallel) and isinstance(block, Series):
        return "branch"
    return "stage" if isinstance(parent, Series) and isinstance(block, Parallel) else "block"


def members_of(block: Model) -> str:
    """What the children are called."""
    inner = [child._children[0] if isinstance(child, Repeat) else child for child in block._children]
    nouns = {noun_for(child, block) for child in inner}
    noun = nouns.pop() if len(nouns) == 1 else "part"
    return noun + ("es" if noun == "branch" else "s")


def rule(block: Model, spares: sp.Expr | None) -> tuple[Text, ...]:
    """What follows the block's subject. ``spares`` is their number, if it is one unit with hot copies."""
    members = members_of(block)
    if block._shares:
        return (
            " uses some parts in more than one place. Conditioning on whether each part works, so that a "
            "shared part counts once, gives",
        )
    if spares is not None:
        return (
            " has ",
            *counted(spares, "hot spare"),
            f", and fails only when {'both' if spares == 1 else 'all its'} units have failed:",
        )
    if isinstance(block, Series):
        return (f" works while all its {members} work:",)
    if isinstance(block, Parallel):
        return (f" fails only when all its {members} have failed:",)
    if isinstance(block, KOutOfN):
        k, n = count_text(block._parameters[0]), count_text(count_of(block._children))
        return (" works while at least ", k, " of its ", n, f" {members} work:")
    if isinstance(block, ConsecutiveKOutOfN):
        k, (kind, circular) = count_text(block._parameters[0]), block._options
        place = f" neighbours in its {'ring' if circular else 'line'}"
        event = (" works while ", k, place, " work") if kind == "G" else (" fails once ", k, place, " have failed")
        return (*event, ". Conditioning on each part in turn gives")
    if isinstance(block, Network):
        _, source, target, _ = block._options
        return (
            f" works while a path of working parts leads from {source} to {target}.",
            " Conditioning on each part in turn gives",
        )
    if isinstance(block, Mixture):
        return (" is of one type, drawn at random, so the types' reliabilities add by their weights:",)
    if isinstance(block, Standby):
        return _standby(block)
    if isinstance(block, Repaired):
        repairs = block._parameters[0]
        return (
            " gets ", *counted(repairs, "minimal repair"), ". A repair leaves its age unchanged, so its "
            "failures form a Poisson process, and it works while they number at most ", count_text(repairs), ":",
        )  # fmt: skip
    if isinstance(block, Share):
        return (" carries the share ", block._parameters[0], " of the hazard:")
    if not isinstance(block, Powered):
        return (" has, by its own rule,",)
    return (" has its hazard multiplied by ", block._parameters[0], ", which raises its reliability to that power:")


def _standby(group: Standby) -> tuple[Text, ...]:
    switch, spares = group._switch, count_of(group._units) - 1
    text: list[Text] = [" has ", *counted(spares, "warm spare" if group._dormant else "cold spare"), "."]
    if group._dormant:
        start = "at the age that has the reliability it has left" if group._options[3] else "as new"
        text.append(f" A spare can fail while it waits; if not, it starts {start}.")
    if switch.probability != 1:
        text += [" A changeover succeeds with probability ", switch.probability, "."]
    if switch.waiting is not None:
        text.append(" The switch ages from the start, and must be alive at a changeover.")
    if switch.in_service is not None:
        text.append(" The switch starts at the changeover, and is in series with the spare.")
    taker = "the spare" if spares == 1 else "a spare"
    return (*text, f" Either the first unit still works, or {taker} took over at an earlier time and still works:")
