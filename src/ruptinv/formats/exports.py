"""From a library to the files of other programs."""

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, non_negative, one_of
from ruptcore.internal.parallel import Progress, slices
from ruptinv.data.operator import round_interval
from ruptinv.formats import greens_sac, pyrocko_store
from ruptinv.formats.result_folder import Outcome, require_replaceable, staged, write_summary
from ruptinv.formats.text import tell
from ruptinv.greens.interpolation import BAND_EDGE, SLACK
from ruptinv.greens.library import Library

FORMATS = ("pyrocko", "fk", "herrmann")


def _is_even(values: Floats) -> bool:
    return bool(np.abs(values - np.linspace(values[0], values[-1], len(values))).max() < SLACK)


def _default_grid(nodes: Floats, format: str) -> Floats:
    """The nodes if the format can take them, or else round numbers that are about as close."""
    if _is_even(nodes) or (format != "pyrocko" and np.abs(nodes - nodes.round()).max() < 1e-6):
        return nodes
    step = round_interval(float(np.median(np.diff(nodes))))
    return step * np.arange(math.ceil(nodes[0] / step), math.floor(nodes[-1] / step) + 1)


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

    Args:
        format: "pyrocko", "fk" (Zhu's layout) or "herrmann" (ten SAC files, as mttime reads them).
        path: a new or empty folder, or an earlier export. Its name becomes the model's name;
            for "fk", with a hyphen for each underscore, and a warning of that.
        depths, distances: in m. By default the library's own if they are evenly spaced or,
            except for Pyrocko, whole metres; otherwise round numbers.
            For "herrmann", distances may be a mapping from station names.
        max_frequency: in Hz, if lower than the library's.
    """
    one_of("format", format, FORMATS)
    output, dt = Path(path), library.dt
    down = np.unique(
        non_negative("depths", _default_grid(library.depths, format) if depths is None else depths)
    )
    if isinstance(distances, Mapping):
        if format != "herrmann" or any("/" in name for name in distances):
            raise InputError('only "herrmann" names files by station, and a name has no slash')
        across, names = non_negative("distances", list(distances.values())), list(distances)
    else:
        given = _default_grid(library.distances, format) if distances is None else distances
        across = np.unique(non_negative("distances", given))
        names = [f"{distance / 1e3:.9g}km" for distance in across]
    if format == "pyrocko" and not (_is_even(down) and _is_even(across)):
        raise InputError("Pyrocko needs evenly spaced depths and distances: give such")
    library._stencils(
        library._geometry(down, across),
        BAND_EDGE * min(max_frequency or math.inf, library.max_frequency),
    )
    require_replaceable(output, [library.path])
    if output.resolve().is_relative_to(library.path.resolve()):
        raise InputError(f"{output} is inside the library: choose another folder")

    name = output.resolve().name
    notes = []
    if format == "fk" and "_" in name:
        # MTUQ splits each folder's name at underscores, and takes only MODEL_DEPTH.
        name = name.replace("_", "-")
        notes.append(
            f"{output}: MTUQ cannot read a model whose name has an underscore, so it is called "
            f"{name}: give that as the model's name, or give the folder that name too"
        )
    tell(notes)

    with staged(output) as folder:
        model = library.model
        if format == "pyrocko":
            pyrocko_store.start_store(folder, name, model, down, across, library.receiver_depth, dt)
        elif format == "fk":
            greens_sac.write_fk_model(folder / name, model)
        for number, depth in enumerate(down, 1):
            for part in slices(len(across), 256):
                greens = library.greens_functions(
                    [depth], across[part], max_frequency=max_frequency
                )
                sampling = greens._sampling
                lead = {"herrmann": 0, "fk": greens_sac.FK_LEAD}.get(format, sampling.ringing)
                response = sampling.response(np.ones(1), derivative=int(format == "fk"))
                known = min(lead, sampling.ringing)
                traces = sampling.to_time(greens._spectra[0] * response, lead=known)
                traces = np.pad(traces, ((0, 0), (0, 0), (lead - known, 0)))
                if format == "pyrocko":
                    pyrocko_store.append_traces(folder, traces, lead)
                elif format == "fk":
                    ends = depth, library.receiver_depth
                    greens_sac.write_fk(folder / name, model, ends, across[part], dt, traces)
                else:
                    greens_sac.write_herrmann(folder, names[part], depth, across[part], dt, traces)
            if progress:
                progress(number / len(down))
        grid = {"depths_km": (down / 1e3).tolist(), "distances_km": (across / 1e3).tolist()}
        band = {"dt_s": dt, "max_frequency_hz": sampling.max_frequency}
        entries: dict[str, Any] = {"format": format, "model": name, "warnings": notes}
        write_summary(folder, "greens export", entries | band | grid)
    tell(Outcome(output, {}).summary.get("warnings", ()))
