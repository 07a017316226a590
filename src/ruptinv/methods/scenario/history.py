"""What a dynamic rupture did."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ruptcore import InputError, Sampled, SlipRate, Triangle, moment_magnitude
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.elements import Grid
from ruptinv.methods.scenario.friction import equal_cells, overlaps
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel

_NO_SLIP = 1e-20  # m, which stands for zero in a divisor
_SUBFAULTS = 1900  # of a source by default, so that rounding each side leaves under 2000
_NEGLIGIBLE_RATE = 1e-4  # of a subfault's peak slip rate
# A Gaussian whose deviation is this many periods halves the power at that period.
_HALF_POWER = 0.1325


@dataclass(frozen=True, eq=False)
class DynamicRupture:
    """The history of a spontaneous rupture, as `dynamic_rupture` returns it.

    Maps are (down dip, along strike), with a value for each node. Times are NaN where nothing
    broke.

    Attributes
    ----------
    fault : Fault
        The plane, with a subfault for each node.
    time : ndarray, shape (time,)
        The times of the frames of `history`, in s.
    history : ndarray, shape (time, down, along, 2)
        The slip in m, along strike and up dip.
    rupture_time : ndarray, shape (down, along)
        When the slip rate first passed the threshold, in s.
    peak_slip_rate : ndarray, shape (down, along)
        In m/s.
    stress_drop : ndarray, shape (down, along)
        The initial shear stress less the initial sliding strength, in Pa.
    point_time : ndarray, shape (step,)
        The time of each step, in s.
    points : ndarray, shape (point, step, 7)
        At the points asked for: slip in m, slip rate in m/s and shear traction in Pa, each along
        strike and up dip, and then compression in Pa.
    outcome : str
        "complete"; "died", if under 80 % of the stressed fault broke; or "unfinished".
    warnings : tuple of str
        Doubts about the run.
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
        """The distances of the columns of nodes along strike from the fault's middle, in m."""
        return self._grid.along

    @property
    def down(self) -> Floats:
        """The distances of the rows of nodes down dip from the fault's top, in m."""
        return self._grid.down

    @cached_property
    def slip(self) -> Floats:
        """The map of the final slip, in m."""
        return np.linalg.norm(self.history[-1].astype(float), axis=-1)

    @property
    def moment(self) -> float:
        """The seismic moment in N m: the sum of rigidity times area times final slip."""
        grid = self._grid
        row_widths = np.diff(grid.edges[0])
        return float((grid.rigidity * row_widths) @ self.slip.sum(axis=1)) * grid.cell[1]

    @property
    def magnitude(self) -> float:
        """The moment magnitude."""
        return moment_magnitude(self.moment)

    @cached_property
    def _slip_so_far(self) -> Floats:
        """The slip (time, down, along) in its final direction."""
        final = np.maximum(self.slip, _NO_SLIP).astype(np.float32)
        direction = self.history[-1] / final[..., None]
        return np.einsum("tkip,kip->tki", self.history, direction)

    def _time_to_reach(self, share: float) -> Floats:
        """Return the map of when this share of the slip is reached, between two frames."""
        target = share * self.slip
        frame = np.maximum((self._slip_so_far >= target).argmax(axis=0), 1)
        before = np.take_along_axis(self._slip_so_far, frame[None] - 1, axis=0)[0]
        after = np.take_along_axis(self._slip_so_far, frame[None], axis=0)[0]
        overshoot = (after - target) / np.maximum(after - before, _NO_SLIP)
        return np.maximum(self.time[frame] - overshoot * self.time[1], self.rupture_time)

    @cached_property
    def pulse_width(self) -> Floats:
        """The map of the time from the front to half the slip, in s."""
        return self._time_to_reach(0.5) - self.rupture_time

    @cached_property
    def rise_time(self) -> Floats:
        """The map of the time from 10 to 80 % of the slip, in s."""
        return self._time_to_reach(0.8) - self._time_to_reach(0.1)

    @cached_property
    def rupture_speed(self) -> Floats:
        """The map of the inverse slope of the rupture time, in m/s.

        Where fronts meet, it has no meaning.
        """
        slopes = np.gradient(self.rupture_time, *self._grid.cell)
        return 1 / np.maximum(np.hypot(*slopes), 1e-6)

    def _mean_slip(self, segment: Segment) -> Complexes:
        """Return the slip (subfault, time), as that along strike plus i times that up dip."""
        down_edges, along_edges = self._grid.edges
        rows = overlaps(equal_cells(down_edges, segment.shape[0]), down_edges)
        columns = overlaps(equal_cells(along_edges, segment.shape[1]), along_edges)
        frames = np.array([rows @ (frame @ [1, 1j]) @ columns.T for frame in self.history])
        return frames.reshape(len(frames), -1).T

    def source(self, subfault: float | None = None) -> SlipModel:
        """Average the history over subfaults, as a source for `forward` or an SRF file.

        Each subfault slips as one along its final rake, so the source holds for waves that are
        several subfaults long.

        Parameters
        ----------
        subfault : float, optional
            Their size in m. By default there are at most 2000.

        Returns
        -------
        SlipModel
            With a rupture time, a rake and a sampled slip rate for each subfault.
        """
        grid = self._grid
        dt = float(self.time[1])
        size = subfault or max(*grid.cell, float(np.sqrt(grid.length * grid.width / _SUBFAULTS)))
        segment = replace(self.fault.segments[0], subfault=size)
        fault = Fault([segment], self.fault.hypocenter)
        slip = self._mean_slip(segment)
        final = slip[:, -1]
        if not final.any():
            raise InputError("nothing slipped, so there is no source: enlarge the nucleation")

        onsets = np.zeros(len(fault))
        slip_rates: list[SlipRate] = [Triangle(2 * dt)] * len(fault)
        for index in np.flatnonzero(final):
            rate = np.diff((slip[index] / final[index]).real) / dt
            slipping = np.flatnonzero(np.abs(rate) > _NEGLIGIBLE_RATE * rate.max())
            rate = rate[slipping[0] : slipping[-1] + 1]
            onsets[index] = dt * (slipping[0] + 0.5)
            slip_rates[index] = Sampled(rate / (dt * rate.sum()), dt)
        turn = np.angle(final * np.exp(-1j * np.radians(fault.rake)), deg=True)
        overridden = Rupture(velocity=1e6, slip_rate=Triangle(1.0))  # by each subfault's own timing
        return SlipModel(
            fault,
            grid.model,
            overridden,
            np.abs(final),
            rake=fault.rake + np.where(final != 0, turn, 0),
            rupture_time=onsets,
            slip_rates=slip_rates,
        )


def rupture_on(grid: Grid, **attributes: Any) -> DynamicRupture:
    """Return the `DynamicRupture` with these attributes that was computed on this grid."""
    return DynamicRupture(**attributes, _grid=grid)


def grid_of(run: DynamicRupture) -> Grid:
    """Return the grid on which a run was computed."""
    return run._grid


def filtered_peak_slip_rate(run: DynamicRupture, frequency: float) -> Floats:
    """Return its map in m/s, under a Gaussian filter that halves the power at `frequency` in Hz."""
    dt = run.time[1]
    rate = np.diff(run._slip_so_far, axis=0) / dt
    deviation = _HALF_POWER / frequency / dt  # in frames
    return scipy.ndimage.gaussian_filter1d(rate, deviation, axis=0, mode="constant").max(axis=0)
