"""The state of a long run, from which it can resume."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.checkpoint_files import save_arrays

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class StoredRun:
    """The content of a checkpoint. What the digest `problem` covers depends on the version."""

    version: int
    problem: str
    arrays: dict[str, Floats]


def write_checkpoint(path: Path, problem: str, arrays: dict[str, Floats]) -> list[str]:
    """Write it whole or not at all, and return a warning in the second case."""
    return save_arrays(path, {"format_version": FORMAT_VERSION, "problem": problem, **arrays})


def read_checkpoint(path: Path) -> StoredRun:
    """Read a checkpoint of any version, whatever problem it is of."""
    try:
        with np.load(path) as file:
            arrays = dict(file)
        version = int(arrays.pop("format_version"))
        problem = str(arrays.pop("problem"))
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a checkpoint: name another file") from None
    if version not in (1, FORMAT_VERSION):
        raise InputError(f"{path} has format version {version}: upgrade ruptinv")
    return StoredRun(version, problem, arrays)
