"""A library as users see it: Green's functions at any depth and distance within its grid."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from ruptcore import GreensFunctions, InputError, LayeredModel
from ruptcore.internal.checks import positive
from ruptcore.internal.parallel import thread_count
from ruptcore.internal.plan import plan_sampling
from ruptinv.greens.interpolation import BAND_EDGE, SLACK
from ruptinv.greens.layout import REMEDY, model_difference
from ruptinv.greens.reading import Reader

_MAX_ERROR = 0.01  # of interpolation, by default


class Library:
    """A finished library of Green's functions, opened for reading.

    Checksums are verified as parts are read.

    Parameters
    ----------
    path : path
        Its folder, as `build_library` made it.
    max_error : float, optional
        Requests are refused if interpolation might err by more than this fraction. The default is
        0.01, or the library's tolerance if that is larger.

    Attributes
    ----------
    model : LayeredModel
        The medium.
    depths, distances : ndarray, shape (depth,) and (distance,)
        The nodes of its grid, in m.
    receiver_depth : float
        In m.
    dt : float
        The sampling interval in s.
    npts : int
        The number of samples from the origin time on.
    max_frequency : float
        The frequency in Hz up to which the band is flat.
    tolerance : float
        The relative error with which it was built.
    """

    def __init__(self, path: str | PathLike[str], *, max_error: float | None = None) -> None:
        from ruptinv.greens.store import Store  # Zarr is slow to import, and often not needed

        self.path = Path(path)
        store = Store(self.path)
        layout = store.layout
        self.model = layout.geometry.model
        self.depths = layout.geometry.depths
        self.distances = layout.geometry.distances
        self.receiver_depth = layout.geometry.receiver_depth
        self.dt = layout.sampling.dt
        self.npts = layout.sampling.npts
        self.max_frequency = layout.sampling.max_frequency
        self.tolerance = layout.tolerance
        if max_error is None:
            max_error = max(_MAX_ERROR, self.tolerance)
        self._reader = Reader(store, positive("max_error", max_error))

        blocks = layout.blocks()
        if missing := sum(not store.has(block) for block in blocks):
            raise InputError(
                f"{self.path} is unfinished or damaged ({missing} of {len(blocks)} blocks are "
                f"incomplete): {REMEDY}"
            )
        store.require_axes()

    def greens_functions(
        self,
        depths: ArrayLike,
        distances: ArrayLike,
        *,
        max_frequency: float | None = None,
        threads: int | None = None,
    ) -> GreensFunctions:
        """Interpolate what `ruptcore.greens_functions` would give.

        The polynomials pass through eight distances, and eight depths in the source's own layer.

        Parameters
        ----------
        depths, distances : array_like, shape (depth,) and (distance,)
            Those of the sources, and the horizontal ones to the receivers, in m.
        max_frequency : float, optional
            In Hz; by default the library's. A lower one allows a coarser grid. Its zero-phase taper
            then lacks whatever arrives after the library's window, so keep clear of that end.
        threads : int, optional
            By default one for each processor.

        Returns
        -------
        GreensFunctions
            For every pair of a depth and a distance, with the library's `dt` and `npts`.
        """
        reader = self._reader
        geometry = reader.geometry(depths, distances)
        sampling = reader.sampling
        if max_frequency is not None:
            reader.require_band(positive("max_frequency", max_frequency))
            if max_frequency < self.max_frequency * (1 - 1e-9):
                sampling = plan_sampling(
                    geometry, self.dt, self.npts, max_frequency, self.tolerance
                )
        targets = reader.targets(geometry, BAND_EDGE * sampling.max_frequency)
        workers = thread_count(threads)
        spectra = reader.spectra(targets, sampling, workers)
        return GreensFunctions(geometry, sampling, spectra, workers)


def reader_of(library: Library) -> Reader:
    """Return the object through which the package itself reads a library."""
    return library._reader


def matching(
    libraries: Sequence[Library], model: LayeredModel, receiver_depth: float, frequency: float
) -> Library:
    """Return the first library that was built for this model and depth of sensor.

    Depths are the same if they differ by 1/500 of the shortest wavelength at `frequency` in Hz,
    which changes the waves by about 1 % at most.
    """
    slack = max(SLACK, float(model.vs.min()) / frequency / 500)
    reasons = []
    for library in libraries:
        if difference := model_difference(library.model, model):
            reason = f"is for another velocity model ({difference})"
        elif abs(library.receiver_depth - receiver_depth) > slack:
            reason = f"is for sensors at {library.receiver_depth:g} m, not {receiver_depth:g} m"
        else:
            return library
        reasons.append(f"{library.path} {reason}")
    raise InputError(f"{'; '.join(reasons)}: build a library that matches, or use none")
