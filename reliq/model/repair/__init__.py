"""Systems that are repaired."""
