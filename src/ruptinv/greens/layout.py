"""What a library holds and how it is cut up: the description that is stored with it."""

import hashlib
import json
import math
from dataclasses import dataclass, fields
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ruptcore import InputError, LayeredModel
from ruptcore.internal.checks import Floats
from ruptcore.internal.parallel import slices
from ruptcore.internal.plan import Geometry, Plan, plan_dynamic
from ruptcore.internal.sampling import Sampling

FORMAT = "ruptinv-greens"
FORMAT_VERSION = 1
FUNCTIONS = 10  # of each depth and distance: see ruptcore.internal.radiation
REMEDY = "run the build again, which keeps all that is sound"

# The keys of the description, and the attributes that they hold.
_MODEL_KEYS = {
    "top_m": "top",
    "vp_m_s": "vp",
    "vs_m_s": "vs",
    "density_kg_m3": "density",
    "qp": "qp",
    "qs": "qs",
}
_SAMPLING_KEYS = {
    "dt_s": "dt",
    "npts": "npts",
    "max_frequency_hz": "max_frequency",
    "nfft": "nfft",
    "damping_per_s": "damping",
    "frequencies": "frequencies",
}

# The most depths and distances in a block, in the order in which they are tried.
_BLOCK_LIMITS = (
    (24, 2048),
    (24, 1024),
    (24, 512),
    (12, 512),
    (12, 256),
    (4, 256),
    (4, 64),
    (1, 16),
)
_CHUNK_DISTANCES = 256  # at most
_CHUNK_FREQUENCIES = 32  # at most
_CHECKSUM_BYTES = 4
_SINGLE_PRECISION = 1e-7


class Block(NamedTuple):
    """The part of a library that one task computes, as slices of its axes."""

    depths: slice
    distances: slice
    band: slice


def model_difference(stored: LayeredModel, wanted: LayeredModel) -> str | None:
    """Return the first way in which two models differ beyond rounding, if there is one."""
    if len(stored) != len(wanted):
        return f"it has {len(stored)} layers, not {len(wanted)}"
    for field in fields(stored):
        old = getattr(stored, field.name)
        new = getattr(wanted, field.name)
        same = np.isclose(old, new, rtol=1e-9, atol=0)
        if not same.all():
            layer = same.argmin()
            values = f"{old[layer]:.10g}, not {new[layer]:.10g}"
            return f"{field.name} of its layer {layer + 1} is {values}"
    return None


def _digest(description: Any) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def _pieces(size: int, length: int) -> list[slice]:
    """Return slices of this length that cover range(size). The last may be shorter."""
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


def _even_length(size: int, longest: int) -> int:
    """Return the length of the fewest nearly equal pieces of range(size), none over `longest`."""
    return slices(size, longest)[0].stop


def _for_json(values: Floats) -> list[float | str]:
    return [value if value < math.inf else "inf" for value in values.tolist()]


