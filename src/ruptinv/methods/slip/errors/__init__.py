"""Error bars, resolution and recovery tests."""
