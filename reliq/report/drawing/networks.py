"""A network in columns: nodes by their distance from the source, and the parts between them."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean
from typing import Any

from reliq.report.document import Sketch
from reliq.report.drawing.shapes import SMALL, Drawing, width_of

_GAP, _WIRE = 0.9, 1.7


def _distances(sketch: Sketch) -> dict[str, int]:
    source, target = sketch.terminals
    pairs = [*sketch.links, *((v, u) for u, v in sketch.links)]
    distance, front = {source: 0}, [source]
    while front:
        step = distance[front[0]] + 1
        front = list(dict.fromkeys(v for u, v in pairs if u in front and v not in distance and v != target))
        distance |= dict.fromkeys(front, step)
    distance |= {u: 1 for u, _ in pairs if u not in distance and u != target}
    return distance | {target: max(distance.values()) + 1}


def _node(name: str) -> Drawing:
    shown = name if len(name) <= 16 else name[:15] + "…"
    drawing = Drawing(max(SMALL * width_of(shown) + 0.6, 1.3), 1.3, 0.65)
    drawing.add("node", (0, 0), (drawing.width, drawing.height))
    drawing.add("text", (drawing.width / 2, drawing.axis), style="small", text=shown)
    return drawing


def arranged(sketch: Sketch, parts: list[Drawing]) -> Drawing:
    distance = _distances(sketch)
    items: dict[Any, Drawing] = {name: _node(name) for name in distance}
    columns: dict[int, list[Any]] = defaultdict(list)
    for name, steps in distance.items():
        columns[2 * steps].append(name)
    routes = []
    for n, ends in enumerate(sketch.links):
        near, far = sorted(ends, key=distance.__getitem__)
        first, last = 2 * distance[near] + 1, 2 * distance[far]
        # A wire that passes a column keeps a place in it, so that it crosses no box.
        stops = [(n, column) for column in range(first, max(last, first + 1))]
        for stop in stops:
            items[stop] = parts[n] if stop == stops[0] else Drawing(0, 0.2, 0.1)
            columns[stop[1]].append(stop)
        routes.append([near, *stops, far])
    _order(columns, routes, distance)
    drawing, corners = _placed(columns, items)
    column_of = {key: column for column, keys in columns.items() for key in keys}
    for route, (start, _) in zip(routes, sketch.links, strict=True):
        for pair in pairwise(route):
            points = [_port(key, other, items, corners, column_of) for key, other in (pair, pair[::-1])]
            arrives = sketch.directed and (route[-1] if route[0] == start else route[0]) in pair
            drawing.add("arrow" if arrives else "line", *(points if route[0] == start else points[::-1]))
    return drawing


def _order(columns: dict[int, list[Any]], routes: list[list[Any]], distance: dict[str, int]) -> None:
    """Each item goes near those that it is joined to. A rung between neighbouring nodes moves between them."""
    joined = defaultdict(list)
    for a, b in (pair for route in routes for pair in pairwise(route)):
        joined[a].append(b)
        joined[b].append(a)
    place: dict[Any, float] = {}
    for _ in range(2):
        for column in sorted(columns):
            keys = columns[column]
            keys.sort(key=lambda key: fmean([place[x] for x in joined[key] if x in place] or [0]))
            place |= {key: n - (len(keys) - 1) / 2 for n, key in enumerate(keys)}
    for near, rung, far in (route for route in routes if distance[route[0]] == distance[route[-1]]):
        keys = columns[2 * distance[near]]
        if abs(keys.index(near) - keys.index(far)) == 1:
            columns[rung[1]].remove(rung)
            keys.insert(max(keys.index(near), keys.index(far)), rung)


def _placed(columns: dict[int, list[Any]], items: dict[Any, Drawing]) -> tuple[Drawing, dict[Any, Any]]:
    filled = [columns[column] for column in sorted(columns) if columns[column]]
    slot = max(item.height for item in items.values()) + _GAP
    height = slot * max(map(len, filled)) - _GAP
    drawing, corners = Drawing(-_WIRE, height, height / 2), {}
    for keys in filled:
        width = max(items[key].width for key in keys)
        step = (height + _GAP - slot) / max(len(keys) - 1, 1)
        for n, key in enumerate(keys):
            middle = height / 2 + (n - (len(keys) - 1) / 2) * step
            y = middle - items[key].height / 2
            corners[key] = drawing.width + _WIRE + (width - items[key].width) / 2, y
            drawing.place(items[key], *corners[key])
        drawing.width += _WIRE + width
    return drawing, corners


def _port(key: Any, other: Any, items: dict[Any, Drawing], corners: dict[Any, Any], columns: dict[Any, int]) -> Any:
    """Where the wire from ``other`` meets the item."""
    item, (x, y) = items[key], corners[key]
    if columns[key] == columns[other]:
        return x + item.width / 2, y + item.height * (corners[other][1] > y)
    return x + item.width * (columns[other] > columns[key]), y + item.axis
