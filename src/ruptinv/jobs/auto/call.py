"""`auto`, as one call from Python."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats.text import FilePath
from ruptinv.jobs.auto.history import past_filter, past_quantity
from ruptinv.jobs.auto.inputs import Inputs, is_path
from ruptinv.jobs.auto.job import run_auto
from ruptinv.jobs.init import Request
from ruptinv.project.results import Result, read_result


def _paths(files: Any) -> list[Path]:
    return [Path(files)] if is_path(files) else list(map(Path, files))


def auto(
    event: Any,
    records: Any = None,
    *,
    output: FilePath = "project.toml",
    model: Any = None,
    stations: Any = None,
    quantity: str | None = None,
    gnss: FilePath | Sequence[FilePath] = (),
    insar: FilePath | Sequence[FilePath] = (),
    fault: FilePath | None = None,
    mechanism: tuple[float, float, float] | None = None,
    magnitude: float | None = None,
    prefilter: tuple[float, float] | None = None,
    zero_phase: bool = False,
    select: str | None = None,
    threads: int | None = None,
    progress: Stages = silent,
) -> Result:
    """Find the rupture of an earthquake, with no setting chosen by hand.

    It writes a commented project file that states every choice, and inverts that. Objects that are
    given in the place of files are saved in a folder beside it, such as project-inputs, so that
    `ruptinv invert` gives the same answer again. Read the result's `verdict` first.

    Parameters
    ----------
    event : path, or ObsPy's Event or Catalog
        With a hypocentre, a magnitude and a mechanism.
    records : path, or ObsPy's Stream, optional
        A folder of records and their responses; or traces. It may be left out with geodetic data.
    output : path, optional
        The project file, which must be new. The result goes beside it, as for `ruptinv invert`.
    model : path or LayeredModel, optional
        The region's layers; by default a made-up crust.
    stations : path, or ObsPy's Inventory, optional
        Coordinates, if the records lack them. An Inventory's responses are removed from the traces,
        unless ObsPy has done that.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the records hold, in SI units, that have no response and do not say. After ObsPy's
        `remove_response` it is by default the output of that.
    gnss, insar : path or sequence of path, optional
        Tables of permanent offsets.
    fault : path, optional
        Segments to hold: a TOML file with [[fault.segment]], or a rupture model.
    mechanism : (float, float, float), optional
        Strike, dip and rake in degrees, in the place of the event's.
    magnitude : float, optional
        Mw, in the place of the event's.
    prefilter : (float, float), optional
        The corners in Hz of a four-pole Butterworth filter that the records already carry; 0 for
        one that it lacks. By default it is the one that ObsPy has applied to the traces, if any;
        or else their spectra are searched for a high-pass.
    zero_phase : bool, optional
        Whether that filter ran forwards and backwards.
    select : str, optional
        Part of one event's time or name, if there are several.
    threads : int, optional
        By default one a processor.
    progress : callable, optional
        It is called now and then with the name of a step and the fraction of it that is done.

    Returns
    -------
    Result
        As from `read_result`: the source, the verdict, the summary, the error bars and the traces.

    Examples
    --------
    >>> import obspy
    >>> import ruptinv as ri
    >>> result = ri.auto(
    ...     obspy.read_events("event.xml"),
    ...     obspy.read("records/*.mseed"),
    ...     stations=obspy.read_inventory("records/*.xml"),
    ... )  # doctest: +SKIP
    """
    project = Path(output)
    inputs = Inputs(project.with_name(f"{project.stem}-inputs"))
    was_there = project.exists()
    try:
        folder, station_file = inputs.records(records, stations)
        request = Request(
            event=inputs.event(event),
            records=folder,
            output=project,
            model=inputs.model(model),
            stations=station_file,
            responses=[station_file] if station_file and not is_path(stations) else (),
            quantity=quantity or past_quantity(records),
            select=select,
            mechanism=mechanism,
            magnitude=magnitude,
            gnss=_paths(gnss),
            insar=_paths(insar),
            fault=Path(fault) if fault else None,
            prefilter=prefilter,
            zero_phase=zero_phase,
        )
        if not prefilter and (past := past_filter(records)):
            request = replace(
                request,
                prefilter=past.corners,
                zero_phase=past.zero_phase,
                prefilter_poles=past.poles,
            )
        return read_result(run_auto(request, threads, progress).folder)
    finally:
        # Copies that no project names would only stand in the way of the next try.
        if inputs.is_made and (was_there or not project.exists()):
            shutil.rmtree(inputs.folder)
