"""What the command `init` does: from an event and a folder of records to a project file."""

import tempfile
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from ruptcore import InputError
from ruptcore.internal.parallel import Stages, silent
from ruptinv.jobs.init.draft import Draft
from ruptinv.jobs.init.folder import Contents, folder_contents, has_responses
from ruptinv.jobs.init.request import Request, event_and_fault
from ruptinv.jobs.init.trial import Trial, first_trial
from ruptinv.notices import Notice

_GENERIC_CRUST = "generic_crust.csv"
_FAIR_FIT = 20.0  # per cent, which the better plane should explain before any search


def run_init(request: Request, threads: int | None = None, progress: Stages = silent) -> list[str]:
    """Write the project file, and return lines to print."""
    output = request.output
    crust = (files(__package__) / _GENERIC_CRUST).read_bytes()
    crust_path = output.with_name(_GENERIC_CRUST)
    if output.exists():
        raise _would_be_lost(output)
    if not request.model and crust_path.exists() and crust_path.read_bytes() != crust:
        raise _would_be_lost(crust_path)

    event, fault = event_and_fault(request)
    contents = Contents(None)
    if request.records:
        contents = folder_contents(request.records, request.stations)
        contents.responses += filter(has_responses, request.responses)
    named = request.event, request.model, request.fault, crust_path, *request.gnss, *request.insar
    known = {path.resolve() for path in named if path}
    contents.others = [path for path in contents.others if path.resolve() not in known]
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (scratch / _GENERIC_CRUST).write_bytes(crust)
        draft = Draft(request, event, fault, contents, request.model or scratch / _GENERIC_CRUST)
        trial = first_trial(draft, scratch, threads, progress)

    if not request.model:
        crust_path.write_bytes(crust)
    text = draft.text(trial.planes, model=None if request.model else _GENERIC_CRUST)
    output.write_text(text, encoding="utf-8")
    doubts = [Notice("draft_doubtful", doubt) for doubt in _doubts(trial)]
    return [*_findings(trial), *doubts, *_if_poorly_explained(trial)]


def _would_be_lost(path: Path) -> InputError:
    return InputError(f"{path} exists and would be lost: move it, or give another --output")


def _findings(trial: Trial) -> Iterator[str]:
    """Lines that say what was chosen."""
    draft = trial.draft
    event = draft.event
    yield f"{'Event':14}{event.origin_time:%Y-%m-%d %H:%M:%S} UTC, Mw {event.magnitude:.1f}"
    labels = ["Given fault"] if draft.fault else ["Chosen plane", "Other plane"]
    for label, (plane, fit) in zip(labels, trial.planes, strict=True):
        angles = f"{plane.strike:g}/{plane.dip:g}/{plane.rake:g}"
        yield f"{label:14}{angles} explains {fit:.0f} % before the search"
    for group in draft.groups:
        low, high = draft.band(group).corners
        yield f"{'Band':14}{low:g} to {high:g} Hz, for the records of {group.quantity}"
    yield f"{'Project':14}{draft.request.output}"


def _if_poorly_explained(trial: Trial) -> list[Notice]:
    if trial.planes[0].explained >= _FAIR_FIT:
        return []
    text = (
        "little of the data is explained at first sight: check the origin time, the model, and any "
        "filter that the records already carry"
    )
    return [Notice("poor_first_fit", text)]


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
    for group, carried in draft.filters.items():
        if not carried.was_given and group in draft.groups:
            kind = "a causal" if carried.is_causal else "a"
            yield (
                f"the records of {group.quantity} seem to carry {kind} high-pass at about "
                f"{carried.low:g} Hz: if you know their filter, give --prefilter"
            )
    for group in draft.dropped:
        yield f"no record of {group.quantity} can be used"
