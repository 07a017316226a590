"""Records from ObsPy's traces, with what their SAC or K-NET headers add.

The functions that start with `_add` fill in the record that they are given.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from ruptinv.formats import plugins
from ruptinv.formats.records.directions import Angles
from ruptinv.formats.records.raw import Raw, TakenFrom
from ruptinv.formats.records.units import Unit, parsed_unit

_IDEP = {6: "displacement", 7: "velocity", 8: "acceleration"}
_FARTHEST_ORIGIN = 1e8  # s from the first sample, beyond which SAC's o is no origin time
_KNET_CHANNELS = {"UD": "HNZ", "NS": "HNN", "EW": "HNE"}
_NOT_STATIONS = ("disp", "vel", "acc", "accel", "obs", "raw", "filt")  # words in files' names


def read(path: Path, name: str) -> Iterator[Raw]:
    """Every trace of a file in the format of ObsPy's that has this `name`."""
    stream, warnings = plugins.read("waveform", path, name)
    damage = [warning.message for warning in warnings if "MSEED" in warning.category.__name__]
    for trace in stream:
        raw = from_trace(trace)
        if damage:
            raw.notes.append(f"{path}: {damage[0]}")
        _add_codes_in_file_name(raw, path)
        yield raw


def from_trace(trace: obspy.Trace) -> Raw:
    """The trace as a record. A channel of text, such as a recorder's log, has no samples."""
    stats = trace.stats
    header = stats.get("sac") or stats.get("knet") or {}
    numeric = trace.data.dtype.kind in "iuf"
    latitude = _number(header, "stla")
    longitude = _number(header, "stlo")
    raw = Raw(
        network=stats.network,
        station=stats.station,
        location=stats.location,
        channel=stats.channel,
        values=np.ma.filled(trace.data.astype(float), np.nan) if numeric else np.empty(0),
        dt=stats.delta,
        start=stats.starttime,
        latitude=math.nan if latitude is None else latitude,
        longitude=math.nan if longitude is None else longitude,
    )
    if "sac" in stats:
        _add_sac_depth(raw, stats.sac)
        _add_sac_angles(raw, stats.sac)
        _add_sac_unit(raw, stats.sac)
        _add_sac_event(raw, stats.sac)
    if "knet" in stats and stats.channel[:2] in _KNET_CHANNELS:
        _add_knet(raw, gain=stats.calib)
    return raw


def _number(header: Any, key: str) -> float | None:
    """A number of single precision, as the decimal that was written."""
    return float(str(header[key])) if key in header else None


def _add_sac_depth(raw: Raw, header: Any) -> None:
    depth = _number(header, "stdp")
    elevation = _number(header, "stel")
    if depth and elevation and depth == abs(elevation):
        raw.notes.append(
            f"its stdp of {depth:g} m only repeats its elevation, so the sensor is taken to be at "
            "the surface: give depth_m if it is buried"
        )
    elif depth is not None:
        raw.depth = depth
        raw.depth_from = TakenFrom.HEADER


def _add_sac_angles(raw: Raw, header: Any) -> None:
    """Add the sensor's angles, and the path's azimuths unless both are zeros for "not set"."""
    raw.angles = Angles(azimuth=_number(header, "cmpaz"), tilt=_number(header, "cmpinc"))
    azimuth = _number(header, "az")
    back_azimuth = _number(header, "baz")
    if back_azimuth is not None and math.isfinite(back_azimuth) and (back_azimuth or azimuth):
        arriving = back_azimuth + 180
        leaving = arriving if azimuth is None else azimuth
        raw.path_azimuths = (leaving, arriving)


def _add_sac_unit(raw: Raw, header: Any) -> None:
    raw.label = parsed_unit(header.get("kuser0", ""))
    raw.idep = _IDEP.get(header.get("idep"))
    if raw.label:
        raw.unit_from = TakenFrom.KUSER0
        if raw.idep not in (None, raw.label.quantity):
            raw.notes.append(f"its kuser0 says {raw.label.quantity}, but its idep says {raw.idep}")
    else:
        raw.unit_from = TakenFrom.IDEP if raw.idep else ""


def _add_sac_event(raw: Raw, header: Any) -> None:
    origin = _number(header, "o")
    begin = _number(header, "b")
    if raw.start and origin is not None and begin is not None:
        after_start = origin - begin
        if abs(after_start) < _FARTHEST_ORIGIN:
            raw.origin = raw.start + after_start
    latitude = _number(header, "evla")
    longitude = _number(header, "evlo")
    depth_km = _number(header, "evdp")
    if latitude is not None and longitude is not None:
        raw.event = (latitude, longitude, math.nan if depth_km is None else 1e3 * depth_km)


def _add_knet(raw: Raw, gain: float) -> None:
    """Add the unit, and make a SEED code of a channel such as UD or NS2."""
    if raw.channel.endswith("1"):
        # KiK-net's sensor 1 is down a borehole whose depth the file does not give.
        raw.station += "B"
        raw.latitude = math.nan
        raw.longitude = math.nan
    raw.channel = _KNET_CHANNELS[raw.channel[:2]]
    raw.unit = Unit("acceleration", gain)


def _add_codes_in_file_name(raw: Raw, path: Path) -> None:
    """Fill in a missing component and station, from names such as BMR.r and BMR.disp.u."""
    *stem, suffix = re.sub(r"\.sac$", "", path.name, flags=re.IGNORECASE).split(".")
    if not (stem and re.fullmatch(r"(?i:[rtzenu])|[A-Z]{2}[RTZENU12]", suffix)):
        return
    # CAP's files can have a channel such as BH, which lacks its last letter.
    if not raw.channel or (len(suffix) == 1 and re.fullmatch("[BHLES][HL]", raw.channel)):
        raw.channel += "Z" if suffix in ("u", "U") else suffix.upper()
        raw.direction_from = TakenFrom.FILE_NAME
    if not raw.station:
        raw.station = "_".join(word for word in stem if word and word.lower() not in _NOT_STATIONS)
