"""The state of a long run, from which it can resume."""

import zipfile
from pathlib import Path

import numpy as np

from ruptcore._checks import Floats, InputError

FORMAT_VERSION = 1


def write_checkpoint(path: Path, problem: str, arrays: dict[str, Floats]) -> None:
    """The last one stays whole until this one is."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, format_version=FORMAT_VERSION, problem=problem, **arrays)  # type: ignore[arg-type]
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}): name another") from None
    finally:
        partial.unlink(missing_ok=True)


def read_checkpoint(path: Path, problem: str) -> dict[str, Floats]:
    try:
        with np.load(path) as file:
            arrays = dict(file)
        version, own = int(arrays.pop("format_version")), str(arrays.pop("problem"))
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a checkpoint: name another file") from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}: upgrade ruptinv")
    if own != problem:
        raise InputError(f"{path} is the checkpoint of another problem: name another file")
    return arrays
