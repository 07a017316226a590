"""Maps seen from above: of stations, geodetic offsets and Coulomb stress, around the fault."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.data.records import Station
from ruptinv.report.figures.labels import Labels, shortened
from ruptinv.report.style import ACCENT, FAINT, INK, STAR, WIDTH
from ruptinv.source.fault import Fault

_MOST_NUMBERED_SEGMENTS = 12
_MOST_NAMED_STATIONS = 300
_NINETY_FIVE_PERCENT = 2.448  # standard deviations, in two dimensions
_LONGEST_ARROW = 0.12  # as a share of the network's extent
# From up, north and east (rows) to rightwards and upwards on the page (columns).
_HORIZONTAL = np.array([[0, 0], [0, 1], [1, 0]])
_VERTICAL = np.array([[0, 1], [0, 0], [0, 0]])


def _east_north_km(fault: Fault, places: Floats) -> Floats:
    """Convert rows of latitude and longitude to km east and north of the epicentre."""
    north, east, _ = fault.cells.frame.project(*places.T)
    return np.column_stack([east, north]) / 1e3


def outlines(fault: Fault) -> list[Floats]:
    """Return each segment's four corners in km east and north, with those of the top edge first."""
    found = []
    for plane in fault.cells.planes:
        along = plane.length * np.array([0, 1, 1, 0])
        down = plane.width * np.array([0, 0, 1, 1])
        north, east, _ = plane.at(along, down).T / 1e3
        found.append(np.column_stack([east, north]))
    return found


def _draw_fault(axes: Axes, fault: Fault, colour: str) -> None:
    """Draw the segments with their top edges in bold, and the epicentre."""
    for corners in outlines(fault):
        axes.fill(*corners.T, color=colour, alpha=0.15)
        axes.plot(*corners[:2].T, color=colour, linewidth=2)
    axes.plot(0, 0, **STAR)


def _draw_base_map(axes: Axes, fault: Fault, points: Floats) -> None:
    """Draw the fault faintly, on axes that are true to scale and hold the points too."""
    _draw_fault(axes, fault, FAINT)
    axes.update_datalim(points)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)


def station_map(fault: Fault, stations: Sequence[Station]) -> Figure:
    """Draw the stations around the fault, and name those that there is room for."""
    figure = Figure((WIDTH, 6.5))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.9))
    _draw_fault(axes, fault, ACCENT)
    places = np.array([(station.latitude, station.longitude) for station in stations])
    sites = _east_north_km(fault, places)
    axes.plot(*sites.T, "^", color=INK, markersize=6)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.grid(alpha=0.25)
    axes.apply_aspect()

    labels = Labels(axes)
    labels.avoid(np.vstack([sites, (0, 0)]))
    if 1 < len(fault.segments) <= _MOST_NUMBERED_SEGMENTS:
        for number, corners in enumerate(outlines(fault), 1):
            labels.add(str(number), corners[:2].mean(axis=0), color=ACCENT, weight="bold")
    for station, site in zip(stations[:_MOST_NAMED_STATIONS], sites, strict=False):
        labels.add(shortened(station.code), site)
    return figure


def _draw_error_ellipses(axes: Axes, tips: Floats, covariance: Floats, scale: float) -> None:
    """Draw 95 % ellipses from covariances as (site, 2, 2) in square metres, at `scale` km a m."""
    variances, directions = np.linalg.eigh(covariance)
    minor, major = 2 * _NINETY_FIVE_PERCENT * scale * np.sqrt(np.abs(variances)).T
    major_x, major_y = directions[:, :, 1].T
    ellipses = EllipseCollection(
        widths=major,
        heights=minor,
        angles=np.degrees(np.arctan2(major_y, major_x)),
        units="xy",
        offsets=tips,
        offset_transform=axes.transData,
        facecolors="none",
        edgecolors=FAINT,
        linewidths=0.7,
    )
    axes.add_collection(ellipses, autolim=False)


