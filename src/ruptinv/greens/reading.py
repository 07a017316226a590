"""Spectra at any depths and distances within a library's grid, from those that are stored."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ruptcore.internal.checks import Complexes, Floats, Indices, InputError, place, require_memory
from ruptcore.internal.parallel import Progress, Stop, run
from ruptcore.internal.plan import Geometry
from ruptcore.internal.sampling import Sampling, taper
from ruptinv.greens import interpolation
from ruptinv.greens.interpolation import SLACK, Stencils
from ruptinv.greens.layout import FUNCTIONS

if TYPE_CHECKING:
    from ruptinv.greens.store import Store

_TASK = 256  # distances, at most


@dataclass(frozen=True)
class Targets:
    """The depths and the distances that are wanted, each as weights on the library's nodes."""

    depths: Stencils
    distances: Stencils


def _resampler(old: Sampling, new: Sampling) -> Callable[[Complexes], Complexes]:
    """Return a function from spectra at one set of frequencies to those at another.

    It goes by way of the samples in the window. Those need the old band limit, which is then
    divided out again.
    """
    lead = old.ringing
    time = old.dt * np.arange(-lead, old.npts)
    require_memory(32 * len(time) * new.frequencies, "resampling the library", "lower the band")
    old_limit = taper(-1j * old.s, old.max_frequency)
    new_limit = taper(-1j * new.s, old.max_frequency)
    undo = old.dt * new_limit.conj() / (np.abs(new_limit) ** 2 + 1e-12)
    transform = (np.exp(-np.outer(time, new.s)) * undo).view(float)

    def resample(spectra: Complexes) -> Complexes:
        samples = old.to_time(spectra * old_limit, lead=lead).reshape(-1, len(time))
        return (samples @ transform).view(complex).reshape(*spectra.shape[:-1], -1)

    return resample


def _require_covered(name: str, nodes: Floats, wanted: Floats) -> None:
    """Refuse depths or distances outside the range of the nodes."""
    beyond = np.maximum(nodes[0] - wanted, wanted - nodes[-1])
    if beyond.max() > SLACK:
        raise InputError(
            f"a {name} of {wanted[beyond.argmax()] / 1e3:.6g} km is outside its "
            f"{name}s, {nodes[0] / 1e3:.6g} to {nodes[-1] / 1e3:.6g} km: build a "
            "library that covers it"
        )


