"""The figures on the page of a point source."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import fault_axes, nodal_planes
from ruptinv.methods.point.directivity import Directivity
from ruptinv.methods.point.result import PointInversion
from ruptinv.report.figures.labels import Labels, shortened
from ruptinv.report.style import ACCENT, FAINT, INK, SHADE, WIDTH, wide_panel
from ruptinv.source.frame import Frame

_MOST_REPLICATES = 30  # whose nodal planes are drawn
_MOST_BALLS = 26  # that fit side by side along the curve of depths
_LEAST_MISFIT = 1e-5  # that the logarithmic axis shows
_ANGLE_TICKS = {
    "Strike": [0, 90, 180, 270, 360],
    "Dip": [0, 30, 60, 90],
    "Rake": [-180, -90, 0, 90, 180],
}


def fit_label(result: PointInversion) -> str:
    """Name the measure of fit that is 100 (1 - misfit), for an axis."""
    if result.search.misfit == "correlation":
        return "Correlation (%)"
    return "Variance reduction (%)"


def epicentral_frame(result: PointInversion) -> Frame:
    """Make the map frame whose origin is the source's epicentre."""
    hypocenter = result.source.hypocenter
    return Frame(hypocenter.latitude, hypocenter.longitude)


def _draw_beach_ball(axes: Axes, tensor: Floats, colour: str, grid_points: int = 121) -> None:
    """Draw the lower hemisphere in equal areas, filled where the first motion is outwards."""
    across = np.linspace(-1.05, 1.05, grid_points)
    x, y = np.meshgrid(across, across)
    # The ray through each point, by the inverse of Lambert's projection.
    down = 1 - x**2 - y**2
    stretch = np.sqrt(np.maximum(1 + down, 0))
    north = stretch * y
    east = stretch * x
    nn, ee, dd, ne, nd, ed = tensor
    radiation = nn * north**2 + ee * east**2 + dd * down**2
    radiation += 2 * (ne * north * east + nd * north * down + ed * east * down)

    rim = axes.add_patch(Circle((0, 0), 1, fill=False, color=INK, linewidth=0.8, zorder=3))
    filled = axes.contourf(
        x, y, radiation / np.abs(radiation).max(), levels=[-2, 0, 2], colors=["white", colour]
    )
    filled.set_clip_path(rim)
    axes.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    axes.set_axis_off()


def _draw_nodal_planes(axes: Axes, tensor: Floats) -> None:
    """Draw a tensor's two nodal planes faintly on a beach ball."""
    angle = np.linspace(0, np.pi, 40)[:, None]
    for strike, dip, _ in nodal_planes(tensor):
        along_strike, down_dip, _ = fault_axes(strike, dip)
        north, east, down = (np.cos(angle) * along_strike + np.sin(angle) * down_dip).T
        stretch = np.sqrt(1 + down)
        axes.plot(east / stretch, north / stretch, color=INK, linewidth=0.4, alpha=0.25)


def _draw_stations(axes: Axes, result: PointInversion) -> None:
    """Draw the stations around the epicentre, and name those that there is room for."""
    stations = list(dict.fromkeys(trace.station for trace in result.fit.traces))
    north, east, _ = epicentral_frame(result).project(
        [station.latitude for station in stations], [station.longitude for station in stations]
    )
    sites = np.column_stack([east, north]) / 1e3
    axes.plot(*sites.T, "^", color=INK)
    axes.plot(0, 0, "*", color=ACCENT, markersize=13)
    axes.set(xlabel="East of the epicentre (km)", ylabel="North (km)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.15)
    axes.apply_aspect()
    labels = Labels(axes)
    labels.avoid(np.vstack([sites, (0, 0)]))
    for station, site in zip(stations, sites, strict=True):
        labels.add(shortened(station.code), site)


def mechanism_figure(result: PointInversion) -> Figure:
    """Draw the beach ball, in grey if it is no answer, beside a map of the stations."""
    figure = Figure((WIDTH, 4.4))
    ball = figure.add_axes((0.02, 0.05, 0.42, 0.9))
    _draw_beach_ball(ball, np.asarray(result.source.tensor), FAINT if result.flags else ACCENT)
    if result.uncertainty:
        for tensor in result.uncertainty.tensors[:_MOST_REPLICATES]:
            _draw_nodal_planes(ball, tensor)
    _draw_stations(figure.add_axes((0.55, 0.11, 0.43, 0.86)), result)
    return figure


def depth_figure(result: PointInversion) -> Figure:
    """Draw the best fit against depth, with beach balls along the curve."""
    scan = result.scan
    depths = scan.depths / 1e3
    best_duration = scan.misfit.argmin(axis=1)
    fits = 100 * (1 - scan.misfit.min(axis=1))
    figure, axes = wide_panel()
    axes.plot(depths, fits, color=FAINT)
    if result.uncertainty:
        axes.axvspan(*np.divide(result.uncertainty.depth_interval, 1e3), **SHADE)
    axes.set(xlabel="Depth (km)", ylabel=fit_label(result))
    axes.margins(0.04, 0.2)
    axes.autoscale_view()

    to_figure = axes.transData + figure.transFigure.inverted()
    best = int(fits.argmax())
    step = 1 + len(depths) // _MOST_BALLS
    for i in sorted({*range(0, len(depths), step), best}):
        x, y = to_figure.transform((depths[i], fits[i]))
        ball = figure.add_axes((x - 0.018, y - 0.065, 0.036, 0.13))
        colour = ACCENT if i == best else FAINT
        _draw_beach_ball(ball, scan.tensors[i, best_duration[i]], colour, grid_points=31)
    return figure


def _twos_and_fives(value: float, _position: float) -> str:
    """Label only those minor ticks of a logarithmic axis that are 2 or 5 times a power of ten."""
    return f"{value:g}" if f"{value:.0e}"[0] in "25" else ""


def error_space_figure(result: PointInversion) -> Figure:
    """Draw the misfit of every iteration against its strike, its dip and its rake."""
    figure = Figure((WIDTH, 3.0))
    misfit = np.maximum(result.iterations[:, 3], _LEAST_MISFIT)
    few_decades = misfit.min() > 0.01
    for column, (name, ticks) in enumerate(_ANGLE_TICKS.items()):
        axes = figure.add_axes((0.08 + 0.31 * column, 0.17, 0.27, 0.78), yscale="log")
        axes.plot(
            result.iterations[:, column], misfit, ".", color=INK, markersize=3, rasterized=True
        )
        for plane in result.source.planes:
            axes.axvline(plane[column], color=ACCENT, linewidth=0.8)
        axes.set(xlabel=f"{name} (°)", xticks=ticks)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(_twos_and_fives if few_decades else "")
        axes.tick_params(which="both", labelleft=column == 0)
        if column == 0:
            axes.set_ylabel("Misfit")
    return figure


def directivity_figure(found: Directivity) -> Figure:
    """Draw the ratios of mainshock to aftershock against azimuth, with the fitted cosine."""

    def shape(azimuth: Floats) -> Floats:
        return found.contrast ** (np.cos(np.radians(azimuth - found.azimuth)) / 2)

    level = np.exp(np.log(found.ratios / shape(found.azimuths)).mean())
    compass = np.arange(361.0)
    figure, axes = wide_panel()
    axes.plot(compass, level * shape(compass), color=FAINT)
    axes.plot(found.azimuths, found.ratios, "o", color=ACCENT)
    axes.set(xlabel="Azimuth (°)", ylabel="Mainshock over aftershock", xticks=compass[::45])
    return figure
