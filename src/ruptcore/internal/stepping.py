"""A spontaneous rupture, step by step."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.internal.elements import VISCOSITY, Grid
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import slices

WEAKENING_TIME = 0.3  # s, in which a forced node loses its strength
_CACHE = 600e3  # bytes that a block's planes may take


def _aligned(shape: tuple[int, ...], offset: int = 0) -> Floats:
    """Zeros that start so many bytes into a page. Loads stall behind stores at the same offset."""
    spare = np.zeros((size := math.prod(shape)) + 1024, np.float32)
    return spare[(offset - spare.ctypes.data) % 4096 // 4 :][:size].reshape(shape)


class Stepper:
    """`law` and `fault` are (down, along, part), as the kernel `slide` lists them."""

    def __init__(self, grid: Grid, law: Floats, threshold: float) -> None:
        self.grid, self._law, self._threshold = grid, np.ascontiguousarray(law), threshold
        nz, ny, nx = grid.size
        self.state, self._next = _aligned((nz, ny, 6, nx)), _aligned((nz, ny, 6, nx), 2048)
        self.fault = np.zeros((*grid.shape, 10))
        self.fault[..., 8] = np.nan

    def steps(self, first: int, stop: int, threads: int) -> Iterator[int]:
        """Yield how many are done, after each."""
        grid, (_, ny, nx), (top, side, start) = self.grid, self.grid.size, self.grid.origin
        (rows, along), impedance, kernel = grid.weights(), grid.impedance, kernels()
        threads = min(threads, ny // 4)
        count = threads * math.ceil(ny * 96 * nx / _CACHE / threads)
        blocks = slices(ny - 2, math.ceil((ny - 2) / count))
        scratch = [_aligned((6 * nx + 16,)) for _ in range(threads)]

        def advance(worker: int) -> None:
            for block in blocks[worker::threads]:
                kernel.advance_rows(
                    self.state, self._next, rows, along, VISCOSITY, scratch[worker],
                    block.start + 1, block.stop + 1,
                )  # fmt: skip

        with ThreadPoolExecutor(threads) as pool:
            for step in range(first, stop):
                others = [pool.submit(advance, worker) for worker in range(1, threads)]
                advance(0)
                for other in others:
                    other.result()
                self.state, self._next = self._next, self.state
                kernel.slide(
                    self.state, side, top, start, impedance, self._law, self.fault,
                    math.cos(math.radians(grid.dip)), grid.sine, VISCOSITY, step * grid.dt, grid.dt,
                    self._threshold, WEAKENING_TIME,
                )  # fmt: skip
                yield step + 1
