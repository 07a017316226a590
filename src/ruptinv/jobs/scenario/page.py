"""The pages of scenario earthquakes, and of the fit of their relations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.report.figures.ground_maps import outlines
from ruptinv.report.figures.plane_maps import PlanePanel, plane_maps
from ruptinv.report.page import Headline, Page, Picture, Section, Table
from ruptinv.report.style import FAINT, INK, WIDTH, house_style
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

_MOST_SOURCES = 4  # that are drawn
_MOST_DOTS = 3000  # in a panel of a relation
_RELATIONS = {
    "slowness": "Shear over rupture speed",
    "peak_slip_rate_m_s": "Peak slip rate (m/s)",
    "pulse_width_s": "Pulse width (s)",
    "rise_time_s": "Rise time (s)",
}


@house_style()
def scenario_page(
    title: str,
    settings: str,
    sources: Sequence[SlipModel],
    fault: Fault,
    named: Sequence[Station],
    grid: Floats,
    log_peaks: Floats | None,
    entries: dict[str, Any],
) -> Page:
    """Make the page of an ensemble of scenario earthquakes.

    Parameters
    ----------
    title, settings : str
        The project's title, and the text of its file.
    sources : sequence of SlipModel
        The realisations.
    fault : Fault
        The plane that they share.
    named : sequence of Station
        The stations that the user listed.
    grid : ndarray, shape (2, row, column)
        The nodes of the map, north and east in m; empty if there is no map.
    log_peaks : ndarray, shape (realisation, site), or None
        The natural logarithm of the peak velocity in m/s: at the stations, and then at the nodes.
    entries : dict
        Those of the summary.

    Returns
    -------
    Page
        With the first few realisations, and the ground motion of all.
    """
    sections = [_source_section(fault, sources[:_MOST_SOURCES])]
    if log_peaks is not None:
        sections.append(_motion_section(fault, named, grid, log_peaks))
    low, high = entries["valid_band_hz"]
    return Page(
        title=title,
        kind="Scenarios",
        warnings=entries["warnings"],
        headlines=[
            Headline("Magnitude", f"Mw {entries['mw']:.2f}", f"{entries['moment_nm']:.3g} N m"),
            Headline("Fault", f"{entries['length_km']:.3g} by {entries['width_km']:.3g} km"),
            Headline("Realisations", str(len(sources))),
            Headline("Valid band", f"{low:g} to {high:.2g} Hz"),
        ],
        sections=sections,
        settings=settings,
    )


def _source_section(fault: Fault, sources: Sequence[SlipModel]) -> Section:
    """Show the slip of some realisations on one scale."""
    panels = []
    for number, source in enumerate(sources, 1):
        slip = fault.grids(source.slip)[0]
        times = fault.grids(source.rupture_time)[0]
        panels.append(PlanePanel(f"Realisation {number}", slip, times))
    largest = max(source.slip.max() for source in sources)
    figure = plane_maps(fault.segments[0], panels, limits=(0, largest))
    return Section("Sources", pictures=[Picture(figure, "Slip in m, and rupture time in s.")])


def _motion_section(
    fault: Fault, named: Sequence[Station], grid: Floats, log_peaks: Floats
) -> Section:
    """Show the peak velocity over the realisations, on the map and at the stations."""
    pictures = []
    if grid.size:
        figure = _motion_figure(fault, grid, log_peaks[:, len(named) :])
        pictures.append(Picture(figure, "The line is the fault."))
    tables = []
    if named:
        rows = []
        for station, own_logs in zip(named, log_peaks.T, strict=False):
            peaks = np.exp(np.quantile(own_logs, [0, 0.5, 1]))
            rows.append([station.name, *(f"{peak:.3g}" for peak in peaks)])
        tables.append(Table(["Station", "Least (m/s)", "Median", "Most"], rows))
    text = "It is horizontal, and lacks what higher frequencies and the site would add."
    return Section("Peak velocity", text, pictures=pictures, tables=tables)


def _motion_figure(fault: Fault, grid: Floats, log_peaks: Floats) -> Figure:
    """Map the median peak velocity, and its scatter if there are several realisations."""
    figure = Figure((WIDTH, 4.4))
    north, east = grid / 1e3
    rim = outlines(fault)[0][[0, 1, 2, 3, 0]]

    def draw(left: float, title: str, values: Floats, colours: str) -> None:
        axes = figure.add_axes((left, 0.12, 0.4, 0.8), aspect=1)
        filled = axes.contourf(east, north, values.reshape(north.shape), levels=10, cmap=colours)
        figure.colorbar(filled, ax=axes)
        axes.plot(*rim.T, color=INK)
        axes.set(xlabel="East (km)", ylabel="North (km)")
        axes.set_title(title, loc="left", fontsize=10)

    draw(0.07, "Median (m/s)", np.exp(np.median(log_peaks, axis=0)), "YlOrRd")
    if len(log_peaks) > 1:
        draw(
            0.57,
            "Standard deviation of the natural logarithm",
            log_peaks.std(axis=0, ddof=1),
            "Blues",
        )
    return figure


@house_style()
def refit_page(
    title: str,
    settings: str,
    pairs: Sequence[dict[str, tuple[Floats, Floats]]],
    entries: dict[str, Any],
) -> Page:
    """Make the page of pseudo-dynamic relations that were fitted to dynamic runs.

    Parameters
    ----------
    title, settings : str
        The project's title, and the text of its file.
    pairs : sequence of dict
        For each complete run, the predicted and the dynamic values of each quantity.
    entries : dict
        Those of the summary.

    Returns
    -------
    Page
        With a panel and a row for each relation.
    """
    rows = []
    for key, name in _RELATIONS.items():
        least, median = np.quantile(entries["correlations"][key], [0, 0.5])
        rows.append([name, f"{entries['scatter'][key]:.2f}", f"{least:.2f}", f"{median:.2f}"])
    section = Section(
        "Relations",
        "The table leaves each run out of the fit that predicts it.",
        pictures=[Picture(_relations_figure(pairs), "Points of all the runs.")],
        tables=[Table(["Quantity", "Scatter", "Least correlation", "Median"], rows)],
    )
    return Page(
        title=title,
        kind="Pseudo-dynamic relations",
        warnings=entries["warnings"],
        headlines=[
            Headline("Complete runs", str(len(pairs)), f"of {len(entries['runs'])}"),
            Headline("Grid", f"{entries['spacing_m']:.0f} m"),
        ],
        sections=[section],
        settings=settings,
    )


def _relations_figure(pairs: Sequence[dict[str, tuple[Floats, Floats]]]) -> Figure:
    """Draw the dynamic values of each quantity against those that its relation predicts."""
    figure = Figure((WIDTH, 2.8))
    for column, (key, name) in enumerate(_RELATIONS.items()):
        predicted, dynamic = np.concatenate([run[key] for run in pairs], axis=1)
        top = np.quantile([predicted, dynamic], 0.99)
        step = len(predicted) // _MOST_DOTS + 1
        axes = figure.add_axes((0.06 + 0.24 * column, 0.18, 0.19, 0.7))
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="Predicted")
        axes.plot(
            predicted[::step], dynamic[::step], ".", color=FAINT, markersize=1.5, rasterized=True
        )
        axes.plot([0, top], [0, top], color=INK, linewidth=1)
        axes.set_title(name, fontsize=10)
        if column == 0:
            axes.set_ylabel("Dynamic")
    return figure
