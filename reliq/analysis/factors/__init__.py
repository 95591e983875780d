"""Fractiles and reliability equivalence factors."""
