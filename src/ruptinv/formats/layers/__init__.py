"""Velocity models, in our table or as other programs write them."""

from ruptinv.formats.layers.reading import FORMATS, model_and_notes, read_model

__all__ = ["FORMATS", "model_and_notes", "read_model"]
