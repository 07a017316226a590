"""The page of moment-rate functions and nucleation."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.methods.egf.moment_rate import MomentRate, RateFit
from ruptinv.notices import codes
from ruptinv.report.figures.labels import plain_log_ticks
from ruptinv.report.page import Headline, Page, Picture, Section, Table
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style, power_of_ten, wide_panel

_VERDICTS = {
    "reliable": "",
    "doubtful": "Doubtful: read the warnings before you use these figures.",
    "failed": "Not an answer: no station gives a moment that can be trusted.",
}


@house_style()
def rate_page(
    title: str,
    settings: str,
    results: Sequence[MomentRate],
    chosen: Sequence[RateFit],
    entries: dict[str, Any],
    catalogue: Floats,
) -> Page:
    """Make the page of the moment rates of all traces.

    Parameters
    ----------
    title, settings : str
        The project's title, and the text of its file.
    results : sequence of MomentRate
        One for each trace that could be fitted.
    chosen : sequence of RateFit
        Of each result, the fit that is reported: the non-negative one or the free one.
    entries : dict
        Those of the summary.
    catalogue : ndarray, shape (event, 2)
        The moments in N m and the nucleation times in s of other events.

    Returns
    -------
    Page
        With the traces that count in the medians first.
    """
    fits = list(zip(results, chosen, strict=True))
    fits.sort(key=lambda pair: pair[0].name not in entries["traces_used"])
    sections = [_overview(results, entries)]
    sections += [_trace_section(result, fit, entries) for result, fit in fits]
    if entries["scaling"]:
        sections.append(_scaling_section(catalogue, entries["scaling"]))
    return Page(
        title=title,
        kind="Moment rate",
        verdict=_verdict(entries),
        warnings=_warnings(entries),
        headlines=list(_headlines(entries)),
        sections=sections,
        settings=settings,
    )


def _verdict(entries: dict[str, Any]) -> str:
    """Put the summary's verdict into words."""
    if list(entries["flags"]) == ["outlasts"]:
        return "The moment is only a lower bound: the rupture outlasts the window."
    return _VERDICTS[entries["verdict"]]


def _warnings(entries: dict[str, Any]) -> list[str]:
    """Merge the warnings about rejected traces, which would bury the rest and are tabulated."""
    warnings = [each for each in entries["warnings"] if "trace_left_out" not in codes([each])]
    if entries["rejected"] and entries["traces_used"]:
        names = ", ".join(each["name"] for each in entries["rejected"])
        warnings.append(f"left out, for the reasons in the table of traces: {names}")
    return warnings


def _headlines(entries: dict[str, Any]) -> Iterator[Headline]:
    """Give the medians over the stations, if any station is left."""
    if entries["moment_nm"] is None:
        return
    spread = "one station"
    if entries["stations_used"] > 1:
        low, high = entries["moment_range_nm"]
        spread = f"median of {entries['stations_used']} stations, from {low:.3g} to {high:.3g}"
    name = "Moment, at least" if entries["moment_is_lower_bound"] else "Moment in the window"
    yield Headline(name, f"{entries['moment_nm']:.3g} N m", spread)
    yield Headline(
        "Dynamic stress drop",
        f"{entries['sustained_stress_drop_mpa']:.3g} MPa",
        f"peak {entries['peak_stress_drop_mpa']:.3g}",
    )
    for level, time in zip(entries["thresholds_mpa"], entries["nucleation_s"], strict=True):
        value = "not reached" if time is None else f"{time:.3f} s"
        yield Headline(f"Nucleation to {level:g} MPa", value)


