"""The best design for a budget: options, the modules that they change, and the search among them."""
