"""Velocity models whose files say what they are: model96, crustal.dat and WISP's JSON."""

import json

import numpy as np

from ruptcore import InputError
from ruptinv.formats.layers.layers import Layers
from ruptinv.formats.layers.rows import rows_of
from ruptinv.formats.text import is_closing_mark

_MODEL96_HEADER = 12  # lines
_MODEL96_COLUMNS = 10
# How these lines of model96's header, counted from 1, must start.
_MODEL96_KIND = {3: "ISOTROPIC", 4: "KGS", 6: "1-D", 7: "CONSTANT VELOCITY"}
_MODEL96_EARTH_LINE = 5  # FLAT EARTH or SPHERICAL EARTH
_CRUSTAL_ORDER = ("top", "vp", "vs", "density", "qp", "qs")
_WISP_KEYS = {
    "thick": "thickness",
    "p_vel": "vp",
    "s_vel": "vs",
    "dens": "density",
    "qa": "qp",
    "qb": "qs",
}


def _model96(text: str) -> Layers:
    """Read the model96 of Computer Programs in Seismology.

    Its columns are H VP VS RHO QP QS ETAP ETAS FREFP FREFS. A Q under 1 is 1/Q, and 0 is elastic.
    Q goes as the frequency to the power ETA. The speeds hold at FREF, and are brought to 1 Hz:
    v(1 Hz) = v(FREF) / (1 + ln(FREF) / (pi Q)).
    """
    first_lines = text.lstrip().split("\n")[:_MODEL96_HEADER]
    header = {number: line.strip().upper() for number, line in enumerate(first_lines, 1)}
    for number, wanted in _MODEL96_KIND.items():
        line = header.get(number, "")
        if not line.startswith(wanted):
            raise InputError(f"line {number} is {line!r}: only {wanted} can be read")
    rows = rows_of(text, skip=_MODEL96_HEADER)
    width = rows.table.shape[1]
    if width != _MODEL96_COLUMNS:
        raise InputError(
            f"line {rows.lines[0]}: there are {width} values: model96 has {_MODEL96_COLUMNS}"
        )

    thickness, vp, vs, density, qp, qs, eta_p, eta_s, reference_p, reference_s = rows.table.T
    with np.errstate(all="ignore"):
        qp = np.where(qp < 1, 1 / qp, qp)
        qs = np.where(qs < 1, 1 / qs, qs)
        vp = vp / (1 + np.log(np.where(reference_p == 0, 1, reference_p)) / np.pi / qp)
        vs = vs / (1 + np.log(np.where(reference_s == 0, 1, reference_s)) / np.pi / qs)
    notes = []
    if eta_p.any() or eta_s.any():
        notes.append("its Q depends on frequency, but is taken as constant")
    if not header[_MODEL96_EARTH_LINE].startswith("FLAT"):
        notes.append("it is for a spherical Earth, but is taken as flat")
    columns = {"thickness": thickness, "vp": vp, "vs": vs, "density": density, "qp": qp, "qs": qs}
    return Layers(columns, rows.lines, notes)


def _crustal(text: str) -> Layers:
    """Read the crustal.dat of Gallovič's version of axitra, whose first line is a title."""
    rows = rows_of(text, skip=1)
    return Layers(dict(zip(_CRUSTAL_ORDER, rows.table.T, strict=False)), rows.lines)


def _wisp_json(text: str) -> Layers:
    """Read the velmodel_data.json of WISP, which has a list for each quantity."""
    text = text.strip()
    try:
        content, end = json.JSONDecoder().raw_decode(text)
        trailing = [line for line in text[end:].split("\n") if line.strip()]
        if not all(is_closing_mark(line) for line in trailing):
            raise json.JSONDecodeError("Extra data", text, end)
        table = np.array([content[key] for key in _WISP_KEYS], dtype=float)
        if table.ndim != 2 or not np.isfinite(table).all():
            raise ValueError
    except json.JSONDecodeError as error:
        raise InputError(f"this is not valid JSON ({error}): correct or replace it") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"this is not a model of WISP: give {', '.join(_WISP_KEYS)} as equally long lists of "
            "numbers"
        ) from None
    columns = dict(zip(_WISP_KEYS.values(), table, strict=True))
    return Layers(columns, lines=[1] * table.shape[1])


READERS = {"model96": _model96, "crustal": _crustal, "wisp-json": _wisp_json}
