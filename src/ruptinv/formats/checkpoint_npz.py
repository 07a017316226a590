"""The state of a dynamic rupture, from which it can resume."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ruptcore.internal.checks import Floats
from ruptinv.formats.checkpoint_files import CheckpointFile, Fingerprint

FORMAT_VERSION = 2
_HEAD = ("format_version", "problem")


@dataclass(frozen=True, eq=False)
class StoredRun:
    """The content of a dynamic rupture's checkpoint.

    Attributes
    ----------
    fingerprint : mapping
        Under "problem", a digest of all that the steps depend on.
    arrays : dict of ndarray
        The motion, and what has been recorded of it.
    version : int
        That of the format. What the digest covers depends on it.
    """

    fingerprint: Fingerprint
    arrays: dict[str, Floats]
    version: int = FORMAT_VERSION


class RunFile(CheckpointFile[StoredRun]):
    """A checkpoint of the arrays of a run, beside its version and the digest of its problem."""

    versions = (1, FORMAT_VERSION)
    if_unreadable = "{path} is not a checkpoint: name another file"
    if_newer = "{path} has format version {version}: upgrade ruptinv"

    def version_of(self, arrays: Mapping[str, Any]) -> int:
        return int(arrays["format_version"])

    def decoded(self, arrays: Mapping[str, Any], version: int) -> StoredRun:
        return StoredRun(
            fingerprint={"problem": str(arrays["problem"])},
            arrays={name: values for name, values in arrays.items() if name not in _HEAD},
            version=version,
        )

    def encoded(self, state: StoredRun) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **state.fingerprint, **state.arrays}
