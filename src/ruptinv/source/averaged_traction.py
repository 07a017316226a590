"""The static traction on a fault, averaged over a length that its cells have no say in.

Slip that is uniform in each cell has an infinite stress at every step. Sampled at the centres, its
slip-weighted mean grows as the logarithm of the number of cells, and is anything at all where a
centre lies near another plane's edge. Blurred in the plane by a Gaussian of deviation s, the
traction T(s) is finite, and depends on the slip alone and not on how it is cut up.

Blurring also mixes in the rise of stress beyond a crack's tip, which lowers the slip-weighted mean
in proportion to s. The combination 3 T(s) - 2 T(1.5 s) cancels that term (Richardson's
extrapolation), so that a crack keeps its stress drop.

Distances under s are not resolved across the fault either. Nearly parallel planes that step aside
by less act as if they were in line, for such a step is an accident of how the fault was drawn.
"""

import math

import numpy as np
from scipy import sparse

from ruptcore import Dislocations
from ruptcore.internal.checks import Floats
from ruptinv.source.cells import Cells
from ruptinv.source.lattice import Lattice
from ruptinv.source.traction import grid_traction, shear_resolver

_LENGTHS_ACROSS = 12  # averaging lengths in the breadth of the slip
_EXTRAPOLATION = {1.0: 3.0, 1.5: -2.0}  # the weight of each Gaussian, by its deviation over s
_MOST_SQUARES = 4e4  # of the averaging length in the fault's area; or else four a cell
_NEGLIGIBLE = 1e-9  # of a share, or of the largest slip
_IN_LINE = 1.5  # averaging lengths, well within which a point counts as lying in a plane
_ALIGNMENT_POWER = 32  # of the cosine between two planes: they are half in line at 12 degrees
_LEVELS = 32  # heights a spacing at which the stress near a plane is computed
_BLOCKS_AWAY = 1.5  # slip is merged into blocks that are at least so many times their size away

# Planes this far from a source take its stress at their cells' centres: it needs no averaging.
_FAR_LENGTHS = 12.0  # averaging lengths
_FAR_DIAGONALS = 1.5  # diagonals of their cells

# Between these distances from a plane, in spacings, its own nodes hand over to any point.
_HANDOVER_ACROSS = (0.75, 1.5)
_HANDOVER_BEYOND = (3.0, 6.0)


def slip_breadth(cells: Cells, slip: Floats) -> float:
    """Return the lesser of the effective width and length of a distribution of slip, in m.

    With P(y) the slip summed along strike at y down dip, the width is (int P)^2 / int P^2. The
    area is (int D)^2 / int D^2 for a slip D, and the length is the area over the width. For uniform
    slip on a rectangle they are its own. No cut of a plane changes them, nor a bend in its strike.
    """
    potency = slip * cells.area
    mean_sine = np.average(np.sin(np.radians(cells.dip)), weights=potency)
    highest = min(plane.corner[2] for plane in cells.planes)
    row_edges = []
    rises = []
    for plane, grid in zip(cells.planes, cells.grids(potency), strict=True):
        start = (plane.corner[2] - highest) / max(mean_sine, 1e-3)
        row_edges.append(start + np.linspace(0, plane.width, len(grid) + 1))
        per_metre = grid.sum(axis=1) * len(grid) / plane.width
        rises.append(np.diff(per_metre, prepend=0, append=0))
    edges = np.concatenate(row_edges)
    order = np.argsort(edges)
    profile = np.cumsum(np.concatenate(rises)[order])[:-1]
    width = potency.sum() ** 2 / (profile**2 @ np.diff(edges[order]))
    area = potency.sum() ** 2 / (potency @ slip)
    return float(min(width, area / width))


def averaging_length(cells: Cells, slip: Floats) -> float:
    """Return the deviation s in m over which the stress of this slip is averaged.

    It is a twelfth of the slip's breadth. For a speck of slip on a large fault it is raised, to
    half a cell at most, so that the lattices stay small.
    """
    shortest = math.sqrt(cells.area.sum() / max(_MOST_SQUARES, 4 * len(cells)))
    return max(slip_breadth(cells, slip) / _LENGTHS_ACROSS, shortest)


