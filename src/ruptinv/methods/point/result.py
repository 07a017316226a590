"""What a point-source inversion is asked, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, count, one_of, positive, vector, within
from ruptinv.data.fit import Fit
from ruptinv.methods.point.descent import KINDS
from ruptinv.methods.point.misfit import MISFITS
from ruptinv.methods.point.network import Network
from ruptinv.methods.point.source import DEEPEST, SHALLOWEST, PointSource
from ruptinv.methods.point.source_types import SourceTypes


@dataclass(frozen=True, kw_only=True, eq=False)
class PointSearch:
    """What `invert_point` tries.

    Parameters
    ----------
    depths : sequence of float, optional
        In m; by default about a dozen, to twice the hypocentre's and at least 20 km.
    durations : sequence of float, optional
        Of a triangular moment rate, in s; by default the usual one for the moment.
    kind : {"double_couple", "deviatoric", "full"}, optional
        The kind of moment tensor.
    misfit : {"squares", "correlation"}, optional
        Eq. 2.2 or 2.1 of Dreger (1993). In the correlation, amplitudes play no part until the
        moment is fitted afterwards.
    max_shift : float, optional
        How far each station's synthetics may move in each group, in s.
    station_models : mapping of str to LayeredModel, optional
        Velocity models by the name of a station.
    starts : int, optional
        How many mechanisms the iteration starts from.
    replicates : int, optional
        Of the bootstrap; 0 makes no error bars.
    seed : int, optional
        Of its random draws.
    """

    depths: Sequence[float] | Floats | None = None
    durations: Sequence[float] | Floats | None = None
    kind: str = "double_couple"
    misfit: str = "squares"
    max_shift: float = 0.0
    station_models: Mapping[str, LayeredModel] = field(default_factory=dict)
    starts: int = 24
    replicates: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        self._sort_and_check("depths", SHALLOWEST, DEEPEST, "m")
        self._sort_and_check("durations", 1e-4, 1e3, "s")
        one_of("kind", self.kind, KINDS)
        one_of("misfit", self.misfit, MISFITS)
        within("max_shift", self.max_shift, 0, 100, "s")
        within("starts", count("starts", self.starts), 4, 500, "starts")
        if self.replicates:
            within("replicates", count("replicates", self.replicates), 20, 10_000, "replicates")
        if positive("seed", self.seed, or_zero=True) % 1:
            raise InputError(f"seed is {self.seed!r}: give a whole number")

    def _sort_and_check(self, name: str, low: float, high: float, unit: str) -> None:
        given = getattr(self, name)
        if given is None:
            return
        values = np.unique(vector(name, given))
        for end in (values[0], values[-1]):
            within(f"one of the {name}", end, low, high, unit)
        object.__setattr__(self, name, values)


@dataclass(frozen=True, eq=False)
class PointScan:
    """The best source at each depth and duration.

    Attributes
    ----------
    depths : ndarray, shape (depth,)
        In m.
    durations : ndarray, shape (duration,)
        In s.
    misfit : ndarray, shape (depth, duration)
        The search's misfit, which is 1 for synthetics that explain nothing.
    variance_reduction : ndarray, shape (depth, duration)
        In per cent.
    tensors : ndarray, shape (depth, duration, 6)
        In N m.
    """

    depths: Floats
    durations: Floats
    misfit: Floats
    variance_reduction: Floats
    tensors: Floats


@dataclass(frozen=True, eq=False)
class PointUncertainty:
    """The 90 % intervals of a point source, from the bootstrap.

    Attributes
    ----------
    moment_interval : (float, float)
        In N m. It also covers the moments of all source types that the records allow.
    depth_interval, duration_interval : (float, float)
        In m and in s. Where only one value was tried, both ends are that value, and say nothing
        of its error.
    plane_intervals : ndarray, shape (3, 2)
        The low and high strike, dip and rake in degrees, about the first of the source's planes.
    kagan_angle : float
        The angle in degrees from the best mechanism that holds 90 % of the replicates.
    tensors : ndarray, shape (replicate, 6)
        Those of the replicates, in N m.
    """

    moment_interval: tuple[float, float]
    depth_interval: tuple[float, float]
    duration_interval: tuple[float, float]
    plane_intervals: Floats
    kagan_angle: float
    tensors: Floats


@dataclass(frozen=True, eq=False)
class PointInversion:
    """The best point source and its fit. It is an answer only if there are no `flags`.

    Attributes
    ----------
    source : PointSource
        The one that fits best.
    fit : Fit
        Its synthetics beside the records, and all warnings.
    search : PointSearch
        What was asked.
    scan : PointScan
        The best source at each depth and duration.
    flags : mapping of str to str
        Why it is no answer, by "depth", "noise", "fit", "mechanism" and "source_type". They head
        `fit.warnings` too.
    iterations : ndarray, shape (step, 4)
        At the best depth and duration, every step from every start: strike, dip and rake in
        degrees, and the misfit. Both nodal planes are there.
    rivals : sequence of PointSource
        Quite different mechanisms that fit about as well.
    stress_drop : float or None
        In Pa, if the records resolve the duration.
    uncertainty : PointUncertainty or None
        The error bars, unless the search had no replicates.
    source_types : SourceTypes or None
        For a deviatoric or full tensor, the best fit at each source type, and the intervals of the
        shares.
    """

    source: PointSource
    fit: Fit
    search: PointSearch
    scan: PointScan
    flags: Mapping[str, str]
    iterations: Floats
    rivals: Sequence[PointSource]
    stress_drop: float | None
    uncertainty: PointUncertainty | None
    _network: Network = field(repr=False)
    source_types: SourceTypes | None = None


def network_of(result: PointInversion) -> Network:
    """Return the screened records that a result was fitted to, for fitting them again."""
    return result._network
