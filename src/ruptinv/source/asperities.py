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

_ROUNDING = 1e-9  # of a share


@dataclass(frozen=True, kw_only=True)
class Asperity:
    """A rectangle of a segment that releases a given share of the moment.

    Parameters
    ----------
    along, down : (float, float)
        Its first and last distance in m along strike and down dip, from the upper corner at which
        the segment starts.
    share : float
        Its part of the whole moment, from 0 to 1.
    segment : int, default 0
        The segment that holds it, counted from 0.
    """

    along: tuple[float, float]
    down: tuple[float, float]
    share: float
    segment: int = 0

    def __post_init__(self) -> None:
        within("share", self.share, 0, 1, "(of the moment, not per cent)")
        for name in ("along", "down"):
            ends = vector(name, getattr(self, name))
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(f"{name} must be two distances, the smaller first")


def _side_cover(ends: tuple[float, float], size: float, cells: int) -> Floats:
    """Return the share of each cell, along a side of `size` m, that lies between two distances."""
    first, last = ends
    if first < 0 or last > size * (1 + _ROUNDING):
        raise InputError(
            f"it runs from {first / 1e3:g} to {last / 1e3:g} km, but the segment has "
            f"{size / 1e3:g} km that way: measure from its first upper corner"
        )
    edges = np.linspace(0, size, cells + 1)
    return np.diff(np.clip(edges, first, last)) * cells / size


def _cover(asperity: Asperity, fault: Fault) -> Floats:
    """Return the share of each subfault that lies inside an asperity."""
    if asperity.segment not in range(len(fault.segments)):
        raise InputError(f"the fault has only {len(fault.segments)} segment(s): correct segment")
    segment = fault.segments[asperity.segment]
    rows, columns = segment.shape
    down = _side_cover(asperity.down, segment.width, rows)
    along = _side_cover(asperity.along, segment.length, columns)
    cover = np.zeros(len(fault))
    cover[fault.segment_index == asperity.segment] = np.outer(down, along).ravel()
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
    """Make a source of a given moment, shared out by weights and asperities (Dreger, 1993).

    Parameters
    ----------
    fault : Fault
        The geometry.
    model : LayeredModel
        The medium, whose rigidity turns moment into slip.
    rupture : Rupture
        The timing. Each time window gets an equal part of the moment.
    moment : float
        In N m.
    weights : float or array_like, shape (subfault,), default 1
        Each subfault's moment per area, but for a common factor.
    asperities : sequence of Asperity, optional
        Each takes its share, spread evenly over it. The rest goes outside them, by the weights.
        One that covers part of a subfault is smeared over that subfault.

    Returns
    -------
    SlipModel
        A source of exactly that moment.
    """
    background = per_subfault("weights", weights, len(fault)) * fault.area
    if background.min() < 0:
        raise InputError("a weight is negative: give zero or more")
    shares = np.zeros(len(fault))
    covered = np.zeros(len(fault))
    for number, asperity in enumerate(asperities, 1):
        with place(f"asperity {number}"):
            cover = _cover(asperity, fault)
        shares += asperity.share * cover / cover.sum()
        covered += cover
    rest = 1 - shares.sum()
    if rest < -_ROUNDING:
        raise InputError(f"the asperities' shares add up to {1 - rest:.3g}: give 1 at most")
    background = background * np.where(covered < 1 - _ROUNDING, 1 - covered, 0)
    if rest > _ROUNDING:
        if not background.any():
            raise InputError(
                f"{100 * rest:.3g} % of the moment has nowhere to go: give some weight to a "
                "subfault outside the asperities"
            )
        shares += rest * background / background.sum()
    slip = checked_moment(moment) * shares / unit_moment(fault, model) / rupture.windows
    return SlipModel(fault, model, rupture, np.outer(slip, np.ones(rupture.windows)))
