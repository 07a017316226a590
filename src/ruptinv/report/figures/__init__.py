"""Functions that draw results as Matplotlib figures, and know nothing of pages."""
