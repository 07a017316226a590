"""Values on the fault: every segment to one scale, seen from the hanging wall."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.report.labels import thin_out
from ruptinv.report.style import INK, STAR, WIDTH
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import SlipModel


def _rupture_times(source: SlipModel, segment: int) -> tuple[Floats, Floats, Floats]:
    """Distances in km along strike and down dip, and the arrival of the front on that grid."""
    plane = source.fault.cells.planes[segment]
    along, down = np.linspace(0, plane.length, 61), np.linspace(0, plane.width, 41)
    time = source.history.front.on_segment(segment, plane.at(along, down[:, None]).reshape(-1, 3))
    shift = source.fault.grids(source.history.time_shift)[segment]
    for axis, size in enumerate((len(down), len(along))):
        n = shift.shape[axis]
        places = np.linspace(-0.5, n - 0.5, size)
        weights = np.array([np.interp(places, np.arange(n), unit) for unit in np.eye(n)])
        shift = np.moveaxis(np.tensordot(weights, shift, (0, axis)), 0, axis)
    return along / 1e3, down / 1e3, time.reshape(shift.shape) + shift


def _panels(fault: Fault) -> list[list[int]]:
    """The segments of each panel. Those of a long trace are unrolled into one."""
    panels, planes = [[0]], fault.cells.planes
    for i, (a, b) in enumerate(pairwise(planes), 1):
        gap = np.linalg.norm(a.at(a.length, 0) - b.corner)
        if len(planes) > 6 and a.width == b.width and gap < max(a.length, b.length) / 3:
            panels[-1].append(i)
        else:
            panels.append([i])
    return panels


def _rows(
    lengths: list[float], widest: float, room: float, gap: float, tallest: float
) -> tuple[float, list[list[int]]]:
    """Inches a metre, and the panels of each row: one row, unless that makes them too flat."""
    one_row = (room - gap * (len(lengths) - 1)) / sum(lengths)
    scale = min(max(one_row, 1.1 / widest), room / max(lengths), tallest / widest)
    rows: list[list[int]] = [[]]
    for i in range(len(lengths)):
        if sum(lengths[j] * scale + gap for j in rows[-1]) + lengths[i] * scale > room + 1e-6:
            rows.append([])
        rows[-1].append(i)
    return scale, rows


def _contours(axes: Axes, source: SlipModel, starts: dict[int, float]) -> None:
    latest = source.rupture_time[source.slip > 0].max(initial=0)
    levels = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, latest or 1))
    grids = [_rupture_times(source, segment) for segment in starts]
    along = np.concatenate(
        [grid[0] + start for grid, start in zip(grids, starts.values(), strict=True)]
    )
    down, time = grids[0][1], np.hstack([grid[2] for grid in grids])
    inside = levels[(levels > time.min()) & (levels < time.max())]
    if len(inside):
        lines = axes.contour(along, down, time, inside, colors=INK, linewidths=0.6)
        thin_out(axes.clabel(lines, fmt="%g", fontsize=7))


def _arrows(axes: Axes, source: SlipModel, segment: int, start: float) -> None:
    """The motion of the hanging wall. The longest is about a subfault."""
    shape, plane = source.fault.segments[segment].shape, source.fault.cells.planes[segment]
    cell = np.divide((plane.width, plane.length), shape) / 1e3
    down, along = (np.indices(shape) + 0.5) * cell[:, None, None]
    vectors = source.slip / source.slip.max() * np.exp(1j * np.radians(source.rake))
    vectors = 0.9 * cell.min() * source.fault.grids(vectors)[segment]
    axes.quiver(
        *(along + start, down, vectors.real, -vectors.imag),
        angles="xy", scale_units="xy", scale=1, pivot="middle", color="#1d4ed8",
        units="inches", width=0.014, minlength=0,
    )  # fmt: skip


def on_fault(fault: Fault, places: Floats, reach: float) -> Floats:
    """Of the places within reach: the nearest segment, and km along strike and down dip on it."""
    points = np.column_stack([*fault.cells.frame.project(*places[:, :2].T)[:2], places[:, 2]])
    gaps = np.array([plane.distance(points) for plane in fault.cells.planes])
    rows = [
        (
            i,
            *(
                (point - (plane := fault.cells.planes[i]).corner)
                @ np.transpose([plane.along, plane.down])
                / 1e3
            ),
        )
        for point, i, gap in zip(points, gaps.argmin(axis=0), gaps.min(axis=0), strict=True)
        if gap <= reach
    ]
    return np.reshape(rows, (-1, 3))


def slip(source: SlipModel, largest: float, dots: Floats | None = None) -> Figure:
    """With contours of rupture time, and arrows if the rake is not the segments' own."""
    return fault_map(
        source.fault, source.slip, "Slip (m)", limits=(0, largest), source=source, dots=dots
    )


