"""Dynamic rupture, and scenario earthquakes that imitate it."""
