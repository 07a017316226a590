"""The command `invert`."""
