"""A grid of numbers over a fault; and fitted relations."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.text import read_text

FORMAT_VERSION = 1


def read_grid(path: Path) -> Floats:
    """A line a row, from the top edge down, with commas or spaces between the numbers."""
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not (text := line.partition("#")[0].strip()):
            continue
        try:
            rows.append([*map(float, text.split("," if "," in text else None))])
        except ValueError:
            raise InputError(f"{path}, line {number}: give only numbers, with no header") from None
        if len(rows[-1]) != len(rows[0]) or not np.isfinite(rows[-1]).all():
            raise InputError(f"{path}, line {number}: give {len(rows[0])} finite numbers")
    if not rows:
        raise InputError(f"{path} is empty: give rows of numbers")
    return np.array(rows)


def write_relations(path: Path, relations: dict[str, float]) -> None:
    path.write_text(json.dumps({"format_version": FORMAT_VERSION} | relations, indent=2) + "\n")


def read_relations(path: Path, names: set[str]) -> dict[str, Any]:
    try:
        found = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        found = {}
    if (version := found.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}: upgrade ruptinv")
    if found.keys() != names or any(type(x) not in (int, float) for x in found.values()):
        raise InputError(f"{path} holds no relations: give the relations.json that [refit] writes")
    return found
