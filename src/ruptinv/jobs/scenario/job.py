"""What the command `scenario` does: ensembles, and refitting their relations."""

from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import Floats, InputError, place, require_memory
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.ruptures.exchange import write_rupture
from ruptinv.formats.scenario_files import read_relations, write_relations
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.greens.build import cluster
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.estimates.predictions import motion_cost, refit_cost, sources_cost
from ruptinv.jobs.forward.job import write_synthetics
from ruptinv.jobs.scenario.page import write_fit_page, write_scenario_page
from ruptinv.methods.scenario.fitting import Sample, fit_samples, trial_runs
from ruptinv.methods.scenario.pseudo_dynamic import (
    CUTOFF,
    Relations,
    require_drawable,
    scenario_source,
)
from ruptinv.methods.scenario.random_slip import moment_of, rupture_size
from ruptinv.predict.ensemble import forward_ensemble
from ruptinv.project.load import Project
from ruptinv.project.schema.dynamic import Drawn
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.slip_model import SlipModel

_SMALLER = "ask for fewer realisations or places (a larger map_spacing_km), or a lower band_hz"
_PEAK_SLIP = 3.0  # times the mean, in a typical source


def _fault(project: Project, table: Drawn) -> Fault:
    """The project's own; or one of the usual size, centred on the event as far as it can be."""
    if project.faulted == bool(plane := table.plane):
        raise InputError("give either a plane, which the magnitude sizes, or [[fault.segment]]")
    if not plane:
        return project.fault
    length, width = rupture_size(table.magnitude, plane.rake_deg, 1e3 * plane.max_width_km)
    start, sine = project.hypocenter, max(np.sin(np.radians(plane.dip_deg)), 1e-6)
    down = (start.depth - 1e3 * (plane.top_km or 0)) / sine
    segment = Segment.through(
        start, (length / 2, min(down, width / 2) if plane.top_km is None else down),
        strike=plane.strike_deg, dip=plane.dip_deg, rake=plane.rake_deg, length=length, width=width,
        subfault=1e3 * plane.subfault_km if plane.subfault_km else width / 15,
    )  # fmt: skip
    return Fault([segment], start)


def _map_size(fault: Fault, spacing: float, margin: float) -> float:
    """About how many places the map has."""
    segment = fault.segments[0]
    reach = segment.width * float(np.cos(np.radians(segment.dip)))
    return ((segment.length + 2 * margin) / spacing + 1) * ((reach + 2 * margin) / spacing + 1)


def _map_places(fault: Fault, spacing: float, margin: float) -> tuple[Floats, Floats]:
    """North and east, as a grid along and across the trace, on which none lies."""
    plane = fault.cells.planes[0]
    reach = plane.width * float(np.hypot(*plane.down[:2]))
    along = np.arange(-margin, plane.length + margin + spacing / 2, spacing)
    across = spacing * (np.arange(-np.ceil(margin / spacing), (reach + margin) / spacing) + 0.5)
    places = (along + 1j * across[:, None]) * complex(*plane.along[:2]) + complex(*plane.corner[:2])
    return places.real, places.imag


