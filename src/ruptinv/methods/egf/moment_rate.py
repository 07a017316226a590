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
from ruptinv.data.waveforms import Path, Waveforms, prepare
from ruptinv.greens.point_waves import PointWaves
from ruptinv.methods.egf.durations import traced
from ruptinv.methods.egf.flaws import flaw, is_clipped, why_unusable
from ruptinv.methods.egf.nucleation import Growth, crack_jerk, growth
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


@dataclass(frozen=True, eq=False)
class RateFit:
    """One solution, its moment in N m, its synthetic, and its variance reduction in per cent."""

    growth: Growth
    moment: float
    predicted: Floats
    variance_reduction: float


@dataclass(frozen=True, eq=False)
class MomentRate:
    """With positivity and without. If they differ much, the Green's function is wrong.

    Attributes:
        time, observed: the trace, in s after the pick and in the record's own unit.
        view: the factor of directivity that was taken out of the stress drop.
        station: where the record is from.
        radiation: the P wave's radiation coefficient along the ray, from -1 to 1.
        turned_radiation: the same with the mechanism turned by 10 degrees, about 12 axes.
        flags: why the size of this result is not to be trusted, by a short code.
        outlasts: whether the rupture goes on after the window, so that the moment is a lower bound.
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


def _kernel(
    waves: PointWaves,
    record: Record,
    tensor: Floats,
    lags: Floats,
    step: float,
    response: Response | None,
) -> Complexes:
    """The spectra of a unit rate at each knot, as the sensor gives them."""
    s = waves.sampling.s
    spectrum = np.array(record.axis) @ waves.at(record.station, 0, tensor[None])[0]
    if response:
        spectrum = spectrum * response.at(s / (2j * np.pi))
    return np.exp(-np.outer(lags - step, s)) * spectrum * step * waves.pulses([Triangle(2 * step)])


def _within(found: Growth, kept: slice) -> Growth:
    return Growth(**{name: values[kept] for name, values in vars(found).items()})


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
    traces = prepare(Waveforms([earlier], processing), lambda _: Path(start)).traces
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
    if positive.growth.jerk.max() > crack_jerk(_MOST_STRESS, 2800):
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
    threads: int | None = None,
) -> MomentRate:
    """Deconvolve the Green's function, near field included, from the first `duration` seconds of P.

    Args:
        mechanism: strike, dip and rake of the fault.
        pick: the P wave's arrival in s after the origin time; by default the model's.
        max_frequency: in Hz; by default 25 over the duration, as far as the sampling rate allows.
            The rate has two knots to its period.
        quantity: what the record holds, unless it says so; or what `response` responds to.
        response: zeros and poles in rad/s, and gain. It is applied to the Green's function.
        smoothing: a weight with no unit on the rate's curvature.
        velocity, reach: of the rupture in m/s; and as `smoothing` of `growth`.

    Returns:
        Both solutions. If `rejected` is not empty, their size may be wrong many times over.
    """
    if reason := flaw(record):
        raise InputError(f"trace {record.name}: {reason}")
    if record.axis is None:
        raise InputError(f"trace {record.name}: the sensor's direction is unknown: give it")
    if not (held := record.quantity or quantity):
        raise InputError(f"nothing says what {record.name} holds: give its quantity")
    sensor = record.handling.response
    if response:
        sensor = Response(
            np.array(response[0], complex),
            np.array(response[1], complex),
            response[2],
            DERIVATIVES[held],
        )
    (ray, arrival), later = (
        traced(hypocenter, model, record.station, "P"),
        traced(hypocenter, model, record.station, "S")[1],
    )
    top = max_frequency or min(25 / positive("duration", duration), 0.25 / record.dt)
    step, onset = 0.5 / positive("max_frequency", top), arrival if pick is None else pick
    knots = step * np.arange(-_SPARE, np.ceil(positive("duration", duration) / step) + _SPARE + 1)
    if not FEWEST_KNOTS <= len(knots) <= MOST_KNOTS or arrival + knots[0] < 2 * step:
        raise InputError(
            f"{len(knots)} knots, {step:g} s apart, do not suit this path: change the duration or "
            f"the frequency"
        )
    # The record is moved so that its pick falls on the model's arrival.
    window = arrival + knots[0], arrival + knots[-1] + 2 * step
    processing = Processing(
        band=(0, top),
        window=window,
        fit=held.replace("acceleration", "velocity"),
        quantity=held,
        dt=step / 2,
    )
    moved = handled(replace(record, start=record.start + arrival - onset), response=None)
    prepared = prepare(Waveforms([moved], processing), lambda _: Path(window[0]))
    if not prepared.traces or prepared.traces[0].time[-1] < window[1] - step:
        reason = why_unusable(record, processing.band, *np.add(window, onset - arrival))
        raise InputError(f"trace {record.name}: {reason}")
    trace, operator = prepared.traces[0], prepared.operator
    waves = PointWaves(
        hypocenter,
        np.array([hypocenter.depth]),
        model,
        [record.station],
        operator,
        1e-4,
        (),
        -knots[0] + step,
    )
    waves.compute(thread_count(threads))
    tensor = double_couple(*mechanism)
    # A rupture that is still growing is largest at the trace's end, and the band limit looks ahead
    # of that. Knots must be there to take it up, though they are too loosely held to be reported.
    lags = np.append(knots, knots[-1] + step * np.arange(1, _BEYOND + 1))
    kernel = waves.traces(_kernel(waves, record, tensor, lags, step, sensor), trace.span)
    gram, target, rough = (
        kernel @ kernel.T,
        kernel @ trace.values,
        np.diff(np.eye(len(lags)), 2, axis=0),
    )
    gram += gram.diagonal().mean() * (smoothing**2 + 1e-6) * rough.T @ rough
    direction = ray._slowness * ray.speed
    across = 1 - float(fault_axes(*mechanism[:2])[2] @ direction) ** 2
    view = 1 / max(1 - across * (velocity / ray.speed) ** 2, 0.01) ** 2
    kept = slice(len(knots) - _SPARE)

    def fitted(x: Floats) -> RateFit:
        misfit = float(np.sum((x @ kernel - trace.values) ** 2))
        # The spare knots keep the derivatives true up to the window's end.
        found = growth(knots, x[: len(knots)], velocity=velocity, smoothing=reach, view=view)
        return RateFit(
            _within(found, kept),
            float(trapezoid(x[kept], dx=step)),
            x @ kernel,
            variance_reduction(misfit, float(trace.values @ trace.values)),
        )

    rate = nnls(gram, target)
    bound = fitted(rate)
    outlasts = bool(rate[kept.stop - 1 : len(knots)].mean() > _STILL_GOING * rate[kept].max())
    free = fitted(np.linalg.lstsq(gram, target, None)[0])
    noise_moment = 0.0
    if (noise := _noise(moved, processing)) is not None and len(noise) == len(trace.values):
        noise_rate = np.linalg.lstsq(gram, kernel @ noise, None)[0]
        noise_moment = float(step * np.abs(noise_rate[kept]).sum())
    radiation, turned_radiation = _radiation(tensor, direction)
    flags = _flags(radiation, bound, free, noise_moment)
    if is_clipped(record):
        flags["clipped"] = "the record looks clipped: use an accelerometer"
    doubts = [*(record.notes if sensor else prepared.warnings), *flags.values()]
    if duration > later - arrival:
        doubts.append(
            f"the S wave arrives {later - arrival:.2g} s after P, within the window: shorten it"
        )
    if outlasts and not flags:
        doubts.append(
            "the rupture outlasts the window, so the moment is only that of its beginning"
        )
    return MomentRate(
        name=record.name,
        positive=bound,
        free=free,
        time=trace.time - arrival,
        observed=trace.values,
        view=view,
        warnings=tuple(f"{record.name}: {doubt}" for doubt in doubts),
        station=record.station,
        radiation=radiation,
        turned_radiation=turned_radiation,
        flags=flags,
        outlasts=outlasts,
    )
