"""Synthetics as sums of subfaults whose histories can change, and their exact derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ruptcore.internal.checks import Complexes, Floats, require_memory
from ruptcore.internal.parallel import Stop, run
from ruptinv.data.records import Station
from ruptinv.data.site import Site
from ruptinv.methods.slip.errors.bootstrap import Bootstrap, Draws
from ruptinv.methods.slip.errors.layers import LayerErrors, layer_errors
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Delays, Observations, lateness
from ruptinv.source.slip_model import SlipModel


class Linearised(ABC):
    """Minimises the misfit plus |prior (x - start)|^2, for x >= floor.

    The unknowns are of one or more kinds, each with one value a subfault. Within a subfault the
    front keeps its direction and speed, as in Cotton and Campillo (1995, section 4.1).

    Attributes:
        earliest: when each subfault starts to break. No shift may take that before the origin time.
    """

    start: Floats
    floor: Floats
    prior: Floats

    def __init__(self, observations: Observations, source: SlipModel, delays: Delays) -> None:
        self.observations, self.initial, self.delays = observations, source, delays
        n = len(source.fault)
        held = sum(
            16 * part.sampling.frequencies * len(site.traces) + 72 * len(site.data)
            for part, sites in observations.parts
            for site in sites.values()
        )
        require_memory(n * (held + 500.0 * n), "the derivatives", "use larger subfaults")
        self.earliest = np.full(n, np.inf)
        self._waves: list[tuple[Synthesis, Site, list[Complexes]]] = []
        for synthesis, sites in observations.parts:
            rakes, fixed = self._fixed_history(synthesis)
            sources = synthesis.sources(source.history.front, rakes, source.history.time_shift)
            np.minimum.at(self.earliest, synthesis.points.owner, sources[1])
            keep = partial(self._kept, synthesis, sites, fixed)
            self._waves += synthesis.each_station(
                synthesis.stations, sources, keep, observations.threads
            )
        self.data = [self.view(site, site.data) for site in observations.sites]

    def _kept(
        self,
        synthesis: Synthesis,
        sites: dict[Station, Site],
        fixed: Complexes,
        station: Station,
        spectra: Complexes,
    ) -> tuple[Synthesis, Site, list[Complexes]]:
        waves = np.einsum(
            "rpcf,rpf->pcf", spectra, fixed * lateness(synthesis, station, self.delays)
        )
        return synthesis, sites[station], sites[station].along_sensors(waves)

    @abstractmethod
    def _fixed_history(self, synthesis: Synthesis) -> tuple[Floats, Complexes]:
        """As `Synthesis.history`, for the part of it that no unknown changes."""

    @abstractmethod
    def _history(self, x: Floats, synthesis: Synthesis) -> Complexes:
        """The rest, as (subfault, frequency)."""

    @abstractmethod
    def _derivatives(self, x: Floats, synthesis: Synthesis) -> Complexes:
        """Of `_history`, as (kind, subfault, frequency)."""

    @abstractmethod
    def source(self, x: Floats) -> SlipModel:
        """The source that the unknowns describe."""

    def view(self, site: Site, samples: Floats) -> Floats:
        """What is compared of a site's weighted samples (..., sample)."""
        return samples

    def _each(
        self,
        factors: Callable[[Synthesis], Complexes],
        combine: Callable[[Complexes, Complexes], Complexes],
    ) -> list[Floats]:
        shared = {synthesis: factors(synthesis) for synthesis, _ in self.observations.parts}

        def task(synthesis: Synthesis, site: Site, waves: list[Complexes], _: Stop) -> Floats:
            spectra = (combine(each, shared[synthesis]) for each in waves)
            return self.view(site, site.rows(synthesis, spectra))

        return run([partial(task, *each) for each in self._waves], self.observations.threads)

    def residuals(self, x: Floats) -> list[Floats]:
        """One array a site."""
        predicted = self._each(partial(self._history, x), partial(np.einsum, "pf,pf->f"))
        return [data - own[0] for data, own in zip(self.data, predicted, strict=True)]

    def jacobian(self, x: Floats) -> list[Floats]:
        """The derivatives of each site's synthetics, as (unknown, sample)."""
        return self._each(partial(self._derivatives, x), np.multiply)

    def misfit(self, x: Floats) -> float:
        return float(sum(r @ r for r in self.residuals(x)))

    def objective(self, x: Floats) -> float:
        return self.misfit(x) + float(np.sum((self.prior @ (x - self.start)) ** 2))

    def stacked(self, x: Floats) -> tuple[Floats, Floats]:
        """The system for a step, data over prior: its columns as rows, and its right side."""
        columns = np.hstack([*self.jacobian(x), self.prior.T])
        return columns, np.concatenate([*self.residuals(x), self.prior @ (self.start - x)])

    def replicates(
        self,
        x: Floats,
        settings: Bootstrap,
        variance: Callable[[float], float],
        progress: Callable[[float], None],
        starts: Floats | None = None,
    ) -> tuple[Floats, Draws, bool]:
        """The bootstrap of the problem linearised at x. `starts` are replicates of the start."""
        observations, source = self.observations, self.source(x)
        predicted = observations.predict(source, self.delays)
        errors = layer_errors(
            observations, source, self.delays, predicted, settings.model_error, progress
        )
        waves = [self.view(*each) for each in zip(observations.sites, errors.waves, strict=True)]
        draws = Draws(observations, LayerErrors(waves, errors.moment), settings)
        columns, right = self.stacked(x)
        total, gradient = columns @ columns.T, -columns @ right
        total.flat[:: len(x) + 1] += 1e-9 * total.diagonal().mean()  # for what nothing constrains
        # The descent stopped near the minimum, which the replicates must not move on to.
        gradient = np.where(x > self.floor, 0, np.maximum(gradient, 0))
        moved = 0.0 if starts is None else (starts - self.start) @ self.prior.T @ self.prior
        rows = zip(self.jacobian(x), self.residuals(x), strict=True)
        found, converged = draws.solutions(
            total, x - self.floor, gradient, rows, self.prior, variance, moved
        )
        return found + self.floor, draws, converged
