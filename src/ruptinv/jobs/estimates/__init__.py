"""The time and memory that a job will take, from its plan and counts of its operations."""

from collections.abc import Sequence
from dataclasses import dataclass

from ruptcore.internal.checks import (
    processor_count,
    readable_count,
    readable_time,
    require_memory,
    require_time,
)
from ruptinv.data.records import Record
from ruptinv.predict.synthesis import Synthesis

FLOPS = 2.5e10  # of one core, in double precision
SAC_SECONDS = 2e-3  # for writing the three files of a station
FILTERING_SECONDS = 3e-4  # for the three synthetic traces of a station
WINDOW_SECONDS = 5e-3  # for cutting and filtering one window of a record
ARRAY_BYTES = 150  # of an array, apart from its values
_POINT_SECONDS = 1e-7  # for a point of the fault at a station
_TERM_SECONDS = 2e-8  # and for each of its frequencies
_OVERHEAD_SECONDS = 3.0  # Python, its libraries and the report
_OVERHEAD_BYTES = 250e6


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The cost of some work. Estimates add up, as if all their memory were held at once.

    Attributes
    ----------
    shared : float
        The seconds on one core of the work that threads divide among them.
    serial : float
        The seconds of the work that only one thread can do.
    memory : float
        In bytes.
    """

    shared: float = 0.0
    serial: float = 0.0
    memory: float = 0.0

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            shared=self.shared + other.shared,
            serial=self.serial + other.serial,
            memory=self.memory + other.memory,
        )

    def require_feasible(self, what: str, remedy: str) -> None:
        """Refuse work that this machine cannot hold, or cannot finish with all its processors."""
        require_memory(self.memory, what, remedy)
        require_time(self.shared + self.serial * processor_count(), what, remedy)

    def line(self, command: str, threads: int) -> str:
        """Return what `check` prints. Threads beyond the processors gain nothing."""
        seconds = _OVERHEAD_SECONDS + self.serial + self.shared / min(threads, processor_count())
        gigabytes = readable_count((self.memory + _OVERHEAD_BYTES) / 1e9, decimals=1)
        return (
            f"Estimate for {command}: time about {readable_time(seconds)}, memory about "
            f"{gigabytes} GB"
        )


def station_seconds(part: Synthesis) -> float:
    """Return one core's time for summing the Green's functions at one station."""
    return len(part.points.area) * (
        _POINT_SECONDS + _TERM_SECONDS * part.waves.sampling.frequencies
    )


def station_bytes(part: Synthesis) -> float:
    """Return the size of the three synthetic traces of one station."""
    start, end = part.waves.operator.processing.window
    return ARRAY_BYTES + 3 * 8 * (end - start) / part.waves.operator.dt


def record_bytes(records: Sequence[Record]) -> float:
    """Return the size of the records' samples."""
    return 8.0 * sum(len(record.values) for record in records)


def synthesis_seconds(parts: Sequence[Synthesis], sums: float) -> float:
    """Return one core's time for the Green's functions, and for summing them so many times."""
    return sum(
        part.waves.seconds + sums * len(part.stations) * station_seconds(part) for part in parts
    )
