"""Green's functions as SAC files: Herrmann's ten functions, and Zhu's fk layout."""

from pathlib import Path
from typing import Any

import numpy as np
from obspy.io.sac import SACTrace

from ruptcore import LayeredModel, travel_times
from ruptcore.internal.checks import Floats

FK_LEAD = 50  # samples before the first P wave
_UNIT = 1e15  # both use cm for 1e20 dyne cm
_ELASTIC_Q = 1e9  # it stands for an infinite one
# By the suffix of each of fk's files, Herrmann's function in it and the sign. Two are zero.
_FK_FILES = {
    "0": ("ZDD", 1),
    "1": ("RDD", 1),
    "2": ("TDS", 0),
    "3": ("ZDS", -1),
    "4": ("RDS", -1),
    "5": ("TDS", -1),
    "6": ("ZSS", -1),
    "7": ("RSS", -1),
    "8": ("TSS", -1),
    "a": ("ZEX", 1),
    "b": ("REX", 1),
    "c": ("TDS", 0),
}


def _herrmann(functions: Floats) -> dict[str, Floats]:
    """Return his ten by name, from those of ruptcore.internal.radiation (function, sample)."""
    scaled = functions * _UNIT
    transverse_n1, transverse_n2 = scaled[8:]
    named = {"TDS": -transverse_n1, "TSS": -transverse_n2}
    for component, (mh, mdd, m1, m2) in (("Z", scaled[:4]), ("R", scaled[4:8])):
        named[f"{component}DD"] = 2 * mdd - mh
        named[f"{component}EX"] = mh + mdd
        named[f"{component}DS"] = m1
        named[f"{component}SS"] = m2
    return named


def _write(path: Path, values: Floats, **header: Any) -> None:
    """Write a new SAC file whose times count from the origin."""
    with path.open("xb") as file:
        SACTrace(data=values.astype(np.float32), o=0.0, iztype="io", **header).write(file)


def write_herrmann(
    folder: Path, names: list[str], depth: float, distances: Floats, dt: float, steps: Floats
) -> None:
    """Write NAME.DEPTH.ZSS and so on. `steps` is displacement (distance, function, sample)."""
    for name, distance, functions in zip(names, distances, steps, strict=True):
        header = {"delta": dt, "b": 0.0, "dist": distance / 1e3, "evdp": depth / 1e3}
        for kind, values in _herrmann(functions).items():
            _write(folder / f"{name}.{depth / 1e3:.4f}.{kind}", values, kcmpnm=kind, **header)


def write_fk_model(path: Path, model: LayeredModel) -> None:
    """Write fk's layers: thickness, Vs, Vp, density, Qs and Qp, in km, km/s and g/cm^3."""
    columns = [
        np.diff(model.top, append=model.top[-1]) / 1e3,
        model.vs / 1e3,
        model.vp / 1e3,
        model.density / 1e3,
        np.minimum(model.qs, _ELASTIC_Q),
        np.minimum(model.qp, _ELASTIC_Q),
    ]
    np.savetxt(path, np.column_stack(columns), fmt="%.9g")


def write_fk(
    stem: Path,
    model: LayeredModel,
    depth: float,
    receiver_depth: float,
    distances: Floats,
    dt: float,
    impulses: Floats,
) -> None:
    """Write STEM_DEPTH/DISTANCE.grn.0 and so on, for one depth of source and one of receiver.

    `impulses` is velocity (distance, function, sample), from FK_LEAD samples before the origin.
    """
    folder = stem.with_name(f"{stem.name}_{depth / 1e3:.9g}")
    folder.mkdir(exist_ok=True)
    buried = f"_{receiver_depth / 1e3:.9g}" if receiver_depth else ""
    p_wave = travel_times(model, depth, distances, "P", receiver_depth=receiver_depth).first
    s_wave = travel_times(model, depth, distances, "S", receiver_depth=receiver_depth).first
    for index, (distance, functions) in enumerate(zip(distances, impulses, strict=True)):
        skipped = min(round(p_wave.time[index] / dt), functions.shape[1] - FK_LEAD)
        header = {
            "delta": dt,
            "b": (skipped - FK_LEAD) * dt,
            "dist": distance / 1e3,
            "evdp": depth / 1e3,
            "t1": p_wave.time[index],
            "t2": s_wave.time[index],
            "user1": p_wave.takeoff[index],
            "user2": s_wave.takeoff[index],
        }
        named = _herrmann(functions[:, skipped:])
        for suffix, (kind, sign) in _FK_FILES.items():
            path = folder / f"{distance / 1e3:.9g}{buried}.grn.{suffix}"
            _write(path, sign * named[kind], **header)
