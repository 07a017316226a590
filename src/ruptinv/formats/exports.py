"""From a library to the files of other programs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ruptcore import GreensFunctions
from ruptcore.greens import sampling_of, spectra_of
from ruptcore.internal.checks import Floats, InputError, non_negative, one_of
from ruptcore.internal.parallel import Progress, slices
from ruptinv.data.operator import round_interval
from ruptinv.formats import greens_sac, pyrocko_store
from ruptinv.formats.result_folder import Destination, write_summary
from ruptinv.formats.text import tell
from ruptinv.greens.interpolation import BAND_EDGE, SLACK
from ruptinv.greens.library import Library, reader_of
from ruptinv.notices import Notice

FORMATS = ("pyrocko", "fk", "herrmann")
_AT_A_TIME = 256  # distances


@dataclass(frozen=True, eq=False)
class _Grid:
    """The depths and distances of an export in m, and the name of each distance's files."""

    depths: Floats
    distances: Floats
    names: list[str]


def _is_even(values: Floats) -> bool:
    even = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - even).max() < SLACK)


def _default_axis(nodes: Floats, format: str) -> Floats:
    """Return the nodes if the format can take them, or else round numbers about as close."""
    whole_metres = np.abs(nodes - nodes.round()).max() < 1e-6
    if _is_even(nodes) or (whole_metres and format != "pyrocko"):
        return nodes
    step = round_interval(float(np.median(np.diff(nodes))))
    return step * np.arange(math.ceil(nodes[0] / step), math.floor(nodes[-1] / step) + 1)


def _checked_grid(
    library: Library,
    format: str,
    depths: ArrayLike | None,
    distances: ArrayLike | Mapping[str, float] | None,
) -> _Grid:
    """Return the grid that was asked for, or the default one, if the format can hold it."""
    if depths is None:
        depths = _default_axis(library.depths, format)
    depths = np.unique(non_negative("depths", depths))
    if isinstance(distances, Mapping):
        names = list(distances)
        if format != "herrmann" or any("/" in name for name in names):
            raise InputError('only "herrmann" names files by station, and a name has no slash')
        return _Grid(depths, non_negative("distances", list(distances.values())), names)
    if distances is None:
        distances = _default_axis(library.distances, format)
    distances = np.unique(non_negative("distances", distances))
    if format == "pyrocko" and not (_is_even(depths) and _is_even(distances)):
        raise InputError("Pyrocko needs evenly spaced depths and distances: give such")
    return _Grid(depths, distances, [f"{distance / 1e3:.9g}km" for distance in distances])


def _model_name(output: Path, format: str) -> tuple[str, list[str]]:
    """Return the model's name, with a warning if that cannot be the folder's."""
    name = output.resolve().name
    if format != "fk" or "_" not in name:
        return name, []
    # MTUQ splits each folder's name at underscores, and takes only MODEL_DEPTH.
    name = name.replace("_", "-")
    text = (
        f"{output}: MTUQ cannot read a model whose name has an underscore, so it is called "
        f"{name}: give that as the model's name, or give the folder that name too"
    )
    return name, [Notice("model_renamed", text)]


def _step_response(greens: GreensFunctions, lead: int, derivative: int = 0) -> Floats:
    """Return the motion (distance, function, sample) from one depth, for a step in moment.

    It starts `lead` samples before the origin time, with zeros before the band limit's ringing.
    """
    sampling = sampling_of(greens)
    response = sampling.response(np.ones(1), derivative=derivative)
    known = min(lead, sampling.ringing)
    traces = sampling.to_time(spectra_of(greens)[0] * response, lead=known)
    return np.pad(traces, ((0, 0), (0, 0), (lead - known, 0)))


def _write_part(
    folder: Path, format: str, model_name: str, greens: GreensFunctions, names: list[str]
) -> None:
    """Write the Green's functions of one depth and some distances, which have these names."""
    depth = greens.depths[0]
    if format == "pyrocko":
        lead = sampling_of(greens).ringing
        pyrocko_store.append_traces(folder, _step_response(greens, lead), lead)
    elif format == "fk":
        greens_sac.write_fk(
            folder / model_name,
            greens.model,
            depth=depth,
            receiver_depth=greens.receiver_depth,
            distances=greens.distances,
            dt=greens.dt,
            impulses=_step_response(greens, greens_sac.FK_LEAD, derivative=1),
        )
    else:
        greens_sac.write_herrmann(
            folder,
            names,
            depth=depth,
            distances=greens.distances,
            dt=greens.dt,
            steps=_step_response(greens, lead=0),
        )


def export_library(
    library: Library,
    format: str,
    path: str | PathLike[str],
    *,
    depths: ArrayLike | None = None,
    distances: ArrayLike | Mapping[str, float] | None = None,
    max_frequency: float | None = None,
    progress: Progress | None = None,
) -> None:
    """Write a folder that another program reads, in that program's units, signs and time origin.

    Parameters
    ----------
    library : Library
        The Green's functions.
    format : str
        "pyrocko", "fk" (Zhu's layout) or "herrmann" (ten SAC files, as mttime reads them).
    path : path
        A new or empty folder, or an earlier export. Its name becomes the model's name; for "fk",
        with a hyphen for each underscore, and a warning of that.
    depths, distances : array_like, optional
        In m. By default the library's own if they are evenly spaced or, except for Pyrocko, whole
        metres; otherwise round numbers. For "herrmann", distances may be a mapping from station
        names.
    max_frequency : float, optional
        In Hz, if lower than the library's.
    progress : callable, optional
        It is called with the fraction done.
    """
    write_export(library, format, Path(path), depths, distances, max_frequency, progress)


def write_export(
    library: Library,
    format: str,
    output: Path,
    depths: ArrayLike | None,
    distances: ArrayLike | Mapping[str, float] | None,
    max_frequency: float | None,
    progress: Progress | None,
) -> Path:
    """Do `export_library`, and return the folder that the export is in."""
    one_of("format", format, FORMATS)
    grid = _checked_grid(library, format, depths, distances)
    # Refuse what cannot be interpolated before anything is written.
    reader = reader_of(library)
    band = min(max_frequency or math.inf, library.max_frequency)
    reader.targets(reader.geometry(grid.depths, grid.distances), BAND_EDGE * band)
    destination = Destination(output, [library.path])
    if output.resolve().is_relative_to(library.path.resolve()):
        raise InputError(f"{output} is inside the library: choose another folder")
    model_name, warnings = _model_name(output, format)
    tell(warnings)

    with destination.staged() as draft:
        folder = draft.folder
        if format == "pyrocko":
            pyrocko_store.start_store(
                folder,
                model_name,
                library.model,
                depths=grid.depths,
                distances=grid.distances,
                receiver_depth=library.receiver_depth,
                dt=library.dt,
            )
        elif format == "fk":
            greens_sac.write_fk_model(folder / model_name, library.model)
        for number, depth in enumerate(grid.depths, 1):
            for part in slices(len(grid.distances), _AT_A_TIME):
                greens = library.greens_functions(
                    [depth], grid.distances[part], max_frequency=max_frequency
                )
                _write_part(folder, format, model_name, greens, grid.names[part])
            if progress:
                progress(number / len(grid.depths))
        summary = {
            "format": format,
            "model": model_name,
            "warnings": warnings,
            "dt_s": library.dt,
            "max_frequency_hz": greens.max_frequency,
            "depths_km": (grid.depths / 1e3).tolist(),
            "distances_km": (grid.distances / 1e3).tolist(),
        }
        write_summary(folder, "greens export", summary)
    tell(destination.warnings)
    return destination.saved_in
