"""AT2, VT2 and DT2 files of the PEER databases. They have no time and no coordinates.

A file holds one channel. Its four lines of header are a title; the event, its date, the station and
the component; the unit; and NPTS and DT.
"""

import re
from collections.abc import Iterator

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.components import oriented
from ruptinv.formats.records.fields import last_block
from ruptinv.formats.records.raw import Raw
from ruptinv.formats.records.units import stated_unit
from ruptinv.formats.text import NUMBER, number

MARK = r"\A\s*(PEER |PACIFIC ENGINEERING).*\n.*\n.*UNITS OF"
_NAMES_LINE = 1  # counted from 0, as are the next three
_UNIT_LINE = 2
_SIZES_LINE = 3
_FIRST_SAMPLES = 4
_COMPONENT = r"(?P<component>[^,(]+)(\(.*)?"  # a remark in brackets may follow it
# The station's name can hold commas, so it is all between the date and the component.
_NAMES_AFTER_DATE = re.compile(rf".*?\d+/ ?\d+/\d+[^,]*,(?P<station>.+),{_COMPONENT}")
_NAMES_WITHOUT_DATE = re.compile(rf".*,(?P<station>[^,]+),{_COMPONENT}")


def read(text: str) -> Iterator[Raw]:
    """The one channel of a file."""
    lines = text.lstrip().split("\n")
    unit = re.search(r"UNITS OF +([\w/]+)", lines[_UNIT_LINE], re.IGNORECASE)
    # NPTS and DT stand after their names in some files, and before them in others.
    sizes = re.findall(NUMBER, lines[_SIZES_LINE]) if len(lines) > _SIZES_LINE else []
    if len(sizes) < 2 or not unit:
        raise InputError("lines 3 and 4 must give the unit, NPTS and DT: replace the file")
    npts, dt = sizes[:2]
    names_line = lines[_NAMES_LINE].strip()
    names = _NAMES_AFTER_DATE.fullmatch(names_line) or _NAMES_WITHOUT_DATE.fullmatch(names_line)
    if not names:
        raise InputError("line 2 must end with the station and the component: replace the file")
    channel, direction = oriented(names["component"])
    yield Raw(
        station=names["station"].strip(),
        channel=channel,
        direction=direction,
        values=last_block(lines, _FIRST_SAMPLES, number(npts, _SIZES_LINE)),
        dt=number(dt, _SIZES_LINE),
        start=None,
        unit=stated_unit(unit[1], _UNIT_LINE),
    )
