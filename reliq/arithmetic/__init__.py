"""Numbers: float64, floats of a wide range, mpmath, and Arb's balls."""

from reliq.arithmetic.floats import FLOATS, WIDES, as_floats, linear_near_zero
from reliq.arithmetic.multiprecision import Precise, arithmetic_for, as_result, precise
from reliq.arithmetic.protocol import Arithmetic, Array, Index, Numbers
from reliq.arithmetic.wide import Wide, in_range
