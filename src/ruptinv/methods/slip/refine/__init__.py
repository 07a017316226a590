"""Freeing the rupture times, the slip and the rise times of a source."""