class Reader:
    """What the package itself asks of a library: checks of a request, and the bare spectra.

    Parameters
    ----------
    store : Store
        A whole library on disk.
    max_error : float
        The fraction by which interpolation may err.
    """

    def __init__(self, store: "Store", max_error: float) -> None:
        self._store = store
        self._max_error = max_error
        self._nodes = store.layout.geometry
        self.sampling = store.layout.sampling

    def geometry(self, depths: ArrayLike, distances: ArrayLike) -> Geometry:
        """Return these depths and distances in m, with the library's model and receiver depth."""
        return Geometry.checked(self._nodes.model, depths, distances, self._nodes.receiver_depth)

    def require_band(self, frequency: float) -> None:
        """Refuse a frequency in Hz up to which the library is not flat."""
        reached = self.sampling.max_frequency
        if frequency > reached * (1 + 1e-9):
            raise InputError(
                f"{self._store.path} reaches {reached:.4g} Hz, but {frequency:.4g} Hz is "
                "needed: lower the band, or build a library with a higher max_frequency"
            )

    def require_window(self, end: float) -> None:
        """Refuse a time in s that lies past the library's window."""
        duration = self.sampling.npts * self.sampling.dt
        if end > duration * (1 + 1e-9):
            raise InputError(
                f"{self._store.path} ends at {duration:g} s, but the window and its filter "
                f"need {end:.1f} s: shorten the window, or build a longer library"
            )

    def _require_accurate(self, name: str, wanted: Floats, error: Floats, frequency: float) -> None:
        """Refuse depths or distances at which the expected error is too large."""
        worst = error.argmax()
        kilometres = wanted[worst] / 1e3
        if math.isinf(error[worst]):
            raise InputError(
                f"it has no depth in the layer that holds {kilometres:.6g} km, and depths "
                "across an interface are never mixed: build it on the default grid"
            )
        if error[worst] > self._max_error:
            raise InputError(
                f"its {name}s are too far apart for {frequency:.3g} Hz: at {kilometres:.6g} km "
                f"interpolation might err by {100 * error[worst]:.2g} %, and "
                f"{100 * self._max_error:g} % is allowed: lower the band, or build it on "
                "the default grid"
            )

    def targets(self, wanted: Geometry, frequency: float) -> Targets:
        """Return the weights, if the grid is wide enough, and fine enough for this many Hz."""
        nodes = self._nodes
        with place(self._store.path):
            _require_covered("depth", nodes.depths, wanted.depths)
            _require_covered("distance", nodes.distances, wanted.distances)
            depths = interpolation.in_depth(
                nodes.model,
                frequency,
                receiver_depth=nodes.receiver_depth,
                distance=wanted.distances.min(),
                nodes=nodes.depths,
                targets=wanted.depths,
            )
            distances = interpolation.in_distance(
                nodes.model,
                frequency,
                height=wanted.least_height,
                nodes=nodes.distances,
                targets=wanted.distances,
            )
            self._require_accurate("depth", wanted.depths, depths.error, frequency)
            self._require_accurate("distance", wanted.distances, distances.error, frequency)
        return Targets(depths, distances)

    def memory(self, targets: Targets, sampling: Sampling) -> int:
        """Return the bytes that `spectra` would give."""
        pairs = len(targets.depths.index) * len(targets.distances.index)
        item_size = np.dtype(self._store.layout.dtype).itemsize
        return pairs * FUNCTIONS * sampling.frequencies * item_size

    def spectra(
        self, targets: Targets, sampling: Sampling, threads: int, progress: Progress | None = None
    ) -> Complexes:
        """Return the spectra (depth, distance, function, frequency) at a sampling's frequencies."""
        require_memory(
            self.memory(targets, sampling), "the Green's functions", "ask for fewer at a time"
        )
        layout = self._store.layout
        pairs = (len(targets.depths.index), len(targets.distances.index))
        spectra = np.zeros((*pairs, FUNCTIONS, sampling.frequencies), layout.dtype)
        resample = None if sampling == self.sampling else _resampler(self.sampling, sampling)

        # Each task takes distances whose first nodes lie in one chunk.
        chunk_of = targets.distances.index[:, 0] // layout.chunk[0]
        tasks = []
        for chunk in np.unique(chunk_of):
            in_chunk = np.flatnonzero(chunk_of == chunk)
            for first in range(0, len(in_chunk), _TASK):
                columns = in_chunk[first : first + _TASK]
                tasks.append(partial(self._fill, spectra, targets, resample, columns))

        def report(done: int) -> None:
            if progress:
                progress(done / len(tasks))

        run(tasks, threads, report if progress else None)
        return spectra

    def _fill(
        self,
        spectra: Complexes,
        targets: Targets,
        resample: Callable[[Complexes], Complexes] | None,
        columns: Indices,
        stop: Stop,
    ) -> None:
        """Fill the spectra at the distances with these indices, reading each stored depth once."""
        real = spectra.real.dtype
        weights = targets.distances.weight[columns]
        column, slot = np.nonzero(weights)
        nodes = targets.distances.index[columns][column, slot]
        span = slice(int(nodes.min()), int(nodes.max()) + 1)
        in_distance = sparse.csr_array(
            (weights[column, slot].astype(real), (column, nodes - span.start))
        )
        depths = targets.depths
        needed = depths.weight != 0
        for node in np.unique(depths.index[needed]):
            if stop[0]:
                return
            stored = self._store.read(int(node), span)
            values = in_distance @ stored.reshape(len(stored), -1).view(real)
            values = values.view(spectra.dtype).reshape(len(columns), FUNCTIONS, -1)
            if resample:
                values = resample(values).astype(spectra.dtype)
            for row, position in np.argwhere(needed & (depths.index == node)):
                spectra[row, columns] += float(depths.weight[row, position]) * values
