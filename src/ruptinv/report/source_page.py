"""The page of a finite source: one that was inverted for, or one that was given."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.fit import Fit
from ruptinv.data.synthetics import Synthetics
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.refine.refinement import Refinement
from ruptinv.methods.slip.study import Study
from ruptinv.methods.slip.verdict import verdict_on
from ruptinv.predict.data_set import DataFit
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.predict.stress import StressDrop
from ruptinv.report.figures import curves
from ruptinv.report.figures.fault_maps import has_own_rakes, on_fault, slip_map
from ruptinv.report.figures.ground_maps import station_map
from ruptinv.report.number_formats import interval_note, magnitude_note, scientific, speed_in_km_s
from ruptinv.report.page import Headline, Html, Page, Picture, Section, Table
from ruptinv.report.sections import traces
from ruptinv.report.sections.appraisal import appraisal_sections
from ruptinv.report.sections.choices import choice_sections
from ruptinv.report.sections.errors import error_sections
from ruptinv.report.sections.geodesy import geodesy_section
from ruptinv.report.sections.search import search_sections
from ruptinv.report.sections.stress import stress_section
from ruptinv.report.sections.timing import timing_sections
from ruptinv.report.style import house_style
from ruptinv.source.front_speed import FrontSpeed
from ruptinv.source.slip_model import SlipModel

_MOST_TABULATED_SEGMENTS = 12
_SPEED_NOTES = {
    "common": "on the segments with none of their own",
    "mean": "the mean over the fault",
    "fitted": "from the given rupture times",
}
_VERDICTS = {
    "reliable": "Verdict: reliable. No check has found a reason to doubt this result.",
    "doubtful": "Verdict: doubtful. Look into this before you use the result:",
    "failed": "Verdict: failed. These numbers are not an answer:",
}
_SYNTHETIC_TEST = Html(
    "<b>Synthetic test.</b> The records were computed from a made-up source, and noise was added. "
    "Nothing here describes the real earthquake."
)


@dataclass(frozen=True)
class SourceResults:
    """All that the page of a finite source is made from.

    Attributes
    ----------
    title, settings : str
        The project's title, and the text of its file.
    source : SlipModel
        The source that was found or given.
    warnings : sequence of str
        All those of the job.
    fit : Fit or None
        To the records, if there are any.
    drop : StressDrop
        The source's static stress drop.
    geodesy : sequence of DataFit
        The fit to each geodetic data set.
    coulomb : mapping of str to ndarray
        The columns of coulomb.csv by name; empty if it was not asked for.
    aftershocks : ndarray, shape (aftershock, 3), or None
        Latitude and longitude in degrees, and depth in m.
    reach : float
        How far from the fault aftershocks are drawn, in m.
    study : Study, optional
        The inversion. Without one, the page is of a prediction.
    synthetics : sequence of Synthetics, optional
        Predicted motions that have no records.
    truth : SlipModel, optional
        The source that made the records of a synthetic test.
    speed : FrontSpeed, optional
        Of the front; after a refinement, of the front that it began with.
    """

    title: str
    settings: str
    source: SlipModel
    warnings: Sequence[str]
    fit: Fit | None
    drop: StressDrop
    geodesy: Sequence[DataFit]
    coulomb: Mapping[str, Floats]
    aftershocks: Floats | None
    reach: float
    study: Study | None = None
    synthetics: Sequence[Synthetics] = ()
    truth: SlipModel | None = None
    speed: FrontSpeed | None = None

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The inversion's error bars, if it has any."""
        return self.study.uncertainty if self.study else None

    @property
    def refinement(self) -> Refinement | None:
        """The inversion's refinement of the timing, if it has one."""
        return self.study.refinement if self.study else None


