"""A whole source as JSON, in SI units, so that a result needs none of its inputs to be loaded."""

import json
import math
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import ruptcore
from ruptcore.internal.checks import InputError, place
from ruptinv.formats.text import read_text
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.rupture import Rupture
from ruptinv.source.slip_model import UNTIMED, SlipModel
from ruptinv.source.turning import Turning

FORMAT_VERSION = 2  # which adds turning slip rates; a source with none is written as version 1
_PULSES = ("Triangle", "Boxcar", "Trapezoid", "Exponential", "SmoothRamp", "Yoffe", "Sampled")


def _plain(value: Any) -> Any:
    """Dataclasses as tables and arrays as lists. An elastic Q becomes null."""
    if hasattr(value, "__dataclass_fields__"):
        table = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        return table | (
            {"kind": type(value).__name__} if isinstance(value, ruptcore.SlipRate) else {}
        )
    if isinstance(value, np.ndarray | np.generic):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return [*map(_plain, value)] if isinstance(value, list | tuple) else value


def write_source_json(path: Path, source: SlipModel) -> None:
    pulses = {pulse: i for i, pulse in enumerate(dict.fromkeys(source.history.slip_rates))}
    turning = any(isinstance(pulse, Turning) for pulse in [*pulses, source.rupture.slip_rate])
    content = {
        "format_version": FORMAT_VERSION if turning else 1,
        "hypocenter": source.fault.hypocenter,
        "segments": source.fault.segments,
        "model": source.model,
        "rupture": source.rupture if source.history.timed else None,
        "slip": source.window_slip,
        "rake": source.window_rake if source.history.turns else source.rake,
        "rupture_time": source.rupture_time,
        "slip_rates": list(pulses),
        "slip_rate_index": [pulses[pulse] for pulse in source.history.slip_rates],
    }
    text = json.dumps({key: _plain(value) for key, value in content.items()}, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _pulse(table: dict[str, Any]) -> ruptcore.SlipRate:
    kind = table.pop("kind")
    if kind == "Turning":
        return Turning(**table)
    return getattr(ruptcore, _PULSES[_PULSES.index(kind)])(**table)


def _source(c: dict[str, Any]) -> SlipModel:
    if (version := c["format_version"]) not in (1, FORMAT_VERSION):
        raise InputError(
            f"format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: upgrade it"
        )
    for table in c["segments"]:
        table["subfault"] = tuple(np.broadcast_to(table["subfault"], 2).tolist())
    fault = Fault([Segment(**table) for table in c["segments"]], Hypocenter(**c["hypocenter"]))
    layers = {key: [math.inf if x is None else x for x in row] for key, row in c["model"].items()}
    if c["rupture"] is None:
        return SlipModel(fault, ruptcore.LayeredModel(**layers), UNTIMED, c["slip"], rake=c["rake"])
    timing, pulses = c["rupture"], [*map(_pulse, c["slip_rates"])]
    for key in ("segment_velocity", "segment_delay"):
        timing[key] = {int(index): value for index, value in timing[key].items()}
    timing["slip_rate"] = _pulse(timing["slip_rate"])
    return SlipModel(
        *(fault, ruptcore.LayeredModel(**layers), Rupture(**timing), c["slip"]),
        rake=c["rake"],
        rupture_time=c["rupture_time"],
        slip_rates=[pulses[index] for index in c["slip_rate_index"]],
    )


def read_source_json(path: Path) -> SlipModel:
    text = read_text(path)
    with place(path):
        try:
            return _source(json.loads(text))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError("it is damaged: restore it, or run the job again") from None
