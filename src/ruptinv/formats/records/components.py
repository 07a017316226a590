"""The names that strong-motion archives give to components, as SEED channels and directions."""

import re

from ruptinv.formats.records.directions import DOWN, UNKNOWN, Axis, axis

_UP = ("UP", "Z", "V", "VER", "VRT", "VERT", "UD", "U", "-UP")
_DOWN = ("DOWN", "DWN", "DN")
_COMPASS = {
    **dict.fromkeys(["N", "NS", "NORTH"], 0),
    **dict.fromkeys(["E", "EW", "EAST"], 90),
    **dict.fromkeys(["S", "SOUTH"], 180),
    **dict.fromkeys(["W", "WEST"], 270),
}
# A SEED code may have its location after it, and a K-NET name the number of its sensor.
_CODE = re.compile(r"[BCDEHLMS][HLNGP](?P<seed>[ZNE123])(?:\d\d|--)?|(?P<knet>UD|NS|EW)[12]")
_BEARING = re.compile(r"(?P<start>[NS])(?P<angle>\d\d?)(?P<towards>[EW])")  # such as S16E


def oriented(label: str) -> tuple[str, Axis | None]:
    """The channel and the direction for a component such as "UP", "90 DEG", "S16E" or "H1".

    The direction is None if the channel's name tells it, and `UNKNOWN` if nothing does.
    """
    word = re.sub(r"\s|DEG\w*", "", label.upper())
    if code := _CODE.fullmatch(word):
        word = code["seed"] or code["knet"]
    if word in ("1", "2", "3") and "DEG" not in label.upper():
        return f"HN{word}", UNKNOWN
    if word in _UP:
        return "HNZ", None
    if word in _DOWN:
        return "HNZ", DOWN

    azimuth = _azimuth(word)
    if azimuth is None:
        is_second = word.startswith("T") or word.endswith("2")  # such as TRAN or H2
        return "HN2" if is_second else "HN1", UNKNOWN
    if azimuth % 360 == 0:
        return "HNN", None
    if azimuth % 360 == 90:
        return "HNE", None
    nearer_east_west = 45 < azimuth % 180 <= 135
    return "HN2" if nearer_east_west else "HN1", axis(azimuth)


def _azimuth(word: str) -> float | None:
    """The degrees east of north that a point of the compass, a bearing or a number gives."""
    if word in _COMPASS:
        return _COMPASS[word]
    if bearing := _BEARING.fullmatch(word):
        clockwise = bearing["start"] + bearing["towards"] in ("NE", "SW")
        turn = int(bearing["angle"]) if clockwise else -int(bearing["angle"])
        return float(_COMPASS[bearing["start"]] + turn)
    if re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360:
        return float(word)
    return None
