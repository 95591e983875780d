"""Questions asked of a model: fractiles, equivalence factors, importance, derivations."""
