"""sympy formulas as functions in any of the arithmetics."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.pycode import MpmathPrinter

from reliq.arithmetic.floats import Floats, Precise
from reliq.errors import ParameterError
from reliq.symbolic.stable import Stable
from reliq.symbolic.symbols import Held

_FLOAT_FUNCTIONS = (Stable, sp.exp, sp.log, sp.gamma, sp.erf, sp.erfc, sp.sin, sp.cos, sp.atan)
_CASES = (sp.Piecewise, sp.functions.elementary.piecewise.ExprCondPair, sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.And, sp.Or)


class _Printer(MpmathPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return f"ratio({expr.p}, {expr.q})"

    _print_Half = _print_Rational

    def _print_Integer(self, expr: sp.Integer) -> str:
        return str(expr.p) if abs(expr.p) < 2**31 else self._print_Rational(expr)

    def _print_Held(self, expr: Held) -> str:
        return str(self._print(expr.args[0]))

    def _print_Function(self, expr: sp.Function) -> str:
        return f"{type(expr).__name__}({', '.join(map(self._print, expr.args))})"

    _print_Stable = _print_log1p = _print_expm1 = _print_Function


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
    """Whether the float arithmetics have every function in the formula."""
    return all(
        node.is_Atom
        or node.is_Add
        or node.is_Mul
        or node.is_Pow
        or isinstance(node, (Held, *_FLOAT_FUNCTIONS, *_CASES))
        for node in sp.preorder_traversal(expr)
    )


@lru_cache(maxsize=2048)
def compiled(formulas: tuple[sp.Expr, ...], arguments: tuple[sp.Basic, ...], arithmetic: Any) -> Callable[..., Any]:
    """A function of arrays that returns one array a formula."""
    # Users' names never reach the generated code.
    safe = [sp.Symbol(f"argument{n}") for n in range(len(arguments))]
    renamed = [formula.xreplace(dict(zip(arguments, safe, strict=True))) for formula in formulas]
    if isinstance(arithmetic, Precise):
        context = arithmetic.context
        names = {name: getattr(context, name) for name in dir(context) if not name.startswith("_")}
        names |= arithmetic.functions
    else:
        names = {name: getattr(arithmetic, name, None) for name in vars(Floats) if not name.startswith("_")}
    for formula in renamed:
        for call in formula.atoms(sp.core.function.AppliedUndef):
            raise ParameterError(f"{call.func} stands for any function, so it has no numerical value.")
    printer = (_Printer if isinstance(arithmetic, Precise) else _ArrayPrinter)(
        {"fully_qualified_modules": False, "inline": True}
    )
    function = sp.lambdify(safe, renamed, modules=[names], printer=printer, cse=True, docstring_limit=0)
    return _elementwise(function, len(safe), len(renamed), arithmetic) if "mpf" in names else function


def _elementwise(function: Any, inputs: int, outputs: int, arithmetic: Precise) -> Callable[..., Any]:
    context = arithmetic.context

    def at_one_point(*point: Any) -> Any:
        try:
            results = [context.convert(result) for result in function(*point)]
        except ZeroDivisionError:
            results = [context.nan] * outputs
        real = [context.nan if context.im(result) else context.re(result) for result in results]
        return tuple(real) if outputs > 1 else real[0]

    mapped = np.frompyfunc(at_one_point, inputs, outputs)
    return mapped if outputs > 1 else lambda *arrays: (mapped(*arrays),)
