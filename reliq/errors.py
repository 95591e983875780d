"""The errors and warnings that reliq raises."""

from collections.abc import Iterable
from difflib import get_close_matches

from reliq.storage import Stored


class ReliqError(Stored, ValueError):
    """Base of every error caused by bad input or by a result that cannot be trusted.

    >>> import reliq as rq
    >>> try:
    ...     rq.Exponential(-1)
    ... except rq.ReliqError as error:
    ...     print(error)
    Exponential: rate must be positive and finite, but it is -1.
    """


class ParameterError(ReliqError):
    """A value is outside its domain, or a symbol has none."""


class ModelError(ReliqError):
    """A model or an improvement is put together wrongly."""


class ConvergenceError(ReliqError):
    """A solver or a quadrature missed its tolerance."""


class LimitError(ReliqError):
    """The job is past a stated limit of size or time."""


class ReadError(ReliqError):
    """A formula, a table or a file cannot be read."""


class AccuracyWarning(Stored, RuntimeWarning):
    """A result is returned, but with fewer right digits than reliq promises."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else lists some."""
    names = sorted(set(known))
    if not names:
        return "There are none."
    nearest = get_close_matches(name, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return "Choose from " + ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else ".")
