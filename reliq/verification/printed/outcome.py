"""What every verdict on printed numbers has in common."""

import math
from typing import Any, Literal

from reliq.report.blocks import Block, Bullets, Paragraph
from reliq.report.display import Displayed
from reliq.report.table import label_text

Status = Literal["agrees", "refuted", "undecided"]

ROUNDING = 1e-10
"""The relative error allowed to a computed number."""


class Outcome(Displayed):
    status: Status
    notes: tuple[str, ...]
    counterexample: dict[str, Any] | None

    @property
    def holds(self) -> bool:
        """Whether what was printed stands."""
        return self.status == "agrees"

    def __bool__(self) -> bool:
        return self.holds

    def _summary(self) -> str:
        raise NotImplementedError

    def _json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "holds": self.holds,
            "summary": self._summary(),
            "counterexample": for_json(self.counterexample),
            "notes": list(self.notes),
        }

    def _blocks(self) -> list[Block]:
        return [Paragraph(self._summary()), *([Bullets(self.notes)] if self.notes else [])]


def for_json(value: Any) -> Any:
    """JSON has no infinity, so it goes as text."""
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def place_text(labels: dict[str, str | float]) -> str:
    return ", ".join(f"{axis} = {label_text(label)}" for axis, label in labels.items())


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
