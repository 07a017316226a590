"""The error for bad input, and the checks that several functions share."""

import difflib
import math
import os
import resource
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The names tell the reader the element type. NumPy's stubs infer it too unreliably to check it.
Floats = NDArray[Any]
Complexes = NDArray[Any]
Indices = NDArray[Any]

LARGEST_ANGLE = 1e9  # degrees, past which rounding decides the direction
LARGEST_TIME = 1e12  # s
_DAY = 86400.0  # s
_LONGEST_JOB = 30 * _DAY
_SURELY_FITS = 1e8  # bytes, for which the limit is not worth looking up


class InputError(ValueError):
    """The input is wrong. The message says where, and what to do about it."""


def shown(value: object) -> str:
    """Write a value as a message can quote it, however long it is."""
    if isinstance(value, int) and abs(value) >= 10**20:
        return f"a whole number of about {round(value.bit_length() * math.log10(2))} digits"
    if isinstance(value, list):
        text = f"[{', '.join(map(shown, value))}]"
    elif isinstance(value, dict):
        text = "{" + ", ".join(f"{key!r}: {shown(item)}" for key, item in value.items()) + "}"
    else:
        text = repr(value)
    return text if len(text) <= 100 else f"{text[:90]}..."


def readable_count(value: float, decimals: int = 0) -> str:
    """Write a number with its thousands marked; or with an exponent, once it is past reading."""
    if value > 1e300:
        return "over 1e+300"
    return f"{value:,.{decimals}f}" if value < 1e12 else f"{value:.2g}"


def readable_time(seconds: float) -> str:
    """Write a time in the largest unit of which it makes two."""
    for unit, length in (("years", 365.25 * _DAY), ("days", _DAY), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{readable_count(seconds / length)} {unit}"
    return f"{seconds:.0f} s"


def vector(name: str, values: ArrayLike, *, infinite: bool = False) -> Floats:
    """Return a read-only, one-dimensional copy of at least one number, with no NaN."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers") from None
    except OverflowError:
        raise InputError(f"{name} holds a number of over 300 digits: correct it") from None
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a flat, non-empty list, but has shape {array.shape}")
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        index = int(bad.argmax())
        raise InputError(f"{name}[{index}] is {array[index]}: give a finite number")
    array.flags.writeable = False
    return array


def non_negative(name: str, values: ArrayLike) -> Floats:
    """Return a `vector` that has no negative value."""
    array = vector(name, values)
    if array.min() < 0:
        raise InputError(f"{name}[{array.argmin()}] is {array.min():g}: it must be zero or more")
    return array


def finite(name: str, value: float) -> float:
    """Return the value, if it is a finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} is {shown(value)}: give a smaller number")
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {shown(value)}: give a finite number")
    return float(value)


def positive(name: str, value: float, *, or_zero: bool = False) -> float:
    """Return the value, if it is a finite number above zero."""
    value = finite(name, value)
    if value < 0 or (value == 0 and not or_zero):
        wanted = "zero or more" if or_zero else "above zero"
        raise InputError(f"{name} is {value:g}: it must be {wanted}")
    return value


def within(name: str, value: float, low: float, high: float, unit: str) -> float:
    """Return the value, if it lies in the range."""
    if not low <= finite(name, value) <= high:
        raise InputError(
            f"{name} is {value:,.10g} {unit}, outside {low:,.10g} to {high:,.10g}: "
            "check its sign and unit"
        )
    return float(value)


def computable(name: str, value: float, smallest: float, largest: float) -> float:
    """Return the value, if it is zero or its size is one that the arithmetic can take."""
    size = abs(finite(name, value))
    if size > largest:
        raise InputError(
            f"{name} is {value:g}, too large to compute with: its size can be {largest:g} at most"
        )
    if 0 < size < smallest:
        raise InputError(
            f"{name} is {value:g}, too small to compute with: its size can be {smallest:g} at least"
        )
    return float(value)


def geographic(latitude: float, longitude: float) -> None:
    """Refuse what cannot be a place on Earth."""
    if abs(finite("latitude", latitude)) > 90:
        raise InputError(f"latitude is {latitude:g}: are latitude and longitude swapped?")
    within("longitude", longitude, -180, 360, "degrees")


def one_of(name: str, value: str, choices: Iterable[str]) -> str:
    """Return the value, if it is among the choices."""
    if value not in choices:
        raise InputError(f"{name} is {shown(value)}: choose from {', '.join(map(repr, choices))}")
    return value


def suggestion(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a question that offers the nearest known name, or nothing if none is near."""
    by_lower = {candidate.lower(): candidate for candidate in sorted(known)}
    near = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    return f" (did you mean {by_lower[near[0]]!r}?)" if near else ""


@contextmanager
def place(where: object) -> Iterator[None]:
    """Say where an input error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def count(name: str, value: int) -> int:
    """Return the value, if it is a whole number above zero."""
    if not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} is {shown(value)}: give a whole number, one or more")
    finite(name, value)
    return int(value)


def memory_limit() -> int:
    """Return the bytes that this process may use: physical memory, or a lower limit set on it."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that cannot fit, before anything is allocated."""
    needed = min(needed, sys.float_info.max)  # a whole number can be larger still
    if not needed > _SURELY_FITS:
        return
    limit = memory_limit()
    if needed > limit:
        raise InputError(
            f"{what} would need {readable_count(needed / 1e9, decimals=1)} GB of memory, but "
            f"this machine allows {limit / 1e9:,.1f} GB: {remedy}"
        )


def processor_count() -> int:
    """Count the processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def require_time(seconds: float, what: str, remedy: str) -> None:
    """Refuse work of so many seconds on one core, if all the processors would take over a month."""
    shortest = seconds / processor_count()
    if shortest > _LONGEST_JOB:
        raise InputError(
            f"{what} would take about {readable_time(shortest)} on this machine: {remedy}"
        )
