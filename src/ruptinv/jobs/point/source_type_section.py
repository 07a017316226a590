"""The source type on the page of a point source: the lune, and the shares' intervals."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats
from ruptcore.mechanism import scalar_moment
from ruptinv.jobs.point.page_figures import fit_label
from ruptinv.methods.point import lune
from ruptinv.methods.point.result import PointInversion
from ruptinv.methods.point.source import PointSource
from ruptinv.methods.point.source_types import PARTS, SourceTypes, interpolated
from ruptinv.report.page import Headline, Picture, Section, Table
from ruptinv.report.style import ACCENT, FAINT, INK, SHADE, STAR, WIDTH, wide_panel

_LABELS = ("Isotropic", "Double couple", "CLVD")
_ISOTROPIC = PARTS.index("isotropic")
_CLVD = PARTS.index("clvd")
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
    """Project degrees on the lune to the page by Hammer's projection, which keeps areas."""
    gamma, delta = np.broadcast_arrays(np.radians(longitude), np.radians(latitude))
    scale = np.sqrt(2 / (1 + np.cos(delta) * np.cos(gamma / 2)))
    return 2 * scale * np.cos(delta) * np.sin(gamma / 2), scale * np.sin(delta)


def _as_fit(misfit: float) -> float:
    """Turn a misfit into the measure of fit that the figures show, in per cent."""
    return 100 * (1 - misfit)


def _draw_landmarks(axes: Axes) -> None:
    """Mark and name the pure source types on the lune."""
    for name, (eigenvalues, offset) in _LANDMARKS.items():
        x, y = _hammer(*lune.position([*eigenvalues, 0, 0, 0]))
        axes.plot(x, y, "o", color=INK, markeredgecolor="white", markersize=5, clip_on=False)
        text = axes.annotate(
            name,
            xy=(float(x), float(y)),
            xytext=offset,
            textcoords="offset points",
            ha="center",
            va="center",
            annotation_clip=False,
        )
        if name == "DC":  # The only name that lies over the colours.
            text.set_bbox({"color": "white", "alpha": 0.8, "pad": 0.5})


def _draw_lune(axes: Axes, result: PointInversion, types: SourceTypes) -> None:
    """Colour the lune by the best fit at each source type, and outline the allowed types."""
    longitudes, latitudes, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    x, y = _hammer(longitudes[::2], latitudes[::2, None])
    fit = 100 * (1 - misfit[::2, ::2])
    least_allowed = _as_fit(types.limit)
    best = _as_fit(result.scan.misfit.min())
    span = max(20, 3 * (best - least_allowed))  # of the colours, in percentage points
    lowest = max(best - span, 0)
    levels = np.linspace(lowest, max(best, lowest + 1), 21)
    filled = axes.contourf(x, y, np.minimum(fit, best), levels=levels, cmap="Blues", extend="min")
    if fit.min() < least_allowed < fit.max():
        axes.contour(x, y, fit, levels=[least_allowed], colors=ACCENT, linewidths=1.8)
    for edge in (0, -1):
        axes.plot(x[:, edge], y[:, edge], color=INK, linewidth=0.8)
    _draw_landmarks(axes)
    axes.plot(*_hammer(*lune.position(result.source.tensor)), **STAR)
    axes.set_aspect("equal")
    axes.set_axis_off()
    ticks = np.arange(5 * np.ceil(lowest / 5), levels[-1], 5)
    bar = axes.figure.add_axes((0.37, 0.2, 0.015, 0.6))
    axes.figure.colorbar(filled, cax=bar, label=fit_label(result), ticks=ticks)


def _draw_profile(
    axes: Axes, result: PointInversion, types: SourceTypes, shares: Floats, fit: Floats, part: int
) -> None:
    """Draw the fit against the share of one of `PARTS`, with the limit and the interval."""
    least_allowed = _as_fit(types.limit)
    best = _as_fit(result.scan.misfit.min())
    interval = 100 * np.array(types.share_intervals[PARTS[part]])
    axes.plot(100 * shares, fit, color=INK)
    axes.axhline(least_allowed, color=ACCENT, linewidth=1)
    axes.axvspan(*interval, **SHADE)
    axes.plot(100 * result.source.decomposition[part], best, **STAR)
    room = max(best - least_allowed, 0.5)
    axes.set(xlim=(-100, 100), ylim=(best - 6 * room, best + room), ylabel=fit_label(result))
    axes.set_xlabel(f"{_LABELS[part]} share (%)")


