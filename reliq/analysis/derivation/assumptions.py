"""What a derivation takes for granted about a model's symbols, as relations and in words."""

from collections import Counter
from collections.abc import Iterator, Sequence

import sympy as sp

from reliq.analysis.derivation.script import Script, in_words
from reliq.model.core.account import ROLE
from reliq.model.core.node import Node
from reliq.model.core.parameters import COUNT, NON_NEGATIVE, POSITIVE, PROBABILITY, TOTAL, Domain
from reliq.model.core.tree import children_of, indices_of, parts_of, walk
from reliq.model.inspection import account_of, are_independent, range_of, requirements_of
from reliq.report.document import Text
from reliq.symbolic.integrals.closed_forms import gathered_sums
from reliq.symbolic.symbols import name_of, t, unknowns


def _parameters(expr: sp.Expr, indices: set[sp.Basic]) -> list[sp.Basic]:
    return sorted(unknowns(expr) - indices - {t}, key=name_of)


def _requirements(model: Node) -> Iterator[tuple[sp.Expr, Domain, Text]]:
    """Each symbolic value, its domain, and what it means."""
    nodes, indices = list(walk(model)), indices_of(model)
    roles = {
        child: {"switch": "switch's ", "dormant": "dormant ", "repair": ""}[role]
        for node in nodes
        for child, role in zip(children_of(node), account_of(node).roles, strict=False)
        if role
    }
    for node in (node for node in nodes if not range_of(node)):
        for label, value, domain in requirements_of(node):
            symbols = _parameters(value, indices)
            meaning = (
                account_of(node).meanings.get(label, label.removeprefix("the ")).replace(ROLE, roles.get(node, ""))
            )
            meaning = meaning.replace("lifetime", "repair time") if roles.get(node) == "" else meaning
            is_product = all(x.as_base_exp()[0] in symbols or x.is_positive for x in sp.Mul.make_args(value))
            if domain is POSITIVE and is_product:
                for x in symbols:
                    is_factor = label == "the factor" or (name_of(x).startswith("rho") and len(symbols) > 1)
                    own = meaning if value.as_base_exp()[0] == x or len(symbols) > 1 else f"a factor in the {meaning}"
                    yield x, domain, "factor of the reduction" if is_factor else own
            elif symbols:
                yield gathered_sums(value) if domain is TOTAL else value, domain, meaning


def _sizes(model: Node) -> Iterator[tuple[sp.Basic, sp.Basic]]:
    """Each symbolic size, with a relation that it obeys."""
    indices = indices_of(model)
    for node in walk(model):
        ranges = list(filter(None, map(range_of, children_of(node))))
        for _, low, high, _ in ranges:
            is_alone = len(ranges) == len(children_of(node)) and high == ranges[-1].high
            relation = high >= low - (not is_alone) if low.is_number else low - 1 <= high
            yield from ((x, relation) for x in _parameters(high, indices))
            if is_alone and not low.is_number:
                yield from ((x, high >= 1) for x in _parameters(high, indices))
        for size, relation in account_of(node).bounds:
            yield from ((x, relation) for x in _parameters(size, indices))


def relations(models: Sequence[Node]) -> list[sp.Basic]:
    found: list[sp.Basic] = []
    for model in models:
        for value, domain, _ in _requirements(model):
            found += [sp.Contains(value, sp.Integers)] * (domain is COUNT) + domain.conditions(value)
        for symbol, relation in _sizes(model):
            found += [sp.Contains(symbol, sp.Integers), relation]
    return [x for x in dict.fromkeys(found) if x is not sp.true]


def _clause(symbols: Sequence[sp.Expr], one: str, many: str) -> list[Text]:
    is_many = len(symbols) > 1
    return [(*in_words(symbols, 12), f" {many if is_many else one}")] if symbols else []


def _told_apart(meanings: Sequence[tuple[sp.Expr, Text]], models: Sequence[Node]) -> Iterator[tuple[sp.Expr, Text]]:
    """Where two symbols would have the same entry in the notation, each also lists its parts, if all have names."""
    uses = Counter(meaning for _, meaning in set(meanings))
    owners: dict[sp.Basic, dict[str, None]] = {}
    for node in (part for model in models for part in parts_of(model)):
        for x in node.free_symbols:
            owners.setdefault(x, {})[node.name or ""] = None
    for x, meaning in meanings:
        names = owners.get(x, {"": None})
        is_ambiguous = uses[meaning] > 1 and str(meaning).endswith("lifetime")
        yield x, (meaning, " of ", *in_words(names, 6)) if is_ambiguous and all(names) else meaning


def introduce(script: Script) -> None:
    """Opens a derivation with what the reader has not been told yet."""
    needs = [need for model in script.models for need in _requirements(model)]
    sizes = [pair for model in script.models for pair in _sizes(model)]
    meanings = [(x, meaning) for x, _, meaning in needs if x.is_Symbol or x.is_Indexed]
    script.notation += [(t, "time"), *_told_apart(meanings, script.models)]
    if all(map(are_independent, script.models)) and script.is_new("independence"):
        script.say("Distinct parts fail independently, and a failed part stays failed.")

    def within(domain: Domain) -> list[sp.Expr]:
        values = dict.fromkeys(x for x, where, _ in needs if where is domain)
        return [script.with_named_variables(x) for x in values if script.is_new((x, domain))]

    wholes = within(COUNT) + [x for x in dict.fromkeys(x for x, _ in sizes) if script.is_new((x, COUNT))]
    bounds = [x for x in dict.fromkeys(x for _, x in sizes) if x.is_Relational and not x.rhs.is_number]
    bounds = [x for x in bounds if script.is_new(x)]
    ranges = filter(None, (range_of(node) for model in script.models for node in walk(model)))
    members = {x.member for x in ranges if x.member != 1}
    sets = sorted({x.args[1] for x in members if x.args[1].is_Symbol and script.is_new(x.args[1])}, key=name_of)
    script.notation += [(x, "set of the indices that are improved") for x in sets]
    clauses = [
        *_clause(within(POSITIVE), "is positive", "are positive"),
        *_clause(within(NON_NEGATIVE), "is not negative", "are not negative"),
        *_clause(within(PROBABILITY), "lies between 0 and 1", "lie between 0 and 1"),
        *[sp.Eq(total, 1, evaluate=False) for total in within(TOTAL)],
        *_clause(wholes, "is a whole number", "are whole numbers"),
        *bounds,
        *_clause(sets, "is a set of indices", "are sets of indices"),
    ]
    if clauses:
        glue = ["Here ", *["; "] * (len(clauses) - 2), "; and " if len(clauses) > 2 else ", and "]
        script.say(*(piece for pair in zip(glue, clauses, strict=False) for piece in pair), ".")
