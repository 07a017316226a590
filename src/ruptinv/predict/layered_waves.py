"""Waves in flat layers, from the engine or from a stored library."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ruptcore import LayeredModel, double_couple
from ruptcore.internal.checks import Complexes, Floats
from ruptcore.internal.parallel import Progress, Stop
from ruptcore.internal.patches import Points
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptcore.internal.summation import PointSum, distance_grid, slowest_wave
from ruptinv.data.operator import Operator
from ruptinv.data.records import Station
from ruptinv.greens.library import matching
from ruptinv.greens.supply import Supply
from ruptinv.predict.waves import Greens, Receiver, Summation, Waves


class LayeredWaves(Waves):
    """Green's functions at the depths of the points, on a grid of distances.

    Parameters
    ----------
    model : LayeredModel
        The medium.
    point_sets : sequence of Points
        Every set over which a sum will be wanted.
    receivers : mapping of Station to Receiver
        All at one depth.
    operator : Operator
        The processing, which sets the band and the length.
    greens : Greens
        The tolerance, and any libraries.
    advance : float
        The seconds by which synthetics may be brought forward.
    """

    def __init__(
        self,
        model: LayeredModel,
        point_sets: Sequence[Points],
        receivers: Mapping[Station, Receiver],
        operator: Operator,
        greens: Greens,
        advance: float,
    ) -> None:
        self.receivers = receivers
        positions = np.array([receiver.position for receiver in receivers.values()])
        receiver_depth = next(iter(receivers)).depth
        frequency = operator.frequency
        farthest = math.inf
        if greens.libraries:
            farthest = matching(greens.libraries, model, receiver_depth, frequency).distances[-1]
        points = Points(
            position=np.concatenate([each.position for each in point_sets]),
            area=np.concatenate([each.area for each in point_sets]),
            owner=np.concatenate([each.owner for each in point_sets]),
        )
        wavelength = slowest_wave(model, frequency) / frequency
        distances = distance_grid(points, positions, wavelength, farthest)
        self._depths = np.unique(points.position[:, 2])
        self.geometry = Geometry.checked(model, self._depths, distances, receiver_depth)
        npts = self.frame_window(operator, advance)
        self.sampling = plan_sampling(
            self.geometry, operator.step, npts, operator.max_frequency, greens.tolerance
        )
        self._supply = Supply(
            self.geometry,
            self.sampling,
            greens.tolerance,
            greens.libraries,
            band=operator.max_frequency,
            frequency=frequency,
            end=self.end,
        )
        self.memory = self._supply.memory
        self.seconds = self._supply.seconds

    def compute(self, threads: int, progress: Progress | None) -> None:
        self._spectra = self._supply.spectra(threads, progress)

    def strengths(self, strike: Floats, dip: Floats, rake: Floats, own_rake: Floats) -> Floats:
        return double_couple(strike, dip, rake)

    def summation(self, points: Points) -> Summation:
        needed = np.isin(self._depths, points.position[:, 2])
        spectra = self._spectra if needed.all() else self._spectra[needed]
        point_sum = PointSum(points, self.geometry.distances, self.sampling, spectra)

        def at(station: Station, tensors: Floats, delays: Floats, stop: Stop) -> Complexes:
            receiver = self.receivers[station]
            return point_sum.at(receiver.position, receiver.turn, tensors, delays, stop)

        return at
