"""A rupture as GeoJSON: a feature a subfault, seen from above, and one for the hypocentre."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, TextIO

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.source.rupture_model import RuptureModel, subfault_moments

_DIGITS = 6  # of a degree: a tenth of a metre


def _side(path: Floats, sign: int) -> Floats:
    """The part of a path (longitude, latitude) that lies west (-1) or east (1) of 180 degrees."""
    part = []
    for here, there in zip(path, [*path[1:], path[-1]], strict=True):
        if sign * (here[0] - 180) >= 0:
            part.append(here)
        if (here[0] - 180) * (there[0] - 180) < 0:
            part.append(here + (there - here) * (180 - here[0]) / (there[0] - here[0]))
    return np.reshape(part, (-1, 2)) - [360 if sign > 0 else 0, 0]


def _positions(path: Floats, ring: bool) -> list[list[float]]:
    """Rounded and with no repeats, and closed if a ring; none if it has no length or area left."""
    rounded = path.round(_DIGITS).tolist()
    points = [point for point, _ in groupby(rounded)]
    if not ring:
        return points if len(points) > 1 else []
    if len(points) < 3:
        return []
    if points[0] != points[-1]:
        points.append(points[0])
    x, y = np.rint(np.subtract(points, points[0]).T * 10**_DIGITS)
    area = x[:-1] @ y[1:] - x[1:] @ y[:-1]
    return points if area > 0 else []


def _geometry(path: Floats) -> dict[str, Any]:
    """A line or an anticlockwise ring, cut at the date line as RFC 7946 asks.

    A ring too thin to have an area becomes a line, and a line with no length a point.
    """
    ring = len(path) > 2
    path = path.round(_DIGITS)
    pieces = [path]
    if np.ptp(path[:, 0]) > 180:
        eastward = np.column_stack([path[:, 0] % 360, path[:, 1]]).round(_DIGITS)
        sides = (-1, 1) if eastward[:, 0].max() > 180 else (-1,)
        pieces = [_side(eastward, sign) for sign in sides]
    parts = [part for piece in pieces if (part := _positions(piece, ring))]
    if not parts and ring:
        return _geometry(path[[0, 3]])
    if not parts:
        return {"type": "Point", "coordinates": path[0].tolist()}
    kind = "Polygon" if ring else "LineString"
    coordinates = [[part] if ring else part for part in parts]
    if len(parts) == 1:
        return {"type": kind, "coordinates": coordinates[0]}
    return {"type": f"Multi{kind}", "coordinates": coordinates}


def _features(model: RuptureModel) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    fault, start = model.fault, model.fault.hypocenter
    columns = {"depth_km": fault.depth / 1e3, "slip_m": model.slip, "rake_deg": model.rake}
    if model.rupture_time is not None:
        columns["rupture_time_s"] = model.rupture_time
    if model.rigidity is not None:
        columns["moment_nm"] = subfault_moments(model)
    for i, patch in enumerate(fault.cells.patches):
        along, down = np.array([[0, 0, 1, 1, 0], [0, 1, 1, 0, 0]])  # anticlockwise
        corners = patch.at(patch.length * along, patch.width * down)
        if patch.down[2] > 0.99999 or np.linalg.norm(corners[1, :2] - corners[0, :2]) < 0.5:
            corners = corners[[0, 3]]
        path = np.transpose(fault.cells.frame.locate(*corners[:, :2].T))[:, ::-1]
        values = {name: float(f"{column[i]:.7g}") for name, column in columns.items()}
        yield _geometry(path), {"segment": int(fault.segment_index[i]) + 1} | values
    place = [(start.longitude + 180) % 360 - 180, start.latitude]
    yield (
        {"type": "Point", "coordinates": place},
        {"name": "hypocentre", "depth_km": start.depth / 1e3},
    )


def write(file: TextIO, model: RuptureModel) -> None:
    """The subfaults of a vertical segment are lines."""
    features = [{"type": "Feature", "geometry": g, "properties": p} for g, p in _features(model)]
    json.dump({"type": "FeatureCollection", "features": features}, file, allow_nan=False)
    file.write("\n")
