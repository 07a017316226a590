"""`refine`: a source's times, and perhaps its slip, moved to the nearest best fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP, Bootstrap, Uncertainty
from ruptinv.methods.slip.linear.carried import Carried
from ruptinv.methods.slip.linear.inversion import Inversion, carried_by
from ruptinv.methods.slip.plan import OtherData, Plan, changed_settings, data_sets
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.refine.stage import Method, Refine, Refined, RiseTimeScan
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.waves import Greens
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Refinement:
    """What `refine` returns. Read `fit.warnings` before using it.

    Attributes
    ----------
    source : SlipModel
        The improved one.
    fit : Fit
        To the records. Its warnings are those of the whole result.
    method : RuptureTime or FrequencyDomain
        As given.
    start, start_variance_reduction : SlipModel, float
        The source that it was given, and that one's fit in per cent.
    objective : ndarray, shape (step + 1,)
        Before the first step and after each, as a share of the first.
    converged : bool
        False if an iteration stopped short; a warning says which. It says nothing of the fit.
    segment_velocity : ndarray, shape (segment,)
        The front's mean speed over each segment's slip, in m/s; NaN where the front shows no
        steady progress.
    station_delays : mapping of Station to float
        Those of the start, in s.
    segment_velocity_interval : ndarray, shape (segment, 2), or None
        The low and high ends of 90 % intervals, in m/s. An end may be infinite.
    uncertainty : Uncertainty or None
        Of slip and moment. If the slip was held, it is that of the start.
    rupture_time_std, rise_time_std : ndarray, shape (subfault,), or None
        In s, for what was solved for.
    resolution : mapping of str to ndarray, shape (subfault,)
        From `FrequencyDomain`, the diagonal of the resolution matrix for "slip", "rupture_time"
        and "rise_time".
    rise_time_scan : RiseTimeScan or None
        If rise times were scanned, the `rise_time`, `variance_reduction` and `moment` of each.
    geodesy : tuple of GeodeticFit
        The fit to each geodetic data set.
    """

    source: SlipModel
    fit: Fit
    method: Method
    start: SlipModel
    start_variance_reduction: float
    objective: Floats
    converged: bool
    segment_velocity: Floats
    station_delays: Mapping[Station, float]
    segment_velocity_interval: Floats | None = None
    uncertainty: Uncertainty | None = None
    rupture_time_std: Floats | None = None
    rise_time_std: Floats | None = None
    resolution: Mapping[str, Floats] = field(default_factory=dict)
    rise_time_scan: RiseTimeScan | None = None
    geodesy: tuple[DataFit, ...] = ()


def refinement_of(reviewed: Reviewed) -> Refinement | None:
    """The result, if its last stage was a refinement."""
    solution = reviewed.solution
    found = solution.found(Refined)
    if not found:
        return None
    assert reviewed.fit
    return Refinement(
        source=solution.source,
        fit=reviewed.fit,
        converged=reviewed.converged,
        station_delays=solution.delays,
        uncertainty=solution.uncertainty,
        geodesy=reviewed.other_fits,
        **vars(found),
    )


def refine(
    start: SlipModel | Inversion,
    waveforms: Waveforms | Sequence[Waveforms],
    method: Method,
    *,
    geodesy: OtherData = (),
    kernel: str = "layered",
    regularisation: Regularisation | None = None,
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Refinement:
    """Move a source's times to the nearest best fit, which need not be the best of all.

    The start's waves must be within about half a period of the records.

    Parameters
    ----------
    start : SlipModel or Inversion
        An inversion's geodetic data, weights, regularisation, station delays and error bars carry
        over.
    waveforms : Waveforms or sequence of Waveforms
        The records.
    method : RuptureTime or FrequencyDomain
        The first holds the slip. The second frees it, and the rise time too.
    geodesy, kernel : optional
        As for `invert`. If any data are given, they take the place of the inversion's.
    regularisation : Regularisation, optional
        In place of the inversion's. `FrequencyDomain` honours all of it but the smoothing, for
        which it has its own prior.
    bootstrap, libraries, tolerance, threads, progress : optional
        As for `invert`.

    Returns
    -------
    Refinement
        The improved source, its fit and its error bars.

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
    >>> truth = ri.SlipModel(fault, model, rupture, slip=1.0, rupture_time=[0.2, 2.0])
    >>> broadband = ri.Processing(band=(0, 1.0), window=(-10, 50), zero_phase=True)
    >>> records = ri.forward(truth, [ri.Station("A", 42.2, 13.1)], broadband).records()
    >>> waveforms = ri.Waveforms(records, ri.Processing(band=(0.05, 0.3), window=(0, 25)))
    >>> guess = ri.SlipModel(fault, model, rupture, slip=1.0)
    >>> result = ri.refine(guess, waveforms, ri.RuptureTime(smoothing=0), bootstrap=None)
    >>> result.source.rupture_time.round(1)
    array([0.2, 2. ])
    """
    if not isinstance(start, SlipModel | Inversion):
        raise InputError(
            "start must be a SlipModel or an Inversion: give a result's source, or "
            "timed(rupture) of a static one"
        )
    carried = carried_by(start) if isinstance(start, Inversion) else Carried(Solution(start))
    solution = carried.solution
    source = solution.source
    greens = Greens(tolerance, libraries)
    data = data_sets(source.fault, source.model, waveforms, greens, geodesy, kernel)
    if len(data) == 1:
        data = DataSets([*data, *carried.other_data])
    else:
        solution = replace(solution, variances={})
    constraints = regularisation or carried.regularisation
    problem = Problem(source.fault, source.model, data, constraints, thread_count(threads))
    advance = max(map(abs, solution.delays.values()), default=0.0)
    stage = Refine(problem, method, source, bootstrap, advance)
    given = changed_settings(regularisation, geodesy, kernel)
    result = refinement_of(Plan(problem, [stage], given).run(solution, progress))
    assert result
    return result
