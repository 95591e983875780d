"""A model as a tree of data, and the contracts that its nodes keep."""
