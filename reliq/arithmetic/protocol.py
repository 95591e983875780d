"""What the arithmetics have in common, so that a formula or a rule is written once for all of them."""

from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Of floats, integers or truth values, or of mpmath numbers as objects."""
Numbers: TypeAlias = Any


class Arithmetic(Protocol):
    pass
