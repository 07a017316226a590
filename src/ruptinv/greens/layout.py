"""What a library holds and how it is cut up: the description that is stored with it."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, fields
from itertools import product
from typing import Any

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.parallel import slices
from ruptcore.internal.plan import Geometry, Plan, plan_dynamic
from ruptcore.internal.sampling import Sampling

FORMAT, FORMAT_VERSION = "ruptinv-greens", 1
REMEDY = "run the build again, which keeps all that is sound"
_MODEL_KEYS = ("top_m", "vp_m_s", "vs_m_s", "density_kg_m3", "qp", "qs")
_SAMPLING_KEYS = ("dt_s", "npts", "max_frequency_hz", "nfft", "damping_per_s", "frequencies")

Block = tuple[slice, slice, slice]  # of depths, distances and frequencies


def model_difference(stored: LayeredModel, wanted: LayeredModel) -> str | None:
    """The first way in which two models differ, beyond rounding."""
    if len(stored) != len(wanted):
        return f"it has {len(stored)} layers, not {len(wanted)}"
    for field in fields(stored):
        a, b = getattr(stored, field.name), getattr(wanted, field.name)
        if not (same := np.isclose(a, b, rtol=1e-9, atol=0)).all():
            i = same.argmin()
            return f"{field.name} of its layer {i + 1} is {a[i]:.10g}, not {b[i]:.10g}"
    return None


def _digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def _steps(size: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


@dataclass(frozen=True)
class Layout:
    """A chunk is one file: one depth, and some distances and frequencies. A block is one task."""

    geometry: Geometry
    sampling: Sampling
    tolerance: float
    dtype: str
    chunk: tuple[int, int]  # distances and frequencies
    block: tuple[int, int]  # depths and distances; its frequencies are those of a chunk

    @classmethod
    def within(
        cls, geometry: Geometry, sampling: Sampling, tolerance: float, memory: float
    ) -> "Layout":
        """The layout with the largest blocks that need no more than `memory` bytes."""
        dtype = "complex64" if tolerance / sampling.magnification > 1e-7 else "complex128"
        depths, distances = len(geometry.depths), len(geometry.distances)
        frequencies = 8 * math.ceil(slices(sampling.frequencies, 32)[0].stop / 8)
        for deep, wide in (
            (24, 2048),
            (24, 1024),
            (24, 512),
            (12, 512),
            (12, 256),
            (4, 256),
            (4, 64),
            (1, 16),
        ):
            chunk = slices(distances, min(wide, 256))[0].stop
            across = chunk * slices(math.ceil(distances / chunk), max(wide // 256, 1))[0].stop
            block = slices(depths, deep)[0].stop, across
            layout = cls(geometry, sampling, tolerance, dtype, (chunk, frequencies), block)
            if 160 * math.prod(block) * frequencies <= 2 * memory and layout.memory <= memory:
                return layout
        raise InputError(
            f"even the smallest block needs {layout.memory / 1e9:.2g} GB of memory, but "
            f"{memory / 1e9:.2g} GB is allowed: allow more"
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return (
            len(self.geometry.depths),
            len(self.geometry.distances),
            10,
            self.sampling.frequencies,
        )

    @property
    def chunk_shape(self) -> tuple[int, int, int, int]:
        return 1, self.chunk[0], 10, self.chunk[1]

    @property
    def chunk_bytes(self) -> int:
        """The size of every chunk's file, with its checksum."""
        return math.prod(self.chunk_shape) * np.dtype(self.dtype).itemsize + 4

    @property
    def bytes(self) -> int:
        counts = (math.ceil(n / step) for n, step in zip(self.shape, self.chunk_shape, strict=True))
        return self.chunk_bytes * math.prod(counts)

    def blocks(self) -> list[Block]:
        """The costliest first, so that workers end together."""
        depths, distances, _, frequencies = self.shape
        bands = _steps(frequencies, self.chunk[1])[::-1]
        rest = product(_steps(depths, self.block[0]), _steps(distances, self.block[1]))
        return [(*part, band) for band, part in product(bands, rest)]

    def chunk_keys(self, block: Block) -> list[str]:
        depths, distances, band = block
        columns = range(distances.start // self.chunk[0], math.ceil(distances.stop / self.chunk[0]))
        return [
            f"spectra/c/{i}/{j}/0/{band.start // self.chunk[1]}"
            for i, j in product(range(depths.start, depths.stop), columns)
        ]

    def plan(self, block: Block) -> Plan:
        whole = self.geometry
        part = Geometry(
            whole.model, whole.depths[block[0]], whole.distances[block[1]], whole.receiver_depth
        )
        return plan_dynamic(part, self.sampling, self.tolerance, block[2])

    @property
    def memory(self) -> float:
        """The bytes that the largest block needs, with a fifth more for threads and writing."""
        blocks = self.blocks()
        top = [block for block in blocks if block[2].stop > self.shape[3] - self.chunk[1]]
        return 1.2 * max(self.plan(block).memory for block in top) + 8 * self.chunk_bytes

    def description(self) -> dict[str, Any]:
        geometry = self.geometry
        columns = (
            [x if x < math.inf else "inf" for x in c.tolist()]
            for c in asdict(geometry.model).values()
        )
        return {
            "model": dict(zip(_MODEL_KEYS, columns, strict=True)),
            "depths_m": geometry.depths.tolist(),
            "distances_m": geometry.distances.tolist(),
            "receiver_depth_m": geometry.receiver_depth,
            **dict(zip(_SAMPLING_KEYS, asdict(self.sampling).values(), strict=True)),
            "tolerance": self.tolerance,
            "dtype": self.dtype,
            "chunk": list(self.chunk),
            "block": list(self.block),
        }

    def attributes(self) -> dict[str, Any]:
        settings = self.description()
        head = {"format": FORMAT, "format_version": FORMAT_VERSION}
        return head | {"settings": settings, "settings_sha256": _digest(settings)}

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> "Layout":
        if attributes.get("format") != FORMAT:
            raise InputError("this is not a ruptinv library: check the path")
        if (version := attributes.get("format_version")) != FORMAT_VERSION:
            raise InputError(
                f"its format is version {version}, but this ruptinv reads {FORMAT_VERSION}: "
                "upgrade it"
            )
        if _digest(given := attributes.get("settings", {})) != attributes.get("settings_sha256"):
            raise InputError(
                "its settings are damaged or were edited: remove it and build it again"
            )
        model = LayeredModel(*(np.array(given["model"][key], dtype=float) for key in _MODEL_KEYS))
        return cls(
            Geometry.checked(
                model, given["depths_m"], given["distances_m"], given["receiver_depth_m"]
            ),
            Sampling(*(given[key] for key in _SAMPLING_KEYS)),
            *(given["tolerance"], given["dtype"], tuple(given["chunk"]), tuple(given["block"])),
        )
