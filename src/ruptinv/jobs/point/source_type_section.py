"""The source type on the page of a point source: the lune, and the shares' intervals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import scalar_moment
from ruptinv.methods.point import lune
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.source_types import PARTS, SourceTypes, interpolated
from ruptinv.report.html import Section
from ruptinv.report.style import ACCENT, FAINT, INK, STAR, WIDTH, plot

_LABELS = ("Isotropic", "Double couple", "CLVD")
# Eigenvalues, and where the name stands, in points. The cracks are in a Poisson solid.
_LANDMARKS = {
    "Explosion": ((1, 1, 1), (0, 11)),
    "Implosion": ((-1, -1, -1), (0, -11)),
    "+CLVD": ((2, -1, -1), (-22, 0)),
    "\N{MINUS SIGN}CLVD": ((1, 1, -2), (22, 0)),
    "Opening\ncrack": ((3, 1, 1), (-26, 4)),
    "Closing\ncrack": ((-1, -1, -3), (26, -4)),
    "DC": ((1, 0, -1), (-11, 0)),
}


def _hammer(longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
    """Hammer's projection, which keeps areas."""
    gamma, delta = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    scale = np.sqrt(2 / (1 + np.cos(delta) * np.cos(gamma / 2)))
    return 2 * scale * np.cos(delta) * np.sin(gamma / 2), scale * np.sin(delta)


def _measure(result: PointInversion) -> str:
    if result.search.misfit == "correlation":
        return "Correlation (%)"
    return "Variance reduction (%)"


def _draw_lune(axes: Axes, result: PointInversion, types: SourceTypes) -> None:
    longitudes, latitudes, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    x, y = _hammer(longitudes[::2], latitudes[::2, None])
    fit = 100 * (1 - misfit[::2, ::2])
    least_allowed = 100 * (1 - types.limit)
    best = 100 * (1 - result.scan.misfit.min())
    lowest = max(best - max(20, 3 * (best - least_allowed)), 0)
    levels = np.linspace(lowest, max(best, lowest + 1), 21)
    filled = axes.contourf(x, y, np.minimum(fit, best), levels, cmap="Blues", extend="min")
    if fit.min() < least_allowed < fit.max():
        axes.contour(x, y, fit, [least_allowed], colors=ACCENT, linewidths=1.8)
    for edge in (0, -1):
        axes.plot(x[:, edge], y[:, edge], color=INK, linewidth=0.8)
    for name, (eigenvalues, offset) in _LANDMARKS.items():
        place = _hammer(*lune.position([*eigenvalues, 0, 0, 0]))
        axes.plot(*place, "o", color=INK, markeredgecolor="white", markersize=5, clip_on=False)
        text = axes.annotate(
            name,
            (float(place[0]), float(place[1])),
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            annotation_clip=False,
        )
        if name == "DC":
            text.set_bbox({"color": "white", "alpha": 0.8, "pad": 0.5})
    axes.plot(*_hammer(*lune.position(result.source.tensor)), **STAR)
    axes.set_aspect("equal")
    axes.set_axis_off()
    ticks = np.arange(5 * np.ceil(lowest / 5), levels[-1], 5)
    bar = axes.figure.add_axes((0.37, 0.2, 0.015, 0.6))
    axes.figure.colorbar(filled, cax=bar, label=_measure(result), ticks=ticks)


def _draw_profile(
    axes: Axes, result: PointInversion, types: SourceTypes, shares: Floats, fit: Floats, part: int
) -> None:
    """The fit against one share, with the limit and the interval."""
    interval = 100 * np.array(types.share_intervals[PARTS[part]])
    axes.plot(100 * shares, fit, color=INK)
    axes.axhline(100 * (1 - types.limit), color=ACCENT, linewidth=1)
    axes.axvspan(*interval, color=ACCENT, alpha=0.1, linewidth=0)
    best = 100 * (1 - result.scan.misfit.min())
    axes.plot(100 * result.source.decomposition[part], best, **STAR)
    room = max(100 * types.limit - (100 - best), 0.5)
    axes.set(xlim=(-100, 100), ylim=(best - 6 * room, best + room), ylabel=_measure(result))
    axes.set_xlabel(f"{_LABELS[part]} share (%)")


