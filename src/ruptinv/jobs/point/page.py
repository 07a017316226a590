"""The page of a point source."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ruptcore import kagan_angle, moment_magnitude
from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes, nodal_planes
from ruptinv.greens.point_waves import path as way
from ruptinv.jobs.point.source_type_section import source_type_headlines, source_type_section
from ruptinv.methods.point.directivity import Directivity
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource, mechanism_angles
from ruptinv.methods.point.subevents import Subevents
from ruptinv.methods.slip.geometry.hypocentres import HypocentreRanking
from ruptinv.report import curves, trace_sections
from ruptinv.report.html import Section, render
from ruptinv.report.labels import Labels, shortened
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style, plot
from ruptinv.source.frame import Frame


@dataclass(frozen=True)
class PointStudy:
    """The result, and what else was asked for. `rankings` has one for each nodal plane."""

    result: PointInversion
    models: Mapping[str, PointInversion] = field(default_factory=dict)
    subevents: Subevents | None = None
    rankings: Sequence[HypocentreRanking] = ()
    directivity: Directivity | None = None


def _beach_ball(axes: Axes, tensor: Floats, colour: str = ACCENT, size: int = 121) -> None:
    """The lower hemisphere in equal areas, filled where the first motion is outwards."""
    east, north = np.meshgrid(*[np.linspace(-1.05, 1.05, size)] * 2)
    down = 1 - east**2 - north**2
    north_part, east_part = np.sqrt(np.maximum(1 + down, 0)) * [north, east]
    ray = np.array([north_part, east_part, down])
    push = np.tensordot(
        tensor * [1, 1, 1, 2, 2, 2], ray[[0, 1, 2, 0, 0, 1]] * ray[[0, 1, 2, 1, 2, 2]], 1
    )
    rim = axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, linewidth=0.8, zorder=3))
    axes.contourf(
        east, north, push / np.abs(push).max(), [-2, 0, 2], colors=["white", colour]
    ).set_clip_path(rim)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    axes.set_axis_off()


def _mechanism(result: PointInversion) -> Figure:
    figure, source = Figure((WIDTH, 4.4)), result.source
    _beach_ball(
        axes := figure.add_axes((0.02, 0.05, 0.42, 0.9)),
        np.asarray(source.tensor),
        FAINT if result.flags else ACCENT,
    )
    angle = np.linspace(0, np.pi, 40)[:, None]
    for tensor in result.uncertainty.tensors[:30] if result.uncertainty else ():
        for plane in nodal_planes(tensor):
            along, down, _ = fault_axes(*plane[:2])
            north, east, depth = (np.cos(angle) * along + np.sin(angle) * down).T
            axes.plot(
                east / np.sqrt(1 + depth), north / np.sqrt(1 + depth), color=INK, lw=0.4, alpha=0.25
            )
    axes = figure.add_axes(
        (0.55, 0.11, 0.43, 0.86), xlabel="East of the epicentre (km)", ylabel="North (km)"
    )
    stations = list(dict.fromkeys(trace.station for trace in result.fit.traces))
    paths = np.array([way(source.hypocenter, station) for station in stations])
    places = (
        paths[:, :1]
        / 1e3
        * np.transpose([np.sin(np.radians(paths[:, 1])), np.cos(np.radians(paths[:, 1]))])
    )
    axes.plot(*places.T, "^", color=INK)
    axes.plot(0, 0, "*", color=ACCENT, markersize=13)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.15)
    axes.apply_aspect()
    (labels := Labels(axes)).avoid(np.vstack([places, (0, 0)]))
    for station, where in zip(stations, places, strict=True):
        labels.add(shortened(station.code), where)
    return figure


def _by_depth(result: PointInversion) -> Figure:
    (figure, axes), scan = plot(), result.scan
    index = np.arange(len(scan.depths)), scan.misfit.argmin(axis=1)
    depths, fits = scan.depths / 1e3, 100 * (1 - scan.misfit[index])
    axes.plot(depths, fits, color=FAINT)
    if result.uncertainty:
        axes.axvspan(
            *np.divide(result.uncertainty.depth_interval, 1e3), color=ACCENT, alpha=0.1, linewidth=0
        )
    name = "Correlation" if result.search.misfit == "correlation" else "Variance reduction"
    axes.set(xlabel="Depth (km)", ylabel=f"{name} (%)")
    axes.margins(0.04, 0.2)
    axes.autoscale_view()
    for i in {*range(0, len(depths), 1 + len(depths) // 26), int(fits.argmax())}:
        x, y = (axes.transData + figure.transFigure.inverted()).transform((depths[i], fits[i]))
        ball = figure.add_axes((x - 0.018, y - 0.065, 0.036, 0.13))
        _beach_ball(ball, scan.tensors[index][i], ACCENT if i == fits.argmax() else FAINT, 31)
    return figure


def _error_space(result: PointInversion) -> Figure:
    figure, wide = Figure((WIDTH, 3.0)), bool(result.iterations[:, 3].min() > 0.01)
    for i, (name, limits) in enumerate(
        {"Strike": (0, 360), "Dip": (0, 90), "Rake": (-180, 180)}.items()
    ):
        axes = figure.add_axes(
            (0.08 + 0.31 * i, 0.17, 0.27, 0.78), yscale="log", xlabel=f"{name} (°)"
        )
        axes.plot(
            result.iterations[:, i],
            np.maximum(result.iterations[:, 3], 1e-5),
            ".",
            color=INK,
            ms=3,
            rasterized=True,
        )
        for plane in result.source.planes:
            axes.axvline(plane[i], color=ACCENT, linewidth=0.8)
        axes.set(xticks=np.linspace(*limits, 4 if i == 1 else 5), ylabel="Misfit" * (not i))
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
        axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" * (wide and f"{y:.0e}"[0] in "25"))
        axes.tick_params(which="both", labelleft=not i)
    return figure


def _described(source: PointSource) -> list[str]:
    return [
        mechanism_angles(source),
        f"{source.magnitude:.2f}",
        f"{source.hypocenter.depth / 1e3:g}",
    ]


def _headlines(result: PointInversion, truth: PointSource | None) -> list[tuple[str, str, str]]:
    source, errors = result.source, result.uncertainty
    planes = ["{:.0f}/{:.0f}/{:.0f}".format(*plane) for plane in source.planes]
    ranges = [""] * 3
    if errors:
        ranges = [
            f"90 %: within {errors.kagan_angle:.0f}°",
            "90 %: {:.2f} to {:.2f}".format(*map(moment_magnitude, errors.moment_interval)),
            "90 %: {:.3g} to {:.3g}".format(*np.divide(errors.depth_interval, 1e3)),
        ]
    elif result.source_types:
        magnitudes = map(moment_magnitude, result.source_types.moment_interval)
        ranges[1] = "90 %: {:.2f} to {:.2f}".format(*magnitudes)
    if source.decomposition[1] < max(map(abs, source.decomposition)):
        ranges[0] = f"of a minor double couple. {ranges[0]}"
    rows = [
        ("Strike/dip/rake", " or ".join(planes), ranges[0]),
        ("Magnitude", f"Mw {source.magnitude:.2f}", ranges[1]),
        ("Depth", f"{source.hypocenter.depth / 1e3:g} km", ranges[2]),
        ("Moment", f"{source.moment:.3g} N m", ""),
        ("Variance reduction", f"{result.fit.variance_reduction:.1f} %", ""),
    ]
    if result.source_types:
        rows += source_type_headlines(source, result.source_types)
    if result.stress_drop:
        rows.append(
            (
                "Stress drop",
                f"{result.stress_drop / 1e6:.2g} MPa",
                f"from a duration of {source.moment_rate.duration:g} s",
            )
        )
    if truth:
        rows.append(
            (
                "The truth of this synthetic test",
                "{}, Mw {}, {} km".format(*_described(truth)),
                f"{kagan_angle(truth.tensor, source.tensor):.1f}° away",
            )
        )
    return rows


def _search(result: PointInversion) -> Iterator[Section]:
    scan, tensor = result.scan, [f"{value:.3g}" for value in np.asarray(result.source.tensor)]
    yield Section(
        "Mechanism",
        table=[[f"M{name} (N m)" for name in ("nn", "ee", "dd", "ne", "nd", "ed")], tensor],
    ).add(
        _mechanism(result),
        "The lower hemisphere, with the nodal planes of some replicates; and the stations.",
    )
    if result.source_types:
        yield source_type_section(result, result.source_types)
    if len(scan.depths) > 1:
        yield Section("Depth").add(
            _by_depth(result), "The best source at each depth. Any 90 % interval is shaded."
        )
    if len(scan.durations) > 1:
        figure = curves.line(scan.durations, scan.misfit.min(axis=0), "Duration (s)", "Misfit")
        yield Section("Duration").add(figure, "The least misfit at each duration.")
    rivals = [["Fits about as well", "Mw", "Depth (km)"], *map(_described, result.rivals)]
    yield Section("Error space", table=rivals if result.rivals else ()).add(
        _error_space(result),
        "Every iteration from every start, at the best depth. A unique answer has two deepest "
        "minima, one for each plane (lines).",
    )
    if result.search.max_shift:
        several = len({t.group for t in result.fit.traces}) > 1
        shifts = {t.station.code + f" {t.group + 1}" * several: t.delay for t in result.fit.traces}
        yield Section("Time shifts").add(
            curves.bars(shifts, "Shift (s)"),
            "How much later the synthetics are made, by station and group.",
        )


def _directivity(found: Directivity) -> Section:
    (figure, axes), around = plot(), np.arange(361)
    shape = found.contrast ** (
        np.cos(np.radians(np.append(around, found.azimuths) - found.azimuth)) / 2
    )
    axes.plot(around, shape[:361] * np.exp(np.log(found.ratios / shape[361:]).mean()), color=FAINT)
    axes.plot(found.azimuths, found.ratios, "o", color=ACCENT)
    axes.set(xlabel="Azimuth (°)", ylabel="Mainshock over aftershock", xticks=around[::45])
    text = f"Short periods are strongest towards {found.azimuth:.0f}° ± {found.azimuth_std:.0f}°."
    return Section(
        "Directivity", text if found.resolved else "No direction stands out from the scatter."
    ).add(figure, "Short-period over long-period Wood-Anderson peaks, and the best cosine.")


def _further(study: PointStudy) -> Iterator[Section]:
    if study.models:
        rows = [
            [name, *_described(r.source), f"{r.fit.variance_reduction:.1f} %", ", ".join(r.flags)]
            for name, r in study.models.items()
        ]
        yield Section(
            "Velocity models",
            table=[
                ["Model", "Mechanism", "Mw", "Depth (km)", "Variance reduction", "Flags"],
                *rows,
            ],
        )
    if found := study.subevents:
        rows = [
            [
                str(i),
                *(
                    [f"{s.hypocenter.depth / 1e3:g}", f"{s.delay:g}", f"{s.moment:.3g}"]
                    if s
                    else ["", "", "0"]
                ),
            ]
            for i, s in enumerate(found.sources, 1)
        ]
        text = f"Together they explain {found.fit.variance_reduction:.1f} %."
        yield Section(
            "Subevents", text, [["Subevent", "Depth (km)", "Lag (s)", "Moment (N m)"], *rows]
        )
    if study.rankings:
        tried = [
            (
                fit,
                [
                    "{:.0f}/{:.0f}/{:.0f}".format(*plane),
                    *(f"{x / 1e3:.3g}" for x in at),
                    f"{fit:.1f} %",
                ],
            )
            for plane, ranking in zip(study.result.source.planes, study.rankings, strict=True)
            for at, fit in zip(ranking.positions, ranking.variance_reduction, strict=True)
        ]
        head = ["Plane", "Along strike (km)", "Down dip (km)", "Variance reduction"]
        text = (
            "Rupture from each position on a small fault around the centroid, from the best down."
        )
        yield Section("Hypocentres", text, [head, *(row for _, row in sorted(tried, reverse=True))])
    if study.directivity:
        yield _directivity(study.directivity)


def write_point_page(
    path: Path,
    title: str,
    settings: str,
    study: PointStudy,
    warnings: Sequence[str],
    truth: PointSource | None,
) -> None:
    result, fits = study.result, Section("Waveform fits")
    start = result.source.hypocenter
    with house_style():
        sections = [*_search(result), *_further(study), fits]
        for figure, caption in trace_sections.fits(
            result.fit, Frame(start.latitude, start.longitude)
        ):
            fits.add(figure, caption)
    unused: dict[str, list[str]] = {}
    for verdict in result.fit.verdicts:
        if verdict.name not in {trace.name for trace in result.fit.traces}:
            unused.setdefault(verdict.reason, []).append(verdict.name)
    if unused:
        text = " ".join(
            f"{', '.join(dict.fromkeys(names))}: {why}." for why, names in unused.items()
        )
        sections.append(Section("Traces not used", text))
    render(
        path, "base.html.jinja", title=title, settings=settings, warnings=warnings,
        sections=sections,
        kind="Point source", headlines=_headlines(result, truth),
        verdict="This is not an answer, only the best fit." * bool(result.flags),
    )  # fmt: skip
