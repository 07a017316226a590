"""Reading a project file, and explaining what is wrong with it."""

import re
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from ruptcore.internal.checks import InputError, place, shown, suggestion
from ruptinv.formats.text import read_text
from ruptinv.project.limits import require_computable
from ruptinv.project.schema import FORMAT_VERSION, LibrarySettings, Settings, Table
from ruptinv.project.schema.common import is_number

Kind = TypeVar("Kind", bound=LibrarySettings)
_Keys = dict[str, list[str]]  # the keys of each table, by its dotted name; "" is the file itself

_LONGEST_QUOTE = 60  # characters of a line that a message repeats
# What a line that TOML refuses may hold, and the remedy. The first that matches is given.
_REMEDIES = {
    r"[\u2018-\u201f]": "use straight quotes",
    r'".*\\': "write paths with /",
    r"^[^=]*$": "start a title or a comment with #",
    r";": "separate values with commas, and use a decimal point",
    r"\d,\d": "use a decimal point",
    r"[=\[, ]0\d": "put a code that starts with 0 in quotes",
    r"= *\[? *[A-Za-z]": "put text in quotes, and write true or false in lower case",
}


@dataclass(frozen=True)
class _Number:
    """A number in the file. `repeat` counts tables of one name from 1; a lone one has 0."""

    table: str
    repeat: int
    key: str
    value: float


def read_settings(path: Path, kind: type[Kind]) -> tuple[Kind, str]:
    """Return the settings of a project file, checked against the schema `kind`, and its text."""
    text = read_text(path)
    # A library's file is explained in the terms of a whole project, of which it is a part.
    keys = _keys(kind if issubclass(kind, Settings) else Settings)
    with place(path):
        try:
            tables = tomllib.loads(text)
            numbers = list(_numbers(tables, keys))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}{_remedy(text, error)}") from None
        except ValueError:  # Python reads no whole number of thousands of digits
            raise InputError(_longest_number(text)) from None
        except RecursionError:
            raise InputError("its brackets are nested too deeply: correct them") from None
        _require_floats(numbers)
        _require_known_version(tables)
        try:
            settings = kind.model_validate(tables)
        except ValidationError as error:
            # A misspelt key also makes the right one missing, and is the better thing to report.
            first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            raise InputError(_explain(first, keys)) from None
        _require_within_limits(numbers)
    return settings, text


def _require_floats(numbers: list[_Number]) -> None:
    """Refuse a whole number that is too large to be a float."""
    for number in numbers:
        if isinstance(number.value, int) and abs(number.value) > sys.float_info.max:
            heading = _heading(number.table, number.repeat)
            raise InputError(
                f"{heading}{number.key} is {shown(number.value)}: give a smaller number"
            )


def _require_known_version(tables: dict[str, Any]) -> None:
    version = tables.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {shown(version)}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )


def _require_within_limits(numbers: list[_Number]) -> None:
    for number in numbers:
        innermost = number.table.rpartition(".")[2]
        try:
            require_computable(innermost, number.key, number.value)
        except InputError as error:
            raise InputError(f"{_heading(number.table, number.repeat)}{error}") from None


def _tables_in(annotation: Any) -> list[type[Table]]:
    """Return the schemas that a key's type holds, however it wraps them."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for inner in get_args(annotation) for table in _tables_in(inner)]


def _keys(table: type[Table], name: str = "") -> _Keys:
    """Return the keys of this table and of all within it."""
    keys = {name: list(table.model_fields)}
    for key, field in table.model_fields.items():
        for inner in _tables_in(field.annotation):
            keys |= _keys(inner, f"{name}.{key}".lstrip("."))
    return keys


def _heading(table: str, repeat: int) -> str:
    """Return how a message starts for a key of this table."""
    if repeat:
        return f"[[{table}]] {repeat}: "
    return f"[{table}]: " if table else ""


def _leaves(value: Any) -> Iterator[Any]:
    """Yield the plain values within lists and tables of any depth."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _numbers(
    entries: dict[str, Any], keys: _Keys, table: str = "", repeat: int = 0
) -> Iterator[_Number]:
    """Yield every number in a table and in those within it."""
    for key, value in entries.items():
        inner = f"{table}.{key}".lstrip(".")
        if inner in keys and isinstance(value, dict):
            yield from _numbers(value, keys, inner)
        elif inner in keys and isinstance(value, list) and set(map(type, value)) == {dict}:
            for count, each in enumerate(value, 1):
                yield from _numbers(each, keys, inner, count)
        else:
            for leaf in filter(is_number, _leaves(value)):
                yield _Number(table, repeat, key, leaf)


def _explain(problem: Any, keys: _Keys) -> str:
    """Put one of pydantic's findings in the terms of the file."""
    names: list[str] = []
    repeat = 0
    for step in problem["loc"]:
        if isinstance(step, str):
            names.append(step)
        elif ".".join(names) in keys:
            repeat = step + 1
    depth = max(count for count in range(len(names)) if ".".join(names[:count]) in keys)
    table = ".".join(names[:depth])
    key = ".".join(names[depth:])

    heading = _heading(table, repeat)
    if problem["type"] == "extra_forbidden":
        return heading + _unknown_key(key, table, keys)
    if problem["type"] == "missing":
        return f"{heading}{key} is missing: add it"
    return f"{heading}{key} is {shown(problem['input'])}: {_reason(problem, key)}"


def _unknown_key(key: str, table: str, keys: _Keys) -> str:
    homes = sorted(f"[{name}]" for name, known in keys.items() if name and key in known)
    if homes:
        return f"the key {key} is unknown here: move it to {' or '.join(homes)}"
    if hint := suggestion(key, keys[table]):
        return f"the key {key} is unknown{hint}"
    return f"the key {key} is unknown: choose from {', '.join(keys[table])}"


def _reason(problem: Any, key: str) -> str:
    """Return why pydantic refuses a value, in the voice of the other messages."""
    if problem["type"] == "model_type":
        return "it must be a table"
    reason = re.sub(r"^(Input|List) should", "it must", problem["msg"])
    reason = reason.removeprefix("Value error,").replace(" after validation", "").strip()
    if "_km" in key and problem["type"] == "less_than_equal":
        reason += " (was it given in m, not km?)"
    return reason


def _remedy(text: str, error: Exception) -> str:
    """Return the end of a message: the line that TOML refuses, and its likely cause."""
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return ": is the file cut short?"
    line = text.split("\n")[int(found[1]) - 1].strip()
    remedies = (remedy for mark, remedy in _REMEDIES.items() if re.search(mark, line))
    return f" in {line[:_LONGEST_QUOTE]!r}: {next(remedies, 'correct it')}"


def _longest_number(text: str) -> str:
    """Say where the longest run of digits is, and what to do about it."""
    longest = max(re.finditer(r"\d[\d_]*", text), key=lambda found: len(found[0]))
    lines_before = text[: longest.start()].split("\n")
    start_of_line = lines_before[-1].strip()[:_LONGEST_QUOTE]
    digits = len(longest[0].replace("_", ""))
    return (
        f"line {len(lines_before)}, {start_of_line!r}, goes on with a whole number of "
        f"{digits:,} digits: give a smaller number"
    )
