"""What a user can ask of the slip, beside fitting the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from ruptcore import InputError
from ruptcore.internal.checks import computable, one_of, positive, within

Rule = Literal["auto", "abic", "lcurve", "surface", "evidence"]
# The normal equations hold the squares of the weights, beside which the data are lost to rounding.
LARGEST_WEIGHTS = {
    "smoothing": 1e6,
    "time_smoothing": 1e6,
    "surface_weight": 1e6,
    "bottom": 1e30,
    "damping": 1e30,
}


@dataclass(frozen=True, kw_only=True)
class Regularisation:
    """What is asked of the slip, beside fitting the data (Cohee, 1995, eq. 2.2).

    No weight has a unit. Let L be a tenth of the root of the fault's area. A weight of 1 makes a
    step of 1 m across a patch of L by L cost about as much as leaving the data of 1 m of slip on
    that patch unexplained, whatever the subfault size, the units or the number of stations.

    Parameters
    ----------
    smoothing : float or {"auto", "abic", "lcurve", "surface", "evidence"}, optional
        The weight on roughness in each time window, or how to choose it. "auto" best predicts
        stations that are left out, "abic" minimises Akaike's Bayesian information criterion,
        "lcurve" is the corner of misfit against roughness, and "surface" best predicts
        `surface_slip`. "evidence" replaces the smoothing by a Gaussian prior in space and time,
        whose weights the data choose; of the other settings it uses only `rake_range`.
    smoothing_order : {1, 2}, optional
        1 for the gradient of slip, and 2 for its Laplacian.
    bottom : float, optional
        The weight on zero slip at the base of the fault. Cohee takes half the smoothing.
    surface_slip : sequence of (latitude, longitude, slip), or float, optional
        Measured offsets in m; or one number for the whole trace, such as 0.
    surface_weight : float, optional
        The weight on those.
    damping : float, optional
        The weight on keeping the moment small.
    moment : float, optional
        A moment in N m that the slip must have, in place of damping.
    time_smoothing : float, optional
        The weight on the change of slip from one window to the next.
    rake_range : float, optional
        How many degrees the rake may turn to either side of its segment's.
    """

    smoothing: float | Rule = "auto"
    smoothing_order: int = 1
    bottom: float = 0.0
    surface_slip: Sequence[tuple[float, float, float]] | float | None = None
    surface_weight: float = 10.0
    damping: float = 0.0
    moment: float | None = None
    time_smoothing: float = 0.0
    rake_range: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.smoothing, str):
            one_of("smoothing, unless it is a number,", self.smoothing, get_args(Rule))
        else:
            positive('smoothing, unless it is "auto",', self.smoothing, or_zero=True)
        if self.smoothing == "surface" and not isinstance(self.surface_slip, Iterable):
            raise InputError('smoothing = "surface" needs measured offsets: give surface_slip')
        for name in ("bottom", "surface_weight", "damping", "time_smoothing"):
            positive(name, getattr(self, name), or_zero=True)
        for name, largest in LARGEST_WEIGHTS.items():
            weight = getattr(self, name)
            if not isinstance(weight, str):
                computable(name, weight, 0, largest)
        within("the rake's range to either side", self.rake_range, 0, 80, "degrees")
        if self.smoothing_order not in (1, 2):
            raise InputError(f"smoothing_order is {self.smoothing_order!r}: choose 1 or 2")
        if self.moment is None:
            return
        positive("moment", self.moment)
        if self.damping:
            raise InputError("a target moment leaves nothing to damp: give one of the two")
        if not 1e3 < self.moment < 1e24:
            raise InputError(f"the target moment is {self.moment:g}: give it in N m")
