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
MOST_SLOWNESS = 5  # the shear speed over the slowest front's
_FASTEST_FRONT = 0.95  # of the P speed
_TAIL_AT_80 = 0.37  # how far into the tail of two triangles 80 % of the slip is reached
_YOFFE_RISE = 0.47  # the rise time (10 to 80 %) of a Yoffe function, over its duration
_YOFFE_PULSE = 2.6  # the pulse width, over its smoothing time


@dataclass(frozen=True, kw_only=True)
class Relations:
    """Straight lines, with no units, that give the timing of slip from its amount.

    D is the slip over its mean, and W the fault's width. The defaults were fitted to seven dynamic
    ruptures of Mw 7.5, and `fit_relations` fits others.

    Parameters
    ----------
    slowness, slowness_slope : float
        The shear speed over the rupture speed is slowness + slowness_slope D.
    peak, peak_slope : float
        The peak slip rate is peak mean(E) + peak_slope E, where E is that of Song (2007, eq. 5.4).
    pulse : float
        The pulse width is pulse times the slip over the peak slip rate: beta of his eq. 5.5.
    rise, rise_slope : float
        The rise time (10 to 80 %) is (rise + rise_slope D) W over the shear speed.
    """

    slowness: float = 1.31
    slowness_slope: float = -0.18
    peak: float = 0.56
    peak_slope: float = 0.53
    pulse: float = 0.77
    rise: float = 1.25
    rise_slope: float = -0.3

    def __post_init__(self) -> None:
        for field in fields(self):
            finite(field.name, getattr(self, field.name))


class Predictors:
    """What a map of slip on one plane implies. Maps are (down dip, along strike).

    Attributes
    ----------
    slip, relative_slip : ndarray
        The slip in m, and that over its mean.
    vs : ndarray
        The shear speed in m/s.
    crossing_time : float
        The time in s that a shear wave takes to cross the fault's shorter side.
    """

    def __init__(
        self, fault: Fault, model: LayeredModel, slip: Floats, threads: int | None
    ) -> None:
        segment = fault.segments[0]
        layer = model.layer_index(fault.depth).reshape(slip.shape)
        self.slip = slip
        self.relative_slip = slip / slip.mean()
        self.vs = model.vs[layer]
        self._vp = model.vp[layer]
        self._width = min(segment.width, segment.length)
        self.crossing_time = self._width / self.vs.mean()

        # Waves at the cutoff do not see finer detail than this.
        finest = self.vs.mean() / (2 * np.pi * CUTOFF)
        finest_in_cells = finest / np.array([segment.width, segment.length]) * slip.shape
        drop = static_drop(fault, model, slip, threads)
        smooth_drop = scipy.ndimage.gaussian_filter(drop, finest_in_cells)
        rigidity = model.density[layer] * self.vs**2
        self._strain_drop = smooth_drop.clip(0) / rigidity

    def rupture_speed(self, relations: Relations) -> Floats:
        """Return the map of the front's speed in m/s."""
        slowness = relations.slowness + relations.slowness_slope * self.relative_slip
        return self.vs / slowness.clip(self.vs / (_FASTEST_FRONT * self._vp), MOST_SLOWNESS)

    def crack_slip_rate(self, relations: Relations) -> Floats:
        """Return the peak slip rate of a long crack under the cutoff, in m/s (Song, eq. 5.4).

        It is the root of 2 times the cutoff, the width and the rupture speed, times the stress drop
        over the rigidity.
        """
        return np.sqrt(2 * CUTOFF * self._width * self.rupture_speed(relations)) * self._strain_drop

    def peak_slip_rate(self, relations: Relations) -> Floats:
        """Return the map of the peak slip rate in m/s."""
        of_crack = self.crack_slip_rate(relations)
        mean = of_crack.mean()
        return np.maximum(relations.peak * mean + relations.peak_slope * of_crack, 0.02 * mean)

    def rise_time(self, relations: Relations) -> Floats:
        """Return the map of the time in s from 10 to 80 % of the slip."""
        crossings = relations.rise + relations.rise_slope * self.relative_slip
        return self.crossing_time * np.maximum(crossings, 0.05)

    def pulse_width(self, relations: Relations) -> Floats:
        """Return the map of the pulse width in s (Song, eq. 5.5), kept near the rise time."""
        rise = self.rise_time(relations)
        pulse = relations.pulse * self.slip / self.peak_slip_rate(relations)
        return pulse.clip(0.05 * rise, 1.5 * rise)


