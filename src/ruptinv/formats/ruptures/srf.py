"""Reading the Standard Rupture Format, versions 1.0 and 2.0. It is in km, cm and g.

After the version, a file has these lines. VS and DEN are in version 2.0 alone.

    PLANE count
    ELON ELAT NSTK NDIP LEN WID                    for each plane
    STK DIP DTOP SHYP DHYP
    POINTS count                                   once, or once for each plane
    LON LAT DEP STK DIP AREA TINIT DT VS DEN       for each point
    RAKE SLIP1 NT1 SLIP2 NT2 SLIP3 NT3
    NT1, NT2 and NT3 samples of the slip rates

The first component of slip is along RAKE, the second is across it, and the third opens the fault.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError, Sampled, SlipRate, Triangle
from ruptcore.internal.checks import Floats, place, within
from ruptcore.mechanism import fault_axes
from ruptinv.formats.ruptures.assembly import assembled, stated_origin_time
from ruptinv.formats.ruptures.grid import Grid, gridded
from ruptinv.formats.text import limited, numbers
from ruptinv.source.fault import Hypocenter
from ruptinv.source.frame import Frame
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.turning import Turning

MARK = r"\A\s*[12]\.0+\s*\n(\s*#.*\n)*\s*(PLANE|POINTS)"
# The fields of a point's first line.
_LON, _LAT, _DEP, _STK, _DIP, _AREA, _TINIT, _DT, _VS, _DEN = range(10)
_STRAIGHT = 1e-3  # of the slip: a path that strays less from its chord has only been rounded
_AT_REST = 0.01  # cm: a point that goes no farther has not moved
_SUDDEN = 0.01  # s: the rise time of a point that has no slip rate
_LATEST_AT_REST = 1e4  # s: the TINIT of a point that does not slip is cut to this
_SMOOTH = 3  # degrees by which a point's strike or dip may differ from its plane's without a note


@dataclass(frozen=True)
class _Plane:
    """The two lines of a plane, in the file's order and in km and degrees."""

    longitude: float  # ELON, of the middle of the top edge
    latitude: float  # ELAT
    columns: float  # NSTK
    rows: float  # NDIP
    length: float  # LEN
    width: float  # WID
    strike: float  # STK
    dip: float  # DIP
    top: float  # DTOP
    hypocenter_along: float  # SHYP, from the middle of the top edge
    hypocenter_down: float  # DHYP


@dataclass(frozen=True)
class _Point:
    """One point of the file."""

    first_line: list[float]  # in the file's units
    slip: float  # m
    rake: float  # degrees, of the final slip
    pulse: SlipRate | None
    returns: bool = False  # it moves, but ends where it began


class _Numbers:
    """The numbers of a file, however they are spread over lines.

    `line` is the last that was read, counted from 0.
    """

    def __init__(self, text: str) -> None:
        self._lines: Iterator[tuple[int, str]] = (
            (index, line)
            for index, line in enumerate(text.split("\n"))
            if line.strip() and not line.lstrip().startswith("#")
        )
        self.line = 0

    def count(self, word: str) -> int | None:
        """The count that the next line announces after `word`, or None at the end of the file."""
        entry = next(self._lines, None)
        if entry is None:
            return None
        self.line, text = entry
        words = text.split()
        if not re.fullmatch(rf"\s*{word}\s+\d+\s*", text):
            remedy = "add the planes" if words[0] == "POINTS" else "replace the file"
            raise InputError(f"line {self.line + 1} should be {word} and a number: {remedy}")
        return limited(float(words[1]), "subfaults")

    def take(self, count: int) -> list[float]:
        """The next `count` numbers, which must end with a line."""
        values: list[float] = []
        while len(values) < count:
            entry = next(self._lines, None)
            if entry is None:
                break
            self.line, text = entry
            values += numbers(text, self.line)
        if len(values) != count:
            raise InputError(
                f"line {self.line + 1}: there are {len(values)} values where {count} belong: the "
                "file is cut short or damaged, so replace it"
            )
        return values


def read(text: str) -> RuptureModel:
    """The rupture in the text of an SRF."""
    stream = _Numbers(text)
    version = int(stream.take(1)[0])
    planes = [_Plane(*stream.take(11)) for _ in range(stream.count("PLANE") or 0)]
    sizes = [
        limited(plane.columns, "subfaults") * limited(plane.rows, "subfaults") for plane in planes
    ]
    limited(sum(sizes), "subfaults")
    points = list(_points(stream, version))
    if not points or len(points) != sum(sizes) or not all(sizes):
        raise InputError(
            f"its planes have {sum(sizes)} points, but {len(points)} follow: replace the file"
        )

    table = np.array([point.first_line for point in points])
    slip = np.array([point.slip for point in points])
    rake = np.array([point.rake for point in points])
    grids = []
    for index, own_rows in enumerate(np.split(table, np.cumsum(sizes)[:-1])):
        with place(f"plane {index + 1}"):
            grids.append(_grid(planes[index], own_rows))

    onset = table[:, _TINIT]
    first_to_slip = np.where(slip > 0, onset, np.inf).argmin()
    plane_index = np.repeat(np.arange(len(planes)), sizes)
    hypocenter = _hypocenter(planes[plane_index[first_to_slip]], table[first_to_slip])

    vs = None
    rigidity = None
    if version == 2 and table[:, [_VS, _DEN]].min() > 0:
        vs = table[:, _VS] / 100
        rigidity = table[:, _VS] ** 2 * table[:, _DEN] / 10  # from dyne/cm^2
    sudden = Triangle(_SUDDEN)
    return assembled(
        grids,
        hypocenter,
        slip=slip[:, None],
        rake=rake[:, None],
        rupture_time=np.where(slip > 0, onset, onset.clip(0, _LATEST_AT_REST)),
        rigidity=rigidity,
        notes=_notes(points),
        slip_rates=[point.pulse or sudden for point in points],
        origin_time=stated_origin_time(text, comment_mark="#"),
        vs=vs,
    )


