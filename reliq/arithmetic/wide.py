"""Arrays of floats that neither underflow nor overflow.

A reliability of exp(-5000) is 0 in float64, and its hazard is then 0/0. A ``Wide`` number keeps its exponent in floats
of its own, beside a mantissa that is always 0, not finite, or from 1/2 to 1 in size. It has the 16 digits of a float.
"""

import numpy as np

from reliq.arithmetic.protocol import Array, Index, Numbers

LN2 = float(np.log(2))
_EXP_RANGE = 700.0
"""A float holds exp(x) for x up to this size."""
_LEAST_RATIO = 1e-300
_LEAST_HELD, _MOST_HELD = 1e-280, 1e300


class Wide:
    """``mantissa * 2**binary * exp(decay)``, elementwise.

    ``decay`` takes only exponents too negative for a float. It is kept apart so that it cancels
    exactly in a ratio such as density / reliability, however large it is.
    """

    __slots__ = ("mantissa", "binary", "decay")
    __array_ufunc__ = None  # so that numpy leaves ``array * wide`` to ``__rmul__``

    def __init__(self, mantissa: Numbers, binary: Numbers = None, decay: Numbers = 0.0) -> None:
        self.mantissa, shift = np.frexp(np.asarray(mantissa, dtype=float))
        self.binary = shift.astype(float) if binary is None else binary + shift
        self.decay = decay

    @staticmethod
    def of(x: Numbers) -> "Wide":
        return x if isinstance(x, Wide) else Wide(x)

    @staticmethod
    def exp(x: Numbers) -> "Wide":
        finite = np.isfinite(x)
        low, high = finite & (x < -_EXP_RANGE), finite & (x > _EXP_RANGE)
        if not (low.any() or high.any()):
            return Wide(np.exp(x))
        binary = np.where(high, np.floor(x / LN2), 0.0)
        decay = np.where(low, x, 0.0)
        return Wide(np.exp(np.where(high, np.clip(x - binary * LN2, 0, 1), x - decay)), binary, decay)

    @staticmethod
    def where(condition: Array, yes: Numbers, no: Numbers) -> "Wide":
        pairs = zip(Wide.of(yes)._fields(), Wide.of(no)._fields(), strict=True)
        return Wide(*[np.where(condition, a, b) for a, b in pairs])

    def _fields(self) -> tuple[Numbers, Numbers, Numbers]:
        return self.mantissa, self.binary, self.decay

    def spread(self, shape: tuple[int, ...]) -> "Wide":
        """A writable copy, broadcast to the shape."""
        return Wide(*[np.array(np.broadcast_to(field, shape), dtype=float) for field in self._fields()])

    def reshape(self, shape: tuple[int, ...]) -> "Wide":
        return Wide(*[field.reshape(shape) for field in np.broadcast_arrays(*self._fields())])

    def log(self) -> Array:
        """The natural logarithm of the magnitude, as floats."""
        return np.log(np.abs(self.mantissa)) + self.binary * LN2 + self.decay

    def log_of_product(self, factor: Numbers) -> Array:
        """``(self * factor).log()`` for a float factor, without normalising the product."""
        mantissa, binary = np.frexp(factor)
        return np.log(np.abs(self.mantissa * mantissa)) + (self.binary + binary) * LN2 + self.decay

    def floats(self) -> Array:
        exact = np.ldexp(self.mantissa, np.clip(self.binary, -5000, 5000).astype(int))
        if not np.any(self.decay):
            return exact
        return np.where(self.decay == 0, exact, np.sign(self.mantissa) * np.exp(self.log()))

    def __getitem__(self, index: Index) -> "Wide":
        return Wide(*[field[index] for field in np.broadcast_arrays(*self._fields())])

    def __setitem__(self, index: Index, value: "Wide") -> None:
        self.mantissa[index], self.binary[index], self.decay[index] = Wide.of(value)._fields()

    def __neg__(self) -> "Wide":
        return Wide(-self.mantissa, self.binary, self.decay)

    def __abs__(self) -> "Wide":
        return Wide(np.abs(self.mantissa), self.binary, self.decay)

    def __mul__(self, other: Numbers) -> "Wide":
        other = Wide.of(other)
        mantissa, decay = self.mantissa * other.mantissa, self.decay + other.decay
        if np.any(is_lost := decay == -np.inf):  # too small even for a logarithm, and two such could not be added
            mantissa, decay = np.where(is_lost, 0.0, mantissa), np.where(is_lost, 0.0, decay)
        return Wide(mantissa, self.binary + other.binary, decay)

    __rmul__ = __mul__

    def __truediv__(self, other: Numbers) -> "Wide":
        other = Wide.of(other)
        return Wide(self.mantissa / other.mantissa, self.binary - other.binary, self.decay - other.decay)

    def __rtruediv__(self, other: Numbers) -> "Wide":
        return Wide.of(other) / self

    def __add__(self, other: Numbers) -> "Wide":
        """The term with the larger exponent keeps it, and the other's mantissa is scaled down to match."""
        other = Wide.of(other)
        binary, decay = self.binary - other.binary, self.decay - other.decay
        lead = binary * LN2 + decay
        leads = (other.mantissa == 0) | ((lead >= 0) & (self.mantissa != 0))
        ratio = np.where(decay == 0, np.exp2(-np.abs(binary)), np.exp(-np.abs(lead)))
        ratio = np.maximum(ratio, _LEAST_RATIO)  # not 0, which would make NaN of an infinite term
        mantissa = np.where(leads, self.mantissa + other.mantissa * ratio, other.mantissa + self.mantissa * ratio)
        return Wide(mantissa, np.where(leads, self.binary, other.binary), np.where(leads, self.decay, other.decay))

    __radd__ = __add__

    def __sub__(self, other: Numbers) -> "Wide":
        return self + -Wide.of(other)

    def __rsub__(self, other: Numbers) -> "Wide":
        return -self + other

    def __lt__(self, other: Numbers) -> Array:
        return (self - other).mantissa < 0

    def __pow__(self, exponent: Numbers) -> "Wide":
        """In floats where they hold both the base and the result, and otherwise through the logarithm."""
        power, base = Wide.of(exponent).floats(), self.floats()
        direct = base**power
        usable = (in_range(base) & in_range(direct)) | (self.mantissa == 0) | (power == 0)
        if np.all(usable):
            return Wide(direct)
        distant = Wide.exp(power * self.log()) * np.sign(self.mantissa) ** power
        return Wide.where(usable, direct, distant)

    def __rpow__(self, base: Numbers) -> "Wide":
        return Wide.of(base) ** self


def in_range(x: Numbers) -> Array:
    """Where a float holds all its digits, with room for the products that made it."""
    size = np.abs(x)
    return (size > _LEAST_HELD) & (size < _MOST_HELD)


def all_in_range(x: Array) -> bool:
    """The same for a whole array of positive floats, and quicker."""
    return bool(x.min(initial=1) > _LEAST_HELD and x.max(initial=1) < _MOST_HELD)
