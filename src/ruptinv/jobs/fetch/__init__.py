"""The command `fetch`."""
