"""A library on disk: a Zarr group whose chunks each appear whole, with a checksum, or not at all.

The description is written once, before any chunk, and nothing records progress. A library is whole
when all its chunks are there. So a builder can die at any moment, and several can work at once.
"""

import asyncio
import json
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BytesCodec, Crc32cCodec
from zarr.storage import LocalStore, MemoryStore

from ruptcore.internal.checks import Complexes, InputError, place
from ruptinv.greens.axes import add_axis, axes_of, damaged_axes
from ruptinv.greens.layout import REMEDY, Block, Layout
from ruptinv.version import __version__

_PARTIAL = ".unfinished"  # the end of the name of a file that is being written
_BYTES = BytesCodec(endian="little")
_CHECKSUM = (Crc32cCodec(),)


def _write_whole(path: Path, content: Any) -> None:
    """Write a file under another name, and give it its own only once it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{path.name}.{uuid.uuid4().hex}{_PARTIAL}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except FileNotFoundError:
        if not path.exists():  # otherwise another builder has finished, and tidied up
            raise
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


class _AtomicStore(LocalStore):
    """A Zarr store on disk whose files appear whole or not at all."""

    async def set(self, key: str, value: Any) -> None:
        await asyncio.to_thread(_write_whole, self.root / key, value.as_numpy_array())


def _empty_library(layout: Layout) -> dict[str, bytes]:
    """Return the content of each of its files. The one that marks a library comes last."""
    files: dict[str, Any] = {}
    attributes = layout.attributes() | {"ruptinv_version": __version__}
    group = zarr.create_group(MemoryStore(files), zarr_format=3, attributes=attributes)
    axes = axes_of(layout)
    for name, (values, unit) in axes.items():
        add_axis(group, name, values, unit)
    group.create_array(
        "spectra",
        shape=layout.shape,
        chunks=layout.chunk_shape,
        dtype=layout.dtype,
        fill_value=complex(np.nan, np.nan),
        serializer=_BYTES,
        compressors=_CHECKSUM,
        dimension_names=list(axes),
        attributes={"units": "m / (N m)"},
    )
    in_order = sorted(files, key=lambda key: key == "zarr.json")
    return {key: files[key].to_bytes() for key in in_order}


def create(path: Path, layout: Layout) -> None:
    """Make an empty library, unless another builder is first."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    files = _empty_library(layout)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}{_PARTIAL}")
    try:
        for key, content in files.items():
            _write_whole(draft / key, content)
        draft.rename(path)
    except OSError:
        if not path.is_dir():
            raise
        if not (path / "zarr.json").exists():  # A mount point cannot be replaced, so fill it.
            for key, content in files.items():
                _write_whole(path / key, content)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _is_laid_out(array: zarr.Array, layout: Layout) -> bool:
    """Return whether Zarr's own description of the spectra agrees with the library's."""
    return (
        array.shape == layout.shape
        and array.chunks == layout.chunk_shape
        and str(array.dtype) == layout.dtype
        and array.serializer == _BYTES
        and array.compressors == _CHECKSUM
    )


class Store:
    """An existing library, whole or not.

    Attributes
    ----------
    path, folder : Path
        Its place as the user gave it, for messages, and in full.
    layout : Layout
        What it holds.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.resolve()
        with place(path):
            if not (path / "zarr.json").is_file():
                raise InputError("there is no library here: check the path, or build one")
            try:
                attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
                self.layout = Layout.from_attributes(attributes)
                self._array = zarr.open_array(_AtomicStore(self.folder), path="spectra", mode="r+")
                consistent = _is_laid_out(self._array, self.layout)
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError, FileNotFoundError):
                consistent = False
            if not consistent:
                raise InputError("its description is damaged: remove it and build it again")

    def require_axes(self) -> None:
        """Refuse a library in which an axis has lost a chunk, or has a damaged one."""
        if names := damaged_axes(self.folder, self.layout):
            raise InputError(
                f"{self.path} has a lost or damaged chunk in its axis of {' and '.join(names)}: "
                f"{REMEDY}"
            )

    def repair_axes(self) -> None:
        """Write any damaged axis anew, from the description."""
        for name in damaged_axes(self.folder, self.layout):
            files = _empty_library(self.layout)
            shutil.rmtree(self.folder / name / "c", ignore_errors=True)
            for key, content in files.items():
                if key.startswith(f"{name}/"):
                    _write_whole(self.folder / key, content)

    def has(self, block: Block) -> bool:
        """Return whether the block's files are there at their full size."""
        try:
            sizes = {(self.folder / key).stat().st_size for key in self.layout.chunk_keys(block)}
        except FileNotFoundError:
            return False
        return sizes == {self.layout.chunk_bytes}

    def sound(self, block: Block) -> bool:
        """Return whether the block is there, and passes its checksums."""
        if not self.has(block):
            return False
        try:
            for depth in range(block.depths.start, block.depths.stop):
                self.read(depth, block.distances, block.band)
        except InputError:
            return False
        return True

    def read(self, depth: int, distances: slice, band: slice = slice(None)) -> Complexes:
        """Return the spectra (distance, function, frequency) at the depth with this index."""
        with suppress(ValueError):
            values = np.asarray(self._array[depth, distances, :, band])
            if np.isfinite(values.view(values.real.dtype)).all():
                return values
        raise InputError(f"{self.path} is damaged in spectra/c/{depth}: {REMEDY}")

    def write(self, block: Block, spectra: Complexes) -> None:
        """Write a block one chunk at a time, so that an error leaves no other write running."""
        width = self.layout.chunk[0]
        for depth, values in enumerate(spectra, block.depths.start):
            for first in range(0, len(values), width):
                part = values[first : first + width].astype(self.layout.dtype, copy=False)
                start = block.distances.start + first
                self._array[depth, start : start + len(part), :, block.band] = part

    def tidy(self) -> None:
        """Remove what killed builders left. Call it only when every chunk is there."""
        for path in (self.folder / "spectra").rglob(f"*{_PARTIAL}"):
            path.unlink(missing_ok=True)
