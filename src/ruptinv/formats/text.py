"""The one place where files become text, and the limits on what any reader accepts.

Lines are counted from 0 in arguments, and from 1 in messages.
"""

import codecs
import math
import re
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

from ruptcore.internal.checks import InputError

FilePath = str | PathLike[str]
LIMITS = {"bytes": 2 * 10**9, "layers": 10_000, "subfaults": 200_000, "samples": 10**8}
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"  # as Fortran writes one

_NUMBER = re.compile(NUMBER, re.ASCII)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF8 = "utf-8-sig"  # with or without a byte order mark
_DOS_END_OF_FILE = "\x1a"
_BYTES_FOR_ENCODING = 400
_BYTES_FOR_FORMAT = 16_384
_END_IN_WORDS = r"[\W_]*+((the +)?end( +of( +[a-z]+)+)?|eof|stop)[\W_]*+"
_RULE = r"(?=.*[^\s,;|])[\W_]++"  # no letters or digits, and not just the separators of empty cells
_CLOSING_MARK = re.compile(f"{_END_IN_WORDS}|{_RULE}", re.IGNORECASE)


def limited(count: float, what: str) -> int:
    """A count that a file states or has, unless it is no count or is past `LIMITS[what]`."""
    if count > LIMITS[what]:
        raise InputError(
            f"{count:,.0f} {what} are more than the limit of {LIMITS[what]:,}: check the file, or "
            "cut it down"
        )
    if count < 0 or count != int(count):
        raise InputError(f"{count:g} is not a number of {what}: the file is damaged, so replace it")
    return int(count)


def read_bytes(path: FilePath, first: int = -1) -> bytes:
    """The whole file, or its `first` bytes."""
    try:
        with Path(path).open("rb") as file:
            limited(Path(path).stat().st_size, "bytes")
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _encoding(content: bytes) -> str:
    """The encoding that the start of a file suggests."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of plain text is zero.
    start = content[:_BYTES_FOR_ENCODING]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if even_zeros > len(start) / 3 and not odd_zeros:
        return "utf-16-be"
    if odd_zeros > len(start) / 3 and not even_zeros:
        return "utf-16-le"
    return _UTF8


def _decoded(content: bytes) -> str:
    """The text of some bytes, with the line ends of any system made plain newlines."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == _UTF8 else encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE)


def read_text(path: FilePath) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, or else in Windows-1252."""
    text = _decoded(read_bytes(path))
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file: save it as UTF-8")
    return text


def opening(path: FilePath) -> str:
    """The start of any file as text, to tell its format by."""
    return _decoded(read_bytes(path, _BYTES_FOR_FORMAT))


def is_number(word: str) -> bool:
    """Whether a word is a number as Fortran writes one."""
    return bool(_NUMBER.fullmatch(word))


def is_closing_mark(line: str) -> bool:
    """Whether a line is only a rule of stars or dashes, or says that the file ends."""
    return bool(_CLOSING_MARK.fullmatch(line.strip()))


def decimal_places(word: str) -> int:
    """How many characters follow a number's point. Fewer than its neighbours' betray a cut file."""
    return len(word.partition(".")[2])


def number(word: str, line: int) -> float:
    """The value of a word on a `line`, which must be a finite number as Fortran writes one."""
    word = word.strip()
    if is_number(word):
        value = float(word.lower().replace("d", "e"))
        if math.isfinite(value):
            return value
    raise InputError(f"line {line + 1}: {word[:30]!r} is not a number: correct or replace the file")


def numbers(text: str, line: int, least: int = 0) -> list[float]:
    """The numbers in the text of a `line`, which must have at `least` so many.

    Columns that have run together are told apart by a minus sign.
    """
    if "-" in text:
        text = re.sub(r"(?<=[\d.])-", " -", text)
    words = text.split()
    if len(words) < least:
        raise InputError(
            f"line {line + 1}: there are {len(words)} values where {least} belong: the file is cut "
            "short or damaged, so replace it"
        )
    return [number(word, line) for word in words]


def in_utc(time: datetime) -> datetime:
    """The same time in UTC. One that has no zone is taken to be in UTC already."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def signed_longitude(longitude: float) -> float:
    """The same longitude between -180 and 180 degrees, as other programs expect it."""
    return (longitude + 180) % 360 - 180


def tell(notes: Iterable[str]) -> None:
    """Pass what a reader assumed on to the caller of a public function, as warnings."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
