"""Whatever happens to its folder, a finished result is kept, and so is all that was there."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from ruptcore import InputError
from ruptinv.formats.result_folder import Destination, write_summary
from ruptinv.formats.work_folder import work_folder

KILLED_RUN = """
import os, sys
from pathlib import Path
from ruptinv.formats.result_folder import Destination, write_summary
with Destination(Path(sys.argv[1])).staged() as draft:
    folder = draft.folder
    (folder / "slip.csv").write_text("killed")
    if sys.argv[2] == "finished":
        write_summary(folder, "test", {})
    os._exit(1)
"""


def job(output, text="new", computing=lambda: None, writing=lambda: None, page=lambda: None):
    destination = Destination(output)
    computing()
    with destination.staged() as draft:
        folder = draft.folder
        (folder / "tables").mkdir()
        (folder / "tables/slip.csv").write_text(text)
        writing()
        with draft.errors_postponed():
            page()
        summary = write_summary(folder, "test", {"text": text})
    return destination.outcome(summary)


def text_of(folder):
    text = (folder / "tables/slip.csv").read_text()
    assert json.loads((folder / "summary.json").read_text())["text"] == text
    return text


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def killed_run(output, state):
    subprocess.run([sys.executable, "-c", KILLED_RUN, output, state], check=False)
    (work,) = output.parent.glob(".ruptinv-*")
    return work


def grow_old(folder):
    long_ago = time.time() - 30 * 86400
    for path in (folder, *folder.rglob("*")):
        os.utime(path, (long_ago, long_ago))


@pytest.fixture(params=["another disk", "bound"])
def mount(request, tmp_path, monkeypatch):
    """A folder that cannot be renamed, and into which nothing can be renamed."""
    folder = tmp_path / "mount"
    (folder / "lost+found").mkdir(parents=True)
    rename = Path.rename

    def on_one_disk(source, target):
        if folder in (source, target):
            raise OSError(errno.EBUSY, "Device or resource busy")
        if source.is_relative_to(folder) != target.is_relative_to(folder):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", on_one_disk)
    if request.param == "bound":
        (folder / "lost+found").rmdir()
    else:
        monkeypatch.setattr(os.path, "ismount", lambda path: path == folder)
    return folder


def test_a_mount_point_is_filled_and_filled_again(mount):
    fixtures = names(mount)
    for text in ("first", "second"):
        outcome = job(mount, text)
        assert (outcome.folder, text_of(mount)) == (mount, text)
        assert "warnings" not in outcome.summary
    assert names(mount) == [*fixtures, "summary.json", "tables"]
    assert names(mount.parent) == ["mount"]


def test_a_file_that_appears_on_a_mount_point(mount):
    job(mount, "first")
    outcome = job(mount, computing=(mount / "notes").touch)
    assert (text_of(mount), text_of(outcome.folder)) == ("first", "new")
    assert (mount / "notes").exists()


def test_a_folder_in_a_read_only_one_is_filled(tmp_path, monkeypatch):
    mkdir = os.mkdir

    def not_beside(path, *arguments):
        if Path(path).parent == tmp_path and not Path(path).exists():
            raise PermissionError(errno.EACCES, "Permission denied")
        mkdir(path, *arguments)

    def not_renamed(source, target, rename=Path.rename):
        if source.parent == tmp_path:
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(source, target)

    (tmp_path / "out").mkdir()
    monkeypatch.setattr(os, "mkdir", not_beside)
    monkeypatch.setattr(Path, "rename", not_renamed)
    assert job(tmp_path / "out").folder == tmp_path / "out"
    assert names(tmp_path / "out") == ["summary.json", "tables"]


@pytest.mark.parametrize("when", ["computing", "writing"])
@pytest.mark.parametrize("name", [".~lock.slip.csv#", "tables/slip.csv", "summary.json"])
def test_a_file_that_appears_or_changes_costs_neither_result(tmp_path, when, name):
    output = tmp_path / "out"
    job(output, "first")
    outcome = job(output, **{when: lambda: (output / name).write_text("mine")})
    assert (outcome.folder, text_of(outcome.folder)) == (tmp_path / "out-new", "new")
    assert str(outcome.folder) in outcome.summary["warnings"][0]
    assert (output / name).read_text() == "mine"
    assert names(tmp_path) == ["out", "out-new"]


def test_a_file_that_appears_at_the_last_moment(tmp_path, monkeypatch):
    def late(source, target, rename=Path.rename):
        if source == output:
            (output / "notes").touch()
        return rename(source, target)

    output = tmp_path / "out"
    job(output, "first")
    monkeypatch.setattr(Path, "rename", late)
    assert text_of(job(output).folder) == "new"
    assert names(output) == ["notes", "summary.json", "tables"]


def test_an_output_that_becomes_a_file_or_loses_its_parent(tmp_path):
    assert job(tmp_path / "a", computing=(tmp_path / "a").touch).folder == tmp_path / "a-new"
    (tmp_path / "b").mkdir()
    assert text_of(job(tmp_path / "b/out", computing=(tmp_path / "b").rmdir).folder) == "new"


def test_an_output_that_becomes_read_only(tmp_path, monkeypatch):
    def protect():
        monkeypatch.setattr(os, "access", lambda path, mode: path != output)

    output = tmp_path / "out"
    job(output, "first")
    outcome = job(output, computing=protect)
    assert (text_of(output), text_of(outcome.folder)) == ("first", "new")
    with pytest.raises(InputError, match="is read-only"):
        Destination(output)


@pytest.mark.parametrize("when", ["computing", "writing"])
def test_two_runs_that_aim_at_one_folder_both_keep_their_results(tmp_path, when):
    output = tmp_path / "out"
    (tmp_path / "out-new").mkdir()
    outcome = job(output, "slow", **{when: lambda: job(output, "quick")})
    assert (text_of(output), text_of(outcome.folder)) == ("quick", "slow")
    assert outcome.folder == tmp_path / "out-new-2"
    assert job(output, "later").folder == output


def test_links(tmp_path):
    link = tmp_path / "link"
    link.symlink_to(tmp_path / "far/real")
    for text in ("first", "second"):
        assert job(link, text).folder == link
        assert link.is_symlink()
        assert text_of(tmp_path / "far/real") == text
    assert text_of(job(link, computing=link.unlink).folder) == "new"
    link.symlink_to(link)
    with pytest.raises(InputError, match="leads back to itself"):
        Destination(link)


def test_a_destination_refuses_before_the_work(tmp_path):
    job(tmp_path / "out")
    (tmp_path / "out/notes").touch()
    with pytest.raises(InputError, match="notes was added"):
        job(tmp_path / "out", computing=lambda: pytest.fail("the work began"))


@pytest.mark.parametrize(
    ("error", "place"),
    [(ValueError(), "."), (InputError("no"), "."), (OSError(errno.ENOSPC, "Full"), "temporary")],
)
def test_a_page_that_fails_costs_only_itself(tmp_path, monkeypatch, error, place):
    def page():
        raise error

    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    job(tmp_path / "out", "first")
    with pytest.raises(type(error)) as caught:
        job(tmp_path / "out", page=page)
    kept = tmp_path / place / "out-unfinished"
    assert (text_of(tmp_path / "out"), text_of(kept)) == ("first", "new")
    assert str(kept) in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("error", "left"),
    [(MemoryError, ["out-unfinished"]), (InputError, []), (KeyboardInterrupt, [])],
)
def test_only_a_failure_leaves_what_was_written(tmp_path, error, left):
    def fail():
        raise error

    with pytest.raises(error):
        job(tmp_path / "out", writing=fail)
    assert names(tmp_path) == left


def test_a_dead_run_is_cleared_and_a_live_one_is_not(tmp_path):
    dead = killed_run(tmp_path / "other", "writing")
    with work_folder(tmp_path) as live:
        assert not dead.exists()
        grow_old(live)
        job(tmp_path / "out")
        assert live.exists()
    assert names(tmp_path) == ["out"]


def test_a_run_on_another_machine_is_left_alone(tmp_path):
    work = killed_run(tmp_path / "out", "writing")
    owner = json.loads((work / "owner.json").read_text())
    (work / "owner.json").write_text(json.dumps(owner | {"host": "far away", "boot": "other"}))
    grow_old(work)
    job(tmp_path / "out")
    assert (work / "new/slip.csv").exists()


@pytest.mark.parametrize("name", ["new", "earlier"])
def test_a_dead_runs_result_is_kept_and_named(tmp_path, name):
    work = killed_run(tmp_path / "out", "finished")
    (work / "new").rename(work / name)
    assert str(work / name) in job(tmp_path / "out").summary["warnings"][0]
    assert (work / name / "slip.csv").read_text() == "killed"


def test_a_folder_that_names_no_owner_is_cleared_only_when_old(tmp_path):
    for name in ("young/new", "old/new", "notes/mine"):
        (tmp_path / f".ruptinv-{name}").mkdir(parents=True)
    job(tmp_path / "first")
    shutil.move(tmp_path / "first", tmp_path / ".ruptinv-result/earlier")
    for name in ("old", "notes", "result"):
        grow_old(tmp_path / f".ruptinv-{name}")
    job(tmp_path / "out")
    assert names(tmp_path) == [".ruptinv-notes", ".ruptinv-result", ".ruptinv-young", "out"]
