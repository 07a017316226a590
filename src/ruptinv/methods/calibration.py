"""Testing velocity models and pass bands on aftershocks (Cohee, 1995, sections 3.3 and 4.4)."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel, Triangle
from ruptcore.internal.checks import Floats, one_of, place, positive, require_time
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.covariance import TheoryCovariance
from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.waveforms import Waveforms
from ruptinv.greens.library import Library
from ruptinv.notices import Notice
from ruptinv.predict.forward import planned_records
from ruptinv.predict.records import Records
from ruptinv.predict.synthesis import Synthesis
from ruptinv.predict.waves import Greens, stored_or_computed
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import AT_ONCE
from ruptinv.source.slip_model import SlipModel, checked_moment

Band = tuple[float, float]
_SIDE = 1.0  # m: of the fault that stands for a point
_LEAST_VARIANCE_REDUCTION = 10.0  # per cent


@dataclass(frozen=True, kw_only=True, eq=False)
class Aftershock:
    """A small earthquake of known place and mechanism, and its records.

    Parameters
    ----------
    hypocenter : Hypocenter
        Where it was.
    strike, dip, rake : float
        Its mechanism, in degrees.
    waveforms : Waveforms
        With times counted from this earthquake's origin.
    moment : float, optional
        In N m. By default it is fitted, for each model and band.
    duration : float, optional
        That of its triangular moment rate, in s.
    """

    hypocenter: Hypocenter
    strike: float
    dip: float
    rake: float
    waveforms: Waveforms
    moment: float | None = None
    duration: float = 0.3

    def __post_init__(self) -> None:
        positive("duration", self.duration)
        if self.moment is not None:
            checked_moment(self.moment)
        point_fault(self)  # It refuses a bad mechanism.


def point_fault(aftershock: Aftershock) -> Fault:
    """A fault so small that it stands for the aftershock as a point."""
    segment = Segment.through(
        aftershock.hypocenter,
        (_SIDE / 2, 0),
        strike=aftershock.strike,
        dip=aftershock.dip,
        rake=aftershock.rake,
        length=_SIDE,
        width=_SIDE,
        subfault=_SIDE,
    )
    return Fault([segment], aftershock.hypocenter)


def records_in_band(aftershock: Aftershock, band: Band) -> Waveforms:
    """Its records with that band, and without any velocity model or covariance of their own."""
    processing = aftershock.waveforms.processing
    if processing.prefiltered and band != processing.band:
        raise InputError("its records are already filtered, so no other band can be tried")
    processing = replace(processing, band=band)
    return replace(aftershock.waveforms, processing=processing, model=None, covariance=None)


def _relative_residuals(traces: Sequence[TraceFit]) -> tuple[Floats, Floats]:
    """One station's times, and its residuals (trace, time) over the root of its power."""
    time = np.unique(np.concatenate([trace.time for trace in traces]).round(9))
    residuals = [
        np.interp(time, trace.time.round(9), trace.observed - trace.predicted, left=0, right=0)
        for trace in traces
    ]
    power = sum(trace.observed @ trace.observed for trace in traces)
    return time, np.array(residuals) / np.sqrt(power)


def _between_components(residuals: Floats, axes: Floats) -> Floats:
    """The products of up, north and east. A direction with no sensor gets the others' mean."""
    to_components = np.linalg.pinv(axes, 1e-2)
    products = residuals @ residuals.T
    unsensed = np.eye(3) - to_components @ axes
    return to_components @ products @ to_components.T + unsensed * np.trace(products) / len(axes)


def _pooled_correlation(curves: Sequence[tuple[Floats, Floats]]) -> tuple[float, Floats]:
    """From each station's lags and autocorrelation, the interval in s and the tapered sum."""
    finest = min((lags for lags, _ in curves), key=lambda lags: lags[1])
    pooled = np.sum([np.interp(finest, lags, values, right=0) for lags, values in curves], axis=0)
    pooled[0] += 1e-30  # for a perfect fit
    taper = scipy.signal.windows.parzen(2 * len(finest) - 1)[len(finest) - 1 :]
    return float(finest[1]), pooled / pooled[0] * taper


