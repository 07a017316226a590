"""Choosing the reader or the writer for a file of a rupture."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from ruptcore.internal.checks import InputError, one_of, place
from ruptinv.formats.ruptures import cmtsolution, fsp, fsp_writing, geojson, param, srf, srf_writing
from ruptinv.formats.ruptures.windows import in_windows, turns
from ruptinv.formats.text import FilePath, decimal_places, opening, read_text
from ruptinv.source.rupture_model import RuptureModel, with_timing

_READERS = {fsp.MARK: fsp.read, param.MARK: param.read, srf.MARK: srf.read}
WRITERS: dict[str, Callable[[TextIO, RuptureModel], None]] = {
    "fsp": fsp_writing.write,
    "srf": srf_writing.write,
    "srf1": partial(srf_writing.write, version=1),
    "cmtsolution": cmtsolution.write,
    "geojson": geojson.write,
}
_WITH_SAMPLES = ("srf", "srf1")  # the formats that hold a slip rate sample by sample
_WITH_WINDOWS = ("fsp", "cmtsolution")  # those that hold it as time windows


def reader_of(path: FilePath) -> Callable[[str], RuptureModel] | None:
    """The function that reads this file's text, or None if the file holds no rupture."""
    head = opening(path)
    for mark, read in _READERS.items():
        if re.search(mark, head, re.MULTILINE):
            return read
    return None


def read_rupture(path: FilePath) -> RuptureModel:
    """Read a rupture model from an .fsp file of SRCMOD or the USGS, a USGS .param file, or an SRF.

    The format is told by the content. Rows are believed before the header, which often rounds the
    sizes, and a rough fault is laid on its mean planes.

    Parameters
    ----------
    path : str or path
        The file. An SRF may be of version 1.0 or 2.0.

    Returns
    -------
    RuptureModel
        In SI units. Read its `notes`, which say what had to be assumed or changed.
        `imported_source` makes a source of it.

    Raises
    ------
    InputError
        If the file is in none of these formats, is cut short, or contradicts itself.
    """
    read = reader_of(path)
    text = read_text(path)
    with place(path), np.errstate(all="ignore"):
        if not read:
            raise InputError("this is not an .fsp, .param or SRF file: give one of those")
        model = read(text)
        if _is_cut_short(text):
            raise InputError("its last number looks cut short: replace it, or end the last line")
    return replace(model, notes=tuple(f"{path}: {note}" for note in model.notes))


def _is_cut_short(text: str) -> bool:
    """Whether the text stops in a number that has fewer decimals than the like one before it."""
    above, last = (line.split() for line in text.rsplit("\n", 2)[-2:])
    if not (above and last) or text[-1].isspace() or last[0].startswith("#"):
        return False
    if len(above) == len(last):
        like = above[-1]  # the same column of a table
    elif "." in last[0]:
        like = last[0]  # another sample of a slip rate
    else:
        return False
    return decimal_places(last[-1]) < decimal_places(like)


def format_of(path: FilePath) -> str:
    """The format that a file's name suggests."""
    name = Path(path).name.lower()
    if "cmt" in name.rpartition(".")[2]:
        return "cmtsolution"
    return Path(name).suffix[1:]


def losses(model: RuptureModel, name: str) -> list[str]:
    """What the format `name` cannot hold of a sampled slip rate whose rake turns."""
    if not turns(model) or name in _WITH_SAMPLES:
        return []
    if name in _WITH_WINDOWS:
        return [f"the rake turns in time, which {name} holds only in time windows: srf is finer"]
    return [f"the rake turns in time, but {name} holds only the final slip: srf keeps the turn"]


def write(path: FilePath, model: RuptureModel, name: str | None = None) -> list[str]:
    """Write a rupture and return its `losses`. Nothing is written unless all of it can be."""
    name = one_of("the format", name or format_of(path), WRITERS)
    written = with_timing(model)
    if name in _WITH_WINDOWS:
        written = in_windows(written)
    buffer = io.StringIO()
    WRITERS[name](buffer, written)
    Path(path).write_text(buffer.getvalue(), encoding="utf-8")
    return losses(model, name)
