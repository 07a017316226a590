"""CMTSOLUTION and NDK text, set into the columns at which ObsPy cuts it.

ObsPy slices the first line of both formats at fixed places. One space too few then costs the year
its century and the latitude its sign, without an error.
"""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from ruptcore.internal.checks import InputError, geographic, place, within
from ruptinv.formats.text import number

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_GAP = r"(?:\s+|(?=[+-]))"  # a sign can fill the space between two columns
_HEADER = re.compile(
    r"\s*(?P<catalogue>\D*?)\s*(?P<year>\d{4})[\s/-]+(?P<month>\d\d?)[\s/-]+(?P<day>\d\d?)[\sT]+"
    rf"(?P<hour>\d\d?)[\s:]+(?P<minute>\d\d?)[\s:]+(?P<second>\d+\.?\d*|\.\d+){_GAP}"
    rf"(?P<latitude>{_DECIMAL}){_GAP}(?P<longitude>{_DECIMAL}){_GAP}"
    # The depth can run into the first magnitude, as in 10.05.8, and that into the second.
    r"(?P<depth>[+-]?\d+\.\d(?=\d\.\d)|[+-]?\d+\.?\d*(?:[eE][+-]?\d+)?(?![\d.,]))"
    r"(?P<rest>.*)"
)
_MAGNITUDES = re.compile(r"\s*(?P<mb>-?\d\.\d(?=\d\.)|-?\d\.?\d*)\s*(?P<ms>-?\d\.?\d*)?")
_TENSOR_ENTRIES = ("Mrr", "Mtt", "Mpp", "Mrt", "Mrp", "Mtp")
_ENTRIES = ("time shift", "half duration", "latitude", "longitude", "depth", *_TENSOR_ENTRIES)
_ENTRY = re.compile(
    r"\s*(event\s*name|time\s*shift|half\s*duration|lat\w*|long\w*|depth|M[rtp]{2})\s*:(.*)",
    re.IGNORECASE,
)
_SYNONYMS = {"latorutm": "latitude", "longorutm": "longitude"}  # of SPECFEM3D Cartesian
_NDK_LINES = 5  # of a record
_ABOVE_CENTROID = 2  # lines of a record, of which the first holds the hypocentre


@dataclass(frozen=True)
class _Header:
    """The hypocentre on the first line of a solution, with its depth in km."""

    catalogue: str
    time: datetime
    latitude: float
    longitude: float
    depth: float
    mb: float  # 0 if it is not given
    ms: float


def _signed(longitude: float) -> float:
    return longitude - 360 if longitude > 180 else longitude


def _header(line: str) -> _Header:
    """Read the first line of a solution, whatever its spacing."""
    found = _HEADER.match(line)
    if not found:
        raise InputError(
            "this is not a hypocentre: give the catalogue, year (four digits), month, day, hour, "
            "minute, second, latitude, longitude and depth, with decimal points"
        )
    to_the_minute = " ".join(found.group("year", "month", "day", "hour", "minute"))
    try:
        minute = datetime.strptime(to_the_minute, "%Y %m %d %H %M").replace(tzinfo=UTC)
    except ValueError:
        raise InputError("there is no such date and time: correct it") from None
    second = within("the second", float(found["second"]), 0, 61, "s")  # catalogues do write 60.0
    latitude = float(found["latitude"])
    longitude = float(found["longitude"])
    geographic(latitude, longitude)
    magnitudes = _MAGNITUDES.match(found["rest"])
    return _Header(
        catalogue=re.sub(r"[^A-Za-z]", "", found["catalogue"])[:4] or "PDE",
        time=minute + timedelta(seconds=round(second, 3)),
        latitude=latitude,
        longitude=_signed(longitude),
        depth=within("the depth", float(found["depth"]), -9, 800, "km"),
        mb=float(magnitudes["mb"]) if magnitudes else 0.0,
        ms=float(magnitudes["ms"] or 0) if magnitudes else 0.0,
    )


def _key(name: str) -> str:
    """An entry's label in lower case and without spaces."""
    key = "".join(name.lower().split())
    return _SYNONYMS.get(key, key)


