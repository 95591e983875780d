"""Models: lifetimes, structures, standby and improvements."""
