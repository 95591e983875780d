"""Lifetimes from a user's formula, or from scipy."""
