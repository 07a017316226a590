"""From [fault] to a fault: by its own segments and traces, or by a rupture model's file."""

from dataclasses import replace

from ruptcore.internal.checks import InputError, place
from ruptinv.project.faults import described
from ruptinv.project.input_files import InputFiles
from ruptinv.project.schema import Segment, Settings, Trace
from ruptinv.source.fault import Fault, Hypocenter

SegmentTable = Segment | Trace


def read_fault(
    settings: Settings, hypocenter: Hypocenter, files: InputFiles
) -> tuple[Fault, list[SegmentTable]]:
    """Return a project's fault, and each segment's table. A fault from a file has no tables."""
    table = settings.fault
    where = f"{files.project_file}: [fault]"
    if (table.segment or table.trace) and (table.file or table.subfault_km):
        raise InputError(f"{where}: segments and traces replace file and subfault_km: remove one")
    own = list(described(files.project_file, table, hypocenter, files.use))
    if not own:
        return _from_file(settings, hypocenter, files, where), []
    with place(files.project_file):
        fault = Fault([segment for segment, _ in own], hypocenter)
    return fault, [segment_table for _, segment_table in own]


def _from_file(settings: Settings, hypocenter: Hypocenter, files: InputFiles, where: str) -> Fault:
    """Return the fault of the file that [fault] names; or else that of the slip of [forward]."""
    table = settings.fault
    given = files.rupture_model(table.file or settings.forward.slip, surely=bool(table.file))
    if not given:
        raise InputError(f"{where} is missing: add [[fault.segment]], or a rupture model's file")
    if not table.file:
        return given.fault

    segments = list(given.fault.segments)
    if table.subfault_km:
        sizes = 1e3 * table.subfault_km[0], 1e3 * table.subfault_km[-1]
        with place(where):
            segments = [replace(segment, subfault=sizes) for segment in segments]
    theirs = given.fault.hypocenter
    position = f"{theirs.latitude:.4f}, {theirs.longitude:.4f}, {theirs.depth / 1e3:.2f} km"
    with place(f"{where}, whose own hypocentre is at {position}"):
        return Fault(segments, hypocenter)
