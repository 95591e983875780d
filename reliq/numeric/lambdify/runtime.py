"""What the code that ``sympy.lambdify`` writes for reliq's formulas calls.

sympy's own code for an integral or a sum is slow or wrong, so ``code`` writes a call to a ``Lambdified`` in its place.
lambdify can be handed no object, only the name of something to import. So the object waits in ``_WAITING`` under a
new name, and this module's ``__getattr__`` gives it out when lambdify imports that name.

A call first writes out the sums at the *sizes* given, such as the n of a sum from 1 to n. A *family* is an indexed
symbol such as p[i], given as a list or a dict. The other arguments are broadcast and flattened, and a *row* is one
position in those arrays. Floats are tried on all rows at once (``formula_curves``). Each row that they leave as NaN is
then computed by itself, in Arb's interval arithmetic.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import lru_cache
from itertools import count
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.function import AppliedUndef
from sympy.printing.codeprinter import CodePrinter

from reliq.arithmetic import Array, precise
from reliq.arithmetic.balls import SingularError, UndefinedError
from reliq.errors import ConvergenceError, ParameterError
from reliq.numeric.lambdify.formula_curves import (
    Floats,
    Functions,
    Point,
    call_at,
    formula_at,
    integral_curve,
    outermost,
    row_count,
)
from reliq.numeric.precise.evaluate import evaluate
from reliq.numeric.precise.rational import as_fraction
from reliq.symbolic.code import call_code
from reliq.symbolic.functions import FUNCTIONS
from reliq.symbolic.functions.stable import gamma_upper
from reliq.symbolic.sizes import unroll
from reliq.symbolic.symbols import Member, name_of, unknowns
from reliq.symbolic.tidy import substitute

Orders = list[list[ArrayLike]]
_WAITING: dict[str, "Lambdified"] = {}
_NUMBERS = count()
_SHORT_STEPS = (sp.Rational(1, 10**400), sp.Rational(1, 10**800))


def __getattr__(name: str) -> Callable[..., Array]:
    """A special function, or a formula. lambdify imports a formula once, and it then lives as long as the function."""
    if name in _WAITING:
        return _WAITING.pop(name)
    if name.startswith("reliq_") and (entry := FUNCTIONS.get(name.removeprefix("reliq_"))):
        return entry.in_floats
    if name.startswith("reliq_precise_") and (own := FUNCTIONS.get(name.removeprefix("reliq_precise_"))):
        return lambda *point: own.in_mpmath(mpmath.mp.prec, *map(mpmath.mpf, point))
    raise AttributeError(name)


def code(printer: CodePrinter, node: sp.Expr, *, in_mpmath: bool) -> str:
    name, computed = f"formula_{next(_NUMBERS)}", Lambdified(node, in_mpmath=in_mpmath)
    _WAITING[f"reliq_{name}"] = computed
    # A function is looked up late, since an integral's source may not need it.
    functions = [f"lambda *x: {function.__name__}(*x)" for function in computed.functions]
    return call_code(printer, name, [*map(printer._print, computed.symbols), *functions])


def _exact(value: Any) -> sp.Expr:
    return sp.sympify(value) if abs(value) == np.inf else sp.Rational(*as_fraction(value, "A value").as_integer_ratio())


def _entries(name: str, family: Any) -> Iterator[tuple[str, Any]]:
    """An indexed family's values by name, as Python would index it."""
    for key, value in family.items() if isinstance(family, Mapping) else enumerate(family):
        entry = name + (",".join(map(str, key)) if isinstance(key, tuple) else str(key))
        yield entry, value
        if isinstance(value, Mapping) or np.ndim(value):
            yield from _entries(f"{entry},", value)


def _finite_ranges(expr: sp.Expr) -> list[tuple[sp.Expr, ...]]:
    """The two limits of each sum or product that has an end."""
    return [(low, high) for x in expr.atoms(sp.Sum, sp.Product) for _, low, high in x.limits if high != sp.oo]


