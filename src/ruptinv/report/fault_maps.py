"""Values on the fault: every segment to one scale, seen from the hanging wall."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore._checks import Floats
from ruptinv.fault.geometry import Fault
from ruptinv.finite.source import SlipModel
from ruptinv.report.labels import thin_out
from ruptinv.report.style import INK, STAR, WIDTH


def _rupture_times(source: SlipModel, segment: int) -> tuple[Floats, Floats, Floats]:
    """Distances in km along strike and down dip, and the arrival of the front on that grid."""
    plane = source.fault._planes[segment]
    along, down = np.linspace(0, plane.length, 61), np.linspace(0, plane.width, 41)
    time = source._front.on_segment(segment, plane.at(along, down[:, None]).reshape(-1, 3))
    shift = source.fault.grids(source._time_shift)[segment]
    for axis, size in enumerate((len(down), len(along))):
        n = shift.shape[axis]
        places = np.linspace(-0.5, n - 0.5, size)
        weights = np.array([np.interp(places, np.arange(n), unit) for unit in np.eye(n)])
        shift = np.moveaxis(np.tensordot(weights, shift, (0, axis)), 0, axis)
    return along / 1e3, down / 1e3, time.reshape(shift.shape) + shift


def _rows(fault: Fault, room: float, gap: float, tallest: float) -> tuple[float, list[list[int]]]:
    """Inches a metre, and the segments of each row: one row, unless that makes them too flat."""
    lengths, widest = [s.length for s in fault.segments], max(s.width for s in fault.segments)
    one_row = (room - gap * (len(lengths) - 1)) / sum(lengths)
    scale = min(max(one_row, 1.1 / widest), room / max(lengths), tallest / widest)
    rows: list[list[int]] = [[]]
    for i in range(len(lengths)):
        if sum(lengths[j] * scale + gap for j in rows[-1]) + lengths[i] * scale > room + 1e-6:
            rows.append([])
        rows[-1].append(i)
    return scale, rows


def _contours(axes: Axes, source: SlipModel, segment: int) -> None:
    latest = source.rupture_time[source.slip > 0].max(initial=0)
    levels = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0, latest or 1))
    along, down, time = _rupture_times(source, segment)
    inside = levels[(levels > time.min()) & (levels < time.max())]
    if len(inside):
        lines = axes.contour(along, down, time, inside, colors=INK, linewidths=0.6)
        thin_out(axes.clabel(lines, fmt="%g", fontsize=7))


def _arrows(axes: Axes, source: SlipModel, segment: int) -> None:
    """The motion of the hanging wall. The longest is about a subfault."""
    shape, plane = source.fault.segments[segment].shape, source.fault._planes[segment]
    cell = np.divide((plane.width, plane.length), shape) / 1e3
    down, along = (np.indices(shape) + 0.5) * cell[:, None, None]
    vectors = source.slip / source.slip.max() * np.exp(1j * np.radians(source.rake))
    vectors = 0.9 * cell.min() * source.fault.grids(vectors)[segment]
    axes.quiver(
        *(along, down, vectors.real, -vectors.imag),
        angles="xy", scale_units="xy", scale=1, pivot="middle", color="#1d4ed8",
        units="inches", width=0.014, minlength=0,
    )  # fmt: skip


def slip(source: SlipModel, largest: float) -> Figure:
    """With contours of rupture time, and arrows if the rake is not the segments' own."""
    return fault_map(source.fault, source.slip, "Slip (m)", limits=(0, largest), source=source)


def fault_map(
    fault: Fault,
    values: Floats,
    label: str,
    colours: str = "YlOrRd",
    limits: tuple[float, float] | None = None,
    *,
    source: SlipModel | None = None,
    tallest: float = 4.0,
) -> Figure:
    """NaN is left blank. `tallest` is the most that a segment may take, in inches."""
    left, gap, (low, high) = 0.6, 0.4, limits or (0, np.nanmax(values))
    scale, rows = _rows(fault, WIDTH - left - 1.0, gap, tallest)
    heights = [scale * max(fault.segments[i].width for i in row) + 0.85 for row in rows]
    height = max(sum(heights), 1.7)
    figure, norm = Figure((WIDTH, height)), Normalize(low, high if high > low else low + 1)
    top, right = height - 0.3, 0.0
    for row, row_height in zip(rows, heights, strict=True):
        x = left
        for i in row:
            segment, plane = fault.segments[i], fault._planes[i]
            w, h = segment.length * scale, segment.width * scale
            axes = figure.add_axes((x / WIDTH, (top - h) / height, w / WIDTH, h / height))
            extent = (0, segment.length / 1e3, segment.width / 1e3, 0)
            image = axes.imshow(
                fault.grids(values)[i],
                colours,
                norm,
                extent=extent,
                interpolation="none",
                aspect="auto",
            )
            if source:
                _contours(axes, source, i)
            if source and not np.allclose(source.rake, fault.rake):
                _arrows(axes, source, i)
            if i == fault._first_segment:
                offset = (fault._origin - plane.corner) / 1e3
                axes.plot(offset @ plane.along, offset @ plane.down, **STAR)
            axes.spines[:].set_visible(True)
            title = f"Segment {i + 1}, strike {segment.strike:.0f}°" if w > 1.5 else f"{i + 1}"
            axes.set(title=title, xlabel="Along strike (km)" if w > 1 else "km")
            axes.set_ylabel("Down dip (km)" if x == left else "")
            x += w + gap
        top, right = top - row_height, max(right, x - gap)
    bar = ((right + 0.2) / WIDTH, 0.55 / height, 0.015, 1 - 0.85 / height)
    figure.colorbar(image, figure.add_axes(bar), label=label)
    return figure
