"""The sources that a project file describes: from a table, by weights, or as a crack."""

import numpy as np

from ruptcore import Triangle
from ruptcore.internal.checks import Floats, InputError, place
from ruptinv.formats.ruptures.exchange import imported_source
from ruptinv.formats.slip_csv import read_subfaults
from ruptinv.methods.slip.comparison import resampled
from ruptinv.project import schema
from ruptinv.project.load import Project
from ruptinv.source.asperities import Asperity, weighted_source
from ruptinv.source.crack import crack_source
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import RuptureModel, with_timing
from ruptinv.source.slip_model import UNTIMED, SlipModel, changed, checked_moment, with_rise_times


def slip_columns(
    project: Project, name: str, windows: int = 1, errors: bool = False
) -> dict[str, Floats]:
    """Of a table or a result folder; or a rupture model's slip, laid on the project's fault."""
    if not (given := project.rupture_file(name)):
        return read_subfaults(project.slip_file(name, windows), project.fault, errors)
    slip, covered = resampled(given, project.fault)
    if not covered.any():
        raise InputError(
            f"{project.file(name)}: its fault lies apart from the project's: use it as [fault] file"
        )
    kept = (slip @ project.fault.area) / (given.slip @ given.fault.area)
    if abs(kept - 1) > 0.05:
        project.note(f"{name}: {100 * kept:.0f} % of its slip falls on the project's fault")
    return {"slip_m": slip}


def _published(project: Project, given: RuptureModel, name: str) -> SlipModel:
    """On its own fault. The project's timing serves where it has none for each subfault."""
    table, own = project.settings.rupture, with_timing(given)
    if not project.settings.waveforms:
        return SlipModel(given.fault, project.model, UNTIMED, given.slip, rake=given.rake)
    speed = None if table.velocity_km_s or table.velocity_field else own.velocity
    pulse = own.slip_rates[int(own.slip.argmax())] if own.slip_rates else None
    rupture = project.rupture_with(speed or project.velocities[0], pulse)
    with place(project.file(name)):
        source = imported_source(given, project.model, rupture)
    if given.moment and abs(source.moment / given.moment - 1) > 0.05:
        project.note(
            f"{name}: its slip has a moment of {source.moment:.3g} N m in the project's layers, "
            f"and of {given.moment:.3g} in its own; moment_nm in [forward] scales it"
        )
    return source


def tabulated_source(
    project: Project, name: str, rupture: Rupture, timed: bool = True
) -> SlipModel:
    """The slip in a file or a result folder. Its rupture times count only if `timed`."""
    columns, path = (
        slip_columns(project, name, rupture.windows),
        project.slip_file(name, rupture.windows),
    )
    names = [f"window_{number + 1}_m" for number in range(rupture.windows)]
    rakes = [name.replace("_m", "_rake_deg") for name in names]
    given = {name for name in columns if name.startswith("window_")}
    with place(path):
        if given not in ({*names}, {*names, *rakes}) and (given or rupture.windows > 1):
            count = sum(name.endswith("_m") for name in given) or 1
            if count == rupture.windows:
                raise InputError(
                    f"the windows' columns must be {', '.join(names)}, with either all or none "
                    f"of {', '.join(rakes)}"
                )
            raise InputError(
                f"it gives slip for {count} time window(s), but [rupture] has "
                f"{rupture.windows}: use an inversion's windows.csv, or change windows"
            )
        slip = np.column_stack([columns[name] for name in (names if given else ["slip_m"])])
        rake, rates = columns.get("rake_deg"), None
        if rakes[0] in given:
            rake = np.column_stack([columns[name] for name in rakes])
        if "rise_time_s" in columns:
            rates = with_rise_times([rupture.slip_rate] * len(slip), columns["rise_time_s"])
        source = SlipModel(
            *(project.fault, project.model, rupture, slip),
            rake=rake,
            rupture_time=columns.get("rupture_time_s") if timed else None,
            slip_rates=rates,
        )
        if not np.allclose(source.slip, columns["slip_m"], atol=0.01 * slip.max()):
            raise InputError("the windows do not add up to slip_m: change both together")
        if not slip.any():
            raise InputError("the slip is zero everywhere: give some")
    return source


def _crack(project: Project, table: schema.Crack, moment: float) -> SlipModel:
    settings = project.settings
    rupture, first = (
        project.rupture_with(project.velocities[0], Triangle(1)),
        project.fault.start.segment,
    )
    if settings.rupture.velocity_field or first in {
        *rupture.segment_velocity,
        *rupture.segment_delay,
    }:
        raise InputError(
            "a crack has its own front: remove velocity_field, or its segment's timing"
        )
    if len(table.change_times_s) != len(table.velocities_km_s):
        raise InputError("give one of velocities_km_s for each of change_times_s")
    changes = zip(table.change_times_s, table.velocities_km_s, strict=True)
    return crack_source(
        project.fault,
        project.model,
        moment=moment,
        radius=1e3 * table.radius_km,
        velocity=project.velocities[0],
        speed_changes=[(time, 1e3 * speed) for time, speed in changes],
        centre=(1e3 * table.centre_km[0], 1e3 * table.centre_km[1]),
        delay=settings.rupture.delay_s,
    )


def asperity_of(table: schema.Asperity) -> Asperity:
    return Asperity(
        along=(1e3 * table.along_km[0], 1e3 * table.along_km[1]),
        down=(1e3 * table.down_km[0], 1e3 * table.down_km[1]),
        share=table.moment_percent / 100,
        segment=table.segment - 1,
    )


def forward_source(project: Project) -> SlipModel:
    """The source that [forward] describes."""
    table, where = project.settings.forward, f"{project.path}: [forward]"
    kinds = [table.slip, table.slip_m, table.asperity, table.crack]
    if sum(map(bool, kinds)) > 1 or not any([*kinds, table.moment_nm]):
        raise InputError(
            f'{where}: give either slip = "slip.csv" or a uniform slip_m; or moment_nm, with '
            "asperities or a crack"
        )
    if table.slip_m and table.moment_nm:
        raise InputError(f"{where}: slip_m fixes the moment: remove it or moment_nm")
    if len(project.settings.rupture.velocity_km_s) > 1:
        raise InputError(
            f"{project.path}: [rupture]: a prediction needs one velocity_km_s, not a scan"
        )
    if table.slip:
        if given := project.rupture_file(table.slip):
            source = _published(project, given, table.slip)
        else:
            source = tabulated_source(project, table.slip, project.rupture)
        with place(where):
            factor = checked_moment(table.moment_nm) / source.moment if table.moment_nm else 1
        return changed(source, slip=factor * source.window_slip)
    if table.slip_m:
        rupture = project.rupture
        return SlipModel(project.fault, project.model, rupture, table.slip_m / rupture.windows)
    if not table.moment_nm:
        raise InputError(f"{where}: moment_nm is missing: add it")
    if table.crack:
        with place(f"{project.path}: [forward.crack]"):
            return _crack(project, table.crack, table.moment_nm)
    rupture, asperities = project.rupture, []
    for number, each in enumerate(table.asperity, 1):
        with place(f"{project.path}: [[forward.asperity]] {number}"):
            asperities.append(asperity_of(each))
    with place(where):
        return weighted_source(
            project.fault, project.model, rupture, table.moment_nm, asperities=asperities
        )
