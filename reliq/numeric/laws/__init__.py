"""A law that is known only by its density or its hazard."""
