"""Tables of offsets along a line of sight, with a row a point of an interferogram."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.data.geodesy import LOOK_RULE, Insar, annotated, is_look_vector
from ruptinv.formats.geodesy_csv.bad_points import BadPoints
from ruptinv.formats.geodesy_csv.errors import RowErrors
from ruptinv.formats.geodesy_csv.lengths import length, read_rows
from ruptinv.formats.places_csv import position
from ruptinv.formats.table import Row

_LOOK_COLUMNS = ("look_up", "look_north", "look_east")


def read_insar(
    path: Path,
    look: Sequence[float] | None,
    sigma: float | None,
    covariance: Path | None,
    **options: Any,
) -> Insar:
    """Read the points of an interferogram.

    Parameters
    ----------
    path : Path
        A table of latitude, longitude, the lengths los and sigma, and look_up, look_north and
        look_east.
    look : sequence of float, or None
        The look vector (up, north, east) of all points, if the table has no such columns.
    sigma : float or None
        In m, for the points that have none in the table.
    covariance : Path or None
        A file that takes the place of the sigmas.
    **options
        Passed on to `Insar`.
    """
    required = ["latitude", "longitude"]
    if not look:
        required += _LOOK_COLUMNS
    rows = read_rows(path, required, lengths=("los", "sigma"))
    if look and "look_up" in rows[0].cells:
        raise InputError(f"{path}: it has look vectors of its own: remove the project's")
    if look and not is_look_vector(np.array(look)):
        raise InputError(f"{path}: the project's look vector {LOOK_RULE}")

    bad = BadPoints(path)
    errors = RowErrors(rows, "los", sigma, covariance)
    places = []
    offsets = []
    looks = []
    for index, row in enumerate(rows):
        with bad.caught(row):
            offset = length(row, "los")
            look_vector = look or _look_vector(row)
            coordinates = position(row)
            errors.keep(index)
            places.append(coordinates)
            offsets.append(offset)
            looks.append(look_vector)
    bad.require_sound_file()

    latitude, longitude = np.transpose(places)
    with place(path):
        data = Insar(latitude, longitude, offsets, looks, **options, **errors.arguments)
    names = [f"the point on line {rows[index].line}" for index in errors.kept]
    return annotated(data, bad.warnings, names)


def _look_vector(row: Row) -> list[float]:
    vector = [row.number(column) for column in _LOOK_COLUMNS]
    if not is_look_vector(np.array(vector)):
        raise InputError(f"{row.place}: the look vector is wrong: it {LOOK_RULE}")
    return vector
