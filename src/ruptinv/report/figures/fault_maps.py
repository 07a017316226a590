"""Values on the fault: every segment to one scale, seen from the hanging wall."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.report.figures.fault_layout import Panel, lay_out
from ruptinv.report.figures.labels import thin_out
from ruptinv.report.style import INK, STAR, WIDTH
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel

_CELLS_AN_IMAGE = 8  # Fewer are drawn sooner one by one, as the pieces of a long trace are.
_SMALL = 2.4  # inches: the most that a segment takes in a map of lesser rank
_CONTOUR_GRID = (41, 61)  # points down dip and along strike, on each segment
_ARROW_COLOUR = "#1d4ed8"
_HATCH_COLOUR = "#8b95a3"
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_ROOM_FOR_TITLE = 1.5  # inches: a narrower panel has only its number
_ROOM_FOR_LABEL = 1.0  # inches: a narrower panel has only its unit


def about_zero(values: Floats) -> tuple[float, float]:
    """Return limits of a colour scale that hold the values and have zero in the middle."""
    largest = float(np.nanmax(np.abs(values))) or 1.0
    return -largest, largest


def has_own_rakes(source: SlipModel) -> bool:
    """Tell whether the slip turns from the segments' rakes, so that its map has arrows."""
    return not np.allclose(source.rake, source.fault.rake)


def _in_plane(fault: Fault, segment: int, point: Floats) -> tuple[float, float]:
    """Project a point (north, east and down in m) to km along strike and down dip on a segment."""
    plane = fault.cells.planes[segment]
    offset = (point - plane.corner) / 1e3
    return float(offset @ plane.along), float(offset @ plane.down)


def on_fault(fault: Fault, places: Floats, reach: float) -> Floats:
    """Project the places that are within reach of the fault on to their nearest segments.

    Parameters
    ----------
    fault : Fault
        The segments.
    places : ndarray, shape (place, 3)
        Latitude and longitude in degrees, and depth in m.
    reach : float
        The greatest distance from the fault, in m.

    Returns
    -------
    ndarray, shape (place within reach, 3)
        The index of the segment, and km along strike and down dip on it.
    """
    latitude, longitude, depth = places.T
    north, east, _ = fault.cells.frame.project(latitude, longitude)
    points = np.column_stack([north, east, depth])
    distances = np.array([plane.distance(points) for plane in fault.cells.planes])
    near = distances.min(axis=0) <= reach
    nearest = distances.argmin(axis=0)
    rows = [
        (segment, *_in_plane(fault, segment, point))
        for segment, point in zip(nearest[near], points[near], strict=True)
    ]
    return np.reshape(rows, (-1, 3))


def _interpolation(cells: int, points: int) -> Floats:
    """Return weights, as (point, cell), from a row of cells to even points from edge to edge."""
    places = np.linspace(-0.5, cells - 0.5, points)
    return np.transpose([np.interp(places, np.arange(cells), unit) for unit in np.eye(cells)])


def _arrival_times(source: SlipModel, segment: int, along: Floats, down: Floats) -> Floats:
    """Compute the front's arrival in s, as (down, along), on an even grid in m over a segment."""
    points = source.fault.cells.planes[segment].at(along, down[:, None])
    front = source.history.front.on_segment(segment, points.reshape(-1, 3))
    shifts = source.fault.grids(source.history.time_shift)[segment]
    down_weights = _interpolation(shifts.shape[0], len(down))
    along_weights = _interpolation(shifts.shape[1], len(along))
    return front.reshape(len(down), len(along)) + down_weights @ shifts @ along_weights.T


def _draw_contours(axes: Axes, source: SlipModel, starts: Mapping[int, float]) -> None:
    """Contour the rupture time over a panel's segments, which all have the same width."""
    planes = source.fault.cells.planes
    down_points, along_points = _CONTOUR_GRID
    down = np.linspace(0, planes[min(starts)].width, down_points)
    along_km = []
    times = []
    for segment, start in starts.items():
        along = np.linspace(0, planes[segment].length, along_points)
        along_km.append(start + along / 1e3)
        times.append(_arrival_times(source, segment, along, down))
    time = np.hstack(times)

    latest = source.rupture_time[source.slip > 0].max(initial=0)
    levels = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, latest or 1))
    levels = levels[(levels > time.min()) & (levels < time.max())]
    if len(levels):
        lines = axes.contour(
            np.concatenate(along_km), down / 1e3, time, levels=levels, colors=INK, linewidths=0.6
        )
        thin_out(axes.clabel(lines, fmt="%g", fontsize=7))


