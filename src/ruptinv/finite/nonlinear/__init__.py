"""Inversions in which times are unknowns too."""
