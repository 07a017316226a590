"""The page of a point source."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ruptcore import kagan_angle
from ruptinv.data.fit import Fit
from ruptinv.jobs.point import page_figures
from ruptinv.jobs.point.source_type_section import source_type_headlines, source_type_section
from ruptinv.methods.point.directivity import Directivity
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource, mechanism_angles
from ruptinv.methods.point.subevents import Subevents
from ruptinv.methods.slip.geometry.hypocentres import HypocentreRanking
from ruptinv.report.figures import curves
from ruptinv.report.number_formats import interval_note, magnitude_note, strike_dip_rake
from ruptinv.report.page import Headline, Page, Picture, Section, Table
from ruptinv.report.sections.traces import fit_pictures
from ruptinv.report.style import house_style


@dataclass(frozen=True)
class PointStudy:
    """The result of a point-source job, and what else was asked for.

    Attributes
    ----------
    result : PointInversion
        The main result.
    models : mapping of str to PointInversion
        The result in each velocity model, by name, if several were tried.
    subevents : Subevents, optional
        The source as a sum of several.
    rankings : sequence of HypocentreRanking
        One for each nodal plane, if hypocentres were tried.
    directivity : Directivity, optional
        From the ratios of the mainshock's amplitudes to an aftershock's.
    """

    result: PointInversion
    models: Mapping[str, PointInversion] = field(default_factory=dict)
    subevents: Subevents | None = None
    rankings: Sequence[HypocentreRanking] = ()
    directivity: Directivity | None = None


@house_style()
def point_page(
    title: str, settings: str, study: PointStudy, warnings: Sequence[str], truth: PointSource | None
) -> Page:
    """Make the page of a point source. `truth` is the source of a synthetic test."""
    result = study.result
    waveforms = list(fit_pictures(result.fit, page_figures.epicentral_frame(result)))
    return Page(
        title=title,
        kind="Point source",
        verdict="This is not an answer, only the best fit." if result.flags else "",
        warnings=warnings,
        headlines=list(_headlines(result, truth)),
        sections=[
            *_search_sections(result),
            *_further_sections(study),
            Section("Waveform fits", pictures=waveforms),
            *_unused_trace_sections(result.fit),
        ],
        settings=settings,
    )


def _described(source: PointSource) -> list[str]:
    """Write a source's angles, its magnitude and its depth in km."""
    depth_km = source.hypocenter.depth / 1e3
    return [mechanism_angles(source), f"{source.magnitude:.2f}", f"{depth_km:g}"]


def _source_headlines(result: PointInversion) -> list[Headline]:
    """Give the mechanism, the size and the depth, with their errors if they are known."""
    source = result.source
    mechanism_note = magnitude_error = depth_error = ""
    if errors := result.uncertainty:
        mechanism_note = f"90 %: within {errors.kagan_angle:.0f}°"
        magnitude_error = magnitude_note(errors.moment_interval)
        if errors.depth_interval[0] < errors.depth_interval[1]:  # or else only one was tried
            depth_error = interval_note(errors.depth_interval, unit=1e3)
    elif result.source_types:
        magnitude_error = magnitude_note(result.source_types.moment_interval)
    isotropic, double_couple, clvd = source.decomposition
    if double_couple < max(abs(isotropic), abs(clvd)):
        mechanism_note = f"of a minor double couple. {mechanism_note}"
    planes = " or ".join(strike_dip_rake(plane) for plane in source.planes)
    return [
        Headline("Strike/dip/rake", planes, mechanism_note),
        Headline("Magnitude", f"Mw {source.magnitude:.2f}", magnitude_error),
        Headline("Depth", f"{source.hypocenter.depth / 1e3:g} km", depth_error),
        Headline("Moment", f"{source.moment:.3g} N m"),
    ]


def _headlines(result: PointInversion, truth: PointSource | None) -> Iterator[Headline]:
    """Give the source, its fit, and how near it is to any known truth."""
    source = result.source
    yield from _source_headlines(result)
    yield Headline("Variance reduction", f"{result.fit.variance_reduction:.1f} %")
    if result.source_types:
        yield from source_type_headlines(source, result.source_types)
    if result.stress_drop:
        note = f"from a duration of {source.moment_rate.duration:g} s"
        yield Headline("Stress drop", f"{result.stress_drop / 1e6:.2g} MPa", note)
    if truth:
        angles, magnitude, depth = _described(truth)
        note = f"{kagan_angle(truth.tensor, source.tensor):.1f}° away"
        value = f"{angles}, Mw {magnitude}, {depth} km"
        yield Headline("The truth of this synthetic test", value, note)


def _search_sections(result: PointInversion) -> Iterator[Section]:
    """Show the best source, and the fit over all that was searched."""
    scan = result.scan
    yield _mechanism_section(result)
    if result.source_types:
        yield source_type_section(result, result.source_types)
    if len(scan.depths) > 1:
        caption = "The best source at each depth. Any 90 % interval is shaded."
        yield Section("Depth", pictures=[Picture(page_figures.depth_figure(result), caption)])
    if len(scan.durations) > 1:
        figure = curves.line(scan.durations, scan.misfit.min(axis=0), "Duration (s)", "Misfit")
        yield Section("Duration", pictures=[Picture(figure, "The least misfit at each duration.")])
    yield _error_space_section(result)
    if result.search.max_shift:
        yield _shift_section(result.fit)


