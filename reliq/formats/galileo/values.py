"""A value in a Galileo file: a number, or arithmetic on numbers and parameters. It is parsed, and never run."""

import ast
import operator
import re
from collections.abc import Callable, Collection

import sympy as sp

from reliq.errors import suggestion
from reliq.formats.fault_tree import Place
from reliq.formats.numbers import not_a_number, number_in

_OPERAND = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*")
_OPERATORS: dict[type, Callable[..., sp.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_LONGEST, _HIGHEST_POWER = 200, 20


def value_in(text: str, parameters: Collection[str], place: Place) -> sp.Expr:
    if (number := number_in(text)) is not None:
        return number
    operands = iter(_OPERAND.findall(text))

    def operand() -> sp.Expr:
        word = next(operands)
        if (number := number_in(word)) is None and word not in parameters:
            hint = suggestion(word, parameters) if parameters else f"For a symbol, declare it: param {word[:40]};"
            place.fail(f"{word[:40]!r} is neither a number nor a parameter. {hint}")
        return sp.Symbol(word) if number is None else number

    def evaluated(node: ast.expr, may_raise: bool = True) -> sp.Expr:
        match node:
            case ast.Name(id="x"):
                return operand()
            case ast.UnaryOp(sign, inner) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](evaluated(inner, may_raise))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](evaluated(left, may_raise), evaluated(right, may_raise))
            case ast.BinOp(left, ast.Pow(), right) if may_raise:
                base, exponent = evaluated(left, False), evaluated(right, False)
                if exponent.is_Integer and abs(exponent) <= _HIGHEST_POWER:
                    return base**exponent
        raise SyntaxError

    try:
        shape = _OPERAND.sub(" x ", text).replace("^", "**").strip()
        if len(text) > _LONGEST or not re.fullmatch(r"[-+*/()x ]+", shape):
            raise SyntaxError
        value = evaluated(ast.parse(shape, mode="eval").body)
    except SyntaxError:
        place.fail(not_a_number(text))
    return place.fail(f"{text!r} divides by 0.") if value.has(sp.zoo, sp.nan) else value
