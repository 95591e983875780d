"""Finds which column or header row of a printed table holds the labels of each axis."""

import itertools
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from reliq.errors import ReadError
from reliq.report.table import label_text
from reliq.verification.printed.labels import Matcher
from reliq.verification.printed.sheets import Sheet, sheets_of

_HEADER_WITHIN = 30
_CANDIDATES = 3


class Merit(NamedTuple):
    """What speaks for a layout, weightiest first."""

    named_axes: int
    cells: int
    placed_axes: int


@dataclass(frozen=True)
class Layout:
    """``stubs`` maps an axis to its column, and ``headers`` to its row. An axis of one label needs none."""

    sheet: Sheet
    stubs: dict[int, int]
    headers: dict[int, int]

    @property
    def value_columns(self) -> list[int]:
        width = max(len(row.cells) for row in self.sheet.rows)
        return [column for column in range(width) if column not in self.stubs.values()]


def find_layout(text: str, source: str, matcher: Matcher, across: int | None) -> Layout:
    seen: set[int] = set()
    for sheets in sheets_of(text, lambda cell: bool(matcher.hits(cell))):
        ranked = []
        for sheet in sheets:
            seen.update(axis for row in sheet.rows for cell in row.cells for axis in matcher.hits(cell))
            ranked += [(_merit(layout, matcher), layout) for layout in _layouts(sheet, matcher, across)]
        ranked = sorted((pair for pair in ranked if pair[0].cells), key=lambda pair: pair[0], reverse=True)
        if ranked:
            merit, best = ranked[0]
            for other_merit, other in ranked[1:]:
                if other_merit == merit and other.sheet is best.sheet:
                    _refuse_if_swapped(source, matcher, best, other)
            return best
    raise ReadError(_why_none(source, matcher, seen, across))


def _layouts(sheet: Sheet, matcher: Matcher, across: int | None) -> list[Layout]:
    choices = []
    for axis, each in enumerate(matcher.axes):
        found = {
            (position, column, matcher.hits(cell)[axis])
            for position, row in enumerate(sheet.rows)
            for column, cell in enumerate(row.cells)
            if axis in matcher.hits(cell)
        }
        columns = Counter(column for column, _ in sorted({(c, label) for _, c, label in found}))
        rows = Counter(row for row, _ in sorted({(r, label) for r, _, label in found if r < _HEADER_WITHIN}))
        places: list[tuple[str, int]] = [("row", row) for row in _likeliest(rows)]
        if axis != across:
            places += [("column", column) for column in _likeliest(columns)]
        choices.append(places + [("nowhere", axis)] * (len(each.labels) == 1))
    layouts = []
    for places_chosen in itertools.islice(itertools.product(*choices), 20_000):
        if len(set(places_chosen)) == len(places_chosen) and sheet.rows:
            stubs = {axis: at for axis, (kind, at) in enumerate(places_chosen) if kind == "column"}
            headers = {axis: at for axis, (kind, at) in enumerate(places_chosen) if kind == "row"}
            layouts.append(Layout(sheet, stubs, headers))
    return layouts


def _likeliest(counts: Counter[int]) -> list[int]:
    """The places with the most labels, and the first one, since labels come before values."""
    return sorted({*(place for place, _ in counts.most_common(_CANDIDATES)), *list(counts)[:1]})


def _merit(layout: Layout, matcher: Matcher) -> Merit:
    rows, columns = layout.sheet.rows, layout.value_columns
    start = max(layout.headers.values(), default=-1) + 1
    across = _distinct(matcher, {a: [rows[r].at(c) for c in columns] for a, r in layout.headers.items()})
    down = _distinct(matcher, {a: [row.at(c) for row in rows[start:]] for a, c in layout.stubs.items()})
    if not any(row.at(column) for row in rows[start:] for column in columns):
        return Merit(0, 0, 0)
    named = 0
    for axis, column in layout.stubs.items():
        named += _axis_heading([row.at(column) for row in rows[: start + _HEADER_WITHIN]], matcher) == axis
    for axis, position in layout.headers.items():
        spanner = rows[position - 1] if position else None
        named += bool(spanner and any(matcher.axis_named(spanner.at(c)) == axis for c in columns))
    return Merit(named, across * down, len(layout.stubs) + len(layout.headers))


def _axis_heading(cells: list[str], matcher: Matcher) -> int | None:
    """The axis named last above a column's labels; pandas names the other axis higher up."""
    above = itertools.takewhile(lambda cell: not matcher.hits(cell), cells)
    named = [axis for cell in above if cell and (axis := matcher.axis_named(cell)) is not None]
    return named[-1] if named else None


def _distinct(matcher: Matcher, lines: dict[int, list[str]]) -> int:
    """How many different full addresses the lines of labels give, an empty cell repeating the last."""
    if not lines:
        return 1
    addresses, current = set(), dict.fromkeys(lines, -1)
    for cells in zip(*lines.values(), strict=True):
        for axis, cell in zip(lines, cells, strict=True):
            if cell:
                current[axis] = matcher.hits(cell).get(axis, -1)
        if -1 not in current.values():
            addresses.add(tuple(current.values()))
    return len(addresses)


def _refuse_if_swapped(source: str, matcher: Matcher, best: Layout, other: Layout) -> None:
    """Two axes with the same labels fit either way round, and only a heading can tell."""
    for first, second in itertools.combinations(range(len(matcher.axes)), 2):
        here, there = (
            [(layout.stubs.get(axis), layout.headers.get(axis)) for axis in (first, second)] for layout in (best, other)
        )
        if here == there[::-1] and here != there:
            one, two = matcher.axes[first].name, matcher.axes[second].name
            raise ReadError(
                f"{source}: the labels fit {one!r} and {two!r} either way round, and no heading tells which "
                f"is which. Name the axis that runs across the columns, as in across={one!r}, or map a "
                "printed heading to the name of its axis in aliases=."
            )


def _why_none(source: str, matcher: Matcher, seen: set[int], across: int | None) -> str:
    for axis, each in enumerate(matcher.axes):
        if axis not in seen and len(each.labels) > 1:
            labels = ", ".join(repr(label_text(label)) for label in each.labels[:6])
            return (
                f"{source}: no row or column has the labels of {each.name!r} ({labels}"
                f"{', ...' if len(each.labels) > 6 else ''}). If they are printed in other words, map them "
                "in aliases=; if the header is missing, add it."
            )
    names = ", ".join(repr(each.name) for each in matcher.axes)
    where = "" if across is None else f", with {matcher.axes[across].name!r} across the columns"
    return (
        f"{source}: found no values under labels of {names}{where}. Each axis needs a header row or a column "
        "of its own, and cells must be set apart by tabs, commas, semicolons, bars, & or spaces."
    )
