"""Reads formulas in LaTeX, plain text or Unicode. The text is never run as code."""

from reliq.notation.statement import Statement, parse, parse_condition, read_statement

__all__ = ["Statement", "parse", "parse_condition", "read_statement"]
