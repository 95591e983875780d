"""The probability of a decision diagram, as a polynomial in those of its variables."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from reliq.diagrams.diagram import Diagram
from reliq.symbolic.integrals.chains import TooManyTerms

_MOST_TERMS = 5000
_MOST_WORK = 3_000_000
_BITS = 20
Polynomial = dict[int, Any]
"""From exponents, packed ``_BITS`` apiece, to coefficients."""


def probability(diagram: Diagram, inputs: Sequence[sp.Expr]) -> sp.Expr:
    unknown = list(dict.fromkeys(x for x in inputs if not x.is_Rational))
    if not unknown:
        return _rational(diagram, inputs)
    if diagram.size > _MOST_WORK / 20:
        raise TooManyTerms
    shifts = {x: 1 << _BITS * n for n, x in enumerate(unknown)}
    work = 0

    def step(variable: int, high: Polynomial, low: Polynomial) -> Polynomial:
        nonlocal work
        x = inputs[variable]
        shift, scale = (0, Fraction(x.p, x.q)) if x.is_Rational else (shifts[x], 1)
        result = dict(low)
        for terms, weight in ((high, scale), (low, -scale)):
            for exponents, coefficient in terms.items():
                result[exponents + shift] = result.get(exponents + shift, 0) + weight * coefficient
        result = {exponents: coefficient for exponents, coefficient in result.items() if coefficient}
        work += (len(high) + len(low)) * (1 + len(unknown) // 50 + 10 * x.is_Rational)
        if len(result) > _MOST_TERMS or work > _MOST_WORK:
            raise TooManyTerms
        return result

    def monomial(exponents: int) -> list[sp.Expr]:
        powers = ((x, exponents >> _BITS * n & (1 << _BITS) - 1) for n, x in enumerate(unknown))
        return [x**power for x, power in powers if power]

    terms = diagram.fold({}, {0: 1}, step).items()
    return sp.Add(*[sp.Mul(sp.Rational(c.numerator, c.denominator), *monomial(e)) for e, c in terms])


def _rational(diagram: Diagram, inputs: Sequence[sp.Rational]) -> sp.Rational:
    """In whole numbers over one denominator. A node's children lack its variable, so division is exact."""
    whole = prod(x.q for x in inputs)
    if diagram.size * whole.bit_length() > 5e9:
        raise TooManyTerms
    table = np.zeros(diagram.slots, dtype=object)
    table[1] = whole
    root = diagram.sweep(table, lambda n, high, low: low + (high - low) // inputs[n].q * inputs[n].p)
    return sp.Rational(root, whole)
