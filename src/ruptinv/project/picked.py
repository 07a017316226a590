"""Records and picks, for the tables that name them outside [[waveforms]]."""

from collections.abc import Sequence
from datetime import datetime

from ruptcore.internal.checks import InputError, place, suggestion
from ruptinv.data.records import Record, aliases_of
from ruptinv.formats.egf_csv import read_picks
from ruptinv.project.load import Project
from ruptinv.project.schema.reading import Reading


def picked_records(
    project: Project, table: Reading, origin: datetime, where: str, counts: bool = False
) -> list[Record]:
    """Read the records that a table names, without those that it excludes.

    `where` is the table's place, for messages. With `counts`, responses are attached and not
    removed.
    """
    records = project.records(
        table, table.files, table.responses, table.scale, origin, where, counts
    )
    excluded = set(table.exclude)
    known = {alias for record in records for alias in aliases_of(record)}
    with place(where):
        if not records:
            raise InputError("files is missing: name the records")
        if unknown := excluded - known:
            name = min(unknown)
            raise InputError(
                f"exclude names {name!r}, which matches no record{suggestion(name, known)}: "
                "correct it"
            )
    return [record for record in records if excluded.isdisjoint(aliases_of(record))]


def picks_of(
    project: Project, table: Reading, origin: datetime, records: Sequence[Record]
) -> dict[tuple[str, str], float]:
    """Read the picks that fall within the records, in s after `origin`, by station and phase."""
    if not table.picks:
        return {}
    path = project.file(table.picks)
    latest = max([0, *(record.end for record in records)])
    picks = read_picks(path, origin, latest)
    if not picks:
        project.note(
            f"{path} has no pick just after {origin:%Y-%m-%d %H:%M:%S}, so the model's times are "
            "used"
        )
    return picks
