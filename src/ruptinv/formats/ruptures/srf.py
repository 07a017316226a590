"""Reading the Standard Rupture Format, versions 1.0 and 2.0. It is in km, cm and g."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ruptcore import InputError, Sampled, SlipRate, Triangle
from ruptcore.internal.checks import Floats, place, within
from ruptcore.mechanism import fault_axes
from ruptinv.formats.ruptures.grid import Grid, assembled, gridded
from ruptinv.formats.text import limited, numbers
from ruptinv.source.fault import Hypocenter
from ruptinv.source.frame import Frame
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.turning import Turning

MARK = r"\A\s*[12]\.0+\s*\n(\s*#.*\n)*\s*(PLANE|POINTS)"
_STRAIGHT = 1e-3  # of the slip: a path that strays less from its chord has only been rounded


class _Point(NamedTuple):
    """A point's first line, and the size (m), the rake and the rate of its slip."""

    head: list[float]
    slip: float
    rake: float
    pulse: SlipRate | None
    returns: bool = False  # it moves, but ends where it began


class _Stream:
    """The numbers of a file, however they are spread over lines."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.split("\n"))
        self._lines: Iterator[tuple[int, str]] = (
            (i, line) for i, line in lines if line.strip() and not line.lstrip().startswith("#")
        )
        self.line = 0

    def count(self, word: str) -> int | None:
        """What the next line announces after `word`, or None at the end of the file."""
        self.line, line = next(self._lines, (self.line, ""))
        if line and not re.fullmatch(rf"\s*{word}\s+\d+\s*", line):
            remedy = "add the planes" if line.split()[0] == "POINTS" else "replace the file"
            raise InputError(f"line {self.line + 1} should be {word} and a number: {remedy}")
        return limited(float(line.split()[1]), "subfaults") if line else None

    def take(self, count: int) -> list[float]:
        values: list[float] = []
        while len(values) < count and (entry := next(self._lines, None)):
            self.line = entry[0]
            values += numbers(entry[1], self.line)
        if len(values) != count:
            raise InputError(
                f"line {self.line + 1}: there are {len(values)} values where {count} belong: the "
                "file is cut short or damaged, so replace it"
            )
        return values


def _with_area(rate: Floats, slip: float, dt: float) -> Floats:
    """One component's rate, made to add up to the slip that is stated for it."""
    area = rate.sum() * dt
    path = np.abs(rate).sum() * dt
    if slip and abs(area) > 0.1 * path:
        return rate * slip / area
    # Scaling would magnify the rounding of a rate that goes back as far as it went.
    return rate + (slip - area) * np.abs(rate) / path


def _pulse(slips: list[float], rates: list[Floats], dt: float) -> SlipRate | None:
    """From the slips and rates of the two components. One with no rate moves with the other."""
    size = max(map(len, rates))
    given = [np.pad(rate, (0, size - len(rate))) for rate in rates]
    whole = complex(*slips)
    rate = np.zeros(size, complex)
    for direction, slip, own in zip((1, 1j), slips, given, strict=True):
        if own.any():
            rate += direction * _with_area(own, slip, dt)
    area = rate.sum() * dt
    if abs(area) <= 1e-9 * abs(whole):
        return None
    rate /= area
    if np.abs(np.cumsum(rate.imag) * dt).max() <= _STRAIGHT:
        return Sampled(rate.real, dt)
    return Turning(rate.real, dt, rate.imag)


def _point(stream: _Stream, version: int) -> _Point:
    head = stream.take(6 + 2 * version)
    rake, *parts = stream.take(7)
    where = f"line {stream.line + 1}"
    with place(where):
        counts = [limited(count, "samples") for count in parts[1::2]]
        if parts[4]:
            raise InputError("the fault opens here, and only shear can be modelled: remove that")
    rates = [np.array(stream.take(count)) for count in counts][:2]
    slips = [parts[0], parts[2]]
    if not any(slips):
        moved = max(np.abs(np.cumsum(rate)).max(initial=0) for rate in rates) * head[7]
        return _Point(head, 0.0, rake, None, returns=bool(moved > 0.01))
    with place(where):
        pulse = _pulse(slips, rates, within("dt", head[7], 1e-7, 1e4, "s"))
    turn = math.degrees(math.atan2(slips[1], slips[0]))
    return _Point(head, math.hypot(*slips) / 100, rake + turn, pulse)


