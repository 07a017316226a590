"""Slip on a finite fault, from any list of data sets."""