def _poisson_sum(node: sp.Sum) -> sp.Expr:
    """The Erlang law's sum as one function, since its terms overflow."""
    (k, low, high), *others = node.limits
    ratio = node.function.xreplace({k: sp.S.One}) / node.function.xreplace({k: sp.S.Zero})
    if others or low != 0 or not node.function.has(sp.factorial(k)):
        return node
    if node.function != sp.exp(-ratio) * ratio**k / sp.factorial(k):
        return node
    return gamma_upper(high + 1, ratio)


@lru_cache(maxsize=128)
def _sized(node: sp.Expr, sizes: tuple[tuple[str, sp.Basic], ...]) -> sp.Expr:
    return unroll(node.replace(lambda x: isinstance(x, sp.Sum), _poisson_sum), dict(sizes))


class Lambdified:
    """An integral, sum or product as a function of its symbols, and then of its undefined functions."""

    def __init__(self, node: sp.Expr, *, in_mpmath: bool) -> None:
        self._node, self._in_mpmath = node, in_mpmath
        self._families = {entry.base.label for entry in node.atoms(sp.Indexed)}
        self.symbols = sorted(
            {x for x in node.free_symbols if x.is_Symbol and not x.is_Indexed} | self._families, key=str
        )
        self.functions = sorted({call.func for call in node.atoms(AppliedUndef)}, key=str)
        places = _finite_ranges(node)
        places += [x.indices for x in node.atoms(sp.Indexed)] + [x.args for x in node.atoms(Member)]
        self._sizes = {x.base.label if x.is_Indexed else x for place in places for x in unknowns(sp.Tuple(*place))}

    def _by_name(self, given: Sequence[Any]) -> tuple[dict[str, Any], dict[str, sp.Basic]]:
        """The value of each symbol and each entry of a family, and again those that are sizes or sets."""
        values: dict[str, Any] = {}
        sizes: dict[str, sp.Basic] = {}
        for symbol, value in zip(self.symbols, given, strict=False):
            named = dict(_entries(f"{symbol.name}_", value)) if symbol in self._families else {symbol.name: value}
            values |= named
            if symbol not in self._sizes:
                continue
            for name, size in named.items():
                if isinstance(size, Set):
                    sizes[name] = sp.FiniteSet(*size)
                elif size is not None and not np.ndim(size):
                    sizes[name] = _exact(size)
        return values, sizes

    def __call__(self, *given: Any) -> Any:
        values, sizes = self._by_name(given)
        expr = _sized(self._node, tuple(sizes.items())) if self._node.has(sp.Sum, sp.Product) else self._node
        if _finite_ranges(expr):
            raise ParameterError("Each size in a formula must be one whole number.")
        symbols = sorted(unknowns(expr), key=name_of)
        for symbol in (x for x in symbols if name_of(x) not in values):
            raise ParameterError(f"There is no value for {symbol}. A list counts from 0; give a dict by index.")
        numbers = [values[name_of(symbol)] for symbol in symbols]
        if self._in_mpmath:
            point = dict(zip(symbols, map(_exact, numbers), strict=True))
            return mpmath.mpf(_at_one_point(expr, point, mpmath.mp.dps))
        arrays = np.broadcast_arrays(*[np.asarray(x, dtype=float) for x in numbers])
        functions = tuple(zip(self.functions, given[len(self.symbols) :], strict=False))
        with np.errstate(all="ignore"):
            flat = _values(expr, dict(zip(symbols, map(np.ravel, arrays), strict=True)), functions)
        return flat.reshape(arrays[0].shape if arrays else ())[()]


def _from_source(expr: sp.Expr, point: Mapping[sp.Basic, sp.Expr], bits: int) -> mpmath.mpf | None:
    """An integral that came from a model may have a quicker way to its value; see ``nodes``."""
    return expr.from_source(tuple(point.items()), bits) if hasattr(expr, "from_source") else None


def _at_one_point(expr: sp.Expr, point: Mapping[sp.Basic, sp.Expr], digits: int) -> mpmath.mpf:
    """Slow, but for any formula."""
    if (value := _from_source(expr, point, int(digits * 3.33) + 4)) is not None:
        return value
    values = {name_of(symbol): value for symbol, value in point.items()}
    try:
        return evaluate(expr, values, digits=digits)
    except SingularError:
        return _just_after(expr, values, digits) if "t" in values else np.nan
    except UndefinedError:  # as in a case that is not taken
        return np.nan


