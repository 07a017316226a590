"""What carries motion from points at depth to stations. It knows no fault and no slip."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from ruptcore.internal.checks import Complexes, Floats, InputError
from ruptcore.internal.parallel import Progress, Stop
from ruptcore.internal.patches import Points
from ruptinv.data.records import Station
from ruptinv.data.timeline import Timeline
from ruptinv.greens.library import Library
from ruptinv.notices import Notice
from ruptinv.predict.frequencies import Frequencies

Result = TypeVar("Result")
# From a station, the strength and the delay of each point, and a flag that asks it to stop, to the
# spectra of an impulse on each patch, as (patch, ZNE, frequency).
Summation = Callable[[Station, Floats, Floats, Stop], Complexes]


@dataclass(frozen=True)
class Greens:
    """Where Green's functions come from. It has no defaults, so that neither part is forgotten.

    Attributes
    ----------
    tolerance : float
        The relative error aimed at.
    libraries : sequence of Library
        If there are any, they are read in place of computing.
    """

    tolerance: float
    libraries: Sequence[Library]


def stored_or_computed(
    work: Callable[[Greens], Result], greens: Greens, purpose: str, warn: Callable[[str], object]
) -> Result:
    """Do work with the libraries if they can serve it; or else compute, and warn of that.

    It is for work that a library was not built for, such as a trial of another velocity model.
    """
    if not greens.libraries:
        return work(greens)
    try:
        return work(greens)
    except InputError as error:
        reason = str(error)
    result = work(replace(greens, libraries=()))  # An error that is not the libraries' comes again.
    text = f"the store cannot serve {purpose}, so those Green's functions are computed ({reason})"
    warn(Notice("store_passed_over", text))
    return result


@dataclass(frozen=True, eq=False)
class Receiver:
    """A station's (north, east, depth) in m, and the azimuth in degrees of its own north."""

    position: Floats
    turn: float

    @property
    def distance(self) -> float:
        """From the epicentre, in m."""
        return math.hypot(*self.position[:2])


class Waves(Timeline, ABC):
    """Spectra from sets of points to stations that share a depth and a processing.

    Making one only plans the work, and `compute` does it. It is planned for any number of sets of
    points about one epicentre, so that several faults can share it.

    Attributes
    ----------
    receivers : mapping of Station to Receiver
        In the frame of the points.
    memory, seconds : float
        About how many bytes `compute` takes, and how long on one core.
    """

    receivers: Mapping[Station, Receiver]
    memory: float
    seconds: float

    @cached_property
    def frequencies(self) -> Frequencies:
        """Those of its spectra."""
        return Frequencies(self.sampling.s, self.sampling.max_frequency)

    @abstractmethod
    def compute(self, threads: int, progress: Progress | None) -> None:
        """Compute the spectra, or read them."""

    @abstractmethod
    def strengths(self, strike: Floats, dip: Floats, rake: Floats, own_rake: Floats) -> Floats:
        """What a summation needs to know of slip of unit moment, as (..., patch, term).

        The angles are in degrees, with one value a patch on the last axis. `own_rake` is that of
        the patch's segment.
        """

    @abstractmethod
    def summation(self, points: Points) -> Summation:
        """The sum over one of the sets of points for which it was planned, once it is computed."""