def two_triangles(peak: float, pulse: float, rise: float) -> Sampled:
    """Return a slip rate of unit area: a spike, and a tail that holds what is left.

    The spike has a height of `peak` in 1/s and a base of `pulse` seconds. `rise` is the time in s
    from 10 to 80 % of the slip.
    """
    pulse = min(pulse, 1.6 / peak)  # so that the spike holds at most 80 %
    end = pulse + max(rise - 0.7 * pulse, 0.2 * pulse) / _TAIL_AT_80
    knee = min((4 - 2 * peak * pulse) / (2 * end - pulse), peak)  # the rate where the tail starts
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
    """Give slip on one plane the front and slip rates that a dynamic rupture would have.

    The method is that of Song (2007, section 5.3).

    Parameters
    ----------
    source : SlipModel
        Slip on one segment, as `on_one_plane` makes it. Its own timing is not used.
    relations : Relations, optional
        How the timing follows from the slip; by default `Relations()`.
    slip_rate : str
        The shape of each subfault's slip rate: "two_triangles" or "yoffe".
    threads : int, optional
        By default one for each processor.

    Returns
    -------
    SlipModel
        The same slip, with a rupture speed and a slip rate for each subfault.
    """
    fault = source.fault
    relations = relations or Relations()
    if len(fault.segments) > 1 or not source.slip.any():
        raise InputError("this needs slip on one segment: use on_one_plane")
    predictors = Predictors(fault, source.model, fault.grids(source.slip)[0], threads)
    pulse_widths = predictors.pulse_width(relations).ravel()
    rise_times = predictors.rise_time(relations).ravel()
    speeds = predictors.rupture_speed(relations).ravel()

    times = zip(pulse_widths, rise_times, strict=True)
    slip_rates: list[SlipRate]
    if one_of("slip_rate", slip_rate, ("two_triangles", "yoffe")) == "yoffe":
        slip_rates = [Yoffe(rise / _YOFFE_RISE, pulse / _YOFFE_PULSE) for pulse, rise in times]
    else:
        slip_rates = [two_triangles(relations.pulse / pulse, pulse, rise) for pulse, rise in times]
    mean_speed = float(1 / np.mean(1 / speeds))
    rupture = Rupture(
        velocity=mean_speed,
        slip_rate=Triangle(float(rise_times.mean())),
        speed_factor=speeds / mean_speed,
    )
    return SlipModel(
        fault, source.model, rupture, source.slip, rake=source.rake, slip_rates=slip_rates
    )


def require_drawable(fault: Fault, variation: float) -> None:
    """Refuse a fault or a variation for which no random slip can be drawn."""
    if len(fault.segments) > 1 or min(fault.segments[0].shape) < 3:
        raise InputError("a scenario needs one segment, at least three subfaults each way")
    within("variation", variation, 0, 2, "times the mean slip")


def drawn(
    fault: Fault, model: LayeredModel, magnitude: float, seed: int, variation: float
) -> SlipModel:
    """Return random slip of exactly this magnitude, with no timing."""
    require_drawable(fault, variation)
    moment = moment_of(magnitude)
    random = np.random.default_rng(count("seed + 1", seed + 1))
    slip = random_slip(fault.segments[0], magnitude, variation, random).ravel()
    return SlipModel(fault, model, UNTIMED, slip * moment / (slip @ unit_moment(fault, model)))


def started_at(source: SlipModel, index: int) -> SlipModel:
    """Return the same slip, with the hypocentre on the subfault of this index."""
    fault = source.fault
    hypocenter = Hypocenter(
        latitude=float(fault.latitude[index]),
        longitude=float(fault.longitude[index]),
        depth=float(fault.depth[index]),
    )
    return SlipModel(Fault(fault.segments, hypocenter), source.model, UNTIMED, source.slip)


def _random_start(source: SlipModel, seed: int) -> int:
    """Draw a subfault from the lower two thirds, in proportion to the slip."""
    segment = source.fault.segments[0]
    _, down = cell_centres(segment)
    slip = source.fault.grids(source.slip)[0]
    odds = np.where(down > segment.width / 3, slip, 0).ravel() + 1e-9
    random = np.random.default_rng([seed, 1])
    return int(random.choice(len(odds), p=odds / odds.sum()))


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
    """Draw a random kinematic source of exactly this magnitude.

    The slip has a von Karman spectrum with the correlation lengths of Mai and Beroza (2002), and
    `pseudo_dynamic` gives it its timing.

    Parameters
    ----------
    fault : Fault
        One segment, with at least three subfaults each way. `rupture_size` gives a usual size.
    model : LayeredModel
        The medium.
    magnitude : float
        The moment magnitude, from 4 to 9.
    seed : int
        The same seed gives the same source.
    variation : float
        The slip's standard deviation over its mean, before clipping and tapering.
    random_hypocenter : bool
        Draw the hypocentre from the lower two thirds, in proportion to the slip.
    relations : Relations, optional
        How the timing follows from the slip; by default `Relations()`.
    slip_rate : str
        The shape of each subfault's slip rate: "two_triangles" or "yoffe".
    threads : int, optional
        By default one for each processor.

    Returns
    -------
    SlipModel
        The slip, with a rupture time and a slip rate for each subfault.

    Examples
    --------
    >>> import ruptinv as ri
    >>> from ruptcore import LayeredModel
    >>> model = LayeredModel(top=[0], vp=[6000], vs=[3500], density=[2700])
    >>> start = ri.Hypocenter(42.0, 13.0, depth=9e3)
    >>> segment = ri.Segment.through(
    ...     start, (10e3, 7e3), strike=140, dip=90, rake=180, length=24e3, width=12e3, subfault=2e3
    ... )
    >>> source = ri.scenario_source(ri.Fault([segment], start), model, magnitude=6.5, seed=1)
    >>> print(f"Mw {source.magnitude:.2f}, with {source.slip.mean():.2f} m of slip on average")
    Mw 6.50, with 0.74 m of slip on average
    """
    source = drawn(fault, model, magnitude, seed, variation)
    if random_hypocenter:
        source = started_at(source, _random_start(source, seed))
    return pseudo_dynamic(source, relations=relations, slip_rate=slip_rate, threads=threads)
