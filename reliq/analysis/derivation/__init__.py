"""Worked derivations. Each step is kept as data, and can be unfolded to a formula in the parameters."""
