"""Records set against an epicentre and some depths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ruptcore import InputError, LayeredModel, SlipRate
from ruptcore.internal.checks import Floats, suggestion
from ruptcore.internal.parallel import Progress
from ruptinv.data.fit import Fit
from ruptinv.data.information import have_a_say
from ruptinv.data.records import Station
from ruptinv.data.screening import Screened
from ruptinv.data.site import Site
from ruptinv.data.timeline import by_depth
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.greens.point_waves import PointWaves, path
from ruptinv.methods.point.shifts import Shifts
from ruptinv.source.fault import Hypocenter


@dataclass(frozen=True, eq=False)
class PlacedSource:
    """A point source at one of the planned depths. `tensor` is in N m, and `delay` in s."""

    depth_index: int
    tensor: Floats
    moment_rate: SlipRate
    delay: float = 0.0


class Network(Screened):
    """The screened records of a search, and the Green's functions that lead to them.

    A site is one station in one group, and has a time shift of its own. Call `plan` and then
    `compute` before asking for synthetics.

    Parameters
    ----------
    start : Hypocenter
        The epicentre, and the depth that places the windows of phases.
    model : LayeredModel
        For the stations and groups that have none of their own.
    groups : Waveforms or sequence of Waveforms
        The records.
    shallowest : float
        The least depth of a source, in m.
    station_models : mapping of str to LayeredModel
        By a station's name or code.
    """

    def __init__(
        self,
        start: Hypocenter,
        model: LayeredModel,
        groups: Waveforms | Sequence[Waveforms],
        shallowest: float,
        station_models: Mapping[str, LayeredModel],
    ) -> None:
        self.start = start
        self._station_models = station_models
        super().__init__(
            model, groups, (shallowest, start.depth), lambda _, station: path(start, station)[0]
        )
        self._require_records_for_models()
        if any(group.small_event for group in self.groups):
            raise InputError(
                "a small event has one mechanism, so none can be found with it: remove it"
            )
        self._paths: list[tuple[PointWaves, Site]] = []

    def _require_records_for_models(self) -> None:
        stations = [record.station for group in self.groups for record in group.records]
        known = {name for station in stations for name in (station.code, station.name)}
        if unknown := sorted(set(self._station_models) - known):
            name = unknown[0]
            raise InputError(
                f"{name!r} has a model, but no record{suggestion(name, known)}: correct it"
            )

    def model_of(self, group: Waveforms, station: Station) -> LayeredModel:
        """Return the station's own velocity model, or else its group's, or else the common one."""
        own = self._station_models.get(station.name) or self._station_models.get(station.code)
        return own or group.model or self.model

    def plan(
        self, depths: Floats, max_shift: float, tolerance: float, libraries: Sequence[Library]
    ) -> None:
        """Plan the Green's functions from `depths` in m, for shifts of up to `max_shift` s."""
        self.require_usable()
        self.shifts = Shifts(max_shift, self.shortest_period)
        self._paths = []
        for index, prepared in enumerate(self.prepared):
            sites = self.sites_of(index)
            by_model: dict[LayeredModel, list[Station]] = {}
            for station in sites:
                by_model.setdefault(self.model_of(self.groups[index], station), []).append(station)
            for model, stations in by_model.items():
                for at_one_depth in by_depth(stations):
                    waves = PointWaves(
                        start=self.start,
                        depths=depths,
                        model=model,
                        stations=at_one_depth,
                        operator=prepared.operator,
                        tolerance=tolerance,
                        libraries=libraries,
                        advance=float(self.shifts.grid[-1]),
                    )
                    self._paths += [(waves, sites[station]) for station in at_one_depth]

    @property
    def sites(self) -> list[Site]:
        """The planned sites, in the order of their shifts."""
        return [site for _, site in self._paths]

    @property
    def waves(self) -> list[PointWaves]:
        """The planned sets of Green's functions, each of which may serve many sites."""
        return list(dict.fromkeys(waves for waves, _ in self._paths))

    def traces_with_a_say(self) -> list[Floats]:
        """Tell for each trace of each site whether its weight leaves it any say in the result.

        One that has none is still fitted and shown, but no count of stations or shifts includes it.
        """
        traces = [trace for site in self.sites for trace in site.traces]
        say = have_a_say(
            weights=[trace.given_weight for trace in traces],
            powers=[trace.weight**2 * (trace.values @ trace.values) for trace in traces],
        )
        return np.split(say, np.cumsum([len(site.traces) for site in self.sites[:-1]], dtype=int))

    def sites_with_a_say(self) -> list[Site]:
        """Return the sites of which some trace has a say."""
        pairs = zip(self.sites, self.traces_with_a_say(), strict=True)
        return [site for site, say in pairs if say.any()]

    def stations_with_a_say(self) -> list[Station]:
        """Return the stations of those sites, each once."""
        return list(dict.fromkeys(site.station for site in self.sites_with_a_say()))

    def compute(self, threads: int, progress: Progress) -> None:
        """Compute the Green's functions that were planned."""

        def report(done: int, fraction: float) -> None:
            progress((done + fraction) / len(self.waves))

        for done, waves in enumerate(self.waves):
            waves.compute(threads, partial(report, done))

    def rows(
        self, depth_index: int, tensors: Floats, moment_rate: SlipRate, lags: Floats
    ) -> Iterator[Floats]:
        """Yield each site's weighted synthetics, as (lag, tensor, sample). Lags are in s."""
        for waves, site in self._paths:
            delayed = np.exp(-np.outer(lags, waves.sampling.s)) * waves.pulses([moment_rate])
            spectra = site.along_sensors(waves.at(site.station, depth_index, tensors))
            rows = site.rows(waves, (delayed[:, None] * spectrum for spectrum in spectra))
            yield rows.reshape(len(lags), len(tensors), -1)

    def fit(self, sources: Sequence[PlacedSource], picks: Floats) -> Fit:
        """Return the fit of a sum of sources, with each site's pick of its shift."""
        shifts = self.shifts.seconds(picks).tolist()
        traces = []
        for (waves, site), shift in zip(self._paths, shifts, strict=True):
            motions = [
                waves.at(site.station, source.depth_index, source.tensor[None])[0]
                * waves.pulses([source.moment_rate])
                * np.exp(-waves.sampling.s * (source.delay + shift))
                for source in sources
            ]
            traces += site.fits(waves, np.sum(motions, axis=0), shift)
        return Fit(tuple(traces), tuple(self.verdicts), tuple(dict.fromkeys(self.warnings)))
