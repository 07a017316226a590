"""Text tables with a header line, as editors and spreadsheets save them."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ruptcore.internal.checks import InputError, suggestion
from ruptinv.formats.decimal_marks import AmbiguousNumber, DecimalMarks
from ruptinv.formats.text import FilePath, is_closing_mark, read_text

_COMMENT = re.compile(r"\s*#(?!(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!))")  # not a failed formula
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\+?inf(inity)?", re.IGNORECASE)


class NoHeader(InputError):
    """No line names all the required columns."""


@dataclass(frozen=True)
class Row:
    """The cells of one line by column name.

    Attributes:
        place: its file and line.
        marks: those of its table; None if commas part the cells, so that only points are decimal.
        damage: why its cells cannot be matched to the columns, if they cannot.
    """

    place: str
    line: int
    cells: dict[str, str]
    marks: DecimalMarks | None
    damage: str = ""

    def require_whole(self) -> None:
        if self.damage:
            raise InputError(f"{self.place}: {self.damage}")

    def text(self, column: str) -> str:
        self.require_whole()
        if not (value := self.cells.get(column, "")):
            raise InputError(f"{self.place}: {column} is empty: fill it in")
        return value

    def number(self, column: str, default: float | None = None, *, infinite: bool = False) -> float:
        if default is not None and not self.cells.get(column):
            return default
        cell = self.text(column)
        plain = cell.replace("\N{MINUS SIGN}", "-")
        if self.marks:
            try:
                plain = self.marks.plain(column, plain)
            except AmbiguousNumber as error:
                raise AmbiguousNumber(f"{self.place}: {error}") from None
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
    *,
    keep_damaged: bool = False,
) -> list[Row]:
    """The rows under the header.

    Titles, # comments, empty rows, closing marks and other columns are ignored. With
    `keep_damaged`, a row with too many or too few values is refused only when it is used.
    """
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
    body = [
        (number, cells)
        for number, line in enumerate(lines[start + 1 :], start + 2)
        if any(cells := _cells(line, separator))
        and not (_COMMENT.match(line) or is_closing_mark(line))
    ]
    marks = None
    if separator != ",":
        pairs = (pair for _, cells in body for pair in zip(names, cells, strict=False))
        marks = DecimalMarks(pair for pair in pairs if pair[0] in (*required, *optional))
    rows = []
    for number, cells in body:
        damage = ""
        if any(cells[len(names) :]) or (separator == " " and len(cells) < len(names)):
            damage = (
                f"there are {len(cells)} values for {len(names)} columns: give one a column, with "
                "a point as the decimal mark and no separator of thousands"
            )
        named = dict(zip(names, cells, strict=False))
        rows.append(Row(f"{path}, line {number}", number, named, marks, damage))
        if not keep_damaged:
            rows[-1].require_whole()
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