def _overview(results: Sequence[MomentRate], entries: dict[str, Any]) -> Section:
    """List every trace, those in the medians first."""
    reasons = {each["name"]: each["reason"] for each in entries["rejected"]}
    for result in results:
        if result.flags:  # The remedies are left to the trace's own section.
            reasons[result.name] = "; ".join(why.partition(":")[0] for why in result.flags.values())
    rows = []
    for name in [*entries["traces_used"], *reasons]:
        numbers = ["", "", ""]
        if trace := entries["traces"].get(name):
            fit = trace["variance_reduction_percent"]["positive"]
            numbers = [f"{trace['moment_nm']:.3g}", f"{trace['radiation']:.2f}", f"{fit:.1f}"]
        rows.append([name, *numbers, f"No: {reasons[name]}" if name in reasons else "Yes"])
    head = ["Trace", "Moment (N m)", "Radiation", "Fit (%)", "In the medians?"]
    return Section("Traces", tables=[Table(head, rows)])


def _trace_section(result: MomentRate, fit: RateFit, entries: dict[str, Any]) -> Section:
    """Show one trace's fit and moment rate, and say why it is left out if it is."""
    title = result.name
    text = (
        f"The variance reduction is {result.positive.variance_reduction:.1f} % with "
        f"positivity, and {result.free.variance_reduction:.1f} % without."
    )
    if reason := entries["traces"][result.name]["reason"]:
        title += " (left out)"
        text += f" It is left out because {reason}."
    picture = Picture(
        _trace_figure(result, fit, entries["thresholds_mpa"]),
        "The P wave and its fit; the moment rate; its slope; and the stress drop of a crack with "
        "that jerk, with the thresholds.",
    )
    return Section(title, text, pictures=[picture])


def _trace_figure(result: MomentRate, fit: RateFit, thresholds_mpa: Sequence[float]) -> Figure:
    """Draw a record, the moment rate, its slope and the stress drop, in four panels."""
    growth = fit.growth
    figure = Figure((WIDTH, 5.2))
    record, rate, slope, stress = (
        figure.add_axes((left, bottom, 0.41, 0.37), xlabel="Time after P (s)")
        for bottom in (0.59, 0.1)
        for left in (0.08, 0.57)
    )
    record.plot(result.time, result.observed, color=INK)
    record.plot(result.time, fit.predicted, color=ACCENT, linewidth=1)
    record.set_ylabel("Record (SI or counts)")
    record.ticklabel_format(scilimits=(-2, 3))

    free_rate = result.free.growth.rate
    unit, unit_name = power_of_ten(np.abs(free_rate).max())
    rate.plot(growth.time, result.positive.growth.rate / unit, color=ACCENT, label="Non-negative")
    rate.plot(growth.time, free_rate / unit, "--", color=INK, linewidth=1, label="Free")
    rate.set_ylabel(f"Moment rate ({unit_name} N m/s)")
    rate.legend()

    unit, unit_name = power_of_ten(np.abs(growth.acceleration).max() + 1)  # It may be all zero.
    slope.plot(growth.time, growth.acceleration / unit, color=ACCENT)
    slope.set_ylabel(f"Acceleration ({unit_name} N m/s²)")

    stress.plot(growth.time, growth.stress_drop / 1e6, color=ACCENT)
    for level in thresholds_mpa:
        stress.axhline(level, color=FAINT, linewidth=0.6)
    stress.set(ylabel="Apparent stress drop (MPa)", ylim=(0, None))
    return figure


def _scaling_section(catalogue: Floats, power_law: dict[str, float]) -> Section:
    """Show a catalogue's nucleation times against moment, with the power law that fits them."""
    moments, nucleation_times = catalogue.T
    ends = np.array([moments.min(), moments.max()])
    figure, axes = wide_panel()
    axes.loglog(moments, nucleation_times, "o", color=INK, markersize=4)
    axes.loglog(ends, power_law["factor"] * ends ** power_law["exponent"], color=ACCENT)
    axes.set(xlabel="Moment (N m)", ylabel="Nucleation (s)")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    caption = (
        f"Nucleation grows with moment to the power {power_law['exponent']:.2f} "
        f"± {power_law['exponent_std']:.2f}."
    )
    return Section("Scaling", pictures=[Picture(figure, caption)])
