"""The fault, the rupture front and the slip: a source, and what can be measured of it."""
