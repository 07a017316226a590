"""Stored libraries of Green's functions: their grids, building and reading."""
