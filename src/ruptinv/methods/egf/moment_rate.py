"""The moment rate from a near-source P wave and a computed Green's function (Cohee, 1995, 6.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

from ruptcore import InputError, LayeredModel, Triangle, double_couple
from ruptcore.internal.checks import Complexes, Floats, positive
from ruptcore.internal.parallel import thread_count
from ruptcore.mechanism import AS_MATRIX, fault_axes
from ruptinv.data.fit import variance_reduction
from ruptinv.data.processing import DERIVATIVES, Processing
from ruptinv.data.records import Record, Station, handled
from ruptinv.data.response import Response
from ruptinv.data.traces import StationPath
from ruptinv.data.waveforms import Waveforms, prepare
from ruptinv.greens.library import Library
from ruptinv.greens.point_waves import PointWaves
from ruptinv.methods.egf.durations import slowness_of, traced
from ruptinv.methods.egf.flaws import coded, flaw, is_clipped, why_unusable
from ruptinv.methods.egf.nucleation import Growth, crack_jerk, growth
from ruptinv.notices import Notice
from ruptinv.solvers.nnls import nnls
from ruptinv.source.fault import Hypocenter

FEWEST_KNOTS = 16
MOST_KNOTS = 1000
_SPARE = 4  # knots before the pick and after the end
_BEYOND = 7  # further knots, up to where the record that the band limit sees is faded out
_STILL_GOING = 0.1  # the share of its peak rate above which a rupture has not ended
MECHANISM_ERROR = 10.0  # degrees, as of a good catalogue's
_NODAL = 0.25  # a radiation coefficient that so large an error can double, or bring to zero
_LEAST_FIT = 90.0  # per cent; with so many knots, even a wrong Green's function fits most
_MOST_CHANGE = 0.3  # the share of the moment that positivity, or noise, may account for
_MOST_STRESS = 1e10  # Pa: more than any rock can bear
_USUAL_VELOCITY = 2800.0  # m/s, of a rupture
_USUAL_CYCLES = 25  # of the highest frequency, in the window
_LEAST_SMOOTHING = 1e-6  # squared; it holds the knots that the record hardly sees
DEFAULT_TOLERANCE = 1e-4  # of the Green's function


@dataclass(frozen=True, eq=False)
class RateFit:
    """One solution for the moment rate, and its fit.

    Attributes
    ----------
    growth : Growth
        The rate, its derivatives and the stress drop.
    moment : float
        Within the window, in N m.
    predicted : ndarray, shape (sample,)
        The synthetic, in the record's own unit.
    variance_reduction : float
        In per cent.
    """

    growth: Growth
    moment: float
    predicted: Floats
    variance_reduction: float


@dataclass(frozen=True, eq=False)
class MomentRate:
    """The moment rate from one record, with positivity and without.

    If the two differ much, the Green's function is wrong.

    Attributes
    ----------
    name : str
        Of the record.
    positive, free : RateFit
        The non-negative solution, and the one that may take either sign.
    time, observed : ndarray, shape (sample,)
        The trace, in s after the pick and in the record's own unit.
    view : float
        The factor of directivity that was taken out of the stress drop.
    warnings : tuple of str
        The flags and all lesser doubts, each led by the record's name.
    station : Station
        Where the record is from.
    radiation : float
        The P wave's radiation coefficient along the ray, from -1 to 1.
    turned_radiation : ndarray, shape (12,)
        The same with the mechanism turned by 10 degrees, about 12 axes.
    flags : dict of str to str
        Why the size of this result is not to be trusted, by a short code.
    outlasts : bool
        Whether the rupture goes on after the window, so that the moment is a lower bound.
    """

    name: str
    positive: RateFit
    free: RateFit
    time: Floats
    observed: Floats
    view: float
    warnings: tuple[str, ...]
    station: Station
    radiation: float
    turned_radiation: Floats
    flags: dict[str, str]
    outlasts: bool = False

    @property
    def rejected(self) -> str:
        """Why `combine_moment_rates` leaves it out; empty if the result is sound."""
        return "; ".join(self.flags.values())


@dataclass(frozen=True, eq=False)
class _Knots:
    """The `times` at which the rate is solved for, in s after the pick and `step` s apart."""

    times: Floats
    step: float

    @property
    def reported(self) -> slice:
        """All but the spare knots after the end, which keep the derivatives true up to there."""
        return slice(len(self.times) - _SPARE)

    @property
    def extended(self) -> Floats:
        """The times, and further ones that are too loosely held to be reported.

        A rupture that is still growing is largest at the trace's end, and the band limit looks
        ahead of that. Knots must be there to take it up.
        """
        return np.append(self.times, self.times[-1] + self.step * np.arange(1, _BEYOND + 1))

    def outlasted_by(self, rate: Floats) -> bool:
        """Return whether a rate at the extended knots is still high at the end of the window."""
        at_end = rate[self.reported.stop - 1 : len(self.times)]
        return bool(at_end.mean() > _STILL_GOING * rate[self.reported].max())


def _knots(duration: float, max_frequency: float, arrival: float) -> _Knots:
    """Place two knots to the shortest period. `arrival` is the P wave's travel time, in s."""
    step = 0.5 / positive("max_frequency", max_frequency)
    steps = np.ceil(positive("duration", duration) / step)
    times = step * np.arange(-_SPARE, steps + _SPARE + 1)
    if not FEWEST_KNOTS <= len(times) <= MOST_KNOTS or arrival + times[0] < 2 * step:
        raise InputError(
            f"{len(times)} knots, {step:g} s apart, do not suit this path: change the duration or "
            "the frequency"
        )
    return _Knots(times, step)


