"""Reading the .fsp files of SRCMOD and the USGS, which are in km, m of slip and N m.

Positions come from the columns LAT, LON and Z alone. `fsp_text` cuts the file into its parts, and
`fsp_timing` reads all that concerns time.
"""

import re

import numpy as np

from ruptcore import InputError
from ruptcore.internal.checks import Floats, place
from ruptinv.formats.ruptures.assembly import assembled, in_order, rigidities, stated_origin_time
from ruptinv.formats.ruptures.fsp_text import Part, parts_of
from ruptinv.formats.ruptures.fsp_timing import Columns, read_timing, read_windows
from ruptinv.formats.ruptures.grid import Grid, gridded
from ruptinv.formats.text import limited
from ruptinv.source.fault import Hypocenter
from ruptinv.source.rupture_model import RuptureModel

MARK = r"FINITE-SOURCE RUPTURE MODEL|^% *EventTAG"
_KM = 1e3  # m


def read(text: str) -> RuptureModel:
    """The rupture in the text of an .fsp file."""
    header, *segments = parts_of(text)
    segments = segments or [header]
    limited(sum(len(segment.rows) for segment in segments), "subfaults")
    announced = header.value("Nsg")
    if announced and announced != len(segments):
        raise InputError(
            f"{announced:g} segments are announced, but there are {len(segments)}: the file is cut "
            "short or damaged, so replace it"
        )
    grids = []
    for number, segment in enumerate(segments, 1):
        with place(f"segment {number}"):
            grids.append(_grid(segment, header))
            if segment.column_names != segments[0].column_names:
                raise InputError("its columns are not those of the first: make them alike")
    table = np.concatenate([segment.rows for segment in segments])[in_order(grids)]
    columns = dict(zip(segments[0].column_names, table.T, strict=True))

    notes: list[str] = []
    windows = read_windows(columns, header, notes)
    stated_moment = header.value("Mo")
    hypocenter = Hypocenter(
        latitude=header.needed("LAT", "Loc"),
        longitude=header.needed("LON", "Loc"),
        depth=_KM * header.needed("DEP", "Loc"),
    )
    timing = read_timing(columns, header, windows, notes)
    return assembled(
        grids,
        hypocenter,
        slip=windows.slip,
        rake=windows.rake,
        notes=notes,
        rupture_time=timing.rupture_time,
        rigidity=_rigidity(columns, grids, stated_moment),
        velocity=timing.velocity,
        slip_rate=timing.slip_rate,
        slip_rates=timing.slip_rates,
        window_step=timing.window_step,
        stated_moment=stated_moment,
        name=_event_name(header),
        origin_time=stated_origin_time(header.comments, comment_mark="%"),
    )


def _require_all_rows(segment: Part, header: Part) -> None:
    """Stop unless a segment has the needed columns, and as many rows as Nsbfs or Nx by Nz."""
    if not segment.rows or not {"Z", "SLIP"} <= set(segment.column_names):
        raise InputError("there are no rows of LAT, LON, Z and SLIP: replace the file")
    announced = segment.value("Nsbfs")
    if announced is None and segment is header:
        along_strike = header.value("Nx")
        down_dip = header.value("Nz")
        if along_strike and down_dip:
            announced = along_strike * down_dip
    if announced not in (None, len(segment.rows)):
        raise InputError(
            f"{announced:g} subfaults are announced, but there are {len(segment.rows)}: the file "
            "is cut short or damaged, so replace it"
        )


def _grid(segment: Part, header: Part) -> Grid:
    """The subfaults of one segment. A lone one is described by the header, under other keys."""
    _require_all_rows(segment, header)
    alone = segment is header
    size_label = "Size" if alone else ""  # the header has another LEN, for the time windows
    cell_length = segment.value("Dx", unit=_KM) or header.value("Dx", unit=_KM)
    cell_width = segment.value("Dz", unit=_KM) or header.value("Dz", unit=_KM)
    latitude_longitude_depth = [0, 1, segment.column_names.index("Z")]
    return gridded(
        np.array(segment.rows)[:, latitude_longitude_depth] * [1, 1, _KM],
        strike=segment.needed("STRK" if alone else "STRIKE"),
        dip=segment.needed("DIP"),
        cell=(cell_length, cell_width),
        whole=(segment.value("LEN", size_label, _KM), segment.value("WID", size_label, _KM)),
        top=segment.value("Htop" if alone else "Z2top", unit=_KM),
        at_tops=not re.search(r"given for cent", header.comments, re.IGNORECASE),
    )


def _rigidity(columns: Columns, grids: list[Grid], stated_moment: float | None) -> Floats | None:
    """Each subfault's rigidity in Pa: from SF_MOMENT, or else one for all from the header's Mo."""
    cell_areas = [grid.segment.length * grid.segment.width / len(grid.order) for grid in grids]
    area = np.repeat(cell_areas, [len(grid.order) for grid in grids])
    potency = area * np.abs(columns["SLIP"])
    if "SF_MOMENT" in columns and columns["SF_MOMENT"].any():
        return rigidities(columns["SF_MOMENT"], potency)
    if stated_moment:
        return np.full(len(area), stated_moment / potency.sum())
    return None


def _event_name(header: Part) -> str:
    """The name on the line Event, without its last bracket, which holds the authors."""
    name = re.sub(r"\[[^\[]*$", "", header.event)
    return " ".join(name.split())