def _mechanism_section(result: PointInversion) -> Section:
    """Show the beach ball and the stations, and tabulate the tensor."""
    picture = Picture(
        page_figures.mechanism_figure(result),
        "The lower hemisphere, with the nodal planes of some replicates; and the stations.",
    )
    head = [f"M{name} (N m)" for name in ("nn", "ee", "dd", "ne", "nd", "ed")]
    tensor = [f"{value:.3g}" for value in np.asarray(result.source.tensor)]
    return Section("Mechanism", pictures=[picture], tables=[Table(head, [tensor])])


def _error_space_section(result: PointInversion) -> Section:
    """Show whether the mechanism is unique, and list any rivals."""
    picture = Picture(
        page_figures.error_space_figure(result),
        "Every iteration from every start, at the best depth. A unique answer has two deepest "
        "minima, one for each plane (lines).",
    )
    tables = []
    if result.rivals:
        rows = [_described(rival) for rival in result.rivals]
        tables.append(Table(["Fits about as well", "Mw", "Depth (km)"], rows))
    return Section("Error space", pictures=[picture], tables=tables)


def _shift_section(fit: Fit) -> Section:
    """Show the time shift of each station, in each group if there are several."""
    if len({trace.group for trace in fit.traces}) > 1:
        shifts = {f"{trace.station.code} {trace.group + 1}": trace.delay for trace in fit.traces}
    else:
        shifts = {trace.station.code: trace.delay for trace in fit.traces}
    caption = "How much later the synthetics are made, by station and group."
    return Section("Time shifts", pictures=[Picture(curves.bars(shifts, "Shift (s)"), caption)])


def _further_sections(study: PointStudy) -> Iterator[Section]:
    """Show each further method that was asked for."""
    if study.models:
        yield _model_section(study.models)
    if study.subevents:
        yield _subevent_section(study.subevents)
    if study.rankings:
        yield _hypocentre_section(study.result.source, study.rankings)
    if study.directivity:
        yield _directivity_section(study.directivity)


def _model_section(models: Mapping[str, PointInversion]) -> Section:
    """Tabulate the best source in each velocity model."""
    head = ["Model", "Mechanism", "Mw", "Depth (km)", "Variance reduction", "Flags"]
    rows = []
    for name, result in models.items():
        fit = f"{result.fit.variance_reduction:.1f} %"
        rows.append([name, *_described(result.source), fit, ", ".join(result.flags)])
    return Section("Velocity models", tables=[Table(head, rows)])


def _subevent_section(subevents: Subevents) -> Section:
    """Tabulate the subevents. One that got no moment has neither a depth nor a lag."""
    rows = []
    for number, source in enumerate(subevents.sources, 1):
        if source:
            depth_km = source.hypocenter.depth / 1e3
            rows.append([str(number), f"{depth_km:g}", f"{source.delay:g}", f"{source.moment:.3g}"])
        else:
            rows.append([str(number), "", "", "0"])
    return Section(
        "Subevents",
        f"Together they explain {subevents.fit.variance_reduction:.1f} %.",
        tables=[Table(["Subevent", "Depth (km)", "Lag (s)", "Moment (N m)"], rows)],
    )


def _hypocentre_section(source: PointSource, rankings: Sequence[HypocentreRanking]) -> Section:
    """Tabulate the hypocentres that were tried on both nodal planes, the best first."""
    trials = []
    for plane, ranking in zip(source.planes, rankings, strict=True):
        for (along, down), fit in zip(ranking.positions, ranking.variance_reduction, strict=True):
            row = [
                strike_dip_rake(plane),
                f"{along / 1e3:.3g}",
                f"{down / 1e3:.3g}",
                f"{fit:.1f} %",
            ]
            trials.append((fit, row))
    head = ["Plane", "Along strike (km)", "Down dip (km)", "Variance reduction"]
    return Section(
        "Hypocentres",
        "Rupture from each position on a small fault around the centroid, from the best down.",
        tables=[Table(head, [row for _, row in sorted(trials, reverse=True)])],
    )


def _directivity_section(found: Directivity) -> Section:
    """Show the direction in which short periods are strongest, if there is one."""
    text = "No direction stands out from the scatter."
    if found.resolved:
        text = (
            f"Short periods are strongest towards {found.azimuth:.0f}° ± {found.azimuth_std:.0f}°."
        )
    picture = Picture(
        page_figures.directivity_figure(found),
        "Short-period over long-period Wood-Anderson peaks, and the best cosine.",
    )
    return Section("Directivity", text, pictures=[picture])


def _unused_trace_sections(fit: Fit) -> Iterator[Section]:
    """Name the traces that no group uses, with the reasons, if there are any."""
    used = {trace.name for trace in fit.traces}
    by_reason: dict[str, list[str]] = {}
    for verdict in fit.verdicts:
        if verdict.name not in used:
            by_reason.setdefault(verdict.reason, []).append(verdict.name)
    sentences = [f"{', '.join(dict.fromkeys(names))}: {why}." for why, names in by_reason.items()]
    if sentences:
        yield Section("Traces not used", " ".join(sentences))
