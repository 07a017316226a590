"""What is kept of a dynamic rupture as it runs: maps of slip, and time series at some points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats, InputError
from ruptcore.internal.elements import Grid

# The parts of the kernel's state at a node of the fault. Pairs are along strike and up dip.
SLIP = slice(0, 2)
SLIP_RATE = slice(2, 4)
RUPTURE_TIME = 8
PEAK_SLIP_RATE = 9
_SERIES = 7  # the first so many: slip, slip rate, shear traction and compression


@dataclass(frozen=True, eq=False)
class Probe:
    """The two rows and two columns of nodes around a point, and the weights of those four."""

    rows: slice
    columns: slice
    weights: Floats


def _neighbours(position: float, nodes: Floats) -> tuple[slice, Floats]:
    """Return the two nodes on either side of a position, and their linear weights."""
    index = np.interp(position, nodes, np.arange(len(nodes)))
    first = min(int(index), len(nodes) - 2)
    return slice(first, first + 2), np.array([1 + first - index, index - first])


def probe_at(grid: Grid, along: float, down: float) -> Probe:
    """Return the probe of a point, given in m along strike from the middle and down dip."""
    if not (abs(along) <= grid.length / 2 and 0 <= down <= grid.width):
        raise InputError(
            f"the point at {along:g}, {down:g} m is off the fault: measure along strike from "
            "its middle, and down dip from its top"
        )
    rows, row_weights = _neighbours(down, grid.down)
    columns, column_weights = _neighbours(along, grid.along)
    return Probe(rows, columns, np.outer(row_weights, column_weights).ravel())


class Recording:
    """The slip at every `stride`th of so many `steps`, and the state at the probes at each.

    Attributes
    ----------
    history : ndarray, shape (frame, down, along, 2)
        The slip in m.
    series : ndarray, shape (probe, step, 7)
        The state as the kernel has it.
    """

    def __init__(self, grid: Grid, steps: int, stride: int, probes: Sequence[Probe]) -> None:
        self._dt = grid.dt
        self._stride = stride
        self._probes = probes
        self.history = np.zeros((steps // stride + 1, *grid.shape, 2), np.float32)
        self.series = np.zeros((len(probes), steps, _SERIES))

    def add(self, step: int, on_fault: Floats) -> None:
        """Keep what is wanted of the kernel's state (down, along, part) after so many steps."""
        for series, probe in zip(self.series, self._probes, strict=True):
            nodes = on_fault[probe.rows, probe.columns].reshape(4, -1)
            series[step - 1] = probe.weights @ nodes[:, :_SERIES]
        if step % self._stride == 0:
            self.history[step // self._stride] = on_fault[..., SLIP]

    def simultaneous_series(self) -> Floats:
        """Return the series with all their parts at the same times.

        The kernel's slip is a step ahead of its traction, and its slip rate half a step.
        """
        series = self.series.copy()
        rate = self.series[..., SLIP_RATE]
        series[..., SLIP] -= self._dt * rate
        series[:, 1:, SLIP_RATE] = (rate[:, 1:] + rate[:, :-1]) / 2
        return series
