"""Tables of geodetic data. A length's column names its unit: m, cm or mm."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from ruptcore._checks import Floats, InputError, place, positive, suggestion
from ruptinv.data.geodesy import Gnss, Insar
from ruptinv.data.networks import Angles, LineLengths
from ruptinv.data.records import Station
from ruptinv.formats.places_csv import ALIASES, position
from ruptinv.formats.table import Row, read_table
from ruptinv.formats.text import numbers, opening, read_text

_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_MISSING = {"", "nan", "na", "n/a", "-"}
_COMPONENTS = ("up", "north", "east")


def _table(path: Path, required: Sequence[str], lengths: Sequence[str], *more: str) -> list[Row]:
    columns = [f"{name}_{unit}" for name in lengths for unit in _UNITS]
    rows = read_table(path, required, [*columns, *more], ALIASES)
    for name in {*lengths} & rows[0].cells.keys():
        raise InputError(f"{path}: column {name} has no unit: call it {name}_m or {name}_mm")
    return rows


def _length(row: Row, name: str) -> float:
    """In m; NaN if the row has none."""
    given = [u for u in _UNITS if row.cells.get(f"{name}_{u}", "").lower() not in _MISSING]
    if len(given) > 1:
        raise InputError(f"{row.place}: {name} is given in two units: keep one")
    return row.number(f"{name}_{given[0]}") * _UNITS[given[0]] if given else np.nan


def _needed(row: Row, name: str, default: float | None = None) -> float:
    if np.isnan(value := _length(row, name)):
        if default is None:
            remedy = "fill it in" + ", or give sigma_m in the project" * name.startswith("sigma")
            raise InputError(f"{row.place}: there is no {name}_m: {remedy}")
        return default
    with place(row.place):
        return positive(name, value) if name.startswith("sigma") else value


def read_matrix(path: Path, size: int) -> Floats:
    """A covariance: NumPy's .npy, or lines of numbers."""
    lines = [] if "NUMPY" in opening(path)[:8] else read_text(path).split("\n")
    with place(path):
        try:
            words = (line.partition("#")[0].replace(",", " ").replace(";", " ") for line in lines)
            rows = [numbers(line, i) for i, line in enumerate(words) if line.strip()]
            matrix = np.array(rows if lines else np.load(path), dtype=float)
        except InputError:
            raise
        except (ValueError, EOFError):
            raise InputError("this is not a whole matrix: give rows of equal length") from None
        if matrix.shape != (size, size):
            raise InputError(
                f"its shape is {matrix.shape}, but there are {size} values: correct it"
            )
    return matrix


def _chosen(names: list[str], include: Collection[str] | None, exclude: Collection[str]) -> Floats:
    """Which offsets are wanted, as (station, ZNE)."""
    aliases = [[{name, f"{name}.{c}"} for c in "ZNE"] for name in names]
    known = {alias for station in aliases for own in station for alias in own}
    for name in sorted({*(include or ()), *exclude} - known):
        raise InputError(f"{name!r} is not in it{suggestion(name, known)}: correct or remove that")
    wanted = known if include is None else {*include}
    return np.array([[bool(a & wanted and not a & {*exclude}) for a in own] for own in aliases])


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
    errors = [f"sigma_{name}" for name in _COMPONENTS]
    rows = _table(
        path, ("station", "latitude", "longitude"), [*_COMPONENTS, *errors], "correlation_en"
    )
    stations: dict[str, Station] = {}
    for row in rows:
        if (code := row.text("station")) in stations:
            raise InputError(f"{row.place}: {code} is listed twice: keep one")
        stations[code] = Station(code, *position(row))
    offsets = np.array([[_length(row, name) for name in _COMPONENTS] for row in rows])
    with place(path):
        used = (given := ~np.isnan(offsets)) & _chosen(list(stations), include, exclude)
        used &= [c in components for c in "ZNE"]
        if not used.any():
            raise InputError("no offset is left: it needs a column east_m, north_m or up_m")
    if covariance:
        order = (np.cumsum(given[:, ::-1]) - 1).reshape(-1, 3)[:, ::-1][used]
        matrix = read_matrix(covariance, int(given.sum()))[np.ix_(order, order)]
    else:
        blocks = []
        for row, own in zip(rows, used, strict=True):
            sizes = [
                _needed(row, name, sigma) if use else 0
                for name, use in zip(errors, own, strict=True)
            ]
            if abs(r := row.number("correlation_en", 0.0)) >= 1:
                raise InputError(f"{row.place}: correlation_en is {r:g}: give it between -1 and 1")
            block = np.outer(sizes, sizes) * [[1, 0, 0], [0, 1, r], [0, r, 1]]
            blocks += [block[np.ix_(own, own)]] * bool(own.any())
        matrix = linalg.block_diag(*blocks)
    kept, values = used.any(axis=1), np.where(used, offsets, np.nan)
    with place(f"{path} with {covariance}" if covariance else path):
        sites = [station for station, use in zip(stations.values(), kept, strict=True) if use]
        return Gnss(sites, values[kept], covariance=matrix, weight=weight)


def _errors(rows: list[Row], sigma: float | None, covariance: Path | None) -> dict[str, Any]:
    if covariance:
        return {"covariance": read_matrix(covariance, len(rows))}
    return {"sigma": [_needed(row, "sigma", sigma) for row in rows]}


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
    vectors: Any = look or [[row.number(name) for name in looks] for row in rows]
    (latitude, longitude), values = (
        np.transpose([*map(position, rows)]),
        [_needed(r, "los") for r in rows],
    )
    options |= _errors(rows, sigma, covariance)
    with place(path):
        return Insar(latitude, longitude, values, vectors, **options)


def _ends(rows: list[Row], columns: Sequence[str], stations: Sequence[Station]) -> list[Any]:
    known = {name: station for station in stations for name in (station.code, station.name)}
    for row in rows:
        for name in map(row.text, columns):
            if name not in known:
                raise InputError(
                    f"{row.place}: {name!r} is not in the station file{suggestion(name, known)}: "
                    f"add it"
                )
    return [tuple(known[row.text(column)] for column in columns) for row in rows]


def read_line_lengths(
    path: Path,
    stations: Sequence[Station],
    sigma: float | None,
    covariance: Path | None,
    weight: float | None,
) -> LineLengths:
    rows = _table(path, ("from", "to"), ("change", "sigma"))
    lines, changes = _ends(rows, ("from", "to"), stations), [_needed(row, "change") for row in rows]
    errors = _errors(rows, sigma, covariance)
    with place(path):
        return LineLengths(lines, changes, weight=weight, **errors)


def read_angles(
    path: Path, stations: Sequence[Station], sigma: float | None, weight: float | None
) -> Angles:
    """`sigma` is in seconds of arc."""
    rows = read_table(path, ("at", "from", "to", "survey", "angle_deg"), ["sigma_arcsec"])
    after, angles, errors = [], [], []
    for row in rows:
        if (survey := row.text("survey").lower()) not in ("before", "after"):
            raise InputError(f"{row.place}: survey is {survey!r}: write before or after")
        angle, error = row.number("angle_deg"), row.number("sigma_arcsec", sigma)
        with place(row.place):
            errors.append(positive("sigma_arcsec", error) / 3600)
        after.append(survey == "after")
        angles.append(angle)
    corners = _ends(rows, ("at", "from", "to"), stations)
    with place(path):
        return Angles(corners, angles, after, sigma=errors, weight=weight)
