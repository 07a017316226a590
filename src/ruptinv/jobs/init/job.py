"""What the command `init` does: from an event and a folder of records to a project file."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from ruptcore import InputError
from ruptcore.internal.checks import place, within
from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.events import Event, both_planes, read_event
from ruptinv.jobs.init.draft import Draft, Request
from ruptinv.jobs.init.folder import Contents, folder_contents
from ruptinv.jobs.init.trial import Trial, try_both_planes
from ruptinv.notices import Notice

_GENERIC_CRUST = "generic_crust.csv"
_FAIR_FIT = 40.0  # per cent of variance reduction, under which a higher band is tried
_CLEAR_GAIN = 10.0  # points of variance reduction, which the higher band must add to be taken
_CLEAR_LEAD = 0.1  # of its own misfit, by which one plane must beat the other to be told from it


def run_init(request: Request, threads: int | None = None, progress: Stages = silent) -> list[str]:
    """Write the project file, and return lines to print."""
    output = request.output
    crust = (files(__package__) / _GENERIC_CRUST).read_bytes()
    crust_path = output.with_name(_GENERIC_CRUST)
    if output.exists():
        raise _would_be_lost(output)
    if not request.model and crust_path.exists() and crust_path.read_bytes() != crust:
        raise _would_be_lost(crust_path)
    within("the delay", request.delay, 0, 600, "s")

    event = _event(request)
    contents = folder_contents(request.records, request.stations)
    known = {path.resolve() for path in (request.event, request.model, crust_path) if path}
    contents.others = [path for path in contents.others if path.resolve() not in known]
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (scratch / _GENERIC_CRUST).write_bytes(crust)
        trial = _best_trial(request, event, contents, scratch, threads, progress)

    if not request.model:
        crust_path.write_bytes(crust)
    text = trial.draft.text(
        [trial.chosen, trial.other], model=None if request.model else _GENERIC_CRUST
    )
    output.write_text(text, encoding="utf-8")
    return [*_findings(trial), *(Notice("draft_doubtful", doubt) for doubt in _doubts(trial))]


def _would_be_lost(path: Path) -> InputError:
    return InputError(f"{path} exists and would be lost: move it, or give another --output")


def _event(request: Request) -> Event:
    """The event of the file, with any mechanism and magnitude from the command line."""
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


def _best_trial(
    request: Request,
    event: Event,
    contents: Contents,
    scratch: Path,
    threads: int | None,
    progress: Stages,
) -> Trial:
    """Try the usual band, and a raised one if that fits poorly."""

    def tried(*, raised_band: bool) -> Trial:
        model = request.model or scratch / _GENERIC_CRUST
        draft = Draft(request, event, contents, model, raised_band=raised_band)
        return try_both_planes(draft, scratch, threads, progress)

    usual = tried(raised_band=False)
    if usual.chosen.variance_reduction >= _FAIR_FIT:
        return usual
    raised = tried(raised_band=True)
    if raised.chosen.variance_reduction > usual.chosen.variance_reduction + _CLEAR_GAIN:
        return raised
    return usual


def _findings(trial: Trial) -> Iterator[str]:
    """Lines that say what was chosen."""
    event = trial.draft.event
    yield f"{'Event':14}{event.origin_time:%Y-%m-%d %H:%M:%S} UTC, Mw {event.magnitude:.1f}"
    for label, (plane, fit) in (("Chosen plane", trial.chosen), ("Other plane", trial.other)):
        yield f"{label:14}{plane.strike:g}/{plane.dip:g}/{plane.rake:g} explains {fit:.0f} %"
    low, high = trial.draft.design.band
    yield f"{'Band':14}{low:g} to {high:g} Hz"
    yield f"{'Project':14}{trial.draft.request.output}: read it, then run ruptinv invert on it"


def _doubts(trial: Trial) -> Iterator[str]:
    """What the user should check before trusting the project."""
    draft = trial.draft
    for note in draft.event.notes:
        yield f"{draft.request.event}: {note}"
    yield from draft.notes
    for group in draft.groups:
        for name, reason in group.exclude.items():
            yield f"{name} is excluded: {reason}"
    if draft.contents.others:
        yield f"not used: {', '.join(map(str, draft.contents.others))}"
    if not draft.request.model:
        yield f"{_GENERIC_CRUST} is a made-up crust: give the region's own with --model"
    best = trial.chosen.variance_reduction
    if best - trial.other.variance_reduction < _CLEAR_LEAD * (100 - best):
        yield "the records hardly tell the planes apart: choose by aftershocks or geology"
    if best < _FAIR_FIT:
        yield (
            "neither plane fits well: check the origin time, delay_s, the model, and any filter "
            "that the records already carry"
        )
    for group in draft.dropped:
        yield f"no record of {group.quantity} can be used"
