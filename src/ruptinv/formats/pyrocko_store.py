"""Pyrocko's Green's-function store: type A, scheme elastic10, displacement for a step in moment."""

import re
import struct
from pathlib import Path

import numpy as np

from ruptcore import LayeredModel
from ruptcore.internal.checks import Floats

_RECORD = np.dtype("<u8,<i4,<u4,<f4,<f4")  # offset, first sample, samples, first and last value
_RESERVED = 32  # bytes at the start of the traces; small offsets have meanings of their own


def _axis(name: str, values: Floats) -> dict[str, float]:
    step = (values[-1] - values[0]) / (len(values) - 1) if len(values) > 1 else 1e3
    return {f"{name}_min": values[0], f"{name}_max": values[-1], f"{name}_delta": step}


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
    bottoms = np.append(model.top[1:], max(model.top[-1], depths[-1], receiver_depth) + 1e5)
    table = np.column_stack([model.vp, model.vs, model.density]) / 1e3
    table = np.column_stack([table, np.minimum(model.qp, 1e9), np.minimum(model.qs, 1e9)])
    numbers = {"sample_rate": 1 / dt, "receiver_depth": receiver_depth}
    numbers |= _axis("source_depth", depths) | _axis("distance", distances)
    identifier = re.sub(
        r"[^A-Za-z0-9._]", "_", name if name[:1].isalpha() and name.isascii() else f"gf_{name}"
    )
    lines = ["--- !pf.ConfigTypeA", f"id: '{identifier[:64]}'", "modelling_code_id: ruptinv"]
    lines += ["component_scheme: elastic10", "ncomponents: 10", "stored_quantity: displacement"]
    lines += [f"{key}: {value:.17e}" for key, value in numbers.items()]
    lines += ["earthmodel_1d: |2"] + [
        "  " + " ".join(f"{x:.9g}" for x in (depth / 1e3, *row))
        for top, bottom, row in zip(model.top, bottoms, table, strict=True)
        for depth in (top, bottom)
    ]
    (folder / "config").write_text("\n".join(lines) + "\n")
    (folder / "index").write_bytes(struct.pack("<Qf", 10 * len(depths) * len(distances), dt))
    (folder / "traces").write_bytes(bytes(_RESERVED))
    (folder / "extra").mkdir()


def append_traces(folder: Path, steps: Floats, lead: int) -> None:
    """Add displacement (distance, function, sample) from `lead` samples before the origin on."""
    f = steps.transpose(1, 0, 2)
    # Pyrocko's terms are the tensor's elements in the frame (radial, transverse, down).
    radial = (f[4] + f[7]) / 2, f[6], f[5]
    down = -(f[0] + f[3]) / 2, -f[2], -f[1]
    terms = [*radial, f[9], f[8], *down, (f[4] - f[7]) / 2, (f[3] - f[0]) / 2]
    traces = np.stack(terms, axis=1).astype("<f4").reshape(-1, steps.shape[-1])
    records = np.empty(len(traces), _RECORD)
    offsets = (folder / "traces").stat().st_size + traces[0].nbytes * np.arange(len(traces))
    columns = offsets, -lead, traces.shape[1], traces[:, 0], traces[:, -1]
    for number, column in enumerate(columns):
        records[f"f{number}"] = column
    for name, content in (("traces", traces), ("index", records)):
        with (folder / name).open("ab") as file:
            file.write(content.tobytes())