def _points(stream: _Numbers, version: int) -> Iterator[_Point]:
    """The points under all the lines POINTS."""
    count = stream.count("POINTS")
    while count is not None:
        for _ in range(count):
            yield _point(stream, version)
        count = stream.count("POINTS")


def _point(stream: _Numbers, version: int) -> _Point:
    """The next point, with its two components of slip made one."""
    first_line = stream.take(10 if version == 2 else 8)
    rake, slip1, nt1, slip2, nt2, slip3, nt3 = stream.take(7)
    where = f"line {stream.line + 1}"
    with place(where):
        counts = [limited(count, "samples") for count in (nt1, nt2, nt3)]
        if slip3:
            raise InputError("the fault opens here, and only shear can be modelled: remove that")
    rate1, rate2, _ = (np.array(stream.take(count)) for count in counts)
    dt = first_line[_DT]
    if not (slip1 or slip2):
        farthest = max(np.abs(np.cumsum(rate)).max(initial=0) for rate in (rate1, rate2)) * dt
        return _Point(first_line, 0.0, rake, pulse=None, returns=bool(farthest > _AT_REST))
    with place(where):
        pulse = _pulse([slip1, slip2], [rate1, rate2], within("dt", dt, 1e-7, 1e4, "s"))
    return _Point(
        first_line,
        slip=math.hypot(slip1, slip2) / 100,
        rake=rake + math.degrees(math.atan2(slip2, slip1)),
        pulse=pulse,
    )


def _pulse(slips: list[float], rates: list[Floats], dt: float) -> SlipRate | None:
    """The slip rate of unit area that two components give together, or None if they have none.

    A component that slips but has no rate moves with the other.
    """
    samples = max(len(rate) for rate in rates)
    combined = np.zeros(samples, complex)
    for direction, slip, rate in zip((1, 1j), slips, rates, strict=True):
        if rate.any():
            padded = np.pad(rate, (0, samples - len(rate)))
            combined += direction * _with_area(padded, slip, dt)
    area = combined.sum() * dt
    if abs(area) <= 1e-9 * math.hypot(*slips):
        return None
    combined /= area  # so that it is real along the final slip, and imaginary across it
    if np.abs(np.cumsum(combined.imag) * dt).max() <= _STRAIGHT:
        return Sampled(combined.real, dt)
    return Turning(combined.real, dt, combined.imag)


def _with_area(rate: Floats, slip: float, dt: float) -> Floats:
    """One component's rate, made to add up to the slip that is stated for it."""
    area = rate.sum() * dt
    path_length = np.abs(rate).sum() * dt
    if slip and abs(area) > 0.1 * path_length:
        return rate * slip / area
    # Scaling would magnify the rounding of a rate that goes back as far as it went.
    return rate + (slip - area) * np.abs(rate) / path_length


def _grid(plane: _Plane, table: Floats) -> Grid:
    """The subfaults of a plane, from the first lines of its points.

    A subfault has the points' mean AREA, and the proportions that the plane's header gives it.
    """
    if min(plane.length, plane.width, table[:, _AREA].min()) <= 0:
        raise InputError("a length, a width or an area is not above zero: replace the file")
    area = table[:, _AREA].mean() / 1e4  # from cm^2
    aspect = plane.length / plane.columns / (plane.width / plane.rows)
    grid = gridded(
        table[:, [_LAT, _LON, _DEP]] * [1, 1, 1e3],
        strike=plane.strike,
        dip=plane.dip,
        cell=(math.sqrt(area * aspect), math.sqrt(area / aspect)),
        rows=int(plane.rows),
    )
    differences = table[:, [_STK, _DIP]] - [plane.strike, plane.dip]
    turn = np.abs((differences + 180) % 360 - 180).max()
    if turn > _SMOOTH:
        grid.notes.append(f"its points turn by up to {turn:.0f} degrees, but are laid on one plane")
    return grid


def _hypocenter(plane: _Plane, first_point: Floats) -> Hypocenter:
    """The place of SHYP and DHYP, unless that is off the plane; then the first point to slip."""
    along = plane.hypocenter_along
    down = plane.hypocenter_down
    if abs(along) > plane.length / 2 or not 0 <= down <= plane.width:
        return Hypocenter(first_point[_LAT], first_point[_LON], 1e3 * first_point[_DEP])
    in_plane_axes = fault_axes(plane.strike, plane.dip)[:2]
    north, east, below_top = 1e3 * np.array([along, down]) @ in_plane_axes
    latitude, longitude = Frame(plane.latitude, plane.longitude).locate(north, east)
    return Hypocenter(float(latitude), float(longitude), max(1e3 * plane.top + below_top, 0))


def _notes(points: list[_Point]) -> list[str]:
    """What is done with the points whose slip and slip rate do not go together."""
    notes = []
    if lacking := sum(point.slip > 0 and point.pulse is None for point in points):
        notes.append(f"{lacking} points slip but have no slip rate, so they slip at once")
    if returning := sum(point.returns for point in points):
        notes.append(f"{returning} points have a slip rate but no final slip, so they stay at rest")
    return notes