@house_style()
def source_page(results: SourceResults) -> Page:
    """Make the page of a slip inversion, or of the ground motion from a given source."""
    verdict = verdict_on(results.warnings) if results.study else None
    reasons = verdict.reasons if verdict else ()
    return Page(
        title=results.title,
        kind="Slip inversion" if results.study else "Ground motion from a given source",
        verdict=_VERDICTS[verdict.word] if verdict else "",
        reasons=reasons,
        is_reliable=not reasons,
        warnings=[warning for warning in results.warnings if warning not in reasons],
        caveat=_SYNTHETIC_TEST if results.truth else "",
        headlines=list(_headlines(results)),
        sections=list(_sections(results)),
        settings=results.settings,
    )


def _headlines(results: SourceResults) -> Iterator[Headline]:
    """Give the source's size and speed, its fit, and how near it is to any known truth."""
    yield from _size_headlines(results.source, results.uncertainty)
    intervals = results.uncertainty.intervals if results.uncertainty else {}
    factors = intervals.get("stress_drop_factor", (math.nan, math.nan))
    note = interval_note(factors, 1e6 / results.drop.mean) if math.isfinite(sum(factors)) else ""
    yield Headline("Stress drop", f"{results.drop.mean / 1e6:.2g} MPa", note)
    if results.speed:
        name = "Starting rupture velocity" if results.refinement else "Rupture velocity"
        note = _speed_note(results.speed, results.uncertainty)
        yield Headline(name, speed_in_km_s(results.speed.velocity), note)
    for fit in results.geodesy:
        yield Headline(f"Fit to {fit.name}", f"{fit.variance_reduction:.1f} %")
    if results.fit:
        yield Headline("Variance reduction", f"{results.fit.variance_reduction:.1f} %")
    if results.study and not results.study.converged:
        yield Headline("Converged", "No")
    if truth := results.truth:
        correlation = np.corrcoef(truth.slip, results.source.slip)[0, 1]
        yield Headline("True moment", Html(f"{scientific(truth.moment)} N m"))
        yield Headline("Correlation with the true slip", f"{correlation:.2f}")


def _size_headlines(source: SlipModel, errors: Uncertainty | None) -> list[Headline]:
    """Give the magnitude, the moment and the peak slip, with their errors if they are known."""
    magnitude_error = moment_error = slip_error = ""
    if errors:
        low, high = errors.moment_interval
        magnitude_error = magnitude_note(errors.moment_interval)
        moment_error = Html(f"90 %: {scientific(low)} to {scientific(high)}")
        if math.isclose(low, high, rel_tol=1e-6):
            magnitude_error = moment_error = "held at its target"
        if "peak_slip" in errors.draws:
            slip_error = interval_note(errors.intervals["peak_slip"])
    return [
        Headline("Magnitude", Html(f"M<sub>w</sub> {source.magnitude:.2f}"), magnitude_error),
        Headline("Moment", Html(f"{scientific(source.moment)} N m"), moment_error),
        Headline("Peak slip", f"{source.slip.max():.3g} m", slip_error),
    ]


def _speed_note(speed: FrontSpeed, errors: Uncertainty | None) -> str:
    """Say what a rupture velocity stands for, and how well it is known."""
    notes = []
    if speed.basis in _SPEED_NOTES:
        notes.append(_SPEED_NOTES[speed.basis])
    if errors and errors.velocity_interval:
        notes.append(interval_note(errors.velocity_interval, unit=1e3))
    elif errors:
        notes.append("given, not solved for")
    return "; ".join(notes)


def _sections(results: SourceResults) -> Iterator[Section]:
    """Give the source first, then how it was found, and last how it fits the data."""
    source = results.source
    yield Section("Slip", pictures=list(_slip_pictures(results)), tables=list(_tables(results)))
    if source.history.timed:
        figure = curves.moment_rate(source, results.truth)
        caption = "The moment rate of the whole fault, unfiltered."
        yield Section("Moment rate", pictures=[Picture(figure, caption)])
    if study := results.study:
        yield from error_sections(study, results.drop.mean)
        yield from search_sections(study)
        if study.refinement:
            yield from timing_sections(study.refinement)
        yield from choice_sections(study)
        yield from appraisal_sections(study)
    yield stress_section(source.fault, results.drop, results.coulomb)
    if surveys := [fit for fit in results.geodesy if isinstance(fit, GeodeticFit)]:
        yield geodesy_section(source.fault, surveys)
    yield from _station_sections(results)
    if results.fit:
        yield from traces.unused_trace_sections(results.fit)


