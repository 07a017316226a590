"""The errors of a table's values: a column of standard deviations, or a file of covariances."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruptcore.internal.checks import Floats, InputError, place
from ruptinv.formats.geodesy_csv.lengths import has_length, standard_deviation
from ruptinv.formats.table import Row
from ruptinv.formats.text import numbers, opening, read_text

Mask = NDArray[np.bool_]

_NOT_FINITE = re.compile(r"[+-]?\b(?:nan|inf)\b", re.IGNORECASE)


def read_matrix(path: Path, sizes: Collection[int]) -> Floats:
    """A covariance of one of these sizes: NumPy's .npy, or lines of numbers. It may hold NaN."""
    is_npy = "NUMPY" in opening(path)[:8]
    text = "" if is_npy else read_text(path)
    with place(path):
        try:
            matrix = np.array(np.load(path) if is_npy else _matrix_rows(text), dtype=float)
        except InputError:
            raise
        except (ValueError, EOFError):
            raise InputError("this is not a whole matrix: give rows of equal length") from None
        if matrix.shape not in [(size, size) for size in sizes]:
            raise InputError(
                f"its shape is {matrix.shape}, but there are {min(sizes)} values: correct it"
            )
    return matrix


def _matrix_rows(text: str) -> list[list[float]]:
    """The numbers of each line that has any. The words nan and inf are both read as NaN."""
    rows = []
    for index, line in enumerate(text.split("\n")):
        plain = re.sub(r"[,;]", " ", line.partition("#")[0])
        if not plain.strip():
            continue
        first_run, *other_runs = _NOT_FINITE.split(plain)
        row = numbers(first_run, index)
        for run in other_runs:
            row += [np.nan, *numbers(run, index)]
        rows.append(row)
    return rows


class CovarianceFile:
    """A covariance file, matched to the values of a table, which are numbered from 0.

    Each of `layouts` marks the values that the matrix may cover, in its order. The first that has
    the matrix's size is taken, so a missing value may or may not have a row in it.
    """

    def __init__(self, path: Path, layouts: Sequence[Mask]) -> None:
        self._path = path
        self._matrix = read_matrix(path, [int(layout.sum()) for layout in layouts])
        layout = next(layout for layout in layouts if layout.sum() == len(self._matrix))
        self._matrix_row = np.cumsum(layout) - 1  # of each value

    def require_variance(self, value: int, row: Row) -> None:
        """Stop unless a value, which is on that row of the table, has a variance above zero."""
        index = self._matrix_row[value]
        variance = self._matrix[index, index]
        if not 0 < variance < np.inf:
            raise InputError(
                f"{row.place}: its variance in {self._path.name} is {variance:g}: give one above "
                "zero"
            )

    def of(self, values: Sequence[int]) -> Floats:
        """The covariance of some values, in their order."""
        index = self._matrix_row[list(values)]
        return self._matrix[np.ix_(index, index)]


class RowErrors:
    """The errors of a table with one value a row, gathered for the rows that are `kept`.

    Parameters
    ----------
    rows : list of Row
        All those of the table.
    name : str
        That of the length which is the value.
    sigma : float or None
        In m, for the rows that give none.
    covariance : Path or None
        A file that takes the place of the sigmas. It covers all rows, or those that have a value.
    """

    def __init__(
        self, rows: list[Row], name: str, sigma: float | None, covariance: Path | None
    ) -> None:
        self._rows = rows
        self._default = sigma
        self._sigmas: list[float] = []
        self._covariance = None
        if covariance:
            all_rows = np.full(len(rows), True)
            with_value = np.array([has_length(row, name) for row in rows])
            self._covariance = CovarianceFile(covariance, [all_rows, with_value])
        self.kept: list[int] = []

    def keep(self, index: int) -> None:
        """Take a row in, or raise an `InputError` if its error is bad."""
        row = self._rows[index]
        if self._covariance:
            self._covariance.require_variance(index, row)
        else:
            self._sigmas.append(standard_deviation(row, "sigma", self._default))
        self.kept.append(index)

    @property
    def arguments(self) -> dict[str, Any]:
        """The argument `sigma` or `covariance` that gives the kept rows their errors."""
        if self._covariance:
            return {"covariance": self._covariance.of(self.kept)}
        return {"sigma": self._sigmas}
