"""Figures of the choices that an inversion made, and of how sure it is."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.report.labels import shortened
from ruptinv.report.style import ACCENT, FAINT, INK, plot, power_of_ten

_SCORES = {"abic": "ABIC above its least", "surface": "Misfit to the offsets, rms (m)"}


def _ringed(axes: Axes, x: Floats, y: Floats, best: int, label: str | None = None) -> None:
    axes.plot(x, y, "o-", color=ACCENT, label=label)
    axes.plot(x[best], y[best], "o", color=ACCENT, mfc="none", ms=13)
    axes.margins(y=0.15)


def _beside(axes: Axes, x: Floats, y: Floats, label: str) -> Axes:
    """A second curve, on a scale of its own at the right."""
    axes.yaxis.label.set_color(ACCENT)
    other = axes.twinx()
    other.plot(x, y, "s--", color=FAINT, markersize=4)
    other.set_ylabel(label, color=FAINT)
    other.spines["right"].set_visible(True)
    return other


def _l_curve(curve: TradeOff, roughness: Floats, best: int) -> Figure:
    figure, axes = plot()
    misfit = 10 * np.sqrt(np.maximum(100 - curve.fitted, 1e-12))
    _ringed(axes, misfit, np.maximum(roughness, 1e-6 * roughness.max()), best)
    apart = np.diff(np.log(misfit), prepend=-np.inf) > 0.03 * np.ptp(np.log(misfit))
    for weight, x, y in np.transpose([curve.smoothing, misfit, roughness])[apart]:
        axes.annotate(f"{weight:.2g}", (x, y), (7, 5), textcoords="offset points")
    axes.set(xscale="log", yscale="log", xlabel="Residual (% of the records' rms)")
    axes.set_ylabel("Roughness (m)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda x, _: f"{x:g}")
    axes.xaxis.set_minor_formatter(
        lambda x, _: f"{x:g}" if misfit.max() < 10 * misfit.min() else ""
    )
    axes.yaxis.set_minor_formatter(lambda x, _: "")
    return figure


def trade_off(curve: TradeOff) -> Figure:
    best = int(np.argmax(curve.smoothing == curve.best))
    if curve.rule == "lcurve" and curve.roughness is not None:
        return _l_curve(curve, curve.roughness, best)
    figure, axes = plot()
    _ringed(axes, curve.smoothing, curve.score, best, "Stations left out")
    if curve.rule == "auto":
        axes.plot(curve.smoothing, curve.fitted, "s--", color=FAINT, ms=4, label="Stations fitted")
        axes.set_ylabel("Variance reduction (%)")
        axes.legend()
    else:
        axes.set_ylabel(_SCORES[curve.rule])
        _beside(axes, curve.smoothing, curve.fitted, "Variance reduction (%)")
    axes.set(xscale="log", xlabel="Smoothing")
    axes.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: "")
    return figure


def scan(
    tried: Floats, label: str, fit: Floats, moment: Floats, likely: Floats | None = None
) -> Figure:
    """Variance reduction and moment against what was tried, with its `likely` range shaded."""
    figure, axes = plot()
    if likely is not None:
        axes.axvspan(*likely, color=ACCENT, alpha=0.1, linewidth=0)
    _ringed(axes, tried, fit, int(fit.argmax()))
    axes.set(xlabel=label, ylabel="Variance reduction (%)")
    unit, name = power_of_ten(moment.max())
    _beside(axes, tried, moment / unit, f"Moment ({name} N m)").set_ylim(
        0, 1.15 * moment.max() / unit
    )
    return figure


def moments(errors: Uncertainty, estimate: float) -> Figure:
    figure, axes = plot()
    unit, name = power_of_ten(estimate)
    axes.axvspan(*np.divide(errors.moment_interval, unit), color=ACCENT, alpha=0.1, linewidth=0)
    counts, edges = np.histogram(errors.moments / unit, 25)
    axes.stairs(counts, edges, fill=True, color=FAINT)
    axes.axvline(estimate / unit, color=ACCENT, linewidth=2)
    axes.set(xlabel=f"Moment ({name} N m)", ylabel="Replicates")
    return figure


def bars(values: Mapping[str, float], label: str) -> Figure:
    figure, axes = plot()
    axes.bar(range(len(values)), list(values.values()), color=ACCENT, width=0.6)
    axes.axhline(0, color=INK, linewidth=0.8)
    step = 1 + len(values) // 60
    names = [*map(shortened, values)]
    if turned := max(map(len, names)) * len(names) > 90:
        axes.set_position((0.08, 0.36, 0.84, 0.6))
    axes.set_xticks(range(0, len(values), step), names[::step], rotation=90 * turned, size=8)
    axes.set_ylabel(label)
    return figure


def line(x: Floats, y: Floats, x_label: str, y_label: str) -> Figure:
    figure, axes = plot()
    axes.plot(x, y, "o-", color=ACCENT, markersize=3)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure
