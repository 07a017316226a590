"""Slip under a Gaussian prior, with every weight chosen by the evidence of the data."""
