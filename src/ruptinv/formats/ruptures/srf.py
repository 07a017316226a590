"""The Standard Rupture Format, versions 1.0 and 2.0. It is in km, cm and g."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import TextIO

import numpy as np

from ruptcore import InputError, Sampled, SlipRate, Triangle
from ruptcore._checks import Floats, place, within
from ruptcore.mechanism import fault_axes
from ruptinv.fault.frame import Frame
from ruptinv.fault.geometry import Hypocenter
from ruptinv.fault.rupture_model import RuptureModel
from ruptinv.formats.ruptures.grid import Grid, assembled, gridded
from ruptinv.formats.text import limited, numbers

MARK = r"\A\s*[12]\.0+\s*\n(\s*#.*\n)*\s*(PLANE|POINTS)"
_SAMPLES = 40  # of a typical written pulse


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


def _point(stream: _Stream, version: int) -> tuple[list[float], float, float, SlipRate | None]:
    """The first line; and the size, the rake and the rate of the slip."""
    head, (rake, *parts) = stream.take(6 + 2 * version), stream.take(7)
    with place(f"line {stream.line + 1}"):
        counts = [limited(count, "samples") for count in parts[1::2]]
        if parts[4]:
            raise InputError("the fault opens here, and only shear can be modelled: remove that")
    slip, rate = complex(parts[0], parts[2]), np.zeros(0)
    for count, share in zip(counts, (parts[0], parts[2], 0), strict=True):
        values = np.array(stream.take(count))
        rate = np.pad(rate, (0, max(count - len(rate), 0)))
        rate[:count] += share * values
    with place(f"line {stream.line + 1}"):
        dt = within("dt", head[7], 1e-7, 1e4, "s") if slip else 0
    pulse = Sampled(rate / (rate.sum() * dt), dt) if slip and rate.sum() > 0 else None
    return head, abs(slip) / 100, rake + math.degrees(math.atan2(slip.imag, slip.real)), pulse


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
    if lacking := sum(size > 0 and pulse is None for _, size, _, pulse in points):
        notes.append(f"{lacking} points slip but have no slip rate, so they slip at once")
    first = np.repeat(np.arange(len(planes)), sizes)[
        np.where(slip > 0, heads[:, 6], np.inf).argmin()
    ]
    stiff, origin, sudden = version == 2 and heads[:, 8:].min() > 0, None, Triangle(0.01)
    if time := re.search(r"^# Origin time: (\S+)", text[:2000], re.MULTILINE):
        with suppress(ValueError):
            origin = datetime.fromisoformat(time[1]).astimezone(UTC)
    return assembled(
        *(grids, _hypocenter(planes[first], heads, slip), slip[:, None], rake[:, None], notes),
        rupture_time=np.where(slip > 0, heads[:, 6], heads[:, 6].clip(0, 1e4)),
        slip_rates=[point[3] or sudden for point in points],
        rigidity=heads[:, 8] ** 2 * heads[:, 9] / 10 if stiff else None,
        origin_time=origin,
        _vs=heads[:, 8] / 100 if stiff else None,
    )


def _sampled(pulse: SlipRate, slips: Floats, lags: Floats, dt: float) -> Floats:
    """The slip rate, each sample being the mean over its interval."""
    size = math.ceil((pulse.duration + lags[slips != 0].max()) / dt) + 2
    time = dt * (np.arange(size)[:, None] + (np.arange(16) - 7.5) / 16)
    shapes = np.array([pulse(time - lag).mean(axis=1) for lag in lags[slips != 0]])
    if not shapes.any(axis=1).all():
        return np.array([0, slips.sum() / dt, 0])
    return slips[slips != 0] @ (shapes / shapes.sum(axis=1, keepdims=True)) / dt


def _planes(model: RuptureModel) -> Iterator[str]:
    fault = model.fault
    yield f"PLANE {len(fault.segments)}\n"
    for i, (s, plane) in enumerate(zip(fault.segments, fault._planes, strict=True)):
        offset = fault._origin - plane.at(s.length / 2, 0)
        start = np.array([plane.along, plane.down]) @ offset / 1e3
        along, down = start if i == fault._first_segment else (-999.9, -999.9)
        yield (
            f"{(s.longitude + 180) % 360 - 180:.6f} {s.latitude:.6f} {s.shape[1]} {s.shape[0]} "
            f"{s.length / 1e3:.5f} {s.width / 1e3:.5f}\n"
            f"{s.strike % 360:.3f} {s.dip:.3f} {s.top / 1e3:.5f} {along:.5f} {down:.5f}\n"
        )


def write(file: TextIO, model: RuptureModel, version: int = 2) -> None:
    """A point a subfault, with the slip rate along its final rake."""
    (times, pulses), fault, slip, rake = model._timing(), model.fault, model.slip, model.rake
    rock = np.zeros((len(fault), 0))
    if version == 2:
        rock = np.full((len(fault), 2), -1.0)
        if model.rigidity is not None:
            vs = np.sqrt(model.rigidity / 2700) if model._vs is None else model._vs
            rock = np.column_stack([100 * vs, model.rigidity / np.maximum(vs, 1) ** 2 / 1e3])
    parts = model.window_slip * np.cos(np.radians(model.window_rake - rake[:, None]))
    durations = [pulses[i].duration for i in np.flatnonzero(slip).tolist()]
    steps = [p.dt for p in pulses if isinstance(p, Sampled)]
    dt = steps[0] if len(set(steps)) == 1 else float(f"{np.median(durations) / _SAMPLES:.2g}")
    dt = max(dt, float(f"{(max(durations) + model._lags[-1]) / 2000:.2g}"))
    file.write(f"{version}.0\n")
    if version == 2 and model.origin_time:
        file.write(f"# Origin time: {model.origin_time.isoformat()}\n")
    file.writelines(_planes(model))
    file.write(f"POINTS {len(fault)}\n")
    for i, segment in enumerate(fault.segments[k] for k in fault.segment_index):
        pulse, rate = pulses[i], np.zeros(0)
        if slip[i] > 0:
            same = isinstance(pulse, Sampled) and math.isclose(pulse.dt, dt) and parts.shape[1] == 1
            own = pulse(dt * np.arange(round(pulse.duration / dt)))
            rate = (
                slip[i] * own / (own.sum() * dt)
                if same
                else _sampled(pulse, parts[i], model._lags, dt)
            )
        file.write(
            f"{fault.longitude[i]:.6f} {fault.latitude[i]:.6f} {fault.depth[i] / 1e3:.6e} "
            f"{segment.strike % 360:.3f} {segment.dip:.3f} {1e4 * fault.area[i]:.7e} "
            f"{times[i]:.6e} {dt:.6e}{''.join(f' {value:.7e}' for value in rock[i])}\n"
            f"{rake[i]:.3f} {100 * slip[i]:.7g} {len(rate)} 0.0 0 0.0 0\n"
        )
        words = [f"{value:14.6e}" for value in (100 * rate).tolist()]
        file.writelines("".join(words[k : k + 6]) + "\n" for k in range(0, len(words), 6))
