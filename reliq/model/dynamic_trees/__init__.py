"""Dynamic fault trees: their elements, their chain, and their simulation."""
