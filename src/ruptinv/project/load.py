"""From the settings of a project file to the objects of the library."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

import ruptcore
from ruptcore.internal.checks import Floats, InputError, place, suggestion
from ruptinv.data.phases import phase_window
from ruptinv.data.processing import INSTRUMENTS, Processing
from ruptinv.data.records import Record, Station, handled
from ruptinv.data.screening import FARTHEST
from ruptinv.data.small_event import SmallEvent
from ruptinv.data.waveforms import Waveforms, exclusion_of
from ruptinv.formats.covariance_json import read_covariance
from ruptinv.formats.layers import model_and_notes
from ruptinv.formats.records import matching_files, records_and_notes
from ruptinv.formats.records.completing import as_labelled, by_hand
from ruptinv.formats.ruptures import read_rupture, reader_of
from ruptinv.formats.slip_csv import read_speeds
from ruptinv.formats.stations_csv import is_inventory, read_stations, stations_at
from ruptinv.greens.library import Library
from ruptinv.project import schema
from ruptinv.project.faults import described, listed_layers
from ruptinv.project.reading import read_settings
from ruptinv.project.schema.common import Recorded
from ruptinv.project.schema.egf import Reading
from ruptinv.source.fault import Fault, Hypocenter
from ruptinv.source.frame import Frame
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import UNTIMED


def _sampled(samples: list[float], dt: float) -> ruptcore.SlipRate:
    if not sum(samples):
        raise InputError("samples holds no slip: give the shape of the slip rate")
    return ruptcore.Sampled(np.array(samples) / (sum(samples) * dt), dt)


_SLIP_RATES: dict[str, tuple[Callable[..., ruptcore.SlipRate], list[str]]] = {
    "triangle": (ruptcore.Triangle, ["rise_time_s"]),
    "boxcar": (ruptcore.Boxcar, ["rise_time_s"]),
    "trapezoid": (ruptcore.Trapezoid, ["rise_time_s", "ramp_time_s"]),
    "exponential": (ruptcore.Exponential, ["rise_time_s"]),
    "smooth_ramp": (ruptcore.SmoothRamp, ["rise_time_s"]),
    "yoffe": (ruptcore.Yoffe, ["rise_time_s", "smoothing_time_s"]),
    "sampled": (_sampled, ["samples", "sample_dt_s"]),
}


def _slip_rate(table: schema.Rupture) -> ruptcore.SlipRate:
    make, needed = _SLIP_RATES[table.slip_rate]
    for key in sorted({key for _, keys in _SLIP_RATES.values() for key in keys}):
        if (getattr(table, key) is None) == (key in needed):
            remedy = f"needs {key}: add it" if key in needed else f"has no {key}: remove it"
            raise InputError(f'slip_rate = "{table.slip_rate}" {remedy}')
    return make(*(getattr(table, key) for key in needed))


def band_of(table: schema.Waveforms) -> tuple[float, float]:
    if table.band_hz:
        return table.band_hz[0], table.band_hz[1]
    if not table.instrument:
        raise InputError("band_hz is missing: add it")
    return 0.0, INSTRUMENTS[table.instrument].top


def _processing(table: schema.Waveforms) -> Processing:
    """A phase with no window_s gets a window for now, which its stations then replace."""
    if not (table.window_s or (table.phase and table.files)):
        raise InputError("window_s is missing: add it" + ", or a phase" * bool(table.files))
    window, margins = table.window_s or [0, 1], table.margins_s
    return Processing(
        band=band_of(table),
        window=(window[0], window[1]),
        instrument=table.instrument,
        phase=table.phase,
        margins=(margins[0], margins[1]) if margins else None,
        fit=table.fit or table.quantity or "displacement",
        quantity=table.quantity,
        zero_phase=table.zero_phase,
        corners=table.corners,
        prefiltered=table.prefiltered,
        filter_dt=table.filter_dt_s,
        dt=table.dt_s,
        correct_baseline=table.correct_baseline,
    )


def _around_phase(group: Waveforms, model: ruptcore.LayeredModel, start: Hypocenter) -> Waveforms:
    """With a window that holds every chosen station's own, even in somewhat slower layers."""
    frame, ends = Frame(start.latitude, start.longitude), [1.0]
    for station in {
        r.station for r in group.records if r.station.located and not exclusion_of(group, r)
    }:
        distance = float(np.hypot(*frame.project(station.latitude, station.longitude)[:2]))
        if distance < FARTHEST:
            ends += phase_window(group.processing, model, start.depth, distance) or ()
    return replace(
        group, processing=replace(group.processing, window=(0, math.ceil(1.15 * max(ends))))
    )


