"""The arguments of `init`, and the files that they name apart from the records."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from ruptcore import InputError
from ruptcore.internal.checks import LARGEST_ANGLE, computable, place, vector, within
from ruptinv.data.processing import checked_prefilter
from ruptinv.formats.events import Event, Plane, both_planes, read_event
from ruptinv.formats.ruptures import read_rupture
from ruptinv.formats.text import read_text
from ruptinv.project import schema
from ruptinv.project.faults import described
from ruptinv.source.fault import Fault, Hypocenter, Segment


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command's arguments. `delay` is in s, and the corners of `prefilter` in Hz."""

    event: Path
    records: Path | None
    output: Path
    model: Path | None = None
    stations: Path | None = None
    responses: Sequence[Path] = ()  # beside those in the folder of records
    quantity: str | None = None
    select: str | None = None
    mechanism: Plane | None = None
    magnitude: float | None = None
    delay: float = 0.0
    gnss: Sequence[Path] = ()
    insar: Sequence[Path] = ()
    fault: Path | None = None
    prefilter: tuple[float, float] | None = None
    zero_phase: bool = False
    prefilter_poles: int = 4

    def __post_init__(self) -> None:
        if not (self.records or self.gnss or self.insar):
            raise InputError("there are no data: give a folder of records, --gnss or --insar")
        within("the delay", self.delay, 0, 600, "s")
        if self.mechanism is not None:
            if len(angles := vector("the mechanism", self.mechanism)) != 3:
                raise InputError(
                    f"the mechanism has {len(angles)} numbers: give strike, dip and rake"
                )
            for angle in angles.tolist():
                computable("an angle of --mechanism", angle, 0, LARGEST_ANGLE)
        if self.prefilter:
            checked_prefilter(self.prefilter)
        elif self.zero_phase:
            raise InputError("--zero-phase describes the filter of --prefilter: give that too")
        if self.fault and self.mechanism:
            raise InputError("--fault has its own angles: remove it or --mechanism")
        of_records = {
            "--stations": self.stations,
            "--quantity": self.quantity,
            "--prefilter": self.prefilter,
            "--delay-s": self.delay,
        }
        if not self.records and (given := [name for name, value in of_records.items() if value]):
            raise InputError(f"{given[0]} is for records: give their folder, or remove it")


def _segments_in(path: Path, hypocenter: Hypocenter) -> list[Segment]:
    """Those of the tables [[fault.segment]] and [[fault.trace]] in a TOML file."""
    with place(path):
        try:
            table = schema.Fault.model_validate(tomllib.loads(read_text(path)).get("fault", {}))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"it is not TOML ({error}): correct it") from None
        except ValidationError as error:
            first = error.errors()[0]
            key = " ".join(
                str(part + 1 if isinstance(part, int) else part) for part in first["loc"]
            )
            raise InputError(f"[fault] {key}: {first['msg'].lower()}: correct it") from None
        if not (table.segment or table.trace):
            raise InputError("it has no [[fault.segment]]: add one, as in a project file")
    return [segment for segment, _ in described(path, table, hypocenter, path.parent.joinpath)]


def event_and_fault(request: Request) -> tuple[Event, Fault | None]:
    """The event of the file, with any mechanism and magnitude from the command line; and the fault
    that was given, if any."""
    event = read_event(request.event, request.select)
    planes = both_planes(request.mechanism) if request.mechanism else event.planes
    fault = None
    if path := request.fault:
        is_toml = path.suffix == ".toml"
        segments = (
            _segments_in(path, event.hypocenter) if is_toml else read_rupture(path).fault.segments
        )
        with place(path):
            fault = Fault(segments, event.hypocenter)
        planes = both_planes((segments[0].strike, segments[0].dip, segments[0].rake))
    magnitude = request.magnitude or event.magnitude
    with place(request.event):
        if not planes:
            raise InputError("it has no mechanism: give --mechanism STRIKE DIP RAKE")
        if magnitude is None:
            raise InputError("it has no magnitude: give --magnitude")
        within("the magnitude", magnitude, 3, 9.6, "Mw")
    return replace(event, planes=planes, magnitude=magnitude), fault
