"""Markov chains in continuous time, solved exactly and numerically."""
