"""GNSS, InSAR and surveyed networks as data sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, one_of, place
from ruptcore.internal.parallel import Stages, silent
from ruptinv.data.fit import variance_reduction
from ruptinv.data.geodesy import Geodesy, Gnss, Insar, without_sites
from ruptinv.data.networks import model_coordinate_solution
from ruptinv.notices import Notice
from ruptinv.predict.data_set import DataFit, DataSet, Delays, Sketch
from ruptinv.predict.offsets import (
    KERNELS,
    placed,
    slip_vectors,
    surface_sites,
    unit_offsets,
    unusable,
)
from ruptinv.predict.static_data import StaticData
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

_CLOSE = 100.0  # m from the trace
_LARGEST_STRAIN = 3e-4  # an offset over the root of the fault's area


@dataclass(frozen=True, eq=False, kw_only=True)
class GeodeticFit(DataFit):
    """How well a source explains one geodetic data set.

    Its `variance_reduction` is with any ramp taken from both sides.

    Attributes
    ----------
    data : Geodesy
        What was fitted, without the sites that were left out.
    observed, predicted, sigma : ndarray, shape (value,)
        In m or degrees. The prediction includes any ramp, and the best positions of a
        triangulation's stations.
    modelled : ndarray, shape (station, 3), or None
        The source's offsets in m: up, north and east. None for InSAR.
    offsets : ndarray, shape (station, 3), or None
        The measured ones, NaN where there are none. For a network they are the model-coordinate
        solution.
    covariance : ndarray, shape (station, 3, 3), or None
        Of each station's own offsets, in square metres.
    """

    data: Geodesy
    observed: Floats
    predicted: Floats
    sigma: Floats
    modelled: Floats | None = None
    offsets: Floats | None = None
    covariance: Floats | None = None


class GeodeticData(StaticData):
    """One set of geodetic data.

    Attributes
    ----------
    data : Geodesy
        That which was given, less any site at which no offset can be computed.
    kernel : str
        "layered" or "okada".
    """

    uses = frozenset({"kernel"})

    def __init__(
        self, name: str, fault: Fault, model: LayeredModel, data: Geodesy, kernel: str
    ) -> None:
        dropped, reasons = unusable(fault, data.measurements.places, data.measurements.sites)
        if dropped.any():
            with place(f"{name}: {'; '.join(reasons)}"):
                data = without_sites(data, dropped, reasons)
        super().__init__(name, fault, data.measurements.count, data.weight)
        self.data = data
        self.kernel = kernel
        self.model = model
        with place(name):
            self._sites = placed(fault, data.measurements.places, data.measurements.sites)
        self.warnings = [Notice(code, f"{name}: {text}") for code, text in self._doubts()]
        self.memory = 150.0 * len(fault) * data.measurements.count

    def on(self, fault: Fault) -> "GeodeticData":
        """The same data, set against another fault. Warnings of sites left out are kept."""
        return GeodeticData(self.name, fault, self.model, self.data, self.kernel)

    def _doubts(self) -> Iterator[tuple[str, str]]:
        measured = self.data.measurements
        for text in measured.omissions:
            yield "values_left_out", text
        for text in measured.doubts:
            yield "weak_network", text
        if close := [measured.sites[i] for i in np.flatnonzero(self._sites.gaps < _CLOSE)]:
            text = (
                f"{len(close)} of its sites, such as {close[0]}, lie within {_CLOSE:g} m of the "
                "fault's trace: make sure that they are on the right side, or leave them out"
            )
            yield "sites_near_trace", text
        largest = np.abs(measured.values).max()
        if measured.unit == "m" and largest > _LARGEST_STRAIN * np.sqrt(self.fault.area.sum()):
            text = f"{largest:.3g} m is a lot for a fault of this size: was mm given for m?"
            yield "offsets_too_large", text
        if np.abs(measured.data).max() < 1:
            yield (
                "errors_too_large",
                "no value exceeds its error: was the sigma given in mm, not m?",
            )

    @property
    def units(self) -> int:
        return int(self.data.measurements.groups.max()) + 1

    def compute(self, threads: int, progress: Stages) -> None:
        if self.blocks:
            return
        progress("Static kernels", 0.0)
        offsets = unit_offsets(self.fault, self.model, self._sites, self.kernel, threads)
        # Those of an interferogram's many points are not shown, so they need not be kept.
        self._unit_offsets = None if isinstance(self.data, Insar) else offsets
        self._unit_values = self.data.measurements.operator @ offsets.reshape(3 * len(offsets), -1)
        super().compute(threads, progress)
        progress("Static kernels", 1.0)

    def rows(self) -> Floats:
        measured = self.data.measurements
        return np.column_stack([measured.reduced(self._unit_values), measured.data])

    def rows_of_folds(self, count: int) -> Iterator[Floats]:
        return self.data.measurements.left_out(self.rows(), count)

    def _measured_offsets(self, modelled: Floats) -> tuple[Floats, Floats]:
        """As (station, ZNE), and each station's own covariance."""
        measured = self.data.measurements
        if isinstance(self.data, Gnss):
            offsets = self.data.offsets
            root = np.diag(measured.sigma) if measured.root is None else measured.root
            spread = measured.operator.T @ root
            covariance = spread @ spread.T
        else:
            offsets, covariance = model_coordinate_solution(measured, modelled)
            offsets[:, 0] = np.nan  # A network senses no vertical motion.
        by_station = covariance.reshape(len(offsets), 3, len(offsets), 3)
        return offsets, np.einsum("iaib->iab", by_station).copy()

    def fit(self, source: SlipModel, delays: Delays, weight: float) -> GeodeticFit:
        measured = self.data.measurements
        slip = slip_vectors(source)
        misfit = self.misfit(source, delays)
        modelled = offsets = covariance = None
        if self._unit_offsets is not None:
            modelled = np.tensordot(self._unit_offsets, slip)
            offsets, covariance = self._measured_offsets(modelled)
        return GeodeticFit(
            name=self.name,
            data=self.data,
            observed=measured.values,
            predicted=measured.values - measured.residual(self._unit_values @ slip.ravel()),
            sigma=measured.sigma,
            variance_reduction=variance_reduction(misfit, float(measured.data @ measured.data)),
            misfit=(misfit / measured.count) ** 0.5,
            weight=weight,
            modelled=modelled,
            offsets=offsets,
            covariance=covariance,
        )


