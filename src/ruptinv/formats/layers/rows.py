"""The rows of numbers in a velocity model that has no header, among its titles and remarks."""

import re
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, place
from ruptinv.formats.decimal_marks import DecimalMarks
from ruptinv.formats.text import is_closing_mark, is_number, limited, numbers

_COMMENT = re.compile(r"(#|!|%|//).*")
_FEWEST_VALUES = 3  # in a row: a depth and two speeds


@dataclass(frozen=True)
class Rows:
    """The numbers of a velocity model, in the file's order and units.

    Attributes
    ----------
    table : ndarray, shape (row, column)
    lines : list of int
        Each row's line, from 1.
    counted : bool
        Whether the number of layers stands above them.
    """

    table: Floats
    lines: list[int]
    counted: bool


def only_comments_above(text: str) -> bool:
    """Whether the first word outside comments is a number."""
    for line in text.split("\n"):
        if words := _plain(line).split():
            return is_number(words[0])
    return False


def rows_of(text: str, skip: int = 0) -> Rows:
    """The table that follows the first `skip` lines and any titles.

    Names of interfaces, rules and remarks are passed over. A closing mark ends the table, unless
    rows are still to come.
    """
    rows: list[list[float]] = []
    lines: list[int] = []
    announced = None
    all_lines = text.split("\n")
    for index in range(skip, len(all_lines)):
        line = _plain(all_lines[index])
        words = line.split()
        is_title = not rows and not all(is_number(word) for word in words[:2])
        if not words or is_title:
            continue
        if _is_remark(words):
            if _ends_table(line, len(rows), announced):
                break
            continue

        uneven = bool(rows) and len(words) != len(rows[0])
        if uneven:  # perhaps because a number was cut in two at its comma
            _refuse_thousands(all_lines, [*lines, index + 1])
        may_be_count = announced is None and not rows
        values = numbers(line, index, least=0 if may_be_count else _FEWEST_VALUES)
        if len(values) == 1:
            announced = limited(values[0], "layers")
        elif len(values) < _FEWEST_VALUES or (rows and len(values) != len(rows[0])):
            wanted = f"{len(rows[0])} as above" if rows else "at least a depth and two speeds"
            raise InputError(f"line {index + 1}: there are {len(values)} values: give {wanted}")
        else:
            rows.append(values)
            lines.append(index + 1)

    if not limited(len(rows), "layers"):
        raise InputError(
            "this is not a velocity model: give a table with the columns top_km, vp_km_s, vs_km_s, "
            "rho_g_cm3, qp and qs"
        )
    _refuse_thousands(all_lines, lines)
    if announced not in (None, len(rows)):
        raise InputError(
            f"it announces {announced} layers but has {len(rows)}: correct one of the two"
        )
    return Rows(np.array(rows), lines, counted=announced is not None)


def _plain(line: str) -> str:
    """A line without its comment, and with spaces between numbers that have a decimal point."""
    line = _COMMENT.sub("", line).strip()
    has_other_separators = re.search(r"[;\s]", line)
    commas_separate = re.search(r"\.|,\s|\s,", line)  # beside decimal points, or next to a space
    comma = "." if has_other_separators and not commas_separate else " "
    return line.replace(",", comma).replace(";", " ")


def _is_remark(words: list[str]) -> bool:
    """Whether a line among or under the rows is text, and not a row with a mistake in it."""
    # Fortran fills a field with stars if the number overflows it.
    if len(words) >= _FEWEST_VALUES and all(re.fullmatch(r"\*{4,}", word) for word in words):
        return False
    is_value = [is_number(word) or word.lower() in ("nan", "inf") for word in words]
    return not is_value[0] and 2 * sum(is_value) < len(words)


def _ends_table(remark: str, rows_read: int, announced: int | None) -> bool:
    """Whether nothing more is to be read. Without a count, a mere rule may only part two layers."""
    if not is_closing_mark(remark):
        return False
    if announced is None:
        return bool(re.search(r"[a-zA-Z]", remark))
    return rows_read == announced


def _refuse_thousands(all_lines: list[str], line_numbers: list[int]) -> None:
    """Stop at a number such as 1,250 among decimal points, on these lines (from 1)."""
    cells_by_line = {}
    for line in line_numbers:
        words = re.findall(r"[^\s;]+", _COMMENT.sub("", all_lines[line - 1]))
        cells_by_line[line] = [(f"value {number}", word) for number, word in enumerate(words, 1)]
    marks = DecimalMarks(cell for cells in cells_by_line.values() for cell in cells)
    for line, cells in cells_by_line.items():
        with place(f"line {line}"):
            for column, word in cells:
                marks.plain(column, word)