@dataclass(frozen=True, eq=False)
class Calibration:
    """How well each model explains each aftershock in each band. Read `warnings` before using it.

    Attributes
    ----------
    models : tuple of str
        Their names.
    bands : tuple of (float, float)
        The corners in Hz.
    variance_reduction : ndarray, shape (model, band)
        In per cent, as the mean over the aftershocks.
    fits : mapping of (model, band) to sequence of Fit
        One for each aftershock.
    moments : ndarray, shape (model, band, aftershock)
        In N m.
    warnings : tuple of str
        Of the records and of the fits.
    aftershocks : sequence of Aftershock
        As given.
    """

    models: tuple[str, ...]
    bands: tuple[Band, ...]
    variance_reduction: Floats
    fits: Mapping[tuple[str, Band], Sequence[Fit]]
    moments: Floats
    warnings: tuple[str, ...]
    aftershocks: Sequence[Aftershock] = field(repr=False)

    def ranking(self) -> list[tuple[str, Band, float]]:
        """Order the models and bands by their fit.

        Returns
        -------
        list of (str, (float, float), float)
            Every model and band with its variance reduction in per cent, the best first.
        """
        rows = [
            (self.models[model], self.bands[band], float(percent))
            for (model, band), percent in np.ndenumerate(self.variance_reduction)
        ]
        return sorted(rows, key=lambda row: -row[2])

    def covariance(self, model: str, band: Band) -> TheoryCovariance:
        """Turn the residuals of one model in one band into a covariance of the theory's errors.

        It is the product of each station's covariance between components and one correlation in
        time (Cohee, 1995, section 4.4).

        Parameters
        ----------
        model : str
            One of `models`.
        band : (float, float)
            One of `bands`.

        Returns
        -------
        TheoryCovariance
            For `Waveforms` in the same band, or for `write_covariance`.
        """
        one_of("the model", model, self.models)
        band = band[0], band[1]
        if band not in self.bands:
            raise InputError(f"the band {band} was not tried: choose from {self.bands}")
        products: dict[str, list[Floats]] = defaultdict(list)
        curves = []
        for aftershock, fit in zip(self.aftershocks, self.fits[model, band], strict=True):
            axes = {record.name: record.axis for record in aftershock.waveforms.records}
            for station in dict.fromkeys(trace.station for trace in fit.traces):
                traces = [trace for trace in fit.traces if trace.station == station]
                time, residuals = _relative_residuals(traces)
                own_axes = np.array([axes[trace.name] for trace in traces])
                products[station.name].append(_between_components(residuals, own_axes))
                both_ways = np.sum([scipy.signal.correlate(r, r) for r in residuals], axis=0)
                curves.append((time - time[0], both_ways[len(time) - 1 :]))
        typical = np.mean([np.trace(each) for many in products.values() for each in many]) + 1e-12
        # One typical aftershock more keeps a station's few from making it look perfect.
        stations = {
            name: (sum(many) + typical * np.eye(3) / 3) / (len(many) + 1)
            for name, many in sorted(products.items())
        }
        dt, correlation = _pooled_correlation(curves)
        return TheoryCovariance(
            band=band,
            fit=self.aftershocks[0].waveforms.processing.fit,
            stations=stations,
            dt=dt,
            correlation=correlation,
        )


def _scaled_fit(fit: Fit, unit: SlipModel, moment: float | None) -> tuple[Fit, float]:
    """From the fit of 1 m of slip, that of the given or the best moment; and that moment."""
    if moment is None:
        shared = sum(t.weight**2 * t.observed @ t.predicted for t in fit.traces)
        power = sum(t.weight**2 * t.predicted @ t.predicted for t in fit.traces)
        slip = max(shared, 0) / (power or 1)
    else:
        slip = moment / unit.moment
    traces = tuple(replace(trace, predicted=slip * trace.predicted) for trace in fit.traces)
    return replace(fit, traces=traces), float(slip * unit.moment)


