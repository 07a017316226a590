"""Every key of every table of the project file is set by one of the tests in this folder.

Those tests write their keys as pieces of TOML, so the pieces can be read here without running them.
"""

import ast
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from ruptinv.jobs.table import complete_schema

# Keys that a table has from one that it extends, and which no result depends on.
WITHOUT_EFFECT = {
    "calibration.aftershock.name": "a label",
    "egf.small_event.name": "a label",
    "point.aftershock.name": "a label",
    "waveforms.small_event.name": "a label",
    "egf.small_event.depth_km": "the two events are taken to share their paths",
    "point.aftershock.depth_km": "the two events are taken to share their paths",
    "site.files": "refused, since the table of events names the files",
}


def tables_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for inner in get_args(annotation) for table in tables_within(inner)]


def keys_of_schema(table, prefix=""):
    """The dotted name of each key that holds a value."""
    for name, field in table.model_fields.items():
        inner_tables = tables_within(field.annotation)
        if not inner_tables:
            yield prefix + name
        for inner in inner_tables:
            yield from keys_of_schema(inner, f"{prefix}{name}.")


def keys_of_toml(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from keys_of_toml(item, prefix)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield prefix + name
            yield from keys_of_toml(item, f"{prefix}{name}.")


def keys_set_in(code):
    """The dotted names in those strings of some Python that are TOML."""
    keys = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            with suppress(tomllib.TOMLDecodeError):
                keys.update(keys_of_toml(tomllib.loads(node.value)))
    return keys


def test_a_key_counts_only_under_its_own_table():
    keys = keys_set_in(r'job("[[gnss]]\nweight = 2", "sigma_m = 1", "not TOML")')
    assert keys == {"gnss", "gnss.weight", "sigma_m"}


def test_every_key_is_set_by_a_test_of_its_effect():
    tested = set()
    for path in Path(__file__).parent.glob("test_keys_of_*.py"):
        tested |= keys_set_in(path.read_text(encoding="utf-8"))
    known = set(keys_of_schema(complete_schema()))
    assert {"sampling.seed", "point.hypocentres.asperity.moment_percent"} <= known
    assert WITHOUT_EFFECT.keys() <= known
    assert not known - tested - WITHOUT_EFFECT.keys()
