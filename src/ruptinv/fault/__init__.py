"""Fault geometry and rupture fronts."""
