"""Running a long job in fixed pieces, with progress, here or on an executor."""

import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from reliq.errors import ParameterError

_QUIET_SECONDS = 2.0


def run_pieces(
    work: Callable[..., Any],
    pieces: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    progress: bool | None,
    title: str,
) -> list[Any]:
    """``work(*piece)`` for each piece, in order.

    With ``progress=None`` a bar appears after two seconds, in a terminal or a notebook.
    """
    results: Iterable[Any]
    futures = []
    if executor is None:
        results = (work(*piece) for piece in pieces)
    elif hasattr(executor, "submit"):
        futures = [executor.submit(work, *piece) for piece in pieces]
        results = (future.result() for future in futures)
    else:
        raise ParameterError(f"executor must be a concurrent.futures executor, but it is {executor!r}.")
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if progress or (progress is None and watched and len(pieces) > 1):
        from tqdm import tqdm

        delay = 0 if progress else _QUIET_SECONDS
        results = tqdm(results, desc=title, total=len(pieces), delay=delay, leave=bool(progress))
    try:
        return list(results)
    finally:
        for future in futures:
            future.cancel()
