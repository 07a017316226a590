"""Moving a written folder to its place, so that no failure loses it or what was there."""

import fcntl
import itertools
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ruptinv.formats.work_folder import DRAFT, EARLIER, PREFIX, SUMMARY, work_folder

Check = Callable[[Path], None]  # raises an error if the folder's content must not be replaced


def is_fixture(path: Path) -> bool:
    """Return whether an entry of a folder is the disk's or a run's, and so stays where it is."""
    return path.name == "lost+found" or path.name.startswith(PREFIX)


def _copy_content(source: Path, target: Path) -> None:
    """Copy without permissions, which some mounted disks refuse, and the summary last."""
    for path in sorted(source.rglob("*"), key=lambda path: path == source / SUMMARY):
        if path.is_dir():
            (target / path.relative_to(source)).mkdir()
        else:
            shutil.copyfile(path, target / path.relative_to(source))


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for any other run that is filling this folder, if the disk has locks."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _swap(new: Path, target: Path, check: Check) -> None:
    """Put `new` in the place of the folder `target`, by renaming both."""
    earlier = new.with_name(EARLIER)
    try:
        target.rename(earlier)
        check(earlier)  # Nothing can be added to it unseen under this name.
        new.rename(target)
    except BaseException:
        if earlier.exists() and new.exists():
            earlier.rename(target)
        raise
    earlier.rename(new.with_name(DRAFT))


def _fill(new: Path, target: Path, check: Check) -> None:
    """Exchange the content of a folder that cannot be renamed. It has no summary meanwhile."""
    with work_folder(target) as work, _alone_in(target):
        incoming = new
        if not new.is_relative_to(target):
            incoming = work / DRAFT
            incoming.mkdir()
            _copy_content(new, incoming)
        leaving = [path for path in target.iterdir() if not is_fixture(path)]
        check(target)
        earlier = work / EARLIER
        earlier.mkdir()
        leaving.sort(key=lambda path: path.name != SUMMARY)
        arriving = sorted(incoming.iterdir(), key=lambda path: path.name == SUMMARY)
        moves = [(path, earlier / path.name) for path in leaving]
        moves += [(path, target / path.name) for path in arriving]
        done = []
        try:
            for origin, destination in moves:
                origin.rename(destination)
                done.append((origin, destination))
        except BaseException:
            for origin, destination in reversed(done):
                destination.rename(origin)
            raise
        shutil.rmtree(earlier, ignore_errors=True)
    shutil.rmtree(new, ignore_errors=True)


def move_into_place(new: Path, target: Path, check: Check) -> None:
    """Make `new`, which lies in a work folder, the content of `target`.

    After any error both are as they were.
    """
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        new.rename(target)
        return
    check(target)
    if not any(map(is_fixture, target.iterdir())):
        try:
            _swap(new, target, check)
            return
        except OSError:  # A mount point cannot be renamed, and not every one can be recognised.
            if not new.exists():
                return
    _fill(new, target, check)


def _make_unused(parent: Path, name: str) -> Path:
    """Make the folder `name`; or, if that exists, the first of name-2, name-3 and so on."""
    path = parent / name
    numbers = itertools.count(2)
    while True:
        try:
            path.mkdir()
            return path
        except FileExistsError:
            path = parent / f"{name}-{next(numbers)}"


def move_apart(new: Path, name: str, parents: Sequence[Path]) -> Path:
    """Move `new` to an unused name in the first of `parents` that takes it.

    Returns
    -------
    Path
        Where it is, which is `new` itself if none did.
    """
    for parent in parents:
        try:
            path = _make_unused(parent.absolute(), name)
        except OSError:
            continue
        with suppress(OSError):
            return new.rename(path)
        try:
            _copy_content(new, path)
        except OSError:
            shutil.rmtree(path, ignore_errors=True)
            continue
        shutil.rmtree(new, ignore_errors=True)
        return path
    return new