def _marks(
    axes: Axes,
    fault: Fault,
    starts: dict[int, float],
    source: SlipModel | None,
    dots: Floats | None,
) -> None:
    """`starts` are the panel's segments, and the km at which each begins."""
    if source and source.history.timed:
        _contours(axes, source, starts)
    for i, start in starts.items():
        if source and not np.allclose(source.rake, fault.rake):
            _arrows(axes, source, i, start)
        if dots is not None:
            _, along, down = dots[dots[:, 0] == i].T
            axes.plot(
                along + start, down, "o", color=INK, mec="white", mew=0.3, ms=3, rasterized=True
            )
        if i == fault.start.segment:
            offset = (fault.start.position - (plane := fault.cells.planes[i]).corner) / 1e3
            axes.plot(start + offset @ plane.along, offset @ plane.down, **STAR)


def fault_map(
    fault: Fault,
    values: Floats,
    label: str,
    colours: str = "YlOrRd",
    limits: tuple[float, float] | None = None,
    *,
    source: SlipModel | None = None,
    tallest: float = 4.0,
    dots: Floats | None = None,
) -> Figure:
    """NaN is left blank. `tallest` is the most that a segment may take, in inches."""
    left, gap, (low, high) = 0.6, 0.4, limits or (0, np.nanmax(values))
    panels, grids = _panels(fault), fault.grids(values)
    lengths = [sum(fault.segments[i].length for i in panel) for panel in panels]
    widths = [fault.segments[panel[0]].width for panel in panels]
    scale, rows = _rows(lengths, max(widths), WIDTH - left - 1.0, gap, tallest)
    upright = max(scale, 0.9 / max(widths))  # a very long fault is stretched down dip
    heights = [upright * max(widths[k] for k in row) + 0.85 for row in rows]
    height = max(sum(heights), 1.7)
    figure, norm = Figure((WIDTH, height)), Normalize(low, high if high > low else low + 1)
    top, right = height - 0.3, 0.0
    for row, row_height in zip(rows, heights, strict=True):
        x = left
        for k in row:
            w, h, panel = lengths[k] * scale, widths[k] * upright, panels[k]
            axes = figure.add_axes((x / WIDTH, (top - h) / height, w / WIDTH, h / height))
            edges = np.cumsum([0, *(fault.segments[i].length / 1e3 for i in panel)])
            for i, (start, end) in zip(panel, pairwise(edges), strict=True):
                extent = (start, end, widths[k] / 1e3, 0)
                image = axes.imshow(
                    grids[i], colours, norm, extent=extent, interpolation="none", aspect="auto"
                )
            axes.set(xlim=(0, edges[-1]), ylim=(widths[k] / 1e3, 0))
            _marks(axes, fault, dict(zip(panel, edges, strict=False)), source, dots)
            axes.spines[:].set_visible(True)
            name = f"{panel[0] + 1}" + f" to {panel[-1] + 1}" * (len(panel) > 1)
            title = (
                f"Segments {name}"
                if len(panel) > 1
                else f"Segment {name}, strike {fault.segments[panel[0]].strike:.0f}°"
            )
            axes.set(
                title=title if w > 1.5 else name, xlabel="Along strike (km)" if w > 1 else "km"
            )
            axes.set_ylabel("Down dip (km)" if x == left else "")
            x += w + gap
        top, right = top - row_height, max(right, x - gap)
    bar = ((right + 0.2) / WIDTH, 0.55 / height, 0.015, 1 - 0.85 / height)
    figure.colorbar(image, figure.add_axes(bar), label=label)
    return figure