class ScenarioJob:
    """Making one reads and checks all, but computes little."""

    def __init__(
        self, project: Project, threads: int | None = None, scheduler: str | None = None
    ) -> None:
        self._project, self._where = project, f"{project.path}: [scenario]"
        if not (table := project.settings.scenario):
            raise InputError(f"{self._where} is missing: add it, or [refit]")
        self._table, self._threads, self._scheduler = table, threads, scheduler
        self._relations, self._grid = Relations(), np.zeros((2, 0, 0))
        if table.relations:
            names = {*asdict(self._relations)}
            self._relations = Relations(**read_relations(project.file(table.relations), names))
        self._named = read_stations(project.file(table.stations)) if table.stations else []
        with place(self._where):
            self._fault = fault = _fault(project, table)
            require_drawable(fault, table.variation)
            if table.map_spacing_km:
                sizes = 1e3 * table.map_spacing_km, 1e3 * table.map_margin_km
                least = sources_cost(fault, table.realisations, _map_size(fault, *sizes))
                require_memory(least.memory, "the map", _SMALLER)
                self._grid = np.array(_map_places(fault, *sizes))
            nodes = np.transpose(fault.cells.frame.locate(*self._grid.reshape(2, -1))).tolist()
            self._stations = self._named + [Station(f"map{i}", *at) for i, at in enumerate(nodes)]
            degrees = np.reshape([(s.latitude, s.longitude) for s in self._stations], (-1, 2))
            farthest = np.hypot(*fault.cells.frame.project(*degrees.T)[:2]).max(initial=0)
            segment, speed = (
                fault.segments[0],
                project.model.vs[project.model.layer_index(fault.depth)].mean(),
            )
            travel = (2.5 * segment.length + 1.5 * farthest + 3 * segment.width) / speed
            self._processing = Processing(
                band=(table.band_hz[0], table.band_hz[1]), fit="velocity",
                window=(0, table.duration_s or float(np.ceil(travel))),
            )  # fmt: skip
            self.cost = self._feasible_cost()
        self._highest = min(CUTOFF, float(speed / (2 * np.sqrt(fault.area[0]))))
        self.description = (
            f"{table.realisations:,} sources of {len(fault):,} subfaults, at "
            f"{len(self._stations):,} places"
        )

    def _feasible_cost(self) -> Estimate:
        """What the job will cost, unless that is beyond this machine and it is refused."""
        fault = self._fault
        model = self._project.model
        realisations = self._table.realisations
        cost = sources_cost(fault, realisations, len(self._stations))
        if self._stations:
            # The front is slowest where there is no slip, or else where there is most.
            relations = self._relations
            slowness = relations.slowness + max(_PEAK_SLIP * relations.slowness_slope, 0)
            slowest = model.vs[model.layer_index(fault.depth)].min() / np.clip(slowness, 0.5, 5)
            motion = motion_cost(
                self._project,
                fault,
                float(slowest),
                realisations,
                self._stations,
                len(self._named),
                self._processing,
            )
            # A cluster takes the work off this machine, but all the traces come back to it.
            cost += Estimate(memory=motion.memory) if self._scheduler else motion
        cost.require_feasible("the scenario", _SMALLER)
        return cost

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        project, table, sources = self._project, self._table, list[SlipModel]()
        with place(self._where):
            for seed in range(table.seed, table.seed + table.realisations):
                progress("Sources", len(sources) / table.realisations)
                source = scenario_source(
                    self._fault, project.model, table.magnitude, seed=seed,
                    variation=table.variation, random_hypocenter=table.random_hypocenter,
                    relations=self._relations, slip_rate=table.slip_rate, threads=self._threads,
                )  # fmt: skip
                sources.append(source)
                (own := folder / f"seed_{seed}").mkdir()
                write_rupture(
                    own / "rupture.srf", source, origin_time=project.settings.event.origin_time
                )
            logs, warnings = (
                self._motion(folder, sources, progress) if self._stations else (None, [])
            )
        segment, top = self._fault.segments[0], min(table.band_hz[1], self._highest)
        entries = {
            "moment_nm": moment_of(table.magnitude), "mw": table.magnitude,
            "length_km": segment.length / 1e3, "width_km": segment.width / 1e3,
            "realisations": len(sources), "valid_band_hz": [table.band_hz[0], top],
            "hypocenters": [asdict(source.fault.hypocenter) for source in sources],
            "warnings": warnings + project.notes,
        }  # fmt: skip
        with errors_postponed():
            write_scenario_page(
                folder / "report.html", project.title, project.text, sources, self._fault,
                self._named, self._grid, logs, entries,
            )  # fmt: skip
        return known | entries

    def _motion(
        self, folder: Path, sources: list[SlipModel], progress: Stages
    ) -> tuple[Floats, list[str]]:
        """Write it; return the logarithms of peak velocity as (source, station), and warnings."""
        project, table, named = self._project, self._table, len(self._named)
        with cluster(self._scheduler) if self._scheduler else nullcontext() as executor:
            motions = forward_ensemble(
                sources, self._stations, self._processing, libraries=project.libraries(),
                executor=executor, threads=self._threads, progress=progress,
            )  # fmt: skip
        for seed, motion in enumerate(motions if named else (), table.seed):
            own = replace(motion, stations=motion.stations[:named], traces=motion.traces[:named])
            start = sources[seed - table.seed].fault.hypocenter
            write_synthetics(folder / f"seed_{seed}", project, own, "", start)
        speeds = [np.linalg.norm(motion.traces[:, 1:], axis=1) for motion in motions]
        logs = np.log([speed.max(axis=1) + 1e-30 for speed in speeds])
        columns = {
            "station": [s.code for s in self._stations],
            "latitude": [s.latitude for s in self._stations],
            "longitude": [s.longitude for s in self._stations],
            "median_m_s": np.exp(np.median(logs, axis=0)),
            "log_std": logs.std(axis=0, ddof=1) if len(logs) > 1 else np.nan * logs[0],
        } | {f"seed_{seed}_m_s": np.exp(row) for seed, row in enumerate(logs, table.seed)}
        write_table(folder / "peak_velocity.csv", columns)
        cut = any(
            (s[:, -s.shape[1] // 20 :].max(axis=1) > 0.5 * s.max(axis=1)).any() for s in speeds
        )
        return logs, ["the shaking outlasts the window: raise duration_s"] * cut + [
            f"these sources hold only to {self._highest:.2g} Hz: lower band_hz"
        ] * (table.band_hz[1] > self._highest)


class RefitJob:
    """Dynamic runs on the fault's own subfaults, until enough are complete."""

    def __init__(
        self, project: Project, threads: int | None = None, scheduler: str | None = None
    ) -> None:
        assert project.settings.refit
        self._project, self._table, self._threads = project, project.settings.refit, threads
        self._where = f"{project.path}: [refit]"
        with place(self._where):
            if scheduler or project.settings.scenario:
                raise InputError(
                    "it runs by itself on one machine: remove [scenario] and --scheduler"
                )
            self._fault = _fault(project, self._table)
            require_drawable(self._fault, self._table.variation)
            self.cost = refit_cost(self._fault, project.model, self._table.runs)
            self.cost.require_feasible("the refit", "make fewer runs, or use larger subfaults")
        self.description = f"{self._table.runs:,} dynamic runs on {len(self._fault):,} subfaults"

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        project, table, samples, runs, doubts = self._project, self._table, [], [], []
        seeds = range(table.seed, table.seed + 3 * table.runs)
        with place(self._where):
            for seed, run in trial_runs(
                self._fault,
                project.model,
                table.magnitude,
                table.variation,
                seeds,
                self._threads,
                progress,
            ):
                runs.append({"seed": seed, "outcome": run.outcome, "moment_nm": run.moment})
                if run.outcome == "complete":
                    samples.append(Sample(run, self._threads))
                    doubts = [*run.warnings]
                if len(samples) == table.runs:
                    break
            fit = fit_samples(samples)
        doubts += [f"only {len(samples)} runs were complete"] * (len(samples) < table.runs)
        entries = asdict(fit) | {"runs": runs, "spacing_m": float(np.sqrt(self._fault.area[0]))}
        entries["warnings"] = doubts + project.notes
        write_relations(folder / "relations.json", asdict(fit.relations))
        pairs = [sample.pairs(fit.relations) for sample in samples]
        with errors_postponed():
            write_fit_page(folder / "report.html", project.title, project.text, pairs, entries)
        return known | entries
