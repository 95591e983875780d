"""The state of one pass over a formula, and the rules of the grammar that its parts call back."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import sympy as sp

from reliq.notation.operations import Operations
from reliq.notation.source import Cursor, Source, Token, split


@dataclass
class Usage:
    """How each name was used, since one use can settle another: r(t) makes r(t - y) a call."""

    called: dict[str, Token] = field(default_factory=dict)
    alone: dict[str, Token] = field(default_factory=dict)
    multiplied: set[str] = field(default_factory=set)
    doubtful: dict[str, Token] = field(default_factory=dict)


@dataclass
class Range:
    index: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    indicator: sp.Expr = sp.S.One
    skipped: sp.Expr | None = None


class Pass(ABC):
    """``known_calls`` are the functions that an earlier pass found."""

    def __init__(self, source: Source, known_calls: Collection[str] = ()) -> None:
        self.source = source
        self.known_calls = known_calls
        self.operations = Operations(source)
        self.usage = Usage()
        self.bound: dict[str, Range] = {}
        self.closed_indices: set[str] = set()
        self.integrals = 0
        self._stranded: set[str] = set()

    @abstractmethod
    def read(self, tokens: Sequence[Token], end: int) -> sp.Expr: ...

    @abstractmethod
    def factors(self, cursor: Cursor) -> list[tuple[sp.Expr, bool]]: ...

    @abstractmethod
    def factor(self, cursor: Cursor) -> sp.Expr: ...

    @abstractmethod
    def starts_factor(self, token: Token) -> bool: ...

    def inside(self, group: Token) -> sp.Expr:
        return self.read(group.items, group.end - 1)

    def arguments(self, bracket: Token) -> list[sp.Expr]:
        return [self.read(part, bracket.end - 1) for part in split(bracket.items, ",", ";")]

    def term(self, cursor: Cursor) -> sp.Expr:
        return sp.Mul(*(value for value, _ in self.factors(cursor)))

    def check_index_in_reach(self, name: Token, subscript: str) -> None:
        if subscript in self._stranded:
            self.source.fail(
                name,
                f"the subscript {subscript} is outside the sum or product over {subscript}, which ends with "
                "its term. A bracket is missing or misplaced.",
            )