def _checked_quantity(record: Record, given: str | None) -> str:
    """Return what the record holds, unless it cannot be used."""
    if reason := flaw(record):
        raise InputError(f"trace {record.name}: {reason}")
    if record.axis is None:
        raise InputError(f"trace {record.name}: the sensor's direction is unknown: give it")
    quantity = record.quantity or given
    if not quantity:
        raise InputError(f"nothing says what {record.name} holds: give its quantity")
    return quantity


def _knot_spectra(
    waves: PointWaves, record: Record, tensor: Floats, knots: _Knots, response: Response | None
) -> Complexes:
    """Return the spectra of a unit rate at each of the extended knots, as the sensor gives them."""
    s = waves.sampling.s  # the Laplace variable
    spectrum = np.array(record.axis) @ waves.at(record.station, 0, tensor[None])[0]
    if response:
        spectrum = spectrum * response.at(s / (2j * np.pi))
    # Each knot is the peak of a triangle that starts at the one before.
    delays = np.exp(-np.outer(knots.extended - knots.step, s))
    return delays * spectrum * knots.step * waves.pulses([Triangle(2 * knots.step)])


def _smoothed_gram(kernel: Floats, smoothing: float) -> Floats:
    """Return G'G of a kernel (knot, sample), with a penalty on the rate's curvature."""
    gram = kernel @ kernel.T
    curvature = np.diff(np.eye(len(kernel)), 2, axis=0)
    weight = gram.diagonal().mean() * (smoothing**2 + _LEAST_SMOOTHING)
    return gram + weight * curvature.T @ curvature


def _view(normal: Floats, direction: Floats, speed_ratio: float) -> float:
    """Return the factor by which directivity raises a circular crack's jerk along a ray.

    It is 1 / (1 - (v / c)^2 sin^2)^2, with the ray's angle from the fault's `normal`, and the
    `speed_ratio` v / c of the rupture to the wave.
    """
    sine_squared = 1 - float(normal @ direction) ** 2
    return 1 / max(1 - sine_squared * speed_ratio**2, 0.01) ** 2


def _within(found: Growth, kept: slice) -> Growth:
    return Growth(**{name: values[kept] for name, values in vars(found).items()})


def _about(record: Record, doubt: str) -> Notice:
    """Lead a doubt with the record's name, and keep any code that it has."""
    code = doubt.code if isinstance(doubt, Notice) else "record"
    return Notice(code, f"{record.name}: {doubt}")


def _radiation(tensor: Floats, direction: Floats) -> tuple[float, Floats]:
    """Return the P wave's coefficient, and those of the mechanism turned about twelve axes."""
    matrix = tensor[AS_MATRIX]
    golden = (1 + np.sqrt(5)) / 2
    corners = [(0, one, other) for one in (-1, 1) for other in (-golden, golden)]
    axes = np.concatenate([np.roll(corners, shift, axis=1) for shift in range(3)])  # icosahedron
    turns = Rotation.from_rotvec(MECHANISM_ERROR * axes / np.hypot(1, golden), degrees=True)
    rays = turns.apply(direction)
    return float(direction @ matrix @ direction), np.sum(rays @ matrix * rays, axis=1)


