"""What the command `init` does: from an event and a folder of records to a project file."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import place, within
from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.events import Event, Plane, both_planes, read_event
from ruptinv.formats.layers import model_and_notes
from ruptinv.jobs.forward.job import observe
from ruptinv.jobs.init.design import Design, Rectangle, design, rectangle, trimmed
from ruptinv.jobs.init.folder import Contents, patterns, sorted_out
from ruptinv.jobs.init.groups import grouped
from ruptinv.methods.slip.linear.inversion import invert
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.project.load import Project

_GENERIC = "generic_crust.csv"
_FAIR = 40.0  # per cent of variance reduction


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


def _event(request: Request) -> Event:
    event = read_event(request.event, request.select)
    planes = both_planes(request.mechanism) if request.mechanism else event.planes
    magnitude = request.magnitude or event.magnitude
    with place(request.event):
        if not planes:
            raise InputError("it has no mechanism: give --mechanism STRIKE DIP RAKE")
        if magnitude is None:
            raise InputError("it has no magnitude: give --magnitude")
        within("the magnitude", magnitude, 3, 9.6, "Mw")
    return replace(event, planes=planes, magnitude=magnitude)


class _Draft:
    """The project file, as it is tried and changed."""

    def __init__(
        self, request: Request, event: Event, contents: Contents, model: Path, raised: bool
    ) -> None:
        self.request, self.event, self.contents, self.model = request, event, contents, model
        self.groups, self.notes = grouped(contents, event.origin_time, request.quantity)
        self.home = request.output.resolve().parent
        self.layers: LayeredModel = model_and_notes(model)[0]
        records = [record for group in self.groups for record in group.records]
        self.design: Design = design(event, self.layers, records, request.delay, raised)
        for group in self.groups:
            far = (r.station for r in group.records if r.station in self.design.far)
            group.exclude |= dict.fromkeys((s.name for s in far), "too far for flat layers")

    def _relative(self, path: Path) -> str:
        return Path(os.path.relpath(path.resolve(), self.home)).as_posix()

    def text(
        self, planes: Sequence[tuple[Rectangle, float | None]], model: str | None = None
    ) -> str:
        environment = jinja2.Environment(
            undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
        )
        environment.filters["toml"] = _quoted
        template = (files(__package__) / "project.toml.jinja").read_text(encoding="utf-8")
        contents = self.contents
        groups = [
            {
                **vars(group),
                "files": patterns(group.files, self._relative),
                "untimed": not all(record.timed for record in group.records),
            }
            for group in self.groups
        ]
        return environment.from_string(template).render(
            event=self.event,
            design=self.design,
            planes=planes,
            groups=groups,
            model=model or self._relative(self.model),
            generic=self.request.model is None,
            stations=contents.stations and self._relative(contents.stations),
            responses=patterns({*contents.responses}, self._relative),
            delay=self.request.delay,
        )

    def project(self, plane: Rectangle, scratch: Path) -> Project:
        (path := scratch / self.request.output.name).write_text(
            self.text([(plane, None)]), encoding="utf-8"
        )
        return Project(path, self.home)


def _quoted(text: str) -> str:
    plain = "".join(c if c.isprintable() else " " for c in text)
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _tried(
    draft: _Draft, plane: Rectangle, scratch: Path, threads: int | None
) -> tuple[Rectangle, float]:
    """A quick inversion on a fault that leaves room either way; and the part that it needs."""
    observations = observe(project := draft.project(plane, scratch), threads)
    for group, prepared in zip(draft.groups, observations.prepared, strict=True):
        used = {verdict.name for verdict in prepared.verdicts if verdict.used}
        for verdict in prepared.verdicts:
            if verdict.fatal and verdict.name not in used:  # a twin can share its name
                group.exclude[group.seed_name(verdict.name)] = verdict.reason.rpartition(
                    ", or exclude"
                )[0]
    usable = [g for g, own in zip(draft.groups, observations.prepared, strict=True) if own.traces]
    if not usable:
        observations.require_usable()
    draft.groups = usable
    groups = observe(project := draft.project(plane, scratch), threads).groups
    result = invert(
        *(project.fault, project.model, groups, project.rupture, Regularisation(smoothing=1.0)),
        bootstrap=None,
        threads=threads,
    )
    return trimmed(
        plane, result.source.fault.grids(result.source.slip)[0]
    ), result.fit.variance_reduction


def _compared(
    draft: _Draft, scratch: Path, threads: int | None, progress: Stages
) -> list[tuple[Rectangle, float]]:
    planes = []
    for done, angles in enumerate(draft.event.planes):
        progress("Nodal planes", done / 2)
        try:
            planes.append(
                _tried(draft, rectangle(draft.event, draft.design, angles), scratch, threads)
            )
        except InputError as error:
            raise InputError(str(error).replace(f"{scratch}{os.sep}", "the draft of ")) from None
    return sorted(planes, key=lambda plane: -plane[1])


def run_init(request: Request, threads: int | None = None, progress: Stages = silent) -> list[str]:
    """Write the project file, and return lines to print."""
    output, crust = request.output, (files(__package__) / _GENERIC).read_bytes()
    beside = output.with_name(_GENERIC)
    if output.exists() or (not request.model and beside.exists() and beside.read_bytes() != crust):
        taken = output if output.exists() else beside
        raise InputError(f"{taken} exists and would be lost: move it, or give another --output")
    within("the delay", request.delay, 0, 600, "s")
    event, contents = _event(request), sorted_out(request.records, request.stations)
    known = {path.resolve() for path in (request.event, request.model, beside) if path}
    contents.others = [path for path in contents.others if path.resolve() not in known]
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        (scratch := Path(folder)).joinpath(_GENERIC).write_bytes(crust)
        tried = []
        for raised in (False, True):
            draft = _Draft(request, event, contents, request.model or scratch / _GENERIC, raised)
            tried.append((list(draft.groups), draft, _compared(draft, scratch, threads, progress)))
            if tried[-1][2][0][1] >= _FAIR:
                break
        before, draft, planes = tried[-1 if tried[-1][2][0][1] > tried[0][2][0][1] + 10 else 0]
    if not request.model:
        beside.write_bytes(crust)
    output.write_text(draft.text(planes, None if request.model else _GENERIC), encoding="utf-8")
    dropped = [group for group in before if group not in draft.groups]
    return [
        *_findings(draft, planes),
        *(f"Warning: no record of {g.quantity} can be used" for g in dropped),
    ]


def _findings(draft: _Draft, planes: Sequence[tuple[Rectangle, float]]) -> Iterator[str]:
    event, request, fits = draft.event, draft.request, np.array([fit for _, fit in planes])
    yield f"{'Event':14}{event.origin_time:%Y-%m-%d %H:%M:%S} UTC, Mw {event.magnitude:.1f}"
    for (plane, fit), word in zip(planes, ("Chosen plane", "Other plane"), strict=True):
        yield f"{word:14}{plane.strike:g}/{plane.dip:g}/{plane.rake:g} explains {fit:.0f} %"
    yield f"{'Band':14}{draft.design.band[0]:g} to {draft.design.band[1]:g} Hz"
    yield f"{'Project':14}{request.output}: read it, then run ruptinv invert on it"
    doubts = [f"{request.event}: {note}" for note in event.notes]
    doubts += draft.notes
    doubts += [
        f"{name} is excluded: {why}" for g in draft.groups for name, why in g.exclude.items()
    ]
    if draft.contents.others:
        doubts.append(f"not used: {', '.join(map(str, draft.contents.others))}")
    if not request.model:
        doubts.append(f"{_GENERIC} is a made-up crust: give the region's own with --model")
    if fits[0] - fits[1] < 0.1 * (100 - fits[0]):
        doubts.append("the records hardly tell the planes apart: choose by aftershocks or geology")
    if fits[0] < _FAIR:
        doubts.append(
            "neither plane fits well: check the origin time, delay_s, the model, and any filter "
            "that the records already carry"
        )
    yield from (f"Warning: {doubt}" for doubt in doubts)
