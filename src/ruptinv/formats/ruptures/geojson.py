"""A rupture as GeoJSON: a feature a subfault, seen from above, and one for the hypocentre."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from ruptcore._checks import Floats
from ruptinv.fault.rupture_model import RuptureModel


def _side(path: Floats, sign: int) -> list[list[float]]:
    """The part of a path (longitude, latitude) that lies west (-1) or east (1) of 180 degrees."""
    part = []
    for here, there in zip(path, [*path[1:], path[-1]], strict=True):
        if sign * (here[0] - 180) >= 0:
            part.append(here)
        if (here[0] - 180) * (there[0] - 180) < 0:
            part.append(here + (there - here) * (180 - here[0]) / (there[0] - here[0]))
    return (np.array(part) - [360 * (sign > 0), 0]).round(6).tolist()


def _geometry(path: Floats) -> dict[str, Any]:
    """A line or a closed ring, cut at the date line as RFC 7946 asks."""
    ring = len(path) > 2
    kind = "Polygon" if ring else "LineString"
    if np.ptp(path[:, 0]) < 180:
        plain = path.round(6).tolist()
        return {"type": kind, "coordinates": [plain] if ring else plain}
    halves = [_side(np.column_stack([path[:, 0] % 360, path[:, 1]]), sign) for sign in (-1, 1)]
    closed = [[half + half[:1] * (half[0] != half[-1])] for half in halves]
    return {"type": f"Multi{kind}", "coordinates": closed if ring else halves}


def _features(model: RuptureModel) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    fault, start = model.fault, model.fault.hypocenter
    columns = {"depth_km": fault.depth / 1e3, "slip_m": model.slip, "rake_deg": model.rake}
    if model.rupture_time is not None:
        columns["rupture_time_s"] = model.rupture_time
    if model.rigidity is not None:
        columns["moment_nm"] = model._moments
    for i, patch in enumerate(fault._patches):
        along, down = np.array([[0, 0, 1, 1, 0], [0, 1, 1, 0, 0]])  # anticlockwise
        corners = patch.at(patch.length * along, patch.width * down)
        corners = corners[[0, 3]] if patch.down[2] > 0.99999 else corners
        path = np.transpose(fault._frame.locate(*corners[:, :2].T))[:, ::-1]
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
