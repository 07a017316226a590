"""Second moments from apparent durations, with their errors and doubts (McGuire, 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, count, within
from ruptcore.mechanism import fault_axes, orientation
from ruptinv.methods.egf.durations import Duration, seen_from
from ruptinv.methods.egf.flaws import coded
from ruptinv.methods.egf.variances import Plane, VarianceFit
from ruptinv.solvers.resampling import redrawn
from ruptinv.source.second_moments import SecondMoments

FEWEST = 7  # durations, for six moments
_ALLOWED = np.array([1.02, 1.05, 1.1, 1.2, 1.35, 1.5])  # times the least misfit
_CHI_SQUARE = 5.99  # which 5 % of normal errors in two dimensions exceed
_MOST_UNRESOLVED = 0.25  # the share of the durations that may be too short for their band
_COMFORTABLE = 12  # durations
_WIDEST_GAP = 150.0  # degrees of azimuth
_WORST_CONDITION = 1e5  # of the design matrix
_LEFT_OUT = 1e-3  # the count of a station that is not drawn, which keeps a replicate solvable
_LEAST_PREFERENCE = 0.1  # the share of replicates under which the other plane fits better
_LEAST_WIDTH = 0.05  # of the length, for a width that is resolved
QUANTITIES = ("length", "width", "duration", "speed", "directivity", "area")


@dataclass(frozen=True, eq=False)
class MomentInversion:
    """The second moments of a rupture on the given plane, with their errors. Read `warnings`.

    Attributes
    ----------
    moments : SecondMoments
        Those that fit best.
    predicted : ndarray, shape (used,)
        The durations in use as the moments give them, with the shortening, in s.
    misfit : float
        The weighted rms error of their variances, in square seconds.
    other_plane : (float, float, float)
        The strike, dip and rake of the other nodal plane, in degrees.
    other : SecondMoments
        Those that fit best on that plane.
    other_misfit : float
        Their misfit, in square seconds.
    preference : float or None
        The share of the replicates in which the given plane fits better.
    intervals : dict of str to (float, float)
        90 %, by the name of an attribute of `moments`, in SI units.
    replicates : sequence of SecondMoments
        Of the bootstrap.
    allowed : ndarray, shape (6,)
        Some misfits above the least, in square seconds.
    largest, smallest : sequence of SecondMoments
        The extremes of area within each of those. The smallest is the least of some local minima,
        so the true one may be smaller still.
    width_resolved : bool
        False if the width may be next to zero.
    flags : dict of str to str
        The doubts about the result, by a short code.
    weights : ndarray, shape (used,)
        Of the durations in use, with a mean of one.
    shortening : float
        A duration is taken as too short by the factor exp(-shortening * its misfit).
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
    flags: dict[str, str]
    weights: Floats
    shortening: float

    @property
    def warnings(self) -> tuple[str, ...]:
        """The sentences of the `flags`."""
        return tuple(self.flags.values())

    @property
    def direction_resolved(self) -> bool:
        """False if the centroid may be at rest, so that the way it moves means nothing."""
        return not self.intervals or self.intervals["speed"][0] > 0


def _from_centroid(used: Sequence[Duration], strike: float, dip: float) -> Plane:
    """Set the problem up with rays from the centroid, which a first fit places.

    A steady rupture lasts the root of three times its duration, and is at its centroid halfway.
    """
    plane = Plane(used, strike, dip)
    first = plane.moments(plane.fit().unknowns)
    offset = first.velocity * np.sqrt(3) / 2 * first.duration
    return Plane([seen_from(each, offset) for each in used], strike, dip)


def _coverage_flags(used: Sequence[Duration], plane: Plane, best: VarianceFit) -> dict[str, str]:
    """Flag rays that are too few, or too much alike, to resolve the moments."""
    flags = {}
    azimuths = np.sort([each.azimuth % 360 for each in used])
    gap = np.diff(azimuths, append=azimuths[0] + 360).max()
    if gap > _WIDEST_GAP:
        flags["gap"] = (
            f"there is a gap of {gap:.0f} degrees in azimuth: length and directivity trade off "
            f"against duration"
        )
    inverse = np.linalg.pinv(np.sqrt(best.weights)[:, None] * plane.design)
    errors = max(best.misfit, 0.01) * np.linalg.norm(inverse, axis=1)
    extent = best.unknowns[[0, 2]].max()
    directions = {"along strike": errors[0], "down dip": errors[2]}
    loose = [name for name, error in directions.items() if error > extent]
    if loose:
        flags["extent"] = (
            f"the extent {' and '.join(loose)} is not resolved: its error is larger than the "
            f"rupture; add other rays"
        )
    if len(used) < _COMFORTABLE:
        flags["few"] = f"{len(used)} durations are few for six moments: add stations"
    return flags


