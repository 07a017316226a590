"""One answer from the moment rates of many stations, and how far to trust it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ruptinv.methods.egf.flaws import coded
from ruptinv.methods.egf.moment_rate import MECHANISM_ERROR, MomentRate, RateFit

_OUTLIER = 3.0  # times the median, or its inverse
_AGREEMENT = 2.0  # the factor within which the middle 80 % of the stations must lie
_MOST_SENSITIVITY = 2.0  # the factor by which an error of the mechanism may change the median
_ENOUGH = 3  # stations, to check each other


@dataclass(frozen=True, eq=False)
class NetworkRate:
    """Medians over the stations that can be trusted, in SI units. With none, they are None.

    Attributes
    ----------
    used : sequence of MomentRate
        The results in the medians. The sensors of one station count as one.
    rejected : dict of str to str
        The reason for each of the others, by its name.
    flags : dict of str to str
        The doubts about the medians, by a short code.
    positive : bool
        Whether the medians are of the non-negative solutions, or of the free ones.
    """

    used: Sequence[MomentRate]
    rejected: dict[str, str]
    flags: dict[str, str]
    positive: bool

    @property
    def verdict(self) -> str:
        """One of "reliable", "doubtful" (see `flags`) and "failed" (no station is left)."""
        if not self.used:
            return "failed"
        return "doubtful" if self.flags else "reliable"

    @property
    def station_moments(self) -> dict[str, float]:
        """The moment at each station in N m, by its name."""
        return _by_station(self.used, lambda each: _chosen(each, self.positive).moment)

    @property
    def moment(self) -> float | None:
        """The median moment, in N m."""
        return self._median(lambda fit: fit.moment)

    @property
    def peak_stress_drop(self) -> float | None:
        """The median of the largest dynamic stress drops, in Pa."""
        return self._median(lambda fit: fit.growth.peak_stress_drop)

    @property
    def sustained_stress_drop(self) -> float | None:
        """The median of the sustained dynamic stress drops, in Pa."""
        return self._median(lambda fit: fit.growth.sustained_stress_drop)

    def nucleation(self, threshold: float = 5e6) -> float | None:
        """Return the median time at which the stress drop first passes a threshold.

        Parameters
        ----------
        threshold : float, optional
            In Pa.

        Returns
        -------
        float or None
            In s after the onset; None unless most stations see it.
        """

        def time(fit: RateFit) -> float:
            found = fit.growth.nucleation(threshold)
            return np.inf if found is None else found

        median = self._median(time)
        return None if median == np.inf else median

    def _median(self, measure: Callable[[RateFit], float]) -> float | None:
        values = _by_station(self.used, lambda each: measure(_chosen(each, self.positive)))
        return float(np.median([*values.values()])) if values else None


def _chosen(result: MomentRate, positive: bool) -> RateFit:
    return result.positive if positive else result.free


def _by_station(
    results: Sequence[MomentRate], measure: Callable[[MomentRate], float]
) -> dict[str, float]:
    """Return the median of a measure over each station's sensors, by the station's name."""
    values = defaultdict(list)
    for result in results:
        values[result.station.name].append(measure(result))
    return {name: float(np.median(sensors)) for name, sensors in values.items()}


def _outliers(moments: dict[MomentRate, float]) -> dict[str, str]:
    """Name the few that are far from a clear majority, as a wrong gain or unit puts them."""
    if not moments:
        return {}
    median = np.median([*_by_station([*moments], lambda each: moments[each]).values()])
    far = [each for each in moments if not 1 / _OUTLIER < moments[each] / median < _OUTLIER]
    agreeing = {each.station.name for each in moments if each not in far}
    if len(agreeing) < max(_ENOUGH, 2 * len(far)):
        return {}
    return {
        each.name: (
            f"its moment is {moments[each] / median:.2g} times the median: check its gain and unit"
        )
        for each in far
    }


def _sensitivity(moments: dict[MomentRate, float]) -> float:
    """Return the largest factor by which a turn of the mechanism changes the median moment.

    A far-field P wave fixes only the product of the moment and the radiation coefficient.
    """
    amplitudes = np.array([moment * abs(each.radiation) for each, moment in moments.items()])
    radiation = np.abs([each.turned_radiation for each in moments])
    medians = np.median(amplitudes[:, None] / np.maximum(radiation, 1e-3), axis=0)
    changes = medians / np.median([*moments.values()])
    return float(np.exp(np.abs(np.log(changes)).max()))


def _flags(results: Sequence[MomentRate], moments: dict[MomentRate, float]) -> dict[str, str]:
    """Return the doubts about the median of `moments`, which are what is left of `results`."""
    if not moments:
        return {
            "no_station": "no station is left, so there is no moment, stress drop or nucleation "
            "time: see why each trace is not used"
        }
    flags = {}
    values = [*moments.values()]
    low, high = np.quantile(np.log(values), [0.1, 0.9])
    if high - low > np.log(_AGREEMENT):
        flags["disagreement"] = (
            f"the stations that are left disagree: their moments run from {min(values):.3g} to "
            f"{max(values):.3g} N m; check the mechanism, the gains and the sites"
        )
    unfinished = _by_station([*moments], lambda each: float(each.outlasts))
    if np.median([*unfinished.values()]) >= 0.5:
        flags["outlasts"] = (
            "the rupture outlasts the window, so the moment is only a lower bound, and the stress "
            "drop and nucleation are those of its beginning: lengthen the window for the whole "
            "moment, unless the rate has died away and what follows is coda"
        )
    left = {each.station.name for each in moments}
    failed = {each.station.name for each in results if "nodal" not in each.flags} - left
    if len(left) < _ENOUGH and len(failed) > len(left):
        flags["few"] = (
            f"only {len(left)} of the {len(left | failed)} stations away from the nodal planes can "
            "be used, perhaps by chance: check the mechanism and the model"
        )
    factor = _sensitivity(moments)
    if factor > _MOST_SENSITIVITY:
        flags["mechanism"] = (
            f"a mechanism that is wrong by {MECHANISM_ERROR:g} degrees could change the moment by "
            f"a factor of {factor:.1f}: add stations farther from the nodal planes"
        )
    return flags


def combine_moment_rates(results: Sequence[MomentRate], *, positive: bool = True) -> NetworkRate:
    """Take the medians over the stations whose moment rate can be trusted.

    A result is left out if it is `rejected`, or if its moment is over three times larger or smaller
    than those of a clear majority.

    Parameters
    ----------
    results : sequence of MomentRate
        From `moment_rate`, for one earthquake.
    positive : bool, optional
        Take the non-negative solutions, rather than the free ones.

    Returns
    -------
    NetworkRate
        The `moment` in N m, the `peak_stress_drop` and `sustained_stress_drop` in Pa, and
        `nucleation(threshold)` in s; with the `verdict`, its `flags`, and what is `rejected`.
    """
    rejected = {each.name: each.rejected for each in results if each.rejected}
    moments = {each: _chosen(each, positive).moment for each in results if not each.rejected}
    outliers = _outliers(moments)
    moments = {each: moment for each, moment in moments.items() if each.name not in outliers}
    return NetworkRate(
        used=list(moments),
        rejected=rejected | outliers,
        flags=coded(_flags(results, moments)),
        positive=positive,
    )
