"""A kinematic source: slip on a fault, and its history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, LayeredModel, SlipRate, Triangle, moment_magnitude
from ruptcore.internal.checks import Floats, positive
from ruptcore.slip_rate import Pulse
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals, Front, Rupture
from ruptinv.source.rupture_model import AT_ONCE

UNTIMED = Rupture(velocity=AT_ONCE, slip_rate=Triangle(1.0))  # marks a source of final slip alone


class _NoFront(Arrivals):
    def __getattr__(self, name: str) -> Any:
        if name == "slowest":
            self.on_segment(0, np.zeros(3))
        raise AttributeError(name)

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        raise InputError(
            "this slip is static and has no timing: give it a rupture, as `timed` does"
        )


def unit_moment(fault: Fault, model: LayeredModel) -> Floats:
    """The moment of 1 m of slip on each subfault: rigidity integrated over its area."""
    half = np.array([patch.width * patch.down[2] / 2 for patch in fault.cells.patches])
    top, bottom = (fault.depth - half)[:, None], (fault.depth + half)[:, None]
    inside = np.diff(np.clip(np.append(model.top, np.inf), top, bottom), axis=1)
    mean = inside @ model.rigidity(model.top) / np.maximum(inside.sum(axis=1), 1e-9)
    return fault.area * np.where(half > 1e-6, mean, model.rigidity(fault.depth))


def checked_moment(moment: float) -> float:
    if not 1e3 < positive("moment", moment) < 1e24:
        raise InputError(f"the moment is {moment:g}: give it in N m")
    return moment


def per_subfault(name: str, values: ArrayLike, *shape: int) -> Floats:
    """Finite numbers in the given shape; one number serves for all."""
    array = np.array(values, dtype=float)
    if array.shape == shape[:1] and shape[1:] == (1,):
        array = array[:, None]
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}, but the fault and rupture need {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a NaN or an infinity: give finite numbers")
    return np.broadcast_to(array, shape)


def with_rise_times(rates: Sequence[SlipRate], times: Floats) -> list[SlipRate]:
    """The same pulses with other rise times. Sampled ones have none, and stay as they are."""
    return [
        replace(rate, rise_time=time) if isinstance(rate, Pulse) else rate
        for rate, time in zip(rates, times.tolist(), strict=True)
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """When and how each subfault slips, in the form that seismograms are made from.

    Attributes
    ----------
    timed : bool
        False for final slip alone, which has no front.
    front : Arrivals
        The time at which the front reaches any place on the fault.
    time_shift : ndarray, shape (subfault,)
        The seconds by which each subfault breaks after the front.
    slip_rates : list of SlipRate
        One a subfault.
    along, across : ndarray, shape (subfault, window)
        The slip in m along the direction of the final slip, and at 90 degrees to it.
    turns : bool
        Whether the rake changes from one window to another.
    """

    timed: bool
    front: Arrivals
    time_shift: Floats
    slip_rates: list[SlipRate]
    along: Floats
    across: Floats
    turns: bool


class SlipModel:
    """Slip on every subfault in every time window. Arrays have one value a subfault.

    Args:
        fault, model, rupture: the geometry, the medium (for its rigidity) and the timing.
        slip: in m, as (subfault, window); or (subfault,) for one window; or one number for all.
        rake: in degrees, in place of each segment's; as (subfault, window) if it turns with time.
        rupture_time: of each centre in s, in place of the front's. Within a subfault the front
            keeps its direction and speed.
        slip_rates: one a subfault, in place of the rupture's.

    Attributes:
        fault, model, rupture, rupture_time: as given or derived. Static slip has NaN for times.
        window_slip, window_rake: (subfault, window), in m and degrees.
        rake: the direction of the final slip.
    """

    def __init__(
        self,
        fault: Fault,
        model: LayeredModel,
        rupture: Rupture,
        slip: ArrayLike,
        *,
        rake: ArrayLike | None = None,
        rupture_time: ArrayLike | None = None,
        slip_rates: Sequence[SlipRate] | None = None,
        _front: Arrivals | None = None,
    ) -> None:
        n = len(fault)
        self.fault, self.model, self.rupture = fault, model, rupture
        self.window_slip = per_subfault("slip", slip, n, rupture.windows)
        if self.window_slip.min() < 0:
            raise InputError("slip is negative somewhere: give its size, and reverse the rake")
        if rake is not None and np.ndim(rake) == 2:
            self.window_rake = per_subfault("rake", rake, n, rupture.windows)
            turn = np.exp(1j * np.radians(self.window_rake - fault.rake[:, None]))
            self.rake = fault.rake + np.angle((self.window_slip * turn).sum(axis=1), deg=True)
        else:
            self.rake = fault.rake if rake is None else per_subfault("rake", rake, n)
            self.window_rake = np.broadcast_to(self.rake[:, None], self.window_slip.shape)
        # Each window's slip along the final direction and across it.
        angle = np.radians(self.window_rake - self.rake[:, None])
        along = self.window_slip * np.cos(angle)
        across = self.window_slip * np.sin(angle)
        timed = rupture is not UNTIMED
        front: Arrivals = _NoFront()
        self.rupture_time = arrival = np.full(n, np.nan)
        if timed:
            front = _front or Front(fault, rupture)
            self.rupture_time = arrival = front(fault.segment_index, fault.cells.centre)
            if rupture_time is not None:
                self.rupture_time = per_subfault("rupture_time", rupture_time, n)
        if self.rupture_time.min() < 0:
            raise InputError("a rupture time is negative: give seconds after the origin time")
        rates = [rupture.slip_rate] * n if slip_rates is None else list(slip_rates)
        if len(rates) != n:
            raise InputError(f"slip_rates has {len(rates)} entries for {n} subfaults")
        self.history = History(
            timed=timed,
            front=front,
            time_shift=self.rupture_time - arrival,
            slip_rates=rates,
            along=along,
            across=across,
            turns=bool(np.abs(across).max() > 1e-9 * self.window_slip.max()),
        )

    @property
    def slip(self) -> Floats:
        """The size of the final slip, in m."""
        return self.history.along.sum(axis=1)

    @cached_property
    def _moments(self) -> Floats:
        return self.history.along * unit_moment(self.fault, self.model)[:, None]

    @property
    def moment(self) -> float:
        """The sum of the subfaults' moments, in N m."""
        return float(self._moments.sum())

    @property
    def magnitude(self) -> float:
        """The moment magnitude."""
        return moment_magnitude(self.moment)

    @property
    def segment_moment(self) -> Floats:
        """The moment of each segment, in N m."""
        return np.bincount(self.fault.segment_index, self._moments.sum(axis=1))

    @property
    def window_moment(self) -> Floats:
        """The moment of each time window, in N m."""
        return self._moments.sum(axis=0)

    @property
    def centroid_rupture_time(self) -> Floats:
        """The start times of the windows, averaged with their slip as weight (Cohee, 1995).

        Where nothing slips it is the arrival of the front.
        """
        lag = self.history.along @ self.rupture.lags / np.where(self.slip > 0, self.slip, 1)
        return self.rupture_time + lag

    @property
    def rise_time(self) -> Floats:
        """The start of the last window that slips, after the front, plus the pulse's rise time."""
        return ((self.window_slip > 0) * self.rupture.lags).max(axis=1) + pulse_times(self)

    def moment_rate(self, dt: float | None = None) -> tuple[Floats, Floats]:
        """Times in s after the origin, and the moment rate in N m/s averaged over each interval.

        The default `dt` gives about 500 samples. The rate integrates to the moment.
        """
        fault, lags = self.fault, self.rupture.lags
        per_side = int(np.clip(np.sqrt(2e4 / len(fault)), 2, 40))
        grid = (np.arange(per_side) + 0.5) / per_side
        places = [
            p.at(grid * p.length, grid[:, None] * p.width).reshape(-1, 3)
            for p in fault.cells.patches
        ]
        owner = np.repeat(np.arange(len(fault)), per_side**2)
        onset = self.history.front(fault.segment_index[owner], np.concatenate(places))
        onset = np.maximum(onset + self.history.time_shift[owner], 0)[:, None] + lags
        onset *= self._moments[owner] != 0  # so that the axis ends with the slip
        longest = max(rate.duration for rate in self.history.slip_rates)
        if dt is None:
            dt = float(f"{(onset.max() + longest) / 500:.1g}")
        elif not dt > 0:
            raise InputError(f"dt is {dt}: it must be above zero")
        size, fine = int((onset.max() + longest) / dt) + 4, 32
        index, fraction = np.divmod(onset / dt, 1)
        moments, rate = self._moments[owner] / per_side**2, np.zeros(size)
        kinds: dict[SlipRate, int] = {}
        kind = np.array([kinds.setdefault(pulse, len(kinds)) for pulse in self.history.slip_rates])[
            owner
        ]
        for pulse, number in kinds.items():
            at, part, moment = (x[kind == number].ravel() for x in (index, fraction, moments))
            starts = np.bincount(at.astype(int), moment * (1 - part), size)
            starts += np.bincount(at.astype(int) + 1, moment * part, size)
            edges = np.linspace(0, pulse.duration, fine * (int(pulse.duration / dt) + 1) + 1)
            middles = (edges[1:] + edges[:-1]) / 2
            shape = np.bincount(np.rint(middles / dt).astype(int), pulse(middles))
            rate += np.convolve(starts, shape / shape.sum())[:size] / dt
        return dt * np.arange(size), rate