def _band_flags(used: Sequence[Duration]) -> dict[str, str]:
    """Flag durations under half the shortest period, which the band hardly tells from a spike.

    The shortest durations fix the length and the speed. Their errors are alike on neighbouring
    rays, so they leave no residual for the intervals to see.
    """
    short = [each for each in used if each.duration * each.max_frequency < 0.5]
    if len(short) <= _MOST_UNRESOLVED * len(used):
        return {}
    top = np.median([each.max_frequency for each in short])
    return {
        "band": (
            f"the band ends too low, at {top:.3g} Hz: {len(short)} of the {len(used)} durations "
            f"are under half its shortest period ({0.5 / top:.2g} s), so the dimensions and the "
            "speed may be wrong beyond their intervals; raise the top of the band, as far as the "
            "records allow"
        )
    }


def _bootstrap(
    used: Sequence[Duration], plane: Plane, other: Plane, replicates: int, seed: int
) -> tuple[list[SecondMoments], float]:
    """Return the moments of each replicate, and the share in which `plane` fits better."""
    within("replicates", count("replicates", replicates), 20, 10_000, "replicates")
    stations, owner = np.unique([each.station for each in used], return_inverse=True)
    random = np.random.default_rng(seed)
    draws = redrawn(random, len(stations), replicates)
    best = plane.fit()
    other_best = other.fit()
    drawn = []
    wins = 0
    for counts in draws[:, owner] + _LEFT_OUT:
        # Both planes are given the same errors, so that neither wins by its draw.
        errors = random.normal(size=7)
        fit = plane.replicate(best, counts, errors)
        drawn.append(plane.moments(fit.unknowns))
        wins += fit.misfit <= other.replicate(other_best, counts, errors).misfit
    return drawn, wins / replicates


def _intervals(
    moments: SecondMoments, drawn: Sequence[SecondMoments]
) -> dict[str, tuple[float, float]]:
    """Return the 90 % intervals of the replicates, widened to hold the best fit."""
    intervals = {}
    for name in QUANTITIES:
        low, high = np.quantile([getattr(each, name) for each in drawn], [0.05, 0.95]).tolist()
        value = getattr(moments, name)
        intervals[name] = min(low, value), max(high, value)
    # Any error gives a symmetric rupture some speed, so the quantiles never reach zero. The
    # velocity, a vector, shows whether the centroid may be at rest.
    covariance = np.cov([each.velocity for each in drawn], rowvar=False)
    if moments.velocity @ np.linalg.pinv(covariance, 1e-9) @ moments.velocity < _CHI_SQUARE:
        for name in ("speed", "directivity"):
            intervals[name] = 0.0, intervals[name][1]
    return intervals


def _shear_speed(durations: Sequence[Duration]) -> float:
    """Return that of the S rays, or else that of the P rays over the root of three."""
    speeds = [each.speed for each in durations if each.phase == "S"]
    if not speeds:
        speeds = [each.speed / np.sqrt(3) for each in durations]
    return float(np.median(speeds))


def _supershear(speed: float, interval: tuple[float, float] | None, shear_speed: float) -> str:
    """Word the flag for a centroid that outruns the S wave. Speeds are in m/s."""
    text = (
        f"the centroid moves at {speed / 1e3:.2f} km/s, above the S-wave speed (Vs) of "
        f"{shear_speed / 1e3:.2f} km/s at the source"
    )
    if interval and interval[0] <= shear_speed:
        text += ", though its interval allows less"
    return (
        f"{text}: a supershear rupture is rare, so check the fault plane, the model and the "
        "durations before you trust the speed or the length"
    )


def _other_nodal_plane(strike: float, dip: float, rake: float) -> tuple[float, float, float]:
    """Return the strike, dip and rake in degrees when the normal and the slip change places."""
    along, down, normal = fault_axes(strike, dip)
    slip = np.cos(np.radians(rake)) * along - np.sin(np.radians(rake)) * down
    return orientation(slip, normal)


