"""What a reduction has to reach, as arrays, so that a whole table of factors is solved at once.

Each *cell* of a goal is one equation: one *standard*, or design to match, one level or time, and one value of each
symbol. Its target is a *quality*, which is the MTTF, reliability or availability on the logarithmic scale of
``criteria``. For a survival factor at the level 0.9, the time is that at which the standard's reliability is 0.9, and
the target is the quality of a reliability of 0.9.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reliq.analysis.factors.criteria import Criterion
from reliq.arithmetic import FLOATS, Arithmetic, Array, Numbers
from reliq.model.base import Model
from reliq.model.engines import solving
from reliq.model.engines.evaluation import Evaluator
from reliq.storage import Stored


@dataclass(frozen=True)
class Targets(Stored):
    quality: Array
    time: Array
    """NaN for a mean."""
    sure: Array
    """Whether the time was found to the tolerance. If not, the cell is solved again with more digits."""

    def __getitem__(self, cells: Array) -> "Targets":
        return Targets(self.quality[cells], self.time[cells], self.sure[cells])


@dataclass(frozen=True)
class Goal(Stored):
    """``amount`` is each cell's MTTF, or its reliability at ``time``. A standard supplies what is not given."""

    criterion: Criterion
    values: Mapping[str, Numbers]
    """One number, or one a cell."""
    standards: tuple[Model, ...]
    standard: Array
    """The position of each cell's standard."""
    amount: Array
    time: Array | None = None
    known: Targets | None = field(default=None, compare=False)
    """The targets in floats, once they are computed."""

    def __len__(self) -> int:
        return len(self.standard)

    def __getitem__(self, cells: Array) -> "Goal":
        return Goal(
            criterion=self.criterion,
            values={name: value[cells] if np.ndim(value) else value for name, value in self.values.items()},
            standards=self.standards,
            standard=self.standard[cells],
            amount=self.amount[cells],
            time=None if self.time is None else self.time[cells],
            known=None if self.known is None else self.known[cells],
        )

    def targets(self, arithmetic: Arithmetic, tolerance: float) -> Targets:
        if self.known is not None and arithmetic is FLOATS:
            return self.known
        amount, sure = arithmetic.number(self.amount), np.ones(len(self), dtype=bool)
        time = arithmetic.spread(np.nan, sure.shape) if self.time is None else arithmetic.number(self.time)
        quality = self.criterion.quality_of(amount, arithmetic)
        for position in np.unique(self.standard) if self.standards else ():
            cells = np.flatnonzero(self.standard == position)
            standard = self.standards[position]
            if self.seeks_time:
                evaluator, hazard = Evaluator(standard, self.values, arithmetic), -arithmetic.log(amount[cells])
                time[cells], sure[cells] = solving.times_at(evaluator, hazard, cells, tolerance)
            else:
                quality[cells] = self[cells].quality(standard, time[cells], arithmetic, {})
        return Targets(quality, time, sure)

    def quality(self, model: Model, time: Array, arithmetic: Arithmetic, more: Mapping[str, Numbers]) -> Array:
        """The model's in each cell. ``more`` has further values, such as the factor that is being tried."""
        return self.criterion.quality(Evaluator(model, {**self.values, **more}, arithmetic), time, self.amount)

    @property
    def seeks_time(self) -> bool:
        """Whether each comparison is made when the standard falls to the amount."""
        return self.criterion.is_timed and self.time is None
