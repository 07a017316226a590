"""Pyrocko's Green's-function store: type A, scheme elastic10, displacement for a step in moment."""

import re
import struct
from pathlib import Path

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats

_INDEX_ENTRY = np.dtype(
    [
        ("offset", "<u8"),
        ("first_sample", "<i4"),
        ("samples", "<u4"),
        ("first_value", "<f4"),
        ("last_value", "<f4"),
    ]
)
_COMPONENTS = 10
_RESERVED = 32  # bytes at the start of the traces; small offsets have meanings of their own
_ELASTIC_Q = 1e9  # it stands for an infinite one
_LONGEST_NAME = 64


def _axis(name: str, values: Floats) -> dict[str, float]:
    """Return the keys of the configuration for evenly spaced values in m."""
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1e3
    return {f"{name}_min": values[0], f"{name}_max": values[-1], f"{name}_delta": step}


def _identifier(name: str) -> str:
    """Return the name in the characters that Pyrocko allows, starting with a letter."""
    if not (name[:1].isalpha() and name.isascii()):
        name = f"gf_{name}"
    return re.sub(r"[^A-Za-z0-9._]", "_", name)[:_LONGEST_NAME]


def _earth_model(model: LayeredModel, deepest: float) -> list[str]:
    """Return a line for the top and bottom of each layer, down to 100 km under `deepest` m."""
    bottoms = np.append(model.top[1:], max(model.top[-1], deepest) + 100e3)
    properties = np.column_stack(
        [
            model.vp / 1e3,
            model.vs / 1e3,
            model.density / 1e3,
            np.minimum(model.qp, _ELASTIC_Q),
            np.minimum(model.qs, _ELASTIC_Q),
        ]
    )
    return [
        " ".join(f"{value:.9g}" for value in (depth / 1e3, *of_layer))
        for top, bottom, of_layer in zip(model.top, bottoms, properties, strict=True)
        for depth in (top, bottom)
    ]


def start_store(
    folder: Path,
    name: str,
    model: LayeredModel,
    depths: Floats,
    distances: Floats,
    receiver_depth: float,
    dt: float,
) -> None:
    """Write the configuration. `append_traces` must then follow, by depth and then by distance."""
    numbers = {
        "sample_rate": 1 / dt,
        "receiver_depth": receiver_depth,
        **_axis("source_depth", depths),
        **_axis("distance", distances),
    }
    lines = [
        "--- !pf.ConfigTypeA",
        f"id: '{_identifier(name)}'",
        "modelling_code_id: ruptinv",
        "component_scheme: elastic10",
        f"ncomponents: {_COMPONENTS}",
        "stored_quantity: displacement",
        *(f"{key}: {value:.17e}" for key, value in numbers.items()),
        "earthmodel_1d: |2",
        *(f"  {line}" for line in _earth_model(model, max(depths[-1], receiver_depth))),
    ]
    (folder / "config").write_text("\n".join(lines) + "\n")
    traces = _COMPONENTS * len(depths) * len(distances)
    (folder / "index").write_bytes(struct.pack("<Qf", traces, dt))
    (folder / "traces").write_bytes(bytes(_RESERVED))
    (folder / "extra").mkdir()


def _components(functions: Floats) -> list[Floats]:
    """Return Pyrocko's ten, from those of ruptcore.internal.radiation on the first axis.

    Each is the motion for one element of the tensor, in the frame (radial, transverse, down).
    """
    up_mh, up_mdd, up_m1, up_m2 = functions[:4]
    radial_mh, radial_mdd, radial_m1, radial_m2 = functions[4:8]
    transverse_n1, transverse_n2 = functions[8:]
    return [
        (radial_mh + radial_m2) / 2,  # radial, for Mrr
        radial_m1,  # Mrd
        radial_mdd,  # Mdd
        transverse_n2,  # transverse, for Mrt
        transverse_n1,  # Mtd
        -(up_mh + up_m2) / 2,  # down, for Mrr
        -up_m1,  # Mrd
        -up_mdd,  # Mdd
        (radial_mh - radial_m2) / 2,  # radial, for Mtt
        (up_m2 - up_mh) / 2,  # down, for Mtt
    ]


def append_traces(folder: Path, steps: Floats, lead: int) -> None:
    """Add displacement (distance, function, sample) from `lead` samples before the origin on."""
    components = _components(steps.transpose(1, 0, 2))
    traces = np.stack(components, axis=1).astype("<f4").reshape(-1, steps.shape[-1])
    written = (folder / "traces").stat().st_size
    entries = np.empty(len(traces), _INDEX_ENTRY)
    entries["offset"] = written + traces[0].nbytes * np.arange(len(traces))
    entries["first_sample"] = -lead
    entries["samples"] = traces.shape[1]
    entries["first_value"] = traces[:, 0]
    entries["last_value"] = traces[:, -1]
    for name, content in (("traces", traces), ("index", entries)):
        with (folder / name).open("ab") as file:
            file.write(content.tobytes())
