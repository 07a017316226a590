"""Everything that one job has found out about an earthquake."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ruptcore._checks import Floats
from ruptinv.data.records import Station
from ruptinv.finite.appraisal import Posterior, Recovery
from ruptinv.finite.bootstrap import Bootstrap, Uncertainty
from ruptinv.finite.fit import Fit
from ruptinv.finite.nonlinear.refinement import Refinement
from ruptinv.finite.result import Inversion, Scan
from ruptinv.finite.source import SlipModel


@dataclass(frozen=True, eq=False)
class Study:
    """A linear inversion, a refinement, or the one and then the other.

    `given_std` is that of slip which was read from a file and held.
    """

    scan: Scan
    bootstrap: Bootstrap | None
    inversion: Inversion | None = None
    refinement: Refinement | None = None
    resolution: Floats | None = None
    posterior: Posterior | None = None
    recoveries: Sequence[Recovery] = ()
    given_std: Floats | None = None

    @property
    def _last(self) -> Inversion | Refinement:
        last = self.refinement or self.inversion
        assert last
        return last

    @property
    def source(self) -> SlipModel:
        return self._last.source

    @property
    def fit(self) -> Fit:
        return self._last.fit

    @property
    def uncertainty(self) -> Uncertainty | None:
        return self._last.uncertainty

    @property
    def slip_std(self) -> Floats | None:
        return self.uncertainty.slip_std if self.uncertainty else self.given_std

    @property
    def station_delays(self) -> Mapping[Station, float]:
        return self._last.station_delays

    @property
    def converged(self) -> bool:
        return self._last.converged
