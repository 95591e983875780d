"""Any formula to a stated number of right digits."""