def _noise(record: Record, processing: Processing) -> Floats | None:
    """Return a trace like the P wave's from before it, if the record has one."""
    start, end = processing.window
    earlier = replace(record, start=record.start + 1.25 * (end - start))
    if earlier.start > start:
        return None
    traces = prepare(Waveforms([earlier], processing), lambda _: StationPath(start)).traces
    return traces[0].values if traces else None


def _flags(radiation: float, positive: RateFit, free: RateFit, noise: float) -> dict[str, str]:
    """Return why a size is not to be trusted. `noise` is the moment that noise alone gives."""
    flags = {}
    if abs(radiation) < _NODAL:
        flags["nodal"] = (
            f"the ray is near a nodal plane (radiation {abs(radiation):.2f}, under {_NODAL:g}), so "
            "the size is unsure: take another station"
        )
    if positive.variance_reduction < _LEAST_FIT:
        flags["fit"] = (
            f"the fit is poor ({positive.variance_reduction:.1f} %, under {_LEAST_FIT:g} %): check "
            "the mechanism, the polarity, the pick and the highest frequency"
        )
    # Coda or a wrong sign asks for negative rates, which positivity avoids by adding moment.
    if abs(free.moment - positive.moment) >= _MOST_CHANGE * positive.moment:
        flags["positivity"] = (
            f"positivity changes the moment from {free.moment:.2g} to {positive.moment:.2g} N m: "
            "check the polarity, and end the window before the coda"
        )
    if noise > _MOST_CHANGE * positive.moment > 0:
        flags["noise"] = (
            f"the noise before the pick alone gives {noise:.2g} N m: check the pick, or shorten "
            "the window"
        )
    if positive.growth.jerk.max() > crack_jerk(_MOST_STRESS, _USUAL_VELOCITY):
        flags["unit"] = (
            "no earthquake grows so fast, so the record is not in SI units: give its response, or "
            "its scale"
        )
    return flags


