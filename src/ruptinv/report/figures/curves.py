"""Plain curves and bars, and the curves by which an inversion made its choices."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.report.figures.labels import plain_log_ticks, shortened
from ruptinv.report.style import ACCENT, FAINT, INK, SHADE, power_of_ten, wide_panel
from ruptinv.source.slip_model import SlipModel

_SCORE_LABELS = {"abic": "ABIC above its least", "surface": "Misfit to the offsets, rms (m)"}
_LABEL_SPACING = 0.03  # the least between the weights written on an L-curve, in widths of the curve
_MOST_BAR_NAMES = 60
_LETTERS_ACROSS = 90  # that fit side by side under a wide panel


def line(x: Floats, y: Floats, x_label: str, y_label: str) -> Figure:
    """Draw one curve through its points."""
    figure, axes = wide_panel()
    axes.plot(x, y, "o-", color=ACCENT, markersize=3)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure


def bars(values: Mapping[str, float], label: str) -> Figure:
    """Draw a bar for each name. Crowded names are turned upright, and then thinned out."""
    figure, axes = wide_panel()
    axes.bar(range(len(values)), list(values.values()), color=ACCENT, width=0.6)
    axes.axhline(0, color=INK, linewidth=0.8)
    names = [shortened(name) for name in values]
    rotation = 0
    if max(map(len, names)) * len(names) > _LETTERS_ACROSS:
        rotation = 90
        axes.set_position((0.08, 0.36, 0.84, 0.6))
    step = 1 + len(names) // _MOST_BAR_NAMES
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=rotation, size=8)
    axes.set_ylabel(label)
    return figure


def moment_rate(source: SlipModel, truth: SlipModel | None) -> Figure:
    """Draw the moment rate of the whole fault, and in a synthetic test the true one."""
    figure, axes = wide_panel()
    time, rate = source.moment_rate()
    unit, unit_name = power_of_ten(rate.max())
    axes.fill_between(time, rate / unit, color=ACCENT, alpha=0.15, linewidth=0)
    axes.plot(time, rate / unit, color=ACCENT, label="Recovered")
    if truth:
        time, rate = truth.moment_rate()
        axes.plot(time, rate / unit, color=INK, linewidth=1, label="True")
        axes.legend()
    axes.set(xlabel="Time after the origin (s)", ylabel=f"Moment rate ({unit_name} N m/s)")
    axes.set(xlim=(0, None), ylim=(0, None))
    return figure


def _ringed_curve(axes: Axes, x: Floats, y: Floats, best: int, label: str | None = None) -> None:
    """Draw a curve with a ring round the point that was chosen."""
    axes.plot(x, y, "o-", color=ACCENT, label=label)
    axes.plot(x[best], y[best], "o", color=ACCENT, markerfacecolor="none", markersize=13)
    axes.margins(y=0.15)


def _second_curve(axes: Axes, x: Floats, y: Floats, label: str) -> Axes:
    """Draw a curve on a scale of its own at the right, and return its axes."""
    axes.yaxis.label.set_color(ACCENT)
    right = axes.twinx()
    right.plot(x, y, "s--", color=FAINT, markersize=4)
    right.set_ylabel(label, color=FAINT)
    right.spines["right"].set_visible(True)
    return right


def _l_curve(curve: TradeOff, roughness: Floats, best: int) -> Figure:
    """Draw roughness against residual, and write the weights beside the points."""
    figure, axes = wide_panel()
    residual = 10 * np.sqrt(np.maximum(100 - curve.fitted, 1e-12))  # in per cent of the rms
    _ringed_curve(axes, residual, np.maximum(roughness, 1e-6 * roughness.max()), best)
    across = np.log(residual)
    has_room = np.diff(across, prepend=-np.inf) > _LABEL_SPACING * np.ptp(across)
    for i in np.flatnonzero(has_room):
        axes.annotate(
            f"{curve.smoothing[i]:.2g}",
            xy=(residual[i], roughness[i]),
            xytext=(7, 5),
            textcoords="offset points",
        )
    axes.set(xscale="log", yscale="log", xlabel="Residual (% of the records' rms)")
    axes.set_ylabel("Roughness (m)")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    if residual.max() < 10 * residual.min():  # There may be no decade to label.
        axes.xaxis.set_minor_formatter(lambda value, _: f"{value:g}")
    return figure


def trade_off(curve: TradeOff) -> Figure:
    """Draw the curve by which the weight of the smoothing was chosen."""
    best = int(np.argmax(curve.smoothing == curve.best))
    if curve.rule == "lcurve" and curve.roughness is not None:
        return _l_curve(curve, curve.roughness, best)
    figure, axes = wide_panel()
    _ringed_curve(axes, curve.smoothing, curve.score, best, label="Stations left out")
    if curve.rule == "auto":
        axes.plot(
            curve.smoothing, curve.fitted, "s--", color=FAINT, markersize=4, label="Stations fitted"
        )
        axes.set_ylabel("Variance reduction (%)")
        axes.legend()
    else:
        axes.set_ylabel(_SCORE_LABELS[curve.rule])
        _second_curve(axes, curve.smoothing, curve.fitted, "Variance reduction (%)")
    axes.set(xscale="log", xlabel="Smoothing")
    plain_log_ticks(axes.xaxis)
    return figure


def scan(
    tried: Floats,
    label: str,
    *,
    variance_reduction: Floats,
    moment: Floats,
    interval: Floats | None = None,
) -> Figure:
    """Draw variance reduction and moment against what was tried, with its interval shaded."""
    figure, axes = wide_panel()
    if interval is not None:
        axes.axvspan(*interval, **SHADE)
    _ringed_curve(axes, tried, variance_reduction, best=int(variance_reduction.argmax()))
    axes.set(xlabel=label, ylabel="Variance reduction (%)")
    unit, unit_name = power_of_ten(moment.max())
    right = _second_curve(axes, tried, moment / unit, f"Moment ({unit_name} N m)")
    right.set_ylim(0, 1.15 * moment.max() / unit)
    return figure


def residuals(in_sigmas: Floats) -> Figure:
    """Draw residuals in their order, over a band of two standard deviations either way."""
    figure, axes = wide_panel()
    axes.axhspan(-2, 2, color=FAINT, alpha=0.15, linewidth=0)
    axes.plot(np.arange(len(in_sigmas)) + 1, in_sigmas, "o", color=ACCENT, markersize=3)
    axes.set(xlabel="Measurement", ylabel="Residual (sigmas)")
    return figure
