"""The grid around a planar fault, and the weights of its finite elements.

x runs along strike, z down, and y level towards the dip. The grid is sheared so that the fault is a
plane of it. It is a product of three axes and the medium changes only with depth, so the stiffness
is a sum of products of tridiagonal matrices, and no element is stored. Elements are integrated at
their corners, which has no hourglass modes and delays a rupture less than Gauss's rule does.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ruptcore.internal.checks import Floats
from ruptcore.model import LayeredModel

VISCOSITY = 0.06  # Kelvin-Voigt, in time steps: it calms the ringing behind the front
_DRAG = 0.06  # viscosity in the padding, over shear speed times cell size


def _padding(cell: float, reach: float) -> Floats:
    """Cells that grow ever faster, until they span `reach`."""
    cells = cell * np.cumprod(np.r_[1, 1, 1.03 + 0.009 * np.arange(120)])
    return cells[: np.searchsorted(cells.cumsum(), reach) + 1]


def _local(cells: Floats, test: bool, trial: bool) -> Floats:
    """As (cell, 2, 2): integrals of two shape functions, each differentiated or not."""
    slope, flat = np.array([-1.0, 1.0]), np.array([0.5, 0.5])
    matrix = np.outer(slope if test else flat, slope if trial else flat)
    matrix = matrix if test or trial else np.eye(2) / 2
    scale = np.where(cells > 0, np.maximum(cells, 1e-30) ** (1 - test - trial), 0)
    return scale[:, None, None] * matrix


def _assembled(local: Floats) -> Floats:
    """As (node, 3): the weights of the node before, itself and the one after."""
    rows = np.zeros((len(local) + 1, 3))
    rows[:-1, 1:] += local[:, 0]
    rows[1:, :2] += local[:, 1]
    return rows


def _lumped(cells: Floats) -> Floats:
    return np.convolve(cells, [0.5, 0.5])


def _drag(cells: Floats, finest: float) -> Floats:
    """As (node, 2). It acts only along the stretched axis, on waves too short for its cells."""
    ramp = np.clip(1 - finest / np.maximum(cells, 1e-30), 0, 1)
    return _DRAG * np.transpose([np.append(0, ramp), np.append(ramp, 0)]) / _lumped(cells)[:, None]


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes lie at the centres of the fault's cells; at the surface, the rows start on it.

    `shape` is (down dip, along strike). No echo from the far edges returns within `duration`.
    """

    model: LayeredModel
    length: float
    width: float
    top: float
    dip: float
    shape: tuple[int, int]
    duration: float
    whole_space: bool = False

    @property
    def surfaces(self) -> bool:
        return not self.whole_space and self.top < 0.25 * self.width / self.shape[0]

    @property
    def cell(self) -> tuple[float, float]:
        """Down dip and along strike, in m."""
        return self.width / (self.shape[0] - self.surfaces / 2), self.length / self.shape[1]

    @property
    def down(self) -> Floats:
        return self.cell[0] * (np.arange(self.shape[0]) + (not self.surfaces) / 2)

    @property
    def along(self) -> Floats:
        """From the fault's middle."""
        return self.cell[1] * (np.arange(self.shape[1]) + 0.5) - self.length / 2

    @property
    def edges(self) -> tuple[Floats, Floats]:
        """Of the nodes' cells, down dip and along strike."""
        down, along = self.down + self.cell[0] / 2, self.along + self.cell[1] / 2
        return np.append(0, down), np.append(-self.length / 2, along)

    @property
    def sine(self) -> float:
        return math.sin(math.radians(self.dip))

    @cached_property
    def _axes(self) -> tuple[Floats, Floats, Floats, tuple[int, int, int]]:
        """The cells along z, y and x; and the fault's first node, on the footwall."""
        reach = max(self.model.vp.max() * self.duration / 2, 3 * min(self.length, self.width))
        (down, along), dz = self.cell, self.cell[0] * self.sine
        below, beside, beyond = (
            _padding(dz, reach),
            _padding(down, reach / self.sine),
            _padding(along, reach),
        )
        gap, above = self.top + dz / 2, below
        if self.surfaces:
            above = np.zeros(0)
        elif not self.whole_space:
            above = np.ones(max(round(gap / dz), 1)) if gap < self.width else _padding(dz, gap)
            above = above * gap / above.sum()
        z = np.r_[above[::-1], np.full(self.shape[0] - 1, dz), below]
        x = np.r_[beyond[::-1], np.full(self.shape[1] - 1, along), beyond]
        x = np.append(x, np.full(-(len(x) + 1) % 8, x[-1]))
        return z, np.r_[beside[::-1], 0, beside], x, (len(above), len(beside), len(beyond))

    @property
    def origin(self) -> tuple[int, int, int]:
        """The fault's first node in a state, which has a layer of ghosts in z and y."""
        k, j, i = self._axes[3]
        return k + 1, j + 1, i

    @property
    def size(self) -> tuple[int, int, int]:
        z, y, x, _ = self._axes
        return len(z) + 3, len(y) + 3, len(x) + 1

    @cached_property
    def _medium(self) -> tuple[Floats, Floats, Floats]:
        """Lame's constants and the density of each depth of cells, averaged over its layers."""
        z, m = self._axes[0], self.model
        depths = np.append(0, z.cumsum())
        depths += self.top + self.down[0] * self.sine - depths[self._axes[3][0]]
        bounds = np.r_[-np.inf, m.top[1:], np.inf]
        share = np.diff(np.clip(bounds, depths[:-1, None], depths[1:, None])) / z[:, None]
        mu, modulus = (1 / (share @ (1 / (m.density * speed**2))) for speed in (m.vs, m.vp))
        return modulus - 2 * mu, mu, share @ m.density

    @cached_property
    def _moduli(self) -> Floats:
        """As (depth, component, axis, component, axis), for derivatives along the grid's axes."""
        (lame, mu, _), one, shear = self._medium, np.eye(3), np.eye(3)
        shear[2, 1] = -math.cos(math.radians(self.dip)) / self.sine
        volume = np.einsum("ia,jb->iajb", shear, shear)
        rest = np.einsum("ij,ab->iajb", one, shear.T @ shear) + volume.transpose(2, 1, 0, 3)
        return np.multiply.outer(lame, volume) + np.multiply.outer(mu, rest)

    @cached_property
    def dt(self) -> float:
        """No mode of the grid is faster than the fastest of one element."""
        z, (dy, dx) = self._axes[0], np.array(self.cell)[:, None]
        stiffness = np.zeros((len(z), 24, 24))
        for a, b in product(range(3), repeat=2):
            x, y, own = (_local(h, a == n, b == n) for n, h in enumerate((dx, dy, z)))
            stiffness += np.einsum(
                "eij,epq,rs->eiprjqs", self._moduli[:, :, a, :, b], own, np.kron(x[0], y[0])
            ).reshape(-1, 24, 24)
        fastest = np.max(np.linalg.eigvalsh(stiffness)[:, -1] * 8 / (self._medium[2] * z * dx * dy))
        return 0.98 * 2 / math.sqrt(fastest * (1 + 2 * VISCOSITY))

    @property
    def rigidity(self) -> Floats:
        """Of each row of the fault, as the elements have it."""
        z, first = self._axes[0], self._axes[3][0]
        return (_lumped(self._medium[1] * z) / _lumped(z))[first : first + self.shape[0]]

    @property
    def impedance(self) -> Floats:
        """By depth: the traction that undoes 1 m of slip in a step."""
        z = self._axes[0]
        density = _lumped(self._medium[2] * z) / _lumped(z)
        return np.pad(density * self.cell[0] * self.sine / (4 * self.dt**2), 1)

    def weights(self) -> tuple[Floats, Floats]:
        """For the kernel: of each row, and along x. The ends of x and the bottom are held."""
        z, y, x, _ = self._axes
        parts = np.zeros((3, 3, 3, len(z) + 1, len(y) + 1, 3, 3))  # by derivatives along x
        for a, b, i, j in product(range(3), repeat=4):
            if (modulus := self._moduli[:, i, a, j, b]).any():
                deep = _assembled(modulus[:, None, None] * _local(z, a == 2, b == 2))
                level = _assembled(_local(y, a == 1, b == 1))
                sign = -1 if a == 0 != b else 1
                parts[(a == 0) + (b == 0), i, j] += sign * np.einsum("kp,jq->kjpq", deep, level)
        near = [(1, 1), (1, 0), (1, 2), (0, 1), (2, 1), (0, 0), (0, 2), (2, 0), (2, 2)]
        plain, odd = [(0, 0), (1, 1), (1, 2), (2, 1), (2, 2)], [(0, 1), (0, 2), (1, 0), (2, 0)]
        columns = [parts[0, i, j, ..., p, q] for p, q in near for i, j in plain]
        columns += [parts[1, i, j, ..., p, q] for p, q in near[:5] for i, j in odd]
        columns += [parts[2, i, i, ..., 1, 1] for i in range(3)]
        mass = np.outer(_lumped(self._medium[2] * z), _lumped(y))[..., None]
        rows = np.zeros((len(z) + 1, len(y) + 1, 72))
        rows[..., :68] = -(self.dt**2) * np.stack(columns, -1) / mass
        travel = self.dt * float(self.model.vs[self.model.layer_index(self.top + self.width / 2)])
        rows[..., 68:70] = travel * _drag(y, self.cell[0])
        rows[..., 70:] = travel * _drag(z, self.cell[0] * self.sine)[:, None]
        rows[-1] = 0
        bend, moving = _assembled(_local(x, True, True)).T[::2], np.ones(len(x) + 1)
        along = np.vstack([bend, moving / 2]) / _lumped(x)
        along = np.vstack([along, travel * _drag(x, self.cell[1]).T, moving])
        along[:, [0, -1]] = 0
        padded = np.pad(rows, [(1, 1), (1, 1), (0, 0)])
        return np.ascontiguousarray(padded, np.float32), np.ascontiguousarray(along, np.float32)
