"""The command `auto`: `init` and `invert` in one process."""
