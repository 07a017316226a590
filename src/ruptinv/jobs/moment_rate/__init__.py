"""The command `moment-rate`."""
