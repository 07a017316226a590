"""What a dynamic rupture did."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ruptcore import InputError, Sampled, SlipRate, Triangle, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptcore.internal.elements import Grid
from ruptinv.methods.scenario.friction import overlaps
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class DynamicRupture:
    """Maps are (down dip, along strike), in SI units. Times are NaN where nothing broke.

    Attributes:
        along, down: of the nodes, from the fault's middle and from its top.
        time, history: slip as (time, down, along, part); the parts are along strike and up dip.
        point_time, points: at each step, as (point, time, part): slip, slip rate and shear
            traction in those two parts each, and then compression.
        stress_drop: the initial shear stress less the initial sliding strength.
        outcome: "complete", "died" or "unfinished".
    """

    fault: Fault
    time: Floats
    history: Floats
    rupture_time: Floats
    peak_slip_rate: Floats
    stress_drop: Floats
    point_time: Floats
    points: Floats
    outcome: str
    warnings: tuple[str, ...]
    _grid: Grid

    @property
    def along(self) -> Floats:
        return self._grid.along

    @property
    def down(self) -> Floats:
        return self._grid.down

    @cached_property
    def slip(self) -> Floats:
        return np.linalg.norm(self.history[-1].astype(float), axis=-1)

    @property
    def moment(self) -> float:
        grid = self._grid
        return float(grid.rigidity * np.diff(grid.edges[0]) @ self.slip.sum(axis=1)) * grid.cell[1]

    @property
    def magnitude(self) -> float:
        return moment_magnitude(self.moment)

    @cached_property
    def _gone(self) -> Floats:
        """The slip so far, along its final direction."""
        way = self.history[-1] / np.maximum(self.slip, 1e-20)[..., None].astype(np.float32)
        return np.einsum("tkip,kip->tki", self.history, way)

    def _reaches(self, share: float) -> Floats:
        after = np.maximum((self._gone >= share * self.slip).argmax(axis=0), 1)
        early, late = (np.take_along_axis(self._gone, i[None], 0)[0] for i in (after - 1, after))
        part = (late - share * self.slip) / np.maximum(late - early, 1e-20)
        return np.maximum(self.time[after] - part * self.time[1], self.rupture_time)

    @cached_property
    def pulse_width(self) -> Floats:
        """From the front to half the slip."""
        return self._reaches(0.5) - self.rupture_time

    @cached_property
    def rise_time(self) -> Floats:
        """From 10 to 80 % of the slip."""
        return self._reaches(0.8) - self._reaches(0.1)

    @cached_property
    def rupture_speed(self) -> Floats:
        """The inverse slope of the rupture time. Where fronts meet, it has no meaning."""
        slopes = np.gradient(self.rupture_time, *self._grid.cell)
        return 1 / np.maximum(np.hypot(*slopes), 1e-6)

    def _filtered_peak(self, frequency: float) -> Floats:
        """Of the slip rate, under a Gaussian filter that halves the power at `frequency`."""
        rate, width = np.diff(self._gone, axis=0) / self.time[1], 0.1325 / frequency / self.time[1]
        return scipy.ndimage.gaussian_filter1d(rate, width, axis=0, mode="constant").max(axis=0)

    def source(self, subfault: float | None = None) -> SlipModel:
        """For `forward` and SRF: the mean history of subfaults so many m wide.

        By default there are at most 2000. Each slips as one along its final rake, so it holds for
        waves several subfaults long.
        """
        grid, dt = self._grid, float(self.time[1])
        size = subfault or max(*grid.cell, float(np.sqrt(grid.length * grid.width / 1900)))
        fault = Fault(
            [segment := replace(self.fault.segments[0], subfault=size)], self.fault.hypocenter
        )
        rows, columns = (
            overlaps(np.linspace(edges[0], edges[-1], n + 1), edges)
            for edges, n in zip(grid.edges, segment.shape, strict=True)
        )
        slip = np.array([rows @ (frame @ [1, 1j]) @ columns.T for frame in self.history])
        slip = slip.reshape(len(slip), -1).T
        if not (final := slip[:, -1]).any():
            raise InputError("nothing slipped, so there is no source: enlarge the nucleation")
        onsets, rates = np.zeros(len(fault)), list[SlipRate]([Triangle(2 * dt)] * len(fault))
        for i in np.flatnonzero(final):
            rate = np.diff((slip[i] / final[i]).real) / dt
            first, last = np.flatnonzero(np.abs(rate) > 1e-4 * rate.max())[[0, -1]]
            rate = rate[first : last + 1]
            onsets[i], rates[i] = dt * (first + 0.5), Sampled(rate / (dt * rate.sum()), dt)
        turn = np.angle(final * np.exp(-1j * np.radians(fault.rake)), deg=True) * (final != 0)
        return SlipModel(
            fault, grid.model, Rupture(velocity=1e6, slip_rate=Triangle(1.0)), np.abs(final),
            rake=fault.rake + turn, rupture_time=onsets, slip_rates=rates,
        )  # fmt: skip
