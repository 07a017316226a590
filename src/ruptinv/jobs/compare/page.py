"""The page that sets two slip models side by side."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ruptinv.methods.slip.comparison import Comparison
from ruptinv.report.fault_maps import fault_map
from ruptinv.report.html import Section, render
from ruptinv.report.style import house_style
from ruptinv.source.rupture_model import RuptureModel


def write_comparison_page(
    path: Path,
    names: Sequence[str],
    models: Sequence[RuptureModel],
    result: Comparison,
    warnings: Sequence[str],
) -> None:
    likeness = "is undefined" if np.isnan(result.correlation) else f"is {result.correlation:.2f}"
    numbers = Section(
        "Numbers",
        f"The correlation of the slips {likeness}, and their centroids are "
        f"{result.centroid_distance / 1e3:.2g} km apart.",
        [
            ["", *names],
            ["Moment (N m)", *(f"{each:.3g}" if each else "not given" for each in result.moments)],
            ["Peak slip (m)", *(f"{model.slip.max():.3g}" for model in models)],
            ["Centroid", *("{:.3f}, {:.3f}".format(*at) for at in result.centroids)],
            ["Its depth (km)", *(f"{at[2] / 1e3:.1f}" for at in result.centroids)],
        ],
    )
    slips, first = Section("Slip"), models[0]
    limits, difference = (0, max(model.slip.max() for model in models)), first.slip - result.slip
    most = float(np.abs(difference).max()) or 1.0
    with house_style():
        for name, model in zip(names, models, strict=True):
            figure = fault_map(model.fault, model.slip, "Slip (m)", limits=limits, tallest=2.6)
            slips.add(figure, f"{name}, seen from the hanging wall.")
        slips.add(
            fault_map(
                first.fault, difference, "Difference (m)", "RdBu_r", (-most, most), tallest=2.6
            ),
            "The first less the second, on the first's subfaults.",
        )
    render(
        *(path, "base.html.jinja"),
        title=" and ".join(names),
        settings="",
        kind="Comparison of slip models",
        warnings=warnings,
        sections=[numbers, slips],
    )
