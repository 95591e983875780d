"""The Python that ``sympy.lambdify`` writes for a node that it would get wrong by itself."""

from collections.abc import Iterable

import sympy as sp
from sympy.printing.codeprinter import CodePrinter


def call_code(printer: CodePrinter, function: str, arguments: Iterable[str]) -> str:
    """A call to a function of ``reliq.numeric.lambdify.runtime``, which lambdify imports.

    The prefix keeps a user's symbol from hiding the function.
    """
    return f"{printer._module_format(f'reliq.numeric.lambdify.runtime.reliq_{function}')}({', '.join(arguments)})"


def cases_code(printer: CodePrinter, cases: sp.Piecewise) -> str:
    """For arrays. sympy computes every case, though one that is not taken may divide by zero."""

    def test(condition: sp.Basic) -> str:
        if isinstance(condition, sp.And | sp.Or):  # sympy's form cannot mix an array with a number
            return "(" + (" & " if isinstance(condition, sp.And) else " | ").join(map(test, condition.args)) + ")"
        return str(printer._print(condition))

    pairs = (
        f"(lambda: {printer._print(value)}, lambda: {test(condition.to_nnf())})" for value, condition in cases.args
    )
    return call_code(printer, "cases", pairs)
