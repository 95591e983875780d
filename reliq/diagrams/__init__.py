"""Decision diagrams of monotone Boolean functions. Knows no model."""
