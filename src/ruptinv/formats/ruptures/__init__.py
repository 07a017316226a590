"""Rupture models in the formats of other programs."""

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
from ruptinv.formats.text import FilePath, opening, read_text
from ruptinv.source.rupture_model import RuptureModel, with_timing

_READERS = {fsp.MARK: fsp.read, param.MARK: param.read, srf.MARK: srf.read}
WRITERS: dict[str, Callable[[TextIO, RuptureModel], None]] = {
    "fsp": fsp_writing.write,
    "srf": srf_writing.write,
    "srf1": partial(srf_writing.write, version=1),
    "cmtsolution": cmtsolution.write,
    "geojson": geojson.write,
}


def reader_of(path: FilePath) -> Callable[[str], RuptureModel] | None:
    head = opening(path)
    return next((read for mark, read in _READERS.items() if re.search(mark, head, re.M)), None)


def read_rupture(path: FilePath) -> RuptureModel:
    """Read an .fsp file of SRCMOD or the USGS, a USGS .param file, or an SRF. Read its `notes`."""
    read, text = reader_of(path), read_text(path)
    with place(path), np.errstate(all="ignore"):
        if not read:
            raise InputError("this is not an .fsp, .param or SRF file: give one of those")
        model = read(text)
        if _cut_short(text):
            raise InputError("its last number looks cut short: replace it, or end the last line")
    return replace(model, notes=tuple(f"{path}: {note}" for note in model.notes))


def _cut_short(text: str) -> bool:
    """Whether the text stops in a number that is shorter than the like one before it."""
    above, last = (line.split() for line in text.rsplit("\n", 2)[-2:])
    if not (above and last) or text[-1].isspace() or last[0].startswith("#"):
        return False
    like = above[-1] if len(above) == len(last) else last[0] if "." in last[0] else last[-1]
    return len(last[-1].partition(".")[2]) < len(like.partition(".")[2])


def format_of(path: FilePath) -> str:
    """The format that a file's name suggests."""
    name = Path(path).name.lower()
    return "cmtsolution" if "cmt" in name.rpartition(".")[2] else Path(name).suffix[1:]


def losses(model: RuptureModel, name: str) -> list[str]:
    """What the format `name` cannot hold of a sampled slip rate whose rake turns."""
    if not turns(model) or name.startswith("srf"):
        return []
    if name in ("fsp", "cmtsolution"):
        return [f"the rake turns in time, which {name} holds only in time windows: srf is finer"]
    return [f"the rake turns in time, but {name} holds only the final slip: srf keeps the turn"]


def write(path: FilePath, model: RuptureModel, name: str | None = None) -> list[str]:
    """Write a rupture and return its `losses`. Nothing is written unless all of it can be."""
    name = one_of("the format", name or format_of(path), WRITERS)
    filled = with_timing(model)
    buffer = io.StringIO()
    WRITERS[name](buffer, in_windows(filled) if name in ("fsp", "cmtsolution") else filled)
    Path(path).write_text(buffer.getvalue(), encoding="utf-8")
    return losses(model, name)
