"""The page of a calibration on aftershocks."""

import numpy as np
from matplotlib.figure import Figure

from ruptinv.data.covariance import TheoryCovariance
from ruptinv.methods.calibration import Band, Calibration, point_fault
from ruptinv.report.figures import curves
from ruptinv.report.page import Page, Picture, Section, Table
from ruptinv.report.sections.traces import fit_pictures
from ruptinv.report.style import house_style, wide_panel


@house_style()
def calibration_page(
    title: str, settings: str, result: Calibration, covariance: TheoryCovariance
) -> Page:
    """Make the page of a calibration. The covariance is that of the first model and band."""
    return Page(
        title=title,
        kind="Calibration on aftershocks",
        warnings=result.warnings,
        sections=[
            _ranking_section(result),
            _covariance_section(result, covariance),
            _waveform_section(result),
        ],
        settings=settings,
    )


def _hertz(band: Band) -> str:
    """Write a band's corners with their unit."""
    low, high = band
    return f"{low:g}\N{EN DASH}{high:g} Hz"


def _ranking_figure(result: Calibration) -> Figure:
    """Draw a bar for each model's fit, in a cluster for each band."""
    figure, axes = wide_panel()
    clusters = np.arange(len(result.bands))
    spacing = 0.8 / len(result.models)
    for i, (name, fits) in enumerate(zip(result.models, result.variance_reduction, strict=True)):
        # Without the space, Matplotlib would leave out a name that begins with an underscore.
        axes.bar(clusters - 0.4 + spacing * (i + 0.5), fits, width=0.9 * spacing, label=f" {name}")
    axes.set_xticks(clusters, labels=[_hertz(band) for band in result.bands])
    axes.set(ylabel="Variance reduction (%)", xlim=(-0.5, 1.3 * len(clusters) - 0.5))
    axes.legend(loc="upper right")
    return figure


def _ranking_section(result: Calibration) -> Section:
    """Rank the models and bands by how well they explain the aftershocks."""
    rows = [[name, _hertz(band), f"{fit:.1f} %"] for name, band, fit in result.ranking()]
    return Section(
        "Models and bands",
        "Lower bands nearly always fit better. Compare models within a band, and take the highest "
        "band that is still explained.",
        pictures=[Picture(_ranking_figure(result), "The mean over the aftershocks.")],
        tables=[Table(["Model", "Band", "Variance reduction"], rows)],
    )


def _covariance_section(result: Calibration, covariance: TheoryCovariance) -> Section:
    """Show the size of the theory's errors at each station, and their correlation in time."""
    shares = {name: 100 * float(np.trace(own)) for name, own in covariance.stations.items()}
    sizes = Picture(
        curves.bars(shares, "Unexplained power (%)"),
        "An inversion that uses the covariance gives less weight to stations with more.",
    )
    lags = covariance.dt * np.arange(len(covariance.correlation))
    correlation = Picture(
        curves.line(lags, covariance.correlation, "Lag (s)", "Correlation"),
        "How the errors of one trace are correlated in time.",
    )
    text = f"From the residuals of {result.models[0]} at {_hertz(result.bands[0])}."
    return Section("Theory covariance", text, pictures=[sizes, correlation])


def _waveform_section(result: Calibration) -> Section:
    """Show the fit to each aftershock in the first model and band."""
    pictures: list[Picture] = []
    for i, fit in enumerate(result.fits[result.models[0], result.bands[0]]):
        name = f"Aftershock {i + 1}, of {result.moments[0, 0, i]:.2g} N m"
        pictures += fit_pictures(fit, point_fault(result.aftershocks[i]).cells.frame, name)
    return Section("Waveform fits", pictures=pictures)
