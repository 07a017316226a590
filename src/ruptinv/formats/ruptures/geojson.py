"""A rupture as GeoJSON: a feature a subfault, seen from above, and one for the hypocentre.

An outline here is an array (point, 2) of longitudes and latitudes, in that order.
"""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, TextIO

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.formats.text import signed_longitude
from ruptinv.source.rupture_model import RuptureModel, subfault_moments

Json = dict[str, Any]

_DIGITS = 6  # of a degree: a tenth of a metre
_WEST = -1
_EAST = 1
# A subfault's corners, anticlockwise and back to the first, as shares of its length and width.
_ALONG = np.array([0, 0, 1, 1, 0])
_DOWN = np.array([0, 1, 1, 0, 0])
_TOP_EDGE = [0, 3]  # among those corners
_VERTICAL = 0.99999  # the sine of a dip over which a subfault is drawn as a line
_THINNEST = 0.5  # m across, seen from above, under which it is too


def write(file: TextIO, model: RuptureModel) -> None:
    """Write one FeatureCollection. The subfaults of a vertical segment are lines."""
    features = [*_subfault_features(model), _hypocenter_feature(model)]
    json.dump({"type": "FeatureCollection", "features": features}, file, allow_nan=False)
    file.write("\n")


def _subfault_features(model: RuptureModel) -> Iterator[Json]:
    fault = model.fault
    columns = {"depth_km": fault.depth / 1e3, "slip_m": model.slip, "rake_deg": model.rake}
    if model.rupture_time is not None:
        columns["rupture_time_s"] = model.rupture_time
    if model.rigidity is not None:
        columns["moment_nm"] = subfault_moments(model)
    for subfault, patch in enumerate(fault.cells.patches):
        corners = patch.at(patch.length * _ALONG, patch.width * _DOWN)
        across = np.linalg.norm(corners[1, :2] - corners[0, :2])
        if patch.down[2] > _VERTICAL or across < _THINNEST:
            corners = corners[_TOP_EDGE]
        latitude, longitude = fault.cells.frame.locate(corners[:, 0], corners[:, 1])
        properties: Json = {"segment": int(fault.segment_index[subfault]) + 1}
        for name, column in columns.items():
            properties[name] = float(f"{column[subfault]:.7g}")
        geometry = _geometry(np.column_stack([longitude, latitude]))
        yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _hypocenter_feature(model: RuptureModel) -> Json:
    hypocenter = model.fault.hypocenter
    epicentre = [signed_longitude(hypocenter.longitude), hypocenter.latitude]
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": epicentre},
        "properties": {"name": "hypocentre", "depth_km": hypocenter.depth / 1e3},
    }


def _geometry(outline: Floats) -> Json:
    """A line or an anticlockwise ring, cut at the date line as RFC 7946 asks.

    A ring too thin to have an area becomes a line, and a line with no length a point.
    """
    is_ring = len(outline) > 2
    outline = outline.round(_DIGITS)
    parts = [_positions(piece, is_ring) for piece in _cut_at_date_line(outline)]
    parts = [part for part in parts if part]
    if not parts and is_ring:
        return _geometry(outline[_TOP_EDGE])
    if not parts:
        return {"type": "Point", "coordinates": outline[0].tolist()}
    kind = "Polygon" if is_ring else "LineString"
    coordinates = [[part] if is_ring else part for part in parts]
    if len(parts) == 1:
        return {"type": kind, "coordinates": coordinates[0]}
    return {"type": f"Multi{kind}", "coordinates": coordinates}


def _cut_at_date_line(outline: Floats) -> list[Floats]:
    """The pieces of an outline, of which none crosses 180 degrees."""
    longitude, latitude = outline.T
    if np.ptp(longitude) <= 180:
        return [outline]
    eastward = np.column_stack([longitude % 360, latitude]).round(_DIGITS)
    sides = [_WEST, _EAST] if eastward[:, 0].max() > 180 else [_WEST]
    return [_part_on_side(eastward, side) for side in sides]


def _part_on_side(outline: Floats, side: int) -> Floats:
    """The part west or east of 180 degrees, of an outline whose longitudes run from 0 to 360."""
    part = []
    for here, there in zip(outline, [*outline[1:], outline[-1]], strict=True):
        if side * (here[0] - 180) >= 0:
            part.append(here)
        crosses = (here[0] - 180) * (there[0] - 180) < 0
        if crosses:
            part.append(here + (there - here) * (180 - here[0]) / (there[0] - here[0]))
    return np.reshape(part, (-1, 2)) - [360 if side == _EAST else 0, 0]


def _positions(outline: Floats, is_ring: bool) -> list[list[float]]:
    """The points rounded, without repeats, and closed if a ring; none if they span nothing."""
    rounded = outline.round(_DIGITS).tolist()
    points = [point for point, _ in groupby(rounded)]
    if not is_ring:
        return points if len(points) > 1 else []
    if len(points) < 3:
        return []
    if points[0] != points[-1]:
        points.append(points[0])
    # The shoelace formula, in whole units of the last digit so that it is exact.
    x, y = np.rint(np.subtract(points, points[0]).T * 10**_DIGITS)
    twice_area = x[:-1] @ y[1:] - x[1:] @ y[:-1]
    return points if twice_area > 0 else []
