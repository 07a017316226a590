"""Kinematic sources that imitate dynamic ones (Song, 2007, 5.3)."""

from dataclasses import dataclass, fields

import numpy as np
import scipy

from ruptcore import InputError, LayeredModel, Sampled, SlipRate, Triangle, Yoffe
from ruptcore.internal.checks import Floats, count, finite, one_of, within
from ruptinv.methods.scenario.random_slip import moment_of, random_slip
from ruptinv.methods.scenario.recipe import cell_centres, static_drop
from ruptinv.source.fault import Fault, Hypocenter
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import UNTIMED, SlipModel, unit_moment

CUTOFF = 1.0  # Hz, under which the peak slip rate holds


@dataclass(frozen=True, kw_only=True)
class Relations:
    """Straight lines with no units. D is the slip over its mean, and W the fault's width.

    Attributes:
        slowness, slowness_slope: shear speed over rupture speed, against D.
        peak, peak_slope: the peak slip rate against Song's eq. 5.4, both over the latter's mean.
        pulse: beta of eq. 5.5.
        rise, rise_slope: the rise time (10 to 80 %) times the shear speed over W, against D.
    """

    slowness: float = 1.31
    slowness_slope: float = -0.18
    peak: float = 0.56
    peak_slope: float = 0.53
    pulse: float = 0.77
    rise: float = 1.25
    rise_slope: float = -0.3

    def __post_init__(self) -> None:
        for each in fields(self):
            finite(each.name, getattr(self, each.name))


class Predictors:
    """Maps of what slip on one plane implies, as (down dip, along strike)."""

    def __init__(
        self, fault: Fault, model: LayeredModel, slip: Floats, threads: int | None
    ) -> None:
        layer = model.layer_index(fault.depth).reshape(slip.shape)
        self.slip, self.relative, self.vs, self._vp = (
            slip,
            slip / slip.mean(),
            model.vs[layer],
            model.vp[layer],
        )
        segment = fault.segments[0]
        self._width = min(segment.width, segment.length)
        self.crossing = self._width / self.vs.mean()
        self.drop = static_drop(fault, model, slip, threads)
        # Waves at the cutoff do not see finer detail than this.
        reach = self.vs.mean() / (2 * np.pi * CUTOFF) / np.array([segment.width, segment.length])
        smooth = scipy.ndimage.gaussian_filter(self.drop, reach * slip.shape)
        self._strain = smooth.clip(0) / (model.density[layer] * self.vs**2)

    def speed(self, relations: Relations) -> Floats:
        slowness = relations.slowness + relations.slowness_slope * self.relative
        return self.vs / slowness.clip(self.vs / (0.95 * self._vp), 5)

    def day(self, relations: Relations) -> Floats:
        """Eq. 5.4."""
        return np.sqrt(2 * CUTOFF * self._width * self.speed(relations)) * self._strain

    def peak(self, relations: Relations) -> Floats:
        day = self.day(relations)
        return np.maximum(
            relations.peak * day.mean() + relations.peak_slope * day, 0.02 * day.mean()
        )

    def times(self, relations: Relations) -> tuple[Floats, Floats]:
        """The pulse width and the rise time."""
        rise = self.crossing * np.maximum(
            relations.rise + relations.rise_slope * self.relative, 0.05
        )
        pulse = relations.pulse * self.slip / self.peak(relations)
        return pulse.clip(0.05 * rise, 1.5 * rise), rise


def two_triangles(peak: float, pulse: float, rise: float) -> Sampled:
    """A spike of base `pulse` and height `peak` (per slip), and a tail that holds what is left."""
    pulse = min(pulse, 1.6 / peak)
    end = pulse + max(rise - 0.7 * pulse, 0.2 * pulse) / 0.37  # 80 % falls so far into the tail
    knee = min((4 - 2 * peak * pulse) / (2 * end - pulse), peak)
    dt = max(pulse / 8, end / 100)
    time = dt * np.arange(int(end / dt) + 2)
    rate = np.interp(time, [0, pulse / 2, pulse, end], [0, peak, knee, 0])
    return Sampled(rate / (dt * rate.sum()), dt)


def pseudo_dynamic(
    source: SlipModel,
    *,
    relations: Relations | None = None,
    slip_rate: str = "two_triangles",
    threads: int | None = None,
) -> SlipModel:
    """Give slip on one plane a front and slip rates: "two_triangles" or "yoffe"."""
    fault, relations = source.fault, relations or Relations()
    if len(fault.segments) > 1 or not source.slip.any():
        raise InputError("this needs slip on one segment: use on_one_plane")
    maps = Predictors(fault, source.model, fault.grids(source.slip)[0], threads)
    (pulse, rise), speed = (each.ravel() for each in maps.times(relations)), maps.speed(relations)
    rates: list[SlipRate]
    if one_of("slip_rate", slip_rate, ("two_triangles", "yoffe")) == "yoffe":
        rates = [Yoffe(r / 0.47, p / 2.6) for p, r in zip(pulse, rise, strict=True)]
    else:
        rates = [*map(two_triangles, relations.pulse / pulse, pulse, rise)]
    rupture = Rupture(
        velocity=(mean := float(1 / np.mean(1 / speed))),
        slip_rate=Triangle(float(rise.mean())),
        speed_factor=speed.ravel() / mean,
    )
    return SlipModel(fault, source.model, rupture, source.slip, rake=source.rake, slip_rates=rates)


def require_drawable(fault: Fault, variation: float) -> None:
    """Refuse a fault or a variation for which no random slip can be drawn."""
    if len(fault.segments) > 1 or min(fault.segments[0].shape) < 3:
        raise InputError("a scenario needs one segment, at least three subfaults each way")
    within("variation", variation, 0, 2, "times the mean slip")


def drawn(
    fault: Fault, model: LayeredModel, magnitude: float, seed: int, variation: float
) -> SlipModel:
    require_drawable(fault, variation)
    moment, random = moment_of(magnitude), np.random.default_rng(count("seed + 1", seed + 1))
    slip = random_slip(fault.segments[0], magnitude, variation, random).ravel()
    return SlipModel(fault, model, UNTIMED, slip * moment / (slip @ unit_moment(fault, model)))


def started_at(source: SlipModel, index: int) -> SlipModel:
    """The same slip, with the hypocentre on one of its subfaults."""
    old = source.fault
    start = Hypocenter(*(float(x[index]) for x in (old.latitude, old.longitude, old.depth)))
    return SlipModel(Fault(old.segments, start), source.model, UNTIMED, source.slip)


def scenario_source(
    fault: Fault,
    model: LayeredModel,
    magnitude: float,
    *,
    seed: int = 0,
    variation: float = 0.5,
    random_hypocenter: bool = False,
    relations: Relations | None = None,
    slip_rate: str = "two_triangles",
    threads: int | None = None,
) -> SlipModel:
    """A random source of exactly this magnitude, on a fault of one segment.

    Args:
        variation: the slip's standard deviation over its mean, before clipping and tapering.
        random_hypocenter: draw it from the lower two thirds, in proportion to the slip.
    """
    source = drawn(fault, model, magnitude, seed, variation)
    if random_hypocenter:
        segment = fault.segments[0]
        odds = (
            fault.grids(source.slip)[0] * (cell_centres(segment)[1] > segment.width / 3)
        ).ravel()
        random = np.random.default_rng([seed, 1])
        source = started_at(
            source, int(random.choice(len(odds), p=(odds + 1e-9) / np.sum(odds + 1e-9)))
        )
    return pseudo_dynamic(source, relations=relations, slip_rate=slip_rate, threads=threads)
