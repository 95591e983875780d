"""Changes to a model: spares, repairs and better parts."""
