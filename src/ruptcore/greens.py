"""Complete Green's functions of a layered half-space, by wavenumber integration.

The method is that of Bouchon (1981), with the reflection and transmission matrices of Kennett and
Kerry (1979), as in Cotton and Campillo (1995), section 1.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Complexes, Floats, one_of, require_memory
from ruptcore.internal.engine import integrate
from ruptcore.internal.parallel import Progress, Stop, run, thread_count
from ruptcore.internal.plan import LEAVING, Geometry, plan_dynamic, plan_sampling, plan_static
from ruptcore.internal.radiation import radiation
from ruptcore.internal.sampling import Sampling
from ruptcore.model import LayeredModel
from ruptcore.slip_rate import Sampled, SlipRate, spectrum_within


class _Table:
    """What was asked for, in the order in which it was asked."""

    def __init__(self, geometry: Geometry) -> None:
        self.model = geometry.model
        self.depths = geometry.depths
        self.distances = geometry.distances
        self.receiver_depth = geometry.receiver_depth


class GreensFunctions(_Table):
    """The response to any moment tensor at each depth and distance. Made by `greens_functions`.

    Attributes:
        model, depths, distances, receiver_depth, dt, npts: as asked for.
        max_frequency: the band is flat up to this, in Hz, and ends at 1.25 times this.
    """

    def __init__(
        self, geometry: Geometry, sampling: Sampling, spectra: Complexes, threads: int
    ) -> None:
        super().__init__(geometry)
        self.dt, self.npts, self.max_frequency = sampling.dt, sampling.npts, sampling.max_frequency
        self._sampling, self._spectra, self._threads = sampling, spectra, threads

    def displacement(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """Ground displacement in m, as (depth, distance, ZNE, sample); sample 0 is the origin time.

        Args:
            moment_tensor: (nn, ee, dd, ne, nd, ed) in N m.
            azimuths: from source to receiver in degrees, one a distance.
            moment_rate: a `SlipRate`, or samples in 1/s at `dt` from time zero, with unit area.
        """
        return self._motion(moment_tensor, azimuths, moment_rate, 0)

    def velocity(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """As `displacement`, in m/s."""
        return self._motion(moment_tensor, azimuths, moment_rate, 1)

    def acceleration(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """As `displacement`, in m/s^2."""
        return self._motion(moment_tensor, azimuths, moment_rate, 2)

    def _motion(
        self, tensor: ArrayLike, azimuths: ArrayLike, rate: ArrayLike | SlipRate, derivative: int
    ) -> Floats:
        sampling, spectra = self._sampling, self._spectra
        factors = radiation(tensor, azimuths, len(self.distances))
        size = np.abs(factors).max() or 1.0
        factors = (factors / size).astype(spectra.real.dtype)
        if not isinstance(rate, SlipRate):
            rate = Sampled(rate, self.dt)
        pulse = size * spectrum_within(rate, sampling.s, self.max_frequency)
        response = sampling.response(pulse, derivative).astype(spectra.dtype)
        shape = (*spectra.shape[:2], 3, self.npts)
        require_memory(
            8 * np.prod(shape, dtype=float) + spectra.nbytes,
            "the seismograms",
            "ask for fewer depths, distances or samples at a time",
        )
        traces = np.empty(shape)

        def synthesise(depth: int, part: slice, _: Stop) -> None:
            motion = (factors[part] @ spectra[depth, part].view(factors.dtype)).view(spectra.dtype)
            motion *= response
            sampling.to_time(motion, out=traces[depth, part])

        step = max(1, 2**16 // sampling.nfft)
        tasks = [
            partial(synthesise, depth, slice(start, start + step))
            for depth in range(shape[0])
            for start in range(0, shape[1], step)
        ]
        run(tasks, self._threads)
        return traces


class StaticGreensFunctions(_Table):
    """The permanent offset due to any moment tensor. Made by `static_greens_functions`.

    Attributes:
        model, depths, distances, receiver_depth: as asked for.
    """

    def __init__(self, geometry: Geometry, functions: Floats) -> None:
        super().__init__(geometry)
        self._functions = functions

    def displacement(self, moment_tensor: ArrayLike, azimuths: ArrayLike) -> Floats:
        """The offset in m, as (depth, distance, ZNE). Arguments as for `GreensFunctions`."""
        factors = radiation(moment_tensor, azimuths, len(self.distances))
        return np.einsum("rcf,drf->drc", factors, self._functions)


def greens_functions(
    model: LayeredModel,
    depths: ArrayLike,
    distances: ArrayLike,
    dt: float,
    npts: int,
    receiver_depth: float = 0.0,
    max_frequency: float | None = None,
    tolerance: float = 1e-3,
    threads: int | None = None,
    *,
    progress: Progress | None = None,
    leaving: str | None = None,
) -> GreensFunctions:
    """Compute Green's functions, near field and static offset included, for every pair.

    Args:
        model: the medium.
        depths: of the sources in m, in any order. An interface belongs to the layer below.
        distances: horizontal, in m, in any order.
        dt, npts: the sampling interval in s, and the number of samples from the origin time on.
        receiver_depth: in m.
        max_frequency: in Hz. The band is flat up to here and tapers, with zero phase, to nothing at
            1.25 times this. The default, and the most that takes effect, is 0.8 times Nyquist.
        tolerance: the relative L2 error aimed at, over the three components and the whole window.
        threads: by default one a processor. The result does not depend on it.
        progress: called now and then with the fraction done.
        leaving: "up" or "down", for only the waves that leave the source in that direction. The two
            add up to the whole.
    """
    workers = thread_count(threads)
    geometry = Geometry.checked(model, depths, distances, receiver_depth)
    sampling = plan_sampling(geometry, dt, npts, max_frequency, tolerance)
    one_of("leaving", leaving or "up", LEAVING)
    plan = replace(plan_dynamic(geometry, sampling, tolerance), leaving=leaving)
    return GreensFunctions(geometry, sampling, integrate(plan, workers, progress), workers)


def static_greens_functions(
    model: LayeredModel,
    depths: ArrayLike,
    distances: ArrayLike,
    receiver_depth: float = 0.0,
    *,
    threads: int | None = None,
) -> StaticGreensFunctions:
    """Compute permanent offsets. Arguments as for `greens_functions`; Q plays no part."""
    geometry = Geometry.checked(model, depths, distances, receiver_depth)
    spectra = integrate(plan_static(geometry), thread_count(threads))
    return StaticGreensFunctions(geometry, spectra[..., 0].real.copy())


def sampling_of(greens: GreensFunctions) -> Sampling:
    """Return the window and the complex frequencies of a table's spectra."""
    return greens._sampling


def spectra_of(greens: GreensFunctions) -> Complexes:
    """Return a table's impulse responses, as (depth, distance, function, frequency)."""
    return greens._spectra


def static_functions_of(greens: StaticGreensFunctions) -> Floats:
    """Return a static table's offsets, as (depth, distance, function)."""
    return greens._functions
