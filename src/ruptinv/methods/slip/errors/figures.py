"""For each draw of the slip, the figures that are published of an earthquake."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import slices
from ruptinv.methods.slip.errors.bootstrap import Uncertainty
from ruptinv.source.averaged_traction import averaging_length
from ruptinv.source.kinematic_moments import second_moments
from ruptinv.source.slip_model import SlipModel, slip_duration, unit_moment, window_moments

_OF_ITS_OWN_SLIP = 0.5  # A subfault counts as resolved if its error is under this share of that,
_OF_THE_PEAK = 0.15  # or under this share of the peak.


def centroids(moments: Floats, centres: Floats) -> dict[str, Floats]:
    """From the moments (draw, subfault) at centres (draw or 1, subfault, 3), in m."""
    shares = moments / np.maximum(moments.sum(axis=1, keepdims=True), 1e-300)
    north, east, depth = np.sum(shares[..., None] * centres, axis=1).T
    return {"centroid_north": north, "centroid_east": east, "centroid_depth": depth}


def durations(
    source: SlipModel, moments: Floats, arrivals: Floats, kept: Floats | float = 1.0
) -> Floats:
    """Twice the standard deviation in s of the time of slip, as `second_moments` has it.

    `moments` are (draw, subfault, window), and `arrivals` (draw or 1, subfault). What the pulse
    and the front's passage within a subfault add is taken from the source. The band cannot
    tell a pulse from any shorter one, so a draw may keep only a share of its variance: `kept`.
    """

    def variances(weights: Floats, starts: Floats) -> Floats:
        times = starts[..., None] + source.rupture.lags
        shares = weights / np.maximum(weights.sum(axis=(1, 2), keepdims=True), 1e-300)
        mean = np.sum(shares * times, axis=(1, 2), keepdims=True)
        return np.sum(shares * (times - mean) ** 2, axis=(1, 2))

    own = variances(window_moments(source)[None], source.rupture_time[None])
    within = (second_moments(source).duration / 2) ** 2 - own
    within = within - (1 - kept) * slip_duration(source) ** 2 / 24
    return 2 * np.sqrt(np.maximum(variances(moments, arrivals) + within, 0))


def relative_stress_drops(source: SlipModel, slips: Floats) -> Floats:
    """The mean stress drop of each of the slips (draw, subfault), over that of the source.

    Computing each in full would take longer than the inversion. But the stress drop is in
    proportion to the slip less its average under the kernel h / (2 pi (r^2 + h^2)^1.5), for a small
    height h. The ground is a mirror.
    """
    cells = source.fault.cells
    height = max(
        np.maximum(cells.lengths, cells.widths).mean(), averaging_length(cells, source.slip)
    )
    every = np.vstack([source.slip, slips])
    averages = np.empty_like(every)
    for part in slices(len(cells), 512):
        squares = [
            cdist(cells.centre * [1, 1, side], cells.centre[part], "sqeuclidean")
            for side in (1, -1)
        ]
        kernel = sum(height / (2 * np.pi) * (square + height**2) ** -1.5 for square in squares)
        averages[:, part] = (every * cells.area) @ kernel
    energies = (every * (every - averages)) @ unit_moment(source.fault, source.model)
    drops = energies / np.maximum(every @ cells.area, 1e-300)
    return drops[1:] / drops[0] if drops[0] > 0 else np.full(len(slips), np.nan)


def with_figures(errors: Uncertainty, source: SlipModel) -> Uncertainty:
    """Add the draws of every figure that the stage has not drawn itself, and what is resolved."""
    if "moment" in errors.draws or not source.slip.any():
        return errors
    moments = errors.slips * unit_moment(source.fault, source.model)
    draws = {"moment": errors.moments, "peak_slip": errors.slips.max(axis=1)}
    draws |= centroids(moments, source.fault.cells.centre[None])
    if source.history.timed and "duration" not in errors.draws:
        own = window_moments(source)
        totals = own.sum(axis=1, keepdims=True)
        # Where the source does not slip, a draw's slip is shared as the whole source's is.
        shares = np.where(totals > 0, own, source.window_moment) / np.where(
            totals > 0, totals, source.moment
        )
        draws["duration"] = durations(
            source, moments[..., None] * shares, source.rupture_time[None]
        )
    draws["stress_drop_factor"] = relative_stress_drops(source, errors.slips)
    resolved = errors.resolved
    if resolved is None:
        resolved = errors.slip_std <= np.maximum(
            _OF_ITS_OWN_SLIP * source.slip, _OF_THE_PEAK * source.slip.max()
        )
    return replace(errors, draws=draws | dict(errors.draws), resolved=resolved)
