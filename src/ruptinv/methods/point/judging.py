"""Whether a best fit means anything, and its error bars."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, special

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes, kagan_angle, nodal_planes, scalar_moment
from ruptinv.data.site import Site
from ruptinv.methods.point.lune import angle_between
from ruptinv.methods.point.result import PointUncertainty

FEWEST_STATIONS = 4  # to redraw
DIFFERENT = 30.0  # degrees


def independent_samples(sites: Sequence[Site]) -> float:
    """Were the records noise: from the width of their spectra, and their shares of the power."""
    spread, power = 0.0, 0.0
    for site in sites:
        for trace in site.split(site.data):
            spectrum = np.abs(fft.rfft(trace)) ** 2
            samples = min(4 * spectrum.sum() ** 2 / (spectrum @ spectrum), len(trace))
            spread, power = spread + (trace @ trace) ** 2 / samples, power + trace @ trace
    return float(power**2 / spread)


def by_chance(freedom: float, samples: float) -> float:
    """The variance reduction in per cent that noise passes once in a thousand times."""
    return 100 * float(special.betaincinv(freedom / 2, max(samples - freedom, 1e-3) / 2, 0.999))


def about_as_good(misfit: float, samples: float) -> float:
    """The misfit that is within the noise of the best, or within 0.5 % of the records' power."""
    return misfit * (1 + special.chdtri(3, 0.05) / samples) + 0.005


def turn(kind: str, first: Floats, second: Floats) -> Floats:
    """By how many degrees the mechanisms of tensors differ. Arrays broadcast.

    It is the Kagan angle. But an explosion has no axes and a CLVD only one, so a rotation of a
    general tensor counts no more than it changes the tensor.
    """
    if kind == "double_couple":
        return kagan_angle(first, second)
    return np.minimum(kagan_angle(first, second), angle_between(first, second))


def redrawn(stations: Sequence[int], replicates: int, seed: int) -> Floats:
    """How often each trace counts, as (replicate, trace), given each one's station.

    Too few stations to redraw give each trace a random weight instead.
    """
    random, n = np.random.default_rng(seed), max(stations) + 1
    if n < FEWEST_STATIONS:
        return random.exponential(size=(replicates, len(stations)))
    return random.multinomial(n, np.full(n, 1 / n), replicates)[:, list(stations)].astype(float)


def _near(plane: tuple[float, float, float], tensor: Floats) -> Floats:
    """The tensor's plane that is nearest to `plane`, with its angles unwrapped around that's."""
    normal = fault_axes(*plane[:2])[2]
    own = max(nodal_planes(tensor), key=lambda p: abs(fault_axes(*p[:2])[2] @ normal))
    if fault_axes(*own[:2])[2] @ normal < 0:
        own = own[0] + 180, 180 - own[1], -own[2]
    return plane + (np.subtract(own, plane) + 180) % 360 - 180


def _on_grid(grid: Floats, chosen: Floats, best: int) -> tuple[float, float]:
    """Each value stands for those up to halfway to its neighbours."""
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    low, high = np.quantile(chosen, [0.05, 0.95], method="nearest")
    return float(edges[min(low, best)]), float(edges[max(high, best) + 1])


def uncertainty(
    tensor: Floats, cell: int, tensors: Floats, cells: Floats, depths: Floats, durations: Floats
) -> PointUncertainty:
    """From the best tensor and cell, and those of the replicates."""
    plane, size = nodal_planes(tensor)[0], len(durations)
    low, high = np.quantile(scalar_moment(tensors), [0.05, 0.95])
    moment = float(scalar_moment(tensor))
    return PointUncertainty(
        (min(float(low), moment), max(float(high), moment)),
        _on_grid(depths, cells // size, cell // size),
        _on_grid(durations, cells % size, cell % size),
        np.quantile([_near(plane, each) for each in tensors], [0.05, 0.95], axis=0).T,
        float(np.quantile(kagan_angle(tensors, tensor), 0.9)),
        tensors,
    )
