"""Common-cause groups, by the formulas of the Open-PSA standard. They split a member's probability, not its hazard."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

import sympy as sp

from reliq.errors import LimitError
from reliq.formats.fault_tree import MOST_EVENTS
from reliq.formats.open_psa.definitions import attribute, inside, only, refuse
from reliq.formats.open_psa.operations import Repaired, lifetime_of
from reliq.formats.open_psa.xml_tree import Element
from reliq.model.base import Model
from reliq.model.blocks.mixture import Mixture
from reliq.model.lifetimes.fixed import Fixed

Factors = dict[int, sp.Expr]
"""By the number of members that fail together."""


def _beta(factors: Factors, n: int) -> Factors:
    return {1: 1 - factors[n], n: factors[n]}


def _greek(factors: Factors, n: int) -> Factors:
    reach = {k: sp.Mul(*(factors[j] for j in range(2, k + 1))) for k in range(1, max(factors) + 1)}
    return {k: chance * (1 - factors.get(k + 1, 0)) / comb(n - 1, k - 1) for k, chance in reach.items()}


def _alpha(factors: Factors, n: int) -> Factors:
    total = sum(k * factor for k, factor in factors.items())
    return {k: k * factor / total / comb(n - 1, k - 1) for k, factor in factors.items()}


_MODELS: dict[str, Callable[[Factors, int], Factors]] = {
    "beta-factor": _beta,
    "MGL": _greek,
    "alpha-factor": _alpha,
    "phi-factor": lambda factors, n: factors,
}


def _factors(group: Element, listed: Sequence[Element], n: int, value: Callable[[Element], sp.Expr]) -> Factors:
    model, factors = attribute(group, "model"), {}
    first = {"beta-factor": n, "MGL": 2}.get(model, 1)
    for position, factor in enumerate(listed, first):
        level, chance = factor.attributes.get("level", str(position)), value(only(factor))
        if factor.tag != "factor" or not (chance.is_Rational and 0 <= chance <= 1):
            factor.place.fail(
                f"a common-cause group takes a <factor> from 0 to 1, and this is <{factor.tag}> {chance}."
            )
        factors[level] = chance
    levels = range(first, first + len(listed))
    if not listed or levels[-1] > n or set(factors) != set(map(str, levels)):
        given = ", ".join(factors) or "none"
        group.place.fail(
            f"a {model} group of {n} needs a factor for each level from {first} to {n} at most, and has {given}."
        )
    total = sum(factors.values())
    if (model == "alpha-factor" and total == 0) or (model == "phi-factor" and abs(total - 1) > sp.Rational(1, 10**4)):
        group.place.fail(f"the factors of a {model} group should add up to 1, but they give {float(total):g}.")
    return {level: factors[str(level)] for level in levels}


def causes_of(group: Element, members: Sequence[str], value: Callable[[Element], sp.Expr]) -> dict[str, list[Model]]:
    """For each member, the events that fail it. One that fails A and B together is named "[A B]"."""
    name, model, parts = attribute(group, "name"), attribute(group, "model"), {x.tag: x for x in inside(group)}
    if model not in _MODELS:
        group.place.fail(f"{name!r} has the model {model!r}. reliq reads {', '.join(_MODELS)}.")
    if len(parts) != 3 or len(inside(group)) != 3 or not {"members", "distribution"} < set(parts) or len(members) < 2:
        group.place.fail(f"{name!r} needs two or more <members>, one <distribution>, and its <factors>.")
    for stray in (x for x in inside(parts.pop("members")) if x.tag != "basic-event"):
        refuse(stray, "The members of a group are basic events.")
    whole, (listed,) = value(only(parts.pop("distribution"))), parts.values()
    factors = _factors(group, inside(listed) if listed.tag == "factors" else [listed], len(members), value)
    shares = {k: share for k, share in _MODELS[model](factors, len(members)).items() if share != 0 or k == 1}
    if sum(comb(len(members), k) for k in shares) > MOST_EVENTS:
        raise LimitError(f"{group.place}: {name!r} has over {MOST_EVENTS:,} common causes, which is the limit.")
    if whole.has(Repaired):
        group.place.fail(f"{name!r} has a <GLM> as its distribution, and a share of that is no repairable part.")
    causes: dict[str, list[Model]] = {member: [] for member in members}
    with group.place.building(name):
        life = lifetime_of(whole)
        for k, share in shares.items():
            own = (
                Fixed(unreliability=share * whole) if whole.is_number else Mixture([life, Fixed(1)], [share, 1 - share])
            )
            for together in combinations(members, k):
                cause = own.named(f"[{' '.join(together)}]")
                for member in together:
                    causes[member].append(cause)
    return causes
