"""Block diagrams: a sketch is abridged, laid out as shapes, and drawn in SVG or TikZ."""
