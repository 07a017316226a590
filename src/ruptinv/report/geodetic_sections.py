"""The fit to geodetic data, and the change of stress."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.data.networks import Network
from ruptinv.predict.geodetic import GeodeticFit
from ruptinv.predict.stress import StressDrop
from ruptinv.report.fault_maps import fault_map
from ruptinv.report.html import Section
from ruptinv.report.source_figures import draw_fault, in_km
from ruptinv.report.style import ACCENT, FAINT, INK, WIDTH, plot
from ruptinv.source.fault import Fault

_NINETY_FIVE = 2.448  # standard deviations, in two dimensions


def _map(axes: Axes, fault: Fault, points: Floats, labelled: bool = True) -> None:
    draw_fault(axes, fault, FAINT)
    axes.update_datalim(points)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)" * labelled)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)


def _vectors(fault: Fault, fit: GeodeticFit, vertical: bool) -> Figure:
    assert fit.offsets is not None and fit.modelled is not None and fit.covariance is not None
    parts = np.array([[0, 1], [0, 0], [0, 0]] if vertical else [[0, 0], [0, 1], [1, 0]])
    used = ~np.isnan(fit.offsets[:, parts.any(axis=1)]).all(axis=1)
    sites, known = in_km(fault, fit.data.measurements.places[used]), ~np.isnan(fit.offsets[used])
    seen, predicted = (
        np.where(known, each[used], 0) @ parts for each in (fit.offsets, fit.modelled)
    )
    largest = max(np.abs(seen).max(), np.abs(predicted).max(), 1e-9)
    scale = 0.12 * max(np.ptp(sites, axis=0).max(), np.sqrt(fault.area.sum()) / 1e3) / largest
    figure = Figure((WIDTH, 7))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.86))
    _map(axes, fault, np.vstack([sites, sites + scale * seen, sites + scale * predicted]))
    tips, covariance = sites + scale * seen, parts.T @ fit.covariance[used] @ parts
    sizes, turns = np.linalg.eigh(covariance)
    widths = 2 * _NINETY_FIVE * scale * np.sqrt(np.abs(sizes))
    axes.add_collection(
        EllipseCollection(
            widths[:, 1], widths[:, 0],
            np.degrees(np.arctan2(turns[:, 1, 1], turns[:, 0, 1])), units="xy", offsets=tips,
            offset_transform=axes.transData, facecolors="none", edgecolors=FAINT, linewidths=0.7,
        ),
        autolim=False,
    )  # fmt: skip
    for values, colour, name, place in (
        (seen, INK, "Observed", 0.1),
        (predicted, ACCENT, "Predicted", 0.45),
    ):
        arrows = axes.quiver(
            *sites.T, *values.T, angles="xy", scale_units="xy", scale=1 / scale, color=colour,
            units="inches", width=0.018 if colour == INK else 0.013,
        )  # fmt: skip
        key = float(f"{largest / 2:.1g}")
        axes.quiverkey(arrows, place, 1.03, key, f"{name}, {key:g} m", labelpos="E")
    return figure


def _scenes(fault: Fault, fit: GeodeticFit) -> Figure:
    figure, sites = Figure((WIDTH, 4.0)), in_km(fault, fit.data.measurements.places)
    panels = {"Observed": fit.observed, "Predicted": fit.predicted}
    for i, (title, values) in enumerate(
        (panels | {"Residual": fit.observed - fit.predicted}).items()
    ):
        axes = figure.add_axes((0.07 + 0.315 * i, 0.3, 0.27, 0.63), title=title)
        most = np.abs(values if i == 2 else fit.observed).max() or 1.0
        dots = axes.scatter(
            sites[:, 0], sites[:, 1], np.clip(1.5e4 / len(sites), 1, 30), values, cmap="coolwarm",
            norm=Normalize(-most, most), linewidths=0, rasterized=True,
        )  # fmt: skip
        _map(axes, fault, sites, labelled=not i)
        bar = figure.add_axes((0.09 + 0.315 * i, 0.125, 0.23, 0.03))
        figure.colorbar(dots, bar, orientation="horizontal", label="Towards the satellite (m)")
        bar.locator_params(nbins=4)
    return figure


def _residuals(fit: GeodeticFit) -> Figure:
    figure, axes = plot()
    axes.axhspan(-2, 2, color=FAINT, alpha=0.15, linewidth=0)
    axes.plot(
        np.arange(len(fit.sigma)) + 1,
        (fit.observed - fit.predicted) / fit.sigma,
        "o",
        color=ACCENT,
        ms=3,
    )
    axes.set(xlabel="Measurement", ylabel="Residual (sigmas)")
    return figure


def fits(fault: Fault, found: Sequence[GeodeticFit]) -> Iterator[Section]:
    if not found:
        return
    rows = [
        [
            fit.name,
            str(len(fit.sigma)),
            f"{fit.variance_reduction:.1f} %",
            f"{fit.misfit:.3g}",
            f"{fit.weight:.3g}",
        ]
        for fit in found
    ]
    section = Section(
        "Geodetic fits",
        "A weight of 1 takes a data set's errors at face value.",
        [["Data", "Values", "Variance reduction", "Rms residual (sigmas)", "Weight"], *rows],
    )
    for fit in found:
        if fit.offsets is None:
            section.add(_scenes(fault, fit), f"{fit.name}: the prediction includes the ramp.")
            continue
        network = isinstance(fit.data, Network)
        note = " What the network cannot sense is taken from the model." * network
        if not np.isnan(fit.offsets[:, 1:]).all():
            section.add(
                _vectors(fault, fit, False),
                f"{fit.name}: horizontal offsets, with 95 % error ellipses.{note}",
            )
        if not np.isnan(fit.offsets[:, 0]).all():
            section.add(
                _vectors(fault, fit, True), f"{fit.name}: vertical offsets, with up drawn as north."
            )
        if network:
            section.add(_residuals(fit), f"{fit.name}: the residuals, in the file's order.")
    yield section


def _coulomb(fault: Fault, columns: Mapping[str, Floats]) -> Figure:
    figure, values = Figure((WIDTH, 6.5)), columns["coulomb_mpa"]
    axes = figure.add_axes((0.08, 0.08, 0.8, 0.9))
    sites = in_km(fault, np.column_stack([columns["latitude"], columns["longitude"]]))
    most = 10 ** np.ceil(np.log10(np.quantile(np.abs(values), 0.95) + 1e-9))
    dots = axes.scatter(
        sites[:, 0], sites[:, 1], np.clip(1e5 / len(sites), 2, 50), values, cmap="coolwarm",
        linewidths=0, norm=SymLogNorm(most / 100, vmin=-most, vmax=most), rasterized=True,
    )  # fmt: skip
    _map(axes, fault, sites)
    bar = figure.add_axes((0.9, 0.2, 0.015, 0.66))
    figure.colorbar(dots, bar, label="Coulomb stress (MPa)", extend="both", format="%g")
    return figure


def stresses(fault: Fault, drop: StressDrop, coulomb: Mapping[str, Floats]) -> Section:
    most = np.abs(drop.values).max() / 1e6
    section = Section("Static stress").add(
        fault_map(
            fault, drop.values / 1e6, "Stress drop (MPa)", "coolwarm", (-most, most), tallest=2.4
        ),
        f"The stress drop along each subfault's rake. Its mean, weighted by slip, is "
        f"{drop.mean / 1e6:.3g} MPa. Smoothing lowers it.",
    )
    if coulomb:
        section.add(
            _coulomb(fault, coulomb),
            "On the given faults, at their depths. Red is nearer to failure.",
        )
    return section
