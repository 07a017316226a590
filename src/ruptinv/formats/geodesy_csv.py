"""Tables of geodetic data. A length's column names its unit: m, cm or mm.

A value that cannot be used is left out, with its row and column of any covariance, and the data set
carries a warning of it.
"""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from ruptcore.internal.checks import Floats, InputError, place, positive, suggestion
from ruptinv.data.geodesy import LOOK_RULE, Gnss, Insar, annotated, is_look_vector
from ruptinv.data.networks import Angles, LineLengths
from ruptinv.data.records import Station
from ruptinv.formats.bad_points import BadPoints, NoValue
from ruptinv.formats.places_csv import ALIASES, position
from ruptinv.formats.stations_csv import read_stations
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import numbers, opening, read_text

_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_NO_DATA = re.compile(r"-9{4,}([.,](0*|9+))?|\+?9{5,}([.,](0*|9+))?|-3276[78]([.,]0*)?")
_COMPONENTS = ("up", "north", "east")


def _table(path: Path, required: Sequence[str], lengths: Sequence[str], *more: str) -> list[Row]:
    columns = [f"{name}_{unit}" for name in lengths for unit in _UNITS]
    rows = read_table(path, required, [*columns, *more], ALIASES, keep_damaged=True)
    for name in {*lengths} & rows[0].cells.keys():
        raise InputError(f"{path}: column {name} has no unit: call it {name}_m or {name}_mm")
    return rows


def _is_missing(row: Row, column: str) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for no data."""
    cell = row.cells.get(column, "").lower()
    if column.startswith("sigma"):  # a huge one is meant to take away a value's weight
        return cell in _MISSING
    if column.endswith("_m") and re.fullmatch(r"[+-]?9{3,}([.,](0*|9+))?", cell):
        return True
    return cell in _MISSING or bool(_NO_DATA.fullmatch(cell))


def _columns(row: Row, name: str) -> list[str]:
    """Those of a row's cells for a length that are not empty."""
    return [f"{name}_{unit}" for unit in _UNITS if row.cells.get(f"{name}_{unit}")]


def _has(row: Row, name: str) -> bool:
    return any(not _is_missing(row, column) for column in _columns(row, name))


def _length(row: Row, name: str) -> float:
    """In m."""
    row.require_whole()
    filled = _columns(row, name)
    given = [column for column in filled if not _is_missing(row, column)]
    if filled and not given:
        raise NoValue(f"{row.place}: {filled[0]} is {row.cells[filled[0]]!r}: give a value")
    if not given:
        raise NoValue(f"{row.place}: there is no {name}_m: fill it in")
    if len(given) > 1:
        raise InputError(f"{row.place}: {name} is given in two units: keep one")
    value = row.number(given[0])
    if abs(value) > 1e9:  # as the largest float, which marks the empty cells of a raster
        raise NoValue(f"{row.place}: {given[0]} is {value:g}: give a value")
    return value * _UNITS[given[0].rpartition("_")[2]]


def _sigma(row: Row, name: str, default: float | None) -> float:
    """In m."""
    if _has(row, name):
        value = _length(row, name)
        with place(row.place):
            return positive(name, value)
    if default is None:
        raise InputError(
            f"{row.place}: there is no {name}_m: fill it in, or give sigma_m in the project"
        )
    return default


def read_matrix(path: Path, sizes: Collection[int]) -> Floats:
    """A covariance of one of these sizes: NumPy's .npy, or lines of numbers. It may hold NaN."""
    lines = [] if "NUMPY" in opening(path)[:8] else read_text(path).split("\n")
    with place(path):
        try:
            texts = (re.sub(r"[,;]", " ", line.partition("#")[0]) for line in lines)
            rows = [_matrix_row(text, index) for index, text in enumerate(texts) if text.strip()]
            matrix = np.array(rows if lines else np.load(path), dtype=float)
        except InputError:
            raise
        except (ValueError, EOFError):
            raise InputError("this is not a whole matrix: give rows of equal length") from None
        if matrix.shape not in [(size, size) for size in sizes]:
            raise InputError(
                f"its shape is {matrix.shape}, but there are {min(sizes)} values: correct it"
            )
    return matrix


