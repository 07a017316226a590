"""The moment rate from a near-source P wave and a computed Green's function (Cohee, 1995, 6.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ruptcore import InputError, LayeredModel, Triangle, double_couple
from ruptcore._checks import Complexes, Floats, positive
from ruptcore._parallel import thread_count
from ruptcore.mechanism import fault_axes
from ruptinv.data.fit import variance_reduction
from ruptinv.data.processing import DERIVATIVES, Processing
from ruptinv.data.records import Record
from ruptinv.data.response import Response
from ruptinv.data.waveforms import Path, Waveforms, prepare
from ruptinv.egf.durations import traced
from ruptinv.egf.nucleation import Growth, growth
from ruptinv.fault.geometry import Hypocenter
from ruptinv.greens.point_waves import PointWaves
from ruptinv.solvers.nnls import nnls

_SPARE = 4  # knots before the pick and after the end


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
    """

    name: str
    positive: RateFit
    free: RateFit
    time: Floats
    observed: Floats
    view: float
    warnings: tuple[str, ...]


def stack(records: Sequence[Record], picks: Sequence[float]) -> tuple[Record, Floats]:
    """The mean of records lined up at their picks, weighted by the inverse variance before those.

    It has the first one's station and times. The weights come second (Cohee, 1995, eq. 6.15).
    """
    if not records or len(records) != len(picks):
        raise InputError("give a pick for each record")
    first, starts = records[0], [r.start - pick for r, pick in zip(records, picks, strict=True)]
    samples = int(
        (min(s + r.end - r.start for r, s in zip(records, starts, strict=True)) - max(starts))
        / first.dt
    )
    quiet = min(int(-0.9 * max(starts) / first.dt), samples)
    rows = []
    for record, start in zip(records, starts, strict=True):
        if not np.isclose(record.dt, first.dt) or (record._axis, record.quantity) != (
            first._axis,
            first.quantity,
        ):
            raise InputError(
                f"{record.name} differs from {first.name} in sample rate, direction or unit: leave "
                f"it out"
            )
        if quiet < 10 or not np.isfinite(record.values).all() or not np.ptp(record.values):
            raise InputError(
                f"{record.name} has a gap, is dead, or the records show too little noise before "
                f"the pick: leave it out"
            )
        whole, part = divmod((max(starts) - start) / first.dt, 1)
        mirrored = np.append(record.values, record.values[::-1])
        turn = np.exp(2j * np.pi * fft.rfftfreq(len(mirrored)) * part)
        row = fft.irfft(fft.rfft(mirrored) * turn)[int(whole) :][:samples]
        rows.append(row - row[:quiet].mean())
    inverse = 1 / np.maximum(np.var(np.array(rows)[:, :quiet], axis=1), 1e-18 * np.var(rows))
    weights = inverse / inverse.sum()
    return replace(first, values=weights @ np.array(rows), start=max(starts) + picks[0]), weights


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
    spectrum = np.array(record._axis) @ waves.at(record.station, 0, tensor[None])[0]
    if response:
        spectrum = spectrum * response.at(s / (2j * np.pi))
    return np.exp(-np.outer(lags - step, s)) * spectrum * step * waves.pulses([Triangle(2 * step)])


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
    """
    if not (held := record.quantity or quantity):
        raise InputError(f"nothing says what {record.name} holds: give its quantity")
    sensor = record._response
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
    if not 16 <= len(knots) <= 1000 or arrival + knots[0] < 2 * step:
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
    moved = replace(record, start=record.start + arrival - onset, _response=None)
    prepared = prepare(Waveforms([moved], processing), lambda _: Path(window[0]))
    if not prepared.traces or prepared.traces[0].time[-1] < window[1] - step:
        raise InputError(
            f"trace {record.name}: "
            f"{prepared.verdicts[0].reason or 'it ends too soon: shorten the duration'}"
        )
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
    kernel = waves.traces(_kernel(waves, record, tensor, knots, step, sensor), trace.span)
    gram, target, rough = (
        kernel @ kernel.T,
        kernel @ trace.values,
        np.diff(np.eye(len(knots)), 2, axis=0),
    )
    gram += gram.diagonal().mean() * (smoothing**2 + 1e-6) * rough.T @ rough
    direction = ray._slowness * ray.speed
    across = 1 - float(fault_axes(*mechanism[:2])[2] @ direction) ** 2
    view, kept = 1 / max(1 - across * (velocity / ray.speed) ** 2, 0.01) ** 2, slice(-_SPARE)

    def fitted(x: Floats) -> RateFit:
        misfit = float(np.sum((x @ kernel - trace.values) ** 2))
        found = growth(knots[kept], x[kept], velocity=velocity, smoothing=reach, view=view)
        return RateFit(
            found,
            float(step * x[kept].sum()),
            x @ kernel,
            variance_reduction(misfit, float(trace.values @ trace.values)),
        )

    bound, free = fitted(nnls(gram, target)), fitted(np.linalg.lstsq(gram, target, None)[0])
    doubts = list(prepared.warnings if not sensor else record.notes)
    if abs(direction @ tensor[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]] @ direction) < 0.15:
        doubts.append("the ray is near a nodal plane, so the size is unsure: take another station")
    if bound.variance_reduction < 90 or abs(free.moment - bound.moment) > 0.3 * bound.moment:
        doubts.append(
            "the fit is poor, or positivity changes the moment: check the mechanism, the polarity "
            "and the pick"
        )
    if duration > later - arrival:
        doubts.append(
            f"the S wave arrives {later - arrival:.2g} s after P, within the window: shorten it"
        )
    if bound.growth.rate[-3:].mean() > 0.1 * bound.growth.rate.max():
        doubts.append(
            "the rupture outlasts the window, so the moment is only that of its beginning"
        )
    named = tuple(f"{record.name}: {doubt}" for doubt in doubts)
    return MomentRate(record.name, bound, free, trace.time - arrival, trace.values, view, named)
