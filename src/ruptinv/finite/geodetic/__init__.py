"""Permanent offsets and stresses, and slip from geodetic data."""
