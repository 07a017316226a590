"""Finite sources: sums of delayed point sources, on spectra interpolated in distance."""

import math

import numpy as np

from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop
from ruptcore.internal.patches import Points
from ruptcore.internal.sampling import Sampling
from ruptcore.model import LayeredModel

_PER_WAVELENGTH = 8  # six-point interpolation is then good to 1e-3
_NEAR_FIELD = 0.12  # the step in distance, over the distance from source to receiver


def slowest_wave(model: LayeredModel, frequency: float) -> float:
    """Estimate the slowest phase speed: the least mean vs over a quarter wavelength, less 10 %.

    A slow layer that is much thinner than a wavelength guides nothing, and should cost nothing.
    """
    time = 0.25 / frequency
    depths = np.append(model.top, model.top[-1] + 2 * time * model.vs[-1])
    times = np.append(0, np.cumsum(np.diff(depths) / model.vs))
    reach = np.interp(times[:-1] + time, times, depths) - model.top
    return 0.9 * float(reach.min()) / time


def distance_step(wavelength: float, distance: float, height: float) -> float:
    """Return how many m apart tabulated distances may be."""
    return min(wavelength / _PER_WAVELENGTH, _NEAR_FIELD * math.hypot(distance, height))


def distance_grid(
    points: Points, receivers: Floats, wavelength: float, limit: float = math.inf
) -> Floats:
    """Return distances from which those between the points and receivers can be interpolated.

    They go a little past the farthest of those, but not past `limit`.
    """
    half = kernels().INTERPOLATION_POINTS // 2
    spans = []
    closest = math.inf
    for receiver in receivers:
        offset = points.position - receiver
        distance = np.hypot(offset[:, 0], offset[:, 1])
        spans.append((distance.min(), distance.max()))
        closest = min(closest, float(np.hypot(distance, offset[:, 2]).min()))
    nearest = np.min(spans)
    farthest = np.max(spans)
    height = float(np.abs(points.position[:, 2] - receivers[0, 2]).min())
    grid = [nearest]
    while len(grid) <= 2 * half or grid[-half] <= farthest:
        grid.append(grid[-1] + distance_step(wavelength, max(grid[-1], closest), height))
    end = max(limit, farthest)
    if grid[-1] > end:
        grid = np.interp(grid, (nearest, grid[-1]), (nearest, end)).tolist()
    needed = np.zeros(len(grid), bool)
    for first, last in np.searchsorted(grid, spans, side="right"):
        needed[max(first - half, 0) : max(last + half, 2 * half)] = True
    return np.array(grid)[needed]


class PointSum:
    """Green's functions at the depths of a set of points, ready to be summed at any receiver.

    `spectra` is the engine's, for the distinct depths of the points in increasing order.
    """

    def __init__(
        self, points: Points, distances: Floats, sampling: Sampling, spectra: Complexes
    ) -> None:
        self.sampling = sampling
        self._distances = distances
        self._spectra = spectra.view(spectra.real.dtype)
        self._north, self._east = np.ascontiguousarray(points.position[:, :2].T)
        self._depth_index = np.unique(points.position[:, 2], return_inverse=True)[1]
        self._owner = points.owner

    def at(
        self, receiver: Floats, rotation: float, tensors: Floats, delays: Floats, stop: Stop
    ) -> Complexes:
        """Return the impulse response of each patch, as (patch, ZNE, frequency).

        `rotation` is the azimuth in degrees of the receiver's own north. Each point has its own
        moment tensor and delay.
        """
        sampling = self.sampling
        out = np.zeros((self._owner.max() + 1, 3, sampling.frequencies), complex)
        kernels().sum_sources(
            spectra=self._spectra,
            distances=self._distances,
            damping=sampling.damping,
            frequency_step=sampling.step,
            north=self._north,
            east=self._east,
            depth_index=self._depth_index,
            tensors=tensors,
            delays=delays,
            owner=self._owner,
            receiver_north=receiver[0],
            receiver_east=receiver[1],
            rotation=math.radians(rotation),
            out=out.view(float),
            stop=stop,
        )
        return out
