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
_X, _Y, _Z = range(3)

# The order in which the kernel reads a row's weights. Neighbours are (z, y), with 1 for the row
# itself; couplings are pairs of components, by whether they differentiate once along x or not.
_NEIGHBOURS = [(1, 1), (1, 0), (1, 2), (0, 1), (2, 1), (0, 0), (0, 2), (2, 0), (2, 2)]
_EVEN_COUPLINGS = [(0, 0), (1, 1), (1, 2), (2, 1), (2, 2)]
_ODD_COUPLINGS = [(0, 1), (0, 2), (1, 0), (2, 0)]


def _padding(cell: float, reach: float) -> Floats:
    """Return the sizes of cells that grow ever faster, until they span `reach`."""
    cells = cell * np.cumprod(np.r_[1, 1, 1.03 + 0.009 * np.arange(120)])
    return cells[: np.searchsorted(cells.cumsum(), reach) + 1]


def _local(cells: Floats, test: bool, trial: bool) -> Floats:
    """Integrate two shape functions over each cell, as (cell, 2, 2).

    `test` and `trial` say which of them are differentiated.
    """
    slope = np.array([-1.0, 1.0])
    flat = np.array([0.5, 0.5])
    if test or trial:
        matrix = np.outer(slope if test else flat, slope if trial else flat)
    else:
        matrix = np.eye(2) / 2
    scale = np.where(cells > 0, np.maximum(cells, 1e-30) ** (1 - test - trial), 0)
    return scale[:, None, None] * matrix


def _assembled(local: Floats) -> Floats:
    """Sum cells' matrices into each node's weights for the node before, itself and the next."""
    rows = np.zeros((len(local) + 1, 3))
    rows[:-1, 1:] += local[:, 0]
    rows[1:, :2] += local[:, 1]
    return rows


def _lumped(cells: Floats) -> Floats:
    """Give each node half of the cells on its two sides."""
    return np.convolve(cells, [0.5, 0.5])


def _drag(cells: Floats, finest: float) -> Floats:
    """Return the padding's viscosity before and after each node, as (node, 2).

    It acts only along the stretched axis, on waves too short for its cells.
    """
    ramp = np.clip(1 - finest / np.maximum(cells, 1e-30), 0, 1)
    return _DRAG * np.transpose([np.append(0, ramp), np.append(ramp, 0)]) / _lumped(cells)[:, None]


@dataclass(frozen=True, eq=False)
class _Axes:
    """The sizes in m of the cells along each axis, and the fault's first node on the footwall."""

    z: Floats
    y: Floats
    x: Floats
    first_z: int
    first_y: int
    first_x: int