def _area_bounds(
    plane: Plane, best: VarianceFit, misfits: Floats
) -> tuple[list[SecondMoments], list[SecondMoments]]:
    """Return the ruptures of largest and of smallest area within each of some rising misfits."""
    largest: list[SecondMoments] = []
    smallest: list[SecondMoments] = []
    for misfit in misfits:
        large, small = plane.extremes(best, misfit)
        # What fits within one misfit also fits within any larger one.
        largest.append(max([*largest, large], key=lambda each: each.area))
        smallest.append(min([*smallest, small], key=lambda each: each.area))
    return largest, smallest


def invert_durations(
    durations: Sequence[Duration],
    strike: float,
    dip: float,
    rake: float,
    *,
    replicates: int = 200,
    seed: int = 0,
    shear_speed: float | None = None,
) -> MomentInversion:
    """Fit the second moments of a rupture in the given plane, with no negative variance.

    A ray of slowness s sees the variance ``(duration / 2)^2 = tt - 2 s.xt + s.xx.s``, where tt, xt
    and xx are the second moments in time and space (McGuire, 2004, eq. 2).

    Durations that know their misfit, as those of `measure_durations` do, are weighted by it and
    corrected for the shortening of poor fits. Others are fitted by plain least squares.

    Parameters
    ----------
    durations : sequence of Duration
        At least seven. Those that are rejected are passed over.
    strike, dip, rake : float
        Of the fault, in degrees. The other nodal plane is tried too.
    replicates : int, optional
        Of the bootstrap, which redraws the stations; 0 makes no error bars.
    seed : int, optional
        Of its random draws.
    shear_speed : float, optional
        At the source, in m/s; by default that of the rays. A centroid that moves faster is flagged.

    Returns
    -------
    MomentInversion
        The moments with their intervals, bounds and flags.
    """
    used = [each for each in durations if not each.rejected]
    if len(used) < FEWEST:
        raise InputError(
            f"six second moments need at least {FEWEST} durations, and {len(used)} can be used: "
            f"add stations, or accept more"
        )
    if shear_speed is None:
        shear_speed = _shear_speed(durations)
    else:
        within("shear_speed", shear_speed, 50, 15e3, "m/s")
    if np.linalg.cond(Plane(used, strike, dip).design) > _WORST_CONDITION:
        raise InputError(
            "the rays leave in too few directions to resolve six moments: add stations at other "
            "azimuths and distances"
        )

    other_plane = _other_nodal_plane(strike, dip, rake)
    plane = _from_centroid(used, strike, dip)
    other = _from_centroid(used, *other_plane[:2])
    best = plane.fit()
    other_best = other.fit()
    moments = plane.moments(best.unknowns)

    drawn: list[SecondMoments] = []
    preference = None
    intervals = {}
    if replicates:
        drawn, preference = _bootstrap(used, plane, other, replicates, seed)
        intervals = _intervals(moments, drawn)

    flags = _coverage_flags(used, plane, best) | _band_flags(used)
    if other_best.misfit < best.misfit and (preference or 0) < _LEAST_PREFERENCE:
        angles = "{:.0f}/{:.0f}/{:.0f}".format(*other_plane)
        flags["plane"] = f"the other nodal plane, {angles}, fits better: consider that"
    least_width = intervals["width"][0] if intervals else moments.width
    width_resolved = least_width >= _LEAST_WIDTH * moments.length
    if not width_resolved:
        flags["width"] = "the width may be next to zero, so there is no stress drop: add other rays"
    if moments.speed > shear_speed:
        flags["supershear"] = _supershear(moments.speed, intervals.get("speed"), shear_speed)

    allowed = max(best.misfit, 1e-3) * _ALLOWED
    largest, smallest = _area_bounds(plane, best, allowed)
    return MomentInversion(
        moments=moments,
        predicted=plane.durations(best),
        misfit=plane.unit * best.misfit,
        other_plane=other_plane,
        other=other.moments(other_best.unknowns),
        other_misfit=other.unit * other_best.misfit,
        preference=preference,
        intervals=intervals,
        replicates=drawn,
        allowed=plane.unit * allowed,
        largest=largest,
        smallest=smallest,
        width_resolved=width_resolved,
        flags=coded(flags),
        weights=best.weights / best.weights.mean(),
        shortening=best.shortening,
    )
