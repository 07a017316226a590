"""Builds that are killed, damaged, doubled or spread out must all end the same."""

import json
import resource
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from support.models import CRUST
from support.projects import MODEL, run

import ruptinv as ri

SETTINGS = """
[model]
file = "model.csv"

[greens]
depths_km = {start = 1, stop = 6, step = 1}
distances_km = {start = 1, stop = 300, step = 1}
dt_s = 0.2
npts = 1024
"""


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def chunks(folder):
    return sorted(path for path in folder.glob("spectra/c/*/*/*/*") if path.name.isdecimal())


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    (folder / "model.csv").write_text(MODEL)
    (folder / "table.toml").write_text(SETTINGS)
    return folder / "table.toml"


@pytest.fixture(scope="module")
def whole(settings):
    assert run("greens", "build", settings).exit_code == 0
    return settings.with_suffix(".zarr")


@pytest.fixture
def start():
    """Start Python modules, and kill any that outlive the test."""
    with ExitStack() as stack:

        def launch(*arguments, **options):
            command = [sys.executable, "-m", *map(str, arguments)]
            child = stack.enter_context(subprocess.Popen(command, text=True, **options))
            stack.callback(child.kill)
            return child

        yield launch


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def assert_not_whole(path):
    with pytest.raises(ri.InputError, match="run the build again"):
        ri.Library(path).greens_functions(np.arange(1e3, 7e3, 1e3), np.arange(1e3, 301e3, 1e3))
    assert run("greens", "info", path).exit_code == 2


def test_kill_and_resume(settings, whole, tmp_path, start):
    path = tmp_path / "a.zarr"
    for count in (5, 60):
        child = start("ruptinv", "greens", "build", settings, "--output", path)
        wait_for(lambda count=count: len(chunks(path)) >= count)
        child.kill()
        child.wait()
        assert_not_whole(path)
    first = min(chunks(path), key=lambda chunk: chunk.stat().st_mtime_ns)
    written = first.stat().st_mtime_ns
    first.with_name("0.1234.unfinished").write_bytes(b"half")
    assert run("greens", "build", settings, "--output", path, "--threads", 3).exit_code == 0
    assert first.stat().st_mtime_ns == written
    assert files(path) == files(whole)


def test_a_full_disk_and_resume(settings, whole, tmp_path, start):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    arguments = "greens", "build", settings, "--output", tmp_path / "a.zarr"
    child = start("ruptinv", *arguments, preexec_fn=limit, stderr=subprocess.PIPE)
    said = child.communicate(timeout=120)[1]
    assert (child.returncode, len(said.splitlines())) == (2, 1), said
    assert_not_whole(tmp_path / "a.zarr")
    assert run(*arguments).exit_code == 0
    assert files(tmp_path / "a.zarr") == files(whole)


def test_two_builders(settings, whole, tmp_path, start):
    builders = [
        start("ruptinv", "greens", "build", settings, "--output", tmp_path / "a") for _ in "12"
    ]
    assert [builder.wait(120) for builder in builders] == [0, 0]
    assert files(tmp_path / "a") == files(whole)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(path.read_bytes()[:-9]),
        lambda path: path.write_bytes(b"\1" + path.read_bytes()[1:]),
        lambda path: path.write_bytes(bytes(path.stat().st_size)),
    ],
    ids=["lost", "cut", "flipped", "zeroed"],
)
def test_damage_is_found_and_repaired(settings, whole, tmp_path, damage):
    path = shutil.copytree(whole, tmp_path / "a")
    damage(chunks(path)[77])
    assert_not_whole(path)
    assert run("greens", "build", settings, "--output", path).exit_code == 0
    assert files(path) == files(whole)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("zarr.json", '"dt_s": 0.2', '"dt_s": 0.1', "damaged or were edited"),
        ("zarr.json", '"format_version": 1', '"format_version": 2', "upgrade"),
        ("zarr.json", '"attributes"', "", "damaged"),
        ("spectra/zarr.json", "300", "299", "damaged"),
        ("spectra/zarr.json", '"little"', '"big"', "damaged"),
    ],
)
def test_a_damaged_description(whole, tmp_path, name, old, new, message):
    path = shutil.copytree(whole, tmp_path / "a", ignore=shutil.ignore_patterns("c"))
    (path / name).write_text((path / name).read_text().replace(old, new))
    with pytest.raises(ri.InputError, match=message):
        ri.Library(path)


def test_nothing_else_is_overwritten(whole, tmp_path):
    before, library = files(whole), ri.Library(whole)
    grid = library.depths, library.distances
    with pytest.raises(ri.InputError, match="its npts is not the same"):
        ri.build_library(whole, library.model, *grid, 0.2, 512)
    with pytest.raises(ri.InputError, match="it has 2 layers, not 5"):
        ri.build_library(whole, CRUST, *grid, 0.2, 1024)
    with pytest.raises(ri.InputError, match="not a library"):
        ri.build_library(whole.parent, CRUST, *grid, 0.2, 1024)
    with pytest.raises(ri.InputError, match="the disk has"):
        ri.build_library(tmp_path / "a", CRUST, np.arange(1, 1e5), np.arange(1e6), 0.2, 1024)
    assert files(whole) == before


def test_a_small_memory_budget_makes_smaller_blocks(whole, tmp_path):
    library = ri.Library(whole)
    arguments = library.model, library.depths, library.distances, 0.2, 1024
    with ThreadPoolExecutor(2) as executor:
        small = ri.build_library(tmp_path / "a", *arguments, memory=2e7, executor=executor)
    blocks = [
        json.loads((x.path / "zarr.json").read_text())["attributes"]["settings"]["block"]
        for x in (small, library)
    ]
    assert np.prod(blocks[0]) < np.prod(blocks[1])
    ours, expected = (
        x.greens_functions([2e3, 6e3], [1e3, 170e3, 300e3]).velocity([1, 2, 3, 4, 5, 6], 9, [5.0])
        for x in (small, library)
    )
    assert np.linalg.norm(ours - expected) < 1e-3 * np.linalg.norm(expected)
    with pytest.raises(ri.InputError, match="smallest block"):
        ri.build_library(tmp_path / "b", *arguments, memory=1e5)


def test_a_cluster_that_loses_a_worker(settings, whole, tmp_path, start):
    distributed = pytest.importorskip("distributed", reason="needs the extra [cluster]")
    contact, path = tmp_path / "scheduler.json", tmp_path / "a.zarr"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    start(
        "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", contact, **quiet
    )
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    workers = [
        start(
            "distributed.cli.dask_worker", address, *local, "--no-nanny", "--nthreads", 1, **quiet
        )
        for _ in "12"
    ]
    with distributed.Client(address) as client:
        client.wait_for_workers(2, timeout=120)
        builder = start(
            "ruptinv", "greens", "build", settings, "--output", path, "--scheduler", address
        )
        wait_for(lambda: len(chunks(path)) >= 20)
        assert all(client.processing().values())
        workers[0].kill()
        assert len(chunks(path)) < len(chunks(whole))
        assert builder.wait(120) == 0
    assert files(path) == files(whole)