def _slip_pictures(results: SourceResults) -> Iterator[Picture]:
    """Draw the slip, after the true slip on the same scale if that is known."""
    source = results.source
    largest = source.slip.max()
    if truth := results.truth:
        largest = max(largest, truth.slip.max())
        caption = "True slip and rupture time of the synthetic source."
        yield Picture(slip_map(truth, largest), caption, name="true_slip")

    study = results.study
    subject = "Recovered slip" if study and (study.linear or study.evidence) else "Slip"
    caption = f"{subject}, seen from the hanging wall. The star is the hypocentre."
    if source.history.timed:
        caption += (
            " Contours give the arrival of the rupture front in seconds after the origin time."
        )
    dots = None
    if results.aftershocks is not None:
        dots = on_fault(source.fault, results.aftershocks, results.reach)
        caption += (
            f" Dots are the {len(dots)} of {len(results.aftershocks)} aftershocks within "
            f"{results.reach / 1e3:g} km."
        )
    if has_own_rakes(source):
        caption += " Arrows show how the hanging wall moves."
    resolved = results.uncertainty.resolved if results.uncertainty else None
    if resolved is not None and not resolved.all():
        caption += " The slip of hatched subfaults is not resolved."
    yield Picture(slip_map(source, largest, dots, resolved), caption)


def _share(moment: float, source: SlipModel) -> str:
    """Write a moment as a percentage of a source's whole."""
    return f"{100 * moment / source.moment:.0f} %"


def _tables(results: SourceResults) -> Iterator[Table]:
    """Share out the moment among the segments, and among the time windows if there are several."""
    source = results.source
    if len(source.segment_moment) <= _MOST_TABULATED_SEGMENTS:
        yield _segment_table(results)
    if source.rupture.windows > 1:
        rows = [
            [
                str(i + 1),
                f"{source.rupture.lags[i]:.3g} s",
                scientific(moment),
                _share(moment, source),
            ]
            for i, moment in enumerate(source.window_moment)
        ]
        yield Table(["Window", "After the front", "Moment (N m)", "Share"], rows)


def _segment_table(results: SourceResults) -> Table:
    """Tabulate each segment's moment, and its rupture velocity where those differ."""
    source = results.source
    columns: dict[str, Sequence[str]] = {
        "Segment": [str(i + 1) for i in range(len(source.segment_moment))],
        "Moment (N m)": [scientific(moment) for moment in source.segment_moment],
        "Share": [_share(moment, source) for moment in source.segment_moment],
    }
    if truth := results.truth:
        columns["True share"] = [_share(moment, truth) for moment in truth.segment_moment]
    # A refinement tabulates the speeds that it found in its own section.
    if results.speed and results.speed.basis != "uniform" and not results.refinement:
        columns["Rupture velocity"] = [speed_in_km_s(speed) for speed in results.speed.segments]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _station_sections(results: SourceResults) -> Iterator[Section]:
    """Show the map of the stations and their waveforms, if there are any."""
    fault = results.source.fault
    frame = fault.cells.frame
    stations = []
    waveforms: list[Picture] = []
    if fit := results.fit:
        stations += [trace.station for trace in fit.traces]
        waveforms += traces.fit_pictures(fit, frame)
        if results.refinement and results.refinement.resolution:  # It has fitted spectra.
            waveforms += traces.spectrum_pictures(fit, frame)
    for synthetics in results.synthetics:
        stations += synthetics.stations
        waveforms += traces.prediction_pictures(synthetics, frame)
    if not stations:
        return
    picture = Picture(
        station_map(fault, list(dict.fromkeys(stations))),
        "The stations used, the epicentre, and the segments with their top edges in bold. A "
        "station is not named where there is no room.",
        name="map",
    )
    yield Section("Station map", pictures=[picture])
    yield Section("Waveform fits" if fit else "Waveforms", pictures=waveforms)