class _SlippingPlane:
    """One plane's slip as a source of stress, for a rigidity of one."""

    def __init__(
        self,
        lattice: Lattice,
        slip: Floats,
        *,
        strike: float,
        dip: float,
        poisson: float,
        threads: int | None,
    ) -> None:
        self._lattice = lattice
        self._slip = slip
        self._strike = strike
        self._dip = dip
        self._poisson = poisson
        self._threads = threads

    def on_own_nodes(self) -> Floats:
        """Return the complex shear traction at the nodes of its own lattice."""
        lattice = self._lattice
        down_edges = lattice.down.node_edges
        return grid_traction(
            lattice.averaged(self._slip, down_edges, lattice.along.node_edges),
            length=lattice.along.spacing,
            width=lattice.down.spacing,
            top=lattice.plane.at(0, down_edges[0])[2],
            dip=self._dip,
            poisson=self._poisson,
            threads=self._threads,
        ).ravel()

    def at_nodes(self, nodes: Floats, steps: Floats) -> Floats:
        """Return the stress (node, 6) at the nodes (node, 3) of other lattices.

        `steps` (node, 2, 3) are those of each node's lattice. A node near this plane may lie on a
        step in its slip, so it takes its stress from this plane's own nodes around it instead.
        """
        lattice = self._lattice
        height = (nodes - lattice.plane.corner) @ lattice.normal
        feet = nodes - np.outer(height, lattice.normal)
        height *= 1 - self._in_line(height, steps)
        own_share = np.maximum(
            np.interp(np.abs(height) / lattice.spacing, _HANDOVER_ACROSS, (0, 1)),
            np.interp(lattice.plane.distance(feet) / lattice.spacing, _HANDOVER_BEYOND, (0, 1)),
        )
        stress = np.zeros((len(nodes), 6))
        apart = own_share > 0
        if apart.any():
            places = feet[apart] + np.outer(height[apart], lattice.normal)
            stress[apart] = own_share[apart, None] * self.at_places(places)
        near = own_share < 1
        if near.any():
            interpolated = self._from_own_nodes(feet[near], height[near], steps[near])
            stress[near] += (1 - own_share[near, None]) * interpolated
        return stress

    def _in_line(self, height: Floats, steps: Floats) -> Floats:
        """Return how far, from 0 to 1, nodes so many m from this plane count as lying in it.

        That is only for planes that run nearly the same way. Others truly cross it.
        """
        normals = np.cross(steps[:, 0], steps[:, 1])
        cosine = normals @ self._lattice.normal / np.linalg.norm(normals, axis=1)
        closeness = np.exp(-((height / (_IN_LINE * self._lattice.averaging)) ** 2))
        return closeness * cosine**_ALIGNMENT_POWER

    def _from_own_nodes(self, feet: Floats, height: Floats, steps: Floats) -> Floats:
        """Interpolate the stress at a height over points of the plane, from that over its nodes."""
        lattice = self._lattice
        plane = lattice.plane
        found = []
        for axis, direction in ((lattice.down, plane.down), (lattice.along, plane.along)):
            # A coarser lattice must not skip any of these nodes.
            reach = np.maximum(np.linalg.norm(steps @ direction, axis=1), axis.spacing)
            found.append(axis.around((feet - plane.corner) @ direction, reach))
        (rows, row_shares), (columns, column_shares) = found
        shares = row_shares[:, :, None] * column_shares[:, None, :]
        point, i, j = np.nonzero(np.abs(shares) > _NEGLIGIBLE)

        # Heights are rounded, so that many points can share each place.
        height_step = lattice.spacing / _LEVELS
        levels = np.rint(height / height_step).astype(int)
        numbers = np.array([rows[point, i], columns[point, j], levels[point]])
        keys = np.ravel_multi_index(tuple(numbers), np.ptp(numbers, axis=1) + 1, mode="wrap")
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        row, column, level = numbers[:, first]
        places = plane.at(lattice.along.node_at(column), lattice.down.node_at(row))
        places += np.outer(level * height_step, lattice.normal)
        weights = sparse.csr_array((shares[point, i, j], (point, place)), (len(feet), len(places)))
        return weights @ self.at_places(places)

    def at_places(self, places: Floats) -> Floats:
        """Return the stress (place, 6), of slip that is merged the more the farther a place is."""
        lattice = self._lattice
        places = np.maximum(places, [-np.inf, -np.inf, 0])  # none above the ground
        whole = max(lattice.plane.length, lattice.plane.width)
        allowed = lattice.plane.distance(places) / _BLOCKS_AWAY
        allowed = np.clip(allowed, lattice.spacing / 4, 2 * whole)
        block_size = lattice.spacing * 2 ** np.floor(np.log2(allowed / lattice.spacing))
        sizes, level = np.unique(block_size, return_inverse=True)
        counts = np.array([lattice.block_counts(size) for size in sizes])
        stress = np.empty((len(places), 6))
        for rows, columns in np.unique(counts, axis=0):
            chosen = np.all(counts == (rows, columns), axis=1)[level]
            blocks = self._blocks(rows, columns)
            stress[chosen] = blocks.stress(places[chosen], 1, threads=self._threads)
        return stress

    def _blocks(self, rows: int, columns: int) -> Dislocations:
        """Return the slip, averaged in so many equal blocks, as rectangles."""
        down_edges = self._lattice.down.block_edges(rows)
        along_edges = self._lattice.along.block_edges(columns)
        slip = self._lattice.averaged(self._slip, down_edges, along_edges)
        slips = np.abs(slip) >= _NEGLIGIBLE * np.abs(slip).max()
        row, column = np.nonzero(slips)
        middles = (along_edges[:-1] + along_edges[1:]) / 2
        north, east, top = self._lattice.plane.at(middles[column], down_edges[row]).T
        return Dislocations(
            north=north,
            east=east,
            top=np.maximum(top, 0),
            length=along_edges[1] - along_edges[0],
            width=down_edges[1] - down_edges[0],
            strike=self._strike,
            dip=self._dip,
            rake=np.angle(slip[slips], deg=True),
            slip=np.abs(slip[slips]),
            poisson=self._poisson,
        )


