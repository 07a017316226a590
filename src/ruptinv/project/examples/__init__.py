"""Built-in examples, which need no data."""
