"""Records in any format, brought to SI units and to times after the origin.

A file becomes `raw.Raw` channels (`reading`), whose pieces are joined (`joining`). Each is matched
to its instrument (`instruments`), given a place and a direction (`placing`), and brought from
counts to ground motion (`counts`). `completing` takes those steps in turn.
"""

from ruptinv.formats.records.reading import (
    matching_files,
    read_raw,
    read_records,
    record_format,
    records_and_notes,
)

__all__ = ["matching_files", "read_raw", "read_records", "record_format", "records_and_notes"]
