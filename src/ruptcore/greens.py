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

_SAMPLES_A_TASK = 2**16  # of one component, that a thread synthesises at once


class _Table:
    """What was asked for, in the order in which it was asked."""

    def __init__(self, geometry: Geometry) -> None:
        self.model = geometry.model
        self.depths = geometry.depths
        self.distances = geometry.distances
        self.receiver_depth = geometry.receiver_depth


class GreensFunctions(_Table):
    """The response to any moment tensor at each depth and distance.

    Only `greens_functions` and libraries make these.

    Parameters
    ----------
    geometry, sampling, spectra, threads : object
        The engine's own arguments, which may change.

    Attributes
    ----------
    model : LayeredModel
        The medium.
    depths, distances : ndarray
        Of the sources, and from them to the receivers, in m and in the order in which they were
        asked for.
    receiver_depth : float
        In m.
    dt, npts : float, int
        The sampling interval in s, and the number of samples from the origin time on.
    max_frequency : float
        The band is flat up to this, in Hz, and ends at 1.25 times this.
    """

    def __init__(
        self, geometry: Geometry, sampling: Sampling, spectra: Complexes, threads: int
    ) -> None:
        super().__init__(geometry)
        self.dt = sampling.dt
        self.npts = sampling.npts
        self.max_frequency = sampling.max_frequency
        self._sampling = sampling
        self._spectra = spectra
        self._threads = threads

    def displacement(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """Compute the ground displacement due to a point source at each depth.

        Parameters
        ----------
        moment_tensor : array_like, shape (6,)
            The parts (nn, ee, dd, ne, nd, ed) in N m.
        azimuths : float or array_like, shape (distance,)
            From the source to each receiver, in degrees clockwise from north.
        moment_rate : SlipRate or array_like, shape (sample,)
            A pulse; or samples in 1/s, every `dt` from time zero, with unit area.

        Returns
        -------
        ndarray, shape (depth, distance, 3, npts)
            Up, north and east, in m. Sample 0 is at the origin time.
        """
        return self._motion(moment_tensor, azimuths, moment_rate, derivative=0)

    def velocity(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """Compute the ground velocity due to a point source at each depth.

        Parameters
        ----------
        moment_tensor : array_like, shape (6,)
            The parts (nn, ee, dd, ne, nd, ed) in N m.
        azimuths : float or array_like, shape (distance,)
            From the source to each receiver, in degrees clockwise from north.
        moment_rate : SlipRate or array_like, shape (sample,)
            A pulse; or samples in 1/s, every `dt` from time zero, with unit area.

        Returns
        -------
        ndarray, shape (depth, distance, 3, npts)
            Up, north and east, in m/s. Sample 0 is at the origin time.
        """
        return self._motion(moment_tensor, azimuths, moment_rate, derivative=1)

    def acceleration(
        self, moment_tensor: ArrayLike, azimuths: ArrayLike, moment_rate: ArrayLike | SlipRate
    ) -> Floats:
        """Compute the ground acceleration due to a point source at each depth.

        Parameters
        ----------
        moment_tensor : array_like, shape (6,)
            The parts (nn, ee, dd, ne, nd, ed) in N m.
        azimuths : float or array_like, shape (distance,)
            From the source to each receiver, in degrees clockwise from north.
        moment_rate : SlipRate or array_like, shape (sample,)
            A pulse; or samples in 1/s, every `dt` from time zero, with unit area.

        Returns
        -------
        ndarray, shape (depth, distance, 3, npts)
            Up, north and east, in m/s^2. Sample 0 is at the origin time.
        """
        return self._motion(moment_tensor, azimuths, moment_rate, derivative=2)

    def _motion(
        self, tensor: ArrayLike, azimuths: ArrayLike, rate: ArrayLike | SlipRate, derivative: int
    ) -> Floats:
        sampling = self._sampling
        spectra = self._spectra
        factors = radiation(tensor, azimuths, len(self.distances))
        # The spectra may be in single precision, so the factors on them are kept near one.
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

        step = max(1, _SAMPLES_A_TASK // sampling.nfft)
        tasks = [
            partial(synthesise, depth, slice(start, start + step))
            for depth in range(shape[0])
            for start in range(0, shape[1], step)
        ]
        run(tasks, self._threads)
        return traces


class StaticGreensFunctions(_Table):
    """The permanent offset due to any moment tensor, at each depth and distance.

    Only `static_greens_functions` makes these.

    Parameters
    ----------
    geometry, functions : object
        The engine's own arguments, which may change.

    Attributes
    ----------
    model : LayeredModel
        The medium.
    depths, distances : ndarray
        Of the sources, and from them to the receivers, in m and in the order in which they were
        asked for.
    receiver_depth : float
        In m.
    """

    def __init__(self, geometry: Geometry, functions: Floats) -> None:
        super().__init__(geometry)
        self._functions = functions

    def displacement(self, moment_tensor: ArrayLike, azimuths: ArrayLike) -> Floats:
        """Compute the permanent offset due to a point source at each depth.

        Parameters
        ----------
        moment_tensor : array_like, shape (6,)
            The parts (nn, ee, dd, ne, nd, ed) in N m.
        azimuths : float or array_like, shape (distance,)
            From the source to each receiver, in degrees clockwise from north.

        Returns
        -------
        ndarray, shape (depth, distance, 3)
            Up, north and east, in m.
        """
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

    The method is Bouchon's (1981) sum over wavenumbers, with the reflection and transmission
    matrices of Kennett and Kerry (1979).

    Parameters
    ----------
    model : LayeredModel
        The medium.
    depths : array_like, shape (depth,)
        Of the sources in m, in any order. An interface belongs to the layer below.
    distances : array_like, shape (distance,)
        Horizontal, in m, in any order.
    dt : float
        The sampling interval, in s.
    npts : int
        The number of samples from the origin time on.
    receiver_depth : float, default 0
        In m.
    max_frequency : float, optional
        In Hz. The band is flat up to here and tapers, with zero phase, to nothing at 1.25 times
        this. The default, and the most that takes effect, is 0.8 times Nyquist.
    tolerance : float, default 1e-3
        The relative L2 error aimed at, over the three components and the whole window.
    threads : int, optional
        By default one a processor. The result does not depend on it.
    progress : callable, optional
        Called now and then with the fraction done.
    leaving : {"up", "down"}, optional
        For only the waves that leave the source in that direction. The two add up to the whole.

    Returns
    -------
    GreensFunctions
        They give the displacement, velocity or acceleration of any moment tensor and pulse.

    Examples
    --------
    >>> from ruptcore import LayeredModel, Triangle, double_couple
    >>> rock = LayeredModel(top=[0], vp=[6000], vs=[3500], density=[2700])
    >>> greens = greens_functions(rock, depths=[8e3], distances=[10e3, 30e3], dt=0.25, npts=128)
    >>> tensor = double_couple(strike=0, dip=90, rake=180, moment=1e17)
    >>> greens.velocity(tensor, azimuths=[30, 120], moment_rate=Triangle(2.0)).shape
    (1, 2, 3, 128)
    """
    workers = thread_count(threads)
    geometry = Geometry.checked(model, depths, distances, receiver_depth)
    sampling = plan_sampling(geometry, dt, npts, max_frequency, tolerance)
    one_of("leaving", leaving or "up", LEAVING)
    plan = replace(plan_dynamic(geometry, sampling, tolerance), leaving=leaving)
    spectra = integrate(plan, workers, progress)
    return GreensFunctions(geometry, sampling, spectra, workers)


def static_greens_functions(
    model: LayeredModel,
    depths: ArrayLike,
    distances: ArrayLike,
    receiver_depth: float = 0.0,
    *,
    threads: int | None = None,
) -> StaticGreensFunctions:
    """Compute the permanent offsets of point sources, for every pair of depth and distance.

    Parameters
    ----------
    model : LayeredModel
        The medium. Its Q plays no part.
    depths : array_like, shape (depth,)
        Of the sources in m, in any order. An interface belongs to the layer below.
    distances : array_like, shape (distance,)
        Horizontal, in m, in any order.
    receiver_depth : float, default 0
        In m.
    threads : int, optional
        By default one a processor. The result does not depend on it.

    Returns
    -------
    StaticGreensFunctions
        They give the offset of any moment tensor.
    """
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
