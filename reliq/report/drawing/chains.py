"""A transition diagram: states in columns by their distance from the start, and a bent arrow for each rate."""

import math

from reliq.report.document import Sketch
from reliq.report.drawing.shapes import SMALL, Drawing, Point, width_of

_HEIGHT, _ROW, _MARGIN, _POINTS = 1.7, 5.2, 0.5, 24


def _columns(count: int, links: list[tuple[int, int]], starts: list[int]) -> list[list[int]]:
    columns, placed = [starts], set(starts)
    while len(placed) < count:
        following = [b for state in columns[-1] for a, b in links if a == state and b not in placed]
        columns.append(list(dict.fromkeys(following)) or [min(set(range(count)) - placed)])
        placed |= set(columns[-1])
    return columns


def _arc(start: Point, end: Point, bend: float) -> list[Point]:
    """A parabola whose middle is ``bend`` to the left of the way."""
    (x, y), (u, v) = start, end
    length, shares = math.hypot(u - x, v - y), [n / _POINTS for n in range(_POINTS + 1)]
    asides = [4 * bend * share * (1 - share) / length for share in shares]
    return [(x + (u - x) * s + (v - y) * a, y + (v - y) * s - (u - x) * a) for s, a in zip(shares, asides, strict=True)]


def arranged(sketch: Sketch) -> Drawing:
    links = [(int(a), int(b)) for a, b in sketch.links]
    starts = [n for n, state in enumerate(sketch.children) if state.style == "shared"] or [0]
    widths = [max(width_of(state.label) + 0.7, _HEIGHT) for state in sketch.children]
    columns = _columns(len(widths), links, starts)
    longest = max([0.0, *(SMALL * width_of(tag) for tag in sketch.tags)])
    step = max(widths) + max(longest + 1.5, 3.5) * (1 if max(map(len, columns)) == 1 else 2)
    centres = {
        state: (number * step, (row - (len(column) - 1) / 2) * _ROW)
        for number, column in enumerate(columns)
        for row, state in enumerate(column)
    }

    def is_on_a_state(point: Point, states: list[int], room: float = 0.1) -> bool:
        gaps = (
            (abs(point[0] - centres[n][0]) - widths[n] / 2, abs(point[1] - centres[n][1]) - _HEIGHT / 2) for n in states
        )
        return any(max(gap) < room for gap in gaps)

    inner, everyone = Drawing(0, 0, 0), list(centres)
    arcs = []
    for a, b in links:
        others = [n for n in everyone if n not in (a, b)]
        options = (_arc(centres[a], centres[b], bend) for bend in (0.6 * ((b, a) in links), 1.2, 2, -2, 3, -3, 4, 5))
        clear = (arc for arc in options if not any(is_on_a_state(x, others, 0.5) for x in arc))
        arcs.append([x for x in next(clear, _arc(centres[a], centres[b], 6)) if not is_on_a_state(x, [a, b])])
        inner.add("arrow", *arcs[-1])
    taken = [(point, 0.0, 0.0) for arc in arcs for point in arc]
    for arc, tag in zip(arcs, sketch.tags, strict=True):
        half = SMALL * width_of(tag) / 2
        point = min(
            _label_places(arc, half), key=lambda x: _crowding(x, half, taken) + 9 * is_on_a_state(x, everyone, 0.5)
        )
        taken.append((point, half, 0.5))
        inner.add("text", point, style="small", text=tag)
    for n, (x, y) in centres.items():
        taken.append(((x, y), widths[n] / 2, _HEIGHT / 2))
        corners = (x - widths[n] / 2, y - _HEIGHT / 2), (x + widths[n] / 2, y + _HEIGHT / 2)
        inner.add("node", *corners, style=sketch.children[n].style)
        inner.add("text", (x, y), text=sketch.children[n].label)
    left, right = (pick(x + side * half for (x, _), half, _ in taken) for pick, side in ((min, -1), (max, 1)))
    top, bottom = (pick(y + side * half for (_, y), _, half in taken) for pick, side in ((min, -1), (max, 1)))
    drawing = Drawing(right - left + 2 * _MARGIN, bottom - top + 2 * _MARGIN, 0)
    drawing.place(inner, _MARGIN - left, _MARGIN - top)
    return drawing


def _label_places(arc: list[Point], half: float) -> list[Point]:
    """On the left of the arrow, from its middle outwards."""
    places = []
    for n in sorted(range(1, len(arc) - 1), key=lambda n: abs(n - (len(arc) - 1) / 2)):
        across, down = arc[n + 1][0] - arc[n - 1][0], arc[n + 1][1] - arc[n - 1][1]
        length = math.hypot(across, down)
        away = (abs(down) * half + abs(across) * 0.5) / length + 0.15
        places.append((arc[n][0] + down / length * away, arc[n][1] - across / length * away))
    return places


def _crowding(point: Point, half: float, taken: list[tuple[Point, float, float]]) -> int:
    x, y = point
    return sum(
        1 + 4 * bool(wide) for (u, v), wide, high in taken if abs(x - u) < half + wide and abs(y - v) < 0.5 + high
    )
