"""Finite-fault forward modelling and inversion."""
