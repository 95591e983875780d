"""Integrals over time of positive functions, many at once."""
