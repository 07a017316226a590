"""The values of a geodetic table that cannot be used, and whether the fault is the whole file's."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ruptcore.internal.checks import InputError
from ruptinv.formats.decimal_marks import AmbiguousNumber
from ruptinv.formats.table import Row

_NAMED = 5  # points in a warning; the rest are counted


class NoValue(InputError):
    """A measurement is missing, as are the masked pixels of an interferogram."""


@dataclass(frozen=True)
class _Problem:
    row: Row
    name: str
    group: str
    error: InputError

    @property
    def summary(self) -> str:
        """Its line, its name and what is wrong: the error's message without place and remedy."""
        fault = str(self.error).removeprefix(f"{self.row.place}: ").split(": ")[0]
        label = f" ({self.name})" if self.name else ""
        return f"line {self.row.line}{label}, {fault}"


class BadPoints:
    """Collects what is wrong with single values of the table at `path`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._problems: list[_Problem] = []
        self._tried: Counter[str] = Counter()

    @contextmanager
    def caught(self, row: Row, name: str = "", group: str = "") -> Iterator[None]:
        """Read one value in this block. If it is bad, the rest of the block is skipped.

        `name` is what the user calls the value. Those of a `group`, such as one component, are
        judged together.
        """
        self._tried[group] += 1
        try:
            yield
        except AmbiguousNumber:
            raise
        except InputError as error:
            self._problems.append(_Problem(row, name, group, error))

    def require_sound_file(self) -> None:
        """Stop if nothing is left, or if most of a group's values are wrong and not just absent."""
        for group, tried in self._tried.items():
            own = [problem for problem in self._problems if problem.group == group]
            wrong = [problem for problem in own if not isinstance(problem.error, NoValue)]
            absent = len(own) - len(wrong)
            given = tried - absent
            if len(wrong) > max(given / 2, 1):
                raise InputError(f"{wrong[0].error} ({len(wrong)} of {given} such values are bad)")
        if self._problems and len(self._problems) == self._tried.total():
            raise InputError(f"{self._problems[0].error} (no value of the file can be used)")

    @property
    def warnings(self) -> list[str]:
        """One line that counts what is left out and names the first few, or none."""
        if not self._problems:
            return []
        reasons = [problem.summary for problem in self._problems[:_NAMED]]
        count = len(self._problems)
        if count > _NAMED:
            reasons.append(f"and {count - _NAMED} more")
        verb = "is" if count == 1 else "are"
        return [
            f"{count} of the {self._tried.total()} values in {self._path.name} {verb} left out: "
            + "; ".join(reasons)
        ]