class CalibrationPlan:
    """Every aftershock in every model and band, planned so that what is refused is refused at once.

    Parameters
    ----------
    aftershocks, models, bands
        As for `calibrate`.
    greens : Greens
        Where the Green's functions come from.
    """

    def __init__(
        self,
        aftershocks: Sequence[Aftershock],
        models: Mapping[str, LayeredModel],
        bands: Sequence[Band] | None,
        greens: Greens,
    ) -> None:
        if not (aftershocks and models):
            raise InputError("calibration needs at least one aftershock and one velocity model")
        if len({each.waveforms.processing.fit for each in aftershocks}) > 1:
            raise InputError("the aftershocks are fitted in different quantities: use one")
        usual = aftershocks[0].waveforms.processing
        checked = [replace(usual, band=band).band for band in bands or [usual.band]]
        self._aftershocks = tuple(aftershocks)
        self._models = tuple(models)
        self._bands = tuple(dict.fromkeys(checked))
        self._trials: deque[tuple[SlipModel, Records]] = deque()
        self.warnings: list[str] = []
        for (name, model), band in product(models.items(), self._bands):
            for number, aftershock in enumerate(aftershocks, 1):
                rupture = Rupture(velocity=AT_ONCE, slip_rate=Triangle(aftershock.duration))
                with place(f"aftershock {number}"):
                    unit = SlipModel(point_fault(aftershock), model, rupture, 1.0)
                    plan = partial(planned_records, unit, records_in_band(aftershock, band))
                    purpose = f"aftershock {number} in {name} at {band[0]:g}-{band[1]:g} Hz"
                    records = stored_or_computed(plan, greens, purpose, self.warnings.append)
                self._trials.append((unit, records))
        seconds = sum(part.waves.seconds for part in self.parts)
        require_time(seconds, "the calibration", "try fewer or lower bands, or fewer models")

    @property
    def parts(self) -> list[Synthesis]:
        """The work that is still to be done."""
        return [part.synthesis for _, records in self._trials for part in records.parts]

    def run(self, threads: int, progress: Stages) -> Calibration:
        """Predict every aftershock. It can be done only once, as each is let go when it is done."""
        shape = len(self._models), len(self._bands), len(self._aftershocks)
        moments = np.zeros(shape)
        percents = np.zeros(shape)
        fits = defaultdict(list)
        warnings = list(self.warnings)
        for done, index in enumerate(np.ndindex(shape), 1):
            model, band, event = index
            unit, records = self._trials.popleft()
            with place(f"aftershock {event + 1}"):
                records.compute(threads, silent)
                given_moment = self._aftershocks[event].moment
                fit, moments[index] = _scaled_fit(records.fit(unit, {}), unit, given_moment)
            fits[self._models[model], self._bands[band]].append(fit)
            percents[index] = fit.variance_reduction
            warnings += [f"aftershock {event + 1}: {warning}" for warning in fit.warnings]
            progress("Aftershocks", done / moments.size)
        for event in np.flatnonzero(percents.max(axis=(0, 1)) < _LEAST_VARIANCE_REDUCTION):
            text = (
                f"no model explains even {_LEAST_VARIANCE_REDUCTION:g} % of aftershock "
                f"{event + 1}: check its mechanism, depth and time"
            )
            warnings.append(Notice("poor_fit", text))
        return Calibration(
            models=self._models,
            bands=self._bands,
            variance_reduction=percents.mean(axis=2),
            fits=dict(fits),
            moments=moments,
            warnings=tuple(dict.fromkeys(warnings)),
            aftershocks=self._aftershocks,
        )


def calibrate(
    aftershocks: Sequence[Aftershock],
    models: Mapping[str, LayeredModel],
    bands: Sequence[Band] | None = None,
    *,
    libraries: Sequence[Library] = (),
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Calibration:
    """Predict every aftershock with every velocity model in every band (Cohee, 1995, section 3.3).

    Parameters
    ----------
    aftershocks : sequence of Aftershock
        All fitted in the same quantity.
    models : mapping of str to LayeredModel
        Each under the name by which the result calls it.
    bands : sequence of (float, float), optional
        Corners in Hz, which replace those of each aftershock's processing. By default the first
        aftershock's are used.
    libraries : sequence of Library, optional
        Green's functions to read in place of computing. What none of them holds is computed,
        with a warning.
    tolerance, threads, progress : optional
        As for `invert`.

    Returns
    -------
    Calibration
        Every fit, their `ranking`, and the `covariance` of their residuals.
    """
    workers = thread_count(threads)
    plan = CalibrationPlan(aftershocks, models, bands, Greens(tolerance, libraries))
    return plan.run(workers, progress)
