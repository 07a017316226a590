"""Which source types the records allow, and what that leaves of the shares and the moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import interpolate, special

from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import Stop, run
from ruptcore.mechanism import scalar_moment
from ruptinv.data.information import equivalent_parts
from ruptinv.methods.point import lune
from ruptinv.methods.point.search import Cell
from ruptinv.methods.point.type_search import Trials, best_by_type, joined, surroundings
from ruptinv.notices import Notice

PARTS = ("isotropic", "double_couple", "clvd")
_CONFIDENCE = 0.9
_ERRORS_PER_TRACE = 3  # a wrong model changes a wave train's amplitude, phase and dispersion
_MOST_FREEDOM = 50  # more stations do not average out the errors that all paths share
_LEAST_ERROR = 0.01  # of the amplitudes, however good the fit
_WIDE = 1 / 3  # an interval of a share
_LONGITUDES = np.linspace(-30, 30, 21)  # of the source types that are fitted, in degrees
_LATITUDES = np.linspace(-90, 90, 37)
_FINE_STEP = 0.25  # degrees between those that are interpolated
# By part, the names of a source in which it is the largest: if it is positive, and if negative.
_NAMES = np.array(
    [
        ["explosion", "implosion"],
        ["double couple", "double couple"],
        ["positive CLVD", "negative CLVD"],
    ]
)


@dataclass(frozen=True, eq=False)
class SourceTypes:
    """The best fit at each source type, and what the records allow with 90 % confidence.

    Attributes
    ----------
    longitudes, latitudes : ndarray
        The grid on the lune of Tape and Tape (2012), in degrees. A deviatoric tensor has only the
        latitude 0.
    misfit, variance_reduction, depths : ndarray, shape (latitude, longitude)
        Of the best source of each type: the search's misfit, the variance reduction in per cent,
        and the depth in m.
    tensors : ndarray, shape (latitude, longitude, 6)
        Those sources' tensors, in N m.
    limit : float
        The largest misfit that is allowed.
    degrees_of_freedom : float
        Of the F test that sets the limit.
    share_intervals : mapping of str to (float, float)
        The least and greatest signed share among the allowed tensors, by "isotropic",
        "double_couple" and "clvd", as fractions.
    moment_interval : (float, float)
        Their least and greatest moment, in N m.
    allowed : tuple of str
        The names of their largest parts, the best tensor's first: "explosion", "implosion",
        "double couple", "positive CLVD" or "negative CLVD".
    resolved : bool
        False if several parts may be the largest, and the interval of one of them spans over a
        third.
    """

    longitudes: Floats
    latitudes: Floats
    misfit: Floats
    variance_reduction: Floats
    depths: Floats
    tensors: Floats
    limit: float
    degrees_of_freedom: float
    share_intervals: Mapping[str, tuple[float, float]]
    moment_interval: tuple[float, float]
    allowed: tuple[str, ...]
    resolved: bool


def degrees_of_freedom(weights: Floats, samples: float, unknowns: int) -> float:
    """Return how many independent errors the residual holds.

    Errors of the velocity model distort whole wave trains, so they are counted by traces, each
    with its weight in the misfit. There cannot be more than the independent `samples`. The
    `unknowns`, time shifts included, each take up one.
    """
    errors = min(_ERRORS_PER_TRACE * equivalent_parts(weights), samples)
    return float(np.clip(errors - unknowns, 1, _MOST_FREEDOM))


def misfit_limit(least: float, freedom: float) -> float:
    """Return the misfit at which an F test rejects one quantity's value, with all else refitted."""
    variance = max(least, 0) / freedom + _LEAST_ERROR**2
    return float(least + special.fdtri(1, freedom, _CONFIDENCE) * variance)


