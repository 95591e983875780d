"""A block diagram in SVG, on its own white ground so that it reads in any theme."""

import math
from html import escape

from reliq.report.document import Sketch
from reliq.report.drawing.placement import laid_out
from reliq.report.drawing.shapes import SMALL, Shape, as_unicode

_EM = 13
_INK = "#222"
_CORNERS = {"box": 2, "frame": 6, "node": 8.5}
_FILLS = {"plain": "#fff", "spare": "#fff", "gap": "#fff", "improved": "#dce9f7", "shared": "#ececec"}


def _shape(shape: Shape) -> str:
    points = [(round(x * _EM, 1), round(y * _EM, 1)) for x, y in shape.points]
    (x, y), (u, v) = points[0], points[-1]
    dashes = ' stroke-dasharray="4 3"' if shape.style in ("spare", "gap", "dashed") else ""
    if shape.kind == "text":
        size = _EM * (SMALL if shape.style == "small" else 1)
        # A character reference is still a dollar sign to MathJax; a tspan ends its search.
        text = escape(as_unicode(shape.text)).replace("$", "<tspan>$</tspan>").replace("\\", "<tspan>\\</tspan>")
        return f'<text x="{x}" y="{y + 0.35 * size:.1f}" font-size="{size:.1f}" fill="{_INK}">{text}</text>'
    if shape.kind == "dot":
        return f'<circle cx="{x}" cy="{y}" r="2.5" fill="{_INK}"/>'
    if shape.kind in _CORNERS:
        fill, stroke = ("none", "#999") if shape.kind == "frame" else (_FILLS[shape.style], _INK)
        weight = ' stroke-width="2"' if shape.style == "shared" else ""
        extent = f'width="{u - x:.1f}" height="{v - y:.1f}" rx="{_CORNERS[shape.kind]}"'
        return f'<rect x="{x}" y="{y}" {extent} fill="{fill}" stroke="{stroke}"{weight}{dashes}/>'
    line = f'<polyline points="{" ".join(f"{a},{b}" for a, b in points)}" fill="none" stroke="{_INK}"{dashes}/>'
    if shape.kind == "line":
        return line
    x, y = points[-2]
    turn = f"translate({u} {v}) rotate({math.degrees(math.atan2(v - y, u - x)):.1f})"
    return f'{line}<polygon points="0,0 -8,3 -8,-3" transform="{turn}" fill="{_INK}"/>'


def draw(sketch: Sketch) -> str:
    drawing = laid_out(sketch)
    width, height = math.ceil(drawing.width * _EM), math.ceil(drawing.height * _EM)
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'style="max-width:100%;height:auto" font-family="Helvetica,Arial,sans-serif" text-anchor="middle" '
        'role="img" aria-label="Block diagram">',
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        *map(_shape, drawing.shapes),
        "</svg>",
    ])  # fmt: skip
