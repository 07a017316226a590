"""A small earthquake whose records stand in for Green's functions."""

from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ruptcore.internal.checks import Floats, InputError, geographic, one_of, within
from ruptinv.data.notes import coded, merged, reworded
from ruptinv.data.processing import DERIVATIVES
from ruptinv.data.quality import impossible_size
from ruptinv.data.records import Record, Station

_MISSING_SHARE = 0.02  # of a unit vector, that may lie outside the directions recorded


@dataclass(frozen=True, eq=False)
class SmallEvent:
    """A small earthquake whose records take the place of computed Green's functions.

    It must share the fault's mechanism, and be brief beside the shortest period.

    Parameters
    ----------
    records : sequence of Record
        Unfiltered, with times after its own origin.
    latitude, longitude : float
        Its epicentre, in degrees.
    depth : float
        That of its hypocentre, in m.
    moment : float
        Its seismic moment in N m.
    quantity : str, optional
        What the records hold, if they do not say; by default what the mainshock's do.
    phase_velocity : float, optional
        The speed in m/s at which the waves of interest sweep along the ground. By default delays
        are those of the first S wave in the layers.
    """

    records: Sequence[Record]
    _: KW_ONLY
    latitude: float
    longitude: float
    depth: float
    moment: float
    quantity: str | None = None
    phase_velocity: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "records", tuple(self.records))
        if not self.records:
            raise InputError("the small event has no records: give some")
        geographic(self.latitude, self.longitude)
        within("the small event's depth", self.depth, 0, 800e3, "m")
        within("the small event's moment", self.moment, 1e3, 1e22, "N m")
        if self.quantity:
            one_of("quantity", self.quantity, DERIVATIVES)
        if self.phase_velocity is not None:
            within("phase_velocity", self.phase_velocity, 100, 1e6, "m/s")


def _flaw(record: Record, end: float) -> str:
    """Return why a record cannot serve as a Green's function up to `end`, or nothing."""
    if record.handling.problem:
        return f"{record.name}: {record.handling.problem}"
    if not record.timed:
        return f"{record.name} has no absolute time: give one"
    if record.end < end:
        return f"{record.name} ends at {record.end:.1f} s: end the window sooner"
    if not np.isfinite(record.values).all() or not np.ptp(record.values):
        return f"{record.name} has a gap, or is dead: repair it"
    if size := impossible_size(record.values):
        return f"{record.name}: {size}"
    return ""


def usable_records(event: SmallEvent, station: Station, needed: Floats, end: float) -> list[Record]:
    """Return its sound records at a station, which must give the `needed` directions until `end`.

    `needed` holds unit vectors (up, north, east) as rows, and `end` is in s.
    """
    same_code = [
        record for record in event.records if record.station.code == station.code and record.axis
    ]
    same_network = [record for record in same_code if record.station.network == station.network]
    records = same_network or same_code
    flaws = {record: _flaw(record, end) for record in records}
    if sound := [record for record in records if not flaws[record]]:
        axes = np.reshape([record.axis for record in sound], (-1, 3))
        recorded_part = needed @ np.linalg.pinv(axes) @ axes
        if np.abs(recorded_part - needed).max() <= _MISSING_SHARE:
            return sound
    reasons = [flaw for flaw in flaws.values() if flaw]
    raise InputError(reasons[0] if reasons else "a component is not recorded: add it")


def notes_at(event: SmallEvent, station_codes: Collection[str]) -> list[str]:
    """Return the notes on its records at these stations, as warnings."""
    records = [record for record in event.records if record.station.code in station_codes]
    notes = merged(coded(note) for record in records for note in record.notes)
    return [reworded(note, f"of the small event, {note}") for note in notes]
