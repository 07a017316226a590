"""Running `nogil` work on threads, so that Ctrl-C works and the result ignores their number."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from ruptcore.internal.checks import count, processor_count

Stop = NDArray[np.uint8]
Result = TypeVar("Result")
Progress = Callable[[float], None]
Stages = Callable[[str, float], None]

_MOST_THREADS = 256  # more than this and than the processors would only use memory


def silent(stage: str, fraction: float) -> None:
    """Ignore a report of progress, as the default for `progress` does."""


def thread_count(threads: int | None) -> int:
    """Return the number asked for, or one for each processor that this process may use."""
    if threads is not None:
        return min(count("threads", threads), max(_MOST_THREADS, processor_count()))
    return processor_count()


def slices(size: int, longest: int) -> list[slice]:
    """Return nearly equal slices that cover range(size)."""
    step = math.ceil(size / math.ceil(size / longest))
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


@cache
def _controller() -> Any:
    import_module("scipy.linalg")  # loads SciPy's BLAS before the libraries are listed
    return ThreadpoolController()


_lock = threading.Lock()
_holders: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread. The setting is global, so the last caller to leave restores it."""
    with _lock:
        if _holders:
            _holders.append(_holders[0])
        else:
            _holders.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


def run(
    tasks: Sequence[Callable[[Stop], Result]],
    threads: int,
    progress: Callable[[int], None] | None = None,
) -> list[Result]:
    """Run the tasks and return their results. Tell `progress` now and then how many are done.

    Even one thread is a worker, so that the caller stays free to receive Ctrl-C. On that or any
    error the flag that each task was given is set, and the long ones return early.
    """
    stop = np.zeros(1, np.uint8)
    with single_threaded_blas():
        pool = ThreadPoolExecutor(threads)
        try:
            futures = [pool.submit(task, stop) for task in tasks]
            pending = set(futures)
            while pending:
                done, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if progress:
                    progress(len(tasks) - len(pending))
        finally:
            stop[0] = 1
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
