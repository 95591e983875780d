"""Twins: subclasses of sympy's nodes that mend what sympy gets wrong about them.

Users pass reliq's formulas to plain ``sympy.lambdify``, which writes wrong code for some nodes. The incomplete gamma
function of a negative order, for one, comes out as NaN. A twin writes its own code. It has the name of its original, so
it prints, sorts and hashes alike, and the two are equal. Only formulas that reliq returns hold twins, and sympy itself
is left as it is.

sympy's printers ask a node for its code through ``_numpycode``, ``_pythoncode`` and ``_mpmathcode``. ``call_code``
writes a call to reliq's own version of the function, and ``Held`` wraps a number so that sympy leaves it alone.
"""

import sys
import types
from functools import lru_cache
from types import FrameType
from typing import ClassVar, SupportsIndex

import sympy as sp
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.printer import Printer
from sympy.printing.pycode import SymPyPrinter

from reliq.storage import restore
from reliq.symbolic.code import call_code, cases_code
from reliq.symbolic.functions import FUNCTIONS
from reliq.symbolic.symbols import Held
from reliq.symbolic.tidy import names_in, rewritten

TWINS: dict[type, type["Twin"]] = {}
_LONGEST_BITS = 14_000  # Python refuses to write an integer of over 4,300 digits
SHOWN_DIGITS = 20
_names_in = lru_cache(maxsize=1)(names_in)


def _asked_by_cache(frame: FrameType | None) -> bool:
    """Whether this comparison is sympy's cache looking for a key, for which a twin must differ from its original."""
    while frame is not None and frame.f_code.co_name in ("__eq__", "__ne__"):
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") == "sympy.core.cache"


class Twin(sp.Basic):
    """Listed first among the bases of a twin, with the original last."""

    _original: ClassVar[type]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__name__ == cls.__bases__[-1].__name__:
            cls._original = cls.__bases__[-1]
            TWINS[cls._original] = cls

    @property
    def _holds_more_than_its_arguments(self) -> bool:
        """Then it must not be rebuilt from them."""
        return False

    @staticmethod
    def _is_needed(node: sp.Basic, formula: sp.Expr) -> bool:
        """Whether the original would go wrong in this formula."""
        return True

    def __eq__(self, other: object) -> bool:
        if type(other) is not self._original:
            return super().__eq__(other)
        # sympy's cache would answer a question about a twin with a formula that it built from the original.
        return self._hashable_content() == other._hashable_content() and not _asked_by_cache(sys._getframe())  # type: ignore[attr-defined]

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
        return restore, ("twin_of", self._original, *self.__getnewargs__())

    def __hash__(self) -> int:
        return super().__hash__()

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Basic | None:
        return new if self == old else super()._eval_subs(old, new)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        slope = super()._eval_derivative(symbol)
        return slope if slope is None else twinned(slope)

    def _as_original(self, printer: Printer) -> str:
        return str(printer._print(_rebuilt(self._original, self.args)))

    def _numpycode(self, printer: CodePrinter) -> str:
        return call_code(printer, type(self).__name__, map(printer._print, self.args))

    def _pythoncode(self, printer: CodePrinter) -> str:
        return self._as_original(printer) if isinstance(printer, SymPyPrinter) else self._numpycode(printer)


class _Special(Twin):
    """A special function. It stays a twin when values turn it into another, as Gamma(0, x) into E1(x)."""

    def __new__(cls, *args: sp.Basic, **options: bool) -> sp.Expr:
        built = super().__new__(cls, *args, **options)
        return built if isinstance(built, cls) else twinned(built)


class harmonic(_Special, sp.harmonic):
    def _mpmathcode(self, printer: CodePrinter) -> str:
        if len(self.args) == 1:
            return self._as_original(printer)
        count, order = self.args
        zeta = printer._module_format("mpmath.zeta")
        return f"({zeta}({printer._print(order)}) - {zeta}({printer._print(order)}, {printer._print(count + 1)}))"


