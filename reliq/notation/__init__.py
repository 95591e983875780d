"""Reads formulas in LaTeX, plain text or Unicode. The text is never run as code."""

from reliq.notation.statement import parse, parse_condition, parse_sides, split_conditions

__all__ = ["parse", "parse_condition", "parse_sides", "split_conditions"]
