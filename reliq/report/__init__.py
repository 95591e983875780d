"""Equations, tables, diagrams and documents as data, and their renderers. Knows no model."""
