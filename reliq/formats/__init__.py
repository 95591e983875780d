"""Models from what users write: formulas and fault-tree files."""
