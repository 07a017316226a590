"""What the command `scenario` does with [scenario]: random sources, and their ground motion."""

from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import Floats, InputError, place, require_memory
from ruptcore.internal.parallel import Stages
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.synthetics import Synthetics
from ruptinv.formats.result_folder import Draft
from ruptinv.formats.ruptures.exchange import write_rupture
from ruptinv.formats.scenario_files import read_relations
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.greens.build import cluster
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.forward.synthetics import write_synthetics
from ruptinv.jobs.job import Entries, ProjectJob
from ruptinv.jobs.scenario.estimate import motion_cost, sources_cost
from ruptinv.jobs.scenario.layout import map_places, map_size, scenario_fault
from ruptinv.jobs.scenario.page import scenario_page
from ruptinv.jobs.scenario.schema import Scenario
from ruptinv.methods.scenario.pseudo_dynamic import (
    CUTOFF,
    Relations,
    require_drawable,
    scenario_source,
)
from ruptinv.methods.scenario.random_slip import moment_of
from ruptinv.predict.ensemble import forward_ensemble
from ruptinv.project.load import Project
from ruptinv.report.page import Page
from ruptinv.source.slip_model import SlipModel

_SMALLER = "ask for fewer realisations or places (a larger map_spacing_km), or a lower band_hz"
_LEAST_PEAK = 1e-30  # m/s, so that no motion at all has a logarithm
# Shaking outlasts the window if its last twentieth holds over half of the peak.
_END_PARTS = 20
_END_SHARE = 0.5


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """The sources of a scenario, and their ground motion if there are places for it.

    Attributes
    ----------
    sources : list of SlipModel
        One for each seed.
    motions : list of Synthetics
        The velocity of each source at every place, with the named stations first.
    log_peaks : ndarray, shape (sources, places), or None
        The natural logarithm of the peak horizontal velocity in m/s.
    """

    sources: list[SlipModel]
    motions: list[Synthetics]
    log_peaks: Floats | None


