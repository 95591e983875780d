"""Conventions that authors often keep without saying so, or say only in words. A finding must survive them all."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, islice

import sympy as sp

from reliq.verification.manuscript.agreement import Check, not_checked

Reading = Callable[[sp.Expr], sp.Expr]
_CHANCES = frozenset("pqwRQFAU")


def _gamma_as(printed: type, meant: type, is_share: bool, formula: sp.Expr) -> sp.Expr:
    return formula.replace(printed, lambda a, x: meant(a, x) / sp.gamma(a) ** int(is_share))


def _conventions(formulas: sp.Basic) -> Iterator[tuple[str, Reading]]:
    plain = formulas.free_symbols - {x.base.label for x in formulas.atoms(sp.Indexed)}
    chances = sorted((x for x in plain if x.is_Symbol and x.name.split("_")[0] in _CHANCES), key=str)
    for first, second in islice(combinations(chances, 2), 6):
        yield f"{first} + {second} = 1", partial(lambda values, x: x.xreplace(values), {second: 1 - first})
    kinds = {sp.lowergamma: "lower", sp.uppergamma: "upper"}
    for printed in filter(formulas.has, kinds):
        for meant, is_share in ((x, y) for x in kinds for y in (False, True) if y or x is not printed):
            words = f"the incomplete gamma function is the {'regularised ' * is_share}{kinds[meant]} one"
            yield words, partial(_gamma_as, printed, meant, is_share)


def under_any_convention(check: Callable[[Reading], Check], *formulas: sp.Expr) -> Check:
    """``check`` reads the formulas in the way that it is given."""
    found = check(lambda formula: formula)
    for words, reading in _conventions(sp.Tuple(*formulas)) if found.status == "refuted" else ():
        if check(reading).holds:
            return not_checked(f"It holds only if {words}.")
    return found
