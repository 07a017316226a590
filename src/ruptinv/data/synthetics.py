"""Computed seismograms."""

from dataclasses import dataclass

from ruptcore.internal.checks import Floats
from ruptinv.data.records import DIRECTIONS, Record, Station


@dataclass(frozen=True, eq=False)
class Synthetics:
    """Filtered ground motion at some stations, as `forward` returns it.

    Attributes
    ----------
    stations : tuple of Station
        Where it was computed.
    quantity : str
        "displacement", "velocity" or "acceleration".
    dt : float
        The sampling interval in s.
    time : ndarray, shape (sample,)
        In s after the origin time.
    traces : ndarray, shape (station, 3, sample)
        The motion up, north and east, in SI units of `quantity`.
    """

    stations: tuple[Station, ...]
    quantity: str
    dt: float
    time: Floats
    traces: Floats

    def records(self) -> list[Record]:
        """Make records of the traces, to write or to invert.

        Returns
        -------
        list of Record
            The channels BXZ, BXN and BXE of each station in turn.
        """
        start = float(self.time[0])
        return [
            Record(station, f"BX{component}", values, self.dt, start, quantity=self.quantity)
            for station, motion in zip(self.stations, self.traces, strict=True)
            for component, values in zip(DIRECTIONS, motion, strict=True)
        ]
