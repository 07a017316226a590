"""The settings of error bars, and how replicates become standard deviations and intervals."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
from scipy import special

from ruptcore.internal.checks import Floats, InputError, count, within
from ruptinv.notices import Notice
from ruptinv.predict.data_sets import DataSets
from ruptinv.source.slip_model import SlipModel, unit_moment

SIGMAS = float(special.ndtri(0.95))  # to either side, for 90 %
FEWEST_STATIONS = 4
UNFINISHED = Notice(
    "replicates_unfinished",
    "the replicates for the error bars did not converge, so the bars may be too small: raise the "
    "smoothing",
)


def checked_seed(seed: int) -> int:
    """Return a seed for random draws, or refuse it."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}: give a whole number, zero or more")
    return seed


def checked_model_error(share: float) -> float:
    """Return the relative error of the layers' speeds, or refuse it."""
    return within("model_error", share, 0, 0.2, "(a share, not per cent)")


@dataclass(frozen=True, kw_only=True)
class Bootstrap:
    """How error bars are made: by solving again for plausible changes of the data and the layers.

    Parameters
    ----------
    replicates : int, optional
        How many times the solution is found again.
    seed : int, optional
        Of the random draws.
    model_error : float, optional
        The standard deviation of the velocity model's speeds, as a share of them.
    """

    replicates: int = 200
    seed: int = 0
    model_error: float = 0.03

    def __post_init__(self) -> None:
        within("replicates", count("replicates", self.replicates), 20, 10_000, "replicates")
        checked_seed(self.seed)
        checked_model_error(self.model_error)


DEFAULT_BOOTSTRAP = Bootstrap()


def bootstrap_uses(bootstrap: Bootstrap | None) -> set[str]:
    """The names of the settings that a stage uses if it makes these error bars, or none."""
    return {"replicates", "seed", "model_error"} if bootstrap else {"no_replicates"}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Standard deviations, 90 % intervals, and the replicates that they come from.

    Attributes
    ----------
    slip_std : ndarray, shape (subfault,)
        In m. The slip's interval is 1.645 of these to either side.
    moment_interval : (float, float)
        In N m.
    velocity_interval : (float, float) or None
        In m/s, if the rupture velocity was scanned. It cannot pass the scan's ends.
    slips : ndarray, shape (replicate, subfault)
        In m.
    moments : ndarray, shape (replicate,)
        In N m. `moment_interval` is the range from their 5 % to their 95 % quantile.
    draws : mapping of str to ndarray, shape (replicate,)
        Each figure that has an interval, in SI units and degrees: "moment", "peak_slip",
        "centroid_north", "centroid_east" (from the epicentre), "centroid_depth", "duration" and
        "stress_drop_factor" (on the source's). A search adds those of "strike", "dip", "rake",
        "hypocenter_north", "hypocenter_east", "hypocenter_depth", "onset" and "rupture_velocity"
        that it has solved for.
    resolved : ndarray of bool, shape (subfault,), or None
        Where the data decide the slip.
    """

    slip_std: Floats
    moment_interval: tuple[float, float]
    velocity_interval: tuple[float, float] | None
    slips: Floats
    moments: Floats
    draws: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    resolved: Floats | None = field(default=None, repr=False)

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The range from the 5 % to the 95 % quantile of each of the `draws`."""
        return {name: quantile_range(values) for name, values in self.draws.items()}


def quantile_range(draws: Floats) -> tuple[float, float]:
    """The range that holds the middle 90 % of the draws."""
    low, high = np.quantile(draws, [0.05, 0.95])
    return float(low), float(high)


def spread(replicates: Floats, estimate: Floats | float) -> Floats:
    """The rms distance from the estimate, which also counts a shift of all replicates."""
    return np.sqrt(np.mean((replicates - estimate) ** 2, axis=0))


def interval(replicates: Floats, estimate: float) -> tuple[float, float]:
    """The 90 % interval of a positive quantity, from the scatter of its logarithm.

    If the replicates lie above the estimate, as non-negative slip makes moments do, the estimate is
    likely to lie above the truth. So their shift widens the other side.
    """
    logs = np.log(np.maximum(replicates / estimate, 0.01))
    below = SIGMAS * np.hypot(logs.std(), max(logs.mean(), 0))
    above = SIGMAS * np.hypot(logs.std(), max(-logs.mean(), 0))
    return estimate * float(np.exp(-below)), estimate * float(np.exp(above))


def about_the_estimate(replicates: Floats, estimate: float) -> Floats:
    """The replicates in their order, moved so that `interval` is the range of their middle 90 %."""
    logs = np.log(np.maximum(replicates / estimate, 0.01))
    logs -= np.median(logs)
    wanted = np.log(np.divide(interval(replicates, estimate), estimate))
    present = np.array(quantile_range(logs))
    below, above = np.divide(wanted, present, out=np.ones(2), where=np.abs(present) > 1e-12)
    return estimate * np.exp(logs * np.where(logs < 0, below, above))


def uncertainty_of(
    source: SlipModel,
    slips: Floats,
    rigidities: Floats,
    velocity_interval: tuple[float, float] | None,
) -> Uncertainty:
    """From a source and the slips of its replicates.

    `rigidities` are those of each replicate's layers, as a factor on the moment. Its slip made up
    for them, so its moment is divided by that factor.
    """
    moments = slips @ unit_moment(source.fault, source.model) / rigidities
    moments = about_the_estimate(moments, source.moment)
    return Uncertainty(
        slip_std=spread(slips, source.slip),
        moment_interval=quantile_range(moments),
        velocity_interval=velocity_interval,
        slips=slips,
        moments=moments,
    )


def if_too_few(data: DataSets) -> list[Notice]:
    """A warning, if the stations that are redrawn are too few to show their scatter."""
    counts = [each.units_with_a_say for each in data if not each.states_errors]
    if not counts or min(counts) >= FEWEST_STATIONS:
        return []
    text = (
        f"error bars need at least {FEWEST_STATIONS} stations and there are {min(counts)}, so they "
        "may be far too small"
    )
    return [Notice("too_few_for_error_bars", text)]


@contextmanager
def or_warning(failures: list[str]) -> Iterator[None]:
    """Turn a failure to make error bars into a warning: the solution is still worth having."""
    try:
        yield
    except np.linalg.LinAlgError:
        text = "the system is too ill-conditioned for error bars: raise the smoothing"
        failures.append(Notice("no_error_bars", text))
    except InputError as error:
        failures.append(Notice("no_error_bars", f"there are no error bars: {error}"))
