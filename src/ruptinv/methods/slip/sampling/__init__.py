"""Bayesian sampling of slip and rupture velocity (Song, 2007, 4.3)."""
