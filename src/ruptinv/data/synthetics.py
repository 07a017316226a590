"""Computed seismograms."""

from dataclasses import dataclass

from ruptcore.internal.checks import Floats
from ruptinv.data.records import DIRECTIONS, Record, Station


@dataclass(frozen=True, eq=False)
class Synthetics:
    """Filtered ground motion: `traces` is (station, ZNE, sample), in SI units of `quantity`."""

    stations: tuple[Station, ...]
    quantity: str
    dt: float
    time: Floats
    traces: Floats

    def records(self) -> list[Record]:
        """The traces as records, to write or to invert."""
        start = float(self.time[0])
        return [
            Record(station, f"BX{component}", values, self.dt, start, quantity=self.quantity)
            for station, motion in zip(self.stations, self.traces, strict=True)
            for component, values in zip(DIRECTIONS, motion, strict=True)
        ]
