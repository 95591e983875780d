"""Quadrature, roots, and the values of formulas. Knows no model."""
