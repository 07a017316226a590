"""The search for what an expert would set by hand: geometry, timing and sound stations."""
