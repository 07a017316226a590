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

_NOTABLE_CHANGE = 0.05  # the share of a model's slip or moment, from which a change is warned of


def slip_columns(
    project: Project, name: str, windows: int = 1, errors: bool = False
) -> dict[str, Floats]:
    """Read columns with a value for each of the project's subfaults, by their names.

    `name` is a table, a result folder (whose table for so many `windows` is read), or a rupture
    model, whose slip is laid on the project's fault. `errors` is as for `read_subfaults`.
    """
    given = project.rupture_file(name)
    if not given:
        return read_subfaults(project.slip_file(name, windows), project.fault, errors)
    slip, covered = resampled(given, project.fault)
    if not covered.any():
        raise InputError(
            f"{project.file(name)}: its fault lies apart from the project's: use it as [fault] file"
        )
    kept = (slip @ project.fault.area) / (given.slip @ given.fault.area)
    if abs(kept - 1) > _NOTABLE_CHANGE:
        project.note(f"{name}: {100 * kept:.0f} % of its slip falls on the project's fault")
    return {"slip_m": slip}


def _published(project: Project, given: RuptureModel, name: str) -> SlipModel:
    """The source of a rupture model, on its own fault.

    The project's timing serves where the model has none for each subfault.
    """
    table = project.settings.rupture
    own = with_timing(given)
    if not project.settings.waveforms:
        return SlipModel(given.fault, project.model, UNTIMED, given.slip, rake=given.rake)
    speed = None if table.velocity_km_s or table.velocity_field else own.velocity
    pulse = own.slip_rates[int(own.slip.argmax())] if own.slip_rates else None
    rupture = project.rupture_with(speed or project.velocities[0], pulse)
    with place(project.file(name)):
        source = imported_source(given, project.model, rupture)
    if given.moment and abs(source.moment / given.moment - 1) > _NOTABLE_CHANGE:
        project.note(
            f"{name}: its slip has a moment of {source.moment:.3g} N m in the project's layers, "
            f"and of {given.moment:.3g} in its own; moment_nm in [forward] scales it"
        )
    return source


def _window_slip_and_rake(columns: dict[str, Floats], windows: int) -> tuple[Floats, Floats | None]:
    """The slip of a table as (subfault, window), and its rake by window or subfault, if any."""
    slip_names = [f"window_{number}_m" for number in range(1, windows + 1)]
    rake_names = [f"window_{number}_rake_deg" for number in range(1, windows + 1)]
    given = {name for name in columns if name.startswith("window_")}

    def stacked(names: list[str]) -> Floats:
        return np.column_stack([columns[name] for name in names])

    if not given and windows == 1:
        return stacked(["slip_m"]), columns.get("rake_deg")
    if given == set(slip_names):
        return stacked(slip_names), columns.get("rake_deg")
    if given == {*slip_names, *rake_names}:
        return stacked(slip_names), stacked(rake_names)
    count = sum(name.endswith("_m") for name in given) or 1
    if count == windows:
        raise InputError(
            f"the windows' columns must be {', '.join(slip_names)}, with either all or none "
            f"of {', '.join(rake_names)}"
        )
    raise InputError(
        f"it gives slip for {count} time window(s), but [rupture] has "
        f"{windows}: use an inversion's windows.csv, or change windows"
    )


def tabulated_source(
    project: Project, name: str, rupture: Rupture, timed: bool = True
) -> SlipModel:
    """Read the slip in a file or a result folder. Its rupture times count only if `timed`."""
    columns = slip_columns(project, name, rupture.windows)
    with place(project.slip_file(name, rupture.windows)):
        slip, rake = _window_slip_and_rake(columns, rupture.windows)
        slip_rates = None
        if "rise_time_s" in columns:
            slip_rates = with_rise_times([rupture.slip_rate] * len(slip), columns["rise_time_s"])
        source = SlipModel(
            project.fault,
            project.model,
            rupture,
            slip,
            rake=rake,
            rupture_time=columns.get("rupture_time_s") if timed else None,
            slip_rates=slip_rates,
        )
        if not np.allclose(source.slip, columns["slip_m"], atol=0.01 * slip.max()):
            raise InputError("the windows do not add up to slip_m: change both together")
        if not slip.any():
            raise InputError("the slip is zero everywhere: give some")
    return source


def _crack(project: Project, table: schema.Crack, moment: float) -> SlipModel:
    """The expanding crack of [forward.crack], with a moment in N m."""
    settings = project.settings
    rupture = project.rupture_with(project.velocities[0], Triangle(1))  # any pulse will do
    segments_with_own_timing = {*rupture.segment_velocity, *rupture.segment_delay}
    if settings.rupture.velocity_field or project.fault.start.segment in segments_with_own_timing:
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
    """Return the asperity of a table, in m and with its segment counted from 0."""
    return Asperity(
        along=(1e3 * table.along_km[0], 1e3 * table.along_km[1]),
        down=(1e3 * table.down_km[0], 1e3 * table.down_km[1]),
        share=table.moment_percent / 100,
        segment=table.segment - 1,
    )


def _require_one_source(project: Project, where: str) -> None:
    """Refuse a [forward] table that describes no source, or more than one."""
    table = project.settings.forward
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


def forward_source(project: Project) -> SlipModel:
    """Return the source that [forward] describes."""
    table = project.settings.forward
    where = f"{project.path}: [forward]"
    _require_one_source(project, where)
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
    rupture = project.rupture
    asperities = []
    for number, each in enumerate(table.asperity, 1):
        with place(f"{project.path}: [[forward.asperity]] {number}"):
            asperities.append(asperity_of(each))
    with place(where):
        return weighted_source(
            project.fault, project.model, rupture, table.moment_nm, asperities=asperities
        )