def _matrix_row(text: str, line: int) -> list[float]:
    first, *others = re.split(r"(?i)[+-]?\b(?:nan|inf)\b", text)
    values = numbers(first, line)
    for part in others:
        values += [np.nan, *numbers(part, line)]
    return values


class _Covariance:
    """A covariance file, matched to the values of a table.

    Each of `layouts` marks the values that the matrix may cover, in its order. The first that has
    the matrix's size is taken, so a missing value may or may not have a row in it.
    """

    def __init__(self, path: Path, layouts: Sequence[Floats]) -> None:
        self._path = path
        self._matrix = read_matrix(path, [int(layout.sum()) for layout in layouts])
        layout = next(each for each in layouts if each.sum() == len(self._matrix))
        self._index = np.cumsum(layout) - 1

    def require_variance(self, value: int, row: Row) -> None:
        variance = self._matrix[self._index[value], self._index[value]]
        if not 0 < variance < np.inf:
            raise InputError(
                f"{row.place}: its variance in {self._path.name} is {variance:g}: give one above "
                "zero"
            )

    def of(self, values: Sequence[int]) -> Floats:
        index = self._index[list(values)]
        return self._matrix[np.ix_(index, index)]


class _Errors:
    """The errors of a table with one value a row, gathered for the rows that are kept."""

    def __init__(
        self, rows: list[Row], name: str, sigma: float | None, covariance: Path | None
    ) -> None:
        self._rows = rows
        self._default = sigma
        self._sigmas: list[float] = []
        self._covariance = None
        if covariance:
            layouts = [np.full(len(rows), True), np.array([_has(row, name) for row in rows])]
            self._covariance = _Covariance(covariance, layouts)
        self.kept: list[int] = []

    def keep(self, index: int) -> None:
        """Take a row in, unless its error is bad."""
        if self._covariance:
            self._covariance.require_variance(index, self._rows[index])
        else:
            self._sigmas.append(_sigma(self._rows[index], "sigma", self._default))
        self.kept.append(index)

    @property
    def arguments(self) -> dict[str, Any]:
        if self._covariance:
            return {"covariance": self._covariance.of(self.kept)}
        return {"sigma": self._sigmas}


def _chosen(names: list[str], include: Collection[str] | None, exclude: Collection[str]) -> Floats:
    """Which offsets are wanted, as (station, ZNE)."""
    aliases = [[{name, f"{name}.{c}"} for c in "ZNE"] for name in names]
    known = {alias for station in aliases for own in station for alias in own}
    for name in sorted({*(include or ()), *exclude} - known):
        raise InputError(f"{name!r} is not in it{suggestion(name, known)}: correct or remove that")
    wanted = known if include is None else {*include}
    return np.array([[bool(a & wanted and not a & {*exclude}) for a in own] for own in aliases])


def _expected(rows: list[Row], given: Floats) -> Floats:
    """Which offsets the table means to give, as (station, ZNE).

    A station may have only its horizontals or only its vertical, if the others' sigmas are missing
    too. Any other gap is a bad value.
    """
    expected = given | np.array([[_has(row, f"sigma_{n}") for n in _COMPONENTS] for row in rows])
    expected[:, 1:] |= expected[:, 1:].any(axis=1, keepdims=True)
    expected |= ~given.any(axis=1, keepdims=True)
    return expected & given.any(axis=0)


def _station_covariance(row: Row, sigmas: Floats) -> Floats:
    """Of the components (Z, N, E) whose sigma is not NaN."""
    used = ~np.isnan(sigmas)
    block = np.diag(sigmas**2)
    if used[1:].all():
        block[1, 2] = block[2, 1] = _correlation(row) * sigmas[1] * sigmas[2]
    return block[np.ix_(used, used)]


