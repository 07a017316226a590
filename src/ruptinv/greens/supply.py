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
from ruptinv.greens.library import Library, matching


class Supply:
    """`spectra(threads, progress)` gives them, in about `memory` bytes and `seconds`.

    They must be flat up to `band`, accurate up to `frequency`, and last until `end`.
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
            self.spectra, self.memory, self.seconds = (
                partial(integrate, plan),
                float(plan.memory),
                plan.seconds,
            )
            return
        if leaving:
            raise InputError("a library holds only the whole wave field: compute its parts afresh")
        library = matching(libraries, geometry.model, geometry.receiver_depth, frequency)
        library._require_band(band)
        library._require_window(end)
        stencils = library._stencils(geometry, frequency)
        self.spectra = partial(library._spectra, stencils, sampling)
        self.memory = library._bytes(stencils, sampling)
        self.seconds = self.memory / 5e7
