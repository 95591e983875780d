"""Exact algebra on formulas. Knows no model."""
