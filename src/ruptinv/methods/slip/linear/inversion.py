"""`invert`: slip from records, and from any geodetic data beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ruptcore import LayeredModel
from ruptcore.internal.checks import vector
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.fit import Fit
from ruptinv.data.records import Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP, Bootstrap, Uncertainty
from ruptinv.methods.slip.linear.arguments import (
    checked_magnitude,
    default_regularisation,
    run_linear,
    smoothing_of,
)
from ruptinv.methods.slip.linear.carried import Carried
from ruptinv.methods.slip.linear.scan import Scan
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.plan import OtherData, changed_settings, data_sets
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.search import second_opinion as opinion
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem, Solution
from ruptinv.methods.slip.verdict import Verdict, verdict_on
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.waves import Greens
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True, eq=False)
class Inversion:
    """What `invert` returns. Read `verdict` before using it.

    Attributes
    ----------
    source : SlipModel
        At the best rupture velocity.
    fit : Fit
        To the records. Its warnings are those of the whole inversion.
    scan : Scan
        The `velocity` (m/s), `variance_reduction` (%) and `moment` (N m) of each trial.
    smoothing : float
        The weight that was used; NaN under the Gaussian prior.
    trade_off : TradeOff or None
        If a rule chose that weight, the others that were tried.
    uncertainty : Uncertainty or None
        The error bars, unless they were turned off.
    station_delays : mapping of Station to float
        If they were solved for, the seconds by which synthetics are made later.
    converged : bool
        False if an iteration stopped short; a warning says which. It says nothing of the fit.
    geodesy : tuple of GeodeticFit
        The fit to each geodetic data set.
    search : Searched or None
        What a search has found: the start of rupture, the faulty stations and the other plane.
    verdict : Verdict
        Its `word` is "reliable", "doubtful" or "failed", and its `reasons` are among the warnings.
    """

    source: SlipModel
    fit: Fit
    scan: Scan
    smoothing: float
    trade_off: TradeOff | None
    uncertainty: Uncertainty | None = None
    station_delays: Mapping[Station, float] = field(default_factory=dict)
    converged: bool = True
    geodesy: tuple[DataFit, ...] = ()
    _carried: Carried | None = field(default=None, repr=False, kw_only=True)
    search: Searched | None = field(default=None, kw_only=True)

    @property
    def verdict(self) -> Verdict:
        """How far the result can be trusted, and why."""
        return verdict_on(self.fit.warnings)


def carried_by(result: Inversion) -> Carried:
    """What a later stage goes on from."""
    carried = result._carried or Carried(Solution(result.source))
    carried = carried.as_shown(result.source, result.smoothing, result.converged)
    solution = replace(
        carried.solution, delays=result.station_delays, uncertainty=result.uncertainty
    )
    return replace(carried, solution=solution)


def invert(
    fault: Fault,
    model: LayeredModel,
    waveforms: Waveforms | Sequence[Waveforms],
    rupture: Rupture,
    regularisation: Regularisation | None = None,
    *,
    velocities: Sequence[float] | None = None,
    geodesy: OtherData = (),
    kernel: str = "layered",
    max_station_delay: float = 0.0,
    search: Search | None = None,
    magnitude: float | None = None,
    second_opinion: bool = False,
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Inversion:
    """Find the non-negative slip that best fits the records, with error bars.

    The slip m of every subfault and time window minimises |W (G m - d)|^2 + |C m - c|^2 for
    m >= 0, where G holds the synthetics of 1 m of slip, d the data, W their weights, and C and c
    the rows of the regularisation (Cohee, 1995, eq. 2.2).

    Parameters
    ----------
    fault : Fault
        On which the slip is wanted.
    model : LayeredModel
        The medium, which also turns slip into moment.
    waveforms : Waveforms or sequence of Waveforms
        The records, with their processing and weights.
    rupture : Rupture
        The front, the slip-rate function and the time windows.
    regularisation : Regularisation, optional
        By default the smoothing is chosen by cross-validation, and nothing else is asked.
    velocities : sequence of float, optional
        Rupture velocities in m/s to try in place of the rupture's own. The one with the highest
        variance reduction is kept.
    geodesy : Gnss, Insar, LineLengths, Angles or a sequence of them, optional
        Data to fit together with the records.
    kernel : {"layered", "okada"}, optional
        The medium for those, as for `invert_static`.
    max_station_delay : float, optional
        Each station's synthetics may be shifted by up to this many seconds.
    search : Search, optional
        What is solved for beside the slip. The fault and the rupture are then first guesses, and
        the regularisation is by default the Gaussian prior.
    magnitude : float, optional
        A catalogue's Mw. The result is compared with it, and never drawn towards it.
    second_opinion : bool, optional
        Whether a quick search checks the settings of a result that fits less than well, as it does
        for a project file. It adds only warnings, and takes some seconds.
    bootstrap : Bootstrap or None, optional
        How the error bars are made; None for none.
    libraries : sequence of Library, optional
        Green's functions to read in place of computing. One must match each velocity model.
    tolerance : float, optional
        The relative error aimed at in the Green's functions.
    threads : int, optional
        By default one a processor.
    progress : callable, optional
        It is called now and then with the name of a step and the fraction of it that is done.

    Returns
    -------
    Inversion
        The source, its fit and its error bars.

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
    >>> stations = [ri.Station("A", 42.2, 13.1), ri.Station("B", 41.9, 12.8)]
    >>> broadband = ri.Processing(band=(0, 1.0), window=(-10, 50), zero_phase=True)
    >>> records = ri.forward(truth, stations, broadband).records()
    >>> waveforms = ri.Waveforms(records, ri.Processing(band=(0.05, 0.3), window=(0, 25)))
    >>> result = ri.invert(fault, model, waveforms, rupture, ri.Regularisation(smoothing=0))
    >>> result.source.slip.round(1)
    array([1. , 0.5])
    """
    given = changed_settings(regularisation, geodesy, kernel)
    regularisation = regularisation or default_regularisation(search)
    data = data_sets(fault, model, waveforms, Greens(tolerance, libraries), geodesy, kernel)
    problem = Problem(
        fault, model, data, regularisation, thread_count(threads), checked_magnitude(magnitude)
    )
    reviewed = run_linear(
        problem,
        rupture,
        () if velocities is None else vector("velocities", velocities),
        search=search,
        largest_delay=max_station_delay,
        bootstrap=bootstrap,
        given=given,
        progress=progress,
    )
    if second_opinion and not search and opinion.is_wanted(reviewed):
        reviewed = opinion.second_opinion(reviewed, progress)
    solution = reviewed.solution
    scan = solution.found(Scan)
    assert scan and reviewed.fit
    smoothing, trade_off = smoothing_of(reviewed)
    return Inversion(
        source=solution.source,
        fit=reviewed.fit,
        scan=scan,
        smoothing=smoothing,
        trade_off=trade_off,
        search=solution.found(Searched),
        uncertainty=solution.uncertainty,
        station_delays=solution.delays,
        converged=reviewed.converged,
        geodesy=reviewed.other_fits,
        _carried=Carried.of(reviewed),
    )
