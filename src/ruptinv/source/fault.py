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

_DEEPEST = 800e3  # m
_LONGEST = 2500e3  # m: of a segment, and of its distance from the hypocentre
_MAX_SUBFAULTS = 200_000
_ROUNDING = 0.005  # of the width: a top edge no higher above ground was meant to reach it
_OFF_THE_FAULT = 0.05  # of the root of the area: how far from the fault the hypocentre may lie


@dataclass(frozen=True)
class Hypocenter:
    """The place where rupture starts.

    Parameters
    ----------
    latitude, longitude : float
        In degrees on WGS84. South and west are negative.
    depth : float
        In m below the ground.
    """

    latitude: float
    longitude: float
    depth: float

    def __post_init__(self) -> None:
        geographic(self.latitude, self.longitude)
        within("the hypocentre's depth", self.depth, 0, _DEEPEST, "m")


@dataclass(frozen=True, kw_only=True)
class Segment:
    """A rectangular part of a fault, placed by the centre of its top edge.

    Angles follow Aki and Richards: the plane dips to the right of its strike.

    Parameters
    ----------
    latitude, longitude : float
        The centre of the top edge, in degrees on WGS84.
    top : float
        The depth of that edge in m.
    strike : float
        In degrees clockwise from true north at that centre.
    dip : float
        In degrees, from 0 to 90.
    rake : float
        The direction of slip in degrees: 0 is left-lateral, and 90 is reverse.
    length, width : float
        Along strike and down dip, in m.
    subfault : float or (float, float)
        The size aimed at in m: one number, or (along strike, down dip). It is adjusted so that
        whole subfaults fill the segment.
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
        within("length", positive("length", self.length), 0, _LONGEST, "m")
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
        """Make the segment that has the hypocentre at a given place on it.

        Parameters
        ----------
        hypocenter : Hypocenter
            The point through which the segment passes.
        position : (float, float)
            Its distance along strike and down dip in m, from the upper corner at which strike
            starts.
        strike : float
            In degrees clockwise from true north at the hypocentre.
        dip, rake, length, width, subfault : float
            As for `Segment`, in degrees and m.

        Returns
        -------
        Segment
            Placed by the centre of its top edge, with the strike that it has there.
        """
        along_strike = position[0]
        down_dip = position[1]
        if not (0 <= along_strike <= length and 0 <= down_dip <= width):
            raise InputError(
                f"the hypocentre, {along_strike / 1e3:g} km along strike and {down_dip / 1e3:g} "
                f"km down dip, is off the segment of {length / 1e3:g} by {width / 1e3:g} km: "
                "measure from the upper corner at which strike starts"
            )
        strike = computable("strike", strike, 0, LARGEST_ANGLE)
        along, down, _ = fault_axes(strike, finite("dip", dip))
        north, east, rise = (length / 2 - along_strike) * along - down_dip * down
        top = hypocenter.depth + rise
        if top < -_ROUNDING * width:
            raise InputError(
                f"the top edge is {-top / 1e3:.3g} km above ground: put the hypocentre at most "
                f"{hypocenter.depth / down[2] / 1e3:.3g} km down dip"
            )
        frame = Frame(hypocenter.latitude, hypocenter.longitude)
        latitude, longitude = map(float, frame.locate(north, east))
        turn = frame.project(latitude, longitude)[2]
        return cls(
            latitude=latitude,
            longitude=longitude,
            top=max(float(top), 0.0),
            strike=float(strike - turn) % 360,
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
    """A fault made of rectangular segments, with the hypocentre on one of them.

    Subfaults are numbered by segment, then by row from the top, then along strike.

    Parameters
    ----------
    segments : sequence of Segment
        One or more. They need not touch.
    hypocenter : Hypocenter
        Rupture starts at the nearest point of the fault, which must lie within 5 % of the root of
        the fault's area from it.

    Attributes
    ----------
    segment_index : ndarray, shape (subfault,)
        The segment that holds each subfault, counted from 0.
    latitude, longitude, depth : ndarray, shape (subfault,)
        Each subfault's centre, in degrees and m.
    area, rake : ndarray, shape (subfault,)
        Its area in square metres, and its segment's rake in degrees.

    Examples
    --------
    >>> start = Hypocenter(latitude=34.2, longitude=-116.44, depth=7e3)
    >>> plane = Segment.through(
    ...     start, (5e3, 7e3), strike=350, dip=90, rake=180, length=24e3, width=15e3, subfault=3e3
    ... )
    >>> fault = Fault([plane], start)
    >>> len(fault), plane.shape
    (40, (5, 8))
    >>> fault.grids(fault.depth)[0][:, 0].round().tolist()
    [1500.0, 4500.0, 7500.0, 10500.0, 13500.0]
    """

    def __init__(self, segments: Sequence[Segment], hypocenter: Hypocenter) -> None:
        self.segments = tuple(segments)
        self.hypocenter = hypocenter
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
        """Lay out one value a subfault as a grid for each segment.

        Parameters
        ----------
        values : array_like, shape (subfault,)
            In the order of the subfaults.

        Returns
        -------
        list of ndarray, shape (down dip, along strike)
            One array a segment, with the top row first.
        """
        return self.cells.grids(values)

    def _check_distinct(self) -> None:
        for index, segment in enumerate(self.segments):
            first = self.segments.index(segment)
            if first < index:
                raise InputError(f"segments {first + 1} and {index + 1} are the same: remove one")


def _placed(segment: Segment, frame: Frame) -> tuple[Patch, float]:
    """Return a segment's rectangle in the frame, and its strike from the frame's north."""
    north, east, turn = frame.project(segment.latitude, segment.longitude)
    strike = float(segment.strike + turn)
    along, down, _ = fault_axes(strike, segment.dip)
    corner = np.array([north, east, segment.top]) - along * segment.length / 2
    return Patch(corner, along, down, segment.length, segment.width), strike


def _start_on(planes: Sequence[Patch], hypocenter: Hypocenter) -> Start:
    """Find the segment nearest to the hypocentre, and the place on it where rupture starts."""
    given = np.array([0, 0, hypocenter.depth])
    gaps = [float(plane.distance(given)) for plane in planes]
    nearest = int(np.argmin(gaps))
    allowed = _OFF_THE_FAULT * np.sqrt(sum(each.length * each.width for each in planes))
    if gaps[nearest] > allowed:
        raise InputError(
            f"the hypocentre is {gaps[nearest] / 1e3:.3g} km off the fault (segment {nearest + 1} "
            f"is nearest, and {allowed / 1e3:.2g} km is allowed): check its depth and the "
            "coordinates, which are those of the centre of a segment's top edge"
        )
    if max(gaps) > _LONGEST:
        raise InputError(
            f"segment {np.argmax(gaps) + 1} is {max(gaps) / 1e3:,.0f} km from the hypocentre: "
            "check its coordinates (west and south are negative)"
        )
    return Start(nearest, planes[nearest].nearest(given))