def _correlation(row: Row) -> float:
    correlation = 0.0 if _is_missing(row, "correlation_en") else row.number("correlation_en")
    if abs(correlation) >= 1:
        raise InputError(
            f"{row.place}: correlation_en is {correlation:g}: give it between -1 and 1"
        )
    return correlation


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
    """A covariance file is of all the file's offsets: by row, and then east, north and up."""
    lengths = [*_COMPONENTS, *(f"sigma_{name}" for name in _COMPONENTS)]
    rows = _table(path, ("station", "latitude", "longitude"), lengths, "correlation_en")
    codes: list[str] = []
    for row in rows:
        if (code := row.cells.get("station", "")) and code in codes:
            raise InputError(f"{row.place}: {code} is listed twice: keep one")
        codes.append(code)
    given = np.array([[_has(row, name) for name in _COMPONENTS] for row in rows])
    expected = _expected(rows, given)
    with place(path):
        wanted = expected & _chosen(codes, include, exclude) & [c in components for c in "ZNE"]
        if not wanted.any():
            raise InputError("no offset is left: it needs a column east_m, north_m or up_m")
    matrix = None
    if covariance:
        filled = np.array([[bool(_columns(row, name)) for name in _COMPONENTS] for row in rows])
        in_any_row = np.broadcast_to(given.any(axis=0), given.shape)
        layouts = given, filled, expected, in_any_row, np.full(given.shape, True)
        matrix = _Covariance(covariance, [layout[:, ::-1].ravel() for layout in layouts])

    bad = BadPoints(path)
    stations: dict[int, Station] = {}
    offsets = np.full(given.shape, np.nan)
    sigmas = np.full(given.shape, np.nan)
    in_matrix = []
    for site, component in np.argwhere(wanted).tolist():
        row = rows[site]
        name = _COMPONENTS[component]
        with bad.caught(row, f"{codes[site]}.{'ZNE'[component]}", group=name):
            offset = _length(row, name)
            station = Station(row.text("station"), *position(row))
            if matrix:
                matrix.require_variance(3 * site + 2 - component, row)
                in_matrix.append(3 * site + 2 - component)
            else:
                if name != "up":
                    _correlation(row)
                sigmas[site, component] = _sigma(row, f"sigma_{name}", sigma)
            offsets[site, component] = offset
            stations[site] = station
    bad.require_sound_file()
    if matrix:
        errors = matrix.of(in_matrix)
    else:
        errors = linalg.block_diag(*(_station_covariance(rows[i], sigmas[i]) for i in stations))
    with place(f"{path} with {covariance}" if covariance else path):
        data = Gnss([*stations.values()], offsets[[*stations]], covariance=errors, weight=weight)
    return annotated(data, bad.warnings)


def read_insar(
    path: Path,
    look: Sequence[float] | None,
    sigma: float | None,
    covariance: Path | None,
    **options: Any,
) -> Insar:
    """`look` is (up, north, east), if the file has no such columns."""
    looks = [f"look_{name}" for name in _COMPONENTS]
    rows = _table(path, ("latitude", "longitude", *(() if look else looks)), ("los", "sigma"))
    if look and looks[0] in rows[0].cells:
        raise InputError(f"{path}: it has look vectors of its own: remove the project's")
    if look and not is_look_vector(np.array(look)):
        raise InputError(f"{path}: the project's look vector {LOOK_RULE}")
    bad = BadPoints(path)
    errors = _Errors(rows, "los", sigma, covariance)
    points = []
    for index, row in enumerate(rows):
        with bad.caught(row):
            offset = _length(row, "los")
            vector = look or [row.number(name) for name in looks]
            if not (look or is_look_vector(np.array(vector))):
                raise InputError(f"{row.place}: the look vector is wrong: it {LOOK_RULE}")
            latitude, longitude = position(row)
            errors.keep(index)
            points.append([latitude, longitude, offset, *vector])
    bad.require_sound_file()
    table = np.array(points)
    with place(path):
        data = Insar(
            table[:, 0], table[:, 1], table[:, 2], table[:, 3:], **options, **errors.arguments
        )
    return annotated(data, bad.warnings, [f"the point on line {rows[i].line}" for i in errors.kept])