def _with_quantities(records: list[Record]) -> list[Record]:
    """The records of a table that gives no quantity, each with what its own file says."""
    records = [as_labelled(record) for record in records]
    if not any(record.quantity or record.handling.problem for record in records):
        doubts = "".join(f" ({note})" for note in records[0].notes[-1:])
        raise InputError(
            f"quantity is missing: say what the files hold, or give their responses{doubts}"
        )
    if not any(record.handling.restitution or record.handling.problem for record in records):
        return records
    # Beside records in counts there is no telling what the others hold.
    problem = "no response is removed from it, and nothing says what it holds: give quantity"
    return [r if r.quantity or r.handling.problem else handled(r, problem=problem) for r in records]


class Project:
    """A project file. The fault and the model are read at once, the rest on demand.

    A `faultless` project need not have a fault.

    Attributes:
        inputs: every file that has been read, apart from the project file.
        notes: what the readers of those had to assume.
    """

    def __init__(self, path: Path, data: Path | None = None, *, faultless: bool = False) -> None:
        self.path, self.folder = path, path.parent if data is None else data
        self.settings, self.text = read_settings(path, schema.Settings)
        self.inputs: list[Path] = []
        self.notes: list[str] = []
        event = self.settings.event
        self.title = event.name or f"Earthquake of {event.origin_time:%Y-%m-%d %H:%M:%S} UTC"
        with place(f"{path}: [event]"):
            self.hypocenter = Hypocenter(event.latitude, event.longitude, 1e3 * event.depth_km)
        self.faulted = bool(self.settings.fault.model_fields_set or self.predicts)
        if self.faulted or not faultless:
            self.fault = self._fault(self.hypocenter)
        self.model = self.read_model(self.settings.model.file)
        if not (faultless or self.settings.waveforms or self.has_geodesy or self.predicts):
            raise InputError(
                f"{path}: there are no data: add [[waveforms]], or [[gnss]] or the like"
            )

    @property
    def has_geodesy(self) -> bool:
        s = self.settings
        return bool(s.gnss or s.insar or s.line_lengths or s.angles)

    def _fault(self, hypocenter: Hypocenter) -> Fault:
        table, where = self.settings.fault, f"{self.path}: [fault]"
        if (table.segment or table.trace) and (table.file or table.subfault_km):
            raise InputError(
                f"{where}: segments and traces replace file and subfault_km: remove one"
            )
        own = list(described(self.path, table, hypocenter, self.file))
        self.segment_tables = [each for _, each in own]
        if own:
            with place(self.path):
                return Fault([segment for segment, _ in own], hypocenter)
        if not (
            given := self.rupture_file(table.file or self.settings.forward.slip, bool(table.file))
        ):
            raise InputError(
                f"{where} is missing: add [[fault.segment]], or a rupture model's file"
            )
        if not table.file:
            return given.fault
        segments, theirs = list(given.fault.segments), given.fault.hypocenter
        with place(where):
            if table.subfault_km:
                sizes = 1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]
                segments = [replace(segment, subfault=sizes) for segment in segments]
        with place(
            f"{where}, whose own hypocentre is at {theirs.latitude:.4f}, {theirs.longitude:.4f}, "
            f"{theirs.depth / 1e3:.2f} km"
        ):
            return Fault(segments, hypocenter)

    def rupture_file(self, name: str | None, surely: bool = False) -> RuptureModel | None:
        """The model in a file, if that is in the format of another program."""
        if not name or (not surely and (self.folder / name).is_dir()):
            return None
        if not (reader_of(path := self.file(name)) or surely):
            return None
        self.note(*(given := read_rupture(path)).notes)
        return given

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def read_model(self, name: str) -> ruptcore.LayeredModel:
        table = self.settings.model
        if name == table.file and (listed := listed_layers(self.path, table)):
            return listed
        model, notes = model_and_notes(
            self.file(name), table.format if name == table.file else None
        )
        self.note(*notes)
        return model

    @property
    def velocities(self) -> list[float]:
        return self._speeds[0]

    @cached_property
    def _speeds(self) -> tuple[list[float], Floats | None]:
        """The velocities to try. A field counts as factors on its harmonic mean."""
        table, where = self.settings.rupture, f"{self.path}: [rupture]"
        if not table.velocity_field:
            if not table.velocity_km_s:
                raise InputError(f"{where}: velocity_km_s is missing: add it")
            return [1e3 * velocity for velocity in table.velocity_km_s], None
        if table.velocity_km_s or any(s.velocity_km_s for s in self.segment_tables):
            raise InputError(f"{where}: velocity_field replaces every velocity_km_s: remove those")
        field = read_speeds(self.file(table.velocity_field), self.fault)
        mean = float(1 / np.average(1 / field, weights=self.fault.area))
        return [mean], field / mean

    @cached_property
    def rupture(self) -> Rupture:
        """At the first of the velocities."""
        if not (self.settings.waveforms or self.settings.rupture.model_fields_set):
            return UNTIMED
        return self.rupture_with(self.velocities[0], None)

    def rupture_with(self, velocity: float, pulse: ruptcore.SlipRate | None) -> Rupture:
        """`pulse` serves if the project has none."""
        table, segments = self.settings.rupture, list(enumerate(self.segment_tables))
        with place(f"{self.path}: [rupture]"):
            return Rupture(
                velocity=velocity,
                slip_rate=pulse
                if pulse and not (table.rise_time_s or table.samples)
                else _slip_rate(table),
                delay=table.delay_s,
                windows=table.windows,
                window_step=table.window_step_s,
                segment_velocity={i: 1e3 * s.velocity_km_s for i, s in segments if s.velocity_km_s},
                segment_delay={i: t for i, s in segments if (t := getattr(s, "delay_s", 0))},
                speed_factor=self._speeds[1] if table.velocity_field else None,
            )

    def file(self, name: str) -> Path:
        """The path of an input, which must exist."""
        if not (path := self.folder / name).is_file():
            path = self.folder / name.replace("\\", "/")  # as written on Windows
        if not path.is_file():
            raise InputError(
                f"{self.path}: there is no file {path}: correct the name, or give the folder that "
                "holds the data with --data"
            )
        self.inputs.append(path)
        return path

    def group_place(self, index: int) -> str:
        return f"{self.path}: [[waveforms]] {index + 1}"

    def processing(self, index: int) -> Processing:
        """The processing of one group of waveforms."""
        with place(self.group_place(index)):
            processing = _processing(table := self.settings.waveforms[index])
        return processing if table.window_s else self.waveforms(index).processing

    def group_model(self, index: int) -> ruptcore.LayeredModel | None:
        name = self.settings.waveforms[index].model
        return self.read_model(name) if name else None

    def stations(self, index: int) -> list[Station]:
        """The chosen stations of a group that has no records."""
        table = self.settings.waveforms[index]
        if not table.stations:
            raise InputError(f"{self.group_place(index)}: give files, or stations for a prediction")
        stations = read_stations(self.file(table.stations))
        known = {name for station in stations for name in (station.code, station.name)}
        for name in sorted({*(table.include or ()), *table.exclude} - known):
            raise InputError(
                f"{self.group_place(index)}: {name!r} is not a station in {table.stations}"
                f"{suggestion(name, known)}: correct or remove it"
            )
        included = known if table.include is None else {*table.include}
        return [
            s for s in stations if (n := {s.code, s.name}) & included and not n & {*table.exclude}
        ]

    def records(
        self,
        table: schema.Waveforms | Reading,
        files: list[str],
        responses: list[str],
        scale: float,
        origin: datetime,
        where: str,
        counts: bool = False,
    ) -> list[Record]:
        """With the table's stations. With `counts`, responses are attached and not removed."""
        with place(where):
            paths, sensors = (matching_files(names, self.folder) for names in (files, responses))
        self.inputs += paths + sensors
        listed = self.file(table.stations) if table.stations else None
        records, notes = records_and_notes(
            paths,
            origin,
            stations_at(listed, origin) if listed else None,
            scale=scale,
            responses=sensors,
            inventory=listed if listed and is_inventory(listed) else None,
            remove_response=not counts,
        )
        self.note(*notes)
        return records

    def other_records(
        self, table: schema.Waveforms | Reading, own: Recorded, where: str
    ) -> list[Record]:
        """Of another earthquake, read as the table's are."""
        responses = table.responses if own.responses is None else own.responses
        records = self.records(
            table, own.files, responses, own.scale or table.scale, own.origin_time, where
        )
        return by_hand(records, {}, {}, (own.latitude, own.longitude))

    def small_event(self, table: schema.Waveforms, where: str) -> SmallEvent | None:
        """What a group has in place of Green's functions. It shares the group's defaults."""
        if not (own := table.small_event):
            return None
        records, speed = (
            self.other_records(table, own, where := f"{where}: small_event"),
            own.phase_velocity_km_s,
        )
        with place(where):
            return SmallEvent(
                records, latitude=own.latitude,
                longitude=own.longitude, depth=1e3 * own.depth_km, moment=own.moment_nm,
                quantity=own.quantity, phase_velocity=speed and 1e3 * speed,
            )  # fmt: skip

    def waveforms(self, index: int) -> Waveforms:
        """The records of one group."""
        table, origin = self.settings.waveforms[index], self.settings.event.origin_time
        return self.read_waveforms(
            table,
            origin,
            self.fault.hypocenter if self.faulted else self.hypocenter,
            self.group_place(index),
        )

    def read_waveforms(
        self, table: schema.Waveforms, origin: datetime, start: Hypocenter, where: str
    ) -> Waveforms:
        """The records that a table names. `where` is its place, for messages."""
        with place(where):
            processing = _processing(table)
            if not table.files:
                raise InputError("files is missing: name the records")
        records = self.records(table, table.files, table.responses, table.scale, origin, where)
        model = self.read_model(table.model) if table.model else None
        covariance = read_covariance(self.file(table.covariance)) if table.covariance else None
        event = self.small_event(table, where)
        with place(where):
            starts = {} if table.start_s == "auto" else table.start_s
            records = by_hand(records, starts, table.azimuth_deg, (start.latitude, start.longitude))
            if not table.quantity:
                records = _with_quantities(records)
            group = Waveforms(
                records,
                processing,
                include=table.include,
                exclude=table.exclude,
                normalize=table.normalize,
                weight=table.weight,
                weights=table.weights,
                model=model,
                covariance=covariance,
                small_event=event,
                distance_exponent=table.distance_exponent,
            )
            return group if table.window_s else _around_phase(group, model or self.model, start)

    def slip_file(self, name: str, windows: int = 1) -> Path:
        """A table of slip; or, of a result folder, the one for so many time windows."""
        if (self.folder / name).is_dir():
            name += "/slip.csv" if windows == 1 else "/windows.csv"
        return self.file(name)

    @property
    def slowest_rupture(self) -> Rupture:
        return replace(self.rupture, velocity=min(self.velocities))

    @property
    def predicts(self) -> bool:
        """Whether [forward] describes a source."""
        return bool(self.settings.forward.model_fields_set)

    @property
    def inverts(self) -> bool:
        """Whether there is what an inversion needs, which a prediction can do without."""
        rupture = self.settings.rupture
        timed = bool(rupture.velocity_km_s or rupture.velocity_field)
        return timed and all(group.files for group in self.settings.waveforms)

    def libraries(self) -> list[Library]:
        table = self.settings.greens
        paths = [self.folder / name for name in table.store]
        self.inputs += paths
        return [Library(path, max_error=table.max_interpolation_error) for path in paths]
