"""The list of traces that the command `check` prints."""

import math
from collections.abc import Iterator

from ruptinv.data.processing import UNITS, Processing, recorded_quantity
from ruptinv.data.records import Record
from ruptinv.data.screening import Screened

_WIDEST_STATE = 28  # characters: a long reason pushes the rest of its own line aside
_VERTICAL = 0.9999  # the least upward part of an axis that is called up or down
_LEVEL = 1e-3  # and the most of one that is given no dip
_COMPASS = {0.0: "north", 90.0: "east", 180.0: "south", 270.0: "west"}


def _direction(record: Record) -> str:
    if record.axis is None:
        return "direction unknown"
    up, north, east = record.axis
    azimuth = round(math.degrees(math.atan2(east, north)), 1) % 360
    words = _COMPASS.get(azimuth, f"azimuth {azimuth:.1f}")
    if abs(up) > _VERTICAL:
        words = "up" if up > 0 else "down"
    elif abs(up) > _LEVEL:
        words += f", dip {-math.degrees(math.asin(up)):.1f}"
    return f"{words} ({record.handling.provenance.direction})"


def _depth(record: Record) -> str:
    return f"depth {record.station.depth:g} m ({record.handling.provenance.depth})"


def _unit(record: Record, processing: Processing) -> str:
    if record.handling.problem:
        return "unit unknown"
    if record.quantity:
        return f"{UNITS[record.quantity]} ({record.handling.provenance.unit})"
    return f"{UNITS[recorded_quantity(processing)]} (quantity)"


def trace_lines(observations: Screened) -> Iterator[str]:
    """Yield each trace's verdict, direction, depth and unit, and where each of those came from."""
    groups = zip(observations.groups, observations.prepared, strict=True)
    for number, (group, prepared) in enumerate(groups, 1):
        stations = {trace.record.station for trace in prepared.traces}
        yield (
            f"Waveform group {number}: {len(prepared.traces)} of {len(prepared.verdicts)} traces "
            f"used, at {len(stations)} stations, sampled every {prepared.operator.dt:g} s"
        )
        times = {
            trace.record.name: f"{trace.time[0]:g} to {trace.time[-1]:g} s"
            for trace in prepared.traces
        }
        states = [
            f"used      {times[verdict.name]}" if verdict.used else f"rejected  {verdict.reason}"
            for verdict in prepared.verdicts
        ]
        columns = [
            [verdict.name for verdict in prepared.verdicts],
            states,
            [_direction(record) for record in group.records],
            [_depth(record) for record in group.records],
            [_unit(record, group.processing) for record in group.records],
        ]
        widths = [max(map(len, column)) for column in columns]
        widths[1] = min(widths[1], _WIDEST_STATE)
        for row in zip(*columns, strict=True):
            cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
            yield f"  {'  '.join(cells)}".rstrip()
