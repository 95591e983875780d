"""sympy formulas as functions in any of the arithmetics."""

from collections.abc import Callable
from functools import lru_cache, partial

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import MpmathPrinter

from reliq.arithmetic import FLOATS, Arithmetic, Numbers, Precise
from reliq.errors import ParameterError
from reliq.symbolic.functions import FUNCTIONS, Function, entry_of
from reliq.symbolic.symbols import Held
from reliq.symbolic.tidy import rewritten

_CASES = (sp.Piecewise, sp.functions.elementary.piecewise.ExprCondPair, sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.And, sp.Or)


class _Printer(MpmathPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"ratio({expr.p}, {expr.q})"

    _print_Half = _print_Rational

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr.p) if abs(expr.p) < 2**31 else self._print_Rational(expr)

    def _print_Held(self, expr: Held) -> str:
        return str(self._print(expr.args[0]))

    def _print(self, expr: sp.Basic, **options: bool) -> str:
        if entry_of(expr):
            return f"{type(expr).__name__}({', '.join(map(self._print, expr.args))})"
        return str(super()._print(expr, **options))


class _ArrayPrinter(_Printer):
    """Every case is computed, and ``where`` picks among them. Wide numbers have only <."""

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        code = "ratio(0, 1) / 0"
        for value, condition in reversed(expr.args):
            written = f"({self._print(value)}) * ratio(1, 1)"
            code = written if condition is sp.true else f"where({self._print(condition)}, {written}, {code})"
        return code

    def _print_Relational(self, test: sp.Rel) -> str:
        is_strict = isinstance(test, sp.Lt | sp.Gt)
        low, high = (test.lts, test.gts) if is_strict else (test.gts, test.lts)
        return f"({'' if is_strict else '~'}(number({self._print(low)}) < number({self._print(high)})))"

    def _print_And(self, test: sp.Basic) -> str:
        return "(" + (" & " if isinstance(test, sp.And) else " | ").join(map(self._print, test.args)) + ")"

    _print_Or = _print_And


def in_floats(expr: sp.Expr) -> bool:
    """Whether floats compute every function in the formula quickly."""
    return all(
        node.is_Atom or isinstance(node, (sp.Add, sp.Mul, sp.Pow, Held, *_CASES)) or _is_quick(node)
        for node in sp.preorder_traversal(expr)
    )


def _is_quick(call: sp.Basic) -> bool:
    return (entry := entry_of(call)) is not None and entry.floats is not None


def _by_textbook(node: sp.Basic, args: list[sp.Expr]) -> sp.Expr | None:
    return node.textbook(*args) if (entry := entry_of(node)) and entry.ball is None else None


def _names(arithmetic: Arithmetic) -> dict[str, object]:
    """What the generated code calls."""
    if not isinstance(arithmetic, Precise):
        functions = {name: x.in_floats if arithmetic is FLOATS else x.in_wides for name, x in FUNCTIONS.items()}
        own = {name: getattr(arithmetic, name) for name in ("number", "ratio", "where", "sqrt")}
        return {**functions, **own, "pi": np.pi, "e": np.e}
    context = arithmetic.context

    def in_context(entry: Function, *point: mpmath.mpf) -> mpmath.mpf:
        return context.make_mpf(entry.in_mpmath(context.prec, *map(context.mpf, point))._mpf_)

    functions = {name: partial(in_context, entry) for name, entry in FUNCTIONS.items()}
    own = {name: getattr(arithmetic, name) for name in ("ratio", "exp", "log", "expm1", "log1p")}
    return {**functions, **own, "sqrt": context.sqrt, "pi": context.pi, "e": context.e, "mpf": context.mpf}


@lru_cache(maxsize=2048)
def compiled(
    formulas: tuple[sp.Expr, ...], arguments: tuple[sp.Basic, ...], arithmetic: Arithmetic
) -> Callable[..., Numbers]:
    """A function of arrays that returns one array a formula."""
    # Users' names never reach the generated code.
    safe = [sp.Symbol(f"argument{n}") for n in range(len(arguments))]
    renamed = [formula.xreplace(dict(zip(arguments, safe, strict=True))) for formula in formulas]
    for formula in renamed:
        for call in formula.atoms(AppliedUndef):
            raise ParameterError(f"{call.func} stands for any function, so it has no numerical value.")
    write = partial(sp.lambdify, safe, modules=[_names(arithmetic)], cse=True, docstring_limit=0)
    settings = {"fully_qualified_modules": False, "inline": True}
    if not isinstance(arithmetic, Precise):
        return write(renamed, printer=_ArrayPrinter(settings))
    function = write([rewritten(formula, _by_textbook) for formula in renamed], printer=_Printer(settings))
    return _elementwise(function, len(safe), len(renamed), arithmetic)


def _elementwise(
    function: Callable[..., Numbers], inputs: int, outputs: int, arithmetic: Precise
) -> Callable[..., Numbers]:
    context = arithmetic.context

    def at_one_point(*point: Numbers) -> Numbers:
        try:
            results = [context.convert(result) for result in function(*point)]
        except ZeroDivisionError:
            results = [context.nan] * outputs
        real = [context.nan if context.im(result) else context.re(result) for result in results]
        return tuple(real) if outputs > 1 else real[0]

    mapped = np.frompyfunc(at_one_point, inputs, outputs)
    return mapped if outputs > 1 else lambda *arrays: (mapped(*arrays),)
