"""Result folders. Each appears whole or not at all, and replaces only an untouched result.

A job makes its `Destination` before it computes, writes inside `Destination.staged`, and asks the
destination for the `Outcome`. So a folder that turns out to be unusable after the work costs only a
change of name, which the outcome reports.
"""

import errno
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruptcore import InputError
from ruptinv.formats.folder_moves import is_fixture, move_apart, move_into_place
from ruptinv.formats.work_folder import NEW, SUMMARY, clear_dead, work_folder
from ruptinv.version import __version__

FORMAT_VERSION = 1
_LITTER = {".DS_Store", "Thumbs.db"}
_REMEDY = "choose another folder with --output"


class _OccupiedError(Exception):
    """A folder that must not be replaced. The message says why."""

    def __init__(self, reason: str, remedy: str = _REMEDY) -> None:
        super().__init__(reason)
        self.remedy = remedy


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _entries(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.name not in _LITTER and not is_fixture(path)]


def _digests(folder: Path) -> dict[str, str]:
    """Return the digest of every file of a result but its summary, by the file's path within it."""
    paths = [path for entry in _entries(folder) for path in (entry, *entry.rglob("*"))]
    return {
        path.relative_to(folder).as_posix(): _digest(path)
        for path in sorted(paths)
        if path.is_file() and path != folder / SUMMARY and path.name not in _LITTER
    }


def _earlier_files(folder: Path) -> dict[str, str] | None:
    """Return the digests that a folder's summary lists, or None if it holds no result."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return dict(summary["files"]) if "ruptinv_version" in summary else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _stamp(folder: Path) -> tuple[int, str] | None:
    """Return what tells the result in a folder from any that replaces it."""
    summary = folder / SUMMARY
    return (summary.stat().st_mtime_ns, _digest(summary)) if summary.is_file() else None


def _is_writable(folder: Path) -> bool:
    return folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)


def _require_untouched(content: Path, folder: Path) -> None:
    """Object unless `content`, which the user knows as `folder`, is empty or a plain result."""
    if not content.is_dir():
        raise _OccupiedError(f"{folder} is a file")
    if not _is_writable(content):
        raise _OccupiedError(f"{folder} is read-only")
    if not _entries(content):
        return
    if (earlier := _earlier_files(content)) is None:
        raise _OccupiedError(f"{folder} is neither empty nor an earlier result")
    for name, digest in _digests(content).items():
        if earlier.get(name) != digest:
            raise _OccupiedError(
                f"{folder / name} was {'changed' if name in earlier else 'added'} since that "
                "result was written, and would be lost",
                remedy=f"move it, or {_REMEDY}",
            )


class Draft:
    """A result that is being written.

    Attributes
    ----------
    folder : Path
        Where its files go. It is hidden until the result is whole.
    failures : list of Exception
        The errors that have been postponed.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failures: list[Exception] = []

    @contextmanager
    def errors_postponed(self) -> Iterator[None]:
        """Make the error of a page or an export wait until the rest of the result is written."""
        try:
            yield
        except Exception as error:
            self.failures.append(error)


@dataclass(frozen=True)
class Outcome:
    """Where a job left its results, and its summary.

    If the result is not in the folder that was asked for, the summary's warnings say why.
    """

    folder: Path
    summary: dict[str, Any]


