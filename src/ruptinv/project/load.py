"""From the settings of a project file to the objects of the library."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import ruptcore
from ruptcore._checks import InputError, place, suggestion
from ruptinv.data.processing import Processing
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.fault.geometry import Fault, Hypocenter, Segment
from ruptinv.fault.rupture import Rupture
from ruptinv.finite.regularisation import Regularisation
from ruptinv.finite.source import SlipModel
from ruptinv.formats.model_csv import read_model
from ruptinv.formats.seismograms import matching_files, read_records
from ruptinv.formats.slip_csv import read_subfaults, read_surface_offsets
from ruptinv.formats.stations_csv import read_stations
from ruptinv.greens.library import Library
from ruptinv.project import schema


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


def _segment(table: schema.Segment, hypocenter: Hypocenter) -> Segment:
    sizes = 1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]
    shape = {"strike": table.strike_deg, "dip": table.dip_deg, "rake": table.rake_deg}
    shape |= {"length": 1e3 * table.length_km, "width": 1e3 * table.width_km}
    match table.hypocenter_km, table.latitude, table.longitude, table.top_km:
        case [along, down], None, None, None:
            return Segment.through(hypocenter, (1e3 * along, 1e3 * down), subfault=sizes, **shape)
        case None, float(latitude), float(longitude), float(top):
            return Segment(
                latitude=latitude, longitude=longitude, top=1e3 * top, subfault=sizes, **shape
            )
    raise InputError("give either latitude, longitude and top_km, or hypocenter_km")


class Project:
    """A project file. The fault, the model and the rupture are read at once, the rest on demand.

    Attributes:
        inputs: every file that has been read, apart from the project file.
    """

    def __init__(self, path: Path, data: Path | None = None) -> None:
        self.path, self._folder = path, path.parent if data is None else data
        self.settings, self.text = schema.read_settings(path, schema.Settings)
        self.inputs: list[Path] = []
        event, rupture = self.settings.event, self.settings.rupture
        self.title = event.name or f"Earthquake of {event.origin_time:%Y-%m-%d %H:%M:%S} UTC"
        with place(f"{path}: [event]"):
            hypocenter = Hypocenter(event.latitude, event.longitude, 1e3 * event.depth_km)
        tables, segments = self.settings.fault.segment, []
        for number, table in enumerate(tables, 1):
            with place(f"{path}: [[fault.segment]] {number}"):
                segments.append(_segment(table, hypocenter))
        with place(path):
            self.fault = Fault(segments, hypocenter)
        self.velocities = [1e3 * velocity for velocity in rupture.velocity_km_s]
        with place(f"{path}: [rupture]"):
            self.rupture = Rupture(
                velocity=self.velocities[0],
                slip_rate=_slip_rate(rupture),
                delay=rupture.delay_s,
                windows=rupture.windows,
                window_step=rupture.window_step_s,
                segment_velocity={
                    i: 1e3 * table.velocity_km_s
                    for i, table in enumerate(tables)
                    if table.velocity_km_s
                },
                segment_delay={i: table.delay_s for i, table in enumerate(tables) if table.delay_s},
            )
        self.model = read_model(self._file(self.settings.model.file))

    def _file(self, name: str) -> Path:
        if not (path := self._folder / name).is_file():
            raise InputError(
                f"{self.path}: there is no file {path}: correct the name, or give the folder that "
                "holds the data with --data"
            )
        self.inputs.append(path)
        return path

    def _group(self, index: int) -> str:
        return f"{self.path}: [[waveforms]] {index + 1}"

    def processing(self, index: int) -> Processing:
        """The processing of one group of waveforms."""
        table = self.settings.waveforms[index]
        with place(self._group(index)):
            if table.files and not table.quantity:
                raise InputError("quantity is missing: say what the files hold")
            return Processing(
                band=(table.band_hz[0], table.band_hz[1]),
                window=(table.window_s[0], table.window_s[1]),
                fit=table.fit or table.quantity or "displacement",
                quantity=table.quantity,
                zero_phase=table.zero_phase,
                corners=table.corners,
                prefiltered=table.prefiltered,
                filter_dt=table.filter_dt_s,
                dt=table.dt_s,
            )

    def group_model(self, index: int) -> ruptcore.LayeredModel | None:
        name = self.settings.waveforms[index].model
        return read_model(self._file(name)) if name else None

    def stations(self, index: int) -> list[Station]:
        """The chosen stations of a group that has no records."""
        table = self.settings.waveforms[index]
        if not table.stations:
            raise InputError(f"{self._group(index)}: give files, or stations for a prediction")
        stations = read_stations(self._file(table.stations))
        known = {name for station in stations for name in (station.code, station.name)}
        for name in sorted({*(table.include or ()), *table.exclude} - known):
            raise InputError(
                f"{self._group(index)}: {name!r} is not a station in {table.stations}"
                f"{suggestion(name, known)}: correct or remove it"
            )
        included = known if table.include is None else {*table.include}
        return [
            s for s in stations if (n := {s.code, s.name}) & included and not n & {*table.exclude}
        ]

    def waveforms(self, index: int) -> Waveforms:
        """The records of one group."""
        table, processing = self.settings.waveforms[index], self.processing(index)
        with place(self._group(index)):
            if not table.files:
                raise InputError("files is missing: name the records")
            paths = matching_files(table.files, self._folder)
        self.inputs += paths
        stations = read_stations(self._file(table.stations)) if table.stations else None
        records = read_records(paths, self.settings.event.origin_time, stations, scale=table.scale)
        model = self.group_model(index)
        with place(self._group(index)):
            return Waveforms(
                records,
                processing,
                include=table.include,
                exclude=table.exclude,
                normalize=table.normalize,
                weight=table.weight,
                weights=table.weights,
                model=model,
            )

    @property
    def slowest_rupture(self) -> Rupture:
        return replace(self.rupture, velocity=min(self.velocities))

    @property
    def predicts(self) -> bool:
        """Whether [forward] describes a source."""
        return self.settings.forward.slip is not None or self.settings.forward.slip_m is not None

    def libraries(self) -> list[Library]:
        table = self.settings.greens
        paths = [self._folder / name for name in table.store]
        self.inputs += paths
        return [Library(path, max_error=table.max_interpolation_error) for path in paths]

    def regularisation(self) -> Regularisation:
        table = self.settings.inversion
        offsets = (
            read_surface_offsets(self._file(table.surface_slip)) if table.surface_slip else None
        )
        with place(f"{self.path}: [inversion]"):
            if offsets and table.surface_slip_m is not None:
                raise InputError("give surface_slip or surface_slip_m, not both")
            return Regularisation(
                smoothing=table.smoothing,
                smoothing_order=table.smoothing_order,
                bottom=table.bottom,
                surface_slip=offsets or table.surface_slip_m,
                surface_weight=table.surface_weight,
                damping=table.damping,
                moment=table.moment_nm,
            )

    def source(self) -> SlipModel:
        """The source that [forward] describes."""
        table, rupture = self.settings.forward, self.rupture
        if (table.slip is None) == (table.slip_m is None):
            raise InputError(
                f'{self.path}: [forward]: give either slip = "slip.csv" or a uniform slip_m'
            )
        if len(self.velocities) > 1:
            raise InputError(
                f"{self.path}: [rupture]: a prediction needs one velocity_km_s, not a scan"
            )
        if table.slip is None:
            return SlipModel(self.fault, self.model, rupture, (table.slip_m or 0) / rupture.windows)
        columns = read_subfaults(path := self._file(table.slip), self.fault)
        names = [f"window_{number + 1}_m" for number in range(rupture.windows)]
        given = sorted(name for name in columns if name.startswith("window_"))
        with place(path):
            if given != sorted(names) and (given or rupture.windows > 1):
                raise InputError(
                    f"it gives slip for {len(given) or 1} time window(s), but [rupture] has "
                    f"{rupture.windows}: use an inversion's windows.csv, or change windows"
                )
            slip = np.column_stack([columns[name] for name in (names if given else ["slip_m"])])
            if not np.allclose(slip.sum(axis=1), columns["slip_m"], atol=0.01 * slip.max()):
                raise InputError("the windows do not add up to slip_m: change both together")
            if not slip.any():
                raise InputError("the slip is zero everywhere: give some")
            rates = None
            if "rise_time_s" in columns and hasattr(rupture.slip_rate, "rise_time"):
                times = columns["rise_time_s"]
                rates = [replace(rupture.slip_rate, rise_time=t) for t in times]  # type: ignore[type-var]
            return SlipModel(
                *(self.fault, self.model, rupture, slip),
                rake=columns.get("rake_deg"),
                rupture_time=columns.get("rupture_time_s"),
                slip_rates=rates,
            )
