"""The hidden folders in which runs write, and the clearing of those that dead runs left.

A run holds a lock on a file in its folder, which the system releases however the run ends. Locks
need not reach across a shared disk, so only the machine that made a folder judges it by its lock.
"""

import fcntl
import json
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FORMAT_VERSION = 1
PREFIX = ".ruptinv-"
SUMMARY = "summary.json"

# What a work folder may hold, beside the file that names its owner.
NEW = "new"  # the result that is being written; it is finished once it has a summary
EARLIER = "earlier"  # the result that it replaces, until the new one is in place
DRAFT = "draft"  # anything that can be lost
_OWNER = "owner.json"

_ABANDONED_AFTER = 7 * 86400.0  # s without a change, for a folder that names no owner


def _this_machine() -> dict[str, str]:
    """Return the host's name, and its running kernel's identity, which its containers share."""
    machine = {"host": socket.gethostname()}
    with suppress(OSError):
        machine["boot"] = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return machine


def _is_abandoned(work: Path) -> bool:
    """Return whether it looks like a work folder, and nothing in it has changed for long."""
    if any(path.name not in (NEW, EARLIER, DRAFT, _OWNER) for path in work.iterdir()):
        return False
    last_change = max(path.lstat().st_mtime for path in (work, *work.rglob("*")))
    return time.time() - last_change > _ABANDONED_AFTER


def _is_dead(work: Path) -> bool:
    """Return whether the run that made the folder has ended; a held lock raises OSError."""
    try:
        owner = dict(json.loads((work / _OWNER).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return _is_abandoned(work)
    if owner.get("format_version") != FORMAT_VERSION or not owner.get("locked"):
        return False
    if not any(owner.get(key) == value for key, value in _this_machine().items()):
        return False
    with (work / _OWNER).open("r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    return True


def _results_in(work: Path) -> list[Path]:
    """Return the results of which a work folder may hold the only copy."""
    results = []
    if (work / NEW / SUMMARY).exists():
        results.append(work / NEW)
    if any((work / EARLIER).glob("*")):
        results.append(work / EARLIER)
    return results


def clear_dead(parent: Path) -> list[Path]:
    """Remove the work folders of dead runs, but for those that hold a result.

    Returns
    -------
    list of Path
        The results that were left where they are.
    """
    stranded = []
    for work in sorted(parent.glob(f"{PREFIX}*")):
        with suppress(OSError):  # It is locked, or another user's, or has just been removed.
            if work.is_symlink() or not _is_dead(work):
                continue
            if results := _results_in(work):
                stranded += results
            else:
                shutil.rmtree(work)
    return stranded


@contextmanager
def work_folder(parent: Path) -> Iterator[Path]:
    """Yield a new hidden folder in `parent`, which is removed afterwards unless it holds a result.

    The folders that dead runs left in `parent` are cleared first.
    """
    clear_dead(parent)
    work = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    try:
        with (work / _OWNER).open("w", encoding="utf-8") as file:
            locked = False
            with suppress(OSError):  # Some network disks have no locks.
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                locked = True
            json.dump({"format_version": FORMAT_VERSION, "locked": locked} | _this_machine(), file)
            file.flush()
            yield work
    finally:
        if not _results_in(work):
            shutil.rmtree(work, ignore_errors=True)
