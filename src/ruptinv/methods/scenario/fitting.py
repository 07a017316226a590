"""The pseudo-dynamic relations, from dynamic runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages
from ruptinv.methods.scenario.dynamic import dynamic_rupture
from ruptinv.methods.scenario.history import DynamicRupture, filtered_peak_slip_rate, grid_of
from ruptinv.methods.scenario.pseudo_dynamic import (
    CUTOFF,
    MOST_SLOWNESS,
    Predictors,
    Relations,
    drawn,
    started_at,
)
from ruptinv.methods.scenario.recipe import Recipe, cell_centres, static_drop
from ruptinv.source.fault import Fault, Segment
from ruptinv.source.slip_model import changed

_FRONT = 0.1  # m/s, the slip rate that marks it: weak patches creep ahead of the front
_WELL_SLIPPED = 0.1  # of the mean slip
_NUCLEATION_SCALE = 2e3  # m, over which the stress drop is averaged to choose a hypocentre


def _front_slowness(run: DynamicRupture) -> Floats:
    """Return the map of the slope of the rupture time, in s/m.

    Jumps from node to node would pass for a slow front, so the times are smoothed first, over the
    nodes that broke.
    """
    grid = grid_of(run)
    deviation = grid.width / 15 / np.array(grid.cell)  # in cells
    broken = np.isfinite(run.rupture_time).astype(float)
    summed_times = scipy.ndimage.gaussian_filter(np.nan_to_num(run.rupture_time), deviation)
    broken_share = scipy.ndimage.gaussian_filter(broken, deviation)
    times = summed_times / np.maximum(broken_share, 1e-9)
    return np.hypot(*np.gradient(times, *grid.cell))


class Sample:
    """What one run did where it slipped well, beside the predictors of its final slip.

    Attributes
    ----------
    predictors : Predictors
        Maps of the whole fault.
    kept : ndarray of bool, shape (down, along)
        The nodes that broke and slipped well.
    slowness, peak_slip_rate, pulse_width, rise_time : ndarray, shape (kept node,)
        The shear speed over the rupture speed, and the others in SI units.
    """

    def __init__(self, run: DynamicRupture, threads: int | None = None) -> None:
        self.predictors = Predictors(run.fault, grid_of(run).model, run.slip, threads)
        self.kept = np.isfinite(run.rupture_time) & (self.predictors.relative_slip > _WELL_SLIPPED)
        slowness = self.predictors.vs * _front_slowness(run)
        self.slowness = slowness.clip(0.5, MOST_SLOWNESS)[self.kept]
        self.peak_slip_rate = filtered_peak_slip_rate(run, CUTOFF)[self.kept]
        self.pulse_width = run.pulse_width[self.kept]
        self.rise_time = run.rise_time[self.kept]

    def pairs(self, relations: Relations) -> dict[str, tuple[Floats, Floats]]:
        """Return what the relations predict and what the run did, by the key of a summary."""
        maps = self.predictors
        kept = self.kept
        return {
            "slowness": ((maps.vs / maps.rupture_speed(relations))[kept], self.slowness),
            "peak_slip_rate_m_s": (maps.peak_slip_rate(relations)[kept], self.peak_slip_rate),
            "pulse_width_s": (maps.pulse_width(relations)[kept], self.pulse_width),
            "rise_time_s": (maps.rise_time(relations)[kept], self.rise_time),
        }


def _line(x: Sequence[Floats], y: Sequence[Floats]) -> tuple[float, float]:
    """Return the intercept and slope of the least-squares line through the points of all runs."""
    slope, intercept = np.polyfit(np.concatenate(x), np.concatenate(y), 1)
    return float(intercept), float(slope)


def _fitted(samples: Sequence[Sample]) -> Relations:
    """Fit the rupture speed first, since the predictor of the peak slip rate depends on it."""
    relative_slips = [sample.predictors.relative_slip[sample.kept] for sample in samples]
    slowness, slowness_slope = _line(relative_slips, [sample.slowness for sample in samples])
    of_speed = Relations(slowness=slowness, slowness_slope=slowness_slope)

    crack_rates = []
    peak_rates = []
    rise_times = []
    betas = []
    for sample in samples:
        maps = sample.predictors
        of_crack = maps.crack_slip_rate(of_speed)
        crack_rates.append(of_crack[sample.kept] / of_crack.mean())
        peak_rates.append(sample.peak_slip_rate / of_crack.mean())
        rise_times.append(sample.rise_time / maps.crossing_time)
        betas.append(sample.pulse_width * sample.peak_slip_rate / maps.slip[sample.kept])
    peak, peak_slope = _line(crack_rates, peak_rates)
    rise, rise_slope = _line(relative_slips, rise_times)
    return replace(
        of_speed,
        peak=peak,
        peak_slope=peak_slope,
        pulse=float(np.median(np.concatenate(betas))),
        rise=rise,
        rise_slope=rise_slope,
    )


@dataclass(frozen=True)
class RelationFit:
    """Relations fitted to dynamic ruptures, and how well they predict a run that is left out.

    The quantities are "slowness", "peak_slip_rate_m_s", "pulse_width_s" and "rise_time_s".

    Attributes
    ----------
    relations : Relations
        Fitted to all the runs.
    scatter : dict of float
        By quantity, the rms error when each run is predicted from the others.
    correlations : dict of list of float
        By quantity, the correlation of each run with that prediction.
    """

    relations: Relations
    scatter: dict[str, float]
    correlations: dict[str, list[float]]


def fit_samples(samples: Sequence[Sample]) -> RelationFit:
    """Fit the relations to all the runs, and test them by leaving out each in turn."""
    if len(samples) < 2:
        raise InputError(f"a fit needs two complete runs, and there are {len(samples)}: make more")
    squared_errors: dict[str, list[float]] = {}
    correlations: dict[str, list[float]] = {}
    for sample in samples:
        of_others = _fitted([other for other in samples if other is not sample])
        for quantity, (predicted, dynamic) in sample.pairs(of_others).items():
            squared_errors.setdefault(quantity, []).append(np.mean((predicted - dynamic) ** 2))
            correlation = float(np.corrcoef(predicted, dynamic)[0, 1])
            correlations.setdefault(quantity, []).append(correlation)
    scatter = {name: float(np.sqrt(np.mean(errors))) for name, errors in squared_errors.items()}
    return RelationFit(_fitted(samples), scatter, correlations)


def fit_relations(runs: Sequence[DynamicRupture]) -> RelationFit:
    """Regress speed, peak slip rate, pulse width and rise time on what the final slip implies.

    Only nodes with over a tenth of the mean slip count. The lines are those of `Relations`, after
    Song (2007, section 5.3).

    Parameters
    ----------
    runs : sequence of DynamicRupture
        At least two complete ruptures.

    Returns
    -------
    RelationFit
        The relations, and how well they predict each run when it is left out.
    """
    return fit_samples([Sample(run) for run in runs])


def trial_duration(fault: Fault, model: LayeredModel, offset: float) -> float:
    """Return how long a trial runs, in s, if it starts `offset` metres from the middle."""
    segment = fault.segments[0]
    farthest = segment.length / 2 + abs(offset)
    shear_speed = model.vs[model.layer_index(fault.depth)].mean()
    return float((1.25 * farthest + 3 * segment.width) / shear_speed)


def _trial_start(segment: Segment, drop: Floats, seed: int) -> int:
    """Return the subfault of the highest smoothed stress drop, in the middle half of the width.

    Even seeds start in the middle third of the length, and odd ones in the first.
    """
    along, down = cell_centres(segment)
    smooth = scipy.ndimage.gaussian_filter(drop, _NUCLEATION_SCALE * len(down) / segment.width)
    centre = -1 / 3 if seed % 2 else 0
    in_third = np.abs(along / segment.length - centre) < 1 / 6
    at_mid_depth = np.abs(down / segment.width - 0.5) < 0.25
    return int(np.where(in_third & at_mid_depth, smooth, -np.inf).argmax())


def trial_runs(
    fault: Fault,
    model: LayeredModel,
    magnitude: float,
    variation: float,
    seeds: range,
    threads: int | None,
    progress: Stages,
) -> Iterator[tuple[int, DynamicRupture]]:
    """Yield each seed, and the dynamic rupture under the stress drop of its random slip."""
    segment = fault.segments[0]
    recipe = Recipe(edge_taper=0, barriers=0.5, nucleation_radius=segment.width / 4)
    along, down = cell_centres(segment)
    for seed in seeds:
        rough = drawn(fault, model, magnitude, seed, variation)
        # Stress grows without bound as rough slip is sampled more finely.
        slip = scipy.ndimage.gaussian_filter(fault.grids(rough.slip)[0], len(down) / 30)
        start = _trial_start(segment, static_drop(fault, model, slip, threads), seed)
        source = started_at(changed(rough, slip=slip.ravel()), start)

        def report(stage: str, fraction: float, seed: int = seed) -> None:
            progress(f"{stage} {seed}", fraction)

        run = dynamic_rupture(
            source.fault,
            model,
            recipe.friction(source, threads=threads),
            duration=trial_duration(fault, model, offset=along[start % len(along)]),
            threshold=_FRONT,
            threads=threads,
            progress=report,
        )
        yield seed, run