def _draw_arrows(axes: Axes, source: SlipModel, segment: int, start: float) -> None:
    """Draw the motion of the hanging wall. The longest arrow is about a subfault."""
    shape = source.fault.segments[segment].shape
    plane = source.fault.cells.planes[segment]
    cell_km = np.divide((plane.width, plane.length), shape) / 1e3
    down, along = (np.indices(shape) + 0.5) * cell_km[:, None, None]
    # The real part is along strike, and the imaginary part up dip.
    motion = source.slip / source.slip.max() * np.exp(1j * np.radians(source.rake))
    arrows = 0.9 * cell_km.min() * source.fault.grids(motion)[segment]
    axes.quiver(
        along + start,
        down,
        arrows.real,
        -arrows.imag,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        color=_ARROW_COLOUR,
        units="inches",
        width=0.014,
        minlength=0,
    )


def _draw_marks(
    axes: Axes,
    fault: Fault,
    starts: Mapping[int, float],
    source: SlipModel | None,
    dots: Floats | None,
) -> None:
    """Draw all that lies over the colours. `starts` has the km at which each segment begins."""
    if source and source.history.timed:
        _draw_contours(axes, source, starts)
    for segment, start in starts.items():
        if source and has_own_rakes(source):
            _draw_arrows(axes, source, segment, start)
        if dots is not None:
            _, along, down = dots[dots[:, 0] == segment].T
            axes.plot(
                start + along,
                down,
                "o",
                color=INK,
                markeredgecolor="white",
                markeredgewidth=0.3,
                markersize=3,
                rasterized=True,
            )
        if segment == fault.start.segment:
            along, down = _in_plane(fault, segment, fault.start.position)
            axes.plot(start + along, down, **STAR)


def _hatch(axes: Axes, fault: Fault, starts: Mapping[int, float], marked: Floats) -> None:
    """Hatch the marked subfaults of a panel's segments, as one shape with no seams."""
    grids = fault.grids(marked)
    squares = []
    for segment, start in starts.items():
        plane = fault.cells.planes[segment]
        size = np.divide((plane.length, plane.width), grids[segment].shape[::-1]) / 1e3
        for row, column in np.argwhere(grids[segment]):
            squares.append(np.add(_SQUARE, (column, row)) * size + np.array([start, 0]))
    if squares:
        outline = Path.make_compound_path_from_polys(np.array(squares))
        axes.add_patch(
            PathPatch(outline, fill=False, hatch="///", edgecolor=_HATCH_COLOUR, linewidth=0)
        )


def _label(axes: Axes, fault: Fault, panel: Panel) -> None:
    """Give a panel its title and the labels of its axes, as far as there is room."""
    first = panel.segments[0]
    if len(panel.segments) > 1:
        numbers = f"{first + 1} to {panel.segments[-1] + 1}"
        title = f"Segments {numbers}"
    else:
        numbers = str(first + 1)
        title = f"Segment {numbers}, strike {fault.segments[first].strike:.0f}°"
    axes.set_title(title if panel.width > _ROOM_FOR_TITLE else numbers)
    axes.set_xlabel("Along strike (km)" if panel.width > _ROOM_FOR_LABEL else "km")
    if panel.begins_row:
        axes.set_ylabel("Down dip (km)")
    axes.spines[:].set_visible(True)