def _full_figure(result: PointInversion, types: SourceTypes) -> Figure:
    figure = Figure((WIDTH, 5.6))
    _draw_lune(figure.add_axes((0.03, 0.05, 0.3, 0.9)), result, types)

    longitudes, latitudes, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    isotropic = lune.shares(lune.eigenvalues_at(longitudes, latitudes[:, None]))[..., 0]
    shares = np.linspace(-1, 1, 201)
    by_meridian = [np.interp(shares, *pair) for pair in zip(isotropic.T, misfit.T, strict=True)]
    fit = 100 * (1 - np.min(by_meridian, axis=0))
    _draw_profile(figure.add_axes((0.55, 0.58, 0.43, 0.39)), result, types, shares, fit, part=0)

    axes = figure.add_axes((0.55, 0.09, 0.43, 0.39), xlim=(-100, 100))
    axes.set(xlabel="Isotropic share (%)", ylabel="Moment (N m)")
    tensors = types.tensors[types.misfit <= types.limit]
    shares = lune.shares(lune.eigenvalues_of(tensors))[:, 0]
    axes.plot(100 * shares, scalar_moment(tensors), ".", color=FAINT, markersize=4)
    moments = (result.uncertainty or types).moment_interval
    axes.axhspan(*moments, color=ACCENT, alpha=0.1, linewidth=0)
    axes.plot(100 * result.source.decomposition[0], result.source.moment, **STAR)
    axes.yaxis.set_major_formatter("{x:.3g}")
    return figure


def _deviatoric_figure(result: PointInversion, types: SourceTypes) -> Figure:
    figure, axes = plot()
    longitudes, _, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    clvd = lune.shares(lune.eigenvalues_at(longitudes, 0))[:, 2]
    _draw_profile(axes, result, types, clvd, 100 * (1 - misfit[0]), part=2)
    return figure


def _share_rows(source: PointSource, types: SourceTypes) -> list[list[str]]:
    """Each part's name, its share in the best tensor, and its interval."""
    rows = []
    for label, part, share in zip(_LABELS, PARTS, source.decomposition, strict=True):
        low, high = types.share_intervals[part]
        rows.append(
            [label, f"{round(100 * share)} %", f"{round(100 * low)} to {round(100 * high)} %"]
        )
    return rows if len(types.latitudes) > 1 else rows[1:]


def source_type_headlines(source: PointSource, types: SourceTypes) -> list[tuple[str, str, str]]:
    """Names, values and notes. Of a type that is not resolved, the intervals are the values."""
    rows = _share_rows(source, types)
    if types.resolved:
        shares = [(label, best, f"90 %: {interval}") for label, best, interval in rows]
        return [("Source type", "Resolved", f"mostly {' and '.join(types.allowed)}"), *shares]
    shares = [
        (label, interval, f"90 % interval; best fit {best}") for label, best, interval in rows
    ]
    return [("Source type", "Not resolved", " or ".join(types.allowed)), *shares]


def source_type_section(result: PointInversion, types: SourceTypes) -> Section:
    """The fit over source types, the rule that allows some, and the table of shares."""
    rise = 100 * (types.limit - result.scan.misfit.min())
    section = Section(
        "Source type",
        f"A tensor is allowed if it fits within {rise:.2g} percentage points of the best. That is "
        f"an F test at 90 % with {types.degrees_of_freedom:.0f} degrees of freedom, which are "
        "counted by traces, since errors of the velocity model distort whole wave trains.",
        [["Part", "Best fit", "90 % interval"], *_share_rows(result.source, types)],
    )
    if result.search.kind == "deviatoric":
        return section.add(
            _deviatoric_figure(result, types),
            "The best fit at each CLVD share, over orientation, size, shifts and depth. Shares "
            "above the line are allowed. The isotropic part is taken to be zero.",
        )
    return section.add(
        _full_figure(result, types),
        "Left: the best fit at each source type, over orientation, size, shifts and depth, on the "
        "lune of Tape and Tape (2012). The orange line bounds the allowed types, and the star is "
        "the best. Right: the best fit at each isotropic share, and the moments of the allowed "
        "types. Intervals are shaded.",
    )
