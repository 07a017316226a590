"""Where a trial fault lies, as a few numbers with the catalogue for their prior."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes
from ruptinv.source.fault import Fault, Hypocenter, Segment

_PLACE_ERROR = 3e3  # m: of a catalogue's hypocentre, along each axis
_ANGLE_ERROR = 10.0  # degrees: of its strike, dip and rake
_SHALLOWEST = 500.0  # m, for a hypocentre
_LEAST_DIP = 1.0  # degrees


@dataclass(frozen=True, eq=False)
class Placement(ABC):
    """A fault, and the ways in which it may move.

    Attributes
    ----------
    given : Fault
        The one that the user gave.
    values, centre : ndarray, shape (name,)
        In m and degrees: where it is now, and where the catalogue puts it.
    """

    names: ClassVar[tuple[str, ...]]
    given: Fault
    values: Floats
    centre: Floats

    @property
    @abstractmethod
    def fault(self) -> Fault:
        """The fault at these values."""

    @property
    def errors(self) -> Floats:
        """The prior's scale for each value."""
        angles = [name in ("strike", "dip", "rake") for name in self.names]
        return np.where(angles, _ANGLE_ERROR, _PLACE_ERROR)

    @property
    def steps(self) -> Floats:
        """Small changes, from which derivatives are taken. None changes the cells' order."""
        return self.errors / 20

    @property
    def flipped(self) -> bool:
        """Whether the subfaults are numbered against the direction that `values` calls strike."""
        return False

    def at(self, values: Floats) -> Self:
        """The placement at other values, or as near to them as is possible."""
        return replace(self, values=values)


@dataclass(frozen=True, eq=False)
class Fixed(Placement):
    """Nothing moves."""

    names = ()

    @classmethod
    def of(cls, fault: Fault) -> "Fixed":
        """Hold a fault as it is."""
        return cls(fault, np.zeros(0), np.zeros(0))

    @property
    def fault(self) -> Fault:
        return self.given


def _on_its_segment(fault: Fault) -> Floats:
    """The hypocentre's distances along strike and down dip from its segment's corner, in m."""
    plane = fault.cells.planes[fault.start.segment]
    place = np.array([plane.along, plane.down]) @ (fault.start.position - plane.corner)
    return np.clip(place, 0, (plane.length, plane.width))  # against rounding


@dataclass(frozen=True, eq=False)
class Sliding(Placement):
    """The segments stay. The hypocentre slides within its own, and all rakes turn together."""

    names = ("along", "down", "rake")

    @classmethod
    def of(cls, fault: Fault) -> "Sliding":
        """Start from a fault as it was given."""
        values = np.array([*_on_its_segment(fault), 0.0])
        return cls(fault, values, values)

    @property
    def _size(self) -> Floats:
        segment = self.given.segments[self.given.start.segment]
        return np.array([segment.length, segment.width])

    @property
    def steps(self) -> Floats:
        towards_the_middle = np.where(self.values[:2] > self._size / 2, -1, 1)
        return super().steps * np.append(towards_the_middle, 1)

    def at(self, values: Floats) -> Self:
        return replace(self, values=np.append(np.clip(values[:2], 0, self._size), values[2]))

    @cached_property
    def fault(self) -> Fault:
        along, down, turn = self.values.tolist()
        cells = self.given.cells
        north, east, depth = cells.planes[self.given.start.segment].at(along, down)
        latitude, longitude = map(float, cells.frame.locate(north, east))
        segments = [
            replace(segment, rake=within_half_a_turn(segment.rake + turn))
            for segment in self.given.segments
        ]
        return Fault(segments, Hypocenter(latitude, longitude, max(float(depth), 0.0)))


def within_half_a_turn(angle: float) -> float:
    """The same angle, from -180 to 180 degrees."""
    return (angle + 180) % 360 - 180


