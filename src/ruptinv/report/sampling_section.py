"""Histograms of a posterior, and whether its chains agree."""

import math

import numpy as np
from matplotlib.figure import Figure

from ruptinv.methods.slip.sampling.sampler import Samples
from ruptinv.report.fault_maps import fault_map
from ruptinv.report.html import Section
from ruptinv.report.style import FAINT, WIDTH, power_of_ten

_MOST_PANELS = 18


def _histograms(samples: Samples) -> Figure:
    unit, name = power_of_ten(samples.source.moment)
    panels = {f"Moment ({name} N m)": samples.moments / unit}
    panels["Slip where its mean peaks (m)"] = samples.slips[..., samples.source.slip.argmax()]
    for i in range(len(samples.r_hat.get("velocity", ()))):
        panels[f"Speed of section {i + 1} (km/s)"] = samples.velocities[..., i] / 1e3
    rows = math.ceil(min(len(panels), _MOST_PANELS) / 3)
    figure = Figure((WIDTH, 2.3 * rows))
    for i, (label, draws) in zip(range(_MOST_PANELS), panels.items(), strict=False):
        axes = figure.add_axes((0.07 + i % 3 * 0.315, 1 - (i // 3 + 0.77) / rows, 0.26, 0.7 / rows))
        edges = np.histogram_bin_edges(draws, 24)
        axes.stairs(
            np.histogram(draws, edges)[0] / len(draws), edges, fill=True, color=FAINT, alpha=0.4
        )
        for chain in draws:
            axes.stairs(np.histogram(chain, edges)[0], edges, linewidth=0.8)
        axes.set(xlabel=label, ylabel="Draws a chain" * (i % 3 == 0))
        axes.locator_params(nbins=4)
        axes.ticklabel_format(useOffset=False)
    return figure


def posterior(samples: Samples) -> Section:
    method, r_hat, sizes = samples.method, samples.r_hat, samples.effective_size
    rows = [["Of", "Prior (km/s)", "Median", "90 %", "R-hat", "Effective size"]]
    for i in range(len(r_hat.get("velocity", ()))):
        low, middle, high = np.quantile(samples.velocities[..., i], [0.05, 0.5, 0.95]) / 1e3
        segments = np.flatnonzero(samples.sections == i) + 1
        span = (
            f"segments {segments[0]} to {segments[-1]}"
            if len(segments) > 1
            else f"segment {segments[0]}"
        )
        prior = f"{samples.prior_velocities[i] / 1e3:g} ± {method.velocity_std / 1e3:g}"
        judged = f"{r_hat['velocity'][i]:.3f}", f"{sizes['velocity'][i]:.0f}"
        rows.append(
            [f"Speed {i + 1}, {span}", prior, f"{middle:.3f}", f"{low:.3f} to {high:.3f}", *judged]
        )
    for key, name in (("moment", "Moment"), ("slip", "Slip, at worst")):
        rows.append([name, "", "", "", f"{r_hat[key].max():.3f}", f"{sizes[key].min():.0f}"])
    section = Section(
        "Posterior",
        f"{method.chains} chains of {method.draws} draws (seed {method.seed}), fitting the "
        f"{method.misfit}s. The slip above is their mean. Errors of the layers and of the fault's "
        "geometry count only as far as they look like noise, so the true errors are larger.",
        rows,
    )
    section.add(_histograms(samples), "Each chain (lines) and all (shaded). They should agree.")
    std = samples.uncertainty.slip_std
    return section.add(
        fault_map(samples.source.fault, std, "Standard deviation (m)", "Purples", tallest=2.4),
        "The error of the slip.",
    )
