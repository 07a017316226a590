"""A small earthquake whose records stand in for Green's functions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ruptcore._checks import InputError, geographic, one_of, within
from ruptinv.data.processing import DERIVATIVES
from ruptinv.data.records import Record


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
