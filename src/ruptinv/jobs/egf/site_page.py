"""The page of site responses."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ruptinv.methods.egf.site import USABLE, SiteResponse
from ruptinv.report.page import Page, Picture, Section, Table
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style


@house_style()
def site_page(
    title: str, settings: str, sites: Mapping[str, SiteResponse], warnings: Sequence[str]
) -> Page:
    """Make the page that says whether the method works on each channel, given by name."""
    sections = [_overview(sites)]
    caption = "The residuals, with the limit; and records (black) beside their predictions."
    for name, site in sites.items():
        sections.append(Section(name, pictures=[Picture(_left_out_figure(site), caption)]))
    works = any(site.usable for site in sites.values())
    return Page(
        title=title,
        kind="Site responses",
        verdict="" if works else "The method fails on these records.",
        warnings=warnings,
        sections=sections,
        settings=settings,
    )


def _overview(sites: Mapping[str, SiteResponse]) -> Section:
    """Tabulate how well each channel's records predict each other."""
    head = [
        "Channel",
        "Events",
        "Median residual",
        "With forces alone",
        "Significant singular values",
        "The method",
    ]
    rows = [
        [
            name,
            str(len(site.residuals)),
            f"{site.residual:.2f}",
            f"{site.force_residual:.2f}",
            str(site.rank),
            "works" if site.usable else "FAILS",
        ]
        for name, site in sites.items()
    ]
    return Section(
        "Cross-validation",
        "Each record is predicted from the others. A residual of 0 is perfect, and 1 is no better "
        "than silence.",
        tables=[Table(head, rows)],
    )


def _left_out_figure(site: SiteResponse) -> Figure:
    """Draw the residuals of left-out records, and the worst, median and best predictions."""
    figure = Figure((WIDTH, 3.2))
    histogram = figure.add_axes((0.07, 0.16, 0.25, 0.8), xlabel="Residual", ylabel="Events")
    histogram.hist(site.residuals, bins=np.linspace(0, 1.45, 30).tolist(), color=FAINT)
    histogram.axvline(USABLE, color=ACCENT)

    traces = figure.add_axes((0.42, 0.16, 0.56, 0.8), xlabel="Time after the S wave (s)")
    order = np.argsort(site.residuals)
    shown = {"Worst": order[-1], "Median": order[len(order) // 2], "Best": order[0]}
    for level, event in enumerate(shown.values()):
        full_scale = 2.1 * np.abs([site.observed[event], site.predicted[event]]).max()
        for values, colour in ((site.observed[event], INK), (site.predicted[event], ACCENT)):
            traces.plot(site.time, level + values / full_scale, color=colour, linewidth=0.9)
    traces.set_yticks(range(len(shown)), labels=list(shown))
    return figure
