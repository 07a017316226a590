"""Panels of values over one fault plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ruptcore.internal.checks import Floats
from ruptinv.report.style import INK, WIDTH
from ruptinv.source.fault import Segment


def plane_maps(
    segment: Segment,
    panels: Sequence[tuple[str, Floats, Floats | None]],
    limits: tuple[float, float] | None = None,
) -> Figure:
    """Each has a title, values as (down dip, along strike), and perhaps times to contour."""
    length, width = segment.length / 1e3, segment.width / 1e3
    columns = 1 if length > 3.5 * width else 2
    rows, side = -(-len(panels) // columns), WIDTH / columns - 1.5
    height = float(np.clip(side * width / length, 0.8, 3))
    figure = Figure((WIDTH, rows * (height + 0.65) + 0.25))
    across, tall = figure.get_size_inches()
    for i, (title, values, times) in enumerate(panels):
        left, bottom = (
            0.7 + WIDTH / columns * (i % columns),
            tall - (i // columns + 1) * (height + 0.65) + 0.3,
        )
        axes = figure.add_axes((left / across, bottom / tall, side / across, height / tall))
        bar = figure.add_axes(((left + side + 0.08) / across, bottom / tall, 0.012, height / tall))
        known = values[np.isfinite(values)]
        low, high = limits or (min(known.min(initial=0), 0), np.quantile([0, *known], 0.995) + 1e-9)
        high = max(high, -low)
        image = axes.imshow(
            values, "RdBu_r" if low < 0 else "YlOrRd", vmin=-high * (low < 0), vmax=high,
            aspect="auto", extent=(-length / 2, length / 2, width, 0), interpolation="nearest",
        )  # fmt: skip
        figure.colorbar(image, cax=bar)
        if times is not None and np.isfinite(times).sum() > 3:
            down, along = ((np.arange(n) + 0.5) / n for n in times.shape)
            lines = axes.contour(
                (along - 0.5) * length, down * width, times, 9, colors=INK, linewidths=0.5
            )
            axes.clabel(lines, fmt="%g", fontsize=7)
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_ylabel("Down (km)" * (i % columns == 0))
        axes.set_xlabel("Along strike (km)" * (i >= len(panels) - columns))
    return figure
