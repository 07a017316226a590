"""The page of moment-rate functions and nucleation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore._checks import Floats
from ruptinv.egf.moment_rate import MomentRate, RateFit
from ruptinv.report.html import Section, render
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style, plot, power_of_ten


def _panels(result: MomentRate, chosen: RateFit, thresholds: Sequence[float]) -> Figure:
    figure, found = Figure((WIDTH, 5.2)), chosen.growth
    trace, rate, slope, stress = (
        figure.add_axes(
            (0.08 + 0.49 * (i % 2), 0.59 - 0.49 * (i // 2), 0.41, 0.37), xlabel="Time after P (s)"
        )
        for i in range(4)
    )
    trace.plot(result.time, result.observed, color=INK)
    trace.plot(result.time, chosen.predicted, color=ACCENT, linewidth=1)
    trace.set_ylabel("Record (SI or counts)")
    trace.ticklabel_format(scilimits=(-2, 3))
    unit, name = power_of_ten(np.abs(result.free.growth.rate).max())
    rate.plot(found.time, result.positive.growth.rate / unit, color=ACCENT, label="Non-negative")
    rate.plot(
        found.time, result.free.growth.rate / unit, "--", color=INK, linewidth=1, label="Free"
    )
    rate.set_ylabel(f"Moment rate ({name} N m/s)")
    rate.legend()
    unit, name = power_of_ten(np.abs(found.acceleration).max() + 1)
    slope.plot(found.time, found.acceleration / unit, color=ACCENT)
    slope.set_ylabel(f"Acceleration ({name} N m/s²)")
    stress.plot(found.time, found.stress_drop / 1e6, color=ACCENT)
    for level in thresholds:
        stress.axhline(level, color=FAINT, linewidth=0.6)
    stress.set(ylabel="Apparent stress drop (MPa)", ylim=(0, None))
    return figure


def _scaling(catalogue: Floats, line: dict[str, float]) -> Figure:
    (figure, axes), ends = plot(), np.sort(catalogue[:, 0])[[0, -1]]
    axes.loglog(*catalogue.T, "o", color=INK, ms=4)
    axes.loglog(ends, line["factor"] * ends ** line["exponent"], color=ACCENT)
    axes.set(xlabel="Moment (N m)", ylabel="Nucleation (s)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda x, _: f"{x:g}")
        axis.set_minor_formatter(lambda x, _: "")
    return figure


def write_rate_page(
    path: Path,
    title: str,
    settings: str,
    results: Sequence[MomentRate],
    chosen: Sequence[RateFit],
    entries: dict[str, Any],
    catalogue: Floats,
) -> None:
    levels, sections = entries["thresholds_mpa"], []
    headlines = [
        ("Moment in the window", f"{entries['moment_nm']:.3g} N m", ""),
        (
            "Dynamic stress drop",
            f"{entries['sustained_stress_drop_mpa']:.3g} MPa",
            f"peak {entries['peak_stress_drop_mpa']:.3g}",
        ),
    ]
    headlines += [
        (f"Nucleation to {level:g} MPa", "not reached" if time is None else f"{time:.3f} s", "")
        for level, time in zip(levels, entries["nucleation_s"], strict=True)
    ]
    with house_style():
        for result, fit in zip(results, chosen, strict=True):
            text = (
                f"The variance reduction is {result.positive.variance_reduction:.1f} % with "
                f"positivity, and {result.free.variance_reduction:.1f} % without."
            )
            caption = (
                "The P wave and its fit; the moment rate; its slope; and the stress drop of a "
                "crack with that jerk, with the thresholds."
            )
            sections.append(Section(result.name, text).add(_panels(result, fit, levels), caption))
        if line := entries["scaling"]:
            caption = (
                f"Nucleation grows with moment to the power {line['exponent']:.2f} "
                f"± {line['exponent_std']:.2f}."
            )
            sections.append(Section("Scaling").add(_scaling(catalogue, line), caption))
    render(
        path,
        "base.html.jinja",
        title=title,
        settings=settings,
        kind="Moment rate",
        warnings=entries["warnings"],
        headlines=headlines,
        sections=sections,
    )
