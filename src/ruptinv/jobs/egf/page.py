"""The page of source time functions and second moments."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ruptinv.methods.egf.durations import Duration
from ruptinv.methods.egf.moments import MomentInversion
from ruptinv.report.html import Section, render
from ruptinv.report.labels import shortened
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style, plot

_HEADLINES = {
    "length_m": ("Length", " m"),
    "width_m": ("Width", " m"),
    "duration_s": ("Duration", " s"),
    "centroid_velocity_km_s": ("Centroid velocity", " km/s"),
    "directivity_ratio": ("Directivity ratio", ""),
    "stress_drop_mpa": ("Stress drop", " MPa"),
    "moment_ratio": ("Moment ratio", ""),
}
_A_FIGURE = 36


def _by_azimuth(used: Sequence[Duration], result: MomentInversion | None) -> Figure:
    figure, axes = plot()
    for phase, marker in (("P", "^"), ("S", "s")):
        if own := [(d.azimuth % 360, d.duration) for d in used if d.phase == phase]:
            axes.plot(*np.transpose(own), marker, color=INK, ms=5, label=phase)
    if result:
        axes.plot(
            [d.azimuth % 360 for d in used],
            result.predicted,
            "_",
            color=ACCENT,
            ms=10,
            mew=2,
            label="Predicted",
        )
    axes.set(
        xlabel="Azimuth (°)",
        ylabel="Apparent duration (s)",
        xlim=(0, 410),
        xticks=range(0, 361, 45),
        ylim=(0, None),
    )
    axes.legend(loc="upper right")
    return figure


def _functions(used: Sequence[Duration]) -> Figure:
    """Three to a row: the function, its fit, and its misfit against length."""
    rows = math.ceil(len(used) / 3)
    figure, lines = Figure((WIDTH, 0.75 * rows)), {INK: [], ACCENT: [], FAINT: []}  # type: ignore[var-annotated]
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 3), ylim=(-rows, 0))
    axes.set_axis_off()
    for i, each in enumerate(used):
        found = each.deconvolution
        assert found
        left, base = i % 3 + 0.02, -(i // 3) - 0.93

        def placed(
            values: np.ndarray, start: float, width: float, left: float = left, base: float = base
        ) -> np.ndarray:
            return np.column_stack(
                [left + start + width * np.linspace(0, 1, len(values)), base + 0.62 * values]
            )

        peak = 2 * np.abs(found.observed).max()
        lines[INK] += [
            placed(found.rate / (found.rate.max() or 1), 0, 0.3),
            placed(0.5 + found.observed.ravel() / peak, 0.33, 0.42),
        ]
        lines[ACCENT].append(placed(0.5 + found.predicted.ravel() / peak, 0.33, 0.42))
        x = left + 0.78 + 0.15 * np.append(found.lengths, found.length) / (found.lengths.max() or 1)
        lines[FAINT].append(np.column_stack([x[:-1], base + 0.62 * found.misfits]))
        axes.plot(x[-1], base + 0.62 * found.misfit, "o", color=ACCENT, ms=3)
        axes.text(
            left,
            base + 0.7,
            f"{shortened(each.station)} {each.phase}, {each.azimuth % 360:.0f}°: "
            f"{each.duration:.3g} s, misfit {found.misfit:.2f}",
            size=8,
        )
    for colour, curves in lines.items():
        axes.add_collection(LineCollection(curves, colors=colour, linewidths=0.8))
    return figure


def _bounds(result: MomentInversion) -> Figure:
    figure = Figure((WIDTH, 2.9))
    for i, (name, label, unit) in enumerate(
        (
            ("area", "Area (m²)", 1),
            ("length", "Length (m)", 1),
            ("speed", "Centroid velocity (km/s)", 1e3),
        )
    ):
        axes = figure.add_axes(
            (0.08 + 0.325 * i, 0.17, 0.25, 0.74), xlabel="Misfit over the least", ylabel=label
        )
        for ends, colour in ((result.largest, ACCENT), (result.smallest, INK)):
            values = [getattr(each, name) / unit for each in (result.moments, *ends)]
            axes.plot(
                [1, *(1.02 * result.allowed / result.allowed[0])], values, "o-", color=colour, ms=3
            )
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return figure


def _sections(
    durations: Sequence[Duration], result: MomentInversion | None, entries: dict[str, Any]
) -> Iterator[Section]:
    used = [each for each in durations if not each.rejected]
    text = ""
    if result:
        text = (
            f"The centroid moves towards {entries['rupture_azimuth_deg']:.0f}°, and "
            f"{round(entries['rupture_plunge_deg'])}° downwards."
        )
        if not result.direction_resolved:
            text += " But within its errors it may be at rest, as in a two-way rupture."
    if one_way := entries.get("one_way_rupture"):
        text += f" One way over the given length, it runs at {one_way['velocity_km_s']:.2f} km/s."
    if result:
        yield Section("How far to trust it", entries["accuracy"])
    if used:
        yield Section("Apparent durations", text).add(
            _by_azimuth(used, result),
            "Twice each function's standard deviation. They are shortest ahead of the rupture.",
        )
    if result:
        share = (
            f" The given one fits better in {100 * result.preference:.0f} % of the replicates."
            if result.preference is not None
            else ""
        )
        rows = [
            [
                name,
                f"{misfit:.3g}",
                f"{m.length:.3g}",
                f"{m.width:.3g}",
                f"{m.duration:.3g}",
                f"{m.speed / 1e3:.3g}",
            ]
            for name, m, misfit in (
                ("Given", result.moments, result.misfit),
                (
                    "{:.0f}/{:.0f}/{:.0f}".format(*result.other_plane),
                    result.other,
                    result.other_misfit,
                ),
            )
        ]
        yield Section(
            "Nodal planes",
            share,
            [
                [
                    "Plane",
                    "Misfit (s²)",
                    "Length (m)",
                    "Width (m)",
                    "Duration (s)",
                    "Velocity (km/s)",
                ],
                *rows,
            ],
        )
        yield Section("Bounds on the area").add(
            _bounds(result),
            "The ruptures of largest (orange) and smallest (black) area within each misfit. The "
            "smallest is a local minimum.",
        )
    yield from _function_sections("Source time functions", used)
    if rejected := [each for each in durations if each.rejected]:
        rows = [[each.station, each.phase, each.channels, each.rejected] for each in rejected]
        yield Section("Rejected", table=[["Station", "Phase", "Channels", "Reason"], *rows])
    if not result:
        yield from _function_sections("Rejected functions", rejected)


def _function_sections(title: str, durations: Sequence[Duration]) -> Iterator[Section]:
    """Yield one section of functions and their fits, if any of the durations has them."""
    solved = [each for each in durations if each.deconvolution]
    solved.sort(key=lambda each: each.azimuth % 360)
    if not solved:
        return
    section = Section(title)
    for first in range(0, len(solved), _A_FIGURE):
        section.add(
            _functions(solved[first : first + _A_FIGURE]),
            "By azimuth: the function; the mainshock (black) and its fit; and misfit against "
            "length, with the choice.",
        )
    yield section


def write_egf_page(
    path: Path,
    title: str,
    settings: str,
    durations: Sequence[Duration],
    result: MomentInversion | None,
    entries: dict[str, Any],
    warnings: Sequence[str],
) -> None:
    ranges = {
        key: "90 %: {:.3g} to {:.3g}".format(*ends)
        for key, ends in entries.get("intervals", {}).items()
    }
    headlines = [
        (name, f"{float(f'{entries[key]:.3g}'):g}{unit}", ranges.get(key, ""))
        for key, (name, unit) in _HEADLINES.items()
        if entries.get(key) is not None
    ]
    with house_style():
        sections = list(_sections(durations, result, entries))
    render(
        path,
        "base.html.jinja",
        title=title,
        settings=settings,
        kind="Second moments",
        verdict="" if result else "Not an answer: no length, width or duration could be found.",
        warnings=warnings,
        headlines=headlines,
        sections=sections,
    )