class ScenarioJob(ProjectJob[Ensemble]):
    """Random earthquakes of one magnitude on one fault, and the shaking that they cause.

    Parameters
    ----------
    project, threads
        As for every `ProjectJob`.
    scheduler : str, optional
        The address of the dask scheduler that computes the motion.
    """

    remedy = _SMALLER

    def __init__(
        self, project: Project, threads: int | None = None, scheduler: str | None = None
    ) -> None:
        super().__init__(project, threads)
        self._where = f"{project.path}: [scenario]"
        self.subject = f"{self._where}: the scenario"
        table = project.table("scenario", Scenario)
        if not table:
            raise InputError(f"{self._where} is missing: add it, or [refit]")
        self._table = table
        self._scheduler = scheduler
        self._seeds = range(table.seed, table.seed + table.realisations)
        self._relations = Relations()
        if table.relations:
            names = set(asdict(self._relations))
            self._relations = Relations(**read_relations(project.file(table.relations), names))
        self._named = read_stations(project.file(table.stations)) if table.stations else []

        with place(self._where):
            self._fault = fault = scenario_fault(project, table)
            require_drawable(fault, table.variation)
            self._grid = self._map_grid()
            self._stations = self._named + self._map_stations()
            shear_speed = project.model.vs[project.model.layer_index(fault.depth)].mean()
            self._processing = Processing(
                band=(table.band_hz[0], table.band_hz[1]),
                window=(0, table.duration_s or self._shaking_duration(shear_speed)),
                fit="velocity",
            )
        # A subfault must be under half a wavelength of S across.
        self._highest_frequency = min(CUTOFF, float(shear_speed / (2 * np.sqrt(fault.area[0]))))

    def _map_grid(self) -> Floats:
        """Return the map's places as `map_places` does. There are none without map_spacing_km."""
        table = self._table
        if not table.map_spacing_km:
            return np.zeros((2, 0, 0))
        spacing = 1e3 * table.map_spacing_km
        margin = 1e3 * table.map_margin_km
        # Too large a map cannot wait for the estimate, which needs its places.
        places = map_size(self._fault, spacing, margin)
        least = sources_cost(self._fault, table.realisations, places)
        require_memory(least.memory, "the map", _SMALLER)
        return map_places(self._fault, spacing, margin)

    def _map_stations(self) -> list[Station]:
        north, east = self._grid.reshape(2, -1)
        positions = np.transpose(self._fault.cells.frame.locate(north, east)).tolist()
        return [
            Station(f"map{number}", latitude, longitude)
            for number, (latitude, longitude) in enumerate(positions)
        ]

    def _shaking_duration(self, shear_speed: float) -> float:
        """Return whole seconds enough for a slow rupture, its rise time and its farthest waves."""
        latitudes = np.array([station.latitude for station in self._stations])
        longitudes = np.array([station.longitude for station in self._stations])
        north, east, _ = self._fault.cells.frame.project(latitudes, longitudes)
        farthest = np.hypot(north, east).max(initial=0)
        segment = self._fault.segments[0]
        path = 2.5 * segment.length + 1.5 * farthest + 3 * segment.width
        return float(np.ceil(path / shear_speed))

    def lines(self) -> list[str]:
        return [
            f"{self.project.title}: the inputs of scenario can be read",
            f"{len(self._seeds):,} sources of {len(self._fault):,} subfaults, at "
            f"{len(self._stations):,} places",
        ]

    def warnings(self) -> list[str]:
        if self._stations and self._table.band_hz[1] > self._highest_frequency:
            return [f"these sources hold only to {self._highest_frequency:.2g} Hz: lower band_hz"]
        return []

    def estimate(self) -> Estimate:
        sources = sources_cost(self._fault, len(self._seeds), len(self._stations))
        if not self._stations:
            return sources
        with place(self._where):
            motion = motion_cost(
                self.project,
                self._fault,
                relations=self._relations,
                realisations=len(self._seeds),
                stations=self._stations,
                named=len(self._named),
                processing=self._processing,
            )
        if self._scheduler:
            # A cluster takes the work off this machine, but all the traces come back to it.
            return sources + Estimate(memory=motion.memory)
        return sources + motion

    def run(self, progress: Stages, checkpoint: Path | None) -> Ensemble:
        with place(self._where):
            sources = self._sources(progress)
            if not self._stations:
                return Ensemble(sources=sources, motions=[], log_peaks=None)
            greens = self.project.greens()
            with cluster(self._scheduler) if self._scheduler else nullcontext() as executor:
                motions = forward_ensemble(
                    sources,
                    self._stations,
                    self._processing,
                    libraries=greens.libraries,
                    tolerance=greens.tolerance,
                    executor=executor,
                    threads=self.threads,
                    progress=progress,
                )
        peaks = [_horizontal_speed(motion).max(axis=1) + _LEAST_PEAK for motion in motions]
        return Ensemble(sources=sources, motions=list(motions), log_peaks=np.log(peaks))

    def _sources(self, progress: Stages) -> list[SlipModel]:
        table = self._table
        sources = []
        for done, seed in enumerate(self._seeds):
            progress("Sources", done / len(self._seeds))
            source = scenario_source(
                self._fault,
                self.project.model,
                table.magnitude,
                seed=seed,
                variation=table.variation,
                random_hypocenter=table.random_hypocenter,
                relations=self._relations,
                slip_rate=table.slip_rate,
                threads=self.threads,
            )
            sources.append(source)
        return sources

    def write(self, draft: Draft, result: Ensemble) -> Entries:
        table = self._table
        with place(self._where):
            for index, seed in enumerate(self._seeds):
                self._write_realisation(draft.folder / f"seed_{seed}", result, index)
            if result.log_peaks is not None:
                self._write_peaks(draft.folder / "peak_velocity.csv", result.log_peaks)

        warnings = []
        if any(map(_outlasts_window, result.motions)):
            warnings.append("the shaking outlasts the window: raise duration_s")
        segment = self._fault.segments[0]
        return {
            "moment_nm": moment_of(table.magnitude),
            "mw": table.magnitude,
            "length_km": segment.length / 1e3,
            "width_km": segment.width / 1e3,
            "realisations": len(result.sources),
            "valid_band_hz": [table.band_hz[0], min(table.band_hz[1], self._highest_frequency)],
            "hypocenters": [asdict(source.fault.hypocenter) for source in result.sources],
            "warnings": [*warnings, *self.warnings(), *self.project.notes],
        }

    def _write_realisation(self, folder: Path, ensemble: Ensemble, index: int) -> None:
        """Write one source, and its seismograms at the named stations."""
        source = ensemble.sources[index]
        origin_time = self.project.settings.event.origin_time
        folder.mkdir()
        write_rupture(folder / "rupture.srf", source, origin_time=origin_time)
        if count := len(self._named):
            motion = ensemble.motions[index]
            named = replace(motion, stations=motion.stations[:count], traces=motion.traces[:count])
            write_synthetics(folder, self.project, named, hypocenter=source.fault.hypocenter)

    def _write_peaks(self, path: Path, log_peaks: Floats) -> None:
        scatter = np.full(len(self._stations), np.nan)
        if len(log_peaks) > 1:
            scatter = log_peaks.std(axis=0, ddof=1)
        columns = {
            "station": [station.code for station in self._stations],
            "latitude": [station.latitude for station in self._stations],
            "longitude": [station.longitude for station in self._stations],
            "median_m_s": np.exp(np.median(log_peaks, axis=0)),
            "log_std": scatter,
        }
        for seed, logarithms in zip(self._seeds, log_peaks, strict=True):
            columns[f"seed_{seed}_m_s"] = np.exp(logarithms)
        write_table(path, columns)

    def page(self, result: Ensemble, entries: Entries) -> Page:
        return scenario_page(
            title=self.project.title,
            settings=self.project.text,
            sources=result.sources,
            fault=self._fault,
            named=self._named,
            grid=self._grid,
            log_peaks=result.log_peaks,
            entries=entries,
        )


def _horizontal_speed(motion: Synthetics) -> Floats:
    """Return the length of the horizontal velocity, as (station, sample)."""
    return np.linalg.norm(motion.traces[:, 1:], axis=1)


def _outlasts_window(motion: Synthetics) -> bool:
    speed = _horizontal_speed(motion)
    end = speed[:, -speed.shape[1] // _END_PARTS :]
    return bool(np.any(end.max(axis=1) > _END_SHARE * speed.max(axis=1)))
