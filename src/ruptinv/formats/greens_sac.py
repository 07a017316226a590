"""Green's functions as SAC files: Herrmann's ten functions, and Zhu's fk layout."""

from pathlib import Path
from typing import Any

import numpy as np
from obspy.io.sac import SACTrace

from ruptcore import LayeredModel, travel_times
from ruptcore.internal.checks import Floats

_UNIT = 1e15  # both use cm for 1e20 dyne cm
FK_LEAD = 50  # samples before the first P wave
# The sign on each of Herrmann's functions in fk's files. The other three of the twelve are zero.
_FK = {
    **{"0": ("ZDD", 1), "1": ("RDD", 1), "2": ("TDS", 0)},
    **{"3": ("ZDS", -1), "4": ("RDS", -1), "5": ("TDS", -1)},
    **{"6": ("ZSS", -1), "7": ("RSS", -1), "8": ("TSS", -1)},
    **{"a": ("ZEX", 1), "b": ("REX", 1), "c": ("TDS", 0)},
}


def _herrmann(functions: Floats) -> dict[str, Floats]:
    """From the ten functions of ruptcore.internal.radiation, which are the first axis."""
    f = functions * _UNIT
    named = {"TDS": -f[8], "TSS": -f[9]}
    for axis, (flat, upright, first, second) in (("Z", f[:4]), ("R", f[4:8])):
        values = 2 * upright - flat, flat + upright, first, second
        named |= {axis + kind: v for kind, v in zip(("DD", "EX", "DS", "SS"), values, strict=True)}
    return named


def _write(path: Path, values: Floats, **header: Any) -> None:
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
    columns = np.diff(model.top, append=model.top[-1]), model.vs, model.vp, model.density
    qualities = np.minimum([model.qs, model.qp], 1e9)
    np.savetxt(path, np.column_stack([*np.divide(columns, 1e3), *qualities]), fmt="%.9g")


def write_fk(
    stem: Path,
    model: LayeredModel,
    depths: tuple[float, float],
    distances: Floats,
    dt: float,
    impulses: Floats,
) -> None:
    """Write STEM_DEPTH/DISTANCE.grn.0 and so on, for `depths` of source and receiver.

    `impulses` is velocity (distance, function, sample), from FK_LEAD samples before the origin.
    """
    folder = stem.with_name(f"{stem.name}_{depths[0] / 1e3:.9g}")
    folder.mkdir(exist_ok=True)
    buried = f"_{depths[1] / 1e3:.9g}" if depths[1] else ""
    first = [
        travel_times(model, depths[0], distances, wave, receiver_depth=depths[1]).first
        for wave in "PS"
    ]
    rays = [x for ray in first for x in (ray.time, ray.takeoff)]
    for distance, functions, p, p_angle, s, s_angle in zip(distances, impulses, *rays, strict=True):
        first = min(round(p / dt), functions.shape[1] - FK_LEAD)
        header = {"delta": dt, "b": (first - FK_LEAD) * dt, "dist": distance / 1e3}
        header |= {"t1": p, "t2": s, "user1": p_angle, "user2": s_angle, "evdp": depths[0] / 1e3}
        named = _herrmann(functions[:, first:])
        for suffix, (kind, sign) in _FK.items():
            _write(
                folder / f"{distance / 1e3:.9g}{buried}.grn.{suffix}", sign * named[kind], **header
            )
