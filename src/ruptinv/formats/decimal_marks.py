"""Points and commas in the numbers of a table: which are decimal marks, and which part thousands.

Alone, 1.250 or 1,250 could be either. The other numbers of its table decide, or else it is refused.
"""

import re
from collections.abc import Iterable

from ruptcore.internal.checks import InputError

_OTHER = {".": ",", ",": "."}
# A number with one mark, such as 0,25.
_MARKED = re.compile(r"[+-]?(?=[.,]?\d)\d*(?P<mark>[.,])\d*(?:[eE][+-]?\d+)?")
# One whose mark could be either, such as 1,250.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
# One whose first mark must part thousands: it comes again, or the other mark follows.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}(?:(?:\1\d{3})+|(?:\1\d{3})*(?!\1)[.,]\d+)"
)


class AmbiguousNumber(InputError):
    """The mark in a number could be a decimal mark or a separator of thousands."""


def _ungrouped(cell: str) -> str:
    """A cell without separators that can be nothing else, as in 1.250,5 or 1,250,000."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped["mark"], "") if grouped else cell


class DecimalMarks:
    """The marks that the numbers of one table use.

    Parameters
    ----------
    cells : iterable of (str, str)
        The column and the text of each cell.
    """

    def __init__(self, cells: Iterable[tuple[str, str]]) -> None:
        # An example of each mark by column: of any use, and of a use that must be decimal.
        self._seen: dict[str, dict[str, str]] = {".": {}, ",": {}}
        self._decimal: dict[str, dict[str, str]] = {".": {}, ",": {}}
        for column, cell in cells:
            plain = _ungrouped(cell)
            if found := _MARKED.fullmatch(plain):
                self._seen[found["mark"]].setdefault(column, cell)
                if not _EITHER.fullmatch(plain):
                    self._decimal[found["mark"]].setdefault(column, cell)

    def plain(self, column: str, cell: str) -> str:
        """A cell with a decimal point and no separators. What is no number stays so."""
        plain = _ungrouped(cell)
        if found := _EITHER.fullmatch(plain):
            self._refuse_if_ambiguous(column, plain, found["mark"])
        return plain.replace(",", ".")

    def _refuse_if_ambiguous(self, column: str, cell: str, mark: str) -> None:
        """Stop unless the rest of the table, or of the column, shows the mark to be decimal."""
        other = _OTHER[mark]
        if not self._seen[other]:
            return
        if self._decimal[mark] and not self._decimal[other]:
            return
        if column in self._decimal[mark] and column not in self._seen[other]:
            return
        examples = self._decimal[other] or self._seen[other]
        example = next(iter(examples.values()))
        raise AmbiguousNumber(
            f"{column} is {cell!r}, which could mean {cell.replace(mark, '')} or "
            f"{float(cell.replace(mark, '.')):g}, as the table also holds {example!r}: use one "
            "decimal mark throughout, and no separator of thousands"
        )