class Destination:
    """The folder that a job aims at, as it was before the work, and what became of the result.

    Making one refuses a folder where writing would fail or lose something: do it before the work.

    Parameters
    ----------
    folder : Path
        New, empty, or an earlier result that is untouched.
    inputs : iterable of Path
        The files that the job reads, none of which may be inside it.

    Attributes
    ----------
    target : Path
        The folder, with links followed.
    saved_in : Path
        Where the result is, once it is written.
    warnings : list of str
        Why it is not in `folder`, and what dead runs have left nearby.
    """

    def __init__(self, folder: Path, inputs: Iterable[Path] = ()) -> None:
        self.folder = folder
        self.target = Path(os.path.realpath(folder))
        self._require_usable(inputs)
        self._stamp = _stamp(self.target)
        self.warnings: list[str] = []
        self.saved_in = folder

    @contextmanager
    def staged(self) -> Iterator[Draft]:
        """Yield an empty draft to write in, which takes the folder's place if all goes well.

        If the folder has become unusable meanwhile, the result is saved as FOLDER-new. If the
        writing fails, what there is of it is kept as FOLDER-unfinished, and the folder stays as it
        was.
        """
        with ExitStack() as stack:
            draft = Draft(self._open_work_folder(stack) / NEW)
            draft.folder.mkdir()
            try:
                yield draft
                if draft.failures:
                    raise draft.failures[0]
            except Exception as error:
                self._keep_unfinished(draft, error)
                raise
            self._save(draft.folder)

    def outcome(self, summary: dict[str, Any]) -> Outcome:
        """Return where the result really is, with its summary."""
        return Outcome(self.saved_in, self.with_warnings(summary))

    def with_warnings(self, summary: dict[str, Any]) -> dict[str, Any]:
        """Return a summary with the warnings on the folder added to its own."""
        if not self.warnings:
            return summary
        return summary | {"warnings": [*summary.get("warnings", ()), *self.warnings]}

    def _require_usable(self, inputs: Iterable[Path]) -> None:
        folder = self.folder
        target = self.target
        if not target.exists():
            if target.is_symlink():
                raise InputError(f"{folder} is a link that leads back to itself: {_REMEDY}")
            parent = next(path for path in target.parents if os.path.lexists(path))
            if not _is_writable(parent):
                raise InputError(f"{folder}: cannot write in {parent}: {_REMEDY}")
            return
        if Path.cwd().is_relative_to(target):
            raise InputError(
                f"{folder} holds the working directory, and would be replaced: {_REMEDY}"
            )
        for path in inputs:
            if target.is_dir() and path.resolve().is_relative_to(target):
                raise InputError(
                    f"{folder} holds the input {path}, and would be replaced: {_REMEDY}"
                )
        try:
            _require_untouched(target, folder)
        except _OccupiedError as error:
            raise InputError(f"{error}: {error.remedy}") from None

    def _require_as_before(self, content: Path) -> None:
        _require_untouched(content, self.folder)
        if _stamp(content) not in (None, self._stamp):
            raise _OccupiedError(f"another run has put its result in {self.folder} meanwhile")

    def _places(self) -> list[Path]:
        """Return the folders in which a result can be kept under another name, the best first."""
        places = [self.target.parent, Path(), Path(tempfile.gettempdir())]
        if os.path.ismount(self.target):  # In a container, all else is lost when the run ends.
            places.insert(0, self.target)
        return places

    def _open_work_folder(self, stack: ExitStack) -> Path:
        """Make a work folder beside the target or in it; or else wherever one can be made."""
        target = self.target
        for stranded in clear_dead(target.parent) + clear_dead(target):
            self.warnings.append(
                f"a run that was cut off left a result in {stranded}: move it out, or remove it"
            )
        places = [target.parent, target]
        if os.path.ismount(target):
            places.sort(key=lambda place: shutil.disk_usage(place).free, reverse=True)
        for place in (*places, Path()):
            try:
                if place == target.parent:
                    place.mkdir(parents=True, exist_ok=True)
                return stack.enter_context(work_folder(place.absolute()))
            except OSError:
                continue
        return stack.enter_context(work_folder(Path(tempfile.gettempdir())))

    def _save(self, new: Path) -> None:
        """Put a finished result in its place, or else under another name."""
        try:
            move_into_place(new, self.target, self._require_as_before)
        except _OccupiedError as error:
            reason = str(error)
        except OSError as error:
            reason = f"{self.folder} cannot be written ({error.strerror or error})"
        else:
            if Path(os.path.realpath(self.folder)) != self.target:  # A link has been changed.
                self.saved_in = self.target
            return
        name = self.target.name
        self.saved_in = move_apart(new, f"{name}-new", self._places())
        self.warnings.append(f"{reason}, so this result is saved in {self.saved_in}")

    def _keep_unfinished(self, draft: Draft, error: Exception) -> None:
        """Keep what was written before an error, and say where in a note on the error."""
        new = draft.folder
        if isinstance(error, InputError) and not draft.failures:
            return  # The job has refused its input.
        if all(path.name == "project.toml" for path in new.glob("*")):
            return
        places = self._places()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            places.insert(0, places.pop())  # The temporary folder is often on another disk.
        kept = move_apart(new, f"{self.target.name}-unfinished", places)
        if kept != new or (new / SUMMARY).exists():
            error.add_note(f"All that could be written is kept in {kept}")


def write_summary(folder: Path, command: str, figures: dict[str, Any]) -> dict[str, Any]:
    """Write summary.json, and return its content. Do it last, since it lists the other files."""
    head = {"format_version": FORMAT_VERSION, "ruptinv_version": __version__, "command": command}
    summary = head | figures | {"files": _digests(folder)}
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    return summary
