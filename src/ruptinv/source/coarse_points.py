"""Few point sources for a fault, for sums that are repeated many times."""

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.patches import Points, gauss_points
from ruptinv.source.cells import Cells

_FEWEST = 2  # points on each side of a cell
_PER_WAVELENGTH = 4
_NEAR_A_RECEIVER = 4  # and on each side of one that is nearer to a receiver than its own size


def _down_dip(cells: Cells, plane: int, interfaces: Floats, count: int) -> tuple[Floats, ...]:
    """The distances down dip of Gauss points in each row, their widths, and their rows.

    Rows are cut at interfaces, so that the sum changes smoothly as the fault moves through one.
    """
    patch = cells.planes[plane]
    row_edges = np.linspace(0, patch.width, cells.shapes[plane][0] + 1)
    cuts = (interfaces - patch.corner[2]) / max(patch.down[2], 1e-9)
    edges = np.union1d(row_edges, cuts[(cuts > 0) & (cuts < patch.width)])
    widths = np.diff(edges)
    nodes, weights = gauss_points(count)
    places = (edges[:-1, None] + np.outer(widths, nodes)).ravel()
    rows = np.clip(np.searchsorted(row_edges, places) - 1, 0, len(row_edges) - 2)
    return places, np.outer(widths, weights).ravel(), rows


def coarse_points(
    cells: Cells, model: LayeredModel, receivers: Floats, wavelength: float
) -> Points:
    """Place a few Gauss points in each cell and layer, for waves down to this length in m."""
    gaps = np.linalg.norm(cells.centre[:, None] - receivers, axis=2).min(axis=1)
    sizes = np.maximum(cells.lengths, cells.widths)
    counts = np.maximum(np.ceil(_PER_WAVELENGTH * sizes / wavelength).astype(int), _FEWEST)
    counts = np.where(gaps < sizes, np.maximum(counts, _NEAR_A_RECEIVER), counts)
    positions = []
    areas = []
    owners = []
    for plane, (patch, (_, columns)) in enumerate(zip(cells.planes, cells.shapes, strict=True)):
        first = int(np.argmax(cells.plane_index == plane))
        length = patch.length / columns
        for count in np.unique(counts[cells.plane_index == plane]).tolist():
            down, widths, rows = _down_dip(cells, plane, model.top, count)
            nodes, weights = gauss_points(count)
            along = length * np.add.outer(np.arange(columns), nodes).ravel()
            owner = first + np.add.outer(rows * columns, np.repeat(np.arange(columns), count))
            own = counts[owner] == count
            positions.append(patch.at(along, down[:, None])[own])
            areas.append(np.outer(widths, np.tile(length * weights, columns))[own])
            owners.append(owner[own])
    position = np.concatenate(positions)
    position[:, 2] = position[:, 2].round(4)
    order = np.argsort(position[:, 2], kind="stable")
    return Points(position[order], np.concatenate(areas)[order], np.concatenate(owners)[order])
