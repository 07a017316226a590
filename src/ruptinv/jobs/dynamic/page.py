"""The page of a dynamic rupture."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.report.figures.plane_maps import PlanePanel, plane_maps
from ruptinv.report.page import Headline, Page, Picture, Section
from ruptinv.report.style import ACCENT, WIDTH, house_style

_MOST_POINTS = 6
_SNAPSHOTS = 6
_SLIPPED_BY_THE_LAST = 0.93  # the share of all the slip that is done at the last snapshot
_FASTEST_SHOWN = 8.0  # km/s: the apparent speed has no bound where nodes break together


@house_style()
def dynamic_page(
    title: str,
    settings: str,
    run: DynamicRupture,
    target: Floats | None,
    points: Sequence[Sequence[float]],
    entries: dict[str, Any],
) -> Page:
    """Make the page of a dynamic rupture.

    Parameters
    ----------
    title, settings : str
        The project's title, and the text of its file.
    run : DynamicRupture
        The result.
    target : ndarray, shape (down dip, along strike), or None
        The slip in m that the stress was made from, if it was.
    points : sequence of (float, float)
        Where the run kept time series, in km along strike and down dip.
    entries : dict
        Those of the summary.

    Returns
    -------
    Page
        With the time series of the first few points.
    """
    caption = "Pulse width is the time to half the slip, and rise time that from 10 to 80 %."
    sections = [
        Section("The rupture", pictures=[Picture(_maps_figure(run, target), caption)]),
        Section("Snapshots", pictures=[Picture(_snapshots_figure(run), "Slip rate in m/s.")]),
    ]
    if points:
        figure = _series_figure(run, points[:_MOST_POINTS])
        caption = "Along strike and down dip. All points are in points.csv."
        sections.append(Section("Points", pictures=[Picture(figure, caption)]))
    return Page(
        title=title,
        kind="Dynamic rupture",
        warnings=entries["warnings"],
        headlines=list(_headlines(run, entries)),
        sections=sections,
        settings=settings,
    )


def _headlines(run: DynamicRupture, entries: dict[str, Any]) -> Iterator[Headline]:
    """Give the rupture's outcome and size, the grid, and how near it comes to any target."""
    magnitude = f"Mw {run.magnitude:.2f}" if run.moment else ""
    peak = f"peak {entries['peak_slip_m']:.2f}"
    yield Headline("Rupture", run.outcome, f"{entries['broken_percent']:.0f} % of the fault broke")
    yield Headline("Moment", f"{run.moment:.3g} N m", magnitude)
    yield Headline("Mean slip", f"{entries['mean_slip_m']:.2f} m", peak)
    yield Headline("Grid", f"{entries['spacing_m']:.0f} m", f"steps of {entries['dt_s']:.3g} s")
    if "slip_correlation" in entries:
        note = f"its moment is {entries['target_moment_nm']:.3g}"
        yield Headline("Correlation with the input", f"{entries['slip_correlation']:.2f}", note)


def _maps_figure(run: DynamicRupture, target: Floats | None) -> Figure:
    """Draw the final slip, the stress drop and the measures of timing over the fault."""
    panels = [
        PlanePanel("Slip (m), and rupture time (s)", run.slip, times=run.rupture_time),
        PlanePanel("Stress drop (MPa)", run.stress_drop / 1e6),
        PlanePanel("Peak slip rate (m/s)", run.peak_slip_rate),
        PlanePanel("Rupture speed (km/s)", np.minimum(run.rupture_speed / 1e3, _FASTEST_SHOWN)),
        PlanePanel("Pulse width (s)", run.pulse_width),
        PlanePanel("Rise time (s)", run.rise_time),
    ]
    if target is not None:
        panels.insert(0, PlanePanel("The slip that was aimed at (m)", target))
    return plane_maps(run.fault.segments[0], panels)


def _snapshots_figure(run: DynamicRupture) -> Figure:
    """Draw the slip rate at even times until the slip is nearly done, all on one scale."""
    dt = run.time[1]
    rates = np.linalg.norm(np.diff(run.history, axis=0), axis=-1) / dt
    slipped = rates.sum(axis=(1, 2)).cumsum()
    last = np.searchsorted(slipped, _SLIPPED_BY_THE_LAST * slipped[-1])
    steps = np.linspace(0, last, _SNAPSHOTS + 1)[1:].astype(int)
    panels = [PlanePanel(f"{run.time[step] + dt / 2:.1f} s", rates[step]) for step in steps]
    fastest = np.quantile(rates[steps], 0.999) + 1e-9
    return plane_maps(run.fault.segments[0], panels, limits=(0, fastest))


def _series_figure(run: DynamicRupture, points: Sequence[Sequence[float]]) -> Figure:
    """Draw the sizes of slip, slip rate and shear stress against time, in a row for each point."""
    height = 1.2 * len(points) + 0.8
    figure = Figure((WIDTH, height))
    for row, ((along, down), series) in enumerate(zip(points, run.points, strict=False)):
        vectors = {
            "Slip (m)": series[:, 0:2],
            "Slip rate (m/s)": series[:, 2:4],
            "Shear stress (MPa)": series[:, 4:6] / 1e6,
        }
        bottom = 1 - (1.2 * row + 1.3) / height
        is_last = row == len(points) - 1
        for column, (title, vector) in enumerate(vectors.items()):
            axes = figure.add_axes((0.08 + 0.315 * column, bottom, 0.27, 1 / height))
            axes.plot(run.point_time, np.linalg.norm(vector, axis=1), color=ACCENT, linewidth=1)
            axes.tick_params(labelbottom=is_last)
            if row == 0:
                axes.set_title(title, fontsize=10)
            if column == 0:
                axes.set_ylabel(f"{along:g}, {down:g} km")
            if is_last:
                axes.set_xlabel("Time (s)")
    return figure
