"""The page of a dynamic rupture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.report.html import Section, render
from ruptinv.report.plane_maps import plane_maps
from ruptinv.report.style import ACCENT, WIDTH, house_style

_MOST_POINTS = 6


def _snapshots(run: DynamicRupture) -> Figure:
    rates = np.linalg.norm(np.diff(run.history, axis=0), axis=-1) / run.time[1]
    gone = rates.sum(axis=(1, 2)).cumsum()
    frames = np.linspace(0, np.searchsorted(gone, 0.93 * gone[-1]), 7)[1:].astype(int)
    panels = [(f"{run.time[i] + run.time[1] / 2:.1f} s", rates[i], None) for i in frames]
    return plane_maps(run.fault.segments[0], panels, (0, np.quantile(rates[frames], 0.999) + 1e-9))


def _series(run: DynamicRupture, points: Sequence[Sequence[float]]) -> Figure:
    rows, titles = len(points), ("Slip (m)", "Slip rate (m/s)", "Shear stress (MPa)")
    figure = Figure((WIDTH, tall := 1.2 * rows + 0.8))
    for row, (place, series) in enumerate(zip(points, run.points, strict=False)):
        for i, title in enumerate(titles):
            axes = figure.add_axes((0.08 + 0.315 * i, 1 - (1.2 * row + 1.3) / tall, 0.27, 1 / tall))
            size = np.linalg.norm(series[:, 2 * i : 2 * i + 2], axis=1) / (1, 1, 1e6)[i]
            axes.plot(run.point_time, size, color=ACCENT, linewidth=1)
            axes.set_title(title * (row == 0), fontsize=10)
            axes.set(
                ylabel="{:g}, {:g} km".format(*place) * (i == 0),
                xlabel="Time (s)" * (row == rows - 1),
            )
            axes.tick_params(labelbottom=row == rows - 1)
    return figure


def write_dynamic_page(
    path: Path,
    title: str,
    settings: str,
    run: DynamicRupture,
    target: Floats | None,
    points: Sequence[Sequence[float]],
    entries: dict[str, Any],
) -> None:
    headlines = [
        ("Rupture", run.outcome, f"{entries['broken_percent']:.0f} % of the fault broke"),
        ("Moment", f"{run.moment:.3g} N m", f"Mw {run.magnitude:.2f}" if run.moment else ""),
        ("Mean slip", f"{entries['mean_slip_m']:.2f} m", f"peak {entries['peak_slip_m']:.2f}"),
        ("Grid", f"{entries['spacing_m']:.0f} m", f"steps of {entries['dt_s']:.3g} s"),
    ]
    panels: list[tuple[str, Floats, Floats | None]] = [
        ("Slip (m), and rupture time (s)", run.slip, run.rupture_time),
        ("Stress drop (MPa)", run.stress_drop / 1e6, None),
        ("Peak slip rate (m/s)", run.peak_slip_rate, None),
        ("Rupture speed (km/s)", np.minimum(run.rupture_speed / 1e3, 8), None),
        ("Pulse width (s)", run.pulse_width, None),
        ("Rise time (s)", run.rise_time, None),
    ]
    if target is not None:
        panels.insert(0, ("The slip that was aimed at (m)", target, None))
    if "slip_correlation" in entries:
        aim = f"its moment is {entries['target_moment_nm']:.3g}"
        headlines.append(("Correlation with the input", f"{entries['slip_correlation']:.2f}", aim))
    with house_style():
        caption = "Pulse width is the time to half the slip, and rise time that from 10 to 80 %."
        sections = [
            Section("The rupture").add(plane_maps(run.fault.segments[0], panels), caption),
            Section("Snapshots").add(_snapshots(run), "Slip rate in m/s."),
        ]
        if points:
            caption = "Along strike and down dip. All points are in points.csv."
            sections.append(Section("Points").add(_series(run, points[:_MOST_POINTS]), caption))
    render(
        path, "base.html.jinja", title=title, settings=settings, kind="Dynamic rupture",
        warnings=entries["warnings"], headlines=headlines, sections=sections,
    )  # fmt: skip
