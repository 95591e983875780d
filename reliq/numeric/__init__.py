"""Arithmetic, quadrature, roots and decision diagrams. Knows no model."""
