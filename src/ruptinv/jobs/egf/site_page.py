"""The page of site responses."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ruptinv.methods.egf.site import USABLE, SiteResponse
from ruptinv.report.html import Section, render
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, house_style


def _left_out(site: SiteResponse) -> Figure:
    figure, order = Figure((WIDTH, 3.2)), np.argsort(site.residuals)
    axes = figure.add_axes((0.07, 0.16, 0.25, 0.8), xlabel="Residual", ylabel="Events")
    axes.hist(site.residuals, np.linspace(0, 1.45, 30).tolist(), color=FAINT)
    axes.axvline(USABLE, color=ACCENT)
    axes = figure.add_axes((0.42, 0.16, 0.56, 0.8), xlabel="Time after the S wave (s)")
    for level, i in enumerate(order[[-1, len(order) // 2, 0]]):
        peak = 2.1 * np.abs([site.observed[i], site.predicted[i]]).max()
        for values, colour in ((site.observed[i], INK), (site.predicted[i], ACCENT)):
            axes.plot(site.time, level + values / peak, color=colour, linewidth=0.9)
    axes.set_yticks(range(3), ["Worst", "Median", "Best"])
    return figure


def write_site_page(
    path: Path,
    title: str,
    settings: str,
    sites: Mapping[str, SiteResponse],
    warnings: Sequence[str],
) -> None:
    rows = [
        [
            name,
            str(len(s.residuals)),
            f"{s.residual:.2f}",
            f"{s.force_residual:.2f}",
            str(s.rank),
            "works" if s.usable else "FAILS",
        ]
        for name, s in sites.items()
    ]
    head = [
        "Channel",
        "Events",
        "Median residual",
        "With forces alone",
        "Significant singular values",
        "The method",
    ]
    sections = [
        Section(
            "Cross-validation",
            "Each record is predicted from the others. A residual of 0 is perfect, and 1 is no "
            "better than silence.",
            [head, *rows],
        )
    ]
    with house_style():
        sections += [
            Section(name).add(
                _left_out(site),
                "The residuals, with the limit; and records (black) beside their predictions.",
            )
            for name, site in sites.items()
        ]
    verdict = "The method fails on these records." * (
        not any(site.usable for site in sites.values())
    )
    render(
        path,
        "base.html.jinja",
        title=title,
        settings=settings,
        kind="Site responses",
        warnings=warnings,
        verdict=verdict,
        sections=sections,
    )