def read_survey_stations(path: Path) -> list[Station]:
    """As `read_stations`, but a station whose coordinates are bad is kept, with none."""
    try:
        return read_stations(path)
    except InputError:
        if opening(path).lstrip().startswith("<"):
            raise
        rows = read_table(path, ("station", "latitude", "longitude"), aliases=ALIASES)
        bad = BadPoints(path)
        stations: dict[str, Station] = {}
        for row in rows:
            coordinates = np.nan, np.nan
            with bad.caught(row):
                coordinates = position(row)
            station = Station(
                row.text("station"), *coordinates, network=row.cells.get("network", "")
            )
            stations[station.name] = station
        bad.require_sound_file()
        if not bad.warnings or len(stations) < len(rows):  # something else is wrong
            raise
        return list(stations.values())


def _by_name(
    rows: list[Row], columns: Sequence[str], stations: Sequence[Station]
) -> dict[str, Station]:
    """The stations, once it is sure that they include all that the rows name."""
    known = {name: station for station in stations for name in (station.code, station.name)}
    for row in rows:
        for name in (row.cells.get(column) for column in columns):
            if name and name not in known and not row.damage:
                raise InputError(
                    f"{row.place}: {name!r} is not in the station file{suggestion(name, known)}: "
                    f"add it"
                )
    return known


def _ends(row: Row, columns: Sequence[str], known: dict[str, Station]) -> Any:
    ends = tuple(known[row.text(column)] for column in columns)
    for end in ends:
        if np.isnan(end.latitude):
            raise NoValue(f"{row.place}: {end.name} has no valid coordinates: give them")
    if len({(end.latitude, end.longitude) for end in ends}) < len(ends):
        raise InputError(f"{row.place}: its stations are not at different places: correct them")
    return ends


def read_line_lengths(
    path: Path,
    stations: Sequence[Station],
    sigma: float | None,
    covariance: Path | None,
    weight: float | None,
) -> LineLengths:
    columns = ("from", "to")
    rows = _table(path, columns, ("change", "sigma"))
    known = _by_name(rows, columns, stations)
    bad = BadPoints(path)
    errors = _Errors(rows, "change", sigma, covariance)
    lines = []
    changes = []
    for index, row in enumerate(rows):
        with bad.caught(row, " to ".join(row.cells.get(column, "") for column in columns)):
            change = _length(row, "change")
            ends = _ends(row, columns, known)
            errors.keep(index)
            lines.append(ends)
            changes.append(change)
    bad.require_sound_file()
    with place(path):
        data = LineLengths(lines, changes, weight=weight, **errors.arguments)
    return annotated(data, bad.warnings)


def read_angles(
    path: Path, stations: Sequence[Station], sigma: float | None, weight: float | None
) -> Angles:
    """`sigma` is in seconds of arc."""
    columns = ("at", "from", "to")
    rows = read_table(path, (*columns, "survey", "angle_deg"), ["sigma_arcsec"], keep_damaged=True)
    known = _by_name(rows, columns, stations)
    bad = BadPoints(path)
    corners = []
    angles = []
    after = []
    errors = []
    for row in rows:
        with bad.caught(row, f"at {row.cells.get('at', '')}"):
            row.require_whole()
            if _is_missing(row, "angle_deg"):
                raise NoValue(f"{row.place}: there is no angle_deg: fill it in")
            angle = row.number("angle_deg")
            if (survey := row.text("survey").lower()) not in ("before", "after"):
                raise InputError(f"{row.place}: survey is {survey!r}: write before or after")
            error = sigma
            if error is None or not _is_missing(row, "sigma_arcsec"):
                error = row.number("sigma_arcsec")
            with place(row.place):
                positive("sigma_arcsec", error)
            corners.append(_ends(row, columns, known))
            angles.append(angle)
            after.append(survey == "after")
            errors.append(error / 3600)
    bad.require_sound_file()
    with place(path):
        data = Angles(corners, angles, after, sigma=errors, weight=weight)
    return annotated(data, bad.warnings)
