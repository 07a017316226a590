"""Between our sources and the rupture models of files."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ruptcore import LayeredModel
from ruptinv.formats.ruptures.files import write
from ruptinv.formats.text import FilePath, in_utc, tell
from ruptinv.source.front_speed import front_speed
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import AT_ONCE, RuptureModel, required_timing, with_timing
from ruptinv.source.slip_model import SlipModel, unit_moment


def in_layers(given: RuptureModel, model: LayeredModel) -> RuptureModel:
    """The same slip with the rigidity of a velocity model."""
    fault = given.fault
    vs = model.vs[model.layer_index(fault.depth)]
    return replace(given, rigidity=unit_moment(fault, model) / fault.area, vs=vs)


def _front_velocity(source: SlipModel) -> float | None:
    """The velocity of the front in m/s, or None if the source has only a time for each subfault."""
    velocity = front_speed(source.fault, source.rupture).velocity
    return None if velocity == AT_ONCE else velocity


def exported(source: SlipModel | RuptureModel) -> RuptureModel:
    """A source in the form that the writers take. A static one has no times and no slip rates."""
    if isinstance(source, RuptureModel):
        return source
    rupture = source.rupture
    without_medium = RuptureModel(
        fault=source.fault,
        window_slip=source.window_slip,
        window_rake=source.window_rake,
        window_step=float(rupture.lags[1]) if rupture.windows > 1 else None,
        rupture_time=source.rupture_time,
        slip_rates=source.history.slip_rates,
        velocity=_front_velocity(source),
    )
    if not source.history.timed:
        without_medium = replace(without_medium, rupture_time=None, slip_rates=None, velocity=None)
    return in_layers(without_medium, source.model)


def imported_source(
    given: RuptureModel, model: LayeredModel, rupture: Rupture | None = None
) -> SlipModel:
    """Make a source of a file's slip, in a velocity model.

    Slip is kept, so the moment follows the model's rigidity and may differ from the file's:
    M0 is the sum over the subfaults of rigidity times area times slip.

    Parameters
    ----------
    given : RuptureModel
        As `read_rupture` returns it.
    model : LayeredModel
        The medium.
    rupture : Rupture, optional
        Gives the front and the slip rate where the file has none for each subfault. By default
        they are those of the file's header. Its delay is added to the file's times. The time
        windows are always the file's.

    Returns
    -------
    SlipModel
        On the file's own fault, ready for `forward`.

    Raises
    ------
    InputError
        If neither the file nor `rupture` gives the rupture times, or the rise time.
    """
    if rupture:
        timed = with_timing(given, rupture.velocity, rupture.slip_rate)
    else:
        timed = with_timing(given)
    _, slip_rates = required_timing(timed)
    assert timed.velocity
    if not rupture:
        at_peak_slip = slip_rates[int(given.slip.argmax())]
        rupture = Rupture(velocity=timed.velocity, slip_rate=at_peak_slip)
    rupture = replace(rupture, windows=given.window_slip.shape[1], window_step=given.window_step)
    return SlipModel(
        fault=given.fault,
        model=model,
        rupture=rupture,
        slip=np.array(given.window_slip),
        rake=given.window_rake if rupture.windows > 1 else given.window_rake[:, 0],
        rupture_time=None if given.rupture_time is None else given.rupture_time + rupture.delay,
        slip_rates=slip_rates,
    )


def write_rupture(
    path: FilePath,
    source: SlipModel | RuptureModel,
    *,
    format: str | None = None,
    origin_time: datetime | None = None,
) -> None:
    """Write a rupture in the format of another program.

    Nothing is written unless all of it can be.

    Parameters
    ----------
    path : str or path
        The file, which is replaced if it exists.
    source : SlipModel or RuptureModel
        The rupture. An SRF and a CMTSOLUTION need its times and slip rates, and a CMTSOLUTION
        its rigidity too.
    format : {"fsp", "srf", "srf1", "cmtsolution", "geojson"}, optional
        "srf" is version 2.0 of the Standard Rupture Format, and "srf1" version 1.0. By default the
        ending of the file's name decides.
    origin_time : datetime, optional
        That of the earthquake, in UTC unless it has a zone. By default it is the source's own, if
        any. A CMTSOLUTION without one is dated 1970.

    Warns
    -----
    UserWarning
        If the rake turns in time, and the format holds that only coarsely, or not at all.
    """
    model = exported(source)
    if origin_time:
        model = replace(model, origin_time=in_utc(origin_time))
    tell(write(path, model, format))