def moment_rate(
    record: Record,
    hypocenter: Hypocenter,
    model: LayeredModel,
    mechanism: tuple[float, float, float],
    duration: float,
    *,
    pick: float | None = None,
    max_frequency: float | None = None,
    quantity: str | None = None,
    response: tuple[Sequence[complex], Sequence[complex], float] | None = None,
    smoothing: float = 0.0,
    velocity: float = 2800.0,
    reach: int = 1,
    libraries: Sequence[Library] = (),
    tolerance: float = DEFAULT_TOLERANCE,
    threads: int | None = None,
) -> MomentRate:
    """Deconvolve the Green's function, near field included, from the first `duration` seconds of P.

    The rate is a sum of triangles, whose heights m minimise ``|d - G m|^2`` and a penalty on their
    curvature, once with m >= 0 and once without (Cohee, 1995, 6.3).

    Parameters
    ----------
    record : Record
        One component near the source, whose direction is known.
    hypocenter : Hypocenter
        Of the earthquake.
    model : LayeredModel
        In which the Green's function is computed.
    mechanism : (float, float, float)
        Strike, dip and rake of the fault, in degrees.
    duration : float
        How much of the P wave is fitted, in s.
    pick : float, optional
        The P wave's arrival in s after the origin time; by default the model's.
    max_frequency : float, optional
        In Hz; by default 25 over the duration, as far as the sampling rate allows. The rate has two
        knots to its period.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the record holds, unless it says so; or what `response` responds to.
    response : (sequence of complex, sequence of complex, float), optional
        Zeros and poles in rad/s, and gain. It is applied to the Green's function.
    smoothing : float, optional
        A weight with no unit on the rate's curvature.
    velocity : float, optional
        Of the rupture, in m/s.
    reach : int, optional
        As `smoothing` of `growth`, in knots.
    libraries : sequence of Library, optional
        Green's functions to read in place of computing. One must match the model.
    tolerance : float, optional
        The relative error aimed at in the Green's function.
    threads : int, optional
        By default all cores.

    Returns
    -------
    MomentRate
        Both solutions. If `rejected` is not empty, their size may be wrong many times over.
    """
    quantity = _checked_quantity(record, quantity)
    sensor = record.handling.response
    if response:
        zeros, poles, gain = response
        sensor = Response(
            np.array(zeros, complex), np.array(poles, complex), gain, DERIVATIVES[quantity]
        )
    ray, arrival = traced(hypocenter, model, record.station, "P")
    _, s_arrival = traced(hypocenter, model, record.station, "S")
    onset = arrival if pick is None else pick
    if not max_frequency:
        max_frequency = min(_USUAL_CYCLES / positive("duration", duration), 0.25 / record.dt)
    knots = _knots(duration, max_frequency, arrival)

    # The trace, moved so that its pick falls on the model's arrival.
    window = (arrival + knots.times[0], arrival + knots.times[-1] + 2 * knots.step)
    processing = Processing(
        band=(0, max_frequency),
        window=window,
        fit="velocity" if quantity == "acceleration" else quantity,
        quantity=quantity,
        dt=knots.step / 2,
    )
    moved = handled(replace(record, start=record.start + arrival - onset), response=None)
    prepared = prepare(Waveforms([moved], processing), lambda _: StationPath(window[0]))
    if not prepared.traces or prepared.traces[0].time[-1] < window[1] - knots.step:
        start, end = np.add(window, onset - arrival)
        reason = why_unusable(record, processing.band, start, end)
        raise InputError(f"trace {record.name}: {reason}")
    trace = prepared.traces[0]

    # The synthetic of each knot.
    waves = PointWaves(
        start=hypocenter,
        depths=np.array([hypocenter.depth]),
        model=model,
        stations=[record.station],
        operator=prepared.operator,
        tolerance=tolerance,
        libraries=libraries,
        advance=-knots.times[0] + knots.step,
    )
    waves.compute(thread_count(threads))
    tensor = double_couple(*mechanism)
    kernel = waves.traces(_knot_spectra(waves, record, tensor, knots, sensor), trace.span)
    gram = _smoothed_gram(kernel, smoothing)
    direction = slowness_of(ray) * ray.speed
    view = _view(fault_axes(*mechanism[:2])[2], direction, velocity / ray.speed)

    def free_rate(values: Floats) -> Floats:
        return np.linalg.lstsq(gram, kernel @ values, None)[0]

    def fitted(rate: Floats) -> RateFit:
        predicted = rate @ kernel
        misfit = float(np.sum((predicted - trace.values) ** 2))
        found = growth(
            knots.times, rate[: len(knots.times)], velocity=velocity, smoothing=reach, view=view
        )
        return RateFit(
            growth=_within(found, knots.reported),
            moment=float(trapezoid(rate[knots.reported], dx=knots.step)),
            predicted=predicted,
            variance_reduction=variance_reduction(misfit, float(trace.values @ trace.values)),
        )

    positive_rate = nnls(gram, kernel @ trace.values)
    positive_fit = fitted(positive_rate)
    free_fit = fitted(free_rate(trace.values))

    # The doubts.
    noise = _noise(moved, processing)
    noise_moment = 0.0
    if noise is not None and len(noise) == len(trace.values):
        noise_moment = float(knots.step * np.abs(free_rate(noise)[knots.reported]).sum())
    radiation, turned_radiation = _radiation(tensor, direction)
    flags = _flags(radiation, positive_fit, free_fit, noise_moment)
    if is_clipped(record):
        flags["clipped"] = "the record looks clipped: use an accelerometer"
    flags = coded(flags)
    doubts = [*(record.notes if sensor else prepared.warnings), *flags.values()]
    s_delay = s_arrival - arrival
    if duration > s_delay:
        text = f"the S wave arrives {s_delay:.2g} s after P, within the window: shorten it"
        doubts.append(Notice("s_wave", text))
    outlasts = knots.outlasted_by(positive_rate)
    if outlasts and not flags:
        text = "the rupture outlasts the window, so the moment is only that of its beginning"
        doubts.append(Notice("outlasts", text))
    return MomentRate(
        name=record.name,
        positive=positive_fit,
        free=free_fit,
        time=trace.time - arrival,
        observed=trace.values,
        view=view,
        warnings=tuple(_about(record, doubt) for doubt in doubts),
        station=record.station,
        radiation=radiation,
        turned_radiation=turned_radiation,
        flags=flags,
        outlasts=outlasts,
    )
