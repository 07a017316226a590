"""Testing velocity models and pass bands on aftershocks (Cohee, 1995, sections 3.3 and 4.4)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel, Triangle
from ruptcore.internal.checks import Floats, one_of, place, positive, require_time
from ruptcore.internal.parallel import Stages, silent, thread_count
from ruptinv.data.covariance import TheoryCovariance
from ruptinv.data.fit import Fit, TraceFit
from ruptinv.data.waveforms import Waveforms
from ruptinv.predict.forward import compare
from ruptinv.predict.layered_waves import Synthesis
from ruptinv.predict.records import Observations
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import AT_ONCE
from ruptinv.source.slip_model import SlipModel, checked_moment

Band = tuple[float, float]
_SIDE = 1.0  # m: of the fault that stands for a point


@dataclass(frozen=True, kw_only=True, eq=False)
class Aftershock:
    """A small earthquake of known place and mechanism, and its records.

    Args:
        waveforms: with times counted from this earthquake's origin.
        moment: in N m. By default it is fitted, for each model and band.
        duration: of its triangular moment rate, in s.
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
        point_fault(self)

    def _unit_source(self, model: LayeredModel) -> SlipModel:
        rupture = Rupture(velocity=AT_ONCE, slip_rate=Triangle(self.duration))
        return SlipModel(point_fault(self), model, rupture, 1.0)

    def _fit(
        self, model: LayeredModel, band: Band, tolerance: float, threads: int
    ) -> tuple[Fit, float]:
        """The fit, and the moment that goes with it."""
        unit = self._unit_source(model)
        fit = compare(unit, records_in_band(self, band), tolerance=tolerance, threads=threads)
        if self.moment is None:
            shared = sum(t.weight**2 * t.observed @ t.predicted for t in fit.traces)
            slip = max(shared, 0) / (
                sum(t.weight**2 * t.predicted @ t.predicted for t in fit.traces) or 1
            )
        else:
            slip = self.moment / unit.moment
        traces = tuple(replace(t, predicted=slip * t.predicted) for t in fit.traces)
        return replace(fit, traces=traces), float(slip * unit.moment)


@dataclass(frozen=True, eq=False)
class Calibration:
    """How well each model explains each aftershock in each band. Read `warnings`.

    Attributes:
        models, bands: the names, and the corners in Hz.
        variance_reduction: (model, band), in per cent; the mean over the aftershocks.
        fits: by (model, band), a fit for each aftershock.
        moments: (model, band, aftershock), in N m.
    """

    models: tuple[str, ...]
    bands: tuple[Band, ...]
    variance_reduction: Floats
    fits: Mapping[tuple[str, Band], Sequence[Fit]]
    moments: Floats
    warnings: tuple[str, ...]
    aftershocks: Sequence[Aftershock] = field(repr=False)

    def ranking(self) -> list[tuple[str, Band, float]]:
        """Every model and band with its variance reduction, the best first."""
        rows = [
            (self.models[i], self.bands[j], float(fit))
            for (i, j), fit in np.ndenumerate(self.variance_reduction)
        ]
        return sorted(rows, key=lambda row: -row[2])

    def covariance(self, model: str, band: Band) -> TheoryCovariance:
        """The residuals of one model in one band, as a covariance for `Waveforms`."""
        one_of("the model", model, self.models)
        if (band := (band[0], band[1])) not in self.bands:
            raise InputError(f"the band {band} was not tried: choose from {self.bands}")
        samples: dict[str, list[Floats]] = defaultdict(list)
        curves = []
        for aftershock, fit in zip(self.aftershocks, self.fits[model, band], strict=True):
            axes = {record.name: record.axis for record in aftershock.waveforms.records}
            for station in dict.fromkeys(t.station for t in fit.traces):
                traces = [t for t in fit.traces if t.station == station]
                time, residuals = _relative_residuals(traces)
                samples[station.name].append(
                    _between(residuals, np.array([axes[t.name] for t in traces]))
                )
                own = sum(scipy.signal.correlate(r, r)[len(r) - 1 :] for r in residuals)
                curves.append((time - time[0], own))
        typical = np.mean([np.trace(each) for many in samples.values() for each in many]) + 1e-12
        # One typical aftershock more keeps a station's few from making it look perfect.
        stations = {
            name: (sum(many) + typical * np.eye(3) / 3) / (len(many) + 1)
            for name, many in samples.items()
        }
        lags = min((lags for lags, _ in curves), key=lambda lags: lags[1])
        pooled = np.sum([np.interp(lags, *curve, right=0) for curve in curves], axis=0)
        pooled[0] += 1e-30
        tapered = (
            pooled / pooled[0] * scipy.signal.windows.parzen(2 * len(lags) - 1)[len(lags) - 1 :]
        )
        return TheoryCovariance(
            band=band,
            fit=self.aftershocks[0].waveforms.processing.fit,
            stations=dict(sorted(stations.items())),
            dt=float(lags[1]),
            correlation=tapered,
        )


