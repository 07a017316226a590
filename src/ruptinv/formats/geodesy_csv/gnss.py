"""Tables of GNSS offsets, with a row a station. Masks here have the shape (station, ZNE)."""

from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
from scipy import linalg

from ruptcore.internal.checks import Floats, InputError, place, suggestion
from ruptinv.data.geodesy import Gnss, annotated
from ruptinv.data.records import Station
from ruptinv.formats.geodesy_csv.bad_points import BadPoints
from ruptinv.formats.geodesy_csv.errors import CovarianceFile, Mask
from ruptinv.formats.geodesy_csv.lengths import (
    filled_columns,
    has_length,
    is_missing,
    length,
    read_rows,
    standard_deviation,
)
from ruptinv.formats.places_csv import position
from ruptinv.formats.table import Row

_LETTERS = "ZNE"
_OFFSETS = ("up", "north", "east")
_SIGMAS = ("sigma_up", "sigma_north", "sigma_east")
_UP, _NORTH, _EAST = range(3)
_HORIZONTALS = [_NORTH, _EAST]


def read_gnss(
    path: Path,
    *,
    components: str,
    sigma: float | None,
    covariance: Path | None,
    include: Collection[str] | None,
    exclude: Collection[str],
    weight: float | None,
) -> Gnss:
    """Read the permanent offsets of GNSS stations.

    Parameters
    ----------
    path : Path
        A table of station, latitude, longitude, any of the lengths east, north and up with their
        sigma_east and so on, and perhaps correlation_en.
    components : str
        Those of "ZNE" that are wanted.
    sigma : float or None
        In m, for the offsets that have none in the table.
    covariance : Path or None
        A file that takes the place of the sigmas. It is of all the table's offsets: by row, and
        then east, north and up.
    include, exclude : collection of str
        Stations, or single offsets such as "P497.Z". An `include` of None stands for all.
    weight : float or None
        As for `Gnss`.
    """
    rows = read_rows(
        path,
        required=("station", "latitude", "longitude"),
        lengths=(*_OFFSETS, *_SIGMAS),
        others=["correlation_en"],
    )
    codes = _distinct_codes(rows)
    given = _mask(rows, _OFFSETS, has_length)
    expected = _expected(rows, given)
    with place(path):
        wanted = expected & _chosen(codes, include, exclude)
        wanted &= [letter in components for letter in _LETTERS]
        if not wanted.any():
            raise InputError("no offset is left: it needs a column east_m, north_m or up_m")
    matrix = _covariance_file(covariance, rows, given, expected) if covariance else None

    bad = BadPoints(path)
    stations: dict[int, Station] = {}  # by row, those with an offset that is kept
    offsets = np.full(given.shape, np.nan)
    sigmas = np.full(given.shape, np.nan)
    kept_in_matrix = []
    for site, component in np.argwhere(wanted).tolist():
        row = rows[site]
        with bad.caught(row, f"{codes[site]}.{_LETTERS[component]}", group=_OFFSETS[component]):
            offset = length(row, _OFFSETS[component])
            station = Station(row.text("station"), *position(row))
            if matrix:
                in_file_order = 3 * site + (_EAST - component)
                matrix.require_variance(in_file_order, row)
                kept_in_matrix.append(in_file_order)
            else:
                if component in _HORIZONTALS:
                    _correlation(row)  # a bad one costs both of them
                sigmas[site, component] = standard_deviation(row, _SIGMAS[component], sigma)
            offsets[site, component] = offset
            stations[site] = station
    bad.require_sound_file()

    if matrix:
        errors = matrix.of(kept_in_matrix)
    else:
        blocks = [_station_covariance(rows[site], sigmas[site]) for site in stations]
        errors = linalg.block_diag(*blocks)
    with place(f"{path} with {covariance}" if covariance else path):
        data = Gnss(
            list(stations.values()), offsets[list(stations)], covariance=errors, weight=weight
        )
    return annotated(data, bad.warnings)


def _distinct_codes(rows: list[Row]) -> list[str]:
    """Each row's station, which is empty if the row has none."""
    codes: list[str] = []
    for row in rows:
        code = row.cells.get("station", "")
        if code and code in codes:
            raise InputError(f"{row.place}: {code} is listed twice: keep one")
        codes.append(code)
    return codes


def _mask(rows: list[Row], names: tuple[str, ...], test: Callable[[Row, str], object]) -> Mask:
    """Whether each row passes a test for each of three lengths."""
    return np.array([[bool(test(row, name)) for name in names] for row in rows])


def _expected(rows: list[Row], given: Mask) -> Mask:
    """Which offsets the table means to give.

    A station may have only its horizontals or only its vertical, if the others' sigmas are missing
    too. Any other gap is a bad value, unless no station has that component.
    """
    expected = given | _mask(rows, _SIGMAS, has_length)
    expected[:, _HORIZONTALS] = expected[:, _HORIZONTALS].any(axis=1, keepdims=True)
    has_nothing = ~given.any(axis=1)
    expected[has_nothing] = True
    in_any_row = given.any(axis=0)
    return expected & in_any_row


def _chosen(codes: list[str], include: Collection[str] | None, exclude: Collection[str]) -> Mask:
    """Which offsets the user wants. Each is named by its station, or as STATION.Z and so on."""
    known = {*codes, *(f"{code}.{letter}" for code in codes for letter in _LETTERS)}
    if unknown := {*(include or ()), *exclude} - known:
        name = min(unknown)
        raise InputError(f"{name!r} is not in it{suggestion(name, known)}: correct or remove that")

    def named_in(names: Collection[str]) -> Mask:
        return np.array(
            [
                [code in names or f"{code}.{letter}" in names for letter in _LETTERS]
                for code in codes
            ]
        )

    return named_in(known if include is None else set(include)) & ~named_in(set(exclude))


def _covariance_file(path: Path, rows: list[Row], given: Mask, expected: Mask) -> CovarianceFile:
    """The matrix, matched by its size to the offsets that it covers: the fewest first."""
    layouts = [
        given,
        _mask(rows, _OFFSETS, filled_columns),  # also those marked as having no data
        expected,
        np.broadcast_to(given.any(axis=0), given.shape),  # the table's components of every station
        np.full(given.shape, True),
    ]
    return CovarianceFile(path, [layout[:, ::-1].ravel() for layout in layouts])


def _station_covariance(row: Row, sigmas: Floats) -> Floats:
    """The covariance of those components (Z, N, E) of a station whose sigma is not NaN."""
    used = ~np.isnan(sigmas)
    block = np.diag(sigmas**2)
    if used[_HORIZONTALS].all():
        across = _correlation(row) * sigmas[_NORTH] * sigmas[_EAST]
        block[_NORTH, _EAST] = across
        block[_EAST, _NORTH] = across
    return block[np.ix_(used, used)]


def _correlation(row: Row) -> float:
    """The correlation of a station's errors in east and north, which is zero if it is missing."""
    if is_missing(row, "correlation_en"):
        return 0.0
    correlation = row.number("correlation_en")
    if abs(correlation) >= 1:
        raise InputError(
            f"{row.place}: correlation_en is {correlation:g}: give it between -1 and 1"
        )
    return correlation
