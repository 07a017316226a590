"""The arrays that name a library's axes, for programs that open it with Zarr or xarray.

They have no checksums and need none, since the library's description gives their values.
"""

from pathlib import Path

import numpy as np
import zarr
from zarr.storage import LocalStore

from ruptcore.internal.checks import Floats
from ruptinv.greens.layout import FUNCTIONS, Layout


def axes_of(layout: Layout) -> dict[str, tuple[Floats, str]]:
    """Return the values and unit of each axis of the spectra, in their order."""
    sampling = layout.sampling
    return {
        "depth": (layout.geometry.depths, "m"),
        "distance": (layout.geometry.distances, "m"),
        "function": (np.arange(FUNCTIONS), "1"),
        "frequency": (np.arange(sampling.frequencies) / sampling.period, "Hz"),
    }


def add_axis(group: zarr.Group, name: str, values: Floats, unit: str) -> None:
    """Store the values of one axis in the group."""
    array = group.create_array(
        name,
        shape=values.shape,
        dtype=values.dtype,
        dimension_names=[name],
        attributes={"units": unit},
    )
    array[:] = values


def _holds(folder: Path, name: str, values: Floats) -> bool:
    """Return whether the axis of this name can be read, and has these values."""
    try:
        array = zarr.open_array(LocalStore(folder, read_only=True), path=name, mode="r")
        # Zarr reads a lost chunk as zeros, without a word.
        return array.shape == values.shape and np.array_equal(array[:], values)
    except PermissionError:
        raise
    except Exception:  # Each codec has its own errors for damaged bytes.
        return False


def damaged_axes(folder: Path, layout: Layout) -> list[str]:
    """Return the names of the axes that do not hold the values of the description."""
    axes = axes_of(layout)
    return [name for name, (values, _) in axes.items() if not _holds(folder, name, values)]