def interpolated(
    longitudes: Floats, latitudes: Floats, values: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the longitudes, latitudes and values of a much finer grid on the lune.

    The cubics are monotone, since a spline would overshoot where the misfit rises steeply.
    """
    fine_longitudes = np.arange(-30, 30 + _FINE_STEP / 2, _FINE_STEP)
    values = interpolate.PchipInterpolator(longitudes, values, axis=1)(fine_longitudes)
    if len(latitudes) == 1:
        return fine_longitudes, latitudes, values
    fine_latitudes = np.arange(-90, 90 + _FINE_STEP / 2, _FINE_STEP)
    values = interpolate.PchipInterpolator(latitudes, values)(fine_latitudes)
    return fine_longitudes, fine_latitudes, values


def _moment_interval(allowed: Trials, limit: float) -> tuple[float, float]:
    """Return the least and the greatest moment that is allowed, in N m.

    Each tensor may also grow or shrink until its misfit reaches the limit. A factor of 1 + x on a
    tensor of the best size adds x squared times the explained power.
    """
    slack = np.sqrt((limit - allowed.misfit) / np.maximum(allowed.explained, 1e-6))
    moments = scalar_moment(allowed.tensors)
    low = np.min(moments * np.maximum(1 - slack, 0.01))
    high = np.max(moments * (1 + slack))
    return float(low), float(high)


def _largest_parts(shares: Floats) -> tuple[tuple[str, ...], bool]:
    """Name the parts that are largest in any row, the first row's first.

    With them comes whether the type is resolved. A well-known mixture lies between two names too.
    """
    parts = np.abs(shares).argmax(axis=1)
    negative = shares[np.arange(len(shares)), parts] < 0
    names = tuple(dict.fromkeys(_NAMES[parts, negative.astype(int)].tolist()))
    widest = np.ptp(shares, axis=0)[np.unique(parts)].max()
    return names, bool(len(names) == 1 or widest <= _WIDE)


def _around(cell: Cell, kind: str, limit: float, _: Stop) -> Trials:
    return surroundings(cell, kind, limit)


def map_source_types(
    cells: Sequence[Cell], depths: Floats, kind: str, freedom: float, threads: int
) -> SourceTypes:
    """Fit every source type, and keep those that an F test cannot tell from the best.

    Parameters
    ----------
    cells : sequence of Cell
        The finished search at each depth.
    depths : ndarray
        Those depths, in m.
    kind : {"deviatoric", "full"}
        The kind of tensor.
    freedom : float
        From `degrees_of_freedom`.
    threads : int
        How many depths are worked on at once.
    """
    order = np.argsort([cell.least_misfit for cell in cells], kind="stable")
    cells = [cells[index] for index in order]
    best = cells[0]
    longitudes = _LONGITUDES.copy()
    latitudes = _LATITUDES.copy() if kind == "full" else np.zeros(1)
    shape = len(latitudes), len(longitudes)
    grid = lune.eigenvalues_at(longitudes, latitudes[:, None])
    nodes, winners = best_by_type(cells, grid, threads)

    limit = misfit_limit(best.least_misfit, freedom)
    tasks = [partial(_around, cell, kind, limit) for cell in cells if cell.least_misfit <= limit]
    tried = joined([nodes, *run(tasks, threads)])
    allowed = tried.where(np.flatnonzero(tried.misfit <= limit))

    # The shares of the allowed tensors, the best first, and of the allowed types between the nodes.
    fine_longitudes, fine_latitudes, fine_misfit = interpolated(
        longitudes, latitudes, nodes.misfit.reshape(shape)
    )
    between = lune.eigenvalues_at(fine_longitudes, fine_latitudes[:, None])[fine_misfit <= limit]
    fitted = lune.eigenvalues_of(np.vstack([best.best_tensor, allowed.tensors]))
    shares = lune.shares(np.vstack([fitted, between]))
    if kind == "deviatoric":
        shares[:, 0] = 0
    names, resolved = _largest_parts(shares)
    return SourceTypes(
        longitudes=longitudes,
        latitudes=latitudes,
        misfit=nodes.misfit.reshape(shape),
        variance_reduction=100 * nodes.explained.reshape(shape),
        depths=depths[order][winners].reshape(shape),
        tensors=nodes.tensors.reshape(*shape, 6),
        limit=limit,
        degrees_of_freedom=freedom,
        share_intervals={
            part: (float(column.min()), float(column.max()))
            for part, column in zip(PARTS, shares.T, strict=True)
        },
        moment_interval=_moment_interval(allowed, limit),
        allowed=names,
        resolved=resolved,
    )


def why_unresolved(types: SourceTypes, kind: str) -> Notice:
    """Return the warning for a source type that is not resolved."""
    names = f"{', '.join(types.allowed[:-1])} or {types.allowed[-1]}"
    if kind == "full":
        part = "isotropic"
        low, high = types.share_intervals["isotropic"]
    else:
        part = "CLVD"
        low, high = types.share_intervals["clvd"]
    return Notice(
        "source_type",
        f"the source type is not resolved, since its largest part may be {names}, and the {part} "
        f"share anything from {round(100 * low)} to {round(100 * high)} %: add body waves or "
        "shorter periods, or fix the depth if it is known; for an ordinary earthquake, use the "
        'kind "double_couple"',
    )