def _relative_residuals(traces: Sequence[TraceFit]) -> tuple[Floats, Floats]:
    """One station's times, and its residuals (trace, time) over the root of its power."""
    time = np.unique(np.concatenate([t.time for t in traces]).round(9))
    residuals = [np.interp(time, t.time.round(9), t.observed - t.predicted, 0, 0) for t in traces]
    return time, np.array(residuals) / np.sqrt(sum(t.observed @ t.observed for t in traces))


def _between(residuals: Floats, axes: Floats) -> Floats:
    """The products of up, north and east. A direction with no sensor gets the others' mean."""
    back, products = np.linalg.pinv(axes, 1e-2), residuals @ residuals.T
    return back @ products @ back.T + (np.eye(3) - back @ axes) * np.trace(products) / len(axes)


def planned_syntheses(
    aftershocks: Sequence[Aftershock],
    models: Mapping[str, LayeredModel],
    bands: Sequence[Band],
    tolerance: float,
) -> list[Synthesis]:
    """Plan every aftershock in every model and band, so that what is refused is refused at once."""
    parts = []
    for number, aftershock in enumerate(aftershocks, 1):
        for model, band in product(models.values(), dict.fromkeys(bands)):
            with place(f"aftershock {number}"):
                observations = Observations(
                    point_fault(aftershock), model, records_in_band(aftershock, band)
                )
                observations.plan(AT_ONCE, tolerance, ())
            parts += [synthesis for synthesis, _ in observations.parts]
    seconds = sum(part.seconds for part in parts)
    require_time(seconds, "the calibration", "try fewer or lower bands, or fewer models")
    return parts


def calibrate(
    aftershocks: Sequence[Aftershock],
    models: Mapping[str, LayeredModel],
    bands: Sequence[Band] | None = None,
    *,
    tolerance: float = 1e-3,
    threads: int | None = None,
    progress: Stages = silent,
) -> Calibration:
    """Predict every aftershock with every named model in every band.

    The bands replace that of each aftershock's processing; by default the first one's is used.
    The other arguments are as for `invert`.
    """
    if not (aftershocks and models):
        raise InputError("calibration needs at least one aftershock and one velocity model")
    if len({event.waveforms.processing.fit for event in aftershocks}) > 1:
        raise InputError("the aftershocks are fitted in different quantities: use one")
    first, workers = aftershocks[0].waveforms.processing, thread_count(threads)
    tried = tuple(dict.fromkeys(replace(first, band=band).band for band in bands or [first.band]))
    planned_syntheses(aftershocks, models, tried, tolerance)
    names, fits, warnings = tuple(models), defaultdict(list), []
    shape = len(names), len(tried), len(aftershocks)
    moments, reductions = np.zeros(shape), np.zeros(shape)
    for done, (i, j, k) in enumerate(np.ndindex(shape), 1):
        with place(f"aftershock {k + 1}"):
            fit, moments[i, j, k] = aftershocks[k]._fit(
                models[names[i]], tried[j], tolerance, workers
            )
        fits[names[i], tried[j]].append(fit)
        reductions[i, j, k] = fit.variance_reduction
        warnings += [f"aftershock {k + 1}: {warning}" for warning in fit.warnings]
        progress("Aftershocks", done / moments.size)
    warnings += [
        f"no model explains even 10 % of aftershock {k + 1}: check its mechanism, depth and time"
        for k in np.flatnonzero(reductions.max(axis=(0, 1)) < 10)
    ]
    return Calibration(
        *(names, tried, reductions.mean(axis=2), dict(fits), moments),
        *(tuple(dict.fromkeys(warnings)), tuple(aftershocks)),
    )


def records_in_band(aftershock: Aftershock, band: Band) -> Waveforms:
    processing = aftershock.waveforms.processing
    if processing.prefiltered and band != processing.band:
        raise InputError("its records are already filtered, so no other band can be tried")
    processing = replace(processing, band=band)
    return replace(aftershock.waveforms, processing=processing, model=None, covariance=None)


def point_fault(aftershock: Aftershock) -> Fault:
    shape = {"strike": aftershock.strike, "dip": aftershock.dip, "rake": aftershock.rake}
    shape |= dict.fromkeys(("length", "width", "subfault"), _SIDE)
    return Fault(
        [Segment.through(aftershock.hypocenter, (_SIDE / 2, 0), **shape)], aftershock.hypocenter
    )
