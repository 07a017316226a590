"""Text tables with a header line, as editors and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ruptcore._checks import InputError, suggestion
from ruptinv.formats.text import FilePath, read_text

_COMMENT = re.compile(r"\s*#(?!(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!))")  # not a failed formula
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\+?inf(inity)?", re.IGNORECASE)


class NoHeader(InputError):
    """No line names all the required columns."""


@dataclass(frozen=True)
class Row:
    """The cells of one line by column name. `place` is its file and line."""

    place: str
    line: int
    cells: dict[str, str]
    decimal_comma: bool

    def text(self, column: str) -> str:
        if not (value := self.cells.get(column, "")):
            raise InputError(f"{self.place}: {column} is empty: fill it in")
        return value

    def number(self, column: str, default: float | None = None, *, infinite: bool = False) -> float:
        if default is not None and not self.cells.get(column):
            return default
        cell = self.text(column)
        plain = cell.replace("\N{MINUS SIGN}", "-")
        plain = plain.replace(",", ".") if self.decimal_comma else plain
        if not _NUMBER.fullmatch(plain) or not (infinite or math.isfinite(float(plain))):
            raise InputError(f"{self.place}: {column} is {cell!r}: give a plain, finite number")
        return float(plain)


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [re.sub(r"^'(?=[=+@-])", "", cell.strip()) for cell in cells]


def _header(
    path: FilePath, lines: list[str], required: Sequence[str], aliases: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    """The first line that names every required column: its index, its separator and its names."""
    nearest: list[str] = []
    for index, line in enumerate(lines[:100]):
        for separator in ",;\t| ":
            cells = _cells(line.lstrip("# "), separator)
            names = [re.sub(r"[\s()\[\]/-]+", "_", cell.lower()).strip("_") for cell in cells]
            names = [aliases.get(name, name) for name in names]
            if {*required} <= {*names}:
                return index, separator, names
            if len({*required} & {*names}) > len({*required} & {*nearest}):
                nearest = names
            if not line.startswith("#") and sum(map(bool, map(_NUMBER.fullmatch, cells))) > 1:
                break
        else:
            continue
        break  # data above any header
    wanted = f"it must start with a line that names the columns {', '.join(required)}"
    if missing := [name for name in required if nearest and name not in nearest]:
        raise NoHeader(f"{path}: there is no column {missing[0]}: {wanted}")
    raise NoHeader(f"{path}: there is no header: {wanted}")


def read_table(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> list[Row]:
    """The rows under the header. Titles, # comments, empty rows and other columns are ignored."""
    lines = read_text(path).split("\n")
    start, separator, names = _header(path, lines, required, aliases or {})
    while not names[-1]:
        names.pop()
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}, line {start + 1}: column {name} appears twice: remove one")
        absent = [other for other in optional if other not in names]
        if name not in (*required, *optional) and (hint := suggestion(name, absent, cutoff=0.8)):
            raise InputError(f"{path}, line {start + 1}: column {name} is unknown{hint}: rename it")
    rows = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells, where = _cells(line, separator), f"{path}, line {number}"
        if not any(cells) or _COMMENT.match(line):
            continue
        if any(cells[len(names) :]) or (separator == " " and len(cells) < len(names)):
            raise InputError(
                f"{where}: there are {len(cells)} values for {len(names)} columns: give one a "
                "column, with a point as the decimal mark"
            )
        rows.append(Row(where, number, dict(zip(names, cells, strict=False)), separator != ","))
    if not rows:
        raise InputError(f"{path}: there is nothing under the header: add the rows")
    return rows


def _written(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.9g}"
    return cell


def write_table(path: FilePath, columns: Mapping[str, Iterable[object]]) -> None:
    """Write comma-separated columns, numbers to nine digits. NaN is an empty cell."""
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*columns.values(), strict=True):
            writer.writerow(map(_written, row))
