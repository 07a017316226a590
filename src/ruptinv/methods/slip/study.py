"""Everything that one job has found out about an earthquake."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.methods.slip.errors.appraisal import Posterior, Recovery
from ruptinv.methods.slip.errors.bootstrap import Bootstrap, Uncertainty
from ruptinv.methods.slip.linear.result import Inversion, Scan
from ruptinv.methods.slip.linear.static import StaticInversion
from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.sampling.sampler import Samples
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class Study:
    """A linear or a static inversion, a refinement or a sampling, or one of each in turn.

    `given_std` is that of slip which was read from a file and held.
    """

    scan: Scan | None
    bootstrap: Bootstrap | None
    inversion: Inversion | None = None
    refinement: Refinement | None = None
    resolution: Floats | None = None
    posterior: Posterior | None = None
    recoveries: Sequence[Recovery] = ()
    given_std: Floats | None = None
    static: StaticInversion | None = None
    sampling: Samples | None = None
    geodesy: Sequence[GeodeticFit] = ()

    @property
    def _timed(self) -> Inversion | Refinement | Samples | None:
        return self.sampling or self.refinement or self.inversion

    @property
    def linear(self) -> Inversion | StaticInversion | None:
        return self.inversion or self.static

    @property
    def source(self) -> SlipModel:
        last = self._timed or self.static
        assert last
        return last.source

    @property
    def fit(self) -> Fit | None:
        return self._timed.fit if self._timed else None

    @property
    def uncertainty(self) -> Uncertainty | None:
        last = self.sampling or self.static or self._timed
        return last.uncertainty if last else None

    @property
    def slip_std(self) -> Floats | None:
        return self.uncertainty.slip_std if self.uncertainty else self.given_std

    @property
    def station_delays(self) -> Mapping[Station, float]:
        return self._timed.station_delays if self._timed else {}

    @property
    def converged(self) -> bool:
        return all(stage.converged for stage in (self._timed, self.static) if stage)
