"""Point sources that stand for rectangular patches: Gauss points, as many as the waves need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ruptcore.internal.checks import Floats, Indices, InputError, require_memory
from ruptcore.model import LayeredModel

_ERROR = 2e-3  # of a Gauss rule, for the wave whose phase changes fastest across it
_NEAR = 1.0  # no panel is longer than this many times its distance from a receiver
_PER_WAVELENGTH = 6  # points, at least
ON_THE_FAULT = 1.0  # m: a receiver nearer than this is on the fault


@dataclass(frozen=True)
class Patch:
    """A rectangle: its first upper corner, and unit vectors along strike and down dip."""

    corner: Floats
    along: Floats
    down: Floats
    length: float
    width: float

    def at(self, along: Floats | float, down: Floats | float) -> Floats:
        """Return the (north, east, depth) of places given by their distances from the corner."""
        return (
            self.corner + np.multiply.outer(along, self.along) + np.multiply.outer(down, self.down)
        )

    def part(self, along: float, down: float, length: float, width: float) -> "Patch":
        """Return the rectangle of this size whose corner lies so far along and down this one."""
        return Patch(self.at(along, down), self.along, self.down, length, width)

    def nearest(self, positions: Floats) -> Floats:
        """Return the point of the rectangle that is nearest to each position."""
        offset = positions - self.corner
        along = np.clip(offset @ self.along, 0, self.length)
        down = np.clip(offset @ self.down, 0, self.width)
        return self.at(along, down)

    def distance(self, positions: Floats) -> Floats:
        """Return the distance in m from each position to the nearest point of the rectangle."""
        return np.linalg.norm(positions - self.nearest(positions), axis=-1)


@dataclass(frozen=True)
class Points:
    """Point sources, each standing for an area of the patch that owns it.

    They are sorted by depth, so that neighbours in the list use the same Green's functions.
    """

    position: Floats  # (point, north-east-depth)
    area: Floats
    owner: Indices


@cache
def gauss_points(n: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss's rule of n points from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return (nodes + 1) / 2, weights / 2


def _gauss_count(size: float, gap: float, frequency: float, speed: float, front: float) -> int:
    """Count the points on a side: six a wavelength, and enough for the bound on Gauss's error.

    For n points and a change of phase p, that bound is p^2n (n!)^4 / ((2n + 1) (2n)!^3).
    """
    n = max(math.ceil(_PER_WAVELENGTH * size * frequency / min(speed, front)), 2)
    phase = 2 * math.pi * frequency * size * (1 / speed + 1 / front)
    # The near field varies as the inverse cube of the gap, whatever the frequency.
    phase = math.hypot(phase, 6 * size / gap)
    while True:
        log_factorials = 4 * math.lgamma(n + 1) - 3 * math.lgamma(2 * n + 1)
        if log_factorials + 2 * n * math.log(phase) > math.log(_ERROR * (2 * n + 1)):
            n += 1
        else:
            return n


def within_layers(patch: Patch, model: LayeredModel) -> Iterator[Patch]:
    """Cut a patch at interfaces, where the rigidity and the strain jump."""
    edges = [0.0, patch.width]
    if patch.down[2] > 0:
        cuts = (model.top - patch.corner[2]) / patch.down[2]
        edges[1:1] = cuts[(cuts > 1e-6 * patch.width) & (cuts < (1 - 1e-6) * patch.width)]
    for upper, lower in pairwise(edges):
        yield patch.part(0, upper, patch.length, lower - upper)


def _away_from(patch: Patch, receivers: Floats) -> Iterator[tuple[Patch, float]]:
    """Halve until each panel is small beside its gap to the nearest receiver, and give that gap."""
    gap = float(patch.distance(receivers).min())
    if gap < ON_THE_FAULT:
        raise InputError("a receiver lies on the fault, where the ground motion has two values")
    length = patch.length / 2 if patch.length > _NEAR * gap else patch.length
    width = patch.width / 2 if patch.width > _NEAR * gap else patch.width
    if (length, width) == (patch.length, patch.width):
        yield patch, gap
        return
    for along in {0, patch.length - length}:
        for down in {0, patch.width - width}:
            yield from _away_from(patch.part(along, down, length, width), receivers)


def require_resolvable(
    patches: list[Patch], model: LayeredModel, receivers: Floats, frequency: float, duration: float
) -> None:
    """Refuse waves so short that even placing the points for them would take minutes.

    The counts are lower bounds, so nothing that could be computed is refused. `duration` is how
    long the Green's functions must last, in s.
    """
    wavelength = float(model.vs.max()) / frequency
    area = sum(patch.length * patch.width for patch in patches)
    points = area * (_PER_WAVELENGTH / wavelength) ** 2
    # About a hundred patches and receivers show the range of depths and distances.
    corners = np.array(
        [
            corner
            for patch in patches[:: 1 + len(patches) // 100]
            for corner in (patch.at(0, 0), patch.at(patch.length, patch.width))
        ]
    )
    offsets = corners[:, None, :2] - receivers[:: 1 + len(receivers) // 100, :2]
    depths = 3 * np.ptp(corners[:, 2]) / wavelength
    distances = 2 * np.ptp(np.linalg.norm(offsets, axis=-1)) / wavelength
    spectra = depths * distances * frequency * duration
    require_memory(
        max(100 * points, 80 * spectra),
        f"waves of {frequency:.3g} Hz from this fault",
        "lower the band",
    )


@dataclass(frozen=True)
class _Panel:
    """A part of a patch that takes one Gauss rule. `row` is its top and its height in m."""

    patch: Patch
    owner: int
    points_along: int
    row: tuple[float, float]


def point_sources(
    patches: list[Patch], model: LayeredModel, receivers: Floats, frequency: float, front: float
) -> Points:
    """Place points for waves up to `frequency` (Hz) and fronts no slower than `front` (m/s)."""
    require_resolvable(patches, model, receivers, frequency, duration=0.0)
    panels = []
    points_down: dict[tuple[float, float], int] = {}
    for owner, patch in enumerate(patches):
        for piece in within_layers(patch, model):
            speed = float(model.vs[model.layer_index(piece.at(0, piece.width / 2)[2])])
            for panel, gap in _away_from(piece, receivers):
                along = _gauss_count(panel.length, gap, frequency, speed, front)
                down = _gauss_count(panel.width, gap, frequency, speed, front)
                # Each depth costs Green's functions, so panels side by side share theirs.
                row = round(panel.corner[2], 3), round(panel.width * panel.down[2], 3)
                points_down[row] = max(points_down.get(row, 0), down)
                panels.append(_Panel(panel, owner, along, row))

    positions = []
    areas = []
    owners = []
    for each in panels:
        panel = each.patch
        along_nodes, along_weights = gauss_points(each.points_along)
        down_nodes, down_weights = gauss_points(points_down[each.row])
        places = panel.at(along_nodes * panel.length, down_nodes[:, None] * panel.width)
        area = np.outer(down_weights * panel.width, along_weights * panel.length)
        positions.append(places.reshape(-1, 3))
        areas.append(area.ravel())
        owners.append(np.full(area.size, each.owner))
    position = np.concatenate(positions)
    position[:, 2] = position[:, 2].round(4)
    order = np.argsort(position[:, 2], kind="stable")
    return Points(position[order], np.concatenate(areas)[order], np.concatenate(owners)[order])
