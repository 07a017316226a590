"""The file in which a long run keeps its state, so that it can go on after being cut off.

Every method that resumes does so through `CheckpointFile`. A subclass says only how its state is
laid out in arrays.
"""

import itertools
import math
import os
import time
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptinv.formats.work_folder import DRAFT, work_folder
from ruptinv.notices import Notice

# What tells one problem from any other: numbers or digests, by the names that messages give them.
Fingerprint = Mapping[str, Floats | str]

_ROUNDING = 1e-6  # of the largest value: what another processor may change in double precision
_SINGLE_ROUNDING = 1e-5  # the same in single precision
_DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile)


class Fingerprinted(Protocol):
    """A stored state, which has a fingerprint unless its version had none."""

    @property
    def fingerprint(self) -> Fingerprint | None: ...


State = TypeVar("State", bound=Fingerprinted)


def agree(old: Floats | str, new: Floats | str) -> bool:
    """Return whether two digests are the same, or two arrays the same but for rounding."""
    if isinstance(old, str) or isinstance(new, str):
        return old == new
    if old.shape != new.shape:
        return False
    rounding = _SINGLE_ROUNDING if new.dtype == np.float32 else _ROUNDING
    difference = np.abs(old.astype(float) - new).max(initial=0)
    return bool(difference <= rounding * np.abs(new).max(initial=0))


def require_outside(checkpoint: Path, output: Path) -> None:
    """Refuse a checkpoint in the folder that the job's result will replace."""
    if Path(os.path.realpath(checkpoint)).is_relative_to(os.path.realpath(output)):
        raise InputError(
            f"the checkpoint {checkpoint} is inside {output}, which the result will replace: "
            "name a file outside that folder"
        )


def _require_writable(checkpoint: Path) -> None:
    """Refuse, before the work, a checkpoint that could be neither read nor saved."""
    folder = checkpoint.resolve().parent
    if checkpoint.is_dir():
        raise InputError(f"the checkpoint {checkpoint} is a folder: name a file")
    if not folder.is_dir():
        raise InputError(
            f"{checkpoint} cannot be written, as there is no folder {folder}: make it first"
        )
    if not checkpoint.exists() and not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{checkpoint} cannot be written, as {folder} is read-only: name another")


def _write_whole(checkpoint: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file. The last one stays whole until this one is."""
    target = checkpoint.resolve()
    with work_folder(target.parent) as work:
        with (work / DRAFT).open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        (work / DRAFT).replace(target)


class CheckpointFile(ABC, Generic[State]):
    """An .npz file that holds the state of a run. Making one checks the path, and reads it.

    Parameters
    ----------
    path : Path
        The file, which need not exist.
    interval : float
        The least time between two saves, in s of the clock.

    Attributes
    ----------
    stored : State or None
        What the file held, whatever problem that is of; None if it is new or has been set aside.
    notes : list of Notice
        What the user should be told of earlier files.
    """

    versions: ClassVar[tuple[int, ...]]  # of the format, that can be read
    if_unreadable: ClassVar[str]  # an error message, with {path}
    if_newer: ClassVar[str]  # another, with {path} and {version}

    def __init__(self, path: Path, interval: float) -> None:
        _require_writable(path)
        self.path = path
        self.stored: State | None = self._read() if path.exists() else None
        self.notes: list[str] = []
        self._failure: Notice | None = None
        self._interval = interval
        self._saved_at = -math.inf

    @abstractmethod
    def version_of(self, arrays: Mapping[str, Any]) -> Any:
        """Return the version of the format that a file's arrays declare."""

    @abstractmethod
    def decoded(self, arrays: Mapping[str, Any], version: int) -> State:
        """Return the state that a file's arrays hold."""

    @abstractmethod
    def encoded(self, state: State) -> Mapping[str, Any]:
        """Return the arrays that hold a state, in the newest version."""

    def _read(self) -> State:
        try:
            with np.load(self.path) as file:
                arrays = dict(file)
            version = self.version_of(arrays)
            if version in self.versions:
                return self.decoded(arrays, version)
        except PermissionError:
            raise
        except _DAMAGE:
            raise InputError(self.if_unreadable.format(path=self.path)) from None
        raise InputError(self.if_newer.format(path=self.path, version=version))

    @property
    def warnings(self) -> list[str]:
        """The notes, and a warning if the latest save failed."""
        return [*self.notes, self._failure] if self._failure else list(self.notes)

    def changes(self, present: Fingerprint) -> list[str]:
        """Return the names of the parts of this fingerprint that the stored one does not share.

        There are none if nothing is stored, or nothing that has a fingerprint.
        """
        if self.stored is None or self.stored.fingerprint is None:
            return []
        old = self.stored.fingerprint
        return [name for name in present if name not in old or not agree(old[name], present[name])]

    def set_aside(self) -> Path:
        """Rename chains.npz to the first unused of chains-old-1.npz, chains-old-2.npz and so on."""
        self.stored = None
        target = self.path.resolve()
        names = (target.with_stem(f"{target.stem}-old-{number}") for number in itertools.count(1))
        return target.rename(next(path for path in names if not path.exists()))

    def save(self, state: State, last: bool) -> None:
        """Write the state, whole or not at all, if it is the last or enough time has passed.

        A failure is no reason to give up the run, so it only leaves a warning.
        """
        if not last and time.monotonic() < self._saved_at + self._interval:
            return
        try:
            _write_whole(self.path, self.encoded(state))
        except OSError as error:
            self._failure = Notice(
                "checkpoint_not_saved",
                f"the checkpoint {self.path} could not be saved ({error.strerror or error}), so "
                "it lacks the end of this run; the result is not affected",
            )
        else:
            self._failure = None
        self._saved_at = time.monotonic()
