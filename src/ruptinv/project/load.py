"""A project file, and the objects of the library that it describes."""

from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from ruptcore import LayeredModel, SlipRate
from ruptcore.internal.checks import InputError, place
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.small_event import SmallEvent
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.layers import model_and_notes
from ruptinv.greens.library import Library
from ruptinv.methods.slip.search.probes import usual_rupture
from ruptinv.predict.waves import Greens
from ruptinv.project import schema as common
from ruptinv.project import waveform_table
from ruptinv.project.fault_table import SegmentTable, read_fault
from ruptinv.project.faults import listed_layers
from ruptinv.project.input_files import InputFiles
from ruptinv.project.reading import read_settings
from ruptinv.project.rupture_table import Speeds, rupture_of, speeds_of
from ruptinv.project.schema.common import Recorded, Table
from ruptinv.project.waveform_table import RecordTable
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import UNTIMED

SomeTable = TypeVar("SomeTable", bound=Table)


class Project:
    """A project file. The fault and the velocity model are read at once, the rest on demand.

    Parameters
    ----------
    path : Path
        The project file.
    data : Path, optional
        The folder that its names start from; by default its own.
    faultless : bool
        Whether it may lack a fault, and data for one.
    schema : type
        What it is checked against. The default reads the common tables and passes over all others;
        `ruptinv.jobs.table.load_project` gives the schema that holds every command's too.

    Attributes
    ----------
    settings : Settings
        Its tables.
    text : str
        The file as it was written.
    faulted : bool
        Whether it describes a fault. If it is `faultless` and does not, there is no `fault`.
    segment_tables : list
        The table that describes each of the fault's segments; none for a fault from a file.
    inputs : list of Path
        Every file that has been read, apart from the project file.
    notes : list of str
        What the readers of those had to assume.
    """

    def __init__(
        self,
        path: Path,
        data: Path | None = None,
        *,
        faultless: bool = False,
        schema: type[common.Settings] = common.Settings,
    ) -> None:
        self.path = path
        self.folder = path.parent if data is None else data
        self.settings, self.text = read_settings(path, schema)
        self._files = InputFiles(path, self.folder)
        self.inputs = self._files.used
        self.notes = self._files.notes

        event = self.settings.event
        self.title = event.name or f"Earthquake of {event.origin_time:%Y-%m-%d %H:%M:%S} UTC"
        with place(f"{path}: [event]"):
            self.hypocenter = Hypocenter(event.latitude, event.longitude, 1e3 * event.depth_km)

        self.faulted = bool(self.settings.fault.model_fields_set or self.predicts)
        self.segment_tables: list[SegmentTable] = []
        if self.faulted or not faultless:
            self.fault, self.segment_tables = read_fault(
                self.settings, self.hypocenter, self._files
            )
        self.model = self.read_model(self.settings.model.file)
        if not (faultless or self.settings.waveforms or self.has_geodesy or self.predicts):
            raise InputError(
                f"{path}: there are no data: add [[waveforms]], or [[gnss]] or the like"
            )

    # What the project is for.

    @property
    def has_geodesy(self) -> bool:
        """Whether there are geodetic data of any kind."""
        settings = self.settings
        return bool(settings.gnss or settings.insar or settings.line_lengths or settings.angles)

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

    @property
    def command_tables(self) -> set[str]:
        """The names of the file's tables that are a single command's own."""
        return self.settings.model_fields_set - set(common.Settings.model_fields)

    def table(self, name: str, kind: type[SomeTable]) -> SomeTable | None:
        """Return a command's own table, if the file has it. The project's schema must know it."""
        found = getattr(self.settings, name)
        assert found is None or isinstance(found, kind)
        return found

    # Its files.

    def file(self, name: str) -> Path:
        """Return the path of an input, which must exist."""
        return self._files.use(name)

    def note(self, *notes: str) -> None:
        """Keep notes for the result's warnings, each once."""
        self._files.note(*notes)

    def slip_file(self, name: str, windows: int = 1) -> Path:
        """Return a table of slip; or, of a result folder, the one for so many time windows."""
        if (self.folder / name).is_dir():
            name += "/slip.csv" if windows == 1 else "/windows.csv"
        return self.file(name)

    def rupture_file(self, name: str | None, surely: bool = False) -> RuptureModel | None:
        """Read the model in a file if that is, or is `surely`, in another program's format."""
        return self._files.rupture_model(name, surely)

    def read_model(self, name: str) -> LayeredModel:
        """Read a velocity model. For the file of [model], its format and its own layers count."""
        table = self.settings.model
        is_main = name == table.file
        if is_main and (listed := listed_layers(self.path, table)):
            return listed
        model, notes = model_and_notes(self.file(name), table.format if is_main else None)
        self.note(*notes)
        return model

    def greens(self) -> Greens:
        """Return the tolerance of [greens], with the libraries that it names opened."""
        table = self.settings.greens
        paths = [self.folder / name for name in table.store]
        self.inputs.extend(paths)
        libraries = [Library(path, max_error=table.max_interpolation_error) for path in paths]
        return Greens(table.tolerance, libraries)

    # Its rupture.

    @cached_property
    def _speeds(self) -> Speeds:
        return speeds_of(self.settings.rupture, self.fault, self.segment_tables, self._files)

    @property
    def velocities(self) -> list[float]:
        """The rupture velocities to try, in m/s."""
        return self._speeds.velocities

    @cached_property
    def rupture(self) -> Rupture:
        """The rupture at the first of the velocities; untimed, if nothing needs or gives times."""
        if not (self.settings.waveforms or self.settings.rupture.model_fields_set):
            return UNTIMED
        return self.rupture_with(self.velocities[0], None)

    @property
    def slowest_rupture(self) -> Rupture:
        """The rupture at the lowest of the velocities."""
        return replace(self.rupture, velocity=min(self.velocities))

    def first_guess(self, period: float) -> Rupture:
        """Return the rupture from which a search starts, for the shortest period in s.

        What [rupture] leaves out is chosen to suit that period and the layers.
        """
        table = self.settings.rupture
        guess = usual_rupture(self.model, self.hypocenter, period)
        speeds = table.velocity_km_s or table.velocity_field
        velocity = float(np.median(self.velocities)) if speeds else guess.velocity
        has_pulse = table.rise_time_s or table.samples or "slip_rate" in table.model_fields_set
        rupture = self.rupture_with(velocity, None if has_pulse else guess.slip_rate)
        if has_pulse or "windows" in table.model_fields_set:
            return rupture
        return replace(rupture, windows=guess.windows)

    def rupture_with(self, velocity: float, pulse: SlipRate | None) -> Rupture:
        """Return the rupture at a velocity in m/s. `pulse` serves if the project has none."""
        table = self.settings.rupture
        speed_factor = self._speeds.factors if table.velocity_field else None
        with place(f"{self.path}: [rupture]"):
            return rupture_of(table, self.segment_tables, velocity, speed_factor, pulse)

    # Its records. An `index` counts the groups of [[waveforms]] from 0, and `where` is a table's
    # place, for messages.

    def group_place(self, index: int) -> str:
        """Return how a message about a group starts."""
        return f"{self.path}: [[waveforms]] {index + 1}"

    def processing(self, index: int) -> Processing:
        """Return a group's processing. If its window follows a phase, this reads its records."""
        table = self.settings.waveforms[index]
        with place(self.group_place(index)):
            processing = waveform_table.processing_of(table)
        return processing if table.window_s else self.waveforms(index).processing

    def group_model(self, index: int) -> LayeredModel | None:
        """Read a group's own velocity model, if it has one."""
        name = self.settings.waveforms[index].model
        return self.read_model(name) if name else None

    def stations(self, index: int) -> list[Station]:
        """Read the chosen stations of a group that has no records."""
        table = self.settings.waveforms[index]
        return waveform_table.chosen_stations(table, self._files, self.group_place(index))

    def waveforms(self, index: int) -> Waveforms:
        """Read the records of one group."""
        return self.read_waveforms(
            self.settings.waveforms[index],
            origin=self.settings.event.origin_time,
            start=self.fault.hypocenter if self.faulted else self.hypocenter,
            where=self.group_place(index),
        )

    def read_waveforms(
        self, table: common.Waveforms, origin: datetime, start: Hypocenter, where: str
    ) -> Waveforms:
        """Read the records that a table names, of the earthquake with this origin and start."""
        return waveform_table.read_group(
            table,
            self._files,
            origin=origin,
            hypocenter=start,
            default_model=self.model,
            read_model=self.read_model,
            where=where,
        )

    def records(
        self,
        table: RecordTable,
        files: list[str],
        responses: list[str],
        scale: float,
        origin: datetime,
        where: str,
        counts: bool = False,
    ) -> list[Record]:
        """Read records at the table's stations. With `counts`, responses are not removed."""
        return waveform_table.read_records(
            self._files,
            patterns=files,
            responses=responses,
            stations=table.stations,
            scale=scale,
            origin=origin,
            where=where,
            counts=counts,
        )

    def other_records(self, table: RecordTable, own: Recorded, where: str) -> list[Record]:
        """Read the records of another earthquake, as the table's are read."""
        return waveform_table.read_other_records(table, own, self._files, where)

    def small_event(self, table: common.Waveforms, where: str) -> SmallEvent | None:
        """Read what a group has in place of Green's functions. It shares the group's defaults."""
        return waveform_table.read_small_event(table, self._files, where)
