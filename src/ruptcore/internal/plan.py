"""Every numerical choice of a Green's-function run, made from the problem and the tolerance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal import medium
from ruptcore.internal.checks import (
    Complexes,
    Floats,
    InputError,
    count,
    non_negative,
    positive,
    require_memory,
    require_time,
)
from ruptcore.internal.sampling import STOP_RATIO, Sampling, taper_duration
from ruptcore.internal.wavenumbers import Quadrature, dynamic_quadrature, static_quadrature
from ruptcore.model import LayeredModel

_POLE_MARGIN = 1.25  # panels start this far past the slowest possible pole
_SINGULAR = 1e-6  # m: a source nearer than this is on the receiver
_EARTH = 2.1e7  # m: no depth or distance is longer
_REMEDY = "ask for fewer depths, distances or samples at a time, or a lower max_frequency"
LEAVING = {"up": 1, "down": -1}
TABLE_BYTES = 2**28  # Bessel tables are made for as many distances as fit in this


@dataclass(frozen=True)
class Geometry:
    """Checked source depths, distances and receiver depth in a model."""

    model: LayeredModel
    depths: Floats
    distances: Floats
    receiver_depth: float

    @classmethod
    def checked(
        cls, model: LayeredModel, depths: ArrayLike, distances: ArrayLike, receiver_depth: float
    ) -> "Geometry":
        """Make a geometry, if the engine can compute it."""
        if not isinstance(model, LayeredModel):
            raise InputError(f"model must be a LayeredModel, not a {type(model).__name__}")
        self = cls(
            model,
            non_negative("depths", depths),
            non_negative("distances", distances),
            positive("receiver_depth", receiver_depth, or_zero=True),
        )
        if max(self.least_height, self.distances.min()) < _SINGULAR:
            raise InputError(
                f"a source lies on the receiver (depth {self.receiver_depth:g} m, distance 0), "
                "where the displacement is infinite: move one of them, or leave out that depth "
                "or that distance"
            )
        if max(self.depths.max(), self.distances.max(), self.receiver_depth) > _EARTH:
            raise InputError("a depth or distance is larger than the Earth: they are in metres")
        return self

    @property
    def least_height(self) -> float:
        """The least vertical separation of a source from the receiver."""
        return float(np.abs(self.depths - self.receiver_depth).min())

    @property
    def flatness(self) -> float:
        """Distance over height, at most: how much of the integral cancels."""
        return self.distances.max() / max(self.least_height, 1e-6 * self.distances.max())

    def negligible_from(self, s: complex, cutoff: float) -> float:
        """Find the wavenumber past which waves decay by exp(-cutoff) before reaching any source."""
        if self.least_height == 0:
            return math.inf
        kb = np.abs(s / self.model.vs)
        if s:
            kb = kb / np.abs(medium.dispersion(self.model.qs, np.array([s]))[0])
        offsets = self.depths - self.receiver_depth
        paths = []  # through each layer, to the nearest source below and to the nearest above
        for one_side in (offsets[offsets > 0], offsets[offsets < 0]):
            if one_side.size:
                depth = self.receiver_depth + one_side[np.abs(one_side).argmin()]
                paths.append(medium.thickness_between(self.model, self.receiver_depth, depth))
        trials = math.hypot(kb.max(), cutoff / self.least_height) * 0.97 ** np.arange(200)
        decay = np.sqrt(np.maximum(trials[:, None] ** 2 - kb**2, 0)) @ np.array(paths).T
        large_enough = int(np.sum(decay.min(axis=1) >= cutoff))
        return float(trials[max(large_enough - 1, 0)])


@dataclass(frozen=True)
class Plan:
    """What `engine.integrate` needs. Nothing in it depends on the number of threads."""

    geometry: Geometry
    s: Complexes
    quadrature: Quadrature
    smooth_from: Floats  # per frequency: the wavenumber past which panels will do
    cutoff: float  # waves that have decayed by exp(-cutoff) are dropped
    real: type[np.float32] | type[np.float64]  # of tables, products and spectra
    leaving: str | None = None  # the one direction in which waves leave the sources

    @property
    def spectra_bytes(self) -> int:
        """The size of the result: ten complex functions a pair and frequency."""
        pairs = len(self.geometry.depths) * len(self.geometry.distances)
        return pairs * len(self.s) * 20 * np.dtype(self.real).itemsize

    @property
    def table_bytes_per_distance(self) -> int:
        """The size of one distance's four orders of Bessel functions, and of their thin form."""
        return 7 * self.quadrature.rows * np.dtype(self.real).itemsize

    @property
    def seconds(self) -> float:
        """A rough time on one recent core, from the counts of the inner loops."""
        geometry = self.geometry
        quadrature = self.quadrature
        edges = len(quadrature.edges)
        first_panel = np.minimum(np.searchsorted(quadrature.edges, self.smooth_from), edges - 1)
        grid_points = quadrature.edge_index[first_panel]
        samples = np.sum(grid_points + quadrature.nodes * (edges - first_panel))
        product = 2e-10 * np.dtype(self.real).itemsize * len(geometry.distances)
        sweeps = math.ceil(len(geometry.depths) / 24) * len(geometry.model)
        return float(samples * (6e-8 * sweeps + len(geometry.depths) * (2e-8 + product)))

    @property
    def memory(self) -> int:
        """The bytes needed, apart from a few megabytes for each thread."""
        one = self.table_bytes_per_distance
        return self.spectra_bytes + max(one, min(one * len(self.geometry.distances), TABLE_BYTES))


