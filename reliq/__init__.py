"""Symbolic system reliability and reliability equivalence factors."""
