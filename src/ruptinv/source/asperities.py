"""A given moment, shared out among subfaults by weights (Dreger, 1993, section 3.2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats, place, vector, within
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel, checked_moment, per_subfault, unit_moment


@dataclass(frozen=True, kw_only=True)
class Asperity:
    """A rectangle that releases a `share` of the moment.

    `along` and `down` are its first and last distance in m from the upper corner at which its
    `segment` (counted from 0) starts.
    """

    along: tuple[float, float]
    down: tuple[float, float]
    share: float
    segment: int = 0

    def __post_init__(self) -> None:
        within("share", self.share, 0, 1, "(of the moment, not per cent)")
        for name in ("along", "down"):
            if len(ends := vector(name, getattr(self, name))) != 2 or ends[0] >= ends[1]:
                raise InputError(f"{name} must be two distances, the smaller first")

    def _cover(self, fault: Fault) -> Floats:
        """The share of each subfault that lies inside."""
        if self.segment not in range(len(fault.segments)):
            raise InputError(
                f"the fault has only {len(fault.segments)} segment(s): correct segment"
            )
        segment, parts = fault.segments[self.segment], []
        sides = zip(
            (self.down, self.along), (segment.width, segment.length), segment.shape, strict=True
        )
        for (first, last), size, cells in sides:
            if first < 0 or last > size * (1 + 1e-9):
                raise InputError(
                    f"it runs from {first / 1e3:g} to {last / 1e3:g} km, but the segment has "
                    f"{size / 1e3:g} km that way: measure from its first upper corner"
                )
            parts.append(
                np.diff(np.clip(np.linspace(0, size, cells + 1), first, last)) * cells / size
            )
        cover = np.zeros(len(fault))
        cover[fault.segment_index == self.segment] = np.outer(*parts).ravel()
        return cover


def weighted_source(
    fault: Fault,
    model: LayeredModel,
    rupture: Rupture,
    moment: float,
    *,
    weights: ArrayLike = 1.0,
    asperities: Sequence[Asperity] = (),
) -> SlipModel:
    """A source of exactly `moment` N m, in equal parts in each time window.

    Args:
        weights: each subfault's moment per area, but for a common factor.
        asperities: each takes its share, spread evenly over it. The rest goes outside them, by
            the weights. One that covers part of a subfault is smeared over that subfault.
    """
    background = per_subfault("weights", weights, len(fault)) * fault.area
    if background.min() < 0:
        raise InputError("a weight is negative: give zero or more")
    shares, covered = np.zeros(len(fault)), np.zeros(len(fault))
    for number, asperity in enumerate(asperities, 1):
        with place(f"asperity {number}"):
            cover = asperity._cover(fault)
        shares += asperity.share * cover / cover.sum()
        covered += cover
    if (rest := 1 - shares.sum()) < -1e-9:
        raise InputError(f"the asperities' shares add up to {1 - rest:.3g}: give 1 at most")
    background = background * np.where(covered < 1 - 1e-9, 1 - covered, 0)
    if rest > 1e-9:
        if not background.any():
            raise InputError(
                f"{100 * rest:.3g} % of the moment has nowhere to go: give some weight to a "
                "subfault outside the asperities"
            )
        shares += rest * background / background.sum()
    slip = checked_moment(moment) * shares / unit_moment(fault, model) / rupture.windows
    return SlipModel(fault, model, rupture, np.outer(slip, np.ones(rupture.windows)))
