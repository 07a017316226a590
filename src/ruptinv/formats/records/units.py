"""Units of ground motion, as the headers of records and responses spell them."""

import re
from typing import NamedTuple

from ruptcore.internal.checks import InputError

QUANTITIES = ("displacement", "velocity", "acceleration")  # by order of derivative
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254}  # in m
_ACCELERATIONS = {"g": 9.80665, "gal": 0.01}  # in m/s^2
_COMPOUND = re.compile(r"(?P<length>[a-z]+)((?P<once>/s)(?P<twice>/s|(\*\*|\^)?2)?)?")


class Unit(NamedTuple):
    """One of `QUANTITIES`, and the factor that brings it to SI units."""

    quantity: str
    factor: float

    @property
    def order(self) -> int:
        """How many times displacement is differentiated to give the quantity."""
        return QUANTITIES.index(self.quantity)


def parsed_unit(text: str) -> Unit | None:
    """The unit in a text such as "CM/SEC/SEC", "m/s**2" or "g"; None if it is not of motion."""
    word = text.lower().replace(" ", "").replace("²", "2")
    word = re.sub(r"sec(ond)?s?", "s", word)
    word = word.replace("nano", "n")
    word = re.sub(r"met(er|re)s?", "m", word).rstrip(".")
    if word in _ACCELERATIONS:
        return Unit("acceleration", _ACCELERATIONS[word])
    parts = _COMPOUND.fullmatch(word)
    if not parts or parts["length"] not in _LENGTHS:
        return None
    factor = _LENGTHS[parts["length"]]
    if parts["twice"]:
        return Unit("acceleration", factor)
    return Unit("velocity" if parts["once"] else "displacement", factor)


def stated_unit(text: str, line: int) -> Unit:
    """The unit that a processed record states on a `line` (from 0), which must be of motion."""
    unit = parsed_unit(text)
    if not unit:
        raise InputError(
            f"line {line + 1}: the unit {text!r} is not one of ground motion: get the processed "
            "record, in physical units"
        )
    return unit
