"""Files of responses, told apart by their content."""

from collections.abc import Sequence
from pathlib import Path

from ruptcore.internal.checks import InputError, place
from ruptinv.formats import plugins
from ruptinv.formats.records import pole_zero
from ruptinv.formats.records.instruments import Instrument
from ruptinv.formats.records.inventories import instruments_of_inventory
from ruptinv.formats.text import opening, read_text


def response_format(path: Path) -> str | None:
    """The format of a file of responses: SACPZ, or ObsPy's name for it; None for other files."""
    if pole_zero.MARK.search(opening(path)):
        return "SACPZ"
    return plugins.recognised("inventory", path)


def read_instruments(paths: Sequence[Path]) -> list[Instrument]:
    """Every epoch of every channel in the files."""
    found: list[Instrument] = []
    for path in paths:
        name = response_format(path)
        text = read_text(path) if name == "SACPZ" else ""
        with place(path):
            if not name:
                raise InputError(
                    "this is neither whole StationXML nor SAC's poles and zeros: replace it, or "
                    "narrow the pattern"
                )
            if name == "SACPZ":
                found += pole_zero.instruments_of_poles_and_zeros(path, text)
            else:
                found += instruments_of_inventory(path, name)
    return found
