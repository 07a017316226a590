"""ObsPy's readers, called so that a path is only ever a path.

Its own `read` functions also take wildcards and addresses, and would unpickle a file to test it.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ruptcore.internal.checks import InputError

_LONGEST_DETAIL = 120  # characters of an error of ObsPy's that are passed on


class Unreadable(InputError):
    """ObsPy has failed to read a file. `detail` is its own reason."""

    detail = ""


@cache
def _entries() -> Any:
    return entry_points()


@cache
def _function(kind: str, name: str, job: str) -> Any:
    """The function "isFormat" or "readFormat" that ObsPy has for a format."""
    return _entries().select(group=f"obspy.plugin.{kind}.{name}")[job].load()


@cache
def formats(kind: str) -> list[str]:
    """The names of all the formats of a kind that ObsPy reads, in its own order of preference."""
    from obspy.core.util.base import ENTRY_POINTS

    return [name for name in ENTRY_POINTS[kind] if name != "PICKLE"]


def recognised(kind: str, path: Path, names: Sequence[str] = ()) -> str | None:
    """ObsPy's name for the format of a "waveform", "event" or "inventory" file, if it knows it.

    Only the formats in `names` are tried, if any are given.
    """
    for name in names or formats(kind):
        with warnings.catch_warnings(), suppress(Exception):  # ObsPy raises every kind
            warnings.simplefilter("ignore")
            if _function(kind, name, "isFormat")(str(path)):
                return name
    return None


def read(kind: str, path: Path, name: str) -> tuple[Any, list[warnings.WarningMessage]]:
    """Read a file in the format `name`, and return ObsPy's object and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return _function(kind, name, "readFormat")(str(path)), caught
        except Exception as error:
            detail = " ".join(str(error).split())[:_LONGEST_DETAIL]
            failure = Unreadable(f"this is not a whole {name} file ({detail}): replace it")
            failure.detail = detail
            raise failure from None
