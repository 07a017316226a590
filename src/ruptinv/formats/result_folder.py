"""Result folders. Each appears whole or not at all, and replaces only an untouched result."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruptcore import InputError
from ruptinv._version import __version__

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_LITTER = {".DS_Store", "Thumbs.db"}


@dataclass(frozen=True)
class Outcome:
    """Where a job left its results, and its summary."""

    folder: Path
    summary: dict[str, Any]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _digests(folder: Path) -> dict[str, str]:
    return {
        path.relative_to(folder).as_posix(): _digest(path)
        for path in sorted(folder.rglob("*"))
        if path.is_file() and path != folder / SUMMARY and path.name not in _LITTER
    }


def _earlier_files(folder: Path) -> dict[str, str] | None:
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return dict(summary["files"]) if "ruptinv_version" in summary else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def require_replaceable(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a destination where writing would fail or lose something."""
    target, remedy = folder.resolve(), "choose another folder with --output"
    parent = next(path for path in target.parents if path.exists()) if target.parents else target
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{folder}: cannot write in {parent}: {remedy}")
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{folder} is a file: {remedy}")
    if Path.cwd().is_relative_to(target):
        raise InputError(f"{folder} holds the working directory, and would be replaced: {remedy}")
    for path in inputs:
        if path.resolve().is_relative_to(target):
            raise InputError(f"{folder} holds the input {path}, and would be replaced: {remedy}")
    if not any(path.name not in _LITTER for path in target.iterdir()):
        return
    if (earlier := _earlier_files(target)) is None:
        raise InputError(f"{folder} is neither empty nor an earlier result: {remedy}")
    for name, digest in _digests(target).items():
        if earlier.get(name) != digest:
            raise InputError(
                f"{folder / name} was {'changed' if name in earlier else 'added'} since that "
                f"result was written, and would be lost: move it, or {remedy}"
            )


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """An empty folder to write in, which takes the place of `folder` if all goes well."""
    require_replaceable(folder)
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    work = Path(tempfile.mkdtemp(prefix=".ruptinv-", dir=target.parent))
    new, old = work / "new", work / "earlier"
    try:
        new.mkdir()
        yield new
        require_replaceable(folder)
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(work, ignore_errors=True)


def write_summary(folder: Path, command: str, figures: dict[str, Any]) -> dict[str, Any]:
    """Write summary.json last, since it lists the other files."""
    head = {"format_version": FORMAT_VERSION, "ruptinv_version": __version__, "command": command}
    summary = head | figures | {"files": _digests(folder)}
    text = json.dumps(summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    return summary
