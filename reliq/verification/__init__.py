"""Reading printed formulas and tables, and judging them."""
