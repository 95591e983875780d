"""A block diagram in TikZ, with no libraries."""

import sympy as sp

from reliq.report.document import Sketch, inlines
from reliq.report.drawing.placement import laid_out
from reliq.report.drawing.shapes import Shape
from reliq.report.math.escape import tex_text
from reliq.report.math.latex import math_box

_TALLEST = 50.0
_STYLES = {
    **dict.fromkeys(["spare", "gap", "dashed"], ["dashed"]),
    "improved": ["fill=black!12"],
    "shared": ["very thick"],
}


def _shape(shape: Shape, scale: float) -> str:
    points = [f"({x * scale:.2f},{y * scale:.2f})" for x, y in shape.points]
    if shape.kind == "text":
        text = "".join(
            f"${math_box(x, decimals=True, inline=True).tex}$" if isinstance(x, sp.Basic) else tex_text(str(x))
            for x in inlines(shape.text)
        )
        font = r"\footnotesize " if shape.style == "small" else ""
        return f"\\node at {points[0]} {{{font}{text}}};"
    if shape.kind == "dot":
        return f"\\fill {points[0]} circle[radius={0.18 * scale:.2f}em];"
    options = _STYLES.get(shape.style, [])
    if shape.kind == "frame":
        options = ["gray", *(x for x in options if not x.startswith("fill"))]
    if shape.kind in ("frame", "node"):
        options = [*options, f"rounded corners={0.6 * scale:.2f}em"]
    elif shape.kind == "arrow":
        options = ["-latex"]
    listed = f"[{', '.join(options)}]" if options else ""
    return f"\\draw{listed} {(' -- ' if shape.kind in ('line', 'arrow') else ' rectangle ').join(points)};"


def draw(sketch: Sketch, room: float) -> str:
    """Scaled down where it is wider than ``room`` ems, or taller than a page."""
    drawing = laid_out(sketch)
    # The shapes are scaled here, not by \resizebox, since TeX has no lengths above 5.7 m.
    scale = min(1.0, (room - 0.5) / drawing.width, _TALLEST / drawing.height)
    nodes = f"inner sep=0, text height=1.6ex, text depth=0.4ex, scale={scale:.3f}"
    return "\n".join([
        f"\\begin{{tikzpicture}}[x=1em, y=-1em, every node/.style={{{nodes}}}]",
        f"\\useasboundingbox (0,0) rectangle ({drawing.width * scale:.2f},{drawing.height * scale:.2f});",
        *(_shape(shape, scale) for shape in drawing.shapes),
        r"\end{tikzpicture}",
    ])  # fmt: skip
