"""Records set against an epicentre and some depths."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel, SlipRate
from ruptcore.internal.checks import Floats, suggestion
from ruptcore.internal.parallel import Progress
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.screening import Screened
from ruptinv.data.site import Site
from ruptinv.data.timeline import by_depth
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.greens.point_waves import PointWaves, path
from ruptinv.methods.point.shifts import Shifts
from ruptinv.source.fault import Hypocenter


class Network(Screened):
    """A site is one station in one group, and has a time shift of its own."""

    def __init__(
        self,
        start: Hypocenter,
        model: LayeredModel,
        groups: Waveforms | Sequence[Waveforms],
        shallowest: float,
        station_models: Mapping[str, LayeredModel],
    ) -> None:
        self.start, self._models = start, station_models
        super().__init__(model, groups, (shallowest, start.depth), lambda _, s: path(start, s)[0])
        known = {
            name
            for g in self.groups
            for r in g.records
            for name in (r.station.code, r.station.name)
        }
        for name in sorted({*station_models} - known):
            raise InputError(
                f"{name!r} has a model, but no record{suggestion(name, known)}: correct it"
            )
        if any(group.small_event for group in self.groups):
            raise InputError(
                "a small event has one mechanism, so none can be found with it: remove it"
            )
        self.parts: list[tuple[PointWaves, Site]] = []

    def model_of(self, group: Waveforms, station: Station) -> LayeredModel:
        own = self._models.get(station.name) or self._models.get(station.code)
        return own or group.model or self.model

    def plan(
        self, depths: Floats, most: float, tolerance: float, libraries: Sequence[Library]
    ) -> None:
        """For shifts of up to `most` seconds."""
        self.require_usable()
        self.shifts, self.parts = Shifts(most, self.shortest_period), []
        most = float(self.shifts.grid[-1])
        for index, (group, prepared) in enumerate(zip(self.groups, self.prepared, strict=True)):
            sites, sharing = self.sites_of(index), dict[LayeredModel, list[Station]]()
            for station in sites:
                sharing.setdefault(self.model_of(group, station), []).append(station)
            for model, stations in sharing.items():
                for part in by_depth(stations):
                    waves = PointWaves(
                        self.start,
                        depths,
                        model,
                        part,
                        prepared.operator,
                        tolerance,
                        libraries,
                        most,
                    )
                    self.parts += [(waves, sites[station]) for station in part]

    @property
    def waves(self) -> list[PointWaves]:
        return list(dict.fromkeys(waves for waves, _ in self.parts))

    def compute(self, threads: int, progress: Progress) -> None:
        def report(done: int, fraction: float) -> None:
            progress((done + fraction) / len(self.waves))

        for done, waves in enumerate(self.waves):
            waves.compute(threads, partial(report, done))

    def rows(self, depth: int, tensors: Floats, pulse: SlipRate, lags: Floats) -> Iterator[Floats]:
        """Each site's weighted synthetics, as (lag, tensor, sample)."""
        for waves, site in self.parts:
            late = np.exp(-np.outer(lags, waves.sampling.s)) * waves.pulses([pulse])
            spectra = site.along_sensors(waves.at(site.station, depth, tensors))
            yield site.rows(waves, (late[:, None] * each for each in spectra)).reshape(
                len(lags), len(tensors), -1
            )

    def fit(
        self,
        events: Sequence[tuple[int, Floats, SlipRate, float]],
        picks: Floats,
        warnings: Sequence[str],
    ) -> Fit:
        """Of a sum of (depth's index, tensor, moment rate, lag), with each site's pick of shift."""
        traces = []
        for (waves, site), shift in zip(
            self.parts, self.shifts.seconds(picks).tolist(), strict=True
        ):
            motion = [
                waves.at(site.station, depth, tensor[None])[0]
                * waves.pulses([pulse])
                * np.exp(-waves.sampling.s * (lag + shift))
                for depth, tensor, pulse, lag in events
            ]
            traces += site.fits(waves, np.sum(motion, axis=0), shift)
        return Fit(
            tuple(traces), tuple(self.verdicts), tuple(dict.fromkeys([*warnings, *self.warnings]))
        )
