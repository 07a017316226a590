"""What the command `moment-rate` does."""

from pathlib import Path
from typing import Any

import numpy as np

from ruptcore._checks import InputError, place
from ruptcore._parallel import Stages, silent
from ruptinv.egf.durations import traced
from ruptinv.egf.moment_rate import moment_rate, stack
from ruptinv.egf.nucleation import nucleation_scaling
from ruptinv.formats.table import read_table, write_table
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.report.rate_page import write_rate_page


class RateJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None = None) -> None:
        self._project, self._threads, self._where = (
            project,
            threads,
            f"{project.path}: [moment_rate]",
        )
        if not (table := project.settings.moment_rate):
            raise InputError(f"{self._where} is missing: add it")
        self._table, origin = table, project.settings.event.origin_time
        # Unlike instruments cannot be stacked in counts.
        records = picked_records(project, table, origin, self._where, counts=not table.stack)
        self._records = [r for r in records if r._axis and abs(r._axis[0]) > 0.7]
        picks = picks_of(project, table, origin, records)
        with place(self._where):
            if not self._records:
                raise InputError("there is no vertical record: give one")
            self._picks = [
                picks.get((r.station.code, "P"))
                or traced(project.hypocenter, project.model, r.station, "P")[1]
                for r in self._records
            ]
            self._weights = None
            if table.stack:
                mean, weights = stack(self._records, self._picks)
                self._weights = dict(
                    zip((r.name for r in self._records), weights.tolist(), strict=True)
                )
                self._records, self._picks = [mean], self._picks[:1]
        if unpicked := [r.name for r in self._records if (r.station.code, "P") not in picks]:
            project.note(
                f"{', '.join(unpicked)}: with no pick, nucleation counts from the model's P time"
            )
        self._catalogue, self._scaling = np.empty((0, 2)), None
        if table.catalogue:
            rows = read_table(path := project.file(table.catalogue), ("moment_nm", "nucleation_s"))
            self._catalogue = np.array(
                [(row.number("moment_nm"), row.number("nucleation_s")) for row in rows]
            )
            with place(path):
                self._scaling = nucleation_scaling(*self._catalogue.T)

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        project, table, results = self._project, self._table, []
        for done, (record, pick) in enumerate(zip(self._records, self._picks, strict=True)):
            progress("Deconvolution", done / len(self._records))
            with place(self._where):
                results.append(moment_rate(
                    record, project.hypocenter, project.model,
                    (table.strike_deg, table.dip_deg, table.rake_deg),
                    table.duration_s, pick=pick, max_frequency=table.max_frequency_hz,
                    quantity=table.quantity or record._label,
                    smoothing=table.smoothing, velocity=1e3 * table.velocity_km_s,
                    reach=table.reach, threads=self._threads,
                ))  # fmt: skip
        chosen, stations = [r.positive if table.positive else r.free for r in results], {}
        for result, fit in zip(results, chosen, strict=True):
            stations[result.name] = {
                "moment_nm": fit.moment,
                "peak_stress_drop_mpa": fit.growth.peak_stress_drop / 1e6,
                "sustained_stress_drop_mpa": fit.growth.sustained_stress_drop / 1e6,
                "nucleation_s": [
                    fit.growth.nucleation(1e6 * level) for level in table.thresholds_mpa
                ],
                "variance_reduction_percent": {
                    "positive": result.positive.variance_reduction,
                    "free": result.free.variance_reduction,
                },
                "view_factor": result.view,
            }
        columns = {
            "time_s": "time",
            "moment_rate_nm_s": "rate",
            "acceleration_nm_s2": "acceleration",
            "jerk_nm_s3": "jerk",
            "stress_drop_pa": "stress_drop",
        }
        write_table(
            folder / "moment_rate.csv",
            {"trace": [r.name for r in results for _ in r.free.growth.time]}
            | {
                name: np.concatenate([getattr(fit.growth, part) for fit in chosen])
                for name, part in columns.items()
            }
            | {
                "other_moment_rate_nm_s": np.concatenate(
                    [(r.free if table.positive else r.positive).growth.rate for r in results]
                )
            },
        )
        times = np.array([own["nucleation_s"] for own in stations.values()], float).T
        entries: dict[str, Any] = {
            key: float(np.median([own[key] for own in stations.values()]))
            for key in ("moment_nm", "peak_stress_drop_mpa", "sustained_stress_drop_mpa")
        } | {
            "thresholds_mpa": table.thresholds_mpa,
            "nucleation_s": [
                None if np.isnan(row).all() else float(np.nanmedian(row)) for row in times
            ],
            "traces": stations,
            "stack_weights": self._weights,
            "scaling": self._scaling and vars(self._scaling),
            "warnings": [
                *(doubt for result in results for doubt in result.warnings),
                *project.notes,
            ],
        }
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
