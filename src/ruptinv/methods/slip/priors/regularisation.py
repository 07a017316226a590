"""The rows that Cohee (1995, eq. 2.2) appends to the data, with weights that carry no units.

Let L be a tenth of the root of the fault's area. Each row is scaled by the size of the weighted
waveforms of 1 m of slip on a typical patch of L by L. A weight of 1 therefore makes a step of 1 m
across such a patch cost about as much as leaving that patch's waves unexplained, whatever the
subfault size, the units, or the number of stations.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import sparse

from ruptcore import InputError
from ruptcore.internal.checks import Floats, computable, geographic, one_of, place, positive, within
from ruptinv.solvers import roughness
from ruptinv.source.fault import Fault
from ruptinv.source.mesh import mesh
from ruptinv.source.slip_model import unit_moment
from ruptinv.source.unknowns import Unknowns

Rule = Literal["auto", "abic", "lcurve", "surface"]
_FIRM = 300.0  # the weight of a target moment
# The normal equations hold the squares of the weights, beside which the data are lost to rounding.
LARGEST_WEIGHTS = {
    "smoothing": 1e6,
    "time_smoothing": 1e6,
    "surface_weight": 1e6,
    "bottom": 1e30,
    "damping": 1e30,
}


@dataclass(frozen=True, kw_only=True)
class Regularisation:
    """What is asked of the slip, beside fitting the records. No weight has a unit.

    Args:
        smoothing: the weight on roughness, in each time window; or how to choose it. "auto" best
            predicts stations that are left out, "abic" minimises Akaike's Bayesian information
            criterion, "lcurve" is the corner of misfit against roughness, and "surface" best
            predicts `surface_slip`.
        smoothing_order: 1 for the gradient of slip, 2 for its Laplacian.
        bottom: the weight on zero slip at the base of the fault. Cohee takes half the smoothing.
        surface_slip: measured offsets, each (latitude, longitude, slip in m); or one number for
            the whole trace, such as 0.
        surface_weight: the weight on those.
        damping: the weight on keeping the moment small.
        moment: a moment in N m that the slip must have, in place of damping.
        time_smoothing: the weight on the change of slip from one window to the next.
        rake_range: how many degrees the rake may turn to either side of its segment's.
    """

    smoothing: float | Rule = "auto"
    smoothing_order: int = 1
    bottom: float = 0.0
    surface_slip: Sequence[tuple[float, float, float]] | float | None = None
    surface_weight: float = 10.0
    damping: float = 0.0
    moment: float | None = None
    time_smoothing: float = 0.0
    rake_range: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.smoothing, str):
            one_of("smoothing, unless it is a number,", self.smoothing, get_args(Rule))
        else:
            positive('smoothing, unless it is "auto",', self.smoothing, or_zero=True)
        if self.smoothing == "surface" and not isinstance(self.surface_slip, Iterable):
            raise InputError('smoothing = "surface" needs measured offsets: give surface_slip')
        for name in ("bottom", "surface_weight", "damping", "time_smoothing"):
            positive(name, getattr(self, name), or_zero=True)
        for name, largest in LARGEST_WEIGHTS.items():
            if not isinstance(weight := getattr(self, name), str):
                computable(name, weight, 0, largest)
        within("the rake's range to either side", self.rake_range, 0, 80, "degrees")
        if self.smoothing_order not in (1, 2):
            raise InputError(f"smoothing_order is {self.smoothing_order!r}: choose 1 or 2")
        if self.moment is not None and positive("moment", self.moment) and self.damping:
            raise InputError("a target moment leaves nothing to damp: give one of the two")
        if self.moment is not None and not 1e3 < self.moment < 1e24:
            raise InputError(f"the target moment is {self.moment:g}: give it in N m")


def _surface_targets(
    fault: Fault, cells: list[int], offsets: Sequence[tuple[float, float, float]] | float
) -> dict[int, float]:
    """The mean of the offsets that lie nearest to each subfault of the top row."""
    if not cells:
        raise InputError("surface slip is given, but no segment reaches the surface: remove it")
    if isinstance(offsets, int | float):
        return dict.fromkeys(cells, positive("surface_slip", offsets, or_zero=True))
    found: dict[int, list[float]] = {}
    for number, (latitude, longitude, slip) in enumerate(offsets, 1):
        with place(f"surface offset {number}"):
            geographic(latitude, longitude)
            where = np.array([*fault.cells.frame.project(latitude, longitude)[:2], 0])
            gaps = [float(fault.cells.patches[cell].distance(where)) for cell in cells]
            if min(gaps) > 0.25 * np.sqrt(fault.area.sum()):
                raise InputError(
                    f"it is {min(gaps) / 1e3:.3g} km from the fault's trace: correct or remove it"
                )
            found.setdefault(cells[np.argmin(gaps)], []).append(
                positive("slip", slip, or_zero=True)
            )
    return {cell: float(np.mean(values)) for cell, values in found.items()}


def patch_size(fault: Fault) -> float:
    """L, in m."""
    return float(np.sqrt(fault.area.sum()) / 10)


class Constraints:
    """The appended rows. Those on roughness act on the slip vector, so they resist turning too.

    Attributes:
        rough: the rows that the smoothing multiplies.
        surface: the subfaults that have offsets, and those offsets.
    """

    def __init__(self, unknowns: Unknowns, settings: Regularisation) -> None:
        fault, n = unknowns.fault, len(unknowns.fault)
        self._area, self._length, cells = fault.area, patch_size(fault), mesh(fault)
        if settings.smoothing_order == 1:
            rough = roughness.gradient(cells.pairs, cells.conductance, n)
        else:
            rough = self._length * roughness.laplacian(cells.pairs, cells.conductance, fault.area)
        each = sparse.kron(unknowns.axes, sparse.eye_array(unknowns.windows))
        self.rough = sparse.csr_array(sparse.kron(each, rough))
        pick = sparse.eye_array(n, format="csr")
        bottom = sparse.diags_array(np.sqrt(cells.bottom_conductance)) @ pick[cells.bottom]
        blocks = [sparse.kron(each, settings.bottom * bottom)]
        if settings.time_smoothing and unknowns.windows > 1:
            steps = np.diff(np.eye(unknowns.windows), axis=0)
            sizes = sparse.diags_array(settings.time_smoothing * np.sqrt(fault.area) / self._length)
            blocks.append(sparse.kron(sparse.kron(unknowns.axes, steps), sizes))
        values = [np.zeros(block.shape[0]) for block in blocks]
        self.surface: dict[int, float] = {}
        if settings.surface_slip is not None:
            self.surface = _surface_targets(fault, cells.surface.tolist(), settings.surface_slip)
            lengths = np.array([fault.cells.patches[cell].length for cell in self.surface])
            weights = settings.surface_weight * np.sqrt(lengths / self._length)
            top = sparse.diags_array(weights) @ pick[list(self.surface)]
            blocks.append(sparse.kron(unknowns.along[None], top))
            values.append(weights * list(self.surface.values()))
        self._rows, self._values = sparse.vstack(blocks).tocsr(), np.concatenate(values)
        self._fixed, self._roughness = self._rows.T @ self._rows, self.rough.T @ self.rough
        # One dense row for the moment. It gives the mean slip, weighted by rigidity and area.
        moments = unit_moment(fault, unknowns.model)
        weight = (settings.damping if settings.moment is None else _FIRM) * 10 / moments.sum()
        self._moment_row = weight * np.kron(unknowns.along, moments)
        self._moment_value = weight * (settings.moment or 0.0)
        self._unknowns, self._moments = unknowns, weight * moments

    def scale(self, gram: Floats) -> float:
        """The squared norm of the waves of 1 m of slip on a typical patch."""
        first = np.diag(gram).reshape(len(self._unknowns.rakes), -1)[:, : len(self._area)]
        power = first.mean(axis=0) / self._area**2
        seen = power[power > 1e-6 * power.max()]
        if not len(seen):
            raise InputError("no slip on the fault can move any trace: check the window")
        return float(np.median(seen) * self._length**4)

    def added_to(
        self, gram: Floats, target: Floats, scale: float, smoothing: float
    ) -> tuple[Floats, Floats]:
        """The normal equations of data and constraints together."""
        total = np.outer(scale * self._moment_row, self._moment_row)
        total += gram
        rows = (self._fixed + smoothing**2 * self._roughness).tocoo()
        total[rows.row, rows.col] += scale * rows.data
        pull = self._rows.T @ self._values + self._moment_row * self._moment_value
        return total, target + scale * pull

    def turning(self, x: Floats, scale: float) -> Floats | None:
        """With a free rake and a target moment, the change to A'd for the slip that has turned.

        The moment's row sees only the slip along the segment's rake.
        """
        if not (self._moment_value and self._unknowns.rake_range):
            return None
        unseen = self._moments @ self._unknowns.slip(x) - self._moment_row @ x
        return -scale * unseen * self._moment_row

    def penalty(self, x: Floats, smoothing: float) -> float:
        """The sum of squares of the rows, before scaling."""
        terms = self._rows @ x - self._values, smoothing * (self.rough @ x)
        moment = self._moment_row @ x - self._moment_value
        return float(sum(term @ term for term in terms) + moment**2)
