"""The text of an .fsp file, cut into its header and its segments.

Lines that start with % hold values as ``KEY = number``. Under them, each segment has a line that
names its columns, and then a row a subfault. A file of one segment has its rows under the header.
"""

import re
from dataclasses import dataclass, field

from ruptcore import InputError
from ruptinv.formats.text import NUMBER, number, numbers

UNKNOWN_VALUES = (999, -99, -999, 9999)
_LONGEST_COMMENTS = 50_000  # characters of a part that are searched for keys
# The label of the header's line on which each key belongs.
_USUAL_LABELS = {
    "Mo": "Size",
    **dict.fromkeys(["STRK", "DIP", "RAKE", "Htop"], "Mech"),
    **dict.fromkeys(["avTr", "avVr"], "Rupt"),
    **dict.fromkeys(["Nx", "Nz", "Dx", "Dz", "Nsg", "SHF"], "Invs"),
}


@dataclass
class Part:
    """The header of an .fsp file, or one of its segments.

    Attributes
    ----------
    comments : str
        Its lines that start with %.
    event : str
        The event's name. It is kept apart, since it can hold any words, such as "dip = 40".
    column_names : list of str
        In upper case.
    rows : list of list of float
        One a subfault, in the file's units.
    """

    comments: str = ""
    event: str = ""
    column_names: list[str] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)

    def value(self, key: str, label: str = "", unit: float = 1) -> float | None:
        """The number after ``key =``, times `unit`; or None if it is absent or marked as unknown.

        It is sought on the lines that start with `label`. By default that is the key's usual line,
        and then any other.
        """
        labels = [label] if label else [_USUAL_LABELS.get(key, ""), ""]
        for start in labels:
            pattern = rf"^% *{start}.*?\b{key} *= *({NUMBER})?"
            if found := re.search(pattern, self.comments, re.IGNORECASE | re.MULTILINE):
                if not found[1]:
                    return None
                given = number(found[1], 0)
                return None if given in UNKNOWN_VALUES else unit * given
        return None

    def needed(self, key: str, label: str = "") -> float:
        """The `value` of a key without which the file cannot be read."""
        value = self.value(key, label)
        if value is None:
            raise InputError(f"the header gives no {key}: add it")
        return value


def parts_of(text: str) -> list[Part]:
    """The header, and then a part for each line that announces a SEGMENT."""
    parts = [Part()]
    for index, padded in enumerate(text.expandtabs().split("\n")):
        line = padded.strip()
        if re.match(r"% *SEGMENT *#", line, re.IGNORECASE):
            parts.append(Part())
        part = parts[-1]
        if re.match(r"%* *LAT +LON", line, re.IGNORECASE):
            names = line.lstrip("%").upper().split()
            part.column_names = [re.sub(r"^RKTW", "RAKETW", name) for name in names]
        elif event := re.match(r"% *Event *(?P<tag>TAG)? *:(?P<name>.*)", line, re.IGNORECASE):
            if not (event["tag"] or part.event):
                part.event = event["name"]
        elif line.startswith("%"):
            if len(part.comments) < _LONGEST_COMMENTS:
                part.comments += line + "\n"
        elif line and part.column_names:
            row = numbers(line, index, least=len(part.column_names))
            if len(row) > len(part.column_names):
                raise InputError(f"line {index + 1} has more values than columns: correct it")
            part.rows.append(row)
    return parts
