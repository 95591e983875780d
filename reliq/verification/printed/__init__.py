"""Judges printed numbers, tables and claims against computed ones."""

from reliq.verification.printed.cells import TableVerdict, compare_table
from reliq.verification.printed.claims import ClaimVerdict, check_claim
from reliq.verification.printed.values import ValueVerdict, compare_value

__all__ = ["ClaimVerdict", "TableVerdict", "ValueVerdict", "check_claim", "compare_table", "compare_value"]
