"""Reading a library: Green's functions at any depth and distance within its grid."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ruptcore import GreensFunctions, InputError, LayeredModel
from ruptcore.internal.checks import Complexes, Floats, place, positive, require_memory
from ruptcore.internal.parallel import Progress, Stop, run, thread_count
from ruptcore.internal.plan import Geometry, plan_sampling
from ruptcore.internal.sampling import Sampling, taper
from ruptinv.greens import interpolation
from ruptinv.greens.interpolation import BAND_EDGE, SLACK, Stencils
from ruptinv.greens.layout import REMEDY, model_difference


def _resampler(old: Sampling, new: Sampling) -> Callable[[Complexes], Complexes]:
    """From spectra at one set of frequencies to another, by way of the samples in the window."""
    lead = old.ringing
    time = old.dt * np.arange(-lead, old.npts)
    require_memory(32 * len(time) * new.frequencies, "resampling the library", "lower the band")
    limit = taper(-1j * new.s, old.max_frequency)
    undo = old.dt * limit.conj() / (np.abs(limit) ** 2 + 1e-12)
    transform = (np.exp(-np.outer(time, new.s)) * undo).view(float)
    band = taper(-1j * old.s, old.max_frequency)

    def convert(spectra: Complexes) -> Complexes:
        samples = old.to_time(spectra * band, lead=lead).reshape(-1, len(time))
        return (samples @ transform).view(complex).reshape(*spectra.shape[:-1], -1)

    return convert


class Library:
    """A finished library, opened for reading. Checksums are verified as parts are read.

    Args:
        path: its folder.
        max_error: requests are refused if interpolation might err by more than this fraction.
            The default is 0.01, or the library's tolerance if that is larger.

    Attributes:
        path, model, depths, distances, receiver_depth, dt, npts, max_frequency, tolerance:
            as built.
    """

    def __init__(self, path: str | PathLike[str], *, max_error: float | None = None) -> None:
        from ruptinv.greens.store import Store  # Zarr is slow to import, and often not needed

        self.path = Path(path)
        self._store = Store(self.path)
        layout = self._store.layout
        geometry, self._sampling = layout.geometry, layout.sampling
        self.model, self.receiver_depth = geometry.model, geometry.receiver_depth
        self.depths, self.distances = geometry.depths, geometry.distances
        self.dt, self.npts = self._sampling.dt, self._sampling.npts
        self.max_frequency, self.tolerance = self._sampling.max_frequency, layout.tolerance
        self._max_error = (
            max(0.01, self.tolerance) if max_error is None else positive("max_error", max_error)
        )
        blocks = layout.blocks()
        if missing := sum(not self._store.has(block) for block in blocks):
            raise InputError(
                f"{self.path} is unfinished or damaged ({missing} of {len(blocks)} blocks are "
                f"incomplete): {REMEDY}"
            )
        self._store.require_axes()

    def greens_functions(
        self,
        depths: ArrayLike,
        distances: ArrayLike,
        *,
        max_frequency: float | None = None,
        threads: int | None = None,
    ) -> GreensFunctions:
        """What `ruptcore.greens_functions` would give, by interpolation.

        A lower `max_frequency` allows a coarser grid. Its zero-phase taper then lacks whatever
        arrives after the library's window, so keep clear of the window's end.
        """
        geometry, sampling = self._geometry(depths, distances), self._sampling
        if max_frequency is not None:
            self._require_band(positive("max_frequency", max_frequency))
            if max_frequency < self.max_frequency * (1 - 1e-9):
                sampling = plan_sampling(
                    geometry, self.dt, self.npts, max_frequency, self.tolerance
                )
        stencils = self._stencils(geometry, BAND_EDGE * sampling.max_frequency)
        workers = thread_count(threads)
        return GreensFunctions(
            geometry, sampling, self._spectra(stencils, sampling, workers), workers
        )

    def _geometry(self, depths: ArrayLike, distances: ArrayLike) -> Geometry:
        return Geometry.checked(self.model, depths, distances, self.receiver_depth)

    def _require_band(self, frequency: float) -> None:
        if frequency > self.max_frequency * (1 + 1e-9):
            raise InputError(
                f"{self.path} reaches {self.max_frequency:.4g} Hz, but {frequency:.4g} Hz is "
                "needed: lower the band, or build a library with a higher max_frequency"
            )

    def _require_window(self, end: float) -> None:
        if end > self.npts * self.dt * (1 + 1e-9):
            raise InputError(
                f"{self.path} ends at {self.npts * self.dt:g} s, but the window and its filter "
                f"need {end:.1f} s: shorten the window, or build a longer library"
            )

    def _stencils(self, geometry: Geometry, frequency: float) -> tuple[Stencils, Stencils]:
        """The weights in depth and in distance, if the grid is wide and fine enough."""
        axes = (
            ("depth", self.depths, geometry.depths),
            ("distance", self.distances, geometry.distances),
        )
        height, nearest = geometry.least_height, geometry.distances.min()
        with place(self.path):
            for name, nodes, targets in axes:
                beyond = np.maximum(nodes[0] - targets, targets - nodes[-1])
                if beyond.max() > SLACK:
                    raise InputError(
                        f"a {name} of {targets[beyond.argmax()] / 1e3:.6g} km is outside its "
                        f"{name}s, {nodes[0] / 1e3:.6g} to {nodes[-1] / 1e3:.6g} km: build a "
                        "library that covers it"
                    )
            stencils = (
                interpolation.in_depth(
                    self.model, frequency, self.receiver_depth, nearest, *axes[0][1:]
                ),
                interpolation.in_distance(self.model, frequency, height, *axes[1][1:]),
            )
            for (name, _, targets), stencil in zip(axes, stencils, strict=True):
                where, error = targets[stencil.error.argmax()] / 1e3, stencil.error.max()
                if math.isinf(error):
                    raise InputError(
                        f"it has no depth in the layer that holds {where:.6g} km, and depths "
                        "across an interface are never mixed: build it on the default grid"
                    )
                if error > self._max_error:
                    raise InputError(
                        f"its {name}s are too far apart for {frequency:.3g} Hz: at {where:.6g} km "
                        f"interpolation might err by {100 * error:.2g} %, and "
                        f"{100 * self._max_error:g} % is allowed: lower the band, or build it on "
                        "the default grid"
                    )
        return stencils

    def _bytes(self, stencils: tuple[Stencils, Stencils], sampling: Sampling) -> int:
        pairs = len(stencils[0].index) * len(stencils[1].index)
        return pairs * 10 * sampling.frequencies * np.dtype(self._store.layout.dtype).itemsize

    def _spectra(
        self,
        stencils: tuple[Stencils, Stencils],
        sampling: Sampling,
        threads: int,
        progress: Progress | None = None,
    ) -> Complexes:
        """(depth, distance, function, frequency). Each task takes the targets in one chunk."""
        down, across = stencils
        layout = self._store.layout
        require_memory(
            self._bytes(stencils, sampling), "the Green's functions", "ask for fewer at a time"
        )
        spectra = np.zeros(
            (len(down.index), len(across.index), 10, sampling.frequencies), layout.dtype
        )
        convert = None if sampling == self._sampling else _resampler(self._sampling, sampling)

        def fill(targets: Floats, stop: Stop) -> None:
            row, tap = np.nonzero(across.weight[targets])
            nodes, weights = across.index[targets][row, tap], across.weight[targets][row, tap]
            span = slice(int(nodes.min()), int(nodes.max()) + 1)
            mix = sparse.csr_array((weights.astype(spectra.real.dtype), (row, nodes - span.start)))
            for depth in np.unique(down.index[down.weight != 0]):
                if stop[0]:
                    return
                stored = self._store.read(int(depth), span)
                values = mix @ stored.reshape(len(stored), -1).view(spectra.real.dtype)
                values = values.view(layout.dtype).reshape(len(targets), 10, -1)
                if convert:
                    values = convert(values).astype(layout.dtype)
                for i, j in zip(
                    *np.nonzero((down.index == depth) & (down.weight != 0)), strict=True
                ):
                    spectra[i, targets] += float(down.weight[i, j]) * values

        chunk = across.index[:, 0] // layout.chunk[0]
        groups = [np.flatnonzero(chunk == number) for number in np.unique(chunk)]
        tasks = [
            partial(fill, group[i : i + 256]) for group in groups for i in range(0, len(group), 256)
        ]
        run(tasks, threads, (lambda done: progress(done / len(tasks))) if progress else None)
        return spectra


def matching(
    libraries: Sequence[Library], model: LayeredModel, receiver_depth: float, frequency: float
) -> Library:
    """The first library that was built for this model and depth of sensor.

    Depths are the same if they differ by 1/500 of the shortest wavelength at `frequency` in Hz,
    which changes the waves by about 1 % at most.
    """
    slack = max(SLACK, float(model.vs.min()) / frequency / 500)
    reasons = []
    for library in libraries:
        reason = model_difference(library.model, model)
        reason = reason and f"is for another velocity model ({reason})"
        if not reason and abs(library.receiver_depth - receiver_depth) > slack:
            reason = f"is for sensors at {library.receiver_depth:g} m, not {receiver_depth:g} m"
        if not reason:
            return library
        reasons.append(f"{library.path} {reason}")
    raise InputError(f"{'; '.join(reasons)}: build a library that matches, or use none")
