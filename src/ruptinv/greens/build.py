"""Building a library block by block, on threads or on any executor."""

import shutil
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, as_completed
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import positive
from ruptcore.internal.engine import integrate
from ruptcore.internal.parallel import Progress, thread_count
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptinv.greens.layout import Block, Layout, model_difference
from ruptinv.greens.library import Library
from ruptinv.greens.store import Store, create

# Keys of the description that a build takes from the store, as they follow from the others and the
# memory. Every other key must be as wanted; the model is compared by itself.
_FOLLOWING = ("model", "nfft", "damping_per_s", "frequencies", "dtype", "chunk", "block")


def _build_block(store: Store, block: Block, threads: int) -> None:
    if not store.sound(block):
        store.write(block, integrate(store.layout.plan(block), threads))


def build_remotely(path: str, block: Block, threads: int) -> None:
    """The task that an executor runs. Running it twice does no harm."""
    if not Path(path).exists():
        raise InputError(
            f"a worker cannot see {path}: build on a file system that all of them share"
        )
    _build_block(Store(Path(path)), block, threads)


def _require_same(store: Store, wanted: Layout) -> None:
    difference = model_difference(store.layout.geometry.model, wanted.geometry.model)
    old, new = store.layout.description(), wanted.description()
    for key in old:
        if key in _FOLLOWING:
            continue
        if np.shape(old[key]) != np.shape(new[key]) or not np.allclose(old[key], new[key], 1e-9, 0):
            difference = difference or f"its {key} is not the same"
    if difference:
        raise InputError(
            f"{store.path} is a library with other settings ({difference}): choose another "
            "folder, or remove it first"
        )


def _require_space(path: Path, needed: float) -> None:
    folder = next(parent for parent in (path.resolve(), *path.resolve().parents) if parent.exists())
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{path} needs {needed / 1e9:,.2f} GB, but the disk has {free / 1e9:,.2f} GB free: "
            "make room, or lower the band or the ranges"
        )


def _open(path: Path, wanted: Layout, memory: float) -> Store:
    """The store to fill. One that exists keeps the blocks with which it was begun."""
    occupied = path.exists() and (
        not path.is_dir() or any(entry.name != "lost+found" for entry in path.iterdir())
    )
    if not (path / "zarr.json").exists():
        if occupied:
            raise InputError(f"{path} exists and is not a library: choose another folder")
        _require_space(path, wanted.bytes)
        create(path, wanted)
    store = Store(path)
    _require_same(store, wanted)
    if store.layout.block != wanted.block and (needed := store.layout.memory) > memory:
        raise InputError(
            f"{path} was begun with blocks that need {needed / 1e9:.2g} GB: allow that much"
        )
    store.repair_axes()
    return store


def build_library(
    path: str | PathLike[str],
    model: LayeredModel,
    depths: ArrayLike,
    distances: ArrayLike,
    dt: float,
    npts: int,
    *,
    receiver_depth: float = 0.0,
    max_frequency: float | None = None,
    tolerance: float = 1e-3,
    memory: float = 1e9,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Library:
    """Compute Green's functions into a Zarr folder; or resume, or repair, the same library.

    Most arguments are those of `ruptcore.greens_functions`. `library_grid` gives depths and
    distances that can be interpolated.

    Args:
        memory: the bytes that one block may take, beside Python itself.
        executor: runs the blocks, in processes or on other machines that can all see `path`.
        threads: for each block: by default one a processor, or one if there is an executor.
    """
    given = Geometry.checked(model, depths, distances, receiver_depth)
    geometry = Geometry(
        model, np.unique(given.depths), np.unique(given.distances), given.receiver_depth
    )
    sampling = plan_sampling(geometry, dt, npts, max_frequency, tolerance)
    workers = thread_count(1 if executor and threads is None else threads)
    if not Path(path, "zarr.json").exists():
        spectra = len(geometry.depths) * len(geometry.distances) * sampling.frequencies
        _require_space(Path(path), 80 * spectra)  # at least: before the slower, exact count
    wanted = Layout.within(geometry, sampling, float(tolerance), positive("memory", memory))
    store = _open(Path(path), wanted, memory)
    blocks = store.layout.blocks()
    costs = np.array([band.stop + store.layout.chunk[1] for *_, band in blocks])
    shares, done = costs / costs.sum(), 0.0
    for number in (
        _remotely(store, blocks, workers, executor) if executor else _here(store, blocks, workers)
    ):
        done += shares[number]
        if progress:
            progress(min(done, 1.0))
    library = Library(path)
    store.tidy()
    return library


def _here(store: Store, blocks: list[Block], threads: int) -> Iterator[int]:
    for number, block in enumerate(blocks):
        _build_block(store, block, threads)
        yield number


def _remotely(store: Store, blocks: list[Block], threads: int, executor: Executor) -> Iterator[int]:
    futures = {}
    try:
        for number, block in enumerate(blocks):
            futures[executor.submit(build_remotely, str(store.folder), block, threads)] = number
        for future in as_completed(futures):
            future.result()
            yield futures[future]
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """An executor on the dask.distributed scheduler at this address."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs dask: install ruptinv with the extra [cluster]"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no scheduler answers at {address}: start one, or check the address"
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise InputError(
                f"the cluster at {address} lost its scheduler, or several workers on one block "
                f"({type(error).__name__}): check their memory, and run the build again to resume"
            ) from None
