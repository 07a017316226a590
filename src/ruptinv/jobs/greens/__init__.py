"""The command `greens`."""
