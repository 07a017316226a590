"""What the command `egf` does with a mainshock and a small event."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore._checks import InputError, place, suggestion
from ruptcore._parallel import Stages, silent, single_threaded_blas
from ruptcore.mechanism import fault_axes
from ruptinv.data.records import Station
from ruptinv.egf.deconvolution import deconvolve
from ruptinv.egf.durations import Duration, rupture_velocity, traced
from ruptinv.egf.measuring import Measuring, measure_durations, without_outliers
from ruptinv.egf.moments import MomentInversion, invert_durations
from ruptinv.formats.egf_csv import read_durations, read_windows
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import write_table
from ruptinv.project import summary
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.report.egf_page import write_egf_page

_KEYS = {"length": "length_m", "width": "width_m", "duration": "duration_s", "area": "area_m2"}
_KEYS |= {"speed": "centroid_velocity_km_s", "directivity": "directivity_ratio"}


class EgfJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None = None) -> None:
        self._project, self._where = project, f"{project.path}: [egf]"
        if not (table := project.settings.egf):
            raise InputError(f"{self._where} is missing: add it, or [site]")
        self._table, self._warnings = table, list[str]()
        given = [table.measurements, table.windows, table.files or table.small_event]
        if sum(map(bool, given)) != 1 or bool(table.files) != bool(table.small_event):
            raise InputError(
                f"{self._where}: give one of measurements; windows; or files and [egf.small_event]"
            )
        self._stations = read_stations(project.file(table.stations)) if table.stations else []
        if table.measurements:
            self._listed = self._tabulated(project.file(table.measurements))
            return
        with place(self._where):
            if not table.longest_s:
                raise InputError("longest_s is missing: give the longest duration to allow")
            self._settings = Measuring(
                longest=table.longest_s,
                band=(table.band_hz[0], table.band_hz[1]) if table.band_hz else None,
                window=table.window_s, max_shift=table.max_shift_s, smoothing=table.smoothing,
                damping=table.damping,
                phases=table.phases, max_misfit=table.max_misfit, min_snr=table.min_snr,
            )  # fmt: skip
        if table.small_event:
            origins = project.settings.event.origin_time, table.small_event.origin_time
            self._records = picked_records(project, table, origins[0], self._where)
            self._small = project.other_records(table, table.small_event, self._where)
            first, second = (picks_of(project, table, origin, self._records) for origin in origins)
            self._picks = first, second
        elif table.windows:
            self._windows = [
                read_windows(project.file(n))
                for n in (table.windows.mainshock, table.windows.small_event)
            ]
            (dt, main), (other, small) = self._windows
            if not np.isclose(dt, other, rtol=1e-3) or table.band_hz:
                raise InputError(
                    f"{self._where}: windows must have one sample rate ({1 / dt:g} and "
                    f"{1 / other:g} Hz), and take no band_hz: prepare them so"
                )
            if lone := sorted(main.keys() ^ small.keys()):
                self._warnings.append(f"only one event has a window at {', '.join(lone)}")

    def _station(self, code: str) -> Station:
        known = {
            name.lower(): s
            for s in self._stations
            for name in (s.code, s.name.replace(".", "_"), s.name)
        }
        if code.lower() not in known:
            raise InputError(
                f"{code!r} is not in the station file{suggestion(code, known)}: give stations that "
                f"hold it"
            )
        return known[code.lower()]

    def _ray(self, code: str, phase: str) -> Duration:
        return traced(self._project.hypocenter, self._project.model, self._station(code), phase)[0]

    def _tabulated(self, path: Path) -> list[Duration]:
        found = []
        for where, row in read_durations(path):
            with place(where):
                found.append(
                    Duration(**row)
                    if "speed" in row
                    else replace(self._ray(row["station"], row["phase"]), **row)
                )
        return found

    def _measured(self, progress: Stages) -> list[Duration]:
        project, table = self._project, self._table
        if table.measurements:
            return self._listed
        if not table.windows:
            found, doubts = measure_durations(
                self._records, self._small, project.hypocenter, project.model, self._settings,
                picks=self._picks, progress=progress,
            )  # fmt: skip
            self._warnings += doubts
            return found
        ((dt, main), (_, small)), how, found = self._windows, self._settings, []
        options = {"max_shift": how.max_shift, "smoothing": how.smoothing, "damping": how.damping}
        for done, code in enumerate(codes := [code for code in main if code in small]):
            progress("Deconvolution", done / len(codes))
            with place(f"station {code}"):
                result = deconvolve(main[code], small[code], dt, how.longest, **options)  # type: ignore[arg-type]
                found.append(how.judged(self._ray(code, table.windows.phase), result))
        return without_outliers(found)

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        """Run, write the tables and the page, and return the entries for the summary."""
        project, table, errors = self._project, self._table, self._project.settings.uncertainty
        with place(self._where), single_threaded_blas():
            durations = self._measured(progress)
            if not table.files:
                for name in sorted({*table.exclude} - {d.station for d in durations}):
                    raise InputError(f"exclude names {name!r}, which is not measured: correct it")
                durations = [
                    replace(d, rejected="excluded") if d.station in table.exclude else d
                    for d in durations
                ]
            plane, result = (table.strike_deg, table.dip_deg, table.rake_deg), None
            try:
                result = invert_durations(
                    durations, *plane, replicates=errors.replicates, seed=errors.seed
                )
            except InputError as error:
                if table.measurements or all(d.rejected for d in durations):
                    reasons = {d.rejected.partition(":")[0] for d in durations} - {""}
                    raise InputError(
                        f"{error} (rejected for: {', '.join(sorted(reasons)) or 'nothing'})"
                    ) from None
                self._warnings.append(f"there are no second moments: {error}")
            entries = self._entries(durations, result)
        warnings = [*(result.warnings if result else ()), *self._warnings, *project.notes]
        _write_tables(folder, durations, result)
        write_egf_page(
            folder / "report.html",
            project.title,
            project.text,
            durations,
            result,
            entries,
            warnings,
        )
        return known | entries | {"warnings": warnings}

    def _entries(
        self, durations: Sequence[Duration], result: MomentInversion | None
    ) -> dict[str, Any]:
        table, used = self._table, [each for each in durations if not each.rejected]
        entries: dict[str, Any] = dict.fromkeys(_KEYS.values())
        if result:
            (along, down, _), turn = (
                fault_axes(table.strike_deg, table.dip_deg),
                np.radians(table.rake_deg),
            )
            slip = np.cos(turn) * along - np.sin(turn) * down
            moment = table.moment_nm if result.width_resolved else None
            entries |= summary.of_moments(result.moments) | {
                "stress_drop_mpa": moment
                and summary.plain(result.moments.stress_drop(moment, slip), 1e6),
                "intervals": {
                    _KEYS[k]: summary.plain(v, 1e3 if k == "speed" else 1)
                    for k, v in result.intervals.items()
                },
                "misfit_s2": result.misfit,
                "plane_preference": result.preference,
                "other_plane": {"angles_deg": result.other_plane, "misfit_s2": result.other_misfit}
                | summary.of_moments(result.other),
                "area_bounds": {
                    "misfit_s2": summary.plain(result.allowed),
                    "largest_m2": [each.area for each in result.largest],
                    "smallest_m2": [each.area for each in result.smallest],
                },
            }
        if table.length_km:
            speed, way = rupture_velocity(
                durations, 1e3 * table.length_km, table.strike_deg, table.dip_deg
            )
            entries["one_way_rupture"] = {"velocity_km_s": speed / 1e3} | summary.of_direction(way)
        ratios = [each.deconvolution.moment_ratio for each in used if each.deconvolution]
        return entries | {
            "moment_ratio": float(np.median(ratios)) if ratios else None,
            "durations_used": len(used),
            "rejected": [
                {
                    "station": d.station,
                    "phase": d.phase,
                    "channels": d.channels,
                    "reason": d.rejected,
                }
                for d in durations
                if d.rejected
            ],
        }


def _write_tables(
    folder: Path, durations: Sequence[Duration], result: MomentInversion | None
) -> None:
    fitted = iter(result.predicted if result else ())
    rows = [
        {
            "station": d.station, "phase": d.phase, "channels": d.channels,
            "used": int(not d.rejected),
            "azimuth_deg": d.azimuth, "takeoff_deg": d.takeoff, "speed_km_s": d.speed / 1e3,
            "duration_s": d.duration,
            "predicted_s": np.nan if d.rejected else next(fitted, np.nan),
            "misfit": getattr(d.deconvolution, "misfit", np.nan),
            "moment_ratio": getattr(d.deconvolution, "moment_ratio", np.nan), "reason": d.rejected,
        }
        for d in durations
    ]  # fmt: skip
    write_table(folder / "durations.csv", {name: [row[name] for row in rows] for name in rows[0]})
    samples = [
        (d.station, d.phase, d.channels, *pair)
        for d in durations
        if d.deconvolution
        for pair in zip(d.deconvolution.time.round(9), d.deconvolution.rate, strict=True)
    ]
    if samples:
        names = "station", "phase", "channels", "time_s", "rate_per_s"
        write_table(
            folder / "source_time_functions.csv",
            dict(zip(names, zip(*samples, strict=True), strict=True)),
        )