def is_cmtsolution(text: str) -> bool:
    """Whether the text has the labelled lines of a CMTSOLUTION."""
    return bool(re.search(r"^[ \t]*(time\s*shift|half\s*duration)\s*:", text, re.I | re.M))


def _solution(lines: list[tuple[int, str]]) -> str:
    """One solution in ObsPy's layout, from its lines and their indices."""
    (first_index, first_line), *entries = lines
    where = f"line {first_index + 1}"
    with place(where):
        header = _header(first_line)
    name = "unnamed"
    values: dict[str, float] = {}
    for index, line in entries:
        label, _, value = line.partition(":")
        if _key(label) in values:
            raise InputError(f"line {index + 1}: {label.strip()} is given twice: remove one")
        if _key(label) == "eventname":
            name = re.sub(r"[^\w.-]+", "_", value.strip(), flags=re.ASCII) or name
        else:
            values[_key(label)] = number(re.sub(r"[#!].*", "", value), index)
    with place(f"the solution from {where}"):
        for entry in _ENTRIES:
            if _key(entry) not in values:
                raise InputError(f"it has no {entry}: the file is cut short, so replace it")
        geographic(values["latitude"], values["longitude"])
        if not any(values[_key(entry)] for entry in _TENSOR_ENTRIES):
            raise InputError("its moment tensor is zero: give the tensor in dyne cm")
    values["longitude"] = _signed(values["longitude"])
    time = f"{header.time:%Y %m %d %H %M %S.%f}"[:-3]  # to the millisecond
    first = (
        f"{header.catalogue:>4} {time} {header.latitude} {header.longitude} {header.depth} "
        f"{header.mb} {header.ms}\nevent name: {name}\n"
    )
    return first + "".join(f"{entry}: {values[_key(entry)]}\n" for entry in _ENTRIES)


def aligned_cmtsolution(text: str) -> str:
    """Lay out the solutions of a CMTSOLUTION file, whatever their spacing and order of lines."""
    solutions: list[list[tuple[int, str]]] = []
    for index, line in enumerate(text.split("\n")):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if solutions and _ENTRY.match(line):
            solutions[-1].append((index, line))
        else:
            solutions.append([(index, line)])
    return "".join(_solution(lines) for lines in solutions if not _is_title(lines))


def _is_title(lines: list[tuple[int, str]]) -> bool:
    """Whether a line is no hypocentre and has no entries under it."""
    (_, first_line), *entries = lines
    return not (entries or _HEADER.match(first_line))


def is_ndk(text: str) -> bool:
    """Whether the text has the line of a centroid, as NDK labels it."""
    return bool(re.search(r"^CENTROID:\s*[-\d]", text, re.MULTILINE))


def aligned_ndk(text: str) -> tuple[str, int]:
    """Lay out the records of an NDK file.

    Returns
    -------
    text : str
        The records that are whole and have a readable hypocentre.
    count : int
        How many records the file holds, the damaged ones included.
    """
    lines = [(index, line) for index, line in enumerate(text.split("\n")) if line.strip()]
    centroids = [row for row, (_, line) in enumerate(lines) if line.startswith("CENTROID:")]
    records = []
    problem = "its record is cut short: replace it"
    for row in centroids:
        first = row - _ABOVE_CENTROID
        if first < 0 or first + _NDK_LINES > len(lines):
            continue
        index, line = lines[first]
        try:
            header = _header(line)
        except InputError as error:
            problem = f"line {index + 1}: {error}"
            continue
        time = f"{header.time:%Y/%m/%d %H:%M:%S.%f}"[:-5]  # to a tenth of a second
        records.append(
            f"{header.catalogue:4} {time} {header.latitude:6.2f} {header.longitude:7.2f} "
            f"{header.depth:5.1f} {header.mb:3.1f} {header.ms:3.1f}\n"
        )
        records += [f"{line}\n" for _, line in lines[first + 1 : first + _NDK_LINES]]
    if not records:
        raise InputError(problem)
    return "".join(records), max(len(centroids), len(lines) // _NDK_LINES)
