"""A coarse table of waves, from which any fault in a region can be summed at little cost."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ruptcore import LayeredModel, double_couple
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Progress, Stop
from ruptcore.internal.patches import Points
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptcore.internal.summation import PointSum, slowest_wave
from ruptinv.data.operator import Operator
from ruptinv.data.records import Station
from ruptinv.greens.interpolation import lagrange
from ruptinv.greens.supply import Supply
from ruptinv.predict.waves import Receiver, Summation, Waves

_TOLERANCE = 1e-2
_FLAT_BAND = 1.3  # times the band's top corner: the table holds no higher frequency undistorted
_DISTANCES_A_WAVELENGTH = 5
_DEPTHS_A_WAVELENGTH = 7
_NEAR_FIELD = 0.3  # the step between nodes, over their distance from the receiver
_DEPTH_STENCIL = 4
_ROOM = 1.25  # A table that is too small is made so much larger than is needed.


def _depth_nodes(model: LayeredModel, frequency: float, finest: float, deepest: float) -> Floats:
    """At least two depths within each layer, since the strain jumps at an interface."""
    edges = [*model.top[model.top < deepest], deepest]
    nodes = []
    for layer, (top, bottom) in enumerate(pairwise(edges)):
        by_waves = model.vs[layer] / frequency / _DEPTHS_A_WAVELENGTH
        steps = [top]
        while steps[-1] < bottom or len(steps) < 3:
            steps.append(steps[-1] + min(by_waves, max(finest, 2 * _NEAR_FIELD * steps[-1])))
        steps = np.interp(steps, (top, steps[-1]), (top, bottom)).tolist()
        nodes += [(upper + lower) / 2 for upper, lower in pairwise(steps)]
    return np.array(nodes)


def _distance_nodes(wavelength: float, finest: float, farthest: float) -> Floats:
    nodes = [0.0]
    while len(nodes) < 6 or nodes[-3] < farthest:
        by_near_field = _NEAR_FIELD * math.hypot(nodes[-1], finest)
        nodes.append(nodes[-1] + min(wavelength / _DISTANCES_A_WAVELENGTH, by_near_field))
    return np.array(nodes)


class TabulatedWaves(Waves):
    """Green's functions on a grid of depths and distances, good to a few per cent in the band.

    It serves points that it was not planned for: it grows if they lie outside it. Its `receivers`
    may be replaced, as they must be when the frame moves.

    Parameters
    ----------
    model : LayeredModel
        The medium.
    receivers : mapping of Station to Receiver
        All at one depth.
    operator : Operator
        The processing, which sets the band and the length.
    finest : float
        The smallest size in m that matters, which is about half a subfault.
    deepest, farthest : float
        The depth and the distance in m that it reaches at first.
    advance : float
        The seconds by which synthetics may be brought forward.
    """

    def __init__(
        self,
        model: LayeredModel,
        receivers: Mapping[Station, Receiver],
        operator: Operator,
        *,
        finest: float,
        deepest: float,
        farthest: float,
        advance: float,
    ) -> None:
        self.receivers = receivers
        self._model = model
        self._finest = finest
        self._frequency = operator.processing.band[1]
        self._geometry = self._grid(deepest, farthest)
        band = min(_FLAT_BAND * self._frequency, operator.max_frequency)
        npts = self.frame_window(operator, advance)
        self.sampling = plan_sampling(self._geometry, operator.step, npts, band, _TOLERANCE)
        self._plan_supply()

    def _grid(self, deepest: float, farthest: float) -> Geometry:
        self._deepest = deepest
        self._farthest = farthest
        wavelength = slowest_wave(self._model, self._frequency) / self._frequency
        return Geometry.checked(
            self._model,
            _depth_nodes(self._model, self._frequency, self._finest, deepest),
            _distance_nodes(wavelength, self._finest, farthest),
            next(iter(self.receivers)).depth,
        )

    def _plan_supply(self) -> None:
        self._supply = Supply(
            self._geometry,
            self.sampling,
            _TOLERANCE,
            libraries=(),
            band=self.sampling.max_frequency,
            frequency=self._frequency,
            end=self.end,
        )
        self.memory = 3 * self._supply.memory  # with its copy at the depths of some points
        self.seconds = self._supply.seconds

    def compute(self, threads: int, progress: Progress | None) -> None:
        self._threads = threads
        self._spectra = self._supply.spectra(threads, progress).astype(np.complex64)
        self._last_depths = np.zeros(0)

    def strengths(self, strike: Floats, dip: Floats, rake: Floats, own_rake: Floats) -> Floats:
        return double_couple(strike, dip, rake)

    def _cover(self, points: Points) -> None:
        """Compute a larger table, if any of the points lies outside this one."""
        places = np.array([receiver.position[:2] for receiver in self.receivers.values()])
        offsets = points.position[:, None, :2] - places
        farthest = float(np.sqrt(np.einsum("psi,psi->ps", offsets, offsets).max()))
        deepest = float(points.position[:, 2].max())
        if deepest <= self._deepest and farthest <= self._farthest:
            return
        self._geometry = self._grid(
            max(self._deepest, _ROOM * deepest), max(self._farthest, _ROOM * farthest)
        )
        self._plan_supply()
        self.compute(self._threads, None)

    def _at_depths(self, depths: Floats) -> Complexes:
        """The table at other depths, each interpolated from the nodes of its own layer."""
        if np.array_equal(depths, self._last_depths):
            return self._last_spectra
        nodes = self._geometry.depths
        weights = np.zeros((len(depths), len(nodes)), np.float32)
        layers = self._model.layer_index(depths)
        for layer in np.unique(layers).tolist():
            rows = np.flatnonzero(layers == layer)
            own = np.flatnonzero(self._model.layer_index(nodes) == layer)
            index, weight = lagrange(nodes[own], depths[rows], _DEPTH_STENCIL)
            np.add.at(weights, (rows[:, None], own[index]), weight)
        flat = weights @ self._spectra.reshape(len(nodes), -1).view(np.float32)
        self._last_depths = depths
        self._last_spectra: Complexes = flat.view(np.complex64).reshape(
            -1, *self._spectra.shape[1:]
        )
        return self._last_spectra

    def summation(self, points: Points) -> Summation:
        self._cover(points)
        spectra = self._at_depths(np.unique(points.position[:, 2]))
        point_sum = PointSum(points, self._geometry.distances, self.sampling, spectra)
        receivers = self.receivers

        def at(station: Station, tensors: Floats, delays: Floats, stop: Stop) -> Complexes:
            receiver = receivers[station]
            return point_sum.at(receiver.position, receiver.turn, tensors, delays, stop)

        return at