@dataclass(frozen=True)
class Extent:
    """How far a plane reaches from its hypocentre in m, and how it is cut.

    Attributes
    ----------
    behind, ahead : float
        Against strike and along it.
    above, below : float
        Up dip and down dip. The ground may cut the first short.
    rows, columns : int
        The numbers of subfaults.
    """

    behind: float
    ahead: float
    above: float
    below: float
    rows: int
    columns: int

    @classmethod
    def of(cls, fault: Fault) -> "Extent":
        """That of a fault of one segment."""
        (segment,) = fault.segments
        along, down = _on_its_segment(fault).tolist()
        return cls(along, segment.length - along, down, segment.width - down, *segment.shape)


@dataclass(frozen=True, eq=False)
class FreePlane(Placement):
    """One plane through a hypocentre, all of which moves. Its dip may pass the vertical.

    Unless it `slides`, the hypocentre stays the plane's nearest point to the catalogue's, since
    permanent offsets say nothing of where rupture began.
    """

    names = ("north", "east", "depth", "strike", "dip", "rake")
    extent: Extent
    slides: bool

    @classmethod
    def of(
        cls, fault: Fault, angles: tuple[float, float, float], extent: Extent, *, slides: bool
    ) -> "FreePlane":
        """Start from the hypocentre of a fault, with a strike, dip and rake."""
        centre = np.array([0.0, 0.0, fault.hypocenter.depth, *angles])
        return cls(fault, centre, centre, extent, slides).at(centre)

    def at(self, values: Floats) -> Self:
        values = values.copy()
        if not self.slides:
            normal = fault_axes(values[3], values[4])[2]
            values[:3] = self.centre[:3] + normal * (normal @ (values[:3] - self.centre[:3]))
        values[2] = max(values[2], _SHALLOWEST)
        values[4] = np.clip(values[4], _LEAST_DIP, 180 - _LEAST_DIP)
        return replace(self, values=values)

    @property
    def flipped(self) -> bool:
        return bool(self.values[4] > 90)

    @property
    def steps(self) -> Floats:
        steps = super().steps
        if 45 < self.values[4] <= 90 or self.values[4] > 135:
            steps[4] *= -1
        return steps

    @property
    def to_the_ground(self) -> float:
        """The distance up dip from the hypocentre, in m."""
        return float(self.values[2]) / math.sin(math.radians(self.values[4]))

    @property
    def above(self) -> float:
        """How far the plane does reach up dip, in m."""
        return min(self.extent.above, self.to_the_ground)

    @property
    def reaches(self) -> tuple[float, float, float, float]:
        """How far it reaches behind, ahead, above and below its hypocentre, in m."""
        return self.extent.behind, self.extent.ahead, self.above, self.extent.below

    @cached_property
    def fault(self) -> Fault:
        north, east, depth, strike, dip, rake = self.values.tolist()
        latitude, longitude = map(float, self.given.cells.frame.locate(north, east))
        hypocenter = Hypocenter(latitude, longitude, depth)
        extent = self.extent
        length = extent.behind + extent.ahead
        width = self.above + extent.below
        along = extent.behind
        if self.flipped:
            strike += 180
            dip = 180 - dip
            rake = -rake
            along = extent.ahead
        segment = Segment.through(
            hypocenter,
            (min(along, length), self.above),
            strike=strike % 360,
            dip=dip,
            rake=within_half_a_turn(rake),
            length=length,
            width=width,
            subfault=(length / extent.columns, width / extent.rows),
        )
        return Fault([segment], hypocenter)

    @property
    def coordinates(self) -> tuple[Floats, Floats]:
        """Of the fault's rows and columns, in m down dip and along strike from the hypocentre."""
        extent = self.extent
        down = np.linspace(-self.above, extent.below, 2 * extent.rows + 1)[1::2]
        along = np.linspace(-extent.behind, extent.ahead, 2 * extent.columns + 1)[1::2]
        return down, along[::-1] if self.flipped else along
