"""What the text formats of records share: times, and blocks of samples. Lines count from 0."""

from collections.abc import Sequence

import numpy as np
from obspy import UTCDateTime

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.text import decimal_places, limited, number, numbers


def utc(fields: Sequence[float], line: int) -> UTCDateTime:
    """The time that a line gives as year, month, day, hour, minute and second."""
    *to_the_minute, second = fields
    try:
        if not 0 <= second < 62:  # with room for leap seconds
            raise ValueError
        return UTCDateTime(*map(int, to_the_minute)) + second
    except (ValueError, OverflowError, TypeError):
        raise InputError(f"line {line + 1}: the date or time is impossible: correct it") from None


def block(lines: Sequence[str], first: int, count: float, width: int = 0) -> tuple[Floats, int]:
    """Read `count` numbers from the line `first` on, and return them and the line after them.

    They are in fields of `width` characters, as Fortran writes them; or apart, if that is 0.
    """
    wanted = limited(count, "samples")
    values: list[float] = []
    index = first
    while len(values) < wanted and index < len(lines):
        line = lines[index].rstrip()
        values += _fixed_fields(line, index, width) if width else numbers(line, index)
        index += 1
    if len(values) != wanted or not wanted:
        raise InputError(
            f"line {first}: {wanted:,} values are announced, but {len(values):,} follow: the file "
            "is cut short or damaged, so replace it"
        )
    return np.array(values), index


def _fixed_fields(line: str, index: int, width: int) -> list[float]:
    if len(line) % width:
        raise InputError(
            f"line {index + 1} does not hold whole fields of {width} characters: the file is "
            "cut short or damaged, so replace it"
        )
    return [number(line[start : start + width], index) for start in range(0, len(line), width)]


def last_block(lines: Sequence[str], first: int, count: float) -> Floats:
    """Read a `block` that must end the file."""
    values, end = block(lines, first, count)
    if any(line.strip() for line in lines[end:]):
        raise InputError(
            f"line {end + 1}: there are more than {len(values):,} values: replace the file"
        )
    # With no newline after it, only its length shows that the last number is whole.
    last_line = lines[end - 1].split()
    line_above = lines[max(end - 2, first)].split() or last_line
    if end == len(lines) and decimal_places(last_line[-1]) < decimal_places(line_above[-1]):
        raise InputError(f"line {end}: the last value is cut short: replace the file")
    return values
