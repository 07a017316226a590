"""Where the rupture started."""
