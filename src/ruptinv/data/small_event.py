"""A small earthquake whose records stand in for Green's functions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ruptcore.internal.checks import Floats, InputError, geographic, one_of, within
from ruptinv.data.processing import DERIVATIVES
from ruptinv.data.quality import impossible_size
from ruptinv.data.records import Record, Station


@dataclass(frozen=True, eq=False)
class SmallEvent:
    """It must share the fault's mechanism, and be brief beside the shortest period.

    Args:
        records: unfiltered, with times after its own origin.
        latitude, longitude, depth, moment: its hypocentre, and N m.
        quantity: what the records hold, if they do not say; by default what the mainshock's do.
        phase_velocity: in m/s, at which the waves of interest sweep along the ground. By default
            delays are those of the first S wave in the layers.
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


def _fault(record: Record, end: float) -> str:
    """Why a record cannot serve as a Green's function up to `end`, or nothing."""
    if record.handling.problem:
        return f"{record.name}: {record.handling.problem}"
    if not record.timed:
        return f"{record.name} has no absolute time: give one"
    if record.end < end:
        return f"{record.name} ends at {record.end:.1f} s: end the window sooner"
    if not np.isfinite(record.values).all() or not np.ptp(record.values):
        return f"{record.name} has a gap, or is dead: repair it"
    fault = impossible_size(record.values)
    return fault and f"{record.name}: {fault}"


def usable_records(event: SmallEvent, station: Station, needed: Floats, end: float) -> list[Record]:
    """Its sound records at a station, which must give the `needed` directions until `end`.

    `needed` holds unit vectors (up, north, east) as rows, and `end` is in s.
    """
    named = [r for r in event.records if r.station.code == station.code and r.axis]
    records = [r for r in named if r.station.network == station.network] or named
    faults = {record: _fault(record, end) for record in records}
    sound = [record for record in records if not faults[record]]
    axes = np.reshape([record.axis for record in sound], (-1, 3))
    if sound and np.abs(needed @ np.linalg.pinv(axes) @ axes - needed).max() <= 0.02:
        return sound
    missing = "a component is not recorded: add it"
    raise InputError(next(filter(None, faults.values()), missing))