def implausible(source: SlipModel) -> list[str]:
    """A warning, if the slip is too large for the fault."""
    return [
        f"a slip of {source.slip.max():.3g} m is implausible on a fault of this size: check that "
        "the data are in SI units and hold the stated quantity"
    ] * bool(source.slip.max() > 0.005 * np.sqrt(source.fault.area.sum()))


def changed(source: SlipModel, **changes: Any) -> "SlipModel":
    """A copy with some arguments changed."""
    same: dict[str, Any] = {"slip": source.window_slip, "slip_rates": source.history.slip_rates}
    same |= {"rake": source.window_rake if source.history.turns else source.rake}
    same |= {"rupture_time": source.rupture_time, "front": source.history.front}
    same |= changes
    return behind_front(same.pop("front"), source.fault, source.model, source.rupture, **same)


def pulse_times(source: SlipModel) -> Floats:
    times = [getattr(rate, "rise_time", rate.duration) for rate in source.history.slip_rates]
    return np.where(source.history.timed, times, np.nan)


def mean_rise_time(source: SlipModel) -> float:
    return float(np.average(source.rise_time, weights=window_moments(source).sum(axis=1)))


def window_moments(source: SlipModel) -> Floats:
    """The moment in N m of each subfault in each time window, as (subfault, window)."""
    return source._moments


def behind_front(front: Arrivals, *arguments: Any, **options: Any) -> SlipModel:
    """The `SlipModel` of these arguments, with a front that its rupture does not describe."""
    return SlipModel(*arguments, _front=front, **options)
