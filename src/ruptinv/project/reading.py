"""Reading a project file, and explaining what is wrong with it."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from ruptcore._checks import InputError, suggestion
from ruptinv.formats.text import read_text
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
    where = f"[[{table}]] {number}: " if number else f"[{table}]: " if table else ""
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
    return f"{where}{key} is {problem['input']!r}: {reason.replace(' after validation', '')}"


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


def read_settings(path: Path, kind: type[Kind]) -> tuple[Kind, str]:
    """The checked settings of a project file, and its text."""
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}{_remedy(text, error)}") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply: correct them") from None
    if (version := tables.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: "
            "upgrade it"
        )
    try:
        return kind.model_validate(tables), text
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(first)}") from None
