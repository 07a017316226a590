"""What the sampler draws: the slips, and then the speed of each section of the fault."""

from dataclasses import replace

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.unknowns import Unknowns

SLOWEST = 100.0  # m/s. The variables are the speeds less this, so that they cannot be negative.


class Variables:
    """The slip is shared equally among the rupture's windows.

    Parameters
    ----------
    unknowns : Unknowns
        Those of the slip, for one window.
    rupture : Rupture
        The slip rate, the delays, and the prior's mean speeds.
    method : Metropolis
        It says which segments share a speed, and whether the speeds are held.

    Attributes
    ----------
    sections : ndarray of int, shape (segment,)
        Each segment's index among the speeds.
    mean_speeds : ndarray, shape (section,)
        Those of the prior, in m/s.
    slips, speeds : int
        How many variables there are of each. If the speeds are held, there is none of those.
    """

    def __init__(self, unknowns: Unknowns, rupture: Rupture, method: Metropolis) -> None:
        self.unknowns = unknowns
        self.rupture = rupture
        segments = len(unknowns.fault.segments)
        labels = range(segments) if method.sections is None else method.sections
        if len(labels) != segments:
            raise InputError(f"sections has {len(labels)} labels for {segments} segments")
        _, firsts, self.sections = np.unique(labels, return_index=True, return_inverse=True)
        own = [rupture.segment_velocity.get(first, rupture.velocity) for first in firsts.tolist()]
        self.mean_speeds = np.array(own, float)
        self.slips = len(unknowns)
        self.speeds = len(own) if method.velocity_std else 0

    def speeds_of(self, x: Floats) -> Floats:
        """The speed of each section in m/s, for one set of variables or many."""
        if self.speeds:
            return x[..., self.slips :] + SLOWEST
        return np.tile(self.mean_speeds, (*x.shape[:-1], 1))

    def rupture_at(self, speeds: Floats) -> Rupture:
        """The rupture with those speeds of the sections."""
        by_segment = dict(enumerate(speeds[self.sections].tolist()))
        return replace(self.rupture, segment_velocity=by_segment)

    def source(self, slip: Floats, rake: Floats, rupture: Rupture) -> SlipModel:
        """The source of a final slip."""
        by_window = np.outer(slip, np.full(rupture.windows, 1 / rupture.windows))
        return SlipModel(self.unknowns.fault, self.unknowns.model, rupture, by_window, rake=rake)

    def rake_of(self, slips: Floats, held: Floats) -> Floats:
        """The rake in degrees for some values of the slips: `held`, unless it is free."""
        return self.unknowns.final_rake(slips) if self.unknowns.rake_range else held
