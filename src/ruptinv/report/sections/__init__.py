"""Functions that make the sections of a page: figures with their captions, and tables."""
