"""Sorting the records of a folder into the tables of a project, by what they hold."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ruptcore import InputError
from ruptcore.internal.checks import one_of
from ruptinv.data.notes import merged
from ruptinv.data.processing import DERIVATIVES
from ruptinv.data.records import Record, aliases_of
from ruptinv.formats.records import records_and_notes
from ruptinv.formats.records.completing import as_labelled
from ruptinv.formats.stations_csv import is_inventory, stations_at
from ruptinv.jobs.init.folder import Contents

_GNSS_CHANNEL = re.compile("L[XY][ZNEU]")  # once a second, and from no seismometer
_UNKNOWN_QUANTITY = (
    "nothing says what it holds: add its response to the folder, or give --quantity if it is in "
    "SI units"
)


@dataclass(eq=False)
class Group:
    """The records of one table, and the reasons for which some are excluded.

    `quantity` is what those hold that have no response and do not say.
    """

    quantity: str
    records: list[Record] = field(default_factory=list)
    exclude: dict[str, str] = field(default_factory=dict)

    @property
    def files(self) -> set[Path]:
        """Every file that holds a piece of its records."""
        return {Path(name) for record in self.records for name in record.handling.provenance.files}

    @property
    def usable(self) -> list[Record]:
        """Those that are in SI units and not excluded; or all, if none is."""
        kept = [
            record
            for record in self.records
            if not record.handling.problem and self.exclude.keys().isdisjoint(aliases_of(record))
        ]
        return kept or self.records

    def seed_name(self, name: str) -> str:
        """The name that picks this trace alone, whatever the station's other sensors are."""
        return next(aliases_of(record)[0] for record in self.records if record.name == name)


def is_named_as_gnss(records: list[Record]) -> bool:
    """Return whether every channel has a name that is kept for GNSS."""
    return all(_GNSS_CHANNEL.fullmatch(record.channel) for record in records)


def _sharing_files(records: list[Record]) -> list[list[Record]]:
    """The records in sets that have no file in common, since a table reads a file whole."""
    sets: list[tuple[set[str], list[Record]]] = []
    for record in records:
        files = set(record.handling.provenance.files)
        own = [record]
        overlapping = [(names, members) for names, members in sets if names & files]
        for names, members in overlapping:
            sets.remove((names, members))
            files = files | names
            own = members + own
        sets.append((files, own))
    return [own for _, own in sets]


def _quantity(records: list[Record], given: str | None) -> tuple[str | None, list[str]]:
    """The quantity for a table of these records, or None if it is unknown; and what was assumed."""
    unstated = [record for record in records if not (record.quantity or record.handling.problem)]
    if not unstated:
        return next((record.quantity for record in records if record.quantity), None), []
    if given:
        return given, []
    labelled = as_labelled(unstated[0])
    if labelled.quantity:
        return labelled.quantity, list(labelled.notes)
    if is_named_as_gnss(unstated):
        doubt = "it is named as GNSS is, so it is taken for displacement in m: else give --quantity"
        return "displacement", [f"{record.name}: {doubt}" for record in unstated]
    return None, []


def grouped(
    contents: Contents, origin: datetime, given: str | None
) -> tuple[list[Group], list[str]]:
    """Return the folder's records by quantity, and warnings about them. `given` is --quantity."""
    if given:
        one_of("--quantity", given, DERIVATIVES)
    table = contents.stations
    records, notes = records_and_notes(
        contents.records,
        origin,
        stations_at(table, origin) if table else None,
        responses=contents.responses,
        inventory=table if table and is_inventory(table) else None,
    )
    notes += [note for record in records if not record.handling.problem for note in record.notes]
    groups: dict[str, Group] = {}
    unknown: list[Record] = []
    for own in _sharing_files(records):
        quantity, assumed = _quantity(own, given)
        notes += assumed
        if quantity:
            groups.setdefault(quantity, Group(quantity)).records.extend(own)
        else:
            unknown += own
    if not groups:
        problem = unknown[0].handling.problem or _UNKNOWN_QUANTITY
        raise InputError(f"{unknown[0].source}: {problem}")
    # They stay in a table, excluded, so that the project shows what became of them.
    first = next(iter(groups.values()))
    first.records += unknown
    for record in unknown:
        if not record.quantity:
            seed_name = aliases_of(record)[0]
            first.exclude[seed_name] = record.handling.problem or _UNKNOWN_QUANTITY
    if not any(record.station.located for record in records):
        raise InputError(
            f"{Path(records[0].source).parent}: no record has coordinates: give --stations"
        )
    return list(groups.values()), merged(notes)
