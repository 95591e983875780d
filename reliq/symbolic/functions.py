"""The functions that a formula may hold, each with its computation in Arb. A new function is one entry."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import sympy as sp
from flint import acb, arb
from sympy.codegen import cfunctions
from sympy.core.function import AppliedUndef

from reliq.arithmetic import balls
from reliq.arithmetic.balls import ONE, ZERO, Imprecise, SingularError, UndefinedError
from reliq.errors import ConvergenceError, LimitError

Computation = Callable[..., arb]
_FLOAT_ERROR, _FLOAT_FLOOR = 2.0**-30, 2.0**-46


def _between(low: float, x: arb, high: float = math.inf, *, poles: bool = False) -> arb:
    """The argument of a function that is real from ``low`` to ``high``, and may have ``poles`` at both."""
    if x < low or x > high:
        raise UndefinedError("The formula is not real: an argument is outside its function's domain.")
    if poles and x in (low, high):
        raise SingularError("The formula is at a pole of one of its functions.")
    return x


def _not(pole: int, x: arb) -> arb:
    if x == pole:
        raise SingularError("The formula is at a pole of one of its functions.")
    return x


def _off_gamma_poles(x: arb) -> arb:
    if x.is_integer() and x <= 0:
        raise SingularError("The formula is at a pole of gamma.")
    return x


def _gamma(x: arb) -> arb:
    return _off_gamma_poles(x).gamma()


def _beta(a: arb, b: arb) -> arb:
    return _gamma(a) * _gamma(b) * (a + b).rgamma()


def _binomial(n: arb, k: arb) -> arb:
    if k.is_integer():
        return ZERO if k < 0 else (n - k + 1).rising(k) / k.fac()
    return _gamma(n + 1) * (k + 1).rgamma() * (n - k + 1).rgamma()


def _polygamma(order: arb, x: arb) -> arb:
    if not (order.is_integer() and order >= 0):
        raise LimitError("reliq computes polygamma at whole orders only.")
    return acb(_off_gamma_poles(x)).polygamma(acb(order)).real


def _harmonic(n: arb, order: arb = ONE) -> arb:
    if n.is_zero():
        return ZERO
    if order == 1:
        return _off_gamma_poles(n + 1).digamma() + arb.const_euler()
    return order.zeta() - order.zeta(_between(0, n + 1, poles=True))


def _incomplete_beta(regularized: bool) -> Computation:
    def between(a: arb, b: arb, low: arb, high: arb) -> arb:
        start, end = (_between(0, x, 1).beta_lower(a, b, regularized) for x in (low, high))
        return end - start

    return between


def _lambert(x: arb, branch: arb = ZERO) -> arb:
    if not (branch == 0 or (branch == -1 and not x > 0)) or x < -(-ONE).exp():
        raise UndefinedError("The formula is not real: Lambert's W has a complex value.")
    return x.lambertw() if branch == 0 else _not(0, x).lambertw(-1)


def _whole(rounded: arb) -> arb:
    if not rounded.is_exact():
        raise Imprecise
    return rounded


_TABLE: dict[type, Computation] = {
    sp.exp: balls.exp,
    sp.log: lambda x, base=None: balls.log(x) if base is None else balls.log(x) / balls.log(_not(1, base)),
    cfunctions.expm1: arb.expm1,
    cfunctions.log1p: lambda x: _between(-1, x, poles=True).log1p(),
    sp.Abs: abs,
    sp.sign: lambda x: arb(balls.sign(x)),
    sp.Heaviside: lambda x, at_zero: (ZERO, at_zero, ONE)[balls.sign(x) + 1],
    sp.Min: lambda *xs: reduce(arb.min, xs),
    sp.Max: lambda *xs: reduce(arb.max, xs),
    sp.floor: lambda x: _whole(x.floor()),
    sp.ceiling: lambda x: _whole(x.ceil()),
    sp.frac: lambda x: x - _whole(x.floor()),
    sp.Mod: lambda x, y: x - y * _whole((x / _not(0, y)).floor()),
    sp.sin: arb.sin,
    sp.cos: arb.cos,
    sp.tan: arb.tan,
    sp.cot: lambda x: _not(0, x).cot(),
    sp.sec: arb.sec,
    sp.csc: lambda x: _not(0, x).csc(),
    sp.sinc: arb.sinc,
    sp.asin: lambda x: _between(-1, x, 1).asin(),
    sp.acos: lambda x: _between(-1, x, 1).acos(),
    sp.atan: arb.atan,
    sp.acot: lambda x: arb.pi() / 2 if x.is_zero() else (1 / x).atan(),
    sp.asec: lambda x: _between(-1, 1 / _not(0, x), 1).acos(),
    sp.acsc: lambda x: _between(-1, 1 / _not(0, x), 1).asin(),
    sp.atan2: arb.atan2,
    sp.sinh: arb.sinh,
    sp.cosh: arb.cosh,
    sp.tanh: arb.tanh,
    sp.coth: lambda x: _not(0, x).coth(),
    sp.sech: arb.sech,
    sp.csch: lambda x: _not(0, x).csch(),
    sp.asinh: arb.asinh,
    sp.acosh: lambda x: _between(1, x).acosh(),
    sp.atanh: lambda x: _between(-1, x, 1, poles=True).atanh(),
    sp.acoth: lambda x: _between(-1, 1 / _not(0, x), 1, poles=True).atanh(),
    sp.asech: lambda x: _between(1, 1 / _not(0, x)).acosh(),
    sp.acsch: lambda x: (1 / _not(0, x)).asinh(),
    sp.gamma: _gamma,
    sp.loggamma: lambda x: _between(0, x, poles=True).lgamma(),
    sp.factorial: lambda n: _gamma(n + 1),
    sp.binomial: _binomial,
    sp.RisingFactorial: arb.rising,
    sp.FallingFactorial: lambda x, k: (x - k + 1).rising(k),
    sp.polygamma: _polygamma,
    sp.harmonic: _harmonic,
    sp.uppergamma: lambda a, x: _between(0, x, poles=a <= 0).gamma_upper(a),
    sp.lowergamma: lambda a, x: _between(0, x, poles=a <= 0).gamma_lower(_off_gamma_poles(a)),
    sp.beta: _beta,
    sp.betainc: _incomplete_beta(regularized=False),
    sp.betainc_regularized: _incomplete_beta(regularized=True),
    sp.erf: arb.erf,
    sp.erfc: arb.erfc,
    sp.erfi: arb.erfi,
    sp.erfinv: lambda x: _between(-1, x, 1, poles=True).erfinv(),
    sp.erfcinv: lambda x: _between(0, x, 2, poles=True).erfcinv(),
    sp.Ei: lambda x: _not(0, x).ei(),
    sp.expint: lambda order, x: _between(0, x, poles=order <= 1).expint(order),
    sp.li: lambda x: _between(0, _not(1, x)).li(),
    sp.Si: arb.si,
    sp.Ci: lambda x: _between(0, x, poles=True).ci(),
    sp.Shi: arb.shi,
    sp.Chi: lambda x: _between(0, x, poles=True).chi(),
    sp.LambertW: _lambert,
    sp.zeta: lambda s, a=ONE: _not(1, s).zeta(_between(0, a, poles=True)),
    sp.polylog: lambda order, x: _between(-math.inf, x, 1, poles=order <= 1).polylog(order),
    sp.besseli: lambda order, x: (x if order.is_integer() else _between(0, x)).bessel_i(order),
    sp.besselj: lambda order, x: (x if order.is_integer() else _between(0, x)).bessel_j(order),
    sp.besselk: lambda order, x: _between(0, x, poles=True).bessel_k(order),
    sp.bessely: lambda order, x: _between(0, x, poles=True).bessel_y(order),
}
_BY_NAME = {kind.__name__: computation for kind, computation in _TABLE.items()}


def computation_of(call: sp.Expr) -> Computation:
    """By the name of its class or of a base, so that reliq's own versions of sympy's functions are found too."""
    for kind in type(call).__mro__:
        if kind.__name__ in _BY_NAME:
            return _BY_NAME[kind.__name__]
    raise LimitError(f"reliq cannot compute {type(call).__name__} to a stated precision.")


def is_implemented(call: sp.Basic) -> bool:
    """Whether it is one specific function that is known in floats only, as a scipy distribution's are."""
    return isinstance(call, AppliedUndef) and hasattr(call, "_imp_")


def implemented_calls(expr: sp.Basic) -> set[sp.Expr]:
    return set(filter(is_implemented, expr.atoms(AppliedUndef)))


def in_floats(call: AppliedUndef) -> Computation:
    """An implemented function, with a generous guess at its error in place of a bound."""
    is_density = call.func.__name__.startswith("f")

    def computation(*arguments: arb) -> arb:
        if min(map(balls.right_bits, arguments)) < 53:
            raise Imprecise
        place = [float(x) for x in arguments]
        with np.errstate(all="ignore"):
            value, beside = (float(call._imp_(*(x * (1 + shift) for x in place))) for shift in (0, 2.0**-48))
        if not math.isfinite(value + beside):
            raise ConvergenceError(f"{call.func.__name__} has no value in floats at {place[-1]:g}.")
        # A tail may have been computed as 1 less the rest. A density is per unit of time.
        floor = _FLOAT_FLOOR / abs(place[-1]) if is_density and place[-1] else _FLOAT_FLOOR
        return arb(value, _FLOAT_ERROR * abs(value) + abs(beside - value) + floor)

    return computation
