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
from ruptinv.notices import Notice
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Arrivals, Front, Rupture
from ruptinv.source.rupture_model import AT_ONCE

UNTIMED = Rupture(velocity=AT_ONCE, slip_rate=Triangle(1.0))  # marks a source of final slip alone

_LARGEST_STRAIN = 0.005  # plausible slip, over the root of the fault's area
_RATE_POINTS = 2e4  # on the whole fault, roughly, from which the moment rate is summed
_RATE_SAMPLES = 500  # of the moment rate, by default
_FINE_SAMPLES = 32  # of a pulse, in each of those


class _NoFront(Arrivals):
    """Stands for the front of static slip, and refuses every question about it."""

    def __getattr__(self, name: str) -> Any:
        if name == "slowest":
            raise _no_timing()
        raise AttributeError(name)

    def on_segment(self, segment: int, positions: Floats) -> Floats:
        raise _no_timing()


def _no_timing() -> InputError:
    return InputError("this slip is static and has no timing: give it a rupture, as `timed` does")


def unit_moment(fault: Fault, model: LayeredModel) -> Floats:
    """Return the moment in N m of 1 m of slip on each subfault: rigidity integrated over it."""
    half_height = fault.cells.widths * np.sin(np.radians(fault.cells.dip)) / 2
    top = (fault.depth - half_height)[:, None]
    bottom = (fault.depth + half_height)[:, None]
    in_layers = np.diff(np.clip(np.append(model.top, np.inf), top, bottom), axis=1)
    mean = in_layers @ model.rigidity(model.top) / np.maximum(in_layers.sum(axis=1), 1e-9)
    is_flat = half_height <= 1e-6
    return fault.area * np.where(is_flat, model.rigidity(fault.depth), mean)


def checked_moment(moment: float) -> float:
    """Return the moment, if an earthquake could have it in N m."""
    if not 1e3 < positive("moment", moment) < 1e24:
        raise InputError(f"the moment is {moment:g}: give it in N m")
    return moment


def per_subfault(name: str, values: ArrayLike, *shape: int) -> Floats:
    """Return finite numbers in the given shape; one number serves for all."""
    array = np.array(values, dtype=float)
    if array.shape == shape[:1] and shape[1:] == (1,):
        array = array[:, None]
    if array.shape not in ((), shape):
        raise InputError(f"{name} has shape {array.shape}, but the fault and rupture need {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a NaN or an infinity: give finite numbers")
    return np.broadcast_to(array, shape)


def with_rise_times(rates: Sequence[SlipRate], times: Floats) -> list[SlipRate]:
    """Return the same pulses with other rise times. Sampled ones have none, and do not change."""
    return [
        replace(rate, rise_time=time) if isinstance(rate, Pulse) else rate
        for rate, time in zip(rates, times.tolist(), strict=True)
    ]


