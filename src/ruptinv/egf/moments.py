"""Second moments from apparent durations (McGuire, 2004, eq. 2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ruptcore import InputError
from ruptcore._checks import Floats, count, within
from ruptcore.mechanism import fault_axes, orientation
from ruptinv.egf.durations import Duration, in_plane
from ruptinv.fault.second_moments import SecondMoments
from ruptinv.solvers.barrier import INDEX, extreme, semidefinite_least_squares

FEWEST = 7  # durations, for six moments
_ALLOWED = np.array([1.02, 1.05, 1.1, 1.2, 1.35, 1.5])  # times the least misfit
QUANTITIES = ("length", "width", "duration", "speed", "directivity", "area")


@dataclass(frozen=True, eq=False)
class MomentInversion:
    """The moments on the given plane. Read `warnings`.

    Attributes:
        predicted: the durations in use, as the moments give them, in s.
        misfit: the rms error of their variances, in square seconds.
        other_plane, other, other_misfit: the same on the other nodal plane.
        preference: the share of the replicates in which the given plane fits better.
        intervals: 90 %, by the name of an attribute of `moments`.
        allowed, largest, smallest: misfits, and the extremes of area within each. The smallest is
            the least of some local minima, so the true one may be smaller still.
    """

    moments: SecondMoments
    predicted: Floats
    misfit: float
    other_plane: tuple[float, float, float]
    other: SecondMoments
    other_misfit: float
    preference: float | None
    intervals: dict[str, tuple[float, float]]
    replicates: Sequence[SecondMoments]
    allowed: Floats
    largest: Sequence[SecondMoments]
    smallest: Sequence[SecondMoments]
    width_resolved: bool
    warnings: tuple[str, ...]


class _Plane:
    """The least-squares problem, in units that make slowness and variance about one."""

    def __init__(self, durations: Sequence[Duration], strike: float, dip: float) -> None:
        slowness, seen, axes = in_plane(durations, strike, dip)
        speed = min(each.speed for each in durations if not each.rejected)
        self.unit, (x, y) = float(np.mean(seen**2)) / 4, speed * slowness.T
        if not self.unit:
            raise InputError("every duration is zero: raise the band, or take a smaller event")
        self.design = np.transpose([x * x, 2 * x * y, y * y, -2 * x, -2 * y, x**0])
        self.data, self._lift = seen**2 / 4 / self.unit, linalg.block_diag(speed * axes.T, 1)

    def equations(self, weights: Floats | float = 1.0) -> tuple[Floats, Floats]:
        weighted = self.design.T * weights / len(self.data)
        return weighted @ self.design, weighted @ self.data

    def solve(self, weights: Floats | float = 1.0) -> tuple[Floats, float]:
        x = semidefinite_least_squares(*self.equations(weights))
        return x, float(np.sqrt(np.mean(weights * (self.design @ x - self.data) ** 2)))

    def moments(self, x: Floats) -> SecondMoments:
        return SecondMoments(self.unit * self._lift @ x[INDEX] @ self._lift.T)

    def extremes(self, best: Floats, misfit: float) -> tuple[Floats, Floats]:
        """The largest area is a convex problem. The smallest is not, but the root of a determinant
        is the least trace against any ellipse of unit area, and that is convex for each ellipse.
        """
        (gram, target), limit = self.equations(), misfit**2 - float(np.mean(self.data**2))
        start, pad = best + (inward := np.array([1.0, 0, 1, 0, 0, 1])), 1.0
        while start @ (gram @ start - 2 * target) >= limit and pad > 1e-12:
            start = best + (pad := pad / 4) * inward
        found = [best]
        for angle in np.radians([0, 60, 120]):
            axis = np.array([np.cos(angle), np.sin(angle)])
            shape = np.eye(2) + 9 * np.outer(axis, axis)
            for _ in range(2):
                cost = np.array([shape[0, 0], 2 * shape[0, 1], shape[1, 1], 0, 0, 0])
                found.append(x := extreme(gram, target, limit, start, cost / (cost @ start)))
                shape = np.linalg.inv(x[INDEX[:2, :2]])
        smallest = min(found, key=lambda x: x[0] * x[2] - x[1] ** 2)
        return extreme(gram, target, limit, start, None), smallest


def _doubts(used: Sequence[Duration], plane: _Plane, best: Floats, misfit: float) -> list[str]:
    azimuths = np.sort([each.azimuth % 360 for each in used])
    gap, doubts = np.diff(azimuths, append=azimuths[0] + 360).max(), []
    if gap > 150:
        doubts.append(
            f"there is a gap of {gap:.0f} degrees in azimuth: length and directivity trade off "
            f"against duration"
        )
    errors = max(misfit, 0.01) * np.linalg.norm(np.linalg.pinv(plane.design), axis=1)
    if loose := [
        name for name, i in (("along strike", 0), ("down dip", 2)) if errors[i] > best[[0, 2]].max()
    ]:
        doubts.append(
            f"the extent {' and '.join(loose)} is not resolved: its error is larger than the "
            f"rupture; add other rays"
        )
    if len(used) < 12:
        doubts.append(f"{len(used)} durations are few for six moments: add stations")
    return doubts


def invert_durations(
    durations: Sequence[Duration],
    strike: float,
    dip: float,
    rake: float,
    *,
    replicates: int = 200,
    seed: int = 0,
) -> MomentInversion:
    """Fit the second moments of a rupture in the given plane, with no negative variance.

    The bootstrap redraws the stations; `replicates=0` makes none.
    """
    used = [each for each in durations if not each.rejected]
    if len(used) < FEWEST:
        raise InputError(
            f"six second moments need at least {FEWEST} durations, and {len(used)} can be used: "
            f"add stations, or accept more"
        )
    (along, down, normal), turn = fault_axes(strike, dip), np.radians(rake)
    other_plane = orientation(np.cos(turn) * along - np.sin(turn) * down, normal)
    plane, other = _Plane(used, strike, dip), _Plane(used, *other_plane[:2])
    if np.linalg.cond(plane.design) > 1e5:
        raise InputError(
            "the rays leave in too few directions to resolve six moments: add stations at other "
            "azimuths and distances"
        )
    (best, misfit), (second, other_misfit) = plane.solve(), other.solve()
    doubts, drawn, wins = _doubts(used, plane, best, misfit), [], []
    owner = np.unique([each.station for each in used], return_inverse=True)[1]
    if replicates:
        within("replicates", count("replicates", replicates), 20, 10_000, "replicates")
        n = owner.max() + 1
        for weights in (
            np.random.default_rng(seed).multinomial(n, np.full(n, 1 / n), replicates)[:, owner]
            + 1e-3
        ):
            x, own = plane.solve(weights)
            drawn.append(plane.moments(x))
            wins.append(own <= other.solve(weights)[1])
    moments, preference = plane.moments(best), float(np.mean(wins)) if wins else None
    if other_misfit < misfit and (preference or 0) < 0.1:
        doubts.append(
            "the other nodal plane, {:.0f}/{:.0f}/{:.0f}, fits better: consider that".format(
                *other_plane
            )
        )
    intervals = {}
    for name in QUANTITIES if drawn else ():
        low, high = np.quantile([getattr(each, name) for each in drawn], [0.05, 0.95]).tolist()
        intervals[name] = min(low, getattr(moments, name)), max(high, getattr(moments, name))
    if not (wide := intervals.get("width", [moments.width])[0] >= 0.05 * moments.length):
        doubts.append("the width may be next to zero, so there is no stress drop: add other rays")
    allowed = max(misfit, 1e-3) * _ALLOWED
    ends = [[*map(plane.moments, plane.extremes(best, each))] for each in allowed]
    largest = [
        max((end[0] for end in ends[: i + 1]), key=lambda m: m.area) for i in range(len(ends))
    ]
    smallest = [
        min((end[1] for end in ends[: i + 1]), key=lambda m: m.area) for i in range(len(ends))
    ]
    return MomentInversion(
        moments, 2 * np.sqrt(plane.unit * np.maximum(plane.design @ best, 0)), plane.unit * misfit,
        other_plane, other.moments(second), other.unit * other_misfit, preference, intervals, drawn,
        plane.unit * allowed, largest, smallest, wide, tuple(doubts),
    )  # fmt: skip
