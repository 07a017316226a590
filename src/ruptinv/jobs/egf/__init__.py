"""The command `egf`."""