def _just_after(expr: sp.Expr, values: Mapping[str, sp.Expr], digits: int) -> mpmath.mpf:
    """The limit from later times, as where a lognormal life starts. NaN unless two very short steps agree on it."""
    try:
        near, nearer = (evaluate(expr, {**values, "t": values["t"] + step}, digits=digits) for step in _SHORT_STEPS)
    except (UndefinedError, ConvergenceError):
        return np.nan
    return nearer if float(near) - float(nearer) == 0 else np.nan  # which two infinities do not


def _row(point: Point, row: int) -> dict[sp.Basic, sp.Expr]:
    return {symbol: _exact(float(values[row])) for symbol, values in point.items()}


def _values(expr: sp.Expr, point: Point, functions: Functions) -> Floats:
    size = row_count(point)
    if isinstance(expr, sp.Integral):
        values = _integrals(expr, point, functions, size)
    else:
        known = dict(point) or {sp.Dummy(): np.ones(1)}
        for node in outermost(expr, sp.Integral, AppliedUndef):
            own = {symbol: point[symbol] for symbol in unknowns(node)}
            is_call = isinstance(node, AppliedUndef)
            inner = call_at(dict(functions)[node.func], node, own) if is_call else _values(node, own, functions)
            known[node] = np.broadcast_to(inner, size)
        try:
            values = formula_at(expr, known).floats() if point or len(known) > 1 else np.full(1, np.nan)
        except ArithmeticError:
            values = np.full(size, np.nan)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not any(np.isnan(x[row]) for x in point.values()):
            values[row] = _at_one_point(expr, _row(point, row), 15)
    return values


@lru_cache(maxsize=256)
def _definite(integral: sp.Integral) -> Floats:
    """One with no symbols left. The formula of a chain may hold it in hundreds of places."""
    return integral_curve(integral, ())({}).floats()


def _integrals(integral: sp.Integral, point: Point, functions: Functions, size: int) -> Floats:
    """Rows that differ only in the upper limit are done together. NaN where floats will not do."""
    _, low, high = integral.limits[-1]
    times = [x for x in high.free_symbols if x.name == "t" or len(high.free_symbols) == 1] if low.is_number else []
    fixed = {symbol: values for symbol, values in point.items() if symbol not in times}
    groups: dict[tuple[float, ...], list[int]] = {}
    for row in range(size):
        groups.setdefault(tuple(values[row] for values in fixed.values()), []).append(row)
    results = np.full(size, np.nan)
    for rows in (rows for key, rows in groups.items() if not np.isnan(key).any()):
        values = _row(fixed, rows[0])
        if not times and (value := _from_source(integral, values, 53)) is not None:
            results[rows] = float(value)
            continue
        floats = {number: _exact(float(number)) for number in integral.atoms(sp.Float)}
        try:
            own = substitute(integral, values | floats)
            if times or functions:
                results[rows] = integral_curve(own, functions)({time: point[time][rows] for time in times}).floats()
            else:
                results[rows] = _definite(own)
        except (ArithmeticError, ConvergenceError):
            continue
    return results


def reliq_cases(*cases: tuple[Callable[[], ArrayLike], Callable[[], ArrayLike]]) -> Floats:
    """The value of the first case that applies. A case that applies nowhere is not computed."""
    result, is_open = np.array(np.nan), np.array(True)
    with np.errstate(all="ignore"):
        for value, condition in cases:
            taken = is_open & condition()
            result = np.where(taken, value() if taken.any() else np.nan, result)
            is_open = is_open & ~taken
            if not is_open.any():
                break
    return result[()]


def reliq_meijerg(above: Orders, below: Orders, x: ArrayLike) -> Floats:
    groups, context = (*above, *below), precise(20).context

    def at(x: float, *orders: float) -> float:
        each = map(float, orders)
        a, b, c, d = ([next(each) for _ in group] for group in groups)
        return float(context.re(context.meijerg([a, b], [c, d], float(x))))

    return np.vectorize(at)(x, *[order for group in groups for order in group])[()]
