"""Lengths in the cells of a table. One called "east" may be in east_m, east_cm or east_mm."""

import re
from collections.abc import Sequence
from pathlib import Path

from ruptcore.internal.checks import InputError, place, positive
from ruptinv.formats.geodesy_csv.bad_points import NoValue
from ruptinv.formats.places_csv import ALIASES
from ruptinv.formats.table import Row, read_table

_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
# The usual marks for no data: words, runs of nines, and the lowest integers of 16 bits.
_NO_DATA_WORDS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_NO_DATA_NUMBER = re.compile(r"-9{4,}([.,](0*|9+))?|\+?9{5,}([.,](0*|9+))?|-3276[78]([.,]0*)?")
_NO_DATA_IN_METRES = re.compile(r"[+-]?9{3,}([.,](0*|9+))?")  # 999 could be real in mm
_LARGEST_VALUE = 1e9  # a larger one is such as the largest float, which marks a raster's gaps


def read_rows(
    path: Path, required: Sequence[str], lengths: Sequence[str], others: Sequence[str] = ()
) -> list[Row]:
    """The rows of a table that may have these `lengths` in any unit, and some `others`."""
    with_units = [f"{name}_{unit}" for name in lengths for unit in _UNITS]
    rows = read_table(path, required, [*with_units, *others], ALIASES, keep_damaged=True)
    for name in lengths:
        if name in rows[0].cells:
            raise InputError(f"{path}: column {name} has no unit: call it {name}_m or {name}_mm")
    return rows


def is_missing(row: Row, column: str) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for no data."""
    cell = row.cells.get(column, "").lower()
    if cell in _NO_DATA_WORDS:
        return True
    if column.startswith("sigma"):  # a huge one is meant to take away a value's weight
        return False
    if column.endswith("_m") and _NO_DATA_IN_METRES.fullmatch(cell):
        return True
    return bool(_NO_DATA_NUMBER.fullmatch(cell))


def filled_columns(row: Row, name: str) -> list[str]:
    """The columns for a length in which a row has anything, if only a mark for no data."""
    columns = [f"{name}_{unit}" for unit in _UNITS]
    return [column for column in columns if row.cells.get(column)]


def has_length(row: Row, name: str) -> bool:
    """Whether a row gives a value for a length."""
    return any(not is_missing(row, column) for column in filled_columns(row, name))


def length(row: Row, name: str) -> float:
    """A length in m. `NoValue` is raised if it is missing, and `InputError` if it is wrong."""
    row.require_whole()
    filled = filled_columns(row, name)
    if not filled:
        raise NoValue(f"{row.place}: there is no {name}_m: fill it in")
    given = [column for column in filled if not is_missing(row, column)]
    if not given:
        raise NoValue(f"{row.place}: {filled[0]} is {row.cells[filled[0]]!r}: give a value")
    if len(given) > 1:
        raise InputError(f"{row.place}: {name} is given in two units: keep one")
    column = given[0]
    value = row.number(column)
    if abs(value) > _LARGEST_VALUE:
        raise NoValue(f"{row.place}: {column} is {value:g}: give a value")
    unit = column.rpartition("_")[2]
    return value * _UNITS[unit]


def standard_deviation(row: Row, name: str, default: float | None) -> float:
    """A length in m that must be above zero; or the project's `default`, if the row has none."""
    if has_length(row, name):
        value = length(row, name)
        with place(row.place):
            return positive(name, value)
    if default is None:
        raise InputError(
            f"{row.place}: there is no {name}_m: fill it in, or give sigma_m in the project"
        )
    return default
