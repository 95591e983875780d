"""Units that depend on one another through spares, a load or repair crews: as a chain, and played out."""