def checked_tolerance(tolerance: float) -> float:
    """Return the tolerance, if the engine can aim at it."""
    if not 1e-7 <= positive("tolerance", tolerance) <= 0.1:
        raise InputError(f"tolerance is {tolerance:g}: choose from 1e-7 to 0.1")
    return float(tolerance)


def checked_band(dt: float, max_frequency: float | None) -> float:
    """Return the frequency in Hz up to which the band can be flat, given the one asked for."""
    nyquist = 0.5 / dt
    if max_frequency is None:
        return nyquist / STOP_RATIO
    if positive("max_frequency", max_frequency) > nyquist * (1 + 1e-9):
        raise InputError(
            f"max_frequency is {max_frequency:g} Hz, past the Nyquist frequency of "
            f"{nyquist:g} Hz: lower it or shorten dt"
        )
    return min(max_frequency, nyquist / STOP_RATIO)


def _farthest_travel(geometry: Geometry, frequency: float, time: float) -> float:
    """Bound how far a wave goes horizontally in this time, given that it must reach its layer."""
    model = geometry.model
    # The group speed of the attenuation law, at the top of the band or at 1 Hz.
    vp = model.vp * (1 + (max(math.log(frequency), 0) + 1) / (np.pi * model.qp))
    fastest = np.maximum.accumulate(vp)
    # To reach layer i, a wave crosses what lies above it and below the source or the receiver.
    crossed = sum(
        np.diff(np.maximum(model.top, depth), append=max(model.top[-1], depth))
        for depth in (geometry.depths.max(), geometry.receiver_depth)
    )
    vertical = np.sqrt(np.maximum(vp**-2 - fastest[:, None] ** -2, 0))
    return float(np.max(fastest * (time - np.tril(vertical, -1) @ crossed)))


def _path(geometry: Geometry, window: float, band: float, tolerance: float) -> float:
    """Return the width of the cylinder whose rule the grid is. Its wall must not echo in time."""
    clear = window + taper_duration(band, tolerance / 10)
    farthest = geometry.distances.max()
    return max(farthest + _farthest_travel(geometry, STOP_RATIO * band, clear), 2.2 * farthest)


def plan_sampling(
    geometry: Geometry, dt: float, npts: int, max_frequency: float | None, tolerance: float
) -> Sampling:
    """Choose the frequencies, allowing for motion that is stronger after the window than in it."""
    dt = positive("dt", dt)
    npts = count("npts", npts)
    tolerance = checked_tolerance(tolerance)
    band = checked_band(dt, max_frequency)
    require_memory(16 * (npts + taper_duration(band, 1e-8) / dt), "one trace", _REMEDY)
    path = _path(geometry, npts * dt, band, tolerance)
    slowest = medium.rayleigh_speed(geometry.model.vp, geometry.model.vs).min()
    height = np.abs(geometry.depths - geometry.receiver_depth).max()
    # The echo from the cylinder's wall is focused near the axis, as 1 / sqrt(radius distance).
    nearest = max(geometry.distances.min(), slowest / (2 * math.pi * band))
    focus = math.hypot(nearest, height) / math.sqrt(path / 2 * nearest)
    unabsorbed = math.exp(-math.pi * band * path / (geometry.model.vs * geometry.model.qs).max())
    gain = float(np.clip(focus * (2 + 4 * unabsorbed), 1, 100))
    # Guided waves travel at down to 0.7 of that speed, and the padding adds a quarter or so.
    unfinished = math.hypot(geometry.distances.max(), height) > 0.7 * slowest * 1.25 * npts * dt
    if unfinished:
        # They are the stronger for a source within a quarter wave of the receiver's depth.
        is_level = geometry.least_height < slowest / band / 4
        gain = max(gain, 500 if is_level else 50)
    return Sampling.plan(dt, npts, band, tolerance, gain)


