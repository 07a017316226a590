"""What the command `egf` does with a mainshock and a small event."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place, suggestion
from ruptcore.internal.parallel import Stages, silent, single_threaded_blas
from ruptinv.data.records import Station
from ruptinv.formats.egf_csv import read_durations, read_windows
from ruptinv.formats.result_folder import errors_postponed
from ruptinv.formats.stations_csv import read_stations
from ruptinv.jobs.egf.outputs import egf_entries, write_egf_tables
from ruptinv.jobs.egf.page import write_egf_page
from ruptinv.jobs.outputs import summary
from ruptinv.methods.egf.deconvolution import deconvolve, lags
from ruptinv.methods.egf.durations import Duration, rupture_velocity, traced
from ruptinv.methods.egf.measuring import Measuring, measure_durations, without_outliers
from ruptinv.methods.egf.moments import MomentInversion, invert_durations
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of


class EgfJob:
    """Making one reads and checks all, but computes little."""

    def __init__(self, project: Project, threads: int | None = None) -> None:
        self._project, self._where = project, f"{project.path}: [egf]"
        if not (table := project.settings.egf):
            raise InputError(f"{self._where} is missing: add it, or [site]")
        self._table, self._warnings = table, list[str]()
        self._unplaced: set[str] = set()  # the stations of windows that have no ray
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
            if len({len(values) for values in (*main.values(), *small.values())}) > 1:
                raise InputError(f"{self._where}: windows must have one length: prepare them so")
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
        project = self._project
        table = self._table
        if table.small_event:
            found, doubts = measure_durations(
                self._records,
                self._small,
                project.hypocenter,
                project.model,
                self._settings,
                picks=self._picks,
                progress=progress,
            )
            self._warnings += doubts
            return found
        found = self._from_windows(table.windows.phase, progress) if table.windows else self._listed
        for name in sorted({*table.exclude} - {each.station for each in found} - self._unplaced):
            raise InputError(f"exclude names {name!r}, which is not measured: correct it")
        return [replace(d, rejected="excluded") if d.station in table.exclude else d for d in found]

    def _from_windows(self, phase: str, progress: Stages) -> list[Duration]:
        (dt, main), (_, small) = self._windows
        settings = self._settings
        lags(settings.longest, dt, settings.max_shift)  # A wrong setting is no station's fault.
        codes = [code for code in main if code in small]
        found = []
        errors = []
        for done, code in enumerate(codes):
            progress("Deconvolution", done / len(codes))
            ray = None
            try:
                ray = self._ray(code, phase)
                result = deconvolve(
                    main[code],
                    small[code],
                    dt,
                    settings.longest,
                    max_shift=settings.max_shift,
                    smoothing=settings.smoothing,
                    damping=settings.damping,
                )
            except InputError as error:
                errors.append(error)
                self._warnings.append(f"station {code} is not used: {error}")
                if ray:
                    found.append(replace(ray, rejected=f"unusable: {error}"))
                else:
                    self._unplaced.add(code)
            else:
                # The band that the windows were prepared in is unknown, but ends by this.
                found.append(settings.judged(replace(ray, max_frequency=0.5 / dt), result))
        if not found:
            raise (
                errors[0] if errors else InputError("no station has both windows: name them alike")
            )
        return without_outliers(found)

    def _inverted(
        self, durations: Sequence[Duration]
    ) -> tuple[MomentInversion | None, dict[str, str]]:
        """Return the second moments, if the durations allow any, and the flags."""
        table = self._table
        uncertainty = self._project.settings.uncertainty
        try:
            result = invert_durations(
                durations,
                table.strike_deg,
                table.dip_deg,
                table.rake_deg,
                replicates=uncertainty.replicates,
                seed=uncertainty.seed,
                shear_speed=self._shear_speed,
            )
        except InputError as error:
            reasons = Counter(
                each.rejected.partition(":")[0] for each in durations if each.rejected
            )
            if table.measurements and not reasons:
                raise  # The table itself is too poor, and a report would add nothing to it.
            text = f"there are no second moments: {error}"
            if durations and reasons.total() == len(durations):
                text = "there are no second moments: every duration is rejected"
            if reasons:
                counts = "; ".join(f"{reason}: {n}" for reason, n in reasons.most_common())
                text += f" ({counts})"
            return None, {"no_moments": text}
        return result, dict(result.flags)

    @property
    def _shear_speed(self) -> float:
        model = self._project.model
        return float(model.vs[model.layer_index(self._project.hypocenter.depth)])

    def _one_way(
        self, durations: Sequence[Duration], length: float
    ) -> tuple[dict[str, float] | None, dict[str, str]]:
        """Return the entry for a rupture that runs one way for `length` in m, and its flags."""
        table = self._table
        try:
            speed, way = rupture_velocity(durations, length, table.strike_deg, table.dip_deg)
        except InputError as error:
            return None, {"one_way": f"length_km gives no rupture velocity: {error}"}
        flags = {}
        if speed > self._shear_speed:
            flags["one_way"] = (
                f"one way over length_km, the rupture would run at {speed / 1e3:.2f} km/s, above "
                f"the S-wave speed (Vs) of {self._shear_speed / 1e3:.2f} km/s: check that length, "
                "and that it runs one way"
            )
        return {"velocity_km_s": speed / 1e3} | summary.of_direction(way), flags

    def write(self, folder: Path, progress: Stages = silent, **known: Any) -> dict[str, Any]:
        """Run, write the tables and the page, and return the entries for the summary."""
        project = self._project
        table = self._table
        with place(self._where), single_threaded_blas():
            durations = self._measured(progress)
            result, flags = self._inverted(durations)
            entries = egf_entries(table, durations, result)
            if table.length_km:
                entries["one_way_rupture"], doubts = self._one_way(durations, 1e3 * table.length_km)
                flags |= doubts
        verdict = "doubtful" if flags else "reliable"
        entries = {"verdict": verdict if result else "failed", "flags": flags} | entries
        entries["shear_speed_km_s"] = self._shear_speed / 1e3
        warnings = [*flags.values(), *self._warnings, *project.notes]
        write_egf_tables(folder, durations, result)
        with errors_postponed():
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
