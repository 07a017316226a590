"""The project file that `init` writes, while it is being tried and changed."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2

from ruptinv.formats.events import Event, Plane
from ruptinv.formats.layers import model_and_notes
from ruptinv.jobs.init.design import Rectangle, first_design
from ruptinv.jobs.init.folder import Contents, file_patterns
from ruptinv.jobs.init.groups import Group, grouped
from ruptinv.project.load import Project


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command's arguments. `delay` is in s."""

    event: Path
    records: Path
    output: Path
    model: Path | None = None
    stations: Path | None = None
    quantity: str | None = None
    select: str | None = None
    mechanism: Plane | None = None
    magnitude: float | None = None
    delay: float = 0.0


class Draft:
    """A project in the making, from which trials exclude the records that they cannot use.

    Parameters
    ----------
    request : Request
        The command's arguments.
    event : Event
        With a magnitude and both nodal planes.
    contents : Contents
        The files in the folder of records.
    model : Path
        The velocity model's file.
    raised_band : bool
        As for `first_design`.

    Attributes
    ----------
    groups, dropped : list of Group
        The [[waveforms]] tables, and those that were left out for want of a usable record.
    notes : list of str
        Warnings about the records.
    design : Design
        The sizes, band and timing.
    """

    def __init__(
        self, request: Request, event: Event, contents: Contents, model: Path, *, raised_band: bool
    ) -> None:
        self.request = request
        self.event = event
        self.contents = contents
        self._model = model
        self._home = request.output.resolve().parent
        self.groups, self.notes = grouped(contents, event.origin_time, request.quantity)
        self._first_groups = list(self.groups)
        layers, _ = model_and_notes(model)
        records = [record for group in self.groups for record in group.records]
        self.design = first_design(event, layers, records, request.delay, raised_band=raised_band)
        for group in self.groups:
            for record in group.records:
                if record.station in self.design.too_far:
                    group.exclude[record.station.name] = "too far for flat layers"

    @property
    def dropped(self) -> list[Group]:
        return [group for group in self._first_groups if group not in self.groups]

    def _relative(self, path: Path) -> str:
        """A path as the project file names it."""
        return Path(os.path.relpath(path.resolve(), self._home)).as_posix()

    def text(
        self, planes: Sequence[tuple[Rectangle, float | None]], model: str | None = None
    ) -> str:
        """Return the project file.

        Each of `planes` comes with its variance reduction in per cent, if it has been tried. The
        first is the fault, and any other is left in comments. `model` replaces the model's name.
        """
        environment = jinja2.Environment(
            undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
        )
        environment.filters["toml"] = _toml_string
        template = (files(__package__) / "project.toml.jinja").read_text(encoding="utf-8")
        contents = self.contents
        groups = [
            {
                "files": file_patterns(group.files, self._relative),
                "quantity": group.quantity,
                "untimed": not all(record.timed for record in group.records),
                "exclude": group.exclude,
            }
            for group in self.groups
        ]
        return environment.from_string(template).render(
            event=self.event,
            design=self.design,
            planes=planes,
            groups=groups,
            model=model or self._relative(self._model),
            generic=self.request.model is None,
            stations=self._relative(contents.stations) if contents.stations else None,
            responses=file_patterns(set(contents.responses), self._relative),
            delay=self.request.delay,
        )

    def project(self, plane: Rectangle, scratch: Path) -> Project:
        """Write the draft for one plane into the folder `scratch`, and load it as any project."""
        path = scratch / self.request.output.name
        path.write_text(self.text([(plane, None)]), encoding="utf-8")
        return Project(path, self._home)


def _toml_string(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    escaped = printable.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
