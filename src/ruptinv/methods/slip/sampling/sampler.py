"""`sample`: draws of slip and rupture velocity from their posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, Indices
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.text import FilePath
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.linear.carried import Carried
from ruptinv.methods.slip.linear.static import StaticInversion, carried_by_static
from ruptinv.methods.slip.plan import OtherData, Plan, changed_settings
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.sampling.draws import Drawn
from ruptinv.methods.slip.sampling.resuming import Checkpoint
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.sampling.stage import Sampling
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.predict.data_set import DataFit, DataSet
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.geodetic import GeodeticData, geodetic_sets
from ruptinv.predict.records import Records
from ruptinv.predict.waves import Greens
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """What `sample` returns. Read `fit.warnings` before using it.

    Attributes
    ----------
    source : SlipModel
        That of the mean slip and the median speeds.
    fit : Fit
        Its fit to the records. The warnings are those of the whole result.
    method : Metropolis
        The settings that were used.
    slips : ndarray, shape (chain, draw, subfault)
        In m.
    velocities : ndarray, shape (chain, draw, section)
        In m/s.
    moments : ndarray, shape (chain, draw)
        In N m.
    sections : ndarray of int, shape (segment,)
        Each segment's index into the velocities.
    prior_velocities : ndarray, shape (section,)
        The prior's mean, in m/s.
    r_hat, effective_size : mapping of str to ndarray
        For "slip", "velocity" and "moment", with a value a variable (Vehtari et al., 2021).
    acceptance : ndarray, shape (chain,)
        The share of the main proposals that each chain took.
    uncertainty : Uncertainty
        The draws' standard deviations, and the intervals that hold 90 % of them.
    converged : bool
        False unless every R-hat is under 1.05 and every effective size over 100.
    station_delays : mapping of Station to float
        Empty, since the sampler shifts no station.
    geodesy : tuple of GeodeticFit
        The fit to each geodetic data set, those of a static prior too.
    """

    source: SlipModel
    fit: Fit
    method: Metropolis
    slips: Floats
    velocities: Floats
    moments: Floats
    sections: Indices
    prior_velocities: Floats
    r_hat: Mapping[str, Floats]
    effective_size: Mapping[str, Floats]
    acceptance: Floats
    uncertainty: Uncertainty
    converged: bool
    station_delays: Mapping[Station, float] = field(default_factory=dict)
    geodesy: tuple[DataFit, ...] = ()


def samples_of(reviewed: Reviewed) -> Samples | None:
    """The result, if its last stage was a sampling."""
    solution = reviewed.solution
    found = solution.found(Drawn)
    if not found:
        return None
    assert reviewed.fit and solution.uncertainty
    return Samples(
        source=solution.source,
        fit=reviewed.fit,
        uncertainty=solution.uncertainty,
        converged=reviewed.converged,
        geodesy=reviewed.other_fits,
        **vars(found),
    )


def _require_new(further: Sequence[DataSet], of_prior: Sequence[DataSet]) -> None:
    """Refuse geodetic data that are in the prior already, since they would count twice."""
    for new, old in product(further, of_prior):
        if not (isinstance(new, GeodeticData) and isinstance(old, GeodeticData)):
            continue
        if np.array_equal(new.data.measurements.values, old.data.measurements.values):
            raise InputError(
                f"the data of {old.name} are in the static prior, and would count twice: leave "
                "them out of geodesy"
            )


def sample(
    prior: StaticInversion | SlipModel,
    waveforms: Waveforms | Sequence[Waveforms],
    rupture: Rupture,
    method: Metropolis | None = None,
    *,
    geodesy: OtherData = (),
    kernel: str = "layered",
    regularisation: Regularisation | None = None,
    model_error: float = 0.0,
    checkpoint: FilePath | None = None,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Samples:
    """Draw slip and rupture velocities from their posterior.

    The posterior is a Gaussian prior, cut off at zero slip, times the likelihood S^(-N/2) of each
    data set, for a sum S of squared residuals over N independent samples (Song, 2007, section 4.3).

    Parameters
    ----------
    prior : StaticInversion or SlipModel
        The geodetic solution with its full covariance, or a source whose slip is the prior's mean.
        Its rakes are held, unless `regularisation` frees them.
    waveforms : Waveforms or sequence of Waveforms
        The records.
    rupture : Rupture
        The slip rate, the delays, and the prior's mean speeds.
    method : Metropolis, optional
        The sampler's settings.
    geodesy, kernel : optional
        As for `invert`: data to fit beside the records. Leave out those of a static prior.
    regularisation : Regularisation, optional
        With a source for a prior, all of it but the smoothing is honoured. A static prior has its
        own.
    model_error : float, optional
        The standard deviation of the velocity model's speeds, as a share of them. The draws are
        widened by its effect. By default the layers count as exact.
    checkpoint : path, optional
        A file in which the chains are kept. If it exists they go on from there, with the same
        result as in one run, and `draws` may be raised. After any other change of the data or
        settings they start afresh, with a warning, and the old file is renamed.
    libraries, tolerance, threads, progress : optional
        As for `invert`.

    Returns
    -------
    Samples
        The draws, and the source of their mean.

    Examples
    --------
    >>> import ruptcore
    >>> import ruptinv as ri
    >>> model = ruptcore.LayeredModel([0], [6000], [3500], [2700], qp=600, qs=300)
    >>> start = ri.Hypocenter(latitude=42.0, longitude=13.0, depth=6e3)
    >>> plane = ri.Segment.through(
    ...     start, (2e3, 2e3), strike=0, dip=90, rake=0, length=8e3, width=4e3, subfault=4e3
    ... )
    >>> fault = ri.Fault([plane], start)
    >>> rupture = ri.Rupture(velocity=2800, slip_rate=ruptcore.Triangle(2.0))
    >>> truth = ri.SlipModel(fault, model, rupture, slip=[1.0, 0.5])
    >>> broadband = ri.Processing(band=(0, 1.0), window=(-10, 50), zero_phase=True)
    >>> records = ri.forward(truth, [ri.Station("A", 42.2, 13.1)], broadband).records()
    >>> waveforms = ri.Waveforms(records, ri.Processing(band=(0.05, 0.3), window=(0, 25)))
    >>> guess = ri.SlipModel(fault, model, rupture, slip=0.8)
    >>> method = ri.Metropolis(noise=0.05, chains=2, warmup=50, draws=100)
    >>> ri.sample(guess, waveforms, rupture, method).source.slip.round(1)
    array([1. , 0.5])
    """
    given = None
    if isinstance(prior, StaticInversion):
        if regularisation:
            raise InputError("a geodetic prior has its regularisation: give that to invert_static")
        carried = carried_by_static(prior)
    elif isinstance(prior, SlipModel):
        given = prior
        carried = Carried(Solution(prior), regularisation or Regularisation())
    else:
        raise InputError("prior must be a StaticInversion or a SlipModel: give a result's source")
    source = carried.solution.source
    records = Records(source.fault, source.model, waveforms, Greens(tolerance, libraries))
    further = geodetic_sets(source.fault, source.model, geodesy, kernel, carried.other_data)
    _require_new(further, carried.other_data)
    data = DataSets([records, *carried.other_data, *further])
    workers = thread_count(threads)
    problem = Problem(source.fault, source.model, data, carried.regularisation, workers)
    stage = Sampling(problem, rupture, method or Metropolis(), given, model_error)
    if checkpoint:
        stage.checkpoint = Checkpoint(Path(checkpoint))
    plan = Plan(problem, [stage], changed_settings(regularisation, geodesy, kernel))
    result = samples_of(plan.run(carried.solution, progress))
    assert result
    return result
