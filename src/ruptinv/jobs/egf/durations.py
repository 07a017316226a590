"""The three ways in which [egf] comes by apparent durations: a table, windows, or whole records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ruptcore.internal.checks import InputError, place, suggestion
from ruptcore.internal.parallel import Stages
from ruptinv.data.records import Station
from ruptinv.formats.egf_csv import read_durations, read_windows
from ruptinv.formats.stations_csv import read_stations
from ruptinv.jobs.egf.estimate import records_cost, windows_cost
from ruptinv.jobs.egf.schema import Egf, Windows
from ruptinv.jobs.estimates import Estimate
from ruptinv.methods.egf.deconvolution import deconvolve, lags
from ruptinv.methods.egf.durations import Duration, traced
from ruptinv.methods.egf.measuring import Measuring, measure_durations, without_outliers
from ruptinv.notices import Notice
from ruptinv.project.load import Project
from ruptinv.project.picked import picked_records, picks_of
from ruptinv.project.schema.common import Recorded

_ROW_SECONDS = 1e-3  # for a tabulated duration and its ray


@dataclass(frozen=True)
class Measured:
    """Apparent durations, with the rejected ones among them, and the warnings of measuring."""

    durations: list[Duration]
    warnings: list[str]


class DurationPlan(Protocol):
    """Input that has been read and checked, and gives durations."""

    def estimate(self) -> Estimate: ...

    def measure(self, progress: Stages) -> Measured: ...


def plan_durations(project: Project, table: Egf, where: str) -> DurationPlan:
    """Read whichever one kind of input the table gives."""
    given = [table.measurements, table.windows, table.files or table.small_event]
    if sum(map(bool, given)) != 1 or bool(table.files) != bool(table.small_event):
        raise InputError(
            f"{where}: give one of measurements; windows; or files and [egf.small_event]"
        )
    rays = _Rays(project, read_stations(project.file(table.stations)) if table.stations else [])
    if table.measurements:
        return _Tabulated(project, table.measurements, table.exclude, rays)
    with place(where):
        settings = _measuring(table)
    if table.windows:
        return _FromWindows(project, table, table.windows, settings, rays, where)
    assert table.small_event
    return _FromRecords(project, table, table.small_event, settings, where)


def _measuring(table: Egf) -> Measuring:
    if not table.longest_s:
        raise InputError("longest_s is missing: give the longest duration to allow")
    return Measuring(
        longest=table.longest_s,
        band=(table.band_hz[0], table.band_hz[1]) if table.band_hz else None,
        window=table.window_s,
        max_shift=table.max_shift_s,
        smoothing=table.smoothing,
        damping=table.damping,
        phases=table.phases,
        max_misfit=table.max_misfit,
        min_snr=table.min_snr,
    )


def _with_exclusions(
    durations: Sequence[Duration], exclude: Sequence[str], also_known: Sequence[str] = ()
) -> list[Duration]:
    """Reject the durations of the excluded stations, each of which must be known."""
    known = {each.station for each in durations}.union(also_known)
    if unknown := set(exclude) - known:
        raise InputError(f"exclude names {min(unknown)!r}, which is not measured: correct it")
    return [
        replace(each, rejected=Notice("excluded", "excluded")) if each.station in exclude else each
        for each in durations
    ]


class _Rays:
    """The rays from the hypocentre to the stations of a list."""

    def __init__(self, project: Project, stations: Sequence[Station]) -> None:
        self._project = project
        self._stations = {
            name.lower(): station
            for station in stations
            for name in (station.code, station.name.replace(".", "_"), station.name)
        }

    def to(self, code: str, phase: str) -> Duration:
        """Return a duration that holds only its ray."""
        station = self._stations.get(code.lower())
        if station is None:
            raise InputError(
                f"{code!r} is not in the station file{suggestion(code, self._stations)}: give "
                "stations that hold it"
            )
        return traced(self._project.hypocenter, self._project.model, station, phase)[0]


class _Tabulated:
    """Durations that have been measured already. A row that gives no ray has its own traced."""

    def __init__(self, project: Project, name: str, exclude: Sequence[str], rays: _Rays) -> None:
        self._exclude = exclude
        self._durations = []
        for where, row in read_durations(project.file(name)):
            with place(where):
                if "speed" in row:
                    self._durations.append(Duration(**row))
                else:
                    self._durations.append(replace(rays.to(row["station"], row["phase"]), **row))

    def estimate(self) -> Estimate:
        return Estimate(serial=_ROW_SECONDS * len(self._durations))

    def measure(self, progress: Stages) -> Measured:
        return Measured(_with_exclusions(self._durations, self._exclude), [])


class _FromWindows:
    """Windows of one phase that have been cut, filtered and aligned already."""

    def __init__(
        self,
        project: Project,
        table: Egf,
        files: Windows,
        settings: Measuring,
        rays: _Rays,
        where: str,
    ) -> None:
        self._phase = files.phase
        self._exclude = table.exclude
        self._settings = settings
        self._rays = rays
        self._dt, self._mainshock = read_windows(project.file(files.mainshock))
        small_dt, self._small = read_windows(project.file(files.small_event))
        if not np.isclose(self._dt, small_dt, rtol=1e-3) or table.band_hz:
            raise InputError(
                f"{where}: windows must have one sample rate ({1 / self._dt:g} and "
                f"{1 / small_dt:g} Hz), and take no band_hz: prepare them so"
            )
        lengths = {len(window) for window in (*self._mainshock.values(), *self._small.values())}
        if len(lengths) > 1:
            raise InputError(f"{where}: windows must have one length: prepare them so")

    def estimate(self) -> Estimate:
        return windows_cost(self._settings, self._dt, len(self._mainshock))

    def measure(self, progress: Stages) -> Measured:
        settings = self._settings
        lags(settings.longest, self._dt, settings.max_shift)  # A bad setting is no station's fault.
        warnings = []
        if lone := sorted(self._mainshock.keys() ^ self._small.keys()):
            warnings.append(f"only one event has a window at {', '.join(lone)}")

        codes = [code for code in self._mainshock if code in self._small]
        durations = []
        errors = []
        without_ray = []
        for done, code in enumerate(codes):
            progress("Deconvolution", done / len(codes))
            ray = None
            try:
                ray = self._rays.to(code, self._phase)
                deconvolution = deconvolve(
                    self._mainshock[code],
                    self._small[code],
                    self._dt,
                    settings.longest,
                    max_shift=settings.max_shift,
                    smoothing=settings.smoothing,
                    damping=settings.damping,
                )
            except InputError as error:
                errors.append(error)
                warnings.append(f"station {code} is not used: {error}")
                if ray:
                    reason = Notice("unusable", f"unusable: {error}")
                    durations.append(replace(ray, rejected=reason))
                else:
                    without_ray.append(code)
            else:
                # The band that the windows were prepared in is unknown, but ends by this.
                ray = replace(ray, max_frequency=0.5 / self._dt)
                durations.append(settings.judged(ray, deconvolution))
        if not durations:
            if errors:
                raise errors[0]
            raise InputError("no station has both windows: name them alike")
        durations = _with_exclusions(without_outliers(durations), self._exclude, without_ray)
        return Measured(durations, warnings)


class _FromRecords:
    """The whole records of both earthquakes."""

    def __init__(
        self, project: Project, table: Egf, small_event: Recorded, settings: Measuring, where: str
    ) -> None:
        self._project = project
        self._settings = settings
        origin = project.settings.event.origin_time
        self._mainshock = picked_records(project, table, origin, where)
        self._small = project.other_records(table, small_event, where)
        if small_event.quantity and all(record.quantity for record in self._mainshock):
            self._small = [
                replace(record, quantity=record.quantity or small_event.quantity)
                for record in self._small
            ]
        elif small_event.quantity:
            text = (
                "[egf.small_event] quantity plays no part, as the mainshock's records do not say "
                "theirs: both events' are taken to hold the same"
            )
            project.note(Notice("unused_setting", text))
        self._picks = (
            picks_of(project, table, origin, self._mainshock),
            picks_of(project, table, small_event.origin_time, self._mainshock),
        )

    def estimate(self) -> Estimate:
        return records_cost(self._settings, self._mainshock, self._small)

    def measure(self, progress: Stages) -> Measured:
        durations, warnings = measure_durations(
            self._mainshock,
            self._small,
            self._project.hypocenter,
            self._project.model,
            self._settings,
            picks=self._picks,
            progress=progress,
        )
        return Measured(durations, warnings)
