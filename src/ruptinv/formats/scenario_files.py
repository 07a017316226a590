"""The files of scenarios: a grid of numbers over a fault, and fitted relations."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.text import read_text

FORMAT_VERSION = 1


def read_grid(path: Path) -> Floats:
    """Read a line a row, from the top edge down, with commas or spaces between the numbers."""
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        text = line.partition("#")[0].strip()
        if not text:
            continue
        words = text.split(",") if "," in text else text.split()
        try:
            row = [float(word) for word in words]
        except ValueError:
            raise InputError(f"{path}, line {number}: give only numbers, with no header") from None
        rows.append(row)
        if len(row) != len(rows[0]) or not np.isfinite(row).all():
            raise InputError(f"{path}, line {number}: give {len(rows[0])} finite numbers")
    if not rows:
        raise InputError(f"{path} is empty: give rows of numbers")
    return np.array(rows)


def write_relations(path: Path, relations: dict[str, float]) -> None:
    """Write the coefficients of fitted relations as JSON."""
    content = {"format_version": FORMAT_VERSION, **relations}
    path.write_text(json.dumps(content, indent=2) + "\n")


def read_relations(path: Path, names: set[str]) -> dict[str, Any]:
    """Read what `write_relations` wrote, which must be a number for each of the `names`."""
    try:
        relations = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        relations = {}
    version = relations.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}: upgrade ruptinv")
    all_numbers = all(type(value) in (int, float) for value in relations.values())
    if relations.keys() != names or not all_numbers:
        raise InputError(f"{path} holds no relations: give the relations.json that [refit] writes")
    return relations
