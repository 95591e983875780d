"""The places at which a print can be read in more than one way."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from reliq.errors import ReadError

Result = TypeVar("Result")
_MOST_READINGS = 12


class Choices:
    """One way through them. Where nothing is picked, the first reading is taken."""

    def __init__(self, picks: Mapping[str, int]) -> None:
        self.picks = picks
        self.met: dict[str, Sequence[str]] = {}

    def pick(self, key: str, readings: Sequence[str]) -> int:
        if len(readings) > 1:
            self.met[key] = readings
        return min(self.picks.get(key, 0), len(readings) - 1)

    @property
    def words(self) -> list[str]:
        """How each place was read."""
        return [readings[self.pick(key, readings)] for key, readings in self.met.items()]


def every_reading(read: Callable[[Choices], Result]) -> Iterator[tuple[Result, Choices]]:
    """The usual one first. It raises the first error if there is none, or if there are too many to try."""
    waiting, errors, found = [dict[str, int]()], [], 0
    for picks in waiting:
        if len(waiting) > _MOST_READINGS:
            raise ReadError(f"This print has over {_MOST_READINGS} readings. Add brackets, or name its functions.")
        try:
            result = read(choices := Choices(picks))
        except ReadError as error:
            errors.append(error)
        else:
            found += 1
            yield result, choices
        others = (picks | {key: n} for key, own in choices.met.items() if key not in picks for n in range(1, len(own)))
        waiting += [other for other in others if other not in waiting]
    if not found:
        raise errors[0]
