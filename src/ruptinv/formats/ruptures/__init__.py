"""Rupture models in the formats of other programs."""

from ruptinv.formats.ruptures.files import (
    WRITERS,
    format_of,
    losses,
    read_rupture,
    reader_of,
    write,
)

__all__ = ["WRITERS", "format_of", "losses", "read_rupture", "reader_of", "write"]