def _draw_isotropic_profile(axes: Axes, result: PointInversion, types: SourceTypes) -> None:
    """Draw the best fit at each isotropic share, over all meridians of the lune."""
    longitudes, latitudes, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    isotropic = lune.shares(lune.eigenvalues_at(longitudes, latitudes[:, None]))[..., _ISOTROPIC]
    shares = np.linspace(-1, 1, 201)
    by_meridian = [
        np.interp(shares, meridian_shares, meridian_misfit)
        for meridian_shares, meridian_misfit in zip(isotropic.T, misfit.T, strict=True)
    ]
    fit = 100 * (1 - np.min(by_meridian, axis=0))
    _draw_profile(axes, result, types, shares, fit, part=_ISOTROPIC)


def _draw_moments(axes: Axes, result: PointInversion, types: SourceTypes) -> None:
    """Draw the moments of the allowed tensors against their isotropic shares."""
    axes.set(xlim=(-100, 100), xlabel="Isotropic share (%)", ylabel="Moment (N m)")
    allowed = types.tensors[types.misfit <= types.limit]
    shares = lune.shares(lune.eigenvalues_of(allowed))[:, _ISOTROPIC]
    axes.plot(100 * shares, scalar_moment(allowed), ".", color=FAINT, markersize=4)
    axes.axhspan(*(result.uncertainty or types).moment_interval, **SHADE)
    axes.plot(100 * result.source.decomposition[_ISOTROPIC], result.source.moment, **STAR)
    axes.yaxis.set_major_formatter("{x:.3g}")


def _full_figure(result: PointInversion, types: SourceTypes) -> Figure:
    """Draw the source types of a full tensor."""
    figure = Figure((WIDTH, 5.6))
    _draw_lune(figure.add_axes((0.03, 0.05, 0.3, 0.9)), result, types)
    _draw_isotropic_profile(figure.add_axes((0.55, 0.58, 0.43, 0.39)), result, types)
    _draw_moments(figure.add_axes((0.55, 0.09, 0.43, 0.39)), result, types)
    return figure


def _deviatoric_figure(result: PointInversion, types: SourceTypes) -> Figure:
    """Draw the source types of a deviatoric tensor, which lie on the lune's equator."""
    figure, axes = wide_panel()
    longitudes, _, misfit = interpolated(types.longitudes, types.latitudes, types.misfit)
    shares = lune.shares(lune.eigenvalues_at(longitudes, 0))[:, _CLVD]
    _draw_profile(axes, result, types, shares, fit=100 * (1 - misfit[0]), part=_CLVD)
    return figure


def _share_rows(source: PointSource, types: SourceTypes) -> list[list[str]]:
    """Write the name, the best share and the interval of each part that was solved for."""
    rows = []
    for label, part, share in zip(_LABELS, PARTS, source.decomposition, strict=True):
        low, high = types.share_intervals[part]
        interval = f"{round(100 * low)} to {round(100 * high)} %"
        rows.append([label, f"{round(100 * share)} %", interval])
    if len(types.latitudes) == 1:
        del rows[_ISOTROPIC]
    return rows


def source_type_headlines(source: PointSource, types: SourceTypes) -> Iterator[Headline]:
    """Give the source type and its shares. If it is not resolved, the intervals come first."""
    rows = _share_rows(source, types)
    if types.resolved:
        yield Headline("Source type", "Resolved", f"mostly {' and '.join(types.allowed)}")
        for label, best, interval in rows:
            yield Headline(label, best, f"90 %: {interval}")
    else:
        yield Headline("Source type", "Not resolved", " or ".join(types.allowed))
        for label, best, interval in rows:
            yield Headline(label, interval, f"90 % interval; best fit {best}")


def source_type_section(result: PointInversion, types: SourceTypes) -> Section:
    """Show the fit over source types, the rule that allows some, and the table of shares."""
    if result.search.kind == "deviatoric":
        picture = Picture(
            _deviatoric_figure(result, types),
            "The best fit at each CLVD share, over orientation, size, shifts and depth. Shares "
            "above the line are allowed. The isotropic part is taken to be zero.",
        )
    else:
        picture = Picture(
            _full_figure(result, types),
            "Left: the best fit at each source type, over orientation, size, shifts and depth, on "
            "the lune of Tape and Tape (2012). The orange line bounds the allowed types, and the "
            "star is the best. Right: the best fit at each isotropic share, and the moments of the "
            "allowed types. Intervals are shaded.",
        )
    rise = 100 * (types.limit - result.scan.misfit.min())
    return Section(
        "Source type",
        f"A tensor is allowed if it fits within {rise:.2g} percentage points of the best. That is "
        f"an F test at 90 % with {types.degrees_of_freedom:.0f} degrees of freedom, which are "
        "counted by traces, since errors of the velocity model distort whole wave trains.",
        pictures=[picture],
        tables=[Table(["Part", "Best fit", "90 % interval"], _share_rows(result.source, types))],
    )
