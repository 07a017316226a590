"""`invert_static`: slip from geodetic data alone (Cohee, 1995, 4.2.2; Song, 2007, 4.2)."""

from dataclasses import dataclass, field

from ruptcore import InputError, LayeredModel
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.methods.slip.errors.bootstrap import DEFAULT_BOOTSTRAP, Bootstrap, Uncertainty
from ruptinv.methods.slip.linear.arguments import (
    checked_magnitude,
    default_regularisation,
    run_linear,
    smoothing_of,
)
from ruptinv.methods.slip.linear.carried import Carried
from ruptinv.methods.slip.linear.given_slip import behind
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.plan import OtherData, changed_settings
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.search.findings import Searched
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem
from ruptinv.methods.slip.verdict import Verdict, verdict_on
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.data_sets import DataSets
from ruptinv.predict.geodetic import geodetic_sets
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import UNTIMED, SlipModel


@dataclass(frozen=True, eq=False)
class StaticInversion:
    """What `invert_static` returns. Read `verdict` before using it.

    Attributes
    ----------
    source : SlipModel
        The final slip. It has no timing; `timed` gives it some.
    geodesy : tuple of GeodeticFit
        The fit to each data set.
    smoothing, trade_off, uncertainty, converged : as for `Inversion`
        The weight that was used and the others tried, the error bars, and whether every iteration
        reached its end.
    warnings : tuple of str
        Of the data and of the result.
    search, verdict : as for `Inversion`
        What a search has found, and how far the result can be trusted.
    """

    source: SlipModel
    geodesy: tuple[DataFit, ...]
    smoothing: float
    trade_off: TradeOff | None
    uncertainty: Uncertainty | None
    warnings: tuple[str, ...]
    converged: bool
    _carried: Carried = field(repr=False)
    search: Searched | None = field(default=None, kw_only=True)

    @property
    def verdict(self) -> Verdict:
        """How far the result can be trusted, and why."""
        return verdict_on(self.warnings)

    def timed(self, rupture: Rupture) -> SlipModel:
        """Put the slip behind a front, as a start for `refine`.

        It is a plain source. For `FrequencyDomain` to go on fitting the offsets, or to keep the
        constraints, give `refine` the `geodesy` and the `regularisation` too.

        Parameters
        ----------
        rupture : Rupture
            The front and the slip rate. The slip is shared equally among its windows.

        Returns
        -------
        SlipModel
            With the same final slip and rakes.
        """
        return behind(rupture, self.source)


def carried_by_static(result: StaticInversion) -> Carried:
    """What a later stage goes on from."""
    return result._carried.as_shown(result.source, result.smoothing, result.converged)


def invert_static(
    fault: Fault,
    model: LayeredModel,
    geodesy: OtherData,
    regularisation: Regularisation | None = None,
    *,
    kernel: str = "layered",
    search: Search | None = None,
    magnitude: float | None = None,
    bootstrap: Bootstrap | None = DEFAULT_BOOTSTRAP,
    threads: int | None = None,
    progress: Stages = silent,
) -> StaticInversion:
    """Find the non-negative slip that best fits geodetic data, with error bars.

    It solves the equations of `invert` without records. Each data set is weighted by the inverse
    of the variance that its residuals show, unless it has a weight of its own.

    Parameters
    ----------
    fault, model : Fault, LayeredModel
        As for `invert`.
    geodesy : Gnss, Insar, LineLengths, Angles or a sequence of them
        The data.
    regularisation : Regularisation, optional
        As for `invert`.
    kernel : {"layered", "okada"}, optional
        The layers of the model, or a uniform half-space. The moment has the layers' rigidity
        either way.
    search, magnitude, bootstrap, threads, progress : optional
        As for `invert`.

    Returns
    -------
    StaticInversion
        The slip, its fit and its error bars.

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
    >>> stations = [ri.Station("A", 42.1, 13.05), ri.Station("B", 41.95, 12.9)]
    >>> gnss = ri.Gnss(stations, ri.static_offsets(truth, stations), sigma=0.001)
    >>> result = ri.invert_static(fault, model, gnss, ri.Regularisation(smoothing=0))
    >>> result.source.slip.round(2)
    array([1. , 0.5])
    """
    given = changed_settings(regularisation, geodesy, kernel)
    regularisation = regularisation or default_regularisation(search)
    data = DataSets(geodetic_sets(fault, model, geodesy, kernel))
    if data.timed:
        raise InputError(f"{data.timed[0].name} senses when the fault slips: give it to invert")
    problem = Problem(
        fault, model, data, regularisation, thread_count(threads), checked_magnitude(magnitude)
    )
    reviewed = run_linear(
        problem,
        UNTIMED,
        (),
        search=search,
        largest_delay=0.0,
        bootstrap=bootstrap,
        given=given,
        progress=progress,
    )
    smoothing, trade_off = smoothing_of(reviewed)
    return StaticInversion(
        source=reviewed.solution.source,
        geodesy=reviewed.other_fits,
        smoothing=smoothing,
        trade_off=trade_off,
        search=reviewed.solution.found(Searched),
        uncertainty=reviewed.solution.uncertainty,
        warnings=reviewed.warnings,
        converged=reviewed.converged,
        _carried=Carried.of(reviewed),
    )
