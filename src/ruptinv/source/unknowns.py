"""What an inversion solves for, and how that makes a source."""

from dataclasses import dataclass

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Complexes, Floats
from ruptinv.source.fault import Fault
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import SlipModel


@dataclass(frozen=True)
class Unknowns:
    """Non-negative slips in m, ordered by rake, then window, then subfault.

    With a `rake_range` there are two rakes, that many degrees to either side of the segment's.
    Their sum can then take any direction between.
    """

    fault: Fault
    model: LayeredModel
    windows: int
    rake_range: float

    @property
    def _turns(self) -> Floats:
        return np.array([-self.rake_range, self.rake_range] if self.rake_range else [0.0])

    @property
    def rakes(self) -> Floats:
        """In degrees, as (rake, subfault)."""
        return self.fault.rake + self._turns[:, None]

    @property
    def axes(self) -> Floats:
        """The parts of each rake's unit vector along the segment's rake and, if any, across it."""
        angle = np.radians(self._turns)
        return np.array([np.cos(angle), np.sin(angle)])[: len(angle)]

    @property
    def along(self) -> Floats:
        """What each of a subfault's unknowns adds to its slip along the segment's rake."""
        return np.repeat(self.axes[0], self.windows)

    def __len__(self) -> int:
        return len(self.along) * len(self.fault)

    def _vectors(self, x: Floats) -> Complexes:
        """Slip as complex numbers (..., window, subfault), real along the segment's rake."""
        parts = x.reshape(*x.shape[:-1], -1, self.windows, len(self.fault))
        return np.einsum("r,...rwp->...wp", np.exp(1j * np.radians(self._turns)), parts)

    def slip(self, x: Floats) -> Floats:
        """The size of each subfault's final slip, for one solution or many."""
        return np.abs(self._vectors(x).sum(axis=-2))

    def final_rake(self, x: Floats) -> Floats:
        """The direction of each subfault's final slip, in degrees."""
        return self.fault.rake + np.angle(self._vectors(x).sum(axis=-2), deg=True)

    def for_one_metre(self, rake: Floats) -> Floats:
        """The slips (rake, subfault) that add up to 1 m along the given rakes, in degrees.

        A rake outside the range is brought to its nearer end. With no range it is not looked at.
        """
        turn = (rake - self.fault.rake + 180) % 360 - 180
        angle = np.radians(np.clip(turn, -self.rake_range, self.rake_range))
        direction = np.array([np.cos(angle), np.sin(angle)])[: len(self.axes)]
        return np.maximum(np.linalg.solve(self.axes, direction), 0)

    def source(self, rupture: Rupture, x: Floats) -> SlipModel:
        """The source of one solution, behind that rupture."""
        vectors = self._vectors(x).T
        rake = self.fault.rake[:, None] + np.angle(vectors, deg=True) if self.rake_range else None
        return SlipModel(self.fault, self.model, rupture, np.abs(vectors), rake=rake)