@dataclass(frozen=True, eq=False)
class _Medium:
    """Lame's constants in Pa and the density in kg/m^3, for each depth of cells."""

    lame: Floats
    rigidity: Floats
    density: Floats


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
        """Whether the fault reaches the ground."""
        return not self.whole_space and self.top < 0.25 * self.width / self.shape[0]

    @property
    def cell(self) -> tuple[float, float]:
        """The spacing of the fault's nodes down dip and along strike, in m."""
        rows, columns = self.shape
        if self.surfaces:
            return self.width / (rows - 0.5), self.length / columns
        return self.width / rows, self.length / columns

    @property
    def down(self) -> Floats:
        """The distance in m of each row of nodes from the fault's top edge."""
        first = 0.0 if self.surfaces else 0.5
        return self.cell[0] * (np.arange(self.shape[0]) + first)

    @property
    def along(self) -> Floats:
        """The distance in m of each column of nodes from the fault's middle."""
        return self.cell[1] * (np.arange(self.shape[1]) + 0.5) - self.length / 2

    @property
    def edges(self) -> tuple[Floats, Floats]:
        """The edges of the nodes' cells in m, down dip and along strike."""
        down = self.down + self.cell[0] / 2
        along = self.along + self.cell[1] / 2
        return np.append(0, down), np.append(-self.length / 2, along)

    @property
    def sine(self) -> float:
        """The sine of the dip."""
        return math.sin(math.radians(self.dip))

    @cached_property
    def _axes(self) -> _Axes:
        """The fault's own cells, with padding on every side that is not the ground."""
        reach = max(self.model.vp.max() * self.duration / 2, 3 * min(self.length, self.width))
        down, along = self.cell
        dz = down * self.sine
        below = _padding(dz, reach)
        beside = _padding(down, reach / self.sine)
        beyond = _padding(along, reach)
        if self.whole_space:
            above = below
        elif self.surfaces:
            above = np.zeros(0)
        else:
            gap = self.top + dz / 2
            above = np.ones(max(round(gap / dz), 1)) if gap < self.width else _padding(dz, gap)
            above = above * gap / above.sum()
        x = np.r_[beyond[::-1], np.full(self.shape[1] - 1, along), beyond]
        spare = -(len(x) + 1) % 8  # the kernel takes nodes by eights
        return _Axes(
            z=np.r_[above[::-1], np.full(self.shape[0] - 1, dz), below],
            y=np.r_[beside[::-1], 0, beside],  # the cell of no size is the fault
            x=np.append(x, np.full(spare, x[-1])),
            first_z=len(above),
            first_y=len(beside),
            first_x=len(beyond),
        )

    @property
    def origin(self) -> tuple[int, int, int]:
        """The fault's first node in a state, which has a layer of ghosts in z and y."""
        axes = self._axes
        return axes.first_z + 1, axes.first_y + 1, axes.first_x

    @property
    def size(self) -> tuple[int, int, int]:
        """The nodes of a state along z, y and x, ghosts included."""
        axes = self._axes
        return len(axes.z) + 3, len(axes.y) + 3, len(axes.x) + 1

    @cached_property
    def _medium(self) -> _Medium:
        """The layers, averaged over each depth of cells: harmonically, for the moduli."""
        z = self._axes.z
        model = self.model
        depths = np.append(0, z.cumsum())
        depths += self.top + self.down[0] * self.sine - depths[self._axes.first_z]
        bounds = np.r_[-np.inf, model.top[1:], np.inf]
        share = np.diff(np.clip(bounds, depths[:-1, None], depths[1:, None])) / z[:, None]
        rigidity = 1 / (share @ (1 / (model.density * model.vs**2)))
        p_modulus = 1 / (share @ (1 / (model.density * model.vp**2)))
        return _Medium(p_modulus - 2 * rigidity, rigidity, density=share @ model.density)

    @cached_property
    def _moduli(self) -> Floats:
        """The elastic tensor as (depth, component, axis, component, axis), on the grid's axes."""
        shear = np.eye(3)
        shear[_Z, _Y] = -math.cos(math.radians(self.dip)) / self.sine
        volume = np.einsum("ia,jb->iajb", shear, shear)
        rest = np.einsum("ij,ab->iajb", np.eye(3), shear.T @ shear) + volume.transpose(2, 1, 0, 3)
        medium = self._medium
        return np.multiply.outer(medium.lame, volume) + np.multiply.outer(medium.rigidity, rest)

    @cached_property
    def dt(self) -> float:
        """The stable time step in s. No mode of the grid is faster than that of one element."""
        z = self._axes.z
        dy, dx = np.array(self.cell)[:, None]
        stiffness = np.zeros((len(z), 24, 24))
        for a, b in product(range(3), repeat=2):
            along_x = _local(dx, a == _X, b == _X)[0]
            along_y = _local(dy, a == _Y, b == _Y)[0]
            along_z = _local(z, a == _Z, b == _Z)
            stiffness += np.einsum(
                "eij,epq,rs->eiprjqs",
                self._moduli[:, :, a, :, b],
                along_z,
                np.kron(along_x, along_y),
            ).reshape(-1, 24, 24)
        mass = self._medium.density * z * dx * dy  # of which each corner has an eighth
        fastest = np.max(np.linalg.eigvalsh(stiffness)[:, -1] * 8 / mass)
        return 0.98 * 2 / math.sqrt(fastest * (1 + 2 * VISCOSITY))

    def _at_nodes(self, values: Floats) -> Floats:
        """Average one value for each depth of cells onto the depths of the nodes."""
        z = self._axes.z
        return _lumped(values * z) / _lumped(z)

    @property
    def rigidity(self) -> Floats:
        """The rigidity in Pa of each row of the fault, as the elements have it."""
        first = self._axes.first_z
        return self._at_nodes(self._medium.rigidity)[first : first + self.shape[0]]

    @property
    def impedance(self) -> Floats:
        """The traction that undoes 1 m of slip in a step, at each depth of a state."""
        density = self._at_nodes(self._medium.density)
        return np.pad(density * self.cell[0] * self.sine / (4 * self.dt**2), 1)

    def _stiffness(self) -> Floats:
        """Return each row's stiffness as (z, y, weight), in the kernel's order."""
        z = self._axes.z
        y = self._axes.y
        # These are (derivatives along x, component, component, z, y, neighbour in z, in y).
        parts = np.zeros((3, 3, 3, len(z) + 1, len(y) + 1, 3, 3))
        for a, b, i, j in product(range(3), repeat=4):
            modulus = self._moduli[:, i, a, j, b]
            if not modulus.any():
                continue
            deep = _assembled(modulus[:, None, None] * _local(z, a == _Z, b == _Z))
            level = _assembled(_local(y, a == _Y, b == _Y))
            sign = -1 if a == _X and b != _X else 1
            parts[(a, b).count(_X), i, j] += sign * np.einsum("kp,jq->kjpq", deep, level)
        columns = [parts[0, i, j, ..., p, q] for p, q in _NEIGHBOURS for i, j in _EVEN_COUPLINGS]
        columns += [
            parts[1, i, j, ..., p, q] for p, q in _NEIGHBOURS[:5] for i, j in _ODD_COUPLINGS
        ]
        columns += [parts[2, i, i, ..., 1, 1] for i in range(3)]
        return np.stack(columns, -1)

    def weights(self) -> tuple[Floats, Floats]:
        """Return the kernel's weights: those of each row, and those along x.

        The ends of x and the bottom are held.
        """
        z = self._axes.z
        y = self._axes.y
        x = self._axes.x
        middle_layer = self.model.layer_index(self.top + self.width / 2)
        travel = self.dt * float(self.model.vs[middle_layer])  # of an S wave in one step

        mass = np.outer(_lumped(self._medium.density * z), _lumped(y))[..., None]
        rows = np.zeros((len(z) + 1, len(y) + 1, 72))
        rows[..., :68] = -(self.dt**2) * self._stiffness() / mass
        rows[..., 68:70] = travel * _drag(y, self.cell[0])
        rows[..., 70:] = travel * _drag(z, self.cell[0] * self.sine)[:, None]
        rows[-1] = 0
        with_ghosts = np.pad(rows, [(1, 1), (1, 1), (0, 0)])

        second_derivative = _assembled(_local(x, test=True, trial=True)).T[::2]
        moving = np.ones(len(x) + 1)
        along = np.vstack([second_derivative, moving / 2]) / _lumped(x)
        along = np.vstack([along, travel * _drag(x, self.cell[1]).T, moving])
        along[:, [0, -1]] = 0
        return np.ascontiguousarray(with_ghosts, np.float32), np.ascontiguousarray(
            along, np.float32
        )
