"""The rows that a `Regularisation` appends to the data (Cohee, 1995, eq. 2.2).

Every row is multiplied by the root of one scale: the squared norm of the weighted data of 1 m of
slip on a typical patch. That is what frees the weights of units.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
from scipy import sparse

from ruptcore import InputError
from ruptcore.internal.checks import Floats, geographic, place, positive
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.solvers import roughness
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel, unit_moment
from ruptinv.source.unknowns import Unknowns

_TARGET_MOMENT_WEIGHT = 300.0
_FARTHEST_OFFSET = 0.25  # from the trace, as a share of the root of the fault's area


def patch_size(fault: Fault) -> float:
    """The side in m of the typical patch: a tenth of the root of the fault's area."""
    return float(np.sqrt(fault.area.sum()) / 10)


def _surface_targets(
    fault: Fault, offsets: Sequence[tuple[float, float, float]] | float
) -> dict[int, float]:
    """By subfault of the top row, the mean of the offsets that lie nearest to it."""
    cells = fault.cells.neighbours.surface.tolist()
    if not cells:
        raise InputError("surface slip is given, but no segment reaches the surface: remove it")
    if isinstance(offsets, Real | int | float):
        return dict.fromkeys(cells, positive("surface_slip", float(offsets), or_zero=True))
    nearest: dict[int, list[float]] = {}
    for number, (latitude, longitude, slip) in enumerate(offsets, 1):
        with place(f"surface offset {number}"):
            geographic(latitude, longitude)
            north, east, _ = fault.cells.frame.project(latitude, longitude)
            position = np.array([north, east, 0])
            gaps = [float(fault.cells.patches[cell].distance(position)) for cell in cells]
            if min(gaps) > _FARTHEST_OFFSET * np.sqrt(fault.area.sum()):
                raise InputError(
                    f"it is {min(gaps) / 1e3:.3g} km from the fault's trace: correct or remove it"
                )
            cell = cells[np.argmin(gaps)]
            nearest.setdefault(cell, []).append(positive("slip", slip, or_zero=True))
    return {cell: float(np.mean(slips)) for cell, slips in nearest.items()}


def _in_every_window(unknowns: Unknowns, rows: sparse.sparray) -> sparse.csr_array:
    """Rows on subfaults, for each window's slip vector. So they resist turning too."""
    vectors = sparse.kron(unknowns.axes, sparse.eye_array(unknowns.windows))
    return sparse.csr_array(sparse.kron(vectors, rows))


def _roughness_rows(unknowns: Unknowns, order: int) -> sparse.csr_array:
    fault = unknowns.fault
    neighbours = fault.cells.neighbours
    if order == 1:
        rows = roughness.gradient(neighbours.pairs, neighbours.conductance, len(fault))
    else:
        laplacian = roughness.laplacian(neighbours.pairs, neighbours.conductance, fault.area)
        rows = patch_size(fault) * laplacian
    return _in_every_window(unknowns, rows)


def _picking(fault: Fault, cells: Iterable[int], weights: Floats) -> sparse.sparray:
    """One row for each of some subfaults, which holds that weight at its place."""
    return sparse.diags_array(weights) @ sparse.eye_array(len(fault), format="csr")[list(cells)]


def _bottom_rows(unknowns: Unknowns, weight: float) -> sparse.sparray:
    """The gradient towards a row of zero slip under the fault."""
    neighbours = unknowns.fault.cells.neighbours
    rows = _picking(unknowns.fault, neighbours.bottom, np.sqrt(neighbours.bottom_conductance))
    return _in_every_window(unknowns, weight * rows)


def _time_rows(unknowns: Unknowns, weight: float) -> sparse.sparray:
    """The change of the slip vector from each window to the next."""
    steps = np.diff(np.eye(unknowns.windows), axis=0)
    sizes = weight * np.sqrt(unknowns.fault.area) / patch_size(unknowns.fault)
    return sparse.kron(sparse.kron(unknowns.axes, steps), sparse.diags_array(sizes))


