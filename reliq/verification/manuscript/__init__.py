"""A whole paper: its displays and tables, and what they imply of one another."""
