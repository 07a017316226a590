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
_SEPARATORS = ",;\t| "  # in the order in which they are tried
_LINES_FOR_HEADER = 100
_MISSPELT = 0.8  # how like an optional column's name an unknown one must be, to be refused


class NoHeader(InputError):
    """No line names all the required columns."""


@dataclass(frozen=True)
class Row:
    """The cells of one line of a table.

    Attributes
    ----------
    place : str
        Its file and line, for messages.
    line : int
        Counted from 1.
    cells : dict of str
        By the name of their column.
    marks : DecimalMarks or None
        Those of its table. None if commas part the cells, so that only points are decimal.
    damage : str
        Why its cells cannot be matched to the columns, if they cannot.
    """

    place: str
    line: int
    cells: dict[str, str]
    marks: DecimalMarks | None
    damage: str = ""

    def require_whole(self) -> None:
        """Stop if the row has too many or too few values."""
        if self.damage:
            raise InputError(f"{self.place}: {self.damage}")

    def text(self, column: str) -> str:
        """The text of a cell, which must not be empty."""
        self.require_whole()
        cell = self.cells.get(column, "")
        if not cell:
            raise InputError(f"{self.place}: {column} is empty: fill it in")
        return cell

    def number(self, column: str, default: float | None = None, *, infinite: bool = False) -> float:
        """The number in a cell, or any `default` if it is empty. `infinite` allows inf."""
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


@dataclass(frozen=True)
class _Header:
    line: int  # from 1
    separator: str
    names: list[str]


def read_table(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    *,
    keep_damaged: bool = False,
) -> list[Row]:
    """Read the rows under a table's header.

    Titles, # comments, empty rows, closing marks and other columns are ignored. Names are taken in
    lower case and with underscores, so that "Depth (km)" is depth_km.

    Parameters
    ----------
    path : str or path
        Text whose cells are parted by commas, semicolons, tabs, bars or spaces.
    required : sequence of str
        The columns that the header must name.
    optional : sequence of str
        Others that will be read. A name that is nearly one of these is refused as a mistake.
    aliases : mapping, optional
        From other names that a column may have to its own.
    keep_damaged : bool
        If true, a row with too many or too few values is refused only when it is used.
    """
    lines = read_text(path).split("\n")
    header = _header(path, lines, required, aliases or {})
    _require_clear_names(path, header, required, optional)
    body = _body(lines, header)
    marks = None
    if header.separator != ",":
        marks = _decimal_marks(body.values(), header.names, used={*required, *optional})
    rows = []
    for line, cells in body.items():
        row = Row(
            place=f"{path}, line {line}",
            line=line,
            cells=dict(zip(header.names, cells, strict=False)),
            marks=marks,
            damage=_damage(cells, header),
        )
        if not keep_damaged:
            row.require_whole()
        rows.append(row)
    if not rows:
        raise InputError(f"{path}: there is nothing under the header: add the rows")
    return rows


def _cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes or the apostrophe that `write_table` may add."""
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [re.sub(r"^'(?=[=+@-])", "", cell.strip()) for cell in cells]


def _column_names(cells: list[str], aliases: Mapping[str, str]) -> list[str]:
    """The names that cells would give if they were the header, up to the last that has one."""
    plain = [re.sub(r"[\s()\[\]/-]+", "_", cell.lower()).strip("_") for cell in cells]
    while plain and not plain[-1]:
        plain.pop()
    return [aliases.get(name, name) for name in plain]


def _header(
    path: FilePath, lines: list[str], required: Sequence[str], aliases: Mapping[str, str]
) -> _Header:
    """The first line that names every required column. It may be a comment, but not under data."""
    fewest_missing = list(required)
    for number, line in enumerate(lines[:_LINES_FOR_HEADER], 1):
        is_data = False
        for separator in _SEPARATORS:
            cells = _cells(line.lstrip("# "), separator)
            names = _column_names(cells, aliases)
            missing = [name for name in required if name not in names]
            if not missing:
                return _Header(number, separator, names)
            fewest_missing = min(fewest_missing, missing, key=len)
            number_count = sum(1 for cell in cells if _NUMBER.fullmatch(cell))
            is_data = number_count > 1 and not line.startswith("#")
            if is_data:
                break
        if is_data:
            break
    wanted = f"it must start with a line that names the columns {', '.join(required)}"
    if len(fewest_missing) < len(required):
        raise NoHeader(f"{path}: there is no column {fewest_missing[0]}: {wanted}")
    raise NoHeader(f"{path}: there is no header: {wanted}")


def _require_clear_names(
    path: FilePath, header: _Header, required: Sequence[str], optional: Sequence[str]
) -> None:
    """Stop at a column that is named twice, or that looks like a misspelt optional one."""
    where = f"{path}, line {header.line}"
    absent = [name for name in optional if name not in header.names]
    for name in filter(None, header.names):
        if header.names.count(name) > 1:
            raise InputError(f"{where}: column {name} appears twice: remove one")
        if name in required or name in optional:
            continue
        if hint := suggestion(name, absent, cutoff=_MISSPELT):
            raise InputError(f"{where}: column {name} is unknown{hint}: rename it")


def _body(lines: list[str], header: _Header) -> dict[int, list[str]]:
    """The cells of each row under the header, by the number of its line."""
    body = {}
    for number, line in enumerate(lines[header.line :], header.line + 1):
        cells = _cells(line, header.separator)
        if any(cells) and not (_COMMENT.match(line) or is_closing_mark(line)):
            body[number] = cells
    return body


def _decimal_marks(body: Iterable[list[str]], names: list[str], used: set[str]) -> DecimalMarks:
    """The marks in those columns that are `used`."""
    return DecimalMarks(
        (name, cell)
        for cells in body
        for name, cell in zip(names, cells, strict=False)
        if name in used
    )


def _damage(cells: list[str], header: _Header) -> str:
    """Why a row's cells cannot be matched to the columns, or nothing if they can."""
    columns = len(header.names)
    too_many = any(cells[columns:])
    # Spaces do not show which cell is empty.
    too_few = header.separator == " " and len(cells) < columns
    if not (too_many or too_few):
        return ""
    return (
        f"there are {len(cells)} values for {columns} columns: give one a column, with a point as "
        "the decimal mark and no separator of thousands"
    )


def write_table(path: FilePath, columns: Mapping[str, Iterable[object]]) -> None:
    """Write comma-separated columns, with numbers to nine digits. NaN is an empty cell."""
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in zip(*columns.values(), strict=True):
            writer.writerow([_written(cell) for cell in row])


def _written(cell: object) -> object:
    """A cell as it goes into the file."""
    # A spreadsheet would run text that starts like a formula, unless an apostrophe comes first.
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.9g}"
    return cell
