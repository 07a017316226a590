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


@cache
def _entries() -> Any:
    return entry_points()


@cache
def _function(kind: str, name: str, job: str) -> Any:
    return _entries().select(group=f"obspy.plugin.{kind}.{name}")[job].load()


@cache
def formats(kind: str) -> list[str]:
    """All that ObsPy reads of a kind, in its own order of preference."""
    from obspy.core.util.base import ENTRY_POINTS

    return [name for name in ENTRY_POINTS[kind] if name != "PICKLE"]


def recognised(kind: str, path: Path, names: Sequence[str] = ()) -> str | None:
    """The format of a "waveform", "event" or "inventory" file."""
    for name in names or formats(kind):
        with warnings.catch_warnings(), suppress(Exception):  # ObsPy raises every kind
            warnings.simplefilter("ignore")
            if _function(kind, name, "isFormat")(str(path)):
                return name
    return None


def read(kind: str, path: Path, name: str) -> tuple[Any, list[warnings.WarningMessage]]:
    """ObsPy's object, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return _function(kind, name, "readFormat")(str(path)), caught
        except Exception as error:
            detail = " ".join(str(error).split())[:120]
            raise InputError(f"this is not a whole {name} file ({detail}): replace it") from None
