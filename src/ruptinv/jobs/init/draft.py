"""The project file that `init` writes, while it is being tried and changed."""

import os
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from ruptinv.formats.events import Event
from ruptinv.formats.layers import model_and_notes
from ruptinv.jobs.init.bands import Band, Prefilter, band_for, noticed_filter, two_figures
from ruptinv.jobs.init.design import Rectangle, first_design
from ruptinv.jobs.init.folder import Contents, file_patterns
from ruptinv.jobs.init.groups import Group, grouped
from ruptinv.jobs.init.request import Request
from ruptinv.jobs.outputs.solved import segment_tables
from ruptinv.methods.slip.search.probes import usual_rupture
from ruptinv.project.load import Project
from ruptinv.source.fault import Fault


class Draft:
    """A project in the making, from which trials exclude the records that they cannot use.

    Parameters
    ----------
    request : Request
        The command's arguments.
    event : Event
        With a magnitude and both nodal planes.
    fault : Fault or None
        If one was given.
    contents : Contents
        The files in the folder of records.
    model : Path
        The velocity model's file.

    Attributes
    ----------
    groups, dropped : list of Group
        The [[waveforms]] tables, and those that were left out for want of a usable record.
    filters : dict of Group to Prefilter
        For each group whose records carry one. A trial may replace it.
    notes : list of str
        Warnings about the records.
    design : Design
        The sizes, the top of the band and the window.
    """

    def __init__(
        self, request: Request, event: Event, fault: Fault | None, contents: Contents, model: Path
    ) -> None:
        self.request = request
        self.event = event
        self.fault = fault
        self.contents = contents
        self._model = model
        self._home = request.output.resolve().parent
        self.groups: list[Group] = []
        self.notes: list[str] = []
        if contents.records:
            self.groups, self.notes = grouped(contents, event.origin_time, request.quantity)
        self._first_groups = list(self.groups)
        self._layers, _ = model_and_notes(model)
        records = [record for group in self.groups for record in group.records]
        self.design = first_design(event, self._layers, records, request.delay)
        self.filters: dict[Group, Prefilter] = {}
        self._bands: dict[tuple[Group, Prefilter | None], Band] = {}
        for group in self.groups:
            for record in group.records:
                if record.station in self.design.too_far:
                    group.exclude[record.station.name] = "too far for flat layers"
            if request.prefilter:
                is_causal = not request.zero_phase
                self.filters[group] = Prefilter(
                    *request.prefilter, is_causal, poles=request.prefilter_poles
                )
            elif noticed := noticed_filter(group.usable, group.quantity):
                self.filters[group] = noticed

    @property
    def dropped(self) -> list[Group]:
        return [group for group in self._first_groups if group not in self.groups]

    def band(self, group: Group) -> Band:
        """Return how a group is processed."""
        key = group, self.filters.get(group)
        if key not in self._bands:
            design = self.design
            self._bands[key] = band_for(
                group.usable, group.quantity, key[1], design.top, design.window_end
            )
        return self._bands[key]

    def _relative(self, path: Path) -> str:
        """A path as the project file names it."""
        return Path(os.path.relpath(path.resolve(), self._home)).as_posix()

    def _timing(self) -> dict[str, float] | None:
        if not self.groups:
            return None
        period = 1 / max(self.band(group).corners[1] for group in self.groups)
        rupture = usual_rupture(self._layers, self.event.hypocenter, period)
        return {
            "delay": self.request.delay,
            "velocity": two_figures(rupture.velocity / 1e3),
            "rise_time": two_figures(rupture.slip_rate.duration),
            "windows": rupture.windows,
        }

    def text(
        self, planes: Sequence[tuple[Rectangle, float | None]], model: str | None = None
    ) -> str:
        """Return the project file.

        Each of `planes` comes with the per cent of the data that it explains, if it has been tried.
        The first is the fault, unless one was given, and any other is left in comments. `model`
        replaces the model's name.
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
                "band": self.band(group),
                "untimed": not all(record.timed for record in group.records),
                "exclude": group.exclude,
            }
            for group in self.groups
        ]
        return environment.from_string(template).render(
            event=self.event,
            design=self.design,
            given_fault=segment_tables(self.fault) if self.fault else "",
            planes=planes,
            groups=groups,
            gnss=list(map(self._relative, self.request.gnss)),
            insar=list(map(self._relative, self.request.insar)),
            model=model or self._relative(self._model),
            generic=self.request.model is None,
            stations=self._relative(contents.stations) if contents.stations else None,
            responses=file_patterns(set(contents.responses), self._relative),
            timing=self._timing(),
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
