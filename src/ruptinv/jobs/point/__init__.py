"""The command `point`."""
