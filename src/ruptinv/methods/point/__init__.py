"""Point sources from a few regional stations (Dreger, 1993)."""
