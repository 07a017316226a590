"""Everything that one job has found out about an earthquake, as its tables and page read it."""

from dataclasses import replace

from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.errors.stage import Appraised
from ruptinv.methods.slip.evidence.stage import EvidenceFit
from ruptinv.methods.slip.linear.given_slip import GivenErrors
from ruptinv.methods.slip.linear.scan import Scan
from ruptinv.methods.slip.linear.stage import LinearFit
from ruptinv.methods.slip.refine.refinement import refinement_of
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.sampling.sampler import samples_of
from ruptinv.methods.slip.search.findings import Searched


class Study:
    """A reviewed solution, with each stage's findings by name. Those of a stage not run are None.

    Parameters
    ----------
    reviewed : Reviewed
        What the plan returned.
    bootstrap : Bootstrap or None
        How its error bars were made.
    model_error : float
        The relative error of the layers' speeds that they allow for.
    """

    def __init__(self, reviewed: Reviewed, bootstrap: Bootstrap | None, model_error: float) -> None:
        solution = reviewed.solution
        self.source = solution.source
        self.fit = reviewed.fit
        self.geodesy = reviewed.other_fits
        self.warnings = reviewed.warnings
        self.converged = reviewed.converged
        self.station_delays = solution.delays
        self.bootstrap = bootstrap
        self.model_error = model_error
        self.uncertainty = solution.uncertainty
        errors = solution.uncertainty or solution.found(GivenErrors)
        self.slip_std = errors.slip_std if errors else None
        self.magnitude = reviewed.problem.magnitude
        self.searched = solution.found(Searched)
        self.evidence = solution.found(EvidenceFit)
        self.scan = solution.found(Scan)
        self.linear = solution.found(LinearFit)
        self.refinement = refinement_of(reviewed)
        if self.refinement and isinstance(self.refinement.method, RuptureTime) and self.uncertainty:
            # It keeps the draws of its start, whose durations are not those of the new times.
            draws = {
                name: each for name, each in self.uncertainty.draws.items() if name != "duration"
            }
            self.uncertainty = replace(self.uncertainty, draws=draws)
        self.sampling = samples_of(reviewed)
        appraised = solution.found(Appraised) or Appraised()
        self.resolution = appraised.resolution
        self.posterior = appraised.posterior
        self.recoveries = appraised.recoveries
