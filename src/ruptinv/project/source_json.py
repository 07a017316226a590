"""A whole source as JSON, in SI units, so that a result needs none of its inputs to be loaded."""

import json
import math
from dataclasses import fields, is_dataclass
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
_PULSES = {
    "Triangle": ruptcore.Triangle,
    "Boxcar": ruptcore.Boxcar,
    "Trapezoid": ruptcore.Trapezoid,
    "Exponential": ruptcore.Exponential,
    "SmoothRamp": ruptcore.SmoothRamp,
    "Yoffe": ruptcore.Yoffe,
    "Sampled": ruptcore.Sampled,
    "Turning": Turning,
}


def _plain(value: Any) -> Any:
    """A value as JSON holds it: dataclasses as tables, arrays as lists, an elastic Q as null."""
    if is_dataclass(value):
        table = {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
        if isinstance(value, ruptcore.SlipRate):
            table["kind"] = type(value).__name__
        return table
    if isinstance(value, np.ndarray | np.generic):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def write_source_json(path: Path, source: SlipModel) -> None:
    """Write a source with its fault and layers. A slip rate that subfaults share is listed once."""
    pulses = list(dict.fromkeys(source.history.slip_rates))
    index_of = {pulse: index for index, pulse in enumerate(pulses)}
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
        "slip_rates": pulses,
        "slip_rate_index": [index_of[pulse] for pulse in source.history.slip_rates],
    }
    text = json.dumps({key: _plain(value) for key, value in content.items()}, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def _pulse(table: dict[str, Any]) -> ruptcore.SlipRate:
    arguments = dict(table)
    kind = _PULSES[arguments.pop("kind")]
    return kind(**arguments)


def _segment(table: dict[str, Any]) -> Segment:
    arguments = dict(table)
    arguments["subfault"] = tuple(np.broadcast_to(table["subfault"], 2).tolist())
    return Segment(**arguments)


def _layers(table: dict[str, list[float | None]]) -> ruptcore.LayeredModel:
    columns = {
        name: [math.inf if value is None else value for value in values]
        for name, values in table.items()
    }
    return ruptcore.LayeredModel(**columns)


def _rupture(table: dict[str, Any]) -> Rupture:
    arguments = dict(table)
    arguments["slip_rate"] = _pulse(table["slip_rate"])
    for name in ("segment_velocity", "segment_delay"):  # JSON's keys are all text
        arguments[name] = {int(index): value for index, value in table[name].items()}
    return Rupture(**arguments)


def _source(content: dict[str, Any]) -> SlipModel:
    version = content["format_version"]
    if version not in (1, FORMAT_VERSION):
        raise InputError(
            f"format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: upgrade it"
        )
    segments = [_segment(table) for table in content["segments"]]
    fault = Fault(segments, Hypocenter(**content["hypocenter"]))
    model = _layers(content["model"])
    if content["rupture"] is None:
        return SlipModel(fault, model, UNTIMED, content["slip"], rake=content["rake"])
    pulses = [_pulse(table) for table in content["slip_rates"]]
    return SlipModel(
        fault,
        model,
        _rupture(content["rupture"]),
        content["slip"],
        rake=content["rake"],
        rupture_time=content["rupture_time"],
        slip_rates=[pulses[index] for index in content["slip_rate_index"]],
    )


def read_source_json(path: Path) -> SlipModel:
    """Read what `write_source_json` wrote."""
    text = read_text(path)
    with place(path):
        try:
            return _source(json.loads(text))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError("it is damaged: restore it, or run the job again") from None
