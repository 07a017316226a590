"""Green's functions from the engine, or from a library if there are any."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ruptcore import InputError
from ruptcore.internal.checks import Complexes
from ruptcore.internal.engine import integrate
from ruptcore.internal.parallel import Progress
from ruptcore.internal.plan import Geometry, plan_dynamic
from ruptcore.internal.sampling import Sampling
from ruptinv.greens.library import Library, matching, reader_of

_READING_RATE = 5e7  # bytes of interpolated spectra in a second


class Supply:
    """The spectra of some depths and distances, to be computed or read. Making one only plans.

    Parameters
    ----------
    geometry : Geometry
        The model, the depths and the distances.
    sampling : Sampling
        The frequencies.
    tolerance : float
        The relative error, if they are computed.
    libraries : sequence of Library
        If there are any, the spectra are read from the first that matches the geometry.
    band, frequency : float
        A library must be flat up to the first, and accurate up to the second, in Hz.
    end : float
        It must last until this time, in s.
    leaving : str, optional
        The part of the wave field to keep, as for `ruptcore.greens_functions`.

    Attributes
    ----------
    spectra : callable
        `spectra(threads, progress)` gives them, as (depth, distance, function, frequency).
    memory, seconds : float
        About how many bytes that takes, and how long.
    """

    def __init__(
        self,
        geometry: Geometry,
        sampling: Sampling,
        tolerance: float,
        libraries: Sequence[Library],
        band: float,
        frequency: float,
        end: float,
        leaving: str | None = None,
    ) -> None:
        self.spectra: Callable[[int, Progress | None], Complexes]
        if not libraries:
            plan = replace(plan_dynamic(geometry, sampling, tolerance), leaving=leaving)
            self.spectra = partial(integrate, plan)
            self.memory = float(plan.memory)
            self.seconds = plan.seconds
            return
        if leaving:
            raise InputError("a library holds only the whole wave field: compute its parts afresh")
        reader = reader_of(matching(libraries, geometry.model, geometry.receiver_depth, frequency))
        reader.require_band(band)
        reader.require_window(end)
        targets = reader.targets(geometry, frequency)
        self.spectra = partial(reader.spectra, targets, sampling)
        self.memory = reader.memory(targets, sampling)
        self.seconds = self.memory / _READING_RATE
