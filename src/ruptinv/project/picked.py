"""Records and picks, for the tables that name them outside [[waveforms]]."""

from collections.abc import Sequence
from datetime import datetime

from ruptcore.internal.checks import InputError, place, suggestion
from ruptinv.data.records import Record, aliases_of
from ruptinv.formats.egf_csv import read_picks
from ruptinv.project.load import Project
from ruptinv.project.schema.egf import Reading


def picked_records(
    project: Project, table: Reading, origin: datetime, where: str, counts: bool = False
) -> list[Record]:
    """Without those that are excluded. With `counts`, responses are attached and not removed."""
    records = project.records(
        table, table.files, table.responses, table.scale, origin, where, counts
    )
    known = {alias for record in records for alias in aliases_of(record)}
    with place(where):
        if not records:
            raise InputError("files is missing: name the records")
        for name in sorted({*table.exclude} - known):
            raise InputError(
                f"exclude names {name!r}, which matches no record{suggestion(name, known)}: "
                f"correct it"
            )
    return [record for record in records if not {*aliases_of(record)} & {*table.exclude}]


def picks_of(
    project: Project, table: Reading, origin: datetime, records: Sequence[Record]
) -> dict[tuple[str, str], float]:
    if not table.picks:
        return {}
    picks = read_picks(
        path := project.file(table.picks), origin, max([0, *(r.end for r in records)])
    )
    if not picks:
        project.note(
            f"{path} has no pick just after {origin:%Y-%m-%d %H:%M:%S}, so the model's times are "
            f"used"
        )
    return picks
