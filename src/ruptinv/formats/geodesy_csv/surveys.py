"""Tables of surveyed networks: their stations, changes of line length, and angles."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ruptcore.internal.checks import InputError, place, positive, suggestion
from ruptinv.data.geodesy import annotated
from ruptinv.data.networks import Angles, LineLengths
from ruptinv.data.records import Station
from ruptinv.formats.geodesy_csv.bad_points import BadPoints, NoValue
from ruptinv.formats.geodesy_csv.errors import RowErrors
from ruptinv.formats.geodesy_csv.lengths import is_missing, length, read_rows
from ruptinv.formats.places_csv import ALIASES, position
from ruptinv.formats.stations_csv import is_inventory, read_stations
from ruptinv.formats.table import Row, read_table

_ENDS = ("from", "to")
_CORNER = ("at", "from", "to")
_ARCSEC = 3600  # in a degree


def read_survey_stations(path: Path) -> list[Station]:
    """Read stations as `read_stations` does, but keep one whose coordinates are bad, with none."""
    try:
        return read_stations(path)
    except InputError:
        if is_inventory(path):
            raise
        rows = read_table(path, ("station", "latitude", "longitude"), aliases=ALIASES)
        bad = BadPoints(path)
        stations: dict[str, Station] = {}
        for row in rows:
            latitude = longitude = np.nan
            with bad.caught(row):
                latitude, longitude = position(row)
            network = row.cells.get("network", "")
            station = Station(row.text("station"), latitude, longitude, network=network)
            stations[station.name] = station
        bad.require_sound_file()
        if not bad.warnings or len(stations) < len(rows):  # something else is wrong
            raise
        return list(stations.values())


def read_line_lengths(
    path: Path,
    stations: Sequence[Station],
    sigma: float | None,
    covariance: Path | None,
    weight: float | None,
) -> LineLengths:
    """Read the columns from and to, which name `stations`, and the lengths change and sigma.

    `sigma` is in m, for the lines that have none. A `covariance` file takes the place of both.
    """
    rows = read_rows(path, _ENDS, lengths=("change", "sigma"))
    known = _by_name(stations, rows, _ENDS)
    bad = BadPoints(path)
    errors = RowErrors(rows, "change", sigma, covariance)
    lines = []
    changes = []
    for index, row in enumerate(rows):
        with bad.caught(row, " to ".join(row.cells.get(column, "") for column in _ENDS)):
            change = length(row, "change")
            start, end = _stations_of(row, _ENDS, known)
            errors.keep(index)
            lines.append((start, end))
            changes.append(change)
    bad.require_sound_file()
    with place(path):
        data = LineLengths(lines, changes, weight=weight, **errors.arguments)
    return annotated(data, bad.warnings)


def read_angles(
    path: Path, stations: Sequence[Station], sigma: float | None, weight: float | None
) -> Angles:
    """Read the columns at, from and to, which name `stations`; survey, angle_deg and sigma_arcsec.

    `sigma` is in seconds of arc, for the angles that have none.
    """
    rows = read_table(path, (*_CORNER, "survey", "angle_deg"), ["sigma_arcsec"], keep_damaged=True)
    known = _by_name(stations, rows, _CORNER)
    bad = BadPoints(path)
    corners = []
    angles = []
    after = []
    sigmas = []
    for row in rows:
        with bad.caught(row, f"at {row.cells.get('at', '')}"):
            angle = _angle(row)
            is_after = _is_after(row)
            sigma_arcsec = _sigma_arcsec(row, sigma)
            corner, start, end = _stations_of(row, _CORNER, known)
            corners.append((corner, start, end))
            angles.append(angle)
            after.append(is_after)
            sigmas.append(sigma_arcsec / _ARCSEC)
    bad.require_sound_file()
    with place(path):
        data = Angles(corners, angles, after, sigma=sigmas, weight=weight)
    return annotated(data, bad.warnings)


def _by_name(
    stations: Sequence[Station], rows: list[Row], columns: Sequence[str]
) -> dict[str, Station]:
    """The stations by code and by full name. They must include all that the rows name."""
    known = {name: station for station in stations for name in (station.code, station.name)}
    for row in rows:
        for column in columns:
            name = row.cells.get(column)
            if name and name not in known and not row.damage:
                raise InputError(
                    f"{row.place}: {name!r} is not in the station file{suggestion(name, known)}: "
                    "add it"
                )
    return known


def _stations_of(row: Row, columns: Sequence[str], known: dict[str, Station]) -> list[Station]:
    """The stations that a row names, which must be at different, known places."""
    stations = [known[row.text(column)] for column in columns]
    for station in stations:
        if np.isnan(station.latitude):
            raise NoValue(f"{row.place}: {station.name} has no valid coordinates: give them")
    if len({(station.latitude, station.longitude) for station in stations}) < len(stations):
        raise InputError(f"{row.place}: its stations are not at different places: correct them")
    return stations


def _angle(row: Row) -> float:
    row.require_whole()
    if is_missing(row, "angle_deg"):
        raise NoValue(f"{row.place}: there is no angle_deg: fill it in")
    return row.number("angle_deg")


def _is_after(row: Row) -> bool:
    """Whether an angle was measured after the earthquake."""
    survey = row.text("survey").lower()
    if survey not in ("before", "after"):
        raise InputError(f"{row.place}: survey is {survey!r}: write before or after")
    return survey == "after"


def _sigma_arcsec(row: Row, default: float | None) -> float:
    if default is not None and is_missing(row, "sigma_arcsec"):
        sigma = default
    else:
        sigma = row.number("sigma_arcsec")
    with place(row.place):
        return positive("sigma_arcsec", sigma)
