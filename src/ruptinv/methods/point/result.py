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
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.source_types import SourceTypes


@dataclass(frozen=True, kw_only=True, eq=False)
class PointSearch:
    """What is tried.

    Args:
        depths: in m; by default about 15, to twice the hypocentre's and at least 20 km.
        durations: of a triangular moment rate, in s; by default the usual one for the moment.
        kind: "double_couple", or the "deviatoric" or "full" moment tensor.
        misfit: "squares" (Dreger's eq. 2.2), or "correlation" (eq. 2.1), in which amplitudes play
            no part until the moment is fitted afterwards.
        max_shift: how far each station's synthetics may move in each group, in s.
        station_models: velocity models by the name of a station.
        starts: how many mechanisms the iteration starts from.
        replicates, seed: of the bootstrap; 0 makes no error bars.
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
        for name, low, high, unit in (("depths", 10, 800e3, "m"), ("durations", 1e-4, 1e3, "s")):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, values := np.unique(vector(name, given)))
                for end in (values[0], values[-1]):
                    within(f"one of the {name}", end, low, high, unit)
        one_of("kind", self.kind, KINDS)
        one_of("misfit", self.misfit, MISFITS)
        within("max_shift", self.max_shift, 0, 100, "s")
        within("starts", count("starts", self.starts), 4, 500, "starts")
        if self.replicates:
            within("replicates", count("replicates", self.replicates), 20, 10_000, "replicates")
        if positive("seed", self.seed, or_zero=True) % 1:
            raise InputError(f"seed is {self.seed!r}: give a whole number")


@dataclass(frozen=True, eq=False)
class PointScan:
    """The best source at each depth (m) and duration (s). Those are the other arrays' axes."""

    depths: Floats
    durations: Floats
    misfit: Floats
    variance_reduction: Floats
    tensors: Floats


@dataclass(frozen=True, eq=False)
class PointUncertainty:
    """90 % intervals, the replicates' tensors, and the Kagan angle that holds 90 % of those.

    `plane_intervals` is (strike-dip-rake, low-high), about the first of the source's planes.
    `moment_interval` also covers the moments of all source types that the records allow.
    """

    moment_interval: tuple[float, float]
    depth_interval: tuple[float, float]
    duration_interval: tuple[float, float]
    plane_intervals: Floats
    kagan_angle: float
    tensors: Floats


@dataclass(frozen=True, eq=False)
class PointInversion:
    """The best source and its fit. It is an answer only if there are no `flags`.

    Attributes:
        flags: by "depth", "noise", "fit", "mechanism" and "source_type", why it is not. They head
            `fit.warnings` too.
        iterations: at the best depth and duration, every step from every start, as rows of
            strike, dip, rake and misfit. Both nodal planes are there.
        rivals: quite different mechanisms that fit about as well.
        stress_drop: in Pa, if the records resolve the duration.
        source_types: for a deviatoric or full tensor, the best fit at each source type, and the
            intervals of the shares.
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