class meijerg(Twin, sp.meijerg):
    """It is in the derivative of an incomplete gamma function by its shape. scipy has none."""

    def _numpycode(self, printer: CodePrinter) -> str:
        def listed(groups: sp.Tuple) -> str:
            return "[" + ", ".join(f"[{', '.join(map(printer._print, group))}]" for group in groups) + "]"

        return call_code(printer, "meijerg", [*map(listed, self.args[:2]), printer._print(self.args[2])])


class gamma(_Special, sp.gamma):
    """Needed only beside a parameter named gamma, which would hide the function."""

    @staticmethod
    def _is_needed(node: sp.Basic, formula: sp.Expr) -> bool:
        return "gamma" in _names_in(formula)

    def _mpmathcode(self, printer: CodePrinter) -> str:
        return f"{printer._module_format('mpmath.factorial')}({printer._print(self.args[0] - 1)})"


for _entry in FUNCTIONS.values():
    if _entry.needs_twin and _entry.symbolic not in TWINS:
        types.new_class(_entry.name, (_Special, _entry.symbolic))


class Piecewise(Twin, sp.Piecewise):
    def _numpycode(self, printer: CodePrinter) -> str:
        return cases_code(printer, self)

    def _pythoncode(self, printer: CodePrinter) -> str:
        return self._as_original(printer)


class _Long(Twin):
    """An exact number with too many digits to write. It shows as a decimal."""

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self.evalf(SHOWN_DIGITS))

    _latex = _pretty = _sympystr

    def _sympyrepr(self, printer: Printer) -> str:
        return f"Rational({self.p:#x}, {self.q:#x})"

    def _numpycode(self, printer: CodePrinter) -> str:
        return f"({self.p:#x}/{self.q:#x})"

    _pythoncode = _numpycode

    def _mpmathcode(self, printer: CodePrinter) -> str:
        return "({0}({1:#x})/{0}({2:#x}))".format(printer._module_format("mpmath.mpf"), self.p, self.q)


class Rational(_Long, sp.Rational):
    pass


class Integer(_Long, sp.Integer):
    pass


def is_long(number: sp.Basic) -> bool:
    """Whether this is an exact number with too many digits to write."""
    return bool(number.is_Rational and max(number.p.bit_length(), number.q.bit_length()) > _LONGEST_BITS)


def _long(number: sp.Rational) -> sp.Rational:
    return Integer(number.p) if number.q == 1 else Rational(number.p, number.q)


def _rebuilt(kind: type, args: tuple[sp.Basic, ...] | list[sp.Basic]) -> sp.Basic:
    """With nothing worked out again, so that it equals the node that it replaces."""
    can_hold = issubclass(kind, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Rel) and not issubclass(
        kind, sp.meijerg | sp.hyper | sp.betainc | sp.betainc_regularized
    )
    return kind(*args, evaluate=False) if can_hold else kind(*args)


def _is_algebra(node: sp.Basic) -> bool:
    """Whether it is only sums, products and powers of symbols and short numbers, which need no twins."""
    if type(node) in (sp.Add, sp.Mul, sp.Pow):
        return all(map(_is_algebra, node.args))
    return not node.args and not is_long(node)


def twinned(expr: sp.Expr) -> sp.Expr:
    """The same formula, with twins in place of their originals."""
    if expr.is_Atom:
        return _long(expr) if is_long(expr) else expr
    if _is_algebra(expr):
        return expr

    def rule(node: sp.Basic, args: list[sp.Basic]) -> sp.Basic:
        if not args:
            # Held, or the first product would make an ordinary number of it again.
            return sp.sign(node) * Held(_long(abs(node))) if is_long(node) else node
        if isinstance(node, Held):
            return Held(_long(node.args[0])) if is_long(node.args[0]) else node
        if isinstance(node, Twin) and node._holds_more_than_its_arguments:
            return node
        twin = TWINS.get(node.func)
        kind = twin if twin is not None and twin._is_needed(node, expr) else node.func
        if tuple(args) != node.args:
            return kind(*args)
        if kind is node.func and not any(id(new) in rebuilt for new in args):
            return node
        node = _rebuilt(kind, args)
        rebuilt.add(id(node))
        return node

    rebuilt: set[int] = set()  # by identity, since each equals the node that it replaces
    return rewritten(expr, rule)
