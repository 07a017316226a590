"""Faults of planar segments, and their subfaults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import (
    LARGEST_ANGLE,
    Floats,
    InputError,
    computable,
    finite,
    geographic,
    positive,
    readable_count,
    within,
)
from ruptcore.internal.patches import Patch
from ruptcore.mechanism import fault_axes
from ruptinv.source.cells import Cells
from ruptinv.source.frame import Frame

_DEEPEST = 800e3
_MAX_SUBFAULTS = 200_000


@dataclass(frozen=True)
class Hypocenter:
    """Where rupture starts: degrees on WGS84, and depth in m."""

    latitude: float
    longitude: float
    depth: float

    def __post_init__(self) -> None:
        geographic(self.latitude, self.longitude)
        within("the hypocentre's depth", self.depth, 0, _DEEPEST, "m")


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A rectangle, placed by the centre of its top edge. Lengths are in m, angles in degrees.

    `strike` is measured from true north at that centre. `subfault` is the size aimed at, one number
    or (along strike, down dip); it is adjusted so that whole subfaults fill the segment.
    """

    latitude: float
    longitude: float
    top: float
    strike: float
    dip: float
    rake: float
    length: float
    width: float
    subfault: float | tuple[float, float]

    def __post_init__(self) -> None:
        geographic(self.latitude, self.longitude)
        if finite("top", self.top) < 0:
            raise InputError(
                f"the top edge is {-self.top:g} m above ground: depths count down from zero"
            )
        within("top", self.top, 0, _DEEPEST, "m")
        within("strike", self.strike, -360, 360, "degrees")
        within("rake", self.rake, -360, 360, "degrees")
        if not 0 <= finite("dip", self.dip) <= 90:
            raise InputError(
                f"dip is {self.dip:g}: give 0 to 90 degrees, with the plane dipping to the right "
                "of strike (add 180 to the strike for the other side)"
            )
        within("length", positive("length", self.length), 0, 2500e3, "m")
        within("width", positive("width", self.width), 0, _DEEPEST, "m")
        if np.shape(self.subfault) not in ((), (2,)):
            raise InputError("subfault must be one size, or two: along strike and down dip")
        for size in np.ravel(self.subfault):
            if positive("subfault", size) > 2 * max(self.length, self.width):
                raise InputError(f"subfault is {size:g} m, larger than the segment: check the unit")

    @classmethod
    def through(
        cls,
        hypocenter: Hypocenter,
        position: tuple[float, float],
        *,
        strike: float,
        dip: float,
        rake: float,
        length: float,
        width: float,
        subfault: float | tuple[float, float],
    ) -> "Segment":
        """The segment that has the hypocentre at `position`, with `strike` measured there.

        `position` is (along strike, down dip) in m, from the upper corner at which strike starts.
        """
        if not (0 <= position[0] <= length and 0 <= position[1] <= width):
            raise InputError(
                f"the hypocentre, {position[0] / 1e3:g} km along strike and {position[1] / 1e3:g} "
                f"km down dip, is off the segment of {length / 1e3:g} by {width / 1e3:g} km: "
                "measure from the upper corner at which strike starts"
            )
        strike = computable("strike", strike, 0, LARGEST_ANGLE)
        along, down, _ = fault_axes(strike, finite("dip", dip))
        north, east, rise = (length / 2 - position[0]) * along - position[1] * down
        top = hypocenter.depth + rise
        if top < -0.005 * width:  # any less is the rounding of a fault meant to reach the surface
            raise InputError(
                f"the top edge is {-top / 1e3:.3g} km above ground: put the hypocentre at most "
                f"{hypocenter.depth / down[2] / 1e3:.3g} km down dip"
            )
        frame = Frame(hypocenter.latitude, hypocenter.longitude)
        latitude, longitude = map(float, frame.locate(north, east))
        return cls(
            latitude=latitude,
            longitude=longitude,
            top=max(float(top), 0.0),
            strike=float(strike - frame.project(latitude, longitude)[2]) % 360,
            dip=dip,
            rake=rake,
            length=length,
            width=width,
            subfault=subfault,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The number of subfaults down dip and along strike."""
        along, down = np.broadcast_to(self.subfault, 2)
        return max(round(self.width / down), 1), max(round(self.length / along), 1)


@dataclass(frozen=True, eq=False)
class Start:
    """The hypocentre on the fault: its segment's index, and its (north, east, depth) in m."""

    segment: int
    position: Floats


class Fault:
    """Segments and the hypocentre on one of them.

    Subfaults are numbered by segment, then by row from the top, then along strike.

    Attributes:
        segments, hypocenter: as given.
        segment_index, latitude, longitude, depth, area, rake: one value a subfault, at its centre.
    """

    def __init__(self, segments: Sequence[Segment], hypocenter: Hypocenter) -> None:
        self.segments, self.hypocenter = tuple(segments), hypocenter
        counts = [segment.shape[0] * segment.shape[1] for segment in self.segments]
        if not counts:
            raise InputError("the fault has no segment: give at least one")
        if sum(counts) > _MAX_SUBFAULTS:
            raise InputError(
                f"the fault has {readable_count(sum(counts))} subfaults, too many for any "
                "machine's memory: make them larger"
            )
        frame = Frame(hypocenter.latitude, hypocenter.longitude)
        placed = [_placed(segment, frame) for segment in self.segments]
        self.cells = Cells(
            frame,
            planes=[plane for plane, _ in placed],
            shapes=[segment.shape for segment in self.segments],
            strikes=[strike for _, strike in placed],
            dips=[float(segment.dip) for segment in self.segments],
        )
        self.start = _start_on(self.cells.planes, hypocenter)
        self._check_distinct()
        self.segment_index = self.cells.plane_index
        self.rake = np.repeat([float(segment.rake) for segment in self.segments], counts)
        self.latitude, self.longitude = frame.locate(*self.cells.centre[:, :2].T)
        self.depth = self.cells.centre[:, 2]
        self.area = self.cells.area

    def __len__(self) -> int:
        return len(self.area)

    def grids(self, values: Floats) -> list[Floats]:
        """One value a subfault, as a (down dip, along strike) array for each segment."""
        return [
            np.asarray(values)[self.segment_index == i].reshape(segment.shape)
            for i, segment in enumerate(self.segments)
        ]

    def _check_distinct(self) -> None:
        for i, segment in enumerate(self.segments):
            if (first := self.segments.index(segment)) < i:
                raise InputError(f"segments {first + 1} and {i + 1} are the same: remove one")


def _placed(segment: Segment, frame: Frame) -> tuple[Patch, float]:
    north, east, turn = frame.project(segment.latitude, segment.longitude)
    strike = float(segment.strike + turn)
    along, down, _ = fault_axes(strike, segment.dip)
    corner = np.array([north, east, segment.top]) - along * segment.length / 2
    return Patch(corner, along, down, segment.length, segment.width), strike


def _start_on(planes: Sequence[Patch], hypocenter: Hypocenter) -> Start:
    """The nearest segment, and the place on it at which rupture starts."""
    given = np.array([0, 0, hypocenter.depth])
    gaps = [float(plane.distance(given)) for plane in planes]
    i = int(np.argmin(gaps))
    plane = planes[i]
    allowed = 0.05 * np.sqrt(sum(each.length * each.width for each in planes))
    if gaps[i] > allowed:
        raise InputError(
            f"the hypocentre is {gaps[i] / 1e3:.3g} km off the fault (segment {i + 1} is "
            f"nearest, and {allowed / 1e3:.2g} km is allowed): check its depth and the "
            "coordinates, which are those of the centre of a segment's top edge"
        )
    if max(gaps) > 2500e3:
        raise InputError(
            f"segment {np.argmax(gaps) + 1} is {max(gaps) / 1e3:,.0f} km from the hypocentre: "
            "check its coordinates (west and south are negative)"
        )
    return Start(i, plane.nearest(given))
