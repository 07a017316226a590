"""The page of moment-rate functions and nucleation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.egf.moment_rate import MomentRate, RateFit
from ruptinv.report.html import Section, render
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style, plot, power_of_ten

_VERDICTS = {
    "reliable": "",
    "doubtful": "Doubtful: read the warnings before you use these figures.",
    "failed": "Not an answer: no station gives a moment that can be trusted.",
}


def _verdict(entries: dict[str, Any]) -> str:
    if [*entries["flags"]] == ["outlasts"]:
        return "The moment is only a lower bound: the rupture outlasts the window."
    return _VERDICTS[entries["verdict"]]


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


def _headlines(entries: dict[str, Any]) -> list[tuple[str, str, str]]:
    if entries["moment_nm"] is None:
        return []
    spread = "one station"
    if (stations := entries["stations_used"]) > 1:
        low, high = entries["moment_range_nm"]
        spread = f"median of {stations} stations, from {low:.3g} to {high:.3g}"
    label = "Moment in the window"
    if entries["moment_is_lower_bound"]:
        label = "Moment, at least"
    headlines = [
        (label, f"{entries['moment_nm']:.3g} N m", spread),
        (
            "Dynamic stress drop",
            f"{entries['sustained_stress_drop_mpa']:.3g} MPa",
            f"peak {entries['peak_stress_drop_mpa']:.3g}",
        ),
    ]
    for level, time in zip(entries["thresholds_mpa"], entries["nucleation_s"], strict=True):
        value = "not reached" if time is None else f"{time:.3f} s"
        headlines.append((f"Nucleation to {level:g} MPa", value, ""))
    return headlines


def _overview(results: Sequence[MomentRate], entries: dict[str, Any]) -> Section:
    """List every trace, those in the medians first."""
    reasons = {each["name"]: each["reason"] for each in entries["rejected"]}
    for result in results:
        if result.flags:  # The remedies are left to the trace's own section.
            reasons[result.name] = "; ".join(why.partition(":")[0] for why in result.flags.values())
    rows = [["Trace", "Moment (N m)", "Radiation", "Fit (%)", "In the medians?"]]
    for name in [*entries["traces_used"], *reasons]:
        figures = ["", "", ""]
        if trace := entries["traces"].get(name):
            fit = trace["variance_reduction_percent"]["positive"]
            figures = [f"{trace['moment_nm']:.3g}", f"{trace['radiation']:.2f}", f"{fit:.1f}"]
        rows.append([name, *figures, f"No: {reasons[name]}" if name in reasons else "Yes"])
    return Section("Traces", table=rows)


def _trace(result: MomentRate, fit: RateFit, entries: dict[str, Any]) -> Section:
    title = result.name
    text = (
        f"The variance reduction is {result.positive.variance_reduction:.1f} % with "
        f"positivity, and {result.free.variance_reduction:.1f} % without."
    )
    if reason := entries["traces"][result.name]["reason"]:
        title += " (left out)"
        text += f" It is left out because {reason}."
    return Section(title, text).add(
        _panels(result, fit, entries["thresholds_mpa"]),
        "The P wave and its fit; the moment rate; its slope; and the stress drop of a crack with "
        "that jerk, with the thresholds.",
    )


def write_rate_page(
    path: Path,
    title: str,
    settings: str,
    results: Sequence[MomentRate],
    chosen: Sequence[RateFit],
    entries: dict[str, Any],
    catalogue: Floats,
) -> None:
    sections = [_overview(results, entries)]
    fits = list(zip(results, chosen, strict=True))
    fits.sort(key=lambda pair: pair[0].name not in entries["traces_used"])
    with house_style():
        sections += [_trace(result, fit, entries) for result, fit in fits]
        if line := entries["scaling"]:
            caption = (
                f"Nucleation grows with moment to the power {line['exponent']:.2f} "
                f"± {line['exponent_std']:.2f}."
            )
            sections.append(Section("Scaling").add(_scaling(catalogue, line), caption))
    # The table of traces gives these reasons, which would bury the rest.
    tabled = {f"{each['name']} is not used: {each['reason']}" for each in entries["rejected"]}
    warnings = [warning for warning in entries["warnings"] if warning not in tabled]
    if tabled and entries["traces_used"]:
        names = ", ".join(each["name"] for each in entries["rejected"])
        warnings.append(f"left out, for the reasons in the table of traces: {names}")
    render(
        path,
        "base.html.jinja",
        title=title,
        settings=settings,
        kind="Moment rate",
        verdict=_verdict(entries),
        warnings=warnings,
        headlines=_headlines(entries),
        sections=sections,
    )