class Constraints:
    """The appended rows for some unknowns, before they are scaled.

    Attributes
    ----------
    rough : sparse array, shape (row, unknown)
        The rows that the smoothing multiplies.
    surface : dict of int to float
        The subfaults that have offsets, and those offsets in m.
    """

    def __init__(self, unknowns: Unknowns, settings: Regularisation) -> None:
        self.unknowns = unknowns
        self.settings = settings
        fault = unknowns.fault
        self.rough = _roughness_rows(unknowns, settings.smoothing_order)
        rows = [_bottom_rows(unknowns, settings.bottom)]
        if settings.time_smoothing and unknowns.windows > 1:
            rows.append(_time_rows(unknowns, settings.time_smoothing))
        values = [np.zeros(each.shape[0]) for each in rows]
        self.surface: dict[int, float] = {}
        if settings.surface_slip is not None:
            self.surface = _surface_targets(fault, settings.surface_slip)
            lengths = fault.cells.lengths[list(self.surface)]
            weights = settings.surface_weight * np.sqrt(lengths / patch_size(fault))
            rows.append(sparse.kron(unknowns.along[None], _picking(fault, self.surface, weights)))
            values.append(weights * list(self.surface.values()))
        self._rows = sparse.vstack(rows).tocsr()
        self._values = np.concatenate(values)
        self._fixed_gram = self._rows.T @ self._rows
        self._rough_gram = self.rough.T @ self.rough
        # One dense row gives ten times the mean slip, weighted by rigidity and area.
        moments = unit_moment(fault, unknowns.model)
        weight = settings.damping if settings.moment is None else _TARGET_MOMENT_WEIGHT
        per_moment = weight * 10 / moments.sum()
        self._weighted_moments = per_moment * moments
        self._moment_row = per_moment * np.kron(unknowns.along, moments)
        self._moment_value = per_moment * (settings.moment or 0.0)

    @property
    def on_final_slip(self) -> set[str]:
        """The names of the settings that `final_slip_rows` and the unknowns honour."""
        names = {"bottom", "surface_slip", "damping", "moment", "rake_range"}
        if self.surface:
            names.add("surface_weight")
        return names

    @property
    def uses(self) -> set[str]:
        """The names of the settings that `added_to` and the unknowns honour."""
        names = self.on_final_slip | {"smoothing"}
        if self.settings.smoothing:
            names.add("smoothing_order")
        if self.unknowns.windows > 1:
            names.add("time_smoothing")
        return names

    def taken_from(self, truth: SlipModel) -> "Constraints":
        """With the offsets and the moment that were given taken from a made-up source instead."""
        settings = self.settings
        if isinstance(settings.surface_slip, Iterable):
            cells = self.unknowns.fault.cells
            top = list(self.surface)
            latitude, longitude = cells.frame.locate(*cells.top_centres[top, :2].T)
            offsets = list(zip(latitude, longitude, truth.slip[top], strict=True))
            settings = replace(settings, surface_slip=offsets)
        if settings.moment:
            settings = replace(settings, moment=truth.moment)
        return Constraints(self.unknowns, settings)

    def scale(self, diagonal: Floats) -> float:
        """The scale of all rows, from the diagonal of the data's normal equations."""
        fault = self.unknowns.fault
        first_window = diagonal.reshape(len(self.unknowns.rakes), -1)[:, : len(fault)]
        power = first_window.mean(axis=0) / fault.area**2
        seen = power[power > 1e-6 * power.max()]
        if not len(seen):
            raise InputError("no slip on the fault can move any trace: check the window")
        return float(np.median(seen) * patch_size(fault) ** 4)

    def added_to(
        self, gram: Floats, target: Floats, scale: float, smoothing: float
    ) -> tuple[Floats, Floats]:
        """The normal equations of data and constraints together, as new arrays."""
        total = np.outer(scale * self._moment_row, self._moment_row)
        total += gram
        entries = (self._fixed_gram + smoothing**2 * self._rough_gram).tocoo()
        total[entries.row, entries.col] += scale * entries.data
        pull = self._rows.T @ self._values + self._moment_row * self._moment_value
        return total, target + scale * pull

    @property
    def _moment_turns(self) -> bool:
        """Whether there is a target moment, of which the linear row misses the slip that turns."""
        return bool(self._moment_value and self.unknowns.rake_range)

    def turning(self, x: Floats, scale: float) -> Floats | None:
        """With a free rake and a target moment, the change to A'd for the slip that has turned."""
        if not self._moment_turns:
            return None
        missed = self._weighted_moments @ self.unknowns.slip(x) - self._moment_row @ x
        return -scale * missed * self._moment_row

    def penalty(self, x: Floats, smoothing: float) -> float:
        """The sum of the squares of the rows' residuals."""
        fixed = self._rows @ x - self._values
        rough = smoothing * (self.rough @ x)
        moment = self._moment_row @ x - self._moment_value
        return float(fixed @ fixed + rough @ rough + moment**2)

    def final_slip_rows(self, x: Floats) -> tuple[Floats, Floats]:
        """For methods with a prior of their own: the rows but for smoothing, and their values.

        There is none if nothing is asked. The row of a target moment is exact at the solution x.
        """
        moment_row = self._moment_row
        if self._moment_turns and x.any():
            # The row sees only slip along the segments' rakes, so it is raised by what that misses.
            whole = self._weighted_moments @ self.unknowns.slip(x)
            moment_row = moment_row * whole / (moment_row @ x)
        rows = np.vstack([self._rows.toarray(), moment_row])
        active = rows.any(axis=1)
        return rows[active], np.append(self._values, self._moment_value)[active]