def offset_map(
    fault: Fault,
    places: Floats,
    *,
    observed: Floats,
    predicted: Floats,
    covariance: Floats,
    vertical: bool,
) -> Figure:
    """Draw observed and predicted offsets as arrows, with the errors of the observed ones.

    Parameters
    ----------
    fault : Fault
        It is drawn beneath them.
    places : ndarray, shape (site, 2)
        Latitude and longitude in degrees.
    observed, predicted : ndarray, shape (site, 3)
        Up, north and east in m. A component that is NaN in `observed` is left out of both.
    covariance : ndarray, shape (site, 3, 3)
        Of each site's observed offset, in square metres.
    vertical : bool
        Whether to draw the vertical offsets, with up as north, in place of the horizontal ones.

    Returns
    -------
    matplotlib.figure.Figure
        As wide as the page.
    """
    to_page = _VERTICAL if vertical else _HORIZONTAL
    known = ~np.isnan(observed)
    shown = known[:, to_page.any(axis=1)].any(axis=1)
    sites = _east_north_km(fault, places[shown])
    observed_arrows = np.where(known, observed, 0)[shown] @ to_page
    predicted_arrows = np.where(known, predicted, 0)[shown] @ to_page
    largest = max(np.abs(observed_arrows).max(), np.abs(predicted_arrows).max(), 1e-9)
    extent_km = max(np.ptp(sites, axis=0).max(), np.sqrt(fault.area.sum()) / 1e3)
    scale = _LONGEST_ARROW * extent_km / largest  # km on the map for a metre of offset
    observed_tips = sites + scale * observed_arrows
    predicted_tips = sites + scale * predicted_arrows

    figure = Figure((WIDTH, 7))
    axes = figure.add_axes((0.08, 0.08, 0.9, 0.86))
    _draw_base_map(axes, fault, np.vstack([sites, observed_tips, predicted_tips]))
    _draw_error_ellipses(axes, observed_tips, to_page.T @ covariance[shown] @ to_page, scale)
    key_length = float(f"{largest / 2:.1g}")

    def draw_arrows(arrows: Floats, name: str, colour: str, width: float, key_at: float) -> None:
        quiver = axes.quiver(
            *sites.T,
            *arrows.T,
            angles="xy",
            scale_units="xy",
            scale=1 / scale,
            color=colour,
            units="inches",
            width=width,
        )
        label = f"{name}, {key_length:g} m"
        axes.quiverkey(quiver, X=key_at, Y=1.03, U=key_length, label=label, labelpos="E")

    draw_arrows(observed_arrows, "Observed", colour=INK, width=0.018, key_at=0.1)
    draw_arrows(predicted_arrows, "Predicted", colour=ACCENT, width=0.013, key_at=0.45)
    return figure


def scene_maps(fault: Fault, places: Floats, *, observed: Floats, predicted: Floats) -> Figure:
    """Draw a radar scene in m, its prediction on the same scale, and the residual on its own."""
    figure = Figure((WIDTH, 4.0))
    sites = _east_north_km(fault, places)
    panels = {"Observed": observed, "Predicted": predicted, "Residual": observed - predicted}
    for column, (title, values) in enumerate(panels.items()):
        axes = figure.add_axes((0.07 + 0.315 * column, 0.3, 0.27, 0.63), title=title)
        largest = np.abs(values if title == "Residual" else observed).max() or 1.0
        dots = axes.scatter(
            sites[:, 0],
            sites[:, 1],
            s=np.clip(1.5e4 / len(sites), 1, 30),
            c=values,
            cmap="coolwarm",
            norm=Normalize(-largest, largest),
            linewidths=0,
            rasterized=True,
        )
        _draw_base_map(axes, fault, sites)
        if column > 0:
            axes.set_ylabel("")
        bar = figure.add_axes((0.09 + 0.315 * column, 0.125, 0.23, 0.03))
        figure.colorbar(dots, cax=bar, orientation="horizontal", label="Towards the satellite (m)")
        bar.locator_params(nbins=4)
    return figure


def coulomb_map(fault: Fault, columns: Mapping[str, Floats]) -> Figure:
    """Draw the Coulomb stress from the columns of coulomb.csv, over two decades of either sign."""
    stress = columns["coulomb_mpa"]
    sites = _east_north_km(fault, np.column_stack([columns["latitude"], columns["longitude"]]))
    # The stress is singular at the fault's edges, so the largest values do not set the scale.
    limit = 10 ** np.ceil(np.log10(np.quantile(np.abs(stress), 0.95) + 1e-9))
    figure = Figure((WIDTH, 6.5))
    axes = figure.add_axes((0.08, 0.08, 0.8, 0.9))
    dots = axes.scatter(
        sites[:, 0],
        sites[:, 1],
        s=np.clip(1e5 / len(sites), 2, 50),
        c=stress,
        cmap="coolwarm",
        norm=SymLogNorm(linthresh=limit / 100, vmin=-limit, vmax=limit),
        linewidths=0,
        rasterized=True,
    )
    _draw_base_map(axes, fault, sites)
    bar = figure.add_axes((0.9, 0.2, 0.015, 0.66))
    figure.colorbar(dots, cax=bar, label="Coulomb stress (MPa)", extend="both", format="%g")
    return figure
