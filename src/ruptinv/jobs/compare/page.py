"""The page that sets two slip models side by side."""

from collections.abc import Sequence

import numpy as np

from ruptinv.methods.slip.comparison import Comparison
from ruptinv.report.figures.fault_maps import about_zero, fault_map
from ruptinv.report.page import Page, Picture, Section, Table
from ruptinv.report.style import house_style
from ruptinv.source.rupture_model import RuptureModel

_TALLEST = 2.6  # inches: the most that a segment takes


@house_style()
def comparison_page(
    names: Sequence[str],
    models: Sequence[RuptureModel],
    result: Comparison,
    warnings: Sequence[str],
) -> Page:
    """Make the page that compares two named models."""
    return Page(
        title=" and ".join(names),
        kind="Comparison of slip models",
        warnings=warnings,
        sections=[_number_section(names, models, result), _slip_section(names, models, result)],
    )


def _number_section(
    names: Sequence[str], models: Sequence[RuptureModel], result: Comparison
) -> Section:
    """Tabulate the models' sizes and centroids, and say how alike they are."""
    correlation = "undefined" if np.isnan(result.correlation) else f"{result.correlation:.2f}"
    moments = [f"{moment:.3g}" if moment else "not given" for moment in result.moments]
    peaks = [f"{model.slip.max():.3g}" for model in models]
    places = [f"{latitude:.3f}, {longitude:.3f}" for latitude, longitude, _ in result.centroids]
    depths = [f"{depth / 1e3:.1f}" for _, _, depth in result.centroids]
    rows = [
        ["Moment (N m)", *moments],
        ["Peak slip (m)", *peaks],
        ["Centroid", *places],
        ["Its depth (km)", *depths],
    ]
    return Section(
        "Numbers",
        f"The correlation of the slips is {correlation}, and their centroids are "
        f"{result.centroid_distance / 1e3:.2g} km apart.",
        tables=[Table(["", *names], rows)],
    )


def _slip_section(
    names: Sequence[str], models: Sequence[RuptureModel], result: Comparison
) -> Section:
    """Show both slips on one scale, and their difference."""
    limits = (0, max(model.slip.max() for model in models))
    pictures = []
    for name, model in zip(names, models, strict=True):
        figure = fault_map(model.fault, model.slip, "Slip (m)", limits=limits, tallest=_TALLEST)
        pictures.append(Picture(figure, f"{name}, seen from the hanging wall."))
    difference = models[0].slip - result.slip
    figure = fault_map(
        models[0].fault,
        difference,
        "Difference (m)",
        colours="RdBu_r",
        limits=about_zero(difference),
        tallest=_TALLEST,
    )
    pictures.append(Picture(figure, "The first less the second, on the first's subfaults."))
    return Section("Slip", pictures=pictures)
