"""Geodetic data set against a fault: their rows in an inversion, their weights and their fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, one_of, place
from ruptinv.data.fit import variance_reduction
from ruptinv.data.geodesy import Geodesy, Gnss, Insar, without_sites
from ruptinv.data.networks import Network, model_coordinate_solution
from ruptinv.predict.offsets import KERNELS, placed, slip_vectors, unit_offsets, unusable
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

_TRUST = 2.0  # the stated errors count as much as this many residuals
_CLOSE = 100.0  # m from the trace


@dataclass(frozen=True, eq=False)
class GeodeticFit:
    """How well a source explains one data set.

    Attributes:
        observed, predicted, sigma: one value a measurement, in m or degrees. The prediction
            includes any ramp, and the best positions of a triangulation's stations.
        variance_reduction: in per cent, weighted by the errors, with a ramp taken from both sides.
        misfit: the rms residual in sigmas.
        weight: the one that was used.
        modelled: the source's offsets in m, as (station, ZNE); None for InSAR.
        offsets, covariance: the measured ones, NaN where there are none; for a network, the
            model-coordinate solution. The covariance is of each station's own, as (station, 3, 3).
    """

    name: str
    data: Geodesy
    observed: Floats
    predicted: Floats
    sigma: Floats
    variance_reduction: float
    misfit: float
    weight: float
    modelled: Floats | None = None
    offsets: Floats | None = None
    covariance: Floats | None = None


class _Part:
    """One data set. `rows` are its reduced kernel (direction and subfault), and last its data."""

    def __init__(self, name: str, data: Geodesy, unit: Floats) -> None:
        self.name, self.data, self.weight = name, data, data.weight or 1.0
        self.unit = None if isinstance(data, Insar) else unit
        self.kernel = data.measurements.operator @ unit.reshape(3 * len(unit), -1)
        self.rows = self.reduced()
        if len(self.rows) > self.rows.shape[1]:
            self.rows = np.array(np.linalg.qr(self.rows, "r"))
        self.variance = 1.0  # of the residuals, in units of the stated errors

    def reduced(self) -> Floats:
        return np.column_stack(
            [self.data.measurements.reduced(self.kernel), self.data.measurements.data]
        )

    def fit(self, slip: Floats) -> GeodeticFit:
        data, misfit = self.data, float(np.sum((self.rows @ np.append(slip, -1)) ** 2))
        modelled = offsets = blocks = None
        if self.unit is not None:
            modelled = np.tensordot(self.unit, slip)
            if isinstance(data, Network):
                offsets, whole = model_coordinate_solution(data.measurements, modelled)
                offsets[:, 0] = np.nan
            else:
                assert isinstance(data, Gnss)
                root = (
                    np.diag(data.measurements.sigma)
                    if data.measurements.root is None
                    else data.measurements.root
                )
                offsets, spread = data.offsets, data.measurements.operator.T @ root
                whole = spread @ spread.T
            blocks = np.einsum("iaib->iab", whole.reshape(len(modelled), 3, -1, 3)).copy()
        predicted = data.measurements.values - data.measurements.residual(
            self.kernel @ slip.ravel()
        )
        reduction = variance_reduction(
            misfit, float(data.measurements.data @ data.measurements.data)
        )
        return GeodeticFit(
            self.name,
            data,
            data.measurements.values,
            predicted,
            data.measurements.sigma,
            reduction,
            (misfit / data.measurements.count) ** 0.5,
            self.weight,
            modelled,
            offsets,
            blocks,
        )


class Statics:
    """Making one only checks the sites; `compute` then adds the kernels.

    Attributes:
        sets: those given, less any site at which no offset can be computed; `warnings` names those.
        variance: what a residual of one weighted sigma counts for, beside other rows.
    """

    def __init__(
        self, fault: Fault, model: LayeredModel, sets: Geodesy | Sequence[Geodesy], kernel: str
    ) -> None:
        self.fault, self.model, self.kernel = fault, model, one_of("kernel", kernel, KERNELS)
        self.sets = [sets] if isinstance(sets, Geodesy) else list(sets)
        if not all(isinstance(data, Geodesy) for data in self.sets):
            raise InputError("geodetic data must be Gnss, Insar, LineLengths or Angles")
        kinds = [data.kind for data in self.sets]
        self.names = [
            kind + f"_{kinds[: i + 1].count(kind)}" * (kinds.count(kind) > 1)
            for i, kind in enumerate(kinds)
        ]
        self.parts: list[_Part] = []
        self.variance, self.warnings, self._sites = 1.0, list[str](), list[tuple[Floats, Floats]]()
        for index, name in enumerate(self.names):
            data = self.sets[index]
            dropped, reasons = unusable(fault, data.measurements.places, data.measurements.sites)
            if dropped.any():
                with place(f"{name}: {'; '.join(reasons)}"):
                    data = self.sets[index] = without_sites(data, dropped, reasons)
            with place(name):
                points, turn, gaps = placed(
                    fault, data.measurements.places, data.measurements.sites
                )
            self._sites.append((points, turn))
            self.warnings += [f"{name}: {doubt}" for doubt in self._doubts(data, gaps)]

    def _doubts(self, data: Geodesy, gaps: Floats) -> list[str]:
        doubts, largest = (
            [*data.measurements.omissions, *data.measurements.doubts],
            np.abs(data.measurements.values).max(),
        )
        if close := [data.measurements.sites[i] for i in np.flatnonzero(gaps < _CLOSE)]:
            doubts.append(
                f"{len(close)} of its sites, such as {close[0]}, lie within {_CLOSE:g} m of the "
                "fault's trace: make sure that they are on the right side, or leave them out"
            )
        if data.measurements.unit == "m" and largest > 3e-4 * np.sqrt(self.fault.area.sum()):
            doubts.append(f"{largest:.3g} m is a lot for a fault of this size: was mm given for m?")
        if np.abs(data.measurements.data).max() < 1:
            doubts.append("no value exceeds its error: was the sigma given in mm, not m?")
        return doubts

    def __bool__(self) -> bool:
        return bool(self.sets)

    @property
    def count(self) -> int:
        return sum(data.measurements.count for data in self.sets)

    def compute(self, threads: int) -> None:
        for name, data, sites in list(zip(self.names, self.sets, self._sites, strict=True))[
            len(self.parts) :
        ]:
            unit = unit_offsets(self.fault, self.model, *sites, self.kernel, threads)
            self.parts.append(_Part(name, data, unit))

    def spread(self, rows: Floats, unknowns: Unknowns) -> tuple[Floats, Floats]:
        """A part's rows as a kernel (unknown, sample) and data."""
        both = rows[:, :-1].T.reshape(2, len(self.fault), -1)[: len(unknowns.axes)]
        kernel = np.repeat(np.tensordot(unknowns.axes, both, (0, 0)), unknowns.windows, axis=0)
        return kernel.reshape(len(unknowns), -1), rows[:, -1]

    def rows(self, unknowns: Unknowns) -> list[tuple[Floats, Floats]]:
        """Of each data set, with its weight."""
        root = np.sqrt(self.variance)
        return [self.spread(root * part.weight * part.rows, unknowns) for part in self.parts]

    def equations(self, unknowns: Unknowns) -> tuple[Floats, Floats]:
        kernel, data = map(np.hstack, zip(*self.rows(unknowns), strict=True))
        return kernel @ kernel.T, kernel @ data

    def misfit(self, unknowns: Unknowns, x: Floats) -> float:
        return float(sum(np.sum((x @ kernel - data) ** 2) for kernel, data in self.rows(unknowns)))

    def balance(self, unknowns: Unknowns, total: Floats, x: Floats) -> tuple[float, float]:
        """Estimate each set's variance from its residuals (Helmert), and weight it by the inverse.

        `total` is the regularised A'A. Return the largest relative change of a weight, and how
        many unknowns the sets resolve.
        """
        free, change, resolved = x > 0, 0.0, 0.0
        block = total[np.ix_(free, free)]
        block.flat[:: len(block) + 1] *= 1 + 1e-10
        root = np.linalg.cholesky(block)
        for part, (kernel, data) in zip(self.parts, self.rows(unknowns), strict=True):
            used = float(np.sum(linalg.solve_triangular(root, kernel[free], lower=True) ** 2))
            misfit = np.sum((x @ kernel - data) ** 2) / (self.variance * part.weight**2)
            part.variance = float(misfit + _TRUST) / (
                max(part.data.measurements.count - used, 0) + _TRUST
            )
            before, part.weight = part.weight, part.data.weight or part.variance**-0.5
            change, resolved = max(change, abs(np.log(part.weight / before))), resolved + used
        return change, resolved

    def noise(self, unknowns: Unknowns, random: np.random.Generator, size: int) -> Floats:
        """Random changes of A'd, from errors as large as the residuals show."""
        pulls = np.zeros((size, len(unknowns)))
        for part, (kernel, data) in zip(self.parts, self.rows(unknowns), strict=True):
            spread = part.weight * np.sqrt(self.variance * part.variance)
            pulls += spread * random.standard_normal((size, len(data))) @ kernel.T
        return pulls

    def targets(
        self, unknowns: Unknowns, truth: SlipModel, random: np.random.Generator, noise: float
    ) -> Floats:
        """The change of A'd for those of a made-up source, with `noise` times the errors."""
        slip, change = (
            np.append(slip_vectors(truth), -1),
            noise * self.noise(unknowns, random, 1)[0],
        )
        for part, (kernel, _) in zip(self.parts, self.rows(unknowns), strict=True):
            change += np.sqrt(self.variance) * part.weight * kernel @ (part.rows @ slip)
        return change

    def fits(self, source: SlipModel) -> tuple[GeodeticFit, ...]:
        return tuple(part.fit(slip_vectors(source)) for part in self.parts)


def poor_fits(fits: Sequence[GeodeticFit]) -> list[str]:
    return [
        f"{fit.name}: the variance reduction is only {fit.variance_reduction:.0f} %: check its "
        "signs and units, and the rake"
        for fit in fits
        if fit.variance_reduction < 30
    ]
