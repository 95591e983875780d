"""Numbers: float64, floats of a wide range, mpmath, and Arb's balls."""
