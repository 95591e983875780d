"""Formulas, numbers and simulation of any tree that keeps the core's contracts."""
