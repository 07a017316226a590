"""What a linear inversion returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.predict.geodetic import GeodeticFit, Statics
from ruptinv.predict.records import Observations
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class Scan:
    """For each rupture velocity tried (m/s), the variance reduction (%) and the moment (N m)."""

    velocity: Floats
    variance_reduction: Floats
    moment: Floats


@dataclass(frozen=True, eq=False)
class Inversion:
    """The source at the best rupture velocity, its fit, and the scan. Read `fit.warnings`.

    Attributes:
        smoothing, trade_off: the weight used; and, if a rule chose it, the others that were tried.
        uncertainty: the error bars, unless they were turned off.
        station_delays: if they were solved for, the seconds by which synthetics are made later.
        converged: false if an iteration stopped short. A warning says which.
        geodesy: the fit to each geodetic data set.
    """

    source: SlipModel
    fit: Fit
    scan: Scan
    smoothing: float
    trade_off: TradeOff | None
    uncertainty: Uncertainty | None = None
    station_delays: Mapping[Station, float] = field(default_factory=dict)
    converged: bool = True
    _settings: Regularisation = field(default_factory=Regularisation, repr=False)
    _scale: float = field(default=0.0, repr=False)
    geodesy: tuple[GeodeticFit, ...] = ()
    _statics: Statics | None = field(default=None, repr=False)


def planned_for(
    start: SlipModel | Inversion,
    waveforms: Waveforms | Sequence[Waveforms],
    tolerance: float,
    libraries: Sequence[Library],
) -> Observations:
    """The records, set against a source or an earlier result."""
    source = start.source if isinstance(start, Inversion) else start
    delays = start.station_delays.values() if isinstance(start, Inversion) else ()
    observations = Observations(source.fault, source.model, waveforms)
    observations.plan(
        source.history.front.slowest, tolerance, libraries, max([0, *map(abs, delays)])
    )
    return observations
