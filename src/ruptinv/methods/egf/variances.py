"""The fit of six second moments, on one plane, to the variances of source time functions.

A ray of slowness s sees the variance tt - 2 s.xt + s.xx.s (McGuire, 2004, eq. 2). The width is a
small part of that, so errors of a few per cent in the durations move it by tens of per cent. Where
the misfits of the deconvolutions are known, three things guard against them:

- A variance's error is taken as proportional to 0.05 plus its misfit.
- A poor fit loses the faint ends of its function, so a duration is taken as too short by the factor
  exp(-shortening * misfit). The shortening is a seventh unknown.
- A variance far from the fit, as from a false tail, loses weight (Huber's loss).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ruptcore import InputError
from ruptcore.internal.checks import Floats
from ruptinv.methods.egf.durations import Duration, in_plane
from ruptinv.solvers.barrier import INDEX, extreme, semidefinite_least_squares
from ruptinv.source.second_moments import SecondMoments

_MISFIT_FLOOR = 0.05  # even a perfect fit has an error, as the source is not a point
_LEAST_SCATTER = 0.05  # of the variances over their mean, for a misfit of one
_HUBER = 1.345  # standard errors past which a weight falls: 95 % efficient for normal errors
_SHORTENING_STD = 0.5  # of its prior; synthetic ruptures show 0.1 to 0.9
_MOST_SHORTENING = 1.0
_SHARED_ERROR = 0.25  # of each term of the variance, for a misfit of one
_ITERATIONS = 8
MEDIAN_TO_STD = 1.48  # a normal error's standard deviation, over its median size


@dataclass(frozen=True, eq=False)
class VarianceFit:
    """One solution, in the units of its `Plane`.

    Attributes
    ----------
    unknowns : ndarray, shape (6,)
        The moments: xx, xy, yy, xt, yt and tt, with x along strike and y down dip.
    variances, weights : ndarray, shape (ray,)
        What they were fitted to, with the shortening taken out.
    misfit : float
        The weighted rms of the residuals.
    shortening : float
        As in the head of this module.
    scatter : float
        The standard error of a variance, for a misfit of one.
    """

    unknowns: Floats
    variances: Floats
    weights: Floats
    misfit: float
    shortening: float = 0.0
    scatter: float = 0.0


class Plane:
    """The least-squares problem, in units that make slowness and variance about one.

    Parameters
    ----------
    used : sequence of Duration
        None of them rejected.
    strike, dip : float
        Of the plane, in degrees.
    """

    def __init__(self, used: Sequence[Duration], strike: float, dip: float) -> None:
        rays = in_plane(used, strike, dip)
        self.unit = float(np.mean(rays.durations**2)) / 4
        if not self.unit:
            raise InputError("every duration is zero: raise the band, or take a smaller event")
        speed = min(each.speed for each in used)
        x, y = speed * rays.slowness.T
        self.design = np.transpose([x * x, 2 * x * y, y * y, -2 * x, -2 * y, np.ones(len(used))])
        self._variances = rays.durations**2 / 4 / self.unit
        self._to_space = linalg.block_diag(speed * rays.axes.T, 1)
        misfits = np.array([each.misfit for each in used])
        known = np.isfinite(misfits)
        self._weighted = bool(known.any())
        self._misfits = np.where(known, misfits, misfits[known].max(initial=0))
        self._errors = _MISFIT_FLOOR + self._misfits

    def fit(self) -> VarianceFit:
        """Return the best fit to all the durations."""
        counts = np.ones(len(self._variances))
        if not self._weighted:
            return self._constrained(self._variances, counts)
        return self._reweighted(self._variances, counts)

    def replicate(self, best: VarianceFit, counts: Floats, normal: Floats) -> VarianceFit:
        """Return the fit of one replicate of the bootstrap, which has each duration `counts` times.

        Redrawing stations misses the errors that neighbouring rays share, since those look like
        part of the source and leave no residual. So each replicate also draws such an error, in
        proportion to each variance's own, and a shortening from its prior. `normal` holds the
        seven standard normal numbers for those.
        """
        if not self._weighted:
            return self._constrained(self._variances, counts)
        pattern = self.design @ normal[:6]
        variances = self._variances + _SHARED_ERROR * self._errors * pattern
        expected = _SHORTENING_STD * abs(normal[6])
        return self._reweighted(variances, counts, best.scatter, expected)

    def _reweighted(
        self,
        observed: Floats,
        counts: Floats,
        known_scatter: float | None = None,
        expected_shortening: float = 0.0,
    ) -> VarianceFit:
        """Find the weights and the shortening by Gauss-Newton steps, and then the moments."""
        shortening = 0.0
        variances = observed
        weights = counts / self._errors**2
        prior_row = np.eye(7)[6] / _SHORTENING_STD
        # Six residuals can be made zero, so the median is that of the others.
        middle = (len(observed) + 6) // 2
        for step in range(_ITERATIONS):
            root = np.sqrt(weights)
            unknowns = np.linalg.lstsq(root[:, None] * self.design, root * variances, None)[0]
            predicted = self.design @ unknowns
            residuals = np.abs(variances - predicted) / self._errors
            own_scatter = max(MEDIAN_TO_STD * np.sort(residuals)[middle], _LEAST_SCATTER)
            scatter = known_scatter or own_scatter
            weights = counts / self._errors**2 / np.maximum(residuals / (_HUBER * scatter), 1)
            if step == 0:
                continue  # An outlier must lose its weight before it can bend the shortening.
            root = np.sqrt(weights) / scatter
            slope = -2 * self._misfits * np.maximum(predicted, 0)
            jacobian = np.vstack([root[:, None] * np.column_stack([self.design, slope]), prior_row])
            data = np.append(root * variances, (expected_shortening - shortening) / _SHORTENING_STD)
            change = np.linalg.lstsq(jacobian, data, None)[0][6]
            shortening = float(np.clip(shortening + change, 0, _MOST_SHORTENING))
            variances = observed * np.exp(2 * shortening * self._misfits)
        # With this scale the misfit is that of the measured variances, on either plane.
        stretch = np.mean(np.exp(2 * shortening * self._misfits))
        weights = weights / np.mean(self._errors**-2) / stretch**2
        return self._constrained(variances, weights, shortening, float(scatter))

    def _equations(self, variances: Floats, weights: Floats) -> tuple[Floats, Floats]:
        weighted = self.design.T * weights / len(variances)
        return weighted @ self.design, weighted @ variances

    def _constrained(
        self, variances: Floats, weights: Floats, shortening: float = 0.0, scatter: float = 0.0
    ) -> VarianceFit:
        unknowns = semidefinite_least_squares(*self._equations(variances, weights))
        misfit = float(np.sqrt(np.mean(weights * (self.design @ unknowns - variances) ** 2)))
        return VarianceFit(unknowns, variances, weights, misfit, shortening, scatter)

    def moments(self, unknowns: Floats) -> SecondMoments:
        """Return the moments in SI units, along north, east and down."""
        return SecondMoments(self.unit * self._to_space @ unknowns[INDEX] @ self._to_space.T)

    def durations(self, fit: VarianceFit) -> Floats:
        """Return the durations in s as they would be measured, with the shortening."""
        variances = self.unit * np.maximum(self.design @ fit.unknowns, 0)
        return 2 * np.sqrt(variances) * np.exp(-fit.shortening * self._misfits)

    def extremes(self, best: VarianceFit, misfit: float) -> tuple[SecondMoments, SecondMoments]:
        """Return the ruptures of largest and of smallest area within a misfit.

        The largest area is a convex problem. The smallest is not, but the root of a determinant
        is the least trace against any ellipse of unit area, and that is convex for each ellipse.
        """
        gram, target = self._equations(best.variances, best.weights)
        limit = misfit**2 - float(np.mean(best.weights * best.variances**2))

        # The barrier method starts strictly inside both the cone and the limit.
        inward = np.array([1.0, 0, 1, 0, 0, 1])
        start = best.unknowns + inward
        while start @ (gram @ start - 2 * target) >= limit and inward[0] > 1e-12:
            inward = inward / 4
            start = best.unknowns + inward

        found = [best.unknowns]
        for angle in np.radians([0, 60, 120]):
            axis = np.array([np.cos(angle), np.sin(angle)])
            shape = np.eye(2) + 9 * np.outer(axis, axis)
            for _ in range(2):
                cost = np.array([shape[0, 0], 2 * shape[0, 1], shape[1, 1], 0, 0, 0])
                found.append(extreme(gram, target, limit, start, cost / (cost @ start)))
                shape = np.linalg.inv(found[-1][INDEX[:2, :2]])
        smallest = min(found, key=lambda moments: moments[0] * moments[2] - moments[1] ** 2)
        largest = extreme(gram, target, limit, start, None)
        return self.moments(largest), self.moments(smallest)
