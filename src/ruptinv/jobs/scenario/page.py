"""The pages of scenario earthquakes, and of the fit of their relations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.report.html import Section, render
from ruptinv.report.plane_maps import plane_maps
from ruptinv.report.style import FAINT, INK, WIDTH, house_style
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

_NAMES = {"slowness": "Shear over rupture speed", "peak_slip_rate_m_s": "Peak slip rate (m/s)"}
_NAMES |= {"pulse_width_s": "Pulse width (s)", "rise_time_s": "Rise time (s)"}


def _maps(fault: Fault, grid: Floats, logs: Floats) -> Figure:
    figure, plane = Figure((WIDTH, 4.4)), fault.cells.planes[0]
    rim = plane.at(
        plane.length * np.array([0, 1, 1, 0, 0]), plane.width * np.array([0, 0, 1, 1, 0])
    )
    panels = [("Median (m/s)", np.exp(np.median(logs, axis=0)), "YlOrRd")]
    if len(logs) > 1:
        panels.append(
            ("Standard deviation of the natural logarithm", logs.std(axis=0, ddof=1), "Blues")
        )
    for i, (title, values, colours) in enumerate(panels):
        axes = figure.add_axes((0.07 + 0.5 * i, 0.12, 0.4, 0.8), aspect=1)
        filled = axes.contourf(*grid[::-1] / 1e3, values.reshape(grid.shape[1:]), 10, cmap=colours)
        figure.colorbar(filled, ax=axes)
        axes.plot(rim[:, 1] / 1e3, rim[:, 0] / 1e3, color=INK)
        axes.set(xlabel="East (km)", ylabel="North (km)")
        axes.set_title(title, loc="left", fontsize=10)
    return figure


def write_scenario_page(
    path: Path,
    title: str,
    settings: str,
    sources: Sequence[SlipModel],
    fault: Fault,
    named: Sequence[Station],
    grid: Floats,
    logs: Floats | None,
    entries: dict[str, Any],
) -> None:
    headlines = [
        ("Magnitude", f"Mw {entries['mw']:.2f}", f"{entries['moment_nm']:.3g} N m"),
        ("Fault", "{length_km:.3g} by {width_km:.3g} km".format(**entries), ""),
        ("Realisations", str(len(sources)), ""),
        ("Valid band", "{:g} to {:.2g} Hz".format(*entries["valid_band_hz"]), ""),
    ]
    panels = [
        (f"Realisation {i}", fault.grids(s.slip)[0], fault.grids(s.rupture_time)[0])
        for i, s in enumerate(sources[:4], 1)
    ]
    with house_style():
        figure = plane_maps(fault.segments[0], panels, (0, max(s.slip.max() for s in sources[:4])))
        sections = [Section("Sources").add(figure, "Slip in m, and rupture time in s.")]
        if logs is not None:
            text = "It is horizontal, and lacks what higher frequencies and the site would add."
            sections.append(motion := Section("Peak velocity", text))
            if grid.size:
                motion.add(_maps(fault, grid, logs[:, len(named) :]), "The line is the fault.")
            if named:
                motion.table = [["Station", "Least (m/s)", "Median", "Most"]] + [
                    [station.name, *(f"{x:.3g}" for x in np.exp(np.quantile(own, [0, 0.5, 1])))]
                    for station, own in zip(named, logs.T, strict=False)
                ]
    render(
        path, "base.html.jinja", title=title, settings=settings, kind="Scenarios",
        warnings=entries["warnings"], headlines=headlines, sections=sections,
    )  # fmt: skip


def write_fit_page(
    path: Path,
    title: str,
    settings: str,
    pairs: Sequence[dict[str, tuple[Floats, Floats]]],
    entries: dict[str, Any],
) -> None:
    table = [["Quantity", "Scatter", "Least correlation", "Median"]] + [
        [name, *(f"{x:.2f}" for x in (entries["scatter"][key], *np.quantile(own, [0, 0.5])))]
        for key, name in _NAMES.items()
        for own in [entries["correlations"][key]]
    ]
    with house_style():
        figure = Figure((WIDTH, 2.8))
        for i, (key, name) in enumerate(_NAMES.items()):
            x, y = np.concatenate([each[key] for each in pairs], axis=1)
            top, step = np.quantile([x, y], 0.99), len(x) // 3000 + 1
            axes = figure.add_axes((0.06 + 0.24 * i, 0.18, 0.19, 0.7), xlim=(0, top), ylim=(0, top))
            axes.plot(x[::step], y[::step], ".", color=FAINT, ms=1.5, rasterized=True)
            axes.plot([0, top], [0, top], color=INK, linewidth=1)
            axes.set(xlabel="Predicted", ylabel="Dynamic" * (i == 0))
            axes.set_title(name, fontsize=10)
        text = "The table leaves each run out of the fit that predicts it."
        section = Section("Relations", text, table).add(figure, "Points of all the runs.")
    render(
        path,
        "base.html.jinja",
        title=title,
        settings=settings,
        kind="Pseudo-dynamic relations",
        warnings=entries["warnings"],
        sections=[section],
        headlines=[
            ("Complete runs", str(len(pairs)), f"of {len(entries['runs'])}"),
            ("Grid", f"{entries['spacing_m']:.0f} m", ""),
        ],
    )
