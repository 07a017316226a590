"""The one place where files become text, and the limits on what any reader accepts."""

import codecs
import math
import re
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ruptcore.internal.checks import InputError

FilePath = str | PathLike[str]
LIMITS = {"bytes": 2 * 10**9, "layers": 10_000, "subfaults": 200_000, "samples": 10**8}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(NUMBER, re.ASCII)
_CLOSING = re.compile(
    r"[\W_]*+((the +)?end( +of( +[a-z]+)+)?|eof|stop)[\W_]*+|(?=.*[^\s,;|])[\W_]++", re.IGNORECASE
)


def limited(count: float, what: str) -> int:
    """A count that a file states or has, unless it is no count or is past the limit."""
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


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    zeros = [raw[start:400:2].count(0) for start in (0, 1)]
    if encoding == "utf-8-sig" and min(zeros) == 0 and max(zeros) > min(len(raw), 400) / 3:
        encoding = "utf-16-be" if zeros[0] else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = raw.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: FilePath) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, or else in Windows-1252."""
    if "\0" in (text := _decoded(read_bytes(path))):
        raise InputError(f"{path}: this is not a text file: save it as UTF-8")
    return text


def opening(path: FilePath) -> str:
    """The start of any file as text, to tell its format by."""
    return _decoded(read_bytes(path, 16_384))


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def is_closing_mark(line: str) -> bool:
    """Whether a line is only a rule of stars or dashes, or says that the file ends."""
    return bool(_CLOSING.fullmatch(line.strip()))


def number(word: str, line: int) -> float:
    """A finite number as Fortran writes it. `line` counts from 0."""
    if not is_number(word := word.strip()) or not math.isfinite(
        value := float(word.lower().replace("d", "e"))
    ):
        raise InputError(
            f"line {line + 1}: {word[:30]!r} is not a number: correct or replace the file"
        )
    return value


def numbers(text: str, line: int, least: int = 0) -> list[float]:
    """The numbers on a line. Columns that have run together are told apart by a minus sign."""
    words = re.sub(r"(?<=[\d.])-", " -", text).split() if "-" in text else text.split()
    if len(words) < least:
        raise InputError(
            f"line {line + 1}: there are {len(words)} values where {least} belong: the file is cut "
            "short or damaged, so replace it"
        )
    return [number(word, line) for word in words]


def tell(notes: Iterable[str]) -> None:
    """Pass what a reader assumed on to the caller of a public function."""
    for note in notes:
        warnings.warn(note, stacklevel=3)