class _OkadaRows(StaticData):
    """Geodetic data in a half-space, with one sample a value on every fault."""

    shortens_rows = False

    def __init__(self, data: GeodeticData, fault: Fault, threads: int) -> None:
        super().__init__(data.name, fault, data.data.measurements.count, data.weight)
        self._data = data
        self._threads = threads

    def rows(self) -> Floats:
        measured = self._data.data.measurements
        sites = surface_sites(self.fault, measured.places)
        offsets = unit_offsets(self.fault, self._data.model, sites, "okada", self._threads)
        values = measured.operator @ np.nan_to_num(offsets).reshape(3 * len(offsets), -1)
        return np.column_stack([measured.reduced(values), measured.data])


class GeodeticSketch(Sketch):
    """Geodetic data for a search. It takes the layers for a half-space, which is much faster."""

    def __init__(self, data: GeodeticData) -> None:
        self._data = data
        self.memory = data.memory

    def compute(self, threads: int, progress: Stages) -> None:
        self._threads = threads

    def on(self, fault: Fault) -> DataSet:
        rows = _OkadaRows(self._data, fault, self._threads)
        rows.compute(self._threads, silent)
        return rows


def geodetic_sets(
    fault: Fault,
    model: LayeredModel,
    given: Geodesy | DataSet | Sequence[Geodesy | DataSet],
    kernel: str,
    earlier: Sequence[DataSet] = (),
) -> list[DataSet]:
    """A data set for each, named by its kind; several of a kind are numbered.

    One that is already a data set is taken as it is. The numbers go on from those of `earlier`.
    """
    one_of("kernel", kernel, KERNELS)
    listed = [given] if isinstance(given, Geodesy | DataSet) else list(given)
    if not all(isinstance(data, Geodesy | DataSet) for data in listed):
        raise InputError("geodetic data must be Gnss, Insar, LineLengths or Angles")
    kinds = [each.data.kind for each in earlier if isinstance(each, GeodeticData)]
    first = len(kinds)
    kinds += [data.kind if isinstance(data, Geodesy) else "" for data in listed]
    sets: list[DataSet] = []
    for index, data in enumerate(listed, first):
        if isinstance(data, DataSet):
            sets.append(data)
            continue
        name = data.kind
        if kinds.count(data.kind) > 1:
            name += f"_{kinds[: index + 1].count(data.kind)}"
        sets.append(GeodeticData(name, fault, model, data, kernel))
    return sets
