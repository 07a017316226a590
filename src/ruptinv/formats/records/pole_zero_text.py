"""The text of SAC's files of poles and zeros, cut into its responses.

Each may have a header of lines ``* KEY : value``. It has the lines ``ZEROS count`` and
``POLES count``, each with a root a line under it, and the line ``CONSTANT gain``.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ruptcore.internal.checks import InputError
from ruptinv.formats.text import NUMBER, numbers

_MOST_ROOTS = 200
_ENTRY = re.compile(r"\s*\* *(?P<key>[A-Z][A-Z0 ]*?) *(?:\((?P<remark>\w+)\))? *:(?P<value>.*)")
# The NEIC's headers have no colons, and names of their own.
_NEIC_KEYS = {
    "COMPONENT": "CHANNEL",
    "EFFECTIVE": "START",
    "ENDDATE": "END",
    "LAT-SEED": "LATITUDE",
    "LONG-SEED": "LONGITUDE",
    "DIP": "DIP (SEED)",
} | {key: key for key in ("NETWORK", "STATION", "LOCATION", "INPUT UNIT", "DEPTH", "AZIMUTH")}
_NEIC_ENTRY = re.compile(rf"\s*\* *(?P<key>{'|'.join(_NEIC_KEYS)})(?: +(?P<value>.*))?$")


@dataclass
class Block:
    """One response of a file.

    Attributes
    ----------
    header : dict of str
        The values under their keys.
    counts, roots : dict
        Under "ZEROS" and "POLES", how many are announced, and those that are listed.
    constant : float or None
        The gain.
    fault : str
        The first thing that is wrong with its lines, if any is.
    """

    header: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})
    constant: float | None = None
    fault: str = ""

    @property
    def is_whole(self) -> bool:
        """Whether it has a constant, and zeros or poles."""
        return self.constant is not None and bool(self.counts)

    def number(self, key: str) -> float | None:
        """The number that an entry of the header starts with."""
        found = re.match(rf"({NUMBER})(\s|$)", self.header.get(key, ""))
        value = float(found[1].lower().replace("d", "e")) if found else math.nan
        return value if math.isfinite(value) else None

    def take_numbers(self, text: str, line: int, count: int) -> list[float]:
        """The first numbers in a text. If it lacks them they are zeros, and the block is faulty."""
        try:
            return numbers(text, line, least=count)[:count]
        except InputError:
            if not self.fault:
                self.fault = f"line {line + 1} lacks a number"
            return [0.0] * count


def blocks_of(text: str) -> Iterator[Block]:
    """The responses in a text.

    CONSTANT may come first or last, so a whole block ends at a header or a repeated word.
    """
    block = Block()
    listing = ""  # ZEROS or POLES, while their roots are being read
    for index, line in enumerate(text.split("\n")):
        word, _, rest = " ".join(line.split()).partition(" ")
        word = word.upper()
        entry = _entry(line)
        if block.is_whole and (entry or word == "CONSTANT" or word in block.counts):
            yield block
            block = Block()
            listing = ""
        if entry:
            key, value = entry
            block.header[key] = value
        elif word in ("ZEROS", "POLES"):
            (count,) = block.take_numbers(rest, index, 1)
            block.counts[word] = int(min(count, _MOST_ROOTS))
            listing = word
        elif word == "CONSTANT":
            (block.constant,) = block.take_numbers(rest, index, 1)
            listing = ""
        elif word and not word.startswith(("*", "#")):
            if not listing:
                raise InputError(
                    f"line {index + 1} belongs to neither ZEROS nor POLES: replace the file"
                )
            real, imaginary = block.take_numbers(line, index, 2)
            block.roots[listing].append(complex(real, imaginary))
    if block.counts or block.constant is not None:
        if not block.is_whole:
            block.fault = "the file is cut short"
        yield block


def _entry(line: str) -> tuple[str, str] | None:
    """The key and the value on a line of the header. Of remarks in brackets, (SEED) is kept."""
    if found := _ENTRY.match(line):
        key = f"{found['key']} (SEED)" if found["remark"] == "SEED" else found["key"]
        return key, found["value"].strip()
    if found := _NEIC_ENTRY.match(line):
        return _NEIC_KEYS[found["key"]], (found["value"] or "").strip()
    return None
