"""Integrals in closed form, by rule."""