@dataclass(frozen=True)
class Layout:
    """What a library holds, and how that is cut into files and into tasks.

    Attributes
    ----------
    geometry : Geometry
        The model, and the depths and distances of the nodes.
    sampling : Sampling
        The window and its frequencies.
    tolerance : float
        The relative error of the spectra.
    dtype : str
        "complex64" or "complex128".
    chunk : (int, int)
        The numbers of distances and of frequencies in one file, which holds one depth.
    block : (int, int)
        The numbers of depths and of distances in one task. Its frequencies are those of a chunk.
    """

    geometry: Geometry
    sampling: Sampling
    tolerance: float
    dtype: str
    chunk: tuple[int, int]
    block: tuple[int, int]

    @classmethod
    def within(
        cls, geometry: Geometry, sampling: Sampling, tolerance: float, memory: float
    ) -> "Layout":
        """Return the layout with the largest blocks that need no more than `memory` bytes."""
        single_will_do = tolerance / sampling.magnification > _SINGLE_PRECISION
        distances = len(geometry.distances)
        frequencies = 8 * math.ceil(_even_length(sampling.frequencies, _CHUNK_FREQUENCIES) / 8)
        for most_depths, most_distances in _BLOCK_LIMITS:
            in_chunk = _even_length(distances, min(most_distances, _CHUNK_DISTANCES))
            most_chunks = max(most_distances // _CHUNK_DISTANCES, 1)
            chunks = _even_length(math.ceil(distances / in_chunk), most_chunks)
            layout = cls(
                geometry=geometry,
                sampling=sampling,
                tolerance=tolerance,
                dtype="complex64" if single_will_do else "complex128",
                chunk=(in_chunk, frequencies),
                block=(_even_length(len(geometry.depths), most_depths), in_chunk * chunks),
            )
            # The spectra alone, in single precision: this is quicker to count than `memory`.
            least = 8 * FUNCTIONS * math.prod(layout.block) * frequencies
            if least <= memory and layout.memory <= memory:
                return layout
        raise InputError(
            f"even the smallest block needs {layout.memory / 1e9:.2g} GB of memory, but "
            f"{memory / 1e9:.2g} GB is allowed: allow more"
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The numbers of depths, distances, functions and frequencies."""
        geometry = self.geometry
        return len(geometry.depths), len(geometry.distances), FUNCTIONS, self.sampling.frequencies

    @property
    def chunk_shape(self) -> tuple[int, int, int, int]:
        """The same for one file."""
        distances, frequencies = self.chunk
        return 1, distances, FUNCTIONS, frequencies

    @property
    def chunk_bytes(self) -> int:
        """The size of every chunk's file, with its checksum."""
        return math.prod(self.chunk_shape) * np.dtype(self.dtype).itemsize + _CHECKSUM_BYTES

    @property
    def bytes(self) -> int:
        """The size of all the chunks."""
        sizes = zip(self.shape, self.chunk_shape, strict=True)
        return self.chunk_bytes * math.prod(math.ceil(whole / part) for whole, part in sizes)

    def blocks(self) -> list[Block]:
        """Return all the blocks, the costliest first, so that workers end together."""
        depths, distances, _, frequencies = self.shape
        return [
            Block(own_depths, own_distances, band)
            for band in reversed(_pieces(frequencies, self.chunk[1]))
            for own_depths in _pieces(depths, self.block[0])
            for own_distances in _pieces(distances, self.block[1])
        ]

    def chunk_keys(self, block: Block) -> list[str]:
        """Return the names of a block's files within the library."""
        distances, frequencies = self.chunk
        depths = range(block.depths.start, block.depths.stop)
        columns = range(
            block.distances.start // distances, math.ceil(block.distances.stop / distances)
        )
        band = block.band.start // frequencies
        return [
            f"spectra/c/{depth}/{column}/0/{band}" for depth, column in product(depths, columns)
        ]

    def plan(self, block: Block) -> Plan:
        """Return the engine's plan for one block."""
        whole = self.geometry
        part = Geometry(
            whole.model,
            whole.depths[block.depths],
            whole.distances[block.distances],
            whole.receiver_depth,
        )
        return plan_dynamic(part, self.sampling, self.tolerance, block.band)

    @property
    def memory(self) -> float:
        """The bytes that the largest block needs, with a fifth more for threads and writing."""
        top_band = self.sampling.frequencies - self.chunk[1]
        costliest = [block for block in self.blocks() if block.band.stop > top_band]
        return 1.2 * max(self.plan(block).memory for block in costliest) + 8 * self.chunk_bytes

    def description(self) -> dict[str, Any]:
        """Return the layout as JSON can hold it, with the unit in each key."""
        geometry = self.geometry
        return {
            "model": {
                key: _for_json(getattr(geometry.model, name)) for key, name in _MODEL_KEYS.items()
            },
            "depths_m": geometry.depths.tolist(),
            "distances_m": geometry.distances.tolist(),
            "receiver_depth_m": geometry.receiver_depth,
            **{key: getattr(self.sampling, name) for key, name in _SAMPLING_KEYS.items()},
            "tolerance": self.tolerance,
            "dtype": self.dtype,
            "chunk": list(self.chunk),
            "block": list(self.block),
        }

    def attributes(self) -> dict[str, Any]:
        """Return the attributes of the Zarr group: the format, the description and its checksum."""
        settings = self.description()
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "settings": settings,
            "settings_sha256": _digest(settings),
        }

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> "Layout":
        """Return the layout that a group's attributes describe, if they are sound."""
        if attributes.get("format") != FORMAT:
            raise InputError("this is not a ruptinv library: check the path")
        version = attributes.get("format_version")
        if version != FORMAT_VERSION:
            raise InputError(
                f"its format is version {version}, but this ruptinv reads {FORMAT_VERSION}: "
                "upgrade it"
            )
        settings = attributes.get("settings", {})
        if _digest(settings) != attributes.get("settings_sha256"):
            raise InputError(
                "its settings are damaged or were edited: remove it and build it again"
            )
        layers = settings["model"]
        columns = {name: np.array(layers[key], dtype=float) for key, name in _MODEL_KEYS.items()}
        geometry = Geometry.checked(
            LayeredModel(**columns),
            settings["depths_m"],
            settings["distances_m"],
            settings["receiver_depth_m"],
        )
        return cls(
            geometry=geometry,
            sampling=Sampling(**{name: settings[key] for key, name in _SAMPLING_KEYS.items()}),
            tolerance=settings["tolerance"],
            dtype=settings["dtype"],
            chunk=tuple(settings["chunk"]),
            block=tuple(settings["block"]),
        )