def _binned(pulse: SlipRate, dt: float) -> Floats:
    """Return the share of a pulse's slip that lies nearest to each multiple of `dt`."""
    edges = np.linspace(0, pulse.duration, _FINE_SAMPLES * (int(pulse.duration / dt) + 1) + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    shares = np.bincount(np.rint(middles / dt).astype(int), pulse(middles))
    return shares / shares.sum()


def _impulses(times: Floats, moments: Floats, size: int) -> Floats:
    """Share each moment between the two samples around its time, which is given in samples."""
    whole, fraction = np.divmod(times, 1)
    before = whole.astype(int)
    impulses = np.bincount(before, moments * (1 - fraction), size)
    return impulses + np.bincount(before + 1, moments * fraction, size)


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
    """A kinematic source: the slip on every subfault in every time window.

    Parameters
    ----------
    fault : Fault
        The geometry.
    model : LayeredModel
        The medium, whose rigidity turns slip into moment.
    rupture : Rupture
        The timing.
    slip : float or array_like, shape (subfault, window)
        In m, and not negative. For one window the shape may be (subfault,).
    rake : float or array_like, shape (subfault,) or (subfault, window), optional
        In degrees, in place of each segment's. With a value a window, it turns with time.
    rupture_time : array_like, shape (subfault,), optional
        Of each centre in s, in place of the front's. Within a subfault the front keeps its
        direction and speed.
    slip_rates : sequence of SlipRate, optional
        One a subfault, in place of the rupture's.

    Attributes
    ----------
    window_slip, window_rake : ndarray, shape (subfault, window)
        In m and degrees.
    rake : ndarray, shape (subfault,)
        The direction of the final slip, in degrees.
    rupture_time : ndarray, shape (subfault,)
        When each centre breaks, in s after the origin. It is NaN for static slip.

    Examples
    --------
    >>> import ruptcore as rc
    >>> import ruptinv as ri
    >>> start = ri.Hypocenter(35.0, -118.0, 8e3)
    >>> plane = ri.Segment.through(
    ...     start, (5e3, 5e3), strike=0, dip=90, rake=180, length=20e3, width=10e3, subfault=2e3
    ... )
    >>> rock = rc.LayeredModel(top=[0], vp=[6000], vs=[3500], density=[2700])
    >>> rupture = ri.Rupture(velocity=2800, slip_rate=rc.Triangle(1.0))
    >>> source = SlipModel(ri.Fault([plane], start), rock, rupture, slip=1.0)
    >>> round(source.magnitude, 2)
    6.48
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
        self.fault = fault
        self.model = model
        self.rupture = rupture
        subfaults = len(fault)
        self.window_slip = per_subfault("slip", slip, subfaults, rupture.windows)
        if self.window_slip.min() < 0:
            raise InputError("slip is negative somewhere: give its size, and reverse the rake")

        if rake is not None and np.ndim(rake) == 2:
            self.window_rake = per_subfault("rake", rake, subfaults, rupture.windows)
            turn = np.exp(1j * np.radians(self.window_rake - fault.rake[:, None]))
            self.rake = fault.rake + np.angle((self.window_slip * turn).sum(axis=1), deg=True)
        else:
            self.rake = fault.rake if rake is None else per_subfault("rake", rake, subfaults)
            self.window_rake = np.broadcast_to(self.rake[:, None], self.window_slip.shape)
        from_final_rake = np.radians(self.window_rake - self.rake[:, None])
        along = self.window_slip * np.cos(from_final_rake)
        across = self.window_slip * np.sin(from_final_rake)

        timed = rupture is not UNTIMED
        front: Arrivals = _NoFront()
        arrival = np.full(subfaults, np.nan)
        if timed:
            front = _front or Front(fault, rupture)
            arrival = front(fault.segment_index, fault.cells.centre)
        self.rupture_time = arrival
        if timed and rupture_time is not None:
            self.rupture_time = per_subfault("rupture_time", rupture_time, subfaults)
        if self.rupture_time.min() < 0:
            raise InputError("a rupture time is negative: give seconds after the origin time")

        rates = [rupture.slip_rate] * subfaults if slip_rates is None else list(slip_rates)
        if len(rates) != subfaults:
            raise InputError(f"slip_rates has {len(rates)} entries for {subfaults} subfaults")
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
        """The size of each subfault's final slip, in m."""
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
        """The moment magnitude, Mw = (log10 M0 - 9.1) / 1.5."""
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
        """Each subfault's window start times in s, averaged with slip as weight (Cohee, 1995).

        Where nothing slips it is the arrival of the front.
        """
        lag = self.history.along @ self.rupture.lags / np.where(self.slip > 0, self.slip, 1)
        return self.rupture_time + lag

    @property
    def rise_time(self) -> Floats:
        """Each subfault's pulse's rise time, plus the lag of its last window that slips, in s."""
        last_lag = np.where(self.window_slip > 0, self.rupture.lags, 0).max(axis=1)
        return last_lag + pulse_times(self)

    def moment_rate(self, dt: float | None = None) -> tuple[Floats, Floats]:
        """Compute the moment rate of the whole fault, with the front's passage in each subfault.

        Parameters
        ----------
        dt : float, optional
            The sampling interval in s. The default gives about 500 samples.

        Returns
        -------
        time : ndarray, shape (sample,)
            In s after the origin.
        rate : ndarray, shape (sample,)
            In N m/s, averaged over each interval. It integrates to the moment.
        """
        history = self.history
        per_side = int(np.clip(np.sqrt(_RATE_POINTS / len(self.fault)), 2, 40))
        points = self.fault.cells.quadrature(per_side, "midpoint")
        moments = self._moments[points.owner] * points.share[:, None]
        arrival = history.front(self.fault.segment_index[points.owner], points.position)
        arrival = np.maximum(arrival + history.time_shift[points.owner], 0)
        # Windows without slip are put at zero, so that the axis ends with the slip.
        onset = np.where(moments != 0, arrival[:, None] + self.rupture.lags, 0)

        end = onset.max() + max(pulse.duration for pulse in history.slip_rates)
        if dt is None:
            dt = float(f"{end / _RATE_SAMPLES:.1g}")
        elif not dt > 0:
            raise InputError(f"dt is {dt}: it must be above zero")
        size = int(end / dt) + 4

        numbers: dict[SlipRate, int] = {}
        of_subfault = [numbers.setdefault(pulse, len(numbers)) for pulse in history.slip_rates]
        of_point = np.array(of_subfault)[points.owner]
        rate = np.zeros(size)
        for pulse, number in numbers.items():
            chosen = of_point == number
            impulses = _impulses(onset[chosen].ravel() / dt, moments[chosen].ravel(), size)
            rate += np.convolve(impulses, _binned(pulse, dt))[:size] / dt
        return dt * np.arange(size), rate


def implausible(source: SlipModel) -> list[str]:
    """Return a warning if the slip is too large for the fault, or else none."""
    peak = source.slip.max()
    if peak > _LARGEST_STRAIN * np.sqrt(source.fault.area.sum()):
        text = (
            f"a slip of {peak:.3g} m is implausible on a fault of this size: check that "
            "the data are in SI units and hold the stated quantity"
        )
        return [Notice("implausible_slip", text)]
    return []


def changed(source: SlipModel, **changes: Any) -> SlipModel:
    """Return a copy of a source with some of its arguments, or its `front`, changed."""
    arguments: dict[str, Any] = {
        "slip": source.window_slip,
        "slip_rates": source.history.slip_rates,
        "rake": source.window_rake if source.history.turns else source.rake,
        "rupture_time": source.rupture_time,
    }
    front = changes.pop("front", source.history.front)
    return behind_front(front, source.fault, source.model, source.rupture, **(arguments | changes))


def pulse_times(source: SlipModel) -> Floats:
    """Return each subfault's pulse's rise time in s, or else its duration; NaN for static slip."""
    times = [getattr(rate, "rise_time", rate.duration) for rate in source.history.slip_rates]
    return np.where(source.history.timed, times, np.nan)


def mean_rise_time(source: SlipModel) -> float:
    """Return the subfaults' rise time in s, averaged with their moment as weight."""
    return float(np.average(source.rise_time, weights=window_moments(source).sum(axis=1)))


def window_moments(source: SlipModel) -> Floats:
    """Return the moment in N m of each subfault in each time window, as (subfault, window)."""
    return source._moments


def slip_duration(source: SlipModel) -> float:
    """Return the base in s of the triangle whose spread in time is that of a subfault's slip."""
    moments = window_moments(source)
    lags = source.rupture.lags
    means = moments @ lags / np.maximum(moments.sum(axis=1), 1e-300)
    variance = np.sum(moments * (lags - means[:, None]) ** 2) / max(source.moment, 1e-300)
    return float(np.hypot(np.sqrt(24 * variance), 2 * source.rupture.slip_rate.centroid))


def behind_front(front: Arrivals, *arguments: Any, **options: Any) -> SlipModel:
    """Make the `SlipModel` of these arguments, with a front that its rupture does not describe."""
    return SlipModel(*arguments, _front=front, **options)
