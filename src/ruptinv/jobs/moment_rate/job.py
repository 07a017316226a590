"""What the command `moment-rate` does."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.records import Record
from ruptinv.formats.records.completing import as_labelled
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.table import read_table, write_table
from ruptinv.jobs.moment_rate.page import write_rate_page
from ruptinv.jobs.outputs import summary
from ruptinv.methods.egf.durations import Duration, traced
from ruptinv.methods.egf.flaws import flaw, is_horizontal
from ruptinv.methods.egf.moment_rate import MomentRate, RateFit, moment_rate
from ruptinv.methods.egf.network import NetworkRate, combine_moment_rates
from ruptinv.methods.egf.nucleation import nucleation_scaling
from ruptinv.methods.egf.stacking import stack, unstackable
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of

_CURVES = {
    "time_s": "time",
    "moment_rate_nm_s": "rate",
    "acceleration_nm_s2": "acceleration",
    "jerk_nm_s3": "jerk",
    "stress_drop_pa": "stress_drop",
}


class RateJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None = None) -> None:
        self._project = project
        self._threads = threads
        self._where = f"{project.path}: [moment_rate]"
        if not (table := project.settings.moment_rate):
            raise InputError(f"{self._where} is missing: add it")
        self._table = table
        origin = project.settings.event.origin_time
        # Unlike instruments cannot be stacked in counts.
        records = picked_records(project, table, origin, self._where, counts=not table.stack)
        picks = picks_of(project, table, origin, records)
        self._unusable: dict[Record, str] = {}  # why each could not be fitted
        self._weights: dict[str, float] | None = None
        with place(self._where):
            self._picks = self._verticals(records, picks)
            if table.stack:
                self._picks = self._stacked(self._picks)
        if unpicked := [r.name for r in self._picks if (r.station.code, "P") not in picks]:
            project.note(
                f"{', '.join(unpicked)}: with no pick, nucleation counts from the model's P time"
            )
        self._catalogue = np.empty((0, 2))
        self._scaling = None
        if table.catalogue:
            rows = read_table(path := project.file(table.catalogue), ("moment_nm", "nucleation_s"))
            self._catalogue = np.array(
                [(row.number("moment_nm"), row.number("nucleation_s")) for row in rows]
            )
            with place(path):
                self._scaling = nucleation_scaling(*self._catalogue.T)

    def _verticals(
        self, records: Sequence[Record], picks: dict[tuple[str, str], float]
    ) -> dict[Record, float]:
        """Return the sound vertical records, with the time of P at each."""
        found = {}
        for record in records:
            if is_horizontal(record) and record.component != "Z":
                continue
            record = as_labelled(replace(record, quantity=record.quantity or self._table.quantity))
            try:
                if reason := flaw(record):
                    raise InputError(reason)
                if is_horizontal(record):
                    raise InputError("its header says that it is horizontal: correct that")
                if not record.quantity:
                    raise InputError("nothing says what it holds: give quantity, or its response")
                arrival = self._ray(record).travel_time
            except InputError as error:
                self._unusable[record] = str(error)
            else:
                found[record] = picks.get((record.station.code, "P"), arrival)
        self._require_any(bool(found))
        return found

    def _ray(self, record: Record) -> Duration:
        return traced(self._project.hypocenter, self._project.model, record.station, "P")[0]

    def _stacked(self, picks: dict[Record, float]) -> dict[Record, float]:
        rays = {record: self._ray(record) for record in picks}
        self._unusable |= unstackable(picks, rays, self._table.duration_s)
        records = [record for record in picks if record not in self._unusable]
        self._require_any(bool(records))
        mean, weights = stack(records, [picks[record] for record in records])
        self._weights = dict(zip((r.name for r in records), weights.tolist(), strict=True))
        return {mean: picks[records[0]]}

    def _require_any(self, any_left: bool) -> None:
        """Stop if not one record can be fitted, since there is then nothing to show."""
        if any_left:
            return
        if not self._unusable:
            raise InputError("there is no vertical record: give one")
        (record, reason), *others = self._unusable.items()
        more = f" (the {len(others)} other(s) cannot be used either)" if others else ""
        raise InputError(f"trace {record.name}: {reason}{more}")

    def _fitted(self, progress: Stages) -> list[MomentRate]:
        project = self._project
        table = self._table
        results = []
        for done, (record, pick) in enumerate(self._picks.items()):
            progress("Deconvolution", done / len(self._picks))
            try:
                result = moment_rate(
                    record,
                    project.hypocenter,
                    project.model,
                    (table.strike_deg, table.dip_deg, table.rake_deg),
                    table.duration_s,
                    pick=pick,
                    max_frequency=table.max_frequency_hz,
                    smoothing=table.smoothing,
                    velocity=1e3 * table.velocity_km_s,
                    reach=table.reach,
                    threads=self._threads,
                )
            except InputError as error:
                self._unusable[record] = str(error).removeprefix(f"trace {record.name}: ")
            else:
                results.append(result)
        self._require_any(bool(results))
        return results

    def _of_trace(self, result: MomentRate, fit: RateFit, reason: str) -> dict[str, Any]:
        levels = self._table.thresholds_mpa
        return {
            "used": not reason,
            "reason": reason,
            "moment_nm": fit.moment,
            "moment_is_lower_bound": result.outlasts,
            "peak_stress_drop_mpa": fit.growth.peak_stress_drop / 1e6,
            "sustained_stress_drop_mpa": fit.growth.sustained_stress_drop / 1e6,
            "nucleation_s": [fit.growth.nucleation(1e6 * level) for level in levels],
            "variance_reduction_percent": {
                "positive": result.positive.variance_reduction,
                "free": result.free.variance_reduction,
            },
            "view_factor": result.view,
            "radiation": result.radiation,
        }

    def _of_network(self, network: NetworkRate) -> dict[str, Any]:
        levels = self._table.thresholds_mpa
        moments = network.station_moments.values()
        return {
            "verdict": network.verdict,
            "flags": network.flags,
            "moment_nm": network.moment,
            "moment_is_lower_bound": "outlasts" in network.flags,
            "moment_range_nm": [min(moments), max(moments)] if moments else None,
            "peak_stress_drop_mpa": summary.plain(network.peak_stress_drop, 1e6),
            "sustained_stress_drop_mpa": summary.plain(network.sustained_stress_drop, 1e6),
            "thresholds_mpa": levels,
            "nucleation_s": [network.nucleation(1e6 * level) for level in levels],
            "stations_used": len(moments),
            "traces_used": [each.name for each in network.used],
        }

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        """Run, write the tables and the page, and return the entries for the summary."""
        project = self._project
        positive = self._table.positive
        with place(self._where):
            results = self._fitted(progress)
        network = combine_moment_rates(results, positive=positive)
        # One channel may come in several pieces, of which only one holds the P wave.
        fitted = {each.name for each in results}
        unusable = {
            f"another piece of {record.name}" if record.name in fitted else record.name: reason
            for record, reason in self._unusable.items()
        }
        rejected = network.rejected | unusable
        chosen = [each.positive if positive else each.free for each in results]
        entries: dict[str, Any] = self._of_network(network) | {
            "rejected": [{"name": name, "reason": reason} for name, reason in rejected.items()],
            "traces": {
                each.name: self._of_trace(each, fit, network.rejected.get(each.name, ""))
                for each, fit in zip(results, chosen, strict=True)
            },
            "stack_weights": self._weights,
            "scaling": self._scaling and vars(self._scaling),
            "warnings": [
                *network.flags.values(),
                *(f"{name} is not used: {reason}" for name, reason in rejected.items()),
                *(doubt for each in network.used for doubt in each.warnings),
                *project.notes,
            ],
        }
        _write_curves(folder / "moment_rate.csv", results, network)
        _write_traces(folder / "traces.csv", entries["traces"], unusable)
        with errors_postponed():
            write_rate_page(
                folder / "report.html",
                project.title,
                project.text,
                results,
                chosen,
                entries,
                self._catalogue,
            )
        return known | entries


def _write_curves(path: Path, results: Sequence[MomentRate], network: NetworkRate) -> None:
    chosen = [(each.positive if network.positive else each.free).growth for each in results]
    others = [(each.free if network.positive else each.positive).growth for each in results]
    names = [each.name for each in results for _ in each.free.growth.time]
    columns: dict[str, Any] = {"trace": names}
    for column, part in _CURVES.items():
        columns[column] = np.concatenate([getattr(growth, part) for growth in chosen])
    columns["other_moment_rate_nm_s"] = np.concatenate([growth.rate for growth in others])
    columns["used"] = [int(name not in network.rejected) for name in names]
    columns["reason"] = [network.rejected.get(name, "") for name in names]
    write_table(path, columns)


def _write_traces(path: Path, traces: dict[str, dict[str, Any]], unusable: dict[str, str]) -> None:
    """Write one row a trace, with empty figures for those that could not be fitted."""
    rows = [*traces.values(), *({"used": False, "reason": why} for why in unusable.values())]
    columns: dict[str, Any] = {"trace": [*traces, *unusable]}
    columns["used"] = [int(row["used"]) for row in rows]
    for key in ("moment_nm", "peak_stress_drop_mpa", "sustained_stress_drop_mpa", "radiation"):
        columns[key] = [row.get(key, np.nan) for row in rows]
    columns["variance_reduction_percent"] = [
        row.get("variance_reduction_percent", {}).get("positive", np.nan) for row in rows
    ]
    columns["reason"] = [row["reason"] for row in rows]
    columns["moment_is_lower_bound"] = [int(row.get("moment_is_lower_bound", 0)) for row in rows]
    write_table(path, columns)
