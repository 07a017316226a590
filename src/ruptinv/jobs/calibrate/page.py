"""The page of a calibration on aftershocks."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ruptinv.data.covariance import TheoryCovariance
from ruptinv.methods.calibration import Band, Calibration, point_fault
from ruptinv.report import curves, trace_sections
from ruptinv.report.html import Section, render
from ruptinv.report.style import house_style, plot


def _hertz(band: Band) -> str:
    return "{:g}\N{EN DASH}{:g} Hz".format(*band)


def _ranking(result: Calibration) -> Figure:
    figure, axes = plot()
    width, places = 0.8 / len(result.models), np.arange(len(result.bands))
    for i, (name, fits) in enumerate(zip(result.models, result.variance_reduction, strict=True)):
        axes.bar(places - 0.4 + width * (i + 0.5), fits, 0.9 * width, label=f" {name}")
    axes.set_xticks(places, [_hertz(band) for band in result.bands])
    axes.set(ylabel="Variance reduction (%)", xlim=(-0.5, 1.3 * len(places) - 0.5))
    axes.legend(loc="upper right")
    return figure


def write_calibration_page(
    path: Path, title: str, settings: str, result: Calibration, covariance: TheoryCovariance
) -> None:
    """The covariance is that of the first model and band."""
    model, band = result.models[0], result.bands[0]
    rows = [[name, _hertz(corners), f"{fit:.1f} %"] for name, corners, fit in result.ranking()]
    ranking = Section(
        "Models and bands",
        "Lower bands nearly always fit better. Compare models within a band, and take the highest "
        "band that is still explained.",
        [["Model", "Band", "Variance reduction"], *rows],
    )
    errors = Section("Theory covariance", f"From the residuals of {model} at {_hertz(band)}.")
    fits = Section("Waveform fits")
    with house_style():
        ranking.add(_ranking(result), "The mean over the aftershocks.")
        shares = {name: 100 * float(np.trace(each)) for name, each in covariance.stations.items()}
        errors.add(
            curves.bars(shares, "Unexplained power (%)"),
            "An inversion that uses the covariance gives less weight to stations with more.",
        )
        lags = covariance.dt * np.arange(len(covariance.correlation))
        errors.add(
            curves.line(lags, covariance.correlation, "Lag (s)", "Correlation"),
            "How the errors of one trace are correlated in time.",
        )
        for k, fit in enumerate(result.fits[model, band]):
            name = f"Aftershock {k + 1}, of {result.moments[0, 0, k]:.2g} N m"
            for figure, caption in trace_sections.fits(
                fit, point_fault(result.aftershocks[k]).cells.frame, name
            ):
                fits.add(figure, caption)
    render(
        *(path, "base.html.jinja"),
        title=title,
        settings=settings,
        kind="Calibration on aftershocks",
        warnings=result.warnings,
        sections=[ranking, errors, fits],
    )
