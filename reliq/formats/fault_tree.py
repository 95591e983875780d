"""A fault tree as its file defines it, and the model that it stands for."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from reliq.errors import LimitError, ModelError, ReadError, ReliqError, suggestion
from reliq.model.base import Model
from reliq.model.blocks.structures import KOutOfN, Parallel, Series

MOST_EVENTS = 20_000


def failing_at(count: int, inputs: Sequence[Model]) -> Model:
    """The block that fails once ``count`` of its inputs have."""
    if not 1 <= count <= len(inputs):
        raise ModelError(f"it asks for {count} failures among {len(inputs)} inputs.")
    if count == 1:
        return Series(*inputs)
    return Parallel(*inputs) if count == len(inputs) else KOutOfN(len(inputs) - count + 1, *inputs)


@dataclass(frozen=True)
class Event:
    """A gate, or with no ``inputs`` a leaf. ``build`` takes the models of the inputs."""

    name: str
    line: int
    inputs: tuple[str, ...]
    build: Callable[[list[Model]], Model]


class FaultTree:
    def __init__(self, source: str) -> None:
        self.source = source
        self.events: dict[str, Event] = {}

    def fail(self, line: int, message: str) -> NoReturn:
        raise ReadError(f"{self.source}, line {line}: {message}")

    def define(self, event: Event) -> None:
        if event.name in self.events:
            self.fail(event.line, f"{event.name!r} is already defined on line {self.events[event.name].line}.")
        if len(self.events) >= MOST_EVENTS:
            raise LimitError(f"{self.source} has more than {MOST_EVENTS:,} gates and events, which is the limit.")
        self.events[event.name] = event

    def ordered(self, roots: Iterable[str]) -> list[Event]:
        """The events under the roots, each after its inputs."""
        done: dict[str, Event] = {}
        for root in roots:
            path = {} if root in done else {root: iter(self.events[root].inputs)}
            while path:
                event = self.events[next(reversed(path))]
                name = next((x for x in path[event.name] if x not in done), None)
                if name is None:
                    done[path.popitem()[0]] = event
                elif name not in self.events:
                    self.fail(
                        event.line,
                        f"{event.name!r} uses {name!r}, which is not defined. {suggestion(name, self.events)}",
                    )
                elif name in path:
                    loop = [*list(path)[list(path).index(name) :], name]
                    shown = loop if len(loop) < 9 else [*loop[:4], "...", *loop[-3:]]
                    self.fail(event.line, f"the gates form a cycle: {' -> '.join(shown)}.")
                else:
                    path[name] = iter(self.events[name].inputs)
        return list(done.values())

    def _only_top(self) -> str:
        used = {name for event in self.events.values() for name in event.inputs}
        tops = [event.name for event in self.events.values() if event.inputs and event.name not in used]
        if not tops:
            raise ReadError(f"{self.source} defines no gate.")
        if len(tops) > 1:
            listed = ", ".join(map(repr, tops[:6])) + ", ..." * (len(tops) > 6)
            raise ReadError(f"{self.source} has {len(tops)} top gates: {listed}. Choose one with top= or --top.")
        return tops[0]

    def model(self, top: str | None) -> Model:
        self.ordered(self.events)
        top = self._only_top() if top is None else top
        if top not in self.events:
            raise ReadError(f"{self.source} does not define the top event {top!r}. {suggestion(str(top), self.events)}")
        models: dict[str, Model] = {}
        for event in self.ordered([top]):
            try:
                models[event.name] = event.build([models[name] for name in event.inputs]).named(event.name)
            except (ReadError, LimitError):
                raise
            except ReliqError as error:
                self.fail(event.line, f"{event.name!r}: {error}")
        return models[top]