def _single_will_do(geometry: Geometry, band: float, tolerance: float, accuracy: float) -> bool:
    """Tell whether single precision reaches the `accuracy` that the spectra need."""
    model = geometry.model
    # Rounding errors follow the integrand, of which little is left far away or after absorption.
    absorption = math.pi * band * geometry.distances.max() / (model.vs * model.qs)
    cancellation = geometry.flatness * max(1, absorption.max() / 8) ** 3
    cancellation *= max(1, math.exp(min(absorption.min() - 4, 20)))
    rounding = 3e-7 * max(1, cancellation / 200)
    return bool(tolerance >= 3e-4 and cancellation < 1000 and accuracy > rounding)


def plan_dynamic(
    geometry: Geometry, sampling: Sampling, tolerance: float, part: slice = slice(None)
) -> Plan:
    """Plan these frequencies. The constants are those that pass the sweep in tests/core."""
    model = geometry.model
    band = sampling.max_frequency
    slowest = medium.rayleigh_speed(model.vp, model.vs)
    path = _path(geometry, sampling.npts * sampling.dt, band, tolerance)
    pairs = len(geometry.depths) * len(geometry.distances)
    frequencies = len(range(sampling.frequencies)[part])
    require_memory(frequencies * (80 * pairs + 100 * len(model)), "the Green's functions", _REMEDY)

    s = sampling.s[part]
    smooth_from = _POLE_MARGIN * np.abs(s[:, None] / slowest / medium.dispersion(model.qs, s))
    smooth_from = smooth_from.max(axis=1)
    accuracy = tolerance / sampling.magnification
    # Under the source the integrand is (k h)^3 exp(-k h), whose tail outlasts the exponential's.
    digits = -math.log(tolerance)
    cutoff = max(2 - math.log(accuracy), digits + 3 * math.log(digits) + 4)
    cutoff += math.log1p(geometry.flatness)
    single = _single_will_do(geometry, band, tolerance, accuracy)
    if single:
        nodes = 8
    elif accuracy > 1e-9:
        nodes = 12
    else:
        nodes = 16
    quadrature = dynamic_quadrature(
        path=path,
        smooth_from=smooth_from.max(),
        negligible_from=geometry.negligible_from(s[-1], cutoff),
        distances=geometry.distances,
        nodes=nodes,
    )
    plan = Plan(
        geometry=geometry,
        s=s,
        quadrature=quadrature,
        smooth_from=smooth_from,
        cutoff=cutoff,
        real=np.float32 if single else np.float64,
    )
    require_memory(plan.memory, "the Green's functions", _REMEDY)
    require_time(plan.seconds, "the Green's functions", _REMEDY)
    return plan


def plan_static(geometry: Geometry) -> Plan:
    """Plan static offsets. They are cheap, so they always get about eight digits."""
    model = geometry.model
    rigidity = model.rigidity(model.top)
    scale = max(model.top[-1], geometry.depths.max(), geometry.receiver_depth, _SINGULAR)
    cutoff = 28 + math.log1p(geometry.flatness)
    quadrature = static_quadrature(
        scale * rigidity.max() / rigidity.min(),
        geometry.negligible_from(0, cutoff),
        geometry.distances,
        nodes=12,
    )
    plan = Plan(
        geometry=geometry,
        s=np.zeros(1, complex),
        quadrature=quadrature,
        smooth_from=np.zeros(1),
        cutoff=cutoff,
        real=np.float64,
    )
    require_memory(plan.memory, "the Green's functions", "ask for fewer depths or distances")
    return plan