def averaged_traction(cells: Cells, slip: Floats, poisson: float, threads: int | None) -> Floats:
    """Return each cell's mean of 3 T(s) - 2 T(1.5 s), in a half-space whose rigidity is one.

    The slip in m and the shear traction T have one complex value a cell: along strike, plus i times
    up dip. The deviation s is the `averaging_length`.
    """
    averaging = averaging_length(cells, np.abs(slip))
    lattices = [
        Lattice(plane, shape, averaging)
        for plane, shape in zip(cells.planes, cells.shapes, strict=True)
    ]
    first_cells = np.unique(cells.plane_index, return_index=True)[1]
    strikes = cells.strike[first_cells]
    dips = cells.dip[first_cells]
    points = np.concatenate([lattice.positions for lattice in lattices])
    plane_index = np.repeat(range(len(lattices)), [len(each.positions) for each in lattices])
    steps = np.array([lattice.steps for lattice in lattices])[plane_index]

    diagonals = np.hypot(cells.lengths, cells.widths)[first_cells]
    far_from = np.maximum(_FAR_LENGTHS * averaging, _FAR_DIAGONALS * diagonals)
    has_fewer_cells = np.bincount(cells.plane_index) < np.bincount(plane_index)

    own_traction = np.zeros(len(points), complex)
    stress_at_nodes = np.zeros((len(points), 6))
    stress_at_centres = np.zeros((len(cells), 6))
    for index, grid in enumerate(cells.grids(slip)):
        if not grid.any():
            continue
        source = _SlippingPlane(
            lattices[index],
            grid,
            strike=strikes[index],
            dip=dips[index],
            poisson=poisson,
            threads=threads,
        )
        own_traction[plane_index == index] = source.on_own_nodes()
        gaps = np.minimum.reduceat(cells.planes[index].distance(cells.centre), first_cells)
        is_far = has_fewer_cells & (gaps > far_from)
        nodes = ~is_far[plane_index] & (plane_index != index)
        centres = is_far[cells.plane_index]
        if nodes.any():
            stress_at_nodes[nodes] += source.at_nodes(points[nodes], steps[nodes])
        if centres.any():
            stress_at_centres[centres] += source.at_places(cells.centre[centres])

    means = []
    for index, lattice in enumerate(lattices):
        own = plane_index == index
        resolve = shear_resolver(strikes[index], dips[index]) @ [1, 1j]
        traction = own_traction[own] + stress_at_nodes[own] @ resolve
        mean = stress_at_centres[cells.plane_index == index] @ resolve
        for factor, weight in _EXTRAPOLATION.items():
            mean += weight * lattice.blurred(traction, factor * averaging).ravel()
        means.append(mean)
    return np.concatenate(means)
