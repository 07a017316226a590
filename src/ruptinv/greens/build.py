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
from ruptinv.greens.layout import FUNCTIONS, Block, Layout, model_difference
from ruptinv.greens.library import Library
from ruptinv.greens.store import Store, create

# Keys of the description that a build takes from the store, as they follow from the others and the
# memory. Every other key must be as wanted; the model is compared by itself.
_FOLLOWING = ("model", "nfft", "damping_per_s", "frequencies", "dtype", "chunk", "block")


def _build_block(store: Store, block: Block, threads: int) -> None:
    """Compute and write a block, unless it is there and sound."""
    if not store.sound(block):
        store.write(block, integrate(store.layout.plan(block), threads))


def build_remotely(path: str, block: Block, threads: int) -> None:
    """Build one block, as the task that an executor runs. Running it twice does no harm."""
    if not Path(path).exists():
        raise InputError(
            f"a worker cannot see {path}: build on a file system that all of them share"
        )
    _build_block(Store(Path(path)), block, threads)


def _require_same(store: Store, wanted: Layout) -> None:
    """Refuse to go on with a library that was begun with other settings."""
    difference = model_difference(store.layout.geometry.model, wanted.geometry.model)
    old = store.layout.description()
    new = wanted.description()
    for key in old:
        if key in _FOLLOWING:
            continue
        same_shape = np.shape(old[key]) == np.shape(new[key])
        if not (same_shape and np.allclose(old[key], new[key], rtol=1e-9, atol=0)):
            difference = difference or f"its {key} is not the same"
    if difference:
        raise InputError(
            f"{store.path} is a library with other settings ({difference}): choose another "
            "folder, or remove it first"
        )


def _require_space(path: Path, needed: float) -> None:
    """Refuse a library of more bytes than its disk has free."""
    folder = next(parent for parent in (path.resolve(), *path.resolve().parents) if parent.exists())
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"{path} needs {needed / 1e9:,.2f} GB, but the disk has {free / 1e9:,.2f} GB free: "
            "make room, or lower the band or the ranges"
        )


def _is_occupied(path: Path) -> bool:
    """Return whether anything is there but an empty folder or a new file system."""
    if not path.is_dir():
        return path.exists()
    return any(entry.name != "lost+found" for entry in path.iterdir())


def _open(path: Path, wanted: Layout, memory: float) -> Store:
    """Return the store to fill. One that exists keeps the blocks with which it was begun."""
    occupied = _is_occupied(path)  # asked first, since another builder may create it meanwhile
    if not (path / "zarr.json").exists():
        if occupied:
            raise InputError(f"{path} exists and is not a library: choose another folder")
        _require_space(path, wanted.bytes)
        create(path, wanted)
    store = Store(path)
    _require_same(store, wanted)
    if store.layout.block != wanted.block:
        needed = store.layout.memory
        if needed > memory:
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

    Parameters
    ----------
    path : path
        A new or empty folder, or a library that was begun with the same settings.
    model : LayeredModel
        The medium.
    depths, distances : array_like, shape (depth,) and (distance,)
        Those of the sources, and the horizontal ones to the receivers, in m. `library_grid` gives
        some that can be interpolated.
    dt : float
        The sampling interval in s.
    npts : int
        The number of samples from the origin time on.
    receiver_depth : float
        In m.
    max_frequency : float, optional
        The frequency in Hz up to which the band is flat, as for `ruptcore.greens_functions`.
    tolerance : float
        The relative error of the seismograms.
    memory : float
        The bytes that one block may take, beside Python itself.
    executor : concurrent.futures.Executor, optional
        It runs the blocks, in processes or on other machines that can all see `path`.
    threads : int, optional
        For each block: by default one for each processor, or one if there is an executor.
    progress : callable, optional
        It is called with the fraction done.

    Returns
    -------
    Library
        The finished library, opened for reading.

    Examples
    --------
    >>> import ruptinv as ri
    >>> from ruptcore import LayeredModel
    >>> model = LayeredModel(top=[0], vp=[6000], vs=[3500], density=[2700])
    >>> depths, distances = ri.library_grid(model, (6e3, 8e3), (20e3, 30e3), max_frequency=0.2)
    >>> library = ri.build_library(
    ...     "region.zarr", model, depths, distances, dt=1.0, npts=40, max_frequency=0.2
    ... )
    >>> greens = library.greens_functions(depths=[7.3e3], distances=[21e3, 28.5e3])
    >>> strike_slip = [0, 0, 0, 1e16, 0, 0]
    >>> greens.displacement(strike_slip, azimuths=[30, 30], moment_rate=[0.5, 0.5]).shape
    (1, 2, 3, 40)
    """
    folder = Path(path)
    given = Geometry.checked(model, depths, distances, receiver_depth)
    geometry = Geometry(
        model, np.unique(given.depths), np.unique(given.distances), given.receiver_depth
    )
    sampling = plan_sampling(geometry, dt, npts, max_frequency, tolerance)
    workers = thread_count(1 if executor and threads is None else threads)
    if not (folder / "zarr.json").exists():
        # The least that it can need, in single precision: the exact count is slower.
        values = len(geometry.depths) * len(geometry.distances) * FUNCTIONS * sampling.frequencies
        _require_space(folder, 8 * values)
    wanted = Layout.within(geometry, sampling, float(tolerance), positive("memory", memory))
    store = _open(folder, wanted, memory)

    blocks = store.layout.blocks()
    costs = np.array([block.band.stop + store.layout.chunk[1] for block in blocks])
    shares = costs / costs.sum()
    done = 0.0
    # The builder has no name, so that an error here frees it and cancels the blocks that wait.
    for number in _built(store, blocks, workers, executor):
        done += shares[number]
        if progress:
            progress(min(done, 1.0))
    library = Library(path)
    store.tidy()
    return library


def _built(
    store: Store, blocks: list[Block], threads: int, executor: Executor | None
) -> Iterator[int]:
    """Build the blocks, here or on the executor, and yield the index of each as it is done."""
    if executor:
        yield from _built_remotely(store, blocks, threads, executor)
        return
    for number, block in enumerate(blocks):
        _build_block(store, block, threads)
        yield number


def _built_remotely(
    store: Store, blocks: list[Block], threads: int, executor: Executor
) -> Iterator[int]:
    futures = {}
    try:
        for number, block in enumerate(blocks):
            future = executor.submit(build_remotely, str(store.folder), block, threads)
            futures[future] = number
        for future in as_completed(futures):
            future.result()
            yield futures[future]
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Give an executor on the dask.distributed scheduler at this address."""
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
