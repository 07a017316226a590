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
_PAGE = 4096  # bytes


def _aligned(shape: tuple[int, ...], offset: int = 0) -> Floats:
    """Return zeros that start so many bytes into a page.

    Loads stall behind stores at the same offset, so arrays that are used together should differ.
    """
    size = math.prod(shape)
    spare = np.zeros(size + _PAGE // 4, np.float32)
    start = (offset - spare.ctypes.data) % _PAGE // 4
    return spare[start : start + size].reshape(shape)


class Stepper:
    """The state of a grid and of its fault, and the steps that advance them.

    `law` and `fault` are (down, along, part), as the kernel `slide` lists them.
    """

    def __init__(self, grid: Grid, law: Floats, threshold: float) -> None:
        self.grid = grid
        self._law = np.ascontiguousarray(law)
        self._threshold = threshold
        nz, ny, nx = grid.size
        self.state = _aligned((nz, ny, 6, nx))
        self._next = _aligned((nz, ny, 6, nx), offset=_PAGE // 2)
        self.fault = np.zeros((*grid.shape, 10))
        self.fault[..., 8] = np.nan  # the rupture time

    def steps(self, first: int, stop: int, threads: int) -> Iterator[int]:
        """Take the steps from `first` up to `stop`, and after each yield how many are done."""
        grid = self.grid
        _, ny, nx = grid.size
        top, side, start = grid.origin
        row_weights, along_weights = grid.weights()
        impedance = grid.impedance
        kernel = kernels()
        threads = min(threads, ny // 4)
        count = threads * math.ceil(ny * 96 * nx / _CACHE / threads)
        blocks = slices(ny - 2, math.ceil((ny - 2) / count))
        scratch = [_aligned((6 * nx + 16,)) for _ in range(threads)]

        def advance(worker: int) -> None:
            for block in blocks[worker::threads]:
                kernel.advance_rows(
                    old=self.state,
                    new=self._next,
                    weights=row_weights,
                    along=along_weights,
                    viscosity=VISCOSITY,
                    scratch=scratch[worker],
                    first=block.start + 1,
                    stop=block.stop + 1,
                )

        with ThreadPoolExecutor(threads) as pool:
            for step in range(first, stop):
                others = [pool.submit(advance, worker) for worker in range(1, threads)]
                advance(0)
                for other in others:
                    other.result()
                self.state, self._next = self._next, self.state
                kernel.slide(
                    state=self.state,
                    side=side,
                    top=top,
                    start=start,
                    impedance=impedance,
                    law=self._law,
                    out=self.fault,
                    cosine=math.cos(math.radians(grid.dip)),
                    sine=grid.sine,
                    viscosity=VISCOSITY,
                    time=step * grid.dt,
                    dt=grid.dt,
                    threshold=self._threshold,
                    weakening_time=WEAKENING_TIME,
                )
                yield step + 1
