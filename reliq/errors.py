"""The errors and warnings that reliq raises."""

from collections.abc import Iterable
from difflib import get_close_matches

from reliq.storage import Stored


class ReliqError(Stored, ValueError):
    """The base of every error that is caused by bad input or by a result that cannot be trusted.

    It is a ``ValueError``. Catch it to catch any of reliq's own errors.

    Examples
    --------
    >>> import reliq as rq
    >>> try:
    ...     rq.Exponential(-1)
    ... except rq.ReliqError as error:
    ...     print(error)
    Exponential: rate must be positive and finite, but it is -1.
    """


class ParameterError(ReliqError):
    """A value is outside its domain, as a negative rate is, or a symbol that needs a value has none."""


class ModelError(ReliqError):
    """A model or an improvement is put together wrongly, or cannot give what is asked of it."""


class NoExactMethod(ModelError):
    """The system's laws allow no exact method, so it can only be simulated."""


class ConvergenceError(ReliqError):
    """A solver or a numerical integration missed its tolerance, so no number is returned."""


class DivergentIntegral(ConvergenceError):
    """An integral is infinite, and not merely hard to compute."""


class LimitError(ReliqError):
    """The job is past a limit of size or time that the manual states."""


class ReadError(ReliqError):
    """A formula, a table or a file cannot be read."""


class AccuracyWarning(Stored, RuntimeWarning):
    """A warning that a result is returned with fewer right digits, or less certainty, than reliq promises.

    It is a ``RuntimeWarning``. To stop at one, call ``warnings.simplefilter("error", rq.AccuracyWarning)``.
    """


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this may be a misspelling."""
    matches = get_close_matches(name, known, n=1, cutoff=0.5)
    return matches[0] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else lists some."""
    names = sorted(set(known))
    if not names:
        return "There are none."
    nearest = nearest_name(name, names)
    if nearest is not None:
        return f"Did you mean {nearest!r}?"
    return "Choose from " + ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else ".")
