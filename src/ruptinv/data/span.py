"""The stretch of time that a record covers, over which its synthetics are faded as it is."""

from dataclasses import dataclass

import numpy as np

from ruptcore.internal.checks import Floats
from ruptinv.data.restitution import Leak


@dataclass(frozen=True)
class Span:
    """The part of a record that is used, and all else of it that its synthetics must share.

    Attributes
    ----------
    start, end : float
        In s after the origin time.
    fade_in, fade_out : float
        The times in s over which it is faded at those ends.
    late : bool
        Whether the ground may have moved before `start`.
    centred : bool
        Whether the mean over the span is removed, for want of a baseline.
    filter_dt : float or None
        The sampling interval in s at which the filter works; None for the analogue filter.
    derivative : int
        That of displacement which the record holds.
    leak : Leak or None
        The high-pass under which the record and its synthetics are cut.
    window : (float, float) or None
        The station's own window, within the group's.
    """

    start: float
    end: float
    fade_in: float
    fade_out: float
    late: bool
    centred: bool
    filter_dt: float | None
    derivative: int
    leak: Leak | None = None
    window: tuple[float, float] | None = None

    def fade(self, time: Floats, start: bool = True) -> Floats:
        """Return the squared-sine fade at these times. Without `start` it only fades out."""
        falling = np.sin(np.pi / 2 * np.clip((self.end - time) / self.fade_out, 0, 1))
        if not start:
            return falling**2
        risen = np.clip((time - self.start) / max(self.fade_in, 1e-9) + 1e-9, 0, 1)
        return (np.sin(np.pi / 2 * risen) * falling) ** 2

    def cut(self, values: Floats, time: Floats, start: bool) -> Floats:
        """Fade the values, on the last axis; without `start`, keep whatever comes before."""
        faded = values * self.fade(time, start)
        if self.centred:
            weights = self.fade(time)
            faded -= faded.sum(axis=-1, keepdims=True) * weights / weights.sum()
        return faded