def _grid(plane: list[float], points: Floats) -> Grid:
    _, _, columns, rows, length, width, strike, dip, *_ = plane
    if min(length, width, points[:, 5].min()) <= 0:
        raise InputError("a length, a width or an area is not above zero: replace the file")
    area, shape = points[:, 5].mean() / 1e4, length / columns / (width / rows)
    cell = math.sqrt(area * shape), math.sqrt(area / shape)
    grid = gridded(points[:, [1, 0, 2]] * [1, 1, 1e3], strike, dip, cell, rows=int(rows))
    if (turn := np.abs((points[:, 3:5] - [strike, dip] + 180) % 360 - 180).max()) > 3:
        grid.notes.append(f"its points turn by up to {turn:.0f} degrees, but are laid on one plane")
    return grid


def _hypocenter(plane: list[float], heads: Floats, slip: Floats) -> Hypocenter:
    """The header's, unless it lies off its plane; then the first point to slip."""
    longitude, latitude, _, _, length, width, strike, dip, top, along, down = plane
    if abs(along) > length / 2 or not 0 <= down <= width:
        longitude, latitude, depth = heads[np.where(slip > 0, heads[:, 6], np.inf).argmin(), :3]
        return Hypocenter(latitude, longitude, 1e3 * depth)
    north, east, depth = 1e3 * np.array([along, down]) @ fault_axes(strike, dip)[:2]
    latitude, longitude = map(float, Frame(latitude, longitude).locate(north, east))
    return Hypocenter(latitude, longitude, max(1e3 * top + depth, 0))


def read(text: str) -> RuptureModel:
    stream, points, grids, notes = _Stream(text), [], list[Grid](), []
    version = int(stream.take(1)[0])
    planes = [stream.take(11) for _ in range(stream.count("PLANE") or 0)]
    sizes = [limited(plane[2], "subfaults") * limited(plane[3], "subfaults") for plane in planes]
    limited(sum(sizes), "subfaults")
    while (count := stream.count("POINTS")) is not None:
        points += [_point(stream, version) for _ in range(count)]
    if not points or len(points) != sum(sizes) or not all(sizes):
        raise InputError(
            f"its planes have {sum(sizes)} points, but {len(points)} follow: replace the file"
        )
    heads, slip, rake = (np.array([point[i] for point in points]) for i in range(3))
    for plane, own in zip(planes, np.split(heads, np.cumsum(sizes)[:-1]), strict=True):
        with place(f"plane {len(grids) + 1}"):
            grids.append(_grid(plane, own))
    if lacking := sum(point.slip > 0 and point.pulse is None for point in points):
        notes.append(f"{lacking} points slip but have no slip rate, so they slip at once")
    if returning := sum(point.returns for point in points):
        notes.append(f"{returning} points have a slip rate but no final slip, so they stay at rest")
    first = np.repeat(np.arange(len(planes)), sizes)[
        np.where(slip > 0, heads[:, 6], np.inf).argmin()
    ]
    stiff, origin, sudden = version == 2 and heads[:, 8:].min() > 0, None, Triangle(0.01)
    if time := re.search(r"^# Origin time: (\S+)", text, re.MULTILINE):
        with suppress(ValueError):
            origin = datetime.fromisoformat(time[1]).astimezone(UTC)
    return assembled(
        *(grids, _hypocenter(planes[first], heads, slip), slip[:, None], rake[:, None], notes),
        rupture_time=np.where(slip > 0, heads[:, 6], heads[:, 6].clip(0, 1e4)),
        slip_rates=[point.pulse or sudden for point in points],
        rigidity=heads[:, 8] ** 2 * heads[:, 9] / 10 if stiff else None,
        origin_time=origin,
        vs=heads[:, 8] / 100 if stiff else None,
    )
