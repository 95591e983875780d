"""Judges a printed formula against the derived one: by exact normal form, and at high precision."""
