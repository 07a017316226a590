"""AT2, VT2 and DT2 files of the PEER databases. They have no time and no coordinates."""

import re
from collections.abc import Iterator

from ruptcore.internal.checks import InputError
from ruptinv.formats.records.raw import Raw, last_block, oriented, stated_unit
from ruptinv.formats.text import NUMBER, number

MARK = r"\A\s*(PEER |PACIFIC ENGINEERING).*\n.*\n.*UNITS OF"


def read(text: str) -> Iterator[Raw]:
    lines = text.lstrip().split("\n")
    sizes = re.findall(NUMBER, "".join(lines[3:4]))
    unit = re.search(r"UNITS OF +([\w/]+)", lines[2], re.IGNORECASE)
    if len(sizes) < 2 or not unit:
        raise InputError("lines 3 and 4 must give the unit, NPTS and DT: replace the file")
    # The event and its date come first, and the station's name can hold commas.
    names = re.fullmatch(r".*?\d+/ ?\d+/\d+[^,]*,(.+),([^,(]+)(\(.*)?", lines[1].strip())
    names = names or re.fullmatch(r".*,([^,]+),([^,(]+)(\(.*)?", lines[1].strip())
    if not names:
        raise InputError("line 2 must end with the station and the component: replace the file")
    channel, direction = oriented(names[2])
    yield Raw(
        station=names[1].strip(),
        channel=channel,
        direction=direction,
        values=last_block(lines, 4, number(sizes[0], 3)),
        dt=number(sizes[1], 3),
        start=None,
        unit=stated_unit(unit[1], 2),
    )