def _draw_cells(
    axes: Axes,
    grids: list[Floats],
    edges_km: Floats,
    width_km: float,
    colours: str,
    norm: Normalize,
) -> ScalarMappable:
    """Draw the values of segments that lie end to end, between those edges."""
    spans = list(zip(grids, pairwise(edges_km), strict=True))
    rows = len(grids[0])
    cells = sum(grid.size for grid in grids)
    small_pieces = len(grids) > 1 and cells < _CELLS_AN_IMAGE * len(grids)
    if small_pieces and all(len(grid) == rows for grid in grids):
        starts = [np.linspace(*ends, grid.shape[1], endpoint=False) for grid, ends in spans]
        along = np.append(np.concatenate(starts), edges_km[-1])
        down = np.linspace(0, width_km, rows + 1)
        # An edge of each cell's own colour hides the seams between them.
        return axes.pcolormesh(
            along, down, np.hstack(grids), cmap=colours, norm=norm, edgecolors="face", linewidth=0.3
        )
    for grid, (start, end) in spans:
        image = axes.imshow(
            grid,
            cmap=colours,
            norm=norm,
            extent=(start, end, width_km, 0),
            interpolation="none",
            aspect="auto",
        )
    return image


def fault_map(
    fault: Fault,
    values: Floats,
    label: str,
    *,
    colours: str = "YlOrRd",
    limits: tuple[float, float] | None = None,
    tallest: float = _SMALL,
    source: SlipModel | None = None,
    dots: Floats | None = None,
    hatched: Floats | None = None,
) -> Figure:
    """Draw one value a subfault, with a star at the hypocentre.

    Parameters
    ----------
    fault : Fault
        The segments.
    values : ndarray, shape (subfault,)
        NaN is left blank.
    label : str
        Of the colour bar.
    colours : str, optional
        The name of a Matplotlib colour map.
    limits : (float, float), optional
        Of the colours; by default zero and the largest value.
    tallest : float, optional
        The most that a segment may take, in inches.
    source : SlipModel, optional
        Its rupture times are contoured, and its rakes drawn if they are not the segments' own.
    dots : ndarray, shape (place, 3), optional
        Places to mark, from `on_fault`.
    hatched : ndarray of bool, shape (subfault,), optional
        Subfaults to hatch.

    Returns
    -------
    matplotlib.figure.Figure
        As wide as the page.
    """
    low, high = limits or (0, np.nanmax(values))
    norm = Normalize(low, high if high > low else low + 1)
    grids = fault.grids(values)
    panels, height = lay_out(fault, tallest)
    figure = Figure((WIDTH, height))
    for panel in panels:
        axes = figure.add_axes(
            (panel.left / WIDTH, panel.bottom / height, panel.width / WIDTH, panel.height / height)
        )
        edges_km = np.cumsum([0, *(fault.segments[i].length / 1e3 for i in panel.segments)])
        width_km = fault.segments[panel.segments[0]].width / 1e3
        own = [grids[segment] for segment in panel.segments]
        image = _draw_cells(axes, own, edges_km, width_km, colours, norm)
        axes.set(xlim=(0, edges_km[-1]), ylim=(width_km, 0))
        starts = dict(zip(panel.segments, edges_km[:-1], strict=True))
        if hatched is not None:
            _hatch(axes, fault, starts, hatched)
        _draw_marks(axes, fault, starts, source, dots)
        _label(axes, fault, panel)
    right = max(panel.left + panel.width for panel in panels)
    bar = figure.add_axes(((right + 0.2) / WIDTH, 0.55 / height, 0.015, 1 - 0.85 / height))
    figure.colorbar(image, cax=bar, label=label)
    return figure


def slip_map(
    source: SlipModel, largest: float, dots: Floats | None = None, resolved: Floats | None = None
) -> Figure:
    """Draw the slip at full size, on a scale up to `largest` in m, with its times and rakes."""
    return fault_map(
        source.fault,
        source.slip,
        "Slip (m)",
        limits=(0, largest),
        tallest=4.0,
        source=source,
        dots=dots,
        hatched=None if resolved is None else ~resolved,
    )


def error_map(fault: Fault, deviations: Floats, unit: str) -> Figure:
    """Draw a standard deviation for each subfault."""
    return fault_map(fault, deviations, f"Standard deviation ({unit})", colours="Purples")


def resolution_map(fault: Fault, diagonal: Floats) -> Figure:
    """Draw the diagonal of a resolution matrix."""
    return fault_map(fault, diagonal, "Resolution", colours="Greens")


def signed_map(fault: Fault, values: Floats, label: str) -> Figure:
    """Draw values of either sign, with red for positive."""
    return fault_map(fault, values, label, colours="coolwarm", limits=about_zero(values))
