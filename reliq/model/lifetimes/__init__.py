"""The lifetime families, one a file."""
