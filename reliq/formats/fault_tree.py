"""A fault tree as its file defines it, and the model that it stands for."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, NoReturn

from reliq.errors import LimitError, ModelError, ReadError, ReliqError, suggestion
from reliq.model.base import Model
from reliq.model.blocks.structures import KOutOfN, Parallel, Series

MOST_EVENTS = 20_000


class Place(NamedTuple):
    source: str
    line: int

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}"

    def fail(self, message: str) -> NoReturn:
        raise ReadError(f"{self}: {message}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self}: {message}", stacklevel=2)

    def repeats(self, name: str, first: "Place") -> NoReturn:
        self.fail(f"{name!r} is already defined on line {first.line}{f' of {first.source}' * (first[0] != self[0])}.")

    @contextmanager
    def building(self, name: str) -> Iterator[None]:
        """Tells where in the file an error about a model comes from."""
        try:
            yield
        except ReadError:
            raise
        except LimitError as error:
            raise LimitError(f"{self}: {name!r}: {error}") from None
        except ReliqError as error:
            self.fail(f"{name!r}: {error}")


def failing_at(count: int, inputs: Sequence[Model]) -> Model:
    """The block that fails once ``count`` of its inputs have."""
    if not 1 <= count <= len(inputs):
        raise ModelError(f"it asks for {count} failures among {len(inputs)} inputs.")
    if count == 1:
        return Series(*inputs)
    return Parallel(*inputs) if count == len(inputs) else KOutOfN(len(inputs) - count + 1, *inputs)


def check_size(count: int, source: str) -> None:
    if count > MOST_EVENTS:
        raise LimitError(f"{source} has more than {MOST_EVENTS:,} gates and events, which is the limit.")


def check_top(top: str, names: Collection[str], source: str) -> None:
    if top not in names:
        raise ReadError(f"{source} does not define the top event {top!r}. {suggestion(str(top), names)}")


def inputs_first(roots: Iterable[str], definition: Callable[[str], tuple[Place, Sequence[str]]]) -> list[str]:
    """The names under the roots, each after its inputs. ``definition`` gives those, and is asked once for each."""
    done: dict[str, None] = {}
    path: dict[str, tuple[Place, Iterator[str]]] = {}

    def enter(name: str) -> None:
        place, inputs = definition(name)
        path[name] = place, iter(inputs)
        check_size(len(done) + len(path), place.source)

    for root in (root for root in roots if root not in done):
        enter(root)
        while path:
            place, inputs = path[next(reversed(path))]
            if (name := next((x for x in inputs if x not in done), None)) is None:
                done[path.popitem()[0]] = None
            elif name in path:
                loop = [*list(path)[list(path).index(name) :], name]
                shown = loop if len(loop) < 9 else [*loop[:4], "...", *loop[-3:]]
                place.fail(f"the gates form a cycle: {' -> '.join(shown)}.")
            else:
                enter(name)
    return list(done)
