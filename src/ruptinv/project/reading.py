"""Reading a project file, and explaining what is wrong with it."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from ruptcore.internal.checks import InputError, shown, suggestion
from ruptinv.formats.text import read_text
from ruptinv.project.limits import require_computable
from ruptinv.project.schema import FORMAT_VERSION, LibrarySettings, Settings, Table

Kind = TypeVar("Kind", bound=LibrarySettings)


def _tables(annotation: Any) -> list[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        return [annotation]
    return [table for inner in get_args(annotation) for table in _tables(inner)]


def _keys(table: type[Table], path: str = "") -> dict[str, list[str]]:
    """The keys of this table and of all within it, by their dotted names."""
    keys = {path: list(table.model_fields)}
    for name, field in table.model_fields.items():
        for inner in _tables(field.annotation):
            keys |= _keys(inner, f"{path}.{name}".lstrip("."))
    return keys


def _heading(table: str, number: int) -> str:
    """How a message starts for a key of this table. `number` counts repeated tables from 1."""
    if number:
        return f"[[{table}]] {number}: "
    return f"[{table}]: " if table else ""


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _numbers(
    entries: dict[str, Any], known: dict[str, list[str]], table: str = "", number: int = 0
) -> Iterator[tuple[str, int, str, float]]:
    """Every number in a table and those within it: the table's name and count, key and value."""
    for key, value in entries.items():
        inner = f"{table}.{key}".lstrip(".")
        if inner in known and isinstance(value, dict):
            yield from _numbers(value, known, inner, number=0)
        elif inner in known and isinstance(value, list) and {*map(type, value)} == {dict}:
            for count, each in enumerate(value, 1):
                yield from _numbers(each, known, inner, count)
        else:
            for leaf in _leaves(value):
                if type(leaf) in (int, float):
                    yield table, number, key, leaf


def _explain(problem: Any) -> str:
    """One of pydantic's findings in the terms of the file."""
    keys, names, number = _keys(Settings), [], 0
    for step in problem["loc"]:
        if isinstance(step, str):
            names.append(step)
        elif ".".join(names) in keys:
            number = step + 1
    depth = max(n for n in range(len(names)) if ".".join(names[:n]) in keys)
    table, key = ".".join(names[:depth]), ".".join(names[depth:])
    where = _heading(table, number)
    if problem["type"] == "extra_forbidden":
        homes = [f"[{name}]" for name, known in keys.items() if name and key in known]
        if homes:
            return f"{where}the key {key} is unknown here: move it to {' or '.join(homes)}"
        if hint := suggestion(key, keys[table]):
            return f"{where}the key {key} is unknown{hint}"
        return f"{where}the key {key} is unknown: choose from {', '.join(keys[table])}"
    if problem["type"] == "missing":
        return f"{where}{key} is missing: add it"
    reason = re.sub(
        r"^(Input|List) should|^Value error,", lambda m: "it must" * bool(m[1]), problem["msg"]
    )
    reason = "it must be a table" if problem["type"] == "model_type" else reason.strip()
    if "_km" in key and problem["type"] == "less_than_equal":
        reason += " (was it given in m, not km?)"
    return f"{where}{key} is {shown(problem['input'])}: {reason.replace(' after validation', '')}"


def _remedy(text: str, error: Exception) -> str:
    """The line that TOML refuses, and its likely cause."""
    if not (found := re.search(r"at line (\d+)", str(error))):
        return ": is the file cut short?"
    line = text.split("\n")[int(found[1]) - 1].strip()
    causes = {
        r"[\u2018-\u201f]": "use straight quotes",
        r'".*\\': "write paths with /",
        r"^[^=]*$": "start a title or a comment with #",
        r";": "separate values with commas, and use a decimal point",
        r"\d,\d": "use a decimal point",
        r"[=\[, ]0\d": "put a code that starts with 0 in quotes",
        r"= *\[? *[A-Za-z]": "put text in quotes, and write true or false in lower case",
    }
    hint = next((hint for mark, hint in causes.items() if re.search(mark, line)), "correct it")
    return f" in {line[:60]!r}: {hint}"


def _longest_number(text: str) -> str:
    """Where the longest run of digits is, and what to do about it."""
    longest = max(re.finditer(r"\d[\d_]*", text), key=lambda found: len(found[0]))
    before = text[: longest.start()].split("\n")
    return (
        f"line {len(before)}, {before[-1].strip()[:60]!r}, goes on with a whole number of "
        f"{len(longest[0].replace('_', '')):,} digits: give a smaller number"
    )


def read_settings(path: Path, kind: type[Kind]) -> tuple[Kind, str]:
    """The checked settings of a project file, and its text."""
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
        numbers = list(_numbers(tables, _keys(Settings)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}{_remedy(text, error)}") from None
    except ValueError:  # Python reads no whole number of thousands of digits
        raise InputError(f"{path}: {_longest_number(text)}") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply: correct them") from None
    for table, number, key, value in numbers:
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(
                f"{path}: {_heading(table, number)}{key} is {shown(value)}: give a smaller number"
            )
    if (version := tables.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {shown(version)}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )
    try:
        settings = kind.model_validate(tables)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(first)}") from None
    for table, number, key, value in numbers:
        try:
            require_computable(table.rpartition(".")[2], key, value)
        except InputError as error:
            raise InputError(f"{path}: {_heading(table, number)}{error}") from None
    return settings, text
