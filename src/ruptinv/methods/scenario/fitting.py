"""The pseudo-dynamic relations, from dynamic runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stages
from ruptinv.methods.scenario.dynamic import dynamic_rupture
from ruptinv.methods.scenario.history import DynamicRupture
from ruptinv.methods.scenario.pseudo_dynamic import CUTOFF, Predictors, Relations, drawn, started_at
from ruptinv.methods.scenario.recipe import Recipe, cell_centres, static_drop
from ruptinv.source.fault import Fault
from ruptinv.source.slip_model import changed

_FRONT = 0.1  # m/s: weak patches creep ahead of the front


class Sample:
    """One run's maps where it slipped well, beside the predictors of its final slip."""

    def __init__(self, run: DynamicRupture, threads: int | None = None) -> None:
        self.maps = Predictors(run.fault, run._grid.model, run.slip, threads)
        # Jumps from node to node would pass for a slow front, so the times are smoothed.
        broken, cell = np.isfinite(run.rupture_time), run._grid.cell
        times, cover = (
            scipy.ndimage.gaussian_filter(each, run._grid.width / 15 / np.array(cell))
            for each in (np.nan_to_num(run.rupture_time), 1.0 * broken)
        )
        slowness = np.hypot(*np.gradient(times / np.maximum(cover, 1e-9), *cell))
        self.kept = broken & (self.maps.relative > 0.1)
        self.slowness = (self.maps.vs * slowness).clip(0.5, 5)[self.kept]
        self.peak = run._filtered_peak(CUTOFF)[self.kept]
        self.pulse, self.rise = run.pulse_width[self.kept], run.rise_time[self.kept]

    def pairs(self, relations: Relations) -> dict[str, tuple[Floats, Floats]]:
        """Predicted and dynamic, by the name of a summary's key."""
        maps, (pulse, rise) = self.maps, self.maps.times(relations)
        return {
            "slowness": ((maps.vs / maps.speed(relations))[self.kept], self.slowness),
            "peak_slip_rate_m_s": (maps.peak(relations)[self.kept], self.peak),
            "pulse_width_s": (pulse[self.kept], self.pulse),
            "rise_time_s": (rise[self.kept], self.rise),
        }


def _line(pairs: Sequence[tuple[Floats, Floats]]) -> list[float]:
    x, y = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return np.polyfit(x, y, 1)[::-1].tolist()


def _fitted(samples: Sequence[Sample]) -> Relations:
    level, slope = _line([(s.maps.relative[s.kept], s.slowness) for s in samples])
    found = Relations(slowness=level, slowness_slope=slope)
    days = [(s, s.maps.day(found)) for s in samples]
    peak = _line([(day[s.kept] / day.mean(), s.peak / day.mean()) for s, day in days])
    rise = _line([(s.maps.relative[s.kept], s.rise / s.maps.crossing) for s in samples])
    beta = np.median(np.concatenate([s.pulse * s.peak / s.maps.slip[s.kept] for s in samples]))
    return replace(
        found, peak=peak[0], peak_slope=peak[1], pulse=float(beta), rise=rise[0], rise_slope=rise[1]
    )


@dataclass(frozen=True)
class RelationFit:
    """By quantity: the rms error, and each run's correlation. Both leave that run out."""

    relations: Relations
    scatter: dict[str, float]
    correlations: dict[str, list[float]]


def fit_samples(samples: Sequence[Sample]) -> RelationFit:
    if len(samples) < 2:
        raise InputError(f"a fit needs two complete runs, and there are {len(samples)}: make more")
    tests = [s.pairs(_fitted([o for o in samples if o is not s])) for s in samples]
    return RelationFit(
        _fitted(samples),
        {
            k: float(np.sqrt(np.mean([np.mean(np.subtract(*t[k]) ** 2) for t in tests])))
            for k in tests[0]
        },
        {k: [float(np.corrcoef(*t[k])[0, 1]) for t in tests] for k in tests[0]},
    )


def fit_relations(runs: Sequence[DynamicRupture]) -> RelationFit:
    """Regress speed, peak slip rate, pulse width and rise time on what the final slip implies."""
    return fit_samples([Sample(run) for run in runs])


def trial_duration(fault: Fault, model: LayeredModel, offset: float) -> float:
    """How long a trial runs, in s, if it starts `offset` metres along strike from the middle."""
    segment = fault.segments[0]
    farthest = segment.length / 2 + abs(offset)
    speed = model.vs[model.layer_index(fault.depth)].mean()
    return float((1.25 * farthest + 3 * segment.width) / speed)


def trial_runs(
    fault: Fault,
    model: LayeredModel,
    magnitude: float,
    variation: float,
    seeds: range,
    threads: int | None,
    progress: Stages,
) -> Iterator[tuple[int, DynamicRupture]]:
    """Even seeds start in the middle third and odd ones in the first, where the drop is highest."""
    segment = fault.segments[0]
    recipe = Recipe(edge_taper=0, barriers=0.5, nucleation_radius=segment.width / 4)
    along, down = cell_centres(segment)
    for seed in seeds:
        source = drawn(fault, model, magnitude, seed, variation)
        # Stress grows without bound as rough slip is sampled more finely.
        slip = scipy.ndimage.gaussian_filter(fault.grids(source.slip)[0], len(down) / 30)
        source, drop = changed(source, slip=slip.ravel()), static_drop(fault, model, slip, threads)
        smooth = scipy.ndimage.gaussian_filter(drop, 2e3 * len(down) / segment.width)
        allowed = np.abs(along / segment.length + seed % 2 / 3) < 1 / 6
        allowed = allowed & (np.abs(down / segment.width - 0.5) < 0.25)
        source = started_at(source, index := int(np.where(allowed, smooth, -np.inf).argmax()))
        duration = trial_duration(fault, model, along[index % len(along)])

        def report(stage: str, fraction: float, seed: int = seed) -> None:
            progress(f"{stage} {seed}", fraction)

        friction = recipe.friction(source, threads=threads)
        yield (
            seed,
            dynamic_rupture(
                source.fault,
                model,
                friction,
                duration,
                threshold=_FRONT,
                threads=threads,
                progress=report,
            ),
        )
